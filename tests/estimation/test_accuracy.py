"""The figures of benchmarks/accuracy.py that the method ``trade`` is held to, on real tables."""

import runpy
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import hybrid
from hybrid.estimation.trade.tested import MEASURED, SIZES, TWO_REGIONS

BENCHMARKS = Path(__file__).resolve().parents[2] / "benchmarks"
JAPAN, EUROPE = "japan-9x12", "europe-9x12"


@pytest.fixture(scope="module")
def benchmark(shared):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(BENCHMARKS)
        return SimpleNamespace(**runpy.run_path(str(BENCHMARKS / "accuracy.py")))


@pytest.fixture(scope="module")
def errors(benchmark):
    return cache(benchmark.errors)


@pytest.mark.parametrize(
    ("name", "information", "score", "target"),
    [
        ("usa-50x12", "survey", "trade_error", 0.385),
        (EUROPE, "earlier", "cell_error", 0.030),
        ("world-40x35", "earlier", "cell_error", 0.062),
        (EUROPE, "earlier", "spillover_error", 0.102),
        ("world-40x35", "earlier", "spillover_error", 0.275),
        (EUROPE, "all goods", "trade_error", 0.18),
        ("usa-50x12", "all goods", "trade_error", 0.385),
        (JAPAN, "locations", "trade_error", 0.144),
    ],
)
def test_the_errors_meet_their_targets(errors, name, information, score, target):
    assert errors(name)[information][score] <= target


@pytest.mark.parametrize("name", [JAPAN, EUROPE, "world-40x35", "usa-50x12"])
def test_each_better_survey_makes_a_truer_table(errors, name):
    order = ["nothing", "locations", "freight", "all goods", "survey", "earlier"]
    found = [errors(name)[kind] for kind in order if kind in errors(name)]
    for score in {"trade_error", "spillover_error"} & {*found[0]}:
        assert np.diff([one[score] for one in found]).max() < 1e-9


def test_no_kind_of_information_does_harm_on_average(benchmark):
    """Each is added to locations alone, and then to the best survey, on cuts of two tables."""
    cut, gains = benchmark.cut, {}
    for name in (JAPAN, EUROPE):
        cases, whole = benchmark.informed(name), benchmark.real(name)[1]
        for base in ("locations", "freight" if name == JAPAN else "survey"):
            for seed, kept in enumerate([whole.regions, *cut.samples(whole, 7, 1)]):
                case, truth = cut.subset(cases[base], whole, kept)
                more = {
                    f"hauls {by_origin} {noise}": cut.with_hauls(
                        case, truth, by_origin, noise, seed=seed
                    )
                    for by_origin in (False, True)
                    for noise in (0, 0.2)
                }
                more["groups"] = cut.with_group_flows(case, truth, 3)
                if base == "locations":
                    others = {k: cut.subset(c, whole, kept)[0] for k, c in cases.items()}
                    more |= {k: c for k, c in others.items() if k not in ("locations", "nothing")}
                if base == "locations" and name == EUROPE:
                    more["coarse"] = cut.with_coarse_table(case, more["earlier"].earlier, 4)
                before = benchmark.trade_error(case, truth)
                for kind, informed in more.items():
                    gain = before - benchmark.trade_error(informed, truth)
                    gains.setdefault(kind, []).append(gain)
    assert len(gains) == 10
    assert {kind: np.mean(found) for kind, found in gains.items() if np.mean(found) < 0} == {}


def test_freight_in_tonnes_does_japan_no_harm_and_as_money_it_does(benchmark):
    bare, truth = benchmark.real(JAPAN)

    def error(unit, case=bare, **trade):
        surveyed = replace(case, surveys=[benchmark.cut.freight(unit)])
        return benchmark.trade_error(surveyed, truth, trade=trade)

    without = benchmark.trade_error(bare, truth)
    assert error("thousand tonnes") == error(None) == error("money", survey_unit="t") < without
    assert error("million yen") == pytest.approx(0.224, abs=1e-3)
    assert error("tonnes", replace(bare, locations=None)) < without


