"""Tell foreign from interregional trade, where a region publishes the two as one figure."""

from dataclasses import replace

import numpy as np

from hybrid.arrays import Floats, Mask, divide
from hybrid.errors import InputError, listing
from hybrid.regions.prior import prior_flows
from hybrid.tables.case import Case
from hybrid.tables.fitting import fit_margins
from hybrid.tables.link import demand
from hybrid.text.wording import amount

_SWEEPS = 300
_SLACK = 0.05  # national and regional statistics never quite agree
WHOLE = 0.995
"""Regions that make this share of the nation's output are taken to be all of it."""


def combined_regions(case: Case) -> list[str]:
    """The regions whose exports or imports include their interregional trade."""
    return [name for name, t in case.tables.items() if t.exports_combined or t.imports_combined]


def share_of_nation(case: Case) -> float:
    """The regions' output over the nation's; 1 where that is not known."""
    if case.national_output is None:
        return 1.0
    return float(divide(case.stack("output").sum(), case.national_output.sum(), fill=1))


def separate_trade(case: Case) -> Case:
    """The case with every combined figure split, so that foreign trade adds up to the nation's.

    Abroad is taken as one more region, and each good's flows are spread as evenly as the totals
    allow. Since no region ships to itself, a large one then trades more of its total abroad.
    A survey then shifts the split towards the regions that it shows trading more at home.
    Regions that are short of the nation get only their share of its foreign trade.
    """
    if not (combined := combined_regions(case)):
        return case
    if case.national is None:
        raise InputError(
            f"{case.name}: {listing(combined)} give foreign and interregional trade as one figure. "
            "To split it, add national.csv with the columns sector, exports, imports."
        )
    n, tables = len(case.regions), case.tables.values()
    sells = np.array([table.exports_combined for table in tables])
    buys = np.array([table.imports_combined for table in tables])
    exports, imports = _foreign_trade(case, *case.national.T)
    sent, exported = _totals(case, "exports", "outflows", sells, exports)
    received, imported = _totals(case, "imports", "inflows", buys, imports)
    pattern = 1 - np.eye(n + 1)
    pattern[:n, n], pattern[n, :n] = sells, buys
    rows, columns = np.column_stack([sent, imported]), np.column_stack([received, exported])
    flows = fit_margins(pattern, rows, columns, _SWEEPS)
    even = flows[:, :n, :n]
    survey = _surveyed(case, even)
    outward, inward = (_survey_odds(survey.sum(axis), even.sum(axis)) for axis in (2, 1))
    outflows = _domestic(flows[:, :n, n], sent * sells, exported, outward)
    inflows = _domestic(flows[:, n, :n], received * buys, imported, inward)
    return with_split_trade(case, outflows, inflows)


def with_split_trade(case: Case, outflows: Floats, inflows: Floats) -> Case:
    """The case with these amounts (k by n) moved from its combined figures to their own columns."""
    separated = {
        region: replace(
            table,
            exports=table.exports - outflows[:, at],
            outflows=table.outflows + outflows[:, at],
            imports=table.imports - inflows[:, at],
            inflows=table.inflows + inflows[:, at],
            exports_combined=False,
            imports_combined=False,
        )
        for at, (region, table) in enumerate(case.tables.items())
    }
    return replace(case, tables=separated)


def _foreign_trade(case: Case, exports: Floats, imports: Floats) -> tuple[Floats, Floats]:
    """The regions' part of the nation's exports, by their output, and imports, by their demand."""
    if case.national_output is None or share_of_nation(case) >= WHOLE:
        return exports, imports
    made = divide(case.stack("output").sum(axis=0), case.national_output, fill=1)
    used = divide(demand(case).sum(axis=1), case.national_output - exports + imports, fill=1)
    return exports * made.clip(0, 1), imports * used.clip(0, 1)


def _surveyed(case: Case, even: Floats) -> Floats:
    """The surveyed flows between regions, k by n by n; 0 where there is no survey by good.

    One matrix for all goods is left out: its tonnes would tell of a region's mix of goods.
    """
    by_good = tuple(survey for survey in case.surveys if len(survey.goods) > 1)
    if by_good or case.full_earlier:
        return prior_flows(replace(case, surveys=by_good), even.sum(axis=2), even.sum(axis=1))
    survey = np.zeros_like(even) if case.survey is None else case.survey
    return np.where(np.eye(len(case.regions), dtype=bool), 0, survey.clip(min=0))


def _totals(
    case: Case, foreign: str, domestic: str, combined: Mask, national: Floats
) -> tuple[Floats, Floats]:
    """Each region's trade to spread (k by n), and the foreign part of the combined figures (k)."""
    abroad, at_home = case.stack(foreign).T, case.stack(domestic).T
    traded = np.where(combined, abroad, at_home).clip(min=0)
    if not combined.any():
        return traded, np.zeros_like(national)
    room, left = traded[:, combined].sum(axis=1), national - abroad[:, ~combined].sum(axis=1)
    if left.sum() > (1 + _SLACK) * room.sum() or national.sum() < 0:
        raise InputError(
            f"{case.name}: national.csv gives {amount(national.sum(), 8)} of {foreign}, but the "
            f"regions account for {amount(abroad.sum(), 8)} with their {domestic} included. Give "
            f"the {foreign} of the case's regions together, as positive amounts in the tables' "
            "unit."
        )
    return traded, left.clip(0, room)


def _survey_odds(surveyed: Floats, even: Floats) -> Floats:
    """A factor on the odds that each region's trade in a good is interregional, k by n.

    It is the root of the region's share in the survey over its share in the even spread: halfway
    between the two, in logs. Where the survey has nothing, the figure for all goods stands in.
    """
    surveyed = surveyed * divide(even.sum(axis=1), surveyed.sum(axis=1))[:, None]
    overall = divide(surveyed.sum(axis=0), (even * (surveyed > 0)).sum(axis=0), fill=1)
    ratio: Floats = np.where(surveyed > 0, divide(surveyed, even, fill=1), overall)
    return np.sqrt(np.clip(ratio, 1e-2, 1e2))


def _domestic(abroad: Floats, combined: Floats, foreign_total: Floats, odds: Floats) -> Floats:
    """The interregional part of each combined figure; the foreign parts meet their total."""
    share = divide(abroad, combined).clip(1e-6, 1 - 1e-6)
    totals = np.column_stack([foreign_total, (combined.sum(axis=1) - foreign_total).clip(min=0)])
    pattern = np.stack([share, odds * (1 - share)], axis=2)
    return fit_margins(pattern, combined, totals, _SWEEPS)[:, :, 1]
