"""The two engines against each other, and both against known minima."""

import itertools
import random

import numpy as np
import pytest
from deap import base, tools
from hypothesis import given
from hypothesis import strategies as st

import hybrid
from hybrid.search.algorithms.annealing import Annealing
from hybrid.search.evaluation import Problem
from hybrid.search.ga.engines import make_ga
from hybrid.search.ga.individual import Individual
from hybrid.search.ga.plan import rank
from hybrid.search.ga.settings import GA
from hybrid.search.problem import Quadratic, Space
from operators.catalogue import BUILT_IN
from operators.stream import new_stream

GENES = 13
RNG = np.random.default_rng(0)
COST = Quadratic(2.0, *RNG.uniform(0.5, 2, (1, GENES)), 9.0, *RNG.uniform(0.5, 2, (2, GENES)))
SPACE = Space(np.full(GENES, 0.2), np.full(GENES, np.inf), np.ones(GENES))
SEEDS = RNG.uniform(0, 2, (20, GENES))
BOX = ([-5.12] * 5, [5.12] * 5)


def plain_cost(x):
    return 2 + (COST.slope @ x - 9) ** 2 + np.square(COST.weight * x - COST.target).sum()


def rastrigin(x):
    return 10 * x.size + np.sum(x**2 - 10 * np.cos(2 * np.pi * x))


def sphere(x):
    return x @ x


def search(objective=COST, sa=None, single=False, space=SPACE, **settings):
    ga = GA(**{"population": 20, "generations": 8} | settings)
    if sa:
        run = sa.prepare(ga.budget, GENES, new_stream(3))
        return Problem(objective, space, SEEDS, ga.budget).solve(run)
    return make_ga(ga, ga.budget, GENES, new_stream(3), single)(objective, space, SEEDS)


SELECTIONS, CROSSOVERS, MUTATIONS = BUILT_IN.values()
VARIANTS = [{"selection": s, "crossover": c} for s, c in itertools.product(SELECTIONS, CROSSOVERS)]
VARIANTS += [{"replacement": "jgg", "crossover": c} for c in CROSSOVERS]
VARIANTS += [{"mutation": m, "mutation_rate": 0.2} for m in MUTATIONS]
VARIANTS += [
    {"crossover_rate": 0.5},
    {"elitism": "overwrite", "elite": 0.2},
    {"gap": 1.0, "elite": 0.3},
    {"gap": 0.3},
    {"stall": 1, "generations": 50},
]


@pytest.mark.parametrize("settings", VARIANTS, ids=str)
def test_engines_agree_from_one_seed(settings):
    compiled, deap = search(engine="compiled", **settings), search(engine="deap", **settings)
    interpreted = search(plain_cost, **settings)
    for other in (deap, interpreted):
        np.testing.assert_allclose(other.history, compiled.history, rtol=1e-10)
        np.testing.assert_allclose(other.x, compiled.x, rtol=1e-8)
        assert other.evaluations == compiled.evaluations
    assert compiled.cost == pytest.approx(plain_cost(compiled.x))
    assert (np.diff(compiled.history) <= 0).all()
    assert compiled.x.min() >= 0.2


@pytest.mark.parametrize("crossover", CROSSOVERS)
def test_single_precision_costs_what_it_finds_and_holds_fixed_genes(crossover):
    upper = np.where(np.arange(GENES) % 3, 0.9, 0.2)
    for space in (SPACE, SPACE._replace(upper=upper)):
        found = search(single=True, space=space, crossover=crossover, mutation_rate=0.05)
        assert found.cost == pytest.approx(plain_cost(found.x), rel=1e-12)
        assert (found.x >= space.lower).all() and (found.x <= space.upper).all()
        first = min(map(plain_cost, SEEDS.clip(space.lower, space.upper)))
        assert found.history[0] == pytest.approx(first, rel=1e-5)
        assert found.cost < first


def test_reusing_rows_of_a_large_pool_changes_nothing():
    rng = np.random.default_rng(1)
    cost = Quadratic(0.0, rng.uniform(1, 2, 900), 9.0, *rng.uniform(1, 2, (2, 900)))
    space, seeds = Space(*np.outer([0, np.inf, 1], np.ones(900))), rng.random((30, 900))
    compiled, deap = (
        make_ga(GA(population=30, engine=engine), 300, 900, new_stream(1))(cost, space, seeds)
        for engine in ("compiled", "deap")
    )
    np.testing.assert_allclose(compiled.x, deap.x)


