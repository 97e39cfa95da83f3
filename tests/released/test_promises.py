"""What each release offered is still offered, and what it stored still opens.

A folder beside this file is named after the commit that wrote it. All of its figures are synthetic.
"""

import inspect
import json
import re
import shutil
from dataclasses import fields, is_dataclass, replace
from functools import partial, reduce
from importlib.metadata import version
from pathlib import Path

import numba
import numpy as np
import openpyxl
import pandas as pd
import pytest
import typer
from numba.core.codegen import get_host_cpu_features

import hybrid
from hybrid.cli import app

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.txt"))
ACCOUNTS = ["exports", "imports", "value_added", "output"]
assert_same = partial(np.testing.assert_allclose, rtol=1e-12)  # pandas may misread the last digit


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def csv(path, **options):
    return pd.read_csv(path, encoding="utf-8-sig", **options)


def journal(folder):
    lines = (folder / "run" / "journal.jsonl").read_text(encoding="utf-8").splitlines()
    return [json.loads(line) for line in lines]


def offers_flag(line):
    *names, flag = line.split()[1:]
    command = reduce(lambda group, name: group.commands[name], names, typer.main.get_command(app))
    return flag == "--help" or any(flag in (*p.opts, *p.secondary_opts) for p in command.params)


def offers_name(line):
    path, argument, position = re.fullmatch(r"([\w.]+)(?:\((\w+)(?: at (\d+))?\))?", line).groups()
    *owners, name = path.split(".")[1:]
    owner = reduce(getattr, owners, hybrid)
    if argument is None:
        declared = is_dataclass(owner) and name in {field.name for field in fields(owner)}
        return declared or hasattr(owner, name)
    parameters = list(inspect.signature(getattr(owner, name)).parameters.values())
    if position is None:
        return argument in [parameter.name for parameter in parameters]
    found = parameters[int(position)]
    return found.name == argument and found.kind <= found.POSITIONAL_OR_KEYWORD


def test_every_name_argument_and_flag_is_still_offered(stored):
    lines = (stored / "surface.txt").read_text(encoding="utf-8").splitlines()
    assert len(lines) > 400
    offered = {" ": offers_flag, ".": offers_name}
    assert [line for line in lines if not offered[line[len("hybrid")]](line)] == []


def test_every_recorded_setting_is_still_accepted(stored):
    case = hybrid.read_case(stored / "case")
    manifest = json.loads((stored / "run" / "manifest.json").read_text(encoding="utf-8"))
    for config in manifest["configs"]:
        keys = {}
        for dotted, value in config["settings"].items():
            section, _, key = dotted.rpartition(".")
            (keys.setdefault(section, {}) if section else keys)[key] = value
        assert hybrid.estimate(case, **keys).method == config["settings"]["method"]


def test_the_case_opens_whole(stored):
    case = hybrid.read_case(stored / "case")
    assert case.synthetic
    assert case.regions == tuple(path.stem for path in sorted(stored.glob("case/regions/*.csv")))
    for region, table in case.tables.items():
        file, goods = csv(stored / f"case/regions/{region}.csv", index_col=0), list(case.sectors)
        assert_same(table.intermediate, file.loc[goods, goods])
        assert_same(table.value_added, file.loc["value_added", goods])
        for column in file.columns.drop(goods):
            assert_same(getattr(table, column), file.loc[goods, column])
    flows = csv(stored / "case/trade.csv")["value"]
    assert_same(case.survey[case.survey != 0], flows)
    assert_same(case.locations, csv(stored / "case/locations.csv", index_col=0))


@pytest.mark.parametrize("name", ["result", "run/best"])
def test_a_result_opens_whole(stored, name):
    folder = stored / name
    result = hybrid.read_result(folder)
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    del summary["format"]
    assert result.summary()["rss"] == pytest.approx(summary.pop("rss"))
    assert {key: result.summary()[key] for key in summary} == summary
    cells = csv(folder / "intermediate.csv", header=[0, 1], index_col=[0, 1])
    assert_same(result.table.intermediate, cells)
    final = csv(folder / "final_demand.csv", index_col=[0, 1])
    assert_same(result.table.final_demand, final)
    accounts = csv(folder / "accounts.csv")
    for account in ACCOUNTS:
        assert_same(getattr(result.table, account), accounts[account])
    details = json.loads((folder / "details.json").read_text(encoding="utf-8"))["tables"]
    assert set(result.details) == set(details)
    for detail, frame in result.details.items():
        pd.testing.assert_frame_equal(frame, csv(folder / f"{detail}.csv"), check_dtype=False)


def test_the_workbook_is_written_again_with_all_its_sheets(stored):
    hybrid.write_workbook(hybrid.read_result(stored / "result"), stored / "again.xlsx")
    old, new = (openpyxl.load_workbook(stored / name) for name in ("result.xlsx", "again.xlsx"))
    assert set(old.sheetnames) <= set(new.sheetnames)


