import sys

import numpy as np
import pandas as pd
import pytest

from hybrid.econometrics import estimate_model, parse_model, solve_model
from hybrid.econometrics.iteration import ITERATIONS
from hybrid.errors import HybridError, InputError


@pytest.mark.parametrize(
    ("key", "options"),
    [
        ("ols", {"method": "ols"}),
        ("tsls", {"method": "2sls"}),
        ("liml", {"method": "liml"}),
        ("fuller_1", {"method": "fuller"}),
        ("fuller_4", {"method": "fuller", "alpha": 4}),
    ],
)
def test_klein_estimates(model_examples, klein_text, klein_data, key, options):
    fit = estimate_model(parse_model(klein_text), klein_data, **options)
    assert list(fit.equations.index) == ["consump", "invest", "privWage"]
    for name, table in fit.coefficients.groupby("equation"):
        expected = model_examples["klein_model_1"][name][key]
        errors = expected["se_divisor_T_minus_p" if key == "ols" else "se_divisor_T"]
        np.testing.assert_allclose(table["estimate"], expected["coefficients"], rtol=1e-8)
        np.testing.assert_allclose(table["standard_error"], errors, rtol=1e-8)
        assert fit.equations.loc[name, "k"] == pytest.approx(expected["k"], rel=1e-8)
        assert fit.equations.loc[name, "observations"] == 21


def test_other_ways_to_write_klein_give_the_same_estimates(klein_text, klein_data):
    expected = estimate_model(parse_model(klein_text), klein_data, method="liml").coefficients
    assert list(expected.index[expected["instrumented"]]) == ["a1", "a3", "b1", "c1"]
    undeclared = klein_text.replace("instruments:", "#").replace("capitalLag =", "#")
    for text, data in [
        (undeclared, klein_data),
        (klein_text.replace("a3*wages", "-(privWage + govWage)/2*(-a3 - a3)"), klein_data),
        (klein_text.replace("govExp, taxes", "govExp, taxes, max(govExp, 0) + taxes"), klein_data),
        (klein_text, klein_data.drop(columns="wages")),
    ]:
        found = estimate_model(parse_model(text), data, method="liml").coefficients
        pd.testing.assert_frame_equal(found, expected, rtol=1e-7)
    in_yen = estimate_model(parse_model(klein_text), klein_data * 1e12, method="liml")
    np.testing.assert_allclose(in_yen.coefficients["t"], expected["t"], rtol=1e-7)


def test_klein_simulates_alike_under_every_solver(model_examples, klein_text, klein_data):
    model = estimate_model(parse_model(klein_text), klein_data).model
    expected = model_examples["klein_model_1"]["static_solution_1941_with_tsls"]
    paths = [solve_model(model, klein_data, method=method).values for method in ITERATIONS]
    for method, path in zip(ITERATIONS, paths, strict=True):
        assert list(path.index) == list(range(1921, 1942))
        np.testing.assert_allclose(path, paths[1], atol=1e-5)
        static = solve_model(model, klein_data, method=method, dynamic=False).values.loc[1941]
        assert static.drop("capitalLag").to_dict() == pytest.approx(expected["values"], rel=1e-7)
    raised = klein_data.assign(govExp=klein_data["govExp"] + 1)
    impact = solve_model(model, raised, start=1941).values.loc[1941, "gnp"] - static["gnp"]
    assert impact == pytest.approx(expected["impact_multiplier_govExp_on_gnp"])


@pytest.fixture
def market():
    """Synthetic data in which the price moves with the error of q = 3 - 2p."""
    z, w, error, noise = np.random.default_rng(0).normal(size=(4, 400))
    p = z + error + noise
    return pd.DataFrame({"z": z, "w": w, "p": p, "q": 3 - 2 * p + error})


def test_a_regressor_outside_the_instruments_is_instrumented(market):
    text = "coefficients: a, b\ninstruments: w\ninstruments q: z\nq = a + b*p"
    covariance = market.cov()
    expected = covariance.loc["z", "q"] / covariance.loc["z", "p"]
    for method in ("2sls", "liml"):
        fit = estimate_model(parse_model(text), market, method=method)
        assert fit.model.coefficients["b"] == pytest.approx(expected)


def test_log_linear_equations_fixed_terms_and_gaps(market):
    data = market.assign(y=np.exp(1 + 0.5 * market["z"] + market["w"]))
    data.loc[7, "z"] = np.nan
    model = parse_model("coefficients: a, b, c = 2\ny = exp(a + w + b*z)")
    fit = estimate_model(model, data, end=49)
    assert fit.model.coefficients == pytest.approx({"a": 1, "b": 0.5, "c": 2})
    assert fit.equations.loc["y", "observations"] == 49
    assert "'7'" in fit.notes[0] and "'c'" in fit.notes[1]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("q = a*b*p", {}, "line 2.*not linear"),
        ("q = a + p^b", {}, "not linear in the coefficient 'b'"),
        ("q = a + p/b", {}, "not linear"),
        ("q = a*p + b*2*p", {}, "term of 'b'"),
        ("q = a + b*log(p)", {}, "no finite value in"),
        ("q = a + b*p\np = q", {}, "not identified"),
        ("q = a + b*p", {"end": 1}, "too few"),
        ("q = a + b*p(-999)", {}, "0 complete periods"),
        ("q = a + b*p\ninstruments: z, w", {"end": 2}, "too many"),
        ("q = a + b*p\ninstruments: zz", {}, "line 3: unknown name 'zz'"),
        ("q = a*p\nw = a*z", {}, "also in the equation"),
        ("qq = a + b*p", {}, "column for 'qq'"),
        ("q = p", {}, "nothing to estimate"),
    ],
)
def test_wrong_input(market, text, options, message):
    with pytest.raises(InputError, match=message):
        estimate_model(parse_model(f"coefficients: a, b\n{text}"), market, **options)


def test_the_missing_extra_is_named(market, monkeypatch):
    monkeypatch.setitem(sys.modules, "linearmodels.iv", None)
    with pytest.raises(HybridError, match="'econometrics' extra"):
        estimate_model(parse_model("coefficients: a\nq = a*p"), market)
