"""Checks on time series: one row a period, oldest first, and one column a variable."""

import numpy as np
import pandas as pd

from hybrid.errors import InputError, unknown
from hybrid.grids.periods import check_order, locate_periods
from hybrid.tables.fields import checked_array, checked_labels

Period = str | int


def checked_series(name: str, data: pd.DataFrame, *, gaps: bool = False) -> pd.DataFrame:
    """The data as floats with text column names.

    With ``gaps``, NaN stands for "not given". Lags count rows, so the periods must run forward
    in equal steps. Messages name the file that ``read_series`` took the data from.
    """
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"{name} must be a DataFrame with one row a period.")
    periods = checked_labels("period", map(_spelt, data.index))
    columns = checked_labels("column", data.columns)
    check_order(data.attrs.get("source", name), periods)
    values = checked_array(name, data.to_numpy(na_value=np.nan), [periods, columns], gaps=gaps)
    return pd.DataFrame(values, index=data.index, columns=list(columns))


def _spelt(period: object) -> str:
    """A period as text. A week of pandas, which prints as two dates, goes by its first."""
    weekly = isinstance(period, pd.Period) and "/" in str(period)
    return str(period).partition("/")[0] if weekly else str(period)


def period_rows(periods: pd.Index, start: Period | None, end: Period | None) -> range:
    """The rows from ``start`` to ``end``, both included; None is the first or the last."""

    def row_of(period: Period) -> int:
        (row,) = locate_periods([period], periods)
        if row < 0:
            raise unknown("period", period, periods, f"The data run {periods[0]} to {periods[-1]}")
        return row

    first = 0 if start is None else row_of(start)
    last = len(periods) - 1 if end is None else row_of(end)
    if first > last:
        raise InputError(f"The start, {start}, is after the end, {end}.")
    return range(first, last + 1)
