"""The sheets of an xlsx, xls or ods workbook, as grids."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from hybrid.errors import HybridError, InputError, unknown
from hybrid.grids import limits
from hybrid.grids.grid import Grid, column_index
from hybrid.grids.labels import locate
from hybrid.grids.numbers import Cell

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PIECE = 1 << 22
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f.*?)??<v>([^<]*)')
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^>]*|/)?>")
_ODS_REPEAT = re.compile(rb'-repeated="(\d+)"')


def is_workbook(data: bytes) -> bool:
    """Whether a file starts as workbooks do. Its name may say otherwise."""
    return data.startswith((_ZIP, _OLE))


class Workbook:
    """A workbook whose sheets are parsed when asked for.

    The parser fills the whole rectangle up to a sheet's last value, so that rectangle is
    measured first: one stray value in the far corner would otherwise exhaust the memory.
    """

    def __init__(self, data: bytes, source: str) -> None:
        self.source = source
        self._parts: dict[str, str] = {}
        with self._explained():
            if data.startswith(_ZIP):
                self._archive = zipfile.ZipFile(io.BytesIO(data))
                unpacked = sum(entry.file_size for entry in self._archive.infolist())
                limits.UNPACKED_BYTES.check(unpacked, source)
                if "content.xml" in self._archive.namelist():
                    self._measure_ods()
                else:
                    self._parts = self._xlsx_parts()
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.names: list[str] = self._book.sheet_names

    def grid(self, sheet: str) -> Grid:
        """The cells of the sheet of this name."""
        (position,) = locate([sheet], self.names)
        if position < 0:
            raise unknown("sheet", sheet, self.names, self.source)
        name = self.names[position]
        source = f"{self.source}, sheet '{name}'"
        with self._explained():
            errors = self._measure_xlsx(self._parts[name], source) if name in self._parts else []
            rows = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        for row, column, text in errors:
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = text
        records, lines = [], []
        for line, values in enumerate(rows, start=1):
            cells = [value if type(value) is float else _as_cell(value) for value in values]
            while cells and cells[-1] == "":
                cells.pop()
            if cells:
                records.append(cells)
                lines.append(line)
        return Grid(source, records, lines)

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

    def _xlsx_parts(self) -> dict[str, str]:
        """The archive member of each sheet."""
        members = {PurePosixPath(name).name.lower(): name for name in self._archive.namelist()}
        if "workbook.xml" not in members:
            raise ValueError("it is a zip archive of another kind")
        links = ElementTree.fromstring(self._archive.read(members["workbook.xml.rels"]))
        targets = {link.get("Id"): PurePosixPath(link.get("Target", "")).name for link in links}
        book = ElementTree.fromstring(self._archive.read(members["workbook.xml"]))
        return {
            sheet.get("name", ""): members[targets[value].lower()]
            for sheet in book.iterfind(".//{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id") and value
        }

    def _xml(self, member: str, boundary: bytes) -> Iterator[bytes]:
        """A member of the archive in pieces, each cut just after ``boundary``."""
        rest = b""
        with self._archive.open(member) as stream:
            while piece := stream.read(_PIECE):
                whole, found, rest = (rest[-_PIECE:] + piece).rpartition(boundary)
                yield whole + found

    def _measure_xlsx(self, member: str, source: str) -> list[tuple[int, int, str]]:
        """Check a sheet's size, and find its error values, which the parser turns into blanks."""
        height = width = 0
        errors = []
        for piece in self._xml(member, b"c>"):
            if cells := _FILLED_CELL.findall(piece):
                height = max(height, *map(int, {row for _, row in cells}))
                width = max(width, *(column_index(c.decode()) + 1 for c in {c for c, _ in cells}))
                limits.SHEET_CELLS.check(height * width, source)
            if b't="e"' in piece:
                errors += [
                    (int(row) - 1, column_index(column.decode()), text.decode())
                    for column, row, text in _ERROR_CELL.findall(piece)
                ]
        return errors

    def _measure_ods(self) -> None:
        """Check the size of all sheets together, as they are all parsed on opening."""
        earlier = row = column = height = width = 0
        for piece in self._xml("content.xml", b">"):
            for tag, attributes in _ODS_TAG.findall(piece):
                repeat = int(found[1]) if (found := _ODS_REPEAT.search(attributes)) else 1
                if tag == b"table":
                    earlier += height * width
                    row = height = width = 0
                elif tag == b"table-row":
                    row, column = row + repeat, 0
                else:
                    column += repeat
                    if b"value" in attributes:
                        height, width = row, max(width, column)
                        limits.SHEET_CELLS.check(earlier + height * width, self.source)


def _as_cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return str(value).strip()