def test_the_run_opens_whole(stored):
    run = hybrid.load_run(stored / "run")
    assert run.missing == 0
    assert sorted(run.trials["rss"]) == sorted(record["rss"] for record in journal(stored))
    summary = csv(stored / "run/summary.csv", index_col="config")
    found = run.summary.reset_index().set_index("config").loc[summary.index]
    np.testing.assert_allclose(found[["mean", "best", "worst"]], summary[["mean", "best", "worst"]])


def test_the_run_resumes_without_computing_and_more_trials_extend_it(stored, cli):
    before, file = journal(stored), stored / "run.toml"
    assert cli("run", file, "--out", stored / "run", "--jobs", 1).code == 0
    assert journal(stored) == before
    text = file.read_text(encoding="utf-8")
    file.write_text(text.replace("trials = 3", "trials = 4"), encoding="utf-8")
    assert cli("run", file, "--out", stored / "run", "--jobs", 1).code == 0
    after = journal(stored)
    assert after[: len(before)] == before
    assert len(after) == len(before) + 6  # one more of each random search
    assert {record["key"] for record in after} == {record["key"] for record in before}
    assert hybrid.load_run(stored / "run").missing == 0


def skip_unless_made_alike(run):
    """A GA takes another path after one digit differs, so its trials need the same arithmetic."""
    made_with = run.manifest["versions"]
    if any(made_with[name] != version(name) for name in ("numpy", "numba")):
        pytest.skip("the stored trials were made with another NumPy or Numba")
    if "+avx512f" not in (numba.config.CPU_FEATURES or get_host_cpu_features()):
        pytest.skip("the stored trials were made on a processor with AVX-512")


def test_the_stored_trials_with_nothing_random_rebuild_anywhere(stored):
    run = hybrid.load_run(stored / "run")
    recorded = run.trials.set_index("config")["rss"]
    for config in ("trade", "ras+exact"):
        assert run.rebuild(config).rss == pytest.approx(recorded[config], rel=1e-6)


def test_every_stored_trial_rebuilds(stored):
    run = hybrid.load_run(stored / "run")
    skip_unless_made_alike(run)
    assert len(run.trials) == len(journal(stored))
    for line in run.trials.itertuples():
        table = run.rebuild(line.config, line.trial)
        assert table.rss == pytest.approx(line.rss, rel=1e-6)
        assert table.drift == pytest.approx(line.drift, rel=1e-4, abs=1e-12)
    best = hybrid.read_result(stored / "run/best")
    line = run.trials.loc[run.trials["rss"].idxmin()]
    rebuilt = run.rebuild(line["config"], int(line["trial"])).table
    np.testing.assert_allclose(rebuilt.intermediate, best.table.intermediate, rtol=1e-6, atol=1e-6)


def run_with_own(stored, module, keys):
    """Resume the stored run with one more configuration, which uses a module of the user's."""
    (stored / "own.py").write_text(module, encoding="utf-8")
    with (stored / "run.toml").open("a", encoding="utf-8") as file:
        file.write(f'[[config]]\nname = "own"\n{keys}\n')
    return hybrid.run(stored / "run.toml", stored / "run", jobs=1)


def test_an_old_folder_calls_a_numba_cost_from_python_as_it_did(stored):
    module = "import numba\nl1 = numba.njit(lambda rows, columns: abs(rows[0]) + abs(columns[0]))"
    run_with_own(stored, module, 'method = "ras+sa"\nga.generations = 2\nga.cost = "own:l1"')
    assert hybrid.load_run(stored / "run").rebuild("own").settings["search.compile_cost"] is False


def test_a_run_can_be_narrowed_to_some_of_its_trials(stored):
    run = hybrid.load_run(stored / "run")
    first = replace(run, trials=run.trials[run.trials["trial"] == 1])
    assert set(first.summary["trials"]) == {1}
    assert set(run.summary["trials"]) == {1, 3}


def test_an_old_folder_keeps_to_the_wrapped_wheel_that_its_trials_had(stored):
    module = "from deap import tools\ndef pick(some, k): return tools.selRoulette(some, k)"
    keys = 'method = "ras+ga"\nga.generations = 1\nga.population = 6\nga.selection = "own:pick"'
    run = run_with_own(stored, module, keys)
    assert "ga.guard_deap = false" in " ".join(run.notes).lower()
    assert hybrid.load_run(stored / "run").rebuild("own").settings["ga.guard_deap"] is False


@pytest.mark.parametrize("name", ["surveys", "earlier"])
def test_a_user_s_own_folder_in_a_first_case_is_no_input(stored, name):
    (stored / "case" / name).mkdir()
    (stored / "case" / name / "people.csv").write_text("region,people\nR01,5\n", encoding="utf-8")
    with pytest.warns(hybrid.InputNote, match=f"{name}.* was passed over"):
        case = hybrid.read_case(stored / "case")
    assert (case.surveys, case.earlier) == ((), None)
