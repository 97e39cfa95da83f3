"""Runs on functions in place of cases."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import hybrid
from hybrid.experiments import store

RUN_FILE = """
function = ["sphere", { name = "mine:bowl", lower = [-1, -2], upper = 4, optimum = -7 }]
variables = 3
trials = 3
search.evaluations = 400
ga.population = 20

[[config]]
method = ["ga", "sa"]
"""
BOWL = "def bowl(x):\n    return (x[0] - 1) ** 2 + (x[1] - 3) ** 2 - 7\n"
QUICK = {"trials": 2, "search": {"evaluations": 300}, "config": [{"method": "ga"}]}


@pytest.fixture
def file(tmp_path):
    (tmp_path / "mine.py").write_text(BOWL, encoding="utf-8")
    (tmp_path / "run.toml").write_text(RUN_FILE, encoding="utf-8")
    return tmp_path / "run.toml"


def test_a_run_on_functions_is_stored_compared_and_reported(cli, file, tmp_path):
    ran = cli("run", file, "--out", tmp_path / "out", "--jobs", 1)
    assert ran.code == 0
    assert "RSS" not in ran.out
    assert "mine:bowl in 2 variables" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    trials = pd.read_csv(tmp_path / "out/trials.csv")
    assert not {"rss", "floor", "drift"} & set(trials)
    assert trials["optimum"].tolist() == [0] * 6 + [-7] * 6
    assert (trials["cost"] - trials["optimum"]).between(0, 1).all()
    assert (trials["evaluations"] <= 400).all()
    run = hybrid.load_run(tmp_path / "out")
    assert len(run.comparison.pairs) == 2
    last = run.curves().groupby(["case", "config", "trial"], sort=False)["cost"].last()
    assert sorted(last) == sorted(run.trials["cost"])


def test_a_trial_is_what_minimise_gives_and_can_be_rebuilt(file, tmp_path):
    hybrid.run(file, tmp_path / "out", jobs=1)
    run = hybrid.load_run(tmp_path / "out")
    line = run.trials.iloc[7]
    found = run.rebuild(line["config"], line["trial"], line["case"])
    assert found.cost == line["cost"] == pytest.approx(np.sum((found.x - [1, 3]) ** 2) - 7)
    alone = hybrid.minimise(
        lambda x: (x[0] - 1) ** 2 + (x[1] - 3) ** 2 - 7,
        [-1, -2],
        [4, 4],
        seed=line["seed"],
        evaluations=400,
        ga={"population": 20},
    )
    assert alone.cost == line["cost"]


def test_it_resumes_on_other_workers_and_refuses_a_changed_function(file, tmp_path):
    whole = hybrid.run(file, tmp_path / "whole", jobs=1)
    file.write_text(RUN_FILE.replace("trials = 3", "trials = 1"), encoding="utf-8")
    hybrid.run(file, tmp_path / "out", jobs=1)
    file.write_text(RUN_FILE, encoding="utf-8")
    resumed = hybrid.run(file, tmp_path / "out", jobs=2)
    assert len(list(store.read_journal(tmp_path / "out"))) == 12
    assert_frame_equal(*(run.trials.drop(columns="seconds") for run in (whole, resumed)))
    (tmp_path / "mine.py").write_text(BOWL.replace("- 1", "- 2"), encoding="utf-8")
    with pytest.raises(hybrid.InputError, match=r"input has changed.*mine:bowl"):
        hybrid.run(file, tmp_path / "out", jobs=1)


def test_a_function_from_python_and_one_that_rules_out_every_point(tmp_path):
    def nowhere(x):
        return np.inf

    functions = [{"name": f, "lower": -1, "upper": 1} for f in (lambda x: abs(x).sum(), nowhere)]
    run = hybrid.run(QUICK | {"function": functions, "variables": 2}, tmp_path, jobs=1)
    assert run.trials["error"].notna().tolist() == [False, False, True, True]
    assert run.trials["optimum"].isna().all()
    assert run.rebuild("ga tournament/blx", 2).cost == run.trials["cost"][1]
    with pytest.raises(hybrid.InputError, match="passed from Python"):
        hybrid.load_run(tmp_path).rebuild("ga tournament/blx", 2)


def test_bbob_gives_the_values_of_ioh(tmp_path):
    ioh = pytest.importorskip("ioh")
    run = hybrid.run(QUICK | {"function": "bbob", "variables": 2, "trials": 1}, tmp_path, jobs=1)
    assert (len(run.cases), run.missing) == (24, 0)
    found, problem = run.rebuild("ga tournament/blx", 1, run.cases[14]), ioh.get_problem(15, 1, 2)
    assert found.cost == pytest.approx(problem(found.x) - problem.optimum.y)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"function": "sphear"}, "function: unknown function 'sphear'. Did you mean 'sphere'"),
        ({"function": "math:fsum"}, "needs lower and upper"),
        ({"function": {"name": "sphere", "lowr": 1}}, "Did you mean 'lower'"),
        ({"function": []}, "list is empty"),
        ({"function": ["sphere", "sphere"]}, "listed twice"),
        ({"variables": 0}, "variables must be a whole number"),
        ({"case": "example:3x2"}, "give one of the two"),
        ({"config": [{"method": "ras+ga"}]}, "method: unknown value 'ras\\+ga'.*'ga'"),
        ({"search": {"bounds": "none"}}, "search.bounds: unknown key"),
        ({"search": {"evaluations": 50}}, "sphere in 5 variables.*leave no generation"),
    ],
)
def test_a_wrong_run_on_functions_is_refused_before_any_work(tmp_path, keys, message):
    with pytest.raises(hybrid.InputError, match=message):
        hybrid.run(QUICK | {"function": "sphere"} | keys, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_function_that_draws_from_the_global_generator_rebuilds(tmp_path):
    def noisy(x):
        return float(x @ x + np.random.random())  # noqa: NPY002

    keys = {
        "function": {"name": noisy, "lower": -1, "upper": 1, "variables": 2},
        "trials": 1,
        "search": {"evaluations": 200},
        "config": [{"method": "sa"}],
    }
    run = hybrid.run(keys, tmp_path, jobs=1)
    assert run.rebuild("sa").cost == run.trials["cost"][0]
