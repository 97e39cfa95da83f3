"""Every reader gives the clean file's result, or says what is wrong and where."""

import gzip
import tracemalloc
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid import InputError
from hybrid.errors import InputNote
from hybrid.grids import limits
from hybrid.grids.sources import read_grid, table_files
from hybrid.grids.text import read_json, read_text, read_toml
from hybrid.inputs.balancing import read_matrix, read_vector
from hybrid.inputs.mappings import read_mapping
from hybrid.inputs.reader import read
from hybrid.inputs.schema import Schema

MATRIX = ",01,NA\n01,1234.5,-2\nNA,0.25,3\n"
# Without a time stamp: parameters name the tests, and parallel workers must agree on the names.
GZIPPED = gzip.compress(MATRIX.encode(), mtime=0)
VARIANTS = {
    "bom": MATRIX.encode("utf-8-sig"),
    "utf-16": MATRIX.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": MATRIX.encode("utf-16-be"),
    "crlf": MATRIX.replace("\n", "\r\n").encode(),
    "cr": MATRIX.replace("\n", "\r").encode(),
    "gzip": GZIPPED,
    "decimal comma": b";01;NA\n01;1.234,5;-2\nNA;0,25;3",
    "quoted decimal comma": b',01,NA\n01,"1234,5",-2\nNA,"0,25",3',
    "thousands": b',01,NA\n01,"1,234.5",-2\nNA,0.25,3',
    "declared delimiter": b"sep=|\n" + MATRIX.replace(",", "|").encode(),
    "blanks": ("\n" + MATRIX.replace("\n", ",,\n,,,,\n")).encode(),
    "spaces": MATRIX.replace(",", " , ").encode(),
    "title": ("Table 1\nmillion yen,,\n\n" + MATRIX + "Source: synthetic\n").encode(),
    "title with a comma": b"Flows, 2020\n;01;NA\n01;1234,5;-2\nNA;0,25;3",
    "indented": b",,01,NA\n,01,1234.5,-2\n,NA,0.25,3",
    "letter case": MATRIX.replace(",NA", ",na").encode(),
}


@pytest.fixture
def file(tmp_path):
    def write(content, name="in.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.mark.parametrize("variant", VARIANTS)
def test_matrix_variants(variant, file):
    matrix = read_matrix(file(VARIANTS[variant]))
    assert list(matrix.index) == list(matrix.columns) == ["01", "NA"]
    assert matrix.to_numpy().tolist() == [[1234.5, -2], [0.25, 3]]


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_a_workbook_serves_as_a_csv_file(suffix, save, tmp_path):
    cells = [["Title"], [], ["", "", 1.0, "b"], ["", "x", 1.234, "△2"]]
    matrix = read_matrix(save(tmp_path / f"a.{suffix}", cells))
    assert matrix.to_dict() == {"1": {"x": 1.234}, "b": {"x": -2}}


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp932", ["東京", "大阪"]),
        ("cp932", ["北", "南"]),
        ("cp932", ["A県", "ｻｰﾋﾞｽ"]),
        ("gbk", ["农业", "总产出", "增加值合计"]),
        ("cp949", ["농림수산품", "서비스", "부가가치계"]),
        ("cp1252", ["Häme", "Päijät"]),
        ("cp1252", ["Île", "Côte d’Azur"]),
        ("cp1252", ["café", "Åland"]),
    ],
)
def test_code_pages_are_told_apart(encoding, labels, file):
    text = "region,value\n" + "".join(f"{label},1\n" for label in labels)
    assert list(read_vector(file(text.encode(encoding))).index) == labels


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",a,b\nx,1,oops\n", r"in\.csv, row 2, column C \('x', 'b'\): 'oops' is not a number"),
        (",a,b\nx,1,\ny,1,2\n", "row 2, column C.*empty"),
        (",a,b\nx,1,inf\n", "'inf' is not a number"),
        (",a,a\nx,1,2\n", "row 1, column C: duplicate column label 'a'"),
        (",a,b\nx,1,2\n\nx,1,2\n", "row 4, column A: duplicate row label 'x'.*row 2"),
        (",a,,c\nx,1,2,3\n", "row 1, column C: the column is blank"),
        (",a,b\nx,1,234,5\ny,1,2\n", "row 2, column D: a value stands beyond"),
        (";a;b\nx;1,234;5\n", "'1,234' is ambiguous: it may be 1.234 or 1234"),
        (";a;b\nx;1.5;2,5\n", "'2,5' does not fit the decimal point of '1.5'"),
        (',a\n"x,1\ny,2\n', "row 2: a quotation mark"),
        ("", "is empty"),
        ("a b\n1 2\n", "holds no matrix"),
        (b"\x89PNG\x00\x00\x01\x81", "is not text"),
        ("Häme,Päijät,Åland\n".encode() + b"\xe4,1,2", "damaged character in line 2"),
        (",北京,上海\n北京,1,2".encode("gbk"), "Chinese or Korean"),
        (",서울,대구\n서울,1,2".encode("cp949"), "Chinese or Korean"),
        (b"PK\x03\x04broken", "cannot be read as a workbook"),
        (b"\xd0\xcf\x11\xe0broken", "cannot be read as a workbook"),
        (GZIPPED[:-9], "damaged gzip"),
    ],
)
def test_errors_name_cause_and_place(content, message, file):
    with pytest.raises(InputError, match=message):
        read_matrix(file(content))


