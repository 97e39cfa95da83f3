"""Active CMA-ES with restarts, and with a diagonal covariance where the genes are many.

Equations are numbered as in Hansen, "The CMA Evolution Strategy: A Tutorial" (arXiv:1604.00772).
The sums keep their written order, since a difference in the last bit soon changes a whole run.
"""

import math
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from hybrid.arrays import Floats, Ints
from hybrid.search.costs import evaluate_rows
from hybrid.search.evaluation import Problem
from hybrid.search.problem import Objective, Space
from hybrid.search.protocol import Algorithm, built_in
from operators.jit import compiled
from operators.stream import Stream, fill_normal

_EVALUATIONS_PER_ENTRY = 4  # of a full covariance; on fewer, only its diagonal is learnt
_MOST_FULL = 200  # genes; beyond this, decomposing the covariance outweighs the rest
# These two were chosen on BBOB's instances 1 to 14.
_AMPLE = 80  # evaluations per entry, which afford twice the usual population against ripples
_INNER = 0.8  # the middle share of the range, in which a run's random mean lies
_MARGIN = 0.025  # of a gene's size: how near a bound the fold begins
_WIDEST = 1 / 3  # of a gene's range: its greatest deviation, as in pycma
_INTEGER_DEVIATION = 0.2  # the least, so that the next whole number is still tried; as in pycma
# A run ends when its costs or its steps differ by no more than rounding,
_ROUNDING = 1e-14
_HOPELESS = 300  # or when an earlier best is lower by this many times the range of its costs.


@built_in("cma")
class CMA(Algorithm):
    """Samples a normal distribution, and adapts its mean, size and shape to the best samples."""

    population: int | None = Field(default=None, ge=4, le=100_000)
    step: float = Field(default=0.2, gt=0, le=10)
    growth: float = Field(default=2.0, ge=1, le=10)
    covariance: Literal["auto", "full", "diagonal"] = "auto"

    def search(self, problem: Problem, rng: np.random.Generator) -> None:
        given = bool(len(problem.starts))
        problem.evaluate(problem.starts if given else _inward(problem, problem.population[-1]))
        self.restarts(problem, rng, near=given)

    def restarts(self, problem: Problem, rng: np.random.Generator, near: bool) -> None:
        """One run after another, each with a larger population (Auger and Hansen, 2005).

        The first is from the best point, and if ``near``, with steps short enough to improve on it.
        """
        if not (genes := problem.free.size):
            return
        full = genes <= _MOST_FULL and problem.left >= _EVALUATIONS_PER_ENTRY * genes**2
        full = full if self.covariance == "auto" else self.covariance == "full"
        crowd = 2 if problem.left >= _AMPLE * genes**2 else 1
        size = float(self.population or crowd * usual_population(genes))
        mean = problem.best
        while problem.left:
            count = max(4, min(round(size), problem.left))
            step = _improving_step(problem, rng, self.step, count) if near else self.step
            cov = np.eye(genes) if full else np.ones((1, genes))
            run(problem, rng, problem.best if near else mean, step, cov, count)
            size, near = size * self.growth, problem.refining
            if not near:
                mean = _inward(problem, problem.scattered(1, rng)[0])


def run(
    problem: Problem, rng: np.random.Generator, start: Floats, step: float, cov: Floats, count: int
) -> None:
    """One run of ``count`` samples a generation, until it has nothing more to find.

    ``cov`` is the first covariance of the free genes over their sizes, or its diagonal as a row.
    """
    rates = _rates(problem.free.size, count, full=len(cov) == problem.free.size)
    problem.repeat(_generations, count, rates, _state(problem, start, step, cov, rates, rng))


def usual_population(genes: int) -> int:
    """(48)."""
    return 4 + int(3 * math.log(genes))


