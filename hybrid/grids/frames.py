"""Where the headings and the matrix of one of our own tables stand, if a user has edited it."""

from collections.abc import Container, Sequence

from hybrid.errors import InputError, listing, note
from hybrid.grids.grid import Grid
from hybrid.grids.headings import is_remark, meaning
from hybrid.grids.labels import fold, locate
from hybrid.grids.numbers import is_number
from hybrid.text.notes import Note
from hybrid.text.statements import is_footnote, money_unit, statement
from hybrid.text.units import MONEY, find_unit

TITLE_ROWS = 50


def header_row(grid: Grid) -> int:
    """The first row that is no title. A title fills one cell, or a few with text alone."""
    left = grid.margin
    width = sorted(grid.widths)[len(grid) * 3 // 4] - left
    for row in range(min(len(grid), TITLE_ROWS)):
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
        if is_footnote(text := "".join(grid.row_labels(row))) or find_unit([text]):
            stop = row
    rows = range(header + 1, stop)
    for row in rows:
        if grid.widths[row] > width:
            raise beyond_headings(grid, header, row, grid.widths[row] - 1)
    return rows


def unit_around(grid: Grid, header: int, rows: range, stated: str | None) -> str | None:
    """A table's unit, which is ``stated`` or in its titles and footnotes. A note names these."""
    around = [*range(header), *range(rows.stop, len(grid))]
    texts = {row: ", ".join(filter(None, grid.row_labels(row))) for row in around}
    for row, text in texts.items():
        said, unit = statement(text), money_unit(stated)
        if (found := next((one for one in said.units if one.kind == MONEY), None)) is None:
            continue
        if unit and not (found.fits(unit) and found.power in (0, unit.power)):
            raise InputError(
                f"{grid.place(row, grid.margin)}: '{text}' says {found.text}, and the table also "
                f"says {stated}. Keep the right one."
            )
        stated = stated or found.text
    if texts:
        note(Note("reading.around", source=grid.source, texts=listing(texts.values())))
    return stated


def beyond_headings(grid: Grid, header: int, row: int, column: int) -> InputError:
    """The error for a cell to the right of the last heading."""
    return InputError(
        f"{grid.place(row, column)}: a value stands beyond the last heading of row "
        f"{grid.lines[header]}. Add the heading, or put quotes around any label or number that "
        "contains the delimiter."
    )


def named_columns(
    headings: list[str], names: Sequence[str], labels: Container[str] = ()
) -> dict[str, list[int]]:
    """The columns of each name. It goes before its other spellings, which ``labels`` never are."""
    positions = locate(headings, names).tolist()
    absent = [name for at, name in enumerate(names) if at not in positions]
    found: dict[str, list[int]] = {}
    for column, (heading, at) in enumerate(zip(headings, positions, strict=True)):
        spelt = absent and fold(heading) not in labels and meaning(heading, absent)
        if name := names[at] if at >= 0 else spelt:
            found.setdefault(name, []).append(column)
    return found


def headed_twice(grid: Grid, header: int, name: str, columns: list[int]) -> InputError:
    """The error for two columns that stand for one name."""
    first, second = (grid.label(header, at) for at in columns[:2])
    return InputError(
        f"{grid.place(header, columns[1])}: duplicate column '{name}': both '{first}' and "
        f"'{second}' stand for it. Remove one, or head only the right one '{name}'."
    )


def find_headings(
    grid: Grid, names: Sequence[str], *, exact: bool = False
) -> tuple[int, dict[str, int]]:
    """The row near the top that has the most of ``names``, and the column of each that it has."""
    header, best = header_row(grid), dict[str, list[int]]()
    for row in range(min(len(grid), TITLE_ROWS)):
        headings = grid.row_labels(row)
        others = {*map(fold, headings)} if exact else ()
        if len(found := named_columns(headings, names, others)) > len(best):
            header, best = row, found
        if len(best) == len(names):
            break
    for name, columns in best.items():
        if len(columns) > 1:
            raise headed_twice(grid, header, name, columns)
    return header, {name: columns[0] for name, columns in best.items()}


def matrix_of(grid: Grid, header: int, label: int | None) -> tuple[int, range, list[int]]:
    """The column of row labels, and the rows and columns of figures, less any column of remarks."""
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
    return label, rows, columns


def _holds_remarks(grid: Grid, rows: Sequence[int], column: int, headings: list[str]) -> bool:
    """Whether a column headed as remarks holds neither the labels nor a sector's figures."""
    if column == grid.margin:  # "Description" or "Source" may well head the labels
        return not any(map(is_number, grid.column_labels(rows, column + 1)))
    figures = all(map(is_number, grid.column_labels(rows, column)))
    return not figures and headings[column] not in grid.column_labels(rows, grid.margin)
