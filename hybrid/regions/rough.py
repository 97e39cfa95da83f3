"""A first guess at who ships to whom, for the steps that come before any estimate."""

import numpy as np

from hybrid.arrays import Floats, Mask, divide
from hybrid.tables.case import Case
from hybrid.tables.geography import case_distances, nearness

_TRACE = 1e-12  # of gravity: it lets a region trade where the surveys saw nothing at all


def rough_flows(case: Case, sent: Floats, received: Floats) -> Floats:
    """Weights for the flows between regions, k by n by n, from all that the case knows of them.

    Gravity between the sizes ``sent`` and ``received`` (k by n) gives way to the surveys and the
    earlier table wherever they speak. Of several, the one with narrower goods counts for more.
    """
    k, n = sent.shape
    gravity = sent[:, :, None] * received[:, None, :] * nearness(case_distances(case), n)
    gravity *= divide(received.sum(axis=1), gravity.sum(axis=(1, 2)))[:, None, None]
    ties, weight = np.zeros_like(gravity), np.zeros(k)
    for flows, covers in recorded_flows(case):
        seen = ~np.isnan(flows) & ~np.eye(n, dtype=bool)
        observed = np.where(seen, flows, 0).clip(min=0)
        expected = np.tensordot(covers, gravity, 1) * seen
        totals = observed.sum(axis=(1, 2))
        observed *= divide(expected.sum(axis=(1, 2)), totals)[:, None, None]
        says = covers.T * (totals > 0) / covers.sum(axis=1)
        ties += np.tensordot(says, divide(observed, expected, fill=1), 1)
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


def recorded_flows(case: Case, *, as_given: bool = False) -> list[tuple[Floats, Mask]]:
    """The flows of each survey and of the earlier table, with the sectors that their goods hold.

    Unless ``as_given``, the routes that a survey plainly leaves out are NaN.
    """
    sources = []
    for survey in case.all_surveys:
        left_out = np.False_ if as_given else _left_out(case, survey.flows)
        flows = np.where(left_out, np.nan, survey.flows) if left_out.any() else survey.flows
        sources.append((flows, survey.covers))
    if case.earlier is not None:
        sources.append((case.earlier.flows, np.eye(len(case.sectors), dtype=bool)))
    return sources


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
