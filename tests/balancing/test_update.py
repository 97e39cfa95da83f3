from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hybrid
from hybrid import InputError
from hybrid.tables.case import in_sectors
from hybrid.tables.table import ACCOUNTS


@pytest.fixture(scope="module")
def tables():
    return list(hybrid.read_case("example:3x5").tables.values())


def reversed_order(table):
    accounts = {name: getattr(table, name)[::-1] for name in ACCOUNTS}
    flows = table.intermediate[::-1, ::-1]
    return hybrid.Table(sectors=table.sectors[::-1], intermediate=flows, **accounts)


def assert_adds_up(table):
    assert_allclose(table.row_imbalance, 0, atol=1e-9 * table.output.max())
    assert_allclose(table.column_imbalance, 0, atol=1e-9 * table.output.max())


def test_a_later_table_and_its_accounts_give_the_same_update(tables, method):
    base, later, _ = tables
    by_table = hybrid.update(base, reversed_order(later), method=method).table
    accounts = pd.DataFrame({name: getattr(later, name) for name in ACCOUNTS}, later.labels)
    by_accounts = hybrid.update(base, accounts[::-1], method=method).table
    assert_allclose(by_table.intermediate, by_accounts.intermediate, rtol=1e-6)
    assert_allclose(by_table.final_demand, later.final_demand, rtol=1e-6)
    assert_adds_up(by_table)
    assert_adds_up(by_accounts)


def test_output_induced_by_projected_demand_leaves_the_coefficients_alone(tables):
    base = tables[0]
    change = base.final_demand * np.linspace(0, 0.3, 5)
    output = base.output + hybrid.induced_output(base, change)
    updated = hybrid.update(base, {"output": output, "final_demand": base.final_demand + change})
    assert_allclose(updated.multipliers, 1, rtol=1e-8)
    assert "kept as in the base year" in updated.notes[0]
    assert "Value added is not given" in updated.notes[1]
    assert_adds_up(updated.table)


def test_rescaled_totals_still_give_a_table_that_adds_up(tables):
    base = tables[0]
    totals = {name: getattr(base, name) for name in ("output", "final_demand", "value_added")}
    totals["value_added"] = 1.1 * base.value_added
    with pytest.raises(hybrid.InfeasibleError, match="rescale"):
        hybrid.update(base, totals)
    table = hybrid.update(base, totals, rescale="rows").table
    assert_allclose(table.value_added, 1.1 * base.value_added, rtol=1e-7)
    assert_adds_up(table)


def test_rounding_in_a_sector_without_intermediate_sales():
    base = hybrid.Table(
        sectors="ab",
        intermediate=[[10, 20], [0, 0]],
        output=[100, 100],
        final_demand=[70, 100],
        value_added=[90, 80],
    )
    totals = {"output": [2e6, 2e6], "final_demand": [1.4e6, 2e6 - 1]}
    assert_adds_up(hybrid.update(base, totals).table)
    with pytest.raises(hybrid.InfeasibleError, match="row 'b'"):
        hybrid.update(base, totals, rounding_gap=0)


def test_an_interregional_table_that_grows_evenly():
    base = hybrid.read_truth("example:3x4")
    totals = {name: 2 * getattr(base, name) for name in ("output", "exports", "imports")}
    table = hybrid.update(base, totals | {"value_added": 2 * base.value_added}).table
    assert_allclose(table.intermediate, 2 * base.intermediate, rtol=1e-8)
    assert_allclose(table.final_demand, 2 * base.final_demand, rtol=1e-7)
    for name, kind in base.final_demand_kinds.items():
        assert_allclose(table.final_demand_kinds[name], 2 * kind, rtol=1e-7)


def test_other_years_pass_through_both_tables(tables, method):
    base, later, _ = tables
    cell = base.sectors[0], base.sectors[1]
    updated = hybrid.update(base, later, method=method, known={cell: 0})
    years = {"base_year": 2005, "later_year": 2010}
    for year, table in ((2005, base), (2010, updated.table)):
        expected = hybrid.input_coefficients(table)
        assert_allclose(updated.coefficients_in(year, **years), expected, atol=1e-14)
    if method == "ras":
        assert updated.coefficients_in(2020, **years).loc[cell] == 0
    with pytest.raises(InputError, match="two different"):
        updated.coefficients_in(2000, base_year=2005, later_year=2005)


@pytest.mark.parametrize(
    ("totals", "message"),
    [
        ({"final_demand": np.ones(5)}, "no 'output'"),
        ({"output": np.ones(5), "final demand": np.ones(5)}, "Did you mean 'final_demand'"),
        ({"output": -np.ones(5)}, "give 0 or more"),
        (dict.fromkeys(["output", "final_demand", "intermediate_sales"], np.ones(5)), "only one"),
        ([1, 2], "must be a later table"),
    ],
)
def test_bad_totals_are_explained(tables, totals, message):
    with pytest.raises(InputError, match=message):
        hybrid.update(tables[0], totals)


