"""What ``minimise`` takes and promises, and the functions on which searches are compared."""

import sys
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import hybrid
from hybrid.search.landscapes import STANDARD, find_landscape

BOX = ([-5.0] * 3, [5.0] * 3)
ADAPTIVE = {"preset": "adaptive"}
SEARCHES = [{}, {"method": "sa"}, {"ga": ADAPTIVE}, {"ga": ADAPTIVE | {"engine": "deap"}}]
NEWER = [{"method": name} for name in ("cma", "de", "memetic")]


def ripples(x):
    return np.sum(x**2 + 3 - 3 * np.cos(2 * np.pi * x))


COMPILED = numba.njit(ripples)


@pytest.mark.parametrize("search", SEARCHES, ids=str)
def test_the_budget_the_history_and_the_progress_are_what_happened(search):
    seen, told = [], []
    found = hybrid.minimise(
        lambda x: seen.append(round(ripples(x), 1)) or seen[-1],  # plateaus make it restart
        *BOX,
        evaluations=2500,
        progress=lambda *steps: told.append((*steps, len(seen))),
        **search,
    )
    assert 2400 < len(seen) == found.evaluations <= 2500
    np.testing.assert_array_equal(found.history, np.minimum.accumulate(seen)[found.spent - 1])
    assert found.cost == min(seen) == round(ripples(found.x), 1)
    assert all(done == made and total == 2500 for done, total, made in told)
    assert told[-1][0] == found.evaluations


@pytest.mark.parametrize("search", SEARCHES[:3], ids=str)
def test_a_numba_objective_runs_compiled_to_the_same_end(search):
    interpreted = hybrid.minimise(ripples, *BOX, evaluations=600, **search)
    compiled = hybrid.minimise(COMPILED, *BOX, evaluations=600, **search)
    np.testing.assert_allclose(compiled.history, interpreted.history, atol=1e-12)
    calls = []
    sys.setprofile(lambda *event: calls.append(event[1]))
    hybrid.minimise(COMPILED, *BOX, **search | {"evaluations": 50_000, "ga": {}})
    sys.setprofile(None)
    assert len(calls) < 10_000


def test_a_compiled_objective_that_gives_no_number_is_refused():
    with pytest.raises(hybrid.InputError, match="returned nan"):
        hybrid.minimise(numba.njit(lambda x: np.sqrt(x[0])), *BOX)


@pytest.mark.parametrize("search", SEARCHES[:3], ids=str)
def test_a_start_is_never_lost(search):
    def needle(x):
        return 0.0 if x.tolist() == [1, 2, 3] else np.inf

    assert hybrid.minimise(needle, *BOX, evaluations=300, start=[1, 2, 3], **search).cost == 0
    assert "infinite" in hybrid.minimise(needle, *BOX, evaluations=300, **search).notes[0]


@pytest.mark.parametrize("search", [{"ga": ADAPTIVE}, {}, *NEWER], ids=str)
def test_a_start_is_searched_around(search):
    def within_a_budget(x):
        return np.inf if x.sum() > 1 else np.square(x - 0.1).sum()

    near = np.full(10, 0.98)
    found = hybrid.minimise(optimize.rosen, [-5] * 10, [5] * 10, start=near, **search)
    assert found.cost < 0.9 * optimize.rosen(near)
    assert (
        hybrid.minimise(within_a_budget, [0] * 8, [1] * 8, start=[0.05] * 8, **search).cost < 1e-4
    )


@pytest.mark.parametrize("search", [{"ga": ADAPTIVE}, *NEWER], ids=str)
def test_one_variable_is_solved(search):
    for seed in range(4):
        found = hybrid.minimise(lambda x: (x[0] - 3) ** 2, [-10], [10], seed=seed, **search)
        assert found.cost < 1e-12


def test_labels_are_matched_by_name():
    lower, upper = pd.Series({"a": 0, "b": 10, "c": 20}), {"c": 21, "a": 1, "b": 11}
    start = pd.DataFrame({"b": [10.5, 10], "c": [20.5, 21], "a": [0.5, 0.25]})
    found = hybrid.minimise(
        lambda x: np.abs(x - [0.25, 10, 21]).sum(), lower, upper, start=start, evaluations=100
    )
    assert found.x.tolist() == [0.25, 10, 21]


