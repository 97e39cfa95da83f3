"""What holds for every search, ours or a user's: budgets, constraints, stops, and ask and tell."""

import gc
import multiprocessing
import random
import threading
import time
from pathlib import Path

import numba
import numpy as np
import pytest

import hybrid
from hybrid.search.algorithms import ALGORITHMS
from hybrid.search.functions import load_function
from hybrid.search.landscapes import find_landscape

BOX = ([-5.0] * 3, [5.0] * 3)
MINE = """
import hybrid

@hybrid.algorithm
def climb(problem, rng, step=0.1):
    problem.evaluate(problem.population)
    while True:
        problem.evaluate(rng.normal(problem.best, step * problem.size, (7, problem.size.size)))
"""


@hybrid.algorithm
def climb(problem, rng, step: float = 0.02):
    problem.evaluate(problem.population)
    while True:
        try:
            problem.evaluate(rng.normal(problem.best, step * problem.size, (7, 3)))
        except ArithmeticError:
            continue


every_search = pytest.mark.parametrize("method", [*ALGORITHMS, climb])


def bowl(x):
    return np.square(x - [0.3, 1.4, -2.2]).sum(axis=-1)


COMPILED = numba.njit(lambda x: ((x - 1.5) ** 2).sum())


@every_search
@pytest.mark.parametrize("budget", [101, 777])
def test_the_budget_holds_and_every_improvement_is_recorded(method, budget):
    seen = []
    found = hybrid.minimise(
        lambda x: seen.append(x) or bowl(x), *BOX, method=method, evaluations=budget
    )
    costs = bowl(np.array(seen))
    assert budget - 90 < len(seen) == found.evaluations <= budget
    assert np.abs(seen).max() <= 5 and found.cost == costs.min() == bowl(found.x)
    falls = np.flatnonzero(costs < np.r_[np.inf, np.minimum.accumulate(costs)[:-1]])
    np.testing.assert_array_equal(found.improvements, np.c_[falls + 1, costs[falls]])


@every_search
def test_rows_and_ask_and_tell_try_the_same_points(method):
    keys = {"method": method, "evaluations": 500, "seed": 4}
    plain, optimiser = hybrid.minimise(bowl, *BOX, **keys), hybrid.Optimiser(*BOX, **keys)
    while not optimiser.done:
        points = optimiser.ask()[::-1][:40]  # in parts, and out of order
        optimiser.tell(points, bowl(points))
    for other in (hybrid.minimise(bowl, *BOX, vectorised=True, **keys), optimiser.result):
        np.testing.assert_array_equal(other.improvements, plain.improvements)
        assert other.evaluations == plain.evaluations


def test_workers_change_nothing():
    keys = {"method": "cma", "target": 0.01, "constraints": [lambda x: x[0] - 1]}
    one, two = (hybrid.minimise(lambda x: x @ x, *BOX, jobs=jobs, **keys) for jobs in (1, 2))
    assert (one.x.tolist(), one.evaluations) == (two.x.tolist(), two.evaluations)


@every_search
def test_constraints_and_integers_are_met(method):
    def cost(x):
        assert x[1] == round(x[1])
        return bowl(x)

    rules = {"constraints": [lambda x: 1 - x[0]], "integer": [1]}
    found = hybrid.minimise(cost, *BOX, method=method, evaluations=3000, **rules)
    assert found.feasible and found.x[0] >= 1 and found.x[1] == 1
    assert found.cost == bowl(found.x) == pytest.approx(0.7**2 + 0.4**2, abs=0.05)


def test_a_point_that_breaks_the_constraints_says_so():
    found = hybrid.minimise(bowl, *BOX, method="memetic", constraints=[lambda x: 6 - x[0]])
    assert not found.feasible and found.violation == pytest.approx(1)
    assert found.cost == bowl(found.x) and "No point" in found.notes[0]


