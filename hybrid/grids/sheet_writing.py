"""Frames as the sheets of an xlsx workbook.

XlsxWriter makes the workbook in memory. It spends microseconds on each cell, so for a wide block
of numbers it gets only the first of each row, and the rest are put in as the archive is copied to
the disk.
"""

import io
import math
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_float_dtype, is_numeric_dtype
from pydantic_core import to_json

from hybrid.arrays import Floats
from hybrid.errors import InputError
from hybrid.grids.csv_lines import header_rows, index_columns

if TYPE_CHECKING:
    from xlsxwriter import Workbook
    from xlsxwriter.format import Format
    from xlsxwriter.worksheet import Worksheet

_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384
_NUMBER_WIDTH, _WIDEST, _WIDEST_TEXT = 14, 60, 100
_PAGE_COLUMNS = 14  # a sheet of no more is printed one page wide
_BLOCK_COLUMNS = 40
_QUIET_CELLS = 200_000  # fewer take no time to speak of
_FIRST_NUMBER = re.compile(rb'(<c r="\w+"( s="\d+"|))><v>0</v></c></row>')


class Sheet(NamedTuple):
    """A frame that waits to be written."""

    name: str
    frame: pd.DataFrame
    labelled: bool
    number_format: str | None


@contextmanager
def new_workbook(
    path: Path, progress: Callable[[int, int], None] | None = None
) -> Iterator[list[Sheet]]:
    """Collect sheets by ``write_frame``, and write them when all are known to fit.

    For a large workbook, ``progress`` is called with the cells done and the cells in all.
    """
    from xlsxwriter import Workbook

    sheets: list[Sheet] = []
    yield sheets
    done, total = 0, sum(sheet.frame.size for sheet in sheets)

    def advance(cells: int) -> None:
        nonlocal done
        done += cells
        if progress and total > _QUIET_CELLS:
            progress(done, total)

    draft = io.BytesIO()
    book = Workbook(draft, {"in_memory": True})
    blocks = {
        f"xl/worksheets/sheet{number}.xml": _add_sheet(book, sheet, advance)
        for number, sheet in enumerate(sheets, 1)
    }
    book.close()
    with (
        path.open("wb") as stream,
        zipfile.ZipFile(draft) as source,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for member in source.namelist():
            if (block := blocks.get(member)) is None:
                archive.writestr(member, source.read(member))
            else:
                with archive.open(member, "w", force_zip64=block.size > 4e7) as part:
                    _fill_block(source.read(member), block, part, advance)


def write_frame(
    book: list[Sheet],
    name: str,
    frame: pd.DataFrame,
    *,
    index: bool = True,
    number_format: str | None = None,
) -> None:
    """Add a sheet with bold, frozen headings. Text is stored as text, never as a formula.

    Lines that Excel has no room for go on in sheets called ``name 2`` and so on. By default each
    column shows the decimals that suit its size.
    """
    if (width := frame.shape[1] + index * frame.index.nlevels) > _MOST_COLUMNS:
        raise InputError(
            f"The sheet '{name}' would have {width:,} columns, and Excel holds {_MOST_COLUMNS:,}. "
            "Aggregate the table, or use the CSV files."
        )
    room = _MOST_ROWS - len(header_rows(frame, index))
    for number, start in enumerate(range(0, max(len(frame), 1), room), 1):
        title = f"{name} {number}" if start else name
        book.append(Sheet(title, frame.iloc[start : start + room], index, number_format))


def _add_sheet(book: "Workbook", sheet: Sheet, advance: Callable[[int], None]) -> Floats | None:
    """Write a sheet, and return its numbers if they are left for ``_fill_block``."""
    frame, page = sheet.frame, book.add_worksheet(sheet.name)
    headers, labels = header_rows(frame, sheet.labelled), index_columns(frame, sheet.labelled)
    top, left = len(headers), len(labels)
    _set_view(page, top, left, frame.shape[1])
    for column, texts in enumerate(labels):
        page.set_column(column, column, min(_WIDEST, _width([*texts, headers[-1][column]])))
    values = frame.to_numpy()
    is_block = (
        frame.shape[1] > _BLOCK_COLUMNS and values.dtype == float and not np.isinf(values).any()
    )
    if is_block:
        style = book.add_format({"num_format": sheet.number_format or _suitable_format(values)})
        page.set_column(left, left + frame.shape[1] - 1, _NUMBER_WIDTH, style)
    else:
        for column, (title, cells) in enumerate(frame.items(), left):
            page.set_column(column, column, *_column_style(book, sheet, title, cells))
    look = {"bold": True, "bg_color": "#E8EDF3", "text_wrap": True, "valign": "top"}
    heading, above = book.add_format(look), book.add_format(look | {"align": "center"})
    for row, line in enumerate(headers):
        _write_cells(page, row, 0, line[:left], heading)
        _write_cells(page, row, left, line[left:], above)
    for position, row in enumerate(range(top, top + len(frame))):
        _write_cells(page, row, 0, [texts[position] for texts in labels], heading)
        _write_cells(page, row, left, [0] if is_block else values[position].tolist(), None)
        if not is_block:
            advance(frame.shape[1])
    return values if is_block else None


def _set_view(page: "Worksheet", top: int, left: int, columns: int) -> None:
    """Keep the headings in sight on the screen, and on every printed page of A4."""
    page.freeze_panes(top, left)
    page.set_paper(9)
    page.set_landscape()
    page.set_header("&L&A")
    page.set_footer("&C&P / &N")
    page.hide_gridlines(0)
    page.repeat_rows(0, top - 1)
    if columns <= _PAGE_COLUMNS:
        page.fit_to_pages(1, 0)
    else:
        page.set_print_scale(60)
        if left:
            page.repeat_columns(0, left - 1)


def _column_style(
    book: "Workbook", sheet: Sheet, title: object, cells: "pd.Series[float]"
) -> tuple[int, "Format"]:
    if not is_numeric_dtype(cells):
        style = book.add_format({"text_wrap": True, "align": "left", "valign": "top"})
        return min(_WIDEST_TEXT, _width([title, *cells])), style
    shown = _suitable_format(np.asarray(cells, float)) if is_float_dtype(cells) else "General"
    words = str(title[-1] if isinstance(title, tuple) else title).split()
    width = max(_NUMBER_WIDTH, min(2 * _NUMBER_WIDTH, _width(["", *words])))
    return width, book.add_format({"num_format": sheet.number_format or shown})


def _suitable_format(values: Floats) -> str:
    largest = np.nanmax(np.abs(values), initial=0)
    formats = ((1e11, "General"), (1e5, "#,##0"), (20, "#,##0.00"), (1e-3, "0.0000"))
    return next((shown for least, shown in formats if largest >= least), "General")


def _width(labels: Iterable[object]) -> int:
    def shown(text: str) -> int:
        return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)

    return 3 + max(map(shown, set(map(str, labels))))


