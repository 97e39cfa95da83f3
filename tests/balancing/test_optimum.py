"""Meeting the totals is not enough: each table must be its objective's optimum."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.sparse import csr_array, diags_array, random_array

import hybrid
from hybrid.balancing.methods import BALANCING_METHODS


def test_random_problems_agree_with_generic_solvers(oracle, method):
    """With known cells, groups, standard errors, conflicts and cells forced to zero."""
    first = 1000 * list(BALANCING_METHODS).index(method)
    verdicts = [
        oracle.check(oracle.random(method, seed), csr_array if seed % 2 else np.array)
        for seed in range(first, first + (120 if method in ("ras", "gras") else 30))
    ]
    assert verdicts.count("solved") > len(verdicts) / 2


@pytest.mark.parametrize("seed", [114, 172, 189, 213])
def test_reconciling_may_empty_a_total(oracle, seed):
    assert oracle.check(oracle.random("ras", seed)) == "solved"


def test_groups_that_repeat_other_totals_do_not_mislead_the_step(oracle):
    assert oracle.check(oracle.random("lagrange", 387, 7)) == "solved"


def test_many_conflicts_are_reconciled_at_once(oracle):
    rng = np.random.default_rng(4)
    start = np.maximum(rng.random((40, 40)) < 0.04, np.eye(40))
    totals = rng.lognormal(0, 1, 80)
    assert oracle.check(oracle.puzzle("ras", start, totals, 0.1 * totals)) == "solved"


@pytest.mark.parametrize("name", [name for name in BALANCING_METHODS if name != "average-growth"])
def test_a_direct_minimisation_finds_the_same_table(oracle, name):
    rng = np.random.default_rng(5)
    start = rng.uniform(1, 9, (3, 4)) * ([1, 1, -0.2, 1] if name == "gras" else 1)
    puzzle = oracle.puzzle(name, start, None, np.zeros(8), masks=[np.eye(3, 4, dtype=bool)])
    puzzle.non_negative = not BALANCING_METHODS[name].keeps_signs
    truth = (start * rng.lognormal(0, 1.2, (3, 4))).ravel()
    puzzle.totals, puzzle.known = puzzle.sums @ truth, {(0, 1): truth[1]}

    def objective(x):
        if BALANCING_METHODS[name].keeps_signs:
            return np.abs(x) @ (np.log(np.maximum(x / start.ravel(), 1e-12)) - 1)
        return sum(np.sum((x / scale - aim) ** 2) for scale, aim in puzzle.residuals(puzzle.totals))

    unit = abs(objective(truth)) / 100
    found = minimize(
        lambda x: objective(x) / unit,
        truth,
        method="SLSQP",
        bounds=puzzle.bounds(puzzle.totals),
        constraints={"type": "eq", "fun": lambda x: (puzzle.sums @ x - puzzle.totals)[1:]},
        options={"ftol": 1e-13, "maxiter": 500},
    )
    assert_allclose(puzzle.solve().table.ravel(), found.x, atol=2e-3)


def test_values_over_24_orders_of_magnitude(oracle, method):
    for seed in range(1, 13):
        puzzle = oracle.wide(method, seed)
        try:
            cells = puzzle.solve(max_iterations=2000).table.ravel()
        except hybrid.ConvergenceError:
            assert method == "average-growth"  # it cannot be accelerated, and says so
            continue
        misses = np.abs(puzzle.sums @ cells - puzzle.totals)
        assert (misses <= 1e-9 * puzzle.sums @ np.abs(cells)).all()


@pytest.mark.parametrize("name", ["ras", "a", "ab"])
def test_a_weak_link_carries_its_flow_without_disturbing_the_blocks(name):
    block = np.array([[3.0, 1], [2, 5]]) * 1e9
    start = np.kron(np.eye(2), block)
    start[0, 2] = 1e-6
    rows, columns = np.array([5, 7, 4, 7]) * 1e9, np.array([5, 6, 6, 6]) * 1e9
    linked = hybrid.balance(start, rows, columns, method=name).table
    pinned = hybrid.balance(start, rows, columns, method=name, known={(0, 2): 1e9}).table
    assert_allclose(linked, pinned, rtol=1e-7)


@pytest.mark.parametrize("name", ["ras", "a"])
def test_a_long_sparse_chain_on_which_sweeps_crawl(name):
    """The cells form a path, so the totals fix every one of them."""
    rng, size = np.random.default_rng(1), 1500
    truth = diags_array([rng.uniform(1, 2, size), rng.uniform(1, 2, size - 1)], offsets=[0, 1])
    start = csr_array(truth) > 0
    result = hybrid.balance(start, truth.sum(axis=1), truth.sum(axis=0), method=name)
    assert abs(result.table - truth).max() < 1e-6


def test_a_large_sparse_table_with_a_group_keeps_the_form_of_ras():
    rng = np.random.default_rng(2)
    start = csr_array(random_array((1500, 1400), density=0.01, rng=rng))
    rows, columns = start.nonzero()
    by_row, by_column = rng.lognormal(0, 0.5, 1500), rng.lognormal(0, 0.5, 1400)
    inside = rng.random(len(rows)) < 0.05
    values = start.data * by_row[rows] * by_column[columns] * np.where(inside, 3, 1)
    truth = csr_array((values, (rows, columns)))
    group = (list(zip(rows[inside], columns[inside], strict=True)), values[inside].sum())
    result = hybrid.balance(start, truth.sum(axis=1), truth.sum(axis=0), groups=[group])
    assert_allclose(result.table.data, values, rtol=1e-7)
    assert result.totals.loc[("group", "1"), "multiplier"] == pytest.approx(3)


def test_it_converges_wherever_plain_ras_does():
    compared = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        start = rng.lognormal(0, 4, (8, 8)) * np.maximum(rng.random((8, 8)) < 0.4, np.eye(8))
        truth = (start > 0) * rng.lognormal(0, 2, (8, 8))
        rows, columns, plain = truth.sum(axis=1), truth.sum(axis=0), start.copy()
        for _ in range(600):
            plain *= (rows / plain.sum(axis=1))[:, None]
            plain *= columns / plain.sum(axis=0)
        table = hybrid.balance(start, rows, columns).table
        if np.allclose(plain.sum(axis=1), rows, rtol=1e-11, atol=0):
            assert_allclose(table, plain, rtol=1e-5)
            compared += 1
    assert compared >= 15


def test_least_squares_multipliers_rebuild_the_table():
    start = np.array([[5.0, 10, 0], [3, 5, 2], [2, 5, 3]])
    result = hybrid.balance(start, [16, 15, 12], [10, 25, 8], method="a2", non_negative=True)
    aims = start / start.sum(axis=0) * [10, 25, 8]
    shifts = np.add.outer(result.row_multipliers.to_numpy(), result.column_multipliers.to_numpy())
    assert_allclose(result.table, np.maximum(aims - shifts / 2, 0), atol=1e-12)


def test_the_world_table(shared):
    from hybrid.inputs.balancing import read_matrix, read_vector

    folder = shared / "data" / "balancing" / "world-2005-to-2010"
    start = read_matrix(folder / "matrix.csv.gz")
    rows, columns = (read_vector(folder / f"{side}_totals.csv") for side in ("row", "column"))
    result = hybrid.balance(start, rows, columns)
    assert_allclose(result.table.sum(axis=1), rows, rtol=1e-9)
    assert_allclose(result.table.sum(axis=0), columns, rtol=1e-9)
    expected = start.mul(result.row_multipliers, axis=0) * result.column_multipliers
    for row, column in result.forced_zeros:
        expected.loc[row, column] = 0
    assert_allclose(result.table, expected, rtol=1e-12)
    assert result.forced_zeros and result.iterations < 100
