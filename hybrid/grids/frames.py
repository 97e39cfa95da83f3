"""The plain shapes of input: records, a matrix, a vector and a mapping."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from hybrid.arrays import Floats
from hybrid.errors import InputError, did_you_mean, listing
from hybrid.grids.grid import Grid
from hybrid.grids.labels import Place, fold, locate, require_distinct
from hybrid.grids.numbers import is_number
from hybrid.grids.sources import read_grid
from hybrid.grids.text import PathLike

_TITLE_ROWS = 50
_FOOTNOTE = re.compile(r"[(（]?(sources?\b|notes?\b|注|出典|出所|資料|備考|※|#|\*)", re.IGNORECASE)
_LABEL_HEADING = re.compile(
    r"|labels?|sectors?|regions?|names?|codes?|rows?|columns?|index|industry|product|from|to"
    r"|source|target|old|new|groups?|部門名?|地域名?|コード|都道府県"
)


def read_records(
    path: PathLike, *, text: Sequence[str], numbers: Sequence[str], optional: Sequence[str] = ()
) -> pd.DataFrame:
    """The named columns, found in any order or letter case, indexed by their row in the file.

    ``optional`` names those that may be absent; they are then absent from the result too.
    """
    return records_of(read_grid(path), text=text, numbers=numbers, optional=optional)


def read_matrix(path: PathLike, *, gaps: bool = False) -> pd.DataFrame:
    """Numbers with text labels on both axes. With ``gaps``, a blank or NA cell is NaN."""
    matrix = matrix_of(read_grid(path))
    row_labels, column_labels = matrix.row_labels, matrix.column_labels
    positions = locate(column_labels, row_labels).tolist()
    if sorted(positions) == list(range(len(row_labels))):
        column_labels = [row_labels[position] for position in positions]
    return pd.DataFrame(
        matrix.values(gap=math.nan if gaps else None),
        index=pd.Index(row_labels, name=matrix.corner or None),
        columns=column_labels,
        copy=False,
    )


def read_vector(path: PathLike) -> "pd.Series[float]":
    """A column of labels and a column of numbers, with or without headings; or the same as rows."""
    grid = read_grid(path)
    left, first = grid.margin, header_row(grid)
    if grid.widths[first] > left + 2 and len(body_rows(grid, first)) == 1:
        matrix = matrix_of(grid)
        return pd.Series(matrix.values()[0], matrix.column_labels, name=matrix.row_labels[0])
    label, number = _vector_columns(grid, first)
    heading = grid.label(first, number)
    headed = not is_number(heading) or _LABEL_HEADING.fullmatch(fold(grid.label(first, label)))
    rows = _entries(grid, first, bool(headed))
    labels = grid.column_labels(rows, label)
    require_distinct("label", labels, grid.down(rows, label))
    values = grid.numbers(rows, [number], header=first if headed else None)
    return pd.Series(values[:, 0], index=labels, name=heading if headed else None)


def _vector_columns(grid: Grid, header: int) -> tuple[int, int]:
    """The column of labels, and the one column of numbers. Columns of remarks are passed over."""
    columns = range(grid.margin, grid.widths[header])
    headings = {column: fold(grid.label(header, column)) for column in columns}
    label = next((c for c in columns if _LABEL_HEADING.fullmatch(headings[c])), grid.margin)
    others = [column for column in columns if column != label]
    if len(others) > 1:
        others = [
            column for column in others if is_number(grid.label((header + len(grid)) // 2, column))
        ]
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
    if len(named) < 2 and grid.widths[first] != new + 1:
        raise _not_two_columns(grid, first, "a label and what it becomes (from, to)")
    source, target = grid.label(first, old), grid.label(first, new)
    # A first row that reads like the rest is an entry: the headings were left out.
    entry = not _LABEL_HEADING.fullmatch(fold(source)) and (
        source == target
        or fold(source) in map(fold, labels)
        or source[:1].isdigit()
        or target in grid.column_labels(range(first + 1, len(grid)), new)
    )
    rows = _entries(grid, first, not entry)
    sources = grid.column_labels(rows, old)
    require_distinct("label", sources, grid.down(rows, old))
    return dict(zip(sources, _filled(grid, rows, new, "new label"), strict=True))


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


def _filled(grid: Grid, rows: Sequence[int], column: int, name: str) -> list[str]:
    labels = grid.column_labels(rows, column)
    if "" in labels:
        place = grid.place(rows[labels.index("")], column)
        raise InputError(f"{place}: the {name} is blank; fill it in.")
    return labels


def find_headings(grid: Grid, names: Sequence[str]) -> tuple[int, dict[str, int]]:
    """The row near the top that has the most of ``names``, and the column of each that it has."""
    best: tuple[int, dict[str, int]] = (header_row(grid), {})
    for row in range(min(len(grid), _TITLE_ROWS)):
        positions = locate(grid.row_labels(row), names).tolist()
        columns = [column for column, position in enumerate(positions) if position >= 0]
        found = [names[positions[column]] for column in columns]
        if len(set(found)) > len(best[1]):
            require_distinct("column", found, grid.across(row, columns))
            best = row, dict(zip(found, columns, strict=True))
        if len(best[1]) == len(names):
            break
    return best


def records_of(
    grid: Grid, *, text: Sequence[str], numbers: Sequence[str], optional: Sequence[str] = ()
) -> pd.DataFrame:
    """``read_records`` of a grid."""
    names = [*text, *numbers]
    header, columns = find_headings(grid, names)
    if absent := [name for name in names if name not in columns and name not in optional]:
        spare = [h for c, h in enumerate(grid.row_labels(header)) if c not in columns.values()]
        hint = did_you_mean(absent[0], spare).replace("Did you mean", " Is it")
        raise InputError(
            f"{grid.source}, row {grid.lines[header]}: no column {listing(absent)}. The headings "
            f"should be {listing(names)}.{hint}"
        )
    rows = body_rows(grid, header)
    frame = pd.DataFrame(
        {name: _filled(grid, rows, columns[name], name) for name in text if name in columns},
        index=pd.Index(grid.lines[rows.start : rows.stop], dtype=int, name="line"),
        dtype=str,
    )
    present = [name for name in numbers if name in columns]
    values = grid.numbers(rows, [columns[name] for name in present], header=header)
    return frame.assign(**dict(zip(present, values.T, strict=True)))


@dataclass(frozen=True, eq=False, repr=False)
class Matrix:
    """Where a labelled matrix stands in a grid."""

    grid: Grid
    header: int
    label: int
    rows: range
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

    def values(self, *, gap: float | None = None) -> Floats:
        """The numbers. Blank and NA cells become ``gap``, or are errors if that is None."""
        return self.grid.numbers(self.rows, self.columns, gap=gap, header=self.header)


def matrix_of(grid: Grid, header: int | None = None, label: int | None = None) -> Matrix:
    """Find the matrix under the row ``header``, with its row labels in the column ``label``."""
    header = header_row(grid) if header is None else header
    label = grid.margin if label is None else label
    rows = body_rows(grid, header)
    columns = [column for column in range(grid.margin, grid.widths[header]) if column != label]
    if not rows or not columns:
        raise InputError(
            f"{grid.source} holds no matrix. It needs a row of column labels, then a label and "
            "numbers in each row, divided by commas, semicolons or tabs."
        )
    headings = grid.row_labels(header)
    down, across = grid.column_labels(rows, label), [headings[column] for column in columns]
    matrix = Matrix(grid, header, label, rows, columns, down, across)
    require_distinct("column label", matrix.column_labels, matrix.column_place)
    require_distinct("row label", matrix.row_labels, matrix.row_place)
    return matrix
