from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import null_space

from hybrid.econometrics import estimate_demand, max_entropy_moments
from hybrid.errors import InputError, InputNote
from hybrid.inputs.series import read_demand

FILES = {
    "us_food_4_groups": "us_food_4_groups_1947_1978.csv",
    "us_consumption_11_groups_per_capita": "us_consumption_11_groups_1947_1981.csv",
}


@pytest.fixture(params=FILES)
def us(request, data_folder):
    name = request.param
    return name, *read_demand(data_folder / FILES[name], per_capita="capita" in name)


def differences(prices, spending, population=None):
    shares = spending.div(spending.sum(axis=1), axis=0)
    quantities = (spending / prices).div(1 if population is None else population, axis=0)
    demand = (shares.rolling(2).mean() * np.log(quantities).diff()).iloc[1:]
    return demand, np.log(prices).diff().iloc[1:]


@pytest.mark.parametrize("name", ["me_small", "me_undersized", "me_ties"])
def test_max_entropy_examples(printed, name):
    data, expected = printed[name]["data"], printed[name]["me_covariance"]
    np.testing.assert_allclose(max_entropy_moments(data, centred=True), expected, rtol=1e-10)
    means = np.mean(data, axis=0)
    np.testing.assert_allclose(max_entropy_moments(data), expected + np.outer(means, means))


@given(st.integers(0, 10**6), st.integers(2, 8))
def test_max_entropy_with_ties_is_definite_and_ignores_row_order(seed, count):
    rng = np.random.default_rng(seed)
    data = rng.integers(4, size=(count, 10)).astype(float)
    data = data[:, data.std(axis=0) > 0]
    found = max_entropy_moments(data, centred=True)
    shuffled = max_entropy_moments(rng.permutation(data), centred=True)
    np.testing.assert_allclose(found, shuffled, atol=1e-12)
    assert np.linalg.eigvalsh(found).min() > 1e-6
    x = np.sort(data, axis=0)
    lost = np.square(x[1:] - x[:-1]).sum(axis=0) / 4 + np.square(x[2:] - x[:-2]).sum(axis=0) / 24
    np.testing.assert_allclose(np.diag(found), data.var(axis=0) - lost / count)


@pytest.mark.parametrize(
    "data", [[[1, 2]], [[], []], [[1, 2], [3]], [[1, np.nan], [2, 3]], [["a"], ["b"]]]
)
def test_max_entropy_refuses(data):
    with pytest.raises(InputError):
        max_entropy_moments(data)


@pytest.mark.parametrize("restrictions", ["homogeneity", "symmetry"])
@pytest.mark.parametrize(("key", "moments"), [("sample", "sample"), ("me", "max-entropy")])
def test_us_examples(demand_examples, us, key, moments, restrictions):
    name, prices, spending, population = us
    options = {"population": population, "moments": moments, "restrictions": restrictions}
    system = estimate_demand(prices, spending, **options)
    expected = demand_examples[name][f"{key}_{restrictions}"]
    np.testing.assert_allclose(system.coefficients["income"], expected["mu"], rtol=1e-8)
    np.testing.assert_allclose(system.slutsky, expected["slutsky"], rtol=1e-8)
    np.testing.assert_allclose(system.shares, expected["mean_shares"], rtol=1e-8)
    other = estimate_demand(prices.iloc[:, ::-1], spending, drop=system.goods[0], **options)
    change = np.abs(other.coefficients - system.coefficients).to_numpy().max()
    assert change == pytest.approx(expected["max_change_if_first_good_dropped"], abs=1e-10)
    if moments == "sample":
        np.testing.assert_allclose(other.standard_errors, system.standard_errors, rtol=1e-7)


