import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from hybrid.econometrics import analyse_structure
from hybrid.errors import InputError
from hybrid.inputs.series import read_series
from hybrid.reports.incidence import plot_incidence


def test_estimates_feed_the_solver(cli, tmp_path, klein_text, data_folder, model_examples):
    model, fitted, out = (tmp_path / name for name in ("klein.txt", "fitted.txt", "out.csv"))
    model.write_text(klein_text, encoding="utf-8")
    data = data_folder / "klein_model_1.csv"
    assert "16.55475" in cli("model", "estimate", model, data, "--out", fitted).out
    assert "# consumption" in fitted.read_text(encoding="utf-8")
    assert cli("model", "solve", fitted, data, "--start", 1941, "--out", out).code == 0
    expected = model_examples["klein_model_1"]["static_solution_1941_with_tsls"]["values"]
    assert pd.read_csv(out, index_col=0).loc[1941, list(expected)].to_dict() == pytest.approx(
        expected
    )
    assert "the input" in cli("model", "estimate", model, data, "--out", model, "--overwrite").err
    assert model.read_text(encoding="utf-8") == klein_text


def test_the_manuals_first_model(cli, tmp_path, monkeypatch):
    pytest.importorskip("linearmodels")
    page = (Path(__file__).parents[2] / "docs/reference/models.md").read_text(encoding="utf-8")
    model, data, commands = re.findall(r"```(?:text|sh)\n(.*?)```", page, re.DOTALL)[:3]
    monkeypatch.chdir(tmp_path)
    Path("model.txt").write_text(model, encoding="utf-8")
    Path("data.csv").write_text(data, encoding="utf-8")
    assert [cli(*line.split()[1:]).code for line in commands.splitlines()] == [0, 0, 0]
    solved = read_series("projection.csv")
    spending = (solved["income"] - solved["consumption"]).to_dict()
    assert spending == pytest.approx({"2025": 122, "2026": 125})


def test_a_japanese_model_from_windows(cli, tmp_path):
    (tmp_path / "m.txt").write_bytes("消費 = 0.5*所得\r\n所得 = 消費 + 投資\r\n".encode("cp932"))
    (tmp_path / "d.csv").write_bytes("年度,投資\r\n2020,123\r\n".encode("cp932"))
    assert "246" in cli("model", "solve", tmp_path / "m.txt", tmp_path / "d.csv").out


def test_series_as_spreadsheets_save_them(tmp_path):
    path = tmp_path / "d.csv"
    path.write_text("year,g,y,remark\n2020.0,1.5,,checked\n2021.0,NA,,\n", encoding="utf-8")
    expected = pd.DataFrame({"g": [1.5, None], "y": None}, ["2020", "2021"], dtype=float)
    pd.testing.assert_frame_equal(read_series(path), expected.rename_axis("year"))
    path.write_text("g,year\n1.5,2020\n2.5,2021\n", encoding="utf-8")
    assert read_series(path).to_dict() == {"g": {"2020": 1.5, "2021": 2.5}}


def test_a_model_that_lacks_its_data(cli, tmp_path):
    (tmp_path / "m.txt").write_text("y = spending", encoding="utf-8")
    assert "Give data" in cli("model", "solve", tmp_path / "m.txt").err


def test_divergence_writes_nothing(cli, tmp_path):
    (tmp_path / "m.txt").write_text("p = 10 - 2*q\nq = p - 2", encoding="utf-8")
    out = tmp_path / "out.csv"
    run = cli("model", "solve", tmp_path / "m.txt", "--method", "gauss-seidel", "--out", out)
    assert run.code == 1 and "block of 'p', 'q'" in run.err and not out.exists()


def test_json_stays_alone_beside_a_plot(cli, tmp_path, data_folder):
    source, plot = data_folder / "frbus_dependencies.json", tmp_path / "plot.png"
    run = cli("model", "structure", source, "--prune", "--json", "--plot", plot)
    assert len(json.loads(run.out)["spikes"]) == 12
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_the_plot_shows_the_reordered_matrix():
    found = analyse_structure({"c": ["b"], "a": ["b"], "b": ["a"]})
    axes = plot_incidence(found).axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["b", "a", "c"]
    assert axes.images[0].get_array().tolist() == [[1, 3, 0], [2, 1, 0], [2, 0, 1]]


