"""Surveys of every kind and the earlier table, on synthetic cases whose truth is known."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hybrid
from hybrid.estimation.trade.pattern import trade_pattern
from hybrid.estimation.trade.settings import Trade
from hybrid.tables.example import make_example

EXAMPLE, TRUTH = make_example(14, 6)
BARE = hybrid.Case(TRUTH.regional_tables(), locations=EXAMPLE.locations)
RELEASED = Path(__file__).parents[1] / "released" / "f63325a"


def noisy(deviation, seed=0):
    return TRUTH.flows * np.random.default_rng(seed).lognormal(0, deviation, TRUTH.flows.shape)


def surveyed(*flows, **fields):
    surveys = [hybrid.Survey(name=f"s{at}", flows=one, **fields) for at, one in enumerate(flows)]
    return replace(BARE, surveys=surveys)


def flows_of(case, **trade):
    return hybrid.estimate(case, trade=trade).table.flows


def error(case, **trade):
    return hybrid.estimate(case, truth=TRUTH, trade=trade).scores["trade_error"]


def test_a_weight_that_is_set_gives_the_released_table():
    result = hybrid.estimate(hybrid.read_case(RELEASED / "case"), trade={"survey_weight": 0.7})
    stored = hybrid.read_result(RELEASED / "result").table
    np.testing.assert_allclose(result.table.intermediate, stored.intermediate, rtol=1e-9)


def test_the_weight_falls_as_the_noise_grows():
    cases = [surveyed(noisy(deviation)) for deviation in (0.05, 0.8, 1.5)]
    clean, middling, rough = (trade_pattern(case, Trade()).own.weight[0] for case in cases)
    assert clean > 0.95 > 0.6 > middling > rough
    for case in cases:
        assert error(case) < 0.9 * error(case, survey_weight=0.7)


def test_a_suppressed_cell_is_not_a_zero():
    hidden = np.random.default_rng(1).uniform(size=TRUTH.flows.shape) < 0.2
    suppressed, zeros = (surveyed(np.where(hidden, gap, noisy(0.2))) for gap in (np.nan, 0))
    assert error(suppressed, survey_weight=1) < 0.5 * error(zeros, survey_weight=1)
    # A zero in place of a large flow is found out, so it is the small ones that tell the two apart.
    small = hidden & (TRUTH.flows < np.quantile(TRUTH.flows, 0.2, axis=(1, 2), keepdims=True))
    filled, lowered = (flows_of(case)[small].sum() for case in (suppressed, zeros))
    assert lowered < 0.8 * filled
    assert flows_of(suppressed)[hidden].sum() == pytest.approx(TRUTH.flows[hidden].sum(), rel=0.05)


def test_one_matrix_for_all_goods_helps_in_any_unit_of_money():
    summed = noisy(0.2).sum(axis=0)
    assert error(surveyed(noisy(0.2))) < error(surveyed(summed)) < 0.85 * error(BARE)
    np.testing.assert_allclose(
        flows_of(surveyed(summed)), flows_of(surveyed(summed / 700, unit="USD"))
    )


def test_goods_that_make_up_a_sector_count_as_their_sum():
    flows, first = noisy(0.3), np.random.default_rng(2).uniform(size=(14, 14))
    goods = {"wheat": flows[0] * first, "rice": flows[0] * (1 - first)}
    goods |= dict(zip(TRUTH.sectors[1:], flows[1:], strict=True))
    detailed = surveyed(goods, covers={"wheat": "S01", "rice": "S01"})
    np.testing.assert_allclose(flows_of(detailed), flows_of(surveyed(flows)))


def test_a_good_that_holds_several_sectors_informs_each_of_them():
    flows = noisy(0.2)
    covers = {"bulk": TRUTH.sectors[:2], "parcels": TRUTH.sectors[2:4]}
    coarse = surveyed({"bulk": flows[:2].sum(0), "parcels": flows[2:4].sum(0)}, covers=covers)
    misses = [np.abs(flows_of(case) - TRUTH.flows).sum(axis=(1, 2)) for case in (coarse, BARE)]
    assert np.less(*misses)[:4].all()
    assert "for 4 of 6 goods" in hybrid.estimate(coarse).notes[-1]


def test_surveys_add_up_and_the_better_has_more_say():
    one, other, clean = noisy(0.5, 1), noisy(0.5, 2), noisy(0.05, 3)
    assert error(surveyed(one, other)) < 0.9 * min(error(surveyed(one)), error(surveyed(other)))
    assert error(surveyed(one, clean)) < 0.3 * error(surveyed(one))
    np.testing.assert_allclose(flows_of(surveyed(one, other)), flows_of(surveyed(other, one)))


def test_a_matrix_of_all_goods_serves_the_goods_that_another_survey_omits():
    part = noisy(0.2)
    part[1:] = np.nan
    summed = noisy(0.2, 1).sum(axis=0)
    assert error(surveyed(part, summed)) < min(error(surveyed(part)), error(surveyed(summed)))


def test_a_survey_given_twice_counts_once():
    np.testing.assert_allclose(*(flows_of(surveyed(*[noisy(0.5)] * n)) for n in (1, 2)), rtol=1e-6)


@pytest.mark.parametrize("gap", [0, np.nan])
def test_a_survey_that_records_nothing_changes_nothing(gap):
    np.testing.assert_array_equal(flows_of(surveyed(np.full((14, 14), gap))), flows_of(BARE))


def test_an_earlier_table_brings_each_buyers_sources():
    def cell_error(case, **trade):
        return hybrid.estimate(case, truth=TRUTH, trade=trade).scores["cell_error"]

    linked = cell_error(replace(BARE, survey=TRUTH.flows))
    assert cell_error(replace(BARE, earlier=TRUTH)) < 0.6 * linked
    assert cell_error(replace(BARE, earlier=TRUTH), survey_weight=1) < 0.1 * linked
    assert cell_error(replace(BARE, earlier=TRUTH), start="gravity") == cell_error(BARE)


@given(st.integers(2, 6), st.integers(1, 4), st.integers(0, 1000), st.floats(0, 0.9), st.booleans())
def test_every_table_is_kept_whatever_came_earlier(regions, sectors, seed, gaps, negative):
    rng, (example, truth) = np.random.default_rng(seed), make_example(regions, sectors, seed)
    earlier = make_example(regions, sectors, seed + 1)[1]
    cells = earlier.intermediate * (rng.uniform(size=earlier.intermediate.shape) > gaps)
    tables = truth.regional_tables()
    if negative:  # stocks are run down, and exports make up for it
        first = tables["R01"]
        less = 1.05 * first.final_demand
        tables["R01"] = replace(
            first, final_demand=first.final_demand - less, exports=first.exports + less
        )
    holed = np.where(rng.uniform(size=example.survey.shape) < gaps, np.nan, example.survey)
    surveys = [hybrid.Survey(name="a", flows=holed), hybrid.Survey(name="b", flows=holed[0])]
    case = hybrid.Case(tables, surveys=surveys, earlier=replace(earlier, intermediate=cells))
    result = hybrid.estimate(case)
    assert result.drift == 0
    assert negative or result.negative_cells == 0
    for region, table in result.table.regional_tables().items():
        for name in ("intermediate", "final_demand", "outflows", "inflows"):
            expected = getattr(tables[region], name)
            np.testing.assert_allclose(getattr(table, name), expected, rtol=1e-8, atol=1e-6)
