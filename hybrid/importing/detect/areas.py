"""Stage 1: where the tables of a sheet stand: their headings, first figure and last row."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise, product

from hybrid.grids.grid import Grid, column_letters
from hybrid.grids.numbers import Cell, is_gap, is_number, parse_number
from hybrid.importing.detect.labels import Levels, keys_of
from hybrid.text.notes import Note
from hybrid.text.units import YEAR
from hybrid.text.vocabulary import Vocabulary

MOST_LABEL_COLUMNS = 7
GLANCE = 12
"""So many cells tell whether a line holds figures or text."""
_MOST_HEADER_ROWS, _MOST_ROWS_OF_CODES = 8, 5
_MOST_TABLES = 40
_SAMPLE = 80  # rows, and columns, whose headings are compared to find the first figure
_ODD_CODES = 0.15  # out of order; more, and figures pass for codes (test_a_list_of_several_years)
_MOST_OTHER_LINES = 1000  # beside the sectors; finding sums is quadratic in them (test_large.py)


@dataclass(frozen=True, eq=False)
class Area:
    """The part of a sheet that one table takes up.

    Attributes:
        start: the first row after the table above, from which its titles and headings run.
        top, left: the place of its first figure.
        body: its rows, without any headings that are repeated for printing.
        bands: the header rows of each further band of columns, printed under the first.
        year: its year, where a column states one on every row.
        notes: what to tell of how it was chosen.
        listed: whether it was made from a list, which may name an account before a sector.
    """

    grid: Grid
    words: Vocabulary
    start: int
    top: int
    left: int
    body: Sequence[int]
    bands: Sequence[range] = ()
    year: int | None = None
    notes: tuple[str, ...] = ()
    listed: bool = False

    @property
    def header(self) -> range:
        """The rows that may hold the columns' headings."""
        return range(max(self.start, self.top - _MOST_HEADER_ROWS), self.top)

    @property
    def right(self) -> int:
        """The column past which so few rows have no table. Each region may have 30 accounts."""
        return self.left + 16 * len(self.body) + _MOST_OTHER_LINES

    def titles(self) -> list[str]:
        """The rows above the table that hold a few cells, each as one text."""
        rows = (list(filter(None, self.grid.row_labels(at))) for at in range(self.start, self.top))
        return [" ".join(cells) for cells in rows if len(cells) <= 3]


def find_areas(grid: Grid, words: Vocabulary) -> Iterator[Area]:
    """Each table of a sheet from the top, and each year of one that stacks several."""
    start = 0
    for _ in range(_MOST_TABLES):
        numeric = (row for row in range(start + 1, len(grid)) if _has_figures(grid, row, 1))
        if not (tops := list(islice(numeric, _MOST_ROWS_OF_CODES + 1))):
            return
        if corner := _corner(Area(grid, words, start, 0, 0, ()), tops):
            area, start = _extended(corner)
            yield from _by_year(area) if area.body else ()
        else:
            later = range(tops[0], len(grid))
            start = next((row for row in later if not _has_figures(grid, row, 1)), len(grid))


def _corner(area: Area, tops: list[int]) -> Area | None:
    """The area with the place of its first figure, which is in one of the rows ``tops``.

    A start one row or column too late loses a sector, and one too early gains none. So of the
    places where most headings agree, the last is right.
    """
    best, most = None, 0.0
    for top, left in product(tops, range(1, 1 + MOST_LABEL_COLUMNS)):
        guess = replace(area, top=top, left=area.grid.margin + left)
        if (agreeing := _agreement(guess, tops[0] + _SAMPLE)) >= most:
            best, most = guess, agreeing
        if most == math.inf:
            break
    return best


def _first_cells(grid: Grid, row: int, left: int) -> list[Cell]:
    """The first cells of a row from ``left`` on that hold anything."""
    filled = (cell for cell in islice(grid.cells(row), left, None) if cell != "")
    return list(islice((cell for cell in filled if not is_gap(cell)), GLANCE))


def is_text(cells: Sequence[Cell]) -> bool:
    """Whether most cells that hold anything hold no number."""
    numbers = sum(map(is_number, cells))
    return sum(not is_gap(cell) for cell in cells) > 2 * numbers


def _has_figures(grid: Grid, row: int, left: int) -> bool:
    return any(map(is_number, _first_cells(grid, row, left)))


def _is_heading(cells: Sequence[Cell]) -> bool:
    """Whether cells are words, and not one mark for "withheld" over and over."""
    return is_text(cells) and len({cell for cell in cells if not is_number(cell)}) > 1


def _may_be_labels(cells: Sequence[str], others: set[str], words: Vocabulary) -> bool:
    """Whether cells are text, or else codes: numbers that rise, or that the other axis has too."""
    numbers = [cell for cell in cells if is_number(cell) and cell != "-"]
    values = list(map(parse_number, numbers))
    if not any(values) or is_text(cells):
        return True
    rising = (0 < b >= a and b.is_integer() for a, b in pairwise([0.0, *values]))
    coded = (up or keys_of(cell, words) & others for up, cell in zip(rising, numbers, strict=True))
    return sum(not is_code for is_code in coded) <= max(1, _ODD_CODES * len(numbers))


