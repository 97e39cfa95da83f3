"""Scores, and the cutting of a full table into a case."""

import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hybrid
from hybrid.tables.example import make_example

CASE, TRUTH = make_example(5, 3)


def test_scores_follow_their_definitions():
    table = hybrid.estimate(CASE, "ras").table
    region = np.repeat(np.arange(5), 3)

    def measures(one):
        inverse = np.linalg.inv(np.eye(15) - one.intermediate / one.output)
        sales = [one.intermediate[:, region == d].sum(1) + one.final_demand[:, d] for d in range(5)]
        return {
            "trade_error": [sales[d][region != d] for d in range(5)],
            "cell_error": one.intermediate,
            "multiplier_error": inverse.sum(0),
            "spillover_error": [inverse[region == r].sum(0)[region != r] for r in range(5)],
            "drift": sum(one.intermediate[region == r] for r in range(5)),
        }

    found, true = measures(table), measures(TRUTH)
    expected = {k: np.abs(np.subtract(found[k], true[k])).sum() / np.sum(true[k]) for k in true}
    assert hybrid.score(table, TRUTH) == pytest.approx(expected)


def test_labels_are_matched_by_name():
    backwards = hybrid.Case(dict(reversed(CASE.tables.items())))
    assert max(hybrid.score(TRUTH.in_order_of(backwards, "truth"), TRUTH).values()) == 0
    with pytest.raises(hybrid.InputError, match="R05"):
        hybrid.score(make_example(4, 3)[1], TRUTH)


@given(st.sets(st.sampled_from(TRUTH.regions), min_size=2), st.booleans())
def test_a_split_case_is_what_its_regions_would_publish(regions, merge):
    sectors = {"S01": "goods", "S02": "goods"} if merge else None
    case, truth = hybrid.split(TRUTH, regions=list(regions), sectors=sectors, noise=0)
    published = hybrid.aggregate(hybrid.Case(TRUTH.regional_tables()), sectors=sectors).tables
    for region, table in case.tables.items():
        np.testing.assert_allclose(table.intermediate, published[region].intermediate)
        np.testing.assert_allclose(
            table.exports + table.outflows, published[region].exports + published[region].outflows
        )
        np.testing.assert_allclose([table.row_imbalance, table.column_imbalance], 0, atol=1e-6)
    assert hybrid.estimate(case, truth=truth).scores["trade_error"] < 1e-6


def test_a_split_keeps_a_cases_survey_and_locations():
    case, _ = hybrid.split(TRUTH, regions=["R04", "R02"], survey=CASE)
    np.testing.assert_array_equal(case.locations, CASE.locations[[1, 3]])
    np.testing.assert_array_equal(case.survey[:, 0, 1], CASE.survey[:, 1, 3])
    np.testing.assert_allclose(case.survey.sum(axis=1), CASE.survey.sum(axis=1)[:, [1, 3]])
    with pytest.raises(hybrid.InputError, match="unknown region 'R9'"):
        hybrid.split(TRUTH, regions=["R01", "R9"])


@pytest.mark.parametrize("size", [(9, 12), (47, 27), (3, 2), (2, 1)])
def test_the_example_adds_up_and_can_be_estimated(size):
    case, truth = make_example(*size)
    for name in ("row_imbalance", "column_imbalance"):
        np.testing.assert_allclose(case.stack(name), 0, atol=1e-6)
    assert (
        min(truth.intermediate.min(), truth.value_added.min(), case.stack("final_demand").min())
        >= 0
    )
    assert hybrid.estimate(case, truth=truth).scores["trade_error"] < 0.3


def test_the_example_gives_the_ga_real_work():
    case = hybrid.read_case("example:9x12")
    ras, sizes = hybrid.estimate(case, "ras"), case.stack("output").sum(axis=1)
    assert ras.rss > 2 * ras.floor > 0
    assert "stalled" in ras.notes[-1]
    assert sizes.max() > 10 * sizes.min()


def test_a_table_without_accounts_takes_those_of_the_other(tmp_path):
    result = hybrid.estimate(CASE)
    hybrid.write_case(CASE, tmp_path / "case", truth=TRUTH)
    hybrid.write_result(result, tmp_path / "result")
    alone = shutil.move(tmp_path / "case" / "truth", tmp_path / "alone")
    for folder in (tmp_path / "alone", tmp_path / "result"):
        (folder / "accounts.csv").unlink(missing_ok=True)
    right = pytest.approx(hybrid.score(result, TRUTH))
    assert hybrid.score(result, hybrid.read_interregional(alone)) == right
    assert hybrid.score(hybrid.read_interregional(tmp_path / "result"), TRUTH) == right