def test_a_missing_file_gets_a_suggestion(file):
    with pytest.raises(InputError, match=r"Did you mean 'trade\.csv'"):
        read_text(file("", "trade.csv").with_name("trades.csv"))


def test_gaps(file):
    values = read_grid(file(",a,b,c\nx,NA,-,\n")).numbers([1], [1, 2, 3], gap=np.nan)
    np.testing.assert_array_equal(values, [[np.nan, 0, np.nan]])


def test_records(file):
    path = file("Survey\nValue;note;ORIGIN\n1,5;x;01\n\n2;;NA\n")
    schema = Schema(keys=("origin",), figures={"value": "any", "mass": "any"}, optional=("mass",))
    assert read(path, schema).frame.to_dict() == {"value": {"01": 1.5, "NA": 2}}
    with pytest.raises(InputError, match=r"row 2: no column 'vale', 'mass'.*Is it 'Value'"):
        read(path, Schema(keys=("origin",), figures={"vale": "any", "mass": "any"}))


@pytest.mark.parametrize(
    "text",
    [
        "label,total\na,1\nb,2",
        "a,1\nb,2",
        "sector,2010\na,1\nb,2",
        "total,label,note\n1,a,x\n2,b,",
        "Totals\n,0\na,1\nb,2",
        ",a,b\ntotal,1,2",
        "部門コード,部門名,金額（百万円）\n01,a,1\n02,b,2",
        "No.,sector,amount\n1,a,1\n2,b,2",
    ],
)
def test_vectors(text, file):
    assert read_vector(file(text)).to_dict() == {"a": 1, "b": 2}


@pytest.mark.parametrize("heading", ["from,to\n", "fine,coarse\n", "", "Sectors\nFROM,TO\n"])
def test_mappings(heading, file):
    assert read_mapping(file(heading + "a,x\nb,x\n")) == {"a": "x", "b": "x"}


def test_a_mapping_by_its_headings(file):
    assert read_mapping(file("to,note,from\nx,,a\ny,checked,b")) == {"a": "x", "b": "y"}


def test_toml_and_json(file):
    assert read_toml(file('case = "大阪"\r'.encode("cp932"))) == {"case": "大阪"}
    assert read_json(file('{"a": 1}'.encode("utf-16"))) == {"a": 1}
    with pytest.raises(InputError, match=r"line 1.*Windows path"):
        read_toml(file('case = "C:\\data"'))
    with pytest.raises(InputError, match="not valid JSON"):
        read_json(file("[" * 100_000))


@settings(max_examples=300)
@given(st.binary(max_size=30) | st.text('ab1.,;\t"\n\r -', max_size=40).map(str.encode))
def test_any_bytes_give_finite_numbers_or_our_error(scratch, content):
    path = scratch / "any.csv"
    path.write_bytes(content)
    listed = Schema(keys=("a", "b"), figures={"value": "money"}, optional=("b",))
    for reader in (read_matrix, read_vector, lambda p: read(p, listed).frame):
        with suppress(InputError):
            assert np.isfinite(reader(path).to_numpy()).all()
    with suppress(InputError):
        assert all(read_mapping(path).values())


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("FILE_BYTES", MATRIX),
        ("UNPACKED_BYTES", GZIPPED),
        ("ROWS", MATRIX),
        ("COLUMNS", MATRIX),
        ("CELLS", MATRIX),
    ],
)
def test_limits(limit, content, file, monkeypatch):
    monkeypatch.setattr(limits, limit, limits.Limit(2, "things"))
    with pytest.raises(InputError, match=r"too large.*things, and the limit is 2"):
        read_matrix(file(content))


def test_the_manual_states_every_limit():
    page = (Path(__file__).parents[2] / "docs/reference/files.md").read_text(encoding="utf-8")
    caps = [cap.most for cap in vars(limits).values() if isinstance(cap, limits.Limit)]
    assert caps and all(f"| {most:,} |" in page for most in caps)


def test_a_table_that_no_memory_could_hold_is_refused():
    limits.require_memory(1000, "The case")
    with pytest.raises(InputError, match="needs 80,000,000 GB"):
        limits.require_memory(10**8, "The case")


def test_the_rows_of_a_gzip_file_are_counted_before_it_is_unpacked(file):
    path = file(gzip.compress(b"1,2\n" * 6_000_000, 1), "a.csv.gz")
    tracemalloc.start()
    with pytest.raises(InputError, match="rows, and the limit is 5,000,000"):
        read_matrix(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000_000


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_web_page_is_named_for_what_it_is(encoding, file):
    page = "\n<HTML><table><tr><td>1,2</td></tr></table></HTML>".encode(encoding)
    with pytest.raises(InputError, match=r"a\.xls is a web page.*xlsx"):
        read_matrix(file(page, "a.xls"))


def test_a_file_in_a_folder_is_read_or_named(file, tmp_path):
    for name in ("A.txt", "B.xlsb", "C.pdf", "A.layout.toml", "~$A.xlsx", "Thumbs.db"):
        file(MATRIX, name)
    file("Figures of 2015, in million yen.\nAsk the office for more.", "about.txt")
    file("1,2,3", "README.txt")
    with pytest.warns(InputNote, match="did not read 'C.pdf', 'README.txt', 'about.txt'.$"):
        assert list(table_files(tmp_path)) == ["A", "B"]