@every_search
@pytest.mark.parametrize("cost", [bowl, COMPILED], ids=["python", "compiled"])
def test_a_target_ends_the_search_at_once(method, cost):
    found = hybrid.minimise(cost, *BOX, method=method, target=0.05)
    assert found.stopped == "target" and found.improvements[-2, 1] > 0.05 >= found.cost
    assert found.evaluations == found.improvements[-1, 0] and found.cost == cost(found.x)


@every_search
def test_no_ending_loses_the_best_point(method):
    def failing(how):
        seen = []

        def cost(x):
            if len(seen) == 250:
                return how()
            seen.append(bowl(x))
            return seen[-1]

        return cost, seen

    def interrupt():
        raise KeyboardInterrupt

    cost, seen = failing(interrupt)
    found = hybrid.minimise(cost, *BOX, method=method)
    assert (found.stopped, found.cost) == ("interrupt", min(seen)) and found.notes
    cost, seen = failing(lambda: np.nan)
    with pytest.raises(hybrid.InputError, match="returned nan") as caught:
        hybrid.minimise(cost, *BOX, method=method)
    assert caught.value.result.cost == min(seen) == bowl(caught.value.result.x)
    found = hybrid.minimise(bowl, *BOX, method=method, callback=lambda best: bowl(best.x) < 0.1)
    assert found.stopped == "callback" and found.cost < 0.1
    found = hybrid.minimise(bowl, *BOX, method=method, seconds=1e-9)
    assert (found.stopped, found.evaluations, found.cost) == ("seconds", 1, bowl(found.x))


@pytest.mark.parametrize("method", ["cma", "de", "memetic"])
def test_degenerate_problems_end(method):
    def least(cost, lower, upper, **keys):
        return hybrid.minimise(cost, lower, upper, method=method, **{"evaluations": 900} | keys)

    assert least(lambda x: 1.0, *BOX).cost == 1
    assert least(lambda x: np.inf, *BOX).cost == np.inf
    assert least(np.sum, [1, 2], [1, 2]).x.tolist() == [1, 2]
    assert least(np.sum, [1, 2], [1, 3]).cost == pytest.approx(3, abs=1e-3)
    assert least(bowl, *BOX, integer=[0, 1, 2]).x.tolist() == [0, 1, -2]
    assert least(bowl, *BOX, evaluations=2).evaluations == 2
    assert np.isfinite(least(lambda x: np.abs(x).max(), [-1e300] * 2, [1e300] * 2).cost)


@pytest.mark.parametrize("method", ["cma", "de", "memetic"])
def test_a_rotated_and_badly_scaled_bowl_is_solved(method):
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0] * np.logspace(0, 3, 5)

    def valley(x):
        return np.square((x - 1) @ turn).sum()

    keys = {"method": method, "target": 1e-9, "evaluations": 15_000}
    assert hybrid.minimise(valley, [-5] * 5, [5] * 5, **keys).stopped == "target"


def test_the_memetic_search_solves_a_sum_of_rippled_terms():
    def ripples(x):
        return np.sum((x - 1.3) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1.3)))

    found = hybrid.minimise(ripples, [-5] * 10, [5] * 10, method="memetic", target=1e-8)
    assert found.stopped == "target"


@pytest.mark.parametrize("method", ["ras+cma", "ras+de", "ras+memetic", climb])
def test_a_table_is_improved_toward_the_exact_optimum(method):
    case, ras = hybrid.read_case("example:3x1"), {"max_sweeps": 1}
    start, least = (hybrid.estimate(case, name, ras=ras).rss for name in ("ras", "ras+exact"))
    found = hybrid.estimate(case, method, ras=ras, search={"evaluations": 3000, "passes": 3})
    assert least * (1 - 1e-9) <= found.rss < least + (start - least) / 2
    assert found.evaluations == 3 * 3000


