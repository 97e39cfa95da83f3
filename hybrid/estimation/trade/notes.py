"""What the method ``trade`` tells its user: what it changed, and how wrong it may be."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from hybrid.errors import listing
from hybrid.estimation.result import Estimate, changed_shares
from hybrid.estimation.trade.flows import Refined
from hybrid.estimation.trade.pattern import Pattern
from hybrid.estimation.trade.settings import Trade
from hybrid.sentences import Sentence
from hybrid.tables.case import Case
from hybrid.tables.identities import places
from hybrid.tables.interregional import trade_coefficients
from hybrid.text.wording import percent

_AGREED = Sentence(
    "Every region's own table is kept, and the regions' outflows and inflows already agreed.",
    ja="各地域の表はそのまま保たれています。移出と移入は、もともと地域間で一致していました。",
)
_RECONCILED = Sentence(
    "Every region's own table is kept, but {share} of their outflows and inflows had to change for "
    "the two to agree, most in {goods}; discrepancy.csv lists the changes.",
    ja="各地域の表は保たれていますが、移出と移入を一致させるため、その{share}を調整しました。"
    "調整が大きいのは{goods}で、内訳はdiscrepancy.csvにあります。",
)
_ERRORS = Sentence(
    "In tests on real tables, estimates from {information} were {trade} off in the flows between "
    "regions and {spillover} in the effects on other regions; {advice} would help most.",
    ja="{information}から実在の表を推計した検証では、地域間の取引額に{trade}、他地域への波及効果に"
    "{spillover}の誤差がありました。精度の向上に最も役立つのは、{advice}です。",
)
_ERRORS_OF_TWO = Sentence(
    "In tests on real tables of two regions, whose own figures fix the flows between them, the "
    "effects on the other region were {spillover} off; {advice} would help most.",
    ja="地域間の取引額が各地域の表から決まる2地域の場合、実在の表での検証では、他地域への波及効果に"
    "{spillover}の誤差がありました。精度の向上に最も役立つのは、{advice}です。",
)
_ROUGH_TOTALS = Sentence(
    "Those tests had every region's true outflows and inflows, so expect larger errors here.",
    ja="この検証では各地域の正しい移出入額を使っているため、今回の誤差はそれより大きいと見込まれます。",
)
_RANGE = Sentence("{low:d}% to {high:d}%", ja="{low}～{high}%")

_CHECKING = Sentence(
    "finding out the flows in flows_to_check.csv, and giving them in known.csv,",
    ja="flows_to_check.csvに挙げた取引額を調べてknown.csvに記入すること",
)
_A_SURVEY = Sentence("a survey of shipments between the regions", ja="地域間の出荷・物流の調査")
_AN_EARLIER_TABLE = Sentence("an earlier interregional table", ja="過去の地域間産業連関表")
_A_NEWER_TABLE = Sentence("a newer interregional table", ja="より新しい地域間産業連関表")
_PUBLISHED_TABLES = Sentence(
    "published tables for the estimated regions", ja="推計で補った地域について公表された表"
)
_SEPARATE_COLUMNS = Sentence(
    "tables that give foreign and interregional trade apart", ja="輸出入と移出入を分けた表"
)

_FOLLOWS = Sentence("Who ships to whom follows {base}.", ja="取引相手の構成は、{base}によります。")
_FOLLOWS_RECORDS = Sentence(
    "Who ships to whom follows {sources} for {covered:,} of {goods:,} goods, with a weight of "
    "{weight:.2f} ({how}); the rest comes from {base}.",
    ja="取引相手の構成は、{goods}品目中{covered}品目について{sources}に重み{weight}（{how}）で従い、"
    "残りは{base}によります。",
)
_THE_SURVEY = Sentence("the survey", ja="調査")
_THE_SURVEYS = Sentence("the {count:d} surveys", ja="{count}件の調査")
_THE_EARLIER = Sentence("the earlier table", ja="過去の表")
_WITH_THE_EARLIER = Sentence("the earlier table and {surveys}", ja="過去の表と{surveys}")
_DISTANCE = Sentence("distance (decay {decay:.2f}, {how})", ja="距離（減衰{decay}、{how}）")
_EVEN = Sentence("the regions' totals alone", ja="各地域の移出入額のみ")
_AS_SET = Sentence("as set", ja="指定値")
_DEFAULT = Sentence("the default", ja="既定値")
_FITTED = Sentence("fitted to the survey", ja="調査から推定")
_MEASURED = Sentence("from its measured noise", ja="誤差の大きさから算定")
_EXACT = Sentence(
    "For {goods} the survey already meets the totals, and is taken as it is.",
    ja="{goods}は調査が移出入額と一致しているため、調査をそのまま使いました。",
)
_TOO_FEW = Sentence(
    "The survey holds too few routes to show a pattern, as when it has one region's own shipments "
    "alone. If they are in the tables' unit and year, give them in known.csv.",
    ja="調査に含まれる地域の組が少なく（一地域の出入りだけの場合など）、取引相手の構成は読み取れません。"
    "表と同じ単位・年の値であれば、known.csvに記入してください。",
)
_KNOWN = Sentence(
    "The known flows between regions ({count:,}) stay fixed.",
    ja="地域間の取引のうち{count}件は既知の値に固定しています。",
)
_TRIMMED = Sentence(
    "The excess was trimmed, and counts as the region's supply to itself.",
    ja="超過分は削り、その地域の域内供給とみなしました。",
)
_NEGATIVE_OWN = Sentence(
    "Inflows exceed the region's own demand for {places}, so its supply to itself is negative "
    "there. Keeping the tables as published keeps those negative cells.",
    ja="{places}では移入が域内需要を上回るため、域内供給が負になります。"
    "公表された表を保つため、負のセルはそのまま残しています。",
)


class Measured(NamedTuple):
    """The least and the greatest error on real tables, in percent, with one kind of information."""

    information: Sentence
    trade: tuple[int, int]
    spillover: tuple[int, int]
    advice: Sentence


# `python benchmarks/accuracy.py known` measures these, and a test holds them to it.
MEASURED = {
    "earlier": Measured(_AN_EARLIER_TABLE, (13, 27), (10, 27), _CHECKING),
    "survey": Measured(
        Sentence("an older survey of each good", ja="品目別の過去の調査"),
        (13, 36),
        (12, 29),
        _CHECKING,
    ),
    "all goods": Measured(
        Sentence("one survey of all goods together", ja="全品目合計の調査"),
        (16, 37),
        (13, 33),
        _CHECKING,
    ),
    "locations": Measured(
        Sentence("locations alone", ja="位置情報のみ"), (25, 67), (20, 60), _A_SURVEY
    ),
    "nothing": Measured(_EVEN, (26, 74), (27, 75), _A_SURVEY),
    "two regions": Measured(_EVEN, (0, 0), (8, 17), _AN_EARLIER_TABLE),
}


def trade_notes(
    case: Case, refined: Refined, gaps: pd.DataFrame, settings: Trade, *, combined: bool
) -> list[str]:
    """The notes of an estimate, the weightiest first. ``gaps`` is its table ``discrepancy``."""
    notes = [_kept(gaps)]
    if len(case.regions) > 1:
        notes.append(_accuracy(case, refined.pattern, combined))
    if len(case.regions) > 2:
        notes += _sources(case, refined.pattern, settings)
    if known := int(refined.known.sum()):
        notes.append(_KNOWN(count=known))
    notes += [f"{excess} {_TRIMMED()}" for excess in refined.totals.excess]
    own = np.diagonal(trade_coefficients(refined.flows), axis1=1, axis2=2).T
    if (own < 0).any():
        notes.append(_NEGATIVE_OWN(places=places(case, own < 0)))
    return notes


def headlines(estimate: Estimate) -> list[str]:
    """The notes to read first: how much trade was reconciled, and how wrong the table may be."""
    leads = (_AGREED, _RECONCILED, _ERRORS, _ERRORS_OF_TWO)
    openings = tuple(sentence.english.partition("{")[0] for sentence in leads)
    return [note for note in estimate.notes if note.startswith(openings)]


def _kept(gaps: pd.DataFrame) -> str:
    shares = changed_shares(gaps)
    if (share := shares.sum()) < 1e-6:
        return _AGREED()
    worst = shares.nlargest(3)
    return _RECONCILED(share=percent(share), goods=listing(worst.index[worst > 0]))


def _information(case: Case, pattern: Pattern) -> str:
    """The best kind of information that speaks for at least half of the trade."""
    value = case.stack("inflows").clip(min=0).sum(axis=0)
    if len(case.regions) == 2:
        return "two regions"
    if pattern.surveyed and value @ (pattern.own.weight > 0) > value.sum() / 2:
        return "survey" if case.earlier is None else "earlier"
    if pattern.surveyed and pattern.lasting and value @ pattern.covered > value.sum() / 2:
        return "all goods"
    return "nothing" if pattern.decay is None else "locations"


def _accuracy(case: Case, pattern: Pattern, combined: bool) -> str:
    kind = _information(case, pattern)
    information, trade, spillover, advice = MEASURED[kind]
    if rough := bool(case.estimated or combined):
        advice = _PUBLISHED_TABLES if case.estimated else _SEPARATE_COLUMNS
    elif kind == "two regions" or pattern.exact.all():  # only the buyers' sources are left open
        advice = _AN_EARLIER_TABLE if case.earlier is None else _A_NEWER_TABLE
    sentence = (_ERRORS_OF_TWO if kind == "two regions" else _ERRORS)(
        information=information(),
        trade=_RANGE(low=trade[0], high=trade[1]),
        spillover=_RANGE(low=spillover[0], high=spillover[1]),
        advice=advice(),
    )
    return f"{sentence} {_ROUGH_TOTALS()}" if rough else sentence


def _sources(case: Case, pattern: Pattern, settings: Trade) -> Iterator[str]:
    base = _EVEN()
    if pattern.decay is not None:
        how = _FITTED if pattern.decay_fitted else _DEFAULT if settings.decay is None else _AS_SET
        base = _DISTANCE(decay=pattern.decay, how=how())
    if not pattern.surveyed:
        yield _FOLLOWS(base=base) + f" {_TOO_FEW()}" * bool(pattern.covered.any())
        return
    count = len(case.all_surveys)
    sources = _THE_SURVEYS(count=count) if count > 1 else _THE_SURVEY()
    if case.earlier is not None:
        sources = _WITH_THE_EARLIER(surveys=sources) if count else _THE_EARLIER()
    weights = pattern.own.weight if pattern.own.weight.any() else pattern.shared.weight
    yield _FOLLOWS_RECORDS(
        sources=sources,
        covered=pattern.covered.sum(),
        goods=len(case.sectors),
        weight=weights[pattern.covered].mean(),
        how=(_MEASURED if settings.survey_weight == "auto" else _AS_SET)(),
        base=base,
    )
    if pattern.exact.any():
        yield _EXACT(goods=listing(np.array(case.sectors)[pattern.exact], 4))