def test_accuracy_worked_by_hand():
    truth = hybrid.Table(
        sectors="ab",
        intermediate=[[10, 20], [0, 40]],
        output=[100, 100],
        final_demand=[70, 60],
        value_added=[90, 40],
    )
    guess = replace(truth, intermediate=[[11, 23], [2, 30]])
    accuracy = hybrid.compare(guess, truth, reversed_order(truth)).accuracy.iloc[:, :6]
    assert_allclose(
        accuracy.loc["unchanged"], [114 / 2100, 114e-4 / 4, 0.04, 1600 / 70, 1 / 3, 2 / 3]
    )
    assert_allclose(accuracy.loc["estimate"], [0, 0, 0, 0, 1, 1])
    with pytest.raises(InputError, match="unknown sector 'c'"):
        hybrid.compare(truth, replace(truth, sectors="ac"))


def test_moris_classes_hold_their_lower_edges(tables):
    truth = replace(tables[0], intermediate=np.diag([30.0, 30, 30, 30, 0]))
    guess = replace(truth, intermediate=np.diag([14.9, 15, 33, 45, 7]))
    counts = hybrid.compare(guess, truth).frequencies["unchanged"]
    assert len(counts) == 22
    expected = ["below 0.50", "0.50 to 0.55", "1.10 to 1.15", "1.50 or more"]
    assert counts[counts > 0].to_dict() == dict.fromkeys(expected, 1)


def test_kinds_follow_their_wholes_and_extensions_follow_output():
    base = hybrid.Table(
        sectors="ab",
        intermediate=[[10, 90], [20, 10]],
        output=[100, 200],
        final_demand=[0, 170],
        value_added=[70, 100],
        unit="yen",
        estimated=True,
        final_demand_kinds={"households": [30, 85], "inventories": [-30, 0]},
        value_added_kinds={"wages": [35, 10]},
        extensions={"jobs": [5, 8]},
    )
    totals = {"output": [200, 200], "final_demand": [60, 150], "value_added": [120, 90]}
    updated = hybrid.update(base, totals)
    table = updated.table
    assert (table.unit, table.estimated) == ("yen", True)
    assert_allclose(table.value_added_kinds["wages"], [60, 9])
    assert_allclose(table.final_demand_kinds["households"], [90, 75])
    assert_allclose(table.final_demand_kinds["inventories"], [-30, 0], atol=1e-6)
    assert_allclose(table.extensions["jobs"], [10, 8])
    assert "'wages', 'jobs'" in updated.notes[0]
    later = replace(table, unit="dollar", estimated=False, extensions={"jobs": [1, 2]})
    table = hybrid.update(base, in_sectors(later, ("b", "a"), "later")).table
    assert (table.unit, table.estimated, [*table.extensions["jobs"]]) == ("dollar", True, [1, 2])


def test_index_levels_are_matched_by_name():
    truth = hybrid.read_truth("example:2x2")
    base = replace(truth, regions=("1", "2"), sectors=("1", "2"))  # so that a swap still matches
    totals = pd.DataFrame({"output": base.output * [1, 2, 3, 4]}, base.labels)
    assert_allclose(hybrid.update(base, totals.swaplevel()).table.output, totals["output"])
    start, rows = pd.DataFrame(np.ones((4, 2)), base.labels), pd.Series([1, 2, 3, 4.0], base.labels)
    known = pd.DataFrame({0: [np.nan, 2, np.nan, np.nan]}, base.labels).swaplevel()
    table = hybrid.balance(start, rows.swaplevel(), [5, 5], known=known).table
    assert_allclose(table, np.array([[3, 5], [16, 0], [9, 15], [12, 20]]) / 8)


def test_cells_are_matched_by_the_names_of_their_axes():
    start = pd.DataFrame(np.ones((2, 2))).rename_axis(index="origin", columns="destination")
    cells = pd.DataFrame([[np.nan, 1], [np.nan, np.nan]], start.index, start.columns)
    for known in (cells, cells.T, cells.stack().dropna(), cells.T.stack().dropna()):
        assert_allclose(hybrid.balance(start, [5, 5], [6, 4], known=known).table, [[4, 1], [2, 3]])


@pytest.mark.parametrize(
    "options",
    [
        {"tolerance": True},
        {"rounding_gap": False},
        {"max_iterations": np.True_},
        {"row_errors": True},
        {"known": {("S01", "S01"): True}},
        {"known": np.eye(5, dtype=bool)},
        {"groups": [([("S01", "S01")], True)]},
    ],
)
def test_no_boolean_passes_for_a_number(tables, options):
    with pytest.raises(InputError, match=r"(?i)true|false"):
        hybrid.update(tables[0], {"output": tables[0].output}, **options)


@pytest.mark.parametrize("year", [2010, 2015])
def test_ras_beats_unchanged_coefficients_for_japan(shared, year):
    base, later = (
        hybrid.import_table(shared / "data" / "national" / f"japan-{y}.csv").table
        for y in (2005, year)
    )
    found = hybrid.compare(base, later, {"ras": hybrid.update(base, later)})
    assert found.accuracy.loc["ras", "stpe"] < found.accuracy.loc["unchanged", "stpe"]
    assert np.isfinite(found.stability.to_numpy()).all()


def test_a_conflict_names_the_trade_that_was_kept(tables):
    base, later, _ = tables
    totals = {name: getattr(later, name) for name in ("output", "final_demand", "value_added")}
    with pytest.raises(hybrid.InfeasibleError, match="kept as in the base year: 'exports'"):
        hybrid.update(base, totals)
