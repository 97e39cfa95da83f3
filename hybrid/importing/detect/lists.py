"""Tables that come as a list, with one line a cell."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from hybrid.errors import InputError
from hybrid.grids.grid import Grid, column_letters
from hybrid.grids.numbers import Cell, is_number
from hybrid.importing.detect.areas import Area, find_areas
from hybrid.importing.detect.labels import keys_of
from hybrid.text.units import YEAR
from hybrid.text.vocabulary import COSTS, DEMANDS, OUTWARD, Vocabulary

_MOST_COLUMNS, _FEWEST_LINES = 25, 9
_REPEATS = 2.5  # times that a list names its average row (test_a_key_between_classifications)
_SPARSEST = 0.02  # of its cells, the fewest that a list by codes shows (test_large.py)


def areas_of_list(grid: Grid, words: Vocabulary) -> Iterator[Area]:
    """The table of each year in a list, laid out as a matrix; none if the grid is no list."""
    width = Counter(grid.widths).most_common(1)[0][0]
    header, *lines = [row for row in range(len(grid)) if grid.widths[row] >= min(width, 3)] or [0]
    if not 3 <= width <= _MOST_COLUMNS or len(lines) < _FEWEST_LINES:
        return
    columns = [grid.column_labels(lines, at) for at in range(width)]
    distinct = [list(dict.fromkeys(labels)) for labels in columns]
    # Of the columns that repeat their labels, the two that share most name a cell's row and column.
    keys = {
        at: set().union(*(keys_of(label, words) for label in labels))
        for at, labels in enumerate(distinct)
        if _may_be_labels(labels, len(lines))
    }
    shared = {(a, b): keys[a] & keys[b] for a, b in combinations(keys, 2)}
    pair = max(shared, key=lambda p: (len(shared[p]), len("".join(shared[p]))), default=())
    figures = [
        at for at in range(width) if at not in pair and any(map(is_number, distinct[at][:3]))
    ]
    if not pair or len(shared[pair[0], pair[1]]) < 2 or not figures:
        return
    places = set(zip(*(columns[at] for at in pair), strict=True))
    if len(places) < _REPEATS * min(len(distinct[at]) for at in pair):
        return  # a key from one classification to another
    down, across = sorted(pair, key=lambda at: _like_columns(distinct[at], words))
    value = max(figures, key=lambda at: len(distinct[at]))
    values = grid.numbers(lines, [value], gap=0.0)[:, 0].tolist()
    dated = (at for at in keys if at != value and all(map(YEAR.fullmatch, distinct[at])))
    years = next((columns[at] for at in dated), [""] * len(lines))
    tables: dict[str, dict[tuple[str, str], int]] = {}
    for at, (year, row, column) in enumerate(
        zip(years, columns[down], columns[across], strict=True)
    ):
        if (first := tables.setdefault(year, {}).setdefault((row, column), at)) != at:
            differing = (c for c in keys if c != value and columns[c][at] != columns[c][first])
            names = (grid.label(header, c) or f"column {column_letters(c)}" for c in differing)
            cause = next((f", by '{name}'" for name in names), "")
            raise InputError(
                f"{grid.source}, row {grid.lines[lines[at]]}: the cell of '{row}' and '{column}' "
                f"is listed twice{cause}. Keep the lines of one table only; in an interregional "
                "one, join region and sector in one label, as in North_Farming."
            )
    for year in sorted(tables, reverse=True):
        cells = {place: values[at] for place, at in tables[year].items()}
        records = [*(list(grid.cells(row)) for row in range(header)), *_matrix(cells)]
        matrix = Grid(grid.source + " (as a matrix)", records, range(1, len(records) + 1))
        for area in find_areas(matrix, words):
            yield replace(area, year=int(year) if year else None, listed=True)


def _may_be_labels(distinct: Sequence[str], lines: int) -> bool:
    """Whether a column repeats itself as labels do. Whole figures do too, but far less."""
    if all(map(is_number, distinct[:_FEWEST_LINES])) and _SPARSEST * len(distinct) ** 2 > lines:
        return False
    return _REPEATS * len(distinct) <= lines


def _like_columns(labels: Sequence[str], words: Vocabulary) -> int:
    """How many more of some labels name final uses than value added."""
    uses = sum(words.meaning("column", [label]) in (*DEMANDS, *OUTWARD) for label in labels)
    return uses - sum(words.meaning("row", [label]) in COSTS for label in labels)


def _matrix(cells: dict[tuple[str, str], float]) -> list[list[Cell]]:
    """The cells as rows, with the labels in the order in which they first appear."""
    rows, columns = (list(dict.fromkeys(labels)) for labels in zip(*cells, strict=True))
    body: list[list[Cell]] = [[row, *(cells.get((row, c), 0.0) for c in columns)] for row in rows]
    return [["", *columns], *body]
