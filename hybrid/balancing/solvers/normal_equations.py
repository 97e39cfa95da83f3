"""Solve A D(weights) A' y = b, where A sums cells into rows, columns and groups.

The system is singular, since rows and columns add up to the same sum in every block, and groups
may repeat them. A trace of damping on the diagonal makes it definite, and the caller's next step
removes the bias of that.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, cg

from hybrid.arrays import Floats, divide
from hybrid.balancing.cells import Cells
from hybrid.balancing.matrices import times, transpose

Solve = Callable[[Floats], Floats]
_DAMPING = 1e-14
_ALWAYS_DENSE = 1_500_000
_WIDEST_DENSE = 4_000


def factorise(cells: Cells, weights: Floats) -> Solve:
    """A function from b to y. Large sparse tables are never made dense."""
    diagonal = cells.sums(weights)
    unit = divide(1, np.sqrt(diagonal))
    height = cells.shape[0]
    width = len(diagonal) - height
    dense = width * max(height, width) <= max(_ALWAYS_DENSE, 8 * len(cells))
    solve = (_direct if dense and width <= _WIDEST_DENSE else _iterative)(cells, weights, unit)
    return lambda right: unit * solve(unit * right)


def _direct(cells: Cells, weights: Floats, unit: Floats) -> Solve:
    """Eliminate the rows, whose block is diagonal, and factorise what is left."""
    height, width = cells.shape
    cross = np.zeros((height, len(unit) - height))
    cross[cells.rows, cells.columns] = weights
    rest = np.zeros((cross.shape[1],) * 2)
    if (overlaps := cells.overlaps(weights)) is not None:
        shared = overlaps.toarray()
        cross[:, width:] = shared[:height]
        rest[:, width:] = shared[height:] * np.outer(unit[height:], unit[cells.lines :])
        rest[width:] = rest[:, width:].T
    cross *= unit[:height, None]
    cross *= unit[height:]
    np.fill_diagonal(rest, 1)
    rest -= cross.T @ cross
    solve_rest, damping = damped_solver(rest)

    def solve(right: Floats) -> Floats:
        top = right[:height] / (1 + damping)
        lower = solve_rest(right[height:] - top @ cross)
        return np.concatenate([top - cross @ lower / (1 + damping), lower])

    return solve


def damped_solver(system: Floats) -> tuple[Solve, float]:
    """Factorise a semi-definite system of unit scale, with the least damping that allows it."""
    damping = _DAMPING
    while True:
        # Beside its own damping, the system gets that of the rows eliminated from it.
        damped = system * (1 - damping)
        damped.flat[:: len(system) + 1] += 2 * damping
        factor, failed = lapack.dpotrf(damped.T, overwrite_a=True)
        if not failed or damping > 1:
            break
        damping *= 30
    return lambda right: np.asarray(lapack.dpotrs(factor, right)[0], float), damping


def _iterative(cells: Cells, weights: Floats, unit: Floats) -> Solve:
    """Conjugate gradients, with one pass over the cells for each side."""
    height, lines, size = cells.shape[0], cells.lines, len(unit)
    cross = csr_array((weights, (cells.rows, cells.columns)), shape=cells.shape)
    transposed, shared = transpose(cross), cells.overlaps(weights)

    def product(vector: Floats) -> Floats:
        plain = unit * vector
        result = np.zeros(size)
        result[:height] = times(cross, plain[height:lines])
        result[height:lines] = times(transposed, plain[:height])
        if shared is not None:
            result[:lines] += times(shared, plain[lines:])[:lines]
            result[lines:] = times(transpose(shared), plain)
        result *= unit
        result[:lines] += vector[:lines]
        return result + 100 * _DAMPING * vector

    operator = LinearOperator((size, size), matvec=product, dtype=float)
    return lambda right: np.asarray(cg(operator, right, rtol=1e-6, maxiter=2 * size)[0], float)
