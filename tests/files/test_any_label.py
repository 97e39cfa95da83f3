"""Whatever label was stored comes back, in every format of our own."""

import unicodedata
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import hybrid
from hybrid.grids import limits
from hybrid.tables.table import PARTS

TRAPS = [
    *("#N/A", "#REF!", "readme", "License", "はじめに", "S_02", "S02", "s 02", "Ｓ０２", "Total"),
    *(
        "total",
        "合計",
        "計",
        "sum",
        "Subtotal",
        "note",
        "備考",
        "Source",
        "注",
        "※",
        "* x",
        "of which",
    ),
    *("sector", "region", "origin", "value", "output", "exports", "final_demand", "value_added"),
    *(
        "生産額",
        "Output",
        "unit: yen",
        "value_added: wages",
        "final_demand: x",
        "百万円",
        "%",
        "x",
        "-",
    ),
    *("1", "01", "1.0", "1e3", "1,234", "2020", "NA", "nan", "TRUE", "=1+1", "'=1", "@a", "a,b"),
    *("a;b", 'a"b', "a\tb", "a\nb", "a / b", "a/b", "CON", ".a", "~$a", "a.csv", "_x000D_", "all"),
]
TEXT = st.text(st.characters(exclude_categories=["Cc", "Cs", "Cn"]), min_size=1, max_size=6)
LABEL = st.sampled_from(TRAPS) | TEXT.map(lambda text: unicodedata.normalize("NFC", text.strip()))
SECTORS = st.lists(LABEL.filter(bool), min_size=4, max_size=4, unique=True)
REGIONS = st.lists(LABEL.filter(bool), min_size=3, max_size=3, unique_by=str.casefold).map(sorted)
CASE, RESULT = hybrid.read_case("example:3x4"), hybrid.estimate(hybrid.read_case("example:3x4"))
ARRAYS = ("intermediate", "final_demand", "exports", "imports", "value_added", "output")


def every_trap(test):
    """Each trap once as a sector and once as a region, beside the labels drawn at random."""
    for start in range(0, len(TRAPS), 3):
        some = (TRAPS + TRAPS)[start : start + 4]
        regions = {label.casefold(): label for label in [*some[:3], "R1", "R2"]}
        test = example(sorted([*regions.values()][:3]), some)(test)
    return settings(max_examples=12)(given(REGIONS, SECTORS)(test))


@pytest.fixture(autouse=True)
def _quiet():
    with warnings.catch_warnings(action="ignore", category=hybrid.InputNote):
        yield


def assert_same_table(found, table, rtol=0.0):
    assert tuple(found.labels) == tuple(table.labels)
    for name in ARRAYS:
        np.testing.assert_allclose(getattr(found, name), getattr(table, name), rtol=rtol)
    for part in PARTS:
        assert list(getattr(found, part)) == list(getattr(table, part))
        for name, values in getattr(table, part).items():
            np.testing.assert_allclose(getattr(found, part)[name], values, rtol=rtol)


def relabelled(regions, sectors):
    return replace(RESULT.table, regions=regions, sectors=sectors)


@every_trap
def test_in_a_case(tmp_path_factory, regions, sectors):
    tables = [replace(table, sectors=sectors) for table in CASE.tables.values()]
    known = np.full(CASE.survey.shape, np.nan)
    known[:, 0, 1:] = 5.0
    arrays = {"survey": CASE.survey, "known": known, "locations": CASE.locations}
    arrays |= {"distances": 9 - 9 * np.eye(3), "national": np.arange(8.0).reshape(4, 2)}
    survey = hybrid.Survey(name=regions[0], flows=CASE.survey, goods=sectors, covers=np.eye(4) > 0)
    table = relabelled(regions, sectors)
    case = hybrid.Case(
        dict(zip(regions, tables, strict=True)), surveys=[survey], earlier=table, **arrays
    )
    hybrid.write_case(case, folder := tmp_path_factory.mktemp("case"), truth=table)
    found = hybrid.read_case(folder)
    assert (found.regions, found.sectors) == (case.regions, case.sectors)
    for region in regions:
        assert_same_table(found.tables[region], case.tables[region])
    for name, values in arrays.items():
        np.testing.assert_array_equal(getattr(found, name), values, err_msg=name)
    assert [(one.name, one.goods) for one in found.surveys] == [(survey.name, tuple(sectors))]
    np.testing.assert_array_equal(found.surveys[0].flows, survey.flows)
    assert_same_table(found.earlier, table)
    assert_same_table(hybrid.read_truth(folder), table)


