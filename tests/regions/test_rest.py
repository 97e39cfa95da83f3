from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import hybrid
from hybrid import Case, InfeasibleError, InputError, Outside, add_rest
from hybrid.regions.prior import recorded_flows
from hybrid.tables.case import in_sectors
from hybrid.tables.geography import case_distances, great_circle
from hybrid.tables.table import ACCOUNTS, PARTS, combine
from hybrid.text.notes import worded


def merged_truth(truth, kept):
    return hybrid.aggregate(truth, regions={r: "Rest" for r in truth.regions if r not in kept})


def assert_same(table, expected, **tolerance):
    for name in ("intermediate", *ACCOUNTS):
        assert_allclose(getattr(table, name), getattr(expected, name), err_msg=name, **tolerance)
    for field in PARTS:
        for name, values in getattr(table, field).items():
            assert_allclose(values, getattr(expected, field)[name], err_msg=name, **tolerance)


def assert_sound_and_kept(case, published):
    """The rest is an economy, and an estimate gives the published tables back."""
    rest, size = case.tables["Rest"], case.stack("output").max()
    assert_allclose([rest.row_imbalance, rest.column_imbalance], 0, atol=1e-9 * size)
    for name in ("intermediate", "value_added", "exports", "imports", "outflows", "inflows"):
        assert getattr(rest, name).min() >= 0, name
    assert (rest.output - rest.exports - rest.outflows).min() >= -1e-9 * size
    found = hybrid.estimate(case).table.regional_tables()
    for region, table in published.tables.items():
        assert_same(found[region], table, rtol=1e-7, atol=1e-9 * size)


@pytest.mark.parametrize("count", [1, 3, 5])
def test_with_true_flows_the_rest_is_the_merged_truth(exact, cut, count):
    kept = exact.case.regions[:count]
    part, outside = cut.some_of(exact.case, kept)
    case = add_rest(part, exact.nation, outside=outside)
    expected = merged_truth(exact.truth, kept).regional_tables()["Rest"]
    assert case.tables["Rest"].value_added_kinds and case.regions == (*kept, "Rest")
    assert_same(case.tables["Rest"], expected, rtol=1e-7, atol=1e-6)
    assert "needed no mending" in case.assumptions[1]


@settings(max_examples=20)
@example(seed=151, count=2, noise=0.3)
@given(seed=st.integers(0, 10_000), count=st.integers(1, 3), noise=st.sampled_from([0.05, 0.3]))
def test_whatever_disagrees_the_rest_bears(exact, cut, seed, count, noise):
    rng = np.random.default_rng(seed)
    part, outside = cut.some_of(exact.case, rng.choice(exact.case.regions, count, replace=False))
    cells = exact.nation.intermediate * rng.lognormal(0, noise, (4, 4)) * (rng.random((4, 4)) > 0.1)
    change = cells - exact.nation.intermediate
    nation = replace(
        exact.nation,
        intermediate=cells,
        value_added=exact.nation.value_added + change.clip(max=0).sum(axis=0) * -1,
        output=exact.nation.output + change.clip(min=0).sum(axis=0),
        exports=exact.nation.exports * rng.uniform(0, 1, 4),
    )
    nation = replace(nation, final_demand=nation.final_demand - nation.row_imbalance)
    try:
        case = add_rest(part, nation, outside=outside if seed % 2 else None)
    except InfeasibleError:  # only where the nation was put far out, for what is left of it
        put_out = np.abs(change).sum() + (exact.nation.exports - nation.exports).sum()
        assert put_out > (nation.output.sum() - part.stack("output").sum()) / 4
        return
    assert_sound_and_kept(case, part)


def test_a_sector_that_the_region_overshoots_is_mended_and_told(exact, cut):
    part, _ = cut.some_of(exact.case, ["R01"])
    table = replace(part.tables["R01"], extensions={"jobs": [5, 5, 5, 5]})
    cut_down = np.array([0.9 * table.output[0] / exact.nation.output[0], 1, 1, 1])
    nation = replace(
        exact.nation,
        intermediate=exact.nation.intermediate * cut_down,
        value_added=exact.nation.value_added * cut_down,
        output=exact.nation.output * cut_down,
        exports=exact.nation.exports * cut_down,
        value_added_kinds={"wages": exact.nation.value_added * cut_down / 2},
        extensions={"jobs": [4, 50, 50, 50]},
    )
    nation = replace(nation, imports=nation.imports + nation.row_imbalance.clip(min=0))
    nation = replace(nation, final_demand=nation.final_demand - nation.row_imbalance)
    case = add_rest(Case({"R01": table}), nation)
    rest = case.tables["Rest"]
    assert_sound_and_kept(case, Case({"R01": table}))
    assert_allclose(
        rest.intermediate[:, 0] / rest.output[0], hybrid.input_coefficients(nation)["S01"]
    )
    assert_allclose(rest.value_added_kinds["wages"][0], rest.value_added[0] / 2)
    assert_allclose(rest.extensions["jobs"], [4 * rest.output[0] / nation.output[0], 45, 45, 45])
    assert "was mended" in case.assumptions[1] and "'S01'" in case.assumptions[1]
    assert all(worded(sentence, "ja").endswith("。") for sentence in case.assumptions)


