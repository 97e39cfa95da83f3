"""Figures that rank configurations: heat maps, and the critical-difference diagram."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hybrid.reports.figures import plain
from hybrid.reports.panels import panels, text_width
from hybrid.reports.printable import number

_LINE = 0.22  # inches for a label of the diagram


def plot_grids(grids: dict[str, pd.DataFrame]) -> Figure:
    """Heat maps by title, shaded by rank within each; darker is lower."""
    texts = {title: grid.map(number) for title, grid in grids.items()}
    cell = 0.2 + max(text_width(text.to_numpy().ravel()) for text in texts.values())
    names = text_width(name for grid in grids.values() for name in grid.columns)
    slanted = names > 1.1
    cell, below = (max(cell, 0.4), 0.6 * names + 0.3) if slanted else (max(cell, names + 0.1), 0.35)
    left = 0.25 + max(text_width(name for grid in grids.values() for name in grid.index), names)
    figure, rows = panels(
        [max(cell * max(grid.shape[1] for grid in grids.values()), text_width(grids))],
        [0.3 * len(grid) for grid in grids.values()],
        left=left,
        bottom=below,
        gaps=(0, below + 0.3),
    )
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    for (axes,), (title, grid) in zip(rows, grids.items(), strict=True):
        values = grid.to_numpy(float)
        levels = np.unique(values[~np.isnan(values)])
        shade = np.searchsorted(levels, values) / max(len(levels) - 1, 1)
        shade[np.isnan(values)] = np.nan
        axes.pcolormesh(shade, cmap="Blues_r", vmin=-0.1, vmax=1.1)
        for row, column in np.argwhere(~np.isnan(shade)):
            colour = "white" if shade[row, column] < 0.4 else "black"
            text = str(texts[title].iat[row, column])
            axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=colour)
        across, down = (np.arange(size) + 0.5 for size in grid.shape[::-1])
        axes.set_xticks(across, map(plain, grid.columns), **slant if slanted else {})
        axes.set_yticks(down, map(plain, grid.index))
        axes.set(title=plain(title), ylim=(len(grid), 0))
    return figure


def alike_ranges(ranks: list[float], critical: float) -> list[tuple[float, float]]:
    """The ends of each longest run of rising mean ranks that lie within the critical difference."""
    starts: dict[float, float] = {}
    for at, first in enumerate(ranks):
        if within := [rank for rank in ranks[at + 1 :] if rank - first <= critical]:
            starts.setdefault(within[-1], first)
    return [(first, last) for last, first in starts.items()]


def plot_critical_difference(groups: dict[str, tuple["pd.Series[float]", float]]) -> Figure:
    """Each group's rising mean ranks, with a bar over those within its critical difference."""
    bars = [alike_ranges(list(ranks), critical) for ranks, critical in groups.values()]
    depths = [
        1 + len(own) / 2 + -(-len(ranks) // 2)
        for own, (ranks, _) in zip(bars, groups.values(), strict=True)
    ]
    side = 0.65 + text_width(name for ranks, _ in groups.values() for name in ranks.index)
    heights = [_LINE * (depth + 2.5) for depth in depths]
    figure, rows = panels([3.6], heights, left=side, right=side, bottom=0.1, gaps=(0, 0.4))
    for (axes,), (title, (ranks, critical)), own, depth in zip(
        rows, groups.items(), bars, depths, strict=True
    ):
        last = len(ranks)
        ticks = range(1, last + 1, -(-last // 12))
        axes.plot([1, last], [0, 0], "k", linewidth=1)
        axes.plot(ticks, [0] * len(ticks), "k", marker=2, linestyle="")
        for tick in ticks:
            axes.text(tick, -0.45, str(tick), ha="center")
        axes.plot([1, 1 + critical], [-1.7, -1.7], "k|-", linewidth=1)
        axes.text(1, -2, f"critical difference {critical:.3g}")
        for at, (name, rank) in enumerate(ranks.items()):
            on_left = at < last / 2
            level = 1 + len(own) / 2 + (at if on_left else last - 1 - at)
            edge, text = (
                (1, f"{name} ({rank:.3g}) ") if on_left else (last, f" {name} ({rank:.3g})")
            )
            axes.plot([rank, rank, edge], [0, level, level], color="0.35", lw=0.8, clip_on=False)
            axes.text(edge, level, plain(text), ha="right" if on_left else "left", va="center")
        for at, ends in enumerate(own, start=1):
            axes.plot(ends, [at / 2, at / 2], "C0", linewidth=4, clip_on=False)
        axes.set(title=plain(title), xlim=(0.98, last + 0.02), ylim=(depth - 0.5, -3))
        axes.set_axis_off()
    return figure
