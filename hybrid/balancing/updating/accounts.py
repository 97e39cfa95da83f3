"""The totals of a year that has no table: what may be given, and what follows from it."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from hybrid.arrays import Floats
from hybrid.balancing.api import Vector
from hybrid.errors import InputError, listing, unknown
from hybrid.tables.leontief import AnyTable
from hybrid.tables.matching import label_text, matched_vector
from hybrid.text.notes import Note
from hybrid.text.wording import translatable

TRADE_SIGNS = {"exports": 1, "outflows": 1, "imports": -1, "inflows": -1}
TOTALS = (
    "output",
    "final_demand",
    "value_added",
    *TRADE_SIGNS,
    "intermediate_sales",
    "intermediate_purchases",
)
Totals: TypeAlias = "pd.DataFrame | Mapping[str, Vector]"
GivenTotals = dict[str, Floats]


def checked_accounts(table: AnyTable, totals: Any, where: str = "totals") -> GivenTotals:
    """A user's vectors, named from ``TOTALS``, in the order of the table's labels."""
    if not isinstance(totals, pd.DataFrame | Mapping):
        raise InputError(
            f"{where} must be a DataFrame or mapping such as {{'output': ..., 'final_demand': "
            f"...}}, not a {type(totals).__name__}."
        )
    names = [name for name in TOTALS if name not in TRADE_SIGNS or hasattr(table, name)]
    accounts = {}
    for name, values in totals.items():
        if name not in names:
            raise unknown("total", name, names, where)
        accounts[str(name)] = matched_vector(
            f"{where}, {name}", values, table.labels, kind="sector"
        )
    if "output" in accounts and (lowest := accounts["output"].min()) < 0:
        sector = label_text(table.labels[int(accounts["output"].argmin())])
        raise InputError(f"{where}: the output of '{sector}' is {lowest:g}; give 0 or more.")
    for pair in (("final_demand", "intermediate_sales"), ("value_added", "intermediate_purchases")):
        if all(name in accounts for name in pair):
            raise InputError(f"{where}: each of {listing(pair)} fixes the other; give only one.")
    return accounts


def final_sales(table: AnyTable) -> Floats:
    """Each row's final demand, over all destinations."""
    sales: Floats = table.final_demand.reshape(len(table.output), -1).sum(axis=1)
    return sales


def net_trade(table: AnyTable, given: GivenTotals | None = None) -> Floats:
    """What each row sells outside the table, less what is brought in; as ``given``, where it is."""
    trade = {name: getattr(table, name, 0) for name in TRADE_SIGNS} | (given or {})
    return np.asarray(sum(sign * trade[name] for name, sign in TRADE_SIGNS.items()), dtype=float)


def kept_trade(table: AnyTable, given: GivenTotals) -> list[str]:
    """The note, if one is due, on the table's trade that ``given`` does not replace."""
    kept = [name for name in TRADE_SIGNS if name not in given and np.any(getattr(table, name, 0))]
    names = listing(translatable(name, "update") for name in kept)
    return [Note("update.kept", names=names)] if kept else []