def _inward(problem: Problem, point: Floats) -> Floats:
    """A point drawn away from the bounds, so that the samples about it cover more of the range."""
    lower, upper, size = problem.space
    middle = (np.maximum(lower, point - size) + np.minimum(upper, point + size)) / 2
    inward: Floats = middle + _INNER * (point - middle)
    return inward


def _improving_step(problem: Problem, rng: np.random.Generator, step: float, count: int) -> float:
    """The first of ever shorter steps with which a generation improves on the best point."""
    centre, cost = problem.best, problem.cost
    while step > math.sqrt(_ROUNDING):
        problem.evaluate(rng.normal(centre, step * problem.size, (count, centre.size)))
        if problem.cost < cost:
            break
        step /= 3
    return step


class _Rates(NamedTuple):
    """The constants of a run, named as in the tutorial's Table 1."""

    weights: Floats
    mu_eff: float
    c_sigma: float
    d_sigma: float
    c_c: float
    c_1: float
    c_mu: float
    full: bool


def _rates(n: int, count: int, full: bool) -> _Rates:
    weights = math.log((count + 1) / 2) - np.log(np.arange(1, count + 1))  # (49)
    better, worse = weights[: count // 2], weights[count // 2 :]
    mu_eff, mu_worse = (float(w.sum() ** 2 / (w @ w)) for w in (better, worse))
    faster = 1 if full else (n + 2) / 3  # for a diagonal, by Ros and Hansen (2008)
    c_1 = faster * 2 / ((n + 1.3) ** 2 + mu_eff)  # (57)
    c_mu = min(1 - c_1, faster * 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff))  # (58)
    limits = 1 + c_1 / c_mu, 1 + 2 * mu_worse / (mu_eff + 2), (1 - c_1 - c_mu) / (n * c_mu)
    better /= better.sum()
    worse *= min(limits) / -worse.sum()  # (50) to (53)
    c_sigma = (mu_eff + 2) / (n + mu_eff + 5)  # (55)
    d_sigma = 1 + 2 * max(0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + c_sigma
    c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)  # (56)
    return _Rates(weights, mu_eff, c_sigma, d_sigma, c_c, c_1, c_mu, full)


class _State(NamedTuple):
    """A run, over the free genes. A sample is ``mean + sigma * scale * y``, folded into bounds.

    With standard normal z, y = (``deviations`` * z) ``axes``. ``cov`` has one row if diagonal.
    """

    free: Ints
    lower: Floats
    upper: Floats
    margin: Floats
    least_deviation: Floats
    mean: Floats
    scale: Floats
    sigma: Floats  # one number
    path_sigma: Floats
    path_c: Floats
    cov: Floats
    axes: Floats
    deviations: Floats
    z: Floats
    y: Floats
    points: Floats
    costs: Floats
    recent: Floats  # the least cost of each of the last generations
    median: Floats  # the lowest median cost so far, and its generation
    generation: Ints
    record: float  # the least cost before this run
    stream: Stream


