"""Newton's method on the multipliers of a separable convex objective under linear totals.

Each cell is a rising function of the sum of its totals' multipliers, so every iterate is the
optimum for the totals it happens to meet. All that is left is to make those the right totals.
"""

from typing import NamedTuple, Protocol

import numpy as np

from hybrid.arrays import Floats, Ints
from hybrid.balancing.cells import Cells, levelled
from hybrid.balancing.problem import Goal, StallWatch, relative_errors
from hybrid.balancing.solvers.normal_equations import factorise
from hybrid.balancing.solvers.weak_links import cluster_step, clusterings

_MOST_STEPS = 1000
_ROUNDING = 1e-15


class Response(Protocol):
    """The cells of a table, as they answer to their totals' multipliers."""

    values: Floats
    multipliers: Floats
    has_weak_links: bool

    def linearise(self) -> tuple[Floats, Ints]:
        """How fast each cell moves, and each line's block among the cells that do move.

        The first is the same array for as long as it does not change.
        """

    def advance(self, direction: Floats, descent: float) -> None:
        """Move the multipliers along ``direction``, in which the dual falls by ``descent``."""


class Iterate(NamedTuple):
    """The point with the least error met."""

    values: Floats
    multipliers: Floats
    residuals: Floats
    scales: Floats
    steps: int
    error: float

    @property
    def wanted(self) -> Floats:
        """What each total lacks. The rounding of a large one would drown a small one's needs."""
        return np.where(np.abs(self.residuals) > _ROUNDING * self.scales, -self.residuals, 0)


def newton(cells: Cells, objective: Response, goal: Goal) -> Iterate:
    """Step until the totals are met, and on to rounding error for as long as that is quick."""
    watch = StallWatch(100 if goal.patient else 8, 0.95)
    best = point = _measure(cells, objective, goal, 0)
    slopes = solve = None
    slow = True
    for step in range(1, min(goal.max_iterations, _MOST_STEPS) + 1):
        if not min(_ROUNDING, goal.tolerance / 2) < point.error < np.inf:
            break
        before = point
        if slow and objective.has_weak_links:
            point = _settle_clusters(cells, objective, goal, point)
        current, block = objective.linearise()
        if current is not slopes or solve is None:
            slopes, solve = current, factorise(cells, current)
        # Whatever a block cannot settle within itself is left to its largest totals.
        wanted = levelled(point.wanted, point.scales**2, cells.shape, block)
        direction = solve(wanted)
        if 0 < (descent := float(direction @ wanted)) < np.inf:
            objective.advance(direction, descent)
        point = _measure(cells, objective, goal, step)
        best = point if point.error < best.error else best
        slow = point.error > before.error / 4
        stuck = point.values is before.values or watch.stalled(point.error)
        if stuck or (slow and best.error <= goal.tolerance / 2):
            break
    return best._replace(steps=point.steps)


def _settle_clusters(cells: Cells, objective: Response, goal: Goal, point: Iterate) -> Iterate:
    slopes, _ = objective.linearise()
    for cluster in clusterings(cells, slopes):
        direction, descent = cluster_step(cells, slopes, cluster, -point.residuals, point.scales)
        if 0 < descent < np.inf:
            objective.advance(direction, descent)
            point = _measure(cells, objective, goal, point.steps)
            slopes, _ = objective.linearise()
    return point


def _measure(cells: Cells, objective: Response, goal: Goal, steps: int) -> Iterate:
    values = objective.values
    sums = cells.sums(values)
    gross = cells.sums(np.abs(values)) if values.min(initial=0) < 0 else sums
    error = float(relative_errors(sums - goal.targets, goal.sizes, gross).max())
    return Iterate(
        values,
        objective.multipliers,
        sums - goal.targets,
        np.maximum(goal.sizes, gross),
        steps,
        np.inf if np.isnan(error) else error,
    )
