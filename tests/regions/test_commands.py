from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hybrid

NATION = """\
単位：百万円
,,01,02,03,72,81,84,97
,,農業,製造業,サービス,民間消費支出,輸出,（控除）輸入,国内生産額
01,農業,20,60,20,120,20,-40,200
02,製造業,40,80,80,160,120,-80,400
03,サービス,20,60,100,220,10,-10,400
91,雇用者所得,30,120,140
92,営業余剰,90,80,60
97,国内生産額,200,400,400
"""
ACTIVITY = {
    "matrix": "region,農業,製造業,サービス\n北県,30,4,22\n南県,20,36,88\n",
    "codes and totals": (
        "従業者数（人）\n都道府県コード,都道府県名,全産業,1,2,3\n"
        "00,全国,200,50,40,110\n01,北県,56,30,4,22\n02,南県,144,20,36,88\n"
    ),
    "sectors down": "部門,北県,南県,合計\nサービス,22,88,110\n農業,30,20,50\n製造業,4,36,40\n",
    "lines": (
        "地域,部門,従業者数\n北県,農業,30\n北県,製造業,4\n北県,サービス,22\n"
        "南県,サービス,88\n南 県,農業,20\n南県,製造業,36\n合計,,200\n"
    ),
    "lines of jobs": (
        "sector,region,jobs\n01,北県,30\n02,北県,x\n03,北県,22\n01,南県,20\n02,南県,36\n"
        "03,南県,88\n01,Total,50\n02,Total,40\n03,Total,110\n"
    ),
}


@pytest.fixture
def regionalise(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(activity, *options, **files):
        for name, text in {"nation": NATION, "activity": activity, **files}.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="cp932")
        return cli("regionalise", "nation.csv", "--activity", "activity.csv", *options)

    return run


@pytest.mark.parametrize("layout", ACTIVITY)
def test_activity_as_users_hold_it(regionalise, layout):
    ran = regionalise(ACTIVITY[layout], "--out", "case")
    assert ran.code == 0, ran.err
    case = hybrid.read_case("case")
    assert case.estimated == ("北県", "南県") and case.unit == "百万円"
    assert_allclose(case.stack("output"), [[120, 40, 80], [80, 360, 320]])


def test_from_coarse_activity_of_one_region_to_its_effects(regionalise, cli):
    ran = regionalise(
        "地域,農業,その他\n北県,30,30\n日本,50,150\n",
        *("--total", "日本", "--rest", "他県", "--groups", "groups.csv", "--out", "case"),
        groups="from,to\n02,その他\nサービス,その他\n",
        spending="region,sector,amount\n北県,製造業,10\n",
    )
    assert ran.code == 0, ran.err
    assert_allclose(hybrid.read_case("case").tables["北県"].output, [120, 80, 80])
    assert cli("estimate", "case", "--out", "result").code == 0
    ran = cli("impact", "result", "--spending", "spending.csv", "--consumption", 0.7, "--out", "i")
    assert "were estimated, not published" in ran.out
    assert (pd.read_csv("i/regions.csv")[["direct", "indirect", "induced"]] > 0).all(axis=None)


def test_the_line_named_as_the_table_is_its_area_even_under_a_nation_s(regionalise):
    activity = "地域,農業,製造業,サービス\n全国,900,900,900\nnation,50,40,110\n市,30,4,22\n"
    assert regionalise(activity, "--out", "case").code == 0
    assert_allclose(hybrid.read_case("case").tables["市"].output, [120, 40, 80])


def test_a_smaller_line_of_the_table_s_name_is_a_region(regionalise):
    activity = "地域,農業,製造業,サービス\n西市,20,36,88\nnation市,30,4,22\n"
    assert regionalise(activity, "--out", "case").code == 0
    assert_allclose(hybrid.read_case("case").tables["nation市"].output, [120, 40, 80])


def test_a_published_table_and_locations_by_a_shorter_name(regionalise, tmp_path):
    activity = ACTIVITY["matrix"] + "東県,5,5,5\n"
    assert regionalise(activity, "--method", "flq", "--out", "first").code == 0
    published = hybrid.read_case("first").tables["北県"]
    hybrid.write_table(replace(published, estimated=False), tmp_path / "tables" / "北.csv")
    ran = regionalise(
        activity,
        *("--tables", "tables", "--locations", "places.csv", "--out", "case"),
        places="都道府県,緯度,経度\n南,33,131\n北,43,141\n東,36,140\n西,35,133\n",
    )
    assert ran.code == 0, ran.err
    case = hybrid.read_case("case")
    assert set(case.estimated) == {"南県", "東県"}
    assert np.array_equal(case.tables["北県"].inflows, published.inflows)
    assert case.locations[case.regions.index("南県")].tolist() == [33, 131]


@pytest.mark.parametrize(
    ("activity", "message"),
    [
        ("region,sector,value\n", "headings and nothing under them"),
        (
            "region,sector,value\na,農業,1\nA,農業,2\n",
            "row 3, column A: duplicate entry 'a / 農業'",
        ),
        (ACTIVITY["matrix"].replace("36", ""), "row 3, column C"),
        (ACTIVITY["matrix"].replace("製造業", "工業"), "has '工業', unlike the table"),
    ],
)
def test_bad_activity_writes_nothing(regionalise, tmp_path, activity, message):
    ran = regionalise(activity, "--out", "case")
    assert ran.code == 1 and message in ran.err
    assert not (tmp_path / "case").exists()


def test_a_lone_region_is_sent_to_the_rest(cli, exact, tmp_path):
    hybrid.write_case(hybrid.Case({"R01": exact.case.tables["R01"]}), tmp_path / "case")
    checked = cli("check", tmp_path / "case")
    estimated = cli("estimate", tmp_path / "case", "--out", tmp_path / "result")
    assert checked.code == estimated.code == 1
    assert "--rest NAME" in checked.out and "--rest NAME" in estimated.err