@every_trap
def test_in_a_result_and_in_workbooks(tmp_path_factory, regions, sectors):
    folder, table = tmp_path_factory.mktemp("result"), relabelled(regions, sectors)
    details = {"some": pd.DataFrame({"sector": sectors})}
    hybrid.write_result(replace(RESULT, table=table, details=details), folder / "result")
    found = hybrid.read_result(folder / "result")
    assert_same_table(found.table, table)
    assert found.details["some"]["sector"].tolist() == sectors
    hybrid.write_workbook(table, folder / "all.xlsx", language=("en", "ja")[len(sectors[0]) % 2])
    assert_same_table(hybrid.read_interregional(folder / "all.xlsx"), table, rtol=1e-15)
    one = table.regional_tables()[regions[0]]
    hybrid.write_table(one, folder / "one.xlsx")
    assert_same_table(hybrid.read_table(folder / "one.xlsx"), one, rtol=1e-15)


@every_trap
def test_in_an_impact(tmp_path_factory, regions, sectors):
    rates = dict(zip(regions, (0.5, 0.6, 0.7), strict=True))
    spending = {(regions[1], sectors[2]): 100}
    impact = hybrid.impact(relabelled(regions, sectors), spending, consumption=rates, rounds="all")
    folder, language = tmp_path_factory.mktemp("impact"), ("en", "ja")[len(sectors[0]) % 2]
    for path in (folder / "effects", folder / "effects.xlsx"):
        hybrid.write(impact, path, language=language)
        found = hybrid.read_impact(path)
        for name in ("regions", "sectors", "effects", "demand"):
            pd.testing.assert_frame_equal(getattr(found, name), getattr(impact, name), rtol=1e-14)
        assert (found.unit, found.consumption, found.rounds) == (impact.unit, rates, "all")
        assert len(found.assumptions) == len(impact.assumptions)
    assert hybrid.read_impact(folder / "effects").summary() == impact.summary()


@pytest.mark.parametrize("sectors", [["a", " a"], ["ガ", "カ\u3099"], ["a", " "]])
def test_labels_that_a_file_cannot_keep_apart_are_refused_before_writing(sectors, tmp_path):
    table = relabelled(RESULT.table.regions, [*sectors, "y", "z"])
    one = table.regional_tables()["R01"]
    for write, given_table, name in (
        (hybrid.write_table, table, "all"),
        (hybrid.write_table, one, "one.csv"),
        (hybrid.write_workbook, table, "all.xlsx"),
    ):
        with pytest.raises(hybrid.InputError, match=r"rename one|give it a name"):
            write(given_table, tmp_path / name)
    assert not [*tmp_path.iterdir()]


def test_a_spreadsheet_s_error_as_a_sector_is_pointed_out(tmp_path):
    table = replace(CASE.tables["R01"], sectors=["a", "#REF!", "c", "d"])
    hybrid.write_table(table, tmp_path / "t.csv")
    with pytest.warns(hybrid.InputNote, match="'#REF!' looks like a spreadsheet's error"):
        assert hybrid.read_table(tmp_path / "t.csv").sectors == table.sectors


def test_a_workbook_is_read_back_if_its_table_s_sheet_is_within_the_limits(tmp_path, monkeypatch):
    table = hybrid.read_truth("example:4x10")
    monkeypatch.setattr(limits, "SHEET_CELLS", limits.Limit(47 * 52, "cells"))
    # About a third of the whole workbook, as 2 GB is at 5,076 rows.
    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.Limit(160_000, "bytes"))
    hybrid.write_workbook(table, tmp_path / "a.xlsx")
    assert_same_table(hybrid.read_interregional(tmp_path / "a.xlsx"), table, rtol=1e-15)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.Limit(80_000, "bytes"))
    with pytest.raises(hybrid.InputError, match="too large"):
        hybrid.read_interregional(tmp_path / "a.xlsx")
    monkeypatch.setattr(limits, "SHEET_CELLS", limits.Limit(47 * 52 - 1, "cells"))
    with pytest.raises(hybrid.InputError, match="too large"):
        hybrid.write_workbook(table, tmp_path / "b.xlsx")
