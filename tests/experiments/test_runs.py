"""Run files, and what a run stores, reuses and refuses."""

import json
import shutil
import textwrap
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import hybrid
from hybrid.experiments import store
from hybrid.experiments.run_file import experiment_of
from hybrid.grids.text import read_toml

ROOT = Path(__file__).parents[2]
OPERATORS = """
import os

def midpoint(one, two, rng, width=0.1):
    middle = (one + two) / 2
    return middle * rng.lognormal(0, width, middle.size), middle

def broken(one, two):
    raise ValueError("no children today")

def fatal(one, two):
    os._exit(3)

def absolute(rows, columns):
    return abs(rows).sum() + abs(columns).sum()
"""


def stored(folder):
    return len(list(store.read_journal(folder)))


def test_a_run_writes_its_files_and_prints_its_table(cli, run_file, tmp_path):
    out = tmp_path / "out"
    ran = cli("run", run_file(), "--out", out)
    assert ran.code == 0
    assert "13/13" in ran.err
    assert all(
        word in ran.out for word in ("mean RSS", "worst", "RAS alone", "floor", "negative cells")
    )
    trials, summary = pd.read_csv(out / "trials.csv"), pd.read_csv(out / "summary.csv")
    assert trials["seed"].is_unique
    by_config = trials.groupby("config", sort=False)["rss"].agg(["mean", "min", "max", "median"])
    np.testing.assert_allclose(summary[["mean", "best", "worst", "median"]], by_config)
    assert summary["trials"].tolist() == [4, 4, 4, 1]
    assert trials["trade_error"].between(0, 1).all()
    assert hybrid.read_result(out / "best").rss == pytest.approx(trials["rss"].min(), rel=1e-12)
    manifest = json.loads((out / "manifest.json").read_text(encoding="utf-8"))
    assert manifest["format"] == 3
    assert {"numba", "ras-hybrid"} <= set(manifest["versions"])


def test_a_recorded_seed_rebuilds_its_trial(run_file, tmp_path):
    hybrid.run(run_file(), tmp_path / "out")
    run = hybrid.load_run(shutil.move(tmp_path / "out", tmp_path / "moved"))
    line = run.trials.iloc[6]
    assert run.rebuild(line["config"], line["trial"]).rss == line["rss"]
    ga = {"population": 12, "generations": 6}
    case = hybrid.read_case("example:4x3")
    assert hybrid.estimate(case, "ras+ga", seed=line["seed"], ga=ga).rss == line["rss"]
    with pytest.raises(hybrid.InputError, match="no finished trial 9"):
        run.rebuild(line["config"], 9)
    with pytest.raises(hybrid.InputError, match="has changed"):
        run.rebuild(line["config"], 1, hybrid.read_case("example:4x2"))


def test_figures_do_not_depend_on_workers_or_on_the_order_of_configurations(
    run_file, figures, tmp_path
):
    one = hybrid.run(run_file(), tmp_path / "one", jobs=1)
    reordered = """
    [[config]]
    method = ["trade", "ras+sa"]
    [[config]]
    ga.crossover = ["blx", "arithmetic"]
    method = "ras+ga"
    """
    assert_frame_equal(
        figures(hybrid.run(run_file(reordered), tmp_path / "three", jobs=3)),
        figures(one),
        check_exact=True,
    )


def test_only_new_trials_are_computed(run_file, figures, tmp_path):
    out = tmp_path / "out"
    first = hybrid.run(run_file('[[config]]\nmethod = "ras+sa"', trials=2), out)
    grown = hybrid.run(run_file(), out)
    assert stored(out) == 13
    assert set(first.trials["seconds"]) < set(grown.trials["seconds"])
    fresh = hybrid.run(run_file(), tmp_path / "fresh")
    assert_frame_equal(figures(grown), figures(fresh))
    shutil.rmtree(out / "best")
    hybrid.run(run_file(), out)
    assert stored(out) == 13
    assert hybrid.read_result(out / "best").rss == fresh.trials["rss"].min()


