"""The method ``trade``, as a registered piece."""

import time

from hybrid.estimation.prepared import PreparedCase
from hybrid.estimation.table_method import Solved, TableMethod, estimator
from hybrid.estimation.trade.buyers import linked
from hybrid.estimation.trade.flows import Refined, refine_trade
from hybrid.estimation.trade.notes import trade_notes
from hybrid.estimation.trade.pattern import pattern_sources
from hybrid.estimation.trade.settings import Trade
from hybrid.estimation.trade.totals import discrepancy, trade_totals
from hybrid.estimation.uncertainty.intervals import intervals
from hybrid.estimation.uncertainty.noise import (
    flows_to_check,
    group_tables,
    guessed_trade,
    known_flows,
    noise_table,
)
from hybrid.progress import Progress
from hybrid.tables.case import Case
from hybrid.tables.link import assemble


@estimator("trade")
class BalancedTrade(TableMethod):
    """Balance each good's flows between the regions, then link. Every regional table is kept."""

    trade: Trade

    def check(self, case: Case) -> None:
        if case.known is not None or case.group_flows or case.hauls:
            refine_trade(case, self.trade)  # only balancing shows whether the facts can be met
        trade_totals(case, self.trade)
        pattern_sources(case, self.trade)

    def solve(self, work: PreparedCase, seed: int, progress: Progress | None) -> Solved:
        start = time.perf_counter()
        return self._linked(work, refine_trade(work.case, self.trade), seed, progress, start)

    def _linked(
        self,
        work: PreparedCase,
        refined: Refined,
        seed: int,
        progress: Progress | None,
        start: float,
    ) -> Solved:
        """The table of some balanced flows, with its notes and details."""
        case, settings = work.case, self.trade
        details = {
            "discrepancy": discrepancy(case, refined.flows),
            "flows_to_check": flows_to_check(case, refined),
            "noise": noise_table(case, refined, settings.noise),
        }
        if case.known is not None:
            details["known_flows"] = known_flows(case, refined)
        if case.group_flows:
            details |= group_tables(case)
        if refined.hauls:
            details["hauls"] = refined.hauls.table
        if case.guessed.any():
            details["guessed_trade"] = guessed_trade(case)
        notes = trade_notes(case, refined, details["discrepancy"], settings, combined=work.combined)
        cells = linked(case, refined.flows, refined.pattern.lasting)
        if settings.draws:
            details |= intervals(assemble(case, *cells), details, settings, seed, progress)
        return Solved(
            *cells,
            seconds=time.perf_counter() - start,
            notes=notes,
            details=details,
            seed=seed if settings.draws else None,
            converged=True,  # it raises an error where it falls short
        )
