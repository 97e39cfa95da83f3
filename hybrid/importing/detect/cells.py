"""The figures where a table's rows meet its columns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hybrid.arrays import Floats
from hybrid.errors import InputError
from hybrid.grids.grid import Grid
from hybrid.grids.numbers import Cell, is_gap, is_number, is_suppressed
from hybrid.importing.detect.headings import Line


class SheetCells:
    """Every figure of some rows and columns. A blank is 0, and so is text until it is needed."""

    def __init__(self, grid: Grid, rows: Sequence[Line], columns: Sequence[Line]) -> None:
        self.grid = grid
        self._index = {line: at for lines in (rows, columns) for at, line in enumerate(lines)}
        self._values: Floats = np.zeros((len(rows), len(columns)))
        self._texts: dict[tuple[int, int], Cell] = {}
        for shift in {column.shift for column in columns}:
            band = [at for at, column in enumerate(columns) if column.shift == shift]
            down = [row.position + shift for row in rows if row.position + shift < len(grid)]
            across = [columns[at].position for at in band]
            try:
                values = grid.numbers(down, across, gap=0.0)
            except InputError:
                values = self._without_text(down).numbers(down, across, gap=0.0)
            self._values[: len(down), band] = values

    def _without_text(self, rows: Sequence[int]) -> Grid:
        records = list(self.grid.records)
        for row in rows:
            records[row] = cells = list(self.grid.cells(row))
            for column, cell in enumerate(cells):
                if not is_number(cell) and not is_gap(cell, named=False):
                    self._texts[row, column] = cell
                    cells[column] = ""
        return replace(self.grid, records=records)

    def at(self, rows: Sequence[Line], columns: Sequence[Line]) -> Floats:
        """The figures where these rows and columns meet."""
        down, across = ([self._index[line] for line in lines] for lines in (rows, columns))
        return np.asarray(self._values[np.ix_(np.array(down, int), np.array(across, int))])

    def require_cell(self, row: Line, column: Line) -> None:
        """Refuse one cell if it is no number."""
        if (at := row.position + column.shift, column.position) in self._texts:
            self.grid.numbers([at], [column.position], gap=0.0)

    def require(self, rows: Sequence[Line], columns: Sequence[Line], withheld: bool) -> None:
        """Refuse the first of these cells that is no number, nor marked as ``withheld`` allows."""
        down = {row.position for row in rows}
        shifts = {column.shift for column in columns}
        across = {(column.position, column.shift) for column in columns}
        for (row, column), text in sorted(self._texts.items()):
            if withheld and is_suppressed(text):
                continue
            if any(row - shift in down and (column, shift) in across for shift in shifts):
                self.grid.numbers([row], [column], gap=0.0)
