"""The figures where a table's rows meet its columns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hybrid.arrays import Floats
from hybrid.errors import InputError
from hybrid.grids.grid import Grid, column_letters
from hybrid.grids.numbers import is_gap, is_number, is_suppressed
from hybrid.importing.detect.lines import Line


class SheetCells:
    """Every figure of some rows and columns. A blank is 0, and so is text until it is checked.

    Attributes:
        texts: the row and the column of each cell that holds text.
    """

    def __init__(self, grid: Grid, rows: Sequence[Line], columns: Sequence[Line]) -> None:
        self.grid = grid
        self._index = {line: at for lines in (rows, columns) for at, line in enumerate(lines)}
        self._values: Floats = np.zeros((len(rows), len(columns)))
        self.texts: list[tuple[Line, Line]] = []
        for shift in {column.shift for column in columns}:
            band = [at for at, column in enumerate(columns) if column.shift == shift]
            down = [row.position + shift for row in rows if row.position + shift < len(grid)]
            across = [columns[at].position for at in band]
            try:
                values = grid.numbers(down, across, gap=0.0)
            except InputError:
                blanked = self._without_text(rows[: len(down)], [columns[at] for at in band])
                values = blanked.numbers(down, across, gap=0.0)
            self._values[: len(down), band] = values

    def _without_text(self, rows: Sequence[Line], band: Sequence[Line]) -> Grid:
        records = list(self.grid.records)
        for row in rows:
            at = row.position + band[0].shift
            records[at] = cells = list(self.grid.cells(at))
            for column in band:
                cell = cells[column.position] if column.position < len(cells) else ""
                if not is_number(cell) and not is_gap(cell, named=False):
                    self.texts.append((row, column))
                    cells[column.position] = ""
        return replace(self.grid, records=records)

    def at(self, rows: Sequence[Line], columns: Sequence[Line]) -> Floats:
        """The figures where these rows and columns meet."""
        down, across = ([self._index[line] for line in lines] for lines in (rows, columns))
        return np.asarray(self._values[np.ix_(np.array(down, int), np.array(across, int))])

    def require_withheld(self, row: Line, column: Line, *, allowed: bool) -> str:
        """The address of one of ``texts``; an error unless it says withheld and is allowed."""
        at = row.position + column.shift
        if not (allowed and is_suppressed(self.grid.label(at, column.position))):
            self.grid.numbers([at], [column.position], gap=0.0)
        return f"{column_letters(column.position)}{self.grid.lines[at]}"
