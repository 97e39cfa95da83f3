"""A user's declared operator is the same kind of thing as a built-in one."""

import math
from typing import Annotated

import cloudpickle
import numba
import numpy as np
import pytest
from pydantic import Field
from scipy import special

import hybrid
from hybrid.search.fingerprint import fingerprint_of
from hybrid.search.ga.settings import GA
from operators import adapter
from operators.jit import on_compile

BOX = ([-5.0] * 4, [5.0] * 4)
SHORT = {"population": 20, "generations": 10}
CASE = hybrid.read_case("example:3x3")


def sphere(x):
    return x @ x


def minimise(seed=1, **ga):
    return hybrid.minimise(sphere, *BOX, ga=SHORT | ga, seed=seed)


def estimate(**ga):
    return hybrid.estimate(CASE, "ras+ga", ras={"max_sweeps": 5}, ga=SHORT | ga)


@hybrid.crossover
def my_blx(parents, first, second, rng, alpha):
    one, two = parents
    for gene in range(first.size):
        middle, width = (one[gene] + two[gene]) / 2, (1 + 2 * alpha) * (one[gene] - two[gene])
        u, v = rng.pair()
        first[gene], second[gene] = middle + u * width, middle + v * width


@hybrid.selection
def my_truncation(costs, picks, rng, best: Annotated[int, Field(ge=1)] = 10):
    for index in range(picks.size):
        picks[index] = rng.integers(best)


@hybrid.mutation
def reset(genes, rng, lower, upper):
    gene = rng.integers(genes.size)
    genes[gene] = rng.uniform(lower[gene], upper[gene])


def test_a_copy_of_a_built_in_searches_as_it_does_and_compiled():
    own = minimise(crossover=my_blx, selection=my_truncation, alpha=0.4, engine="compiled")
    np.testing.assert_allclose(own.history, minimise(selection="truncation", alpha=0.4).history)
    assert own.logbook is None and own.notes == ()


def test_it_runs_on_tables_in_single_precision():
    own, built_in = estimate(crossover=my_blx), estimate()
    assert own.rss == pytest.approx(built_in.rss, rel=1e-4)
    assert own.rss != pytest.approx(estimate(precision="double").rss, rel=1e-4)
    assert own.notes == built_in.notes


def test_plain_constants_do_not_widen_single_precision():
    code = adapter.compiled(my_blx, 2, (float,), single=True, keep=False)[1]
    text = code.inspect_llvm(code.signatures[0])
    assert "x float>" in text  # vectorised,
    assert "fpext" not in text  # and never converted to double


def test_both_engines_agree_on_a_mutation_for_a_share_of_children():
    ga = {"mutation": reset, "mutation_rate": 0.3}
    compiled, deap = (minimise(engine=engine, **ga) for engine in ("compiled", "deap"))
    np.testing.assert_allclose(compiled.history, deap.history)
    assert compiled.cost != minimise().cost


def test_a_grid_or_a_copy_from_another_process_compiles_nothing_more(monkeypatch):
    first = minimise(crossover=my_blx, alpha=0.3)
    monkeypatch.setattr(adapter, "compiled", None)
    copy = cloudpickle.loads(cloudpickle.dumps(my_blx))
    assert minimise(crossover=copy, alpha=0.3).cost == first.cost
    assert minimise(crossover=copy, crossover_args={"alpha": 0.6}).cost != first.cost


def test_one_that_numba_cannot_compile_runs_in_python_with_a_note():
    @hybrid.crossover
    def by_scipy(parents, first, second, rng):
        share = special.expit(special.logit(rng.random()))
        first[:] = parents[1] + share * (parents[0] - parents[1])
        second[:] = parents[0] - share * (parents[0] - parents[1])

    announced = []
    minimise()
    with on_compile(lambda: announced.append("a first run")):
        assert GA(crossover=by_scipy).uses_deap
    found = minimise(crossover=by_scipy)
    np.testing.assert_allclose(found.history, minimise(crossover="arithmetic").history)
    assert "by_scipy cannot be compiled" in found.notes[0]
    assert "expit" in found.notes[0]
    assert found.notes[0] in estimate(crossover=by_scipy).notes
    assert not announced
    with pytest.raises(hybrid.InputError, match="cannot be compiled"):
        minimise(crossover=by_scipy, engine="compiled")


