"""Figures of a run's trials. Their column ``terms`` says which problem each one solved."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hybrid.arrays import Floats, Ints
from hybrid.experiments.anytime import ecdf
from hybrid.experiments.verdict import measure_of
from hybrid.reports import panels
from hybrid.reports.figures import plain
from hybrid.reports.printable import number
from hybrid.text.wording import counted

_RULE: dict[str, Any] = {"color": "0.25", "linewidth": 1}
_END: dict[str, Any] = {"marker": "o", "markersize": 4, "markevery": [-1]}
_SLIVER = 0.06  # the share of an axis below which a box cannot be read
_MOST_PANELS, _ACROSS = 8, 3
_ALIKE = 0.98  # the least ratio of two counts of generations that share an axis
_DECADES = 30  # an axis is logarithmic where the typical value is this many times below its top


class _Scale(NamedTuple):
    """How results are drawn: less ``origin``, and none below ``least``, which may be -inf."""

    origin: float
    least: float
    label: str
    marks: list[tuple[str, float, str]]

    @classmethod
    def of(cls, trials: pd.DataFrame) -> "_Scale":
        """The distance from the floor, unless there is no one floor that all trials keep above."""
        measure, floors, results = measure_of(trials), trials["floor"], trials["rss"]
        noise = np.nan_to_num(trials["resolution"].max())
        marks = [("RAS alone", value, "--") for value in trials["ras_rss"].dropna().unique()]
        if not (floors.max() - floors.min() <= noise and (results >= floors - noise).all()):
            marks += [(measure.least, value, "-") for value in floors.dropna().unique()]
            return cls(0.0, -np.inf, measure.name, marks)
        origin = float(floors.min())
        least = noise or float((results[results > origin] - origin).to_numpy().min(initial=1))
        if (results - origin <= least).any():
            # No scale shows 0 beside the rest, so all that is nearer than this shares one line.
            above = [mark for mark in marks if mark[1] - origin > least]
            name = "on the" if len(above) == len(marks) else "RAS alone: on the"
            marks = [*above, (f"{name} {measure.least}, to rounding", origin + least, ":")]
        label = f"{measure.name} above the {measure.least}" if origin else measure.name
        return cls(origin, least, label, marks)

    def __call__(self, results: Any) -> Floats:
        return np.asarray(np.maximum(np.subtract(results, self.origin), self.least), dtype=float)

    def set_axis(self, axes: Axes, which: str, low: float, high: float, *, log: bool) -> None:
        """Show ``low`` to ``high``, with the marks that fall between them."""
        ends = np.log([low, high]) if (log := log and low > 0) else np.array([low, high])
        ends += np.array([-0.04, 0.04]) * (np.ptp(ends) or 1e-6 * abs(ends[0]) or 1)
        limits = np.exp(ends) if log else ends
        axes.set(**{f"{which}scale": "log" if log else "linear", f"{which}lim": limits})
        axis, rule = (axes.xaxis, axes.axvline) if which == "x" else (axes.yaxis, axes.axhline)
        if low == high:
            axis.set_ticks([low], ["0" if low == self.least else number(low)])
        else:
            panels.set_ticks(axis)
        axis.grid(True)
        for name, value, dashes in self.marks:
            if limits[0] <= (at := float(self(value))) <= limits[1]:
                rule(at, linestyle=dashes, label=name, **_RULE)


def _centiles(curves: pd.DataFrame, along: str) -> tuple[Floats, Floats]:
    """A grid of steps, and the 10th, 50th and 90th centile of the trials along it."""
    steps, values = curves[along].to_numpy(float), curves["rss"].to_numpy(float)
    grid = np.linspace(steps.min(), steps.max(), 101)  # a first population takes evaluations too
    starts = np.flatnonzero(curves["step"] == 0)[1:]
    trials = zip(np.split(steps, starts), np.split(values, starts), strict=True)
    return grid, np.quantile([np.interp(grid, *one) for one in trials], [0.1, 0.5, 0.9], axis=0)


def _crowd(ends: Floats) -> Ints:
    """Which final values lie together, without a few so far off that they squeeze the rest."""
    kept = np.argsort(ends)
    while len(kept) > 2:
        gaps = np.diff(ends[kept])
        larger = max(np.split(kept, [gaps.argmax() + 1]), key=len)
        if gaps.max() <= gaps.sum() / 2 or 2 * len(larger) <= len(ends):
            break
        kept = larger
    return kept


class _Curves(NamedTuple):
    """Some searches: their evaluations, search by step, and bands, search by centile by step."""

    names: tuple[object, ...]
    grids: Floats
    bands: Floats

    @classmethod
    def of(cls, curves: pd.DataFrame, along: str, scale: _Scale) -> "_Curves":
        names, parts = zip(*curves.groupby("config", sort=False), strict=True)
        grids, bands = zip(*(_centiles(part, along) for part in parts), strict=True)
        return cls(names, np.array(grids), scale(bands))

    @property
    def spans_decades(self) -> bool:
        medians = self.bands[:, 1]
        return bool(self.bands.min() > 0 and np.median(medians[:, -1]) < medians.max() / _DECADES)

    def draw(self, axes: Axes, along: str = "evaluations", styles: Sequence[int] = ()) -> None:
        """Highest end first, so that a legend follows the ends."""
        for at in np.argsort(-self.bands[:, 1, -1], kind="stable"):
            (low, middle, high), style = (
                self.bands[at],
                panels.line_style(styles[at] if styles else at),
            )
            axes.fill_between(self.grids[at], low, high, color=style["color"], alpha=0.1, lw=0)
            axes.plot(self.grids[at], middle, label=plain(self.names[at]), **style, **_END)
        axes.set(xlabel=along, xlim=(0, 1.03 * self.grids.max() or 1))
        panels.set_ticks(axes.xaxis)

    def draw_against_middle(self, axes: Axes, scale: _Scale, *, log: bool) -> None:
        """Each search less, or over, the median of all; magnified to those that end together."""
        spots = np.log(self.bands) if log else self.bands.copy()
        lines = list(zip(self.grids, spots[:, 1].copy(), strict=True))
        for at, grid in enumerate(self.grids):
            spots[at] -= np.median([np.interp(grid, *line) for line in lines], axis=0)
        crowd = spots[_crowd(spots[:, 1, -1])]
        settled = crowd[:, 1, spots.shape[2] // 5 :]
        ends = np.append(np.quantile(settled, [0.02, 0.98]), crowd[:, :, -1])
        spots, ends = (np.exp(spots), np.exp(ends)) if log else (spots, ends)
        self._replace(bands=spots).draw(axes)
        scale._replace(marks=[]).set_axis(axes, "y", ends.min(), ends.max(), log=log)
        axes.set(ylabel="ratio" if log else "difference", title="against the middle search")


def _course(
    curves: pd.DataFrame, trials: pd.DataFrame, along: str, label: str, widths: list[float]
) -> Figure:
    """Each search's median along a column of its curves, with a row for each set of terms."""
    groups = list(trials[trials["config"].isin(curves["config"])].groupby("terms", sort=False))
    scales = [_Scale.of(own) for _, own in groups]
    names = [*curves["config"].unique(), *(mark[0] for scale in scales for mark in scale.marks)]
    heights = [panels.legend_height(own["config"].nunique() + 2) for _, own in groups]
    figure, rows = panels.panels(
        widths, heights, right=panels.LEGEND_KEY + panels.text_width(names)
    )
    for (terms, own), scale, row in zip(groups, scales, rows, strict=True):
        found = _Curves.of(curves[curves["config"].isin(own["config"])], along, scale)
        medians, log = found.bands[:, 1], found.spans_decades
        found.draw(row[0], label)
        scale.set_axis(row[0], "y", medians.min(), medians.max(), log=log)
        row[0].set(ylabel=scale.label, title=plain(terms) if len(groups) > 1 else "")
        if len(row) > 1 and len(found.names) == 1:
            row.pop().remove()
        for close in row[1:]:
            found.draw_against_middle(close, scale, log=log)
        panels.add_legend(row[-1], row[0])
    return figure