def _agreement(area: Area, stop: int) -> float:
    """How many rows and columns find their heading on the other axis, if the figures start here.

    It is -1 if they cannot: the first row or column is text, or there are figures before it. It is
    infinite if they must: the first two rows and columns are headed alike.
    """
    grid, words, left = area.grid, area.words, area.left
    first = _first_cells(grid, area.top, left)
    if not first or is_text(first):
        return -1
    body = []
    for row in range(area.top, min(len(grid), stop)):
        if _is_heading(_first_cells(grid, row, left)):
            break
        body.append(row)
    down = [grid.column_labels(body, column) for column in range(grid.margin, left + 1)]
    across = [grid.row_labels(row)[left:_SAMPLE] for row in area.header]
    figures = down.pop()
    # The codes of the rows and of the columns may cross, in a corner headed "Code" on both axes.
    ends = [[*filter(lambda v: v > 0, map(parse_number, cells))][:4] for cells in (first, figures)]
    if ends[0] == ends[1] == sorted({*ends[0]}) and ends[0][2:]:
        return -1
    if is_text(figures) or max((sum(map(bool, level)) for level in across), default=0) < 2:
        return -1
    rows, columns = _keys(down, words), _keys(across, words)
    agreeing = 0
    # Whatever stands left of the names is no figure, however irregular, as in uk-2010-fai.xlsx.
    names = max((at for at, level in enumerate(down) if is_text(level)), default=0)
    for levels, own, others in ((down[names:], rows, columns), (across, columns, rows)):
        known = set().union(*others)
        if not all(_may_be_labels(level, known, words) for level in levels):
            return -1
        agreeing += sum(bool(keys & known) for keys in own)
    if not any(rows):
        return -1
    return math.inf if sum(map(_same_sector, rows[:2], columns[:2])) == 2 else agreeing


def _same_sector(row: set[str], column: set[str]) -> bool:
    """Whether two lines share a name, or a number where either has no name."""
    names = [{key for key in keys if not is_number(key)} for keys in (row, column)]
    return bool(names[0] & names[1] if all(names) else row & column)


def _keys(levels: Levels, words: Vocabulary) -> list[set[str]]:
    """Each line's codes and names."""
    keys: list[set[str]] = [set() for _ in range(max(map(len, levels), default=0))]
    for level in levels:
        for own, text in zip(keys, level, strict=False):
            own |= keys_of(text, words)
    return keys


def _extended(area: Area) -> tuple[Area, int]:
    """The area with all its rows and bands, and the row after its last figures."""
    grid, left = area.grid, area.left

    def labels(row: int) -> list[str]:
        return [grid.label(row, column) for column in range(left)]

    header = [_first_cells(grid, row, left) for row in area.header]
    corners = [[""] * left, *map(labels, area.header)]
    first_column = {grid.label(row, left) for row in area.header} - {""}
    body: list[int] = []
    bands: list[range] = []
    headings: list[list[Cell]] = []
    end = area.top
    # A table has a row for each of its columns, perhaps two, and some more. Years may be stacked.
    most_rows = 2 * max(grid.widths[row] for row in (*area.header, area.top)) + _MOST_OTHER_LINES
    if any(map(YEAR.fullmatch, labels(area.top))):
        most_rows *= _MOST_TABLES
    for row in range(area.top, len(grid)):
        if len(body) > most_rows:
            note = Note("detect.too_long", row=str(grid.lines[row]))
            return replace(area, body=body, notes=(note,)), len(grid)
        cells = _first_cells(grid, row, left)
        rising = cells[1:] and all(a < b for a, b in pairwise(map(parse_number, cells)))
        if _is_heading(cells) or ((rising or cells in header) and cells and labels(row) in corners):
            headings.append(cells)
            continue
        if not any(map(is_number, cells)):
            if not headings and not bands:
                body.append(row)
            continue
        if headings and labels(row) == labels(area.top):
            above = range(max(end, row - len(area.header)), row)
            if first_column & {grid.label(at, left) for at in above}:
                break  # another table of the same sectors, such as the coefficients
            bands.append(above)
        elif not all(heading in header for heading in headings):
            break
        if not bands:
            body.append(row)
        headings, end = [], row + 1
    whole = replace(area, body=[row for row in body if row < end], bands=bands)
    if whole.body and grid.widths[whole.body[0]] > whole.right:
        note = Note("detect.too_wide", column=column_letters(whole.right))
        whole = replace(whole, notes=(note,))
    return whole, max(end, area.top + 1)


def _by_year(area: Area) -> Iterator[Area]:
    """The rows of each year that a label column names, latest first; or else the whole area."""
    body = [row for row in area.body if area.grid.widths[row] > area.left]
    for column in range(area.left):
        cells = area.grid.column_labels(body, column)
        years = sorted(set(cells), reverse=True)
        if all(map(YEAR.fullmatch, years)) and 0 < 3 * len(years) <= len(cells):
            for year in years:
                rows = [row for row in area.body if area.grid.label(row, column) == year]
                yield replace(area, body=rows, year=int(year))
            return
    yield area
