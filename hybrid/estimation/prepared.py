"""What the methods share for one case: its linked table and its RAS stage."""

import threading

import numpy as np

from hybrid.arrays import Floats
from hybrid.compat import former_defaults
from hybrid.estimation.paper.ras_stage import RasStage, run_ras
from hybrid.estimation.paper.settings import Ras
from hybrid.estimation.trade.flows import refine_trade
from hybrid.estimation.trade.settings import Trade
from hybrid.tables.case import Case
from hybrid.tables.identities import places
from hybrid.tables.interregional import trade_coefficients
from hybrid.tables.link import link, own_supply
from hybrid.text.notes import Note


class PreparedCase:
    """A case whose foreign and interregional trade are apart, for any number of threads.

    ``combined`` says that they were published as one figure. Trials that share their RAS
    settings share one RAS stage.
    """

    def __init__(self, case: Case, *, combined: bool = False) -> None:
        self.case, self.combined = case, combined
        self._lock = threading.Lock()
        self._stage: tuple[Ras, int, RasStage] | None = None

    def ras_stage(self, settings: Ras, keep: int = 100) -> RasStage:
        """The RAS stage with at least ``keep`` iterates of history. The last one is kept."""
        with self._lock:
            if self._stage is None or self._stage[0] != settings or self._stage[1] < keep:
                self._stage = None  # free it before making the next
                keep = max(keep, 100)
                self._stage = (settings, keep, run_ras(self.case, *self.linked(), settings, keep))
            return self._stage[2]

    def linked(self) -> tuple[Floats, Floats]:
        """The intermediate flows and final demand of the linked table."""
        flows = self.case.survey
        if flows is None:  # under settings that never change, since no result records them
            settings = Trade(**former_defaults("trade"), excess="trim")
            flows = refine_trade(self.case, settings).flows
        return link(self.case, trade_coefficients(flows))

    def survey_notes(self) -> list[str]:
        """What the user should know of how the linked table is made."""
        survey = self.case.survey
        if survey is None:
            return [Note("estimate.no_survey")]
        own = np.diagonal(survey, axis1=1, axis2=2).T
        arriving, inflows = survey.sum(axis=1).T - own, self.case.stack("inflows")
        local = own_supply(self.case)
        gaps = (
            ("estimate.no_own_supply", (own == 0) & (arriving > 0) & (local > inflows / 100)),
            ("estimate.no_inflows", (arriving == 0) & (inflows > local / 10) & (inflows > 0)),
        )
        notes: list[str] = [
            Note(gap, places=places(self.case, where)) for gap, where in gaps if where.any()
        ]
        if self.case.hauls or self.case.group_flows:
            notes.append(Note("trade.facts_unread"))
        if self.case.known is not None:
            notes.append(Note("estimate.known_moves"))
        if self.case.surveys or self.case.earlier:
            notes.append(Note("estimate.one_survey"))
        return notes
