"""impact and analyse as typed, and the pages that they and estimate write."""

import json
import re
from dataclasses import replace
from html import unescape

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hybrid
from hybrid.reports.charts import bars
from hybrid.text.wording import formatter

SHOCK = {("R02", "S01"): 1000}
SPENDING = "region,sector,amount\nR02,S01,1000\n"


@pytest.fixture(scope="module")
def result():
    found = hybrid.estimate(hybrid.read_case("example:3x3"))
    return replace(found, table=replace(found.table, unit="百万円"))


@pytest.fixture
def run(cli, result, tmp_path, monkeypatch):
    """Run a command beside the result ``r`` and the single table ``R02.csv``, given some files."""
    monkeypatch.chdir(tmp_path)
    hybrid.write_result(result, "r")
    hybrid.write_table(result.table.regional_tables()["R02"], "R02.csv")

    def typed(line, **files):
        for name, text in ({"s": SPENDING} | files).items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return cli(*line.split())

    return typed


def text_of(path):
    page = path.read_text(encoding="utf-8")
    assert not re.search(r"<script|<link|src=|href=|url\(", page)
    return unescape(re.sub(r"(?s)<style>.*?</style>|<[^>]*>", " ", page))


def test_the_folder_holds_what_python_returns(run, result, tmp_path):
    ran = run("impact r --spending s.csv --consumption 0.6 --rounds all --out i")
    found = hybrid.impact(result, SHOCK, consumption=0.6, rounds="all")
    regions = pd.read_csv("i/regions.csv", index_col=0)
    assert list(regions)[:6] == ["direct", "indirect", "induced", "output", "value_added", "wages"]
    assert_allclose(regions, found.regions)
    assert_allclose(pd.read_csv("i/effects.csv", index_col=[0, 1, 2]), found.effects)
    summary = json.loads((tmp_path / "i" / "summary.json").read_text(encoding="utf-8"))
    assert summary["total"]["direct"] + summary["leakage"] == pytest.approx(1000)
    assert "百万円" in ran.out.splitlines()[0]
    answer = text_of(tmp_path / "i" / "report.html")[:400]
    assert f"output in R02 by {found.regions['output']['R02'] / 1000:.4g} billion yen" in answer


def test_a_single_table_gets_one_line_and_no_induced_effect(run):
    assert run("impact R02.csv --production s.csv --out i", s="sector,amount\nS01,50\n").code == 0
    (line,) = pd.read_csv("i/regions.csv").itertuples()
    assert (line.region, line.direct, line.induced) == ("R02", 50, 0)


def test_japanese_files_with_units_totals_and_remarks(run, result):
    ran = run(
        "impact r --spending s.csv --margins m.csv --totals t.csv --per-output p.csv --out i "
        "--draws 0",
        s="都道府県,部門,金額（億円）,備考\nR02,s01,10,橋\n合計,,10,\n",
        m="部門,S03\nS01,0.2\n",
        t="コード,部門名,従業者数,備考\n1,S01,5,2020\n2,S02,6,\n3,S03,7,\n",
        p="地域,部門,CO2 [t]\nR01,S01,1\nR01,S02,2\nR01,S03,3\n",
    )
    assert ran.code == 0
    found = hybrid.impact(
        result.table,
        SHOCK,
        margins={"S03": {"S01": 0.2}},
        totals={"従業者数": {"S01": 5, "S02": 6, "S03": 7}},
        per_output={"CO2 [t]": {("R01", f"S0{n}"): n for n in (1, 2, 3)}},
    )
    pd.testing.assert_frame_equal(pd.read_csv("i/regions.csv", index_col=0), found.regions)


@pytest.mark.parametrize(
    ("line", "files", "message"),
    [
        ("impact r", {}, "Give --spending"),
        ("impact r --spending s.csv", {"s": "sector,amount\nS01,1\n"}, "no column 'region'"),
        ("impact r --spending s.csv", {"s": "region,sector,amount\n"}, "nothing under them"),
        ("impact r --spending s.csv", {"s": SPENDING + "R2,S01,1\n"}, "row 3, column A: unknown"),
        ("impact R02.csv --spending s.csv", {"s": SPENDING + "R01,S02,1\n"}, "of one area"),
        ("impact r --spending s.csv --margins m.csv", {"m": "sector,trade\nS01,0.2\n"}, "unknown"),
        ("impact r --spending s.csv --totals t.csv", {"t": "sector,jobs\nS01,x\n"}, "numbers"),
        ("impact r --spending s.csv --report i/a.html", {}, "its own report.html"),
        ("impact r --spending s.csv --report a.pdf", {}, "end in .html"),
        ("impact example:3x3x --spending s.csv", {}, "example"),
    ],
)
def test_a_mistake_gets_one_message_and_no_output(run, tmp_path, line, files, message):
    ran = run(f"{line} --out i", **files)
    assert (ran.code, ran.err.count("\n")) == (1, 1)
    assert message in ran.err
    assert not (tmp_path / "i").exists()


