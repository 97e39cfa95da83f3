"""Ask and tell: any of the searches, with the loop of evaluations left to the caller."""

import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from queue import SimpleQueue
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hybrid.arrays import Floats
from hybrid.errors import InputError
from hybrid.search.evaluation import Ended, Problem, ranked
from hybrid.search.functions import Function
from hybrid.search.goal import Goal, Outcome, cost_at, functions_in, limits_at, numbers
from hybrid.search.problem import Minimum
from hybrid.search.protocol import Algorithm
from hybrid.search.request import Box, Request, box_of, cautions, solve
from hybrid.tables.matching import number_array

_ENDLESS = 2**62  # evaluations
_DOUBLINGS = 7  # of the budget of a round, to about a million


class Optimiser:
    """A search that asks for points and is told their costs, for when you run them yourself.

    The arguments are those of ``minimise``, which would try the same points. With no
    ``evaluations`` it never ends: it searches again about the best point, on twice the budget.

    ``constraints`` are functions, which ``tell`` calls. If their values come with the costs, give
    their number instead, and tell the values too. A search of your own must draw from its ``rng``
    for the seed to hold, since the global generators are the caller's.

    Example:
        >>> import hybrid
        >>> optimiser = hybrid.Optimiser([-5, -5], [5, 5], method="cma", target=1e-9)
        >>> while not optimiser.done:
        ...     points = optimiser.ask()
        ...     optimiser.tell(points, [(x - 1) @ (x - 1) for x in points])
        >>> optimiser.result.x.round(3)
        array([1., 1.])
    """

    def __init__(
        self,
        lower: ArrayLike | Mapping[Any, float],
        upper: ArrayLike | Mapping[Any, float],
        *,
        method: str | Function = "ga",
        seed: int = 1,
        evaluations: int | None = None,
        start: ArrayLike | Mapping[Any, float] | None = None,
        constraints: Sequence[Callable[[Floats], Any]] | Callable[[Floats], Any] | int = (),
        integer: Sequence[Any] | None = None,
        target: float | None = None,
        **settings: Mapping[str, Any] | None,
    ) -> None:
        keys = {"method": method, "seed": seed, "evaluations": evaluations, "target": target}
        request = Request.given(settings, **keys)
        box, search = box_of(lower, upper, start, integer), request.search()
        if getattr(search, "uses_deap", False):  # it would hold Python's random state between asks
            raise InputError(
                "The DEAP engine cannot ask and tell. Use minimise, or declare the "
                "operators (see hybrid.crossover)."
            )
        self._notes = request.notes(search, settings)
        self._count = 0  # of the constraints whose values are told
        if isinstance(constraints, int) and constraints >= 0:
            self._count, constraints = constraints, ()
        self._rules = functions_in(constraints)
        # The search runs in a thread of its own, which waits whenever it has asked.
        self._asked: SimpleQueue[Floats | BaseException | None] = SimpleQueue()
        self._told: SimpleQueue[list[Outcome] | None] = SimpleQueue()
        exchange = partial(_exchange, self._asked, self._told)
        goal = _Relay(exchange, limited=bool(self._count or self._rules))
        budget = request.evaluations or _ENDLESS
        self._problem = box.problem(goal, search, budget, request.seed, target=request.target)
        work = (self._problem, box, search, request, self._asked)
        threading.Thread(target=_search, args=work, daemon=True).start()
        weakref.finalize(self, _abandon, self._problem, self._told)
        self._points: Floats
        self._outcomes: dict[int, Outcome]  # of the rows that have been told
        self._receive()

    def ask(self) -> Floats:
        """The points whose costs are wanted next, as rows."""
        if self.done:
            raise InputError("The search has ended; see `result`. Check `done` before you ask.")
        return np.delete(self._points, list(self._outcomes), axis=0)

    def tell(
        self, points: ArrayLike, costs: ArrayLike, constraints: ArrayLike | None = None
    ) -> None:
        """Give the costs of points from ``ask``: all of them or some, in any order.

        If the optimiser was given a number of ``constraints``, each point needs a row of their
        values. It is feasible if all are at most 0.
        """
        rows = np.atleast_2d(number_array("points", points))
        values, known = number_array("costs", costs).ravel(), dict(self._outcomes)
        if rows.shape != (values.size, self._points.shape[1]):
            raise InputError(
                f"tell needs a row of {self._points.shape[1]} numbers for each cost, not shape "
                f"{rows.shape} for {values.size} costs."
            )
        told = self._limits(constraints, len(rows))
        for point, cost, limits in zip(rows, values.tolist(), told, strict=True):
            same = np.flatnonzero((self._points == point).all(axis=1)).tolist()
            if not (waiting := [row for row in same if row not in known]):
                raise InputError(
                    f"{point} is not waiting for a cost. Tell each point once, just as ask gave it."
                )
            excess = limits_at(point, self._rules) if self._rules else limits
            cost_at(point, ranked(cost, excess)[0])
            known[waiting[0]] = cost, excess
        self._outcomes = known
        if known and len(known) == len(self._points):
            self._told.put([known[row] for row in sorted(known)])
            self._receive()

    def _limits(self, told: ArrayLike | None, points: int) -> Floats:
        """The values of the constraints that were told, with a row for each point."""
        limits = np.empty((points, 0)) if told is None else numbers(told, "constraints")
        if limits.ndim < 2 and 1 in (points, self._count) and limits.size == points * self._count:
            return limits.reshape(points, self._count)
        if limits.shape == (points, self._count):
            return limits
        if not self._count:
            raise InputError("To tell the values of constraints, give Optimiser their number.")
        raise InputError(
            f"tell needs the values of {self._count} constraints for each of {points} points, as "
            f"rows, not {'none' if told is None else f'shape {limits.shape}'}."
        )

    @property
    def done(self) -> bool:
        """Whether the budget is spent or the target is reached."""
        return not len(self._points)

    @property
    def result(self) -> Minimum:
        """The best point so far. It counts the points of an ``ask`` once all have been told."""
        found = self._problem.result()
        if not found.evaluations:
            raise InputError("There is no result until all the points of an ask have been told.")
        return replace(found, notes=self._notes + cautions(found))

    def _receive(self) -> None:
        asked = self._asked.get()
        self._points = asked if isinstance(asked, np.ndarray) else self._problem.population[:0]
        self._outcomes = {}
        if isinstance(asked, BaseException):
            raise asked


