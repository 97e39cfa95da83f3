"""The cells of one sheet or delimited file, with their places for messages."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hybrid.arrays import Floats
from hybrid.errors import InputError
from hybrid.grids import limits
from hybrid.grids.labels import CellPlace, Place, as_label, restore
from hybrid.grids.numbers import (
    Cell,
    error_remedy,
    is_error,
    is_gap,
    is_suppressed,
    parse_number,
    parse_numbers,
    possible_marks,
)

SEPARATOR = "\0"
"""Joins the cells of a text row. One string a row takes a quarter of the memory of a list."""

_CELLS_AT_ONCE = 20_000
_JAPANESE = re.compile("[ぁ-ヿ一-鿿]")
_MARK_NAMES = {".": "point", ",": "comma"}


def column_letters(column: int) -> str:
    """A spreadsheet's name for a column counted from 0: A, B, ..., AA."""
    quotient, letter = divmod(column, 26)
    return (column_letters(quotient - 1) if quotient else "") + chr(ord("A") + letter)


def column_index(letters: str) -> int:
    """Undo ``column_letters``."""
    index = 0
    for letter in letters.upper():
        index = index * 26 + ord(letter) - ord("A") + 1
    return index - 1


class AmbiguousNumberError(InputError):
    """A number such as 1.234 stands where no other shows the decimal mark."""


class Shown(NamedTuple):
    """How a number format shows a cell: its value times ``factor``, beside ``words``."""

    factor: float
    words: str