def test_demand_writes_its_tables_and_projection(cli, tmp_path, data_folder, demand_examples):
    data, out = data_folder / "us_consumption_11_groups_1947_1981.csv", tmp_path / "demand"
    last = pd.read_csv(data, index_col=0).iloc[[-1]].set_axis([1982])
    spending = last.filter(like="expenditure_").to_numpy() * 1.1
    future = last.filter(like="price_").assign(
        income=spending.sum(), population=last["population"] * 1.1
    )
    future.to_csv(tmp_path / "future.csv")
    run = cli("demand", data, "--per-capita", "--project", tmp_path / "future.csv", "--out", out)
    assert run.code == 0 and "Negativity fails" in run.out
    expected = demand_examples["us_consumption_11_groups_per_capita"]["sample_symmetry"]["mu"]
    assert pd.read_csv(out / "coefficients.csv")["income"].tolist() == pytest.approx(expected)
    assert pd.read_csv(out / "projection.csv", index_col=0).to_numpy() == pytest.approx(spending)
    assert json.loads((out / "summary.json").read_text(encoding="utf-8"))["per_capita"]
    assert "no column 'income'" in cli("demand", data, "--project", data).err


@pytest.fixture
def history(food):
    prices, spending = food
    return prices.add_prefix("price_").join(spending.add_prefix("expenditure_")).rename_axis("year")


def test_demand_names_the_file_and_the_cell_or_column(cli, tmp_path, history):
    gap, zero = (history.copy() for _ in range(2))
    gap.iloc[0, 1], zero.iloc[2, 4] = None, 0
    for frame, message in [
        (gap, "d.csv, row 2, column C: 'price_fruit' is empty in 1947"),
        (zero, "d.csv, row 4, column F: 'expenditure_meats' is 0"),
        (history.drop(columns="expenditure_fruit"), "d.csv has no column 'expenditure_fruit'"),
        (history.drop(columns="price_fruit"), "d.csv has no column 'price_fruit'"),
        (history.drop("1950"), "d.csv: the periods jump from '1949' to '1951'"),
    ]:
        frame.to_csv(tmp_path / "d.csv")
        assert message in cli("demand", tmp_path / "d.csv").err


def test_demand_in_japanese_with_a_total(cli, tmp_path, history, food):
    history.to_csv(tmp_path / "plain.csv")
    more = history.assign(expenditure_合計=food[1].sum(axis=1), price_合計=1.0, 備考="確報")
    more.columns = more.columns.str.replace("price", "価格").str.replace("expenditure", "支出")
    more.to_csv(tmp_path / "ja.csv", encoding="cp932")
    plain, japanese = (cli("demand", tmp_path / name) for name in ("plain.csv", "ja.csv"))
    assert japanese.out == plain.out != "" and "'合計'" in japanese.err


def test_workbooks_follow_the_language(cli, tmp_path, history, monkeypatch):
    monkeypatch.chdir(tmp_path)
    history.rename(columns=lambda name: name.replace("fruit", "income")).to_csv("d.csv")
    assert cli("demand", "d.csv", "--out", "d.xlsx", "--language", "ja").code == 0
    sheets = pd.read_excel("d.xlsx", None, index_col=0, engine="calamine")
    assert {"所得", "価格：income"} < {*sheets["係数"]}
    assert [*sheets["補償価格弾力性"]] == [*sheets["係数"].index]
    assert all(not str(key).isascii() for key in sheets["概要"].index)
    (tmp_path / "m.txt").write_text("output = 1 + output/2", encoding="utf-8")
    assert cli("model", "solve", "m.txt", "--out", "m.xlsx", "--language", "ja").code == 0
    assert pd.read_excel("m.xlsx", "解", engine="calamine")["output"][0] == pytest.approx(2)


def test_a_column_of_errors_is_no_remark(tmp_path):
    (tmp_path / "d.csv").write_text("year,g,y\n2020,1,#REF!\n2021,#N/A,#REF!", encoding="utf-8")
    with pytest.raises(InputError, match=r"row 2, column C.*#REF!"):
        read_series(tmp_path / "d.csv")


def test_only_estimation_loads_linearmodels():
    script = (
        "import sys, hybrid.cli; assert 'hybrid.econometrics' not in sys.modules;"
        "from hybrid.econometrics import *; assert 'linearmodels' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
