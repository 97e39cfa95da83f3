from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hybrid
from hybrid import Case, InputError
from hybrid.regions.whole import whole_nation
from hybrid.tables.table import combine


def share_of(nation, share, cut, table):
    """Two alike regions with combined trade that together make ``share`` of a nation."""
    region = combine(lambda values: values * share / 2, nation)
    trade = table.outflows / 100
    region = cut.combined(replace(region, outflows=trade, inflows=trade))
    national = np.column_stack([nation.exports, nation.imports])
    return Case({"A": region, "B": region}, national=national, national_output=nation.output)


def test_a_lone_region_with_trade_is_refused(exact, cut):
    table = exact.case.tables["R01"]
    for lone in (table, cut.combined(table)):
        with pytest.raises(InputError, match=r"'R01' is the only region.*--rest NAME"):
            whole_nation(Case({"R01": lone}))
    assert whole_nation(Case({"R01": table}), strict=False)[1] == []
    assert whole_nation(Case({"all": exact.nation}))[1] == []


def test_regions_well_short_of_the_nation_are_refused(exact, cut):
    with pytest.raises(InputError, match=r"only 30.0% of the nation's.*--rest NAME"):
        whole_nation(share_of(exact.nation, 0.3, cut, exact.case.tables["R01"]))


@pytest.mark.parametrize("share", [0.85, 0.95, 1])
def test_regions_get_their_share_of_foreign_trade(exact, cut, share):
    case, notes = whole_nation(share_of(exact.nation, share, cut, exact.case.tables["R01"]))
    for name in ("exports", "imports"):
        assert_allclose(case.stack(name).sum(axis=0), share * getattr(exact.nation, name))
    assert ("only their share" in notes[-1]) == (share < 1)


def test_a_sole_sender_that_also_receives_is_trimmed_to_nothing(exact):
    for sent, own, first, second in ((580, 71, 1200, 55), (0.3, 0.1, 0.7, 0.2), (977, 13, 31, 7)):
        tables = {}
        for region, out, into in (("R01", sent, own), ("R02", 0, first), ("R03", 0, second)):
            table = replace(exact.case.tables[region], outflows=[out] * 4, inflows=[into] * 4)
            tables[region] = replace(table, final_demand=table.final_demand - table.row_imbalance)
        result = hybrid.estimate(Case(tables), trade={"excess": "trim"})
        assert not result.table.flows[:, 1:, 0].any()
        assert "trimmed" in " ".join(result.notes)


def test_any_few_real_regions_can_be_trimmed(china, real):
    rng = np.random.default_rng(1)
    for case in (china.case, real("finland-19x30").case):
        for count in (2, 2, 3, 3, 3, 4, 5, 8):
            kept = rng.choice(case.regions, count, replace=False)
            part = Case({region: case.tables[region] for region in kept})
            assert hybrid.estimate(part, trade={"excess": "trim"}).drift < 1e-12


def test_china_is_a_whole_nation_though_its_totals_disagree(china):
    case = replace(china.case, national_output=china.nation.output)
    assert hybrid.check(case).errors == ()


def test_a_region_with_no_trade_at_home_is_named(exact, cut):
    tables = dict(exact.case.tables)
    merged = cut.combined(tables["R02"])
    national = np.column_stack([exact.nation.exports, exact.nation.imports])
    assert whole_nation(exact.case)[1] == []
    as_foreign = replace(merged, exports_combined=False, imports_combined=False)
    (said,) = whole_nation(Case(tables | {"R02": as_foreign}))[1]
    assert "no trade between 'R02' and the other regions" in said
    _, notes = whole_nation(Case(tables | {"R02": merged}, national=national))
    assert "no trade between" not in " ".join(notes)


def test_two_of_china_s_provinces_publish_no_outflows_or_inflows(china):
    assert "between '湖北', '青海' and" in " ".join(hybrid.estimate(china.case).notes)
