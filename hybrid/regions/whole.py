"""An estimate links regions that make up a nation, so make sure that they do."""

import numpy as np

from hybrid.errors import InputError, listing
from hybrid.regions.separate import WHOLE, combined_regions, separate_trade, share_of_nation
from hybrid.sentences import Sentence
from hybrid.tables.case import Case
from hybrid.wording import percent

_PLAINLY_SHORT = 0.8  # of the nation's output; other years or sources seldom differ by as much
_TRADING = 0.01  # of a lone region's output; less is what merging a whole nation may leave over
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
    if strict and len(case.regions) == 1 and (combined or _trades(case)):
        raise InputError(
            f"{case.name}: '{case.regions[0]}' is the only region, so its outflows and inflows "
            f"have nowhere to go. {_REMEDY} For effects within it alone, give its table to: "
            "hybrid impact"
        )
    return separate_trade(case), notes


def _trades(case: Case) -> bool:
    trade = max(np.abs(case.stack(name)).sum() for name in ("outflows", "inflows"))
    return bool(trade > _TRADING * np.abs(case.stack("output")).sum())
