from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import hybrid
from hybrid import InputError, InputNote, Table, regionalise
from hybrid.regions.two_way import TWO_WAY_RULES
from hybrid.tables.case import in_sectors
from hybrid.text.notes import worded

NATION = Table(
    sectors=["farm", "mill", "shop"],
    intermediate=[[20, 60, 20], [40, 80, 80], [20, 60, 100]],
    final_demand=[120, 160, 220],
    exports=[20, 120, 10],
    imports=[40, 80, 10],
    value_added=[120, 200, 200],
    output=[200, 400, 400],
    final_demand_kinds={"households": [100, 60, 200]},
    value_added_kinds={"wages": [30, 120, 140]},
    extensions={"jobs": [50, 40, 110]},
)
JOBS = pd.DataFrame(
    [[30, 4, 22], [15, 12, 33], [5, 24, 55]], ["Hill", "Plain", "Town"], NATION.sectors, float
)


def outputs(activity, nation=NATION, **options):
    case = regionalise(nation, activity, **options)
    return pd.DataFrame(case.stack("output"), case.regions, case.sectors)


def assert_adds_up(case, nation):
    for name in ("intermediate", "final_demand", "exports", "imports", "value_added", "output"):
        assert_allclose(
            case.stack(name).sum(axis=0), getattr(nation, name), atol=1e-6, err_msg=name
        )
    assert_allclose([case.stack("row_imbalance"), case.stack("column_imbalance")], 0, atol=1e-6)
    result = hybrid.estimate(case)
    assert result.negative_cells == 0
    for region, table in result.table.regional_tables().items():
        for name in ("outflows", "inflows"):
            assert_allclose(getattr(table, name), getattr(case.tables[region], name), atol=1e-6)


def test_a_region_worked_by_hand():
    # Hill has 0.6, 0.1 and 0.2 of the sectors, so 132 of the 520 of value added.
    use = np.array([22, 48, 38]) + np.array([120, 160, 220]) * 132 / 520
    supply = np.array([108, 28, 78])
    home_use = use * (1 - np.array([40 / 220, 80 / 360, 10 / 400]))
    net = np.maximum(home_use - supply, 0)
    quotients = np.array([0.6, 0.1, 0.2]) / 0.28
    scale = np.log2(1.28) ** 0.3
    mill = 24 * (1 - scale * quotients[1] / quotients[0]) + 8 * (1 - scale * quotients[1])
    mill += 16 * (1 - scale * quotients[1] / quotients[2]) + (use[1] - 48) * (
        1 - scale * quotients[1]
    )

    def hill(method):
        return regionalise(NATION, JOBS, method=method).tables["Hill"]

    assert_allclose(hill("balance").inflows, net)
    assert_allclose(hill("balance").outflows, np.maximum(supply - home_use, 0))
    both_ways = np.array([20 / 200, 80 / 360, 10 / 400]) * np.minimum(supply, home_use)
    assert_allclose(hill("charm").inflows, net + both_ways)
    assert_allclose(hill("slq").inflows, np.maximum(home_use * (1 - quotients.clip(max=1)), net))
    assert_allclose(hill("flq").inflows[1], mill * 280 / 360)
    assert_allclose(hill("blend").extensions["jobs"], JOBS.loc["Hill"])
    assert_allclose(hill("blend").value_added_kinds["wages"], [18, 12, 28])
    assert_allclose(hill("blend").final_demand_kinds["households"][0], 100 * 132 / 520)


@pytest.mark.parametrize("method", TWO_WAY_RULES)
@settings(max_examples=8)
@given(seed=st.integers(0, 10_000), count=st.integers(2, 5))
def test_any_activity_gives_regions_that_add_up_and_can_be_estimated(method, seed, count):
    rng = np.random.default_rng(seed)
    values = rng.lognormal(0, 2, (count, 3)) * (rng.random((count, 3)) > [0.3, 0.3, 0])
    case = regionalise(
        NATION, pd.DataFrame(values, [*"abcde"][:count], NATION.sectors), method=method
    )
    assert case.estimated == case.regions
    assert_adds_up(case, NATION)


@pytest.mark.parametrize("method", ["blend", "balance"])
@pytest.mark.parametrize("count", [1, 3, 5])
def test_published_tables_are_kept_and_the_others_share_what_is_left(exact, method, count):
    true = exact.case
    activity = pd.DataFrame(true.stack("output"), true.regions, true.sectors)
    tables = {region: true.tables[region] for region in true.regions[:count]}
    case = regionalise(exact.nation, activity, tables=tables, method=method)
    assert case.estimated == true.regions[count:]
    for name in ("intermediate", "final_demand", "outflows", "inflows", "imports"):
        assert_array_equal(case.stack(name)[:count], true.stack(name)[:count])
    assert_allclose(case.stack("output"), true.stack("output"))
    assert_adds_up(case, exact.nation)
    assert all(worded(sentence, "ja").endswith("。") for sentence in case.assumptions)


