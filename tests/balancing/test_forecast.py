"""Known curves are recovered, the fits agree with peers, and the backtest sees no future."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.stats import linregress

import hybrid
from hybrid import InputError
from hybrid.tables.case import in_sectors

A0 = np.array([[0.2, 0.1], [0.15, 0.3]])
SLOPE = np.array([[0.002, -0.001], [0, 0.003]])
SECTORS = pd.Index(["farm", "mill"], name="sector")


def table(coefficients, output=(100.0, 200.0)):
    flows = np.multiply(coefficients, output)
    return hybrid.Table(
        sectors=SECTORS,
        intermediate=flows,
        output=output,
        final_demand=output - flows.sum(axis=1),
        value_added=output - flows.sum(axis=0),
    )


def demand(year):
    return np.array([60.0, 120]) * 1.02 ** (year - 2000)


def needed(coefficients, year):
    return np.linalg.solve(np.eye(2) - coefficients, demand(year))


def history(output, years):
    return {year: {"output": output(year), "final_demand": demand(year)} for year in years}


CURVES = {"linear": lambda t: A0 + SLOPE * t, "geometric": lambda t: A0 * (1 + 5 * SLOPE) ** t}


@pytest.mark.parametrize("name", CURVES)
@given(st.sets(st.integers(0, 15), min_size=2, max_size=6))
def test_exact_trends_are_recovered(name, times):
    tables = {2000 + t: table(CURVES[name](t)) for t in times}
    tables[min(tables)] = in_sectors(tables[min(tables)], ("mill", "farm"), "first")
    found = hybrid.forecast(tables, 2020, method=name)
    assert_allclose(found.coefficients, CURVES[name](20), rtol=1e-9)
    assert found.backtest.empty == (len(times) == 2) == ("untested" in found.notes[-1])
    assert_allclose(found.backtest["forecast"].astype(float), 0, atol=1e-9)


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize(("damping", "years"), [(0, 0), (0.5, 0.5 + 0.25 + 0.125)])
def test_damping(name, damping, years):
    tables = {2000 + t: table(CURVES[name](t)) for t in (0, 5)}
    found = hybrid.forecast(tables, 2008, method=name, damping=damping)
    assert_allclose(found.coefficients, CURVES[name](5 + years))


def test_only_significant_trends_are_extended():
    rng, years, kept = np.random.default_rng(0), np.array([2000, 2003, 2005, 2011, 2015]), []
    for _ in range(10):
        cells = A0 + np.multiply.outer(years - 2000, SLOPE) + rng.normal(0, 0.006, (5, 2, 2))
        found = hybrid.forecast(dict(zip(years, map(table, cells), strict=True)), 2020)
        for cell, ahead in zip(cells.reshape(5, 4).T, found.coefficients.values.flat, strict=True):
            line = linregress(years, cell)
            kept.append(line.pvalue < 0.05)
            assert_allclose(ahead, line.intercept + 2020 * line.slope if kept[-1] else cell.mean())
    assert 0 < sum(kept) < len(kept)


def test_cells_at_zero_and_below():
    tables = {0: table([[0.3, 0], [-0.1, 0.2]]), 1: table([[0.1, 0.1], [-0.2, 0.3]])}
    assert_allclose(hybrid.forecast(tables, 2).coefficients, [[0, 0.2], [-0.3, 0.4]])
    found = hybrid.forecast(tables, 2, method="geometric")
    assert_allclose(found.coefficients, [[0.1 / 3, 0.1], [-0.2, 0.45]])


def test_row_and_column_factors_are_recovered():
    growth = np.outer([1.02, 0.97], [1.0, 1.01])
    found = hybrid.forecast({t: table(A0 * growth**t) for t in (0, 2, 5)}, 8, method="ras")
    assert_allclose(found.coefficients, A0 * growth**8, rtol=1e-7)
    assert "in 1 of 1 year" in found.notes[-1] and "Prefer" not in found.notes[-1]


def logistic_output(year):
    limit, rate = np.array([1.6, 0.5]), np.array([0.2, 0.1])
    factors = limit / (1 + (limit - 1) * np.exp(-rate * (year - 2000)))
    return needed(factors[:, None] * A0, year)


@pytest.mark.parametrize("years", [range(2001, 2011), range(1996, 2000), range(1996, 2004)])
@pytest.mark.parametrize(
    ("year", "factors"), [(2005, [1.3106937, 0.7176333]), (2020, [1.5826081, 0.5362894])]
)
def test_logistic_curves_are_recovered(years, year, factors):
    options = {"history": history(logistic_output, years), "totals": {"final_demand": demand(year)}}
    found = hybrid.forecast({2000: table(A0)}, year, method="logistic", **options)
    assert_allclose(found.parameters[["limit", "rate"]], [[1.6, 0.2], [0.5, 0.1]], rtol=1e-6)
    assert_allclose(found.coefficients, np.array(factors)[:, None] * A0, rtol=1e-6)
    assert_allclose(found.output, logistic_output(year), rtol=1e-6)
    assert found.backtest.empty == (max(years) < 2000)
    assert (found.backtest["forecast"] < 1e-3).all() and (found.backtest["unchanged"] > 0.1).all()


def test_a_logistic_that_has_not_bent_is_named():
    def output(year):
        return needed(A0 * [[1.03 ** (year - 2000)], [1]], year)

    past = history(output, range(2001, 2006))
    found = hybrid.forecast({2000: table(A0)}, 2006, method="logistic", history=past)
    assert "'farm' show no levelling off" in found.notes[0]
    assert_allclose(found.parameters["factor"], [1.03**6, 1], rtol=2e-3)


def test_residual_regression_against_statsmodels():
    rng, years = np.random.default_rng(1), range(2001, 2014)
    lines = pd.MultiIndex.from_product([years, SECTORS], names=["year", "sector"])
    regressors = pd.DataFrame(rng.normal(0, 1, (26, 2)) * [1e14, 1e-3], lines, ["gnp", "oil"])
    regressors.loc[(slice(None), "farm"), "oil"] = 0
    gaps = regressors @ [2e-14, 1e3] + rng.normal(1, 0.3, 26)
    past = history(lambda year: needed(A0, year) + gaps[year], years[:-1])
    found = hybrid.forecast(
        {2000: table(A0)},
        2013,
        method="residual",
        history=past,
        regressors=regressors.swaplevel()[::-1],
        totals={"final_demand": demand(2013)},
    )
    for at, (sector, names) in enumerate({"farm": ["gnp"], "mill": ["gnp", "oil"]}.items()):
        own = sm.add_constant((regressors / [1e14, 1e-3]).xs(sector, level="sector")[names])
        fit = sm.OLS(gaps.xs(sector, level="sector").iloc[:-1], own.iloc[:-1]).fit()
        ahead, line = fit.get_prediction(own.iloc[-1:]), found.parameters.loc[sector]
        assert_allclose(found.output[sector], needed(A0, 2013)[at] + ahead.predicted_mean[0])
        assert_allclose(line[["output_se", "correlation"]], [ahead.se_obs[0], fit.rsquared**0.5])
        assert_allclose(1e14 * line[["b_gnp", "se_gnp"]], [fit.params["gnp"], fit.bse["gnp"]])
    assert np.isnan(found.parameters.loc["farm", "b_oil"])


def test_the_backtest_looks_as_far_ahead_as_the_forecast():
    tables = {t: table(A0 * size) for t, size in enumerate([1, 1.1, 1.2, 1.0])}
    found = hybrid.forecast(tables, 5)
    assert found.backtest.index.tolist() == [3]
    assert found.backtest.loc[3].tolist() == pytest.approx([1, "coefficients", 30, 10])
    assert "0 of 1 year" in found.notes[-1] and "Prefer the coefficients of 3" in found.notes[-1]
    assert hybrid.forecast(tables, 9).backtest["from"].to_dict() == {2: 1, 3: 2}


def test_known_totals_make_the_forecast_a_start():
    tables = {t: hybrid.read_truth("example:2x2") for t in (0, 1)}
    base, growth = tables[1], np.linspace(0.9, 1, 16).reshape(4, 4)
    tables[0] = replace(base, intermediate=base.intermediate * (2 - growth))
    totals = {"output": 2 * base.output, "intermediate_sales": 2 * base.intermediate.sum(axis=1)}
    found = hybrid.forecast(tables, 2, totals=totals)
    assert_allclose(found.table.intermediate.sum(axis=1), totals["intermediate_sales"])
    scaled = np.log(found.table.intermediate / (base.intermediate * growth))
    assert_allclose(np.diff(np.diff(scaled), axis=0), 0, atol=1e-9)
    assert hybrid.compare(base, found.table, found).accuracy.loc["estimate", "stpe"] == 0


FEW, FINAL = history(logistic_output, (2006, 2007)), {"final_demand": [1, 1]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"year": 2005}, "all from before 2005"),
        ({"year": True}, "number"),
        ({"tables": {2000: table(A0)}}, "two years or more"),
        ({"tables": [table(A0)]}, "by year"),
        ({"tables": {"spring": table(A0)}}, "spring"),
        ({"method": "linar"}, "Did you mean 'linear'"),
        ({"damping": 1}, "less than 1"),
        ({"damping": False}, "number"),
        ({"history": FEW}, "goes with 'residual', 'logistic'"),
        ({"method": "logistic"}, "three years"),
        ({"method": "logistic", "history": {2001: FINAL}}, "2001 needs 'output'"),
        ({"method": "residual", "history": FEW}, "final_demand of 2010"),
        ({"method": "residual", "totals": FINAL}, "more years than regressors"),
        ({"method": "residual", "regressors": pd.DataFrame({"gnp": [1]}, [2000])}, "'2010'"),
        ({"totals": {"exports": [1, 1]}}, "need 'final_demand', 'output' or both"),
        ({"year": 2100}, "no usable economy in 2100"),
        ({"year": 99999, "method": "geometric"}, "overflow"),
        (
            {
                "method": "logistic",
                "tables": {t: replace(table(A0), unit=u) for t, u in enumerate(["yen", "euro"])},
            },
            "one unit",
        ),
    ],
)
def test_bad_input_is_explained(change, message):
    arguments = {"tables": {2000: table(A0), 2005: table(1.2 * A0)}, "year": 2010}
    with pytest.raises(InputError, match=message):
        hybrid.forecast(**arguments | change)


def test_the_command(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hybrid.write_table(table(A0), "2000.csv")
    past = history(
        lambda year: needed(A0, year) + [1, -2] * np.sqrt([year - 2000]), range(2001, 2009)
    )
    frames = {year: pd.DataFrame(totals, SECTORS) for year, totals in past.items()}
    pd.concat(frames, names=["year"])[::-1].to_csv("history.csv")
    years = pd.RangeIndex(2001, 2010, name="year")
    pd.DataFrame({"root": np.sqrt(years - 2000), "remarks": "draft"}, years).to_csv("z.csv")
    pd.DataFrame({"final_demand": demand(2009)}, SECTORS).to_csv("totals.csv")
    flags = "--year", 2009, "--method", "residual", "--history", "history.csv"
    flags += "--regressors", "z.csv"
    ran = cli("forecast", "2000=2000.csv", *flags, "--totals", "totals.csv", "--out", "f")
    assert "beat unchanged coefficients in 5 of 5 years" in ran.out
    assert_allclose(pd.read_csv("f/output.csv")["output"], needed(A0, 2009) + np.array([3, -6]))
    assert pd.read_csv("f/backtest.csv")["year"].tolist() == [*range(2004, 2009)]
    pd.DataFrame({"root": 1, "lagged": [None, *range(8)]}, years).to_csv("z.csv")
    assert "z.csv, row 2, column C" in cli("forecast", "2000=2000.csv", *flags).err
    assert "as in 2015=japan.csv" in cli("forecast", "2000.csv", *flags).err


def test_the_figures_on_japan(shared):
    folder = shared / "data" / "national"
    japan = {y: hybrid.import_table(folder / f"japan-{y}.csv").table for y in (2005, 2010, 2015)}
    for method, error in {"linear": 36.9, "geometric": 552, "ras": 34.9}.items():
        found = hybrid.forecast(japan, 2016, method=method).backtest.loc[2015]
        assert [found["forecast"], found["unchanged"]] == pytest.approx([error, 21.4], rel=2e-3)
    truth = japan.pop(2015)
    with pytest.raises(InputError, match="no usable economy"):
        hybrid.forecast(japan, 2015, method="geometric")
    quarter = brentq(lambda damping: sum(damping**h for h in range(1, 6)) - 5 / 4, 0, 1)
    damped = hybrid.forecast(japan, 2015, method="geometric", damping=quarter)
    assert hybrid.compare(japan[2010], truth, damped).accuracy["stpe"].round(1).tolist() == [
        21.4,
        26.7,
    ]


@pytest.mark.parametrize("spell", ["{}年".format, lambda year: f"平成{year - 1988}年度"])
def test_a_history_s_years_may_be_spelt_as_periods_are(spell):
    past = history(logistic_output, range(2001, 2006))
    spelt = {spell(year): totals for year, totals in past.items()}
    one, two = (
        hybrid.forecast({2000: table(A0)}, 2010, method="logistic", history=given).coefficients
        for given in (past, spelt)
    )
    assert one.equals(two)