def plot_convergence(curves: pd.DataFrame, trials: pd.DataFrame) -> Figure:
    """Each search's median RSS against its evaluations on one table.

    All searches fall together with the size of the rows, which no zoom undoes. So a second panel
    takes that common course out.
    """
    return _course(curves, trials, "evaluations", "evaluations", [3.0, 3.0])


def plot_generations(curves: pd.DataFrame, trials: pd.DataFrame) -> Figure:
    """Each search's median along its search of a row: by generation, if the GAs' are alike."""
    curves = curves.merge(trials[["config", "trial", "rss"]]).fillna({"to_come": 0.0})
    curves["rss"] += curves["to_come"]
    gas = curves.dropna(subset="generation")
    ends = gas.groupby("config")[["evaluations", "generation"]].max()
    if ends.empty or not ends.min().gt(_ALIKE * ends.max()).all():
        return _course(curves, trials, "evaluations", "evaluations within a row", [4.2])
    steps = gas.groupby("evaluations")["generation"].mean()
    label = "generation" if len(gas) == len(curves) else "generation, or as many evaluations"
    curves["generation"] = np.interp(curves["evaluations"], steps.index, steps)
    return _course(curves, trials, "generation", label, [4.2])


def _clusters(samples: dict[str, Floats]) -> list[dict[str, Floats]]:
    """The samples by rising median, cut at the widest gaps until no box is a sliver of its axis."""
    names = sorted(samples, key=lambda name: float(np.median(samples[name])))
    ends = np.array([[samples[name].min(), samples[name].max()] for name in names])
    low, high = (np.log(ends) if ends.min() > 0 else ends).T
    parts = [np.arange(len(names))]
    done: list[Ints] = []
    while parts:
        part = parts.pop(0)
        gaps = (
            np.minimum.accumulate(low[part][::-1])[-2::-1] - np.maximum.accumulate(high[part])[:-1]
        )
        widths, span = (high - low)[part], high[part].max() - low[part].min()
        slivers = widths.any() and np.median(widths[widths > 0]) < _SLIVER * span
        room = len(parts) + len(done) + 1 < _MOST_PANELS
        if room and (gaps.max(initial=0) > (0 if slivers else span / 2)):
            parts += np.split(part, [gaps.argmax() + 1])
        else:
            done.append(part)
    return [{names[at]: samples[names[at]] for at in part} for part in sorted(done, key=min)]


