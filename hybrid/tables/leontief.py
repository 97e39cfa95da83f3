"""A table's input coefficients, and the Leontief system that they make."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import lapack, lu_solve
from scipy.sparse.linalg import ArpackError, eigs

from hybrid.arrays import Floats, divide
from hybrid.errors import InputError, listing
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.matching import label_text
from hybrid.tables.table import Table

AnyTable = Table | InterregionalTable
_BELOW_ONE = 1 - 1e-10
_DUST = 1e-14  # of all output; in croatia-2010.xlsx a sector makes 2e-16 of it, and uses it all
_MOST_FOR_ALL_EIGENVALUES = 500


def coefficient_array(intermediate: Floats, output: Floats) -> Floats:
    """Each flow over its buyer's output; a buyer with no output gets zeros.

    So does one whose output and inputs are only what sums leave of 0.
    """
    dust = _DUST * np.abs(output).sum()
    idle = np.abs(output) < dust
    idle[idle] = np.abs(intermediate[:, idle]).sum(axis=0) < dust
    return divide(intermediate, np.where(idle, 0, output))


class LeontiefSystem:
    """I - A, factorised once.

    An economy is accepted if its rounds of purchases I + A + A^2 + ... die out, which is when
    every eigenvalue of A is below 1 in size, whatever the signs of the cells and the sizes of the
    sectors. A region that passes goods on has a negative supply to itself, and so eigenvalues
    below -1. That is accepted too, if every real part is below 1 and every multiplier positive.
    """

    def __init__(self, coefficients: Floats, labels: Sequence[Hashable] | None = None) -> None:
        system = np.negative(coefficients, order="F")
        system[np.diag_indices_from(system)] += 1
        factors, pivots, failed = lapack.dgetrf(system, overwrite_a=True)
        self._factors = (factors, pivots)
        if failed or not self._is_productive(coefficients):
            raise _unproductive(coefficients, labels)

    def _is_productive(self, coefficients: Floats) -> bool:
        # Any positive w with w |A| < w proves it, and multipliers nearly always serve as w.
        sizes = coefficients if coefficients.min() >= 0 else np.abs(coefficients)
        weights = np.ones(len(sizes))
        for _ in range(3):
            if not np.isfinite(weights).all():
                return False
            if (weights @ sizes < _BELOW_ONE * weights).all():
                return True
            weights = np.abs(self.multipliers(weights))
        return _leading_eigenvalue(coefficients, real=self.multipliers().min() > 0) < _BELOW_ONE

    def multipliers(self, weights: Floats | None = None) -> Floats:
        """The column sums of the inverse; with ``weights`` (N, or N by m), weighted sums."""
        weights = np.ones(len(self._factors[1])) if weights is None else weights
        return np.asarray(lu_solve(self._factors, weights, trans=1, check_finite=False), float)

    def output(self, demand: Floats) -> Floats:
        """The output that a vector of demand, or each column of a matrix of it, calls for."""
        return np.asarray(lu_solve(self._factors, demand, check_finite=False), dtype=float)

    def inverse(self) -> Floats:
        """(I - A)^-1 in full."""
        return self.output(np.eye(len(self._factors[1])))


def _leading_eigenvalue(matrix: Floats, *, real: bool) -> float:
    """The largest real part of an eigenvalue, or else the largest size of one."""
    values: Any = None
    if len(matrix) > _MOST_FOR_ALL_EIGENVALUES:
        start = np.random.default_rng(0).uniform(size=len(matrix))
        with suppress(ArpackError):
            values = eigs(matrix, 1, which="LR" if real else "LM", v0=start, maxiter=50)[0]
    values = np.linalg.eigvals(matrix) if values is None else values
    return float((values.real if real else np.abs(values)).max())


def _unproductive(coefficients: Floats, labels: Sequence[Hashable] | None) -> InputError:
    sums = np.abs(coefficients).sum(axis=0)
    worst = np.flatnonzero(sums >= min(_BELOW_ONE, sums.max()))
    names = listing(label_text(at if labels is None else labels[at]) for at in worst.tolist())
    return InputError(
        "The table has no usable Leontief inverse: its sectors use up all that they make. "
        f"The input coefficients of {names}, signs aside, sum to as much as {sums.max():.6g}; "
        "check their output, or merge them into other sectors."
    )


def self_sufficiency(table: AnyTable) -> Floats:
    """The share of each good's local use that is not brought in from outside the table, 0 to 1.

    Outside is abroad and, for a single region, the other regions too. In an interregional table
    local use is what a region supplies to itself, since its foreign imports are booked there.
    """
    if isinstance(table, Table):
        outside = table.imports + table.inflows
        use = table.intermediate.sum(axis=1) + table.final_demand
    else:
        outside = table.imports
        n, k = len(table.regions), len(table.sectors)
        inputs = np.einsum("didj->dij", table.intermediate.reshape(n, k, n, k)).sum(axis=2)
        use = np.ravel(inputs + np.einsum("did->di", table.final_demand.reshape(n, k, n)))
    return np.clip(1 - divide(outside, use), 0, 1)


def require_table(table: object) -> None:
    """Refuse anything but a single or an interregional table."""
    if not isinstance(table, Table | InterregionalTable):
        raise InputError(
            f"Give a Table or an InterregionalTable, not a {type(table).__name__}. An estimate "
            "holds one as `.table`, and a case one for each region in `.tables`."
        )


def table_coefficients(table: AnyTable, *, domestic: bool = False) -> Floats:
    """The table's A, or its (I - M) A, as an array."""
    require_table(table)
    coefficients = coefficient_array(table.intermediate, table.output)
    if domestic:
        kept, size = self_sufficiency(table), len(table.sectors)
        for start in range(0, len(kept), size):
            own = slice(start, start + size)
            coefficients[own, own] *= kept[own, None]
    return coefficients


def input_coefficients(table: AnyTable, *, domestic: bool = False) -> pd.DataFrame:
    """A, seller by buyer: the input for one unit of the buyer's output, 0 where it has none.

    Args:
        table: a single table of k sectors, or an interregional one of N rows.
        domestic: count only the part of each input that is made within the table's area.

    Returns:
        k by k, or N by N, with the table's labels on both axes.

    Example:
        >>> import hybrid
        >>> table = hybrid.read_truth("example:3x2")
        >>> bool((hybrid.input_coefficients(table).sum() < 1).all())
        True
    """
    coefficients = table_coefficients(table, domestic=domestic)
    return pd.DataFrame(coefficients, index=table.labels, columns=table.labels, copy=False)
