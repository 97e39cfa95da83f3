"""A quick proportional fit of many small matrices at once."""

import numpy as np

from hybrid.arrays import Floats, divide

_AT_A_TIME = 15  # sweeps; where totals conflict, factors left to grow would overflow
ROUND_SWEEPS = 5  # of RAS, between two scalings of the blocks
_STEPS, _LARGEST_FACTOR = 200, 1e30


def fit_margins(pattern: Floats, rows: Floats, columns: Floats, sweeps: int) -> Floats:
    """Scale k patterns, each m by n, towards k by m row totals and k by n column totals.

    This is for expected values, where totals may conflict: it makes a fixed number of sweeps and
    claims no convergence. The rows are scaled last. For a table to keep, use ``hybrid.balance``.
    """
    fitted = np.broadcast_to(pattern, (*rows.shape, columns.shape[1])).astype(float)
    for done in range(0, sweeps, _AT_A_TIME):
        down = np.ones(rows.shape)
        for _ in range(min(_AT_A_TIME, sweeps - done)):
            across = _scale(columns, (down[:, None, :] @ fitted)[:, 0])
            down = _scale(rows, (fitted @ across[:, :, None])[:, :, 0])
        fitted *= down[:, :, None]
        fitted *= across[:, None, :]
    return fitted


def fit_blocks(
    pattern: Floats, rows: Floats, columns: Floats, cells: Floats, sums: Floats, rounds: int
) -> Floats:
    """``fit_margins``, in turn with scaling blocks of the k patterns towards their sums.

    Each row of ``cells`` is 1 on one block of a flattened pattern. ``sums`` has a figure for each
    block, or is k by blocks; NaN leaves a block free. Where sums conflict, the margins prevail.
    """
    given = ~np.isnan(sums)
    for _ in range(rounds):
        ratios = divide(np.nan_to_num(sums), pattern.reshape(len(pattern), -1) @ cells.T, fill=1)
        factors = divide(ratios * given @ cells, given @ cells, fill=1).reshape(pattern.shape)
        pattern = fit_margins(pattern * factors, rows, columns, ROUND_SWEEPS)
    return pattern


def _scale(totals: Floats, sums: Floats) -> Floats:
    """A quicker ``divide``, which overwrites ``sums``. In the sweeps, a mask is costly."""
    sums[sums == 0] = np.inf
    return totals / sums


def fit_own_supply(pattern: Floats, home: Floats, supply: Floats, use: Floats) -> Floats:
    """The diagonals, k by n, once k square patterns are scaled to ``supply`` and ``use``.

    ``pattern`` is 0 on its diagonals, whose weights are ``home``. These may dwarf the rest, and
    plain sweeps would then crawl. So each step solves for the diagonal cell x outright: with R and
    C for the rest of its row and column, R C x = home (supply - x) (use - x).
    """
    down, across = np.ones((2, *home.shape))
    for step in range(_STEPS):
        rows, columns = (pattern @ across[:, :, None])[:, :, 0], (down[:, None] @ pattern)[:, 0]
        away = rows * columns
        root = np.sqrt((home * (supply - use)) ** 2 + away * (away + 2 * home * (supply + use)))
        own = divide(2 * home * supply * use, home * (supply + use) + away + root)
        if step % 2:
            across = divide(use - own, columns).clip(0, _LARGEST_FACTOR)
        else:
            down = divide(supply - own, rows).clip(0, _LARGEST_FACTOR)
    return np.asarray(own)
