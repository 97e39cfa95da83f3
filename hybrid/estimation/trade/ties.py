"""How far a survey departs from what was expected of it, and how much of that to believe.

A tie is the log of a recorded flow over the expected one. It is taken as a lasting part plus
noise, which comes from sampling and from the survey's age. The best forecast of the lasting part
is then the tie times the lasting part's share of the variance, and that share is the weight.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hybrid.arrays import Floats, divide

TRACE = 1e-6
_USUALLY_RETURNED = 0.4  # so that a survey too small to be measured gets a weight of 0.7
_PRIOR_FLOWS = 20  # how many measured ties an assumed figure counts for
_TYPICAL_SHARE, _LEAST_SHARE = 0.1, 1e-3


@dataclass(frozen=True, eq=False)
class Ties:
    """Recorded flows beside expected ones; the last two axes are origin and destination.

    Every mean is weighted by the expected flow, as the error of a table is.
    """

    observed: Floats
    expected: Floats

    @cached_property
    def sizes(self) -> Floats:
        """The expected flows where a tie can be measured, else 0."""
        return self.expected * (self.observed > 0)

    @cached_property
    def logs(self) -> Floats:
        """The ties, 0 where there is none."""
        return np.log(divide(self.observed, self.sizes, fill=1))

    @cached_property
    def free(self) -> int:
        """How many ties are left once every origin's and destination's total has been fitted."""
        some = self.sizes > 0
        levels = some.any(axis=-1).sum() + some.any(axis=-2).sum() - some.any(axis=(-1, -2)).sum()
        return max(int(some.sum() - levels), 0)

    @cached_property
    def scatter(self) -> float:
        """The variance of the ties, with what fitting the totals hid put back."""
        hidden = np.count_nonzero(self.sizes) / max(self.free, 1)
        return _mean(np.square(self.logs), self.sizes) * hidden

    @property
    def scatter_by_good(self) -> Floats:
        """``scatter`` for each matrix along the first axis, drawn towards that of them all."""
        each = [Ties(*pair) for pair in zip(self.observed, self.expected, strict=True)]
        return np.array([_blend(one.scatter, one.free, self.scatter) for one in each])

    @property
    def absent(self) -> Floats:
        """The share of the expected flows that are recorded as 0, for each matrix."""
        zeros = (self.expected > 0) & (self.observed == 0)
        return divide(zeros.sum(axis=(-1, -2)), np.count_nonzero(self.expected, axis=(-1, -2)))

    @cached_property
    def returned(self) -> float:
        """The correlation of a tie with that of the opposite direction, 0 to 1.

        The two are recorded apart, so what they have in common is not noise.
        """
        both = np.sqrt(self.sizes * self.sizes.swapaxes(-1, -2))
        common = _mean(self.logs * self.logs.swapaxes(-1, -2), both)
        measured = max(float(divide(common, _mean(np.square(self.logs), both))), 0)
        return _blend(measured, self.free, _USUALLY_RETURNED)

    def unconfirmed(self, other: "Ties") -> float:
        """The variance of these ties less their covariance with another survey's."""
        both = np.sqrt(self.sizes * other.sizes)
        if not both.any():
            return self.scatter
        apart = self.logs - other.logs
        return max(_mean(self.logs * apart, both), _mean(apart**2, both) / 10)

    def proven(self, miss: Floats | float) -> Floats:
        """The least share of the ties that lasts.

        That is the share that is ``returned``, or all of the scatter beyond the noise that the
        survey's ``miss`` of the tables' totals leaves room for.
        """
        return np.maximum(1 - divide(miss, self.scatter, fill=np.inf), self.returned)

    def clipped(self, weight: Floats | float) -> Floats:
        """The ties as they enter the pattern, 0 where the survey says nothing.

        A recorded zero is read as a small flow, 1 - weight of the expected one, and no figure as
        less than half of that: the less a survey is trusted, the less a gap in it can take away.
        """
        doubt = np.maximum(1 - weight, TRACE)
        ratio = np.where(self.observed > 0, divide(self.observed, self.expected), doubt)
        return np.log(np.where(self.expected == 0, 1, np.maximum(ratio, doubt / 2)))

    def believed(self, weight: Floats | float, *, borrow: bool) -> Floats:
        """The factor on the expected flows.

        With ``borrow``, the opposite direction speaks for the share of a tie that its own record
        leaves in doubt, and for the whole of a tie that has no record.
        """
        logs = weight * self.clipped(weight)
        if borrow:
            logs += self.returned * (1 - weight * (self.expected > 0)) * logs.swapaxes(-1, -2)
        factors: Floats = np.exp(logs)
        return factors


def line_shares(flows: Floats) -> Floats:
    """Each flow's share of its origin's or of its destination's total, whichever is larger."""
    return divide(flows, np.minimum(flows.sum(-1, keepdims=True), flows.sum(-2, keepdims=True)))


def by_size(flows: Floats) -> Floats:
    """Each flow's variance in logs, over that of a flow that is a tenth of its total.

    It falls as the root of the share: halfway, in logs, between a drift that moves all flows
    alike and the noise of a sample, which falls in proportion.
    """
    return np.sqrt(divide(_TYPICAL_SHARE, line_shares(flows).clip(min=_LEAST_SHARE)))


def _mean(values: Floats, weights: Floats) -> float:
    return float(divide(np.vdot(values, weights), weights.sum()))


def _blend(measured: float, count: int, assumed: float) -> float:
    return (count * measured + _PRIOR_FLOWS * assumed) / (count + _PRIOR_FLOWS)
