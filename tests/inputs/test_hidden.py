"""Units, totals and directions in the places where they are easily missed."""

import numpy as np
import openpyxl
import pytest

import hybrid
from hybrid import InputError
from hybrid.errors import InputNote
from hybrid.files.regional import table_of
from hybrid.grids import asides
from hybrid.grids.labels import match
from hybrid.grids.sources import read_grid
from hybrid.inputs.activity import ACTIVITY_MATRIX, read_activity
from hybrid.inputs.cases import DISTANCES
from hybrid.inputs.projects import AMOUNTS, MARGINS, PER_OUTPUT, RISES, TOTALS
from hybrid.inputs.reader import read
from hybrid.inputs.surveys import FLOW_LINES, Coverage, survey_grids, survey_of
from hybrid.text.statements import unit_named
from hybrid.text.units import parse_unit

pytestmark = pytest.mark.filterwarnings("ignore::hybrid.errors.InputNote")

KNOWN = {"sector": ["farm", "mill"], "region": ["A", "B"]}
HEAD, BODY = "region,sector,amount\n", "A,farm,10\nA,mill,20\n"
ROWS = [["region", "sector", "amount"], ["A", "farm", 60]]
TABLE = "sector,farm,final_demand,output{}\nfarm,1,9,10\nvalue_added,9,,\noutput,10,,\n"


def figures(path, schema=AMOUNTS, unit="million pounds"):
    return read(path, schema, KNOWN, parse_unit(unit)).values.ravel().tolist()


def workbook(path, sheets, formats=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cell in formats:
        book.worksheets[0][cell].number_format = formats[cell]
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("file", "sheet", "note", "right"),
    [
        ("s", "£ thousand", "", 0.06),
        ("s", "£'000", "", 0.06),
        ("s", "in Tsd.", "", 0.06),
        ("s", "000s", "", 0.06),
        ("s", "Mrd.", "", 60_000),
        ("MN", "Sheet1", "", 60),
        ("budget (£bn)", "Sheet1", "", 60_000),
        ("budget_kGBP", "Sheet1", "", 0.06),
        ("s", "Sheet1", "All figures in £ thousand", 0.06),
        ("s", "Sheet1", "Growth was 5% a year", 60),
        ("pound", "M", "", 60),
        ("plan_1000", "mill", "", 60),
        ("千葉", "万博", "", 60),
    ],
)
def test_a_unit_in_a_name_or_on_a_sheet_of_notes(tmp_path, file, sheet, note, right):
    sheets = {sheet: ROWS} | ({"Notes": [[note]]} if note else {})
    assert figures(workbook(tmp_path / f"{file}.xlsx", sheets)) == [pytest.approx(right)]


@pytest.mark.parametrize(
    ("heading", "code", "right"),
    [
        ("amount", '"£"#,##0"k"', 0.06),
        ("amount", "[$£-809]#,##0.00;[Red]-[$£-809]#,##0.00", 60e-6),
        ("amount (£m)", '_-"£"* #,##0_-;\\-"£"* #,##0_-', 60),
        ("amount (£000)", "#,##0,", 60e-6),  # the cell holds pounds, and shows thousands
        ("amount", '\\£0.0,,"m"', 60e-6),
        ("amount", '#,##0_);[Red]\\(#,##0\\);"-"', 60),
        ("amount", '#,##0;"△ "#,##0', 60),
        ("amount", "0.00E+00", 60),
    ],
)
def test_a_cell_is_read_as_its_number_format_shows_it(tmp_path, heading, code, right):
    rows = [["region", "sector", heading], ROWS[1]]
    path = workbook(tmp_path / "s.xlsx", {"a": rows}, {"C2": code})
    assert figures(path) == [pytest.approx(right)]


@pytest.mark.parametrize("heading", ["mill", "mill (%)"])
def test_a_cell_shown_as_a_percentage_is_divided_once(tmp_path, heading):
    path = workbook(tmp_path / "m.xlsx", {"a": [["sector", heading], ["farm", 0.18]]}, {"B2": "0%"})
    assert figures(path, MARGINS) == [pytest.approx(0.18)]


@pytest.mark.parametrize(("code", "message"), [("0%", "percent"), ('0" tys"', "not a known")])
def test_a_number_format_that_is_no_money_is_refused(tmp_path, code, message):
    with pytest.raises(InputError, match=message):
        figures(workbook(tmp_path / "s.xlsx", {"a": ROWS}, {"C2": code}))


@pytest.mark.parametrize("words", ["tys. zł", "tuhatta", "ezer Ft", "тыс. руб.", "mld", "pence"])
@pytest.mark.parametrize(
    "form",
    [
        f"Budget ({{}})\n{HEAD}{BODY}",
        f"Stadium {{}}\n{HEAD}{BODY}",
        f"{HEAD}{BODY}* {{}}\n",
        f"region,sector,{{}}\n{BODY}",
        f"region,sector,amount (£)\n{BODY}Note: {{}}\n",
        f"{HEAD}A,farm,10,{{}}\n",
    ],
)
def test_a_unit_in_a_language_that_is_not_read_stops_the_reading(put, words, form):
    with pytest.raises(InputError, match=r"s\.csv, row \d.*not (a )?known"):
        figures(put("s.csv", form.format(words)))


