"""What a run says before it starts, and the figures that could mislead after it."""

import warnings

import pandas as pd
import pytest

import hybrid
from hybrid.reports.run_plots import _centiles

SMALL = {"case": "example:4x3", "trials": 4, "ga": {"population": 12, "generations": 6}}
TWO = [{"method": ["ras+ga", "ras+sa"]}]


def heard_before_the_first_trial(keys, folder):
    heard = []
    with warnings.catch_warnings(record=True, action="always") as caught:
        hybrid.run(keys, folder, jobs=1, progress=lambda *_: heard.append([*caught]))
    return [str(warning.message) for warning in heard[0]]


def test_too_few_trials_are_named_before_the_run_and_not_once_it_is_done(tmp_path):
    keys = SMALL | {"config": TWO, "trials": 3}
    (said,) = heard_before_the_first_trial(keys, tmp_path)
    assert "no two of 2 searches" in said and "at least 4 trials" in said
    assert heard_before_the_first_trial(keys, tmp_path) == []
    assert heard_before_the_first_trial(keys | {"trials": 4}, tmp_path) == []


def test_ras_on_the_floor_is_named_before_the_run(tmp_path, real):
    keys = SMALL | {"case": str(real("europe-9x12").folder), "config": TWO}
    (said,) = heard_before_the_first_trial(keys, tmp_path / "whole")
    assert "'europe-9x12', RAS alone already reaches the floor" in said
    assert heard_before_the_first_trial(keys | {"ras": {"max_sweeps": 20}}, tmp_path / "20") == []


def test_the_whole_time_of_a_hybrid_holds_that_of_its_ras(tmp_path):
    run = hybrid.run(SMALL | {"config": [{"method": ["ras", "ras+ga", "trade"]}]}, tmp_path)
    ras, hybrid_ga, trade = (line for _, line in run.summary.iterrows())
    assert hybrid_ga["total_seconds"] == pytest.approx(ras["seconds"] + hybrid_ga["seconds"])
    assert (ras["total_seconds"], trade["total_seconds"]) == (ras["seconds"], trade["seconds"])


def test_an_unbounded_table_is_the_best_unless_it_has_more_negative_cells(tmp_path):
    unbounded = {"method": "ras+ga", "search": {"bounds": "none"}}
    configs = [
        {"method": "ras"},
        unbounded | {"name": "mixes", "ga": {"crossover": "arithmetic"}},
        unbounded | {"name": "crosses zero", "method": "ras+exact"},
    ]
    run = hybrid.run(SMALL | {"ras": {"max_sweeps": 20}, "config": configs}, tmp_path)
    lines = run.summary.set_index("config")
    assert lines["best"].is_monotonic_decreasing
    assert (lines["negative_cells"] > 0).tolist() == [False, False, True]
    assert hybrid.read_result(tmp_path / "best").rss == pytest.approx(lines.at["mixes", "best"])


def test_a_control_comes_from_the_run_file_or_from_the_reader(tmp_path):
    with pytest.raises(hybrid.InputError, match=r"control: .* Did you mean 'ras\+sa'"):
        hybrid.run(SMALL | {"config": TWO, "control": "ras-sa"}, tmp_path)
    run = hybrid.run(SMALL | {"config": TWO, "control": "ras+sa"}, tmp_path)
    (other,) = run.comparison.control["config"]
    again = hybrid.load_run(tmp_path, control=other).comparison.control
    assert again["config"].tolist() == ["ras+sa"]
    assert again["a12"][0] == pytest.approx(1 - run.comparison.control["a12"][0])


def test_the_instances_of_a_function_count_towards_its_trials(tmp_path):
    pytest.importorskip("ioh")
    keys = {"function": ["bbob:1:1-4"], "variables": 2, "trials": 1, "search": {"evaluations": 50}}
    keys["config"] = [{"method": "sa", "sa": {"step": [0.1, 0.2]}}]
    assert heard_before_the_first_trial(keys, tmp_path) == []
    keys["function"].append("sphere")
    (said,) = heard_before_the_first_trial(keys, tmp_path)
    assert "on 'sphere in 2 variables'," in said and "at least 4 trials" in said


def test_a_curve_starts_where_its_first_result_was_known():
    curve = pd.DataFrame({"step": [0, 1], "evaluations": [100, 200], "rss": [5.0, 1.0]})
    grid, bands = _centiles(curve, "evaluations")
    assert (grid[0], grid[50], bands[1, 50]) == (100, 150, 3)
