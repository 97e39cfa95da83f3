"""Find the intermediate block: where the rows and the columns name the same sectors."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from itertools import dropwhile, pairwise, takewhile

from hybrid.errors import InputError, listing
from hybrid.grids import asides
from hybrid.grids.grid import Grid
from hybrid.grids.labels import fold
from hybrid.grids.numbers import is_gap, is_number, parse_number
from hybrid.importing import vocabulary
from hybrid.importing.headings import Line, lines_of

_MOST_TITLE_ROWS, _MOST_HEADER_ROWS, _MOST_LABEL_COLUMNS = 40, 8, 7
_SAMPLE = 80
_ALIKE = 0.5
_MOST_SHARED_OUTSIDE = 3


class LayoutUnknown(InputError):
    """The headings do not tell where the parts of a table are."""


@dataclass(frozen=True, eq=False)
class Block:
    """The sectors' rows and columns, pair by pair, and the lines below and beside them."""

    rows: list[Line]
    columns: list[Line]
    below: list[Line]
    beside: list[Line]
    notes: list[str]


class Sheet:
    """A grid whose headings can be read for any guess at the block's first cell."""

    def __init__(self, grid: Grid, legend: Mapping[str, str]) -> None:
        self.grid, self.legend = grid, legend
        self.width = max(grid.widths, default=0)
        self._labels: dict[int, list[str]] = {}

    def _row(self, row: int) -> list[str]:
        if row not in self._labels:
            labels = self.grid.row_labels(row)
            self._labels[row] = labels + [""] * (self.width - len(labels))
        return self._labels[row]

    def rows(self, span: Sequence[int], left: int) -> list[Line]:
        """The rows of ``span`` that have a label to the left of ``left``."""
        first = max(self.grid.margin, left - _MOST_LABEL_COLUMNS)
        levels = [self.grid.column_labels(span, column) for column in range(first, left)]
        return lines_of("row", levels, span, self.legend)

    def columns(self, top: int, left: int, start: int = 0, shift: int = 0) -> list[Line]:
        """The columns from ``left`` on that have a heading between ``start`` and ``top``."""
        header = range(max(start, top - _MOST_HEADER_ROWS), top)
        levels = [self._row(row)[left:] for row in header]
        lines = lines_of("column", levels, range(left, self.width), self.legend, shift)
        # Where the first two headings come round again, another table starts.
        pairs = list(pairwise((line.code, line.texts) for line in lines))
        return lines[
            : next((at for at, pair in enumerate(pairs) if at > 1 and pair == pairs[0]), None)
        ]

    def corner(self) -> tuple[int, int] | None:
        """The first cell of the block: the guess under which most rows find their column."""
        best, corner = (1, True), None
        stop, margin = min(len(self.grid), _SAMPLE), self.grid.margin
        for top in range(1, min(stop, _MOST_TITLE_ROWS)):
            if corner and top > corner[0] + _MOST_HEADER_ROWS // 2:
                break
            for left in range(margin + 1, min(self.width, margin + 1 + _MOST_LABEL_COLUMNS)):
                across, down = self._across(top, left), self._down(top, left)
                if not (_mostly_numbers(across) and _mostly_numbers(down)):
                    continue
                if self._deep(top, left) or self._among_headings(top, left):
                    continue
                end = min([stop, *_band_starts(self.grid, top, left, stop)[1:]])
                rows = _before_output(self.rows(range(top, end), left))
                columns = _before_output(self.columns(top, left))
                if not rows or not columns:
                    continue
                labelled = (rows[0].position, columns[0].position) == (top, left)
                plausible = labelled and not _like_codes(across) and not _like_codes(down)
                if (score := (len(matched(rows, columns)), plausible)) > best:
                    best, corner = score, (top, left)
        return corner

    def _across(self, top: int, left: int) -> list[str]:
        return self._row(top)[left : left + 5]

    def _down(self, top: int, left: int) -> list[str]:
        return [self._row(row)[left] for row in range(top, min(len(self.grid), top + 5))]

    def _among_headings(self, top: int, left: int) -> bool:
        """Whether a cell's row holds only text, or its row or column holds codes before names."""
        if not any(self._across(top, left)):
            filled = [*filter(None, self._row(top)[left : left + _SAMPLE])]
            if _is_text(filled):
                return True
        below = self._across(top + 1, left) if top + 1 < len(self.grid) else []
        beside = self._down(top, left + 1) if left + 1 < self.width else []
        return any(
            _like_codes([*filter(None, codes)]) and _is_text(names)
            for codes, names in ((self._across(top, left), below), (self._down(top, left), beside))
        )

    def _deep(self, top: int, left: int) -> bool:
        """Whether more numbers lie above a cell, or to its left, than codes can account for."""
        above = [self._across(row, left) for row in range(max(top - 3, 0), top)]
        before = [self._down(top, column) for column in range(max(left - 3, 0), left)]
        return any(
            len(lines) == 3 and all(_mostly_numbers(cells) and any(cells) for cells in lines)
            for lines in (above, before)
        )


def _before_output(lines: list[Line]) -> list[Line]:
    return list(takewhile(lambda line: line.role != "output", lines))


