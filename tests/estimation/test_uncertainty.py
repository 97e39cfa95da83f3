"""What an estimate says of its own errors: notes, flows to check, variants and intervals."""

import re
import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import hybrid
from hybrid.estimation.trade.notes import headlines
from hybrid.estimation.uncertainty.variants import default_draws, interval, variants
from hybrid.tables.example import make_example
from hybrid.text.notes import worded

EXAMPLE, TRUTH = make_example(8, 4)
CASE = hybrid.Case(TRUTH.regional_tables(), EXAMPLE.survey, locations=EXAMPLE.locations)
BARE = replace(CASE, survey=None)
OTHER = make_example(8, 4, seed=2)[1]
PAIR = hybrid.split(TRUTH, regions=["R01", "R02"])[0]
SUMMED = hybrid.Survey(name="freight", flows=CASE.survey.sum(axis=0))
ESTIMATED = dict(CASE.tables) | {"R01": replace(CASE.tables["R01"], estimated=True)}


@pytest.mark.parametrize(
    ("case", "information", "advice"),
    [
        (replace(CASE, earlier=OTHER), "an earlier interregional table", "flows_to_check.csv"),
        (CASE, "an older survey of each good", "flows_to_check.csv"),
        (replace(BARE, surveys=[SUMMED]), "all goods together", "flows_to_check.csv"),
        (BARE, "locations alone", "a survey"),
        (replace(CASE, survey=CASE.survey * [[[0]], [[0]], [[0]], [[1]]]), "locations", "a survey"),
        (replace(BARE, locations=None), "totals alone", "a survey"),
        (replace(CASE, survey=TRUTH.flows), "survey", "an earlier interregional table"),
        (PAIR, "two regions", "an earlier interregional table"),
        (replace(CASE, tables=ESTIMATED), "an older survey", "published tables.*larger errors"),
    ],
)
def test_the_notes_say_in_plain_words_how_wrong_it_may_be(case, information, advice):
    result = hybrid.estimate(case)
    kept, accuracy = headlines(result)
    assert "own table is kept" in kept
    assert re.search(rf"{information}.* \d+% to \d+% off.*; .*{advice}", accuracy)
    assert not re.search("RSS|floor", " ".join(result.notes))
    for note in result.notes:
        assert not re.search("[a-z]{3,} [a-z]{2,}", worded(note, "ja"))


def test_the_note_gives_the_share_that_was_reconciled():
    result = hybrid.estimate(EXAMPLE)
    gap = np.abs(EXAMPLE.stack("outflows").sum(0) - EXAMPLE.stack("inflows").sum(0)).sum()
    share = gap / (EXAMPLE.stack("outflows") + EXAMPLE.stack("inflows")).sum()
    assert f"but {share:.1%} of their outflows and inflows" in headlines(result)[0]
    assert headlines(hybrid.estimate(EXAMPLE, "link")) == []


def test_the_flows_to_check_serve_as_known_csv(tmp_path):
    first = hybrid.estimate(CASE)
    listed = first.details["flows_to_check"].set_index(["sector", "origin", "destination"])
    assert len(listed) == 12  # 5% of 4 goods between 8 regions
    np.testing.assert_allclose(listed["value"], first.table.trade()["value"][listed.index])
    hybrid.write_result(first, tmp_path / "result")
    hybrid.write_case(CASE, tmp_path / "case")
    shutil.copy(tmp_path / "result/flows_to_check.csv", tmp_path / "case/known.csv")
    second = hybrid.estimate(hybrid.read_case(tmp_path / "case"))
    assert "(12) stay fixed" in second.notes[-1]
    np.testing.assert_allclose(second.table.flows, first.table.flows, rtol=1e-6)
    assert second.details["flows_to_check"].merge(listed.reset_index()[listed.index.names]).empty


def test_no_flow_needs_checking_where_the_totals_fix_them(tmp_path):
    hybrid.write_result(hybrid.estimate(PAIR), tmp_path / "result")
    assert hybrid.read_result(tmp_path / "result").details["flows_to_check"].empty


