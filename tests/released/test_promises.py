"""What each release offered is still offered, and what it stored still opens.

A folder beside this file is named after the commit that wrote it. All of its figures are synthetic.
"""

import inspect
import json
import platform
import re
import shutil
from dataclasses import fields, is_dataclass, replace
from functools import partial, reduce
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import typer

import hybrid
from hybrid.cli import app
from hybrid.experiments.functions import FunctionConfig

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.txt"))
ACCOUNTS = ["exports", "imports", "value_added", "output"]
assert_same = partial(np.testing.assert_allclose, rtol=1e-12)  # pandas may misread the last digit


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


@pytest.fixture
def first(tmp_path):
    """What the first release stored."""
    return shutil.copytree(Path(__file__).with_name("f63325a"), tmp_path / "stored")


def csv(path, **options):
    return pd.read_csv(path, encoding="utf-8-sig", **options)


def journal(run):
    lines = (run / "journal.jsonl").read_text(encoding="utf-8").splitlines()
    return [json.loads(line) for line in lines]


def stored_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def each(pattern):
    """The stored folders that hold such a file."""
    return sorted(path.parent for release in RELEASES for path in release.glob(pattern))


def name_of(folder):
    return f"{folder.parent.name}/{folder.name}"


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


def test_every_recorded_setting_is_still_accepted(stored, monkeypatch):
    monkeypatch.chdir(stored)  # where the run's own operators are
    case = hybrid.read_case("example:2x2")
    manifest = json.loads((stored / "run" / "manifest.json").read_text(encoding="utf-8"))
    for config in manifest["configs"]:
        keys = {}
        for dotted, value in config["settings"].items():
            section, _, key = dotted.rpartition(".")
            (keys.setdefault(section, {}) if section else keys)[key] = value
        assert hybrid.estimate(case, **keys).method == config["settings"]["method"]


@pytest.mark.parametrize("folder", each("*/case.json"), ids=name_of)
def test_a_case_opens_whole(folder):
    case, stated = hybrid.read_case(folder), stored_json(folder / "case.json")
    assert case.synthetic == stated["synthetic"]
    assert list(case.assumptions) == stated.get("assumptions", [])
    assert case.rest == stated.get("rest")
    assert case.regions == tuple(path.stem for path in sorted(folder.glob("regions/*.csv")))
    for region, table in case.tables.items():
        file, goods = csv(folder / f"regions/{region}.csv", index_col=0), list(case.sectors)
        assert_same(table.intermediate, file.loc[goods, goods])
        rows = {"value_added": table.value_added, "output": table.output, **table.value_added_kinds}
        for row in file.index.drop(goods):
            assert_same(rows[row.rpartition(":")[2].strip()], file.loc[row, goods])
        for column in file.dropna(axis=1, how="all").columns.drop(goods):
            kind = table.final_demand_kinds.get(column.rpartition(":")[2].strip())
            assert_same(getattr(table, column, kind), file.loc[goods, column])
    if (folder / "trade.csv").exists():
        assert_same(case.survey[case.survey != 0], csv(folder / "trade.csv")["value"])
        assert_same(case.locations, csv(folder / "locations.csv", index_col=0))
    else:
        national = np.column_stack([case.national, case.national_output])
        assert_same(national, csv(folder / "national.csv", index_col=0))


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
    index = folder / "details.json"
    details = stored_json(index)["tables"] if index.exists() else {}
    assert set(result.details) == set(details)
    for detail, frame in result.details.items():
        pd.testing.assert_frame_equal(frame, csv(folder / f"{detail}.csv"), check_dtype=False)


def test_the_workbook_is_written_again_with_all_its_sheets(stored):
    hybrid.write_workbook(hybrid.read_result(stored / "result"), stored / "again.xlsx")
    old, new = (openpyxl.load_workbook(stored / name) for name in ("result.xlsx", "again.xlsx"))
    assert set(old.sheetnames) <= set(new.sheetnames)


@pytest.mark.parametrize("folder", each("*/journal.jsonl"), ids=name_of)
def test_a_run_opens_whole(folder):
    run, value = hybrid.load_run(folder), "cost" if folder.name == "functions" else "rss"
    assert run.missing == 0
    assert sorted(run.trials[value]) == sorted(record[value] for record in journal(folder))
    summary, columns = csv(folder / "summary.csv"), ["mean", "best", "worst"]
    found = run.summary.reset_index()
    assert list(found["config"]) == list(summary["config"])
    np.testing.assert_allclose(found[columns], summary[columns])


@pytest.mark.parametrize("folder", each("*/journal.jsonl"), ids=name_of)
def test_a_run_resumes_without_computing_and_more_trials_extend_it(folder, tmp_path, cli):
    run = shutil.copytree(folder.parent, tmp_path / "stored") / folder.name
    before, file, manifest = journal(run), run.with_suffix(".toml"), run / "manifest.json"
    text = file.read_text(encoding="utf-8")
    configs, made_with = (stored_json(manifest)[key] for key in ("configs", "versions"))
    if made_with["python"].split(".")[:2] != list(platform.python_version_tuple()[:2]):
        # A user's function is known by its bytecode. test_trials.py has one for this Python.
        text = text.replace(', "my_operators:laplace"', "")
        configs = [config for config in configs if "laplace" not in config["label"]]
    file.write_text(text, encoding="utf-8")
    assert cli("run", file, "--out", run, "--jobs", 1).code == 0
    assert journal(run) == before
    file.write_text(text.replace("trials = 3", "trials = 4"), encoding="utf-8")
    assert cli("run", file, "--out", run, "--jobs", 1).code == 0
    after, extended = journal(run), hybrid.load_run(run)
    assert after[: len(before)] == before
    searches = sum(config["trials"] > 1 for config in configs)
    assert len(after) == len(before) + searches * len(extended.cases)
    assert {record["key"] for record in after} == {record["key"] for record in before}
    assert extended.missing == 0


