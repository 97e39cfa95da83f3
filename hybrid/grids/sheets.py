"""The sheets of an xlsx, xlsm, xlsb, xls or ods workbook, as grids."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from hybrid.errors import HybridError, InputError, listing, note, unknown
from hybrid.grids.grid import Grid, Shown
from hybrid.grids.labels import locate
from hybrid.grids.numbers import Cell
from hybrid.grids.scanning import xls_scanner, zip_scanner
from hybrid.text.notes import Note

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    """Whether a file starts as workbooks do. Its name may say otherwise."""
    return data.startswith((_ZIP, _OLE))


class Workbook:
    """A workbook whose sheets are parsed when asked for. Tabs of charts and macros do not count.

    Attributes:
        source: the file, as messages name it.
        hidden: the names of the hidden sheets.
    """

    def __init__(self, data: bytes, source: str) -> None:
        self.source, self._formats = source, None
        with self._explained():
            if data.startswith(_ZIP):
                self._scan, self._formats = zip_scanner(zipfile.ZipFile(io.BytesIO(data)), source)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            if data.startswith(_OLE):
                self._scan = xls_scanner(data)
        sheets = [tab for tab in self._book.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
        self._names = [sheet.name for sheet in sheets]
        self.hidden = [sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible]

    @cached_property
    def names(self) -> list[str]:
        """The sheets that the user sees. A note names the others."""
        if self.hidden:
            note(Note("reading.hidden_sheet", source=self.source, names=listing(self.hidden)))
        return [name for name in self._names if name not in self.hidden]

    def grid(self, sheet: str) -> Grid:
        """The cells of the sheet of this name, even a hidden one. An error stays as its text."""
        (position,) = locate([sheet], self._names)
        if position < 0:
            raise unknown("sheet", sheet, self._names, self.source)
        name = self._names[position]
        source = f"{self.source}, sheet '{name}'"
        tab = self._book.sheet_names.index(name)
        with self._explained():
            valueless = self._scan(tab, source)
            rows = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        for row, column, text in valueless:
            rows += [[] for _ in range(len(rows), row + 1)]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
        records, lines = [], []
        for line, values in enumerate(rows, start=1):
            cells = [value if type(value) is float else _as_cell(value) for value in values]
            while cells and cells[-1] == "":
                cells.pop()
            if cells:
                records.append(cells)
                lines.append(line)
        return Grid(source, records, lines, formats=partial(self._formats_of, tab))

    def _formats_of(self, tab: int) -> dict[tuple[int, int], Shown]:
        with self._explained():
            return self._formats(tab) if self._formats else {}

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (HybridError, KeyboardInterrupt, SystemExit, MemoryError):
            raise
        except BaseException as error:  # a panic in the parser is no Exception
            raise InputError(
                f"{self.source} cannot be read as a workbook ({error}). If it has a password, "
                "remove it; otherwise save it again as xlsx."
            ) from None


def _as_cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return str(value).strip()
