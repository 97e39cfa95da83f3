"""The sums that one good's flows must meet: the regions' totals, and flows between groups."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hybrid.arrays import Floats, Mask
from hybrid.balancing.api import balance
from hybrid.balancing.feasibility.conflicts import ConflictError
from hybrid.errors import ConvergenceError, InfeasibleError, listing
from hybrid.estimation.trade.totals import ROUNDING, TradeTotals
from hybrid.regions.group_flows import ROUGH_FIGURES, GroupSum, group_members, without_own_supply
from hybrid.tables.case import Case
from hybrid.tables.fitting import ROUND_SWEEPS, fit_blocks, fit_margins
from hybrid.tables.link import own_supply
from hybrid.text.wording import amount

_ROUNDS, _MOST_BATCHES = 10, 50  # rounds of scaling to a batch
_SETTLED = 1e-9  # of a good's trade
_BLOCK_ROUNDING = 0.005  # likewise: the miss that sums printed to three digits can leave


@dataclass(frozen=True, eq=False)
class Good:
    """One good of a case. ``fixed`` holds its known flows; all else concerns the ``open`` ones."""

    case: Case
    sector: str
    fixed: Floats
    open: Mask
    sent: Floats
    received: Floats
    blocks: list[GroupSum]

    @property
    def traded(self) -> bool:
        """Whether anything is left to ship."""
        return bool(self.sent.any() and self.received.any())

    def balanced(self, weights: Floats) -> Floats:
        """The open flows nearest to ``weights`` (n by n) that meet every sum."""
        if not self.traded:
            return np.zeros(weights.shape)
        weights = weights * self.open
        if self.blocks:
            weights = self._scaled_to_blocks(weights)
        try:
            flows: Floats = balance(
                weights,
                self.sent,
                self.received,
                tolerance=1e-12,
                rounding_gap=ROUNDING,
                labels=(self.case.regions, self.case.regions),
            ).table
        except (InfeasibleError, ConvergenceError) as error:
            raise self._explained(error) from error
        self._require_blocks(flows)
        return flows

    def nearly_balanced(self, weights: Floats, rounds: int) -> Floats:
        """The same for many ``weights`` at once, by ``rounds`` of scaling to each sum in turn."""
        sent, received = (np.tile(one, (len(weights), 1)) for one in (self.sent, self.received))
        if not self.blocks:
            return fit_margins(weights, sent, received, rounds * ROUND_SWEEPS)
        return fit_blocks(weights, sent, received, *self._block_arrays, rounds)

    @cached_property
    def _block_arrays(self) -> tuple[Floats, Floats]:
        cells = np.array([block.cells.ravel() for block in self.blocks], dtype=float)
        return cells, np.array([block.total for block in self.blocks])

    def _scaled_to_blocks(self, weights: Floats) -> Floats:
        """Published sums are rounded and so conflict a little; the regions' totals then prevail."""
        start = scaled = fit_margins(weights, self.sent[None], self.received[None], ROUND_SWEEPS)
        for _ in range(_MOST_BATCHES):
            before, scaled = scaled, self.nearly_balanced(scaled, _ROUNDS)
            if np.abs(scaled - before).sum() < _SETTLED * self.sent.sum():
                break
        return np.asarray(scaled[0] + _SETTLED * start[0])

    def _require_blocks(self, flows: Floats) -> None:
        misses = [flows[block.cells].sum() - block.total for block in self.blocks]
        if np.abs(misses).max(initial=0) > _BLOCK_ROUNDING * self.sent.sum():
            worst = int(np.abs(misses).argmax())
            raise InfeasibleError(
                f"{self.case.name}: the known flows of '{self.sector}' between groups cannot be "
                f"met together with the regions' outflows and inflows. That "
                f"{self.blocks[worst].name} is furthest off: the nearest table has "
                f"{amount(abs(misses[worst]))} {'more' if misses[worst] > 0 else 'less'}. "
                f"{ROUGH_FIGURES}"
            )

    def _explained(self, error: Exception) -> Exception:
        name = self.case.name
        if isinstance(error, ConflictError) and self.case.known is not None:
            return InfeasibleError(
                f"{name}: the known flows of '{self.sector}' leave no way to meet the outflows of "
                f"{listing(error.rows) or 'the others'} and the inflows of "
                f"{listing(error.columns) or 'the others'}, by {amount(error.amount)}. "
                "Correct known.csv, or leave some of its lines out."
            )
        kind = InfeasibleError if isinstance(error, InfeasibleError) else ConvergenceError
        return kind(
            f"{name}: the trade in '{self.sector}' cannot be balanced (rows are origins and "
            f"columns destinations; known flows are taken out). {error}"
        )


def goods_of(case: Case, totals: TradeTotals) -> list[Good]:
    """Each good's sums. A flow between groups counts for what the known flows leave of it."""
    blocks: defaultdict[str, list[GroupSum]] = defaultdict(list)
    home = np.zeros(totals.sent.shape) if without_own_supply(case) else own_supply(case).T
    members = group_members(case)
    for (sector, origin, destination), value in case.group_flows.items():
        at, cells = case.sectors.index(sector), np.outer(members[origin], members[destination])
        settled = totals.fixed[at][cells].sum() + home[at] @ cells.diagonal()
        cells &= totals.open[at]
        room = min(totals.sent[at] @ cells.any(axis=1), totals.received[at] @ cells.any(axis=0))
        slack = max(ROUNDING * value, _BLOCK_ROUNDING * totals.sent[at].sum())
        if not settled - slack <= value <= settled + room + slack:
            raise InfeasibleError(
                f"{case.name}: the known flow of '{sector}' from '{origin}' to '{destination}' is "
                f"{amount(value, 8)}, but the regions' tables and the other known flows allow only "
                f"{amount(settled, 8)} to {amount(settled + room, 8)}. {ROUGH_FIGURES}"
            )
        if room > 0:
            left = float(np.clip(value - settled, 0, room))
            blocks[sector].append(GroupSum(cells, left, f"from '{origin}' to '{destination}'"))
    parts = zip(case.sectors, totals.fixed, totals.open, totals.sent, totals.received, strict=True)
    return [Good(case, *part, blocks[part[0]]) for part in parts]
