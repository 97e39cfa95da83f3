"""Carry a table to a later year's totals."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypedDict, TypeVar, Unpack, cast

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, Mask, divide
from hybrid.balancing.api import Known, Vector, balance
from hybrid.balancing.inputs import Group
from hybrid.balancing.methods import BALANCING_METHODS, ROUNDING_GAP, Rescale, method_name
from hybrid.balancing.problem import NOISE
from hybrid.balancing.result import Balanced
from hybrid.balancing.updating.accounts import (
    TRADE_SIGNS,
    GivenTotals,
    Totals,
    checked_accounts,
    final_sales,
    kept_trade,
    net_trade,
)
from hybrid.balancing.updating.alignment import aligned
from hybrid.errors import InfeasibleError, InputError, listing, require_number
from hybrid.tables.interregional import InterregionalTable, membership
from hybrid.tables.leontief import AnyTable, input_coefficients, table_coefficients
from hybrid.tables.matching import label_text
from hybrid.tables.table import PARTS, Table
from hybrid.text.notes import Note, joined
from hybrid.text.wording import translatable

SomeTable = TypeVar("SomeTable", bound=AnyTable)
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

    Example:
        >>> import hybrid
        >>> base, later = hybrid.read_case("example:2x3").tables.values()
        >>> list(hybrid.update(base, later).multipliers)
        ['substitution', 'fabrication']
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

        Two years allow no backtest, and on Japan's tables this extrapolation was less accurate
        than the later coefficients unchanged. ``forecast`` tests it, given a third table.

        Args:
            year: the year wanted.
            base_year, later_year: those of ``base`` and of ``table``.

        Returns:
            The coefficients, n by n, seller by buyer.
        """
        for name, value in {"year": year, "base_year": base_year, "later_year": later_year}.items():
            require_number(name, value)
        if not (span := later_year - base_year):
            raise InputError(
                f"Both tables are given the year {base_year}; give two different ones."
            )
        elapsed = (year - base_year) / span
        before, after = table_coefficients(self.base), table_coefficients(self.table)
        path = before + elapsed * (after - before)
        if BALANCING_METHODS[self.balanced.method].keeps_signs:
            growth = divide(after, before)
            # A cell that appears or vanishes has no rate: it moves in a line, and stops at zero.
            path[((after == 0) & (elapsed > 1)) | ((before == 0) & (elapsed < 0))] = 0
            with np.errstate(over="ignore"):
                path[growth > 0] = before[growth > 0] * growth[growth > 0] ** elapsed
        if not np.isfinite(path).all():
            raise InputError(f"The coefficients overflow by the year {year}; check the years.")
        return pd.DataFrame(path, index=self.base.labels, columns=self.base.labels)


def update(
    table: SomeTable,
    totals: "AnyTable | Totals",
    *,
    method: str = "ras",
    **options: Unpack[Options],
) -> Updated[SomeTable]:
    """Carry a single or interregional table to the totals of a later year.

    With A0 the base coefficients (n by n) and x the later output (n), RAS finds factors r and s
    (n each) such that the flows r_i A0_ij s_j x_j add up to each sector's intermediate sales and
    purchases. Choose it whenever the later totals are known: it uses them, where ``forecast`` can
    only guess.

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

    Returns:
        An ``Updated``. Its table adds up, since final demand and value added take up whatever the
        totals move. A later table brings its own unit, kinds and extensions. Vectors are in the
        base table's unit; its kinds then follow their wholes, and its extensions follow output.

    Example:
        >>> import hybrid
        >>> base = hybrid.Table(
        ...     sectors=["farm", "mill"], intermediate=[[10, 30], [20, 10]],
        ...     final_demand=[60, 70], value_added=[70, 60], output=[100, 100],
        ... )
        >>> totals = {"output": [110, 130], "final_demand": [60, 100], "value_added": [80, 80]}
        >>> hybrid.update(base, totals).table.intermediate.round(1).tolist()
        [[11.1, 38.9], [18.9, 11.1]]
    """
    method = method_name(method)
    start = input_coefficients(table)
    notes: list[str] = []
    if isinstance(totals, Table | InterregionalTable):
        later = aligned(totals, table, "The later table")
        rows, columns = later.intermediate.sum(axis=1), later.intermediate.sum(axis=0)
    elif isinstance(totals, pd.DataFrame | Mapping):
        require_number("rounding_gap", gap := options.get("rounding_gap", ROUNDING_GAP))
        later, rows, columns = _from_accounts(table, checked_accounts(table, totals), gap, notes)
    else:
        raise InputError(
            "totals must be a later table, or a DataFrame or mapping such as "
            f"{{'output': ..., 'final_demand': ...}}, not a {type(totals).__name__}."
        )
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
    if not isinstance(totals, Table | InterregionalTable):
        later = _with_parts(later, table, notes)
    later = _as_sure_as(later, table)
    return Updated(
        table=cast(SomeTable, later), base=table, balanced=result, notes=(*notes, *result.notes)
    )


