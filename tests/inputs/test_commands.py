"""Small files as users type them, through the commands that read them."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hybrid
from hybrid import InputError
from hybrid.errors import InputNote
from hybrid.inputs.activity import read_activity
from hybrid.inputs.balancing import HISTORY, REGRESSORS, read_by_label
from hybrid.inputs.mappings import read_mapping
from hybrid.inputs.projects import PER_OUTPUT, TOTALS, read_accounts, read_amounts, read_margins
from hybrid.inputs.reader import read
from hybrid.inputs.schema import Schema

pytestmark = pytest.mark.filterwarnings("ignore::hybrid.errors.InputNote")

SECTORS = ["Farming", "Industry", "Services"]
ACTIVITY = "region,Farming,Industry,Services\nA,5,2,3\nB,2,5,3\nC,3,3,4\n"


def table(unit="million yen", sectors=SECTORS):
    ones = np.ones(len(sectors))
    return hybrid.Table(
        sectors=sectors,
        intermediate=np.diag(0 * ones),
        final_demand=ones,
        value_added=ones,
        output=ones,
        unit=unit,
    )


@pytest.mark.parametrize(
    "text",
    [
        '部門,"金額\n（千円）"\nIndustry,60000\n',
        "部門,金額\n,（千円）\nIndustry,60000\n",
        "部門,金額\nIndustry,60000\n※単位：千円\n",
        "部門,金額\nIndustry,60000\n（単位：千円）\n",
        "部門,金額（億）\nIndustry,0.6\n",
        "部門,金額千円\nIndustry,60000\n",
        "部門,金額\nIndustry,0.5億円\nIndustry,1000万円\n",
        "単位,千円\n部門,金額\nIndustry,60000\n",
        "sector,amount\nIndustry,60000\nNote: amounts in thousand yen\n",
        "sector,amount,Units\nIndustry,60000,thousand yen\n",
        "sector,amount,\nIndustry,60000,千円\n",
        "sector,amount (bn)\nIndustry,0.06\n",
        "sector,amount (¥'000)\nIndustry,60000\n",
        "In thousands\nsector,amount (yen)\nIndustry,60000\n",
        "sector,amount (x 1000 yen)\nIndustry 1),60000*\n",
        "Angaben in Tsd. Yen\nBranche;Betrag (netto)\nIndustry;60.000,0\nSumme;60.000,0\n",
        "settore,importo\nIndustry,60\n",
        "Industry,amount\nIndustry,60\n",
        "Industry,60\n",
        "sector,amount\n,-\nIndustry,60\n",
        "部門,金額（税抜）,自給率\nIndustry,60,100%\n",
    ],
)
def test_sixty_million_yen(put, text):
    assert read_amounts([put("s.csv", text)], table()).to_dict() == {"Industry": pytest.approx(60)}


@pytest.mark.parametrize(
    ("unit", "heading", "right"),
    [
        ("million USD", "amount (2020 USD)", 5e-6),
        ("million EUR", "amount (kEUR)", 0.005),
        ("million EUR", "Betrag in TEUR", 0.005),
        ("million USD", "amount ($B)", 5000),
        ("百万円", "金額（¥）", 5e-6),
    ],
)
def test_short_forms_of_units(put, unit, heading, right):
    amounts = read_amounts([put("s.csv", f"sector,{heading}\nIndustry,5\n")], table(unit))
    assert amounts["Industry"] == pytest.approx(right)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sector,amount (grand)\nIndustry,60\n", "row 1, column B: 'grand' stands where a unit"),
        ("sector,amount\nIndustry,60\nFigures in lacs\n", "row 3.*not a known one"),
        ("(tkr)\nsector,amount\nIndustry,60\n", "row 1.*not a known one"),
        ("Currency: ILS\nsector,amount\nIndustry,60\n", "row 1.*not a known one"),
        ("The billion yen plan\nsector,amount\nIndustry,60\n", "names billion yen"),
        ("事業費（100億円）\n部門,金額\nIndustry,60\n", "names 100億円"),
        ("Spending per visitor\nsector,amount\nIndustry,60\n", "per persons"),
        ("sector,amount,備考\nIndustry,60,千円単位\n", "row 2, column C.*names 千円"),
        ("sector,amount\nIndustry,6\n（億円）\nFarming,1\n", "row 3.*names 億円"),
        ("sector,amount\nIndustry,60\nof which:\nFarming,10\n", "would count twice"),
        ("単位：千円\nsector,amount\nIndustry,60\n単位：億円\n", "also says 千円"),
        ("sector,amount\nIndustry,6億円\nFarming,10\n", "row 3.*has no unit"),
    ],
)
def test_words_that_could_change_a_figure_stop_the_reading(put, text, message):
    with pytest.raises(InputError, match=message):
        read_amounts([put("s.csv", text)], table())


@pytest.mark.parametrize(
    ("unit", "text", "right"),
    [
        ("百万円", "sector,生産額1億円当たり雇用者数（人）\nIndustry,5\n", 0.05),
        ("百万円", "sector,jobs per billion yen (persons)\nIndustry,50\n", 0.05),
        ("百万円", "Jobs per billion yen of output\nsector,jobs\nIndustry,50\n", 0.05),
        ("百万円", "生産額1億円当たりの雇用者数\nsector,雇用係数\nIndustry,5\n", 0.05),
        ("百万円", "sector,雇用係数\nIndustry,5\n注：単位は人/億円\n", 0.05),
        ("百万円", 'sector,"雇用係数\n（人/億円）"\nIndustry,5\n', 0.05),
        ("百万円", "sector,wages (万円/億円)\nIndustry,3000\n", 0.3),
        ("million USD", "sector,kg CO2e/2022 USD\nIndustry,1\n", 1e6),
        ("million EUR", "sector,CO2 [kg per euro of output]\nIndustry,1\n", 1e6),
        ("thousand EUR", "sector,jobs/MEUR\nIndustry,1\n", 0.001),
    ],
)
def test_a_ratio_is_for_one_unit_of_the_table(put, unit, text, right):
    (account,) = read_accounts([put("p.csv", text)], PER_OUTPUT, table(unit)).values()
    assert account["Industry"] == pytest.approx(right)


def test_an_account_keeps_the_scale_of_its_title_in_its_name(put):
    path = put("j.csv", "単位：千人\n部門,従業者数\nIndustry,5\n")
    assert [*read_accounts([path], TOTALS, table())] == ["従業者数 [千人]"]


@pytest.mark.parametrize(
    "text",
    [
        "単位：%\nsector,Services\nIndustry,0.8\n",
        "sector,Services (%)\nIndustry,0.8\n",
        "sector,Services,Farming,Total\nIndustry,0.008,0.02,0.028\n",
    ],
)
def test_margins(put, text):
    margins = read_margins(put("m.csv", text), table())
    assert margins.loc["Industry", "Services"] == pytest.approx(0.008)
    assert "Total" not in margins


def test_a_further_column_of_shares_may_be_in_percent(put):
    schema = Schema(keys=("sector",), others="share")
    assert read(put("r.csv", "sector,rise (%)\nIndustry,2.5\n"), schema).values.tolist() == [
        [0.025]
    ]


def test_files_of_spending_add_up_and_each_is_told(cli, put):
    first = put("a.csv", "部門,金額（千円）\nIndustry,50000\nServices,10000\n")
    second = put("b.csv", "部門,金額,自給率\nIndustry,200,100%\n")
    ran = cli("impact", "t.csv", "--spending", first, "--spending", second, "--out", "e")
    assert pd.read_csv("e/demand.csv")["spending"].sum() == pytest.approx(260)
    assert "Read a.csv: 2 lines, 60,000 千円 = 60 million yen\n" in ran.err
    assert "b.csv: 1 line of 'amount', 'self_sufficiency'" in ran.err


@pytest.mark.parametrize(
    "line", ["impact t.csv --seed 1 --seed=2", "model solve m --out a --out b"]
)
def test_another_option_given_twice_is_refused(cli, put, line):
    ran = cli(*line.split())
    assert ran.code == 1 and "is given twice" in ran.err


def test_a_unit_is_asked_for_where_the_answer_depends_on_it(cli, put):
    put("s.csv", "部門,金額（億円）\nIndustry,2\n")
    put("j.csv", "sector,jobs\nFarming,9000\nIndustry,8000\nServices,20000\n")
    line = ["impact", "bare.csv", "--spending", "s.csv"]
    assert cli(*line).code == 0
    assert "--unit" in cli(*line, "--totals", "j.csv").err
    assert cli(*line, "--totals", "j.csv", "--unit", "百万円", "--out", "a").code == 0
    cli("impact", "t.csv", *line[2:], "--totals", "j.csv", "--out", "b")
    totals = [json.loads(Path(out, "summary.json").read_text("utf-8"))["total"] for out in "ab"]
    assert totals[0] == totals[1]


@pytest.mark.parametrize("line", ["うちA市", "（再掲）A市", "of which: A city"])
def test_a_memo_line_is_no_region(put, line):
    path = put("a.csv", ACTIVITY.replace("\nB", f"\n{line},1,1,2\nB"))
    with pytest.warns(InputNote, match=line):
        assert [*read_activity(path, str, SECTORS).index] == ["A", "B", "C"]


def test_merged_cells_and_a_sheet_of_notes(put):
    book = openpyxl.Workbook()
    for row in ["region", "sector", "value"], ["A", "Farming", 5], [None, "Industry", 2]:
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.create_sheet("About").append(["Made by the office"])
    book.save("m.xlsx")
    with pytest.warns(InputNote, match="and not 'About'"):
        assert read_activity("m.xlsx", str, SECTORS).loc["A"].tolist() == [5, 2]


def test_a_history_is_converted_and_line_numbers_are_no_regressor(put):
    history = put("h.csv", "year,sector,output (億円)\n2013,Farming,9\n")
    assert read_by_label(history, HISTORY, table())["output"].tolist() == [900]
    regressors = put("r.csv", "No.,year,gnp\n1,2013,50\n2,2014,52\n")
    assert [*read_by_label(regressors, REGRESSORS, table())] == ["gnp"]


def test_a_new_sector_keeps_the_only_inputs_ever_seen():
    def of(cells, output):
        cells = np.array(cells, float)
        accounts = {"final_demand": output - cells.sum(1), "value_added": output - cells.sum(0)}
        return hybrid.Table(
            sectors=["farm", "solar"], intermediate=cells, output=output, **accounts
        )

    old, new = of([[10, 0], [0, 0]], [100, 0]), of([[10, 30], [0, 10]], [100, 100])
    for tables in ({2010: old, 2015: new}, {2005: old, 2010: old, 2015: new}):
        assert_allclose(hybrid.forecast(tables, 2020).coefficients["solar"], [0.3, 0.1])


@pytest.fixture
def case(cli, put):
    """Read the case of three regions with one more file."""
    assert cli("regionalise", "t.csv", "--activity", put("a.csv", ACTIVITY), "--out", "c").code == 0

    def with_file(name, text):
        put(f"c/{name}", text)
        return hybrid.read_case("c")

    return with_file


def test_known_flows_come_in_the_unit_of_the_tables(case):
    for head in ("部門,発地,着地,金額（億円）", "単位：億円\nsector,origin,destination,value"):
        assert case("known.csv", f"{head}\nIndustry,B,A,20\n").known[1, 1, 0] == 2000


def test_which_way_a_matrix_runs(case):
    def from_a_to_b(head):
        text = f"{head},A,B,C\nA,0,10,700\nB,900,0,20\nC,30,800,0\n"
        return case("trade.csv", text).surveys[0].flows[0, 0, 1]

    turned = [
        "destination",
        "着地",
        "着地／発地",
        "to/from",
        ",発地,,\n着地",
        ",発地,,\n",
        "nach\\von",
    ]
    turned += ["Rows are destinations\n", "表頭：発地\n", "to \\ whence"]
    plain = ["", "発地＼着地", "origin", "Origin-destination table\n", '"着地\n発地"', "t/day"]
    assert {head: from_a_to_b(head) for head in turned} == dict.fromkeys(turned, 900)
    assert {head: from_a_to_b(head) for head in plain} == dict.fromkeys(plain, 10)
    for head in ("arrivo\\partenza", "Transposed\n", ",発地,,\n発地"):
        with pytest.raises(InputError, match="run"):
            pytest.fail(f"{head} gave {from_a_to_b(head)}")


def test_a_survey_keeps_its_unit(case):
    made = case("trade.csv", "単位：千トン\n品目,発地,着地,数量\nIndustry,B,A,20\n")
    hybrid.write_case(made, "again")
    assert made.survey_unit == hybrid.read_case("again").survey_unit == "千トン"


def test_a_misnamed_file_or_folder_in_a_case_is_named(case):
    Path("c/survey").mkdir()
    with pytest.warns(InputNote, match=r"did not read 'knwon\.csv', 'survey'"):
        case("knwon.csv", "sector,origin,destination,value\n")


def test_a_draft_mapping_serves_once_it_is_filled_in(cli, put):
    put("a.csv", "region,Farms,Industry,Shops,Banks\nA,5,2,3,1\nB,2,5,3,1\n")
    line = ["regionalise", "t.csv", "--activity", "a.csv", "--out", "c"]
    assert "sectors-draft.csv" in cli(*line).err
    draft = pd.read_csv("sectors-draft.csv", index_col=0, encoding="utf-8-sig")
    assert draft.loc["Farms", "to"] == "Farming"
    assert "blank" in cli(*line, "--groups", "sectors-draft.csv").err
    draft.loc[["Shops", "Banks"], "to"] = "Services"
    draft.to_csv("sectors-draft.csv")
    assert cli(*line, "--groups", "sectors-draft.csv").code == 0


def test_the_ministrys_bridge_merges_a_prefectures_table(shared, cli, put):
    bridge = f"{shared}/data/companions/jp-bumonbunrui-2015.xlsx#内生部門"
    sheet = pd.read_excel(bridge.partition("#")[0], "内生部門", header=None, engine="calamine")
    firsts = (sheet.iloc[7:-1].drop_duplicates(code)[code + 1].dropna() for code in (7, 9))
    middle, large = ([name.partition("（１／")[0] for name in names] for names in firsts)
    mapping = read_mapping(f"{bridge}#37部門", middle)
    assert (len(mapping), set(mapping.values())) == (107, set(large))
    assert read_mapping(bridge, [*middle, *large]).items() >= mapping.items()
    with pytest.raises(InputError, match="Choose the one to merge into"):
        read_mapping(bridge, middle)
    osaka = shared / "data/published/osaka-2020.csv"
    assert cli("import", osaka, "--sectors", f"{bridge}#M", "--out", "o.csv").code == 0
    merged = hybrid.read_table("o.csv")
    assert len(merged.sectors) == 13
    assert merged.output.sum() == pytest.approx(hybrid.import_table(osaka).table.output.sum())


def test_the_bank_of_koreas_employment(shared):
    book = f"{shared}/data/companions/korea-2019-employment.xlsx"
    sheet = pd.read_excel(book, 0, header=None, engine="calamine")
    for names, figures in ((1, 2), (6, 7)):
        lines = sheet.iloc[6:, [names, figures]].dropna()
        korea = table("백만원", [*lines.iloc[:-1, 0].str.strip()])
        jobs = read_accounts([f"{book}#1#취업자수"], TOTALS, korea)["취업자수"]
        assert jobs.tolist() == lines.iloc[:-1, 1].tolist()
    ratios = read_accounts([f"{book}#취업 및 고용계수"], PER_OUTPUT, korea)
    assert [*ratios] == ["취업계수", "고용계수"]
    assert ratios["취업계수"]["농림어업"] == pytest.approx(21.16877 / 1000)
