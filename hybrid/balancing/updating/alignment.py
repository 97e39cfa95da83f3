"""Bring two tables of one economy into the same order, so that their cells can be compared."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from hybrid.arrays import Floats
from hybrid.errors import InputError
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.leontief import AnyTable
from hybrid.tables.matching import matched_order
from hybrid.tables.table import ACCOUNTS, Table

SomeTable = TypeVar("SomeTable", bound=AnyTable)
TRADE_SIGNS = {"exports": 1, "outflows": 1, "imports": -1, "inflows": -1}


def aligned(table: object, base: AnyTable, name: str) -> AnyTable:
    """``table``, which errors call ``name``, with its labels in the order of ``base``."""
    if isinstance(table, InterregionalTable) and isinstance(base, InterregionalTable):
        return table.in_order_of(base, name)
    if not (isinstance(table, Table) and isinstance(base, Table)):
        raise InputError(
            f"{name} is a {type(table).__name__} and the base a {type(base).__name__}; give two "
            "single tables or two interregional ones."
        )
    order = np.argsort(matched_order(name, table.sectors, base.sectors, "sector"))
    return replace(
        table,
        sectors=base.sectors,
        intermediate=table.intermediate[np.ix_(order, order)],
        **{account: getattr(table, account)[order] for account in ACCOUNTS},
    )


def final_sales(table: AnyTable) -> Floats:
    """Each row's final demand, over all destinations."""
    sales: Floats = table.final_demand.reshape(len(table.output), -1).sum(axis=1)
    return sales


def net_trade(table: AnyTable) -> Floats:
    """What each row sells outside the table, less what is brought in."""
    parts = (sign * getattr(table, name, 0) for name, sign in TRADE_SIGNS.items())
    return np.asarray(sum(parts), dtype=float)