def _write_cells(
    page: "Worksheet", row: int, start: int, cells: Iterable[object], style: "Format | None"
) -> None:
    for column, cell in enumerate(cells, start):
        if isinstance(cell, bool):
            page.write_boolean(row, column, cell, style)
        elif isinstance(cell, float | int) and math.isfinite(cell):
            page.write_number(row, column, cell, style)
        elif cell is None or cell is pd.NA or (isinstance(cell, float) and math.isnan(cell)):
            page.write_blank(row, column, None, style)
        elif (text := str(cell)).startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup, and store it unescaped.
            page.write_rich_string(row, column, text[:1], text[1:2], text[2:])
        else:
            page.write_string(row, column, text, style)


def _fill_block(xml: bytes, block: Floats, part: IO[bytes], advance: Callable[[int], None]) -> None:
    """Write a sheet's XML with each row's stand-in replaced by the row's numbers.

    A cell with no address follows the one before it (ECMA-376, part 1, 18.3.1.4). ``spans`` is a
    hint of each row's width, which may be left out.
    """
    xml, end = re.sub(rb' spans="[\d:]+"', b"", xml), 0
    for found, values in zip([*_FIRST_NUMBER.finditer(xml)][-len(block) :], block, strict=True):
        numbers = to_json(values.tolist())[1:-1].replace(b",", b"</v></c><c%b><v>" % found[2])
        cells = (b"%b><v>%b</v></c></row>" % (found[1], numbers)).replace(b"<v>NaN</v>", b"")
        part.write(xml[end : found.start()] + cells)
        end = found.end()
        advance(len(values))
    part.write(xml[end:])