@pytest.mark.parametrize("intercept", [False, True])
def test_sample_moments_agree_with_constrained_sur(us, intercept):
    _, prices, spending, population = us
    system = estimate_demand(prices, spending, population=population, intercept=intercept)
    demand, changes = differences(prices, spending, population)
    kept = system.goods[:-1]
    x = changes[kept].sub(changes.iloc[:, -1], axis=0).add_prefix("price_")
    x = x.assign(income=demand.sum(axis=1), **({"intercept": 1.0} if intercept else {}))
    residuals = demand[kept].to_numpy() - x.to_numpy() @ np.linalg.lstsq(x, demand[kept])[0]
    sigma = residuals.T @ residuals / (len(x) - x.shape[1])
    linearmodels = pytest.importorskip("linearmodels")
    peer = linearmodels.SUR({good: (demand[good], x) for good in kept}, sigma=sigma)
    pairs = list(combinations(kept, 2))
    restriction = pd.DataFrame(0.0, range(len(pairs)), peer.param_names)
    for row, (i, j) in enumerate(pairs):
        restriction.loc[row, [f"{i}_price_{j}", f"{j}_price_{i}"]] = 1, -1
    free = peer.fit(method="ols", cov_type="unadjusted", debiased=True)
    peer.add_constraints(restriction)
    fit = peer.fit(method="gls", cov_type="unadjusted")

    ours = system.coefficients.loc[kept, x.columns].to_numpy().ravel()
    np.testing.assert_allclose(ours, fit.params, atol=1e-10)
    errors = system.standard_errors.loc[kept, x.columns].to_numpy().ravel()
    # linearmodels would take the error covariance anew from the restricted residuals.
    basis = null_space(restriction)
    covariance = basis @ np.linalg.inv(basis.T @ np.linalg.inv(free.cov) @ basis) @ basis.T
    np.testing.assert_allclose(errors, np.sqrt(np.diag(covariance)), rtol=1e-7)
    gaps = restriction @ free.params
    wald = gaps @ np.linalg.solve(restriction @ free.cov @ restriction.T, gaps)
    assert (system.symmetry_statistic, system.symmetry_degrees) == (pytest.approx(wald), len(pairs))
    if intercept:  # without one, linearmodels does not centre the data
        assert system.r_squared == pytest.approx(fit.system_rsquared["mcelroy"])


def test_no_restrictions_is_least_squares_on_every_good(food):
    demand, changes = differences(*food)
    expected = np.linalg.lstsq(np.column_stack([demand.sum(axis=1), changes]), demand)[0]
    found = estimate_demand(*food, restrictions="none").coefficients
    np.testing.assert_allclose(found, expected.T, atol=1e-10)


@pytest.mark.parametrize("name", ["japan_me_estimates", "japan_sample_moment_estimates"])
def test_japanese_elasticities_and_eigenvalues(printed, food, name):
    printed, first = printed[name], printed["japan_me_estimates"]
    goods = first["goods"]
    table = pd.DataFrame(printed["slutsky_corrected"], goods, goods).add_prefix("price_")
    system = replace(
        estimate_demand(*food),
        coefficients=table.assign(income=printed.get("mu") or printed["mu_corrected"]),
        shares=pd.Series(first["mean_shares"], goods),
        dropped=goods[-1],
    )
    own = printed["compensated_own_price_elasticities"]["recomputed"]
    np.testing.assert_allclose(np.diag(system.compensated_elasticities), own)
    income = printed["income_elasticities"]["recomputed"]
    np.testing.assert_allclose(system.income_elasticities, income)
    if printed is first:
        matrix = printed["uncompensated_matrix_recomputed"]
        np.testing.assert_allclose(system.uncompensated_elasticities, matrix)
        eigenvalues = printed["eigenvalues_leading_8x8_corrected"]["recomputed"]
    else:
        eigenvalues = printed["eigenvalues_leading_8x8"]
    np.testing.assert_allclose(system.eigenvalues, eigenvalues)
    assert not system.negativity


def test_max_entropy_works_with_fewer_periods_than_goods(data_folder):
    prices, spending, _ = read_demand(data_folder / FILES["us_consumption_11_groups_per_capita"])
    with pytest.raises(InputError, match=r"too few.*max-entropy"):
        estimate_demand(prices, spending[:8])
    with pytest.raises(InputError, match="Symmetry cannot be imposed"):
        estimate_demand(prices, spending[:16])
    assert np.isnan(estimate_demand(prices, spending[:16], restrictions="homogeneity").r_squared)
    system = estimate_demand(prices, spending[:8], moments="max-entropy", intercept=True)
    np.testing.assert_allclose(system.slutsky, system.slutsky.T, atol=1e-12)
    np.testing.assert_allclose(system.coefficients.sum(), [1] + [0] * 12, atol=1e-12)
    assert system.standard_errors.isna().all(axis=None)
    assert system.summary()["symmetry_p_value"] is None


