"""The plain shapes of input: records, a matrix, a vector and a mapping."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, Mask
from hybrid.errors import InputError, did_you_mean, listing
from hybrid.grids.asides import checked_totals, is_remark, total_labels
from hybrid.grids.grid import Grid
from hybrid.grids.headings import is_code_heading, is_label_heading, meaning, wanted
from hybrid.grids.labels import CellPlace, Place, fold, locate, require_distinct, require_filled
from hybrid.grids.numbers import is_number
from hybrid.grids.sources import read_grid
from hybrid.grids.text import PathLike

_TITLE_ROWS = 50
_FOOTNOTE = re.compile(r"[(（]?(sources?\b|notes?\b|注|出典|出所|資料|備考|※|#|\*)", re.IGNORECASE)


def read_records(
    path: PathLike,
    *,
    text: Sequence[str],
    numbers: Sequence[str],
    optional: Sequence[str] = (),
    labels: Collection[str] = (),
) -> pd.DataFrame:
    """``records_of`` a file."""
    return records_of(read_grid(path), text=text, numbers=numbers, optional=optional, labels=labels)


def read_matrix(path: PathLike) -> pd.DataFrame:
    """Numbers with text labels on both axes.

    Remarks are passed over, and so are totals once they are checked.
    """
    matrix = matrix_of(read_grid(path)).without_totals()
    row_labels, column_labels = matrix.row_labels, matrix.column_labels
    positions = locate(column_labels, row_labels).tolist()
    if sorted(positions) == list(range(len(row_labels))):
        column_labels = [row_labels[position] for position in positions]
    return pd.DataFrame(
        matrix.values(),
        index=pd.Index(row_labels, name=matrix.corner or None),
        columns=column_labels,
        copy=False,
    )


def read_vector(path: PathLike, labels: Collection[str] = ()) -> "pd.Series[float]":
    """A column of labels and a column of numbers, with or without headings; or the same as rows.

    A total is checked and passed over. None of ``labels`` is taken for a heading or a total.
    """
    grid = read_grid(path)
    left, first = grid.margin, header_row(grid)
    if grid.widths[first] > left + 2 and len(body_rows(grid, first)) == 1:
        line = grid.row_labels(first + 1)[left + 1 :]
        if sum(map(is_number, line)) > 1:
            matrix = matrix_of(grid).without_totals(labels)
            return pd.Series(matrix.values()[0], matrix.column_labels, name=matrix.row_labels[0])
    label, number = _vector_columns(grid, first)
    corner, heading = grid.label(first, label), grid.label(first, number)
    entry = fold(corner) in map(fold, labels) or not is_label_heading(corner)
    headed = not (entry and is_number(heading))
    rows = _entries(grid, first, headed)
    values = grid.numbers(rows, [number], header=first if headed else None)
    given = grid.column_labels(rows, label)
    kept = ~checked_totals([given], values, grid.block(rows, [number]), grid.source, labels)
    given = [*compress(given, kept)]
    require_distinct("label", given, grid.down([*compress(rows, kept)], label))
    return pd.Series(values[kept, 0], index=given, name=heading if headed else None)


def _vector_columns(grid: Grid, header: int) -> tuple[int, int]:
    """The column of labels, and the one column of numbers. Codes and remarks are passed over."""
    headings = dict(enumerate(grid.row_labels(header)))
    columns = [at for at in headings if at >= grid.margin and not is_remark(headings[at])]
    named = [at for at in columns if is_label_heading(headings[at])]
    label = min(named, key=lambda at: is_code_heading(headings[at]), default=grid.margin)
    others = [at for at in columns if at != label]
    if len(others) > 1:
        middle = (header + len(grid)) // 2
        others = [at for at in others if at not in named and is_number(grid.label(middle, at))]
    if len(others) != 1:
        raise _not_two_columns(grid, header, "a label and a number")
    return label, others[0]


def read_mapping(path: PathLike, labels: Sequence[str] = ()) -> dict[str, str]:
    """Two columns of text under a row of headings: each label, and what it becomes.

    ``labels`` are those that may be mapped. A first row that starts with one is no heading.
    """
    grid = read_grid(path)
    first, named = find_headings(grid, ("from", "to"))
    old, new = (named["from"], named["to"]) if len(named) == 2 else (grid.margin, grid.margin + 1)
    further = grid.row_labels(first)[new + 1 :]
    if len(named) < 2 and (grid.widths[first] <= new or not all(map(is_remark, further))):
        raise _not_two_columns(grid, first, "a label and what it becomes (from, to)")
    source, target = grid.label(first, old), grid.label(first, new)
    # A first row that reads like the rest is an entry: the headings were left out.
    entry = fold(source) in map(fold, labels) or (
        not (named or is_label_heading(source))
        and (
            source == target
            or source[:1].isdigit()
            or target in grid.column_labels(range(first + 1, len(grid)), new)
        )
    )
    rows = _entries(grid, first, not entry)
    sources, targets = grid.column_labels(rows, old), grid.column_labels(rows, new)
    require_distinct("label", sources, grid.down(rows, old))
    require_filled("new label", targets, grid.down(rows, new))
    return dict(zip(sources, targets, strict=True))


def places_in(path: PathLike, labels: Sequence[str]) -> Place:
    """Where labels that were read from a file first stand in it. Only an error reads it again."""

    def place(position: int) -> str:
        grid = read_grid(path)
        for column in range(max(grid.widths)):
            if labels[position] in (cells := grid.column_labels(range(len(grid)), column)):
                return grid.place(cells.index(labels[position]), column)
        return grid.source

    return place


def _not_two_columns(grid: Grid, header: int, content: str) -> InputError:
    return InputError(
        f"{grid.source}, row {grid.lines[header]}: expected two columns, {content}, "
        f"and found {grid.widths[header] - grid.margin}."
    )


def _entries(grid: Grid, first: int, headed: bool) -> Sequence[int]:
    rows = body_rows(grid, first)
    if headed and not rows:
        raise InputError(f"{grid.source} has headings and nothing under them.")
    return rows if headed else [first, *rows]


def header_row(grid: Grid) -> int:
    """The first row that is no title. A title fills one cell, or a few with text alone."""
    left = grid.margin
    width = sorted(grid.widths)[len(grid) * 3 // 4] - left
    for row in range(min(len(grid), _TITLE_ROWS)):
        labels = grid.row_labels(row)[left:]
        filled = [label for label in labels if label]
        alone = len(filled) <= 1 and (len(labels) <= 1 or width > 2)
        if not alone and (2 * len(filled) >= width or all(map(is_number, filled[1:]))):
            return row
    return 0


def body_rows(grid: Grid, header: int) -> range:
    """The rows under a header, less any footnotes. None may be wider than the header."""
    stop, width = len(grid), grid.widths[header]
    for row in range(len(grid) - 1, header, -1):
        if grid.widths[row] > grid.margin + 1:
            break
        if _FOOTNOTE.match("".join(grid.row_labels(row))):
            stop = row
    rows = range(header + 1, stop)
    for row in rows:
        if grid.widths[row] > width:
            raise InputError(
                f"{grid.place(row, grid.widths[row] - 1)}: a value stands beyond the last heading "
                f"of row {grid.lines[header]}. Add the heading, or put quotes around any label or "
                "number that contains the delimiter."
            )
    return rows


def find_headings(
    grid: Grid, names: Sequence[str], *, exact: bool = False
) -> tuple[int, dict[str, int]]:
    """The row near the top that has the most of ``names``, and the column of each that it has.

    Unless ``exact``, a name that is not there is also known by its Japanese and its usual kin.
    """
    header, best = header_row(grid), dict[str, list[int]]()
    for row in range(min(len(grid), _TITLE_ROWS)):
        headings = grid.row_labels(row)
        positions = locate(headings, names).tolist()
        absent = [] if exact else [name for at, name in enumerate(names) if at not in positions]
        found: dict[str, list[int]] = {}
        for column, at in enumerate(positions):
            if name := names[at] if at >= 0 else absent and meaning(headings[column], absent):
                found.setdefault(name, []).append(column)
        if len(found) > len(best):
            header, best = row, found
        if len(best) == len(names):
            break
    for name, (first, *others) in best.items():
        if others:
            raise InputError(
                f"{grid.place(header, others[0])}: duplicate column '{name}': both "
                f"'{grid.label(header, first)}' and '{grid.label(header, others[0])}' stand for "
                f"it. Remove one, or head only the right one '{name}'."
            )
    return header, {name: columns[0] for name, columns in best.items()}


def records_of(
    grid: Grid,
    *,
    text: Sequence[str],
    numbers: Sequence[str],
    optional: Sequence[str] = (),
    labels: Collection[str] = (),
    suppressed: bool = False,
) -> pd.DataFrame:
    """The named columns, found in any order, letter case or language; others are passed over.

    Args:
        grid: a row of headings, then a record a row. Totals are checked and passed over.
        text: the columns of labels.
        numbers: the columns of numbers.
        optional: those that may be absent; they are then absent from the result too.
        labels: known labels, which are never taken for totals.
        suppressed: read a cell marked as withheld (x, 秘, ...) as NaN. A blank is still an error.

    Returns:
        The records, indexed by their row in the file. ``attrs["headings"]`` gives each column's
        heading as the file has it, which may hold a unit.
    """
    names = [*text, *numbers]
    header, columns = find_headings(grid, names)
    if absent := [name for name in names if name not in columns and name not in optional]:
        spare = [h for c, h in enumerate(grid.row_labels(header)) if c not in columns.values()]
        hint = did_you_mean(absent[0], spare).replace("Did you mean", " Is it")
        needed = wanted([name for name in names if name not in optional])
        allowed = f", and may include {wanted(optional)}" if optional else ""
        raise InputError(
            f"{grid.source}, row {grid.lines[header]}: no column {listing(absent)}. The headings "
            f"should be {needed}{allowed}.{hint}"
        )
    keys = {name: columns[name] for name in text if name in columns}
    figures = {name: columns[name] for name in numbers if name in columns}
    rows: Sequence[int] = body_rows(grid, header)
    texts = {name: grid.column_labels(rows, column) for name, column in keys.items()}
    at = [*figures.values()]
    if at and any(total_labels(column, labels) for column in texts.values()):
        shown = grid.numbers(rows, at, gap=math.nan, header=header, suppressed=True)
        kept = ~checked_totals([*texts.values()], shown, grid.block(rows, at), grid.source, labels)
        rows = [*compress(rows, kept)]
        texts = {name: [*compress(column, kept)] for name, column in texts.items()}
    for name, column in keys.items():
        require_filled(name, texts[name], grid.down(rows, column))
    lines = pd.Index([grid.lines[row] for row in rows], dtype=int, name="line")
    values = grid.numbers(rows, at, header=header, suppressed=suppressed)
    parts = [pd.DataFrame(texts, lines, dtype=str), pd.DataFrame(values, lines, [*figures])]
    frame = pd.concat(parts, axis="columns")
    frame.attrs["headings"] = {name: grid.label(header, c) for name, c in columns.items()}
    return frame


@dataclass(frozen=True, eq=False, repr=False)
class GridMatrix:
    """Where a labelled matrix stands in a grid."""

    grid: Grid
    header: int
    label: int
    rows: Sequence[int]
    columns: list[int]
    row_labels: list[str]
    column_labels: list[str]

    @property
    def corner(self) -> str:
        """The heading of the row labels."""
        return self.grid.label(self.header, self.label)

    @property
    def row_place(self) -> Place:
        """The places of the row labels."""
        return self.grid.down(self.rows, self.label)

    @property
    def column_place(self) -> Place:
        """The places of the column labels."""
        return self.grid.across(self.header, self.columns)

    def values(self, *, gap: float | None = None, suppressed: bool = False) -> Floats:
        """The numbers. Blank cells become ``gap``, or are errors; see ``Grid.numbers``."""
        return self.grid.numbers(
            self.rows, self.columns, gap=gap, header=self.header, suppressed=suppressed
        )

    def without_totals(self, labels: Collection[str] = ()) -> "GridMatrix":
        """The matrix less its rows and columns of sums, which are checked. ``labels`` are none."""
        if not (total_labels(self.row_labels, labels) or total_labels(self.column_labels, labels)):
            return self
        values, source = self.values(gap=0.0, suppressed=True), self.grid.source
        blank = np.isnan(self.values(gap=math.nan, suppressed=True))
        place = self.grid.block(self.rows, self.columns)

        def kept(names: list[str], lines: Floats, empty: Mask, at: CellPlace) -> Mask:
            named = np.isin(names, [*total_labels(names, labels)])[:, None]
            lines = np.where(empty & named, np.nan, lines)  # a total left blank is not 0
            return ~checked_totals([names], lines, at, source, labels)

        rows = kept(self.row_labels, values, blank, place)
        columns = kept(
            self.column_labels, values.T, (blank | ~rows[:, None]).T, lambda j, i: place(i, j)
        )
        return self.only(rows, columns)

    def only(self, rows: Iterable[object], columns: Iterable[object]) -> "GridMatrix":
        """The matrix of the rows and columns that are marked true."""
        down, across = [*rows], [*columns]
        return replace(
            self,
            rows=[*compress(self.rows, down)],
            row_labels=[*compress(self.row_labels, down)],
            columns=[*compress(self.columns, across)],
            column_labels=[*compress(self.column_labels, across)],
        )


def matrix_of(grid: Grid, header: int | None = None, label: int | None = None) -> GridMatrix:
    """Find the matrix under the row ``header``, with its row labels in the column ``label``.

    A column of remarks is passed over, wherever it stands.
    """
    header = header_row(grid) if header is None else header
    headings, rows = grid.row_labels(header), body_rows(grid, header)
    columns = [
        column
        for column in range(grid.margin, len(headings))
        if not (is_remark(headings[column]) and _holds_remarks(grid, rows, column, headings))
    ]
    label = min(columns, default=grid.margin) if label is None else label
    columns = [column for column in columns if column != label]
    if not rows or not columns:
        raise InputError(
            f"{grid.source} holds no matrix. It needs a row of column labels, then a label and "
            "numbers in each row, divided by commas, semicolons or tabs."
        )
    down, across = grid.column_labels(rows, label), [headings[column] for column in columns]
    matrix = GridMatrix(grid, header, label, rows, columns, down, across)
    require_distinct("column label", matrix.column_labels, matrix.column_place)
    require_distinct("row label", matrix.row_labels, matrix.row_place)
    return matrix


def _holds_remarks(grid: Grid, rows: Sequence[int], column: int, headings: list[str]) -> bool:
    """Whether a column headed as remarks holds neither the labels nor a sector's figures."""
    if column == grid.margin:  # "Description" or "Source" may well head the labels
        return not any(map(is_number, grid.column_labels(rows, column + 1)))
    figures = all(map(is_number, grid.column_labels(rows, column)))
    return not figures and headings[column] not in grid.column_labels(rows, grid.margin)
