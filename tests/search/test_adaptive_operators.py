"""Operators that see the state of the search, and pass numbers on to their children."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest
from deap import tools

import hybrid
from hybrid.search.ga.settings import GA
from hybrid.search.ga.single import SingleGA
from hybrid.search.problem import Quadratic, Space
from operators import adapter
from operators.stream import new_stream

BOX = ([-5.0] * 6, [5.0] * 6)
SHORT = {"population": 20, "generations": 10}
CASE = hybrid.read_case("example:3x3")


def sphere(x):
    return x @ x


def estimate(**ga):
    return hybrid.estimate(CASE, "ras+ga", ras={"max_sweeps": 5}, ga=ga)


@hybrid.mutation
def self_adaptive(genes, rng, strategy):
    shared = rng.normal() / math.sqrt(2 * genes.size)
    for gene in range(genes.size):
        strategy[gene] *= math.exp(shared + rng.normal() / math.sqrt(2 * math.sqrt(genes.size)))
        genes[gene] += strategy[gene] * rng.normal()


@hybrid.selection
def in_turn(costs, picks, rng):
    for index in range(picks.size):
        picks[index] = index % costs.size


@hybrid.crossover(parents=2, at_random=4)
def best_1(parents, first, second, rng, best, weight=0.7, share=0.9):
    for index, child in enumerate((first, second)):
        target, one, two = parents[index], parents[2 + 2 * index], parents[3 + 2 * index]
        forced = rng.integers(child.size)
        for gene in range(child.size):
            crossed = gene == forced or rng.random() < share
            child[gene] = best[gene] + weight * (one[gene] - two[gene]) if crossed else target[gene]


@hybrid.crossover(parents=2, at_random=1)
def sees_all(parents, first, second, rng, costs, best, best_cost, spent, strategy, traits, memory):
    lean = (costs[0] - best_cost + 1) / (costs[0] + costs[1] + costs[2] - 3 * best_cost + 3)
    traits.first[0] += 0.1 * rng.normal() + 0.1 * (traits.parents[2][0] - traits.first[0])
    memory.first[0], memory.second[0] = lean, spent
    for gene in range(first.size):
        strategy.second[gene] = (strategy.parents[0][gene] + strategy.parents[1][gene]) / 2
        first[gene] = best[gene] + (lean + traits.first[0]) * (parents[0][gene] - best[gene])
        second[gene] = parents[1][gene] + (1 - spent) * memory.survivors[0] * strategy.second[gene]


ES = {"mutation": self_adaptive, "crossover_rate": 0, "selection": "truncation", "truncation": 0.15}
DE = {"selection": in_turn, "crossover": best_1, "replacement": "parent", "gap": 1}


@pytest.mark.parametrize(
    "ga",
    [
        ES,
        DE,
        {"crossover": sees_all, "mutation": self_adaptive, "crossover_rate": 0.8},
        {"crossover": sees_all, "mutation": self_adaptive, "replacement": "jgg"},
        {"crossover": sees_all, "replacement": "parent", "elitism": "overwrite"},
    ],
)
def test_the_engines_agree(ga):
    compiled, deap = (
        hybrid.minimise(sphere, *BOX, ga=SHORT | ga | {"engine": engine})
        for engine in ("compiled", "deap")
    )
    np.testing.assert_allclose(compiled.history, deap.history, rtol=1e-9)
    assert compiled.cost < compiled.history[0]


def test_steps_that_adapt_themselves_converge_where_fixed_ones_stall():
    fixed = ES | {"mutation": "gaussian", "mutation_rate": 1}
    assert hybrid.minimise(sphere, *BOX, ga=ES).cost < 1e-9
    assert hybrid.minimise(sphere, *BOX, ga=fixed).cost > 1e-2


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"selection": tools.selTournament, "tournament_size": 12},
        {"crossover": tools.cxESBlend, "alpha": 0.1, "crossover_rate": 0.6},
        {"crossover": tools.cxESTwoPoint, "crossover_rate": 0.6},
        {"crossover": "arithmetic", "crossover_rate": 0.6},
    ],
)
def test_deaps_evolution_strategy_adapts_its_steps(more):
    ga = ES | {"mutation": tools.mutESLogNormal, "mutation_args": {"c": 1, "indpb": 1}} | more
    found = hybrid.minimise(sphere, *BOX, ga=ga | {"population": 40, "generations": 60})
    assert found.cost < 1e-3
    assert np.median(found.hall_of_fame[0].strategy) < 0.05  # from 1


def test_differential_evolution_follows_rosenbrocks_valley():
    def rosenbrock(x):
        return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)

    found = hybrid.minimise(rosenbrock, [-2] * 3, [2] * 3, ga=DE | {"population": 30})
    np.testing.assert_allclose(found.x, 1, atol=1e-3)


@pytest.mark.parametrize("ga", [ES, DE])
def test_they_search_a_table_in_single_precision_as_in_double(ga):
    single, double = estimate(**ga), estimate(**ga, precision="double")
    start = hybrid.estimate(CASE, "ras", ras={"max_sweeps": 5}).rss
    assert single.notes == double.notes and single.rss != double.rss
    assert start - single.rss == pytest.approx(start - double.rss, rel=0.1)


def test_an_operator_that_remembers_a_genes_level_runs_in_double():
    @hybrid.mutation
    def remembers(genes, rng, traits):
        traits[0] = genes[0]

    assert any("needs the genes themselves" in note for note in estimate(mutation=remembers).notes)


@pytest.mark.parametrize("restarts", [False, True])
def test_what_an_operator_is_shown_is_true(restarts):
    shown, costed = [], []

    @hybrid.crossover(parents=2, at_random=1)
    def watches(parents, first, second, rng, costs, best, best_cost, spent):
        first[:], second[:] = (parents[0] + parents[1]) / 2, parents[2]
        if costed:  # and not when it is tried beforehand
            np.testing.assert_allclose([*costs, best_cost], [*map(sphere, (*parents, best))])
            shown.append((spent, len(costed), best_cost, min(costed)))

    ga = {"crossover": watches, "population": 10, "restarts": restarts}
    found = hybrid.minimise(
        lambda x: costed.append(sphere(x)) or sphere(x), *BOX, ga=ga, evaluations=1000
    )
    spent, made, best_cost, least = np.transpose(shown)
    np.testing.assert_allclose(spent, made / found.evaluations, atol=0.01)
    assert (best_cost == least).all() != restarts  # a restart forgets the best


def test_a_name_with_a_default_or_a_value_is_still_a_parameter():
    @hybrid.mutation
    def sets(genes, rng, best, spent=2.0):
        genes[0], genes[1] = best, spent

    ga = SHORT | {"mutation": sets, "mutation_args": {"best": 3.0}, "engine": "compiled"}
    assert hybrid.minimise(lambda x: abs(x - [3, 2]).sum(), [0, 0], [5, 5], ga=ga).cost == 0


def test_the_best_individual_is_not_the_operators_to_change():
    @hybrid.mutation
    def meddles(genes, rng, best):
        best[0] = 0

    with pytest.raises(hybrid.InputError, match=r"must not change .* the best"):
        hybrid.minimise(sphere, *BOX, ga={"mutation": meddles})


def test_no_operator_sees_padding():
    @hybrid.mutation
    def step(genes, rng, size, lower, best, strategy):
        whole = genes.size == lower.size == best.size == strategy.size
        length = 0.1 * size.min() if whole else 0.0
        for gene in range(genes.size):
            genes[gene] += length * rng.normal()

    ga = {"crossover_rate": 0.0, "mutation": step}
    single, double = estimate(**ga), estimate(**ga, precision="double")
    assert single.notes == double.notes
    assert single.rss == pytest.approx(double.rss, rel=0.1)
    unmutated = estimate(crossover_rate=0.0).rss
    assert single.rss < estimate(**ga, legacy_operators=True).rss == pytest.approx(unmutated)


@hybrid.crossover
def draws(parents, first, second, rng, lower, upper):
    first[:5] = rng.uniform(lower[:5], upper[:5])
    first[5:] = rng.normal(lower[5:], deviation=upper[5:])
    second[:3], second[3:6] = rng.exponential(upper[:3]), rng.random(3)
    second[6:8], second[8:] = rng.integers(2, 5, size=2), rng.normal(size=2)


@pytest.mark.parametrize("real", [np.float64, np.float32, None], ids=["double", "single", "python"])
def test_draws_on_arrays_are_independent(real):
    work = adapter.Workspace.about(np.zeros((4, 10), real), new_stream(1), 2, 2, 2)
    work.lower[:], work.upper[:] = 1, 3
    link = real and GA(crossover=draws).operators()["crossover"].link(real is np.float32)
    in_python, made = adapter.interpreted(draws, 2), np.empty((2000, 20))
    for pair in made:
        adapter.run_once(link, work, 0, 1) if real else in_python([work], {}, 0, 1)
        pair[:] = work.pool[:2].ravel()
    counts = [5, 5, 3, 3, 2, 2]
    deviations = np.repeat([3**-0.5, 3, 3, 12**-0.5, (2 / 3) ** 0.5, 1], counts)
    standard = (made - np.repeat([2, 1, 3, 0.5, 3, 0], counts)) / deviations
    np.testing.assert_allclose(standard.mean(axis=0), 0, atol=0.1)
    np.testing.assert_allclose(np.cov(standard.T), np.eye(20), atol=0.2)


def test_stored_trials_keep_their_one_draw_for_an_array():
    @hybrid.mutation
    def reset(genes, rng, lower, upper):
        genes[:] = rng.uniform(lower, upper)

    def correlation(legacy):
        seen, ga = [], {"mutation": reset, "legacy_operators": legacy, "generations": 10}
        found = hybrid.minimise(lambda x: seen.append(x) or 0, [0, 0], [1, 1], ga=ga)
        return np.corrcoef(np.transpose(seen[100:]))[0, 1], bool(found.notes)

    assert correlation(False) == (pytest.approx(0, abs=0.1), False)
    assert correlation(True) == (pytest.approx(1), True)


@pytest.mark.parametrize("upper", [np.inf, 1.5])
@pytest.mark.parametrize("alpha", [1, 0.37])
def test_blx_within_the_cost_loop_makes_the_operators_children(alpha, upper):
    rng, ga = np.random.default_rng(0), GA(population=20, alpha=alpha)
    slope = rng.uniform(1, 2, 75)
    cost = Quadratic(0.0, slope, 90.0, slope, rng.uniform(1, 2, 75))
    space, seeds = Space(*np.outer([0, upper, 1], np.ones(75))), rng.random((20, 75))
    plan = ga.plan(20 + 3 * 18)
    assert plan.plain_blx
    fused, apart = (
        SingleGA(one, ga.operators(), 75, new_stream(1))(cost, space, seeds)
        for one in (plan, plan._replace(plain_blx=False))
    )
    np.testing.assert_allclose(fused.history, apart.history, rtol=1e-4)  # sums in another order
    np.testing.assert_allclose(fused.x, apart.x, atol=1e-5)


def test_with_numba_disabled_the_ga_runs_in_python():
    script = """import hybrid
ga, case = {"population": 8, "generations": 3}, hybrid.read_case("example:3x3")
print(hybrid.minimise(lambda x: x @ x, [-1], [1], ga=ga).cost)
print(hybrid.estimate(case, "ras+ga", ras={"max_sweeps": 5}, ga=ga).rss)"""
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", script]
    printed = subprocess.check_output(command, env=environment, text=True)
    ga = {"population": 8, "generations": 3}
    wanted = hybrid.minimise(sphere, [-1], [1], ga=ga).cost, estimate(**ga, precision="double").rss
    assert [*map(float, printed.split())] == pytest.approx(wanted)
