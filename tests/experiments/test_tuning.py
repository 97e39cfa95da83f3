"""Tuning: it finds a planted optimum, keeps to its budget, resumes, and refuses what it must."""

import json
import tomllib
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.stats import gmean

import hybrid
from hybrid.errors import InputNote
from hybrid.experiments.rank_tests import stratified_rank_sum
from hybrid.experiments.tuning.findings import importance
from hybrid.experiments.tuning.race import Scale, rounds

pytest.importorskip("optuna")
pytestmark = pytest.mark.filterwarnings("ignore:The final test cannot")

FILE = """
function = ["sphere", "rastrigin"]
variables = 3
search.evaluations = 400

[tune]
trials = 90
held_out = "ackley"

[[config]]
method = ["ga", "sa"]
ga.crossover = ["blx", "arithmetic"]
ga.alpha = {from = 0, to = 2}
ga.population = {from = 6, to = 60, log = true}
sa.step = {from = 0.01, to = 1, log = true}
"""


def journal(folder):
    lines = (folder / "journal.jsonl").read_text(encoding="utf-8").splitlines()
    return [json.loads(line) for line in lines]


def sphere(config, trials=40, **more):
    keys = {"function": "sphere", "variables": 2, "search": {"evaluations": 300}}
    return keys | {"tune": {"trials": trials}, "config": [config]} | more


@pytest.fixture(scope="module")
def tuning(tmp_path_factory):
    return hybrid.tune(tomllib.loads(FILE), tmp_path_factory.mktemp("tuned"), jobs=1)


def test_the_race_and_the_check_keep_to_the_budget_and_share_no_seed(tuning):
    race, check = journal(tuning.folder), journal(tuning.folder / "check")
    assert 85 <= len(race) + len(check) <= 90
    assert {line["seed"] for line in race}.isdisjoint(line["seed"] for line in check)
    held_out = tuning.check.manifest["cases"][-1]
    assert "ackley" in held_out["name"] and len({line["input"] for line in race}) == 2
    assert held_out["input"] not in {line["input"] for line in race}


def test_poor_configurations_are_dropped_early(tuning):
    lines = tuning.configurations
    early = lines["trials"] == lines["trials"].min()
    assert early.mean() > 0.3 and lines["trials"][0] >= 4 * lines["trials"].min()
    assert lines["first_round"][early].mean() > lines["first_round"][~early].mean()


def test_a_key_is_drawn_only_where_it_applies_and_as_its_own_type(tuning):
    lines = tuning.configurations
    assert set(lines["method"]) == {"ga", "sa"}
    assert (lines["ga.alpha"].notna() == (lines["ga.crossover"] == "blx")).all()
    assert (lines["sa.step"].notna() == (lines["method"] == "sa")).all()
    assert (lines["ga.alpha"].dropna() % 1).any() and not (
        lines["ga.population"].dropna() % 1
    ).any()


def test_a_stopped_tuning_goes_on_to_the_same_end_on_other_workers(tuning, tmp_path):
    def stop(done, total):
        if done > 25:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hybrid.tune(tomllib.loads(FILE), tmp_path, jobs=2, progress=stop)
    before = journal(tmp_path)
    assert 0 < len(before) < 40 and not (tmp_path / "best.toml").exists()
    again = hybrid.tune(tomllib.loads(FILE), tmp_path, jobs=3)
    assert journal(tmp_path)[: len(before)] == before
    assert len(journal(tmp_path)) == len(journal(tuning.folder))
    assert_frame_equal(again.configurations, tuning.configurations)
    assert_frame_equal(again.gains, tuning.gains)


