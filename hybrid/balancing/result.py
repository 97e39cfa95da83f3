"""The one result type of every balancing method."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from hybrid.arrays import Floats
from hybrid.balancing.problem import Places, Problem

TableType = TypeVar("TableType")
LabelPair = tuple[Hashable, Hashable]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Balanced(Generic[TableType]):
    """A balanced table, with the figures that say how it was reached.

    Attributes:
        table: an array, a DataFrame or a sparse matrix, as the input was.
        method: the method's name.
        converged: whether every total is met within the tolerance. Only the result inside a
            ``ConvergenceError`` has it false.
        iterations: the sweeps or steps of the run that gave the table.
        error: the largest residual, as a share of its total.
        notes: sentences that the user should read.

    Example:
        >>> import hybrid
        >>> result = hybrid.balance([[1, 1], [0, 1]], rows=[1, 1], columns=[1, 1])
        >>> result.forced_zeros
        ((0, 1),)
    """

    table: TableType
    method: str
    converged: bool
    iterations: int
    error: float
    notes: tuple[str, ...]
    _problem: Problem
    _used: Floats
    _residuals: Floats
    _multipliers: Floats | None
    _forced: Places
    _negative: Places

    def __repr__(self) -> str:
        return (
            f"Balanced({self.method!r}, shape={self._problem.shape}, error={self.error:.3g}, "
            f"iterations={self.iterations}, converged={self.converged})"
        )

    def _series(self, values: Floats, axis: int) -> "pd.Series[float]":
        problem = self._problem
        part = np.split(values, [problem.shape[0], problem.lines])[axis]
        if isinstance(self.table, pd.DataFrame):
            return pd.Series(part, index=self.table.axes[axis])
        return pd.Series(part, index=list((problem.row_labels, problem.column_labels)[axis]))

    def _labelled(self, places: Places) -> tuple[LabelPair, ...]:
        rows, columns = self._problem.row_labels, self._problem.column_labels
        pairs = zip(places.rows.tolist(), places.columns.tolist(), strict=True)
        return tuple((rows[row], columns[column]) for row, column in pairs)

    @property
    def row_multipliers(self) -> "pd.Series[float] | None":
        """r of RAS and GRAS, or mu of least squares; the average growth method has none."""
        return None if self._multipliers is None else self._series(self._multipliers, 0)

    @property
    def column_multipliers(self) -> "pd.Series[float] | None":
        """s of RAS and GRAS, or eta of least squares; the average growth method has none."""
        return None if self._multipliers is None else self._series(self._multipliers, 1)

    @property
    def row_residual(self) -> "pd.Series[float]":
        """Each row's sum, less the total it was balanced to."""
        return self._series(self._residuals, 0)

    @property
    def column_residual(self) -> "pd.Series[float]":
        """Each column's sum, less the total it was balanced to."""
        return self._series(self._residuals, 1)

    @cached_property
    def forced_zeros(self) -> tuple[LabelPair, ...]:
        """The (row, column) of each cell that the totals left no room for."""
        return self._labelled(self._forced)

    @cached_property
    def negative_cells(self) -> tuple[LabelPair, ...]:
        """The (row, column) of each cell below zero."""
        return self._labelled(self._negative)

    @property
    def totals(self) -> pd.DataFrame:
        """One line for each row, column and group, indexed by ``kind`` and ``label``.

        ``given`` is the total passed in, ``used`` the one balanced to, and ``moved`` their
        difference. ``standard_error``, ``residual`` and ``multiplier`` follow.
        """
        problem = self._problem
        counts = (*problem.shape, len(problem.groups))
        labels = [*problem.row_labels, *problem.column_labels, *problem.group_names]
        index = pd.MultiIndex.from_arrays(
            [np.repeat(["row", "column", "group"], counts), pd.Index(labels, tupleize_cols=False)],
            names=["kind", "label"],
        )
        columns = {
            "given": problem.totals,
            "used": self._used,
            "moved": self._used - problem.totals,
            "standard_error": problem.errors,
            "residual": self._residuals,
            "multiplier": np.nan if self._multipliers is None else self._multipliers,
        }
        return pd.DataFrame(columns, index=index)