@pytest.mark.parametrize("method", ["ga", "sa"])
def test_the_papers_budget_is_what_is_spent(method):
    calls = []
    found = hybrid.minimise(lambda x: calls.append(1) or sphere(x), *BOX, method=method)
    assert len(calls) == found.evaluations == 100 + 100 * 90


def test_a_stall_ends_the_search():
    assert search(lambda x: 1.0, stall=3).evaluations == 20 + 3 * 18


@given(st.lists(st.sampled_from([0.0, 1.0, 2.5, -1.0, np.inf]), min_size=1, max_size=40))
def test_ranking_is_a_stable_sort(values):
    costs, rows = np.array(values), np.arange(len(values))
    rank(rows, costs, np.empty_like(rows), np.empty_like(costs))
    assert rows.tolist() == np.argsort(values, kind="stable").tolist()
    assert costs.tolist() == sorted(values)


def test_the_ga_finds_the_global_minimum_of_rastrigin():
    ga = {"alpha": 0.5, "mutation_rate": 0.1}
    found = hybrid.minimise(rastrigin, *BOX, ga=ga)
    assert found.cost < 1e-3  # the next best minimum is 0.995
    assert np.abs(found.x).max() < 1e-3


def test_annealing_escapes_where_hill_climbing_is_stuck():
    def mean_cost(temperature):
        sa = {"temperature": temperature, "step": 0.02, "cooling": 0.01}
        runs = [hybrid.minimise(rastrigin, *BOX, method="sa", sa=sa, seed=s) for s in range(4)]
        return np.mean([run.cost for run in runs])

    assert mean_cost(10) < mean_cost(0) / 2


def test_hill_climbing_never_steps_up():
    visited = []
    search(lambda x: visited.append(x) or plain_cost(x), Annealing(temperature=0), generations=40)
    here = visited[0]
    for point in visited[8:]:  # after the sampled moves
        assert np.count_nonzero(point != here) <= 1
        here = point if plain_cost(point) <= plain_cost(here) else here
    assert plain_cost(here) < plain_cost(visited[0]) / 2


def test_annealing_compiled_and_interpreted_agree():
    np.testing.assert_allclose(search(sa=Annealing()).x, search(plain_cost, Annealing()).x)


def test_the_deap_engine_keeps_a_logbook_and_a_hall_of_fame():
    found = search(engine="deap")
    assert isinstance(found.logbook, tools.Logbook)
    assert found.logbook.select("nevals") == [20] + [18] * 8
    assert found.hall_of_fame[0].fitness.values == (found.cost,)


@pytest.mark.parametrize(
    "ga",
    [
        {"selection": tools.selTournament, "crossover": "deap.tools:cxBlend"},
        {"selection": "deap.tools:selRoulette", "alpha": 0.3},
        {"selection": tools.selStochasticUniversalSampling, "alpha": 0.3},
        {"crossover": tools.cxSimulatedBinary, "crossover_args": {"eta": 2}},
        {
            "crossover": tools.cxTwoPoint,
            "mutation": tools.mutGaussian,
            "mutation_args": {"mu": 0, "sigma": 0.2, "indpb": 0.3},
        },
    ],
)
def test_stock_operators_minimise_repeatably_and_leave_the_global_generator(ga):
    ga = ga | {"population": 60, "generations": 25, "tournament_size": 2}
    state = random.getstate()
    first = hybrid.minimise(sphere, *BOX, ga=ga)
    assert random.getstate() == state
    random.random()
    assert hybrid.minimise(sphere, *BOX, ga=ga).cost == first.cost
    assert first.cost < first.history[0] / 10


@pytest.mark.parametrize("wheel", [tools.selRoulette, tools.selStochasticUniversalSampling])
def test_a_wheel_favours_low_costs_however_it_is_wrapped(wheel):
    toolbox = base.Toolbox()
    toolbox.register("select", wheel)
    seen = []

    def logging(population, k):
        seen.append([one.fitness.values[0] for one in population])
        return getattr(tools, wheel.__name__)([*map(toolbox.clone, population)], k)

    wrapped = (wheel, toolbox.select, lambda population, k: toolbox.select(population, k), logging)
    found = [search(selection=selection) for selection in wrapped]
    assert len({one.cost for one in found}) == 1
    assert seen[0] == sorted(seen[0]) and seen[0][0] == found[0].history[0]
    assert search(selection=toolbox.select, guard_deap=False).cost > found[0].cost
    assert search(selection=wheel, guard_deap=False).cost == found[0].cost


