"""Indices, ratios, dashes, dittos and subtotals in the files that go with a table."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hybrid
from hybrid import InputError
from hybrid.errors import InputNote
from hybrid.grids.sources import read_grid
from hybrid.inputs.activity import read_activity
from hybrid.inputs.balancing import LATER_TOTALS, read_by_label
from hybrid.inputs.mappings import read_mapping
from hybrid.inputs.projects import AMOUNTS, PER_OUTPUT, TOTALS
from hybrid.inputs.reader import read_for
from hybrid.inputs.surveys import Coverage, survey_of
from hybrid.regions.activity import activity_of
from hybrid.text.statements import unit_named, withholds_dashes

pytestmark = pytest.mark.filterwarnings("ignore::hybrid.errors.InputNote")

TABLE = hybrid.Table(
    sectors=["farm", "mill"],
    intermediate=np.zeros((2, 2)),
    final_demand=[100, 200],
    value_added=[100, 200],
    output=[100, 200],
    unit="million yen",
)
BODY = "farm,110\nmill,220\n"


@pytest.mark.parametrize(
    "head",
    [
        "sector,output (2020=100)",
        "生産指数（令和2年＝100）\n部門,生産額",
        "2015 = 100\nsector,output",
    ],
)
def test_an_index_is_no_amount(put, head):
    with pytest.raises(InputError, match="marks an index"):
        read_by_label(put("f.csv", f"{head}\n{BODY}"), LATER_TOTALS, TABLE)


def test_the_base_year_of_prices_is_no_scale(put):
    file = put("f.csv", f"Billion yen, at constant prices (2015=100)\nsector,output\n{BODY}")
    with pytest.warns(InputNote, match="1,100 times the table's"):
        assert read_by_label(file, LATER_TOTALS, TABLE)["output"].tolist() == [110_000, 220_000]


@pytest.mark.parametrize(
    ("schema", "wanted", "stray", "cell"),
    [
        (TOTALS, "jobs", "year", 2020),
        (TOTALS, "jobs", "share (%)", 50),
        (TOTALS, "従業者数", "雇用係数", 1.1),
        (TOTALS, "従業者数", "雇用係数（人/百万円）", 1.1),
        (LATER_TOTALS, "output", "前年比（%）", 101),
    ],
)
def test_years_and_ratios_beside_amounts_are_named_and_not_read(put, schema, wanted, stray, cell):
    file = put("f.csv", f"sector,{wanted},{stray}\nfarm,110,{cell}\nmill,220,{cell}\n")
    with pytest.warns(InputNote, match="is not used"):
        assert read_for(file, schema, TABLE).frame.to_dict("list") == {wanted: [110, 220]}


def test_totals_and_coefficients_are_not_swapped_in_silence(put):
    with pytest.raises(InputError, match="--per-output"):
        read_for(put("f.csv", "部門,就業係数\nfarm,0.1\nmill,2\n"), TOTALS, TABLE)
    with pytest.warns(InputNote, match="--per-output"):
        read_for(put("f.csv", "sector,jobs\nfarm,0.1\nmill,0.2\n"), TOTALS, TABLE)
    with pytest.warns(InputNote, match="--totals"):
        read_for(put("f.csv", f"sector,jobs\n{BODY}"), PER_OUTPUT, TABLE)


@pytest.mark.parametrize(
    ("text", "withheld"),
    [
        ("- = withheld for confidentiality", True),
        ('Note: "-" means not available', True),
        ("注：「－」は秘匿を示す。", True),
        ("– Zahlenwert unbekannt oder geheim zu halten", True),
        ("注：「-」は該当なし、「x」は秘匿", False),
        ("- nichts vorhanden . geheim", False),
        ("- nil x confidential", False),
        ("Source: city office - confidential", False),
    ],
)
def test_what_a_footnote_says_of_dashes(text, withheld):
    assert withholds_dashes(text) == withheld


def test_a_withheld_dash_is_no_zero(put):
    footnote = "注：「-」は秘匿を示す。\n"
    frame = read_activity(
        put("f.csv", f"地域,farm,mill\nA,-,-\nB,3,0\n{footnote}"), str, TABLE.sectors
    )
    assert_allclose(frame, [[np.nan, np.nan], [3, 0]])
    with pytest.raises(InputError, match="row 2, column B: this figure is not known"):
        read_for(put("f.csv", f"sector,jobs\nfarm,-\nmill,3\n{footnote}"), TOTALS, TABLE)


def test_an_amount_in_several_japanese_scales(put):
    file = put("f.csv", '部門,金額\nfarm,"9億9,900万円"\nmill,1兆2億5千万円\n')
    assert_allclose(read_for(file, AMOUNTS, TABLE).values[:, 0], [999, 1_000_250])


@pytest.mark.parametrize("head", ["from,to\n", ""])
def test_a_ditto_mark_is_no_new_sector(put, head):
    file = put("f.csv", f"{head}a,goods\nb,〃\nc,同上\n")
    assert read_mapping(file, ["a", "b", "c"]) == dict.fromkeys("abc", "goods")


@pytest.mark.parametrize(
    "order", ["all,West,a,b,East,c,d", "a,b,West,c,d,East", "a,b,c,d,West,East"]
)
def test_a_block_of_regions_is_no_region(order):
    lines = pd.DataFrame({"a": [51, 20, 33], "b": [24, 57, 31], "c": [9, 8, 70], "d": [60, 5, 4]})
    lines = lines.assign(all=lines.sum(axis=1), West=lines.a + lines.b, East=lines.c + lines.d)
    given = lines[order.split(",")].set_axis(["x", "y", "z"]).T
    found = activity_of(given, ["x", "y", "z"], None, None, "Rest")
    assert found.regions == ("a", "b", "c", "d")
    assert_allclose(found.by_sector, lines[[*"abcd"]].T)


def test_a_line_just_short_of_the_others_sum_is_named():
    given = pd.DataFrame({"x": [50, 20, 69], "y": [20, 60, 78]}, ["a", "b", "Japan"])
    with pytest.warns(InputNote, match="'Japan' nears or exceeds"):
        activity_of(given, ["x", "y"], None, None, "Rest")


@pytest.mark.parametrize(
    ("title", "dimension"),
    [("Freight in kt", "tonnes"), ("貨物流動（重量ベース）", "tonnes"), ("Freight 2020", None)],
)
@pytest.mark.parametrize("body", ["origin,destination,value\nA,B,1\n", ",A,B\nA,0,1\nB,2,0\n"])
def test_a_survey_by_weight(put, title, dimension, body):
    def locate(labels, _):
        return np.array(["AB".index(label) for label in labels])

    grid = read_grid(Path(put("f.csv", f"{title}\n{body}")))
    unit = survey_of("s", grid, ["A", "B"], locate, Coverage(None, ["farm"])).unit
    assert (unit and unit_named(unit).dimension) == dimension


def test_a_title_on_the_intermediate_flows(put):
    hybrid.write_table(hybrid.read_truth("example:2x2"), "full")
    put(
        "full/intermediate.csv",
        "Unit: billion yen\n" + Path("full/intermediate.csv").read_text("utf-8"),
    )
    put("full/table.json", json.dumps({"format": 3}))
    assert hybrid.read_interregional("full").unit == "billion yen"
    put("full/table.json", json.dumps({"format": 3, "unit": "million yen"}))
    with pytest.raises(InputError, match="also says million yen"):
        hybrid.read_interregional("full")


def test_one_file_does_not_count_twice(put, cli):
    put("s.csv", "sector,amount\nFarming,1\n")
    assert "count twice" in cli("impact", "t.csv", "--spending", "s.csv", "--spending=./s.csv").err


def test_errors_of_prices_name_the_option(put, cli):
    assert "--price: unknown sector" in cli("prices", "t.csv", "--price", "oil=5%").err
    assert "--cost must" in cli("prices", "t.csv", "--cost", "-500%").err


def test_years_in_reverse_are_named(put, cli):
    put("old.csv", Path("t.csv").read_text("utf-8").replace("2020", "2015"))
    assert "backwards" in cli("decompose", "t.csv", "old.csv").out
    assert "backwards" not in cli("decompose", "old.csv", "t.csv").out


@pytest.mark.parametrize("command", [["import"], ["aggregate", "--sectors", "m.csv"]])
def test_a_table_in_japanese_reads_back(put, cli, command):
    put("m.csv", "from,to\nFarming,Industry\n")
    for language in ("en", "ja"):
        assert cli(*command, "t.csv", "--out", f"{language}.xlsx", "--language", language).code == 0
    assert "生産額" in pd.read_excel("ja.xlsx", engine="openpyxl").columns
    for language in ("en", "ja"):
        hybrid.write_table(hybrid.read_table(f"{language}.xlsx"), f"{language}.csv")
    assert Path("ja.csv").read_bytes() == Path("en.csv").read_bytes()


def test_a_folder_that_is_named_as_a_workbook_is_said_to_be_one(put, cli):
    done = cli("update", "example:2x2", "--totals-of", "example:2x2", "--out", "u.xlsx")
    assert "a folder of files is written" in done.out + done.err
    assert Path("u.xlsx/table").is_dir()


def test_no_region_of_many_is_taken_for_a_block():
    given = pd.DataFrame(
        np.random.default_rng(1).lognormal(8, 1, (300, 3)).round(), columns=[*"xyz"]
    )
    assert (
        len(activity_of(given.rename(index="r{}".format), "xyz", None, None, "Rest").regions) == 300
    )
