"""estimate, check, split and score, as typed."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import hybrid
from hybrid.estimation.settings import Config


@pytest.fixture
def folder(tmp_path):
    source = "example:4x3"
    hybrid.write_case(hybrid.read_case(source), tmp_path / "case", truth=hybrid.read_truth(source))
    return tmp_path / "case"


@pytest.mark.parametrize("method", Config.choices())
def test_reported_rss_is_that_of_the_written_files(cli, folder, tmp_path, method):
    out, keeps_tables = tmp_path / "out", method.startswith("trade")
    if method.startswith("trade+"):  # which needs a fact to aim at
        (folder / "hauls.csv").write_text("sector,km\nS01,300\n", encoding="utf-8")
    ran = cli("estimate", folder, "--out", out, "--method", method, "--set", "ga.generations=5")
    assert ran.code == 0
    x = pd.read_csv(out / "intermediate.csv", header=[0, 1], index_col=[0, 1]).to_numpy()
    phi = pd.read_csv(out / "final_demand.csv", index_col=[0, 1]).to_numpy()
    accounts = pd.read_csv(out / "accounts.csv")
    rows = x.sum(1) + phi.sum(1) + accounts.eval("exports - imports - output")
    columns = x.sum(0) + accounts.eval("value_added - output")
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    assert summary["rss"] == pytest.approx(np.square([rows, columns]).sum(), rel=1e-9)
    assert {"format", "floor", "negative_cells", "drift", "converged", "trade_error"} <= set(
        summary
    )
    said = {word in ran.out for word in ("RSS", "floor", "negative cells", "drift")}
    assert said == {not keeps_tables}
    lead = f"own table is kept, but {hybrid.read_result(out).reconciled or 0:.1%} of"
    assert (lead in ran.out.splitlines()[0]) == keeps_tables


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--method", "ras+gs"], "Did you mean 'ras+"),
        (["--set", "ga.crosover=blx"], "ga.crosover: unknown key. Did you mean 'crossover'?"),
        (["--set", "ga.population=1.5"], "ga.population: should be a valid integer"),
        (["--set", "ga.alpha=nan"], "ga.alpha: should be a finite number"),
        (["--set", "ga=3"], "should be a table of keys"),
        (["--set", "truth=3"], "truth: unknown key"),
        (["--set", "ras.final_demand=scale"], "Did you mean 'scaled'?"),
        (["--method", "ras+ga", "--set", "ga.passes=500"], "leave no generation"),
        (["--set", "bounds"], "KEY=VALUE"),
        (["--seed", "-1"], "seed must be"),
    ],
)
def test_a_mistake_gets_one_message_and_no_output(cli, tmp_path, arguments, message):
    ran = cli("estimate", "example:4x3", "--out", tmp_path / "out", *arguments)
    assert ran.code == 1
    assert message in ran.err
    assert ran.err.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_a_result_is_replaced_only_when_asked(cli, tmp_path):
    command = ("estimate", "example:4x3", "--out", tmp_path / "out", "--plots")
    assert [cli(*command).code, cli(*command).code, cli(*command, "--overwrite").code] == [0, 1, 0]
    assert (tmp_path / "out" / "trade.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "out" / "accuracy.png").exists()


def test_check_names_a_broken_row(cli, folder):
    assert cli("check", folder).code == 0
    path = folder / "regions" / "R02.csv"
    table = pd.read_csv(path, index_col=0)
    table.loc["S03", "final_demand"] += 5000
    table.to_csv(path)
    ran = cli("check", folder)
    assert ran.code == 1
    assert "'R02', the row of 'S03'" in ran.out
    assert "+5,000" in ran.out


def test_split_estimate_and_score(cli, folder, tmp_path):
    (tmp_path / "map.csv").write_text("from,to\nS01,goods\nS02,goods\n", encoding="utf-8")
    cut, out = tmp_path / "cut", tmp_path / "out"
    options = ("--regions", "R01, R02,R04", "--sectors", tmp_path / "map.csv")
    assert cli("split", folder / "truth", "--out", cut, *options).code == 0
    assert hybrid.read_case(cut).sectors == ("goods", "S03")
    assert cli("estimate", cut, "--out", out).code == 0
    for truth in (cut, cut / "truth"):
        scores = json.loads(cli("score", out, truth, "--json").out)
        assert scores == pytest.approx({"drift": 0, **hybrid.read_result(out).scores})
    assert "region" in cli("score", out, folder / "truth").err


def test_help_loads_no_numerical_library():
    script = (
        "import sys\nfrom hybrid.cli import main\ntry:\n    main(['--help'])\nfinally:\n"
        "    print(sorted({'numpy', 'pandas', 'numba', 'pydantic'} & set(sys.modules)))"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "estimate" in ran.stdout
    assert ran.stdout.endswith("[]\n")