def _state(
    problem: Problem,
    start: Floats,
    step: float,
    cov: Floats,
    rates: _Rates,
    rng: np.random.Generator,
) -> _State:
    free, count = problem.free, rates.weights.size
    lower, upper, scale = (array[free] for array in problem.space)
    n, margin, x = free.size, _MARGIN * np.minimum(scale, upper - lower), start[free]
    # The inverse of _folded.
    mean = np.where(x < lower + margin, _unfolded(x, lower, margin, 1), x)
    mean = np.where(x > upper - margin, _unfolded(x, upper, margin, -1), mean)
    least = np.where(np.isin(free, problem.integer), min(_INTEGER_DEVIATION, rates.mu_eff / n), 0)
    variances, axes = np.linalg.eigh(cov) if rates.full else (cov[0], np.eye(1))
    return _State(
        free,
        lower,
        upper,
        margin,
        least,
        mean,
        scale,
        sigma=np.array([step]),
        path_sigma=np.zeros(n),
        path_c=np.zeros(n),
        cov=cov,
        axes=axes.T.copy(),
        deviations=np.sqrt(np.abs(variances)),
        z=np.empty((count, n)),
        y=np.empty((count, n)),
        points=np.tile(start, (count, 1)),
        costs=np.empty(count),
        recent=np.full(10 + min(30 * n // count, 100), math.inf),  # appendix B.3, TolFun
        median=np.array([math.inf, 0]),
        generation=np.zeros(1, np.int64),
        record=problem.cost,
        stream=rng.integers(2**64, size=1, dtype=np.uint64),
    )


def _unfolded(x: Floats, bound: Floats, margin: Floats, inward: int) -> Floats:
    bound = np.where(np.isfinite(bound), bound, x)
    unfolded: Floats = bound + inward * (2 * np.sqrt(margin) * np.sqrt(np.abs(x - bound)) - margin)
    return unfolded


@compiled
def _folded(x: float, lower: float, upper: float, margin: float) -> float:
    """Mirror ``x`` into the bounds, with a parabola at each, so that the cost stays smooth."""
    low, high = lower - margin, upper + margin
    if high - low < math.inf and not low <= x <= high:
        x = low + (x - low) % (2 * (high - low))
    x = max(x, 2 * low - x)
    x = min(x, 2 * high - x)
    if x < lower + margin:
        return lower + (x - low) * ((x - low) / (4 * margin))
    return upper - (high - x) * ((high - x) / (4 * margin)) if x > upper - margin else x


@compiled
def _generations(objective: Objective, space: Space, count: int, rates: _Rates, s: _State) -> bool:
    for _ in range(count):
        _sample(rates, s)
        evaluate_rows(objective, space, s.points, s.costs)
        if _learn(rates, s):
            return True
    return False


@compiled
def _sample(rates: _Rates, s: _State) -> None:
    """(38) to (40)."""
    n, sigma = s.mean.size, s.sigma[0]
    for k in range(len(s.z)):
        z, y, point = s.z[k], s.y[k], s.points[k]
        fill_normal(z, s.stream)
        if rates.full:
            y.fill(0)
            for j in range(n):
                along = s.deviations[j] * z[j]
                for i in range(n):
                    y[i] += along * s.axes[j, i]
        else:
            for i in range(n):
                y[i] = s.deviations[i] * z[i]
        for i in range(n):
            x = s.mean[i] + sigma * s.scale[i] * y[i]
            if not s.lower[i] + s.margin[i] <= x <= s.upper[i] - s.margin[i]:
                x = _folded(x, s.lower[i], s.upper[i], s.margin[i])
            point[np.uint64(s.free[i])] = x


@compiled
def _learn(rates: _Rates, s: _State) -> bool:
    """Adapt the distribution to a generation's costs, and say whether the run is over."""
    weights, n = np.empty_like(rates.weights), s.mean.size
    weights[np.argsort(s.costs, kind="mergesort")] = rates.weights
    s.generation[0] += 1
    _adapt(rates, s, weights, np.zeros(n), np.zeros(n))
    # Appendix B.2: the covariance changes slowly enough to be decomposed only now and then.
    if rates.full and s.generation[0] % max(1, int(0.1 / n / (rates.c_1 + rates.c_mu))) == 0:
        variances, axes = np.linalg.eigh(s.cov)
        for i in range(n):
            s.deviations[i] = math.sqrt(max(variances[i], 0.0))
            for j in range(n):
                s.axes[i, j] = axes[j, i]
    return _is_over(rates, s, s.costs[np.argmax(weights)], s.costs[np.argmin(np.abs(weights))])


@compiled
def _adapt(rates: _Rates, s: _State, weights: Floats, y_w: Floats, z_w: Floats) -> None:
    """``weights`` are in the order of the samples; ``y_w`` and ``z_w`` come as zeros."""
    n, (_, mu_eff, c_sigma, d_sigma, c_c, c_1, c_mu, full) = s.mean.size, rates
    decay, length = 1 - c_1, 0.0
    for k in range(weights.size):
        decay -= c_mu * weights[k]
        weight, z, y, square = max(weights[k], 0.0), s.z[k], s.y[k], 0.0
        for i in range(n):
            y_w[i] += weight * y[i]  # (41)
            z_w[i] += weight * z[i]
            square += z[i] * z[i]
        weights[k] *= 1 if weight else n / square  # (46)
    for i in range(n):
        s.mean[i] += s.sigma[0] * s.scale[i] * y_w[i]  # (42)
        whitened = 0.0 if full else z_w[i]
        for j in range(n if full else 0):
            whitened += s.axes[j, i] * z_w[j]
        s.path_sigma[i] *= 1 - c_sigma
        s.path_sigma[i] += math.sqrt(c_sigma * (2 - c_sigma) * mu_eff) * whitened  # (43)
        length += s.path_sigma[i] ** 2
    ratio = math.sqrt(length / n) / (1 - 1 / (4 * n) + 1 / (21 * n * n))
    s.sigma[0] *= math.exp(min(1.0, c_sigma / d_sigma * (ratio - 1)))  # (44)
    h_sigma = ratio / math.sqrt(1 - (1 - c_sigma) ** (2.0 * s.generation[0])) < 1.4 + 2 / (n + 1)
    decay += 0.0 if h_sigma else c_1 * c_c * (2 - c_c)
    pull = math.sqrt(c_c * (2 - c_c) * mu_eff) if h_sigma else 0.0
    for i in range(n):
        s.path_c[i] = (1 - c_c) * s.path_c[i] + pull * y_w[i]  # (45)
    for i in range(len(s.cov)):  # (47), a row at a time
        row = s.cov[i]
        for j in range(n):
            row[j] = decay * row[j] + c_1 * s.path_c[j] * s.path_c[i if full else j]
        for k in range(weights.size):
            y, weight = s.y[k], c_mu * weights[k]
            for j in range(n):
                row[j] += weight * y[j] * (y[i] if full else y[j])
    for i in range(n):
        deviation = math.sqrt(abs(s.cov[i if full else 0, i]))
        unit, widest = s.sigma[0] * deviation, _WIDEST * (s.upper[i] - s.lower[i])
        s.scale[i] = max(min(s.scale[i], widest / unit), s.least_deviation[i] / unit)
        if not full:
            s.deviations[i] = deviation


@compiled
def _is_over(rates: _Rates, s: _State, least: float, median: float) -> bool:
    """The tests of appendix B.3, in forms that do not depend on the cost's scale."""
    n, generation = s.mean.size, s.generation[0]
    s.recent[generation % s.recent.size] = least
    if median < s.median[0]:
        s.median[0], s.median[1] = median, generation
    lowest, highest = least, median
    for cost in s.recent:
        lowest, highest = min(lowest, cost), max(highest, cost)
    spread = highest - lowest
    flat = spread <= _ROUNDING * abs(lowest) or _HOPELESS * spread < lowest - s.record
    shortest, longest, moves = math.inf, 0.0, False
    for i in range(n):
        shortest, longest = min(shortest, s.deviations[i]), max(longest, s.deviations[i])
        step = s.sigma[0] * s.scale[i] * math.sqrt(abs(s.cov[i if rates.full else 0, i]))
        moves |= not s.least_deviation[i] and step > _ROUNDING * abs(s.mean[i])
        moves |= s.least_deviation[i] > 0 and generation - s.median[1] < s.recent.size
    sound = (rates.full and shortest**2 > _ROUNDING * longest**2) or (shortest and not rates.full)
    stalled = generation - s.median[1] > 120 + 30 * n / s.costs.size
    return flat or stalled or not (moves and sound and 1e-100 < s.sigma[0] * longest < 1e6)
