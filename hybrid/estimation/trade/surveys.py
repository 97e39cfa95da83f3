"""All that a case records of who ships to whom, brought to its own sectors and pooled."""

from typing import NamedTuple

import numpy as np

from hybrid.arrays import Floats, Mask, divide
from hybrid.estimation.trade.settings import Trade
from hybrid.estimation.trade.ties import Ties
from hybrid.regions.prior import in_money, recorded_flows
from hybrid.tables.case import Case
from hybrid.tables.fitting import fit_margins

_SWEEPS = 15
_MISSED = 20  # times the least recorded flow
_NO_NOISE = 1e-12


class Surveyed(NamedTuple):
    """One survey by the case's sectors, each scaled to its trade in money; arrays are k by n by n.

    ``flows`` is 0 where ``seen`` is false. ``by_good`` is false for one matrix that stands for
    several sectors. ``money`` is false for one in tonnes, vehicles or the like.
    """

    flows: Floats
    seen: Mask
    by_good: bool
    money: bool

    @property
    def covered(self) -> Mask:
        """The sectors of which it records a flow."""
        return np.asarray(self.flows.any(axis=(1, 2)))

    def expected(self, pattern: Floats) -> Floats:
        """What the survey would record if trade followed ``pattern``, given its own totals."""
        totals = self.flows.sum(axis=2), self.flows.sum(axis=1)
        return fit_margins(pattern * self.seen, *totals, _SWEEPS)

    def miss(self, case: Case, gravity: Floats) -> float:
        """The variance, in logs, of a noise that alone explains its miss of the tables' totals.

        A total carries its flows' noise times the sum of their squared shares. It also changes
        over the years for other reasons, so this is the most noise that the survey can have.
        """
        sent, received = _totals(case)
        if not self.seen.all():
            in_view = fit_margins(gravity, sent, received, _SWEEPS) * self.seen
            sent, received = in_view.sum(axis=2), in_view.sum(axis=1)
        flows = self.flows
        if not self.by_good:
            flows, sent, received = (a[self.covered].sum(0)[None] for a in (flows, sent, received))
        misses, carried, squares = 0.0, 0.0, np.square(flows)
        for axis, published in ((2, sent), (1, received)):
            found = flows.sum(axis=axis)
            weight = published * (found > 0)
            part, recorded = (divide(t, t.sum(axis=1, keepdims=True)) for t in (weight, found))
            misses += float(np.vdot(weight, np.square(Ties(recorded, part).logs)))
            # A good's level is free, which hides the part of a miss that all regions share.
            carried += float(np.vdot(weight * (1 - part), divide(squares.sum(axis), found**2)))
        return misses / carried if carried > 0 else np.inf


def records(case: Case, gravity: Floats, settings: Trade) -> list[Surveyed]:
    """Each survey that has flows between regions, and the flows of the earlier table.

    Unless the weight is set to 1, a zero counts as unseen where ``gravity`` (n by n) expects a
    flow far above the least that the survey records of that good: it was suppressed or missed.
    """
    own, between = np.eye(len(case.sectors), dtype=bool), ~np.eye(len(gravity), dtype=bool)
    value, found = _totals(case)[1].sum(axis=1), []
    weight = settings.survey_weight
    for survey in recorded_flows(case, as_given=weight != "auto"):
        given, covers = survey.flows, survey.covers
        flows, seen = np.where((given > 0) & between, given, 0), ~np.isnan(given)
        if not np.array_equal(covers, own):
            flows, seen = _by_sector(flows, seen, covers)
        flows *= divide(value, flows.sum(axis=(1, 2)))[:, None, None]
        by_good = len(covers) > 1 or covers.sum() == 1
        record = Surveyed(flows, seen, by_good, in_money(case, survey, settings.survey_unit))
        if weight != 1 and (seen & between & (flows == 0)).any():
            least = np.where(flows > 0, flows, np.inf).min(axis=(1, 2), keepdims=True)
            seen &= (flows > 0) | (record.expected(gravity) <= _MISSED * least)
        if flows.any():
            found.append(record)
    return found


def _totals(case: Case) -> tuple[Floats, Floats]:
    return case.stack("outflows").clip(min=0).T, case.stack("inflows").clip(min=0).T


def _by_sector(flows: Floats, seen: Mask, covers: Mask) -> tuple[Floats, Mask]:
    """Share each good out among its sectors. A sector's goods stand in for one that is hidden."""
    shares = (covers / covers.sum(axis=1, keepdims=True)).T
    sizes = shares * flows.sum(axis=(1, 2))
    in_view = np.tensordot(divide(sizes, sizes.sum(axis=1, keepdims=True)), seen, 1)
    return divide(np.tensordot(shares, flows, 1), in_view), in_view > 0


class Pool(NamedTuple):
    """Surveys taken as one.

    ``say`` (surveys by k by 1 by 1) is each one's share in each sector, ``flows`` their mean under
    it, and ``miss`` (k by 1 by 1) the most noise that this mean can have.
    """

    records: list[Surveyed]
    say: Floats
    flows: Floats
    miss: Floats

    def against(self, pattern: Floats) -> Ties:
        """The pooled flows beside those expected if trade followed ``pattern``."""
        each = [one.expected(pattern) for one in self.records]
        return Ties(self.flows, each[0] if len(each) == 1 else (self.say * each).sum(axis=0))


def pooled(case: Case, records: list[Surveyed], gravity: Floats) -> Pool:
    """Give each survey a say in inverse proportion to its noise.

    Two things measure that noise: the part of a survey's ties that the others do not confirm, and
    its miss of the tables' totals. Their geometric mean is taken.
    """
    misses = np.array([one.miss(case, gravity) for one in records])[:, None, None, None]
    say = np.array([one.covered for one in records], dtype=float)[..., None, None]
    if len(records) == 1:
        return Pool(records, say, records[0].flows, np.where(say, misses, np.inf)[0])
    ties = [Ties(one.flows, one.expected(gravity)) for one in records]
    for at, own in enumerate(ties):
        apart = np.mean([own.unconfirmed(other) for other in ties if other is not own])
        say[at] /= np.sqrt(apart * np.minimum(misses[at], own.scatter)) + _NO_NOISE
    say = divide(say, say.sum(axis=0))
    flows = (say * [one.flows for one in records]).sum(axis=0)
    miss = (say * np.where(say > 0, misses, 0)).sum(axis=0)
    return Pool(records, say, flows, np.where(say.any(axis=0), miss, np.inf))
