"""How cells answer to their multipliers under each objective that Newton's method solves."""

from bisect import bisect_left

import numpy as np

from hybrid.arrays import Floats, Ints, divide
from hybrid.balancing.cells import Cells, sides
from hybrid.balancing.problem import NOISE, Goal

# The most that one step may add to, and take from, the log of a cell.
_MOST_GROWTH, _MOST_DECAY = 4, 12
_MOST_HALVINGS = 60
_MOST_JOINS = 30
_TRACE = 1e-8


class Exponential:
    """Entropy: a cell is multiplied by exp(multipliers), or divided by it if it is negative."""

    has_weak_links = False

    def __init__(self, cells: Cells, values: Floats, goal: Goal) -> None:
        self._cells, self.values = cells, values
        self._sizes = cells.smallest(goal.sizes)
        self.multipliers = np.zeros(len(goal.targets))

    def linearise(self) -> tuple[Floats, Ints]:
        """Each cell's slope, and each line's block."""
        return np.abs(self.values), self._cells.blocks

    def advance(self, direction: Floats, descent: float) -> None:
        """Halve the step until the dual falls by enough."""
        growth = self._cells.signs * self._cells.spread(direction)
        # A cell far below its totals may grow right up to them in one step.
        room = np.fmax(np.log(self._sizes) - np.log(np.abs(self.values)), _MOST_GROWTH)
        length = 1 / max(1, (growth / room).max(), -growth.min() / _MOST_DECAY)
        for _ in range(_MOST_HALVINGS):
            step = length * growth
            bend = np.where(np.abs(step) < 1e-5, step**2 / 2, np.expm1(step) - step)
            if np.abs(self.values) @ bend <= 0.9 * length * descent:
                self.values = self.values * np.exp(step)
                self.multipliers = self.multipliers + length * direction
                return
            length /= 2


class Linear:
    """Least squares: a cell is its aim plus ``slack`` times its multipliers."""

    has_weak_links = True

    def __init__(self, cells: Cells, aims: Floats, slack: Floats, goal: Goal) -> None:
        self._cells, self._slack, self._goal = cells, slack, goal
        self._sizes = cells.smallest(np.where(goal.sizes > 0, goal.sizes, np.inf))
        self._free, self._largest = aims, np.abs(aims)
        self.values = self._bounded(aims)
        self.multipliers = np.zeros(len(goal.targets))

    def _bounded(self, free: Floats) -> Floats:
        return free

    def linearise(self) -> tuple[Floats, Ints]:
        """Each cell's slope, and each line's block."""
        return self._slack, self._cells.blocks

    def advance(self, direction: Floats, descent: float) -> None:
        """Take the whole step, which is exact."""
        free = self._free + self._slack * self._cells.spread(direction)
        self._largest = np.maximum(self._largest, np.abs(free))
        # A cell whose answer is zero would otherwise end as -1e-17 and count as negative.
        free[np.abs(free) <= NOISE / 10 * np.minimum(self._largest, self._sizes)] = 0
        self._free, self.values = free, self._bounded(free)
        self.multipliers = self.multipliers + direction


class Floored(Linear):
    """Least squares without negative cells: as ``Linear``, but cut off at zero.

    ``_free`` is what each cell would be with no such bound. A cell is *clipped* where that is
    negative: it shows as 0, and a small change of the multipliers does not move it. The cells
    that are not clipped link rows and columns into blocks. If a block's row totals and column
    totals differ in their sum, no step within it can meet them, so a clipped cell that leads out
    of the block must first be raised to the bound, where it moves again.
    """

    def _bounded(self, free: Floats) -> Floats:
        return np.maximum(free, 0)

    def linearise(self) -> tuple[Floats, Ints]:
        """Clipped cells have no slope; first raise those that a block cannot do without."""
        if self._free.min(initial=0) >= 0:
            return super().linearise()
        for _ in range(_MOST_JOINS):
            block = self._cells.where(self._free >= 0).blocks
            if not (self._join(block, 1) or self._join(block, -1)):
                break
        return self._slopes(), block if self._cells.members is None else self._cells.blocks

    def _slopes(self) -> Floats:
        # Blocks do not show which cells a group needs, so with groups all keep a trace of slope.
        clipped = 0 if self._cells.members is None else _TRACE
        return self._slack * np.where(self._free >= 0, 1, clipped)

    def _join(self, block: Ints, sign: int) -> bool:
        """Shift each block whose rows (1) or columns (-1) need more, up to a clipped cell's bound.

        No cell changes its value by this: rows and columns of a block move in opposite ways.
        """
        cells, side = self._cells, sign * sides(self._cells.shape)
        need = np.bincount(block, side * self._goal.targets[: cells.lines])
        short = need > NOISE * np.bincount(block, self._goal.sizes[: cells.lines])
        own, other = (block[cells.rows], block[cells.shape[0] + cells.columns])[::sign]
        leaving = np.flatnonzero(short[own] & (own != other))
        if not len(leaving):
            return False
        leaving = leaving[np.argsort(own[leaving], kind="stable")]
        shifts, raised = np.zeros(len(need)), []
        for ways in np.split(leaving, np.flatnonzero(np.diff(own[leaving])) + 1):
            distances = shifts[other[ways]] - self._free[ways] / self._slack[ways]
            nearest = ways[distances.argmin()]
            shifts[own[nearest]] = distances.min()
            # The cell is clipped again if the block at its other end is yet to be shifted.
            raised.append((nearest, shifts[other[nearest]]))
        self._free = self._free + self._slack * (shifts[own] - shifts[other])
        self._free[[cell for cell, shift in raised if shifts[other[cell]] == shift]] = 0
        self.multipliers = self.multipliers.copy()
        self.multipliers[: cells.lines] += side * shifts[block]
        return True

    def advance(self, direction: Floats, descent: float) -> None:
        """Go to the lowest point of the dual along ``direction``; its slope is piecewise linear."""
        shift = self._cells.spread(direction)
        change, free = self._slack * shift, self._free
        # Rounding in totals that repeat one another promises a descent that no cell can give.
        descent = min(descent, float(self._slopes() @ shift**2))

        def slope(length: float) -> float:
            step = length * change
            moved = np.where(free >= 0, np.maximum(step, -free), np.maximum(free + step, 0))
            return float(moved @ shift) - descent

        crossing = (free * np.sign(change) < 0) & (np.abs(free) < np.abs(change) / _TRACE)
        corners = np.unique(np.append(-free[crossing] / change[crossing], [0, 1]))
        after = bisect_left(corners, 0.0, lo=1, key=slope)
        length = corners[-1]
        if after < len(corners):
            start, end = corners[after - 1 : after + 1]
            low, high = slope(start), slope(end)
            length = start + (end - start) * divide(low, low - high)
        super().advance(length * direction, descent)