def _mostly_numbers(cells: Sequence[str]) -> bool:
    texts = sum(not is_number(cell) and not is_gap(cell) for cell in cells)
    return not texts or texts < sum(map(is_number, cells))


def _like_codes(cells: Sequence[str]) -> bool:
    values = [parse_number(cell) for cell in cells]
    return all(v.is_integer() for v in values) and all(a < b for a, b in pairwise(values))


def _may_be_sector(line: Line) -> bool:
    # Other roles do not rule a sector out: its name may well speak of households or of taxes.
    outside = line.role == "output" or any(map(vocabulary.is_never_a_sector, line.texts))
    return not line.is_total and not outside


def _by_key(
    rows: Iterable[Line], columns: Iterable[Line], keys: Callable[[Line], Iterable[str]]
) -> dict[Line, Line]:
    """Pair the lines that share a key which no other line on either axis has."""
    owners = []
    for lines in (rows, columns):
        keyed = [(key, line) for line in lines for key in dict.fromkeys(keys(line)) if key]
        counts = Counter(key for key, _ in keyed)
        owners.append({key: line for key, line in keyed if counts[key] == 1})
    pairs: dict[Line, Line] = {}
    taken: set[Line] = set()
    for key, row in owners[0].items():
        if (column := owners[1].get(key)) and row not in pairs and column not in taken:
            pairs[row] = column
            taken.add(column)
    return pairs


def matched(rows: Sequence[Line], columns: Sequence[Line]) -> dict[Line, Line]:
    """The column of each row that has one: by name, and then by code."""
    rows, columns = [*filter(_may_be_sector, rows)], [*filter(_may_be_sector, columns)]
    pairs = _by_key(rows, columns, lambda line: map(fold, line.texts))
    taken = set(pairs.values())
    by_code = _by_key(
        (row for row in rows if row not in pairs),
        (column for column in columns if column not in taken),
        lambda line: [line.code_key],
    )
    # Value added and final demand often carry on the sectors' numbering, each on its own axis.
    names_tell = len(pairs) > len(by_code)
    for row, column in by_code.items():
        unopposed = not (names_tell or row.role or column.role)
        if unopposed or not (row.name and column.name) or _alike(row, column):
            pairs[row] = column
    return pairs


def _alike(row: Line, column: Line) -> bool:
    if row.role and column.role:
        return False
    return SequenceMatcher(None, fold(row.name), fold(column.name)).ratio() >= _ALIKE


def find_block(sheet: Sheet) -> Block:
    """The block of the first table on a sheet."""
    corner = sheet.corner()
    if corner is None:
        raise LayoutUnknown(
            f"{sheet.grid.source}: found no intermediate block, that is, no rows and columns of "
            "numbers that are headed by the same sectors."
        )
    rows, columns = _lines(sheet, *corner)
    pairs = _before_accounts(rows, columns, matched(rows, columns))
    if len(pairs) < 2:
        raise LayoutUnknown(f"{sheet.grid.source}: its sectors cannot be told apart by heading.")
    inner_rows, inner_columns = _inside(rows, set(pairs)), _inside(columns, set(pairs.values()))
    more = _last_sectors(sheet.grid, rows[len(inner_rows) :], columns[len(inner_columns) :])
    inner_rows, inner_columns = rows[: len(inner_rows) + more], columns[: len(inner_columns) + more]
    pairs |= _by_position(sheet.grid, inner_rows, inner_columns, pairs)
    sectors = [row for row in inner_rows if row in pairs]
    notes = [
        f"The row '{row.name}' and the column '{column.name}' were taken as one sector."
        for row, column in pairs.items()
        if row.name and column.name and not {*map(fold, row.texts)} & {*map(fold, column.texts)}
    ]
    below, beside = rows[len(inner_rows) :], _with_adjustment(columns[len(inner_columns) :])
    below = [row for row in below if sheet.grid.widths[row.position] > corner[1]]
    return Block(sectors, [pairs[row] for row in sectors], below, beside, notes)


def beneath(grid: Grid, block: Block) -> Grid:
    """What a sheet holds under the table of ``block``."""
    left = min(column.position for column in block.columns)
    shift = max(column.shift for column in (*block.columns, *block.beside))
    lower = range(block.rows[-1].position + shift + 1, len(grid))
    end = next((row for row in lower if not _is_data_row(grid, row, left)), len(grid))
    return replace(grid, records=grid.records[end:], lines=grid.lines[end:])


def _lines(sheet: Sheet, top: int, left: int) -> tuple[list[Line], list[Line]]:
    """The table's rows and columns, without the headings that are repeated for printing."""
    grid = sheet.grid
    starts = _band_starts(grid, top, left, len(grid))
    depth = min(top, _MOST_HEADER_ROWS)
    rows = sheet.rows(range(top, starts[1] if starts[1:] else len(grid)), left)
    rows = [row for row in rows if not _is_text(grid.cells(row.position)[left : left + 9])]
    columns = sheet.columns(top, left)
    sample = rows[:9]
    for start in starts[1:]:
        filled = [r for r in range(start - depth, start) if _is_data_row(grid, r, left)]
        more = sheet.columns(start, left, max(filled, default=start - depth - 1) + 1, start - top)
        if not more or matched(rows[:1], more):
            break  # another table of the same sectors, such as the coefficients
        columns += more

    def holds_labels(column: Line) -> bool:
        band = [at for row in sample if (at := row.position + column.shift) < len(grid)]
        cells = grid.column_labels(band, column.position)
        codes = [row.code or None for row in sample]
        return _is_text(cells) or cells == codes or asides.is_remark(column.name)

    return rows, [column for column in columns if not holds_labels(column)]