@pytest.mark.parametrize(
    ("schema", "text", "message"),
    [
        (AMOUNTS, f"region,sector,amount grand\n{BODY}", "'grand' stands where a unit"),
        (RISES, "sector,rise pp\nfarm,0.5\n", "'pp' stands where a unit"),
        (RISES, "sector,fall (%)\nfarm,5\n", "minus sign"),
        (DISTANCES, "origin,destination,distance in leagues\nA,B,5\n", "stands where a unit"),
        (TOTALS, "Jobs (tuhatta)\nsector,jobs\nfarm,5\n", "'tuhatta'"),
        (PER_OUTPUT, "sector,jobs na mld zł\nfarm,5\n", "not known"),
        (AMOUNTS, "region,sector,year,amount\nA,farm,2024,1\nA,farm,Total,1\n", "count twice"),
        (AMOUNTS, "region,sector,name,amount\nA,farm,工事,9\nA,farm,うち設計,1\n", "count twice"),
        (AMOUNTS, f"{HEAD}A,farm,10\nmill;5\n", "row 3"),
        (AMOUNTS, f"{HEAD}{BODY},,35\n", "row 4.*blank"),
        (ACTIVITY_MATRIX, "region,farm\nA,5\nC (thousands),2\n", "row 3.*own scale"),
        (FLOW_LINES, "origin,destination,value,direction\nA,B,5,in\n", "turn some lines"),
    ],
)
def test_what_would_change_a_figure_is_refused(put, schema, text, message):
    with pytest.raises(InputError, match=message):
        figures(put("s.csv", text), schema)


@pytest.mark.parametrize(
    ("text", "size"),
    [
        (f"{HEAD}{BODY},,30\n", 1),
        (f"As per the council plan\n{HEAD}{BODY}", 1),
        (f"TIS upgrade at Milton (second draft)\n{HEAD}{BODY}Prepared by Ron\n", 1),
        (f"{HEAD}{BODY}farm 2024\n", 1),
        (f"region,sector,amount requested\n{BODY}", 1),
        (f"region,sector,Cost of works\n{BODY}", 1),
        (f"region,sector,Spending in Leeds\n{BODY}", 1),
        (f"region,sector,amount Q1\n{BODY}", 1),
        (f"{HEAD}-,-,£000\n{BODY}", 1e-3),
        (f"region,sector,amount to be spent\n{BODY}", 1),
        ("region,sector,amount (£m)\nA,farm,£10\nA,mill,£20\n", 1),
        (f"{HEAD}A,farm,10,£000s\nA,mill,20,£000s\n", 1e-3),
        ("region,sector,amount,scale\nA,farm,10,1000\nA,mill,20,1000\n", 1e-3),
        ("region,sector,amount,unit\nA,farm,10,10億\nA,mill,20,10億\n", 1e3),
    ],
)
def test_ordinary_files_are_read(put, text, size):
    assert figures(put("s.csv", text)) == pytest.approx([10 * size, 20 * size])


def test_a_figure_withheld_in_square_brackets(put):
    found = read_activity(put("a.csv", "region,farm,mill\nA,1,[c]\nB,2,3\n"), str, KNOWN["sector"])
    np.testing.assert_array_equal(found, [[1, np.nan], [2, 3]])


def test_a_survey_column_is_chosen_after_the_name(put, tmp_path):
    put("f.csv", "origin,destination,2015,2020\nA,B,5,7\n")
    assert read(survey_grids(tmp_path / "f.csv#2020"), FLOW_LINES, KNOWN).values.tolist() == [[7]]
    put("m.csv", ",A,B\nA,0,1\nB,2,0\n")
    with pytest.raises(InputError, match="read whole"):
        survey_grids(tmp_path / "m.csv#B")


@pytest.mark.parametrize(
    "title", ["府県相互間輸送トン数表", "貨物 (千t)", '"Freight, 1000 t"', "Freight, 1000 t"]
)
def test_a_title_shows_that_a_survey_is_of_weights(put, tmp_path, title):
    put("m.csv", f"{title}\n,A,B\nA,0,1\nB,2,0\n")
    regions, goods = KNOWN["region"], Coverage(None, KNOWN["sector"])
    found = survey_of(
        "m",
        survey_grids(tmp_path / "m.csv"),
        regions,
        lambda labels, _: match(labels, regions),
        goods,
    )
    assert unit_named(found.unit).dimension == "tonnes"


@pytest.mark.parametrize("form", ["Unit: £000\n{}", "{}Figures in thousand pounds\n"])
def test_an_edited_table_of_a_case_has_the_unit_of_its_title(put, form):
    with pytest.warns(InputNote, match="beside the table"):
        assert (
            table_of(read_grid(put("t.csv", form.format(TABLE.format(""))))).unit
            == "thousand pound"
        )
    with pytest.raises(InputError, match="also says £ million"):
        table_of(read_grid(put("t.csv", form.format(TABLE.format(",unit: £ million")))))


def test_regions_may_spell_one_unit_differently(put):
    texts = {"A": "Unit: million yen\n" + TABLE.format(""), "B": TABLE.format(",unit: 百万円")}
    tables = {name: table_of(read_grid(put("t.csv", text))) for name, text in texts.items()}
    assert hybrid.Case(tables=tables).unit == "million yen"


def test_the_work_of_checking_totals_grows_as_the_lines_do(monkeypatch):
    looked, grouped, misses = [], asides._grouped, asides._misses
    monkeypatch.setattr(asides, "_grouped", lambda c: looked.append(c.shape[1]) or grouped(c))
    monkeypatch.setattr(asides, "_misses", lambda t, p, c: looked.append(len(p)) or misses(t, p, c))
    lines = [
        (f"g{g}", f"r{o}", to) for g in range(30) for o in range(5) for to in (*"abc", "Total")
    ]
    values = np.array([[3.0 if line[2] == "Total" else 1.0] for line in lines])
    sums = asides.checked_totals([*zip(*lines, strict=True)], values, lambda *_: "", "survey")
    assert sums.sum() == 150
    assert sum(looked) < 3 * len(lines)