@pytest.mark.parametrize("outside", [np.inf, 1000.0], ids=["ruled out", "a plateau"])
def test_annealing_takes_its_temperature_once_it_finds_a_slope(outside):
    def cost(x):
        return outside if x.sum() > 0.5 else ripples(x)

    cold, warm = (
        hybrid.minimise(cost, *BOX, method="sa", start=[4, 4, 4], evaluations=3000, sa=sa)
        for sa in ({"temperature": 0}, {"temperature": 1})
    )
    assert warm.history[0] == warm.history[1] == outside > warm.cost
    assert not np.array_equal(cold.history, warm.history)


def test_the_adaptive_preset_solves_a_rotated_and_badly_scaled_bowl():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0]
    stretch = np.logspace(0, 3, 5)[:, None] * turn

    def bowl(x):
        return np.square(stretch @ (x - 1)).sum()

    assert hybrid.minimise(bowl, [-5] * 5, [5] * 5, ga=ADAPTIVE).cost < 1e-12
    assert hybrid.minimise(bowl, [-5] * 5, [5] * 5).cost > 1e-3


def test_restarts_leave_the_wrong_valley():
    def valleys(x):
        return min(1 + np.square(x - 2).sum(), 5 * np.square(x + 3).sum())

    def solved(restarts):
        ga = ADAPTIVE | {"restarts": restarts}
        runs = (
            hybrid.minimise(valleys, [-5, -5], [5, 5], ga=ga, seed=s, evaluations=6000)
            for s in range(6)
        )
        return sum(run.cost < 0.5 for run in runs)

    assert solved(False) + 2 < solved(True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lower": [-sys.float_info.max] * 3}, "Variable 0 .* within ±1e"),
        ({"upper": [5, 5, True]}, "true or false"),
        ({"start": [0, 9, 0]}, "Variable 1 .* start must lie within"),
        ({"start": [0, np.nan, 0]}, "Variable 1"),
        ({"start": [0, 0]}, "3 numbers for each point"),
        ({"start": np.zeros((2, 3)), "method": "sa"}, "room for 1"),
        ({"lower": {"a": 0, "b": 0}, "upper": {"a": 1, "c": 1}}, "upper: unknown variable 'c'"),
        ({"lower": {"a": 0, "b": 2}, "upper": {"b": 1, "a": 3}}, "Variable 'b'"),
        ({"evaluations": 50}, "too few for a population of 100"),
        ({"evaluations": True}, "evaluations"),
        ({"ga": {"population": "many"}}, "ga.population"),
        ({"ga": {"population": "9000n"}}, "comes to 27,000"),
        ({"ga": ADAPTIVE | {"population": 3}}, "ga.parents"),
        ({"objective": 3}, "must be a function"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(hybrid.InputError, match=message):
        hybrid.minimise(**{"objective": ripples, "lower": BOX[0], "upper": BOX[1]} | arguments)


AT_ONE_TWO = {
    "sphere": 5,
    "ellipsoid": 4_000_001,
    "rosenbrock": optimize.rosen([1, 2]),
    "rastrigin": 5,
    "ackley": 20 - 20 * np.exp(-0.2 * np.sqrt(2.5)),
    "griewank": 1.00125 - np.cos(1) * np.cos(np.sqrt(2)),
}


@pytest.mark.parametrize("name", STANDARD)
def test_a_standard_function_has_its_known_values(name):
    function = find_landscape(name, 2, Path()).objective.py_func
    assert function(np.array([1.0, 2])) == pytest.approx(AT_ONE_TWO[name])
    assert function(np.full(4, float(name == "rosenbrock"))) == pytest.approx(0, abs=1e-14)


def test_bbob_is_measured_from_its_optimum():
    ioh = pytest.importorskip("ioh")
    found, problem = find_landscape("bbob:8:3", 4, Path()), ioh.get_problem(8, 3, 4)
    assert found.objective(problem.optimum.x) == found.optimum == 0
    assert found.objective(np.ones(4)) == problem([1.0] * 4) - problem.optimum.y
    assert found.interpreted and found.upper.tolist() == [5] * 4


@pytest.mark.parametrize(
    ("name", "message"),
    [("spher", "Did you mean 'sphere'"), ("bbob:25", "at most 24"), ("math:fsum", "needs lower")],
)
def test_an_unusable_function_is_named(name, message):
    with pytest.raises(hybrid.InputError, match=message):
        find_landscape(name, 3, Path())