def _band_starts(grid: Grid, top: int, left: int, stop: int) -> list[int]:
    """The rows at which the first two sectors' labels stand, and come round again."""
    span = range(top, stop)
    levels = [grid.column_labels(span, column) for column in range(max(left - 2, 0), left)]
    pairs = list(pairwise(zip(*levels, strict=True)))
    return [top, *(top + at for at, pair in enumerate(pairs) if at > 1 and pair == pairs[0])]


def _is_data_row(grid: Grid, row: int, left: int) -> bool:
    cells = grid.cells(row)[left : left + 9]
    labelled = any(grid.label(row, column) for column in range(left))
    return labelled and not _is_text(cells) and not _like_codes([str(cell) for cell in cells])


def _is_text(cells: Sequence[str | float]) -> bool:
    return 2 * sum(not is_number(cell) and not is_gap(cell) for cell in cells) > len(cells)


def _before_accounts(
    rows: list[Line], columns: list[Line], pairs: dict[Line, Line]
) -> dict[Line, Line]:
    """The pairs less the few that stand past value added and final demand, as a GDP line does."""

    def past(lines: list[Line], paired: set[Line], account: str) -> set[Line]:
        return set(dropwhile(lambda it: it in paired or not it.role.startswith(account), lines))

    below, beside = past(rows, set(pairs), "value_added"), past(columns, {*pairs.values()}, "final")
    inner = {row: col for row, col in pairs.items() if row not in below or col not in beside}
    return inner if len(pairs) - len(inner) <= _MOST_SHARED_OUTSIDE else pairs


def _with_adjustment(beside: list[Line]) -> list[Line]:
    """The columns, with 調整項 counted as exports where it stands between 輸出 and 輸出計."""
    lines = list(beside)
    for at in range(1, len(lines) - 1):
        before, line, after = beside[at - 1 : at + 2]
        if fold(line.name) == "調整項" and before.role == after.role == "exports":
            lines[at] = replace(line, texts=("輸出",))
    return lines


def _unknown(lines: list[Line]) -> list[Line]:
    """The first lines, as far as their headings name no account."""
    return [*takewhile(lambda line: not line.role and not line.is_total, lines)]


def _last_sectors(grid: Grid, below: list[Line], beside: list[Line]) -> int:
    """How many of the next lines are sectors whose row and column are headed differently.

    They would balance as value added and final demand too, but value added has no final buyers.
    """
    rows = _unknown(below)
    if len(rows) != len(_unknown(beside)):
        return 0
    buyers = [c for c in beside if c.role.startswith(("final_demand", "exports", "outflows"))]

    def sells(row: Line) -> bool:
        places = [(row.position + buyer.shift, buyer.position) for buyer in buyers]
        return any(parse_number(grid.label(*at)) > 0 for at in places if at[0] < len(grid))

    return len(rows) if any(map(sells, rows[-1:])) else 0


def _inside(lines: list[Line], paired: set[Line]) -> list[Line]:
    """The lines up to the last sector, and any unknown ones between it and the block's total."""
    stop = 1 + max(at for at, line in enumerate(lines) if line in paired)
    unknown = _unknown(lines[stop:])
    closed = [line.role for line in lines[stop + len(unknown) :][:1]] == ["block_total"]
    return lines[: stop + len(unknown) * closed]


def _by_position(
    grid: Grid, rows: list[Line], columns: list[Line], pairs: dict[Line, Line]
) -> dict[Line, Line]:
    """Pair what is left inside the block, if it stands at the same place on both axes."""
    taken = set(pairs.values())
    blank = min(column.position for column in columns)
    rows = [r for r in rows if r in pairs or not (r.is_total or grid.widths[r.position] <= blank)]
    columns = [column for column in columns if column in taken or not column.is_total]
    lone_rows = {at: row for at, row in enumerate(rows) if row not in pairs}
    lone_columns = {at: column for at, column in enumerate(columns) if column not in taken}
    if list(lone_rows) != list(lone_columns):
        lone = [
            f"no {other} for the {axis} {listing(line.title for line in lines.values())}"
            for axis, other, lines in (
                ("row", "column", lone_rows),
                ("column", "row", lone_columns),
            )
            if lines
        ]
        raise LayoutUnknown(
            f"{grid.source}: the intermediate block has {len(rows)} rows and {len(columns)} "
            f"columns, with {' and '.join(lone)}. A square table is needed; of Japanese tables, "
            "take 統合大分類, 中分類 or 小分類, not 基本分類."
        )
    return dict(zip(lone_rows.values(), lone_columns.values(), strict=True))
