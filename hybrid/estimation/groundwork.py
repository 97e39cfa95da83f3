"""What the methods share for one case: its linked table and its RAS stage."""

import threading

import numpy as np

from hybrid.arrays import Floats
from hybrid.estimation.paper.ras_stage import RasStage, run_ras
from hybrid.estimation.paper.settings import Ras
from hybrid.estimation.trade.flows import refine_trade
from hybrid.estimation.trade.settings import Trade
from hybrid.sentences import Sentence
from hybrid.tables.case import Case
from hybrid.tables.identities import places
from hybrid.tables.interregional import trade_coefficients
from hybrid.tables.link import link, own_supply

_NO_SURVEY = Sentence(
    "Linking needs a trade.csv by sector with no suppressed cell, so the linked table starts from "
    "the method 'trade'.",
    ja="部門別で秘匿のないtrade.csvがないため、連結表は手法「trade」の結果から出発しています。",
)
_NO_OWN_SUPPLY = Sentence(
    "trade.csv has no own supply for {places}, so linking has them buy all from other regions. "
    "Add those flows, or use the method 'trade', which fills gaps.",
    ja="trade.csvに{places}の域内供給がないため、連結ではすべて他地域から購入するとみなします。"
    "その取引を追加するか、欠けた取引を補う手法「trade」を使ってください。",
)
_NO_INFLOWS = Sentence(
    "trade.csv has no inflows for {places}, so linking has them buy all from themselves. "
    "Add those flows, or use the method 'trade', which fills gaps.",
    ja="trade.csvに{places}の移入がないため、連結ではすべて域内で購入するとみなします。"
    "その取引を追加するか、欠けた取引を補う手法「trade」を使ってください。",
)
_KNOWN_MOVES = Sentence(
    "Only the method 'trade' keeps the flows in known.csv fixed.",
    ja="known.csvの取引額を固定するのは手法「trade」だけです。",
)
_ONE_SURVEY = Sentence(
    "Linking reads trade.csv alone. Only the method 'trade' uses other surveys or earlier tables.",
    ja="連結に使うのはtrade.csvだけです。他の調査や過去の表を使うのは手法「trade」だけです。",
)


class Groundwork:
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
            flows = refine_trade(self.case, Trade(**Trade.FORMERLY, excess="trim")).flows
        return link(self.case, trade_coefficients(flows))

    def survey_notes(self) -> list[str]:
        """What the user should know of how the linked table is made."""
        survey = self.case.survey
        if survey is None:
            return [_NO_SURVEY()]
        own = np.diagonal(survey, axis1=1, axis2=2).T
        arriving, inflows = survey.sum(axis=1).T - own, self.case.stack("inflows")
        local = own_supply(self.case)
        gaps = (
            (_NO_OWN_SUPPLY, (own == 0) & (arriving > 0) & (local > inflows / 100)),
            (_NO_INFLOWS, (arriving == 0) & (inflows > local / 10) & (inflows > 0)),
        )
        notes = [gap(places=places(self.case, where)) for gap, where in gaps if where.any()]
        if self.case.known is not None:
            notes.append(_KNOWN_MOVES())
        if self.case.surveys or self.case.earlier:
            notes.append(_ONE_SURVEY())
        return notes
