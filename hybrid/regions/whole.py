"""An estimate links regions that make up a nation, so make sure that they do."""

from itertools import compress

import numpy as np

from hybrid.arrays import Floats, divide
from hybrid.errors import InputError, listing
from hybrid.regions.group_flows import reconcile_with_group_flows, reconcile_with_groups
from hybrid.regions.known_flows import reconcile_with_known
from hybrid.regions.separate import WHOLE, combined_regions, separate_trade, share_of_nation
from hybrid.tables.case import Case
from hybrid.text.notes import Note, joined
from hybrid.text.wording import percent

_PLAINLY_SHORT = 0.8  # of the nation's output; other years or sources seldom differ by as much
_TRADING = 0.01  # of a lone region's output; less is what merging a whole nation may leave over
_FLOAT_ERROR = 1e-9
_REMEDY = (
    "Add the rest of the nation as one more region: hybrid import FILES --national FILE --rest "
    "NAME --out CASE (in Python, hybrid.add_rest)."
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
    notes: list[str] = [Note("regions.short", share=percent(share))] if share < WHOLE else []
    if combined:
        own_share = Note("regions.own_share") if share < WHOLE else None
        notes.append(joined(Note("regions.whole_split", regions=listing(combined)), own_share))
    if strict and len(case.regions) == 1 and (combined or _trading(case)[0] > _TRADING):
        raise InputError(
            f"{case.name}: '{case.regions[0]}' is the only region, so its outflows and inflows "
            f"have nowhere to go. {_REMEDY} For effects within it alone, give its table to: "
            "hybrid impact"
        )
    notes += cut_off(case)
    case = reconcile_with_known(reconcile_with_groups(separate_trade(case)))
    case, gave_way = reconcile_with_group_flows(case)
    return case, notes + gave_way


def cut_off(case: Case) -> list[str]:
    """A sentence on the regions that show no trade with the others, if there are any."""
    spared = [*combined_regions(case), case.rest]
    closed = compress(case.regions, _trading(case) < _FLOAT_ERROR)
    names = [name for name in closed if name not in spared]
    if names and len(case.regions) > 1:
        return [Note("regions.cut_off", regions=listing(names, 4))]
    return []


def _trading(case: Case) -> Floats:
    """The larger of each region's outflows and inflows, over its output."""
    sent, received, made = (
        np.abs(case.stack(name)).sum(axis=1) for name in ("outflows", "inflows", "output")
    )
    return divide(np.maximum(sent, received), made, fill=1)
