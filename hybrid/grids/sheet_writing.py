"""Frames as the sheets of an xlsx workbook."""

import math
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from hybrid.errors import InputError
from hybrid.grids.csv_lines import header_rows, index_columns

if TYPE_CHECKING:
    from xlsxwriter import Workbook
    from xlsxwriter.format import Format
    from xlsxwriter.worksheet import Worksheet

_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384
_NUMBER_WIDTH, _WIDEST = 14, 60


@contextmanager
def new_workbook(path: Path) -> Iterator["Workbook"]:
    """A workbook that keeps one row in memory at a time."""
    from xlsxwriter import Workbook

    with (
        path.open("wb") as stream,
        Workbook(stream, {"constant_memory": True, "use_zip64": True}) as book,
    ):
        yield book


def write_frame(
    book: "Workbook",
    name: str,
    frame: pd.DataFrame,
    *,
    index: bool = True,
    number_format: str = "General",
) -> None:
    """Add a sheet with bold, frozen headings. Text is stored as text, never as a formula."""
    headers, labels = header_rows(frame, index), index_columns(frame, index)
    height, width = len(headers) + len(frame), len(labels) + frame.shape[1]
    if height > _MOST_ROWS or width > _MOST_COLUMNS:
        raise InputError(
            f"The sheet '{name}' would have {height:,} rows and {width:,} columns, and Excel holds "
            f"{_MOST_ROWS:,} by {_MOST_COLUMNS:,}. Aggregate the table, or use the CSV files."
        )
    sheet = book.add_worksheet(name)
    heading = book.add_format({"bold": True, "bg_color": "#E8EDF3", "text_wrap": True})
    sheet.freeze_panes(len(headers), len(labels))
    for column, texts in enumerate(labels):
        sheet.set_column(column, column, _width([*texts, headers[-1][column]]))
    numbers = book.add_format({"num_format": number_format})
    sheet.set_column(len(labels), width - 1, _NUMBER_WIDTH, numbers)
    for row, cells in enumerate(headers):
        _write_cells(sheet, row, 0, cells, heading)
    for position, values in enumerate(frame.to_numpy()):
        row = len(headers) + position
        _write_cells(sheet, row, 0, [texts[position] for texts in labels], heading)
        _write_cells(sheet, row, len(labels), values.tolist(), None)


def _width(labels: Iterable[object]) -> int:
    def shown(text: str) -> int:
        return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)

    return min(_WIDEST, 3 + max(shown(str(label)) for label in set(labels)))


def _write_cells(
    sheet: "Worksheet", row: int, start: int, cells: Iterable[object], style: "Format | None"
) -> None:
    for column, cell in enumerate(cells, start):
        if isinstance(cell, bool):
            sheet.write_boolean(row, column, cell, style)
        elif isinstance(cell, float | int) and math.isfinite(cell):
            sheet.write_number(row, column, cell, style)
        elif cell is None or cell is pd.NA or (isinstance(cell, float) and math.isnan(cell)):
            sheet.write_blank(row, column, None, style)
        elif (text := str(cell)).startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup, and store it unescaped.
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
        else:
            sheet.write_string(row, column, text, style)
