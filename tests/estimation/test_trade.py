"""Trade refinement, on synthetic cases whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hybrid
from hybrid.tables.example import make_example
from hybrid.tables.geography import great_circle

EXAMPLE, TRUTH = make_example(6, 4)
CASE = replace(EXAMPLE, tables=TRUTH.regional_tables())  # consistent, unlike the example
BETWEEN = 1 - np.eye(6)


def with_table(case, region, **changes):
    return replace(
        case, tables=dict(case.tables) | {region: replace(case.tables[region], **changes)}
    )


def combined(case, regions):
    national = np.column_stack([case.stack("exports").sum(0), case.stack("imports").sum(0)])
    for region in regions:
        table = case.tables[region]
        sums = {"exports": table.exports + table.outflows, "imports": table.imports + table.inflows}
        flags = {"exports_combined": True, "imports_combined": True}
        case = with_table(case, region, outflows=[], inflows=[], **sums, **flags)
    return replace(case, national=national)


@given(st.integers(2, 7), st.integers(1, 4), st.integers(0, 1000), st.floats(0, 1), st.floats(0, 1))
def test_regional_tables_are_kept_whatever_the_survey(regions, sectors, seed, gaps, weight):
    example, truth = make_example(regions, sectors, seed)
    survey = example.survey * (
        np.random.default_rng(seed).uniform(size=example.survey.shape) > gaps
    )
    case = replace(example, tables=truth.regional_tables(), survey=survey)
    result = hybrid.estimate(case, trade={"survey_weight": weight})
    assert result.rss < 1e-6
    assert result.negative_cells == 0
    for region, table in result.table.regional_tables().items():
        for name in ("intermediate", "final_demand", "outflows", "inflows"):
            np.testing.assert_allclose(
                getattr(table, name), getattr(case.tables[region], name), rtol=1e-8
            )


def test_the_unit_of_each_goods_survey_does_not_matter():
    tonnes = CASE.survey * np.array([1e-3, 1, 40, 1e6])[:, None, None] * BETWEEN
    flows = [hybrid.estimate(replace(CASE, survey=s)).table.flows for s in (CASE.survey, tonnes)]
    np.testing.assert_allclose(*flows, rtol=1e-6)


def test_a_perfect_survey_is_taken_as_it_is():
    np.testing.assert_allclose(
        hybrid.estimate(replace(CASE, survey=TRUTH.flows)).table.flows, TRUTH.flows, rtol=1e-6
    )


def test_distance_decay_is_recovered_from_a_survey():
    distances = great_circle(CASE.locations) + np.eye(6)
    levels = np.random.default_rng(0).lognormal(0, 1, (2, 4, 6))
    survey = levels[0][:, :, None] * levels[1][:, None, :] * distances**-1.6
    assert "decay 1.60, fitted" in hybrid.estimate(replace(CASE, survey=survey)).notes[-1]


def test_great_circle_distance():
    tokyo_osaka = great_circle(np.array([[35.69, 139.69], [34.69, 135.50]]))
    assert tokyo_osaka[0, 1] == pytest.approx(397, abs=2)


def test_known_flows_stay_fixed():
    known = np.full(TRUTH.flows.shape, np.nan)
    known[0, 1, 2], known[2, 0], known[1, 3, 4] = TRUTH.flows[0, 1, 2], TRUTH.flows[2, 0], 0
    result = hybrid.estimate(replace(CASE, known=known))
    given_cells = ~np.isnan(known)
    np.testing.assert_allclose(result.table.flows[given_cells], known[given_cells], rtol=1e-9)
    assert result.rss < 1e-6
    known[0, 1, 2] = 1e9
    with pytest.raises(hybrid.InfeasibleError, match=r"known flows of 'S01'.*'R02'"):
        hybrid.estimate(replace(CASE, known=known))


@pytest.mark.parametrize("weight", [0, 0.25, 1])
def test_disagreeing_totals_meet_at_their_weighted_mean(weight):
    result = hybrid.estimate(EXAMPLE, trade={"outflow_weight": weight})
    mean = weight * EXAMPLE.stack("outflows").sum(0) + (1 - weight) * EXAMPLE.stack("inflows").sum(
        0
    )
    np.testing.assert_allclose((result.table.flows * BETWEEN).sum(axis=(1, 2)), mean)
    gaps = result.details["discrepancy"].set_index(["region", "sector"]).loc[result.table.labels]
    explained = gaps["outflows_discrepancy"] - gaps["inflows_discrepancy"]
    np.testing.assert_allclose(explained, result.row_residual, atol=1e-5)
    assert result.drift == 0


def test_a_region_too_large_for_the_others_is_named():
    table, more = CASE.tables["R03"], np.array([0, 1e6, 0, 0])
    case = with_table(CASE, "R03", outflows=table.outflows + more, inflows=table.inflows + more)
    with pytest.raises(hybrid.InfeasibleError, match=r"'R03' sends .* 'S02'.*trade.excess=trim"):
        hybrid.estimate(case)
    assert "'R03' sends" in hybrid.check(case).errors[0]
    trimmed = hybrid.estimate(case, trade={"excess": "trim"})
    assert trimmed.rss < 1e-6
    assert "trimmed" in " ".join(trimmed.notes)


def test_a_good_that_nobody_trades_and_a_single_region():
    table = CASE.tables["R01"]
    alone = replace(
        table,
        outflows=[],
        inflows=[],
        final_demand=table.final_demand + table.outflows - table.inflows,
    )
    result = hybrid.estimate(hybrid.Case({"R01": alone}, locations=[[35, 135]]))
    np.testing.assert_array_equal(result.table.intermediate, table.intermediate)


@pytest.mark.parametrize("regions", [CASE.regions, CASE.regions[:3]])
def test_combined_columns_are_split_to_the_national_totals(regions):
    case = combined(CASE, regions)
    result = hybrid.estimate(case, truth=TRUTH)
    for name, national in zip(("exports", "imports"), case.national.T, strict=True):
        np.testing.assert_allclose(getattr(result.table, name).reshape(6, 4).sum(0), national)
    assert result.rss < 1e-3
    assert result.scores["trade_error"] < 0.3


def test_one_combined_region_is_recovered_exactly():
    result = hybrid.estimate(combined(CASE, ["R02"]))
    np.testing.assert_allclose(result.table.exports, TRUTH.exports)


def test_intervals_are_seeded_and_widen_with_their_level():
    def intervals(seed, **more):
        return hybrid.estimate(CASE, seed=seed, trade={"draws": 40, **more}).details

    def width(details):
        return [(details[name]["upper"] - details[name]["lower"]).sum() for name in names]

    names = ("coefficient_intervals", "multiplier_intervals")
    assert width(intervals(1)) == width(intervals(1)) != width(intervals(2))
    assert np.less(width(intervals(1, level=0.5)), width(intervals(1))).all()
    flows, multipliers = width(intervals(1, noise=0))
    assert flows < 1e-9 < 1e-3 < multipliers  # buyers still differ
    expected = hybrid.output_multipliers(hybrid.estimate(CASE).table)
    np.testing.assert_allclose(intervals(1)[names[1]]["multiplier"], expected)


@pytest.mark.parametrize(
    ("case", "trade", "message"),
    [
        (replace(CASE, survey=None), {"start": "survey"}, "trade.csv has no flows"),
        (CASE, {"survey_weight": "measured"}, "trade.survey_weight: give .* or 'auto'"),
        (replace(CASE, locations=None), {"start": "gravity"}, "needs locations.csv"),
        (replace(CASE, distances=np.zeros((6, 6))), {}, "distance from 'R01' to 'R02' is 0"),
        (replace(combined(CASE, ["R01"]), national=None), {}, "'R01'.*add national.csv"),
        (replace(combined(CASE, ["R01"]), national=np.full((4, 2), 1e9)), {}, "national.csv gives"),
        (
            with_table(CASE, "R05", output=CASE.tables["R05"].output * [1, 1.1, 1, 1]),
            {},
            "'R05'.*'S02'",
        ),
    ],
)
def test_what_cannot_be_estimated_is_explained(case, trade, message):
    with pytest.raises(hybrid.InputError, match=message):
        hybrid.estimate(case, trade=trade)


def test_a_region_may_know_all_of_its_shipments():
    known = np.full(TRUTH.flows.shape, np.nan)
    for case, share in ((CASE, 1), (CASE, 0.99999), (EXAMPLE, 0.9)):
        known[:, 0, 1:] = share * TRUTH.flows[:, 0, 1:]
        result = hybrid.estimate(replace(case, known=known))
        np.testing.assert_allclose(result.table.flows[:, 0, 1:], known[:, 0, 1:])
    known[:], known[0, 0, 2:], known[0, 2:, 1] = np.nan, 0, 0
    with pytest.raises(
        hybrid.InfeasibleError, match=r"known flows of 'S01' leave no way.*known.csv"
    ):
        hybrid.estimate(replace(CASE, known=known))


def test_linking_warns_of_gaps_in_the_survey():
    survey = CASE.survey.copy()
    survey[0], survey[1, 2, 2] = 0, 0
    notes = " ".join(hybrid.estimate(replace(CASE, survey=survey), "link").notes)
    assert "no own supply for 'R03 / S02', so" in notes
    assert "no inflows for 'R01 / S01'" in notes
