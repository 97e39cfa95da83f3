"""embodied, prices, extract and decompose, against pymrio and plain NumPy."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hybrid
from hybrid import InputError

N, K = 4, 3
TABLE = hybrid.read_truth(f"example:{N}x{K}")
SINGLE = TABLE.regional_tables()["R02"]
MEMBER = np.repeat(np.eye(N), K, axis=0)
EXACT = {"rtol": 1e-9, "atol": 1e-9}


def domestic(table):
    """(I - M) A and F, worked out cell by cell."""
    flows, final = table.intermediate.copy(), table.final_demand.copy()
    for row in range(len(flows)):
        own = slice(row // K * K, row // K * K + K)
        kept = 1 - table.imports[row] / (flows[row, own].sum() + final[row, row // K])
        flows[row, own] *= kept
        final[row, row // K] *= kept
    return flows / table.output, final


def inverse(coefficients):
    return np.linalg.inv(np.eye(len(coefficients)) - coefficients)


A, F = domestic(TABLE)
V = TABLE.value_added / TABLE.output


@pytest.fixture(scope="module")
def estimate():
    found = hybrid.estimate(hybrid.read_case(f"example:{N}x{K}"))
    return replace(found, table=replace(found.table, unit="百万円"))


@pytest.fixture(scope="module")
def passing():
    """R01 takes in more of S01 than it uses, and sends the rest on to R03."""
    final, extra = TABLE.final_demand.copy(), 2 * TABLE.flows[0, 0, 0]
    final[[K, 0, 0, K], [0, 0, 2, 2]] += [extra, -extra, extra, -extra]
    return replace(TABLE, final_demand=final, final_demand_kinds={})


def test_embodied_flows_are_the_formula_and_add_up_to_value_added():
    found = hybrid.embodied(TABLE, account="value_added")
    right = MEMBER.T @ np.diag(V) @ inverse(A) @ np.column_stack([F, TABLE.exports])
    assert list(found.flows) == [*TABLE.regions, "exports"]
    assert_allclose(found.flows, right, **EXACT)
    assert_allclose(found.regions["production_based"], TABLE.value_added @ MEMBER, **EXACT)
    assert_allclose(found.regions["for_itself"], right.diagonal(), **EXACT)
    assert_allclose(found.regions["consumption_based"], right[:, :N].sum(axis=0), **EXACT)


def test_embodied_agrees_with_pymrio_on_a_closed_table():
    pymrio = pytest.importorskip("pymrio")
    output = TABLE.intermediate.sum(axis=1) + TABLE.final_demand.sum(axis=1)
    co2 = np.random.default_rng(0).uniform(size=N * K) * output
    closed = replace(
        TABLE, exports=0 * co2, imports=0 * co2, output=output, extensions={"co2": co2}
    )
    columns = pd.MultiIndex.from_product([TABLE.regions, ["all"]], names=["region", "category"])
    system = pymrio.IOSystem(
        Z=pd.DataFrame(closed.intermediate, closed.labels, closed.labels),
        Y=pd.DataFrame(closed.final_demand, closed.labels, columns),
    )
    system.gas = pymrio.Extension("gas", F=pd.DataFrame([co2], ["co2"], closed.labels))
    with warnings.catch_warnings(action="ignore"):
        system.calc_all()
    found = hybrid.embodied(closed, "CO2")
    assert_allclose(found.sectors["consumption_based"], system.gas.D_cba.iloc[0], **EXACT)
    assert_allclose(found.sectors["production_based"], system.gas.D_pba.iloc[0], **EXACT)
    assert_allclose(found.regions["for_others"], system.gas.D_exp_reg.iloc[0], **EXACT)
    assert found.unit is None


def test_a_single_table_has_its_own_demand_outflows_and_exports():
    kept = 1 - (SINGLE.imports + SINGLE.inflows) / (
        SINGLE.intermediate.sum(1) + SINGLE.final_demand
    )
    demand = np.column_stack([kept * SINGLE.final_demand, SINGLE.outflows, SINGLE.exports])
    right = (
        np.array([1, 2, 3]) @ inverse(kept[:, None] * SINGLE.intermediate / SINGLE.output) @ demand
    )
    found = hybrid.embodied(SINGLE, per_output={"jobs": [1, 2, 3]}, region="R02")
    assert (found.account, list(found.flows)) == ("jobs", ["R02", "outflows", "exports"])
    assert_allclose(found.flows, [right], **EXACT)


def test_passed_on_goods_are_treated_as_impact_treats_them(passing):
    effect = hybrid.impact(passing, production={("R01", "S02"): 1})
    multipliers = hybrid.analyse(passing, domestic=True, drop_transit=True).sectors
    assert_allclose(multipliers["own_region"].iloc[1], effect.regions["output"].iloc[0])
    as_it_stands = hybrid.analyse(passing, domestic=True).sectors
    assert abs(as_it_stands["own_region"].iloc[1] - multipliers["own_region"].iloc[1]) > 0.1
    change = hybrid.prices(passing, {("R02", "S01"): 1}).sectors["change"]
    assert_allclose(change.iloc[1], effect.sectors["output"].iloc[K])
    found = hybrid.embodied(passing)
    assert_allclose(found.flows.sum(axis=1), passing.value_added @ MEMBER, **EXACT)
    assert "unallocated" in found.flows and "'R01'" in found.assumptions[-1]
    shares = [
        found.page().answer[0].fields[use] for use in ("for_itself", "for_others", "for_exports")
    ]
    assert sum(float(share.rstrip("%")) for share in shares) == pytest.approx(100, abs=0.15)


def test_a_cost_spreads_by_the_transposed_inverse():
    costs = np.where(np.arange(N * K) % K == 0, 0.1, 0)
    costs[K] = 0.3
    found = hybrid.prices(TABLE, costs={("R02", "S01"): 0.3, "S01": 0.1})
    change = inverse(A).T @ costs
    assert_allclose(found.sectors["change"], change, **EXACT)
    basket = TABLE.final_demand_kinds["households"]
    consumer = change @ (basket * F / TABLE.final_demand) / basket.sum(axis=0)
    assert_allclose(found.regions["consumer_prices"], consumer, **EXACT)
    assert_allclose(found.total["producer_prices"], np.average(change, weights=TABLE.output))
    wages = 0.05 * TABLE.value_added_kinds["wages"] / TABLE.output * MEMBER[:, 2]
    assert_allclose(
        hybrid.prices(TABLE, wages={"R03": 0.05}).sectors["change"], inverse(A).T @ wages
    )


def test_dearer_imports_of_one_good_reach_its_buyers():
    imported = (TABLE.intermediate / TABLE.output - A)[1::K].sum(axis=0)
    found = hybrid.prices(TABLE, imports={"S02": 0.2})
    assert_allclose(found.sectors["change"], inverse(A).T @ (0.2 * imported), **EXACT)


def test_a_rise_in_all_costs_is_a_rise_in_all_prices(passing):
    for table in (TABLE, SINGLE, passing):
        found = hybrid.prices(table, value_added=0.01, imports=0.01)
        assert_allclose(found.sectors["change"], 0.01)
        assert_allclose(found.regions, 0.01)


def test_a_set_price_takes_its_sector_out_of_the_system():
    held = np.arange(N * K) % K == 2
    right = inverse(A[~held][:, ~held]).T @ (0.2 * A[held][:, ~held].sum(axis=0))
    change = hybrid.prices(TABLE, fixed={"S03": 0.2}).sectors["change"]
    assert_allclose(change[held], 0.2)
    assert_allclose(change[~held], right, **EXACT)


def lost(chosen, side):
    reduced = A.copy()
    reduced[:, chosen] *= side == "selling"
    reduced[chosen] *= side == "buying"
    return TABLE.output - inverse(reduced) @ (F.sum(axis=1) + TABLE.exports)


@pytest.mark.parametrize("side", ["both", "buying", "selling"])
def test_extractions_are_those_of_a_plain_inverse(side):
    found = hybrid.extract(TABLE, regions=["R01", "R03"], sectors="S02", side=side)
    assert_allclose(found.sectors["output"], lost([1, 2 * K + 1], side), atol=1e-6)
    assert_allclose(found.regions["value_added"], V * lost([1, 2 * K + 1], side) @ MEMBER)
    each = np.array([lost([row], side) for row in range(N * K)])
    ranking = found.ranking.loc[TABLE.labels]
    assert_allclose(ranking["output"], each.sum(axis=1), **EXACT)
    assert_allclose(ranking["value_added"], each @ V, **EXACT)
    assert_allclose(ranking["own_region"], (each @ MEMBER * MEMBER).sum(axis=1), **EXACT)
    assert found.ranking["output"].is_monotonic_decreasing
    assert_allclose(hybrid.extract(TABLE, side=side).total["output"], each.sum(axis=1).max())


def with_output(flows, final, exports):
    """The closed table of these coefficients and this demand."""
    output = inverse(flows) @ (final.sum(axis=1) + exports)
    return hybrid.InterregionalTable(
        regions=TABLE.regions,
        sectors=TABLE.sectors,
        intermediate=flows * output,
        final_demand=final,
        exports=exports,
        imports=0 * output,
        value_added=output * (1 - flows.sum(axis=0)),
        output=output,
    )


def test_decomposition_is_the_mean_of_the_polar_orders():
    rng = np.random.default_rng(3)
    shares = rng.dirichlet(np.ones(N), (2, K, N * K + N)).transpose(0, 3, 1, 2)
    technology, demand = rng.uniform(0, 0.3, (2, K, N * K)), rng.uniform(1, 9, (2, K, N))
    exports = rng.uniform(size=(2, N * K))

    def table(t, b, f):
        cells = (shares[t] * np.hstack([technology[b], demand[f]])).reshape(N * K, -1)
        return with_output(cells[:, : N * K], cells[:, N * K :], exports[f])

    forth = np.diff(
        [table(*years).output for years in ([0, 0, 0], [1, 0, 0], [1, 1, 0], [1, 1, 1])], axis=0
    )
    back = np.diff(
        [table(*years).output for years in ([0, 0, 0], [0, 0, 1], [0, 1, 1], [1, 1, 1])], axis=0
    )
    causes = ["trade", "technology", "final_demand"]
    backwards = hybrid.Case(dict(reversed(TABLE.regional_tables().items())))
    found = hybrid.decompose(table(0, 0, 0).in_order_of(backwards, ""), table(1, 1, 1))
    assert_allclose(found.sectors[causes].T, (forth + back[::-1]) / 2, **EXACT)
    for cause, years in zip(causes, np.eye(3, dtype=int), strict=True):
        alone = hybrid.decompose(table(0, 0, 0), table(*years)).sectors
        assert_allclose(alone[cause], alone["change"], **EXACT)


@pytest.mark.parametrize("name", ["europe-9x12", "world-40x35"])
def test_real_tables_add_up(shared, name):
    later = hybrid.read_truth(shared / "data" / "cases" / name)
    earlier = hybrid.read_interregional(shared / "data" / "earlier" / name)
    found = hybrid.decompose(earlier, later)
    parts = found.sectors[["trade", "technology", "final_demand"]]
    assert_allclose(
        parts.sum(axis=1),
        later.output - earlier.in_order_of(later, "").output,
        rtol=1e-9,
        atol=1e-5,
    )
    assert parts.abs().to_numpy().sum() < 3 * found.sectors["change"].abs().sum()
    made = (later.value_added * (later.output != 0)).reshape(len(later.regions), -1).sum(axis=1)
    assert_allclose(hybrid.embodied(later).flows.sum(axis=1), made, rtol=1e-9)


@pytest.mark.parametrize(
    ("analysis", "name"),
    [
        (hybrid.embodied, "for_others"),
        (lambda table, **keys: hybrid.prices(table, {"R01": 0.1}, **keys), "consumer_prices"),
        (lambda table, **keys: hybrid.extract(table, "R01", **keys), "output"),
        (lambda table, **keys: hybrid.decompose(TABLE, table, **keys), "trade"),
    ],
)
def test_ranges_are_those_of_the_variants(estimate, analysis, name):
    found = analysis(estimate, draws=39, seed=5)
    seed = 6 if name == "trade" else 5  # each of two tables has a stream of its own
    drawn = np.sort([analysis(one).regions[name] for one in hybrid.variants(estimate, 39, seed)], 0)
    assert_allclose(found.regions[f"{name}_low"], drawn[1])
    assert_allclose(found.regions[f"{name}_high"], drawn[-2])
    assert found.total[f"{name}_low"] < found.total[f"{name}_high"]
    assert f"{name}_low" not in analysis(estimate, draws=0).regions


BARREN = replace(TABLE, intermediate=9 * TABLE.intermediate)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hybrid.embodied(TABLE, "value_addde"), "Did you mean 'value_added'"),
        (lambda: hybrid.embodied(TABLE, totals={"a": {"S01": 1}}), "nothing is given for"),
        (lambda: hybrid.embodied(SINGLE, totals={"a": [1, 2, 3], "b": [1, 2, 3]}), "Choose one"),
        (lambda: hybrid.embodied(replace(TABLE, value_added_kinds={}), "wages"), "no figures of"),
        (lambda: hybrid.embodied("result"), "Give a Table"),
        (lambda: hybrid.embodied(TABLE, draws=50), "result of an estimate"),
        (lambda: hybrid.prices(TABLE), "Give a rise"),
        (lambda: hybrid.prices(TABLE, {}), "is empty"),
        (lambda: hybrid.prices(TABLE, {"S9": 0.1}), "unknown sector or region 'S9'"),
        (lambda: hybrid.prices(TABLE, {("R9", "S01"): 0.1}), "unknown region 'R9'"),
        (lambda: hybrid.prices(TABLE, {"S01": 0.1, "s01": 0.2}), "given twice"),
        (lambda: hybrid.prices(TABLE, {"S01": np.nan}), "must be a number"),
        (lambda: hybrid.prices(replace(TABLE, value_added_kinds={}), wages=0.1), "not show wages"),
        (lambda: hybrid.extract(TABLE, "R9"), "unknown region 'R9'"),
        (lambda: hybrid.extract(TABLE, []), "is empty"),
        (lambda: hybrid.extract(TABLE, side="sell"), "Did you mean 'selling'"),
        (lambda: hybrid.decompose(SINGLE, TABLE), "two single tables or two"),
        (lambda: hybrid.decompose(hybrid.read_truth("example:3x3"), TABLE), "region 'R04'"),
        (
            lambda: hybrid.decompose(replace(TABLE, unit="億円"), replace(TABLE, unit="万円")),
            "one unit",
        ),
        (lambda: hybrid.embodied(BARREN), "no usable Leontief inverse"),
        (lambda: hybrid.prices(BARREN, 0.1), "no usable Leontief inverse"),
        (lambda: hybrid.extract(BARREN, "R01"), "no usable Leontief inverse"),
        (lambda: hybrid.decompose(BARREN, TABLE), "no usable Leontief inverse"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("line", "analysis"),
    [
        ("embodied r --account wages", lambda it: hybrid.embodied(it, "wages", draws=20)),
        (
            "prices r --price R01/S01=20% --wages 0.03 --wages S02＝５％",
            lambda it: hybrid.prices(
                it,
                fixed={("R01", "S01"): 0.2},
                wages={"S01": 0.03, "S02": 0.05, "S03": 0.03},
                draws=20,
            ),
        ),
        (
            "extract r --region R01 --region R02 --side buying",
            lambda it: hybrid.extract(it, ["R01", "R02"], side="buying", draws=20),
        ),
        (f"decompose example:{N}x{K} r", lambda it: hybrid.decompose(TABLE, it, draws=20)),
    ],
)
def test_a_command_writes_what_python_returns(cli, estimate, tmp_path, monkeypatch, line, analysis):
    monkeypatch.chdir(tmp_path)
    hybrid.write_result(estimate, "r")
    ran = cli(*line.split(), "--draws", "20", "--out", "a")
    assert ran.code == 0 and "(range " in ran.out
    found = analysis(estimate)
    assert_allclose(pd.read_csv("a/regions.csv", index_col=0), found.regions)
    summary = json.loads((tmp_path / "a" / "summary.json").read_text("utf-8"))
    assert summary["total"] == pytest.approx(found.total.to_dict())
    assert "<svg" in (tmp_path / "a" / "report.html").read_text("utf-8")


@pytest.mark.parametrize("language", ["en", "ja"])
def test_single_tables_get_pages_too(tmp_path, language):
    results = (
        hybrid.embodied(SINGLE),
        hybrid.prices(SINGLE, imports=0.1),
        hybrid.extract(SINGLE, sectors="S01"),
        hybrid.decompose(TABLE.regional_tables()["R01"], SINGLE),
    )
    for found in results:
        hybrid.write(found, path := tmp_path / f"{found.topic}.html", language=language)
        page = path.read_text("utf-8")
        assert "<svg" in page and "nan" not in page


def test_rises_and_accounts_may_come_from_files(cli, estimate, tmp_path, monkeypatch):
    def run(line):
        return cli(*line.split(), "--draws", "0")

    monkeypatch.chdir(tmp_path)
    hybrid.write_result(estimate, "r")
    (tmp_path / "tax.csv").write_text("部門,税率（%）\nS01,2.5\nS03,10\n", "utf-8")
    assert run("prices r --cost tax.csv --cost R01/S02=1% --out p").code == 0
    right = hybrid.prices(estimate.table, {"S01": 0.025, "S03": 0.1, ("R01", "S02"): 0.01})
    assert_allclose(pd.read_csv("p/sectors.csv")["change"], right.sectors["change"])
    assert "second rise" in run("prices r --cost tax.csv --cost S01=1%").err
    assert "no rise and no file" in run("prices r --cost S01=much").err
    assert "taken as 500" in run("prices r --wages 5").out
    assert "is also the input" in run("prices r --wages 1% --out r --overwrite").err

    ratios = "部門,雇用係数（人/億円）\nS01,5\nS02,5\nS03,5\n"
    (tmp_path / "jobs.csv").write_text(ratios, "utf-8")
    assert run("embodied r --per-output jobs.csv --out e").code == 0
    jobs = pd.read_csv("e/sectors.csv")["production_based"]
    assert_allclose(jobs, 5 * estimate.table.output / 100)


@pytest.mark.parametrize("rise", [{"fixed": 0.1}, {"costs": 0}])
def test_prices_with_nothing_to_chart_still_get_a_page(tmp_path, rise):
    hybrid.write(hybrid.prices(TABLE, **rise), tmp_path / "a.html")
    assert "Consumer prices change by" in (tmp_path / "a.html").read_text("utf-8")


def page_of(found, folder, language):
    hybrid.write(found, folder / "page.html", language=language, overwrite=True)
    return (folder / "page.html").read_text("utf-8")


def test_what_a_single_region_passes_on_calls_for_none_of_its_output():
    use = SINGLE.intermediate.sum(axis=1) + SINGLE.final_demand
    more = np.eye(K)[0] * (use - SINGLE.imports - SINGLE.inflows)
    just = replace(SINGLE, inflows=SINGLE.inflows + more, outflows=SINGLE.outflows + more)
    on = np.eye(K)[0] * 4
    port = replace(
        just,
        imports=just.imports + on * (just.outflows + just.exports),
        outflows=just.outflows * (1 + on),
        exports=just.exports * (1 + on),
    )
    found, right = hybrid.embodied(port), hybrid.embodied(just)
    pd.testing.assert_frame_equal(found.flows, right.flows)
    assert "passed on" in found.notes[0] and not right.notes


def test_exports_and_outflows_in_one_figure_are_not_called_exports(tmp_path):
    both = SINGLE.exports + SINGLE.outflows
    found = hybrid.embodied(replace(SINGLE, exports=both, outflows=0 * both, exports_combined=True))
    right = hybrid.embodied(SINGLE).total[["for_others", "for_exports"]].sum()
    assert found.total["for_outside"] == pytest.approx(right)
    assert not {"for_others", "for_exports"} & {*found.total.index}
    assert "は移輸出によって" in page_of(found, tmp_path, "ja")


@pytest.mark.parametrize("shape", ["2x4", "3x3", "4x2"])
def test_a_sectors_rise_holds_over_a_regions_whatever_the_shape_and_the_order(shape):
    table = hybrid.read_truth(f"example:{shape}")
    rises = [*((region, 0.03) for region in table.regions), ("S01", 0.05)]
    for given in (rises, rises[::-1]):
        direct = hybrid.prices(table, dict(given)).sectors["direct"].unstack()
        assert (direct["S01"] == 0.05).all() and (direct["S02"] == 0.03).all()


def test_a_rise_that_misses_the_imports_says_so():
    use = SINGLE.intermediate.sum(axis=1) + SINGLE.final_demand
    table = replace(SINGLE, imports=use * [0.9, 0, 0.1], inflows=0 * use)
    (said,) = hybrid.prices(table, fixed={"S01": 0.5, "S03": 0.5}).notes
    assert said.startswith("For 'S01', most supply comes from outside")
    assert not hybrid.prices(table, fixed={"S01": 0.5}, imports={"S01": 0.5}).notes
    assert "nothing from outside for 'S02'" in hybrid.prices(table, imports={"S02": 0.5}).notes[0]


def test_a_decomposition_says_when_it_cannot_see_imports():
    table = replace(SINGLE, value_added_kinds={"imported_inputs": SINGLE.value_added / 4})
    assert "not as trade" in hybrid.decompose(table, table).notes[0]


def test_an_unnamed_area_has_a_japanese_name(tmp_path):
    bare = replace(SINGLE, final_demand_kinds={})
    results = hybrid.embodied(bare), hybrid.prices(bare, 0.1), hybrid.analyse(bare)
    for found in (*results, hybrid.decompose(bare, bare)):
        page = page_of(found, tmp_path, "ja")
        assert "当地域" in page and ">region<" not in page and "「region」" not in page


def test_every_analysis_names_a_region_that_sells_more_than_it_makes(passing):
    for table, named in ((passing, True), (TABLE, False)):
        for found in (hybrid.extract(table), hybrid.embodied(table), hybrid.analyse(table)):
            said = (*found.notes, *getattr(found, "assumptions", ()))
            assert ("out of 'R01' exceed" in " ".join(said)) == named


@pytest.fixture(scope="module")
def chain():
    """The port ships 100: 10 of its own, 60 imported and 30 from the hub, which makes half of
    what it ships and has the rest from the mine. The city buys 80 of it, and 20 are exported."""
    return hybrid.InterregionalTable(
        regions=["mine", "hub", "port", "city"],
        sectors=["oil"],
        intermediate=np.zeros((4, 4)),
        final_demand=[[0, 25, 0, 0], [0, -20, 40, 0], [0, 0, -30, 80], [0, 0, 0, 0]],
        exports=[0, 0, 20, 0],
        imports=[0, 0, 60, 0],
        value_added=[25, 20, 10, 0],
        output=[25, 20, 10, 0],
    )


def test_demand_for_what_is_passed_on_goes_to_where_it_came_from(chain):
    found = hybrid.impact(chain, {("city", "oil"): 100})
    assert_allclose(found.regions["output"], [15, 15, 10, 0])
    assert found.leakage == pytest.approx(60)
    flows = hybrid.embodied(chain).flows
    assert list(flows) == [*chain.regions, "exports"]
    assert_allclose(flows[["city", "exports"]].T, [[12, 12, 8, 0], [3, 3, 2, 0]])
    assert_allclose(flows.sum(axis=1), chain.output)
    dearer = hybrid.prices(chain, imports={("port", "oil"): 0.1})
    assert_allclose(dearer.regions.iloc[:, 0], [0, 0, 0, 0.06], **EXACT)


def test_extraction_loses_no_more_than_is_made_of_a_good_that_is_passed_on(chain):
    flows, final = np.zeros((4, 4)), chain.final_demand * [1, 1, 1, 0]
    flows[2, 3] = 80
    made = {"output": [25, 20, 10, 200], "value_added": [25, 20, 10, 120]}
    table = replace(chain, intermediate=flows, final_demand=final, exports=[0, 0, 20, 200], **made)
    assert_allclose(hybrid.extract(table, "port").regions["output"], [0, 0, 8, 0], **EXACT)
    assert_allclose(hybrid.extract(table, "city").regions["output"], [12, 12, 8, 0], **EXACT)
    assert_allclose(hybrid.prices(table, value_added=0.01, imports=0.01).sectors["change"], 0.01)
