"""RAS and GRAS: the table nearest to the start in entropy.

The objective is the sum of |x| (log(x / x0) - 1). Sweeps solve most tables; Newton's method
takes over where they crawl, and where there are groups.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from hybrid.arrays import Floats, Mask
from hybrid.balancing.cells import Cells
from hybrid.balancing.matrices import (
    Matrix,
    from_cells,
    margins,
    nonzero_cells,
    stored,
    values_at,
    with_cells,
)
from hybrid.balancing.problem import Attempt, Goal, Problem, near_boundary
from hybrid.balancing.solvers.newton import newton
from hybrid.balancing.solvers.objectives import Exponential
from hybrid.balancing.solvers.scaling import Parts, Scaled, scale
from hybrid.errors import InputError
from hybrid.text.wording import amount


class SignKeeping:
    """What the methods that only multiply cells share: the start, less its known cells."""

    def __init__(self, problem: Problem, *, negatives: bool) -> None:
        self.problem = problem
        rows, columns, values = problem.known
        self.start = with_cells(problem.matrix, rows, columns, np.zeros(len(values)))
        self.parts = Parts.of(self.start, None if len(values) else problem.start_sums)
        if self.parts.negative is not None and not negatives:
            rows, columns, values = nonzero_cells(self.parts.negative)
            raise InputError(
                f"The matrix is negative at {problem.name_cells(rows, columns)}, as low as "
                f"{amount(-values.max())}, and this method cannot scale negative cells. Use GRAS "
                "(method 'gras'), which keeps every sign, or give these cells as known."
            )

    @cached_property
    def listed(self) -> tuple[Cells, Floats]:
        """The non-zero cells, and their starting values."""
        rows, columns, values = nonzero_cells(self.start)
        return self.problem.cells(rows, columns, np.sign(values)), values

    @property
    def cells(self) -> Cells:
        """The cells that may move."""
        return self.listed[0]

    @property
    def reach(self) -> tuple[Mask, Mask]:
        """Which totals hold a positive cell, and which a negative one."""
        return self.cells.reach if self.problem.groups else self.parts.reach


class Entropy(SignKeeping):
    """The solver of RAS, and with ``negatives`` of GRAS."""

    def run(self, goal: Goal, dropped: Mask | None) -> Attempt:
        """Solve, with the ``dropped`` cells held at zero."""
        parts = self.parts
        if dropped is not None:
            rows, columns = self.cells.rows[dropped], self.cells.columns[dropped]
            parts = Parts.of(with_cells(self.start, rows, columns, np.zeros(len(rows))))
        if self.problem.groups:
            rough = scale(parts, replace(goal, max_iterations=goal.max_iterations // 100), 5)
            return self._by_newton(parts, rough._replace(sweeps=0), goal)
        swept = scale(parts, goal, 25 if goal.patient else 15)
        if swept.error <= goal.tolerance or not goal.patient:
            return self._from_sweeps(parts, swept, goal)
        attempt = self._by_newton(parts, swept, goal)
        if attempt.error <= goal.tolerance or attempt.iterations >= goal.max_iterations:
            return attempt
        last = self._from_sweeps(parts, scale(parts, goal, np.inf), goal)
        return min(attempt, last, key=lambda tried: tried.error)

    def _from_sweeps(self, parts: Parts, swept: Scaled, goal: Goal) -> Attempt:
        table = parts.table(swept.multipliers)
        suspect = not goal.patient and swept.error <= goal.tolerance and _faded(table, swept, goal)
        return Attempt(table, swept.multipliers, swept.sweeps, swept.error, suspect)

    def _by_newton(self, parts: Parts, swept: Scaled, goal: Goal) -> Attempt:
        values = values_at(parts.table(swept.multipliers), self.cells.rows, self.cells.columns)
        cells = self.cells.where(values != 0)
        rest = replace(goal, max_iterations=goal.max_iterations - swept.sweeps)
        solved = newton(cells, Exponential(cells, values[values != 0], goal), rest)
        multipliers = np.exp(solved.multipliers)
        multipliers[: cells.lines] *= swept.multipliers
        return Attempt(
            from_cells(self.start, cells.rows, cells.columns, solved.values),
            multipliers,
            swept.sweeps + solved.steps,
            solved.error,
            near_boundary(cells, solved.values, solved.residuals),
        )


def _faded(table: Matrix, swept: Scaled, goal: Goal) -> bool:
    """Whether a cell has been scaled down to no more than the residuals.

    Only multipliers far apart can do that, so an easy table is not even looked at.
    """
    sides = [side[side > 0] for side in np.split(swept.multipliers, [table.shape[0]])]
    if not all(map(len, sides)) or np.prod([side.max() / side.min() for side in sides]) < 100:
        return False
    slack = 2 * np.abs(margins(table) - goal.targets).sum()
    values = stored(table)
    return bool(np.any((values <= slack) & (values >= -slack) & (values != 0)))
