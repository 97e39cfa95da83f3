"""What the workbook parser does not tell: a sheet's size, and its cells that hold no value.

The parser fills the whole rectangle up to a sheet's last value, so one stray value in the far
corner would exhaust the memory. It also turns an error, and a formula that was never calculated,
into a blank or 0. Each format is therefore scanned first. Nor does it give number formats, which
may hold a unit.
"""

import io
import posixpath
import re
import struct
from collections.abc import Callable, Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

from hybrid.grids import limits
from hybrid.grids.grid import Shown, column_index
from hybrid.grids.numbers import UNCALCULATED, is_error

Valueless = list[tuple[int, int, str]]
"""The row, column and text of each cell that holds no value."""
Scanner = Callable[[int, str], Valueless]
"""Checks the size of the sheet at a position, which messages call by the given name."""
Formats = Callable[[int], dict[tuple[int, int], Shown]]
"""Finds, by line and column, the cells of the sheet at a position that show more than a number."""

_PIECE = 1 << 22
_SHEET = re.compile(r"xl/worksheets/sheet\d+\.(xml|bin)")
_ROW = re.compile(rb"<(?:\w+:)?row\b([^>]*)>")
_CELL = re.compile(rb"<(?:\w+:)?c\b([^>]*)>")
_ADDRESS = re.compile(rb"""\sr=["']([A-Za-z]*)(\d+)""")
_STYLE = re.compile(rb"""\ss=["'](\d+)""")
# The parts of a number format, from ECMA-376, 18.8.31; the groups hold the text that is shown.
_FORMAT_PART = re.compile(r'"([^"]*)"|[\\!](.)|\[\$([^]-]*)[^]]*]|([$%]|[^\0-~])|\[.*?]|[_*].|;.*')
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_FORMULA = re.compile(rb"<(?:\w+:)?f\b")
_VALUE = re.compile(rb"<(?:\w+:)?[vt]\b[^>/]*>([^<]*)")
_ERROR_TYPE, _TEXT_TYPE = re.compile(rb"""t=["']e["']"""), re.compile(rb"""t=["']\w*[sS]tr""")
_ODS_TAG = re.compile(
    rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^>]*|/)?>(\s*<text:p[^>]*>([^<]*))?"
)
_ODS_REPEAT = re.compile(rb'-repeated="(\d+)"')
_ODS_VALUE = re.compile(rb'office:(\w+-)?value=|value-type="string"')
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
# The types of record in the binary formats, from [MS-XLS] and [MS-XLSB], section 2.3 of each.
_XLS_SHEET, _XLS_BEGIN, _XLS_END, _XLS_ERROR, _XLS_FORMULA = 0x85, 0x809, 0x0A, 0x205, 0x06
_XLSB_SHEET, _XLSB_ROW, _XLSB_VALUES, _XLSB_ERRORS = 0x9C, 0, range(2, 12), (3, 11)


def zip_scanner(archive: ZipFile, source: str) -> tuple[Scanner, Formats | None]:
    """The scanner of an xlsx, xlsm, xlsb or ods file; and the number formats of the first two."""
    # A sheet counts once it is asked for, so a large workbook's other sheets are no obstacle.
    sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
    unpacked = {name: size for name, size in sizes.items() if not _SHEET.fullmatch(name)}
    limits.UNPACKED_BYTES.check(sum(unpacked.values()), source)
    members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
    if "content.xml" in members:
        found = _scan_ods(archive, source)  # now, as all its sheets are parsed on opening
        return (lambda position, _: found[position]), None
    book = next((name for name in members if re.search(r"\bworkbook\.(xml|bin)$", name)), None)
    if book is None:
        raise ValueError("it is a zip archive of another kind")
    folder, name = posixpath.split(book)
    links = archive.read(members[posixpath.join(folder, "_rels", f"{name}.rels")])
    targets = {link.get("Id"): link.get("Target", "") for link in ElementTree.fromstring(links)}

    def member(link: str) -> str:
        path = posixpath.normpath(posixpath.join("/", folder, targets[link].lower()))
        sheet = members.get(path.lstrip("/")) or members[targets[link].lower()]
        unpacked[sheet] = sizes[sheet]
        limits.UNPACKED_BYTES.check(sum(unpacked.values()), source)
        return sheet

    content = archive.read(members[book])
    if book.endswith("bin"):
        sheets = (body for kind, body in _xlsb_records(content) if kind == _XLSB_SHEET)
        ids = [body[12 : 12 + 2 * body[8]].decode("utf-16-le", "replace") for body in sheets]
        return (lambda at, place: _scan_xlsb(archive.read(member(ids[at])), place)), None
    ids = [
        next(value for key, value in sheet.items() if key.endswith("}id"))
        for sheet in ElementTree.fromstring(content).iterfind(".//{*}sheet")
    ]
    stale = bool(re.search(rb"fullCalcOnLoad=.(1|true)", content))
    styles = members.get(posixpath.join(folder, "styles.xml"))
    return (
        lambda at, place: _scan_xlsx(archive, member(ids[at]), place, stale),
        lambda at: _formats(archive, member(ids[at]), styles) if styles else {},
    )


