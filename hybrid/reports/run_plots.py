"""Figures of a run's trials. Their column ``terms`` says which problem each one solved."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from hybrid.arrays import Floats, Ints
from hybrid.experiments.verdict import TABLES, measure_of
from hybrid.reports.figures import new_figure, plain
from hybrid.reports.printable import number
from hybrid.text.wording import amount

_DASHES = ("-", "--", ":", "-.")
_RULE: dict[str, Any] = {"color": "0.25", "linewidth": 1}
_END: dict[str, Any] = {"marker": "o", "markersize": 4, "markevery": [-1]}
_SLIVER = 0.06  # the share of an axis below which a box cannot be read
_MOST_PANELS = 8
_DECADES = 30  # an axis is logarithmic where the typical value is this many times below its top
_STEPS = [1, 2, 2.5, 5, 10]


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
            marks.append((f"{measure.least}, to rounding", origin + least, ":"))
        label = f"{measure.name} above the {measure.least}" if origin else measure.name
        return cls(origin, least, label, marks)

    def __call__(self, results: Any) -> Floats:
        return np.asarray(np.maximum(np.subtract(results, self.origin), self.least), dtype=float)

    def set_axis(self, axes: Axes, which: str, low: float, high: float, *, log: bool) -> None:
        """Show ``low`` to ``high``, with the marks that fall between them."""
        ends = np.log([low, high]) if (log := log and low > 0) else np.array([low, high])
        ends += np.array([-0.04, 0.04]) * (np.ptp(ends) or abs(ends[0]) or 1)
        limits = np.exp(ends) if log else ends
        axes.set(**{f"{which}scale": "log" if log else "linear", f"{which}lim": limits})
        axis, rule = (axes.xaxis, axes.axvline) if which == "x" else (axes.yaxis, axes.axhline)
        if log and high > 5 * low:
            axis.set_major_locator(
                LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,), numticks=7)
            )
        else:
            axis.set_major_locator(MaxNLocator(5, steps=_STEPS))
        axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value, np.ptp(limits))))
        axis.set_minor_formatter(NullFormatter())
        axis.grid(color="0.92")
        for name, value, dashes in self.marks:
            if limits[0] <= (at := float(self(value))) <= limits[1]:
                rule(at, linestyle=dashes, label=name, **_RULE)


def _tick(value: float, span: float) -> str:
    """A number with just enough digits to tell it from its neighbours on the axis."""
    digits = 3 + int(np.log10(max(abs(value) / span, 1)))
    return amount(value, digits) if 1 <= abs(value) < 1e5 else number(float(value), digits)


def _legend(*panels: Axes) -> tuple[list[Any], list[str]]:
    """Each label once, even one that starts with an underscore, which Matplotlib would hide."""
    lines = [line for axes in panels for line in axes.lines]
    found = {
        str(line.get_label()): line
        for line in lines
        if not str(line.get_label()).startswith("_child")
    }
    return list(found.values()), list(found)


def _centiles(curves: pd.DataFrame) -> tuple[Floats, Floats]:
    """A grid of evaluations, and the 10th, 50th and 90th centile of the trials along it."""
    grid = np.linspace(0, curves["evaluations"].max(), 101)
    lines = [np.interp(grid, one["evaluations"], one["rss"]) for _, one in curves.groupby("trial")]
    return grid, np.quantile(lines, [0.1, 0.5, 0.9], axis=0)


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

    def draw(self, axes: Axes) -> None:
        """Highest end first, so that a legend follows the ends."""
        for at in np.argsort(-self.bands[:, 1, -1], kind="stable"):
            (low, middle, high), colour = self.bands[at], colormaps["tab10"](at % 10)
            axes.fill_between(self.grids[at], low, high, color=colour, alpha=0.1, linewidth=0)
            style = {"linestyle": _DASHES[at // 10 % len(_DASHES)], **_END}
            axes.plot(self.grids[at], middle, color=colour, label=plain(self.names[at]), **style)
        axes.set(xlabel="evaluations", xlim=(0, 1.03 * self.grids.max() or 1))
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=_STEPS))
        axes.xaxis.set_major_formatter("{x:,.0f}")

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


def plot_convergence(curves: pd.DataFrame, trials: pd.DataFrame) -> Figure:
    """Each search's median against its evaluations, in a row of panels for each set of terms.

    On a table all searches fall together with the size of the rows, which no zoom undoes. So a
    second panel takes that common course out.
    """
    groups = list(trials[trials["config"].isin(curves["config"])].groupby("terms", sort=False))
    heights = [max(3.8, 0.2 * own["config"].nunique() + 1.2) for _, own in groups]
    columns = 2 if measure_of(trials) is TABLES else 1
    figure = new_figure(6 + 3 * columns, min(sum(heights), 60))
    rows = figure.subplots(len(groups), columns, squeeze=False, height_ratios=heights)
    for (terms, own), row in zip(groups, rows, strict=True):
        scale, chosen = _Scale.of(own), curves[curves["config"].isin(own["config"])]
        names, parts = zip(*chosen.groupby("config", sort=False), strict=True)
        grids, bands = zip(*map(_centiles, parts), strict=True)
        found = _Curves(names, np.array(grids), scale(bands))
        medians = found.bands[:, 1]
        log = bool(found.bands.min() > 0 and np.median(medians[:, -1]) < medians.max() / _DECADES)
        found.draw(row[0])
        scale.set_axis(row[0], "y", medians.min(), medians.max(), log=log)
        row[0].set(
            ylabel=scale.label, title=plain(terms if len(groups) > 1 else "the whole search")
        )
        for close in row[1:]:
            found.draw_against_middle(close, scale, log=log)
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        row[-1].legend(*_legend(row[0]), frameon=False, fontsize=9, **place)
    return figure


def _panels(samples: dict[str, Floats]) -> list[dict[str, Floats]]:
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


def plot_distributions(trials: pd.DataFrame) -> Figure:
    """Every trial as a dot, best first: on one axis, and as boxes with an axis for each cluster."""
    scale = _Scale.of(trials)
    samples = {str(name): scale(own) for name, own in trials.groupby("config", sort=False)["rss"]}
    panels, values = _panels(samples), np.concatenate([*samples.values()])
    figure = new_figure(11, min(1 + 0.3 * len(samples) + 0.35 * len(panels), 60))
    sizes = [len(panel) + 0.2 for panel in panels]
    rows = figure.subplots(
        len(panels), 2, squeeze=False, sharey="row", height_ratios=sizes, width_ratios=[2, 3]
    )
    spread = values.min() > 0 and np.median(values) < values.max() / _DECADES
    for panel, (whole, close) in zip(panels, rows, strict=True):
        for at, sample in enumerate(panel.values()):
            if np.ptp(sample):
                close.boxplot(
                    [sample], positions=[at], orientation="horizontal", showfliers=False, widths=0.6
                )
            for axes in (whole, close):
                axes.scatter(
                    sample, np.full(sample.size, at), s=14, color="C0", alpha=0.6, zorder=3
                )
        own = np.concatenate([*panel.values()])
        scale.set_axis(whole, "x", values.min(), values.max(), log=bool(spread))
        scale.set_axis(close, "x", own.min(), own.max(), log=bool(own.max() > 10 * own.min()))
        if not np.ptp(own):
            close.set_xticks(
                own[:1], ["0, to rounding" if own[0] == scale.least else number(own[0])]
            )
        whole.set_yticks(range(len(panel)), [plain(name) for name in panel])
        whole.set_ylim(len(panel) - 0.4, -0.6)
        whole.tick_params(labelbottom=panel is panels[-1])
    for axes, last, title in zip(rows[0], rows[-1], ("on one axis", "magnified"), strict=True):
        axes.set_title(title)
        last.set_xlabel(scale.label)
    if (marks := _legend(*rows[:, 0]))[0]:
        figure.legend(*marks, loc="outside lower left", ncols=3, frameon=False, fontsize=9)
    return figure


def operator_grids(values: "pd.Series[float]", configs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """These values by selection and crossover, for each set of GAs that differ in nothing else.

    A setting that one of two does not read is no difference between them.
    """
    operators = ["ga.selection", "ga.crossover"]
    gas = configs.reindex(values.index).reindex(columns=configs.columns.union(operators))
    gas = gas.dropna(subset=operators)
    rest = gas.drop(columns=[*operators, "budget"]).map(str, na_action="ignore")
    rest = rest.loc[:, rest.nunique() > 1]
    sets = {}
    for _, line in rest.iterrows():
        alike = rest.index[(rest.isna() | (rest == line)).all(axis=1)]
        sets[frozenset(alike)] = line.dropna()
    shown = {
        one: line for one, line in sets.items() if len(one) > 1 and not any(one < s for s in sets)
    }
    settings = pd.DataFrame(list(shown.values()))
    varying = settings.loc[:, settings.nunique() > 1]
    return {
        ", ".join(f"{key} = {value}" for key, value in varying.iloc[at].dropna().items()): (
            gas[gas.index.isin(one)]
            .assign(value=values)
            .pivot_table("value", index=operators[0], columns=operators[1], sort=False)
        )
        for at, one in enumerate(shown)
    }


def plot_grids(grids: dict[str, pd.DataFrame]) -> Figure:
    """Heat maps by title, shaded by rank within each; darker is lower."""
    widest, tallest = (max(grid.shape[axis] for grid in grids.values()) for axis in (1, 0))
    columns = min(len(grids), 2 if widest <= 4 else 1)
    rows = -(-len(grids) // columns)
    width = min(columns * (3 + 0.9 * widest), 14)
    figure = new_figure(width, min(rows * (1.2 + 0.4 * tallest), 60))
    for at, (title, grid) in enumerate(grids.items(), start=1):
        axes, values = figure.add_subplot(rows, columns, at), grid.to_numpy(float)
        levels = np.unique(values[~np.isnan(values)])
        shade = np.where(
            np.isnan(values), np.nan, np.searchsorted(levels, values) / max(len(levels) - 1, 1)
        )
        axes.imshow(shade, cmap="Blues_r", vmin=-0.1, vmax=1.1, aspect="auto")
        for row, column in np.argwhere(~np.isnan(shade)):
            colour = "white" if shade[row, column] < 0.4 else "black"
            axes.text(
                column, row, number(values[row, column]), ha="center", va="center", color=colour
            )
        names = [plain(name) for name in grid.columns]
        slant: dict[str, Any] = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(range(len(names)), names, **slant if max(map(len, names)) > 10 else {})
        axes.set_yticks(range(len(grid)), [plain(name) for name in grid.index])
        axes.set_title(plain(title), fontsize=10, wrap=True)
    return figure