def test_the_stored_trials_with_nothing_random_rebuild_anywhere(stored):
    run = hybrid.load_run(stored / "run")
    recorded = run.trials.set_index("config")["rss"]
    for config in ("trade", "ras+exact"):
        assert run.rebuild(config).rss == pytest.approx(recorded[config], rel=1e-6)


def run_with_own(stored, module, keys):
    """Resume the stored run with one more configuration, which uses a module of the user's."""
    (stored / "own.py").write_text(module, encoding="utf-8")
    with (stored / "run.toml").open("a", encoding="utf-8") as file:
        file.write(f'[[config]]\nname = "own"\n{keys}\n')
    return hybrid.run(stored / "run.toml", stored / "run", jobs=1)


def test_an_old_folder_calls_a_numba_cost_from_python_as_it_did(first):
    module = "import numba\nl1 = numba.njit(lambda rows, columns: abs(rows[0]) + abs(columns[0]))"
    run_with_own(first, module, 'method = "ras+sa"\nga.generations = 2\nga.cost = "own:l1"')
    assert hybrid.load_run(first / "run").rebuild("own").settings["search.compile_cost"] is False


def test_a_run_can_be_narrowed_to_some_of_its_trials(stored):
    run = hybrid.load_run(stored / "run")
    first = replace(run, trials=run.trials[run.trials["trial"] == 1])
    assert set(first.summary["trials"]) == {1}
    assert set(run.summary["trials"]) == {1, 3}


def test_an_old_folder_keeps_to_the_wrapped_wheel_that_its_trials_had(first):
    module = "from deap import tools\ndef pick(some, k): return tools.selRoulette(some, k)"
    keys = 'method = "ras+ga"\nga.generations = 1\nga.population = 6\nga.selection = "own:pick"'
    run = run_with_own(first, module, keys)
    assert "ga.guard_deap = false" in " ".join(run.notes).lower()
    assert hybrid.load_run(first / "run").rebuild("own").settings["ga.guard_deap"] is False


@pytest.mark.parametrize("name", ["surveys", "earlier"])
def test_a_user_s_own_folder_in_a_first_case_is_no_input(first, name):
    (first / "case" / name).mkdir()
    (first / "case" / name / "people.csv").write_text("region,people\nR01,5\n", encoding="utf-8")
    with pytest.warns(hybrid.InputNote, match=f"{name}.* was passed over"):
        case = hybrid.read_case(first / "case")
    assert (case.surveys, case.earlier) == ((), None)


def test_an_impact_opens_whole(tmp_path):
    folder = Path(__file__).with_name("b34fc5d") / "effects"
    impact, summary = hybrid.read_impact(folder), stored_json(folder / "summary.json")
    del summary["format"]
    assert impact.total.to_dict() == pytest.approx(summary.pop("total"))
    assert {key: impact.summary()[key] for key in summary} == summary
    for name, frame in impact.tables().items():
        pd.testing.assert_frame_equal(frame.reset_index(), csv(folder / f"{name}.csv"))
    hybrid.write_page(impact, tmp_path / "ja.html", language="ja")
    page = (tmp_path / "ja.html").read_text(encoding="utf-8")
    assert "70%" in page and "Households spend" not in page


def test_a_workbook_opens_whole(stored):
    found = hybrid.read_interregional(stored / "result.xlsx")
    table = hybrid.read_result(stored / "result").table
    assert list(found.labels) == list(table.labels)
    assert (found.unit, found.assumptions) == (table.unit, table.assumptions)
    for name in ("intermediate", "final_demand", *ACCOUNTS):
        assert_same(getattr(found, name), getattr(table, name))
    assert list(found.final_demand_kinds) == list(table.final_demand_kinds)


def test_a_folder_keeps_a_preset_that_has_changed_since(tmp_path, monkeypatch):
    home = shutil.copytree(Path(__file__).with_name("b34fc5d"), tmp_path / "stored")
    before, file = journal(home / "functions"), home / "functions.toml"
    changed = {"ga.crossover": "blx", "ga.mutation_scale": 0.3}
    presets = dict(FunctionConfig.presets())
    presets["adaptive"] = {**presets["adaptive"], **changed}
    monkeypatch.setattr(FunctionConfig, "presets", classmethod(lambda _: presets))
    for _ in range(2):  # from the released manifest, and from the one that this writes
        run = hybrid.run(file, home / "functions", jobs=1)
        assert journal(home / "functions") == before
    kept = run.configs.loc["ga jgg/arex preset=adaptive"]
    assert (kept["ga.crossover"], kept["ga.mutation_scale"]) == ("arex", 0.1)