def test_a_numba_function_in_deaps_style_is_pointed_to_the_decorator():
    swap = lambda one, two: (two.copy(), one.copy())  # noqa: E731
    assert minimise(crossover=swap).notes == ()
    assert "see hybrid.crossover" in minimise(crossover=numba.njit(swap)).notes[0]


@hybrid.crossover(parents=1, at_random=1)
@numba.njit
def geometric(parents, first, second, rng):
    first[:] = np.sqrt(np.abs(parents[0] * parents[1]))
    second[:] = parents[0] * math.exp(0.1 * np.random.standard_normal())  # noqa: NPY002


def test_one_that_reads_a_genes_level_runs_in_double_with_a_note():
    found, double = estimate(crossover=geometric), estimate(crossover=geometric, precision="double")
    np.testing.assert_array_equal(found.table.intermediate, double.table.intermediate)
    assert any("geometric needs the genes themselves" in note for note in found.notes)


def test_numpys_generator_is_seeded_in_compiled_code():
    ga = {"crossover": geometric, "engine": "compiled"}
    assert minimise(1, **ga).cost == minimise(1, **ga).cost != minimise(2, **ga).cost


def test_an_error_in_compiled_code_comes_through():
    @hybrid.selection
    def falters(costs, picks, rng, fault=0):
        picks[:] = 0 if costs[0] == 1 else costs.size  # sound only when it is tried
        if fault and costs[0] != 1:
            raise ArithmeticError("mine")

    with pytest.raises(hybrid.InputError, match="ranks, from 0"):
        minimise(selection=falters)
    with pytest.raises(ArithmeticError, match="mine"):
        minimise(selection=falters, selection_args={"fault": 1})


def returns(parents, first, second, rng):
    return parents[0], parents[1]


def overruns(parents, first, second, rng):
    first[:], second[:] = parents[0], parents[1][first.size]


def meddles(parents, first, second, rng):
    parents[0][0] = first[:] = second[:] = 0


@pytest.mark.parametrize(
    ("ga", "message"),
    [
        ({"crossover": hybrid.crossover(returns)}, "Fill them in place"),
        ({"crossover": hybrid.crossover(overruns)}, "tried on 4 genes: IndexError"),
        ({"crossover": hybrid.crossover(meddles)}, "must not change its parents"),
        ({"crossover": reset}, "declared as a mutation"),
        ({"crossover": my_blx, "crossover_args": {"alfa": 1}}, "alfa.*Did you mean 'alpha'"),
        ({"selection": my_truncation, "selection_args": {"best": 0}}, "args.best: should be gr"),
        ({"selection": my_truncation, "selection_args": {"best": True}}, "should be a number"),
        ({"mutation": hybrid.mutation(lambda genes, rng, step: None)}, "step.*needs a value"),
        ({"eta": -1}, "ga.eta"),
    ],
)
def test_mistakes_are_named(ga, message):
    with pytest.raises(hybrid.InputError, match=message):
        minimise(**ga)


def test_a_wrong_declaration_is_refused_at_once():
    with pytest.raises(hybrid.InputError, match=r"must take \(parents, first, second, rng\)"):
        hybrid.crossover(lambda one, two: (one, two))
    with pytest.raises(hybrid.InputError, match="parents should be a whole number"):
        hybrid.crossover(parents=0)(returns)


def test_the_declaration_is_part_of_an_operators_identity():
    prints = {fingerprint_of(hybrid.crossover(parents=count)(returns)) for count in (2, 3, 3)}
    assert len(prints) == 2