def test_variants_keep_what_is_known_and_survive_a_folder(tmp_path):
    known = np.full(TRUTH.flows.shape, np.nan)
    known[1, 2, 3] = TRUTH.flows[1, 2, 3]
    result = hybrid.estimate(replace(EXAMPLE, known=known))
    hybrid.write_result(result, tmp_path / "result")
    again = variants(hybrid.read_result(tmp_path / "result"), 5, seed=3)
    tables, kinds = result.table.regional_tables(), result.table.final_demand_kinds
    for one, other in zip(variants(result, 5, seed=3), again, strict=True):
        np.testing.assert_allclose(one.intermediate, other.intermediate)
        assert one.flows[1, 2, 3] == pytest.approx(known[1, 2, 3])
        assert np.abs(one.flows - result.table.flows).sum() > 0.01 * one.flows.sum()
        assert one.intermediate.min() >= 0
        for region, table in one.regional_tables().items():
            for name in ("intermediate", "final_demand", "inflows"):
                np.testing.assert_allclose(getattr(table, name), getattr(tables[region], name))
            np.testing.assert_allclose(table.outflows, tables[region].outflows, rtol=1e-3)
        spent = (k["households"].reshape(8, 4, 8).sum(0) for k in (one.final_demand_kinds, kinds))
        np.testing.assert_allclose(*spent)


@pytest.mark.parametrize(("rows", "draws"), [(500, 100), (1739, 40), (2000, 40), (2001, 0)])
def test_the_default_draws_follow_the_rows(rows, draws):
    table = SimpleNamespace(regions=("a", "b"), output=np.zeros(rows))
    assert default_draws(SimpleNamespace(table=table, details={"noise": None})) == draws


def test_only_an_estimate_that_stores_its_noise_can_be_varied():
    linked = hybrid.estimate(CASE, "link")
    assert default_draws(linked) == 0 < default_draws(hybrid.estimate(PAIR))
    with pytest.raises(hybrid.InputError, match="method 'trade'"):
        variants(linked)


def test_an_interval_from_few_draws_holds_its_share_of_the_next():
    draws = np.random.default_rng(0).standard_exponential((21, 20_000))
    lower, upper = interval(list(draws[1:]))
    assert np.mean((lower < draws[0]) & (draws[0] < upper)) == pytest.approx(0.9, abs=0.01)


def test_a_better_informed_estimate_has_narrower_intervals():
    def width(case):
        found = hybrid.estimate(case, trade={"draws": 40}).details["spillover_intervals"]
        assert len(found) == 8 * 4 * 7
        return (found["upper"] - found["lower"]).sum()

    clean = replace(CASE, survey=TRUTH.flows**0.9 * CASE.survey**0.1)
    assert width(replace(BARE, earlier=TRUTH)) < width(clean) < min(width(CASE), width(BARE))


def test_only_an_estimated_region_s_trade_varies_and_its_net_trade_stays():
    result = hybrid.estimate(replace(CASE, tables=ESTIMATED))
    drawn = [hybrid.Case(one.regional_tables()) for one in variants(result, 20)]
    out, into = (np.array([one.stack(name) for one in drawn]) for name in ("outflows", "inflows"))
    own_out, own_in = CASE.stack("outflows"), CASE.stack("inflows")
    assert np.log(into[:, 0] / own_in[0]).std(axis=0).min() > 0.1
    np.testing.assert_allclose(into[:, 1:] / own_in[1:], 1, rtol=1e-9)
    assert np.abs((out - into) - (own_out - own_in)).max() < 1e-3 * own_out.max()
    found = hybrid.impact(result, {("R01", "S01"): 1}, draws=20)
    assert "Some tables are themselves estimates" in " ".join(found.notes)


def test_variants_stay_centred_where_a_small_flow_beside_the_rest_is_very_uncertain():
    whole = make_example(12, 8)[1]
    nation = hybrid.aggregate(whole, regions=dict.fromkeys(whole.regions, "all"))
    tables = {region: whole.regional_tables()[region] for region in ("R01", "R02")}
    case = hybrid.add_rest(hybrid.Case(tables), nation.regional_tables()["all"])
    result = hybrid.estimate(case, trade={"noise": 2})
    mutual = [table.flows[:, 0, 1].sum() for table in variants(result, 60)]
    assert np.median(mutual) == pytest.approx(result.table.flows[:, 0, 1].sum(), rel=0.3)


def test_an_interval_is_not_stretched_to_hold_anything():
    assert interval(np.arange(10.0, 29)) == pytest.approx((10, 28))
