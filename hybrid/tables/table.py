"""The table that one region or nation publishes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from hybrid.arrays import Floats
from hybrid.tables.fields import (
    checked_array,
    checked_labels,
    checked_parts,
    checked_unit,
    set_fields,
)
from hybrid.tables.matching import Axis

TRADE_ACCOUNTS = ("exports", "outflows", "imports", "inflows")
ACCOUNTS = ("final_demand", *TRADE_ACCOUNTS, "value_added", "output")
PARTS = ("final_demand_kinds", "value_added_kinds", "extensions")
"""The fields that hold named arrays beside the accounts."""
IMPORTED_INPUTS, PRODUCT_TAXES, SCRAP = "imported_inputs", "product_taxes", "scrap"
"""Rows that some offices print under the block. They close the columns, so ``value_added`` holds
them as kinds, but they are no part of gross value added."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Table:
    """One region's or nation's input-output table, with k sectors.

    Pandas objects are matched to ``sectors`` by label, and plain arrays are taken in order.

    Args:
        sectors: the k names.
        intermediate: k by k, seller by buyer. It counts purchases from every origin.
        final_demand, value_added, output: k values each.
        exports, imports: trade across the national border, as amounts and not as deductions.
        outflows, inflows: the same with the other regions. All four are 0 where left out.
        exports_combined: ``exports`` holds exports and outflows together, and ``outflows`` is 0.
        imports_combined: the same of imports and inflows.
        unit: the unit of money, such as ``"百万円"``.
        final_demand_kinds: parts of ``final_demand`` by name, such as ``"households"``.
        value_added_kinds: parts of ``value_added`` by name, such as ``"wages"``. The kinds of
            either need not add up to the whole.
        extensions: other totals by sector, such as ``"jobs"`` or ``"CO2 [t]"``.
        estimated: the table was worked out from a larger area's, and not published.

    Example:
        >>> import hybrid
        >>> table = hybrid.Table(
        ...     sectors=["farm", "mill"],
        ...     intermediate=[[10, 30], [20, 10]],
        ...     final_demand=[60, 70],
        ...     value_added={"mill": 60, "farm": 70},
        ...     output=[100, 100],
        ... )
        >>> table.column_imbalance
        array([0., 0.])
    """

    sectors: tuple[str, ...]
    intermediate: Floats
    final_demand: Floats
    value_added: Floats
    output: Floats
    exports: Floats = field(default_factory=lambda: np.zeros(0))
    outflows: Floats = field(default_factory=lambda: np.zeros(0))
    imports: Floats = field(default_factory=lambda: np.zeros(0))
    inflows: Floats = field(default_factory=lambda: np.zeros(0))
    exports_combined: bool = False
    imports_combined: bool = False
    unit: str | None = None
    final_demand_kinds: Mapping[str, Floats] = field(default_factory=dict)
    value_added_kinds: Mapping[str, Floats] = field(default_factory=dict)
    extensions: Mapping[str, Floats] = field(default_factory=dict)
    estimated: bool = False

    def __post_init__(self) -> None:
        sectors = checked_labels("sector", self.sectors)
        axis = Axis("sector", sectors)
        arrays = {"intermediate": checked_array("intermediate", self.intermediate, [axis] * 2)}
        for name in ACCOUNTS:
            values = getattr(self, name)
            if name in TRADE_ACCOUNTS and np.size(values) == 0:
                values = np.zeros(len(sectors))
            arrays[name] = checked_array(name, values, [axis])
        parts = {name: checked_parts(name, getattr(self, name), [axis]) for name in PARTS}
        set_fields(self, sectors=sectors, unit=checked_unit(self.unit), **arrays, **parts)

    def __repr__(self) -> str:
        return f"Table({len(self.sectors)} sectors)"

    @property
    def labels(self) -> pd.Index:
        """The labels of the rows, and of the columns."""
        return pd.Index(self.sectors, name="sector")

    @property
    def gross_value_added(self) -> Floats:
        """``value_added`` less any imported inputs, taxes on products and scrap in it."""
        return gross_value_added(self.value_added, self.value_added_kinds)

    @property
    def row_imbalance(self) -> Floats:
        """Sales less imports and inflows, minus output: 0 in a table that balances."""
        sales: Floats = self.intermediate.sum(axis=1) + self.final_demand
        return sales + self.exports + self.outflows - self.imports - self.inflows - self.output

    @property
    def column_imbalance(self) -> Floats:
        """Purchases and value added, minus output: 0 in a table that balances."""
        purchases: Floats = self.intermediate.sum(axis=0)
        return purchases + self.value_added - self.output


def gross_value_added(whole: Floats, kinds: Mapping[str, Floats]) -> Floats:
    """A table's row of value added, less the kinds that only close its columns."""
    closing = (kinds.get(name, 0.0) for name in (IMPORTED_INPUTS, PRODUCT_TAXES, SCRAP))
    return np.asarray(whole - sum(closing))


def combine(function: Callable[..., Floats], /, *tables: Table, **fields: Any) -> Table:
    """The table whose every array is ``function`` of the same array of each of ``tables``.

    It keeps the kinds and extensions that all of them have. Any other field is the first table's,
    unless ``fields`` gives it. Extensions are not money: a change of unit passes them as they are.
    """
    arrays = {
        name: function(*(getattr(table, name) for table in tables))
        for name in ("intermediate", *ACCOUNTS)
        if name not in fields
    }
    parts = {
        name: {key: function(*values) for key, values in shared_parts(name, *tables).items()}
        for name in PARTS
        if name not in fields
    }
    estimated = any(table.estimated for table in tables)
    return replace(tables[0], **{"estimated": estimated, **arrays, **parts, **fields})


def shared_parts(name: str, *tables: Table) -> dict[str, list[Floats]]:
    """Each table's array of each kind, or extension, that all of them have in the field ``name``.

    A table that lacks a kind has not shown it to be 0, so no sum over the tables can have it.
    """
    parts = [getattr(table, name) for table in tables]
    return {key: [one[key] for one in parts] for key in parts[0] if all(key in p for p in parts)}