def test_a_wrapper_that_turns_the_costs_round_itself_is_left_to_it():
    def inverted(population, k):
        for one in population:
            one.fitness.values = (float(one is population[0]),)
        chosen = tools.selRoulette(population, k)
        assert all(one is population[0] for one in chosen)
        return chosen

    assert search(selection=inverted).evaluations


def test_low_and_up_of_a_user_s_own_function_are_no_bounds():
    def creep(one, low=-0.1, up=0.1):
        one += np.array([random.uniform(low, up) for _ in one])
        return (one,)

    ga = {"mutation": creep, "generations": 30}
    found = hybrid.minimise(lambda x: float(((x - 3) ** 2).sum()), [-5] * 3, [5] * 3, ga=ga)
    np.testing.assert_allclose(found.x, 3, atol=0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"eta": 2, "indpb": 0.5}, "needs finite bounds"), ({"eta": True}, "eta.*not True")],
)
def test_a_stock_operator_s_arguments_are_named_when_they_cannot_work(arguments, message):
    ga = {"mutation": tools.mutPolynomialBounded, "mutation_args": arguments}
    with pytest.raises(hybrid.InputError, match=message):
        hybrid.estimate(hybrid.read_case("example:3x2"), "ras+ga", ga=ga)


BOUNDED = {"eta": 1.5, "indpb": 0.5, "low": -5.12, "up": 5.12}


@pytest.mark.parametrize(
    "ga",
    [
        {"mutation": tools.mutPolynomialBounded, "mutation_args": BOUNDED | {"up": 1}},
        {"mutation": tools.mutPolynomialBounded, "mutation_args": {"eta": 1.5, "indpb": 0.5}},
        {"mutation": lambda one: tools.mutPolynomialBounded(one, **BOUNDED)},
        {
            "crossover": tools.cxSimulatedBinaryBounded,
            "crossover_args": {"eta": 1.5, "low": np.full(5, -1.0), "up": np.ones(5)},
        },
    ],
)
def test_bounded_operators_get_input_within_bounds(ga):
    found = hybrid.minimise(lambda x: (sphere(x),), *BOX, ga=ga | {"generations": 8})
    assert found.cost < found.history[0]


def test_slice_swapping_operators_lose_no_genes():
    one, two = tools.cxTwoPoint(Individual(np.zeros(9)), Individual(np.ones(9)))
    assert 0 < one.sum() < 9
    assert (one + two == 1).all()


def test_copies_of_an_individual_have_their_own_fitness():
    one = Individual(np.ones(3))
    one.fitness.values = (1.0,)
    one.copy().fitness.values = (2.0,)
    assert one.fitness.values == (1.0,)
    assert not Individual(np.ones(3)).fitness.valid


def test_a_users_operator_gets_a_seeded_generator():
    def jitter(one, two, rng, width):
        return one + rng.normal(0, width, one.size), two

    ga = {"crossover": jitter, "crossover_args": {"width": 0.3}, "generations": 5}
    costs = [hybrid.minimise(sphere, *BOX, ga=ga, seed=seed).cost for seed in (1, 1, 2)]
    assert costs[0] == costs[1] != costs[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ga": {"crossover": "blz"}}, "ga.crossover.*Did you mean 'blx'"),
        ({"ga": {"populaton": 3}}, "Did you mean 'population'"),
        ({"ga": {"population": 2, "gap": 0.5}}, "ga.gap"),
        ({"ga": {"crossover": "deap.tools:cxBlnd"}}, "Did you mean 'cxBlend'"),
        ({"ga": {"crossover": "nowhere:f"}}, "cannot import 'nowhere'"),
        ({"ga": {"crossover": tools.cxSimulatedBinary}}, "eta.*ga.crossover_args"),
        (
            {"ga": {"crossover": tools.cxBlend, "engine": "compiled"}},
            "only a declared operator compiles",
        ),
        ({"ga": {"crossover": lambda a, b: a}}, "must return a tuple or list of 2"),
        ({"ga": {"mutation": lambda a: (a * np.nan,)}}, "not finite"),
        ({"ga": {"crossover": tools.cxOrdered}}, "cxOrdered cannot work here"),
        ({"method": "as"}, "method"),
        ({"objective": lambda x: np.nan}, "returned nan"),
        ({"objective": lambda x: x}, "one number"),
        ({"upper": [1.0]}, "shapes"),
        ({"upper": [np.inf] * 5}, "Variable 0"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(hybrid.InputError, match=message):
        hybrid.minimise(**{"objective": sphere, "lower": BOX[0], "upper": BOX[1]} | arguments)