def _formats(archive: ZipFile, member: str, styles: str) -> dict[tuple[int, int], Shown]:
    root = ElementTree.fromstring(archive.read(styles))
    own = {f.get("numFmtId"): f.get("formatCode", "") for f in root.iterfind("{*}numFmts/*")}
    codes = [
        (_BUILT_IN_FORMATS | own).get(s.get("numFmtId"), "") for s in root.iterfind("{*}cellXfs/*")
    ]
    telling = {at: shown for at, shown in enumerate(map(_shown, codes)) if shown != (1, "")}
    return {
        (int(address[2]), column_index(address[1].decode())): telling[int(style[1])]
        for piece in (_pieces(archive, member) if telling else ())
        for tag in _CELL.findall(piece)
        if (style := _STYLE.search(tag))
        and int(style[1]) in telling
        and (address := _ADDRESS.search(tag))
    }


def _shown(code: str) -> Shown:
    """A comma after the digits divides by a thousand, as in ``#,##0,"千円"``."""
    words = "".join(map("".join, _FORMAT_PART.findall(code))).strip(" +-()△▲*")
    commas = re.search(r"(,+)(?![\d#?,])", _FORMAT_PART.sub("", code))
    percent = any(sign == "%" for *_, sign in _FORMAT_PART.findall(code))
    return Shown((100 if percent else 1) / 1000 ** (len(commas[1]) if commas else 0), words)


def _pieces(archive: ZipFile, member: str) -> Iterator[bytes]:
    """A member of XML in pieces, each cut at the end of a row."""
    rest = b""
    with archive.open(member) as stream:
        while piece := stream.read(_PIECE):
            whole, found, rest = (rest[-_PIECE:] + piece).rpartition(b"row>")
            yield whole + found
    yield rest


def _scan_xlsx(archive: ZipFile, member: str, source: str, stale: bool) -> Valueless:
    """``stale`` marks a file from a program that calculates nothing, and stores 0 for a formula."""
    found: Valueless = []
    zeros: Valueless = []
    line = width = 0
    for piece in _pieces(archive, member):
        parts = _ROW.split(piece)
        for attributes, row in zip(parts[1::2], parts[2::2], strict=True):
            line = int(address[2]) if (address := _ADDRESS.search(attributes)) else line + 1
            end = max(row.rfind(tag) for tag in (b"v>", b"is>", b"f>"))
            if tags := _CELL.findall(row, 0, max(end, 0)):
                width = max(width, _last_column(tags) + 1)
                limits.SHEET_CELLS.check(line * width, source)
            if not (_FORMULA.search(row) or _ERROR_TYPE.search(row)):
                continue
            cells, column = _CELL.split(row), -1
            for tag, content in zip(cells[1::2], cells[2::2], strict=True):
                column = _last_column([tag], column)
                value = stored[1] if (stored := _VALUE.search(content)) else b""
                if _ERROR_TYPE.search(tag):
                    found.append((line - 1, column, value.decode() or _ERRORS[15]))
                elif _FORMULA.search(content) and not _TEXT_TYPE.search(tag):
                    if value in (b"", b"0"):
                        (zeros if value else found).append((line - 1, column, UNCALCULATED))
                    else:
                        stale = False
    return found + zeros if stale else found


