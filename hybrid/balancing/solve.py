"""From a checked problem to a table: try the method at once, and study the totals only if need be.

An easy table costs one run of its method. The search for conflicts and for cells forced to zero
starts only when that run stalls, or ends with a cell that has all but vanished.
"""

from dataclasses import dataclass

import numpy as np

from hybrid.arrays import Floats, Mask
from hybrid.balancing.cells import Cells, levelled, sides
from hybrid.balancing.feasibility.conflicts import conflict, unequal_sums
from hybrid.balancing.feasibility.network import Cut, Network
from hybrid.balancing.feasibility.programs import group_cuts, group_zeros
from hybrid.balancing.feasibility.reconcile import partitioned, reconciled
from hybrid.balancing.methods import BalanceSettings
from hybrid.balancing.problem import NO_PLACES, NOISE, Attempt, Goal, Places, Problem, Solver


@dataclass(frozen=True, eq=False)
class LastRun:
    """The last run, the targets it was given, and the cells found to have no room."""

    attempt: Attempt
    targets: Floats
    forced: Places


def solve(problem: Problem, settings: BalanceSettings) -> LastRun:
    """Balance ``problem``. The table may fall short of the tolerance; the caller judges it."""
    solver = settings.solver(problem)
    given = _rescaled(problem, solver, settings)
    targets = _with_one_sum(problem, solver, settings, given)
    if not _out_of_reach(solver, targets).any():
        attempt = solver.run(_goal(problem, settings, targets, patient=False), None)
        if attempt.error <= settings.tolerance and not attempt.near_boundary:
            return LastRun(attempt, targets, _emptied(solver, targets))
    cells = solver.cells
    targets, dropped = study(problem, cells, given, settings.absorbed)
    goal = _goal(problem, settings, targets, patient=True)
    attempt = solver.run(goal, dropped if dropped.any() else None)
    return LastRun(attempt, targets, _places(cells, dropped))


def _sizes(problem: Problem, targets: Floats) -> Floats:
    return np.maximum(problem.sizes, np.abs(targets + problem.known_sums))


def _goal(problem: Problem, settings: BalanceSettings, targets: Floats, *, patient: bool) -> Goal:
    sizes = problem.sizes_at(targets)
    return Goal(targets, sizes, settings.tolerance, settings.max_iterations, patient)


def _places(cells: Cells, marked: Mask) -> Places:
    return Places(cells.rows[marked], cells.columns[marked], np.zeros(np.count_nonzero(marked)))


def _out_of_reach(solver: Solver, targets: Floats) -> Mask:
    """The totals that have no cell of their own sign."""
    rising, falling = solver.reach
    return ((targets > 0) & ~rising) | ((targets < 0) & ~falling)


def _emptied(solver: Solver, targets: Floats) -> Places:
    """The cells of the totals that are zero and have cells of one sign only."""
    rising, falling = solver.reach
    if not (empty := (targets == 0) & (rising != falling)).any():
        return NO_PLACES
    return _places(solver.cells, solver.cells.spread(1.0 * empty) > 0)


def _one_block(problem: Problem, targets: Floats, variances: Floats) -> Floats:
    return levelled(targets, variances, problem.shape, np.zeros(problem.lines, np.int64))


def _rescaled(problem: Problem, solver: Solver, settings: BalanceSettings) -> Floats:
    """What the movable cells must add up to, once the side that the user chose is scaled."""
    targets = problem.remainders
    # An empty line is named first: it may be the very reason why the two sums differ.
    hopeless = _out_of_reach(solver, targets) & (problem.errors == 0)
    hopeless &= np.abs(targets) > settings.absorbed * problem.sizes
    if hopeless.any():
        cuts = [Cut(at, np.sign(targets[at])) for at in np.flatnonzero(hopeless)[:, None]]
        raise conflict(problem, cuts, targets)
    if settings.rescale == "none":
        return targets
    chosen = np.repeat([settings.rescale != "columns", settings.rescale != "rows"], problem.shape)
    return _one_block(problem, targets, np.abs(targets[: problem.lines]) * chosen)


def _with_one_sum(
    problem: Problem, solver: Solver, settings: BalanceSettings, targets: Floats
) -> Floats:
    """Close the gap between the rows' sum and the columns', or refuse it as too wide."""
    lines = problem.lines
    gap, size = abs(sides(problem.shape) @ targets[:lines]), problem.sizes[:lines].sum() / 2
    if gap > NOISE * size and problem.errors[:lines].any():
        return _one_block(problem, targets, problem.errors**2)
    if gap > settings.absorbed * size:
        raise unequal_sums(problem, settings.rounding_gap)
    return _one_block(problem, targets, problem.sizes * (targets != 0)) if gap else targets


class _Examiner:
    """Finds the rules that targets break, and keeps the last flow for the search for zeros."""

    def __init__(self, problem: Problem, cells: Cells) -> None:
        self._problem, self._cells = problem, cells
        self._last: tuple[Floats, Network] | None = None

    def network(self, targets: Floats) -> Network:
        if self._last is None or self._last[0] is not targets:
            self._last = targets, Network(self._cells, targets, _sizes(self._problem, targets))
        return self._last[1]

    def broken(self, targets: Floats, ignored: Mask) -> list[Cut]:
        cuts = self.network(targets).cuts(ignored)
        if cuts or not self._problem.groups:
            return cuts
        return group_cuts(self._cells, targets, _sizes(self._problem, targets), ignored)


def study(problem: Problem, cells: Cells, given: Floats, gap: float) -> tuple[Floats, Mask]:
    """Targets that a table can meet, and the cells that are zero in every such table.

    Exact totals may move by ``gap`` of their size, as rounding; beyond that they conflict.
    """
    examiner, loose = _Examiner(problem, cells), problem.errors > 0
    sizes = _sizes(problem, given)

    def among_exact(targets: Floats) -> list[Cut]:
        cuts = examiner.broken(targets, loose)
        if serious := [cut for cut in cuts if cut.excess(given) > gap * cut.size(sizes)]:
            raise conflict(problem, serious, given)
        return cuts

    targets, cuts = reconciled(given, np.sqrt(sizes) * ~loose, sizes, among_exact)
    if (np.abs(targets - given) > gap * sizes).any():
        raise conflict(problem, [cut for cut in cuts if cut.excess(given) > 0], given)
    if loose.any() and not problem.groups:
        targets = partitioned(cells, targets, problem.errors, sizes)
    elif loose.any():
        nothing = np.zeros_like(loose)
        targets, _ = reconciled(
            targets, problem.errors, sizes, lambda moved: examiner.broken(moved, nothing)
        )
    dropped, block = examiner.network(targets).forced_zeros()
    sizes = _sizes(problem, targets)
    if problem.groups and cells.signs.any():
        dropped[~dropped] = group_zeros(cells.where(~dropped), targets, sizes)
    return levelled(targets, sizes * (targets != 0), problem.shape, block), dropped
