"""Carry a table to a later year's totals."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, TypedDict, Unpack, cast

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, Mask, divide
from hybrid.balancing.api import Known, Vector, balance
from hybrid.balancing.inputs import Group
from hybrid.balancing.methods import BALANCING_METHODS, ROUNDING_GAP, Rescale, method_name
from hybrid.balancing.problem import NOISE
from hybrid.balancing.result import Balanced
from hybrid.balancing.updating.alignment import (
    TRADE_SIGNS,
    SomeTable,
    aligned,
    final_sales,
    net_trade,
)
from hybrid.errors import InfeasibleError, InputError, listing, unknown
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.leontief import AnyTable, input_coefficients, table_coefficients
from hybrid.tables.matching import label_text, matched_vector
from hybrid.tables.table import Table

TOTALS = (
    "output",
    "final_demand",
    "value_added",
    *TRADE_SIGNS,
    "intermediate_sales",
    "intermediate_purchases",
)
# These start from the base coefficients at the later output, and the rest from the base flows.
_ON_COEFFICIENTS = ("ras", "gras", "lagrange")


class Options(TypedDict, total=False):
    """The arguments that ``update`` hands on to ``balance``."""

    tolerance: float
    max_iterations: int
    known: "Known | None"
    groups: Iterable[Group]
    row_errors: "Vector | None"
    column_errors: "Vector | None"
    rescale: Rescale
    rounding_gap: float
    non_negative: bool


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Updated(Generic[SomeTable]):
    """A table carried to a later year.

    Attributes:
        table: the later table, of the same type as ``base``.
        base: the table it started from.
        balanced: the result for the intermediate block, with its residuals and moved totals.
        notes: sentences that the user should read.
    """

    table: SomeTable
    base: SomeTable
    balanced: Balanced[pd.DataFrame]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"Updated({self.table!r}, method={self.balanced.method!r})"

    @property
    def multipliers(self) -> pd.DataFrame | None:
        """``substitution`` r and ``fabrication`` s, with a_ij = r_i a0_ij s_j; RAS and GRAS only.

        Only the products are unique: r may be multiplied, and s divided, by any one number.
        """
        if self.balanced.method not in ("ras", "gras"):
            return None
        found = self.balanced.row_multipliers, self.balanced.column_multipliers
        return pd.DataFrame(dict(zip(("substitution", "fabrication"), found, strict=True)))

    def coefficients_in(self, year: float, *, base_year: float, later_year: float) -> pd.DataFrame:
        """The input coefficients of another year, between the two or beyond them.

        Under a method that multiplies cells, each coefficient grows at a constant rate, which
        for RAS is D(r^k) A0 D(s^k), with k the share of the span elapsed. Under least squares it
        changes by a constant amount. No totals hold in other years, and far ahead a column may
        sum to more than 1.
        """
        if not all(map(math.isfinite, (year, base_year, later_year))) or base_year == later_year:
            raise InputError(
                f"The tables' years are {base_year:g} and {later_year:g}, and the year asked for "
                f"is {year:g}; give finite years, and two different ones for the tables."
            )
        elapsed = (year - base_year) / (later_year - base_year)
        before, after = table_coefficients(self.base), table_coefficients(self.table)
        path = before + elapsed * (after - before)
        if BALANCING_METHODS[self.balanced.method].keeps_signs:
            growth = divide(after, before)
            # A cell that appears or vanishes has no rate: it moves in a line, and stops at zero.
            path[((after == 0) & (elapsed > 1)) | ((before == 0) & (elapsed < 0))] = 0
            with np.errstate(over="ignore"):
                path[growth > 0] = before[growth > 0] * growth[growth > 0] ** elapsed
        if not np.isfinite(path).all():
            raise InputError(f"The coefficients overflow by the year {year:g}; check the years.")
        return pd.DataFrame(path, index=self.base.labels, columns=self.base.labels)


def update(
    table: SomeTable,
    totals: "AnyTable | pd.DataFrame | Mapping[str, Vector]",
    *,
    method: str = "ras",
    **options: Unpack[Options],
) -> Updated[SomeTable]:
    """Carry a single or interregional table to the totals of a later year.

    Args:
        table: the base year's table.
        totals: a later table, of which only the totals are used; or a DataFrame or mapping with
            one vector for each of these that is known:

            - ``output``, which is required;
            - ``final_demand`` or ``intermediate_sales``, for the rows;
            - ``value_added`` or ``intermediate_purchases``, for the columns;
            - ``exports``, ``imports``, ``outflows`` and ``inflows``, which otherwise stay as
              they were.

            A side left out follows the base coefficients, scaled to the other side's sum.
        method: any method of ``balance``.
        options: ``known``, ``groups``, ``tolerance`` and the other arguments of ``balance``.

    Final demand and value added take up whatever the totals move, so the later table adds up.
    """
    method = method_name(method)
    start = input_coefficients(table)
    notes: list[str] = []
    if isinstance(totals, Table | InterregionalTable):
        later = aligned(totals, table, "The later table")
        rows, columns = later.intermediate.sum(axis=1), later.intermediate.sum(axis=0)
    else:
        gap = options.get("rounding_gap", ROUNDING_GAP)
        later, rows, columns = _from_accounts(table, _accounts(table, totals), gap, notes)
    if method in _ON_COEFFICIENTS:
        start *= later.output
    else:
        start = pd.DataFrame(table.intermediate, index=start.index, columns=start.columns)
    output = later.output if method == "lagrange" else None
    try:
        result = balance(start, rows, columns, method=method, gross_output=output, **options)
    except InfeasibleError as error:
        error.args = (" ".join([str(error), *notes]),)  # an assumption may be what conflicts
        raise
    flows = result.table.to_numpy()
    later = _with_final_sales(later, final_sales(later) + rows - flows.sum(axis=1))
    later = replace(
        later, intermediate=flows, value_added=later.value_added + columns - flows.sum(axis=0)
    )
    return Updated(
        table=cast(SomeTable, later), base=table, balanced=result, notes=(*notes, *result.notes)
    )


def _accounts(table: AnyTable, totals: Any) -> dict[str, Floats]:
    if not isinstance(totals, pd.DataFrame | Mapping):
        raise InputError(
            "totals must be a later table, or a DataFrame or mapping such as "
            f"{{'output': ..., 'final_demand': ...}}, not a {type(totals).__name__}."
        )
    names = [name for name in TOTALS if name not in TRADE_SIGNS or hasattr(table, name)]
    labels, accounts = list(table.labels), {}
    for name, values in totals.items():
        if name not in names:
            raise unknown("total", name, names)
        accounts[str(name)] = matched_vector(str(name), values, labels, kind="sector")
    if "output" not in accounts:
        raise InputError(
            "The totals have no 'output'. If only final demand is known, `induced_output` gives "
            "the change in output that goes with it."
        )
    if (lowest := accounts["output"].min()) < 0:
        sector = label_text(labels[int(accounts["output"].argmin())])
        raise InputError(f"The output of '{sector}' is {lowest:g}; give 0 or more.")
    for pair in (("final_demand", "intermediate_sales"), ("value_added", "intermediate_purchases")):
        if all(name in accounts for name in pair):
            raise InputError(f"Each of {listing(pair)} fixes the other; give only one of them.")
    return accounts


def _from_accounts(
    table: AnyTable, given: dict[str, Floats], gap: float, notes: list[str]
) -> tuple[AnyTable, Floats, Floats]:
    """The later table but for its intermediate block, and that block's row and column totals."""
    output = given["output"]
    trade: dict[str, Any] = {name: given[name] for name in TRADE_SIGNS if name in given}
    later = replace(table, output=output, **trade)
    if kept := [n for n in TRADE_SIGNS if n not in given and np.any(getattr(table, n, 0))]:
        notes.append(f"Not given, and so kept as in the base year: {listing(kept)}.")
    supply = output - net_trade(later)
    rows, columns = given.get("intermediate_sales"), given.get("intermediate_purchases")
    unchanged = table_coefficients(table) * output
    if "final_demand" in given:
        rows = _rest(supply, given["final_demand"], np.abs(unchanged).sum(axis=1) > 0, gap)
    if "value_added" in given:
        columns = _rest(output, given["value_added"], np.abs(unchanged).sum(axis=0) > 0, gap)
    if rows is None:
        rows = _scaled_to(unchanged.sum(axis=1), columns)
        notes.append("Final demand is not given, so sales follow the base year's coefficients.")
    if columns is None:
        columns = _scaled_to(unchanged.sum(axis=0), rows)
        notes.append("Value added is not given, so purchases follow the base year's coefficients.")
    later = replace(_with_final_sales(later, supply - rows), value_added=output - columns)
    return later, rows, columns


def _rest(whole: Floats, part: Floats, has_cells: Mask, gap: float) -> Floats:
    """What ``part`` leaves of ``whole``. In a line with no cells, rounding leaves nothing."""
    rounding = np.where(has_cells, NOISE, max(gap, NOISE)) * np.maximum(np.abs(whole), np.abs(part))
    return np.where(np.abs(whole - part) <= rounding, 0, whole - part)


def _scaled_to(guess: Floats, other: Floats | None) -> Floats:
    return guess if other is None else guess * divide(other.sum(), guess.sum())


def _with_final_sales(table: AnyTable, sales: Floats) -> AnyTable:
    """The table with these row sums of final demand, spread over destinations as before."""
    if isinstance(table, Table):
        return replace(table, final_demand=sales)
    weights = np.abs(table.final_demand)
    at_home = np.repeat(np.eye(len(table.regions)), len(table.sectors), axis=0)
    weights = np.where(weights.any(axis=1, keepdims=True), weights, at_home)
    change = (sales - final_sales(table)) / weights.sum(axis=1)
    return replace(table, final_demand=table.final_demand + weights * change[:, None])
