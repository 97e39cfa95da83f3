"""The one entry point for balancing a matrix."""

from collections.abc import Hashable, Iterable, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import sparray, spmatrix

from hybrid.balancing.inputs import Group, read_problem
from hybrid.balancing.judge import judged
from hybrid.balancing.matrices import Matrix
from hybrid.balancing.methods import ROUNDING_GAP, BalanceSettings, Rescale, method_name
from hybrid.balancing.result import Balanced
from hybrid.balancing.solve import solve
from hybrid.errors import InputError

Vector: TypeAlias = "pd.Series[Any] | Mapping[Any, float] | ArrayLike"
Known: TypeAlias = "Mapping[Any, float] | pd.Series[Any] | pd.DataFrame | ArrayLike"


def balance(
    matrix: "pd.DataFrame | sparray[Any, Any] | spmatrix[Any] | ArrayLike",
    rows: Vector,
    columns: Vector,
    *,
    method: str = "ras",
    tolerance: float = 1e-9,
    max_iterations: int = 10_000,
    known: "Known | None" = None,
    groups: Iterable[Group] = (),
    row_errors: "Vector | None" = None,
    column_errors: "Vector | None" = None,
    rescale: Rescale = "none",
    rounding_gap: float = ROUNDING_GAP,
    non_negative: bool = False,
    gross_output: "Vector | None" = None,
    labels: tuple[Iterable[Hashable], Iterable[Hashable]] | None = None,
) -> Balanced[Any]:
    """Find the table nearest to ``matrix`` whose rows and columns add up to the given totals.

    From a start x0 (m by n), row totals u (m) and column totals v (n), it finds the x that is
    nearest to x0 with sum_j x_ij = u_i and sum_i x_ij = v_j. Under RAS that is r_i x0_ij s_j, with
    one factor for each row and column. For a whole input-output table, use ``update``.

    Args:
        matrix: m by n: an array, a DataFrame or a SciPy sparse matrix. It is never changed, and
            the result's ``table`` is of the same kind.
        rows, columns: the m and the n totals. A Series or a mapping is matched by label.
        method: what "nearest" means. "ras" minimises the sum of x (log(x / x0) - 1), keeps zeros,
            and is the one to start with; "gras" does the same where cells are negative.
            "average-growth" multiplies by the mean of row and column growth. "lagrange" minimises
            the squared changes in coefficients. "a", "a1" and "a2" keep column shares by least
            squares, "b", "b1" and "b2" row shares, "ab", "ab1" and "ab2" both, and "w" the shares
            of the grand total.
        tolerance: the largest residual allowed, as a share of its total.
        max_iterations: the most sweeps or steps in one run of the method.
        known: cells that keep a given value: ``{(row, column): value}``, or a matrix with NaN in
            the other cells.
        groups: further sums to meet, each a ``Group(cells, total)``.
        row_errors, column_errors: the totals' standard errors, one for all or one each; 0 where
            left out. Totals that conflict move by the least sum of squared standard errors, and
            the others stay. The result's ``totals`` says how far each moved.
        rescale: if the row and column totals differ in their sum, which of them to scale.
        rounding_gap: a conflict below this share of the totals in it is absorbed, with a note.
        non_negative: keep the cells of a least-squares method at zero or above.
        gross_output: for "lagrange", the n outputs that turn ``matrix`` into coefficients.
        labels: the row labels and the column labels of a matrix that has none.

    Returns:
        A ``Balanced``, whose ``table`` meets every total. Read its ``notes``.

    Raises:
        InputError: an argument cannot be used.
        InfeasibleError: no table can meet the totals; the message names those at fault.
        ConvergenceError: a total is still off; its ``result`` is where the method stopped.

    Example:
        >>> import hybrid
        >>> hybrid.balance([[10, 20], [30, 40]], rows=[40, 60], columns=[50, 50]).table.round(1)
        array([[17.6, 22.4],
               [32.4, 27.6]])
    """
    settings = BalanceSettings(
        method=method_name(method),
        tolerance=tolerance,
        max_iterations=max_iterations,
        rounding_gap=rounding_gap,
        rescale=rescale,
        non_negative=non_negative,
    )
    if gross_output is not None and settings.method != "lagrange":
        raise InputError(
            f"Only method 'lagrange' uses gross_output; leave it out for '{settings.method}'."
        )
    # Overflow on the way is caught where it matters: the finished table is judged by its sums.
    with np.errstate(all="ignore"):
        problem = read_problem(
            matrix,
            rows,
            columns,
            labels=labels,
            known=known,
            groups=groups,
            row_errors=row_errors,
            column_errors=column_errors,
            gross_output=gross_output,
        )
        return judged(problem, settings, solve(problem, settings), partial(_like, matrix))


def _like(given: Any, table: Matrix) -> Any:
    """``table`` in the container that the user's matrix came in."""
    if not isinstance(table, np.ndarray):
        table = table.copy()
        table.eliminate_zeros()
        return type(given)(table)
    if isinstance(given, pd.DataFrame):
        return pd.DataFrame(table, index=given.index, columns=given.columns, copy=False)
    return table
