"""Noda's ranking experiment: which method disturbs a random table's shares least.

The source leaves open how the new totals are drawn. Here they are the sums of the table plus
independent growth in each cell, uniform from 0 to 100 k.
"""

import numpy as np
from scipy.stats import rankdata

import hybrid

RANKED = ["ras", "ab", "ab1", "ab2", "w", "a", "a1", "a2", "b", "b1", "b2"]
CASES = [(20, 1, "uniform"), (80, 90, "uniform"), (80, 90, "normal")]
SCORES = ["A", "B", "AB"]


def draw(rng, size, kind):
    while True:
        values = rng.random((size, size)) if kind == "uniform" else rng.normal(size=(size, size))
        table = np.floor(10_000 * values).clip(min=0)
        if table.any(axis=0).all() and table.any(axis=1).all():
            return table


def share_changes(start, table):
    """Scores A, B and AB: the absolute change in column shares, in row shares, and in both."""
    a, b = (
        np.abs(
            table / table.sum(axis, keepdims=True) - start / start.sum(axis, keepdims=True)
        ).sum()
        for axis in (0, 1)
    )
    return a, b, a + b


def mean_ranks(size, growth, kind, replications=100, seed=1):
    """Methods by scores; 1 is best."""
    rng, ranks = np.random.default_rng(seed), []
    for _ in range(replications):
        start = draw(rng, size, kind)
        grown = start + 100 * growth * rng.random(start.shape)
        totals = grown.sum(axis=1), grown.sum(axis=0)
        tables = (hybrid.balance(start, *totals, method=name).table for name in RANKED)
        ranks.append(rankdata([share_changes(start, table) for table in tables], axis=0))
    return np.mean(ranks, axis=0)


if __name__ == "__main__":
    from timing import print_table

    lines = [
        [f"n={size}, k={growth}, {kind}", score, *(f"{rank:.1f}" for rank in ranks)]
        for size, growth, kind in CASES
        for score, ranks in zip(SCORES, mean_ranks(size, growth, kind).T, strict=True)
    ]
    print_table(["tables", "score", *RANKED], lines)