def test_published_tables_that_trade_more_make_the_others_trade_more():
    activity = pd.concat([JOBS, JOBS.set_axis(["A", "B", "C"])])
    hill = regionalise(NATION, activity, method="balance").tables["Hill"]

    def inflows_of_town(more):
        table = replace(hill, outflows=hill.outflows + more, inflows=hill.inflows + more)
        return regionalise(NATION, activity, tables={"Hill": table}).tables["Town"].inflows

    assert (inflows_of_town(10) > inflows_of_town(1) + 1).all()


def test_a_city_out_of_its_prefecture():
    prefecture = replace(NATION, outflows=[10, 50, 5], inflows=[10, 50, 5])
    activity = pd.DataFrame([JOBS.sum(), JOBS.loc["Town"]], ["Prefecture", "City"])
    case = regionalise(prefecture, activity, total="Prefecture", rest="Countryside")
    assert case.regions == ("City", "Countryside")
    assert_allclose(case.tables["City"].output, [20, 240, 200])
    assert_adds_up(case, replace(NATION, exports=[30, 170, 15], imports=[50, 130, 15]))


def test_a_good_that_crosses_no_border_is_used_where_it_is_made():
    nation = replace(NATION, exports=[20, 120, 0], imports=[40, 80, 0])
    case = regionalise(nation, JOBS)
    assert not case.stack("inflows")[:, 2].any()
    assert_adds_up(case, nation)


def test_imports_that_are_exported_again_go_with_the_exports():
    nation = replace(NATION, exports=[420, 120, 10], imports=[440, 80, 10])
    assert_adds_up(regionalise(nation, JOBS), nation)


def test_every_shape_of_activity_reads_alike():
    lines = JOBS.stack().rename_axis(["region", "sector"]).rename("value")
    with_totals = pd.concat([JOBS, JOBS.sum().to_frame("全国").T]).assign(
        合計=lambda f: f.sum(axis=1)
    )
    expected = JOBS / JOBS.sum() * NATION.output
    for activity in (JOBS.iloc[:, ::-1], JOBS.T, lines, lines.reset_index(), with_totals):
        pd.testing.assert_frame_equal(outputs(activity), expected)
    with pytest.warns(InputNote, match="'Japan' only sums"):
        found = outputs(pd.concat([JOBS, JOBS.sum().to_frame("Japan").T]))
    pd.testing.assert_frame_equal(found, expected)
    alike = pd.DataFrame(np.outer([5, 3, 2], [1, 2, 3]), JOBS.index, JOBS.columns)
    assert_allclose(outputs(alike)["farm"], [100, 60, 40])


def test_coarser_and_finer_sectors():
    activity = pd.DataFrame({"crops": [1, 2], "cattle": [2, 0], "other": [1, 3]}, ["a", "b"])
    groups = {"crops": "farm", "cattle": "farm", "mill": "other", "shop": "other"}
    assert_allclose(outputs(activity, groups=groups), [[120, 100, 100], [80, 300, 300]])


def test_withheld_and_absent_activity():
    activity = JOBS.copy()
    activity.loc["Hill", "mill"] = np.nan
    assert_allclose(outputs(activity)["mill"]["Hill"], 400 * 52 / (52 + 60 + 84))
    with_total = pd.concat([activity, JOBS.sum().to_frame("Total").T])
    assert_allclose(outputs(with_total), outputs(JOBS))
    found = outputs(JOBS.assign(shop=0))
    assert_allclose(found["shop"], 400 * (found["farm"] + found["mill"]) / 600)


def test_weights_of_final_demand_and_places():
    activity = pd.concat([JOBS.iloc[:2], JOBS.sum().to_frame("Total").T])
    places = pd.DataFrame({"lon": [5, 1, 0], "lat": [0, 0, 0]}, ["Town", "Plain", "Hill"])
    case = regionalise(
        NATION, activity, locations=places, demand={"Rest": 2, "Hill": 1, "Plain": 1}
    )
    assert_allclose(case.tables["Rest"].final_demand, NATION.final_demand / 2)
    assert_allclose(case.locations, [[0, 0], [0, 1], [0, 5]], atol=1e-12)


@pytest.mark.parametrize(
    ("activity", "options", "message"),
    [
        (JOBS.rename(columns={"mill": "mil"}), {}, "'mil'.*Did you mean 'mill'.*--groups"),
        (JOBS.drop(columns="shop"), {}, "lacks the sector 'shop'"),
        (JOBS.assign(mill=[1, -2, 3]), {}, "'Plain' in 'mill' is -2"),
        (JOBS.mul([1, 0, 1], axis=0), {}, "0 throughout for 'Plain'"),
        (JOBS.iloc[:1], {}, "only 'Hill'.*'Total'"),
        (JOBS, {"total": "Town"}, "in 'farm', the regions add up to 45, more than the 5"),
        (JOBS.set_axis(["a", "b", "A"]), {}, "'a' is listed twice"),
        (JOBS.to_numpy(), {}, "must be a DataFrame"),
        (JOBS, {"method": "charme"}, "Did you mean 'charm'"),
        (JOBS, {"locations": pd.DataFrame([[0, 0]], ["Dale"])}, "no line for 'Hill', 'Plain'"),
        (JOBS, {"delta": 3}, "delta must be"),
        (JOBS, {"tables": {"Twon": NATION}}, "Did you mean 'Town'"),
        (JOBS, {"tables": {"Town": NATION}}, "nothing is left"),
        (JOBS, {"tables": dict.fromkeys(JOBS.index, NATION)}, "none is left to estimate"),
        (JOBS, {"demand": {"Hill": 1}}, "give 'Plain', 'Town' a weight"),
    ],
)
def test_what_cannot_be_used_is_explained(activity, options, message):
    with pytest.raises(InputError, match=message):
        regionalise(NATION, activity, **options)


