"""The optimum of the GA's own problem, which is convex.

Among the tables of least RSS, the one nearest to RAS is the limit, as w falls to 0, of

    minimise RSS(x) + w |x - x_RAS|^2     within the bounds.

Its solution is ``clip(x_RAS - a_i - b_j)`` with residuals ``w a`` and ``w b``, so 2N numbers
describe it. Newton's method finds them for each w in turn, starting from the solutions before.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import brentq

from hybrid.arrays import Floats
from hybrid.errors import ConvergenceError
from hybrid.estimation.paper.ras_stage import RasStage
from hybrid.estimation.paper.row_problem import sign_bounds
from hybrid.progress import Progress

_WEIGHTS = 10.0 ** np.arange(1, -7, -1)
_POLISHES = 2
_MOST_STEPS = 300


@dataclass(frozen=True)
class _Dual:
    """The regularised problem, as a function of the shifts: a row of a, and a row of b."""

    origin: Floats
    lower: Floats
    upper: Floats
    targets: Floats
    weight: float

    def table(self, shifts: Floats) -> Floats:
        cells: Floats = self.origin - (shifts[0, :, None] + shifts[1])
        return cells.clip(self.lower, self.upper, out=cells)

    def gradient(self, shifts: Floats, table: Floats) -> Floats:
        sums: Floats = np.stack([table.sum(axis=1), table.sum(axis=0)])
        return self.weight * shifts - (sums - self.targets)

    def newton_step(self, table: Floats, gradient: Floats) -> Floats:
        """Solve for the rows' shifts in terms of the columns', and factorise what is left."""
        free = ((table > self.lower) & (table < self.upper)).astype(float)
        by_row, by_column = free.sum(axis=1) + self.weight, free.sum(axis=0) + self.weight
        scaled = free / np.sqrt(by_row)[:, None]
        reduced = np.diag(by_column) - scaled.T @ scaled
        right = free.T @ (gradient[0] / by_row) - gradient[1]
        columns = cho_solve(cho_factor(reduced, check_finite=False), right, check_finite=False)
        return np.stack([-(gradient[0] + free @ columns) / by_row, columns])

    def step_length(self, shifts: Floats, step: Floats) -> float:
        """The length, at most 1, at which the dual stops falling along ``step``."""

        def slope(length: float) -> float:
            there = shifts + length * step
            return float((self.gradient(there, self.table(there)) * step).sum())

        if slope(1) <= 0 or slope(0) >= 0:
            return 1.0
        return float(brentq(slope, 0, 1, xtol=1e-18, rtol=1e-3, disp=False))

    def solve(self, shifts: Floats, tick: Callable[[], object]) -> Floats:
        for _ in range(_MOST_STEPS):
            tick()
            table = self.table(shifts)
            gradient = self.gradient(shifts, table)
            rounding = np.abs(self.targets).max() + len(table) * np.abs(shifts).max()
            if np.abs(gradient).max() <= 1e-14 * rounding:
                return shifts
            step = self.newton_step(table, gradient)
            shifts = shifts + self.step_length(shifts, step) * step
        raise ConvergenceError(
            f"ras+exact did not reach the optimum in {_MOST_STEPS} Newton steps; a margin is still "
            f"{np.abs(gradient).max():.3g} from it. ga.preset = 'refined' searches the same "
            "problem."
        )


def exact_optimum(stage: RasStage, bounds: str, progress: Progress | None) -> Floats:
    """The table of least RSS that is nearest to RAS, in the sum of squared differences.

    Zeros of the linked table stay zero and, under ``bounds="sign"``, other cells keep their sign.
    """
    lower, upper = sign_bounds(stage.linked)
    if bounds == "none":
        lower, upper = lower - upper, upper - lower
    targets = np.stack([stage.row_targets, stage.column_targets])
    dual = _Dual(stage.table, lower, upper, targets, _WEIGHTS[0])
    shifts = before = np.zeros_like(targets)
    report = progress or (lambda done, steps: None)
    steps = len(_WEIGHTS) + _POLISHES
    for done, weight in enumerate(_WEIGHTS, start=1):
        dual = replace(dual, weight=weight)
        # The shifts are nearly linear in 1 / w, which grows tenfold each time.
        before, shifts = (
            shifts,
            dual.solve(shifts + 10 * (shifts - before), partial(report, done, steps)),
        )
    # Measured from the last table, the pull of w all but vanishes.
    for done in range(len(_WEIGHTS) + 1, steps + 1):
        dual = replace(dual, origin=dual.table(shifts))
        shifts = dual.solve(shifts, partial(report, done, steps))
    return dual.table(shifts)
