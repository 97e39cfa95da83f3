"""A reference for least squares on a table's margins."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear


@pytest.fixture(scope="session")
def least_squares():
    """The x within limits that minimises |matrix x - wanted|, for a matrix of any rank.

    The margins' matrix lacks full rank, and a solver that factorises it may stop anywhere,
    depending on the processor's rounding. So each of a few steps also pulls x lightly towards the
    last one (the proximal point method), which gives full rank and leaves the optimum in place.
    """

    def solve(matrix, wanted, limits):
        x, pull = np.zeros(matrix.shape[1]), 1e-6 * np.eye(matrix.shape[1])
        for _ in range(4):
            stacked = np.vstack([matrix, pull]), np.r_[wanted, pull @ x]
            x = lsq_linear(*stacked, limits, "bvls", tol=1e-15, max_iter=2000).x
        return x, np.sum((matrix @ x - wanted) ** 2)

    return solve