def _last_column(tags: list[bytes], before: int = -1) -> int:
    """The column of the last of some cells. One with no address follows the one before it."""
    for after, tag in enumerate(reversed(tags)):
        if address := _ADDRESS.search(tag):
            return column_index(address[1].decode()) + after
    return before + len(tags)


def _scan_ods(archive: ZipFile, source: str) -> list[Valueless]:
    sheets: list[Valueless] = []
    earlier = top = bottom = column = height = width = 0
    for piece in _pieces(archive, "content.xml"):
        for tag, attributes, paragraph, shown in _ODS_TAG.findall(piece):
            repeat = int(found[1]) if (found := _ODS_REPEAT.search(attributes)) else 1
            if tag == b"table":
                sheets.append([])
                earlier, bottom, height, width = earlier + height * width, 0, 0, 0
            elif tag == b"table-row":
                top, bottom, column = bottom, bottom + repeat, 0
            else:
                column += repeat
                computed = b"formula=" in attributes or b'type="error"' in attributes
                if computed or b"value" in attributes:
                    height, width = bottom, max(width, column)
                    limits.SHEET_CELLS.check(earlier + height * width, source)
                if computed and (text := _ods_fault(attributes, paragraph, shown.decode())):
                    columns = range(column - repeat, column)
                    sheets[-1] += [(row, at, text) for row in range(top, bottom) for at in columns]
    return sheets


def _ods_fault(attributes: bytes, paragraph: bytes, shown: str) -> str:
    if is_error(shown) or b'type="error"' in attributes:
        return shown if is_error(shown) else _ERRORS[15]
    gives_blank = paragraph and not shown.strip()
    return "" if gives_blank or _ODS_VALUE.search(attributes) else UNCALCULATED


def _xlsb_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0

    def number() -> int:
        nonlocal at
        value = shift = 0
        while data[at] & 0x80:
            value, shift, at = value | (data[at] & 0x7F) << shift, shift + 7, at + 1
        at += 1
        return value | data[at - 1] << shift

    while at < len(data):
        kind, size = number(), number()
        yield kind, data[at : at + size]
        at += size


def _scan_xlsb(data: bytes, source: str) -> Valueless:
    found: Valueless = []
    row = width = 0
    for kind, body in _xlsb_records(data):
        if kind == _XLSB_ROW:
            row = int.from_bytes(body[:4], "little")
        elif kind in _XLSB_VALUES:
            column = int.from_bytes(body[:4], "little")
            width = max(width, column + 1)
            limits.SHEET_CELLS.check((row + 1) * width, source)
            if kind in _XLSB_ERRORS:
                found.append((row, column, _ERRORS.get(body[8], "#N/A")))
    return found


def xls_scanner(data: bytes) -> Scanner:
    """The scanner of an xls file, whose sheets cannot be too large."""
    from xlrd.compdoc import CompDoc  # type: ignore[import-untyped]

    container = CompDoc(data, logfile=io.StringIO(), ignore_workbook_corruption=True)
    stream = container.get_named_stream("Workbook") or container.get_named_stream("Book")
    starts = [body[:4] for kind, body in _xls_records(stream, 0) if kind == _XLS_SHEET]
    return lambda position, _: _scan_xls(stream, int.from_bytes(starts[position], "little"))


def _xls_records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The records of the part that begins at ``at``, less those of the charts inside it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        depth += (kind == _XLS_BEGIN) - (kind == _XLS_END)
        if depth == 0:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _scan_xls(stream: bytes, start: int) -> Valueless:
    """A program that calculates nothing stores a blank for every formula."""
    found: Valueless = []
    blanks: Valueless = []
    stale = True
    for kind, body in _xls_records(stream, start):
        if kind not in (_XLS_ERROR, _XLS_FORMULA):
            continue
        row, column = struct.unpack_from("<HH", body)
        result = body[6] if kind == _XLS_FORMULA and body[12:14] == b"\xff\xff" else None
        if result == 2 or (kind == _XLS_ERROR and body[7]):
            found.append((row, column, _ERRORS.get(body[8 if result else 6], "#N/A")))
        elif result == 3 and b"\x17\x00" not in body[22:]:  # a blank, with no "" in the formula
            blanks.append((row, column, UNCALCULATED))
        elif kind == _XLS_FORMULA:
            stale = False
    return found + blanks if stale else found