def test_a_column_without_numbers_is_named_as_passed_over(run):
    jobs = "sector,jobs,staff\nS01,1,5人\nS02,2,6人\nS03,3,7人\n"
    ran = run("impact r --spending s.csv --totals t.csv --draws 0", t=jobs)
    assert "jobs" in ran.out
    assert "'staff'" in ran.err


def test_an_impact_never_replaces_its_table(run):
    assert run("impact r --spending s.csv --out r --overwrite").code == 1
    assert hybrid.read_result("r").converged


@pytest.mark.parametrize(
    ("line", "sheet"),
    [
        ("estimate example:3x3", "inverse"),
        ("estimate example:3x3 --set trade.draws=20", "multiplier_intervals"),
        ("analyse r --domestic", "regions"),
        ("impact r --spending s.csv --report page.html", "regions"),
        ("impact r --spending s.csv --language ja", "地域別"),
    ],
)
def test_a_name_in_xlsx_gets_a_workbook(run, tmp_path, line, sheet):
    assert run(f"{line} --out x.XLSX").code == 0
    assert "R03" in pd.read_excel("x.XLSX", sheet, engine="calamine").iloc[:, 0].tolist()
    assert (tmp_path / "page.html").exists() == ("--report" in line)


def test_hundreds_of_accounts_are_all_written_and_few_printed(run, result, tmp_path):
    accounts = {f"gas{n}": n * result.table.output for n in range(200)}
    table = replace(result.table, extensions=accounts)
    hybrid.write_result(replace(result, table=table), "many")
    for line in ("analyse many --out a", "impact many --spending s.csv --draws 0 --out i"):
        assert "gas100" not in run(line).out
    regions = pd.read_csv("i/regions.csv")
    assert_allclose(regions["gas100"], 100 * regions["output"])
    assert text_of(tmp_path / "i" / "report.html").count("gas100") == 1


def test_a_workbook_serves_as_the_table(run, result):
    assert run("export r --out x.xlsx").code == 0
    assert run("impact x.xlsx --spending s.csv --consumption 0.6 --out i").code == 0
    expected = hybrid.impact(result.table, SHOCK, consumption=0.6).regions
    assert_allclose(pd.read_csv("i/regions.csv", index_col=0), expected)


def test_analyse_keeps_its_columns_and_gains_totals(run, result):
    ran = run("analyse r --domestic --change c.csv --out a", c="地域,部門,金額\nR02,S01,1000\n")
    released = ["region", "sector", "output_multiplier", "self_sufficiency", "induced_output"]
    assert list(pd.read_csv("a/sectors.csv"))[:5] == released
    induced = hybrid.induced_output(result.table, SHOCK, domestic=True).groupby("region").sum()
    assert_allclose(pd.read_csv("a/regions.csv")["induced_output"], induced)
    assert "hybrid impact --spending" in ran.out
    assert "counted as made at home" in run("analyse r").out


@pytest.mark.parametrize(
    "line",
    [
        "estimate example:3x3",
        "estimate example:14x2",
        "estimate example:3x3 --method ras",
        "impact r --spending s.csv --consumption 0.65",
        "impact R02.csv --production s.csv --consumption 0.65 --rounds all",
    ],
)
def test_a_japanese_page_holds_no_english_sentence(run, tmp_path, line):
    assert run(f"{line} --language ja --title 計画 --out j").code == 0
    text = text_of(tmp_path / "j" / "report.html")
    assert re.findall(r"[A-Za-z]{2,} [a-z]{2,}.*", text) == []
    assert "nan" not in text


def test_the_estimates_page_gives_the_flows_and_keeps_labels_as_text(result, tmp_path):
    hostile = ("<script>a</script>", "{{ 7 * 7 }}", "R&D %s")
    table = replace(result.table, regions=hostile, estimated=hostile[2:], unit="<b>")
    hybrid.write_page(replace(result, table=table), tmp_path / "a.html", title="<i>x")
    text = text_of(tmp_path / "a.html")
    assert all(label in text for label in (*hostile, "<b>", "<i>x", "R&D %s (estimated)"))
    between = table.flows.sum(axis=0)[~np.eye(3, dtype=bool)]
    assert all(f"{flow:,.0f}" in text for flow in (*between, between.sum()))
    own = result.table.regional_tables()["R01"]
    use = own.intermediate.sum() + own.final_demand.sum()
    assert f"{1 - (own.imports + own.inflows).sum() / use:.1%}" in text
    assert all(f"{value:,.0f}" in text for value in result.details["flows_to_check"]["value"][:1])
    assert "In tests on real tables" in text[:800]
    assert "RSS" not in text


@pytest.mark.parametrize(("size", "answer"), [(-1000, "Lost demand of 1 billion yen"), (0, "by 0")])
def test_a_loss_or_nothing_still_gets_a_page(result, tmp_path, size, answer):
    hybrid.write_page(hybrid.impact(result.table, {("R01", "S01"): size}), tmp_path / "a.html")
    assert answer in text_of(tmp_path / "a.html")


def test_bars_stack_away_from_zero_and_figures_share_their_decimals():
    first, second = bars(pd.DataFrame([[6.0, -2, 2], [1, 0, -1]]))
    assert (first.total, first.parts) == (6, [[20, 60], [0, 20], [80, 20]])
    assert second.parts == [[20, 10], [30, 0], [10, 10]]
    assert [*map(formatter([12.3456, np.nan]), [1234.5, -0.001, np.nan])] == [
        "1,234.50",
        "0.00",
        "–",
    ]


