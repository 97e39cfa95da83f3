"""The optimum of the searches' own problem, which is convex under every built-in cost.

With row and column residuals r and c, and v_j = 1, or output j squared for the relative cost,

    minimise sum r_i^2 / v_i + sum c_j^2 / v_j + w sum (x_ij - RAS_ij)^2 / v_j   within the bounds.

The solution is ``clip(RAS_ij - v_j (a_i + b_j))`` with residuals ``w v a`` and ``w v b``, so 2N
numbers describe it. Newton's method finds them for ever smaller w, starting from the solutions
before, down to the penalty. With none, the limit is the table of least cost that is nearest to RAS.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import brentq

from hybrid.arrays import Floats
from hybrid.errors import ConvergenceError
from hybrid.estimation.floor import rss
from hybrid.estimation.paper.ras_stage import RasStage
from hybrid.estimation.paper.row_problem import sign_bounds
from hybrid.estimation.paper.settings import TableCost
from hybrid.progress import Progress

# Below the last w, the shifts are so large that their rounding shows in the cells.
_WEIGHTS = 10.0 ** np.arange(1, -7, -1)
_POLISHES = 2
_MOST_STEPS = 300
_MOST_ROWS = 2_000  # the optimum's time grows as their cube, and a search's as their square
_LEAST = WeakKeyDictionary[RasStage, dict[object, float | None]]()


@dataclass(frozen=True)
class _Dual:
    """The regularised problem, as a function of the shifts: a row of a, and a row of b."""

    origin: Floats
    lower: Floats
    upper: Floats
    targets: Floats
    variances: Floats
    weight: float

    def table(self, shifts: Floats) -> Floats:
        cells: Floats = self.origin - self.variances * (shifts[0, :, None] + shifts[1])
        return cells.clip(self.lower, self.upper, out=cells)

    def gradient(self, shifts: Floats, table: Floats) -> Floats:
        sums: Floats = np.stack([table.sum(axis=1), table.sum(axis=0)])
        return self.weight * self.variances * shifts - (sums - self.targets)

    def newton_step(self, table: Floats, gradient: Floats) -> Floats:
        """Solve for the rows' shifts in terms of the columns', and factorise what is left."""
        free = ((table > self.lower) & (table < self.upper)) * self.variances
        ridge = self.weight * self.variances
        by_row, by_column = free.sum(axis=1) + ridge, free.sum(axis=0) + ridge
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
            largest = np.abs(self.variances * shifts).max()
            rounding = np.abs(self.targets).max() + len(table) * largest
            if np.abs(gradient).max() <= 1e-14 * rounding:
                return shifts
            step = self.newton_step(table, gradient)
            shifts = shifts + self.step_length(shifts, step) * step
        raise ConvergenceError(
            f"ras+exact did not reach the optimum in {_MOST_STEPS} Newton steps; a margin is still "
            f"{np.abs(gradient).max():.3g} from it. ga.preset = 'refined' searches the same "
            "problem."
        )


def exact_optimum(
    stage: RasStage, output: Floats, cost: TableCost, progress: Progress | None = None
) -> Floats:
    """The table of least cost, and the nearest to RAS if there are several.

    Zeros of the linked table stay zero and, under ``bounds="sign"``, other cells keep their sign.
    """
    lower, upper = sign_bounds(stage.linked)
    if cost.bounds == "none":
        lower, upper = lower - upper, upper - lower
    weights, polishes = _WEIGHTS, _POLISHES
    if cost.penalty >= _WEIGHTS[-1]:
        tenfolds = max(0, math.floor(math.log10(_WEIGHTS[0] / cost.penalty)))
        weights, polishes = cost.penalty * 10.0 ** np.arange(tenfolds, -1, -1), 0
    targets = np.stack([stage.row_targets, stage.column_targets])
    scales = cost.weights(output)
    dual = _Dual(stage.table, lower, upper, targets, np.square(scales.min() / scales), weights[0])
    shifts = before = np.zeros_like(targets)
    report = progress or (lambda done, steps: None)
    steps = len(weights) + polishes
    for done, weight in enumerate(weights, start=1):
        dual = replace(dual, weight=weight)
        # The shifts are nearly linear in 1 / w, which grows tenfold each time.
        before, shifts = (
            shifts,
            dual.solve(shifts + 10 * (shifts - before), partial(report, done, steps)),
        )
    # Measured from the last table, the pull of w all but vanishes.
    for done in range(len(weights) + 1, steps + 1):
        dual = replace(dual, origin=dual.table(shifts))
        shifts = dual.solve(shifts, partial(report, done, steps))
    return dual.table(shifts)


def cost_of(table: Floats, stage: RasStage, output: Floats, cost: TableCost) -> float:
    """What a search with these settings minimises, for a whole table."""
    rows = table.sum(axis=1) - stage.row_targets
    columns = table.sum(axis=0) - stage.column_targets
    weights = cost.weights(output)
    moved = np.square(weights * (table - stage.table)).sum() if cost.penalty else 0.0
    misfit = rss if isinstance(cost.cost, str) else cost.cost
    return float(misfit(weights * rows, weights * columns) + cost.penalty * moved)


def least_cost(stage: RasStage, output: Floats, cost: TableCost) -> float | None:
    """The optimum to set a search's cost against, found once for all the trials from a stage.

    None for the plain RSS, which has its floor, for a user's cost, and where it takes too long.
    """
    if cost.is_rss or cost.own_cost or output.size > _MOST_ROWS:
        return None
    known, key = _LEAST.setdefault(stage, {}), (cost.cost, cost.penalty, cost.bounds)
    if key not in known:
        try:
            known[key] = cost_of(exact_optimum(stage, output, cost), stage, output, cost)
        except ConvergenceError:  # the search's own result is sound without it
            known[key] = None
    return known[key]