@pytest.mark.parametrize("change", [{"ga_generations": 7}, {"seed": 6}, {"ras_max_sweeps": 3}])
def test_changed_settings_are_never_mixed_with_old_trials(run_file, figures, tmp_path, change):
    hybrid.run(run_file(), tmp_path / "out")
    changed = hybrid.run(run_file(**change), tmp_path / "out")
    fresh = hybrid.run(run_file(**change), tmp_path / "fresh")
    assert_frame_equal(figures(changed), figures(fresh))
    assert "no longer asks for" in changed.notes[-1]
    assert hybrid.read_result(tmp_path / "out" / "best").rss == fresh.trials["rss"].min()


def test_changed_input_is_refused_until_overwritten(run_file, tmp_path):
    case, path, out = hybrid.read_case("example:4x3"), run_file(case='"case"'), tmp_path / "out"
    hybrid.write_case(case, tmp_path / "case")
    hybrid.run(path, out)
    hybrid.write_case(replace(case, survey=case.survey + 1), tmp_path / "case", overwrite=True)
    with pytest.raises(hybrid.InputError, match=r"input has changed.*--overwrite"):
        hybrid.run(path, out)
    assert hybrid.run(path, out, overwrite=True).missing == 0
    assert stored(out) == 13


def test_a_folder_in_use_or_with_other_files_is_refused(run_file, tmp_path):
    with store.locked(tmp_path / "out"), pytest.raises(hybrid.InputError, match="another run"):
        hybrid.run(run_file(), tmp_path / "out")
    with pytest.raises(hybrid.InputError, match="holds other files"):
        hybrid.run(run_file(), tmp_path)


def test_own_functions_beside_the_run_file_run_in_processes(run_file, figures, tmp_path):
    (tmp_path / "mine.py").write_text(OPERATORS, encoding="utf-8")
    path = run_file(
        """
        [[config]]
        method = "ras+ga"
        ga.crossover = "mine:midpoint"
        ga.crossover_args.width = [0.01, 0.1]
        [[config]]
        method = "ras+ga"
        ga.crossover = "deap.tools:cxBlend"
        ga.cost = "mine:absolute"
        """,
        trials=2,
    )
    one, two = (hybrid.run(path, tmp_path / str(jobs), jobs=jobs) for jobs in (1, 2))
    assert one.missing == 0
    assert_frame_equal(figures(one), figures(two), check_exact=True)
    assert one.rebuild("ras+ga tournament/midpoint width=0.1").rss == one.trials["rss"][2]
    (tmp_path / "mine.py").write_text(OPERATORS.replace("/ 2", "/ 2.001"), encoding="utf-8")
    assert not set(hybrid.run(path, tmp_path / "1", jobs=1).trials["rss"][:4]) & set(
        one.trials["rss"]
    )


def test_failing_and_crashing_trials_are_recorded_and_the_others_go_on(cli, run_file, tmp_path):
    (tmp_path / "mine.py").write_text(OPERATORS, encoding="utf-8")
    configs = '[[config]]\nmethod = "ras+ga"\nga.crossover = ["mine:broken", "mine:fatal", "blx"]'
    ran = cli("run", run_file(configs, trials=2), "--out", tmp_path / "out", "--jobs", 2)
    assert ran.code == 1
    assert "4 trials failed" in ran.err
    trials = pd.read_csv(tmp_path / "out" / "trials.csv")
    assert trials["rss"].notna().tolist() == [False] * 4 + [True] * 2
    assert trials["error"][0] == "ValueError: no children today"


def test_a_run_from_python_with_several_cases(tmp_path):
    case = hybrid.read_case("example:3x3")
    keys = {
        "case": ["example:4x3", "example:5x2", case],
        "trials": 3,
        "ga": {"population": 12, "generations": 6},
        "config": [{"method": "ras+ga", "ga": {"crossover": ["blx", "undx", lambda a, b: (a, b)]}}],
    }
    run = hybrid.run(keys, tmp_path, jobs=1)
    assert run.comparison.tests["test"].tolist() == ["Kruskal-Wallis"] * 3 + ["Friedman"]
    assert run.comparison.ranks.iloc[-1]["config"] == "ras+ga tournament/<lambda>"
    assert (
        hybrid.read_result(tmp_path / "best-2").table.regions
        == hybrid.read_case("example:5x2").regions
    )
    assert run.rebuild("ras+ga tournament/blx", 2, case).rss in set(run.trials["rss"])