def test_japans_hauls_by_origin_meet_their_targets(benchmark):
    bare, truth = benchmark.real(JAPAN)

    def error(trade=(), **noise):
        case = benchmark.cut.with_hauls(bare, truth, by_origin=True, **noise)
        return benchmark.trade_error(case, truth, trade=dict(trade))

    assert max(error(), error(detour=1.3), error({"haul_error": 0})) < 0.11
    noisy = [error(noise=0.1, seed=seed) for seed in range(5)]
    assert np.mean(noisy) < benchmark.trade_error(bare, truth) - 0.005


@pytest.mark.parametrize(("name", "target"), [("usa-50x12", 0.42), ("indonesia-34x17", 0.58)])
def test_flows_between_groups_meet_their_targets(benchmark, name, target):
    bare, truth = benchmark.informed(name)["locations"], benchmark.real(name)[1]
    for given in (benchmark.cut.with_group_flows, benchmark.cut.with_coarse_table):
        assert benchmark.trade_error(given(bare, truth, benchmark.GROUPS[name]), truth) < target


def test_a_table_of_groups_corrects_the_trade_of_regionalised_tables(benchmark):
    case, truth = benchmark.cut.regionalised(*benchmark.real(JAPAN))
    coarse = benchmark.cut.with_coarse_table(case, truth, 4)
    assert benchmark.trade_error(coarse, truth) < 0.6 * benchmark.trade_error(case, truth)
    assert hybrid.estimate(coarse).rss < 1e-3


@pytest.mark.parametrize("name", [JAPAN, EUROPE])
def test_regionalised_tables_meet_the_true_flows_between_groups(benchmark, name):
    case, truth = benchmark.cut.regionalised(*benchmark.real(name))
    known = benchmark.cut.with_group_flows(case, truth, 4)
    found, true = (
        hybrid.aggregate(table, regions=known.groups).flows
        for table in (hybrid.estimate(known).table, truth)
    )
    np.testing.assert_allclose(found, true, atol=1e-6 * true.max())
    assert benchmark.trade_error(known, truth) < 0.7 * benchmark.trade_error(case, truth)


def test_the_notes_quote_the_errors_that_are_measured(benchmark):
    assert benchmark.measured("nothing", (2, 2), rest=True)[2:] == TWO_REGIONS
    assert benchmark.measured("locations", SIZES[1], rest=False) == MEASURED["locations", False][1]
    said = hybrid.estimate(benchmark.real(JAPAN)[0]).notes[1]
    assert "6 to 15 regions, estimates from locations alone were 14% to" in said


@pytest.mark.parametrize(("name", "target"), [(EUROPE, 0.09), ("world-40x35", 0.11)])
def test_checking_the_listed_flows_pays(benchmark, name, target):
    case, truth = benchmark.real(name)
    known = benchmark.checked(case, truth)
    assert hybrid.estimate(known, truth=truth).scores["trade_error"] <= target


@pytest.mark.parametrize("name", [EUROPE, "usa-50x12", "indonesia-34x17"])
def test_intervals_hold_about_their_share_of_the_truth(benchmark, name):
    inside = benchmark.inside(*benchmark.real(name), draws=100 if "europe" in name else 20)
    for figure in ["coefficient"] if name in benchmark.PLACEHOLDERS else inside:
        assert 0.8 <= inside[figure].mean() <= 0.97


def test_ranges_hold_about_their_share_of_true_effects_in_every_kind_of_case(benchmark):
    """A sample: ``benchmarks/accuracy.py ranges`` measures every table."""
    shares = {}
    for kind, suite in benchmark.range_suites(JAPAN).items():
        found = zip(*(benchmark.held(*one, draws=20) for one in suite[::2]), strict=True)
        shares[kind] = [np.concatenate(one).mean() for one in found]
    assert np.min([*shares.values()]) >= 0.85, shares
    assert np.mean([*shares.values()]) <= 0.97, shares


def test_the_range_for_kinki_holds_the_true_effect_of_building_in_shikoku(benchmark):
    cases, whole = benchmark.informed(JAPAN), benchmark.real(JAPAN)[1]
    case, truth = benchmark.cut.with_rest(cases["freight"], whole, ["Shikoku", "Kinki"])
    spending = {("Shikoku", "construction"): 1000}
    found = hybrid.impact(hybrid.estimate(case), spending).regions.loc["Kinki"]
    true = hybrid.impact(truth, spending).regions.loc["Kinki", "output"]
    assert found["output_low"] < true < found["output_high"]
