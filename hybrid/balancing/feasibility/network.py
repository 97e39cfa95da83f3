"""Whether rows and columns can be met at all, read from a flow through the cells.

Rows supply their totals and columns take theirs. A positive cell carries flow from its row to
its column, a negative cell the other way, and a free cell either way.
"""

from typing import NamedTuple

import numpy as np

from hybrid.arrays import Floats, Ints, Mask
from hybrid.balancing.cells import Cells, components, sides
from hybrid.balancing.feasibility.max_flow import push
from hybrid.balancing.problem import NOISE


class Cut(NamedTuple):
    """A rule that every table obeys: these totals, so weighted, add up to at most zero."""

    totals: Ints
    weights: Floats

    def excess(self, targets: Floats) -> float:
        """By how much ``targets`` break the rule."""
        return float(self.weights @ targets[self.totals])

    def size(self, sizes: Floats) -> float:
        """The magnitude of either side of the rule."""
        return float(np.abs(self.weights) @ sizes[self.totals]) / 2


class Network:
    """A maximum flow for the given targets; groups play no part in it."""

    def __init__(self, cells: Cells, targets: Floats, sizes: Floats) -> None:
        self._cells, self._sides = cells, sides(cells.shape)
        self._supply, self._sizes = self._sides * targets[: cells.lines], sizes[: cells.lines]
        tails, heads = cells.rows, cells.shape[0] + cells.columns
        if cells.signs.min(initial=1) < 1:
            forward, backward = cells.signs >= 0, cells.signs <= 0
            tails, heads = (
                np.concatenate([tails[forward], heads[backward]]),
                np.concatenate([heads[forward], tails[backward]]),
            )
        self._tails, self._heads = tails, heads
        self._flows, self._excess = np.zeros(len(tails)), self._supply.copy()
        push(tails, heads, self._flows, self._excess)

    def cuts(self, ignored: Mask) -> list[Cut]:
        """Minimum cuts that the targets break, among the totals that are not ``ignored``.

        Every total may be off by its own rounding, so that a large one never blames a small one.
        """
        allowance = np.where(ignored[: len(self._sizes)], np.inf, NOISE * self._sizes)
        found = []
        for sign, tails, heads in ((1, self._tails, self._heads), (-1, self._heads, self._tails)):
            left = sign * self._excess - allowance
            if (stuck := push(tails, heads, self._flows.copy(), left)).any():
                inside = stuck[tails] & stuck[heads]
                part = components(len(stuck), tails[inside], heads[inside])
                for number in np.unique(part[left > 0]):
                    lines = np.flatnonzero(part == number)
                    found.append(Cut(lines, sign * self._sides[lines]))
        return found

    def forced_zeros(self) -> tuple[Mask, Ints]:
        """The cells that are zero in every table, and each line's block once they are gone.

        A cell can be non-zero just when it lies on a cycle of the flow's residual graph. Flows
        as small as the rounding of the grand total are left out of that graph, until a block
        turns out not to balance without them.
        """
        tails, heads, flows, sizes = self._tails, self._heads, self._flows, self._sizes
        used = flows > NOISE * sizes.sum()
        while True:
            ends = np.concatenate([tails, heads[used]]), np.concatenate([heads, tails[used]])
            block = components(len(sizes), *ends, strong=True)
            noise = NOISE * np.bincount(block, sizes)
            uneven = np.abs(np.bincount(block, self._supply)) > 4 * noise
            if not uneven.any():
                break
            least = np.where(uneven, noise / len(sizes), np.inf)[block]
            more = ~used & (flows > np.minimum(least[tails], least[heads]))
            if not more.any():
                # Rounding has hidden how these blocks are fed, so no cell of theirs is ruled out.
                more = ~used & np.isfinite(np.minimum(least[tails], least[heads]))
            if not more.any():
                break
            used |= more
        cells = self._cells
        return block[cells.rows] != block[cells.shape[0] :][cells.columns], block
