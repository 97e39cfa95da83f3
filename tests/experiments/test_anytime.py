"""Targets, running times and the export, against a log of every evaluation and another's reader."""

import json

import numpy as np
import pandas as pd
import pytest

import hybrid
from hybrid.experiments import anytime

KEYS = {
    "function": ["bbob:1-2:3-4", "rastrigin"],
    "variables": [2, 3],
    "trials": 2,
    "search": {"evaluations": "200n"},
    "config": [{"method": "ga", "ga": {"population": 20}}, {"method": "sa", "name": "焼きなまし"}],
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    pytest.importorskip("ioh")
    return hybrid.run(KEYS, tmp_path_factory.mktemp("run"), jobs=1)


@pytest.mark.parametrize("method", ["ga", "sa", "cma"])
def test_a_target_is_dated_by_the_evaluation_that_first_reached_it(method, tmp_path):
    seen = []

    def logged(x):
        seen.append(float(x @ x) + 7)
        return seen[-1]

    function = {"name": logged, "lower": -9, "upper": 9, "optimum": 7}
    keys = {"function": function, "variables": 2, "trials": 1, "search": {"evaluations": 2000}}
    run = hybrid.run(keys | {"config": [{"method": method}]}, tmp_path, jobs=1)
    reached = np.array(seen)[-run.trials["evaluations"][0] :, None] - 7 <= anytime.TARGETS
    expected = np.where(reached.any(axis=0), reached.argmax(axis=0) + 1, np.nan)
    assert np.isfinite(expected).sum() > 15
    np.testing.assert_array_equal(run.targets()[anytime.TARGETS].to_numpy()[0], expected)


def test_the_expected_running_time_and_the_ecdf_by_hand():
    hits = pd.DataFrame(np.nan, range(3), anytime.TARGETS).assign(
        case="f", config="a", evaluations=100
    )
    hits.iloc[:, 0], hits.iloc[:2, 1] = [1, 2, 6], [10, 30]
    times = anytime.expected_running_times(hits)
    assert times["ert"][:3].tolist() == [3, (10 + 30 + 100) / 2, np.inf]
    assert (153 * anytime.ecdf(hits, np.array([1, 9, 10, 100]))).tolist() == pytest.approx(
        [1, 3, 4, 5]
    )


def test_a_budget_follows_the_variables_and_a_range_of_instances_is_one_problem(run):
    assert len(run.cases) == 10 and run.missing == 0
    lines = run.summary[run.summary["config"] == "焼きなまし"].set_index("case")
    assert len(lines) == 6
    assert lines.loc["bbob:2:3-4 in 3 variables", ["trials", "evaluations"]].tolist() == [4, 600]
    assert run.comparison.verdict[0].startswith("Over 6 functions (200 evaluations a variable)")
    assert run.rebuild("焼きなまし", 2, "bbob:2:4 in 2 variables").evaluations == 400


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"function": "bbob:5-2"}, "runs backwards"),
        ({"function": "bbob:1-25"}, "at most 24"),
        ({"function": "bbob:1:1-99999999"}, "too many"),
        ({"search": {"evaluations": "n1000"}}, '"1000n"'),
    ],
)
def test_a_wrong_range_or_budget_is_refused(more, message, tmp_path):
    pytest.importorskip("ioh")
    with pytest.raises(hybrid.InputError, match=message):
        hybrid.run(KEYS | more, tmp_path)


def test_iohinspector_reads_the_export_and_finds_our_running_times(run, cli, tmp_path):
    inspector = pytest.importorskip("iohinspector")
    assert cli("export", run.folder, "--format", "iohanalyzer", "--out", tmp_path / "ioh").code == 0
    manager = inspector.DataManager()
    manager.add_folder(str(tmp_path / "ioh"))
    lines = pd.DataFrame(
        manager.load(monotonic=False, include_meta_data=True).to_dict(as_series=False)
    )
    assert lines["data_id"].nunique() == len(run.trials) == 40
    assert set(lines["function_id"]) == {1, 2, 1001} and set(lines["instance"]) == {1, 3, 4}
    assert sorted(lines.groupby("data_id")["raw_y"].min()) == pytest.approx(
        sorted(run.trials["cost"])
    )
    own = lines.query("function_id == 1 and dimension == 3 and algorithm_name == '焼きなまし'")
    ours = run.running_times().query(
        "case == 'bbob:1:3-4 in 3 variables' and config == '焼きなまし'"
    )
    for target, ert in ours.loc[ours["successes"] > 0, ["target", "ert"]].to_numpy():
        hits = own[own["raw_y"] <= target].groupby("data_id")["evaluations"].min()
        assert (hits.sum() + 600 * (4 - len(hits))) / len(hits) == pytest.approx(ert)
    assert ours["successes"].between(1, 3).any()


def test_trials_that_stored_only_a_curve_are_reported_and_exported(run, tmp_path):
    (tmp_path / "manifest.json").write_bytes((run.folder / "manifest.json").read_bytes())
    older = [{k: v for k, v in line.items() if k != "improvements"} for _, line in run.records()]
    (tmp_path / "journal.jsonl").write_text("\n".join(map(json.dumps, older)), encoding="utf-8")
    old = hybrid.load_run(tmp_path)
    assert not (old.targets()[anytime.TARGETS] < run.targets()[anytime.TARGETS]).any(axis=None)
    hybrid.write_report(old)
    assert "only 51 times" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert {"ecdf.pdf", "ert.tex"} <= {file.name for file in (tmp_path / "report").iterdir()}
    hybrid.write_iohanalyzer(old, tmp_path / "ioh")
    lines = next((tmp_path / "ioh").glob("1_*/*/*.dat")).read_text(encoding="utf-8").splitlines()
    assert lines[:2] == ["evaluations raw_y", "1 inf"]
