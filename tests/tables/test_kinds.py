"""A table keeps its unit, its kinds and its extensions through every step."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import hybrid
from hybrid.tables.table import PARTS


@pytest.fixture(scope="module")
def case():
    plain = hybrid.read_case("example:4x3")
    tables = {
        region: replace(
            table,
            unit="百万円",
            final_demand_kinds={**table.final_demand_kinds, "=在庫: 純増": -0.1 * table.output},
            extensions={"CO2 [t]": table.output**0.5},
            estimated=region == "R02",
        )
        for region, table in plain.tables.items()
    }
    return replace(plain, tables=tables, assumptions=["The years differ."])


def assert_same_parts(found, expected):
    assert (found.unit, found.estimated) == (expected.unit, expected.estimated)
    for field in PARTS:
        assert list(getattr(found, field)) == list(getattr(expected, field)) != []
        for name, values in getattr(expected, field).items():
            np.testing.assert_allclose(getattr(found, field)[name], values, rtol=1e-12)


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_a_file_keeps_them_after_the_columns_that_it_always_had(case, tmp_path, name):
    table = case.tables["R02"]
    hybrid.write_table(table, tmp_path / name)
    assert_same_parts(hybrid.read_table(tmp_path / name), table)
    read = pd.read_csv if name == "t.csv" else partial(pd.read_excel, engine="openpyxl")
    frame = read(tmp_path / name, index_col=0)
    assert list(frame.index[:5]) == [*table.sectors, "value_added", "output"]
    np.testing.assert_allclose(frame["final_demand"].iloc[:3], table.final_demand)


def test_an_estimate_and_its_folder_give_each_region_its_own_back(case, tmp_path):
    hybrid.write_case(case, tmp_path / "case")
    result = hybrid.estimate(hybrid.read_case(tmp_path / "case"))
    hybrid.write_result(result, tmp_path / "result")
    table = hybrid.read_result(tmp_path / "result").table
    assert_same_parts(table, result.table)
    assert (table.estimated, table.assumptions[0]) == (("R02",), "The years differ.")
    for region, own in table.regional_tables().items():
        assert_same_parts(own, case.tables[region])


def test_merging_before_or_after_the_estimate_gives_the_same_kinds(case):
    mappings = {"sectors": {"S01": "S03"}, "regions": {"R02": "R04"}}
    after = hybrid.aggregate(hybrid.estimate(case).table, **mappings)
    for region, before in hybrid.aggregate(case, **mappings).tables.items():
        assert_same_parts(after.regional_tables()[region], before)
    assert after.estimated == ("R04",)


def test_a_cut_of_a_table_keeps_what_each_region_buys(case):
    cut, _ = hybrid.split(hybrid.estimate(case).table, regions=["R02", "R03"])
    for region, table in cut.tables.items():
        assert_same_parts(table, case.tables[region])


def test_kinds_that_cancel_out_are_still_drawn_from_somewhere(case):
    first = case.tables["R01"]
    moved = np.array([first.final_demand[0], 0, 0])
    first = replace(first, final_demand=first.final_demand - moved, exports=first.exports + moved)
    found = hybrid.estimate(replace(case, tables={**case.tables, "R01": first}), "link").table
    assert_same_parts(found.regional_tables()["R01"], first)


def test_a_kind_that_one_region_lacks_is_not_taken_as_nothing(case):
    lacking = replace(case.tables["R03"], value_added_kinds={})
    table = hybrid.estimate(replace(case, tables={**case.tables, "R03": lacking})).table
    assert table.value_added_kinds == {}


def test_tables_in_different_units_make_no_case(case):
    other = replace(case.tables["R03"], unit="億円")
    with pytest.raises(hybrid.InputError, match=r"different units.*R03: 億円"):
        replace(case, tables={**case.tables, "R03": other})


def test_wages_are_wages_in_any_letter_case(case):
    table = case.tables["R01"]
    assert list(replace(table, value_added_kinds={"Wages": table.output}).value_added_kinds) == [
        "wages"
    ]
