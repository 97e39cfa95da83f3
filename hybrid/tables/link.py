"""Linking regional tables by trade coefficients (Chenery-Moses), and the misfit that remains."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hybrid.arrays import Floats, divide
from hybrid.tables.case import Case
from hybrid.tables.interregional import (
    INTERREGIONAL_ACCOUNTS,
    InterregionalTable,
    trade_coefficients,
)
from hybrid.tables.table import shared_parts


def link(case: Case, coefficients: Floats) -> tuple[Floats, Floats]:
    """Intermediate flows (N by N) and final demand (N by n) under k by n by n trade coefficients.

    Every buyer in a region draws on the origins of a good in the same proportions.
    """
    k, n, _ = coefficients.shape
    shares = np.ascontiguousarray(coefficients.transpose(1, 0, 2))  # origin, good, destination
    use = np.ascontiguousarray(case.stack("intermediate").transpose(1, 0, 2))
    intermediate = shares[..., None] * use
    final_demand = shares * case.stack("final_demand").T
    return intermediate.reshape(n * k, n * k), final_demand.reshape(n * k, n)


def assemble(case: Case, intermediate: Floats, final_demand: Floats) -> InterregionalTable:
    """The interregional table with these flows, and with all else that the case's tables hold."""
    tables = case.tables.values()
    accounts: dict[str, Any] = {name: case.stack(name).ravel() for name in INTERREGIONAL_ACCOUNTS}
    table = InterregionalTable(
        regions=case.regions,
        sectors=case.sectors,
        intermediate=intermediate,
        final_demand=final_demand,
        unit=case.unit,
        estimated=case.estimated,
        assumptions=case.assumptions,
        value_added_kinds=_joined(shared_parts("value_added_kinds", *tables)),
        extensions=_joined(shared_parts("extensions", *tables)),
        **accounts,
    )
    kinds = shared_parts("final_demand_kinds", *tables)
    return replace(table, final_demand_kinds=_by_origin(case, table, kinds)) if kinds else table


def _joined(parts: Mapping[str, list[Floats]]) -> dict[str, Floats]:
    return {name: np.concatenate(values) for name, values in parts.items()}


def _by_origin(
    case: Case, table: InterregionalTable, kinds: Mapping[str, list[Floats]]
) -> dict[str, Floats]:
    """Each kind of final demand, drawn from the origins in the shares of the whole.

    Where the kinds cancel out, so that the whole says nothing, they follow the region's flows.
    """
    n, k = len(case.regions), len(case.sectors)
    whole = case.stack("final_demand").T
    shares = divide(table.final_demand.reshape(n, k, n), whole)
    if not whole.all():
        shares = np.where(whole == 0, trade_coefficients(table.flows).transpose(1, 0, 2), shares)
    return {name: (shares * np.transpose(own)).reshape(n * k, n) for name, own in kinds.items()}


def demand(case: Case) -> Floats:
    """Each region's intermediate and final use of each good, k by n."""
    total: Floats = case.stack("intermediate").sum(axis=2) + case.stack("final_demand")
    return total.T


def own_supply(case: Case) -> Floats:
    """What each region does not buy from the others: its demand less its inflows, n by k."""
    return demand(case).T - case.stack("inflows")


def targets(case: Case, final_demand: Floats) -> tuple[Floats, Floats]:
    """What the rows and the columns of the intermediate flows should sum to, N values each."""
    supply = case.stack("output") + case.stack("imports") - case.stack("exports")
    return supply.ravel() - final_demand.sum(axis=1), case.stack("intermediate").sum(axis=1).ravel()


def drift(own: Floats, intermediate: Floats) -> float:
    """How far the flows move the regions' ``own`` tables (n by k by k), as a share of them."""
    n, k, _ = own.shape
    implied = intermediate.reshape(n, k, n, k).sum(axis=0).transpose(1, 0, 2)
    moved = float(divide(np.abs(implied - own).sum(), np.abs(own).sum()))
    return moved if moved > 1e-14 else 0.0  # a sum of shares is 1 only to the last bit