def test_rounding_left_of_a_sector_makes_no_technology(exact):
    table = exact.case.tables["R01"]
    others = np.array([0, 3, 3, 3])
    cells = table.intermediate * (1 + others)
    cells[0, 0] += 1  # all that is left of S01 would buy only itself, and so have no inverse
    nation = replace(
        table,
        intermediate=cells,
        value_added=table.value_added * (1 + others),
        output=table.output * (1 + others) + [1, 0, 0, 0],
        outflows=[],
        inflows=[],
    )
    nation = replace(nation, final_demand=nation.final_demand - nation.row_imbalance)
    rest = add_rest(Case({"R01": table}), nation).tables["Rest"]
    assert_allclose(
        hybrid.input_coefficients(rest)["S01"], hybrid.input_coefficients(nation)["S01"]
    )


def test_a_kind_that_the_nation_lacks_is_named(exact, cut):
    part, _ = cut.some_of(exact.case, ["R01"])
    case = add_rest(part, replace(exact.nation, value_added_kinds={}))
    assert "has no 'wages'" in case.assumptions[-1]


@pytest.mark.parametrize("surveyed", [False, True])
def test_combined_figures_keep_their_sum_and_get_their_share_of_exports(exact, cut, surveyed):
    part, outside = cut.some_of(exact.case, ["R02", "R05"])
    published = replace(part, tables={r: cut.combined(t) for r, t in part.tables.items()})
    case = add_rest(published, exact.nation, outside=outside if surveyed else None)
    for abroad, at_home in (("exports", "outflows"), ("imports", "inflows")):
        assert_allclose((case.stack(abroad) + case.stack(at_home))[:2], published.stack(abroad))
        assert_allclose(case.stack(abroad).sum(axis=0), getattr(exact.nation, abroad))
    share = part.stack("output").sum(axis=0) / exact.nation.output
    assert_allclose(case.stack("exports")[:2].sum(axis=0), share * exact.nation.exports, rtol=1e-6)
    assert_sound_and_kept(case, Case({r: case.tables[r] for r in part.regions}))


def test_exports_that_one_region_cannot_have_go_to_the_others_and_not_to_the_rest(exact, cut):
    tables = {region: cut.combined(exact.case.tables[region]) for region in ("R01", "R02", "R03")}
    closed = tables["R01"]
    tables["R01"] = replace(closed, exports=[], final_demand=closed.final_demand + closed.exports)
    rest = add_rest(Case(tables), exact.nation).tables["Rest"]
    assert_allclose(rest.exports / rest.output, exact.nation.exports / exact.nation.output)


def test_a_city_in_its_prefecture(exact, cut):
    pair = hybrid.aggregate(exact.truth, regions={"R01": "Both", "R02": "Both"})
    prefecture, city = pair.regional_tables()["Both"], exact.case.tables["R01"]
    case = add_rest(Case({"City": city}), prefecture)
    assert_allclose(case.stack("exports").sum(axis=0), prefecture.exports + prefecture.outflows)
    assert_allclose(case.stack("intermediate").sum(axis=0), prefecture.intermediate)
    kept = case.tables["City"]
    assert_allclose(kept.imports + kept.inflows, city.imports + city.inflows)
    assert "outside it is counted as exports" in case.assumptions[0]


def test_flows_among_the_given_regions_alone_are_kept(exact, cut):
    part, _ = cut.some_of(exact.case, ["R01", "R02", "R03"])
    flows = exact.truth.flows[:, :3, :3]
    surveyed = add_rest(replace(part, survey=flows), exact.nation)
    assert np.isnan(surveyed.surveys[0].flows[:, 3]).all()
    assert_array_equal(surveyed.surveys[0].flows[:, :3, :3], flows)
    case = add_rest(replace(part, known=flows), exact.nation)
    expected = merged_truth(exact.truth, part.regions)
    assert_allclose(hybrid.estimate(case).table.flows, expected.flows, rtol=1e-6)


def test_an_earlier_table_or_one_matrix_tells_the_mutual_trade(exact, cut):
    part, outside = cut.some_of(exact.case, ["R01", "R02", "R03"])
    earlier = merged_truth(exact.truth, part.regions)
    true = earlier.regional_tables()["Rest"].inflows

    def miss(**known):
        case = add_rest(part, exact.nation, "Others", outside=Outside(**known))
        return np.abs(case.tables["Others"].inflows - true).sum() / true.sum()

    freight = hybrid.Survey(name="freight", flows=outside.survey.sum(axis=0))
    assert miss(earlier=earlier) < 1e-7 < miss(surveys=(freight,)) < miss()


