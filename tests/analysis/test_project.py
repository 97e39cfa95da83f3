"""A project as people describe it, against plain amounts and figures worked by hand."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import hybrid
from hybrid import InputError, impact
from hybrid.analysis import economy
from hybrid.inputs import projects

pytestmark = pytest.mark.filterwarnings("ignore::hybrid.errors.InputNote")
MARGINS = {"S03": {"S01": 0.25}}
BRIDGE = {"meals": {"S01": 0.4, "S04": 0.6}}


@pytest.fixture(scope="module")
def table():
    table = hybrid.read_truth("example:3x4")
    other = table.value_added - table.value_added_kinds["wages"]
    kinds = {**table.value_added_kinds, "surplus": 0.7 * other, "taxes": 0.1 * other}
    return replace(table, unit="百万円", value_added_kinds=kinds)


@pytest.fixture
def put(tmp_path):
    def write(text):
        (tmp_path / "in.csv").write_text(text, encoding="utf-8")
        return tmp_path / "in.csv"

    return write


def lines(**columns):
    return pd.DataFrame({"region": "R02", **columns})


def test_items_and_heads_equal_plain_amounts(table):
    given = lines(item=["meals", "S02"], heads=[50, None], per_head=[2, None], amount=[None, 7])
    plain = {("R02", "S01"): 40, ("R02", "S04"): 60, ("R02", "S02"): 7}
    assert_allclose(impact(table, given, bridge=BRIDGE).sectors, impact(table, plain).sectors)


def test_what_a_region_does_not_supply_goes_to_the_others_in_their_usual_shares(table):
    usual = impact(table, {("R02", "S01"): 100})
    found = impact(table, lines(sector=["S01"], amount=100, self_sufficiency=0.2))
    scale = 80 / (100 - usual.regions["direct"]["R02"])
    assert_allclose(
        found.regions["direct"], usual.regions["direct"] * scale * [1, 0, 1] + [0, 20, 0]
    )
    assert found.leakage == pytest.approx(usual.leakage * scale)


def test_margins_on_any_line(table):
    split = impact(table, production={("R02", "S01"): 75, ("R02", "S03"): 25}).sectors
    local = lines(sector=["S01"], amount=100, self_sufficiency=1, margin_self_sufficiency=1)
    assert_allclose(impact(table, local, margins=MARGINS).sectors, split)
    made = {("R02", "S01"): 100}
    assert_allclose(impact(table, production=made, margins=MARGINS).sectors, split)
    nothing, marked = {("R01", "S01"): 0}, lines(sector=["S01"], amount=100, valuation="購入者価格")
    assert_allclose(impact(table, nothing, production=marked, margins=MARGINS).sectors, split)
    beside = impact(table, nothing, production=made, margins=MARGINS)
    assert_allclose(beside.sectors, impact(table, production=made).sectors)


def test_money_is_at_the_projects_prices_and_jobs_at_the_tables(table):
    index, keys = np.array([1.25, 1, 1.1, 2]), {"per_output": {"jobs": np.ones(12)}}
    keys |= {"margins": MARGINS, "consumption": 0.6}
    found = impact(table, {("R02", "S01"): 100}, prices=index, **keys).sectors
    real = impact(table, {("R02", "S01"): 80}, **keys).sectors
    assert_allclose(found.pop("jobs"), real.pop("jobs"))
    assert_allclose(found, real.mul(np.tile(index, 3), axis=0))


def test_each_tax_is_its_rate_times_the_effect_on_its_base(table):
    year = table.value_added_kinds["surplus"][4:8].sum()
    taxes = [
        {"tax": "a", "base": "wages", "rate": 0.1},
        {"tax": "b", "base": "営業余剰", "revenue": 0.05 * year},
        {"tax": "c", "base": "consumption", "revenue": 2, "base_amount": 100},
        {"tax": "d", "base": "value added", "rate": 0.01, "region": "R01"},
    ]
    found = impact(table, {("R02", "S01"): 100}, consumption=0.6, taxes=taxes)
    own = found.regions.loc["R02"]
    other, spent = own["value_added"] - own["wages"], found.effects["wages"]["R02"].unstack()
    expected = [
        0.1 * own["wages"],
        0.05 * 0.7 * other,
        0.02 * 0.6 * spent[["direct", "indirect"]].sum().sum(),
        0.01 * found.regions["value_added"]["R01"],
    ]
    assert_allclose(found.taxes["revenue"][:4], expected)
    assert found.taxes["revenue"]["R02", "indirect_taxes", "output"] == pytest.approx(0.1 * other)


def test_scenarios_stand_side_by_side_and_parts_add_up(table):
    wide = lines(sector=["S01", "S02"], part=["a", "b"], low=[1, 2], middle=[3, 4], high=[5, 6])
    long = wide.melt(["region", "sector", "part"], var_name="scenario", value_name="amount")
    for given in (wide, long, wide.set_index(["region", "sector"]).rename_axis([None, None])):
        found = impact(table, given, production={("R01", "S03"): 9}, consumption=0.5)
        assert found.scenario == "middle"
        for name in ("low", "middle", "high"):
            plain = wide.set_index(["region", "sector"])[name]
            alone = impact(table, plain, production={("R01", "S03"): 9}, consumption=0.5).regions
            assert_allclose(found.scenarios.loc[name].iloc[:, 1:], alone)
        assert_allclose(found.parts.groupby("region").sum().iloc[:, 1:], found.regions)
    assert impact(table, wide, scenario="High").demand["spending"].sum() == 11


@pytest.mark.parametrize(
    ("text", "amounts"),
    [
        ("地域,費目,人数（万人）,単価（円/人）\nR02,meals,3,5000\n", [150]),
        (
            "（単位：円）\n地域,品目,来場者数,1人当たり消費額,自給率\nR02,meals,30000,5000,80%\n",
            [150],
        ),
        ("region,item,visitors (thousand),spend per head (yen)\nR02,meals,30,5000\n", [150]),
        ("region,item,heads,low (yen),high (yen)\nR02,meals,1000,5000,7000\n", [5, 7]),
        ("region,item,per head (yen),A,B\nR02,meals,5000,1000,2000\n", [5, 10]),
        ("単位：億円\n地域,部門,自給率（%）,低位,高位\nR02,S01,50,1,2\n", [100, 200]),
        ("地域,項目,部門,予算,自給率\nR02,舞台,S01,4,\n,合計,,4,\n", [4]),
        ("地域,部門,人数,単価,金額\nR02,S01,1000,3000,3\n", [3]),
        ("ケース,地域,部門,金額\n甲,R02,S01,1\n乙,R02,S01,2\n共通,R02,S02,10\n", [11, 12]),
        ("region,item,amount,heads,per head (yen)\nR02,S01,4,,\nR02,meals,,1000,2000\n", [6]),
    ],
)
def test_files_as_people_type_them(table, put, text, amounts):
    found = impact(table, projects.read_project(put(text), table, items=["meals"]), bridge=BRIDGE)
    entered = found.scenarios["demand"].xs("R02", level=1) if found.scenario else found.demand.sum()
    assert_allclose(entered[entered != 0], amounts)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("region,item,heads,per head\nR02,meals,10,5000", "state the unit of the spend a head"),
        ("region,item,amount\nR02,meal,1", "row 2: unknown item 'meal'. Did you mean 'meals'"),
        ("region,item,heads,per head (yen)\nR02,meals,10,", "row 2: give an amount, or both"),
        ("region,item,heads,per head (yen),amount\nR02,meals,1000,1000,2", "not its heads times"),
        ("region,item,heads\nR02,meals,1000", "no spend a head"),
        ("region,sector,amount,自給率\nR02,S01,1,80", "row 2: self-sufficiency is a share"),
        ("region,sector,amount,valuation\nR02,S01,1,shop", "unknown valuation 'shop'"),
        ("region,sector,2025,2026,Total\nR02,S01,1,2,3", "#Total"),
        ("region,sector,scenario,a,b\nR02,S01,x,1,2", "keep one"),
    ],
)
def test_a_mistake_in_a_file_is_named(table, put, text, message):
    with pytest.raises(InputError, match=message):
        impact(table, projects.read_project(put(text), table, items=["meals"]), bridge=BRIDGE)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bridge": {"meals": {"S01": 0.5}}}, "they sum to 0.5"),
        ({"prices": {"S01": 108}}, "1.08 for 8% more"),
        ({"taxes": [{"tax": "a", "base": "land", "rate": 0.1}]}, "unknown base 'land'"),
        ({"taxes": [{"tax": "a", "base": "wages", "rate": 4}]}, "0.05 or 5%"),
        ({"taxes": [{"tax": "a", "base": "wages"}]}, "either a rate or"),
        ({"taxes": [{"tax": "a", "base": "consumption", "rate": 0.1}]}, "needs --consumption"),
        ({"home": "R9"}, "unknown region"),
        ({"scenario": "low"}, "have none"),
    ],
)
def test_a_mistaken_argument_is_named(table, arguments, message):
    with pytest.raises(InputError, match=message):
        impact(table, {("R02", "S01"): 1}, **arguments)


def test_rates_from_a_purchasers_price_table_and_a_bridge_either_way(table, put):
    text = (
        "購入者価格評価表（単位：百万円）\n,S01,S02,需要合計,（控除）商業マージン,（控除）貨物運賃\n"
        "S01,1,2,200,-50,-10\nS02,1,2,100,0,-20\nS03,0,0,5,50,0\nS04,1,1,40,0,30\n"
        "内生部門計,3,5,345,0,0\n雇用者所得,5,5,,,\n"
    )
    rates = projects.read_margins(put(text), table)
    assert_allclose(rates[["S03", "S04"]], [[0.25, 0.05], [0, 0.2], [0, 0], [0, 0]])
    for text in ("費目,S01,S04\nmeals,40%,60%", "item,sector,share\nmeals,S01,.4\nmeals,S04,.6"):
        assert projects.read_bridge(put(text), table).T.to_dict() == BRIDGE


@pytest.mark.parametrize(("name", "language"), [("out", "en"), ("a.xlsx", "en"), ("a.xlsx", "ja")])
def test_all_that_is_stored_reads_back(table, tmp_path, name, language):
    given = lines(item=["meals", "S02"], part=["output", "b"], per_head=2, low=[1, 2], high=[5, 6])
    keys = {"bridge": BRIDGE, "margins": MARGINS, "prices": 1.1, "home": "R01", "consumption": 0.6}
    taxes = [{"tax": "a", "base": "consumption", "rate": 0.1}]
    found = impact(table, given, taxes=taxes, totals={"jobs": table.output}, **keys)
    hybrid.write(found, tmp_path / name, language=language)
    read = hybrid.read_impact(tmp_path / name)
    assert (read.home, read.scenario, read.leakage) == ("R01", "low", pytest.approx(found.leakage))
    assert len(found.tables()) == len(read.tables()) == 9
    for key, frame in found.tables().items():
        assert_frame_equal(
            read.tables()[key], frame, check_index_type=False, check_column_type=False
        )


def test_the_page_is_about_the_region_and_names_the_users_items(table, tmp_path):
    jobs = pd.Series(table.output / 10, table.labels).loc[["R02"]]
    given = lines(item=["meals"], heads=500_000, per_head=0.02)
    found = impact(table, given, bridge=BRIDGE, consumption=0.6, totals={"人": jobs})
    hybrid.write(found, tmp_path / "a.html", language="ja")
    page, own = Path(tmp_path / "a.html").read_text(encoding="utf-8"), found.regions.loc["R02"]
    assert f"100億円の需要増加によるR02の生産誘発額は{own['output'] / 100:.4g}億円" in page
    assert f"波及効果倍率は{own['output'] / 10_000:.2f}倍" in page
    assert f"<td>{own['人']:,.0f}</td>" in page.partition("波及の流れ")[0]
    assert all(text in page for text in ("単位：億円", "meals", "20,000", "雇用者所得率"))


@pytest.mark.parametrize("inputs", [1, 1.7])
def test_the_quick_solution_of_a_range_agrees_with_the_exact_one(table, monkeypatch, inputs):
    monkeypatch.setattr(economy, "_FACTORISED_ROWS", 0)
    table, demand = replace(table, intermediate=inputs * table.intermediate), np.arange(-2.0, 10)
    quick = economy.Economy(table, approximate=True)
    exact = np.linalg.solve(np.eye(12) - quick.coefficients(), demand)
    assert_allclose(quick.output(demand), exact, rtol=1e-3)
    assert inputs > 1 or "system" not in vars(quick)


@pytest.mark.parametrize(
    ("language", "files", "year"),
    [
        ("en", "North nation visitors bridge purchasers prices taxes jobs", "are for 2020"),
        ("ja", "北県 全国 来場者 費目対応 購入者価格表 価格指数 税 雇用表", "対象年は2020年"),
    ],
)
def test_every_starter_file_reaches_the_page(cli, tmp_path, monkeypatch, language, files, year):
    hybrid.write_starter(tmp_path, language=language)
    monkeypatch.chdir(tmp_path / "published")
    own, nation, *paths = (f"{name}.csv" for name in files.split())
    case = hybrid.import_case(own, national=nation, rest="Rest").case
    hybrid.write_result(hybrid.estimate(case), "result")
    options = zip(
        ("spending", "bridge", "margins", "prices", "taxes", "totals"), paths, strict=True
    )
    rest = f"--consumption 0.7 --draws 0 --language {language} --out out".split()
    assert cli("impact", "result", *(f"--{key}={path}" for key, path in options), *rest).code == 0
    found = hybrid.read_impact("out")
    assert found.demand["spending"].sum() == pytest.approx(90 * 12 + 300 * (4 + 1.5 + 3.5))
    assert_allclose(found.rates.iloc[0, 1:3], [1.12, 0.3])
    assert year in Path("out/report.html").read_text(encoding="utf-8").partition("<h2>")[0]


@pytest.mark.parametrize(
    "text",
    [
        "Case,sector,amount\nLow,S01,100\nHigh,S01,300",
        "outlook,sector,amount\npessimistic,S01,100\noptimistic,S01,300",
        "sector,amount,\nS01,100,low\nS01,300,high",
        "区分,部門,金額\n低位,S01,100\n高位,S01,300",
        "部門,金額,備考\nS01,100,低位\nS01,300,高位",
        "部門,金額\n【低位】,\nS01,100\n【高位】,\nS01,300",
        "■低位\n部門,金額\nS01,100\n\n■高位\n部門,金額\nS01,300",
        "シナリオ,部門,金額\n全シナリオ,S01,50\n低位,S01,50\n高位,S01,250",
    ],
)
def test_low_and_high_are_never_added_up(table, put, text):
    found = impact(table, projects.read_project(put(text), table), home="R02")
    assert found.scenarios["demand"].xs("R02", level="region").tolist() == [100, 300]


def test_a_priority_is_no_scenario(table, put):
    given = projects.read_project(put("priority,sector,amount\nlow,S01,1\nhigh,S02,3"), table)
    assert impact(table, given, home="R02").demand["spending"].sum() == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "部門,低位人数,高位人数,低位単価（円）,高位単価（円）\nS01,1,2,3,4",
            "all hold one figure",
        ),
        ("部門,金額\n低位,\nS01,1\n延期,\nS01,2\n高位,\nS01,3", "row 4: is '延期' a scenario"),
        ("（購入者価格）\n部門,金額（生産者価格）\nS01,1", "states both"),
    ],
)
def test_a_file_that_leaves_its_scenarios_or_prices_in_doubt_is_refused(table, put, text, message):
    with pytest.raises(InputError, match=message):
        projects.read_project(put(text), table)


@pytest.mark.parametrize(
    ("head", "margin"),
    [
        ("部門,金額（生産者価格）", 0),
        ("部門,金額（百万円、生産者価格）", 0),
        ("Budget (at producers' prices)\nsector,amount", 0),
        ("部門,金額（購入者価格）", 0.25),
        ("部門,金額", 0.25),
    ],
)
def test_a_heading_or_a_title_may_state_the_prices(table, put, head, margin):
    given = projects.read_project(put(f"{head}\nS01,100"), table)
    assert_allclose(impact(table, given, home="R02", margins=MARGINS).lines["margin"], margin)
