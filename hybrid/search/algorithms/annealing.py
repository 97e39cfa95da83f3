"""Simulated annealing, and hill climbing as its case at temperature 0."""

import math
from functools import partial

import numpy as np
from pydantic import Field

from hybrid.arrays import Floats, Ints
from hybrid.search.costs import evaluate
from hybrid.search.evaluation import Problem
from hybrid.search.ga.compiled import copy
from hybrid.search.problem import Minimum, Objective, Quadratic, Space
from hybrid.search.protocol import Algorithm, Run, built_in
from operators.declaration import NonNegative
from operators.jit import kernel
from operators.stream import Stream, normal, pick, uniform

_STAGES = 100


@built_in("sa")
class Annealing(Algorithm):
    """Moves one gene at a time by a normal step in proportion to its size.

    A move that raises the cost by d is accepted with probability exp(-d / T). The first
    hundredth of the budget samples moves from the start, and T begins at ``temperature`` times
    the geometric mean of their changes in cost. It then falls geometrically, by the factor
    ``cooling`` in all. From an infinite cost or a plateau, it wanders until there are changes to
    measure.
    """

    temperature: NonNegative = 1.0
    cooling: float = Field(default=1e-6, gt=0, le=1)
    step: float = Field(default=0.1, gt=0)

    def idle(self) -> set[str]:
        return set() if self.temperature else {"cooling"}

    def points(self, genes: int) -> int:
        return 1

    def prepare(self, budget: int, genes: int, stream: Stream, quadratic: bool = False) -> Run:
        return partial(self._anneal, 1 + (budget - 1) * np.arange(_STAGES + 1) // _STAGES, stream)

    def _anneal(self, spent: Ints, stream: Stream, problem: Problem) -> Minimum:
        objective, space, watch = problem.objective, problem.space, problem.watch
        x, history = problem.population[-1].copy(), np.empty(_STAGES + 1)
        movable = problem.free if problem.free.size else np.zeros(1, np.int64)
        steps = space._replace(size=self.step * space.size)
        history[0] = evaluate(objective, space, x)
        best, state = x.copy(), np.array([history[0], math.nan])
        # A quadratic has no plateau, and is quick enough to need no pause for Ctrl-C.
        smooth = isinstance(objective, Quadratic)
        at_once = smooth or (problem.refining and math.isfinite(history[0]))
        loop = getattr(_stages, "py_func", _stages) if callable(objective) else _stages
        stride = _STAGES if smooth and watch is None else 1
        for done in range(stride, _STAGES + 1, stride):
            schedule = (self.temperature, self.cooling, at_once, done - stride, done)
            track = (spent, x, best, state, history)
            loop(objective, steps, movable, problem.infeasible, schedule, track, stream)
            if watch and watch(int(spent[done]), history[done], state[:1]):
                break
        spent, history = spent[: done + 1].copy(), history[: done + 1]
        return Minimum(best, float(history[-1]), int(spent[-1]), history, spent=spent)


@kernel
def _stages(
    objective: Objective,
    space: Space,
    movable: Ints,
    infeasible: float,
    schedule: tuple[float, float, bool, int, int],
    track: tuple[Ints, Floats, Floats, Floats, Floats],
    stream: Stream,
) -> None:
    """Run some stages. ``state`` holds the cost of ``x``, and T, which is NaN until it is set."""
    heat, cooling, at_once, start, stop = schedule
    spent, x, best, state, history = track
    cost, least = float(state[0]), history[start]
    for stage in range(start, stop):
        log_changes, changes, unset = 0.0, 0, math.isnan(state[1])
        temperature = 0.0 if unset else state[1]
        for _ in range(spent[stage + 1] - spent[stage]):
            gene = movable[pick(stream, movable.size)]
            before = x[gene]
            x[gene] += space.size[gene] * normal(stream)
            moved = evaluate(objective, space, x)
            if moved < least:
                least = moved
                copy(x, best)
            if unset and moved != cost and max(moved, cost) < infeasible:
                log_changes += math.log(abs(moved - cost))
                changes += 1
            if stage > 0 and moved <= cost - temperature * math.log(uniform(stream)):
                cost = moved
            else:
                x[gene] = before
        if changes:
            state[1] = heat * math.exp(log_changes / changes) * cooling ** (stage / (_STAGES - 2))
        elif at_once or not unset:
            state[1] = temperature * cooling ** (1 / (_STAGES - 2))
        state[0], history[stage + 1] = cost, least