def test_the_rest_lies_as_near_as_its_members_pull(exact, cut):
    part, _ = cut.some_of(exact.case, ["R01", "R02"])
    part = replace(part, locations=[[0, 0], [0, 10]])

    def with_places(*places):
        return add_rest(part, exact.nation, outside=Outside(locations=places))

    degree = great_circle(np.array([[0, 0], [0, 1]]))[0, 1]
    assert_allclose(case_distances(with_places([0, 4]))[2, :2] / degree, [4, 6])
    # Its centre falls on the first region, and yet each member is 3 degrees away.
    assert case_distances(with_places([0, -3], [0, 3]))[0, 2] == pytest.approx(3 * degree)
    assert "No place is given" in " ".join(with_places().assumptions)


def test_what_cannot_be_a_part_of_the_nation_is_refused(exact, cut):
    part, _ = cut.some_of(exact.case, ["R01"])
    for case, nation, name, message in (
        (exact.case, exact.nation, "Rest", "100% of the nation's.*without --rest"),
        (part, combine(lambda v: v / 1000, exact.nation), "Rest", "times the nation's.*one unit"),
        (part, combine(lambda v: v * 1e6, exact.nation), "Rest", "only .* of the nation's"),
        (part, exact.nation, "r01", "name of its own"),
        (part, replace(exact.nation, sectors="abcd"), "Rest", "nation's table.*'a'"),
        (part, "japan.csv", "Rest", "must be of the type Table"),
    ):
        with pytest.raises(InputError, match=message):
            add_rest(case, nation, name)


def test_four_of_europe(real, cut):
    europe, kept = real("europe-9x12"), ["DEU", "FRA", "ITA", "POL"]
    part, outside = cut.some_of(europe.case, kept)
    case = add_rest(part, cut.nation_of(europe.case), outside=outside)
    result = hybrid.estimate(case, truth=merged_truth(europe.truth, kept))
    assert result.scores["trade_error"] <= 0.105


def test_osaka_gains_a_little_by_what_comes_back(shared):
    folder = shared / "data" / "published"
    osaka = hybrid.import_table(folder / "osaka-2020.csv").table
    japan = hybrid.import_table(folder / "japan-2015.xlsx", detail=37, unit="百万円").table
    japan = replace(japan, sectors=[sector.replace("電力", "電気") for sector in japan.sectors])
    table = hybrid.estimate(add_rest(Case({"Osaka": osaka}), japan)).table
    own = hybrid.leontief_inverse(table, domestic=True).to_numpy()[:37, :37].sum(axis=0)
    ratio = own / hybrid.output_multipliers(osaka, domestic=True)
    assert ratio.min() >= 1 and ratio.max() < 1.05


def test_some_of_china_s_provinces_but_not_nearly_all(china, cut):
    nation = in_sectors(china.nation, china.case.sectors, "nation")
    for start in (0, 10, 20):
        part, outside = cut.some_of(china.case, china.case.regions[start : start + 10])
        case = add_rest(part, nation, outside=outside)
        assert_sound_and_kept(case, part)
        assert "was mended" in case.assumptions[1]
    with pytest.raises(InfeasibleError, match="Nothing sound is left"):
        add_rest(cut.some_of(china.case, china.case.regions[:25])[0], nation)


@pytest.mark.parametrize("directions", ["out", "out and in"])
def test_a_survey_of_one_region_s_own_shipments_says_nothing_of_the_others(exact, cut, directions):
    given, outside = cut.some_of(exact.case, exact.case.regions[:4])
    covered = np.zeros((5, 5), dtype=bool)
    covered[0] = True
    covered[:, 0] |= directions != "out"
    as_zeros = replace(outside, survey=outside.survey * covered)
    unseen = hybrid.Survey(name="own", flows=np.where(covered, outside.survey, np.nan))
    as_marked = replace(outside, survey=None, surveys=(unseen,))
    found, marked = (
        hybrid.estimate(add_rest(given, exact.nation, outside=one)) for one in (as_zeros, as_marked)
    )
    assert_allclose(found.table.flows, marked.table.flows, rtol=1e-6)
    said = " ".join(found.notes)
    assert "too few routes" in said
    assert "estimates from locations alone" in said


def test_a_survey_with_few_routes_of_every_region_keeps_its_zeros(exact):
    survey = np.zeros((4, 6, 6))
    survey[0, range(6), np.roll(range(6), 1)] = 1
    (recorded,) = recorded_flows(replace(exact.case, survey=survey))
    assert not np.isnan(recorded.flows).any()
