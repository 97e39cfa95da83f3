"""The Excel tool, filled in and recalculated by LibreOffice, against ``impact``."""

import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hybrid
from hybrid import InputError

OFFICE = shutil.which("soffice") or shutil.which("libreoffice")
EXCEL_2016 = (
    "ABS COUNT COUNTA FIXED IF INDEX ISNUMBER LEN MATCH MIN MOD N OR SUM SUMPRODUCT SUMSQ TRIM"
)
TABLE = hybrid.read_truth("example:3x4")
TABLE = replace(
    TABLE,
    regions=('=R"1', "大阪府", "R03"),
    unit="百万円",
    value_added_kinds={
        **TABLE.value_added_kinds,
        "surplus": TABLE.output / 9,
        "taxes": TABLE.output / 30,
    },
)
RATES = {
    "margins": {"S03": {"S01": 0.25, "S02": 0.1}, "S04": {"S01": 0.05, "S03": 0.02}},
    "totals": {"jobs": pd.Series(np.arange(12.0) * 900, TABLE.labels).loc[["大阪府"]]},
    "bridge": {"meals": {"S01": 0.4, "S04": 0.6}, "beds": {"S02": 1}},
    "prices": [1.2, 1, 0.9, 1.1],
    "taxes": [
        {"tax": "a", "base": "surplus", "rate": 0.1},
        {"tax": "b", "base": "consumption", "rate": 0.02},
    ],
}
SINGLE = replace(TABLE.regional_tables()["R03"], value_added_kinds={})
SPENT, MADE = [100, -20, 35.5, 7], [5, 60, 0, 1]
TYPED = {
    "full": {
        "spending": SPENT,
        "production": MADE,
        "self_sufficiency": [0.3, None, None, 1],
        "items": [None, 20_000, 3000, 0.9, 40, None, None, None],
        "consumption": [0.55],
        "margin_self_sufficiency": [0.8],
        "production_margins": [1],
    },
    "both": {"spending": SPENT, "production": MADE},
    "made": {"production": MADE},
    "single": {"spending": SPENT, "self_sufficiency": [0.5]},
    "text": {"spending": ["5億"]},
    "share": {"spending": SPENT, "consumption": [65]},
    "heads": {"items": [None, 100]},
    "empty": {},
}


def cells(book, name):
    ((sheet, span),) = book.defined_names[name].destinations
    found = book[sheet][span]
    return [cell for row in found for cell in row] if isinstance(found, tuple) else [found]