class _Mark(NamedTuple):
    """A decimal mark, and the cell that shows it to be the one in use."""

    sign: str
    witness: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """The rows that are not blank, each without its trailing blanks. Positions count from 0.

    Attributes:
        source: the file, and the sheet if there is one, as messages name them.
        records: each row, as cells or as text joined by ``SEPARATOR``.
        lines: each row's number as a spreadsheet shows it.
        delimiter: what divided the cells; empty for a sheet.
        mark: the decimal mark to assume where no number shows it; empty if there is none.
        captions: what is said of the cells outside them, such as the sheet's name.
        formats: finds the number formats that show a unit or a scale, by line and column.
        choice: the column that the user chose after the file's name.
    """

    source: str
    records: Sequence[str | list[Cell]]
    lines: Sequence[int]
    delimiter: str = ""
    mark: str = ""
    captions: Sequence[str] = ()
    formats: Callable[[], dict[tuple[int, int], Shown]] = dict
    choice: str = ""

    def __len__(self) -> int:
        return len(self.records)

    @cached_property
    def widths(self) -> list[int]:
        """How many cells each row has."""
        return [r.count(SEPARATOR) + 1 if isinstance(r, str) else len(r) for r in self.records]

    @cached_property
    def margin(self) -> int:
        """How many columns on the left are blank, but for titles and footnotes."""
        starts: list[int] = []
        lone: list[int] = []
        for row in range(len(self)):
            filled = [at for at, cell in enumerate(self.cells(row)) if as_label(cell)]
            if filled[1:] and filled[0] == 0:
                return 0
            (starts if filled[1:] else lone).extend(filled[:1])
        return min(starts or lone, default=0)

    def cells(self, row: int) -> Sequence[Cell]:
        """The cells of a row."""
        record = self.records[row]
        return record.split(SEPARATOR) if isinstance(record, str) else record

    def label(self, row: int, column: int) -> str:
        """One cell as a label; empty beyond the end of the row."""
        record = self.records[row]
        cells = record.split(SEPARATOR, column + 1) if isinstance(record, str) else record
        return self._text(cells[column]) if column < len(cells) else ""

    def row_labels(self, row: int) -> list[str]:
        """The cells of a row as labels."""
        return [self._text(cell) for cell in self.cells(row)]

    def column_labels(self, rows: Sequence[int], column: int) -> list[str]:
        """Some cells of a column as labels."""
        return [self.label(row, column) for row in rows]

    def _text(self, cell: Cell) -> str:
        return restore(as_label(cell)) if self.delimiter else as_label(cell)

    def place(self, row: int, column: int) -> str:
        """Where a cell is, for a message."""
        return f"{self.source}, row {self.lines[row]}, column {column_letters(column)}"

    def down(self, rows: Sequence[int], column: int) -> Place:
        """The places of labels that run down a column."""
        return lambda position: self.place(rows[position], column)

    def across(self, row: int, columns: Sequence[int]) -> Place:
        """The places of labels that run along a row."""
        return lambda position: self.place(row, columns[position])

    def block(self, rows: Sequence[int], columns: Sequence[int]) -> CellPlace:
        """The places of the cells where these rows and columns meet."""
        return lambda row, column: self.place(rows[row], columns[column])

    def numbers(
        self,
        rows: Sequence[int],
        columns: Sequence[int],
        *,
        gap: float | None = None,
        header: int | None = None,
        suppressed: bool = False,
    ) -> Floats:
        """A block of numbers, all under one decimal mark.

        Blank cells become ``gap``, or are errors if that is None. NA is allowed only where ``gap``
        is NaN. With ``suppressed``, a cell marked as withheld (x, 秘, ...) or NA is NaN, whatever
        ``gap`` is. Messages quote a column's heading from the row ``header``.
        """
        limits.CELLS.check(len(rows) * len(columns), self.source)
        mark = self._decimal_mark(rows, columns)
        named = gap is not None and math.isnan(gap) and not suppressed
        values = np.empty(len(rows) * len(columns))
        for start, cells in self._pieces(rows, columns):
            piece = parse_numbers(cells, mark.sign)
            for offset in np.flatnonzero(np.isnan(piece)).tolist():
                if suppressed and is_suppressed(cells[offset]):
                    continue
                if gap is None or not is_gap(cells[offset], named=named):
                    row, column = divmod(start + offset, len(columns))
                    raise self._not_a_number(rows[row], columns[column], mark, header)
                piece[offset] = gap
            values[start : start + len(piece)] = piece
        return values.reshape(len(rows), len(columns))

    def _pieces(
        self, rows: Sequence[int], columns: Sequence[int]
    ) -> Iterator[tuple[int, list[Cell]]]:
        """The block's cells in reading order, some rows at a time, each with its offset."""
        if not columns:
            return
        first, stop = min(columns), max(columns) + 1
        adjacent = list(columns) == list(range(first, stop))
        step = max(1, _CELLS_AT_ONCE // len(columns))
        for start in range(0, len(rows), step):
            piece: list[Cell] = []
            for row in rows[start : start + step]:
                cells = self.cells(row)
                if len(cells) < stop:
                    cells = [*cells, *[""] * (stop - len(cells))]
                piece += cells[first:stop] if adjacent else [cells[c] for c in columns]
            yield start * len(columns), piece

    def _decimal_mark(self, rows: Sequence[int], columns: Sequence[int]) -> _Mark:
        """The mark of the first cell that can be read in one way only."""
        doubtful: dict[str, tuple[int, int]] = {}
        for start, cells in self._pieces(rows, columns):
            for offset, cell in enumerate(cells):
                if isinstance(cell, str) and ("." in cell or "," in cell):
                    marks = possible_marks(cell)
                    if len(marks) == 1:
                        return _Mark(marks, cell.strip())
                    if marks:
                        row, column = divmod(start + offset, len(columns))
                        doubtful.setdefault("," if "," in cell else ".", (row, column))
        for sign, (row, column) in doubtful.items():
            if not (self.mark or self._point_is_usual(sign)):
                raise self._ambiguous(rows[row], columns[column])
        return _Mark(self.mark or ".")

    def _point_is_usual(self, sign: str) -> bool:
        """Whether the kind of file settles that 1.234 is a fraction, or 1,234 a whole number."""
        if self.delimiter == "," or (self.delimiter != ";" and sign == "."):
            return True
        return any(_JAPANESE.search(str(record)) for record in self.records)

    def _ambiguous(self, row: int, column: int) -> InputError:
        text = self.label(row, column)
        low, high = sorted(abs(parse_number(text, mark)) for mark in _MARK_NAMES)
        return AmbiguousNumberError(
            f"{self.place(row, column)}: '{text}' is ambiguous: it may be {low:.15g} or "
            f"{high:.15g}, and no other number shows the decimal mark. Remove the thousands "
            f"separators, or, if it is a fraction, write it as {text}0."
        )

    def _not_a_number(self, row: int, column: int, mark: _Mark, header: int | None) -> InputError:
        text, place = self.label(row, column), self.place(row, column)
        if header is not None:
            place += f" ('{self.label(row, self.margin)}', '{self.label(header, column)}')"
        if not text:
            return InputError(f"{place}: the cell is empty. Write a number, or 0 for none.")
        if is_error(text):
            return InputError(f"{place}: {error_remedy(text)}")
        if mark.witness and possible_marks(text) and math.isnan(parse_number(text, mark.sign)):
            return InputError(
                f"{place}: '{text}' does not fit the decimal {_MARK_NAMES[mark.sign]} of "
                f"'{mark.witness}'. Write all numbers in one way."
            )
        return InputError(f"{place}: '{text[:60]}' is not a number. Write one, or 0 for none.")
