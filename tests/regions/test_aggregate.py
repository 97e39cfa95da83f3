from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hybrid
from hybrid import Case, InputError, Table, aggregate
from hybrid.tables.table import ACCOUNTS


@pytest.fixture(scope="module")
def truth():
    return hybrid.read_truth("example:5x4")


@pytest.fixture(scope="module")
def case():
    return hybrid.read_case("example:5x4")


@pytest.fixture(scope="module")
def mappings(case):
    return {
        "regions": {case.regions[3]: "pair", case.regions[0]: "pair"},
        "sectors": {case.sectors[1]: "both", case.sectors[3]: "both"},
    }


@pytest.mark.parametrize("when", ["before", "after"])
def test_the_product_mix_example(printed, when):
    example = printed["hayashi_input_coefficient_updating"]["product_mix"]
    output = np.array(example["inputs"][f"output_{when}"])
    flows = np.array(example["A_detailed"]["recomputed"]) * output
    zeros = np.zeros(4)
    table = Table(
        sectors="abcd", intermediate=flows, output=output, final_demand=zeros, value_added=zeros
    )
    merged = aggregate(table, sectors=dict(zip("abcd", "xxyy", strict=True)))
    expected = example[f"aggregated_A_{when}"]["recomputed"]
    assert_allclose(hybrid.input_coefficients(merged), expected, rtol=1e-8)


def test_an_interregional_table_is_summed_by_matrices(truth, mappings):
    merged = aggregate(truth, **mappings)
    places, goods = np.eye(4)[:, [0, 1, 2, 0, 3]], np.eye(3)[:, [0, 1, 2, 1]]
    both = np.kron(places, goods)
    assert merged.regions[0] == "pair" and merged.sectors[:2] == (truth.sectors[0], "both")
    assert_allclose(merged.intermediate, both @ truth.intermediate @ both.T)
    assert_allclose(merged.final_demand, both @ truth.final_demand @ places.T)
    assert_allclose(merged.imports, both @ truth.imports)


@pytest.mark.parametrize("source", ["survey", "known"])
def test_with_true_flows_a_merged_case_is_that_of_the_merged_truth(truth, mappings, source):
    merged = aggregate(Case(truth.regional_tables(), **{source: truth.flows}), **mappings)
    expected = aggregate(truth, **mappings)
    assert_allclose(getattr(merged, source), expected.flows)
    for name in ("intermediate", *ACCOUNTS):
        wanted = Case(expected.regional_tables()).stack(name)
        assert_allclose(merged.stack(name), wanted, rtol=1e-7, atol=1e-6)


@pytest.mark.parametrize("dropped", [(), ("survey",), ("survey", "locations", "distances")])
def test_rough_flows_keep_every_identity(case, mappings, dropped):
    merged = aggregate(replace(case, **dict.fromkeys(dropped)), **mappings)
    outflows, inflows = merged.stack("outflows"), merged.stack("inflows")
    assert outflows.min() >= 0 and outflows.sum() < case.stack("outflows").sum()
    gap = (case.stack("outflows") - case.stack("inflows")).sum(axis=0)
    assert_allclose((outflows - inflows).sum(axis=0), np.bincount([0, 1, 2, 1], gap))
    assert_allclose(merged.stack("row_imbalance"), 0, atol=1e-9 * case.stack("output").max())


def test_a_nation_has_no_interregional_trade(truth):
    case = Case(truth.regional_tables())
    (nation,) = aggregate(case, regions=dict.fromkeys(case.regions, "all")).tables.values()
    assert_allclose([nation.outflows, nation.inflows], 0, atol=1e-9 * nation.output.max())


def test_combined_trade_is_split_before_regions_merge(case, mappings):
    tables = {
        region: replace(t, exports=t.exports + t.outflows, outflows=[], exports_combined=True)
        for region, t in case.tables.items()
    }
    national = np.column_stack([case.stack(name).sum(axis=0) for name in ("exports", "imports")])
    combined = replace(case, tables=tables, national=national)
    assert aggregate(combined, sectors=mappings["sectors"]).tables[case.regions[0]].exports_combined
    merged = aggregate(combined, **mappings)
    assert_allclose(merged.stack("exports").sum(axis=0), merged.national[:, 0], rtol=1e-6)
    assert_allclose(merged.stack("row_imbalance"), 0, atol=1e-9 * case.stack("output").max())


def test_places_and_partly_known_flows(case):
    table = case.tables[case.regions[0]]
    known = np.full((4, 3, 3), np.nan)
    known[0, :2, 2], known[1, 0, 2] = (1, 2), 5
    three = Case(
        dict.fromkeys("abc", table),
        known=known,
        locations=[[0, 179], [0, -179], [40, 100]],
        distances=[[0, 2, 10], [2, 0, 20], [10, 20, 0]],
    )
    merged = aggregate(three, regions={"a": "x", "b": "x"})
    assert_allclose(np.abs(merged.locations), [[0, 180], [40, 100]], atol=1e-9)
    assert merged.distances[0, 1] == pytest.approx(15)
    assert merged.known[0, 0, 1] == 3 and np.isfinite(merged.known).sum() == 1


def test_a_bad_mapping_is_explained(case):
    first = case.sectors[0]
    with pytest.raises(InputError, match=f"Did you mean '{first}'"):
        aggregate(case, sectors={first + "x": "y"})
    with pytest.raises(InputError, match="give one new name"):
        aggregate(case, sectors={first: None})
    with pytest.raises(InputError, match="no regions"):
        aggregate(case.tables[case.regions[0]], regions={"a": "b"})


@pytest.mark.parametrize("source", ["earlier", "surveys"])
def test_other_rough_flows_tell_the_trade_among_merged_regions(truth, mappings, source):
    given = {"earlier": truth, "surveys": [hybrid.Survey(name="lorries", flows=truth.flows)]}
    case = Case(truth.regional_tables(), **{source: given[source]})
    expected = Case(aggregate(truth, **mappings).regional_tables())
    assert_allclose(aggregate(case, **mappings).stack("inflows"), expected.stack("inflows"))
