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


Objective = Quadratic | Change | Native | Callable[[Floats], Any]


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
        history: the least cost so far, at the start and after each generation. For annealing, it
            is after each hundredth of the moves.
        logbook, hall_of_fame: DEAP's own, from the DEAP engine only.
        spent: the evaluations made at each point of ``history``.
        notes: what the user should know, such as that an operator could not be compiled.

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


Watch = Callable[[int, float, Floats], bool]
"""Told the evaluations made, the least cost and the population's costs. True ends the search."""


class Search(Protocol):
    """A search that is ready to run, again and again."""

    def __call__(
        self, objective: Objective, space: Space, seeds: Floats, watch: Watch | None = None
    ) -> Minimum:
        """Search from the rows of ``seeds``, of which the best known is the last."""
