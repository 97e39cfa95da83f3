import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hybrid

MATRIX = "code,01,NA\n東,10,20\n西,30,40\n"


@pytest.fixture
def write(tmp_path):
    def to_file(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return to_file


def sheet(path, name):
    return pd.read_excel(path, name, index_col=0, engine="calamine")


def read(path):
    return pd.read_csv(path, index_col=0, keep_default_na=False)


@pytest.fixture
def balance(cli, write, tmp_path):
    def run(*flags, matrix=MATRIX, rows=(35, 75), columns=(50, 60), out=tmp_path / "out.csv"):
        return cli(
            *("balance", write("matrix.csv", matrix), "--out", out, *flags),
            *("--rows", write("rows.csv", f"label,total\n西,{rows[1]}\n東,{rows[0]}\n")),
            *(
                "--columns",
                write("columns.csv", f"label,total\nNA,{columns[1]}\n01,{columns[0]}\n"),
            ),
        )

    return run


def test_every_method_keeps_the_layout(balance, write, tmp_path, method):
    flags, options = ["--method", method], {}
    if method == "lagrange":
        flags += ["--gross-output", write("output.csv", "label,output\nNA,300\n01,200\n")]
        options = {"gross_output": [200, 300]}
    assert balance(*flags).code == 0
    table = read(tmp_path / "out.csv")
    assert (table.index.name, [*table.index], [*table]) == ("code", ["東", "西"], ["01", "NA"])
    expected = hybrid.balance([[10, 20], [30, 40]], [35, 75], [50, 60], method=method, **options)
    assert_allclose(table, expected.table, rtol=1e-12)


@pytest.mark.parametrize(
    ("flags", "files", "message"),
    [
        ([], {"rows": (40, 60), "columns": (50, 51)}, "--rescale"),
        ([], {"matrix": ",01,NA\n東,1,2\n西,0,0\n"}, "row '西'"),
        ([], {"matrix": ",01,NA\n東,1,0\n西,0,1\n"}, "15 too little"),
        ([], {"matrix": ",01,NA\n東,1,-2\n西,3,4\n"}, "GRAS"),
        ([], {"matrix": ",01,NA\n東,1,2\n西,3,4\n合計,4,9\n"}, "row 4"),
        ([], {"matrix": ",01,NA\n北,1,2\n西,3,4\n"}, "rows.csv, row 3, column A: unknown row"),
        ([], {"matrix": ",01,NA\n東,1,nan\n西,3,4\n"}, "matrix.csv"),
        ([], {"matrix": ",01,NB\n東,1,2\n西,3,4\n"}, "columns.csv"),
        (["--max-iterations", 1], {}, "not converged"),
        (["--method", "grass"], {}, "Did you mean 'gras'"),
        (["--groups", "groups.csv"], {}, "go together"),
    ],
)
def test_a_failure_writes_nothing(balance, tmp_path, flags, files, message):
    ran = balance(*flags, **files)
    assert ran.code == 1 and message in ran.err and "Traceback" not in ran.err
    assert not (tmp_path / "out.csv").exists()


def test_lines_of_totals_are_checked_and_passed_over(cli, write, tmp_path):
    matrix = write("m.csv", ",a,b,Total\na,1,1,2\nb,1,1,2\n合計,2,2,4\n")
    columns = write("c.csv", "label,total\na,50\nb,50\n")

    def run(total):
        rows = write("r.csv", f"label,total\na,40\nb,60\nTotal,{total}\n")
        return cli(
            "balance", matrix, "--rows", rows, "--columns", columns, "--out", tmp_path / "o.csv"
        )

    assert "r.csv, row 4" in run(130).err
    assert run(100).code == 0
    assert_allclose(read(tmp_path / "o.csv"), [[20, 20], [30, 30]])


def test_no_report_stays_if_the_table_cannot_be_written(balance, tmp_path):
    ran = balance("--report", tmp_path / "report.csv", "--out", tmp_path / "table.xls")
    assert ran.code == 1 and not (tmp_path / "report.csv").exists()


def test_output_is_replaced_only_when_asked(balance, write):
    out = write("out.csv", "mine")
    assert balance().code == 1 and out.read_text(encoding="utf-8") == "mine"
    ran = balance("--overwrite", matrix=",01,NA\n東,1,1\n西,0,1\n", rows=(1, 1), columns=(1, 1))
    assert "forced to zero" in ran.out and "(row '東', column 'NA')" in ran.out
    assert_allclose(read(out), np.eye(2))


def test_known_cells_groups_and_errors(balance, write, tmp_path):
    assert balance("--known", write("known.csv", "row,column,value\n東,01,5\n")).code == 0
    assert_allclose(read(tmp_path / "out.csv"), [[5, 30], [45, 30]])
    ran = balance(
        *("--groups", write("cells.csv", "group,row,column\n合計,東,01\n合計,西,NA\n")),
        *("--group-totals", write("sums.csv", "group,total\n合計,45\n")),
        *("--column-errors", write("errors.csv", "label,error\nNA,2\n")),
        *("--report", tmp_path / "report.csv", "--overwrite"),
        columns=(50, 66),
    )
    assert "3 standard errors" in ran.out
    assert_allclose(read(tmp_path / "out.csv"), [[10, 25], [40, 35]])
    assert read(tmp_path / "report.csv")["moved"].tolist() == [0, 0, 0, -6, 0]
    ran = balance("--overwrite", "--known", write("known.csv", "row,column,value\n北,01,5\n"))
    assert "known.csv, row 2" in ran.err


@pytest.fixture
def years(tmp_path):
    base, later = hybrid.read_case("example:2x4").tables.values()
    hybrid.write_table(base, tmp_path / "base.csv")
    hybrid.write_table(later, tmp_path / "later.csv")
    return base, later


def test_update_then_compare(cli, years, tmp_path):
    base, later, out = (tmp_path / name for name in ("base.csv", "later.csv", "updated"))
    flags = "--years", 2005, 2010, "--year", 2015
    assert cli("update", base, "--totals-of", later, "--out", out, *flags).code == 0
    r, s = read(out / "multipliers.csv").to_numpy().T
    start = hybrid.input_coefficients(years[0])
    assert_allclose(read(out / "coefficients-2015.csv"), start * np.outer(r, s) ** 2)
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    assert summary["format"] == 2
    assert "2015 are untested" in summary["notes"][-1] and "Japan" in summary["notes"][-1]
    flags = "--estimate", out / "table.csv", "--method", "all", "--out", tmp_path / "scores"
    assert "output_gap" in cli("compare", base, later, *flags).out
    accuracy = read(tmp_path / "scores" / "accuracy.csv")
    assert len(accuracy) == 16
    assert_allclose(accuracy.iloc[1], accuracy.loc["ras"])
    counts = read(tmp_path / "scores" / "frequencies.csv").sum()
    assert (counts == np.count_nonzero(years[1].intermediate)).all()


def test_a_name_in_xlsx_makes_a_workbook(cli, balance, years, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert balance("--report", "r.xlsx", out="b.xlsx").code == 0
    assert_allclose(sheet("b.xlsx", 0).sum(axis=1), [35, 75])
    assert sheet("r.xlsx", 0)["given"].tolist() == [35, 75, 50, 60]
    assert cli("update", "base.csv", "--totals-of", "later.csv", "--out", "u.xlsx").code == 0
    assert_allclose(sheet("u.xlsx", "table")["output"].dropna().iloc[:4], years[1].output)
    assert cli("compare", "base.csv", "later.csv", "--out", "c.xlsx").code == 0
    assert len(sheet("c.xlsx", "frequencies")) == 22
    assert cli("forecast", "1=base.csv", "9=later.csv", "--year", 10, "--out", "f.xlsx").code == 0
    assert "untested" in sheet("f.xlsx", "summary")["value"].iloc[-1]
    done = cli("update", "example:2x2", "--totals-of", "example:2x2", "--out", "i.xlsx")
    assert "a folder of files is written" in done.out + done.err
    assert (tmp_path / "i.xlsx" / "summary.json").is_file()


def test_workbooks_follow_the_language_and_keep_the_users_labels(
    cli, balance, years, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    sectors = ("rate", "used", "limit", "wages")
    for name, table in zip("ab", years, strict=True):
        hybrid.write_table(replace(table, sectors=sectors), f"{name}.csv")
    pd.DataFrame({"output": years[1].output}, pd.Index(sectors, name="sector")).to_csv("t.csv")
    commands = [
        ("update", "a.csv", "--totals", "t.csv", "--years", 1, 2, "--year", 3),
        ("compare", "a.csv", "b.csv", "--method", "ras"),
        ("forecast", "1=a.csv", "2=b.csv", "3=a.csv", "--year", 4, "--totals", "t.csv"),
    ]
    for command in commands:
        assert cli(*command, "--out", "ja.xlsx", "--language", "ja", "--overwrite").code == 0
        sheets = pd.read_excel("ja.xlsx", None, header=None, engine="calamine")
        cells = [cell for frame in sheets.values() for cell in frame.to_numpy().flat]
        text = " ".join([*sheets, *(cell for cell in cells if isinstance(cell, str))])
        left = set(re.findall("[a-z_]+", text.replace("hybrid forecast --method", "")))
        assert left - {"ras", "linear"} == set(sectors)
        square = sheets.get("投入係数", sheets.get("係数の差"))
        assert square.iloc[0, 1:].tolist() == square.iloc[1:, 0].tolist() == list(sectors)
    assert balance("--report", "r.xlsx", "--language", "ja", out="b.xlsx").code == 0
    assert sheet("b.xlsx", "調整後の行列").index.name == "code"
    assert sheet("r.xlsx", "合計値")["与えた値"].tolist() == [35, 75, 50, 60]
    assert "--language is for a workbook" in balance("--language", "ja").err


def test_update_from_a_file_of_totals(cli, years, tmp_path):
    base = years[0]
    totals = pd.DataFrame(
        {"output": base.output, "value_added": 1.1 * base.value_added}, base.labels
    )
    command = (
        "update",
        tmp_path / "base.csv",
        "--totals",
        tmp_path / "t.csv",
        "--out",
        tmp_path / "u",
    )
    totals.rename(columns={"value_added": "value_aded"}).to_csv(tmp_path / "t.csv")
    assert "Did you mean 'value_added'" in cli(*command).err
    pd.concat([totals[::-1], totals.sum().to_frame("合計").T]).rename_axis("sector").assign(
        remarks="draft"
    ).to_csv(tmp_path / "t.csv")
    assert cli(*command).code == 0
    table = hybrid.read_table(tmp_path / "u" / "table.csv")
    assert_allclose(table.value_added, totals["value_added"])


def test_an_interregional_table_is_updated_and_analysed(cli, write, tmp_path):
    truth = hybrid.read_truth("example:2x3")
    pd.DataFrame({"output": 1.5 * truth.output}, truth.labels).to_csv(tmp_path / "t.csv")
    row, column = (" / ".join(truth.labels[at]) for at in (0, 4))
    known = write("known.csv", f"row,column,value\n{row},{column},1\n")
    flags = "--totals", tmp_path / "t.csv", "--known", known, "--out", tmp_path / "u"
    assert cli("update", "example:2x3", *flags).code == 0
    table = hybrid.read_interregional(tmp_path / "u" / "table")
    assert table.intermediate[0, 4] == 1
    change = write("change.csv", "region,sector,change\n{},{},100\n".format(*truth.labels[4]))
    flags = "--change", change, "--domestic", "--out", tmp_path / "a"
    assert "Induced output in all" in cli("analyse", tmp_path / "u" / "table", *flags).out
    expected = 100 * hybrid.leontief_inverse(table, domestic=True).iloc[:, 4]
    assert_allclose(read(tmp_path / "a" / "sectors.csv")["induced_output"], expected)


def test_aggregate_a_table_and_a_case(cli, years, write, tmp_path):
    case = hybrid.read_case("example:3x4")
    sectors = write("s.csv", "from,to\n{},both\n{},both\n".format(*years[0].sectors))
    regions = write("r.csv", "from,to\n{},pair\n{},pair\n".format(*case.regions))
    single = "aggregate", tmp_path / "base.csv", "--out", tmp_path / "merged.csv"
    assert "no regions to merge" in cli(*single, "--regions", regions).err
    assert cli(*single, "--sectors", sectors).code == 0
    assert hybrid.read_table(tmp_path / "merged.csv").output[0] == years[0].output[:2].sum()
    assert cli("aggregate", "example:3x4", "--regions", regions, "--out", tmp_path / "c").code == 0
    assert len(hybrid.read_truth(tmp_path / "c").regions) == 2


def test_a_mapping_without_headings_keeps_its_first_line(cli, write, tmp_path):
    sectors = write("s.csv", "S01,farm\nS02,mill\n")
    assert cli("aggregate", "example:2x3", "--sectors", sectors, "--out", tmp_path / "c").code == 0
    assert hybrid.read_case(tmp_path / "c").sectors == ("farm", "mill", "S03")
