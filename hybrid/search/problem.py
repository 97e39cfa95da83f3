"""What a search minimises, and what it finds."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from hybrid.arrays import Floats, Ints


class Quadratic(NamedTuple):
    """The cost ``constant + (slope . x - total)^2 + sum((weight * x - target)^2)``."""

    constant: float
    slope: Floats
    total: float
    weight: Floats
    target: Floats


class Change(NamedTuple):
    """A ``Quadratic`` as a function of the offset d from a point, with arrays in single precision.

    With y = slope * d, the cost is ``constant + scale * (sum(y)^2 + sum(y * (tilt + bend * y)))``.
    The large terms that cancel near a minimum have already done so, in ``tilt``. If ``plain``, only
    padding has an upper bound and all genes have one ``bend``, so two arrays need not be read.
    """

    constant: float
    scale: float
    plain: bool
    slope: Any
    tilt: Any
    bend: Any


class Native(NamedTuple):
    """A user's function as machine code, at ``address``, and the numbers that it is passed."""

    address: int
    data: Floats


class Tally(NamedTuple):
    """The record of a search, which Python and compiled code both keep.

    ``spent``, ``gains`` and ``least`` hold one number each. The first ``gains`` rows of ``log``
    give the evaluation at which the least cost fell, and what it fell to.
    """

    budget: int
    target: float
    spent: Ints
    gains: Ints
    least: Floats
    best: Floats
    log: Floats


class Counted(NamedTuple):
    """A compiled cost that keeps a ``Tally``. Past the budget or the target, it is infinite."""

    objective: Quadratic | Native
    tally: Tally


Objective = Quadratic | Change | Native | Counted | Callable[[Floats], Any]


class Space(NamedTuple):
    """Each gene's bounds, and its typical size, which scales mutation and annealing steps."""

    lower: Floats
    upper: Floats
    size: Floats


@dataclass(frozen=True, eq=False)
class Minimum:
    """The best point that a search found. A heuristic cannot tell whether a better one exists.

    Attributes:
        x: the point.
        cost: the objective there.
        evaluations: how many times the objective was called.
        history: the least cost so far, at the start and after each generation of a GA or each
            hundredth of annealing's moves. For other searches, it is at each improvement and at
            the end.
        logbook, hall_of_fame: DEAP's own, from the DEAP engine only.
        spent: the evaluations made at each point of ``history``.
        notes: what the user should know, such as that an operator could not be compiled.
        improvements: a row for each fall of the least cost: the evaluation, and the new cost.
        violation: by how much ``x`` breaks the constraints, in sum; 0 where it is feasible.
        stopped: what ended the search early: ``"target"``, ``"seconds"``, ``"callback"``,
            ``"interrupt"`` or ``"error"``. It is empty if the search ran its course.

    Example:
        >>> import hybrid
        >>> found = hybrid.minimise(lambda x: x @ x, [-1], [1], evaluations=300)
        >>> found.spent.tolist(), found.cost == found.history[-1]
        ([100, 190, 280], np.True_)
    """

    x: Floats
    cost: float
    evaluations: int
    history: Floats
    logbook: Any = None
    hall_of_fame: Any = None
    spent: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    notes: tuple[str, ...] = ()
    improvements: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    violation: float = 0.0
    stopped: str = ""

    @property
    def feasible(self) -> bool:
        """Whether ``x`` meets every constraint."""
        return self.violation == 0


Watch = Callable[[int, float, Floats], bool]
"""Told the evaluations made, the least cost and the population's costs. True ends the search."""


class Search(Protocol):
    """A search that is ready to run, again and again."""

    def __call__(
        self, objective: Objective, space: Space, seeds: Floats, watch: Watch | None = None
    ) -> Minimum:
        """Search from the rows of ``seeds``, of which the best known is the last."""
