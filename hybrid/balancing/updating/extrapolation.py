"""The forecasting methods by name. Each takes what is known, and gives a year's coefficients."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hybrid.arrays import Floats, divide
from hybrid.balancing.problem import NOISE
from hybrid.balancing.updating import curves
from hybrid.balancing.updating.update import scaling_method, update
from hybrid.errors import InputError, listing
from hybrid.tables.leontief import AnyTable, LeontiefSystem, table_coefficients
from hybrid.tables.matching import label_text
from hybrid.text.notes import Note


class TooFewYearsError(InputError):
    """The years that are known do not determine the method's parameters."""


class Year(NamedTuple):
    """A year's output x, and its final demand plus net trade f; n values each."""

    output: Floats
    demand: Floats


@dataclass(frozen=True, eq=False)
class Past:
    """What a method may use.

    Attributes:
        tables: by year, oldest first, all in one order. The last is the base.
        years: the totals of those years and of any others, oldest first.
        regressors: each one's n values, in those years and the year to forecast.
    """

    tables: dict[int, AnyTable]
    years: dict[int, Year]
    regressors: dict[str, dict[int, Floats]]
    damping: float | None

    @property
    def base(self) -> AnyTable:
        """The last table."""
        return self.tables[max(self.tables)]

    @property
    def others(self) -> dict[int, Year]:
        """Every year but the base's, whose own coefficients explain it by construction."""
        return {year: one for year, one in self.years.items() if year != max(self.tables)}

    def until(self, last: int) -> "Past":
        """What was known in the year ``last``."""
        return replace(
            self,
            tables={year: table for year, table in self.tables.items() if year <= last},
            years={year: one for year, one in self.years.items() if year <= last},
        )

    def name(self, sectors: ArrayLike) -> str:
        """These sectors, for a message."""
        return listing(map(label_text, self.base.labels[np.flatnonzero(sectors)]))


class Extended(NamedTuple):
    """A year's coefficients, n by n, and what was fitted on the way, a line a sector."""

    coefficients: Floats
    parameters: pd.DataFrame
    notes: list[str]


def _two_tables(past: Past) -> list[int]:
    if len(past.tables) < 2:
        raise TooFewYearsError(
            "A trend needs the tables of two years or more. With one table and annual totals, use "
            "method 'logistic' or 'residual'."
        )
    return list(past.tables)


def _trend(past: Past, year: int, demand: Floats | None, *, geometric: bool) -> Extended:
    years, labels = _two_tables(past), past.base.labels
    tables = np.stack([table_coefficients(table) for table in past.tables.values()])
    # A sector that makes nothing has no coefficients that year, so it takes its nearest known ones.
    active = np.stack([table.output != 0 for table in past.tables.values()])
    gaps = active.any(axis=0) & ~active.all(axis=0)
    for sector in np.flatnonzero(gaps):
        seen = np.flatnonzero(active[:, sector])
        nearest = np.abs(np.subtract.outer(years, np.take(years, seen))).argmin(axis=1)
        tables[:, :, sector] = tables[seen[nearest], :, sector]
    ahead, slope = curves.trend(
        np.array(years, float), tables, year, geometric=geometric, damping=past.damping
    )
    notes: list[str] = [Note("forecast.two_tables")]
    if len(years) > 2:
        id = "forecast.trends" if past.damping is None else "forecast.damped_trends"
        count, cells = np.count_nonzero(slope), np.count_nonzero(tables.any(axis=0))
        notes = [Note(id, count=count, cells=cells, level=curves.TREND_LEVEL)]
    if gaps.any():
        notes.append(Note("forecast.no_output", sectors=past.name(gaps)))
    return Extended(ahead, pd.DataFrame(slope, labels, labels), notes)


def _ras(past: Past, year: int, demand: Floats | None) -> Extended:
    first, last = _two_tables(past)[-2:]
    updated = update(past.tables[first], past.base, method=scaling_method(past.tables[first]))
    ahead = updated.coefficients_in(year, base_year=first, later_year=last)
    return Extended(ahead.to_numpy(), pd.DataFrame(updated.multipliers), list(updated.notes))


