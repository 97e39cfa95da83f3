"""Each good's flows between regions, balanced to the totals in the regions' own tables."""

from typing import NamedTuple

import numpy as np

from hybrid.arrays import Floats, Mask
from hybrid.estimation.trade.goods import Good, goods_of
from hybrid.estimation.trade.hauls import HaulFit, fit_hauls
from hybrid.estimation.trade.pattern import Pattern, trade_pattern
from hybrid.estimation.trade.settings import Trade
from hybrid.estimation.trade.totals import TradeTotals, trade_totals
from hybrid.tables.case import Case
from hybrid.tables.link import demand


class Refined(NamedTuple):
    """Balanced flows (k by n by n), and what they were made from."""

    flows: Floats
    pattern: Pattern
    totals: TradeTotals
    goods: list[Good]
    hauls: HaulFit | None

    @property
    def known(self) -> Mask:
        """The flows between regions that were held fixed."""
        return ~self.totals.open & ~np.eye(self.flows.shape[1], dtype=bool)


def refine_trade(case: Case, settings: Trade) -> Refined:
    """The flows nearest to the likely pattern that meet each region's outflows and inflows."""
    totals, pattern = trade_totals(case, settings), trade_pattern(case, settings)
    goods, hauls = goods_of(case, totals), None
    free = np.array([good.balanced(one) for good, one in zip(goods, pattern.weights, strict=True)])
    if case.hauls and len(case.regions) > 2:  # between two, the totals fix every flow
        free, hauls = fit_hauls(case, goods, free, pattern, settings.haul_error)
    return Refined(with_own_supply(case, totals.fixed + free), pattern, totals, goods, hauls)


def with_own_supply(case: Case, between: Floats) -> Floats:
    """Flows between regions, with the rest of each region's demand on the diagonal."""
    flows, own = between.copy(), np.arange(len(case.regions))
    flows[:, own, own] = demand(case) - between.sum(axis=1)
    return flows
