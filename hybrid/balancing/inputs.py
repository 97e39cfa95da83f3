"""Turn what the user passes into a checked problem, matching everything by label."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, issparse

from hybrid.arrays import Floats, Ints
from hybrid.balancing.matrices import Matrix, margins, nonzero_cells
from hybrid.balancing.problem import NO_PLACES, Places, Problem
from hybrid.errors import InputError
from hybrid.tables.matching import (
    AxisLabels,
    float_array,
    label_text,
    matched_order,
    matched_vector,
    number_array,
    positions,
    refuse_repeats,
)


class Group(NamedTuple):
    """Cells whose sum is given.

    Attributes:
        cells: (row, column) pairs, or a matrix of booleans that is true in the group.
        total: their sum, known cells included.
        error: the standard error of ``total``; 0 if it must hold exactly.
        name: what messages call the group; its number, from 1, if left empty.

    Example:
        >>> import hybrid
        >>> diagonal = hybrid.Group([(0, 0), (1, 1)], total=60)
        >>> hybrid.balance([[1, 1], [1, 1]], [50, 50], [50, 50], groups=[diagonal]).table.round(6)
        array([[30., 20.],
               [20., 30.]])
    """

    cells: Any
    total: float
    error: float = 0.0
    name: str = ""


class Axes(NamedTuple):
    """The labels of the rows and of the columns."""

    rows: AxisLabels
    columns: AxisLabels

    def reversed_in(self, first: pd.Index, second: pd.Index) -> bool:
        """Whether two indexes are named as the columns and then the rows, and not the other way."""
        rows, columns = (set(getattr(axis, "names", ())) - {None} for axis in self)
        given = set(first.names), set(second.names)
        return given[0] != given[1] and given in ((columns, rows), ({"column"}, {"row"}))

    def name(self, row: int, column: int) -> str:
        """One cell, for a message."""
        return f"row '{label_text(self.rows[row])}', column '{label_text(self.columns[column])}'"


def read_problem(
    matrix: Any,
    rows: Any,
    columns: Any,
    *,
    labels: tuple[Iterable[Hashable], Iterable[Hashable]] | None,
    known: Any,
    groups: Iterable[Group],
    row_errors: Any,
    column_errors: Any,
    gross_output: Any,
) -> Problem:
    """The arguments of ``balance``, checked. Nothing passed in is ever written to."""
    values = _matrix(matrix)
    axes = _axes(matrix, values.shape, labels, rows, columns)
    if not np.isfinite(start_sums := margins(values)).all():
        raise _not_finite(values, axes)
    checked = _groups(groups, axes)
    totals: list[ArrayLike] = [
        matched_vector("The list of row totals", rows, axes.rows, kind="row"),
        matched_vector("The list of column totals", columns, axes.columns, kind="column"),
        [group.total for group in checked],
    ]
    errors: list[ArrayLike] = [
        _errors("row", row_errors, axes.rows),
        _errors("column", column_errors, axes.columns),
        [group.error for group in checked],
    ]
    if gross_output is not None:
        gross_output = matched_vector("gross_output", gross_output, axes.columns, kind="column")
    return Problem(
        matrix=values,
        start_sums=start_sums,
        row_labels=_sequence(axes.rows),
        column_labels=_sequence(axes.columns),
        totals=np.concatenate(totals),
        errors=np.concatenate(errors),
        known=known_cells(known, axes),
        groups=[group.cells for group in checked],
        group_names=[group.name for group in checked],
        gross_output=gross_output,
    )


def _sequence(labels: AxisLabels) -> Sequence[Hashable]:
    return labels.tolist() if isinstance(labels, pd.Index) else labels


def _matrix(matrix: Any) -> Matrix:
    sparse = issparse(matrix)
    values = matrix if sparse else _dense(matrix)
    if values.ndim != 2 or 0 in values.shape:
        raise InputError(
            f"The matrix has shape {values.shape}; it needs two axes, with at least one row "
            "and one column."
        )
    if not sparse:
        return values if values.flags.forc else np.ascontiguousarray(values)
    own = csr_array(matrix, copy=True)
    own.data = float_array("The matrix", own.data)
    own.sum_duplicates()
    own.eliminate_zeros()
    return own


def _dense(matrix: Any) -> Floats:
    try:
        return float_array("The matrix", matrix)
    except InputError:
        if isinstance(matrix, pd.DataFrame):
            text = (matrix.notna() & matrix.apply(pd.to_numeric, errors="coerce").isna()).to_numpy()
            for row, column in np.argwhere(text)[:1].tolist():
                place = Axes(matrix.index, matrix.columns).name(row, column)
                raise InputError(
                    f"The matrix holds {matrix.iat[row, column]!r} at {place}; give a number, and "
                    "keep labels in the index."
                ) from None
        raise


def _axes(matrix: Any, shape: tuple[int, ...], labels: Any, rows: Any, columns: Any) -> Axes:
    if isinstance(matrix, pd.DataFrame):
        if labels is not None:
            raise InputError("A DataFrame has its own labels; leave out `labels`.")
        labels = matrix.index, matrix.columns
    if labels is None:
        axes = Axes(_labels_of(rows, shape[0]), _labels_of(columns, shape[1]))
        labelled = not isinstance(axes.rows, range)
        if labelled and [*axes.rows] != [*axes.columns] and {*axes.rows} == {*axes.columns}:
            raise InputError(
                "The row and column totals list the same labels in different orders, and the "
                "matrix has none to match them to. Pass it as a DataFrame, or give `labels`."
            )
    else:
        try:
            axes = Axes(*(one if isinstance(one, pd.Index) else list(one) for one in labels))
        except TypeError:
            raise InputError("labels must be a pair: the rows' labels, the columns'.") from None
        if (counts := (len(axes.rows), len(axes.columns))) != shape:
            raise InputError(f"The matrix has shape {shape}, but its labels call for {counts}.")
    for kind, axis in zip(("row", "column"), axes, strict=True):
        if not isinstance(axis, range):
            refuse_repeats("The matrix", axis, kind)
    return axes


def _labels_of(totals: Any, count: int) -> AxisLabels:
    """A bare matrix takes its labels from labelled totals, unless those are its own positions."""
    if isinstance(totals, pd.Series | Mapping):
        keys = totals.index if isinstance(totals, pd.Series) else list(totals)
        if len(keys) == count and set(keys) != set(range(count)):
            return keys
    return range(count)


def _not_finite(matrix: Matrix, axes: Axes) -> InputError:
    rows, columns, values = nonzero_cells(matrix)
    if not len(bad := np.flatnonzero(~np.isfinite(values))):
        return InputError("The matrix adds up to more than a float can hold; use a larger unit.")
    more = f" (and in {len(bad) - 1} more cells)" if len(bad) > 1 else ""
    return InputError(
        f"The matrix holds {values[bad[0]]} at {axes.name(rows[bad[0]], columns[bad[0]])}{more}; "
        "give a finite number, or 0 for an empty cell."
    )


def _errors(kind: str, given: Any, axis: AxisLabels) -> Floats:
    if given is None:
        return np.zeros(len(axis))
    if np.isscalar(given):
        given = [given] * len(axis)
    errors = matched_vector(f"{kind}_errors", given, axis, kind=kind, fill=0.0)
    if errors.min() < 0:
        label = label_text(axis[int(errors.argmin())])
        raise InputError(
            f"{kind}_errors is {errors.min():g} at {kind} '{label}'; a "
            "standard error is 0 for an exact total, and otherwise positive."
        )
    return errors


def _aligned(name: str, matrix: Any, axes: Axes, *, mask: bool) -> Floats:
    """A matrix in the order of ``axes``; a DataFrame may leave out rows and columns."""
    shape = len(axes.rows), len(axes.columns)
    if issparse(matrix):
        raise InputError(f"{name}: list the cells as (row, column) pairs, not as a sparse matrix.")
    if isinstance(matrix, pd.DataFrame) and axes.reversed_in(matrix.index, matrix.columns):
        matrix = matrix.T
    values = (float_array if mask else number_array)(name, matrix)
    if isinstance(matrix, pd.DataFrame):
        rows = matched_order(name, matrix.index, axes.rows, "row", whole=False)
        columns = matched_order(name, matrix.columns, axes.columns, "column", whole=False)
        full = np.full(shape, 0.0 if mask else np.nan)
        full[np.ix_(rows, columns)] = values
        return full
    if values.shape != shape:
        raise InputError(f"{name} has shape {values.shape}, but the matrix has shape {shape}.")
    return values


def _flat_positions(name: str, cells: Any, axes: Axes) -> Ints:
    """Where (row, column) pairs stand in the flattened matrix; none may stand twice."""
    if isinstance(cells, pd.MultiIndex) and cells.nlevels == 2 and axes.reversed_in(*cells.levels):
        cells = cells.swaplevel()
    pairs = list(cells) if isinstance(cells, Iterable) else [cells]
    for pair in pairs:
        if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
            raise InputError(f"{name}: {pair!r} is not a (row, column) pair.")
    rows = positions(name, (pair[0] for pair in pairs), axes.rows, "row")
    columns = positions(name, (pair[1] for pair in pairs), axes.columns, "column")
    flat = rows * len(axes.columns) + columns
    cells, counts = np.unique(flat, return_counts=True)
    if len(cells) < len(flat):
        place = axes.name(*divmod(int(cells[counts.argmax()]), len(axes.columns)))
        raise InputError(f"{name}: the cell at {place} is listed twice; keep one.")
    return flat


def known_cells(known: Any, axes: Axes) -> Places:
    """The known cells in reading order, from pairs or from a matrix with NaN elsewhere."""
    if known is None:
        return NO_PLACES
    if isinstance(known, Mapping | pd.Series):
        flat = _flat_positions("Known cells", known.keys(), axes)
        values = number_array("Known cells", [value for _, value in known.items()])
        if values.shape != flat.shape:
            raise InputError("Known cells: give one number for each (row, column) pair.")
    else:
        full = _aligned("The matrix of known cells", known, axes, mask=False)
        flat = np.flatnonzero(~np.isnan(full))
        values = full.take(flat)
    order = np.argsort(flat)
    places = Places(*np.divmod(flat[order], len(axes.columns)), values[order])
    for at in np.flatnonzero(~np.isfinite(places.values))[:1]:
        raise InputError(
            f"The known cell at {axes.name(places.rows[at], places.columns[at])} is "
            f"{places.values[at]}; give a finite number, or leave the cell out."
        )
    return places


def _groups(groups: Iterable[Group], axes: Axes) -> list[Group]:
    """The groups, each with a name, and with its cells as sorted flat positions."""
    checked = []
    for number, given in enumerate([groups] if isinstance(groups, Group) else groups or (), 1):
        if not isinstance(given, tuple | list) or not 2 <= len(given) <= len(Group._fields):
            raise InputError(f"Group {number} must be a Group(cells, total), not {given!r}.")
        group = Group(*given)
        name = str(group.name or number)
        where = f"Group '{name}'"
        figures = number_array(f"{where}: its total and error", [group.total, group.error])
        if figures.shape != (2,) or not np.isfinite(figures).all() or figures[1] < 0:
            raise InputError(
                f"{where} has total {group.total} and error {group.error}; give finite numbers, "
                "and an error of 0 or more."
            )
        if not len(cells := _group_cells(where, group.cells, axes)):
            raise InputError(f"{where} has no cells; list them, or leave the group out.")
        checked.append(Group(cells, figures[0], figures[1], name))
    refuse_repeats("groups", (group.name for group in checked), "group")
    return checked


def _group_cells(where: str, cells: Any, axes: Axes) -> Ints:
    if isinstance(cells, list) and cells and isinstance(cells[0], list):
        cells = np.array(cells) if all(type(cell) is bool for cell in cells[0]) else cells
    if isinstance(cells, pd.DataFrame) or (isinstance(cells, np.ndarray) and cells.dtype == bool):
        mask = _aligned(where, cells, axes, mask=True)
        if not np.isin(mask, (0, 1)).all():
            raise InputError(f"{where}: a matrix that marks its cells must be true or false.")
        return np.flatnonzero(mask)
    return np.sort(_flat_positions(where, cells, axes))