def _residual(past: Past, year: int, demand: Floats | None) -> Extended:
    """Regress x - L0 f, then scale the rows of A0 so that they call for the forecast output."""
    if demand is None:
        raise InputError(
            f"Method 'residual' forecasts the output that goes with a final demand. Give the "
            f"final_demand of {year} in totals (--totals)."
        )
    base, labels, others = table_coefficients(past.base), past.base.labels, past.others
    system = LeontiefSystem(base, list(labels))
    gaps = np.array([one.output - system.output(one.demand) for one in others.values()])
    names = np.array(["constant", *past.regressors])
    values = np.ones((len(labels), len(others) + 1, len(names)))
    for at, series in enumerate(past.regressors.values(), start=1):
        values[:, :, at] = np.column_stack([series[when] for when in (*others, year)])
    output, lines = system.output(demand), []
    for at, own in enumerate(values):
        used = own.any(axis=0)
        gap = gaps.reshape(-1, len(labels))[:, at]
        if (fit := curves.regress(own[:-1, used], gap, own[-1, used])) is None:
            raise TooFewYearsError(
                f"For '{label_text(labels[at])}', {len(others)} years besides the last table's "
                f"cannot tell {listing(names[used])} apart. Give more years than regressors "
                "(--history), and leave out any regressor that follows from the others."
            )
        output[at] += fit.ahead
        line = {"output_se": fit.ahead_error, "correlation": fit.correlation}
        for name, weight, error in zip(names[used], fit.weights, fit.errors, strict=True):
            line |= {f"b_{name}": weight, f"se_{name}": error}
        lines.append(line)
    factors = divide(output - demand, base @ output, fill=1)
    if (negative := (factors < -np.sqrt(NOISE)) | (output < -NOISE * output.max())).any():
        raise InputError(
            f"In {year} the regression makes the output or the intermediate sales of "
            f"{past.name(negative)} negative. Choose other regressors, or a nearer year."
        )
    return _rows_scaled(past, factors.clip(min=0), pd.DataFrame(lines, labels), [])


def _logistic(past: Past, year: int, demand: Floats | None) -> Extended:
    """Fit a curve to each row's intermediate sales over those that A0 would call for."""
    if len(others := past.others) < 3:
        raise TooFewYearsError(
            "Method 'logistic' needs the totals of three years besides the last table's, and has "
            f"{len(others)}. Give them in history (--history)."
        )
    base, start = table_coefficients(past.base), max(past.tables)
    ratios = np.array([divide(x - f, base @ x) for x, f in others.values()]).T
    elapsed, fitted = np.array(list(others), float) - start, (ratios > 0).all(axis=1)
    limit, rate = np.ones(len(base)), np.zeros(len(base))
    for row in np.flatnonzero(fitted):
        limit[row], rate[row] = curves.fit_logistic(elapsed, ratios[row])
    notes: list[str] = []
    if (left := ~fitted & base.any(axis=1)).any():
        notes.append(Note("forecast.no_sales", sectors=past.name(left)))
    if (bound := np.isclose(limit[:, None], curves.LIMITS, rtol=1e-2).any(axis=1)).any():
        low, high = curves.LIMITS
        notes.append(Note("forecast.bound", sectors=past.name(bound), low=low, high=high))
    parameters = pd.DataFrame({"limit": limit, "rate": rate}, past.base.labels)
    return _rows_scaled(past, curves.logistic(year - start, limit, rate), parameters, notes)


def _rows_scaled(past: Past, factors: Floats, fitted: pd.DataFrame, notes: list[str]) -> Extended:
    fitted.insert(0, "factor", factors)
    return Extended(factors[:, None] * table_coefficients(past.base), fitted, notes)


class Extrapolation(NamedTuple):
    """A method, and which of the optional arguments of ``forecast`` it reads."""

    extend: Callable[[Past, int, Floats | None], Extended]
    reads: tuple[str, ...]


EXTRAPOLATIONS = {
    "linear": Extrapolation(partial(_trend, geometric=False), ("damping",)),
    "geometric": Extrapolation(partial(_trend, geometric=True), ("damping",)),
    "ras": Extrapolation(_ras, ()),
    "residual": Extrapolation(_residual, ("history", "regressors")),
    "logistic": Extrapolation(_logistic, ("history",)),
}
