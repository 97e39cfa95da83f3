"""The geometry and numbers of the charts in a page. The browser draws them, with its own fonts."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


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


def formatter(values: ArrayLike, digits: int = 4) -> Callable[[float], str]:
    """What prints figures that stand together with the same decimals, and NaN as a dash.

    The largest of ``values`` gets at least ``digits`` digits.
    """
    largest = np.nanmax(np.abs(np.asarray(values, dtype=float)), initial=0) or 10**digits
    decimals = min(max(digits - 1 - math.floor(math.log10(largest)), 0), 12)
    return lambda value: "–" if math.isnan(value) else f"{value:z,.{decimals}f}"
