"""A quick proportional fit of many small matrices at once."""

import numpy as np

from hybrid.arrays import Floats, divide

_AT_A_TIME = 15  # sweeps; where totals conflict, factors left to grow would overflow


def fit_margins(pattern: Floats, rows: Floats, columns: Floats, sweeps: int) -> Floats:
    """Scale k patterns, each m by n, towards k by m row totals and k by n column totals.

    This is for expected values, where totals may conflict: it makes a fixed number of sweeps and
    claims no convergence. The rows are scaled last. For a table to keep, use ``hybrid.balance``.
    """
    fitted = np.broadcast_to(pattern, (*rows.shape, columns.shape[1])).astype(float)
    for done in range(0, sweeps, _AT_A_TIME):
        down = np.ones(rows.shape)
        for _ in range(min(_AT_A_TIME, sweeps - done)):
            across = divide(columns, (down[:, None, :] @ fitted)[:, 0])
            down = divide(rows, (fitted @ across[:, :, None])[:, :, 0])
        fitted *= down[:, :, None]
        fitted *= across[:, None, :]
    return fitted
