"""Figures of one estimate: who ships to whom, and its accuracy."""

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from hybrid.arrays import Floats, divide
from hybrid.errors import unknown
from hybrid.estimation.estimator import Estimator
from hybrid.estimation.result import Estimate, table_in
from hybrid.estimation.scores import score
from hybrid.reports.figures import new_figure, plain, set_fonts
from hybrid.tables.case import Case
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.link import assemble
from hybrid.text.wording import percent

_MOST_LABELS = 60
_MOST_POINTS = 20_000


def plot_trade(case: Case, estimate: Estimate, sector: str | None = None) -> Figure:
    """Heat maps of flows between regions, before (the linked rough flows) and after the estimate.

    Args:
        case: the case that was estimated.
        estimate: its result, by any method.
        sector: the good to show; by default all goods together.

    Returns:
        A Matplotlib figure of three panels: before, after and the change.

    Example:
        >>> import hybrid
        >>> case = hybrid.read_case("example:3x2")
        >>> hybrid.plot_trade(case, hybrid.estimate(case), "S01").axes[1].get_title()
        'After: trade'
    """
    if sector is not None and sector not in case.sectors:
        raise unknown("sector", sector, case.sectors)
    n = len(case.regions)
    goods = slice(None) if sector is None else [case.sectors.index(sector)]
    tables = (
        assemble(case, *Estimator(case).linked()),
        estimate.table.in_order_of(case, "estimate"),
    )
    before, after = (table.flows[goods].sum(axis=0) * (1 - np.eye(n)) for table in tables)
    side = min(3.2 + 0.1 * n, 8)
    figure = new_figure(3 * side + 1.5, side + 0.4)
    panels = figure.subplots(1, 3, sharey=True)
    scale = PowerNorm(0.5, 0, max(before.max(), after.max(), 1e-300))
    change = 100 * divide(after - before, np.abs(before), fill=np.nan)
    panels[0].imshow(np.where(np.eye(n), np.nan, before), cmap="Blues", norm=scale)
    flows = panels[1].imshow(np.where(np.eye(n), np.nan, after), cmap="Blues", norm=scale)
    moved = panels[2].imshow(change, cmap="RdBu_r", vmin=-100, vmax=100)
    figure.colorbar(flows, ax=panels[1], label="flow", shrink=0.8)
    figure.colorbar(moved, ax=panels[2], label="change, %", shrink=0.8, extend="max")
    titles = ("Before: linked", f"After: {estimate.method}", "Change")
    for axes, title in zip(panels, titles, strict=True):
        axes.set(title=title, xlabel="destination")
        if n <= _MOST_LABELS:
            names, size = [plain(region) for region in case.regions], 9 if n <= 20 else 7
            axes.set_xticks(range(n), names, rotation=90, fontsize=size)
            axes.set_yticks(range(n), names, fontsize=size)
    panels[0].set_ylabel("origin")
    figure.suptitle(plain(f"{case.name}: trade between regions in {sector or 'all goods'}"))
    set_fonts(figure)
    return figure


def plot_accuracy(result: Estimate | InterregionalTable, truth: InterregionalTable) -> Figure:
    """Estimated against true flows between regions, and intermediate cells, on log scales.

    Args:
        result: an estimate, or its table.
        truth: the true table, with the same regions and sectors in any order.

    Returns:
        A Matplotlib figure of two panels. A point on the diagonal is exact.

    Example:
        >>> import hybrid
        >>> truth = hybrid.read_truth("example:3x2")
        >>> hybrid.plot_accuracy(truth, truth).axes[0].get_title()
        'Flows between regions: error 0%'
    """
    table = table_in(result).in_order_of(truth, "estimate")
    scores, between = score(table, truth), ~np.eye(len(truth.regions), dtype=bool)
    figure = new_figure(9, 4.6)
    panels = (
        ("Flows between regions", table.flows[:, between], truth.flows[:, between], "trade_error"),
        ("Intermediate cells", table.intermediate, truth.intermediate, "cell_error"),
    )
    for axes, (title, found, true, name) in zip(figure.subplots(1, 2), panels, strict=True):
        x, y = _positive_sample(true.ravel(), found.ravel())
        axes.set(xlabel="true", ylabel="estimated", title=f"{title}: error {percent(scores[name])}")
        if x.size:
            ends = (x.min() / 2, x.max() * 2)
            axes.plot(ends, ends, color="0.3", linewidth=0.8)
            axes.scatter(x, y.clip(min=ends[0]), s=6, alpha=0.35, linewidths=0, rasterized=True)
            axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
    figure.supxlabel("True zeros are left out; estimates below the frame lie on it.", fontsize=8)
    return figure


def _positive_sample(true: Floats, found: Floats) -> tuple[Floats, Floats]:
    cells = np.flatnonzero(true > 0)
    if cells.size > _MOST_POINTS:
        cells = np.random.default_rng(0).choice(cells, _MOST_POINTS, replace=False)
    return true[cells], found[cells]