def test_where_ras_reaches_the_floor_nothing_is_ranked(cli, run_file, tmp_path):
    ran = cli("run", run_file(ras_final_demand='"scaled"'), "--out", tmp_path / "out")
    assert "RAS has already reached the floor" in ran.out
    assert "is best" not in ran.out


@pytest.mark.parametrize(
    ("configs", "head", "message"),
    [
        ("", {}, r"config: this key is required.*\[\[config\]\]"),
        ('[config]\nmethod = "ras"', {}, r"\[\[config\]\]"),
        ('[[config]]\nmethod = "ras"', {"trails": 3}, "Did you mean 'trials'"),
        ('[[config]]\nmethod = "ras"', {"trials": 0}, "trials: should be greater"),
        ('[[config]]\nmethod = "ras"', {"case": '"nowhere"'}, "nowhere"),
        (
            '[[config]]\nmethod = "ras"',
            {"ras_max_sweep": 1},
            r"run.toml: ras.max_sweep.*'max_sweeps'",
        ),
        ('[[config]]\nmetod = "ras"', {}, "Did you mean 'method'"),
        ("[[config]]\nga.alpha = 1", {}, "method: this key is required"),
        (
            '[[config]]\nmethod = "ras+ga"\nga.selection = ["roulette", "turnament"]',
            {},
            r"config\]\] 1.*'tournament'",
        ),
        ("[[config]]\nmethod = []", {}, "list is empty"),
        ('[[config]]\nmethod = "ras+ga"\nga.crossover = "mine:f"', {}, "cannot import 'mine'"),
        (
            f'[[config]]\nmethod = "ras+ga"\nga.alpha = {[1] * 40}\nga.beta1 = {[1] * 40}',
            {},
            "1,600",
        ),
        (
            '[[config]]\nmethod = "ras"\nname = "a"\n[[config]]\nmethod = "link"\nname = "a"',
            {},
            "called 'a'",
        ),
    ],
)
def test_a_wrong_run_file_is_refused_before_any_work(run_file, tmp_path, configs, head, message):
    with pytest.raises(hybrid.InputError, match=message):
        hybrid.run(run_file(configs, **head), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_shipped_run_files(tmp_path):
    paper = experiment_of(read_toml(ROOT / "runs" / "paper.toml"), ROOT, "paper")
    assert [(entry.trials, entry.config.chosen.budget) for entry in paper.entries] == [
        (25, 9100)
    ] * 20
    for name, count in {"deap": 4, "elitism": 36, "own_operator": 3, "functions": 5}.items():
        found = experiment_of(read_toml(ROOT / "runs" / f"{name}.toml"), ROOT / "runs", name)
        assert (len(found.entries), found.notes) == (count, [])
        assert {entry.config.chosen.interpreted for entry in found.entries} == {name == "deap"}
    example = hybrid.run(ROOT / "runs" / "example.toml", tmp_path)
    assert "preset=refined' is best" in example.comparison.verdict[0]


def test_an_operator_may_import_a_file_beside_it(run_file, tmp_path):
    (tmp_path / "outer.py").write_text(
        "import inner\ndef mix(a, b):\n    return inner.mix(a, b), b\n", encoding="utf-8"
    )
    path = run_file('[[config]]\nmethod = "ras+ga"\nga.crossover = "outer:mix"', trials=2)
    results = []
    for share, jobs in ((0.3, 2), (0.4, 1)):
        source = f"def mix(a, b):\n    return a + {share} * (a - b)\n"
        (tmp_path / "inner.py").write_text(source, encoding="utf-8")
        results.append(hybrid.run(path, tmp_path / "out", jobs=jobs))
    assert [run.missing for run in results] == [0, 0]
    assert stored(tmp_path / "out") == 4


def test_functions_from_python_are_told_apart_and_rebuilt(tmp_path):
    def cost(weights):
        return lambda rows, columns: weights @ np.abs(rows) + np.abs(columns).sum()

    def keys(*weights):
        ga = {"population": 8, "generations": 3}
        configs = [
            {"method": "ras+ga", "name": f"w{w}", "ga": ga | {"cost": cost(np.full(6, w))}}
            for w in weights
        ]
        return {
            "case": hybrid.split(hybrid.read_truth("example:3x2")),
            "trials": 2,
            "config": configs,
        }

    hybrid.run(keys(1), tmp_path, jobs=1)
    run = hybrid.run(keys(1, 5), tmp_path, jobs=1)
    assert stored(tmp_path) == len(run.trials) == 4
    assert run.trials["trade_error"].notna().all()
    assert run.rebuild("w5", 2, keys()["case"][0]).rss == run.trials["rss"][3]


def test_a_stopped_run_shows_nothing_of_the_run_it_replaced(run_file, tmp_path):
    def stop(done, total):
        if done == 2:
            raise KeyboardInterrupt

    out = tmp_path / "out"
    hybrid.run(run_file('[[config]]\nmethod = "trade"', case='["example:3x2", "example:3x3"]'), out)
    (out / "best-2" / "mine.txt").write_text("keep", encoding="utf-8")
    with pytest.raises(KeyboardInterrupt):
        hybrid.run(run_file(), out, overwrite=True, progress=stop)
    assert not (out / "trials.csv").exists()
    assert [path.name for path in out.glob("best*/*")] == ["mine.txt"]
    hybrid.write_report(hybrid.load_run(out))
    assert len(pd.read_csv(out / "trials.csv")) == 2


@pytest.mark.parametrize("name", ["best - Copy", "best-2"])
def test_a_users_copy_of_the_best_result_outlives_the_next_run(run_file, tmp_path, name):
    out = tmp_path / "out"
    rss = hybrid.run(run_file(trials=1), out).trials["rss"].min()
    shutil.copytree(out / "best", out / name)
    hybrid.run(run_file(trials=2), out)
    assert hybrid.read_result(out / name).rss == rss


def test_searches_from_different_ras_stages_are_not_compared(run_file, tmp_path):
    run = hybrid.run(run_file(ras_final_demand='["fixed", "scaled"]'), tmp_path / "out")
    fixed, scaled, *_ = run.comparison.verdict
    assert "ras.final_demand fixed" in fixed
    assert "RAS has already reached the floor" in scaled


def test_an_address_that_is_no_scheduler_costs_nothing(run_file, tmp_path):
    hybrid.run(run_file(), tmp_path / "out")
    with pytest.raises(hybrid.InputError, match="No Dask scheduler"):
        hybrid.run(run_file(), tmp_path / "out", scheduler="nonsense://127.0.0.1", overwrite=True)
    assert stored(tmp_path / "out") == 13


def test_made_operators_and_noisy_costs_rebuild(run_file, tmp_path):
    module = """
        from functools import partial
        import numpy as np
        from deap import tools
        mate = partial(tools.cxBlend, alpha=0.4)
        def noisy(rows, columns):
            return (rows @ rows + columns @ columns) * np.random.uniform(0.5, 2)
    """
    (tmp_path / "made.py").write_text(textwrap.dedent(module), encoding="utf-8")
    config = '[[config]]\nmethod = "ras+ga"\nga.crossover = "made:mate"\nsearch.cost = "made:noisy"'
    hybrid.run(run_file(config, trials=1), tmp_path / "run", jobs=1)
    run = hybrid.load_run(tmp_path / "run")
    (line,) = run.trials.itertuples()
    assert run.rebuild(line.config).rss == pytest.approx(line.rss, rel=1e-12)
