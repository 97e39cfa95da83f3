"""The statistics against hand calculations, full enumeration, SciPy and statsmodels."""

from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.multitest import multipletests

from hybrid.experiments.rank_tests import (
    critical_difference,
    fewest_trials,
    friedman,
    holm,
    kruskal_wallis,
    mann_whitney,
    nemenyi,
    rank_z_test,
)
from hybrid.experiments.statistics import compare_trials, summarise


def frames(cases, budgets=None, floor=0.0):
    fixed = {"floor": floor, "resolution": 2.0**-20, "ras_at_floor": False, "ras_rss": 99.0}
    fixed |= {"negative_cells": 7, "evaluations": 1, "seconds": 1.0, "drift": 0.0}
    trials = pd.DataFrame(
        {"case": case, "config": config, "rss": float(value), **fixed}
        for case, samples in cases.items()
        for config, values in samples.items()
        for value in values
    )
    names = trials["config"].unique()
    return trials, pd.DataFrame({"budget": budgets or 100, "ga.bounds": "sign"}, index=names)


@pytest.mark.parametrize("p_values", [[0.3], [0.04, 0, 0.01, 0.011, 0.6, 0.01, 0.5, 1]])
def test_holm(p_values):
    np.testing.assert_allclose(holm(np.array(p_values)), multipletests(p_values, method="holm")[1])


TIED = st.lists(st.integers(0, 3), min_size=1, max_size=5).map(np.array)


@given(TIED, TIED)
def test_mann_whitney_counts_every_split(a, b):
    def lower(first, second):
        return (np.sign(np.subtract.outer(second, first)).mean() + 1) / 2

    both = np.append(a, b)
    splits = [
        lower(both[[*at]], np.delete(both, at)) for at in combinations(range(both.size), a.size)
    ]
    p = np.mean(np.abs(np.array(splits) - 0.5) >= abs(lower(a, b) - 0.5) - 1e-12)
    assert mann_whitney(a, b) == pytest.approx((lower(a, b), p))


@pytest.mark.parametrize(("size", "method"), [(25, "exact"), (50, "exact"), (51, "asymptotic")])
def test_mann_whitney_against_scipy(size, method):
    a, b = np.random.default_rng(0).normal([[0], [0.7]], 1, (2, size))
    assert mann_whitney(a, b)[1] == pytest.approx(stats.mannwhitneyu(a, b, method=method).pvalue)


def test_three_tied_trials_against_three_prove_nothing():
    found = compare_trials(*frames({"x": {"a": [1] * 3, "b": [2] * 3}}))
    assert [found.pairs["p"][0], found.tests["p"][0]] == pytest.approx([0.1, 0.1])
    assert "is best" not in found.verdict[0] and "raise `trials` to 4" in found.verdict[0]


@pytest.mark.parametrize("cuts", [(2, 4), (1, 3)])
def test_kruskal_wallis_counts_every_order(cuts):
    values = [1, 1, 2, 3, 3, 4]
    every = stats.kruskal(*np.split(np.array([*permutations(values)]), cuts, 1), axis=1).statistic
    expected = every[0], np.mean(every >= every[0] - 1e-9)
    assert kruskal_wallis(np.split(np.array(values), cuts)) == pytest.approx(expected)


@pytest.mark.parametrize("size", [30, 60])
def test_kruskal_wallis_nears_chi_square(size):
    samples = list(np.random.default_rng(1).normal([[0], [0.2], [0.3]], 1, (3, size)))
    assert kruskal_wallis(samples) == pytest.approx(tuple(stats.kruskal(*samples)), abs=0.015)


def test_friedman_counts_every_order():
    cases = [(1, 2, 3), (1, 1, 2), (5, 5, 5), (1, 3, 2)]
    orders = np.array([*product(*map(permutations, cases))])
    every = np.square(stats.rankdata(orders, axis=2).sum(axis=1)).sum(axis=1)
    expected = stats.friedmanchisquare(*np.transpose(cases)).statistic, np.mean(every >= every[0])
    assert friedman(np.transpose(cases)) == pytest.approx(expected)
    two = np.array([[0] * 7, [1] * 6 + [-1]])
    assert friedman(two)[1] == pytest.approx(stats.binomtest(6, 7).pvalue)


