"""The effects of a project, against figures worked by hand and against a model run in loops."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hybrid
from hybrid import InputError, Table, analyse, impact

SHOCK = {("R02", "S01"): 100}


@pytest.fixture
def island():
    """Half of all use is brought in, so a unit of output buys 0.2 at home and L is 1.25."""
    return Table(
        sectors=["all"],
        intermediate=[[40]],
        final_demand=[120],
        exports=[20],
        imports=[50],
        inflows=[30],
        value_added=[60],
        output=[100],
        final_demand_kinds={"households": [70]},
        value_added_kinds={"wages": [40]},
        extensions={"jobs": [5]},
        unit="百万円",
    )


@pytest.fixture(scope="module")
def table():
    return hybrid.read_truth("example:3x4")


def in_loops(table, spending, rate, times):
    """Each purchase followed to its suppliers, with no inverse."""
    n, k = len(table.regions), len(table.sectors)
    cells, final = table.intermediate.reshape(n, k, n, k), table.final_demand.reshape(n, k, n)
    output, imports = table.output.reshape(n, k), table.imports.reshape(n, k)
    wages = table.value_added_kinds["wages"].reshape(n, k) / output
    basket = table.final_demand_kinds["households"].reshape(n, k, n).sum(axis=0)
    kept = np.ones((n, k, n))
    for r, i in np.ndindex(n, k):
        kept[r, i, r] -= imports[r, i] / (cells[r, i, r].sum() + final[r, i, r])

    def supplied(spent):
        demand = np.zeros((n, k))
        for o, i, d in np.ndindex(n, k, n):
            demand[o, i] += spent[d, i] * final[o, i, d] / final[:, i, d].sum() * kept[o, i, d]
        return demand

    def made(demand):
        total = demand
        for _ in range(80):
            total = demand + (cells * kept[..., None] * (total / output)).sum(axis=(2, 3))
        return total

    direct = supplied(spending)
    first = last = made(direct)
    induced = 0 * first
    for _ in range(times):
        last = made(supplied((basket / basket.sum(axis=0) * rate * (wages * last).sum(axis=1)).T))
        induced = induced + last
    return np.column_stack([direct.ravel(), (first - direct).ravel(), induced.ravel()])


def test_one_sector_by_hand(island):
    found = impact(island, {"all": 80}, consumption=0.5, region="Isle")
    induced = 50 * 0.4 * 0.5 * 0.5 * 1.25
    output = 50 + induced
    expected = [40, 10, induced, output, 0.6 * output, 0.4 * output, 0.05 * output]
    assert_allclose(found.regions.loc["Isle"], expected)
    assert_allclose(found.effects["wages"], [16, 4, 0.4 * induced])
    assert (found.leakage, found.unit) == (40, "百万円")
    every = impact(island, production={"all": 40}, consumption=0.5, rounds="all")
    assert every.total["output"] == pytest.approx(50 / (1 - 0.125))
    assert every.leakage == 0


@pytest.mark.parametrize(("rounds", "times"), [(2, 1), ("all", 40)])
@pytest.mark.parametrize("seed", range(3))
def test_it_equals_the_purchases_followed_one_by_one(table, rounds, times, seed):
    rng = np.random.default_rng(seed)
    spending, rates = rng.normal(50, 60, (3, 4)), rng.uniform(0.3, 0.9, 3)
    shuffled = pd.Series(spending.ravel(), table.labels).sample(frac=1, random_state=seed)
    consumption = dict(zip(table.regions[::-1], rates[::-1], strict=True))
    found = impact(table, shuffled.swaplevel(), consumption=consumption, rounds=rounds)
    assert_allclose(found.sectors.iloc[:, :3], in_loops(table, spending, rates, times))
    assert_allclose(found.regions, found.sectors.groupby("region").sum())
    assert_allclose(found.effects.groupby(["region", "sector"]).sum(), found.sectors.iloc[:, 3:])


def test_all_final_demand_and_exports_give_back_the_tables_output(table):
    spending = table.final_demand.reshape(3, 4, 3).sum(axis=0).T.ravel()
    found = impact(table, spending, production=table.exports)
    assert_allclose(found.sectors["output"], table.output)
    assert_allclose(found.sectors["value_added"], table.value_added)
    assert not found.sectors["induced"].any()


def test_a_regions_own_effect_is_a_little_above_what_its_own_table_gives():
    linked = hybrid.estimate(hybrid.read_case("example:3x4")).table
    alone = impact(linked.regional_tables()["R02"], {"S01": 100}).regions.iloc[0]
    joined = impact(linked, SHOCK).regions.loc["R02"]
    assert joined["direct"] == pytest.approx(alone["direct"])
    assert alone["output"] < joined["output"] < 1.1 * alone["output"]


@pytest.mark.parametrize("cells", [[0, 0, 0], [5, -5, 0], [-1, 9, 2]])
def test_a_good_without_a_usable_final_demand_is_bought_as_the_whole_region_buys(table, cells):
    final = table.final_demand.copy()
    final[::4, 1] = cells
    changed = replace(table, final_demand=final, imports=0 * table.imports)
    flows = changed.flows[0, :, 1]
    assert_allclose(impact(changed, SHOCK).regions["direct"], 100 * flows / flows.sum())


def test_margins_go_to_their_sectors(table):
    found = impact(table, SHOCK, margins={"S03": {"S01": 0.25}, "S04": {"S01": 0.05, "S02": 0.5}})
    split = {("R02", "S01"): 70, ("R02", "S03"): 25, ("R02", "S04"): 5}
    assert_allclose(found.sectors, impact(table, split).sectors)


def test_accounts_by_unit_or_as_totals_and_for_some_regions_only(table):
    rates = pd.Series([1.0, 2, 3, 4], table.sectors)
    jobs = pd.Series(np.tile(rates, 3) * table.output, table.labels)
    totals = {"a": jobs, "b": jobs.groupby("sector").sum(), "c": jobs.loc[["R02"]]}
    found = impact(table, SHOCK, per_output={"jobs": rates[::-1]}, totals=totals)
    expected = found.sectors["output"] * np.tile(rates, 3)
    for name in ("jobs", "a", "b"):
        assert_allclose(found.sectors[name], expected)
    assert_allclose(found.regions["c"], [np.nan, expected["R02"].sum(), np.nan])
    assert np.isnan(found.total["c"])
    assert "no figures of 'c' for 'R01', 'R03'" in " ".join(found.notes)


def test_missing_wages_are_blank_and_can_be_given(island):
    bare = replace(island, value_added_kinds={}, final_demand_kinds={})
    assert np.isnan(impact(bare, {"all": 80}).total["wages"])
    with pytest.raises(InputError, match="need wages"):
        impact(bare, {"all": 80}, consumption=0.5)
    found = impact(bare, {"all": 80}, consumption=0.5, totals={"Wages": {"all": 40}})
    assert_allclose(found.regions, impact(island, {"all": 80}, consumption=0.5).regions)
    assert "no households' consumption" in found.notes[0]


def test_doubtful_amounts_are_noted(island, table):
    assert "table's unit" in impact(island, {"all": 8e7}).notes[0]
    idle = replace(table, output=np.where(np.arange(12) == 4, 0, table.output), estimated=["R03"])
    notes = impact(idle, production=SHOCK).notes
    assert "no output of 'R02 / S01'" in notes[0]
    assert "'R03' were estimated" in notes[1]


def test_effects_that_run_against_the_demand_are_noted(table):
    cells = table.intermediate.copy()
    cells[5, 4] = -0.5 * table.output[4]
    for size in (100, -100):
        notes = impact(replace(table, intermediate=cells), production={("R02", "S01"): size}).notes
        assert notes[0].startswith("The effects on 'R02 / S02'")
    assert impact(table, production=SHOCK | {("R01", "S01"): -100}).notes == ()


def test_goods_that_a_region_passes_on_do_not_lower_its_effect():
    """The port uses 20 and takes in 100, so it supplies -80 to itself. Its own table says 1."""
    table = hybrid.InterregionalTable(
        regions=["port", "land"],
        sectors=["all"],
        intermediate=[[-40, 0], [50, 0]],
        final_demand=[[-40, 130], [50, 50]],
        exports=[0, 0],
        imports=[0, 0],
        value_added=[40, 150],
        output=[50, 150],
    )
    found = impact(table, {("port", "all"): 3}, production={("port", "all"): 1})
    assert_allclose(found.regions[["direct", "indirect"]], [[1, 0], [3, 0.2]])
    assert "inflows of 'port'" in " ".join(found.assumptions)
    assert impact(table.regional_tables()["port"], production=[1]).total["output"] == 1
    as_it_stands = analyse(table)
    assert as_it_stands.sectors["own_region"]["port", "all"] == pytest.approx(1 / 1.8)
    assert "More of 'port / all' comes in than is used" in " ".join(as_it_stands.notes)


def test_rounds_that_never_end_are_refused(island):
    generous = replace(island, value_added_kinds={"wages": [200]})
    with pytest.raises(InputError, match="never end"):
        impact(generous, {"all": 1}, consumption=0.9, rounds="all")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"spending": None}, "Give --spending"),
        ({"spending": {"S01": 1}}, r"by \(region, sector\)"),
        ({"spending": {("R02", "S1"): 1}}, "Did you mean 'R02 / S01'"),
        ({"consumption": 65}, "0.65 for 65%"),
        ({"consumption": float("nan")}, "from 0 to 1"),
        ({"consumption": True}, "such as 0.65"),
        ({"consumption": {"R01": 0.6}}, "nothing is given for the region 'R02'"),
        ({"draws": 50}, "needs the result of an estimate"),
        ({"draws": 5}, "at least 20"),
        ({"seed": True}, "whole number"),
        ({"rounds": 3}, "2 or 'all'"),
        ({"margins": {"S03": {"S01": 25}}}, "rates of 'S01'"),
        ({"margins": {"S03": {"S03": -0.5}}}, "rates of 'S03'"),
        ({"per_output": {"jobs": {"S01": 1}}}, "nothing is given for the sector 'S02'"),
        ({"per_output": {"direct": np.ones(12)}}, "cannot be called 'direct'"),
        ({"per_output": {"a": np.ones(12)}, "totals": {"A": np.ones(12)}}, "given twice"),
        ({"per_output": {"wages": np.full(12, 30)}}, "exceed the table's output"),
        ({"totals": pd.Series([1, 2])}, "must map each name"),
    ],
)
def test_a_mistake_is_named(table, arguments, message):
    with pytest.raises(InputError, match=message):
        impact(table, **{"spending": SHOCK} | arguments)


def test_multipliers_are_the_effects_of_one_unit_of_production(table):
    found = analyse(table, domestic=True, consumption=0.7)
    for label, line in found.sectors.iloc[::5].iterrows():
        one = impact(table, production={label: 1}, consumption=0.7, rounds="all")
        stages = one.effects.groupby("effect").sum()
        first = stages.loc["direct"] + stages.loc["indirect"]
        for end, total in (("", first), ("_ii", one.total)):
            assert line[f"output_multiplier{end}"] == pytest.approx(total["output"])
            for name in ("value_added", "wages"):
                assert line[f"{name}_effect{end}"] == pytest.approx(total[name])
                ratio = total[name] / stages.at["direct", name]
                assert line[f"{name}_multiplier{end}"] == pytest.approx(ratio)
        assert line["own_region"] == pytest.approx(one.regions.loc[label[0]].iloc[:2].sum())
        assert line["local_share"] == pytest.approx(impact(table, {label: 1}).sectors.direct[label])


def test_linkages_totals_and_the_note_on_imports(table):
    inverse = np.linalg.inv(np.eye(12) - table.intermediate / table.output)
    found = analyse(table, change=SHOCK)
    assert_allclose(found.sectors["backward_linkage"], 12 * inverse.sum(axis=0) / inverse.sum())
    assert_allclose(found.sectors["forward_linkage"], 12 * inverse.sum(axis=1) / inverse.sum())
    assert_allclose(found.sectors["value_added_effect"], 1)  # nothing leaks
    assert_allclose(found.regions["induced_output"], 100 * inverse[:, 4].reshape(3, 4).sum(axis=1))
    assert_allclose(found.regions["output"], table.output.reshape(3, 4).sum(axis=1))
    assert "counted as made at home" in found.notes[0]
    assert analyse(table, domestic=True).notes == ()
    assert analyse(replace(table, imports=0 * table.imports)).notes == ()


def test_an_estimates_range_is_seeded_and_mostly_holds_the_truth():
    result, truth = (
        hybrid.estimate(hybrid.read_case("example:9x4")),
        hybrid.read_truth("example:9x4"),
    )
    inside = []
    for region in truth.regions[::3]:
        spending = {(region, sector): 100 for sector in truth.sectors}
        found = impact(result, spending, draws=40).regions
        assert (found["output_low"] < found["output"]).all()
        assert (found["output_high"] < 3 * found["output"]).all()
        true = impact(truth, spending).regions["output"]
        inside += true.between(found["output_low"], found["output_high"]).tolist()
    assert np.mean(inside) > 0.75
    again, other, none = (
        impact(result, spending, draws=draws, seed=seed).regions
        for draws, seed in ((40, 1), (40, 2), (0, 1))
    )
    assert again.equals(found) and not other.equals(found)
    assert none.equals(found.iloc[:, :-2])


def test_a_frame_s_own_unit_is_not_passed_over_in_silence(table):
    region, sector = table.labels[0]
    frame = pd.DataFrame({"地域": [region], "部門": [sector], "金額（億円）": [1]})
    assert "'金額（億円）' were taken to be in the table's unit" in impact(table, frame).notes[0]
    assert "headed" not in " ".join(impact(replace(table, unit="億円"), frame).notes)


def test_a_single_table_takes_amounts_under_its_own_region_s_name(island):
    (sector,) = island.sectors
    named = impact(island, {("Sado", sector): 10}, region="Sado")
    assert named.total.equals(impact(island, {sector: 10}).total)
    with pytest.raises(InputError, match="Oki"):
        impact(island, {("Oki", sector): 10}, region="Sado")
