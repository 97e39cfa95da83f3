"""An estimate links regions that make up a nation, so make sure that they do."""

from itertools import compress

import numpy as np

from hybrid.arrays import Floats, divide
from hybrid.errors import InputError, listing
from hybrid.regions.giving_way import given_way
from hybrid.regions.separate import WHOLE, combined_regions, separate_trade, share_of_nation
from hybrid.sentences import Sentence
from hybrid.tables.case import Case
from hybrid.text.wording import percent

_PLAINLY_SHORT = 0.8  # of the nation's output; other years or sources seldom differ by as much
_TRADING = 0.01  # of a lone region's output; less is what merging a whole nation may leave over
_DUST = 1e-9
_REMEDY = (
    "Add the rest of the nation as one more region: hybrid import FILES --national FILE --rest "
    "NAME --out CASE (in Python, hybrid.add_rest)."
)

_SHORT = Sentence(
    "The regions make {share} of the nation's output. If one is missing, its trade is being "
    "shared among the others; add it with --rest.",
    ja="各地域の生産額の合計は全国の{share}です。欠けている地域があれば、その地域との交易は"
    "他の地域に振り分けられています。--rest で追加してください。",
)
_SPLIT = Sentence(
    "The foreign and interregional trade of {regions} was split by the national totals. Flows "
    "between regions are much less certain for it.",
    ja="{regions}の移輸出・移輸入は、全国の輸出入額をもとに輸出入と移出入に分けました。"
    "その分、地域間交易の推計はかなり不確かになります。",
)
_OWN_SHARE = Sentence(
    "They were given only their share of the nation's exports and imports.",
    ja="輸出入は、全国の額のうち各地域の構成比に見合う分だけを割り当てました。",
)
_CUT_OFF = Sentence(
    "The tables show no trade between {regions} and the other regions, so no effect spreads there "
    "or from there. If that trade is inside their exports and imports, head those columns "
    "exports_and_outflows and imports_and_inflows in the case, and delete outflows and inflows.",
    ja="{regions}の表には他地域との移出入がないため、他地域との間に波及効果は生じません。"
    "移出入が輸出入に含まれている場合は、ケースの表でその列名を exports_and_outflows と "
    "imports_and_inflows に変え、outflows と inflows の列を削除してください。",
)


def whole_nation(case: Case, *, strict: bool = True) -> tuple[Case, list[str]]:
    """The case ready to link, with combined trade split, and sentences on what that took.

    Regions that are plainly not a whole nation are refused, since their trade with the missing
    part would vanish. Without ``strict`` they pass, as they did when format 1 was stored.
    """
    share, combined = share_of_nation(case), combined_regions(case)
    if strict and share < _PLAINLY_SHORT:
        raise InputError(
            f"{case.name}: the output of {listing(case.regions, 4)} is only {percent(share)} of "
            f"the nation's, so trade with the rest of it would be lost. {_REMEDY}"
        )
    notes = [_SHORT(share=percent(share))] if share < WHOLE else []
    if combined:
        notes.append(_SPLIT(regions=listing(combined)) + f" {_OWN_SHARE()}" * (share < WHOLE))
    if strict and len(case.regions) == 1 and (combined or _trading(case)[0] > _TRADING):
        raise InputError(
            f"{case.name}: '{case.regions[0]}' is the only region, so its outflows and inflows "
            f"have nowhere to go. {_REMEDY} For effects within it alone, give its table to: "
            "hybrid impact"
        )
    return given_way(separate_trade(case)), [*notes, *cut_off(case)]


def cut_off(case: Case) -> list[str]:
    """A sentence on the regions that show no trade with the others, if there are any."""
    spared = [*combined_regions(case), case.rest]
    names = [name for name in compress(case.regions, _trading(case) < _DUST) if name not in spared]
    return [_CUT_OFF(regions=listing(names, 4))] if names and len(case.regions) > 1 else []


def _trading(case: Case) -> Floats:
    """The larger of each region's outflows and inflows, over its output."""
    sent, received, made = (
        np.abs(case.stack(name)).sum(axis=1) for name in ("outflows", "inflows", "output")
    )
    return divide(np.maximum(sent, received), made, fill=1)