@pytest.mark.parametrize("intercept", [False, True])
def test_estimating_on_a_projection_gives_the_same_system(food, intercept):
    system = estimate_demand(*food, intercept=intercept, population=100)
    rng = np.random.default_rng(0)
    paths = np.exp(rng.normal(0.01, 0.03, (15, 6)).cumsum(axis=0))
    prices = pd.DataFrame(
        paths[:, :4] * food[0].iloc[-1].to_numpy(), range(1979, 1994), system.goods
    )
    income, people = paths[:, 4] * food[1].iloc[-1].sum(), paths[:, 5] * 100
    spending = system.project(prices, income, population=people)
    np.testing.assert_allclose(spending.sum(axis=1), income, rtol=1e-14)
    options = {"population": people, "intercept": intercept, "restrictions": "homogeneity"}
    again = estimate_demand(prices, spending, **options)
    np.testing.assert_allclose(again.coefficients, system.coefficients, atol=1e-9)


def test_pure_inflation_changes_no_quantity(food):
    prices, spending = (frame.iloc[[-1]].set_axis(["1979"]) * 2 for frame in food)
    projected = estimate_demand(*food).project(prices, spending.sum(axis=1))
    np.testing.assert_allclose(projected, spending)


def test_two_goods(food):
    system = estimate_demand(*(frame.iloc[:, :2] for frame in food))
    assert system.symmetry_degrees == 0
    assert system.slutsky.iloc[0, 1] == pytest.approx(system.slutsky.iloc[1, 0])


def test_labelled_input_is_matched_by_name(food):
    prices, spending = food
    people = pd.Series(np.linspace(100, 130, 32), range(1947, 1979))
    system = estimate_demand(prices, spending, population=people.to_numpy())
    shuffled = prices.iloc[::-1, ::-1].rename(columns=str.upper, index=lambda year: f"{year}年")
    for population in (people[::-1], people[::-1].to_frame(), people[::-1].to_dict()):
        other = estimate_demand(shuffled, spending, population=population, drop="Misc food")
        pd.testing.assert_frame_equal(other.coefficients, system.coefficients)
    future = prices[-2:].set_axis([1979, 1980])
    projected = system.project(future.iloc[:, ::-1], {"1980": 900, "1979": 800})
    pd.testing.assert_frame_equal(projected, system.project(future, [800, 900]))


def test_a_drift_over_a_leap_in_time_is_noted(food):
    with pytest.warns(InputNote, match="'1990' as one step after .* '1978'"):
        estimate_demand(*food, intercept=True).project(food[0][-1:].set_axis([1990]), 800)


def test_wrong_input(food):
    prices, spending = food
    system = estimate_demand(prices, spending)
    for call, message in [
        (lambda: estimate_demand(prices.assign(meats=0), spending), "'meats' is 0.0 in 1947"),
        (lambda: estimate_demand(prices, spending.assign(meats=np.nan)), "'1947', 'meats'"),
        (lambda: estimate_demand(prices.rename(columns={"meats": "meat"}), spending), "'meats'"),
        (lambda: estimate_demand(prices[1:], spending), "no row for the period '1947'"),
        (lambda: estimate_demand(prices, spending[::-1]), "oldest"),
        (lambda: estimate_demand(prices, spending[:2]), "three periods"),
        (lambda: estimate_demand(prices.assign(meats=prices["misc_food"]), spending), "collinear"),
        (lambda: estimate_demand(prices, spending, drop="meat"), "Did you mean 'meats'"),
        (lambda: system.project(prices[:2], [1, 2, 3]), "one value for each"),
        (lambda: system.project(prices[:2], True), "true or false"),
        (lambda: system.project(prices[:2], 1, population=2), "without a population"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