def _draw_samples(axes: Axes, samples: dict[str, Floats], scale: _Scale, shown: Floats) -> None:
    """Dots over a bar of their quartiles, a line a sample, on an axis that holds ``shown``."""
    lines = np.arange(len(samples))
    low, middle, high = np.array(
        [np.quantile(one, [0.25, 0.5, 0.75]) for one in samples.values()]
    ).T
    axes.hlines(lines, low, high, color="0.82", linewidth=11, zorder=1.8)
    axes.plot(middle, lines, "k|", markersize=13)
    at = np.repeat(lines, [sample.size for sample in samples.values()])
    axes.plot(np.concatenate([*samples.values()]), at, "C0o", markersize=3.5, alpha=0.6, mew=0)
    scale.set_axis(axes, "x", shown.min(), shown.max(), log=bool(shown.max() > 10 * shown.min()))
    axes.set(ylim=(len(samples) - 0.4, -0.6), yticks=[])


def plot_distributions(trials: pd.DataFrame) -> Figure:
    """Every trial on one table as a dot, best first.

    The results lie in tight clusters far apart, so each also gets an axis of its own.
    """
    scale = _Scale.of(trials)
    samples = {str(name): scale(own) for name, own in trials.groupby("config", sort=False)["rss"]}
    clusters, values = _clusters(samples), np.concatenate([*samples.values()])
    figure, rows = panels.panels(
        [2.6, 3.6] if len(clusters) > 1 else [4.2],
        [0.26 * (len(cluster) + 0.2) for cluster in clusters],
        left=0.2 + panels.text_width(samples),
        right=0.45,
        bottom=0.8 if scale.marks else 0.55,
        gaps=(0.5, 0.32),
    )
    for cluster, (whole, *magnified) in zip(clusters, rows, strict=True):
        _draw_samples(whole, cluster, scale, values)
        whole.set_yticks(range(len(cluster)), map(plain, cluster))
        for close in magnified:
            _draw_samples(close, cluster, scale, np.concatenate([*cluster.values()]))
            whole.tick_params(labelbottom=cluster is clusters[-1])
    for first, last, title in zip(rows[0], rows[-1], ("on one axis", "magnified"), strict=False):
        first.set_title(title if len(clusters) > 1 else "")
        last.set_xlabel(scale.label)
    _legend_below(figure, [row[0] for row in rows])
    return figure


