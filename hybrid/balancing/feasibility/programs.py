"""Whether totals can be met together with groups, which takes a linear program.

Both programs search the weightings y of the totals under which no cell can add anything
positive. Every table then has y . totals <= 0.
"""

from typing import cast

import numpy as np
from scipy.sparse import csr_array, vstack

from hybrid.arrays import Floats, Mask
from hybrid.balancing.cells import Cells, sides
from hybrid.balancing.feasibility.network import Cut
from hybrid.balancing.problem import NOISE

# Forced zeros only tidy a table that already meets its totals, so they are not worth minutes.
_MOST_CELLS_SEARCHED = 20_000
_LARGEST = 1e4


def _best_weights(cells: Cells, gains: Floats, ignored: Mask, tight: Floats | None) -> Floats:
    """The weighting, from -1 to 1, that gains most; with ``tight``, y . tight >= 0 as well."""
    from scipy.optimize import linprog

    by_cell = csr_array(cells.constraints().T)
    signed, free = np.flatnonzero(cells.signs), np.flatnonzero(cells.signs == 0)
    upper = csr_array(by_cell[signed].multiply(cells.signs[signed, None]))
    if tight is not None:
        upper = csr_array(vstack([upper, csr_array(-tight[None])]))
    limit = np.where(ignored, 0.0, 1.0)
    found = linprog(
        -gains,
        A_ub=cast(Floats, upper),
        b_ub=np.zeros(upper.shape[0]),
        A_eq=cast(Floats, by_cell[free]),
        b_eq=np.zeros(len(free)),
        bounds=[(-bound, bound) for bound in limit.tolist()],
        options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
    )
    if found.x is None:
        return np.zeros(len(gains))
    return np.where(np.abs(found.x) > 1e-9, found.x, 0)


def _in_range(targets: Floats) -> Floats:
    """The targets in the range for which the solver's absolute tolerances are meant."""
    return targets * (_LARGEST / float(np.abs(targets).max() or 1))


def group_cuts(cells: Cells, targets: Floats, sizes: Floats, ignored: Mask) -> list[Cut]:
    """The rule that the targets break most, if they break any."""
    weights = _best_weights(cells, _in_range(targets), ignored, None)
    # Rows and columns have one sum, so any multiple of that rule may be taken off: take the one
    # that leaves the fewest totals to name.
    lines, side = cells.lines, sides(cells.shape)
    if not ignored[:lines].any():
        shifts, counts = np.unique(weights[:lines] * side, return_counts=True)
        shorter = np.concatenate(
            [weights[:lines] - shifts[counts.argmax()] * side, weights[lines:]]
        )
        if shorter @ targets >= weights @ targets / 2:
            weights = shorter
    totals = np.flatnonzero(np.abs(weights) > 1e-9)
    cut = Cut(totals, weights[totals])
    return [cut] if cut.excess(targets) > 2 * NOISE * cut.size(sizes) else []


def group_zeros(cells: Cells, targets: Floats, sizes: Floats) -> Mask:
    """The cells that the totals and groups together leave no room for."""
    rising, falling = cells.reach
    forced = cells.spread(1.0 * ((targets == 0) & ~(rising & falling))) > 0
    room = 100 * NOISE * cells.smallest(sizes)
    while 0 < np.count_nonzero(~forced) <= _MOST_CELLS_SEARCHED:
        rest = cells.where(~forced)
        nothing = np.zeros(len(targets), dtype=bool)
        weights = _best_weights(rest, -rest.sums(rest.signs), nothing, _in_range(targets))
        pressure = -cells.signs * cells.spread(weights)
        # Under a weighting with y . totals = -e, a cell holds at most e over its pressure.
        spare = abs(weights @ targets) + np.finfo(float).eps * np.abs(weights) @ sizes
        more = ~forced & (pressure > 1e-6) & (spare <= pressure * room)
        if not more.any():
            break
        forced |= more
    return forced
