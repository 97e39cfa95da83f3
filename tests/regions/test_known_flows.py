from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hybrid
from hybrid.tables.fitting import fit_margins, fit_own_supply


def knowing(case, truth, cells):
    known = np.full(truth.flows.shape, np.nan)
    known[cells] = truth.flows[cells]
    return replace(case, known=known)


@pytest.mark.parametrize(("seed", "n"), [(1, 2), (2, 3), (3, 6)])
def test_the_diagonal_is_that_of_plain_sweeps(seed, n):
    rng, eye = np.random.default_rng(seed), np.eye(n)
    home = rng.lognormal(3, 1, (5, n)) * (np.arange(n) != 2)
    pattern, true = rng.lognormal(0, 1, (2, 5, n, n)) * (1 - eye)
    true += (home * rng.lognormal(0, 1, home.shape))[:, None] * eye
    supply, use = true.sum(axis=2), true.sum(axis=1)
    plain = fit_margins(pattern + home[:, None] * eye, supply, use, 30_000)
    found = fit_own_supply(pattern, home, supply, use)
    assert_allclose(found, np.einsum("idd->id", plain), rtol=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_true_flows_never_move_the_given_regions_trade(exact, cut, seed, tmp_path):
    kept = exact.case.regions[:3]
    given, outside = cut.some_of(exact.case, kept)
    case = hybrid.add_rest(given, exact.nation, outside=replace(outside, survey=None))
    truth = hybrid.aggregate(exact.truth, regions=dict.fromkeys(exact.case.regions[3:], "Rest"))
    cells = (np.random.default_rng(seed).random((4, 4, 4)) < 0.4) & ~np.eye(4, dtype=bool)
    hybrid.write_case(knowing(case, truth, cells), tmp_path / "case")
    found = hybrid.estimate(hybrid.read_case(tmp_path / "case"), truth=truth)
    assert_allclose(found.table.flows[cells], truth.flows[cells])
    for region in kept:
        for name in ("outflows", "inflows"):
            now = getattr(found.table.regional_tables()[region], name)
            assert_allclose(now, getattr(given.tables[region], name), rtol=1e-6)
    assert found.scores["trade_error"] < hybrid.estimate(case, truth=truth).scores["trade_error"]


def test_a_known_flow_may_exceed_an_estimated_region_s_outflows(exact):
    activity = pd.DataFrame(exact.case.stack("output"), exact.case.regions, exact.case.sectors)
    case = hybrid.regionalise(exact.nation, activity, method="balance")
    good, origin = np.argwhere(case.stack("outflows").T == 0)[0]
    cell = (good, origin, (origin + 1) % 6)
    assert exact.truth.flows[cell] > 0
    found = hybrid.estimate(knowing(case, exact.truth, cell))
    assert found.table.flows[cell] == pytest.approx(exact.truth.flows[cell])
    assert_allclose(found.table.row_imbalance, 0, atol=1e-6 * found.table.output.max())


def test_the_rest_stays_the_rest_under_another_name(exact, cut):
    case = hybrid.add_rest(cut.some_of(exact.case, exact.case.regions[:2])[0], exact.nation)
    assert hybrid.aggregate(case, regions={"Rest": "Elsewhere"}).rest == "Elsewhere"


def test_known_flows_that_no_totals_can_fit_are_blamed(exact, cut):
    case = hybrid.add_rest(cut.some_of(exact.case, exact.case.regions[:2])[0], exact.nation)
    known = np.full((4, 3, 3), np.nan)
    good = int((case.tables["R01"].outflows - case.tables["R02"].inflows).argmax())
    assert case.tables["R01"].outflows[good] > 1.1 * case.tables["R02"].inflows[good]
    known[good, 0, 2] = 0
    with pytest.raises(hybrid.InfeasibleError, match=r"known\.csv"):
        hybrid.estimate(replace(case, known=known))
