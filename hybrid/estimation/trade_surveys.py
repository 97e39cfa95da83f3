"""All that a case records of who ships to whom, brought to its own sectors and pooled."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hybrid.arrays import Floats, Mask, divide
from hybrid.estimation.ties import Ties
from hybrid.tables.case import Case
from hybrid.tables.fitting import fit_margins

SWEEPS = 15
_MISSED = 20  # times the least recorded flow
_NO_NOISE = 1e-12


class Record(NamedTuple):
    """One survey by the case's sectors, each scaled to its trade in money; arrays are k by n by n.

    ``flows`` is 0 where ``seen`` is false. ``by_good`` is false for one matrix that stands for
    several sectors. ``miss`` is the variance, in logs, that the flows would need if their noise
    alone were to explain how far their totals lie from the tables'.
    """

    flows: Floats
    seen: Mask
    by_good: bool
    miss: float

    def expected(self, pattern: Floats) -> Floats:
        """What the survey would record if trade followed ``pattern``, given its own totals."""
        totals = self.flows.sum(axis=2), self.flows.sum(axis=1)
        return fit_margins(pattern * self.seen, *totals, SWEEPS)


def records(case: Case, gravity: Floats, *, zeros_hold: bool) -> list[Record]:
    """Each survey that has flows between regions, and the flows of the earlier table.

    Unless ``zeros_hold``, a zero counts as unseen where ``gravity`` (n by n) expects a flow far
    above the least that the survey records of that good: it was suppressed or missed.
    """
    sources = [(survey.flows, survey.covers) for survey in case.all_surveys]
    if case.earlier is not None:
        sources.append((case.earlier.flows, np.eye(len(case.sectors), dtype=bool)))
    value, found = case.stack("inflows").clip(min=0).sum(axis=0), []
    between = ~np.eye(len(gravity), dtype=bool)
    for given, covers in sources:
        surveyed = ~np.isnan(given)
        recorded = np.where((given > 0) & between, given, 0)
        flows, seen = _by_sector(recorded, surveyed, covers)
        flows *= divide(value, flows.sum(axis=(1, 2)))[:, None, None]
        if flows.any():
            by_good = len(covers) > 1 or covers.sum() == 1
            miss = _miss(case, recorded, surveyed, covers, gravity)
            record = Record(flows, seen, by_good, miss)
            if not zeros_hold and (seen & between & (flows == 0)).any():
                least = np.where(flows > 0, flows, np.inf).min(axis=(1, 2), keepdims=True)
                seen &= (flows > 0) | (record.expected(gravity) <= _MISSED * least)
            found.append(record)
    return found


def _by_sector(flows: Floats, surveyed: Mask, covers: Mask) -> tuple[Floats, Mask]:
    """Share each good out among its sectors. A sector's goods stand in for one that is hidden."""
    if np.array_equal(covers, np.eye(len(covers))):
        return flows.copy(), surveyed.copy()
    shares = (covers / covers.sum(axis=1, keepdims=True)).T
    sizes = shares * flows.sum(axis=(1, 2))
    in_view = np.tensordot(divide(sizes, sizes.sum(axis=1, keepdims=True)), surveyed, 1)
    return divide(np.tensordot(shares, flows, 1), in_view), in_view > 0


def _miss(case: Case, flows: Floats, surveyed: Mask, covers: Mask, gravity: Floats) -> float:
    """A total carries its flows' noise times the sum of their squared shares; this undoes that."""
    shares = divide(covers, covers.sum(axis=0))
    sent, received = (shares @ case.stack(side).clip(min=0).T for side in ("outflows", "inflows"))
    if not surveyed.all():
        in_view = fit_margins(gravity, sent, received, SWEEPS) * surveyed
        sent, received = in_view.sum(axis=2), in_view.sum(axis=1)
    misses, carried, squares = 0.0, 0.0, np.square(flows)
    for axis, published in ((2, sent), (1, received)):
        found = flows.sum(axis=axis)
        weight = published * (found > 0)
        part, found_part = (divide(one, one.sum(axis=1, keepdims=True)) for one in (weight, found))
        misses += float((weight * np.square(Ties(found_part, part).logs)).sum())
        # A good's level is free, which hides the part of a miss that all regions have in common.
        carried += float((weight * (1 - part) * divide(squares.sum(axis), found**2)).sum())
    return misses / carried if carried > 0 else np.inf


@dataclass(frozen=True, eq=False)
class Pool:
    """Surveys taken as one. ``say`` (surveys by k) is each one's share in each sector."""

    records: list[Record]
    say: Floats

    @classmethod
    def of(cls, records: list[Record], gravity: Floats) -> "Pool":
        """Give each survey a say in inverse proportion to its noise.

        Two things measure that noise: the part of a survey's ties that the others do not confirm,
        and its miss of the tables' totals. Their geometric mean is taken.
        """
        noise = np.ones(len(records))
        if len(records) > 1:
            ties = [Ties(one.flows, one.expected(gravity)) for one in records]
            for at, (own, record) in enumerate(zip(ties, records, strict=True)):
                apart = np.mean([own.unconfirmed(other) for other in ties if other is not own])
                noise[at] = np.sqrt(apart * min(record.miss, own.scatter)) + _NO_NOISE
        say = np.array([one.flows.any(axis=(1, 2)) for one in records]) / noise[:, None]
        return cls(records, divide(say, say.sum(axis=0)))

    @property
    def miss(self) -> Floats:
        """The surveys' ``miss`` for each sector, k by 1 by 1; infinite where there is none."""
        misses = np.array([one.miss for one in self.records])[:, None]
        pooled = (self.say * np.where(self.say > 0, misses, 0)).sum(axis=0)
        return np.where(self.say.any(axis=0), pooled, np.inf)[:, None, None]

    def against(self, pattern: Floats) -> tuple[Floats, Floats]:
        """The pooled flows, and those expected if trade followed ``pattern``; k by n by n."""
        if len(self.records) == 1:
            return self.records[0].flows, self.records[0].expected(pattern)
        observed, expected = np.zeros((2, *self.records[0].flows.shape))
        for record, say in zip(self.records, self.say[:, :, None, None], strict=True):
            observed += say * record.flows
            expected += say * record.expected(pattern)
        return observed, expected