def with_other_years(
    updated: Updated[SomeTable], years: Sequence[int], base_year: int, later_year: int
) -> tuple[Updated[SomeTable], dict[int, pd.DataFrame]]:
    """The update with notes on how far to trust other years' coefficients, and those by year."""
    span = {"base_year": base_year, "later_year": later_year}
    others = {year: updated.coefficients_in(year, **span) for year in years}
    notes = [note for year, one in others.items() for note in overfull(one, year)]
    if new := [year for year in others if year not in span.values()]:
        said = [Note("update.untested", years=", ".join(map(str, new)))]
        if any((year - base_year) * (year - later_year) > 0 for year in new):
            said += [Note("update.warning"), Note("update.three_tables")]
        notes.append(joined(*said))
    return replace(updated, notes=(*updated.notes, *notes)), others


def scaling_method(table: AnyTable) -> str:
    """RAS, or its twin for a table with negative cells."""
    return "gras" if table.intermediate.min() < 0 else "ras"


def overfull(coefficients: pd.DataFrame, year: float) -> list[str]:
    """The note, if one is due, on sectors whose inputs leave no value added."""
    if not len(over := coefficients.columns[coefficients.sum() >= 1]):
        return []
    return [Note("update.overfull", year=year, sectors=listing(map(label_text, over)))]


def _from_accounts(
    table: AnyTable, given: GivenTotals, gap: float, notes: list[str]
) -> tuple[AnyTable, Floats, Floats]:
    """The later table but for its intermediate block, and that block's row and column totals."""
    if (output := given.get("output")) is None:
        raise InputError(
            "The totals have no 'output'. If only final demand is known, `induced_output` gives "
            "the change in output that goes with it."
        )
    trade: dict[str, Any] = {name: given[name] for name in TRADE_SIGNS if name in given}
    later = replace(table, output=output, **trade)
    notes += kept_trade(table, given)
    supply = output - net_trade(later)
    rows, columns = given.get("intermediate_sales"), given.get("intermediate_purchases")
    unchanged = table_coefficients(table) * output
    if "final_demand" in given:
        rows = _rest(supply, given["final_demand"], np.abs(unchanged).sum(axis=1) > 0, gap)
    if "value_added" in given:
        columns = _rest(output, given["value_added"], np.abs(unchanged).sum(axis=0) > 0, gap)
    if rows is None:
        rows = _scaled_to(unchanged.sum(axis=1), columns)
        notes.append(Note("update.no_final_demand"))
    if columns is None:
        columns = _scaled_to(unchanged.sum(axis=0), rows)
        notes.append(Note("update.no_value_added"))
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
    at_home = membership(len(table.regions), len(table.sectors))
    weights = np.where(weights.any(axis=1, keepdims=True), weights, at_home)
    change = (sales - final_sales(table)) / weights.sum(axis=1)
    return replace(table, final_demand=table.final_demand + weights * change[:, None])


def _with_parts(later: AnyTable, base: AnyTable, notes: list[str]) -> AnyTable:
    """The base year's kinds and extensions, grown with output; kinds share what their whole moved.

    They share it by magnitude, since a whole that nearly cancels has no shares to keep.
    """
    growth = divide(later.output, base.output, fill=1)

    def grown(values: Floats) -> Floats:
        return (values.T * growth).T

    parts: dict[str, Any] = {"extensions": {k: grown(v) for k, v in base.extensions.items()}}
    for name in ("final_demand", "value_added"):
        whole, kinds = getattr(base, name), getattr(base, f"{name}_kinds")
        size = sum(map(np.abs, kinds.values())) + np.abs(whole - sum(kinds.values()))
        change = divide(getattr(later, name) - grown(whole), size)
        parts[f"{name}_kinds"] = {k: grown(v) + change * np.abs(v) for k, v in kinds.items()}
    if names := [name for part in PARTS for name in parts[part]]:
        notes.append(Note("update.carried", names=listing(map(translatable, names))))
    return replace(later, **parts)


def _as_sure_as(later: AnyTable, base: AnyTable) -> AnyTable:
    """What was estimated or assumed in the base table still underlies the later one."""
    if isinstance(later, InterregionalTable) and isinstance(base, InterregionalTable):
        assumptions = tuple(dict.fromkeys((*base.assumptions, *later.assumptions)))
        return replace(later, estimated=base.estimated + later.estimated, assumptions=assumptions)
    return replace(later, estimated=cast(Any, base.estimated or later.estimated))
