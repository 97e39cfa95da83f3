"""Start a GA afresh, with a larger population, whenever it has nothing more to find."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hybrid.arrays import Floats
from hybrid.search.ga.plan import Plan
from hybrid.search.ga.settings import GA
from hybrid.search.problem import Minimum, Objective, Search, Space, Watch
from operators.stream import Stream

_GROWTH = 1.3  # of the population at each restart,
_LIFETIMES = 50  # while the budget that is left can replace it this often
# A GA has collapsed when its median cost is this near its lowest, as a share of that,
_ROUNDING = 1e-13
_BEHIND = 10  # or when an earlier GA's best is this many such spreads lower.
_PATIENCE = 20  # It has stalled when it is replaced this often with no fall in its median.


class _Convergence:
    """Watches one GA, and ends it when it has collapsed or stalled."""

    def __init__(self, record: float, spent: int, watch: Watch | None) -> None:
        self._record, self._spent, self._watch = record, spent, watch
        self._median, self._improved, self.told_to_stop = math.inf, 0, False

    def __call__(self, evaluations: int, least: float, costs: Floats) -> bool:
        record = min(float(least), self._record)
        if self._watch and self._watch(self._spent + evaluations, record, costs):
            self.told_to_stop = True
            return True
        ranked = np.sort(costs)
        lowest, median = float(ranked[0]), float(ranked[costs.size // 2])
        if median < self._median:
            self._median, self._improved = median, evaluations
        spread = median - lowest
        collapsed = spread <= _ROUNDING * abs(lowest) or _BEHIND * spread < lowest - record
        return collapsed or evaluations - self._improved > _PATIENCE * costs.size


class Restarts:
    """Spends a budget on one GA after another, and gives the best of them."""

    def __init__(
        self, engine: Callable[[GA, Plan], Search], ga: GA, budget: int, stream: Stream
    ) -> None:
        self._engine, self._ga, self._budget = engine, ga, budget
        self._rng = np.random.default_rng(stream.copy())

    def __call__(
        self, objective: Objective, space: Space, seeds: Floats, watch: Watch | None = None
    ) -> Minimum:
        """Search from ``seeds``, and then from uniform points within a size of the best."""
        ga, runs, spent = self._ga, list[Minimum](), 0
        while True:
            record = min((run.cost for run in runs), default=math.inf)
            convergence = _Convergence(record, spent, watch)
            plan = ga.plan(self._budget - spent)._replace(earlier=spent)
            found = self._engine(ga, plan)(objective, space, seeds, convergence)
            runs.append(replace(found, spent=spent + found.spent))
            spent += found.evaluations
            best = min(runs, key=lambda run: run.cost)
            ga = ga.grown(_GROWTH, (self._budget - spent) // _LIFETIMES)
            plan = ga.plan(self._budget - spent)
            if plan.generations < 1 or convergence.told_to_stop:
                break
            lower = np.maximum(space.lower, best.x - space.size)
            upper = np.minimum(space.upper, best.x + space.size)
            seeds = self._rng.uniform(lower, upper, (plan.population, lower.size))
        history = np.minimum.accumulate(np.concatenate([run.history for run in runs]))
        return replace(
            best, evaluations=spent, history=history, spent=np.concatenate([r.spent for r in runs])
        )
