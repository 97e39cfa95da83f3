import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hybrid
from hybrid import InputError, InterregionalTable, Table
from hybrid.tables.leontief import LeontiefSystem


def make_table(flows, output, **accounts):
    flows, output = np.array(flows, float), np.array(output, float)
    net = accounts.get("exports", 0) - accounts.get("imports", 0) - accounts.get("inflows", 0)
    return Table(
        sectors=["farming", "industry", "services"][: len(output)],
        intermediate=flows,
        output=output,
        final_demand=output - flows.sum(axis=1) - net,
        value_added=output - flows.sum(axis=0),
        **accounts,
    )


@pytest.fixture
def open_region():
    return make_table(
        [[10, 30, 0], [20, 40, 10], [5, 10, 20]],
        [100, 200, 150],
        exports=np.array([10.0, 60, 0]),
        imports=np.array([20.0, 10, 0]),
        inflows=np.array([10.0, 30, 5]),
    )


@pytest.fixture
def two_regions():
    rng = np.random.default_rng(0)
    flows, demand = rng.uniform(1, 9, (6, 6)), rng.uniform(30, 60, (6, 2))
    exports, imports = rng.uniform(0, 20, 6), rng.uniform(0, 20, 6)
    output = flows.sum(axis=1) + demand.sum(axis=1) + exports - imports
    return InterregionalTable(
        regions=("north", "south"),
        sectors=("a", "b", "c"),
        intermediate=flows,
        final_demand=demand,
        exports=exports,
        imports=imports,
        output=output,
        value_added=output - flows.sum(axis=0),
    )


@pytest.mark.parametrize("year", [1970, 1975])
def test_the_japanese_example(printed, year):
    japan = printed["hayashi_input_coefficient_updating"]["japan_1970_1975"]
    table = make_table(japan["inputs"][f"flows_{year}"], japan["inputs"][f"output_{year}"])
    for function, key in [
        (hybrid.input_coefficients, "A"),
        (hybrid.leontief_inverse, "leontief"),
        (hybrid.output_multipliers, "leontief_column_sums"),
    ]:
        assert_allclose(function(table), japan[f"{key}_{year}"]["recomputed"], rtol=1e-8)


def test_domestic_demand_and_exports_induce_the_actual_output(open_region):
    table = open_region
    use = table.intermediate.sum(axis=1) + table.final_demand
    demand = (1 - (table.imports + table.inflows) / use) * table.final_demand + table.exports
    assert_allclose(hybrid.induced_output(table, demand, domestic=True), table.output)
    leaky = hybrid.output_multipliers(table, domestic=True)
    assert (leaky < hybrid.output_multipliers(table)).all()


def test_only_a_regions_own_supply_leaks_imports(two_regions):
    table = two_regions
    rows, home = np.arange(6), np.repeat([0, 1], 3)
    own_final = table.final_demand[rows, home]
    own_use = table.intermediate.reshape(6, 2, 3).sum(axis=2)[rows, home] + own_final
    demand = table.final_demand.sum(axis=1) - table.imports / own_use * own_final + table.exports
    assert_allclose(hybrid.induced_output(table, demand, domestic=True), table.output)


def test_a_change_is_matched_by_label(two_regions):
    inverse = hybrid.leontief_inverse(two_regions)
    expected = 2 * inverse["south", "b"] - inverse["north", "c"]
    change = {("south", "b"): 2, ("north", "c"): -1}
    assert_allclose(hybrid.induced_output(two_regions, change), expected)
    assert_allclose(hybrid.induced_output(two_regions, pd.Series(change)), expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"farmin": 1}, "Did you mean 'farming'"),
        ({"farming": np.nan}, "nan at sector 'farming'"),
        ([1, 2], "each of the 3 sectors"),
        (pd.Series([1, 2], ["farming", "farming"]), "'farming' is listed twice"),
        ({"farming": "much"}, "numbers only"),
    ],
)
def test_a_bad_change_is_named(open_region, change, message):
    with pytest.raises(InputError, match=message):
        hybrid.induced_output(open_region, change)


@pytest.mark.parametrize("domestic", [False, True])
def test_a_sector_without_output_has_zero_coefficients(domestic):
    table = make_table([[10, 0], [0, 0]], [50, 0])
    assert_allclose(hybrid.input_coefficients(table, domestic=domestic), [[0.2, 0], [0, 0]])
    assert_allclose(hybrid.output_multipliers(table, domestic=domestic), [1.25, 1])


@pytest.mark.parametrize("own_use", [50, 80])
def test_an_unproductive_sector_is_named(own_use):
    with pytest.raises(InputError, match="coefficients of 'industry'"):
        hybrid.leontief_inverse(make_table([[10, 0], [0, own_use]], [50, 50]))


@pytest.mark.parametrize("cell", [0.01, 0, -0.01])
def test_a_negative_cell_does_not_hide_an_unproductive_sector(cell):
    table = make_table([[10, 5, cell], [2, 12, 1], [4, 2, 2]], [80, 10, 40])
    with pytest.raises(InputError, match="coefficients of 'industry'"):
        hybrid.output_multipliers(table)


@pytest.mark.parametrize("output", [1e-7, 1e-30])
def test_a_tiny_sector_that_sells_to_no_other_leaves_them_as_they_are(output):
    table = make_table([[10, 5, 3], [0, 0, 0], [4, 2, 2]], [80, output, 40])
    without = np.linalg.inv(np.eye(2) - [[10 / 80, 3 / 40], [4 / 80, 2 / 40]]).sum(axis=0)
    assert_allclose(hybrid.output_multipliers(table).iloc[::2], without)


def test_a_sector_of_rounding_errors_that_uses_all_it_makes_has_no_output():
    table = make_table([[10, 0, 3], [0, 1e-14, 0], [4, 0, 2]], [80, 1e-14, 40])
    without = np.linalg.inv(np.eye(2) - [[10 / 80, 3 / 40], [4 / 80, 2 / 40]]).sum(axis=0)
    assert_allclose(hybrid.output_multipliers(table), np.insert(without, 1, 1))


@pytest.mark.parametrize("size", [3, 7, 30, 520])
@pytest.mark.parametrize("negative", [0, 0.02, 0.5])
def test_an_economy_is_judged_by_its_eigenvalues_whatever_the_signs(size, negative):
    rng = np.random.default_rng(size)
    signs = np.where(rng.uniform(size=(size, size)) < negative, -1, 1)
    matrix = rng.lognormal(size=(size, size)) * signs
    matrix /= np.abs(np.linalg.eigvals(matrix)).max()
    units = 10 ** rng.uniform(-4, 4, size if size < 100 else 1)  # which change no eigenvalue
    matrix *= units / units[:, None]
    demand = rng.uniform(size=size) / units
    output = LeontiefSystem(0.97 * matrix).output(demand)
    assert_allclose(output - 0.97 * matrix @ output, demand, rtol=1e-6)
    leading = np.linalg.eigvals(matrix).real.max()
    for scale in (1 / leading, 1.03 / leading, 4 / leading):
        with pytest.raises(InputError, match="no usable Leontief inverse"):
            LeontiefSystem(scale * matrix)


def test_a_region_that_passes_goods_on_is_accepted_unless_a_multiplier_is_negative():
    passing_on = np.array([[-1.5, 0.1], [2.0, 0.3]])
    expected = np.linalg.inv(np.eye(2) - passing_on).sum(axis=0)
    assert_allclose(LeontiefSystem(passing_on).multipliers(), expected)
    with pytest.raises(InputError, match="no usable Leontief inverse"):
        LeontiefSystem(np.array([[-1.5, 0.1], [-2.0, 0.3]]))
