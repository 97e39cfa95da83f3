"""The geometry and numbers of the charts in a page. The browser draws them, with its own fonts."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hybrid.analysis.results import Number
from hybrid.text.notes import Note
from hybrid.text.wording import formatter

_MOST_APART = 10


class Bar(NamedTuple):
    """A stacked bar. Each part has its start and its width, in percent of the chart's width."""

    label: Any
    total: float
    parts: list[tuple[float, float]]


def bars(frame: pd.DataFrame) -> list[Bar]:
    """A bar for each line, stacked by column. Negative parts run left from 0."""
    values = frame.to_numpy(float)
    gains, losses = values.clip(min=0).cumsum(axis=1), values.clip(max=0).cumsum(axis=1)
    low = losses.min(initial=0)
    scale = 100 / ((gains.max(initial=0) - low) or 1)
    starts = scale * (np.where(values < 0, losses, gains - values) - low)
    parts = np.dstack([starts, scale * np.abs(values)]).round(2).tolist()
    return [*map(Bar, frame.index, values.sum(axis=1).tolist(), parts)]


class Column(NamedTuple):
    """A column of a table, ready to print."""

    key: str
    cells: list[str]
    is_text: bool


def columns(frame: pd.DataFrame, numbers: Mapping[str, Number]) -> list[Column]:
    """The labels and the figures of a table, each with any range after it."""
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    found = [Column(str(level.name or ""), list(level), True) for level in levels]
    ranged = [key for key in frame if {f"{key}_low", f"{key}_high"} <= set(frame)]
    bounds = [f"{key}_{end}" for key in ranged for end in ("low", "high")]
    for key in frame.columns.drop(bounds):
        if frame[key].dtype.kind not in "fi":
            found.append(Column(key, list(frame[key]), True))
            continue
        number = numbers.get(key) or formatter(frame[key])
        found.append(Column(key, [*map(number, frame[key])], False))
        if key in ranged:
            ends = zip(frame[f"{key}_low"], frame[f"{key}_high"], strict=True)
            spans = (
                "–" if np.isnan(low) else Note("page.span", low=number(low), high=number(high))
                for low, high in ends
            )
            found.append(Column("range", [*spans], False))
    return found


def leading(matrix: pd.DataFrame) -> pd.DataFrame:
    """A matrix of regions with only the largest apart, and the others summed after them."""
    if len(matrix) <= _MOST_APART + 1:
        return matrix
    sizes = matrix.abs().sum(axis=1) + matrix.abs().sum().reindex(matrix.index, fill_value=0)
    others = sizes.index.difference(sizes.nlargest(_MOST_APART).index)
    for _ in ("rows", "columns"):
        merged = matrix.index.isin(others)
        rest = matrix[merged].sum().to_frame().T.set_axis(pd.Index([""]))
        labels = pd.Index([*matrix.index[~merged], Note("page.others")], dtype=object)
        matrix = pd.concat([matrix[~merged], rest]).set_axis(labels).T
    return matrix
