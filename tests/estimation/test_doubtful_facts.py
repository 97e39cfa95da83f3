"""Facts that are misread, idle or at odds with estimated tables, on synthetic cases."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hybrid
from hybrid.tables.example import make_example
from hybrid.tables.geography import great_circle
from hybrid.text.notes import id_of, worded

EXAMPLE, TRUTH = make_example(6, 2)
BARE = hybrid.Case(TRUTH.regional_tables(), locations=EXAMPLE.locations)
BETWEEN = TRUTH.flows * (1 - np.eye(6))
HAULS = (BETWEEN * great_circle(EXAMPLE.locations)).sum((1, 2)) / BETWEEN.sum((1, 2))
GROUPS = dict(zip(BARE.regions, ["N", "N", "M", "M", "M", "R06"], strict=True))
COARSE = hybrid.aggregate(TRUTH, regions=GROUPS)
SUMS = COARSE.trade()["value"]
NATION = hybrid.aggregate(TRUTH, regions=dict.fromkeys(BARE.regions, "all")).regional_tables()[
    "all"
]

pytestmark = pytest.mark.filterwarnings("ignore::hybrid.InputNote")


def said(case, method="trade", **settings):
    notes = hybrid.estimate(case, method, **settings).notes
    assert all(worded(note, "ja") != note for note in notes)
    return {id_of(note): note for note in notes}


def regionalised(published=()):
    activity = pd.DataFrame(BARE.stack("output"), BARE.regions, BARE.sectors)
    tables = {region: BARE.tables[region] for region in published}
    case = hybrid.regionalise(NATION, activity, locations=BARE.locations, tables=tables)
    return replace(case, groups=GROUPS)


def by_group(table):
    return hybrid.aggregate(table, regions=GROUPS).trade()["value"]


@pytest.mark.parametrize("published", [(), ("R01", "R04")])
@pytest.mark.parametrize("lines", ["value > 0", "origin != destination", "origin == 'N'"])
def test_estimated_tables_give_way_to_flows_of_groups_and_published_ones_do_not(published, lines):
    given = SUMS.to_frame().query(lines)["value"]
    case = replace(regionalised(published), group_flows=given)
    result = hybrid.estimate(case)
    np.testing.assert_allclose(by_group(result.table)[given.index], given, rtol=1e-4)
    assert result.rss < 1e-6
    assert "trade.gave_way" in said(case)
    tables = result.table.regional_tables()
    for name in ("output", "exports", "imports"):
        whole = sum(getattr(table, name) for table in tables.values())
        np.testing.assert_allclose(whole, getattr(NATION, name))
    for region in published:
        for name in ("intermediate", "final_demand", "exports", "outflows", "inflows"):
            kept, own = (getattr(one[region], name) for one in (tables, BARE.tables))
            np.testing.assert_allclose(kept, own, rtol=1e-6)


def test_estimated_tables_take_flows_of_groups_without_own_supply():
    case = regionalised()
    among = case.grouping.add(BETWEEN, 1, 2)
    flows = hybrid.estimate(replace(case, group_flows=pd.Series(among.ravel(), SUMS.index)))
    found = case.grouping.add(flows.table.flows * (1 - np.eye(6)), 1, 2)
    np.testing.assert_allclose(found, among, rtol=1e-4)


def test_estimated_tables_cannot_ship_more_than_they_make():
    with pytest.raises(hybrid.InputError, match="from 'N' to 'M', 1,000,000,000,000, is furthest"):
        hybrid.estimate(replace(regionalised(), group_flows={("S01", "N", "M"): 1e12}))


def test_variants_of_a_stored_result_keep_the_known_flows_of_groups(tmp_path):
    result = hybrid.estimate(replace(BARE, groups=GROUPS, group_flows=SUMS["S01":"S01"]))
    hybrid.write_result(result, tmp_path / "result")
    for table in hybrid.variants(hybrid.read_result(tmp_path / "result"), 5):
        misses = (by_group(table) - SUMS).abs().groupby("sector").sum() / BETWEEN.sum((1, 2))
        assert misses["S01"] < 0.002 < 0.01 < misses["S02"]
        assert np.abs(table.flows - result.table.flows)[0].sum() > 0.02 * BETWEEN[0].sum()


def test_a_table_of_other_groups_is_doubted():
    assert "trade.unlike_groups" not in said(replace(BARE, groups=GROUPS, earlier=COARSE))
    swapped = {r: "M" if r == "R06" else "N" for r in BARE.regions}
    earlier = hybrid.aggregate(TRUTH, regions={r: "NM"[g == "N"] for r, g in swapped.items()})
    assert "trade.unlike_groups" in said(replace(BARE, groups=swapped, earlier=earlier))


def test_hauls_that_no_route_explains_are_doubted_and_promise_nothing():
    by_origin = (BETWEEN * great_circle(EXAMPLE.locations)).sum(2) / BETWEEN.sum(2)
    longer, halved = (said(replace(BARE, hauls=times * by_origin)) for times in (1.25, 0.5))
    assert "put down to routes" in longer["trade.hauls"]
    assert "should lower" in longer["trade.errors_among"]
    assert "Check that they are in km" in halved["trade.hauls"]
    assert "should lower" not in halved["trade.errors_among"]


def test_hauls_beside_an_exact_survey_are_said_to_be_unused():
    notes = said(replace(BARE, survey=TRUTH.flows, hauls=1.2 * HAULS))
    assert "trade.hauls" not in notes
    assert "'S01', 'S02'" in notes["trade.hauls_settled"]


@pytest.mark.parametrize(
    ("cost", "key"),
    [(lambda f, s, c: None, "trade.nothing_searched"), (lambda f, s, c: 1, "trade.misfit_left")],
)
def test_a_search_that_gains_nothing_says_so(cost, key):
    assert key in said(BARE, "trade+cma", search={"cost": cost, "evaluations": 50})


def read_hauls(folder, text):
    hybrid.write_case(BARE, folder)
    (folder / "hauls.csv").write_text(text, encoding="utf-8")
    return hybrid.read_case(folder).hauls


@pytest.mark.parametrize("whole", ["全国", "Total"])
def test_a_haul_from_the_whole_nation_is_that_of_all_origins(tmp_path, whole):
    found = read_hauls(tmp_path / "case", f"sector,origin,km\nS01,{whole},420\nS02,{whole},380\n")
    assert found == {"S01": 420, "S02": 380}


@pytest.mark.parametrize("heading", ["prefecture", "region", "destination"])
def test_one_region_s_hauls_do_not_pass_for_those_of_all(tmp_path, heading):
    with pytest.raises(hybrid.InputError, match=f"'{heading}' names regions"):
        read_hauls(tmp_path / "case", f"sector,{heading},km\nS01,R02,420\nS02,R02,380\n")
