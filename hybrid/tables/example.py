"""A synthetic case of any size, with its true table. None of its figures is observed."""

from dataclasses import replace

import numpy as np

from hybrid.arrays import Floats
from hybrid.errors import InputError
from hybrid.tables.case import Case
from hybrid.tables.fields import HOUSEHOLDS, WAGES
from hybrid.tables.geography import great_circle
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.table import Table

_NATIONAL_FINAL_DEMAND = 5e6


def make_example(regions: int, sectors: int, seed: int = 1) -> tuple[Case, InterregionalTable]:
    """A synthetic case and the table from which it was cut.

    It has the troubles of real data. Regions differ in size tenfold or more, trade falls
    with distance, and buyers in one region draw on different origins. The survey is noisy and
    misses small flows. Each region misjudges its outflows and inflows and books the difference as
    final demand, so its own table balances while the nation's outflows miss its inflows.
    """
    if regions < 2 or sectors < 1:
        raise InputError("The example needs at least 2 regions and 1 sector, as in example:9x12.")
    rng = np.random.default_rng([seed, regions, sectors])
    along = np.sort(rng.uniform(size=regions))
    locations = np.column_stack([32 + 11 * along, 130 + 13 * along]) + rng.normal(
        0, 0.7, (regions, 2)
    )
    size = rng.permutation(np.arange(1, regions + 1) ** -1.2) * rng.lognormal(0, 0.3, regions)
    size /= size.sum()
    shares = _trade_shares(rng, size, great_circle(locations), sectors)
    truth = _true_table(rng, size, shares)
    flows = truth.flows
    survey = flows * rng.lognormal(0, 0.35, flows.shape) * rng.lognormal(0, 0.2, flows.shape[1:])
    small = flows < 0.002 * flows.sum(axis=1, keepdims=True) * (9 / regions)
    survey[small & (rng.uniform(size=flows.shape) < 0.5)] = 0
    name = f"example:{regions}x{sectors}"
    tables = _published(rng, truth)
    case = Case(tables, survey, locations=locations, name=name, synthetic=True, survey_unit="money")
    return case, truth


def _trade_shares(rng: np.random.Generator, size: Floats, distances: Floats, k: int) -> Floats:
    """Each origin's share in a destination's demand, k by n by n. Later sectors trade less."""
    n = size.size
    openness = np.linspace(0.6, 0.12, k)[:, None] * (1 - size) * rng.uniform(0.7, 1.2, (k, n))
    decay = rng.uniform(0.7, 1.4, (k, 1, 1))
    supply = size * rng.lognormal(0, 0.5, (k, n))
    ties = rng.lognormal(0, 0.4, (n, n)) * rng.lognormal(0, 0.4, (k, n, n))
    pull = supply[:, :, None] * (distances + 30) ** -decay * ties * (1 - np.eye(n))
    outside = pull / pull.sum(axis=1, keepdims=True) * openness[:, None, :]
    shares: Floats = outside + np.eye(n) * (1 - openness[:, None, :])
    return shares


def _true_table(rng: np.random.Generator, size: Floats, shares: Floats) -> InterregionalTable:
    k, n, _ = shares.shape
    national = rng.lognormal(0, 1.2, (k, k)) * (1 + 4 * np.eye(k))
    national *= (rng.uniform(size=(k, k)) > 0.08) | np.eye(k, dtype=bool)
    technology = national * rng.lognormal(0, 0.25, (n, k, k))
    technology *= (rng.uniform(0.35, 0.65, k) / technology.sum(axis=1))[:, None, :]
    spending = size[:, None] * rng.lognormal(0, 0.6, k) * rng.lognormal(0, 0.15, (n, k))
    spending *= _NATIONAL_FINAL_DEMAND / spending.sum()
    final_demand = (shares * spending.T[:, None, :]).transpose(1, 0, 2).reshape(n * k, n)
    tradable = np.linspace(1, 0.15, k)
    exports = (0.3 * tradable * spending * rng.lognormal(0, 0.5, (n, k))).ravel()
    imported = (
        tradable * rng.uniform(0.1, 0.4, (n, k))
    ).ravel()  # of what a region supplies itself

    cells = np.empty((n, k, n, k))
    for buyer in range(n):
        sourcing = shares[:, :, buyer].T[:, :, None] * rng.lognormal(0, 0.2, (n, k, k))
        cells[:, :, buyer] = sourcing / sourcing.sum(axis=0) * technology[buyer]
    own = np.einsum("oioj->oij", cells)
    own_final = np.einsum("oio->oi", final_demand.reshape(n, k, n)).ravel()
    table = cells.reshape(n * k, n * k)
    output = np.zeros(n * k)
    for _ in range(80):  # the Leontief series; no column sums to more than 0.65
        bought = output
        imports = imported * (
            np.einsum("oij,oj->oi", own, bought.reshape(n, k)).ravel() + own_final
        )
        output = np.einsum("ij,j->i", table, bought) + final_demand.sum(axis=1) + exports - imports
    table *= bought
    value_added = output - table.sum(axis=0)
    households = np.tile(np.linspace(0.45, 0.7, k), n)[:, None] * final_demand
    return InterregionalTable(
        regions=_numbered("R", n),
        sectors=_numbered("S", k),
        intermediate=table,
        final_demand=final_demand,
        exports=exports,
        imports=imports,
        value_added=value_added,
        output=output,
        final_demand_kinds={HOUSEHOLDS: households},
        value_added_kinds={WAGES: np.tile(np.linspace(0.4, 0.65, k), n) * value_added},
    )


def _published(rng: np.random.Generator, truth: InterregionalTable) -> dict[str, Table]:
    """Each region's own table, with outflows overstated on the whole."""
    n, k = len(truth.regions), len(truth.sectors)
    tables = truth.regional_tables()
    bias = rng.normal(0.05, 0.03, k)
    for region, table in tables.items():
        # Errors stay small beside final demand, and beside what the other regions can take.
        room = 0.3 * table.final_demand * (n > 2)
        more_out = (table.outflows * (bias + rng.normal(0, 0.02, k))).clip(-room, room)
        more_in = (table.inflows * rng.normal(0, 0.02, k)).clip(-room, room)
        tables[region] = replace(
            table,
            outflows=table.outflows + more_out,
            inflows=table.inflows + more_in,
            final_demand=table.final_demand - more_out + more_in,
        )
    return tables


def _numbered(prefix: str, count: int) -> tuple[str, ...]:
    width = max(2, len(str(count)))
    return tuple(f"{prefix}{number:0{width}}" for number in range(1, count + 1))