@pytest.mark.parametrize(
    "text",
    [
        "region,sector,amount (billion yen)\nR02,S01,1\n",
        "（単位：億円）\n地域,部門,金額\nR02,S01,10\n",
        "事業費一覧（億円）\n地域,部門,金額\nR02,S01,10\n",
        "億円\n地域,部門,金額\nR02,01 S01,10\n",
        "Budget (2020 prices, billion yen)\nregion,sector,amount\nR02,S01,1\n",
        "Budget in billion yen\nregion,sector,amount\nR02,S01,1\n",
        "橋の事業（総額10億円）\n地域,部門,金額\nR02,S01,1000\n",
        "事業費（千円未満切捨て）（億円）\n地域,部門,金額\nR02,S01,10\n",
        "主要事業（一億円以上）\n地域,部門,金額\nR02,S01,1000\n",
        "Spending (real)\nregion,sector,amount\nR02,S01,1000\n",
        "総額1000億円の事業\n地域,部門,金額\nR02,S01,1000\n",
        "地域,部門,金額,単位\nR02,S01,4,億円\nR02,S01,600,百万円\n",
    ],
)
def test_amounts_come_in_the_unit_that_their_file_names(run, tmp_path, text):
    assert run("impact r --spending s.csv --draws 0 --out i", s=text).code == 0
    assert pd.read_csv(tmp_path / "i/demand.csv")["spending"].sum() == pytest.approx(1000)


def test_a_change_and_a_ratio_come_in_their_units_too(run, result, tmp_path):
    run("analyse r --change c.csv --out a", c="region,sector,change (億円)\nR02,S01,10\n")
    right = hybrid.induced_output(result.table, SHOCK)
    assert_allclose(pd.read_csv(tmp_path / "a/sectors.csv")["induced_output"], right)
    jobs = "部門,雇用係数（人/億円）\nS01,5\nS02,5\nS03,5\n"
    run("impact r --spending s.csv --per-output j.csv --draws 0 --out i", j=jobs)
    found = pd.read_csv(tmp_path / "i/regions.csv")
    assert_allclose(found["雇用係数（人/億円）"], 5 * found["output"] / 100)


def test_a_title_may_say_for_how_much_output_a_ratio_is(run):
    jobs = "（単位：人/億円）\n部門,雇用係数\nS01,5\nS02,5\nS03,5\n"
    run("impact r --spending s.csv --per-output j.csv --draws 0 --out i", j=jobs)
    found = pd.read_csv("i/regions.csv")
    assert_allclose(found["雇用係数"], 5 * found["output"] / 100)
    two = "雇用係数（人/億円）\n部門,雇用係数,税率\nS01,5,1\nS02,5,1\nS03,5,1\n"
    ran = run("impact r --spending s.csv --per-output j.csv --draws 0 --out k", j=two)
    assert "was not applied to '税率'" in ran.err
    assert_allclose(pd.read_csv("k/regions.csv")["税率"], found["output"])


def test_the_report_says_what_became_of_a_unit(run, tmp_path):
    spending = "（億円）\n地域,部門,金額\nR02,S01,10\n"
    run("impact r --spending s.csv --draws 0 --out i --language ja", s=spending)
    assert "換算しました" in (tmp_path / "i/report.html").read_text(encoding="utf-8")


def test_what_is_taken_for_granted_of_a_file_is_said(run):
    ran = run(
        "impact r --spending s.csv --totals j.csv --draws 0", j="部門,人数\nS01,5\nS02,5\nS03,5\n"
    )
    assert "those of all regions together" in ran.out
    assert "taken to be the area" not in run("impact R02.csv --spending s.csv").err
    elsewhere = run("impact R02.csv --spending s.csv", s="region,sector,amount\nR03,S01,1\n")
    assert "'R03' is taken to be the area" in elsewhere.err
    euros = run("impact r --spending s.csv", s="region,sector,amount (million EUR)\nR02,S01,1\n")
    assert "Convert the currency" in euros.err
    huge = run("impact r --spending s.csv --out i", s="region,sector,amount\nR02,S01,1e308\n")
    assert "largest amount of spending" in huge.err


def test_a_frame_may_have_japanese_headings(result):
    frame = pd.DataFrame({"部門": ["S01"], "地域": ["R02"], "金額": [1000]})
    found, right = (hybrid.impact(result.table, given).regions for given in (frame, SHOCK))
    pd.testing.assert_frame_equal(found, right)


@pytest.mark.parametrize("margins", ["部門,S03\nS01,12.5%\n", "sector;S03\nS01;12,5 %\n"])
def test_margins_may_be_percentages(run, result, margins):
    run("impact r --spending s.csv --margins m.csv --draws 0 --out i", m=margins)
    right = hybrid.impact(result.table, SHOCK, margins={"S03": {"S01": 0.125}})
    assert_allclose(pd.read_csv("i/sectors.csv")["direct"], right.sectors["direct"])
