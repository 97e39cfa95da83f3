"""The one entry point for forecasting input coefficients."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from hybrid.arrays import Floats
from hybrid.balancing.updating.accounts import (
    GivenTotals,
    Totals,
    checked_accounts,
    kept_trade,
    net_trade,
)
from hybrid.balancing.updating.alignment import aligned
from hybrid.balancing.updating.backtest import backtest, backtest_verdict
from hybrid.balancing.updating.extrapolation import EXTRAPOLATIONS, Past, Year
from hybrid.balancing.updating.update import overfull, scaling_method, update
from hybrid.errors import InputError, listing, unknown
from hybrid.grids.periods import locate_periods
from hybrid.settings import Settings
from hybrid.tables.leontief import AnyTable, LeontiefSystem, table_coefficients
from hybrid.tables.matching import matched_vector

_YEARS = range(1900, 2200)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast:
    """The input coefficients of a later year, and how the method fared on known years.

    Attributes:
        year, method: as asked for.
        coefficients: n by n, seller by buyer.
        output: the year's output, as given or as its final demand calls for; None without totals.
        table: the year's whole table, if the totals included its output; otherwise None.
        parameters: what was fitted, a line a sector. Trends: each cell's slope a year. "ras":
            ``substitution`` and ``fabrication``. "logistic": the row's ``factor``, and its curve's
            ``limit`` and ``rate``. "residual": ``factor``, the output's standard error
            ``output_se``, the multiple ``correlation``, and ``b_NAME`` and ``se_NAME`` for each
            regressor.
        backtest: a line for each known year that could be forecast ``from`` an earlier one.
            ``forecast`` and ``unchanged`` are absolute errors in percent, and ``error_of`` says
            of what: the coefficients where the year has a table, otherwise its output.
        notes: sentences that the user should read. The last is the backtest's verdict.

    Example:
        >>> import hybrid
        >>> old, new = hybrid.read_case("example:2x3").tables.values()
        >>> hybrid.forecast({2010: old, 2015: new}, 2016)
        Forecast(2016, 'linear', backtest years: 0)
    """

    year: int
    method: str
    coefficients: pd.DataFrame
    output: "pd.Series[float] | None"
    table: AnyTable | None
    parameters: pd.DataFrame
    backtest: pd.DataFrame
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"Forecast({self.year}, {self.method!r}, backtest years: {len(self.backtest)})"


class _Asked(Settings):
    year: int
    damping: float | None = Field(default=None, ge=0, lt=1)


def forecast(
    tables: Mapping[int, AnyTable],
    year: int,
    *,
    method: str = "linear",
    damping: float | None = None,
    history: "pd.DataFrame | Mapping[int, Totals] | None" = None,
    regressors: pd.DataFrame | None = None,
    totals: "Totals | None" = None,
) -> Forecast:
    """Extend the input coefficients A (n by n) to a year that has no table, and test the method.

    Read the backtest before you use the result: on Japan's national tables every extrapolation
    was less accurate than the last table unchanged. If the year's totals are known, ``update`` is
    the better tool. Give all years at the same prices.

    Args:
        tables: single or interregional tables of one economy, by year. The last, A0, is the base.
        year: the year to forecast, after the last table's.
        method: with several tables, "linear" or "geometric" extends each coefficient's own trend,
            and "ras" the row and column factors between the last two. With a ``history``, two
            methods scale the rows of A0. "logistic" (Almon) fits a curve that levels off to each
            row's intermediate sales over A0 x. "residual" (Arrow and Hoffenberg) regresses
            x - (I - A0)^-1 f, the output x that A0 fails to explain from final demand f.
        damping: from 0 to below 1. A trend starts from the last table, and each year moves this
            share of the year before's move. 0 leaves the coefficients unchanged.
        history: the totals of years without a table, as ``update`` takes them: by year in a
            mapping, or in one DataFrame whose index has a level ``year``. Each needs ``output``,
            and ``intermediate_sales`` or ``final_demand`` with the year's trade.
        regressors: a column each, for every known year and for ``year``; time alone if left out.
            A constant is added. Index it by year, or by ``year`` and the table's labels for values
            that differ by sector; a column of zeros is not used for that sector.
        totals: what is known of ``year``, named as for ``update``. With ``final_demand`` the
            result has an output; "residual" needs it. With ``output`` the forecast is only the
            start, which RAS brings to the totals.

    Returns:
        A ``Forecast``, with the coefficients and the backtest.

    Raises:
        InputError: the years are too few, or the forecast has no Leontief inverse.

    Example:
        >>> import hybrid
        >>> def table(own):
        ...     rest = [100 - own]
        ...     return hybrid.Table(
        ...         sectors=["all"], intermediate=[[own]], final_demand=rest, value_added=rest,
        ...         output=[100],
        ...     )
        >>> found = hybrid.forecast({2005: table(40), 2010: table(38), 2015: table(36)}, 2020)
        >>> found.coefficients.round(3).to_numpy().tolist()
        [[0.34]]
        >>> found.backtest[["forecast", "unchanged"]].round(1).to_numpy().tolist()
        [[0.0, 5.6]]
    """
    asked = _Asked(year=year, damping=damping)
    if (name := str(method).strip().lower()) not in EXTRAPOLATIONS:
        raise unknown("method", method, EXTRAPOLATIONS)
    chosen, year = EXTRAPOLATIONS[name], asked.year
    for key, value in {"damping": damping, "history": history, "regressors": regressors}.items():
        if value is not None and key not in chosen.reads:
            users = listing(other for other, one in EXTRAPOLATIONS.items() if key in one.reads)
            raise InputError(f"Method '{name}' does not use {key}; it goes with {users}.")
    notes: list[str] = []
    past = _past(tables, history, asked, notes)
    units = {table.unit for table in past.tables.values()} - {None}
    if "history" in chosen.reads and len(units) > 1:
        raise InputError(
            f"The tables are in {listing(sorted(map(str, units)))}; give them in one unit."
        )
    if "regressors" in chosen.reads:
        past = replace(past, regressors=_regressors(regressors, past, year))
    base, labels = past.base, past.base.labels
    given = {} if totals is None else checked_accounts(base, totals)
    demand = _demand(base, given, notes)
    if totals is not None and demand is None and "output" not in given:
        raise InputError(f"The totals of {year} need 'final_demand', 'output' or both.")
    ahead, parameters, remarks = chosen.extend(past, year, demand)
    if not np.isfinite(ahead).all():
        raise InputError(f"The coefficients overflow by the year {year}; check the years.")
    table = None
    if "output" in given:
        start = replace(base, intermediate=ahead * base.output)
        updated = update(start, given, method=scaling_method(start))
        table, remarks = updated.table, [*remarks, *updated.notes]
        ahead = table_coefficients(table)
    try:
        system = LeontiefSystem(ahead, list(labels))
    except InputError as error:
        raise InputError(
            f"Method '{name}' gives no usable economy in {year}. Choose a nearer year, another "
            f"method or, for a trend, some damping. {error}"
        ) from None
    output = given.get("output", None if demand is None else system.output(demand))
    coefficients, errors = pd.DataFrame(ahead, labels, labels), backtest(past, chosen, year)
    notes += [*remarks, *overfull(coefficients, year), backtest_verdict(errors, max(past.tables))]
    return Forecast(
        year=year,
        method=name,
        coefficients=coefficients,
        output=None if output is None else pd.Series(output, labels, name="output"),
        table=table,
        parameters=parameters,
        backtest=errors,
        notes=tuple(dict.fromkeys(notes)),
    )


def _by_year(name: str, given: Any) -> dict[int, Any]:
    """A mapping's values, or the parts of a frame with a level ``year``, oldest first."""
    if isinstance(given, pd.DataFrame) and "year" in given.columns:
        given = given.set_index([key for key in ("year", "region", "sector") if key in given])
    parts: list[tuple[Any, Any]]
    if isinstance(given, pd.DataFrame) and given.index.nlevels == 1:
        parts = list(given.iterrows())
    elif isinstance(given, pd.DataFrame) and "year" in given.index.names:
        groups = given.groupby(level="year", dropna=False)
        parts = [(year, own.droplevel("year")) for year, own in groups]
    elif isinstance(given, Mapping):
        parts = list(given.items())
    else:
        raise InputError(f"{name} must be given by year, as in {{2015: ..., 2020: ...}}.")
    try:
        spelt = locate_periods((year for year, _ in parts), _YEARS)  # 2016年, or 平成28年度
        found = {
            _Asked(year=_YEARS[at] if at >= 0 else year).year: part
            for (year, part), at in zip(parts, spelt, strict=True)
        }
    except InputError as error:
        raise InputError(f"{name}, {error}") from None
    if len(found) < len(parts):
        raise InputError(f"{name}: a year is listed twice; keep one.")
    return dict(sorted(found.items()))


