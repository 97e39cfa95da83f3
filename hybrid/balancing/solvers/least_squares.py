"""The least-squares methods: each minimises the sum of (x - h)^2 / g for its own h and g.

The solution is x = h - g (mu_i + eta_j), cut off at zero where cells may not be negative.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hybrid.arrays import Floats, Ints, Mask, divide
from hybrid.balancing.matrices import from_cells, nonzero_cells, values_at
from hybrid.balancing.problem import NOISE, Attempt, Goal, Problem, near_boundary
from hybrid.balancing.solvers.newton import newton
from hybrid.balancing.solvers.objectives import Floored, Linear
from hybrid.errors import InputError

_MOST_FILLED = 25_000_000
_SQUARABLE = 1e75


@dataclass(frozen=True, eq=False)
class CellTerms:
    """What the objectives are made of, with one value a cell.

    r and s are the totals of a cell's row and column. p is the start scaled to the column
    totals, and q the start scaled to the row totals.
    """

    problem: Problem
    totals: Floats
    rows: Ints
    columns: Ints
    start: Floats

    @property
    def r(self) -> Floats:
        """Each cell's row total."""
        return self.totals[self.rows]

    @property
    def s(self) -> Floats:
        """Each cell's column total."""
        return self.totals[self.problem.shape[0] + self.columns]

    @cached_property
    def p(self) -> Floats:
        """Each cell's share of its column, times the column's total."""
        return self._scaled_along(self.problem.shape[0] + self.columns)

    @cached_property
    def q(self) -> Floats:
        """Each cell's share of its row, times the row's total."""
        return self._scaled_along(self.rows)

    def _scaled_along(self, lines: Ints) -> Floats:
        sums = self.problem.start_sums[lines]
        if (cancelled := (np.abs(sums) <= NOISE * np.abs(self.start)) & (self.start != 0)).any():
            raise InputError(
                f"The cells of {self.problem.name_totals(np.unique(lines[cancelled]))} add up to "
                "zero, so they have no shares for this method to keep. Use method 'gras'."
            )
        return divide(self.start, sums) * self.totals[lines]

    def grown(self) -> tuple[Floats, float]:
        """The start scaled to the grand total, and the weight of a change in that share."""
        before, after = self.problem.matrix.sum(), self.totals[: self.problem.shape[0]].sum()
        if np.any(self.start) and abs(before) <= NOISE * np.abs(self.start).max():
            raise InputError(
                "The matrix adds up to zero, so its cells have no shares for this method to "
                "keep. Use method 'gras'."
            )
        return self.start * divide(after, before), after**2 / 2

    def outputs(self) -> Floats:
        """The gross output of each cell's column."""
        if (output := self.problem.gross_output) is None:
            raise InputError(
                "The Lagrange method works on coefficients, so it needs each column's output: "
                "give gross_output (--gross-output), or use `update` on a whole table."
            )
        return output[self.columns]


Weights = Callable[[CellTerms], tuple[Floats, Floats | float]]


def _two_sided(terms: CellTerms, by_column: Floats, by_row: Floats) -> tuple[Floats, Floats]:
    """h and g of ((x - p) / by_column)^2 + ((x - q) / by_row)^2."""
    length = np.hypot(by_column, by_row)
    to_p, to_q = divide(by_row, length) ** 2, divide(by_column, length) ** 2
    return to_p * terms.p + to_q * terms.q, to_p * by_column**2 / 2


WEIGHTS: dict[str, Weights] = {
    "lagrange": lambda t: (t.start, t.outputs() ** 2 / 2),
    "ab": lambda t: _two_sided(t, t.p, t.q),
    "ab1": lambda t: _two_sided(t, t.s, t.r),
    "ab2": lambda t: ((t.p + t.q) / 2, 1 / 4),
    "w": CellTerms.grown,
    "a": lambda t: (t.p, t.p**2 / 2),
    "a1": lambda t: (t.p, t.s**2 / 2),
    "a2": lambda t: (t.p, 1 / 2),
    "b": lambda t: (t.q, t.q**2 / 2),
    "b1": lambda t: (t.q, t.r**2 / 2),
    "b2": lambda t: (t.q, 1 / 2),
}


class LeastSquares:
    """The one solver of every variant. A row or column that starts empty stays empty."""

    def __init__(
        self, problem: Problem, weights: Weights, *, keeps_zeros: bool, non_negative: bool
    ) -> None:
        self._problem, self._weights = problem, weights
        if (largest := problem.sizes.max()) and not 1 / _SQUARABLE < largest < _SQUARABLE:
            raise InputError(
                f"Least squares cannot square totals of the size {largest:.3g}; change the unit."
            )
        rows, columns, start = nonzero_cells(problem.matrix)
        if not keeps_zeros:
            rows, columns = _every_cell(problem, rows, columns)
            start = values_at(problem.matrix, rows, columns)
        # A total of zero takes all weight from its cells, unless that total may move.
        totals = np.where(problem.totals == 0, problem.errors, problem.totals)
        movable = ~problem.is_known(rows, columns)
        movable &= weights(CellTerms(problem, totals, rows, columns, start))[1] > 0
        self._start = start[movable]
        signs = np.full(len(self._start), float(non_negative))
        self.cells = problem.cells(rows[movable], columns[movable], signs)
        self._non_negative = non_negative

    @property
    def reach(self) -> tuple[Mask, Mask]:
        """Which totals hold a cell that can be positive, and which one that can be negative."""
        return self.cells.reach

    def run(self, goal: Goal, dropped: Mask | None) -> Attempt:
        """Solve, with the ``dropped`` cells held at zero."""
        problem, cells = self._problem, self.cells
        totals = goal.targets + problem.known_sums
        aims, slack = self._weights(
            CellTerms(problem, totals, cells.rows, cells.columns, self._start)
        )
        slack = np.broadcast_to(slack, aims.shape)
        if not (kept := slack > 0 if dropped is None else (slack > 0) & ~dropped).all():
            cells, aims, slack = cells.where(kept), aims[kept], slack[kept]
        objective = (Floored if self._non_negative else Linear)(cells, aims, slack, goal)
        solved = newton(cells, objective, goal)
        return Attempt(
            from_cells(problem.matrix, cells.rows, cells.columns, solved.values),
            -solved.multipliers,
            solved.steps,
            solved.error,
            self._non_negative and near_boundary(cells, solved.values, solved.residuals),
        )


def _every_cell(problem: Problem, rows: Ints, columns: Ints) -> tuple[Ints, Ints]:
    """All cells where the rows and the columns listed cross."""
    rows, columns = np.flatnonzero(np.bincount(rows)), np.flatnonzero(np.bincount(columns))
    count = len(rows) * len(columns)
    if count > _MOST_FILLED and not isinstance(problem.matrix, np.ndarray):
        raise InputError(
            f"This method fills zero cells, and would turn the sparse matrix into {count:,} "
            "of them. Use one that keeps zeros: 'ras', 'gras', 'ab', 'a' or 'b'."
        )
    return np.repeat(rows, len(columns)), np.tile(columns, len(rows))
