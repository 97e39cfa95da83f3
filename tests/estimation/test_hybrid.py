"""The paper's stages and the exact optimum, against naive code and generic solvers."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

import hybrid
from hybrid.estimation.estimator import Estimator
from hybrid.estimation.floor import floor_of
from hybrid.estimation.paper.row_problem import RowProblem
from hybrid.estimation.paper.settings import Ras, RowSearch
from hybrid.estimation.settings import Config
from hybrid.search.costs import evaluate
from hybrid.tables.example import make_example
from hybrid.tables.table import combine

CASE, TRUTH = make_example(4, 3)
QUICK = {"population": 20, "generations": 20}


def naive_misfit(case, x, phi):
    rows = x.sum(1) + phi.sum(1) + (case.stack("exports") - case.stack("imports")).ravel()
    return rows - case.stack("output").ravel(), x.sum(0) - case.stack("intermediate").sum(1).ravel()


def margin_matrix(cells):
    """Maps the values of the chosen cells to row sums, then column sums."""
    rows, columns = np.nonzero(cells)
    lines = np.arange(len(cells))[:, None]
    return np.vstack([rows == lines, columns == lines]).astype(float)


def test_linking_follows_its_formula():
    table = hybrid.estimate(CASE, "link").table
    for o, i, d, j in np.ndindex(4, 3, 4, 3):
        share, own = CASE.survey[i, o, d] / CASE.survey[i, :, d].sum(), CASE.tables[CASE.regions[d]]
        assert table.intermediate[3 * o + i, 3 * d + j] == pytest.approx(
            share * own.intermediate[i, j]
        )
        assert table.final_demand[3 * o + i, d] == pytest.approx(share * own.final_demand[i])


@pytest.mark.parametrize("final_demand", ["fixed", "scaled"])
@pytest.mark.parametrize("tame", [100, -1])
def test_the_history_is_the_papers_iterates(final_demand, tame, monkeypatch):
    monkeypatch.setattr("hybrid.estimation.paper.ras_stage._TAME", tame)
    stage = Estimator(CASE).ras_stage(Ras(final_demand=final_demand, max_sweeps=6))
    x, phi = (part.copy() for part in Estimator(CASE).linked())
    supply = (CASE.stack("output") + CASE.stack("imports")).ravel()
    history = np.empty((12, 14, 12))
    for row in range(12):
        stage.history(row, np.ones(12), history[row])
    for sweep in range(7):
        np.testing.assert_allclose(history[:, sweep], x, rtol=1e-12)
        np.testing.assert_allclose(history[:, sweep + 7], x, rtol=1e-12)
        r = supply / (x.sum(1) + phi.sum(1) + CASE.stack("exports").ravel())
        x = r[:, None] * x * (CASE.stack("intermediate").sum(1).ravel() / x.sum(0))
        phi = phi * r[:, None] if final_demand == "scaled" else phi


@given(st.integers(0, 10_000), st.booleans())
def test_the_floor_is_the_least_rss_of_a_full_table(least_squares, seed, with_negative):
    rng = np.random.default_rng(seed)
    rows, columns, table = rng.normal(3, 4, 4), rng.uniform(0, 6, 4), np.ones((4, 4))
    table[0, 1] = -1 if with_negative else 1
    floor, matrix, wanted = (
        floor_of(table, rows, columns),
        margin_matrix(table),
        np.r_[rows, columns],
    )
    least = least_squares(matrix * table.ravel(), wanted, (0, np.inf))[1]
    assert floor.signed <= least + 1e-8
    assert with_negative or floor.signed == pytest.approx(least, abs=1e-8)
    free = least_squares(matrix, wanted, (-np.inf, np.inf))[1]
    assert floor.free == pytest.approx(free, abs=1e-8)


def absolute(rows, columns):
    return np.abs(rows).sum() + np.abs(columns).sum()


@pytest.mark.parametrize("penalty", [0, 0.7])
@pytest.mark.parametrize("cost", ["rss", "relative", absolute, numba.njit(absolute)])
def test_a_rows_cost_is_that_of_the_whole_table(cost, penalty):
    stage, output = Estimator(CASE).ras_stage(Ras(max_sweeps=3)), CASE.stack("output").ravel()
    problem, rng = (
        RowProblem(stage, output, RowSearch(cost=cost, penalty=penalty)),
        np.random.default_rng(0),
    )
    x, weight = stage.table.copy(), 1 / output if cost == "relative" else 1
    for row in (5, 2, 5):
        genes = x[row] / output * rng.uniform(0.5, 1.5, 12)
        found = evaluate(problem.objective(row), problem.space(row), genes)
        problem.put(row, genes)
        x[row] = genes * output
        rows, columns = naive_misfit(CASE, x, stage.final_demand)
        misfit = (
            cost(rows, columns)
            if callable(cost)
            else np.square([weight * rows, weight * columns]).sum()
        )
        assert found == pytest.approx(
            misfit + penalty * np.square(weight * (x - stage.table)).sum()
        )


@pytest.mark.parametrize("method", Config.choices())
def test_every_method_reports_its_own_table_and_repeats(method):
    keys = {"seed": 3, "ga": QUICK}
    if method.startswith("trade+"):  # which needs something to aim at
        keys["search"] = {"cost": lambda flows, sector, case: flows.std(), "evaluations": 150}
    result = hybrid.estimate(CASE, method, **keys)
    misfit = naive_misfit(CASE, result.table.intermediate, result.table.final_demand)
    assert result.rss == pytest.approx(np.square(misfit).sum())
    assert result.rss >= result.floor * (1 - 1e-9) > 0
    assert result.negative_cells == 0
    assert "synthetic" in result.notes[0]
    scored = hybrid.estimate(CASE, method, truth=TRUTH, **keys)
    np.testing.assert_array_equal(scored.table.intermediate, result.table.intermediate)


@pytest.mark.parametrize("ga", [{}, {"crossover": "undx"}, {"mutation_rate": 0.3}, {"passes": 3}])
def test_sign_bounds_keep_zeros_and_the_search_never_loses_ground(ga):
    case = make_example(5, 6)[0]
    linked, result = hybrid.estimate(case, "link"), hybrid.estimate(case, "ras+ga", ga=QUICK | ga)
    zeros, curve = linked.table.intermediate == 0, result.details["convergence"]["rss"]
    assert zeros.any()
    assert not result.table.intermediate[zeros].any()
    assert result.negative_cells == 0
    assert (curve.diff().dropna() <= 1e-9 * curve[0]).all()
    assert curve[0] == pytest.approx(hybrid.estimate(case, "ras").rss)
    assert curve.iloc[-1] == pytest.approx(result.rss)


def test_engines_give_the_same_table():
    ga = {"population": 20, "generations": 9, "passes": 2, "precision": "double"}
    compiled, deap = (
        hybrid.estimate(CASE, "ras+ga", ga=ga | {"engine": e}) for e in ("compiled", "deap")
    )
    np.testing.assert_allclose(deap.table.intermediate, compiled.table.intermediate, rtol=1e-7)


@pytest.mark.parametrize("keys", [{}, {"bounds": "none"}])
@pytest.mark.parametrize("unit", [1e-9, 1e15])
def test_single_precision_reaches_what_double_does_in_any_unit(keys, unit):
    tables = {name: combine(lambda x: unit * x, table) for name, table in CASE.tables.items()}
    survey = CASE.survey * np.where(np.arange(48).reshape(3, 4, 4) % 7 == 1, -0.02, 1)
    single, double = (
        hybrid.estimate(
            hybrid.Case(tables, survey),
            "ras+ga",
            ras={"max_sweeps": 5},
            ga=keys | {"preset": "refined", "precision": precision},
        )
        for precision in ("single", "double")
    )
    assert single.rss == pytest.approx(double.rss, rel=1e-3)
    assert single.drift != double.drift


def test_the_adaptive_preset_sizes_itself_to_the_rows():
    keys = {"ras": {"max_sweeps": 5}, "ga": {"preset": "adaptive"}}
    found = hybrid.estimate(CASE, "ras+ga", search={"evaluations": 2000}, **keys)
    assert found.rss < hybrid.estimate(CASE, "ras", ras=keys["ras"]).rss
    assert 12 * 1800 < found.evaluations <= 12 * 2000
    with pytest.raises(hybrid.InputError, match="population of 84 on 12 genes"):
        hybrid.estimate(CASE, "ras+ga", search={"evaluations": 100}, **keys)


def test_a_penalty_keeps_the_table_near_ras():
    ras = hybrid.estimate(CASE, "ras").table.intermediate
    free, held = (
        hybrid.estimate(CASE, "ras+ga", ga={"preset": "refined", "penalty": p}) for p in (0, 100)
    )
    moved = [np.square(one.table.intermediate - ras).sum() for one in (free, held)]
    assert moved[1] < moved[0] / 10
    assert free.rss < held.rss


def test_stopping_at_the_floor_saves_evaluations():
    full = hybrid.estimate(CASE, "ras+ga", ga={"preset": "refined"})
    early = hybrid.estimate(CASE, "ras+ga", ga={"preset": "refined", "stop_at_floor": 0.01})
    assert full.converged
    assert full.rss < early.rss <= 1.01 * early.floor
    assert early.evaluations < full.evaluations / 2


def test_passes_move_even_when_ras_left_no_history():
    linked = hybrid.estimate(CASE, "link")
    result = hybrid.estimate(CASE, "ras+ga", ras={"max_sweeps": 0}, ga={"preset": "refined"})
    assert result.rss - result.floor < 1e-3 * (linked.rss - linked.floor)


@pytest.mark.parametrize("bounds", ["sign", "none"])
@pytest.mark.parametrize("seed", range(5))
def test_exact_is_the_optimum_nearest_to_ras(seed, bounds, least_squares):
    case, rng = make_example(3, 3, seed)[0], np.random.default_rng(seed)
    wild = (
        case.survey * rng.lognormal(0, 1.5, (3, 3, 3)) * rng.choice([1, 1, 1, 0, -0.02], (3, 3, 3))
    )
    case, ras = hybrid.Case(case.tables, wild), {"max_sweeps": 4}
    stage = Estimator(case).ras_stage(Ras(**ras))
    exact = hybrid.estimate(case, "ras+exact", ras=ras, ga={"bounds": bounds})
    cells, unit = stage.linked != 0, np.abs(stage.table).max()
    sign = np.sign(stage.linked[cells]) * (bounds == "sign")
    limits = np.where(sign > 0, 0, -np.inf), np.where(sign < 0, 0, np.inf)
    matrix, wanted = margin_matrix(cells), np.r_[stage.row_targets, stage.column_targets] / unit
    optimum, least = least_squares(matrix, wanted, limits)
    assert exact.rss == pytest.approx(least * unit**2, rel=1e-7, abs=1e-6)
    assert not exact.table.intermediate[~cells].any()

    origin, found = stage.table[cells] / unit, exact.table.intermediate[cells] / unit
    heavy = 1e4 * matrix  # holds the optimum's margins, while the cells draw near to RAS
    stacked = np.vstack([heavy, np.eye(len(origin))]), np.r_[heavy @ optimum, origin]
    nearest = lsq_linear(*stacked, limits, method="bvls", tol=1e-14, max_iter=1000)
    assert nearest.success
    np.testing.assert_allclose(found, nearest.x, atol=1e-4)


def test_a_key_that_the_method_does_not_read_is_pointed_out():
    assert (
        "does not read 'ga.crossover'" in hybrid.estimate(CASE, ga={"crossover": "undx"}).notes[-1]
    )
