"""From one region's table and the nation's to a case, with whatever else the user holds."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hybrid
from hybrid import InputError, InputNote, import_case

REGIONS = ["北海道", "東京都", "京都府", "大阪府", "福岡県"]
SECTORS = ["農業", "製造業", "電力・ガス・熱供給", "サービス"]


@pytest.fixture(scope="module")
def full():
    """A synthetic nation of five prefectures."""
    table = hybrid.read_truth("example:5x4")
    return hybrid.aggregate(
        table,
        regions=dict(zip(table.regions, REGIONS, strict=True)),
        sectors=dict(zip(table.sectors, SECTORS, strict=True)),
    )


@pytest.fixture
def publish(save, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, table, title="単位：百万円", scale=1, sectors=SECTORS):
        trade = {"輸出": table.exports, "（控除）輸入": -table.imports}
        if table.outflows.any():
            trade |= {"移出": table.outflows, "（控除）移入": -table.inflows}
        columns = {"民間消費支出": table.final_demand, **trade, "生産額": table.output}
        body = (scale * np.column_stack([table.intermediate, *columns.values()])).tolist()
        cells = [
            [title],
            ["", *sectors, *columns],
            *([sector, *line] for sector, line in zip(sectors, body, strict=True)),
            ["雇用者所得", *(scale * table.value_added).tolist()],
            ["生産額", *(scale * table.output).tolist()],
        ]
        return save(tmp_path / name, cells)

    return write


@pytest.fixture
def nation(full, publish):
    whole = hybrid.aggregate(full, regions=dict.fromkeys(REGIONS, "all")).regional_tables()["all"]
    return publish("全国.csv", whole, "2015年 単位：10億円", 1e-3)


@pytest.fixture
def two(full, publish, nation):
    """Tokyo's and Osaka's files, named without 都 and 府."""
    tables = full.regional_tables()
    return [publish("in/東京.csv", tables["東京都"]), publish("in/大阪.csv", tables["大阪府"])]


def merged(full):
    """The true table of Osaka, Tokyo and the rest, in that order."""
    names = {**dict.fromkeys(REGIONS, "他"), "東京都": "東京", "大阪府": "大阪"}
    order = hybrid.Case(dict.fromkeys(["大阪", "東京", "他"], full.regional_tables()["東京都"]))
    return hybrid.aggregate(full, regions=names).in_order_of(order, "the truth")


def test_one_region_and_its_nation_give_the_true_two_region_flows(full, publish, nation):
    spelt = [name.replace("電力", "電気") for name in SECTORS]
    own = publish("大阪.csv", full.regional_tables()["大阪府"], "2020年", sectors=spelt)
    built = import_case(own, national=nation, rest="他")
    true = hybrid.aggregate(full, regions={r: "他" for r in REGIONS if r != "大阪府"})
    flows = hybrid.estimate(built.case).table.flows
    np.testing.assert_allclose(flows, true.flows[:, ::-1, ::-1], rtol=1e-6)
    said = " ".join(built.case.assumptions)
    assert built.unit == "百万円"
    for fact in (
        "taken to be in 百万円",
        "大阪: 2020, 全国.csv: 2015",
        "to be '電気・ガス・熱供給'",
    ):
        assert fact in said


@pytest.mark.parametrize("unit", ["10億円", "億円", "円"])
def test_a_unit_that_is_plainly_off_stops_the_import(full, publish, nation, unit):
    own = publish("大阪.csv", full.regional_tables()["大阪府"], "取引基本表")
    with pytest.raises(InputError, match=r"so a unit is off.*--unit 大阪="):
        import_case(own, national=nation, rest="他", unit=unit)


def test_sectors_that_only_look_alike_are_not_taken_for_one_another(full, publish, nation):
    spelt = [*SECTORS[:2], "電力・ガス・水道業", SECTORS[3]]
    own = publish("大阪.csv", full.regional_tables()["大阪府"], sectors=spelt)
    with pytest.raises(InputError, match="--sectors"):
        import_case(own, national=nation, rest="他")


def test_the_nation_may_lie_among_the_regions(two, nation):
    inside = nation.rename(two[0].with_name(nation.name))
    assert import_case("in", national=inside, rest="他").case.regions == ("大阪", "東京", "他")


def test_flows_and_places_of_other_regions_fold_into_the_rest(full, two, nation, save, tmp_path):
    lines = full.trade()["value"].reset_index()
    lines.set_axis(["品目", "発地", "着地", "数量"], axis=1).to_csv("survey.csv", index=False)
    places = [
        ["都道府県", "緯度", "経度"],
        *([r, 43.0 - 2 * i, 140.0] for i, r in enumerate(REGIONS)),
    ]
    save(tmp_path / "places.csv", places)
    hybrid.write_result(hybrid.estimate(hybrid.Case(full.regional_tables(), full.flows)), "old")
    case = import_case(
        two, national=nation, rest="他", trade="survey.csv", locations="places.csv", earlier="old"
    ).case
    np.testing.assert_allclose(case.survey, merged(full).flows)
    np.testing.assert_allclose(case.earlier.output, merged(full).output)
    assert any("'北海道', '京都府', '福岡県' were counted as '他'" in s for s in case.assumptions)
    np.testing.assert_allclose(case.stack("outflows").sum(0), case.stack("inflows").sum(0))


def test_a_misspelt_region_does_not_pass_for_the_rest(full, two, nation):
    full.trade()["value"].rename({"大阪府": "大坂府"}).to_csv("survey.csv")
    with pytest.raises(InputError, match="never names '大阪'"):
        import_case(two, national=nation, rest="他", trade="survey.csv")


@pytest.mark.parametrize("axis", ["origin", "destination"])
def test_nor_does_one_that_is_misspelt_on_one_axis(full, two, nation, axis):
    full.trade()["value"].rename({"大阪府": "大坂府"}, level=axis).to_csv("survey.csv")
    with pytest.raises(InputError, match=f"'大阪' is never the {axis}, and '大坂府'"):
        import_case(two, national=nation, rest="他", trade="survey.csv")


def test_a_survey_of_one_origin_is_no_misspelling(full, two, nation):
    full.trade()["value"].xs("大阪府", level="origin", drop_level=False).to_csv("survey.csv")
    case = import_case(two, national=nation, rest="他", trade="survey.csv").case
    np.testing.assert_allclose(case.all_surveys[0].flows[:, 0], merged(full).flows[:, 0])


@pytest.mark.parametrize("corner", ["着地＼発地", "to\\from", "着地¥発地"])
def test_a_matrix_s_corner_may_say_that_destinations_run_down(full, two, nation, corner):
    pd.DataFrame(full.flows.sum(axis=0).T, pd.Index(REGIONS, name=corner), REGIONS).to_csv("m.csv")
    with pytest.warns(hybrid.InputNote, match="destinations run down"):
        (survey,) = import_case(two, national=nation, rest="他", trade="m.csv").case.surveys
    np.testing.assert_allclose(survey.flows[0], merged(full).flows.sum(axis=0))


def test_a_region_that_shows_no_trade_with_the_rest_is_named_at_import(full, publish, nation):
    own = full.regional_tables()["大阪府"]
    trade = {"exports": own.exports + own.outflows, "imports": own.imports + own.inflows}
    file = publish("大阪.csv", replace(own, outflows=[], inflows=[], **trade))
    notes = import_case(file, national=nation, rest="他").notes
    assert "no trade between '大阪' and the other regions" in " ".join(notes)


def test_without_a_rest_other_regions_are_refused_in_a_survey_and_unused_in_places(
    full, two, save, tmp_path
):
    full.trade()["value"].to_csv("survey.csv")
    with pytest.raises(InputError, match=r"row 2.*unknown region '北海道'.*--rest"):
        import_case(two, trade="survey.csv")
    places = [
        ["region", "latitude", "longitude"],
        *([r, 30.0 + i, 1.0] for i, r in enumerate(REGIONS)),
    ]
    with pytest.warns(InputNote, match="no table for '北海道'"):
        case = import_case(two, locations=save(tmp_path / "places.csv", places)).case
    assert case.locations[:, 0].tolist() == [33, 31]


def test_a_survey_of_smaller_regions_is_summed_to_those_of_the_tables(full, two):
    full.trade()["value"].to_csv("survey.csv")
    blocks = {"北海道": "東京", "京都府": "大阪", "福岡県": "大阪"}
    case = import_case(two, trade="survey.csv", regions=blocks).case
    assert case.regions == ("大阪", "東京")
    np.testing.assert_allclose(case.survey[:, 0, 1], full.flows[:, 2:, :2].sum(axis=(1, 2)))


def test_several_surveys_of_every_shape_survive_the_case_folder(
    full, two, nation, save, cli, tmp_path
):
    matrix = pd.DataFrame(full.flows.sum(axis=0), REGIONS, REGIONS).astype(object)
    matrix.loc["東京都", "大阪府"] = "x"
    matrix.rename_axis("発地").to_csv("freight-2022.csv")
    own = [["品目", "発地", "着地", "トン数"], ["ばら積み", "東京都", "大阪府", 7.0]]
    own += [["ばら積み", "大阪府", "福岡県", "秘"], ["廃棄物", "東京都", "大阪府", 99.0]]
    own += [["米", "大阪府", "東京都", 2.0], ["野菜", "大阪府", "東京都", 3.0]]
    save(tmp_path / "census.csv", own)
    pairs = [("ばら積み", "農業"), ("ばら積み", "製造業"), ("米", "農業"), ("野菜", "農業")]
    save(tmp_path / "goods.csv", [["from", "to"], *pairs])
    done = cli(
        *("import", "in", "--national", nation, "--rest", "他", "--out", "case"),
        *("--trade", "freight-2022.csv", "--trade", "census.csv", "--trade-sectors", "goods.csv"),
    )
    assert done.code == 0, done.err
    assert "'廃棄物' is not in goods.csv" in done.out + done.err
    case = hybrid.read_case("case")
    census, freight = case.surveys
    assert case.regions == ("他", "大阪", "東京")
    assert case.survey is None
    assert census.covers.astype(int).tolist() == [[1, 0, 0, 0], [1, 1, 0, 0]]
    expected = np.zeros((2, 3, 3))
    expected[0, 1, 2], expected[1, 2, 1] = 5, 7
    expected[:, 0] = expected[:, :, 0] = np.nan  # it gives no figure for the rest
    np.testing.assert_array_equal(census.flows, expected)
    expected = merged(full).flows.sum(axis=0)[np.ix_([2, 0, 1], [2, 0, 1])]
    expected[2, 1] = np.nan
    np.testing.assert_allclose(freight.flows, [expected])
    assert freight.covers.all()


def test_a_case_takes_an_earlier_table_and_one_matrix_as_its_trade(full, tmp_path):
    hybrid.write_case(hybrid.Case(full.regional_tables(), earlier=full), tmp_path)
    pd.DataFrame(full.flows.sum(axis=0), REGIONS, REGIONS).to_csv(tmp_path / "trade.csv")
    case = hybrid.read_case(tmp_path)
    true = full.in_order_of(case, "the truth")
    np.testing.assert_array_equal(case.earlier.intermediate, true.intermediate)
    np.testing.assert_allclose(case.all_surveys[0].flows[0], true.flows.sum(axis=0))


def test_regions_of_very_different_size_are_not_called_a_power_of_ten_off(full, publish):
    own = full.regional_tables()["大阪府"]
    for name, scale in {"大阪": 1, "宮崎": 0.1, "高知": 0.06, "鳥取": 0.045}.items():
        publish(f"in/{name}.csv", own, scale=scale)
    assert import_case("in").notes == import_case(["in/大阪.csv", "in/宮崎.csv"]).notes == ()
    publish("in/宮崎.csv", own, scale=100)
    (note,) = import_case(["in/大阪.csv", "in/宮崎.csv"]).notes
    assert "power of ten" in note


def test_a_survey_that_leaves_out_the_rest_does_not_say_that_it_trades_nothing(full, two, nation):
    flows = full.trade()["value"].reset_index()
    given = ["東京都", "大阪府"]
    flows[flows["origin"].isin(given) & flows["destination"].isin(given)].to_csv(
        "s.csv", index=False
    )
    case = import_case(two, national=nation, rest="他", trade="s.csv").case
    (survey,) = case.surveys
    assert np.isnan(survey.flows[:, -1]).all() and np.isnan(survey.flows[:, :, -1]).all()
    assert hybrid.score(hybrid.estimate(case), merged(full))["trade_error"] < 0.35


@pytest.mark.filterwarnings("ignore::hybrid.InputNote")
def test_a_total_under_any_name_is_not_counted_as_the_rest(full, two, nation):
    matrix = pd.DataFrame(full.flows.sum(axis=0), REGIONS, REGIONS)
    matrix["日本"] = matrix.sum(axis=1)
    matrix.loc["日本"] = matrix.sum()
    matrix.to_csv("s.csv")
    case = import_case(two, national=nation, rest="他", trade="s.csv").case
    np.testing.assert_allclose(case.surveys[0].flows[0], merged(full).flows.sum(axis=0))
    assert "日本" not in " ".join(case.assumptions)


def test_a_line_named_as_the_table_is_the_whole_area(full, two, save, cli, tmp_path):
    lines = [["地域", *SECTORS], ["大阪市", 1.0, 2.0, 3.0, 4.0], ["大阪府", 10.0, 10.0, 10.0, 10.0]]
    save(tmp_path / "jobs.csv", lines)
    assert cli("regionalise", two[1], "--activity", "jobs.csv", "--out", "city").code == 0
    city = hybrid.read_case("city").tables["大阪市"].output
    np.testing.assert_allclose(city / full.regional_tables()["大阪府"].output, [0.1, 0.2, 0.3, 0.4])
