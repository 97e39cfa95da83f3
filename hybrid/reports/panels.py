"""What the figures of a run share: type for print, margins, axes and legends.

Margins come from the widths of the labels. Matplotlib's own layout would draw each figure twice
more, and a report has dozens of them.
"""

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any
from unicodedata import east_asian_width

import numpy as np
from matplotlib import colormaps, rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from hybrid.text.wording import amount

# STIX comes with Matplotlib, matches a journal's Times, and embeds in a tenth of DejaVu's time.
STYLE: dict[Any, Any] = {
    "font.family": "STIXGeneral",
    "font.size": 10.5,
    "axes.titlesize": 11,
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "0.92",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "legend.frameon": False,
}
LEGEND_KEY = 0.65  # inches beside a legend's text
_DASHES = ("-", "--", ":", "-.")
_TALLEST = 60.0  # inches


def text_width(labels: Iterable[object]) -> float:
    """About how many inches the longest label takes."""

    def ems(label: str) -> float:
        letter = 0.5 if label.isascii() else 0.62  # STIX's average, and that of the other fonts
        return sum(1 if east_asian_width(one) in "WF" else letter for one in label)

    return float(max(map(ems, map(str, labels)), default=0) * rcParams["font.size"] / 72)


def panels(
    widths: Sequence[float],
    heights: Sequence[float],
    *,
    left: float = 0.95,
    right: float = 0.3,
    bottom: float = 0.55,
    gaps: tuple[float, float] = (1.0, 0.85),
) -> tuple[Figure, list[list[Axes]]]:
    """A figure with rows of axes. All is in inches, and ``gaps`` are between columns and rows."""
    shrink = min(1, _TALLEST / sum(heights))
    heights = [shrink * height for height in heights]
    lefts = list(accumulate((width + gaps[0] for width in widths[:-1]), initial=left))
    tops = list(accumulate((height + gaps[1] for height in heights[:-1]), initial=0.35))
    wide, tall = lefts[-1] + widths[-1] + right, tops[-1] + heights[-1] + bottom
    figure = Figure(figsize=(wide, tall))

    def axes_at(x: float, width: float, top: float, height: float) -> Axes:
        axes = figure.add_axes((x / wide, 1 - (top + height) / tall, width / wide, height / tall))
        axes.xaxis.set_label_coords(0.5, -0.3 / height)
        axes.yaxis.set_label_coords(-0.72 / width, 0.5)
        return axes

    columns = list(zip(lefts, widths, strict=True))
    rows = zip(tops, heights, strict=True)
    return figure, [[axes_at(*column, *row) for column in columns] for row in rows]


def line_style(number: int) -> dict[str, Any]:
    """A colour and dashes that tell up to 40 lines apart."""
    dashes = _DASHES[number // 10 % len(_DASHES)]
    return {"color": colormaps["tab10"](number % 10), "linestyle": dashes}


def legend_height(lines: int) -> float:
    """The inches of a panel that has a legend of so many lines beside it."""
    return max(2.4, 0.225 * lines)


def legend_entries(*panels: Axes) -> tuple[list[Any], list[str]]:
    """Each label once, even one that starts with an underscore, which Matplotlib would hide."""
    labelled = {str(line.get_label()): line for axes in panels for line in axes.lines}
    found = {label: line for label, line in labelled.items() if not label.startswith("_child")}
    return list(found.values()), list(found)


def add_legend(beside: Axes, *of: Axes) -> None:
    """The legend of some axes' lines, to the right of one."""
    beside.legend(*legend_entries(*of), loc="upper left", bbox_to_anchor=(1, 1.03))


def set_ticks(axis: Axis) -> None:
    """A few round ticks, each with just enough digits to tell it from its neighbours."""
    low, high = sorted(axis.get_view_interval())
    upright = axis is axis.axes.yaxis  # and so with room for more labels
    if axis.get_scale() == "log" and high > 10 * low:
        subs = (1, 3) if high < 100 * low else (1,)
        axis.set_major_locator(LogLocator(subs=subs, numticks=6 if upright else 4))
    else:
        axis.set_major_locator(MaxNLocator(4 if upright else 3, steps=[1, 2, 2.5, 5, 10]))

    def label(value: float, position: int) -> str:
        digits = 3 + int(np.log10(max(abs(value) / (high - low), 1)))
        plain = 1e-3 <= abs(value) < 1e7 or not value
        return amount(value, digits) if plain else f"{value:.{digits}g}"

    axis.set_major_formatter(FuncFormatter(label))
    axis.set_minor_locator(NullLocator())
