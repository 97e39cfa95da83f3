"""Figures from an independent implementation, and the targets, on the real cases."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hybrid
from hybrid.estimation.estimator import Estimator
from hybrid.estimation.settings import Config

PLAIN = {"trade": {"start": "survey", "survey_weight": 1}}
INVERSE = {"trade": {"start": "gravity", "decay": 1}}
SHORT = {"ras": {"max_sweeps": 1000}}
SCALED = {"ras": {"final_demand": "scaled"}}


@pytest.mark.parametrize(
    ("name", "method", "settings", "rss", "floor", "drift", "trade_error", "cell_error"),
    [
        ("europe-9x12", "link", {}, 3.4574e9, 0, 0, 0.2703, 0.0648),
        ("europe-9x12", "ras", {}, 0, 0, 0.0287, 0.2641, 0.0728),
        ("europe-9x12", "ras", SCALED, 0, 0, 0.0164, 0.2615, 0.0659),
        ("europe-9x12", "trade", PLAIN, 0, 0, 0, 0.1352, 0.0524),
        ("europe-9x12", "trade", INVERSE, 0, 0, 0, 0.2648, 0.0585),
        ("finland-19x30", "link", {}, 6.24405e7, 5.1649e6, 0, None, None),
        ("finland-19x30", "ras", {}, 5.228e6, 5.1649e6, 0.1161, None, None),
        ("finland-19x30", "ras", SCALED, 0, 0, 0.0408, None, None),
        ("finland-19x30", "trade", {}, 9.41284e5, 0, 0, None, None),
        ("world-40x35", "link", {}, 9.20514e10, 6.8819e6, 0, 0.4756, 0.1062),
        ("world-40x35", "ras", SHORT, 7.2425e6, 6.8819e6, 0.0463, 0.4288, 0.128),
        ("world-40x35", "trade", INVERSE, 0, 0, 0, 0.4581, 0.0952),
    ],
)
def test_reference_figures(
    real, name, method, settings, rss, floor, drift, trade_error, cell_error
):
    data = real(name)
    result = hybrid.estimate(data.case, method, truth=data.truth, **settings)
    assert (result.rss, result.floor) == pytest.approx((rss, floor), rel=5e-5, abs=1e-6)
    assert result.drift == pytest.approx(drift, abs=6e-5)
    if trade_error:
        found = result.scores["trade_error"], result.scores["cell_error"]
        assert found == pytest.approx((trade_error, cell_error), abs=6e-5)


def test_a_stalled_ras_stays_finite_and_says_so(real, monkeypatch):
    monkeypatch.setattr("hybrid.estimation.paper.ras_stage._STILL", -1)  # all 10,000 sweeps
    result = hybrid.estimate(real("finland-19x30").case, "ras")
    cells = np.abs(result.table.intermediate)
    assert "10,000 sweeps" in result.notes[-1]
    assert result.rss == pytest.approx(5.228e6, rel=1e-4)
    assert cells[cells > 0].min() > 1e-200
    assert not result.converged


@pytest.fixture(scope="module")
def finland(real):
    estimator = Estimator(real("finland-19x30").case)
    return lambda method, seed=1, **ga: estimator(Config(method=method, ga=ga), seed).estimate


def test_the_papers_order_appears_without_bounds(finland):
    blx, undx, arithmetic = (
        finland("ras+ga", crossover=name, bounds="none") for name in ("blx", "undx", "arithmetic")
    )
    ras = finland("ras").rss
    # The paper compares means, and single trials of these two overlap.
    means = [
        np.mean(
            [
                first.rss,
                *(
                    finland("ras+ga", seed, crossover=name, bounds="none").rss
                    for seed in range(2, 7)
                ),
            ]
        )
        for name, first in (("blx", blx), ("undx", undx))
    ]
    assert means[0] < means[1] < arithmetic.rss <= ras
    assert blx.rss < ras / 3
    assert blx.negative_cells > 1000
    assert "below the floor" in blx.notes[-1]


def test_with_bounds_the_searches_approach_the_exact_optimum(finland):
    exact, blx = finland("ras+exact"), finland("ras+ga")
    refined, annealed = finland("ras+ga", preset="refined"), finland("ras+sa")
    assert [one.negative_cells for one in (exact, blx, refined, annealed)] == [0] * 4
    assert exact.floor <= exact.rss <= refined.rss * (1 + 1e-12)
    assert refined.rss < min(blx.rss, annealed.rss)
    assert max(blx.rss, annealed.rss) < 1.01 * exact.floor


def test_the_ga_and_its_preset_where_ras_is_stopped_early(real):
    case, stopped = real("europe-9x12").case, {"ras": {"max_sweeps": 20}}
    ras = hybrid.estimate(case, "ras", **stopped)
    paper = hybrid.estimate(case, "ras+ga", **stopped)
    refined = hybrid.estimate(case, "ras+ga", ga={"preset": "refined"}, **stopped)
    assert ras.rss == pytest.approx(2.72e7, rel=2e-3)
    assert paper.rss < ras.rss / 10
    assert refined.rss < paper.rss / 1e4
    assert refined.evaluations == paper.evaluations


@pytest.mark.parametrize(
    ("name", "from_survey", "from_locations"),
    [("europe-9x12", 0.130, 0.265), ("world-40x35", 0.270, 0.460)],
)
def test_trade_meets_its_targets_and_keeps_the_regional_tables(
    real, name, from_survey, from_locations
):
    data = real(name)
    for case, target in (
        (data.case, from_survey),
        (replace(data.case, survey=None), from_locations),
    ):
        result = hybrid.estimate(case, truth=data.truth)
        assert result.scores["trade_error"] <= target
        assert result.rss < 1e-6
        assert result.drift == 0
        shares = result.table.trade().groupby(["sector", "destination"])["coefficient"].sum()
        np.testing.assert_allclose(shares, 1)


def test_the_defaults_beat_the_plain_method_on_subsets(real):
    world, rng, gains = real("world-40x35"), np.random.default_rng(11), []
    for size in (4, 6, 9, 12, 16):
        regions = rng.choice(world.case.regions, size, replace=False)
        case, truth = hybrid.split(world.truth, regions=regions, survey=world.case)
        default, plain = (hybrid.estimate(case, truth=truth, **s) for s in ({}, PLAIN))
        assert default.rss < 1e-6
        gains.append(default.scores["trade_error"] / plain.scores["trade_error"])
    assert np.mean(gains) < 0.97


def test_a_survey_in_tonnes_with_gaps_still_helps(real):
    europe, rng = real("europe-9x12"), np.random.default_rng(0)
    survey = europe.case.survey * rng.lognormal(0, 3, (12, 1, 1)) * (1 - np.eye(9))
    survey *= rng.uniform(size=survey.shape) > 0.1
    survey[6:] = 0
    result = hybrid.estimate(replace(europe.case, survey=survey), truth=europe.truth)
    assert result.scores["trade_error"] < 0.19  # 0.25 with no survey at all


def test_japans_freight_shapes_a_case_of_its_size(shared):
    freight = pd.read_csv(shared / "data/freight/japan-2022.csv", index_col=0)
    tables = hybrid.read_truth("example:47x3").regional_tables().values()
    survey = hybrid.Survey(name="freight", flows=freight, unit="thousand tonnes")
    case = hybrid.Case(dict(zip(freight.index, tables, strict=True)), surveys=[survey])
    result = hybrid.estimate(case)
    assert (result.drift, result.negative_cells) == (0, 0)
    flows = pd.DataFrame(result.table.flows.sum(axis=0), case.regions, case.regions)
    near = flows.loc["大阪府", "兵庫県"] * flows.loc["東京都", "埼玉県"]
    assert near > 3 * flows.loc["大阪府", "埼玉県"] * flows.loc["東京都", "兵庫県"]