def _past(given: Any, history: Any, asked: _Asked, notes: list[str]) -> Past:
    if not (tables := _by_year("tables", given)) or asked.year <= max(tables):
        raise InputError(
            f"Give tables by year, all from before {asked.year}. For a year between two tables, "
            "use `update` and its coefficients_in (--year)."
        )
    base = tables[max(tables)]
    tables = {year: aligned(table, base, f"The table of {year}") for year, table in tables.items()}
    years = {}
    for year, totals in ({} if history is None else _by_year("history", history)).items():
        accounts = checked_accounts(base, totals, f"The history of {year}")
        if "output" not in accounts or (demand := _demand(base, accounts, notes)) is None:
            raise InputError(
                f"The history of {year} needs 'output', and 'final_demand' or 'intermediate_sales'."
            )
        years[year] = Year(accounts["output"], demand)
    for year, table in tables.items():  # a table says more than the history of its year
        years[year] = Year(table.output, table.output - table.intermediate.sum(axis=1))
    return Past(tables, dict(sorted(years.items())), {}, asked.damping)


def _demand(base: AnyTable, given: GivenTotals, notes: list[str]) -> Floats | None:
    """Final demand plus net trade, if the accounts tell it."""
    if "final_demand" in given:
        notes += kept_trade(base, given)
        return given["final_demand"] + net_trade(base, given)
    if "output" in given and "intermediate_sales" in given:
        return given["output"] - given["intermediate_sales"]
    return None


def _regressors(given: Any, past: Past, year: int) -> dict[str, dict[int, Floats]]:
    """Each regressor's value for each sector, in every year that a fit or a backtest may need."""
    labels, start = past.base.labels, max(past.tables)
    needed = sorted({*past.years, year} - ({start} if len(past.tables) == 1 else set()))
    if given is None:
        return {"time": {when: np.full(len(labels), float(when - start)) for when in needed}}
    if not isinstance(given, pd.DataFrame):
        raise InputError("regressors must be a DataFrame with a column each, indexed by year.")
    lines = _by_year("regressors", given)
    if missing := [when for when in needed if when not in lines]:
        raise InputError(f"regressors: nothing is given for {listing(missing)}; add those years.")
    found: dict[str, dict[int, Floats]] = {}
    for when in needed:
        for name, values in lines[when].items():
            each = values if isinstance(values, pd.Series) else [values] * len(labels)
            vector = matched_vector(
                f"The regressor '{name}' of {when}", each, labels, kind="sector"
            )
            found.setdefault(str(name), {})[when] = vector
    return found
