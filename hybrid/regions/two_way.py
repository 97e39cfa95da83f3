"""How much of a good a region both ships out and brings in (cross-hauling), where no table says.

A region's supply S (output less exports) and use H (demand less imports) fix only its net trade.
Each method here gives the n by k amounts that come on top of that, in both directions.
"""

from collections.abc import Callable

import numpy as np

from hybrid.arrays import Floats, Mask, divide
from hybrid.regions.activity import Activity
from hybrid.tables.case import Case
from hybrid.tables.fitting import fit_margins
from hybrid.tables.geography import DISTANCE_DECAY, case_distances, nearness
from hybrid.tables.link import demand
from hybrid.tables.table import Table

FLOAT_ERROR = 1e-12
"""Trade below this share of its terms comes from the last bits of a sum; nobody ships it."""
_SWEEPS, _ROUNDS = 60, 3
# In blend, a good's preference for its own region is _HOME / (openness + _LEAST_OPENNESS).
_HOME, _LEAST_OPENNESS = 1.5, 0.01
_FEW = 0.01  # of what regions could trade both ways: less says nothing of a good


class Market:
    """A case whose estimated regions have only their net trade so far, with its nation."""

    def __init__(
        self, case: Case, nation: Table, activity: Activity, published: Mask, delta: float
    ) -> None:
        self.case, self.activity, self.published, self.delta = case, activity, published, delta
        self.outflows: Floats = case.stack("outflows").clip(min=0)
        self.inflows: Floats = case.stack("inflows").clip(min=0)
        self.demand = demand(case).T
        self.supply: Floats = (case.stack("output") - case.stack("exports")).clip(min=0)
        self.use: Floats = (self.demand - case.stack("imports")).clip(min=0)
        self.room: Floats = np.minimum(self.supply, self.use)
        size = np.minimum(nation.output, self.demand.sum(axis=0))
        self.openness: Floats = divide(np.minimum(nation.exports, nation.imports), size).clip(0, 1)

    @property
    def quotients(self) -> Floats:
        """Each region's share of a sector's activity over its share of all activity."""
        by_sector, size = self.activity.by_sector, self.activity.size[:, None]
        return np.where(by_sector.any(axis=0), divide(by_sector, by_sector.sum(axis=0) * size), 1)


def _balance(market: Market) -> Floats:
    """The commodity balance: no good is shipped both ways."""
    return np.zeros_like(market.room)


def _slq(market: Market) -> Floats:
    """The simple location quotient: a region supplies min(1, LQ) of its own use."""
    inflows: Floats = market.use * (1 - market.quotients.clip(max=1))
    return inflows - market.inflows


def _flq(market: Market) -> Floats:
    """Flegg and Webber's quotient: buyer j gets min(1, lambda LQ_i / LQ_j) of good i at home.

    On the diagonal and for final demand it is lambda LQ_i. A table has one figure of inflows a
    good, so the buyers' are summed.
    """
    quotients, own = market.quotients, np.arange(len(market.openness))
    scaled = np.log2(1 + market.activity.size[:, None]) ** market.delta * quotients
    local = divide(scaled[:, :, None], quotients[:, None, :], fill=1)
    local[:, own, own] = scaled
    bought = (market.case.stack("intermediate") * (1 - local.clip(max=1))).sum(axis=2)
    bought += market.case.stack("final_demand") * (1 - scaled.clip(max=1))
    inflows: Floats = bought * divide(market.use, market.demand)
    return inflows - market.inflows


def _charm(market: Market) -> Floats:
    """Többen and Kronenberg's CHARM: a good is cross-hauled at home as the nation's is abroad."""
    supply, use = market.supply, market.use
    others = np.minimum(supply.sum(axis=0) - supply, use.sum(axis=0) - use)
    both_ways: Floats = market.openness * np.minimum(market.room, others)
    return both_ways


def _gravity(market: Market, home: Floats) -> Floats:
    """Each good's supply spread over its use by distance, with k factors on staying at home.

    A region's distance to itself grows as the root of its size, so the factors hold for any
    number of regions.
    """
    size = market.activity.size
    near, pairs = nearness(case_distances(market.case), len(size)), np.outer(size, size)
    near /= np.average(near, weights=pairs * (near > 0))
    pattern = near + np.diag(size ** (-DISTANCE_DECAY / 2)) * home[:, None, None]
    flows = fit_margins(pattern, market.supply.T, market.use.T, _SWEEPS) * (near > 0)
    both_ways: Floats = np.minimum(flows.sum(axis=1), flows.sum(axis=2)).T
    return both_ways


def _blend(market: Market) -> Floats:
    """The mean of CHARM and gravity, in which a good stays at home as it stays in the nation.

    Goods cross a region's border more readily than the nation's, so CHARM is the least that is
    believed. Where published tables calibrate gravity, it counts twice, and may show less.
    """
    charm, home = _charm(market), _HOME / (market.openness + _LEAST_OPENNESS)
    if market.room[market.published].any():
        return (charm + 2 * _gravity(market, _calibrated(market, home))) / 3
    return np.maximum(charm, (charm + _gravity(market, home)) / 2)


def _calibrated(market: Market, home: Floats) -> Floats:
    """The factors at which gravity gives the published regions their own two-way trade.

    The median table decides, so that one port city does not. Each good's change is drawn towards
    that of all goods, as if one more table had shown that.
    """
    given = market.published
    room = market.room[given]
    shown = np.minimum(np.minimum(market.outflows, market.inflows)[given], room) + _FEW * room
    shift = np.zeros_like(home)
    for _ in range(_ROUNDS):
        modelled = _gravity(market, home * np.exp(shift))[given] + _FEW * room
        shift += np.median(np.log(divide(modelled, shown, fill=1)), axis=0)
    common, tables = np.average(shift, weights=room.sum(axis=0)), (room > 0).sum(axis=0)
    calibrated: Floats = home * np.exp((tables * shift + common) / (tables + 1))
    return calibrated


TWO_WAY_RULES: dict[str, Callable[[Market], Floats]] = {
    "blend": _blend,
    "charm": _charm,
    "slq": _slq,
    "flq": _flq,
    "balance": _balance,
}


def feasible(market: Market, two_way: Floats) -> Floats:
    """The amounts nearest to ``two_way`` that some flows between the regions can meet.

    A region trades only with the others. Where one trades more than they can match, theirs are
    raised as far as their supply and use allow; then its own is cut, unless it is published.
    """
    room = market.room * ~market.published[:, None]
    two_way = two_way.clip(0, room)

    def excess() -> Floats:
        both = market.outflows + market.inflows + 2 * two_way
        over = both - both.sum(axis=0) / 2
        return np.where(over > FLOAT_ERROR * both, over, 0)

    over = excess()
    spare = (room - two_way) * (over < over.max(axis=0))
    two_way += spare * divide(over.max(axis=0), spare.sum(axis=0)).clip(max=1)
    return (two_way - excess()).clip(min=0)
