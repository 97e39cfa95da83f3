"""Line searches and quasi-Newton descents, which are quick where they work, and then CMA-ES.

The plan follows HCMA (Loshchilov, Schoenauer and Sebag, 2013). The line search is Brent-STEP
(Baudiš and Pošík, 2015), and a descent is SciPy's SLSQP on finite differences. Constants that
name no source were chosen on BBOB's instances 1 to 14.
"""

import math
from contextlib import suppress
from itertools import chain, combinations, count
from typing import Any

import numpy as np
from pydantic import Field

from hybrid.arrays import Floats
from hybrid.search.algorithms.cma import CMA, run, usual_population
from hybrid.search.evaluation import Problem
from hybrid.search.protocol import Algorithm, built_in
from operators.declaration import Share
from operators.jit import compiled

_SAMPLE = 30  # random points, of which a descent starts from the best
_ADDITIVE = 1e-9  # an interaction of this share of the costs is rounding
_PATIENCE = 50  # rounds of line searches with no gain, after which they end
_FUTILE = 3  # descents from random points that show that more would find nothing
_CROWD = 2.5  # times the usual population: what a small one solves, a descent has mostly solved
_EPSILON = np.finfo(float).eps
# Lengths are shares of a gene's size. Differences take about the steps at which rounding and
# truncation err alike, the square and cube roots of _EPSILON, but shorter, for narrow valleys.
_FORWARD, _CENTRAL = 1.5e-9, 6e-8
_FINEST_SPLIT = 1e-4  # of an interval on a line; parabolas go on from there
# After a move this short, a descent ends if it is behind; takes central differences; or ends.
_SETTLING, _CLOSE, _STILL = 3e-3, 1e-6, 1e-8
# The first step down the gradient. BFGS soon mends too long a one, but it may leave the valley.
_BOLD, _CAUTIOUS = 1e5, 0.2
_NARROW, _NARROWEST = 1e-4, 1e-10  # a valley's least variance over its greatest
_INSIDE = 1e-10  # how far within its constraints a descent aims, since SLSQP ends just outside
_MOST_DENSE = 100  # genes; beyond this, SLSQP's cubic work is left to problems with constraints


@built_in("memetic")
class Memetic(Algorithm):
    """``lines``, ``descent`` and ``starts`` are each stage's greatest share of what is left."""

    lines: Share = 0.5
    descent: Share = 0.4
    starts: Share = 0.15
    population: int | None = Field(default=None, ge=4, le=100_000)

    def search(self, problem: Problem, rng: np.random.Generator) -> None:
        def until(share: float) -> int:
            return problem.spent + int(share * problem.left)

        given, genes = len(problem.starts), problem.free.size
        problem.evaluate(problem.starts if given else problem.population[-_SAMPLE:])
        if not genes:
            return
        if self.lines and not problem.refining and _is_separable(problem, rng):
            _search_lines(problem, until(self.lines))
        if not np.isin(problem.free, problem.integer).all():
            bold = not (given or problem.constrained)
            descent = _Descent(problem, problem.best, until(self.descent))
            descent.run(_BOLD if bold else _CAUTIOUS)
            if not problem.refining:
                _follow_valley(problem, rng, descent.path)
                _other_starts(problem, rng, until(self.starts))
                _step_integers(problem, until(self.descent))
        population = self.population or round(_CROWD * usual_population(genes))
        CMA(population=population).restarts(problem, rng, near=bool(given))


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
            if difficulty < easiest and width > _FINEST_SPLIT * (x[known - 1] - x[0]):
                easiest, middle = difficulty, x[at] - width / 2
            if at + 1 < known and y[at - 1] > y[at] < y[at + 1] and x[at + 1] > x[at]:
                left, right = (y[at] - y[at - 1]) / width, (y[at + 1] - y[at]) / (x[at + 1] - x[at])
                bend = (right - left) / (x[at + 1] - x[at - 1])
                move = -(left + bend * width) / (2 * bend)
                if y[at] - bend * move**2 < lowest:
                    lowest, vertex = y[at] - bend * move**2, x[at] + move
        chosen = middle if math.isnan(vertex) else vertex
        out[gene] = x[0] if math.isnan(chosen) else chosen


def _follow_valley(problem: Problem, rng: np.random.Generator, path: list[Floats]) -> None:
    """Follow a narrow valley by CMA-ES, in the shape that a descent's ``path`` has shown.

    Finite differences fail there first. The shape is the inverse Hessian H, by the BFGS update
    H <- (I - s y' / s'y) H (I - y s' / s'y) + s s' / s'y for each move s and change of slope y.
    """
    genes = problem.free.size
    if problem.constrained or problem.integer.size or len(path) <= genes or genes > _MOST_DENSE:
        return
    moves, turns = np.diff(path, axis=0).transpose(1, 0, 2)
    inverse = np.eye(genes)
    with np.errstate(all="ignore"):
        turns /= np.linalg.norm(path[0][1]) / _BOLD  # in the units in which H began as I
        for move, turn in zip(moves, turns, strict=True):
            if (curvature := move @ turn) > 0:
                keep = np.eye(genes) - np.outer(move, turn) / curvature
                inverse = keep @ inverse @ keep.T + np.outer(move, move) / curvature
    if not np.isfinite(inverse).all():
        return
    variances, axes = np.linalg.eigh(inverse)
    if variances[0] < _NARROW * variances[-1] > 0:
        variances = (variances / variances[-1]).clip(min=_NARROWEST)
        step = np.sqrt(np.mean(np.square(moves[-genes:] @ axes) / variances))  # as the last moves
        cov = axes * variances @ axes.T
        run(problem, rng, problem.best, min(step, _CAUTIOUS), cov, usual_population(genes))


