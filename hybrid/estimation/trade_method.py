"""The method ``trade``, as a registered piece."""

import time

from hybrid.estimation.groundwork import Groundwork
from hybrid.estimation.intervals import intervals
from hybrid.estimation.table_method import Solved, TableMethod, estimator
from hybrid.estimation.trade import refine_trade
from hybrid.estimation.trade_pattern import pattern_sources
from hybrid.estimation.trade_settings import Trade
from hybrid.estimation.trade_totals import trade_totals
from hybrid.progress import Progress
from hybrid.tables.case import Case
from hybrid.tables.interregional import trade_coefficients
from hybrid.tables.link import link


@estimator("trade")
class BalancedTrade(TableMethod):
    """Balance each good's flows between the regions, then link. Every regional table is kept."""

    trade: Trade

    def check(self, case: Case) -> None:
        trade_totals(case, self.trade)
        pattern_sources(case, self.trade)

    def solve(self, work: Groundwork, seed: int, progress: Progress | None) -> Solved:
        start = time.perf_counter()
        refined = refine_trade(work.case, self.trade)
        details = {"discrepancy": refined.discrepancy}
        if self.trade.draws:
            details |= intervals(work.case, refined, self.trade, seed, progress)
            refined.notes.append(
                "The intervals reflect the survey's noise alone. They leave out that a region's "
                "buyers differ in their sources, so those of the multipliers are too narrow."
            )
        return Solved(
            *link(work.case, trade_coefficients(refined.flows)),
            seconds=time.perf_counter() - start,
            notes=refined.notes,
            details=details,
            seed=seed if self.trade.draws else None,
            converged=True,  # it raises an error where it falls short
        )
