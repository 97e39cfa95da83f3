"""A first guess at who ships to whom, for the steps that come before any estimate."""

from dataclasses import replace

import numpy as np

from hybrid.arrays import Floats, Mask, divide
from hybrid.tables.case import Case
from hybrid.tables.geography import case_distances, nearness
from hybrid.tables.survey import Survey, is_money

_TRACE = 1e-12  # of gravity: it lets a region trade where the surveys saw nothing at all
_LIKE_LEVEL = 5  # times; ten years' growth and a survey's partial coverage stay within it
_LEAST_TIE = 0.01  # no freight on a route does not mean no trade
FREIGHT_WEIGHT, FREIGHT_FOR_DISTANCE = 0.15, 0.3
"""The weight of freight's ties, and what it gains where they must stand in for distances. Both
rest on one table, japan-9x12, where more than 0.3 beside distances does harm."""
_EARLIER = "the earlier table"


def prior_flows(case: Case, sent: Floats, received: Floats, *, guess_units: bool = False) -> Floats:
    """Weights for the flows between regions, k by n by n, from all that the case knows of them.

    Gravity between the sizes ``sent`` and ``received`` (k by n) gives way to the surveys and the
    earlier table wherever they speak. Of several, the one with narrower goods counts for more.
    A survey in tonnes has little say; with ``guess_units``, so has one that looks like it.
    """
    k, n = sent.shape
    gravity = sent[:, :, None] * received[:, None, :] * nearness(case_distances(case), n)
    gravity *= divide(received.sum(axis=1), gravity.sum(axis=(1, 2)))[:, None, None]
    ties, weight = np.zeros_like(gravity), np.zeros(k)
    for survey in recorded_flows(case):
        flows, covers = survey.flows, survey.covers
        seen = ~np.isnan(flows) & ~np.eye(n, dtype=bool)
        observed = np.where(seen, flows, 0).clip(min=0)
        expected = np.tensordot(covers, gravity, 1) * seen
        totals = observed.sum(axis=(1, 2))
        observed *= divide(expected.sum(axis=(1, 2)), totals)[:, None, None]
        says = covers.T * (totals > 0) / covers.sum(axis=1)
        ratios = divide(observed, expected, fill=1)
        if (survey.unit or guess_units) and not in_money(case, survey):
            power = FREIGHT_WEIGHT + (FREIGHT_FOR_DISTANCE if case_distances(case) is None else 0)
            ratios, says = ratios.clip(min=_LEAST_TIE) ** power, says * power
        ties += np.tensordot(says, ratios, 1)
        weight += says.sum(axis=1)
    return gravity * (divide(ties, weight[:, None, None], fill=1) + _TRACE)


def open_trade(case: Case) -> tuple[Floats, Floats, Floats, Floats]:
    """The known flows between regions and 1 on the other routes, both k by n by n; and what the
    known flows leave of each region's outflows and of its inflows, both k by n."""
    between = 1 - np.eye(len(case.regions))
    known = np.full((len(case.sectors), *between.shape), np.nan)
    known = known if case.known is None else case.known
    fixed = np.nan_to_num(known) * between
    sent = np.maximum(case.stack("outflows").T - fixed.sum(axis=2), 0)
    received = np.maximum(case.stack("inflows").T - fixed.sum(axis=1), 0)
    return fixed, between * np.isnan(known), sent, received


def recorded_flows(case: Case, *, as_given: bool = False) -> list[Survey]:
    """Each survey, and the flows of a full earlier table as one more.

    Unless ``as_given``, the routes that a survey plainly leaves out are NaN.
    """
    sources = []
    for survey in case.all_surveys:
        left_out = np.False_ if as_given else _left_out(case, survey.flows)
        flows = np.where(left_out, np.nan, survey.flows) if left_out.any() else survey.flows
        sources.append(replace(survey, flows=flows))
    if earlier := case.full_earlier:
        own = np.eye(len(case.sectors), dtype=bool)
        sources.append(Survey(name=_EARLIER, flows=earlier.flows, covers=own, unit="money"))
    return sources


def in_money(case: Case, survey: Survey, unit: str = "auto") -> bool:
    """Whether a survey is taken to be in money: by the ``unit`` that is set, or else by its own.

    With neither it is, unless it is one matrix of all goods whose sum is unlike the tables' trade.
    That is most often freight, and taking money for freight costs less than the reverse.
    """
    if stated := survey.unit if unit == "auto" or survey.name == _EARLIER else unit:
        return is_money(stated)
    if len(survey.covers) > 1 or survey.covers.sum() == 1:
        return True
    recorded = np.nansum(survey.flows * (1 - np.eye(len(case.regions))))
    traded = sum(np.sum(case.stack(name) * survey.covers) for name in ("outflows", "inflows")) / 2
    return bool(traded / _LIKE_LEVEL <= recorded <= traded * _LIKE_LEVEL)


def _left_out(case: Case, flows: Floats) -> Mask:
    """The routes (n by n) that a survey of some regions' own shipments does not cover.

    Such a survey has most routes from or to those regions, and no flow at all between the others.
    Those blanks still count as zeros for regions that should trade little on them, by gravity.
    """
    size = np.abs(case.stack("output")).sum(axis=1)
    likely = np.outer(size, size) * nearness(case_distances(case), n := len(size))
    recorded = (flows > 0).any(axis=0) & (likely > 0)
    sends, receives = (recorded.sum(axis) for axis in (1, 0))
    others = np.outer(2 * sends < n, 2 * receives < n)
    blank = np.outer(sends == 0, np.ones(n, bool)) | (receives == 0)
    blank |= others & ~recorded[others].any()
    origins, destinations = ((likely * blank).sum(axis) > likely.sum(axis) / 2 for axis in (1, 0))
    return np.asarray(blank & (likely > 0) & (origins[:, None] | destinations))
