"""Files in the layouts of real offices give the totals of a right reading, with no layout file.

Those in offices/ are synthetic. The real ones are read in place.
"""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from hybrid import InputError, import_table

OFFICES = Path(__file__).parent / "offices"
EXPECTED = json.loads((OFFICES / "expected.json").read_text(encoding="utf-8"))
TOTALS = ("intermediate", "final_demand", "exports", "outflows", "imports", "inflows", "output")


@pytest.fixture
def published(shared):
    return shared / "data" / "published"


@pytest.mark.parametrize("name", EXPECTED)
def test_synthetic_files_give_their_totals(name):
    imported, expected = import_table(OFFICES / name), EXPECTED[name]
    table = imported.table
    assert list(table.sectors) == expected["sectors"]
    assert [getattr(table, total).sum() for total in TOTALS] == [expected[t] for t in TOTALS]
    by_buyer = np.sum(table.value_added_kinds.get("imported_inputs", 0))
    assert by_buyer == expected.get("imported_inputs", 0)
    assert imported.unit == expected.get("unit", imported.unit)
    assert imported.largest_imbalance == 0


def test_real_files_give_their_totals(published):
    with (published / "totals.csv").open(encoding="utf-8") as file:
        lines = [line for line in csv.DictReader(file) if line["sectors"]]
    assert len(lines) == 40
    for line in lines:
        table = import_table(published / line["file"], sheet=line["sheet"] or None).table
        found = [len(table.sectors), *(getattr(table, total).sum() for total in TOTALS)]
        expected = [float(line[name] or 0) for name in ("sectors", *TOTALS)]
        np.testing.assert_allclose(found, expected, rtol=0, atol=0.06, err_msg=line["file"])
        assert {"households"} <= {*table.final_demand_kinds}, line["file"]
        assert "wages" in table.value_added_kinds or "oecd" in line["file"], line["file"]


def test_a_list_of_cells_is_the_same_table_as_its_matrix(published, same_table):
    listed, matrix = (
        import_table(published / name).table
        for name in ("jp-estat-2011-long-ja.csv", "japan-2011.csv")
    )
    same_table(listed, matrix)


def test_scotlands_kinds_are_its_own_lines(published):
    imported = import_table(published / "scotland-2016.xlsx", sheet="IxI")
    table = imported.table
    assert (imported.year, table.unit) == (2016, "million pound")
    assert table.final_demand_kinds["households"].sum() == pytest.approx(57_612.316, abs=1e-3)
    agriculture = table.value_added_kinds["wages"][0], table.gross_value_added[0]
    assert agriculture == pytest.approx((382.25, 1142.5232), abs=1e-3)


def test_unknown_exports_within_a_total_of_final_uses_are_asked_about(save, tmp_path):
    cells = [
        ["", "Farm", "Mill", "Households", "Xyzzy", "Final Uses (Q1 to Q2)"],
        ["Farm", 100.0, 300.0, 250.0, 150.0, 400.0],
        ["Mill", 200.0, 100.0, 700.0, 200.0, 900.0],
        ["Value added", 500.0, 800.0],
    ]
    with pytest.raises(InputError, match="which account is Xyzzy"):
        import_table(save(tmp_path / "a.csv", cells))


def test_a_use_table_is_named(published):
    with pytest.raises(InputError, match=r"18 rows and 16 columns.*use table"):
        import_table(published / "bea-use-pro-sector.csv")


@pytest.mark.parametrize(
    ("name", "message"), [("use-table.csv", "'Scrap.*use table"), ("html-named.xls", "web page")]
)
def test_other_things_are_named_for_what_they_are(name, message):
    with pytest.raises(InputError, match=message) as refusal:
        import_table(OFFICES / name)
    assert "分類" not in str(refusal.value)


def test_a_square_use_table_is_named(save, tmp_path):
    cells = [
        ["", "Farm", "Mill", "Households", "Exports", "Total use"],
        ["Farm", 100.0, 300.0, 250.0, 150.0, 800.0],
        ["Mill", 200.0, 100.0, 700.0, 200.0, 1200.0],
        ["Value added", 700.0, 600.0],
        ["Output", 1000.0, 1000.0],
    ]
    with pytest.raises(InputError, match="use table"):
        import_table(save(tmp_path / "a.csv", cells))


def test_a_supply_table_is_named(save, tmp_path):
    cells = [
        ["", "Farm", "Mill", "Domestic output", "Imports", "Total supply"],
        ["Farm", 900.0, 30.0, 930.0, 70.0, 1000.0],
        ["Mill", 20.0, 800.0, 820.0, 280.0, 1100.0],
        ["Total", 920.0, 830.0],
    ]
    with pytest.raises(InputError, match="supply table"):
        import_table(save(tmp_path / "a.csv", cells))


def test_stacked_years_are_chosen_by_an_option():
    path = OFFICES / "years-stacked.xlsx"
    latest, chosen = import_table(path), import_table(path, year=2013)
    assert (latest.year, chosen.year) == (2014, 2013)
    np.testing.assert_array_equal(chosen.table.intermediate, 2 * latest.table.intermediate)
    assert any("--year" in note for note in latest.notes)
    with pytest.raises(InputError, match=r"no table of 2010\. It has 2013, 2014"):
        import_table(path, year=2010)


def test_pounds_are_not_relabelled():
    path = OFFICES / "bare-total-after-block.xlsx"
    with pytest.raises(InputError, match="million pound, which cannot be turned into 百万円"):
        import_table(path, unit="百万円")
    millions, thousands = import_table(path).table, import_table(path, unit="£ thousand").table
    assert thousands.unit == "thousand pound"
    for name, wages in thousands.value_added_kinds.items():
        np.testing.assert_array_equal(wages, 1000 * millions.value_added_kinds[name])


@pytest.mark.parametrize(
    ("name", "sectors", "block", "output", "taxes", "value_added"),
    [
        ("uk-2010-fai.xlsx", 106, 1_027_811, 2_711_180, 56_992, 1_327_923),
        ("netherlands-2006.csv", 6, 273_520, 759_501, 10_299, 358_343),
    ],
)
def test_irregular_codes_and_bare_taxes(name, sectors, block, output, taxes, value_added, shared):
    table = import_table(shared / "data" / "published" / name).table
    sums = table.intermediate, table.output, table.value_added_kinds["product_taxes"]
    assert len(table.sectors) == sectors
    assert [round(x.sum()) for x in sums] == [block, output, taxes]
    assert round(table.gross_value_added.sum()) == value_added


@pytest.mark.parametrize("at", [1, 2, 3])
def test_rows_of_scrap_have_no_column_wherever_they_stand(at, save, tmp_path):
    rows = [
        ["農業", 11, 32, 62, 105],
        ["製造業", 24, 13, 68, 105],
        ["内生部門計", 35, 45, 130, 210],
    ]
    rows[at:at] = [["古紙", -3, 7, -4, 0], ["金属屑", 9, -2, -7, 0]]
    rows += [["雇用者所得", 41, 33], ["営業余剰", 23, 22], ["粗付加価値部門計", 64, 55]]
    cells = [["", "農業", "製造業", "民間消費支出", "生産額"], *rows, ["生産額", 105, 105]]
    table = import_table(save(tmp_path / "a.csv", cells)).table
    assert table.value_added_kinds["scrap"].tolist() == [6, 5]
    assert table.gross_value_added.tolist() == [64, 55]
