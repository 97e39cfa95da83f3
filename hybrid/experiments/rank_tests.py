"""Rank tests whose p holds for few trials and for ties, where the usual approximations do not."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import count
from typing import Literal

import numpy as np
from scipy import stats

from hybrid.arrays import Floats, Ints

LEVEL = 0.05
_SHUFFLES = 9999
_SHARED_SHUFFLES = range(13, 301)  # trials in all: too many to enumerate, few enough to hold
_FEW = 50  # up to this many trials in the smallest sample, no approximation is trusted
_MOST_COUNTED = 2 * _FEW**2  # the smaller sample's size times both sizes


def mann_whitney(first: Floats, second: Floats) -> tuple[float, float]:
    """The chance that a value of ``first`` is the lower, with ties as half, and the two-sided p."""
    ranks = stats.rankdata(np.concatenate([first, second]))
    excess = ranks[: first.size].sum() - first.size * (ranks.size + 1) / 2
    lower = float(0.5 - excess / (first.size * second.size))
    if (few := min(first.size, second.size)) * ranks.size > _MOST_COUNTED and np.ptp(ranks):
        return lower, float(stats.mannwhitneyu(first, second).pvalue)
    if not excess:
        return lower, 1.0
    ways = _rank_sums(tuple(np.sort(2 * ranks).astype(int).tolist()), few)
    as_far = np.abs(np.arange(ways.size) - few * (ranks.size + 1)) >= 2 * abs(excess)
    return lower, float(ways[as_far].sum() / ways.sum())


@lru_cache(maxsize=32)
def _rank_sums(ranks: tuple[int, ...], size: int) -> Floats:
    """In how many ways ``size`` of these sorted ranks add up to 0, 1, 2 and so on."""
    ways = np.zeros((size + 1, sum(ranks[-size:]) + 1))
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    return np.array(ways[size])


def stratified_rank_sum(pairs: Sequence[Sequence[Floats]]) -> tuple[float, float]:
    """``mann_whitney`` over several problems, ranked and permuted within each (van Elteren)."""
    if len(pairs) == 1:
        return mann_whitney(*pairs[0])
    rng, seen, shuffled, lower = np.random.default_rng(0), 0.0, np.zeros(_SHUFFLES), []
    for first, second in pairs:
        size = first.size + second.size
        ranks = stats.rankdata(np.concatenate([first, second])) - (size + 1) / 2
        orders = rng.permuted(np.tile(ranks, (_SHUFFLES, 1)), axis=1)
        seen += (excess := ranks[: first.size].sum()) / (size + 1)
        shuffled += orders[:, : first.size].sum(axis=1) / (size + 1)
        lower.append(0.5 - excess / (first.size * second.size))
    as_far = np.count_nonzero(np.abs(shuffled) >= abs(seen) - 1e-9)
    return float(np.mean(lower)), (as_far + 1) / (_SHUFFLES + 1)


def least_p(sizes: Sequence[tuple[int, int]]) -> float:
    """The two-sided p where, on each problem, all m trials of one lie below all n of the other.

    It is 2 over the product of C(m + n, n).
    """
    return 2 / math.prod(math.comb(m + n, n) for m, n in sizes)


def fewest_trials(pairs: int, problems: int = 1) -> int:
    """The least trials a side with which one of so many pairs can differ, under Holm's rule."""
    return next(n for n in count(1) if pairs * least_p([(n, n)] * problems) < LEVEL)