@dataclass(frozen=True)
class _Relay(Goal):
    """A goal whose ``objective`` takes rows, and gives the whole outcome of each."""

    vectorised: bool = True
    limited: bool = False

    @property
    def constrained(self) -> bool:
        return self.limited

    def outcomes(self, points: Floats) -> Iterator[Outcome]:
        outcomes: Iterable[Outcome] = self.objective(points.copy())
        return iter(outcomes)


def _exchange(asked: "SimpleQueue[Any]", told: "SimpleQueue[Any]", points: Floats) -> Any:
    asked.put(points)
    if (outcomes := told.get()) is None:  # the optimiser was discarded
        raise Ended
    return outcomes


def _abandon(problem: Problem, told: "SimpleQueue[Any]") -> None:
    problem.stopped = "interrupt"
    told.put(None)


def _search(
    whole: Problem, box: Box, by: Algorithm, request: Request, asked: "SimpleQueue[Any]"
) -> None:
    """Spend the budget of ``whole``, in rounds if it has no end."""

    def measure(points: Floats) -> Iterator[Outcome]:
        _, values, limits = whole.measure(points)
        return zip(values.tolist(), limits, strict=True)

    goal = _Relay(measure, limited=whole.constrained)
    try:
        for lap in count():
            budget, seed = request.budget * 2 ** min(lap, _DOUBLINGS), request.seed + lap
            solve(box.problem(goal, by, budget, seed), by, seed)
            if request.evaluations or not whole.left:
                break
            box = box._replace(starts=whole.best[None])
    except BaseException as error:  # which the caller's thread raises
        asked.put(error)
    else:
        asked.put(None)
