"""The problem that a search is given. It counts evaluations, keeps the best, and ends it."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hybrid.arrays import Floats, Ints
from hybrid.errors import InputError
from hybrid.search.costs import evaluate_rows
from hybrid.search.goal import Goal, cost_at
from hybrid.search.problem import Counted, Minimum, Objective, Quadratic, Space, Tally, Watch

# Deb's rule (2000) as one number: a point that breaks the constraints by v costs this much and
# _PER_VIOLATION times v, so it ranks after every feasible point, and by v among its like.
_INFEASIBLE, _PER_VIOLATION = 1e150, 1e200
_LONGEST_LOG = 1_000_000  # improvements; each further one takes the place of the last
_UNWATCHED, _WATCHED = 10_000, 50  # evaluations between the pauses of a compiled loop


class Ended(BaseException):
    """Raised through a search when it must end. ``except Exception`` does not hold it up."""


def ranked(value: float, limits: Floats) -> tuple[float, float]:
    """The cost that ranks a point with these values of the constraints, and its violation.

    A constraint that is NaN is broken without limit. Where one is broken, ``value`` may be NaN.
    """
    if violation := float(np.maximum(limits, 0).sum()):
        violation = math.inf if math.isnan(violation) else violation
        return _INFEASIBLE + _PER_VIOLATION * violation, violation
    if limits.size and _INFEASIBLE <= value < math.inf:
        raise InputError(
            f"The objective returned {value:.3g}, but with constraints it must be below "
            f"{_INFEASIBLE:.0e}. Scale it down, or return infinity to rule a point out."
        )
    return value, 0.0


class Problem:
    """A cost to minimise within bounds, on a budget of evaluations.

    Args:
        cost: a ``Goal``, a compiled cost, or any function of one point.
        population: the first points, as rows.
        starts: how many of its last rows were given as good points. The others are only scattered.
        refining: whether the start is as a rule near the best point, as a table's row is.
        integer: the genes that are rounded before a point is evaluated.
        target, seconds: the cost and the time at which to end.
        on_pause: called between generations. True ends the search.
    """

    def __init__(
        self,
        cost: Goal | Objective,
        space: Space,
        population: Floats,
        budget: int,
        *,
        starts: int = 0,
        refining: bool = False,
        integer: Ints | None = None,
        target: float | None = None,
        seconds: float | None = None,
        on_pause: Callable[["Problem"], object] | None = None,
    ) -> None:
        self.space, self.population, self.refining = space, population, refining
        self.starts = population[len(population) - starts :]
        self.integer = np.zeros(0, np.int64) if integer is None else integer
        self.stopped = ""
        self._cost: Any = Goal(cost) if callable(cost) else cost
        self.constrained = isinstance(self._cost, Goal) and self._cost.constrained
        self.infeasible = _INFEASIBLE if self.constrained else math.inf  # the least such cost
        self._on_pause, self._outcome = on_pause, (math.inf, 0.0)
        self._deadline = None if seconds is None else time.perf_counter() + seconds
        self._watched = on_pause is not None or target is not None or seconds is not None
        self._tally = Tally(
            budget=int(budget),
            target=-math.inf if target is None else float(target),
            spent=np.zeros(1, np.int64),
            gains=np.zeros(1, np.int64),
            least=np.full(1, math.inf),
            best=population[-1].copy(),
            log=np.empty((min(budget, _LONGEST_LOG), 2)),
        )

    # What any search may use

    @property
    def lower(self) -> Floats:
        """Each gene's lower bound. On a table, a bound may be infinite."""
        return self.space.lower.copy()

    @property
    def upper(self) -> Floats:
        """Each gene's upper bound."""
        return self.space.upper.copy()

    @property
    def size(self) -> Floats:
        """Each gene's typical size, by which to scale a step."""
        return self.space.size.copy()

    @cached_property
    def free(self) -> Ints:
        """The genes that can move."""
        return np.flatnonzero((self.space.size > 0) & (self.space.lower < self.space.upper))

    @property
    def spent(self) -> int:
        """The evaluations made."""
        return int(self._tally.spent[0])

    @property
    def left(self) -> int:
        """The evaluations still allowed."""
        return 0 if self.stopped else self._tally.budget - self.spent

    @property
    def best(self) -> Floats:
        """The best point so far; before any is evaluated, the last of the population."""
        return self._tally.best.copy()

    @property
    def cost(self) -> float:
        """The least cost so far."""
        return float(self._tally.least[0])

    def scattered(self, count: int, rng: np.random.Generator) -> Floats:
        """Uniform points within the bounds, and within a size of the best point."""
        (lower, upper, size), best = self.space, self._tally.best
        lower, upper = np.maximum(lower, best - size), np.minimum(upper, best + size)
        return rng.uniform(lower, upper, (count, size.size))

    def evaluate(self, points: ArrayLike) -> Any:
        """The cost of each row, or of one point, clipped to the bounds.

        If the budget does not cover them all, the first are evaluated and the search ends.
        """
        rows = np.array(points, float, order="C", ndmin=2)
        if rows.shape[1:] != self.space.size.shape:
            raise InputError(
                f"problem.evaluate takes rows of {self.space.size.size} numbers, not shape "
                f"{np.shape(points)}."
            )
        costs = self.measure(rows)[0]
        return float(costs[0]) if np.ndim(points) == 1 else costs

    def measure(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """For each row: the cost that ranks it, the objective itself, and the constraints."""
        if not len(points):
            return np.empty(0), np.empty(0), np.empty((0, 0))
        if np.isnan(points).any():
            raise InputError("The search asked for the cost of a point that holds NaN.")
        if not (left := self.left):
            raise Ended
        if isinstance(self._cost, Goal):
            costs, values, limits = self._in_python(self._cost, points[:left])
        else:
            costs = values = np.empty(min(len(points), left))
            limits = np.empty((len(costs), 0))
            evaluate_rows(Counted(self._cost, self._tally), self.space, points[:left], costs)
        if self._pause() or len(points) > left:
            raise Ended
        return costs, np.asarray(values), np.asarray(limits)

    # What our compiled searches use

    @property
    def objective(self) -> Any:
        """The cost, for ``costs.evaluate``. For speed, a ``Quadratic`` is not counted, so a search
        that uses this returns its own result."""
        return self._cost if isinstance(self._cost, Quadratic) else self._counted

    @property
    def _counted(self) -> Any:
        return self if isinstance(self._cost, Goal) else Counted(self._cost, self._tally)

    def __call__(self, point: Floats) -> float:
        return float(self.costs_of(point[None])[0])

    def costs_of(self, points: Floats) -> Floats:
        """The costs of rows in Python, which are clipped in place, with no pause after them."""
        if not (left := self.left) or not isinstance(self._cost, Goal):
            raise Ended
        costs = self._in_python(self._cost, points[:left])[0]
        if len(points) > left:
            raise Ended
        return costs

    @property
    def watch(self) -> Watch | None:
        """What to call after each generation, if anything waits on it."""
        return (lambda spent, least, costs: self._pause()) if self._watched else None

    def repeat(self, generations: Callable[..., bool], each: int, *state: Any) -> None:
        """Call the kernel ``generations(objective, space, count, *state)`` until it returns True.

        A generation makes about ``each`` evaluations. With a cost in Python, the kernel's own
        lines run in Python too, and what it calls stays compiled.
        """
        objective, done = self._counted, False
        stride = _WATCHED if self._watched else _UNWATCHED
        if objective is self:
            generations = getattr(generations, "py_func", generations)
            stride = 1 if self._watched else stride
        while not done and self.left:
            count = -(-min(stride, self.left) // each)
            done = generations(objective, self.space, count, *state)
            self._pause()

    def _in_python(self, goal: Goal, points: Floats) -> tuple[Floats, Any, Any]:
        tally, costs, values, limits = self._tally, list[float](), list[float](), list[Floats]()
        np.minimum(np.maximum(points, self.space.lower, out=points), self.space.upper, out=points)
        points, unranked = self._rounded(points), None
        spent, least = self.spent, self.cost
        for row, (value, excess) in enumerate(goal.outcomes(points)):
            tally.spent[0] = spent = spent + 1
            cost, violation = ranked(value, excess) if excess.size else (value, 0.0)
            if not cost > -math.inf:
                unranked = unranked or (points[row], cost)
            elif cost < least or spent == 1:
                self._keep(points[row], least := cost, (value, violation))
            costs.append(cost)
            values.append(value)
            limits.append(excess)
            if not goal.vectorised and (unranked or (self._watched and self._is_due())):
                break
        if unranked:
            cost_at(*unranked)
        if len(costs) < len(points):
            raise Ended
        return np.array(costs), values, limits

    def _keep(self, point: Floats, cost: float, outcome: tuple[float, float]) -> None:
        tally, self._outcome = self._tally, outcome
        tally.best[:], tally.least[0] = point, cost
        if cost < self.infeasible:
            line = min(tally.gains[0], len(tally.log) - 1)
            tally.log[line], tally.gains[0] = (tally.spent[0], cost), line + 1

    def _rounded(self, points: Floats) -> Floats:
        if self.integer.size:
            points = points.copy()
            points[..., self.integer] = np.rint(points[..., self.integer]) + 0.0  # and not -0.0
        return points

    def _is_due(self) -> bool:
        """Whether the target or the time has been reached."""
        if self._tally.least[0] <= self._tally.target:
            self.stopped = "target"
        elif self._deadline is not None and time.perf_counter() >= self._deadline:
            self.stopped = self.stopped or "seconds"
        return bool(self.stopped)

    def _pause(self) -> bool:
        if self._watched:
            self._is_due()
            if self._on_pause and self._on_pause(self):
                self.stopped = self.stopped or "callback"
        return bool(self.stopped)

    # The result

    def solve(self, run: Callable[["Problem"], Minimum | None]) -> Minimum:
        """Run a prepared search to its end, and give the best point that it evaluated."""
        try:
            own = run(self)
        except Ended:
            own = None
            self._pause()
        if own is not None and isinstance(self._cost, Quadratic):
            return own
        found = self.result()
        if own is None or own.evaluations != self.spent:
            return found
        history = np.where(own.history < self.infeasible, own.history, math.inf)
        kept = {"logbook": own.logbook, "hall_of_fame": own.hall_of_fame}
        return replace(found, history=history, spent=own.spent, **kept)

    def result(self) -> Minimum:
        """What has been found so far."""
        log = self._tally.log[: self._tally.gains[0]].copy()
        cost, violation = self._outcome if self.constrained else (self.cost, 0.0)
        spent, history = log[:, 0].astype(np.int64), log[:, 1].copy()
        if not spent.size or spent[-1] < self.spent:
            spent = np.append(spent, self.spent)
            history = np.append(history, math.inf if violation else cost)
        return Minimum(
            self.best,
            cost,
            self.spent,
            history,
            spent=spent,
            improvements=log,
            violation=violation,
            stopped=self.stopped,
        )