def multiplier_error(true, nation, given=(), **options):
    activity = pd.DataFrame(true.stack("output"), true.regions, true.sectors)
    tables = {region: true.tables[region] for region in given}
    case = regionalise(nation, activity, tables=tables, locations=true.locations, **options)
    scored = ~np.isin(true.regions, given)
    ours, theirs = (
        np.array([hybrid.output_multipliers(t, domestic=True) for t in one.tables.values()])[scored]
        for one in (case, true)
    )
    weights = true.stack("output")[scored]
    return (weights * np.abs(ours - theirs)).sum() / (weights * theirs).sum()


def test_real_regions_from_their_output_alone(china, real, cut):
    finland, indonesia = real("finland-19x30").case, real("indonesia-34x17").case
    # CHARM's figures are those of an independent implementation.
    for true, nation, charm, most in (
        (china.case, in_sectors(china.nation, china.case.sectors, "nation"), 0.148, 0.145),
        (finland, cut.nation_of(finland), 0.071, 0.06),
        (indonesia, cut.nation_of(indonesia), 0.055, 0.055),
    ):
        assert multiplier_error(true, nation, method="charm") == pytest.approx(charm, abs=0.002)
        assert multiplier_error(true, nation) < most
    for start in (0, 8, 16):
        assert multiplier_error(finland, cut.nation_of(finland), finland.regions[start:][:3]) < 0.05


@pytest.mark.parametrize("name", ["00 全国", "00_全国", "0 Total"])
def test_the_whole_area_s_line_may_carry_a_code(name):
    found = outputs(pd.concat([JOBS[:2], JOBS.sum().to_frame(name).T]))
    assert list(found.index) == ["Hill", "Plain", "Rest"]
    assert_allclose(found, outputs(JOBS))


def test_regions_with_no_total_are_said_to_be_all_there_is():
    assert "its 3 regions are taken to make up" in " ".join(regionalise(NATION, JOBS).assumptions)
    with_total = pd.concat([JOBS, JOBS.sum().to_frame("Total").T])
    assert "taken to make up" not in " ".join(regionalise(NATION, with_total).assumptions)


def test_a_published_table_shows_that_most_regions_are_absent():
    activity = pd.concat([JOBS, 20 * JOBS.sum().to_frame("Capital").T])
    hill = regionalise(NATION, activity).tables["Hill"]
    with pytest.raises(InputError, match=r"'Hill' has 28.0% of the activity.*line 'Total'"):
        regionalise(NATION, JOBS, tables={"Hill": hill})


@pytest.mark.parametrize(
    "people",
    [
        {"Hill": 1, "全国": 10},
        {"Hill": 1, "Plain": 4, "Town": 5},
        {"Hill": 1, "Land": 10, "Town": 5},
    ],
)
def test_the_rest_s_weight_in_demand_comes_from_a_total_or_the_other_lines(people):
    activity = pd.concat([JOBS[:1], JOBS.sum().to_frame("Land").T])
    case = regionalise(NATION, activity, total="Land", demand=people)
    assert_allclose(case.tables["Hill"].final_demand, NATION.final_demand / 10)


def test_frames_laid_out_as_the_files_are():
    lines = JOBS.stack().rename_axis(["地域", "部門"]).reset_index(name="従業者数")
    places = pd.DataFrame({"都道府県": JOBS.index[::-1], "緯度": [33, 35, 40], "経度": 135})
    for activity in (lines, JOBS.rename_axis("region").reset_index()):
        case = regionalise(NATION, activity, locations=places)
        assert_allclose(case.stack("output"), outputs(JOBS))
        assert case.locations[:, 0].tolist() == [40, 35, 33]


def test_a_frame_s_own_names_go_before_their_synonyms():
    lines = JOBS.stack().rename_axis(["region", "sector"]).reset_index(name="value")
    assert outputs(lines.assign(prefecture="x", industry="y", amount=1)).equals(outputs(JOBS))
    nation = replace(NATION, sectors=["farm", "Industry", "shop"])
    wide = JOBS.set_axis(nation.sectors, axis=1).rename_axis("region").reset_index()
    assert_allclose(outputs(wide, nation), outputs(JOBS))
