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
from functools import cache
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_float_dtype, is_numeric_dtype
from pydantic_core import to_json

from hybrid.arrays import Floats
from hybrid.errors import InputError
from hybrid.grids.csv_lines import header_rows, index_columns
from hybrid.progress import Progress

if TYPE_CHECKING:
    from xlsxwriter import Workbook
    from xlsxwriter.format import Format
    from xlsxwriter.worksheet import Worksheet

_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384
_NUMBER_WIDTH, _WIDEST, _WIDEST_TEXT = 14, 60, 100
_LINE_HEIGHT, _TALLEST = 16, 400
_WRAPPED: dict[str, Any] = {"text_wrap": True, "valign": "top"}
_HEADING = {"bold": True, "bg_color": "#E8EDF3", **_WRAPPED}
_PAGE_COLUMNS = 14  # a sheet of no more is printed one page wide
_BLOCK_COLUMNS = 40
_QUIET_CELLS = 200_000  # fewer take no time to speak of
_FIRST_NUMBER = re.compile(rb'(<c r="\w+"( s="\d+"|))><v>0</v></c></row>')


class Sheet(NamedTuple):
    """A frame to write. Without a ``number_format``, each column has the decimals that suit it."""

    name: str
    frame: pd.DataFrame
    labelled: bool = True
    number_format: str | None = None


class _Column(NamedTuple):
    width: int
    number_format: str = ""  # none for text


def write_xlsx(given: Iterable[Sheet], path: Path, progress: Progress | None = None) -> None:
    """Write sheets with bold, frozen headings, once all are known to fit. Text is never a formula.

    For a large workbook, ``progress`` is called with the cells done and the cells in all.
    """
    from xlsxwriter import Workbook

    sheets = [part for sheet in given for part in _fitted(sheet)]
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


def _fitted(sheet: Sheet) -> Iterator[Sheet]:
    """Lines that Excel has no room for go on in sheets called ``name 2`` and so on."""
    name, frame, index, _ = sheet
    if (width := frame.shape[1] + index * frame.index.nlevels) > _MOST_COLUMNS:
        raise InputError(
            f"The sheet '{name}' would have {width:,} columns, and Excel holds {_MOST_COLUMNS:,}. "
            "Aggregate the table, or use the CSV files."
        )
    room = _MOST_ROWS - len(header_rows(frame, index))
    for number, start in enumerate(range(0, max(len(frame), 1), room), 1):
        title = f"{name} {number}" if start else name
        yield sheet._replace(name=title, frame=frame.iloc[start : start + room])


def _add_sheet(book: "Workbook", sheet: Sheet, advance: Callable[[int], None]) -> Floats | None:
    """Write a sheet, and return its numbers if they are left for ``_fill_block``."""
    frame, page = sheet.frame, book.add_worksheet(sheet.name)
    headers, labels = header_rows(frame, sheet.labelled), index_columns(frame, sheet.labelled)
    top, left = len(headers), len(labels)
    _set_view(page, top, left, frame.shape[1])
    values = frame.to_numpy()
    is_wide = len(frame) > 0 and frame.shape[1] > _BLOCK_COLUMNS
    is_block = is_wide and values.dtype == float and not np.isinf(values).any()
    widths = (text_width([*texts, name]) for texts, name in zip(labels, headers[-1], strict=False))
    columns = [_Column(min(_WIDEST, width)) for width in widths]
    if is_block:
        columns += [_Column(_NUMBER_WIDTH, _suitable_format(values))] * frame.shape[1]
    else:
        columns += [_column_of(title, cells) for title, cells in frame.items()]

    @cache
    def style(shown: str = "General", **look: object) -> "Format":
        return book.add_format({"num_format": shown, **look})

    for at, (width, shown) in enumerate(columns):
        page.set_column(at, at, width, style(sheet.number_format or shown) if shown else None)
    heading = style(**_HEADING)
    for row, line in enumerate(headers):
        _fit_row(page, row, line, columns)
        write_cells(page, row, 0, line[:left], heading)
        write_cells(page, row, left, line[left:], style(align="center", **_HEADING))
    prose = [at for at in range(left, len(columns)) if not columns[at].number_format]
    for position, row in enumerate(range(top, top + len(frame))):
        names = [texts[position] for texts in labels]
        line = [*names, *([0] if is_block else values[position].tolist())]
        if prose or any(column.width == _WIDEST for column in columns[:left]):
            _fit_row(page, row, line, columns)
        write_cells(page, row, 0, names, heading)
        write_cells(page, row, left, line[left:], None)
        for at in prose:  # figures among sentences, as in a summary, each have their own size
            shown = _suitable_format(line[at]) if isinstance(line[at], float) else "General"
            write_cells(page, row, at, [line[at]], style(shown, align="left", **_WRAPPED))
        advance(0 if is_block else frame.shape[1])
    return values if is_block else None


def _fit_row(page: "Worksheet", row: int, cells: list[object], columns: list[_Column]) -> None:
    """Make a row tall enough for its text, which not every program does on opening."""
    lines = (
        math.ceil(text_width([cell]) / column.width)
        for cell, column in zip(cells, columns, strict=False)
        if isinstance(cell, str)
    )
    if (most := max(lines, default=1)) > 1:
        page.set_row(row, min(_LINE_HEIGHT * most, _TALLEST))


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


def _column_of(title: object, cells: "pd.Series[float]") -> _Column:
    if not is_numeric_dtype(cells):
        return _Column(min(_WIDEST_TEXT, text_width([title, *cells])))
    words = str(title[-1] if isinstance(title, tuple) else title).split()
    width = max(_NUMBER_WIDTH, min(2 * _NUMBER_WIDTH, text_width(["", *words])))
    return _Column(width, _suitable_format(cells) if is_float_dtype(cells) else "General")


def _suitable_format(values: Any) -> str:
    largest = np.nanmax(np.abs(np.asarray(values, dtype=float)), initial=0)
    formats = ((1e11, "General"), (1e5, "#,##0"), (20, "#,##0.00"), (1e-3, "0.0000"))
    return next((shown for least, shown in formats if largest >= least), "General")


def text_width(labels: Iterable[object]) -> int:
    """The width of a column that holds these texts. An East Asian letter counts twice."""

    def shown(text: str) -> int:
        return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)

    return 3 + max(map(shown, set(map(str, labels))))


def write_cells(
    page: "Worksheet", row: int, start: int, cells: Iterable[object], style: "Format | None"
) -> None:
    """Write across from a column. Text stays text, and NaN is blank."""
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
