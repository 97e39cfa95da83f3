"""Ceilings, a survey's unit, hauls, groups and searches over trade, on synthetic cases."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import hybrid
from hybrid.estimation.trade.notes import headlines
from hybrid.estimation.trade.pattern import trade_pattern
from hybrid.estimation.trade.settings import Trade
from hybrid.tables.example import make_example
from hybrid.tables.geography import great_circle
from hybrid.tables.table import combine
from hybrid.text.notes import id_of, worded

EXAMPLE, TRUTH = make_example(6, 2)
BARE = hybrid.Case(TRUTH.regional_tables(), locations=EXAMPLE.locations)
BETWEEN, KM = 1 - np.eye(6), great_circle(EXAMPLE.locations)
GROUPS = dict(zip(BARE.regions, ["N", "N", "M", "M", "M", "R06"], strict=True))
COARSE = hybrid.aggregate(TRUTH, regions=GROUPS)
GROUPED = replace(BARE, groups=GROUPS)


def hauls_of(flows, axes=2):
    return (flows * KM).sum(axes) / (flows * BETWEEN).sum(axes)


def flows_of(case, **trade):
    return hybrid.estimate(case, trade=trade).table.flows


def said(case, method="trade", **settings):
    notes = hybrid.estimate(case, method, **settings).notes
    assert all(worded(note, "ja") != note for note in notes)
    return {id_of(note): note for note in notes}


def builders(output, outflows, inflows):
    def table(made, out, into):
        accounts = {"final_demand": [made - out + into], "outflows": [out], "inflows": [into]}
        return hybrid.Table(
            sectors=["building"], intermediate=[[0]], value_added=[made], output=[made], **accounts
        )

    return hybrid.Case(dict(zip("ABCDEF", map(table, output, outflows, inflows), strict=False)))


def test_outflows_stop_at_what_a_region_has_and_the_gap_is_said_first():
    case = builders([100, 100, 300, 300], [60, 20, 0, 0], [0, 100, 200, 200])
    result = hybrid.estimate(case)
    # With T shipped in all, A has 100 and B has 100 + T / 5. So T is 250.
    between = result.table.flows[0] * (1 - np.eye(4))
    np.testing.assert_allclose(between.sum(axis=1), [100, 150, 0, 0])
    np.testing.assert_allclose(between.sum(axis=0), [0, 50, 100, 100])
    assert "'building': 80 out, 500 in" in headlines(result)[0]
    assert hybrid.check(case).notes[0] == headlines(result)[0]
    assert "'A / building', 'B / building'" in said(case)["trade.capped"]
    assert flows_of(case, ceilings=False)[0, 0, 1:].sum() == pytest.approx(375)


@given(st.integers(0, 10_000), st.floats(0, 1))
def test_no_region_ships_more_than_it_has(seed, weight):
    rng = np.random.default_rng(seed)
    output = rng.lognormal(4, 1.5, 6)
    inflows = rng.lognormal(4, 1, 6) * (rng.uniform(size=6) > 0.2)
    outflows = (output + inflows) * rng.uniform(size=6) * (rng.uniform(size=6) > 0.3)
    flows = flows_of(builders(output, outflows, inflows), excess="trim", outflow_weight=weight)
    between = flows[0] * BETWEEN
    assert (between.sum(axis=1) <= (output + between.sum(axis=0)) * (1 + 1e-9)).all()


def test_a_region_with_no_trade_has_no_main_customer(tmp_path, cli):
    case = builders([100, 100, 300, 300], [30, 20, 10, 0], [10, 20, 30, 0])
    hybrid.write_case(case, tmp_path / "case")
    assert cli("estimate", tmp_path / "case", "--out", tmp_path / "result").code == 0
    rows = (tmp_path / "result/report.html").read_text(encoding="utf-8").split("<tr")
    own = [row for row in rows if ">D<" in row and "300" in row]
    assert own
    assert not any(f">{other}<" in row for row in own for other in "ABC")


def test_tonnes_get_little_say_and_services_least():
    names = {"sectors": ("steel", "対事業所サービス")}
    tables = {r: combine(lambda v: v, table, **names) for r, table in BARE.tables.items()}
    summed = EXAMPLE.survey.sum(axis=0)
    freight = hybrid.Survey(name="freight", flows=summed, unit="千トン")
    case = hybrid.Case(tables, locations=BARE.locations, surveys=[freight])
    pattern = trade_pattern(case, Trade())
    assert (pattern.freight.round(2).tolist(), pattern.decay) == ([0.15, 0.1], 0.9)
    assert trade_pattern(case, Trade(survey_unit="million yen")).shared.weight.min() > 0.5


@pytest.mark.parametrize(
    ("scale", "unit", "asked"),
    [(1, None, "trade.taken_as_money"), (0.01, None, "trade.which_unit"), (1, "台", None)],
)
def test_a_unit_that_is_not_stated_is_asked_for(scale, unit, asked):
    survey = hybrid.Survey(name="od", flows=scale * EXAMPLE.survey.sum(axis=0), unit=unit)
    case, questions = replace(BARE, surveys=[survey]), {"trade.taken_as_money", "trade.which_unit"}
    assert questions & {*said(case)} == {asked} - {None}
    assert ("trade.freight" in said(case)) == (asked != "trade.taken_as_money")
    assert not questions & {*said(case, trade={"survey_unit": "tonnes"})}


def test_exact_hauls_are_met_and_noisy_ones_only_in_part():
    true = hauls_of(TRUTH.flows)
    exact = hybrid.estimate(replace(BARE, hauls=true), trade={"haul_error": 0})
    np.testing.assert_allclose(hauls_of(exact.table.flows), true, rtol=1e-3)
    np.testing.assert_allclose(exact.details["hauls"]["km_estimated"], true.ravel(), rtol=1e-3)
    assert (exact.drift, exact.rss < 1e-6) == (0, True)
    noisy = true * np.random.default_rng(0).lognormal(0, 0.3, true.shape)
    found = hauls_of(flows_of(replace(BARE, hauls=noisy)))
    assert np.abs(np.log(found / true)).mean() < 0.5 * np.abs(np.log(noisy / true)).mean()


@pytest.mark.parametrize(
    ("fields", "trade", "message"),
    [
        ({"hauls": {"S01": 90_000}}, {}, "haul of 'S01' is 90,000 km, but the other regions lie"),
        ({"hauls": {("S01", "R02"): -1}}, {}, "'S01 / R02' is -1 km"),
        ({"hauls": {"S09": 300}}, {}, "S09"),
        ({"hauls": {"S01": 300}, "locations": None}, {}, "hauls.csv needs locations.csv"),
        ({"hauls": {"S01": 1.5 * KM.max()}}, {"haul_error": 0}, "no flows .* all the hauls"),
        ({"group_flows": {("S01", "N", "M"): 1e12}}, {}, "from 'N' to 'M' is .* allow only"),
        (
            {"group_flows": {("S01", origin, "R06"): 0 for origin in "NM"}},
            {},
            "cannot be met",
        ),
        ({"group_flows": {("S01", "N", "Q"): 1}}, {}, "'Q'"),
        ({"groups": {"R01": "R02"}}, {}, "'R02' is a region, and also the group"),
        ({"groups": {}, "earlier": COARSE}, {}, "say which region lies in which"),
        ({"survey_unit": "parsecs"}, {}, "'parsecs' is not a known unit"),
    ],
)
def test_facts_that_cannot_be_met_are_explained(fields, trade, message):
    with pytest.raises(hybrid.InputError, match=message):
        hybrid.estimate(replace(GROUPED, **fields), trade=trade)


def test_flows_of_groups_give_the_optimum_that_a_general_solver_finds():
    given = {
        ("S01", "N", "M"): COARSE.flows[0, 0, 1],
        ("S01", "R01", "M"): TRUTH.flows[0, 0, 2:5].sum(),
    }
    start, cells = flows_of(BARE)[0], BETWEEN > 0
    unit = start[cells].sum()

    def misses(shares):
        flows = np.zeros((6, 6))
        flows[cells] = shares * unit
        gaps = flows - start * BETWEEN
        sums = np.subtract([flows[:2, 2:5].sum(), flows[0, 2:5].sum()], [*given.values()])
        return np.concatenate([gaps.sum(axis=0), gaps.sum(axis=1)[1:], sums]) / unit

    shares = start[cells] / unit
    best = minimize(
        lambda x: x @ np.log(x / shares),
        shares,
        jac=lambda x: np.log(x / shares) + 1,
        bounds=[(1e-9, 1)] * 30,
        constraints={"type": "eq", "fun": misses},
        tol=1e-13,
    )
    found = flows_of(replace(GROUPED, group_flows=given))[0]
    np.testing.assert_allclose(found[cells] / unit, best.x, atol=1e-5)


def test_a_group_s_flow_to_itself_may_count_own_supply_or_not():
    with_own = replace(GROUPED, group_flows=COARSE.trade()["value"])
    merged = hybrid.aggregate(hybrid.estimate(with_own).table, regions=GROUPS)
    np.testing.assert_allclose(merged.flows, COARSE.flows, rtol=1e-6)
    among = GROUPED.grouping.add(TRUTH.flows * BETWEEN, 1, 2).ravel()
    without = replace(GROUPED, group_flows=pd.Series(among, COARSE.trade().index))
    np.testing.assert_allclose(flows_of(without), flows_of(with_own), rtol=1e-5)
    assert "only the trade among the members" in said(without)["trade.group_flows"]
    apart = np.abs(flows_of(replace(GROUPED, earlier=COARSE)) - flows_of(with_own)).sum()
    assert apart < 0.002 * (TRUTH.flows * BETWEEN).sum()


FULL = replace(
    GROUPED,
    hauls={"S01": 410.5, ("S02", "R03"): 380.0},
    group_flows={("S01", "R01", "M"): TRUTH.flows[0, 0, 2:5].sum()},
    earlier=COARSE,
    surveys=[hybrid.Survey(name="freight", flows=EXAMPLE.survey.sum(axis=0), unit="tonnes")],
)


def test_the_facts_survive_a_folder_and_a_merging_of_sectors(tmp_path):
    hybrid.write_case(FULL, tmp_path / "case")
    again = hybrid.read_case(tmp_path / "case")
    assert (again.hauls, again.groups, again.group_flows) == (FULL.hauls, GROUPS, FULL.group_flows)
    np.testing.assert_allclose(flows_of(again), flows_of(FULL))
    case = replace(FULL, hauls=hauls_of(TRUTH.flows), group_flows=COARSE.trade()["value"])
    merged = hybrid.aggregate(case, sectors={"S01": "all", "S02": "all"})
    whole = TRUTH.flows.sum(axis=0, keepdims=True)
    np.testing.assert_allclose([*merged.hauls.values()], hauls_of(whole)[0])
    assert merged.group_flows["all", "N", "M"] == pytest.approx(whole[0, :2, 2:5].sum())


def test_merging_regions_keeps_the_facts_that_still_hold_and_names_the_others():
    with pytest.warns(hybrid.InputNote, match="all origins; the known flows of groups[.]"):
        within = hybrid.aggregate(FULL, regions={"R01": "R02", "R06": "Isle"})
    assert (within.hauls, within.groups["R02"]) == ({("S02", "R03"): pytest.approx(380)}, "N")
    np.testing.assert_allclose(within.earlier.flows, COARSE.flows)
    with pytest.warns(hybrid.InputNote, match="the groups; .* the earlier table of groups"):
        across = hybrid.aggregate(FULL, regions={"R02": "R03"})
    assert (across.hauls, across.groups, across.earlier) == ({}, {}, None)


def test_import_takes_the_facts_as_users_write_them(tmp_path, cli):
    hybrid.write_case(BARE, tmp_path / "given")
    hybrid.write_table(COARSE, tmp_path / "coarse")
    flow = FULL.group_flows["S01", "R01", "M"]
    files = {
        "hauls": "平均輸送距離\n部門,発地,平均輸送距離（km）\nS01,,410.5\ns02,R03,380\nS02,R04,\n",
        "region-groups": "region,group\n" + "".join(f"{r},{g}\n" for r, g in GROUPS.items()),
        "known": f"sector,from,to,value\nS01,R01,M,{flow}\n",
        "trade": pd.DataFrame(FULL.surveys[0].flows[0], BARE.regions, BARE.regions).to_csv(),
    }
    options = ["--earlier", tmp_path / "coarse", "--trade-unit", "tonnes"]
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text, encoding="cp932")
        options += [f"--{name}", tmp_path / f"{name}.csv"]
    options += ["--locations", tmp_path / "given/locations.csv", "--out", tmp_path / "case"]
    assert cli("import", tmp_path / "given/regions", *options).code == 0
    np.testing.assert_allclose(flows_of(hybrid.read_case(tmp_path / "case")), flows_of(FULL))


def test_a_user_s_own_groups_csv_in_an_older_case_is_no_input(tmp_path):
    hybrid.write_case(BARE, tmp_path / "case")
    (tmp_path / "case/case.json").write_text('{"format": 2}', encoding="utf-8")
    (tmp_path / "case/groups.csv").write_text("from,to\nS01,all\n", encoding="utf-8")
    with pytest.warns(hybrid.InputNote, match="groups.csv was passed over"):
        assert not hybrid.read_case(tmp_path / "case").groups


def test_a_search_on_hauls_finds_the_exact_answer():
    true, start = hauls_of(TRUTH.flows), flows_of(BARE) * BETWEEN
    # The flows of least relative entropy have the form start * exp(t km), with one t an origin.
    exact = start.copy()
    for _ in range(500):
        mean = hauls_of(exact)[..., None]
        variance = (exact * (KM - mean) ** 2).sum(2, keepdims=True) / exact.sum(2, keepdims=True)
        exact *= np.exp(0.5 * (true[..., None] - mean) / variance * (KM - mean))
        for axis in (2, 1):
            exact *= start.sum(axis, keepdims=True) / exact.sum(axis, keepdims=True)
    np.testing.assert_allclose(hauls_of(exact), true, rtol=1e-4)
    keys = {"trade": {"haul_error": 0}, "search": {"evaluations": 2000}}
    found = hybrid.estimate(replace(BARE, hauls=true), "trade+cma", **keys)
    misses = [np.abs((f - TRUTH.flows) * BETWEEN).sum() for f in (found.table.flows, exact, start)]
    searched, solved, before = np.divide(misses, start.sum())
    assert searched == pytest.approx(solved, abs=0.01)
    assert searched < before - 0.02
    assert (found.drift, found.rss < 1e-6, found.evaluations) == (0, True, 4000)


def a_third_at_most(flows, sector, case):
    return 100 * max(flows[0].max() / flows[0].sum() - 1 / 3, 0) ** 2 if sector == "S01" else 0


@pytest.mark.parametrize("search", ["cma", "de", "ga", "sa", "memetic"])
def test_any_search_serves_a_fact_of_the_user_s_and_keeps_the_others(search):
    case = replace(GROUPED, group_flows={("S01", "N", "M"): COARSE.flows[0, 0, 1]})
    keys = {"search": {"cost": a_third_at_most, "evaluations": 1500}}
    found, start = hybrid.estimate(case, f"trade+{search}", **keys), flows_of(case)
    flows = found.table.flows
    before, after = (a_third_at_most(f[0] * BETWEEN, "S01", case) for f in (start, flows))
    assert after < before / 2
    assert after < found.cost < before
    np.testing.assert_allclose(flows[1], start[1])
    np.testing.assert_allclose(flows.sum(axis=2), start.sum(axis=2))
    assert flows[0, :2, 2:5].sum() == pytest.approx(COARSE.flows[0, 0, 1])


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        ("rss", "needs something to aim at"),
        (lambda rows, columns: 0, "must take flows, sector and case"),
        (lambda flows, sector, case: flows, "must return one number"),
    ],
)
def test_a_search_without_a_usable_cost_is_explained(cost, message):
    with pytest.raises(hybrid.InputError, match=message):
        hybrid.estimate(BARE, "trade+cma", search={"cost": cost})


def test_searches_over_trade_are_compared_by_their_cost_in_a_run(tmp_path):
    case = replace(BARE, hauls=hauls_of(TRUTH.flows))
    configs = [{"method": ["trade+cma", "trade+de"], "search": {"evaluations": 400}}]
    run = hybrid.run({"case": case, "trials": 4, "config": configs}, tmp_path / "run", jobs=1)
    verdict = " ".join(run.comparison.verdict)
    assert "400 evaluations a good" in verdict
    assert run.trials["cost"].nunique() == 8
    least = run.trials.nsmallest(1, "cost").iloc[0]
    assert hybrid.read_result(tmp_path / "run/best").cost == pytest.approx(least["cost"])
    assert run.rebuild(least["config"], int(least["trial"])).cost == pytest.approx(least["cost"])