def test_an_optimiser_with_no_budget_goes_on_and_leaves_no_thread():
    before, optimiser = set(threading.enumerate()), hybrid.Optimiser(*BOX, method="de")
    (thread,) = set(threading.enumerate()) - before
    points = optimiser.ask()
    with pytest.raises(hybrid.InputError, match="not waiting"):
        optimiser.tell(points + 1, bowl(points))
    with pytest.raises(hybrid.InputError, match="nan"):
        optimiser.tell(points, bowl(points) * np.nan)
    for _ in range(400):
        optimiser.tell(points := optimiser.ask(), bowl(points))
    assert optimiser.result.evaluations > 9100 and optimiser.result.cost < 1e-12
    del optimiser
    gc.collect()
    thread.join(30)
    assert not thread.is_alive()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "cmaes"}, "Did you mean 'cma'"),
        ({"method": bowl}, "@hybrid.algorithm"),
        ({"method": climb, "climb": {"stpe": 1}}, "Did you mean 'step'"),
        ({"method": climb, "algorithm": {"step": "wide"}}, "algorithm.step"),
        ({"method": hybrid.algorithm(lambda problem, rng: None)}, "without calling"),
        ({"method": hybrid.algorithm(lambda problem, rng: problem.evaluate([1]))}, "rows of 3"),
        ({"cma": {"step": 0}}, "cma.step"),
        ({"vectorized": True}, "Did you mean 'vectorised'"),
        ({"constraints": [lambda x: x[0] < 1]}, "true or false"),
        ({"integer": [3]}, "numbered 0 to 2"),
        ({"integer": [0], "lower": [0.1, 0, 0], "upper": [0.9, 1, 1]}, "no whole number"),
        ({"objective": np.sum, "vectorised": True}, "each of the 100 rows"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(hybrid.InputError, match=message):
        hybrid.minimise(**{"objective": bowl, "lower": BOX[0], "upper": BOX[1]} | arguments)


@pytest.mark.parametrize(
    ("problem", "method"),
    [('function = "sphere"', "mine:climb"), ('case = "example:3x2"', "ras+mine:climb")],
)
def test_a_users_search_runs_in_grids_on_workers_and_resumes(tmp_path, problem, method):
    (tmp_path / "mine.py").write_text(MINE)
    file, out = tmp_path / "run.toml", tmp_path / "out"
    config = f'[[config]]\nmethod = "{method}"\nclimb.step = [0.1, 0.01]'
    config = f"search.evaluations = 300\n{config}"
    file.write_text(f"{problem}\ntrials = 4\n{config}")
    first = hybrid.run(file, out, jobs=2)
    assert set(first.trials["config"]) == {f"{method} step=0.1", f"{method} step=0.01"}
    file.write_text(f"{problem}\ntrials = 5\n{config}")
    done = []
    assert not hybrid.run(file, out, jobs=1, progress=lambda *at: done.append(at)).missing
    assert done[0] == (8, 10)
    assert hybrid.load_run(out).rebuild(f"{method} step=0.01").evaluations % 300 == 0


def test_pycma_plugs_in():
    pytest.importorskip("cma")
    pycma = load_function("my_searches:pycma", Path(__file__).parents[2] / "runs")
    found = hybrid.minimise(bowl, *BOX, method=pycma, evaluations=800)
    assert found.evaluations == 800 and found.cost < 1e-6
    assert hybrid.minimise(bowl, *BOX, method=pycma, evaluations=800).cost == found.cost


def test_a_cached_objective_loads_twice_and_a_parallel_one_gets_processes(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numba\n"
        "@numba.njit(cache=True)\ndef kept(x):\n    return x[0] ** 2\n"
        "@numba.njit(parallel=True)\ndef shared(x):\n    return (x * x).sum()\n"
    )
    for _ in range(2):
        assert load_function("mine:kept", tmp_path)(np.array([3.0])) == 9
    assert not list(tmp_path.rglob("*.nbi"))
    assert find_landscape("mine:shared", 2, tmp_path, -1, 1).interpreted


@every_search
def test_an_optimiser_takes_constraints_as_functions_or_as_told_values(method):
    def limits(x):
        return [1 - x[0], x[1] + x[2] + 1]

    def cost(x):
        return bowl(x) if x[0] > -4 else np.nan  # which a broken constraint excuses

    keys = {"method": method, "evaluations": 400, "integer": [1]}
    plain = hybrid.minimise(cost, *BOX, constraints=limits, **keys)
    called, told = (hybrid.Optimiser(*BOX, constraints=given, **keys) for given in (limits, 2))
    while not called.done:
        points = called.ask()[::-1][:40]
        called.tell(points, costs := [cost(x) for x in points])
        told.tell(points, costs, [limits(x) for x in points])
    assert told.done and plain.feasible and plain.x[0] >= 1
    for other in (called.result, told.result):
        np.testing.assert_array_equal(other.improvements, plain.improvements)
        assert (other.x.tolist(), other.evaluations) == (plain.x.tolist(), plain.evaluations)


@pytest.mark.parametrize(
    ("count", "told", "message"),
    [
        (2, None, "2 constraints for each of 3 points, as rows, not none"),
        (2, np.zeros((2, 3)), r"not shape \(2, 3\)"),
        (1, [True, False, True], "true or false"),
        (0, [1, 2, 3], "give Optimiser their number"),
    ],
)
def test_constraints_that_are_told_amiss_are_refused_and_nothing_is_lost(count, told, message):
    optimiser = hybrid.Optimiser(*BOX, constraints=count)
    points = optimiser.ask()
    with pytest.raises(hybrid.InputError, match=message):
        optimiser.tell(points[:3], bowl(points[:3]), told)
    np.testing.assert_array_equal(optimiser.ask(), points)


def test_a_feasible_cost_too_large_to_rank_is_refused():
    with pytest.raises(hybrid.InputError, match=r"below 1e\+150"):
        hybrid.minimise(lambda x: 1e200 * bowl(x), *BOX, constraints=lambda x: 1 - x[0])


def test_an_error_carries_the_least_violation_and_the_outermost_result():
    seen = []

    def cost(x):
        if len(seen) == 20:
            countdown = iter([2, 1, 0])
            hybrid.minimise(lambda y: 1 / next(countdown), [0], [1])
        seen.append(6 - x[0])
        return bowl(x)

    with pytest.raises(ZeroDivisionError) as caught:
        hybrid.minimise(cost, *BOX, constraints=lambda x: 6 - x[0])
    found = caught.value.result
    assert (found.violation, found.cost, found.evaluations) == (min(seen), bowl(found.x), 20)


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_workers_end_when_a_search_stops_within_a_generation():
    def slow(x):
        time.sleep(0.01)
        return x @ x

    before = set(multiprocessing.active_children())
    found = hybrid.minimise(slow, *BOX, method="de", jobs=2, target=100)
    assert found.evaluations == 1 and set(multiprocessing.active_children()) <= before


@hybrid.algorithm
def drift(problem, rng):
    while True:
        steps = np.random.normal(size=(5, problem.size.size)) * random.random()  # noqa: NPY002
        problem.evaluate(problem.best + 0.01 * steps * problem.size)


def test_the_seed_holds_for_a_search_that_draws_from_the_global_generators():
    case, state = hybrid.read_case("example:3x2"), random.getstate()
    keys = {"evaluations": 50}
    for cost in (
        lambda seed: hybrid.minimise(bowl, *BOX, method=drift, seed=seed, **keys).cost,
        lambda seed: hybrid.estimate(case, f"ras+{__name__}:drift", seed=seed, search=keys).rss,
    ):
        assert cost(1) == cost(1) != cost(2)
    assert random.getstate() == state


def test_a_point_that_is_only_returned_is_not_passed_over():
    lazy = hybrid.algorithm(lambda problem, rng: np.zeros(3))
    with pytest.raises(hybrid.InputError, match="not what it returns"):
        hybrid.minimise(bowl, *BOX, method=lazy, start=[1, 1, 1])


def test_keys_of_the_ga_that_set_no_budget_are_named():
    found = hybrid.minimise(bowl, *BOX, method="de", ga={"generations": 1, "crossover": "undx"})
    assert found.evaluations == 190
    assert found.notes == ("'ga.crossover' had no effect under the other settings.",)
