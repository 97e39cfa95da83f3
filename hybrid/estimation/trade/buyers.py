"""Linking in which the buyers of one region differ in their sources.

For one good and one destination, linking gives an origin-by-buyer matrix whose columns are all
alike; final demand is the last buyer. Here each cell is multiplied by that buyer's leaning to that
origin, and the matrix is balanced back to its totals, so that no flow and no regional table moves.
"""

from collections.abc import Callable

import numpy as np

from hybrid.arrays import Floats, divide
from hybrid.tables.case import Case
from hybrid.tables.fitting import fit_margins
from hybrid.tables.interregional import InterregionalTable, trade_coefficients
from hybrid.tables.link import link

_SWEEPS = 15
_CELLS_AT_ONCE = 100_000
_SMALL = 0.1  # the quantile of a good's positive cells below which they are mostly rounding

# The leanings for some of the goods: good, destination, origin, buyer.
Leanings = Callable[[slice], Floats]


def linked(case: Case, flows: Floats, lasting: float) -> tuple[Floats, Floats]:
    """Intermediate flows and final demand, with the share ``lasting`` of the earlier leanings."""
    earlier = case.full_earlier
    if earlier is None or not lasting:
        return link(case, trade_coefficients(flows))

    def leanings(goods: slice) -> Floats:
        cells = cells_of(earlier, goods).clip(min=0)
        small = np.array([np.quantile(c[c > 0], _SMALL) if c.any() else 0 for c in cells])
        return 1 - lasting + lasting * leanings_in(cells, small[:, None, None, None] / 2)

    uses = np.concatenate([case.stack("intermediate"), case.stack("final_demand")[..., None]], 2)
    return link_buyers(flows, uses.transpose(1, 0, 2), leanings)


def cells_of(table: InterregionalTable, goods: slice = slice(None)) -> Floats:
    """A table's sales of some goods: good, destination, origin, buyer."""
    n, k = len(table.regions), len(table.sectors)
    parts = table.intermediate.reshape(n, k, n, k), table.final_demand.reshape(n, k, n, 1)
    return np.concatenate([part[:, goods].transpose(1, 2, 0, 3) for part in parts], axis=3)


def leanings_in(cells: Floats, small: Floats | float = 0.0) -> Floats:
    """Each cell over what linking would give it, with ``small`` added to both."""
    by_origin = cells.sum(axis=3, keepdims=True)
    alike = divide(by_origin, by_origin.sum(axis=2, keepdims=True)) * cells.sum(2, keepdims=True)
    return divide(cells + small, alike + small, fill=1)


def link_buyers(flows: Floats, uses: Floats, leanings: Leanings) -> tuple[Floats, Floats]:
    """Intermediate flows (N by N) and final demand (N by n) with these flows and purchases.

    ``flows`` is k by n by n, and ``uses`` is good by destination by buyer. A negative flow or
    purchase keeps its linked cells.
    """
    k, n, _ = flows.shape
    shares = trade_coefficients(flows).transpose(0, 2, 1)
    intermediate, final_demand = np.empty((n, k, n, k)), np.empty((n, k, n))
    step = max(_CELLS_AT_ONCE // (n * n * k), 1)
    for goods in (slice(start, start + step) for start in range(0, k, step)):
        share, use = shares[goods].reshape(-1, n, 1), uses[goods].reshape(-1, 1, k + 1)
        positive = share.clip(min=0) * use.clip(min=0)
        leaning = positive * leanings(goods).reshape(positive.shape)
        cells = _balanced(leaning, positive.sum(axis=2), positive.sum(axis=1))
        if share.min() < 0 or use.min() < 0:
            cells += share * use - positive
        cells = cells.reshape(-1, n, n, k + 1).transpose(2, 0, 1, 3)
        intermediate[:, goods], final_demand[:, goods] = cells[..., :k], cells[..., k]
    return intermediate.reshape(n * k, n * k), final_demand.reshape(n * k, n)


def _balanced(pattern: Floats, rows: Floats, columns: Floats) -> Floats:
    """Matrices near ``pattern`` that meet their totals exactly, and have no negative cell.

    After a few sweeps, each column that is over its total is cut to it, and what the rows and the
    columns then lack is filled in as by linking.
    """
    cells = fit_margins(pattern, rows, columns, _SWEEPS)
    cells *= divide(columns, cells.sum(axis=1)).clip(max=1)[:, None, :]
    across, down = (rows - cells.sum(2)).clip(min=0), (columns - cells.sum(1)).clip(min=0)
    cells += divide(across, across.sum(axis=1, keepdims=True))[:, :, None] * down[:, None, :]
    return cells
