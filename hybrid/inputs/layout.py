"""Where the headings, labels, figures and remarks of a schema stand in a grid.

Every cell that is not empty ends up in one of these, or in a column that is named as unused.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from hybrid.grids.grid import Grid, column_letters
from hybrid.grids.headings import (
    is_code_heading,
    is_label_heading,
    is_remark,
    meaning,
    split_heading,
)
from hybrid.grids.numbers import Cell, is_error, is_number
from hybrid.inputs.units import Text, split_figure

_SAMPLE = 20  # rows that show whether a column holds figures, without reading a large matrix twice


class Remark(NamedTuple):
    """A title, a footnote or another line of text. ``column`` is that of its first cell."""

    text: str
    row: int
    column: int


@dataclass
class Layout:
    """A schema's columns in a grid. ``header`` is -1 if the file has no headings.

    Attributes:
        headings: each column's, with any line under it that continues it.
        keys, figures: the column of each that the schema names.
        others: the further columns of figures.
        units: the columns that give each line's unit.
        unused: all other columns that hold anything.
    """

    grid: Grid
    header: int
    headings: dict[int, str]
    rows: list[int] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    keys: dict[str, int] = field(default_factory=dict)
    figures: dict[str, int] = field(default_factory=dict)
    others: list[int] = field(default_factory=list)
    units: list[int] = field(default_factory=list)
    unused: list[int] = field(default_factory=list)

    def cells(self, column: int) -> list[str]:
        """A column's cells in the lines of data."""
        return self.grid.column_labels(self.rows, column)

    def name(self, column: int) -> str:
        """A column, for a message."""
        return " ".join(self.headings[column].split()) or f"column {column_letters(column)}"

    @cached_property
    def _sample(self) -> list[Sequence[Cell]]:
        step = max(1, len(self.rows) // _SAMPLE)
        return [self.grid.cells(row) for row in self.rows[::step]]

    def holds_figures(self, column: int) -> bool:
        """Whether a column has a figure, perhaps with its unit."""
        sample = (str(cells[column]) for cells in self._sample if column < len(cells))
        return any(map(is_figure, sample)) or any(map(is_figure, {*self.cells(column)}))

    def is_aside(self, column: int) -> bool:
        """Whether an unused column is one that files usually have: remarks, codes or names."""
        heading, beside = (
            self.headings[column],
            any(abs(column - at) == 1 for at in self.keys.values()),
        )
        return (
            is_remark(heading) or is_code_heading(heading) or (beside and is_label_heading(heading))
        )

    def titles(self) -> list[Text]:
        """What is said of all the figures: above or below them, or in the corner."""
        grid, inner = self.grid, self._inner_rows
        texts = [Text(t, grid.place(row, at)) for t, row, at in self.remarks if row not in inner]
        texts += [Text(caption, grid.source) for caption in grid.captions]
        for key, column in self.keys.items():
            if split_heading(corner := self.headings[column])[1] or not meaning(corner, [key]):
                texts.append(Text(corner, grid.place(max(self.header, 0), column)))
        return texts

    def line_texts(self) -> list[Text]:
        """What is said of some lines: between them, or beside them in a column that is not read."""
        found = [remark for remark in self.remarks if remark.row in self._inner_rows]
        for column in self.unused:
            if self.is_aside(column) and not is_remark(self.headings[column]):
                continue  # codes, or other names of the labels
            firsts = dict(zip(self.cells(column)[::-1], self.rows[::-1], strict=True))
            found += [Remark(t, row, column) for t, row in firsts.items() if t and not is_figure(t)]
        return [Text(text, self.grid.place(row, column)) for text, row, column in found]

    @property
    def _inner_rows(self) -> range:
        return range(self.rows[0], self.rows[-1]) if self.rows else range(0)

    def counts_lines(self, column: int) -> bool:
        """Whether a column only numbers the lines."""
        cells = [cell for cell in self.cells(column) if cell]
        counts = ([str(n) for n in range(first, first + len(cells))] for first in (0, 1))
        return cells in counts


def is_figure(cell: str) -> bool:
    """Whether a cell holds a number, perhaps with its unit, or a formula's error in its place."""
    return is_number(cell) or is_error(cell) or split_figure(cell) is not None
