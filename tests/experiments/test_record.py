"""What a run's folder keeps: its defaults, its versions, its report and its best table."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import hybrid
from hybrid.experiments import inputs, store, trial

SMALL = {"case": "example:3x2", "trials": 2, "ras": {"max_sweeps": 2}}
ANNEALING = SMALL | {"search": {"evaluations": 60}, "config": [{"method": "ras+sa"}]}
TRADE = {"config": [{"method": "trade"}]}


def journal(folder):
    return list(store.read_journal(folder))


def stop(done, total):
    raise KeyboardInterrupt


@pytest.fixture
def format1(tmp_path):
    return shutil.copytree(Path(__file__).parent / "format1", tmp_path / "format1")


def test_a_folder_keeps_any_default_that_it_was_made_with(tmp_path):
    """As if a version with other defaults had begun the folder."""
    keys = SMALL | {"config": [{"method": "ras+sa", "ga": {"preset": ["paper", "refined"]}}]}
    with pytest.raises(KeyboardInterrupt):
        hybrid.run(keys, tmp_path, progress=stop)
    older = {"sa.step": 0.3, "ga.population": 50}
    manifest = json.loads((tmp_path / store.MANIFEST).read_text(encoding="utf-8"))
    manifest |= {"defaults": manifest["defaults"] | older, "configs": []}
    (tmp_path / store.MANIFEST).write_text(json.dumps(manifest), encoding="utf-8")
    hybrid.run(keys, tmp_path)
    hybrid.run(keys | {"trials": 3}, tmp_path)
    run = hybrid.load_run(tmp_path)
    assert len(journal(tmp_path)) == len(run.trials) == 6
    assert run.configs["ga.population"].to_dict() == {"ras+sa": 50, "ras+sa preset=refined": 35}
    assert "ga.population = 50, sa.step = 0.3" in run.notes[-1]
    line, case = run.trials.iloc[2], hybrid.read_case("example:3x2")
    settings = {"ras": SMALL["ras"], "sa": {"step": 0.3}, "ga": {"population": 50}}
    alone = hybrid.estimate(case, "ras+sa", seed=line["seed"], **settings)
    assert alone.rss == run.rebuild("ras+sa", 3).rss == line["rss"]
    assert set(hybrid.run(keys, tmp_path, overwrite=True).configs["sa.step"]) == {0.1}


def test_a_format_1_grid_over_an_idle_key_keeps_its_trials_and_its_budgets(format1):
    before = journal(format1 / "run")
    for line in (stored := hybrid.load_run(format1 / "run")).trials.itertuples():
        assert stored.rebuild(line.config).evaluations == line.evaluations
    resumed = hybrid.run(format1 / "run.toml", format1 / "run")
    assert journal(format1 / "run") == before
    assert resumed.trials.equals(stored.trials)
    text = (format1 / "run.toml").read_text(encoding="utf-8")
    (format1 / "run.toml").write_text(text.replace("trials = 1", "trials = 2"), encoding="utf-8")
    extended = hybrid.run(format1 / "run.toml", format1 / "run").trials
    assert extended["evaluations"].tolist() == [6 * 82] * 4 + [6 * 76] * 2


@pytest.mark.parametrize("first_format", [True, False])
def test_the_example_is_known_again_when_its_last_digits_differ(format1, monkeypatch, first_format):
    file, out = format1 / "run.toml", format1 / ("run" if first_format else "new")
    if not first_format:
        hybrid.run(file, out)
    before, (case, truth) = journal(out), inputs.read_case_and_truth("example:3x2")

    def generate(factor):
        other = replace(case, survey=case.survey * factor)
        monkeypatch.setattr(inputs, "read_case_and_truth", lambda source: (other, truth))

    generate(1 + 4e-16)
    assert hybrid.load_run(out).rebuild("ras+sa").method == "ras+sa"
    assert hybrid.run(file, out).missing == 0
    assert journal(out) == before
    generate(1.001)
    with pytest.raises(hybrid.InputError, match="input has changed"):
        hybrid.run(file, out)


def test_all_that_can_change_an_estimate_changes_the_hash_of_its_case():
    case, truth = inputs.read_case_and_truth("example:3x2")
    freight = hybrid.Survey(name="freight", flows=np.ones((3, 3)))
    changes = [
        {},
        {"surveys": [freight]},
        {"surveys": [replace(freight, flows=np.full((3, 3), 2.0))]},
        {"earlier": truth},
        {"earlier": replace(truth, intermediate=truth.intermediate * 2)},
        {"national_output": case.stack("output").sum(axis=0)},
        {"tables": {name: replace(t, estimated=True) for name, t in case.tables.items()}},
    ]
    records = [inputs.load_input(replace(case, **c), Path()).record(Path()) for c in changes]
    assert len({record["hash"] for record in records}) == len(changes)


def test_a_new_unit_reaches_the_best_table_and_costs_no_trial(tmp_path):
    case = hybrid.read_case("example:3x2")
    hybrid.run(TRADE | {"case": case}, tmp_path)
    tables = {name: replace(table, unit="億円") for name, table in case.tables.items()}
    hybrid.run(TRADE | {"case": replace(case, tables=tables)}, tmp_path)
    assert len(journal(tmp_path)) == 1
    assert hybrid.read_result(tmp_path / "best").table.unit == "億円"


def test_each_trial_keeps_the_versions_that_computed_it(format1, monkeypatch):
    file, out = format1 / "run.toml", format1 / "run"
    first = store.read_manifest(out)["versions"]
    monkeypatch.setattr(trial, "versions", lambda: first | {"numpy": "99.0"})
    file.write_text(file.read_text("utf-8").replace("trials = 1", "trials = 3"), encoding="utf-8")
    run = hybrid.run(file, out)
    assert run.trials["versions"].str.contains("numpy 99.0").tolist() == [False, True, True] * 3
    assert f"versions: numpy {first['numpy']} (3), numpy 99.0 (6)." in run.notes[-1]
    assert run.manifest["versions"] == first


def test_a_report_stays_until_the_trials_change(tmp_path):
    hybrid.run(ANNEALING, tmp_path)
    (tmp_path / "report.html").write_text("as it was", encoding="utf-8")
    hybrid.run(ANNEALING, tmp_path)
    assert (tmp_path / "report.html").exists()
    hybrid.run(ANNEALING | {"trials": 1}, tmp_path)
    assert not (tmp_path / "report.html").exists()


def test_the_best_table_keeps_its_signs_where_any_trial_does(tmp_path):
    def best(*bounds):
        config = {"method": "ras+exact", "search": {"bounds": list(bounds)}}
        run = hybrid.run({"case": "example:4x3", "config": [config]}, tmp_path)
        return run.trials["rss"].tolist(), hybrid.read_result(tmp_path / "best")

    assert best("none")[1].negative_cells > 0
    (free, signed), table = best("none", "sign")
    assert free < signed == table.rss
    assert table.negative_cells == 0


def test_a_part_of_a_nation_is_refused_unless_the_folder_already_has_it(tmp_path, monkeypatch):
    whole = hybrid.read_case("example:3x2")
    keys = {"case": hybrid.Case({"R01": whole.tables["R01"]}), "config": [{"method": "link"}]}
    with pytest.raises(hybrid.InputError, match="--rest"):
        hybrid.run(keys, tmp_path)
    with monkeypatch.context() as first_release:
        first_release.setattr(inputs, "whole_nation", lambda case: None)
        hybrid.run(keys, tmp_path)
    assert hybrid.run(keys, tmp_path).missing == 0