def test_it_finds_a_planted_optimum_with_a_search_of_ones_own(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import hybrid\n"
        "@hybrid.algorithm\n"
        "def guess(problem, rng, at=0.0, idle=0.0):\n"
        "    problem.evaluate([at - 3 + 0.01 * rng.normal()])\n",
        encoding="utf-8",
    )
    (tmp_path / "tune.toml").write_text(
        'function = "sphere"\nvariables = 1\n[tune]\ntrials = 240\n'
        '[[config]]\nmethod = "mine:guess"\n'
        "guess.at = {from = 0.0, to = 5.0}\nguess.idle = {from = 0.0, to = 5.0}\n",
        encoding="utf-8",
    )
    ran = cli("tune", tmp_path / "tune.toml", "--out", tmp_path / "out", "--jobs", 1)
    assert ran.code == 0 and "beats the default" in ran.out, ran.err
    assert "in the first round: algorithm.at" in ran.out
    assert (tmp_path / "out/report/keys.pdf").is_file()
    run = hybrid.run(tmp_path / "out/best.toml", tmp_path / "run", jobs=1)
    assert run.configs["algorithm.at"].item() == pytest.approx(3, abs=0.15)


def test_on_cases_all_get_one_budget_and_best_toml_runs_from_its_folder(tmp_path):
    hybrid.write_case(hybrid.read_case("example:3x2"), tmp_path / "表")
    config = {"method": "ras+ga", "ga": {"population": [10, 20], "generations": 2}}
    keys = {"case": str(tmp_path / "表"), "trials": 2, "tune": {"trials": 200}, "config": [config]}
    found = hybrid.tune(keys, tmp_path / "out", jobs=1)
    assert len(found.configurations) == 2  # and then it ends, though the budget is not spent
    assert found.best["search"] == {"evaluations": 280}
    assert 'case = ["../表"]' in (tmp_path / "out/best.toml").read_text(encoding="utf-8")
    assert hybrid.run(tmp_path / "out/best.toml", tmp_path / "run", jobs=1).missing == 0


def test_the_trade_error_can_be_lowered_and_a_method_with_nothing_random_runs_once(tmp_path):
    config = {"method": "trade", "trade": {"start": "gravity", "decay": [6.0, 1.0, 0.0]}}
    tune = {"trials": 40, "figure": "trade_error"}
    found = hybrid.tune({"case": "example:5x2", "tune": tune, "config": [config]}, tmp_path, jobs=1)
    case, truth = hybrid.read_case("example:5x2"), hybrid.read_truth("example:5x2")
    errors = {
        decay: hybrid.estimate(
            case, truth=truth, trade={"start": "gravity", "decay": decay}
        ).scores["trade_error"]
        for decay in config["trade"]["decay"]
    }
    assert found.best["trade"]["decay"] == min(errors, key=errors.get)
    assert len(journal(tmp_path)) == 3 and set(found.configurations["trials"]) == {1}
    assert found.gains["p"].isna().all() and "nothing to test" in found.verdict[1]


def test_a_choice_that_another_rules_out_is_left_out(tmp_path):
    ga = {
        "replacement": ["jgg", "worst"],
        "selection": ["roulette", "truncation"],
        "population": 12,
    }
    lines = hybrid.tune(sphere({"method": "ga", "ga": ga}, 80), tmp_path, jobs=1).configurations
    assert len(lines) == 3
    assert (lines["ga.selection"].isna() == (lines["ga.replacement"] == "jgg")).all()


def test_keys_that_never_apply_and_draws_that_are_refused_are_named(tmp_path):
    ga = {"eta": [2, 9], "population": {"from": "3n", "to": "200n"}}
    found = hybrid.tune(sphere({"method": "ga", "ga": ga}, 60), tmp_path, jobs=1)
    notes = " ".join(found.notes)
    assert "'ga.eta' made no difference" in notes and "were refused" in notes
    assert found.best["ga"]["population"].endswith("n")


