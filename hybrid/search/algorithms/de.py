"""Differential evolution that learns its rates from its successes, with a shrinking population.

This is L-SHADE: Tanabe and Fukunaga, "Improving the Search Performance of SHADE Using Linear
Population Size Reduction" (2014). Each equation stands beside the lines that compute it.
"""

import math
from typing import NamedTuple

import numpy as np
from pydantic import Field

from hybrid.arrays import Floats, Ints
from hybrid.search.costs import evaluate_rows
from hybrid.search.evaluation import Problem
from hybrid.search.problem import Objective, Space
from hybrid.search.protocol import POINTS, Algorithm, built_in
from operators.jit import compiled
from operators.stream import Stream, normal, pick, reserve, uniform, word

_FEWEST = 4  # individuals: the current one, a good one, and two for the difference
_SPREAD = 0.1  # of F and CR about their remembered means, as in the paper
_ROUNDING = 1e-14  # a population whose costs differ by this share has collapsed, and starts again


@built_in("de")
class DE(Algorithm):
    """Moves each individual toward a good one and along the difference of two others."""

    population: int = Field(default=POINTS, ge=_FEWEST, le=100_000)
    memory: int = Field(default=6, ge=1, le=10_000)
    greed: float = Field(default=0.11, gt=0, le=1)
    archive: float = Field(default=1.0, ge=0, le=10)

    def points(self, genes: int) -> int:
        return self.population

    def search(self, problem: Problem, rng: np.random.Generator) -> None:
        first = problem.population[::-1]  # a start comes first, in case the budget is short
        while problem.left:
            count, genes = first.shape
            pool = np.empty((count + round(self.archive * count), genes))
            pool[:count] = first.clip(problem.lower, problem.upper)
            state = _State(
                pool=pool,
                costs=problem.evaluate(first),
                trials=np.empty((count, genes)),
                trial_costs=np.empty(count),
                rates=np.empty((count, 2)),
                means=np.full((self.memory, 2), 0.5),
                order=np.arange(count),
                counts=np.array([count, 0, 0, 0]),
                budget=problem.left,
                greed=self.greed,
                stream=rng.integers(2**64, size=1, dtype=np.uint64),
            )
            state.order[:] = np.argsort(state.costs, kind="stable")
            problem.repeat(_generations, count, state)
            first = problem.scattered(max(_FEWEST, min(count, problem.left // POINTS)), rng)


class _State(NamedTuple):
    """A run. ``pool`` holds an individual for each of ``costs``, and then the archive."""

    pool: Floats
    costs: Floats
    trials: Floats
    trial_costs: Floats
    rates: Floats  # each trial's F and CR
    means: Floats  # the memory of successful F and CR
    order: Ints  # the rows of the individuals, best first
    counts: Ints  # individuals alive, points archived, updates of the memory, evaluations
    budget: int
    greed: float
    stream: Stream


@compiled
def _generations(objective: Objective, space: Space, count: int, s: _State) -> bool:
    for _ in range(count):
        alive = _breed(space, s)
        evaluate_rows(objective, space, s.trials[:alive], s.trial_costs[:alive])
        if _select(s):
            return True
    return False


@compiled
def _breed(space: Space, s: _State) -> int:
    """Make a trial for each individual, in the order of their ranks, and say how many."""
    alive, archived, genes, stream = s.counts[0], s.counts[1], s.pool.shape[1], s.stream
    for rank in range(alive):
        mean_f, mean_cr = s.means[pick(stream, len(s.means))]
        f = 0.0
        while f <= 0:  # F ~ Cauchy(M_F, 0.1) within (0, 1], and CR ~ N(M_CR, 0.1) within [0, 1]
            f = min(mean_f + _SPREAD * math.tan(math.pi * (uniform(stream) - 0.5)), 1.0)
        cr = min(max(mean_cr + _SPREAD * normal(stream), 0.0), 1.0)
        s.rates[rank, 0], s.rates[rank, 1] = f, cr
        one = other = rank
        while one == rank:
            one = pick(stream, alive)
        while other in (rank, one):
            other = pick(stream, alive + archived)
        x, trial, a = s.pool[s.order[rank]], s.trials[rank], s.pool[s.order[one]]
        b = s.pool[s.order[other] if other < alive else s.costs.size + other - alive]
        good = s.pool[s.order[pick(stream, max(2, round(s.greed * alive)))]]
        always, state = pick(stream, genes), reserve(stream, genes)
        for j in range(genes):
            # v = x + F (good - x) + F (a - b), or halfway from x to a bound that it crosses
            v = x[j] + f * (good[j] - x[j] + a[j] - b[j])
            v = (space.lower[j] + x[j]) / 2 if v < space.lower[j] else v
            v = (space.upper[j] + x[j]) / 2 if v > space.upper[j] else v
            crossed = np.int64(word(state, j) >> np.uint64(32)) < cr * 2.0**32
            trial[j] = v if crossed | (j == always) else x[j]
    return int(alive)


@compiled
def _select(s: _State) -> bool:
    """Let each trial replace its parent if it is no worse; say whether the run has collapsed."""
    alive, first = s.counts[0], s.costs.size
    f_squares = f_sum = cr_squares = cr_sum = 0.0
    for rank in range(alive):
        row, cost = s.order[rank], s.trial_costs[rank]
        if cost < s.costs[row]:
            gain, (f, cr) = min(s.costs[row] - cost, 1e250), s.rates[rank]
            f_squares, f_sum = f_squares + gain * f * f, f_sum + gain * f
            cr_squares, cr_sum = cr_squares + gain * cr * cr, cr_sum + gain * cr
            _archive(s, row)
        if cost <= s.costs[row]:
            s.costs[row] = cost
            for j in range(s.pool.shape[1]):
                s.pool[row, j] = s.trials[rank, j]
    if f_sum:  # M = sum(gain * S^2) / sum(gain * S), over the successful values S
        means = s.means[s.counts[2] % len(s.means)]
        means[0], means[1] = f_squares / f_sum, cr_squares / cr_sum if cr_sum else 0.0
        s.counts[2] += 1
    for rank in range(1, alive):  # an insertion sort, since few ranks change
        while rank and s.costs[s.order[rank]] < s.costs[s.order[rank - 1]]:
            s.order[rank], s.order[rank - 1] = s.order[rank - 1], s.order[rank]
            rank -= 1
    s.counts[3] += alive  # N = N_0 + (4 - N_0) * evaluations / budget
    alive = s.counts[0] = max(_FEWEST, round(first + (_FEWEST - first) * s.counts[3] / s.budget))
    s.counts[1] = min(s.counts[1], _room(s))
    least = s.costs[s.order[0]]
    return bool(s.costs[s.order[alive - 1]] - least <= _ROUNDING * abs(least))


@compiled
def _room(s: _State) -> int:
    """The archive shrinks with the population."""
    return int((len(s.pool) - s.costs.size) * s.counts[0] // s.costs.size)


@compiled
def _archive(s: _State, row: int) -> None:
    """Keep a parent that was beaten, in place of a random one if there is no room."""
    room = _room(s)
    if room > 0:
        place = s.counts[1] if s.counts[1] < room else pick(s.stream, room)
        s.counts[1] = min(s.counts[1] + 1, room)
        for j in range(s.pool.shape[1]):
            s.pool[s.costs.size + place, j] = s.pool[row, j]
