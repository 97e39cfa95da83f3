"""Each good's flows between regions, balanced to the totals in the regions' own tables."""

from typing import NamedTuple

import numpy as np

from hybrid.arrays import Floats, Mask
from hybrid.balancing.api import balance
from hybrid.balancing.feasibility.conflicts import ConflictError
from hybrid.errors import ConvergenceError, InfeasibleError, listing
from hybrid.estimation.trade.pattern import Pattern, trade_pattern
from hybrid.estimation.trade.settings import Trade
from hybrid.estimation.trade.totals import TradeTotals, trade_totals
from hybrid.tables.case import Case
from hybrid.tables.link import demand
from hybrid.text.wording import amount


class Refined(NamedTuple):
    """Balanced flows (k by n by n), and what they were made from."""

    flows: Floats
    pattern: Pattern
    totals: TradeTotals

    @property
    def known(self) -> Mask:
        """The flows between regions that were held fixed."""
        return ~self.totals.open & ~np.eye(self.flows.shape[1], dtype=bool)


def refine_trade(case: Case, settings: Trade) -> Refined:
    """The flows nearest to the likely pattern that meet each region's outflows and inflows."""
    totals, pattern = trade_totals(case, settings), trade_pattern(case, settings)
    return Refined(_balanced_flows(case, pattern.weights, totals), pattern, totals)


def _balanced_flows(case: Case, weights: Floats, totals: TradeTotals) -> Floats:
    """Each good's ``weights`` brought to its totals, with own supply on the diagonal."""
    flows, regions = totals.fixed.copy(), case.regions
    for good, sector in enumerate(case.sectors):
        if totals.sent[good].any() and totals.received[good].any():
            try:
                flows[good] += balance(
                    weights[good] * totals.open[good],
                    totals.sent[good],
                    totals.received[good],
                    tolerance=1e-12,
                    rounding_gap=1e-3,
                    labels=(regions, regions),
                ).table
            except (InfeasibleError, ConvergenceError) as error:
                if isinstance(error, ConflictError) and case.known is not None:
                    raise InfeasibleError(
                        f"{case.name}: the known flows of '{sector}' leave no way to meet the "
                        f"outflows of {listing(error.rows) or 'the others'} and the inflows of "
                        f"{listing(error.columns) or 'the others'}, by {amount(error.amount)}. "
                        "Correct known.csv, or leave some of its lines out."
                    ) from error
                kind = InfeasibleError if isinstance(error, InfeasibleError) else ConvergenceError
                raise kind(
                    f"{case.name}: the trade in '{sector}' cannot be balanced (rows are origins "
                    f"and columns destinations; known flows are taken out). {error}"
                ) from error
    own = np.arange(len(regions))
    flows[:, own, own] = demand(case) - flows.sum(axis=1)
    return flows
