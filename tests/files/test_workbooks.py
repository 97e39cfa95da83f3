"""In every format of workbook: cells with no value, hidden sheets, charts and the size guard."""

import struct
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt

from hybrid import InputError
from hybrid.errors import InputNote
from hybrid.grids.sources import open_source, read_grid
from hybrid.inputs.balancing import read_matrix
from hybrid.inputs.mappings import read_mapping

HEAD, LINE = ["", "a", "b"], ["x", 1.0]
ERROR, UNCALCULATED = "error #DIV/0!", "formula has no stored value"


def by_xlsxwriter(path, *value, chart=False, at=(1, 2)):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("t")
        sheet.write_row(0, 0, HEAD)
        sheet.write_row(1, 0, LINE)
        sheet.write_formula(*at, "=1/0", None, *value)
        if chart:
            drawing = book.add_chart({"type": "bar"})
            drawing.add_series({"values": "=t!$B$2:$B$2"})
            book.add_chartsheet().set_chart(drawing)


def by_openpyxl(path, cell):
    book = openpyxl.Workbook()
    book.active.append(HEAD)
    book.active.append([*LINE, cell])
    book.save(path)


def by_xlwt(path, cell):
    book = xlwt.Workbook()
    book.add_sheet("empty")
    sheet = book.add_sheet("t")
    for row, cells in enumerate([HEAD, LINE]):
        for column, value in enumerate(cells):
            sheet.write(row, column, value)
    if cell == "error":
        sheet.row(1).set_cell_error(2, 7)
    else:
        sheet.write(1, 2, xlwt.Formula('""' if cell == "blank" else "1/0"))
    book.save(str(path))
    if cell == "failed formula":  # the result as Excel stores it
        blank, failed = b"\3\0\0\0\0\0\xff\xff", b"\2\0\7\0\0\0\xff\xff"
        path.write_bytes(path.read_bytes().replace(blank, failed))


def zipped(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def as_ods(path, attributes, shown=None):
    def row(cells, more=""):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        return f"<table:table-row>{''.join(map(cell.format, cells))}{more}</table:table-row>"

    text = "" if shown is None else f"<text:p>{shown}</text:p>"
    rows = row(HEAD) + row(LINE, f"<table:table-cell {attributes}>{text}</table:table-cell>")
    content = f'<office:body><table:table table:name="t">{rows}</table:table></office:body>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    zipped(path, {"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def as_xlsb(path, kind, value, at=(1, 2)):
    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(body)])
            + body
        )

    def text(string):
        return struct.pack("<I", len(string)) + string.encode("utf-16-le")

    def cell(row, column, kind, value):
        return record(0, struct.pack("<I21x", row)) + record(
            kind, struct.pack("<I4x", column) + value
        )

    cells = [cell(0, 1, 6, text("a")), cell(0, 2, 6, text("b")), cell(1, 0, 6, text("x"))]
    cells += [cell(1, 1, 5, struct.pack("<d", 1)), cell(*at, kind, value)]
    sheet = [record(0x81), record(0x94, bytes(16)), record(0x91), *cells, record(0x92)]
    book = [record(0x9C, bytes(8) + text("rId1") + text("t")), record(0x90), record(0x84)]
    links = '<Relationships><Relationship Id="{}" Type="{}" Target="{}"/></Relationships>'.format
    types = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    members = {
        "_rels/.rels": links("rId1", types + "officeDocument", "xl/workbook.bin"),
        "xl/workbook.bin": b"".join(book),
        "xl/_rels/workbook.bin.rels": links("rId1", types + "worksheet", "worksheets/sheet1.bin"),
        "xl/worksheets/sheet1.bin": b"".join(sheet),
    }
    zipped(path, members)


def with_rows(path, rows):
    """An xlsx file as some programs write it: with a prefix, and no addresses."""
    by_openpyxl(path, 1)
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = f'<worksheet xmlns:x="x"><sheetData>{rows}</sheetData></worksheet>'
    zipped(
        path,
        members | {"xl/worksheets/sheet1.xml": sheet.replace("<", "<x:").replace("x:/", "/x:")},
    )


