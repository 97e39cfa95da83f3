"""The exact optimum under each built-in cost, against a generic solver."""

import numpy as np
import pytest

import hybrid
from hybrid.estimation.estimator import Estimator
from hybrid.estimation.paper.exact import cost_of, exact_optimum
from hybrid.estimation.paper.settings import Ras, TableCost
from hybrid.tables.example import make_example
from hybrid.text.notes import id_of

RAS = {"max_sweeps": 4}
CASE = make_example(3, 3)[0]


def wild_stage(seed):
    """RAS on a survey with zeros and negative flows, and outputs that span five decades."""
    case, rng = make_example(3, 3, seed)[0], np.random.default_rng(seed)
    factors = rng.lognormal(0, 1.5, (3, 3, 3)) * rng.choice([1, 1, 1, 0, -0.02], (3, 3, 3))
    stage = Estimator(hybrid.Case(case.tables, case.survey * factors)).ras_stage(Ras(**RAS))
    return stage, case.stack("output").ravel() * 10 ** rng.uniform(-2.5, 2.5, 9)


def by_least_squares(solve, stage, weights, penalty, bounds):
    """The least cost, as a bounded least-squares problem with an unknown for each cell."""
    rows, columns = np.nonzero(stage.linked)
    sums = np.vstack([rows == np.arange(9)[:, None], columns == np.arange(9)[:, None]])
    both, pull = np.r_[weights, weights], np.sqrt(penalty) * weights[columns]
    matrix = np.vstack([both[:, None] * sums, np.diag(pull)])
    targets = both * np.r_[stage.row_targets, stage.column_targets]
    wanted = np.r_[targets, pull * stage.table[rows, columns]]
    sign = np.sign(stage.linked[rows, columns]) * (bounds == "sign")
    unit, scale = np.linalg.norm(matrix, axis=0), np.abs(wanted).max()
    limits = np.where(sign > 0, 0, -1e3), np.where(sign < 0, 0, 1e3)
    return solve(matrix / unit, wanted / scale, limits)[1] * scale**2


@pytest.mark.parametrize("bounds", ["sign", "none"])
@pytest.mark.parametrize("penalty", [0, 1e-9, 3e-4, 0.1, 250])
@pytest.mark.parametrize("cost", ["rss", "relative"])
def test_no_generic_solver_finds_a_lower_cost(cost, penalty, bounds, least_squares):
    settings = TableCost(cost=cost, penalty=penalty, bounds=bounds)
    for seed in range(4):
        stage, output = wild_stage(seed)
        table = exact_optimum(stage, output, settings)
        weights = 1 / output if cost == "relative" else np.ones(9)
        start = cost_of(stage.table, stage, output, settings)
        least = pytest.approx(
            by_least_squares(least_squares, stage, weights, penalty, bounds),
            rel=1e-6,
            abs=1e-12 * start,
        )
        assert cost_of(table, stage, output, settings) == least
        assert not table[stage.linked == 0].any()
        assert bounds == "none" or (table * stage.linked >= 0).all()


@pytest.mark.parametrize("search", [{"penalty": 0.1}, {"cost": "relative", "penalty": 2}])
def test_a_search_is_set_against_the_optimum_of_its_own_cost(search):
    exact = hybrid.estimate(CASE, "ras+exact", ras=RAS, search=search)
    short, long = (
        hybrid.estimate(CASE, "ras+ga", ras=RAS, search=search, ga=ga)
        for ga in ({"generations": 1}, {"preset": "refined", "generations": 3000})
    )
    assert short.least_cost == long.least_cost == exact.least_cost == exact.cost
    assert short.cost > 1.01 * exact.cost
    assert exact.cost <= long.cost <= 1.01 * exact.cost
    assert "estimate.above_the_optimum" in map(id_of, short.notes)
    assert "estimate.unread" not in map(id_of, exact.notes)


def test_the_cost_is_stored_with_a_result(tmp_path):
    for method, search in (("ras+sa", {"penalty": 0.1}), ("ras+sa", {}), ("ras", {})):
        found = hybrid.estimate(CASE, method, ras=RAS, search=search)
        hybrid.write_result(found, tmp_path / "out", overwrite=True)
        stored = hybrid.read_result(tmp_path / "out")
        assert (stored.cost, stored.least_cost) == (found.cost, found.least_cost)
        assert (found.least_cost is None) == (not search)
    assert found.cost is None


def test_a_users_cost_is_reported_but_not_solved():
    def absolute(rows, columns):
        return np.abs(rows).sum() + np.abs(columns).sum()

    own = hybrid.estimate(CASE, "ras+exact", ras=RAS, search={"cost": absolute})
    assert own.rss == hybrid.estimate(CASE, "ras+exact", ras=RAS).rss
    assert own.cost == pytest.approx(absolute(own.row_residual, own.column_residual))
    assert own.least_cost is None
    assert "estimate.own_cost_unsolved" in map(id_of, own.notes)


def test_only_like_costs_are_ranked_together_and_by_that_cost(tmp_path):
    ga = {"crossover": ["blx", "arithmetic"], "generations": 5}
    config = [{"method": "ras+ga", "ga": ga, "search": {"penalty": [0, 0.1]}}]
    run = hybrid.run({"case": CASE, "trials": 6, "ras": RAS, "config": config}, tmp_path, jobs=1)
    pairs, penalty = run.comparison.pairs, run.configs["ga.penalty"]
    assert len(pairs) == 2
    assert penalty[pairs["first"]].tolist() == penalty[pairs["second"]].tolist() == [0, 0.1]
    pair, costs = pairs.iloc[1], run.trials.groupby("config")["cost"].agg(list)
    assert pair["a12"] == np.less.outer(costs[pair["first"]], costs[pair["second"]]).mean()
    assert "compared by that cost" in (said := " ".join(run.comparison.verdict))
    assert "The least possible cost is" in said
    plain = run.trials[run.trials["config"].map(penalty) == 0]
    np.testing.assert_allclose(plain["cost"], plain["rss"])