SAMPLES = {
    "alpha": 0.3,
    "beta1": 0.2,
    "eta": 9,
    "parents": 3,
    "family": 6,
    "elite": 0.4,
    "truncation": 0.2,
    "tournament_size": 5,
    "mutation_scale": 0.5,
    "mutation_eta": 2,
}


@pytest.mark.parametrize(
    "ga",
    [
        {},
        {"crossover": "undx", "selection": "truncation", "mutation_rate": 0.2},
        {"crossover": "rex", "replacement": "jgg"},
        {"crossover": "sbx", "mutation": "polynomial"},
        {"crossover": my_blx},
        {"crossover": "deap.tools:cxBlend", "selection": "deap.tools:selTournament"},
    ],
    ids=str,
)
def test_a_key_is_idle_just_when_it_changes_nothing(ga, tmp_path):
    usual, idle = minimise(**ga).x, GA(**ga).loaded(tmp_path).idle()
    same = {
        key for key, value in SAMPLES.items() if (minimise(**ga, **{key: value}).x == usual).all()
    }
    assert same == idle & SAMPLES.keys()


@hybrid.mutation
def rarely_scales(genes, rng):
    if rng.random() < 0.002:
        for gene in range(genes.size):
            genes[gene] *= 1.05


@hybrid.mutation
def drops_small_genes(genes, rng):
    for gene in range(genes.size):
        if abs(genes[gene]) < 1e-4:
            genes[gene] = 0


@pytest.mark.parametrize("mutation", [rarely_scales, drops_small_genes])
def test_an_operator_that_seldom_reads_a_level_still_runs_in_double(mutation):
    keys = {"ras": {"max_sweeps": 3}, "ga": SHORT | {"mutation": mutation}}
    found = hybrid.estimate(CASE, "ras+ga", **keys)
    keys["ga"]["precision"] = "double"
    assert found.rss == hybrid.estimate(CASE, "ras+ga", **keys).rss


def test_a_selection_is_given_the_real_population_and_no_spare_picks():
    @hybrid.selection
    def in_turn(costs, picks, rng):
        for index in range(picks.size):
            picks[index] = costs[149] * 0 + index

    ga = {"selection": in_turn, "population": 150, "gap": 1, "generations": 2}
    assert hybrid.estimate(CASE, "ras+ga", ras={"max_sweeps": 3}, ga=ga).evaluations == 9 * 450


def test_figures_that_run_together_alike_are_told_apart():
    assert fingerprint_of(lambda a=1, b=11: 0) != fingerprint_of(lambda a=11, b=1: 0)


def test_minimise_names_idle_keys_and_matches_a_list_of_starts_by_label():
    bounds = {"a": 0, "b": 0}, {"a": 1, "b": 1}
    ga = {"crossover": "sbx", "crossover_args": {"eta": 15}, "generations": 0}
    start = [{"b": 0.7, "a": 0.2}]
    found = hybrid.minimise(lambda x: abs(x - [0.2, 0.7]).sum(), *bounds, ga=ga, start=start)
    assert found.cost == 0
    assert "'ga.crossover_args' had no effect" in found.notes[0]


@pytest.mark.parametrize("population", [20, 100])
def test_passes_hand_on_what_they_leave_of_the_budget(population):
    search, ga = {"evaluations": 9100, "passes": 20}, {"population": population}
    found = hybrid.estimate(CASE, "ras+ga", ras={"max_sweeps": 3}, search=search, ga=ga)
    assert 0.99 * 9100 <= found.evaluations / 9 <= 9100


def test_parameters_after_a_star_compile_too():
    @hybrid.mutation
    def starred(genes, rng, *, size, step=0.1):
        genes[0] += step * size[0] * rng.normal()

    @hybrid.mutation
    def plain(genes, rng, size, step=0.1):
        genes[0] += step * size[0] * rng.normal()

    one, two = (
        hybrid.minimise(
            sum, [0, 0], [1, 1], ga={"mutation": own, "engine": "compiled", "generations": 2}
        )
        for own in (starred, plain)
    )
    assert one.history.tolist() == two.history.tolist()