def values(book, name):
    return [cell.value for cell in cells(book, name)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tool")
    hybrid.write_tool(TABLE, folder / "tool.xlsx", region="大阪", consumption=0.7, **RATES)
    hybrid.write_tool(SINGLE, folder / "one.xlsx", language="ja")
    return folder


@pytest.fixture(scope="module")
def filled(folder):
    if not OFFICE:
        pytest.skip("LibreOffice is not installed")
    for case, typed in TYPED.items():
        book = openpyxl.load_workbook(folder / ("one.xlsx" if case == "single" else "tool.xlsx"))
        for name, given in typed.items():
            for cell, value in zip(cells(book, name), given, strict=False):
                assert not cell.protection.locked
                cell.value = value
        book.save(folder / f"{case}.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [OFFICE, profile, "--headless", "--convert-to", "xlsx", "--outdir", "done"]
    subprocess.run([*command, *(f"{case}.xlsx" for case in TYPED)], cwd=folder, check=True)
    return lambda case: openpyxl.load_workbook(folder / "done" / f"{case}.xlsx", data_only=True)


def at_home(**columns):
    return pd.DataFrame({"sector": TABLE.sectors, **columns})


def test_every_result_equals_impacts(filled):
    sectors = at_home(amount=SPENT, self_sufficiency=TYPED["full"]["self_sufficiency"])
    items = pd.DataFrame(
        {"item": ["meals", "beds"], "amount": [60, 40], "self_sufficiency": [0.9, None]}
    )
    found = hybrid.impact(
        TABLE,
        pd.concat([sectors, items], ignore_index=True).assign(margin_self_sufficiency=0.8),
        production=at_home(amount=MADE, valuation="purchasers"),
        home="大阪府",
        consumption=0.55,
        **RATES,
    )
    book = filled("full")
    assert values(book, "regions") == [*TABLE.regions]
    for sheet, right in (("Regions", found.regions), ("Sectors", found.sectors.loc["大阪府"])):
        shown = pd.DataFrame([row[1:8] for row in [*book[sheet].values][3:-1]])
        assert_allclose(shown.apply(pd.to_numeric, errors="coerce"), right, rtol=1e-9)
    summary = {row[0]: row[1] for row in book["Summary"].values}
    labels = ["a", "b", "Indirect taxes, as in the table", "Leakage", "Multiplier"]
    right = [*found.taxes["revenue"]["大阪府"], found.leakage, found.multiplier]
    assert_allclose([summary[label] for label in labels], right, rtol=1e-9)
    largest = found.sectors["output"]["大阪府"].abs().sort_values(ascending=False)
    assert [row[6] for row in [*book["Ranks"].values][2:]] == [*largest.index]


@pytest.mark.parametrize("case", ["both", "made"])
def test_margins_in_production_follow_impacts_rule(filled, case):
    amounts = {kind: at_home(amount=given, part="") for kind, given in TYPED[case].items()}
    found = hybrid.impact(TABLE, **amounts, home="大阪府", consumption=0.7, **RATES)
    assert_allclose(values(filled(case), "output"), found.regions["output"], rtol=1e-9)


def test_a_single_table_with_no_wages(filled):
    found = hybrid.impact(SINGLE, at_home(amount=SPENT, self_sufficiency=[0.5, None, None, None]))
    assert_allclose(values(filled("single"), "output"), found.regions["output"], rtol=1e-9)


@pytest.mark.parametrize(
    ("case", "message"),
    [("text", "a plain number"), ("share", "0% to 100%"), ("heads", "both heads")],
)
def test_wrong_input_gets_a_message_and_no_result(filled, case, message):
    book = filled(case)
    assert message in str([*book["Input"].values])
    assert "Some input is wrong" in book["Summary"]["A2"].value
    assert not any(values(book, "output"))
    assert not any(cell.data_type == "e" for sheet in book for row in sheet for cell in row)


def test_it_opens_with_the_values_that_recalculation_gives(folder, filled):
    stored, again = openpyxl.load_workbook(folder / "tool.xlsx", data_only=True), filled("empty")
    for sheet in stored:
        for cell in (cell for row in sheet for cell in row):
            right = again[sheet.title][cell.coordinate].value
            assert cell.value == pytest.approx(right), (sheet.title, cell.coordinate)


def test_it_needs_only_excel_2016_and_labels_stay_text(folder):
    book = openpyxl.load_workbook(folder / "tool.xlsx")
    formulas = [c.value for sheet in book for row in sheet for c in row if c.data_type == "f"]
    used = re.findall(r"([\w.]+)\(", re.sub(r'"[^"]*"', "", " ".join(formulas)))
    assert {*used} <= {*EXCEL_2016.split()}
    assert max(map(len, re.findall(r'"([^"]*)"', " ".join(formulas)))) <= 255
    assert cells(book, "regions")[0].data_type == "s"


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("a.xlsx", {}, "Give --region"),
        ("a.xlsx", {"region": "R3"}, "Did you mean 'R03'"),
        ("a.xlsx", {"region": "R03", "consumption": 65}, "at most 1"),
        ("a.csv", {"region": "R03"}, "end in .xlsx"),
    ],
)
def test_a_mistake_is_named(tmp_path, name, arguments, message):
    with pytest.raises(InputError, match=message):
        hybrid.write_tool(TABLE, tmp_path / name, **arguments)
    assert not any(tmp_path.iterdir())
