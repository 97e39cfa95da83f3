"""Line searches and quasi-Newton descents, which are quick where they work, and then CMA-ES.

The plan follows HCMA (Loshchilov, Schoenauer and Sebag, 2013). The line search is Brent-STEP
(Baudiš and Pošík, 2015), and the descent is SciPy's SLSQP on finite differences.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import Field

from hybrid.arrays import Floats
from hybrid.search.algorithms.cma import CMA
from hybrid.search.evaluation import Problem
from hybrid.search.protocol import Algorithm, built_in
from operators.declaration import Share
from operators.jit import compiled

_FIRST = 10  # points of the population from which to choose a start
_ADDITIVE = 1e-9  # an interaction of this share of the costs is rounding
_PATIENCE = 50  # rounds of line searches with no gain, after which they end
_EPSILON = np.finfo(float).eps
# The steps at which rounding and truncation err alike (Nocedal and Wright, section 8.1).
_FORWARD, _CENTRAL = _EPSILON ** (1 / 2) / 10, _EPSILON ** (1 / 3) / 100
_CLOSE = 1e-4  # after a move this short, as a share of the size, differences are central
_INSIDE = 1e-10  # how far within its constraints a descent aims, since SLSQP ends just outside
_MOST_DENSE = 100  # genes; beyond this, SLSQP's cubic work is left to problems with constraints


@built_in("memetic")
class Memetic(Algorithm):
    """``lines`` and ``descents`` are the greatest shares of the budget for the first two stages."""

    lines: Share = 0.5
    descents: Share = 0.3
    population: int | None = Field(default=None, ge=4, le=100_000)

    def search(self, problem: Problem, rng: np.random.Generator) -> None:
        budget, given = problem.left, len(problem.starts)
        problem.evaluate(problem.starts if given else problem.population[-_FIRST:])
        if not problem.free.size:
            return
        if self.lines and not problem.refining and _is_separable(problem, rng):
            _search_lines(problem, problem.spent + int(self.lines * budget))
        _descents(problem, rng, problem.spent + int(self.descents * problem.left))
        CMA(population=self.population).restarts(problem, rng, near=bool(given))


def _is_separable(problem: Problem, rng: np.random.Generator) -> bool:
    """Whether f(a) + f(b) stays the same when a and b swap some genes, as a sum of terms would."""
    for _ in range(3):
        a, b = problem.scattered(2, rng)
        swapped = rng.permutation(a.size) % 2 == 0
        costs = problem.evaluate([a, b, np.where(swapped, a, b), np.where(swapped, b, a)])
        if not costs.max() < problem.infeasible:
            return False
        if abs(costs @ [1, 1, -1, -1]) > _ADDITIVE * np.abs(costs).max():
            return False
    return True


def _search_lines(problem: Problem, until: int) -> None:
    """Search the whole range of every gene, with one point for each in a round.

    Each gene has its ``places`` in order, and their ``heights`` above the best point's cost.
    """
    free = problem.free
    rounds = min((until - problem.spent) // (free.size + 1), 20 * _PATIENCE)
    places, heights = np.zeros((2, free.size, rounds + 1))
    base, cost, genes, gained = problem.best, problem.cost, np.arange(free.size), 0
    places[:, 0], ends = base[free], (problem.lower[free], problem.upper[free])
    for known in range(1, rounds + 1):
        if known <= len(ends):
            tried = ends[known - 1]
        else:
            _next_places(places, heights, known, tried := np.empty(free.size))
        points = np.tile(base, (free.size, 1))
        points[genes, free] = tried
        costs = problem.evaluate(points)
        if not costs.max() < problem.infeasible or known > gained + _PATIENCE:
            return
        places[:, known], heights[:, known] = tried, costs - cost
        order = np.argsort(places[:, : known + 1], kind="stable")
        for table in (places, heights):
            table[:, : known + 1] = np.take_along_axis(table, order, axis=1)
        if (better := costs < cost).any():
            base[free[better]] = tried[better]
            heights[better] -= (costs - cost)[better, None]
            before, cost = cost, problem.evaluate(base)
            gained = known if before - cost > _ADDITIVE * abs(cost) else gained


@compiled
def _next_places(places: Floats, heights: Floats, known: int, out: Floats) -> None:
    """For each gene, the vertex of a parabola through a dip, if it promises a gain; or else the
    middle of the interval where the least curvature would give one."""
    for gene in range(len(places)):
        x, y, highest = places[gene], heights[gene], 0.0
        for at in range(known):
            highest = max(highest, y[at])
        gain = max(_EPSILON * highest, 1e-300)
        lowest, easiest = math.inf if known % 10 == 0 else -gain, math.inf
        vertex = middle = math.nan
        for at in range(1, known):
            width = x[at] - x[at - 1]
            if width <= _FORWARD * (x[known - 1] - x[0]):
                continue
            difficulty = (math.sqrt(abs(y[at - 1]) + gain) + math.sqrt(abs(y[at]) + gain)) / width
            if difficulty < easiest and width > _CLOSE * (x[known - 1] - x[0]):
                easiest, middle = difficulty, x[at] - width / 2
            if at + 1 < known and y[at - 1] > y[at] < y[at + 1] and x[at + 1] > x[at]:
                left, right = (y[at] - y[at - 1]) / width, (y[at + 1] - y[at]) / (x[at + 1] - x[at])
                bend = (right - left) / (x[at + 1] - x[at - 1])
                move = -(left + bend * width) / (2 * bend)
                if y[at] - bend * move**2 < lowest:
                    lowest, vertex = y[at] - bend * move**2, x[at] + move
        chosen = middle if math.isnan(vertex) else vertex
        out[gene] = x[0] if math.isnan(chosen) else chosen


def _descents(problem: Problem, rng: np.random.Generator, until: int) -> None:
    """Descend from the best point, and then from others for as long as they end in new places."""
    if np.isin(problem.free, problem.integer).all():
        return
    ends = [_Descent(problem, problem.best, until).run()]
    while problem.spent + 2 * problem.free.size + 2 < until and not problem.refining:
        ends.append(_Descent(problem, problem.scattered(1, rng)[0], until).run())
        _step_integers(problem, until)
        if len(ends) >= 3 and np.allclose(ends, problem.cost, rtol=1e-6, atol=0):
            return


def _step_integers(problem: Problem, until: int) -> None:
    """Move each integer of the best point by one and descend again, until that gains nothing."""
    before = math.inf
    while problem.cost < before - _ADDITIVE * abs(problem.cost):
        before = problem.cost
        for gene in problem.integer:
            for move in (-1, 1):
                start = problem.best
                start[gene] += move
                if (
                    problem.spent < until
                    and problem.lower[gene] < start[gene] < problem.upper[gene]
                ):
                    _Descent(problem, start, until).run()


class _Descent:
    """One quasi-Newton descent of the real genes, each measured in its size."""

    def __init__(self, problem: Problem, start: Floats, until: int) -> None:
        self._problem, self._start, self._until = problem, start, until
        self._genes = genes = np.setdiff1d(problem.free, problem.integer)
        self._size = problem.size[genes]
        self._lower = (problem.lower - start)[genes] / self._size
        self._upper = (problem.upper - start)[genes] / self._size
        self._least, self._central = math.inf, False
        self._at = self._slopes_at = np.full(genes.size, math.inf)
        self._here: Floats = np.empty(0)
        self._gradient: Floats = np.empty(0)
        self._units: Floats = np.empty(0)

    def run(self) -> float:
        """The least cost that it reaches."""
        from scipy import optimize

        minimize: Any = optimize.minimize
        zero, constrained = np.zeros(self._genes.size), self._problem.constrained
        limits = {
            "type": "ineq",
            "fun": lambda u: -self._values(u)[1:] / self._units[1:] - _INSIDE,
            "jac": lambda u: -(self._slopes(u) / self._units).T[1:].copy(),
        }
        dense = constrained or zero.size <= _MOST_DENSE
        with suppress(StopIteration), np.errstate(all="ignore"):
            steepness = np.linalg.norm(self._slopes(zero), axis=0)
            self._units = np.where(steepness > 0, steepness, 1.0)
            self._units[0] *= FIRSTSTEP
            minimize(
                lambda u: self._values(u)[0] / self._units[0],
                zero,
                jac=lambda u: self._slopes(u)[:, 0] / self._units[0],
                method="SLSQP" if dense else "L-BFGS-B",
                bounds=optimize.Bounds(self._lower, self._upper),
                constraints=[limits] if constrained else (),
                options={"maxiter": self._problem.left, "ftol": 1e-30}
                | ({} if dense else {"gtol": 0}),
            )
        return self._least

    def _measure(self, moves: Floats) -> Floats:
        """A row for each move from the start: the objective, and then the constraints."""
        if self._problem.spent + len(moves) > self._until or not np.isfinite(moves).all():
            raise StopIteration
        points = np.tile(self._start, (len(moves), 1))
        points[:, self._genes] += moves * self._size
        costs, values, limits = self._problem.measure(points)
        self._least = min(self._least, costs.min())
        return np.column_stack([values, limits])

    def _values(self, u: Floats) -> Floats:
        if not np.array_equal(u, self._at):
            self._at, self._here = u.copy(), self._measure(u[None])[0]
        return self._here

    def _slopes(self, u: Floats) -> Floats:
        """A row for each gene: the slopes of the objective and of the constraints along it."""
        if np.array_equal(u, self._slopes_at):
            return self._gradient
        here, moved = self._values(u), np.abs(u - self._slopes_at).max()
        if self._central and moved < STOP:
            raise StopIteration
        self._central |= moved < _CLOSE
        if self._central:
            ahead, behind = (u + _CENTRAL).clip(max=self._upper), (u - _CENTRAL).clip(self._lower)
        else:
            ahead, behind = u + np.where(u + _FORWARD > self._upper, -_FORWARD, _FORWARD), u
        moves = [u + np.diag(end - u) for end in ([ahead, behind] if self._central else [ahead])]
        rows = self._measure(np.vstack(moves))
        rises = rows[: u.size] - (rows[u.size :] if self._central else here)
        if not np.isfinite(rises).all():
            raise StopIteration
        gradient: Floats = rises / (ahead - behind)[:, None]
        self._slopes_at, self._gradient = u.copy(), gradient
        return gradient


FIRSTSTEP, STOP = 5, 1e-11