NUMBER = "<c><v>1</v></c>"
BARE = f"<row><c/>{NUMBER}<c><v>2</v></c></row><row>{NUMBER * 2}<c t='e'><v>#DIV/0!</v></c></row>"
FORMULA = 'table:formula="of:=1/0" '
VALUELESS = {
    "error.xlsx": (lambda p: by_xlsxwriter(p, "#DIV/0!"), ERROR),
    "chart.xlsx": (lambda p: by_xlsxwriter(p, "#DIV/0!", chart=True), ERROR),
    "zero.xlsx": (by_xlsxwriter, UNCALCULATED),
    "bare.xlsx": (lambda p: with_rows(p, BARE), ERROR),
    "lookup.xlsm": (lambda p: by_openpyxl(p, "#N/A"), "error #N/A"),
    "formula.xlsm": (lambda p: by_openpyxl(p, "=10+10"), UNCALCULATED),
    "error.xls": (lambda p: by_xlwt(p, "error"), ERROR),
    "failed.xls": (lambda p: by_xlwt(p, "failed formula"), ERROR),
    "formula.xls": (lambda p: by_xlwt(p, "formula"), UNCALCULATED),
    "error.xlsb": (lambda p: as_xlsb(p, 3, b"\7"), ERROR),
    "failed.xlsb": (lambda p: as_xlsb(p, 11, b"\7" + bytes(10)), ERROR),
    "error.ods": (
        lambda p: as_ods(p, 'office:string-value="" calcext:value-type="error"', "#DIV/0!"),
        ERROR,
    ),
    "older.ods": (lambda p: as_ods(p, FORMULA + 'office:value="0"', "Err:503"), "error Err:503"),
    "formula.ods": (lambda p: as_ods(p, FORMULA), UNCALCULATED),
}
SOUND = {
    "chart.xlsx": (lambda p: by_xlsxwriter(p, 20, chart=True), 20),
    "blank.xls": (lambda p: by_xlwt(p, "blank"), 0),
    "number.xlsb": (lambda p: as_xlsb(p, 5, struct.pack("<d", 20)), 20),
    "number.ods": (lambda p: as_ods(p, FORMULA + 'office:value="20"', "20"), 20),
    "blank.ods": (lambda p: as_ods(p, FORMULA, ""), 0),
}


@pytest.mark.parametrize("name", VALUELESS)
def test_a_cell_with_no_value_is_named(name, tmp_path):
    write, message = VALUELESS[name]
    write(tmp_path / name)
    with pytest.raises(InputError, match=f"row 2, column C.*{message}"):
        read_grid(tmp_path / name).numbers([1], [1, 2], gap=0.0, suppressed=True)


@pytest.mark.parametrize("name", SOUND)
def test_a_stored_value_is_read(name, tmp_path):
    write, value = SOUND[name]
    write(tmp_path / name)
    assert read_grid(tmp_path / name).numbers([1], [1, 2], gap=0.0).tolist() == [[1, value]]


def test_an_error_is_no_label(save, tmp_path):
    with pytest.raises(InputError, match="row 2, column B: the cell holds the error #N/A"):
        read_mapping(save(tmp_path / "a.xlsx", [["from", "to"], ["farm", "#N/A"]]))


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_passed_over_with_a_note(state, tmp_path):
    book = openpyxl.Workbook()
    for sheet, value in ((book.active, 2), (book.create_sheet("old"), 9)):
        sheet.append(HEAD)
        sheet.append([*LINE, value])
    sheet.sheet_state = state
    book.save(path := tmp_path / "a.xlsx")
    with pytest.warns(InputNote, match="hidden sheet 'old'"):
        assert read_matrix(path).loc["x", "b"] == 2
    assert open_source(path).grid("old").cells(1)[2] == 9


FAR = (1_048_575, 16_383)
REPEATED = 'table:number-columns-repeated="20000000" office:value="1"'
VAST = {
    "plain.xlsx": lambda p: by_xlsxwriter(p, 1, at=FAR),
    "chart.xlsx": lambda p: by_xlsxwriter(p, 1, at=FAR, chart=True),
    "bare.xlsx": lambda p: with_rows(p, f"<row>{NUMBER * 9000}</row><row r='9000'>{NUMBER}</row>"),
    "a.xlsb": lambda p: as_xlsb(p, 5, bytes(8), at=FAR),
    "a.ods": lambda p: as_ods(p, REPEATED),
}


@pytest.mark.parametrize("name", VAST)
def test_a_stray_far_cell_is_refused_before_the_sheet_is_filled(name, tmp_path):
    VAST[name](tmp_path / name)
    with pytest.raises(InputError, match="cells between A1 and its last value"):
        read_matrix(tmp_path / name)
