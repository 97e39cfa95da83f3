"""The published examples, at their recomputed values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hybrid


def make_table(flows, output):
    flows, output = np.array(flows), np.array(output)
    return hybrid.Table(
        sectors="abc",
        intermediate=flows,
        output=output,
        final_demand=output - flows.sum(axis=1),
        value_added=output - flows.sum(axis=0),
    )


@pytest.fixture
def hayashi(printed):
    return printed["hayashi_input_coefficient_updating"]


@pytest.fixture
def update(hayashi):
    given = hayashi["update_example_inputs"]
    totals = {
        "output": given["target_output"],
        "intermediate_sales": given["target_row_totals"],
        "intermediate_purchases": given["target_column_totals"],
    }
    base = make_table(given["base_flows"], given["base_output"])
    return lambda **options: hybrid.update(base, totals, **options)


@pytest.mark.parametrize(
    ("options", "name", "prefix"),
    [
        ({}, "ras", ""),
        ({"known": {("b", "a"): 40}}, "ras_known_cell", ""),
        ({"method": "average-growth"}, "average_growth", "limit_"),
        ({"method": "lagrange"}, "lagrange", ""),
    ],
)
def test_updated_tables(hayashi, update, options, name, prefix):
    table = update(**options).table
    assert_allclose(table.intermediate, hayashi[name][f"{prefix}flows"]["recomputed"], rtol=1e-8)
    expected = hayashi[name][f"{prefix}coefficients"]["recomputed"]
    assert_allclose(hybrid.input_coefficients(table), expected, rtol=1e-8)


def test_substitution_and_fabrication(hayashi, update):
    r, s = update().multipliers.to_numpy().T
    assert_allclose(np.outer(r, s), hayashi["ras"]["scale_free_multipliers_ri_times_sj"], rtol=1e-8)
    assert_allclose(r, hayashi["ras"]["r_as_listed"]["recomputed"], atol=2e-3)
    assert_allclose(s, hayashi["ras"]["s_as_listed"]["recomputed"], atol=2e-3)


def test_other_years(hayashi, update):
    updated = update()
    for year, expected in hayashi["rs_interpolation"]["coefficients_by_year"].items():
        found = updated.coefficients_in(2000 + int(year), base_year=2000, later_year=2005)
        assert_allclose(found, expected, rtol=1e-8)


@pytest.mark.parametrize("steps", [1, 2, 3])
def test_the_steps_of_average_growth(hayashi, update, steps):
    with pytest.raises(hybrid.ConvergenceError) as stopped:
        update(method="average-growth", max_iterations=steps)
    expected = hayashi["average_growth"][f"step_{steps}"]["recomputed"]
    assert_allclose(stopped.value.result.table, expected, rtol=1e-8)


@pytest.fixture
def years(hayashi):
    given = hayashi["japan_1970_1975"]["inputs"]
    return [make_table(given[f"flows_{y}"], given[f"output_{y}"]) for y in (1970, 1975)]


def test_parikhs_d(years):
    accuracy = hybrid.compare(*years, hybrid.update(*years)).accuracy
    assert_allclose(accuracy[["parikh_d", "parikh_se"]], [[1, 0], [1.456032, 0.808430]], atol=1e-6)


def test_residuals_and_row_factors(years):
    """A history that repeats 1975 makes both methods return that year's figures."""
    base, later = years
    totals = {"output": later.output, "final_demand": later.final_demand}
    options = {
        "history": dict.fromkeys(range(1975, 1979), totals),
        "totals": {"final_demand": later.final_demand},
    }
    residual = hybrid.forecast({1970: base}, 1979, method="residual", **options)
    assert_allclose(residual.parameters["b_constant"], [-29422.0, -117526.6, 72274.1], atol=0.05)
    change = residual.coefficients - hybrid.input_coefficients(base)
    assert_allclose(change @ later.output, [-18198.5, -65464.1, 78632.7], atol=0.05)
    assert_allclose(residual.output, later.output)
    logistic = hybrid.forecast({1970: base}, 1979, method="logistic", **options)
    for found in (residual, logistic):
        assert_allclose(found.parameters["factor"], [0.871200, 0.941924, 1.154132], atol=1e-6)


def test_stability(hayashi, years):
    japan, found = hayashi["japan_1970_1975"], hybrid.compare(*years)
    assert_allclose(found.difference, japan["direct_1_difference"]["recomputed"], rtol=1e-8)
    for column, key in {
        "change": "direct_2_column_sum_difference",
        "absolute_change": "direct_3_absolute",
        "relative_change": "direct_3_normalised",
        "squared_change": "direct_4_squared",
        "output_gap": "summary_1_output_gap",
        "intermediate_gap": "summary_2_intermediate_gap",
    }.items():
        assert_allclose(found.stability[column], japan[key]["recomputed"], rtol=1e-8)


@pytest.mark.parametrize("name", ["example_3x3_with_zero", "example_3x4"])
def test_least_squares_and_entropy(printed, container, name):
    example = printed["noda_least_squares_and_entropy"][name]
    matrix, rows, columns = example["inputs"].values()
    for method, expected in example["solutions"].items():
        result = hybrid.balance(container(matrix), rows, columns, method=method)
        assert_allclose(result.table @ np.eye(len(columns)), expected, rtol=1e-8)
        assert result.negative_cells == tuple(map(tuple, np.argwhere(np.array(expected) < 0)))
        assert any("negative" in note for note in result.notes) == bool(result.negative_cells)


@pytest.mark.parametrize(
    ("name", "key", "atol"),
    [
        ("all_negative_column", "expected", 2e-6),
        ("junius_oosterhaven_2003", "computed_not_published", 1e-7),
    ],
)
def test_gras(printed, container, name, key, atol):
    given = printed["gras"][name]
    start = np.array(given["A"])
    result = hybrid.balance(
        container(start), given["row_totals"], given["col_totals"], method="gras"
    )
    assert_allclose(result.table @ np.eye(4), given[key], atol=atol)
    factors = np.outer(result.row_multipliers, result.column_multipliers)
    assert_allclose(start * factors ** np.sign(start), given[key], atol=atol)