def kruskal_wallis(samples: list[Floats]) -> tuple[float, float]:
    """H, corrected for ties, and the p of all samples coming from one distribution."""
    sizes = [sample.size for sample in samples]
    ranks = stats.rankdata(np.concatenate(samples)) - (sum(sizes) + 1) / 2
    if not ranks.any():
        return 0.0, 1.0
    cuts = np.cumsum(sizes)[:-1]

    def between(*parts: Floats, axis: int = -1) -> Floats:
        return _between(*np.split(np.concatenate(parts, axis), cuts, axis), axis=axis)

    statistic = float(between(ranks) / ranks.var(ddof=1))
    if len(samples) == 2:
        return statistic, mann_whitney(*samples)[1]
    if min(sizes) > _FEW:
        return statistic, float(stats.chi2.sf(statistic, len(samples) - 1))
    if ranks.size in _SHARED_SHUFFLES:
        shuffled = between(ranks[_orders(ranks.size)])
        as_far = np.count_nonzero(shuffled >= between(ranks) * (1 - 1e-12))
        return statistic, (as_far + 1) / (_SHUFFLES + 1)
    if min(sizes) == 1:  # SciPy takes no sample of one, but it will reorder all values as one
        return statistic, _shuffled([ranks], between, "pairings")
    return statistic, _shuffled(np.split(ranks, cuts), between, "independent")


@lru_cache(maxsize=2)
def _orders(size: int) -> Ints:
    """Seeded permutations, which take longer to draw than to use, and so serve every case."""
    return np.random.default_rng(0).permuted(np.tile(np.arange(size), (_SHUFFLES, 1)), axis=1)


def friedman(values: Floats) -> tuple[float, float]:
    """Friedman's statistic for k rivals by n cases, corrected for ties, and its p."""
    ranks = stats.rankdata(values, axis=0) - (len(values) + 1) / 2
    if not (ranks := ranks[:, ranks.any(axis=0)]).size:  # a case where all tie says nothing
        return 0.0, 1.0
    statistic = float(_between(*ranks) / ranks.var(axis=0, ddof=1).mean())
    return statistic, _shuffled(list(ranks), _between, "samples") if ranks.shape[1] > 1 else 1.0


def _rank_error(rivals: int, cases: int) -> float:
    """The standard error of a difference in mean rank (Demšar, 2006, section 3.2.2)."""
    return math.sqrt(rivals * (rivals + 1) / (6 * cases))


def nemenyi(differences: Floats, rivals: int, cases: int) -> Floats:
    """The p of differences in mean rank, allowing for all pairs of the rivals."""
    sizes, at = np.unique(np.abs(differences), return_inverse=True)
    ranges = math.sqrt(2) * sizes / _rank_error(rivals, cases)
    return np.asarray(stats.studentized_range.sf(ranges, rivals, np.inf))[at]


def critical_difference(rivals: int, cases: int) -> float:
    """The least difference in mean rank that Nemenyi's test finds at ``LEVEL``."""
    critical_range = float(stats.studentized_range.isf(LEVEL, rivals, np.inf))
    return critical_range / math.sqrt(2) * _rank_error(rivals, cases)


def rank_z_test(differences: Floats, rivals: int, cases: int) -> Floats:
    """The two-sided p of each difference in mean rank, taken alone."""
    return np.asarray(2 * stats.norm.sf(np.abs(differences) / _rank_error(rivals, cases)))


def _between(*samples: Floats, axis: int = -1) -> Floats:
    """The sum of squares between samples of ranks that are centred on 0."""
    return np.asarray(sum(np.square(one.sum(axis)) / one.shape[axis] for one in samples))


def _shuffled(
    samples: list[Floats],
    statistic: Callable[..., Floats],
    kind: Literal["independent", "samples", "pairings"],
) -> float:
    """The share of rearrangements as extreme: of all if they are few, else of a seeded draw."""
    return float(
        stats.permutation_test(
            samples,
            statistic,
            permutation_type=kind,
            vectorized=True,
            n_resamples=_SHUFFLES,
            batch=500,
            alternative="greater",
            rng=np.random.default_rng(0),
        ).pvalue
    )


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjustment, which bounds the chance of any false finding."""
    order = np.argsort(p_values)
    adjusted = np.empty_like(p_values)
    scaled = p_values[order] * np.arange(len(order), 0, -1)
    adjusted[order] = np.maximum.accumulate(scaled).clip(max=1)
    return adjusted