@pytest.mark.parametrize(
    ("ga", "more", "message"),
    [
        ({"alpha": {"from": 2, "to": 1}}, {}, "ga.alpha: `from` must be below"),
        ({"alpha": {"from": 0, "to": 1, "log": True}}, {}, "above 0"),
        ({"alpha": {"from": 0, "upto": 1}}, {}, "has `from` and `to`"),
        ({"alpha": {"from": "a", "to": 1}}, {}, "made of numbers"),
        ({"alpha": {"from": -1, "to": 1}}, {}, "ga.alpha: should be greater"),
        ({"alfa": {"from": 0, "to": 1}}, {}, "Did you mean 'alpha'"),
        ({"crossover": ["blx", "undex"]}, {}, "Did you mean 'undx'"),
        ({"population": {"from": 5.5, "to": 9}}, {}, "ga.population"),
        ({"alpha": 1}, {}, "nothing to tune"),
        ({"alpha": [1, 2]}, {"tune": {"trials": 3}}, "at least 8"),
        ({"alpha": [1, 2]}, {"tune": {"trails": 30}}, r"tune\.trails"),
        ({"alpha": [1, 2]}, {"tune": {"trials": 30, "held_out": "sphere"}}, "listed twice"),
        ({"alpha": [1, 2]}, {"tune": {"trials": 30, "figure": "trade_error"}}, "no true table"),
        ({"alpha": [1, 2]}, {"tune": None}, r"no table \[tune\]"),
    ],
)
def test_a_wrong_file_is_refused_before_anything_is_written(ga, more, message, tmp_path):
    with pytest.raises(hybrid.InputError, match=message):
        hybrid.tune(sphere({"method": "ga", "ga": ga}, **more), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_run_and_a_tuning_take_neither_the_others_file_nor_its_folder(tuning):
    with pytest.raises(hybrid.InputError, match="hybrid tune"):
        hybrid.run(tomllib.loads(FILE), tuning.folder / "run")
    with pytest.raises(hybrid.InputError, match="holds a run"):
        hybrid.tune(tomllib.loads(FILE), tuning.folder / "check", overwrite=True)


def test_scores_are_logarithms_above_the_optimum_and_fall_through_0():
    scale = Scale.of("cost", {"cost": 9.0, "optimum": 2.0, "resolution": 1e-8})
    assert scale({"cost": 12}) - scale({"cost": 3}) == pytest.approx(np.log(10))
    unknown = Scale.of("cost", {"cost": 9.0, "optimum": None, "resolution": 0.0})
    assert np.all(np.diff([unknown({"cost": cost}) for cost in (-9, -1, 0, 1, 9)]) > 0)


def test_the_rounds_fit_the_budget():
    assert (rounds(1, 1000), rounds(24, 1000), rounds(24, 100)) == (
        [1, 2, 4, 8],
        [6, 12, 24],
        [6, 12],
    )


def test_a_key_that_only_follows_another_has_no_share():
    rng = np.random.default_rng(0)
    real, kind = rng.random(200), rng.choice(["a", "b"], 200)
    settings = pd.DataFrame({"real": real, "follows": real + rng.normal(0, 0.2, 200), "kind": kind})
    settings["under_a"] = np.where(kind == "a", rng.random(200), np.nan)
    shares = importance(settings, pd.Series(real + (kind == "a") + rng.normal(0, 0.1, 200)))
    assert shares["kind"] > 0.5 and shares["real"] > 0.04
    assert shares["follows"] < 0.01 and shares["under_a"] < 0.01


def test_the_stratified_test_against_every_rearrangement():
    pairs = [(np.array([1.0, 2]), np.array([3.0, 4]))] * 2 + [
        (np.array([1.0, 3]), np.array([2.0, 4]))
    ]
    sums = [sum(ranks) - 5 for ranks in combinations(range(1, 5), 2)]
    exact = np.mean([abs(sum(three)) >= 5 for three in product(sums, repeat=3)])
    assert stratified_rank_sum(pairs) == pytest.approx((11 / 12, exact), abs=0.01)


def test_a_tuning_goes_on_after_its_problems_have_changed(tmp_path):
    config = {"method": "sa", "sa": {"step": [0.1, 0.5]}}
    hybrid.tune(sphere(config), tmp_path, jobs=1)
    assert hybrid.tune(sphere(config, variables=3), tmp_path, jobs=1).check.cases == [
        "sphere in 3 variables"
    ]


def test_a_gain_is_the_ratio_of_the_two_figures_beside_it(tuning):
    trials = tuning.check.trials.query("case == 'ackley in 3 variables'")
    means = trials.groupby("config")["cost"].agg(gmean)
    line = tuning.gains.iloc[-1]
    assert [line["default"], line["tuned"]] == pytest.approx([means["default"], means["tuned"]])
    assert np.allclose(tuning.gains["gain"], tuning.gains["default"] / tuning.gains["tuned"])
    assert 'the default, method = "ga" and search.evaluations = 400,' in tuning.verdict[0]


def test_most_of_the_budget_goes_to_new_configurations(tmp_path):
    config = {"method": "sa", "sa": {"step": {"from": 0.001, "to": 1, "log": True}}}
    lines = hybrid.tune(sphere(config, 120) | {"trials": 4}, tmp_path, jobs=1).configurations
    assert (lines["trials"] == 8).mean() < 0.2 and len(lines) > 35


def test_a_final_test_that_can_show_nothing_is_announced_and_not_called_a_tie(tmp_path):
    config = {"method": "sa", "sa": {"step": [1e-5, 0.2]}}
    keys = sphere(config, 24) | {"search": {"evaluations": 100}}
    with pytest.warns(InputNote, match="takes 4 trials .* gets 3. Set tune.trials to at least 32"):
        found = hybrid.tune(keys, tmp_path, jobs=1)
    assert found.gains["least_p"].tolist() == [2 / 20] * 2
    assert "too few trials" in found.verdict[1]


def test_a_cost_far_smaller_than_the_rss_is_still_ranked(tmp_path):
    ga = {"crossover": ["arithmetic", "blx"], "population": 10}
    config = {"method": "ras+ga", "ga": ga, "search": {"cost": "relative", "evaluations": 300}}
    keys = {"case": "example:3x2", "trials": 4, "tune": {"trials": 60}, "config": [config]}
    found = hybrid.tune(keys, tmp_path, jobs=1)
    lines = journal(tmp_path)
    assert max(line["cost"] for line in lines) < lines[0]["resolution"]
    assert found.best["ga"]["crossover"] == "blx" and found.configurations["score"].nunique() == 2


def test_a_method_with_no_cost_is_judged_by_its_rss(tmp_path):
    config = {"method": "ras", "ras": {"max_sweeps": [0, 5]}}
    keys = {"case": "example:3x2", "tune": {"trials": 40}, "config": [config]}
    found = hybrid.tune(keys, tmp_path, jobs=1)
    assert found.best["ras"] == {"max_sweeps": 5} and len(found.gains) == 2


def test_tables_of_different_costs_are_refused(tmp_path):
    configs = [{"method": "ras+sa"}, {"method": "ras+sa", "search": {"cost": "relative"}}]
    with pytest.raises(hybrid.InputError, match="different costs"):
        hybrid.tune({"case": "example:3x2", "tune": {"trials": 40}, "config": configs}, tmp_path)


def test_a_winner_of_more_evaluations_at_the_end_of_its_range_is_named_as_such(tmp_path):
    config = {"method": "sa", "search": {"evaluations": {"from": 10, "to": 250, "step": 200}}}
    found = hybrid.tune(sphere(config, 60), tmp_path, jobs=1)
    assert found.best["search"] == {"evaluations": 210}
    notes = " ".join(found.notes)
    assert "end of the range of 'search.evaluations'" in notes and "different budgets" in notes


def test_a_problem_that_all_solve_is_called_too_easy(tmp_path):
    keys = sphere({"method": "ga", "ga": {"population": [20, 30]}}, 60)
    found = hybrid.tune(keys | {"search": {"evaluations": 4000}}, tmp_path, jobs=1)
    assert "2 configurations reached the least value" in " ".join(found.notes)
    assert found.verdict[1].endswith("Both reached the least value in every trial.")


def test_a_small_budget_is_named_and_whole_numbers_stay_whole(tuning):
    assert "few for the keys tuned (5)" in " ".join(tuning.notes)
    stored = pd.read_csv(tuning.folder / "configurations.csv", dtype=str)
    assert stored["ga.population"].dropna().str.isdigit().all()
    with pytest.raises(hybrid.InputError, match="holds a tuning"):
        hybrid.load_run(tuning.folder)


def test_the_shares_of_few_configurations_add_up_to_no_more_than_all():
    rng = np.random.default_rng(0)
    settings = pd.DataFrame(rng.random((14, 4)), columns=list("abcd"))
    for key in settings:
        shares = importance(settings, settings[key] + settings["a"])
        assert 0.3 < shares.sum() <= 1