def test_the_verdict_names_a_tie_without_search_and_the_truest_table():
    samples = {"ga": [1] * 5, "sa": range(2, 7), "exact": [1], "trade": [9]}
    trials, configs = frames({"x": samples}, [100, 100, 0, 0])
    trials["trade_error"] = trials["config"].map(
        {"ga": 0.3, "sa": 0.25, "exact": 0.2, "trade": 0.1}
    )
    trials["cell_error"] = np.where(trials["config"] == "sa", 0.1, 0.2)
    searches, truth = compare_trials(trials, configs).verdict
    assert "2 searches were compared by RSS alone, on 5 trials each" in searches
    assert "'ga' is best" in searches and "the same RSS is reached by 'exact'" in searches
    assert "'trade' is truest, with a trade error of 10.0% against 20.0% to 30.0%" in truth
    assert "By cell error, 'sa' is." in truth and "'ga' is the least true" in truth


def test_functions_have_a_cost_and_perhaps_no_known_optimum():
    cases = {name: {"a": -np.arange(5, 10), "b": range(5)} for name in "uvwxyz"}
    trials, configs = frames(cases, floor=np.nan)
    trials = trials.assign(negative_cells=pd.NA, ras_at_floor=pd.NA, resolution=np.nan)
    verdict = compare_trials(trials, configs[["budget"]]).verdict
    assert verdict[0].startswith(
        "Over 6 functions (100 evaluations), the order by mean rank is 'a'"
    )
    assert "Friedman p = 0.031" in verdict[0]
    assert "'a' is best" in verdict[1] and "RSS" not in " ".join(verdict)


def test_few_trials_get_students_interval():
    line = summarise(frames({"x": {"a": [99, 100, 101]}})[0]).iloc[0]
    assert line["mean_high"] - 100 == pytest.approx(4.3027 / 3**0.5, rel=1e-4)


def test_separated_samples_by_hand():
    found = compare_trials(
        *frames({"x": {"a": range(1, 6), "b": range(6, 11), "c": range(11, 16)}})
    )
    assert found.tests["statistic"][0] == pytest.approx(12 / 240 * 5 * (3**2 + 8**2 + 13**2) - 48)
    np.testing.assert_allclose(found.pairs[["a12", "p", "p_holm"]], [[1, 2 / 252, 6 / 252]] * 3)
    assert "'a' is best: " in found.verdict[0]


def test_effect_size_counts_ties_as_half():
    found = compare_trials(*frames({"x": {"a": [1, 2, 3], "b": [2, 2, 4]}}))
    assert found.pairs["a12"][0] == pytest.approx((3 + 2 + 1) / 9)
    assert "cannot be told apart from any other" in found.verdict[0]


def test_the_verdict_names_what_cannot_be_told_apart():
    samples = {"b": np.arange(10) + 0.5, "a": range(10), "c": range(50, 60)}
    assert (
        "'a' has the lowest median, and cannot be told apart from 'b';"
        in compare_trials(*frames({"x": samples})).verdict[0]
    )


def test_equal_medians_have_no_winner():
    samples = {"a": [0] * 6 + [1], "b": [0] * 7, "c": range(5, 12)}
    assert "'b' shares the lowest median" in compare_trials(*frames({"x": samples})).verdict[0]


def test_unequal_budgets_are_not_compared():
    found = compare_trials(*frames({"x": dict.fromkeys("abc", range(5))}, [100, 1000, 101]))
    assert found.pairs[["first", "second"]].to_numpy().tolist() == [["a", "c"]]
    assert "'b' (bounds 'sign', 1,000 evaluations a row) has no rival" in found.verdict[1]
    found = compare_trials(
        *frames({case: dict.fromkeys("abc", range(5)) for case in "xyz"}, [1, 2, 3])
    )
    assert " ".join(found.verdict).count("search.evaluations") == 1


