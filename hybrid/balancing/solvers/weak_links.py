"""Settle clusters of rows and columns that only very stiff cells join to the rest.

Least-squares weights can span fifty orders of magnitude, and one linear solve sees sixteen.
Shifting a whole cluster, rows up and columns down, leaves the cells inside it exactly as they
are. So the cells between clusters can be solved for on their own scale, level by level.
"""

from collections.abc import Iterator

import numpy as np

from hybrid.arrays import Floats, Ints, divide
from hybrid.balancing.cells import Cells, components, sides
from hybrid.balancing.solvers.normal_equations import damped_solver

_WIDE_RANGE = 1e8
_LEVEL = 1e5
_MOST_CLUSTERS = 2_000


def clusterings(cells: Cells, slopes: Floats) -> Iterator[Ints]:
    """Each line's cluster, from the coarsest level to the finest; none for ordinary weights."""
    least, most = slopes.min(initial=np.inf, where=slopes > 0), slopes.max(initial=0)
    if not _WIDE_RANGE * least < most < np.inf:
        return
    count = 1
    while (least := least * _LEVEL) < most and count <= _MOST_CLUSTERS:
        cluster = cells.where(slopes >= least).blocks
        if count < (count := cluster.max() + 1) <= _MOST_CLUSTERS:
            yield cluster


def cluster_step(
    cells: Cells, slopes: Floats, cluster: Ints, wanted: Floats, scales: Floats
) -> tuple[Floats, float]:
    """Newton's direction among shifts of whole clusters, and the dual's descent along it."""
    lines, side, count = cells.lines, sides(cells.shape), int(cluster.max()) + 1
    pairs = cluster[cells.rows] * count + cluster[cells.shape[0] + cells.columns]
    links = np.bincount(pairs, slopes, count * count).reshape(count, count)
    np.fill_diagonal(links, 0)
    links = links + links.T
    sizes = np.bincount(cluster, scales[:lines])
    need = np.bincount(cluster, side * wanted[:lines]).astype(float)
    need[np.abs(need) <= 1e-15 * sizes] = 0
    # What connected clusters cannot settle among themselves is rounding, for the largest to bear.
    part = components(count, *np.nonzero(links))
    need -= sizes**2 * divide(np.bincount(part, need), np.bincount(part, sizes**2))[part]
    unit = divide(1, np.sqrt(links.sum(axis=1)))
    solve, _ = damped_solver(np.eye(count) - links * np.outer(unit, unit))
    shifts = unit * solve(unit * need)
    direction = np.zeros(len(wanted))
    direction[:lines] = side * shifts[cluster]
    return direction, float(shifts @ need)