def _by_function(
    trials: pd.DataFrame, height: float, **margins: Any
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    """A figure with a titled panel for each function's trials, in rows of up to three."""
    functions = list(trials.groupby("case", sort=False))
    columns = min(len(functions), _ACROSS)
    widths = [3.8] if columns == 1 else [2.1] * columns
    figure, _ = panels.panels(widths, [height] * -(-len(functions) // columns), **margins)
    for axes in figure.axes[len(functions) :]:
        axes.remove()
    for axes, (case, _) in zip(figure.axes, functions, strict=True):
        axes.set_title(plain(case))
    return figure, [(axes, own) for axes, (_, own) in zip(figure.axes, functions, strict=True)]


def plot_costs(trials: pd.DataFrame) -> Figure:
    """Every trial as a dot, in a panel for each function."""
    names = trials["config"].unique()
    height, left = 0.22 * (len(names) + 0.2), 0.2 + panels.text_width(names)
    figure, functions = _by_function(trials, height, left=left, bottom=0.8, gaps=(0.45, 0.85))
    for axes, own in functions:
        scale, samples = _Scale.of(own), dict.fromkeys(names, np.full(1, np.nan))
        samples |= {name: scale(costs) for name, costs in own.groupby("config")["rss"]}
        _draw_samples(axes, samples, scale, scale(own["rss"]))
        axes.set_xlabel(scale.label)
    for axes in figure.axes[::_ACROSS]:
        axes.set_yticks(range(len(names)), map(plain, names))
    _legend_below(figure, figure.axes)
    return figure


def plot_descents(curves: pd.DataFrame, trials: pd.DataFrame) -> Figure:
    """Each search's median cost against its evaluations, in a panel for each function."""
    names = list(trials["config"].unique())
    right = panels.LEGEND_KEY + panels.text_width([*names, "on the optimum, to rounding"])
    rows = -(-trials["case"].nunique() // _ACROSS)
    height = max(1.7, panels.legend_height(len(names) + 1) / rows)
    figure, functions = _by_function(trials, height, right=right, gaps=(0.95, 0.85))
    for axes, own in functions:
        scale = _Scale.of(own)
        found = _Curves.of(curves[curves["case"] == own["case"].iloc[0]], "evaluations", scale)
        found.draw(axes, styles=[names.index(name) for name in found.names])
        medians = found.bands[:, 1]
        scale.set_axis(axes, "y", medians.min(), medians.max(), log=found.spans_decades)
        axes.set_ylabel(scale.label)
    panels.add_legend(figure.axes[:_ACROSS][-1], *figure.axes)
    return figure


def _legend_below(figure: Figure, among: list[Axes]) -> None:
    if (marks := panels.legend_entries(*among))[0]:
        figure.legend(*marks, loc="lower right", ncols=3, borderaxespad=0)


def plot_ecdf(hits: pd.DataFrame) -> Figure:
    """The share of targets reached against evaluations, in a panel for each number of variables."""
    sizes, names = list(hits.groupby("variables")), list(hits["config"].unique())
    heights = [panels.legend_height(len(names))] * len(sizes)
    figure, rows = panels.panels([4.2], heights, right=panels.LEGEND_KEY + panels.text_width(names))
    for (variables, own), (axes,) in zip(sizes, rows, strict=True):
        lines = []
        for name, trials in own.groupby("config", sort=False):
            budgets = np.geomspace(1, trials["evaluations"].max(), 200)
            lines.append((name, budgets, 100 * ecdf(trials, budgets)))
        for name, budgets, shares in sorted(lines, key=lambda line: -line[2][-1]):
            style = panels.line_style(names.index(name))
            axes.plot(budgets, shares, label=plain(name), **style, **_END)
        title = f"{counted(own['case'].nunique(), 'function')} in {variables} variables"
        axes.set(xscale="log", xlim=(1, 1.2 * own["evaluations"].max()), ylim=(0, 102), title=title)
        axes.set(xlabel="evaluations", ylabel="targets reached, %")
        axes.grid(True)
        panels.set_ticks(axes.xaxis)
        panels.add_legend(axes, axes)
    return figure