def _other_starts(problem: Problem, rng: np.random.Generator, until: int) -> None:
    """Descend from random points, unless the first few all end at the best cost or on a plateau."""
    futile = 0
    for tried in count(1):
        if problem.spent + _SAMPLE + 2 * problem.free.size > until:
            return
        before, points = problem.cost, problem.scattered(_SAMPLE, rng)
        descent = _Descent(problem, points[problem.evaluate(points).argmin()], until)
        descent.run(_CAUTIOUS)
        futile += math.isclose(descent.least, before, rel_tol=_CLOSE) or len(descent.path) < 2
        if futile == tried == _FUTILE:
            return


def _step_integers(problem: Problem, until: int) -> None:
    """Move one or two integers of the best point by 1 and descend again, while that gains."""
    singles = [[(gene, move)] for gene in problem.integer for move in (-1, 1)]
    gains = True
    while gains:
        pairs = (one + other for one, other in combinations(singles, 2) if one[0][0] != other[0][0])
        before, gains = problem.cost, False
        for moves in chain(singles, pairs):
            start = problem.best
            for gene, move in moves:
                start[gene] += move
            if ((problem.lower <= start) & (start <= problem.upper)).all():
                _Descent(problem, start, until).run(_CAUTIOUS)
            gains = problem.cost < before - _CLOSE * abs(problem.cost)
            if gains or problem.spent + problem.free.size >= until:
                break


class _Descent:
    """One quasi-Newton descent of the real genes, by their moves from a start over their sizes.

    ``least`` is the least cost that it met. ``path`` has the move and the gradient at each step.
    """

    def __init__(self, problem: Problem, start: Floats, until: int) -> None:
        self.least, self.path = math.inf, list[Floats]()
        self._problem, self._start, self._until = problem, start, until
        self._genes = genes = np.setdiff1d(problem.free, problem.integer)
        self._size, self._central = problem.size[genes], False
        self._lower = (problem.lower - start)[genes] / self._size
        self._upper = (problem.upper - start)[genes] / self._size
        # SciPy asks for the objective and the constraints apart, so the last of each is kept.
        self._values_at = self._slopes_at = np.full(genes.size, math.inf)
        self._last_values: Floats = np.empty(0)
        self._last_slopes: Floats = np.empty(0)

    def run(self, first_step: float) -> None:
        """Descend until it is still, or has had its evaluations."""
        from scipy import optimize

        minimize: Any = optimize.minimize
        zero, constrained = np.zeros(self._genes.size), self._problem.constrained
        dense = constrained or zero.size <= _MOST_DENSE
        options = {"maxiter": self._until, "ftol": _EPSILON**2} | ({} if dense else {"gtol": 0})
        with suppress(StopIteration), np.errstate(all="ignore"):
            units = np.linalg.norm(self._slopes(zero), axis=0)
            units[units == 0] = 1
            units[0] /= first_step
            limits = {
                "type": "ineq",
                "fun": lambda u: -(self._values(u) / units)[1:] - _INSIDE,
                "jac": lambda u: -(self._slopes(u) / units).T[1:].copy(),
            }
            minimize(
                lambda u: self._values(u)[0] / units[0],
                zero,
                jac=lambda u: self._slopes(u)[:, 0] / units[0],
                method="SLSQP" if dense else "L-BFGS-B",
                bounds=optimize.Bounds(self._lower, self._upper),
                constraints=[limits] if constrained else (),
                options=options,
            )

    def _measure(self, moves: Floats) -> Floats:
        """A row for each move: the objective, and then the constraints."""
        if self._problem.spent + len(moves) > self._until or not np.isfinite(moves).all():
            raise StopIteration
        points = np.tile(self._start, (len(moves), 1))
        points[:, self._genes] += moves * self._size
        costs, values, limits = self._problem.measure(points)
        self.least = min(self.least, costs.min())
        return np.column_stack([values, limits])

    def _values(self, u: Floats) -> Floats:
        if not np.array_equal(u, self._values_at):
            self._values_at, self._last_values = u.copy(), self._measure(u[None])[0]
        return self._last_values

    def _slopes(self, u: Floats) -> Floats:
        """A row for each gene: the slopes of the objective and of the constraints along it."""
        if np.array_equal(u, self._slopes_at):
            return self._last_slopes
        here, moved, problem = self._values(u), np.abs(u - self._slopes_at).max(), self._problem
        behind = self.least > problem.cost and not problem.constrained
        if (self._central and moved < _STILL) or (behind and moved < _SETTLING):
            raise StopIteration
        self._central |= moved < _CLOSE
        if self._central:
            ends = [(u + _CENTRAL).clip(max=self._upper), (u - _CENTRAL).clip(min=self._lower)]
        else:
            ends = [u + np.where(u + _FORWARD > self._upper, -_FORWARD, _FORWARD)]
        rows = self._measure(np.vstack([u + np.diag(end - u) for end in ends]))
        rises = rows[: u.size] - (rows[u.size :] if self._central else here)
        slopes: Floats = rises / (ends[0] - (ends[1] if self._central else u))[:, None]
        if not np.isfinite(slopes).all():
            raise StopIteration
        self._slopes_at, self._last_slopes = u.copy(), slopes
        self.path.append(np.array([u, slopes[:, 0]]))
        return slopes