def test_rounding_noise_is_not_ranked():
    noise = np.arange(10) * 1e-12
    found = compare_trials(*frames({"x": {"a": 5 + noise, "b": 5 + 1e-10 + noise}}, floor=5.0))
    assert found.pairs[["a12", "p"]].to_numpy().tolist() == [[0.5, 1]]


def test_results_under_the_floor_are_flagged():
    assert (
        "negative cells (up to 7)"
        in compare_trials(*frames({"x": {"a": [1, 2], "b": [6, 7]}}, floor=5.0)).verdict[0]
    )


def test_friedman_by_hand():
    orders = {"w": (1, 2, 3), "x": (1, 2, 3), "y": (1, 3, 2), "z": (1, 2, 3)}
    found = compare_trials(
        *frames({c: {n: [v] for n, v in zip("abc", o, strict=True)} for c, o in orders.items()})
    )
    assert found.ranks["mean_rank"].tolist() == [1, 2.25, 2.75]
    assert found.tests.iloc[-1]["statistic"] == pytest.approx(12 / 48 * (16 + 81 + 121) - 48)


def test_the_bootstrap_interval_is_near_the_normal_one():
    values = np.random.default_rng(0).normal(100, 10, 400)
    line = summarise(frames({"x": {"a": values}})[0]).iloc[0]
    expected = values.mean() + np.array([-1.96, 1.96]) * values.std() / 20
    np.testing.assert_allclose(line[["mean_low", "mean_high"]].to_numpy(float), expected, atol=0.1)


def test_the_post_hoc_tests_give_the_figures_of_demsar():
    """Demšar (2006), section 3.2.2: four classifiers on 14 data sets, and his table 5."""
    assert critical_difference(4, 14) == pytest.approx(1.25, abs=0.005)
    assert critical_difference(10, 110 / 6) == pytest.approx(3.164, abs=0.001)
    gaps = 3.143 - np.array([1.964, 2.000, 2.893])
    assert rank_z_test(gaps, 4, 14) == pytest.approx([0.016, 0.019, 0.607], abs=0.002)


def test_nemenyi_errs_as_often_as_it_says():
    means = np.random.default_rng(0).random((20_000, 5, 40)).argsort(axis=1).mean(axis=2)
    widest = np.ptp(means, axis=1)
    gaps = np.array([0.51, 0.76, 1.01])
    assert nemenyi(gaps, 5, 40) == pytest.approx((widest > gaps[:, None]).mean(axis=1), abs=0.02)


@pytest.mark.parametrize("searches", [2, 3, 10])
def test_the_fewest_trials_are_just_enough_for_samples_that_lie_apart(searches):
    def least_p(trials):
        samples = {f"s{at}": 100 * at + np.arange(trials) for at in range(searches)}
        return compare_trials(*frames({"x": samples})).pairs["p_holm"].min()

    needed = fewest_trials(searches * (searches - 1) // 2)
    assert least_p(needed) < 0.05 <= least_p(needed - 1)


def test_a_control_is_corrected_for_its_own_comparisons_alone():
    samples = {"a": range(1, 6), "b": range(6, 11), "c": range(11, 16), "d": np.arange(5) + 6.5}
    found = compare_trials(*frames({"x": samples}), control="b")
    assert found.control["outcome"].tolist() == ["better", "worse", "alike"]
    assert found.control["p_holm"][0] == pytest.approx(3 * 2 / 252)
    assert "'a' did better; 'c' did worse; 'd' cannot be told from it" in found.verdict[0]


def test_over_cases_the_ranks_are_tested_by_pair_and_against_the_control():
    cases = {f"f{n}": {"a": [1], "b": [2], "c": [3]} for n in range(8)}
    found = compare_trials(*frames(cases), control="c")
    assert found.rank_pairs["difference"].tolist() == [1, 2, 1]
    assert (found.rank_pairs["p_nemenyi"] < 0.05).tolist() == [False, True, False]
    assert "must lie 1.17 apart to differ by Nemenyi's test, so 'a' beats 'c'." in found.verdict[0]
    overall = found.control[found.control["case"] == "all"]
    assert overall["p"].tolist() == pytest.approx(2 * stats.norm.sf([4, 2]))
    assert "by mean rank: 'a', 'b' did better" in found.verdict[1]
