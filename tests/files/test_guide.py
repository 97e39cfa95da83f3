"""The way that the guide shows, from published workbooks to an interregional workbook."""

import numpy as np
import pandas as pd
import pytest

from hybrid import read_result, read_table, read_truth
from hybrid.regions.split import split


def published(sectors, intermediate, columns, value_added, output):
    body = np.column_stack([intermediate, *columns.values(), output]).tolist()
    return [
        ["単位：百万円"],
        ["", *sectors, *columns, "生産額"],
        *([sector, *values] for sector, values in zip(sectors, body, strict=True)),
        ["粗付加価値部門計", *value_added.tolist()],
        ["生産額", *output.tolist()],
    ]


@pytest.fixture
def offices(save, tmp_path, monkeypatch):
    """Four synthetic regions that publish combined trade, and their nation."""
    monkeypatch.chdir(tmp_path)
    case, truth = split(read_truth("example:4x3"))
    for region, t in case.tables.items():
        trade = {"移輸出": t.exports + t.outflows, "（控除）移輸入": -t.imports - t.inflows}
        columns = {"県内最終需要計": t.final_demand, **trade}
        cells = published(t.sectors, t.intermediate, columns, t.value_added, t.output)
        save(tmp_path / "published" / f"{region}.xlsx", cells)
    z, demand, exports, imports, value_added, output = (
        case.stack(name).sum(axis=0)
        for name in ("intermediate", "final_demand", "exports", "imports", "value_added", "output")
    )
    columns = {"国内最終需要計": demand, "輸出計": exports, "（控除）輸入計": -imports}
    save(tmp_path / "nation.xlsx", published(case.sectors, z, columns, value_added, output))
    truth.trade()["value"].to_csv("survey.csv")
    return case


def test_from_workbooks_to_a_workbook(offices, cli):
    for command in (
        "import published --national nation.xlsx --trade survey.csv --out case",
        "check case",
        "estimate case --out result",
        "export result --out table.xlsx",
    ):
        done = cli(*command.split())
        assert done.code == 0, done.err
    assert read_result("result").converged
    sheet = pd.read_excel("table.xlsx", header=[0, 1], index_col=[0, 1], engine="calamine")
    by_buyer = sheet.to_numpy()[:12, :12].reshape(4, 3, 4, 3).sum(axis=0).transpose(1, 0, 2)
    np.testing.assert_allclose(by_buyer, offices.stack("intermediate"), rtol=1e-9)


def test_regions_with_combined_trade_merge_given_the_nation(offices, save, cli, tmp_path):
    blocks = zip(offices.regions, ["east", "east", "west", "west"], strict=True)
    save(tmp_path / "blocks.csv", [["from", "to"], *blocks])
    command = ["import", "published", "--regions", "blocks.csv", "--out", "case"]
    assert "--national" in cli(*command).err
    assert cli(*command, "--national", "nation.xlsx").code == 0
    east, west = (read_table(f"case/regions/{name}.csv") for name in ("east", "west"))
    np.testing.assert_allclose(east.outflows, west.inflows, rtol=1e-6)
    np.testing.assert_allclose(east.exports + west.exports, offices.stack("exports").sum(axis=0))


def test_what_init_writes_runs(cli, tmp_path):
    assert cli("init", tmp_path).code == 0
    assert cli("estimate", tmp_path, "--out", tmp_path / "result").code == 0
    assert cli("run", tmp_path / "run.toml", "--out", tmp_path / "run", "--jobs", 1).code == 0
    assert pd.read_csv(tmp_path / "run" / "summary.csv")["config"].nunique() == 5
    assert "best/" in cli("export", tmp_path / "run", "--out", tmp_path / "a.xlsx").err
