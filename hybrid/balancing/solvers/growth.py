"""The average growth-rate method."""

import numpy as np

from hybrid.arrays import Mask, divide
from hybrid.balancing.matrices import from_cells
from hybrid.balancing.problem import Attempt, Goal, StallWatch, near_boundary, relative_errors
from hybrid.balancing.solvers.entropy import SignKeeping


class AverageGrowth(SignKeeping):
    """Multiply each cell by the mean growth that its row, its column and its groups still need.

    The limit minimises nothing and depends on the path, so the steps cannot be accelerated.
    """

    def run(self, goal: Goal, dropped: Mask | None) -> Attempt:
        """Iterate, with the ``dropped`` cells held at zero."""
        cells, values = self.listed
        # A total of zero would only halve its cells at each step, and never empty them.
        kept = cells.spread(1.0 * (goal.targets == 0)) == 0
        if dropped is not None:
            kept &= ~dropped
        cells, values = cells.where(kept), values[kept]
        shares = 1 / cells.spread(np.ones(len(goal.targets)))
        watch = StallWatch(np.inf if goal.patient else 100, 0.5)
        steps = 0
        while True:
            sums = cells.sums(values)
            error = float(relative_errors(sums - goal.targets, goal.sizes, sums).max())
            done = error <= goal.tolerance / 2 or steps == goal.max_iterations
            if done or watch.stalled(error):
                break
            values *= shares * cells.spread(divide(goal.targets, sums))
            steps += 1
        table = from_cells(self.start, cells.rows, cells.columns, values)
        return Attempt(table, None, steps, error, near_boundary(cells, values, sums - goal.targets))
