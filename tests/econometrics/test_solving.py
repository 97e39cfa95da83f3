import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import root

from hybrid.econometrics import parse_model, solve_model
from hybrid.econometrics.iteration import ITERATIONS
from hybrid.errors import ConvergenceError, InputError

ORDERINGS = ["steward", "hellerman-rarick", "nepomiastchy-ravelli", "exact"]


def solve_example(example, **options):
    model = parse_model("\n".join(example["equations"]))
    return solve_model(model, pd.DataFrame([example["start"]]), **options)


@pytest.mark.parametrize("method", ITERATIONS)
def test_nonlinear_example(printed, method):
    example = printed["solver_examples"]["nonlinear"]
    solution, expected = solve_example(example, method=method), example[method.replace("-", "_")]
    assert solution.values.iloc[0].to_dict() == pytest.approx(example["exact"], rel=1e-7)
    assert solution.values["Y"].iloc[0] == pytest.approx(expected["value"], rel=1e-10)
    assert solution.iterations.iloc[0] == expected["iterations"]


def test_divergent_example(printed):
    example = printed["solver_examples"]["divergent"]
    with pytest.raises(ConvergenceError, match=r"block of 'p', 'q'.*damping") as stop:
        solve_example(example, method="gauss-seidel")
    assert not stop.value.result.converged
    for options in ({"method": "gauss-seidel", "damping": 0.5}, {"method": "newton"}):
        solved = solve_example(example, **options).values.iloc[0].to_dict()
        assert solved == pytest.approx(example["exact"], rel=1e-7)


@given(st.integers(0, 10**6), st.sampled_from(ORDERINGS))
def test_random_models_agree_with_a_generic_solver(seed, ordering):
    rng = np.random.default_rng(seed)
    a, b = rng.integers(12, size=(2, 12))
    c = rng.uniform(1, 9, 12)
    text = "\n".join(f"x{i} = {c[i]} + 0.4*x{a[i]} + sqrt(x{b[i]})" for i in range(12))
    expected = root(lambda x: c + 0.4 * x[a] + np.sqrt(x[b]) - x, np.full(12, 15.0), tol=1e-12).x
    start = pd.DataFrame({f"x{i}": [10.0] for i in range(12)})
    for method in ITERATIONS:
        solution = solve_model(parse_model(text), start, method=method, ordering=ordering)
        np.testing.assert_allclose(solution.values.iloc[0], expected, rtol=1e-7)


def test_dynamic_static_and_single_periods():
    model = parse_model("k = k(-1) + i")
    data = pd.DataFrame({"k": [0, 10, 20, np.nan], "i": 1.0}, index=range(2000, 2004))
    before = data.copy()
    assert solve_model(model, data).values["k"].to_dict() == {2001: 1, 2002: 2, 2003: 3}
    assert solve_model(model, data, dynamic=False).values["k"].tolist() == [1, 11, 21]
    assert solve_model(model, data, start="2002", end=2002).values["k"].to_dict() == {2002: 11}
    pd.testing.assert_frame_equal(data, before)


def test_the_periods_serve_as_a_trend():
    data = pd.DataFrame({"g": 1.0}, index=pd.Index(["2001", "2002"], name="year"))
    assert solve_model(parse_model("y = year - 2000 + g"), data).values["y"].tolist() == [2, 3]


@pytest.mark.parametrize("method", ITERATIONS)
def test_values_in_yen_need_no_starting_point(method):
    solution = solve_model(parse_model("y = c + 1.234e14\nc = 0.6*y"), method=method)
    assert solution.values["y"].iloc[0] == pytest.approx(1.234e14 / 0.4, rel=1e-7)


def test_newton_steps_back_into_the_domain():
    solution = solve_model(parse_model("x = x - log(x) - 3"))
    assert solution.values["x"].iloc[0] == pytest.approx(np.exp(-3))


def test_a_chain_of_ten_thousand():
    lines = [f"x{i} = x{i + 1} + 1" for i in range(9_999)]
    values = solve_model(parse_model("\n".join([*lines, "x9999 = 0.5*x0"]))).values
    assert values["x0"].iloc[0] == pytest.approx(19_998)


@pytest.mark.parametrize("method", ITERATIONS)
@pytest.mark.parametrize(
    "text", ["x = y + 1\ny = x", "x = y^2 + 1\ny = x", "x = log(y - 9)\ny = x"]
)
def test_no_solution_is_never_a_success(method, text):
    with pytest.raises(ConvergenceError, match="block of 'x', 'y'"):
        solve_model(parse_model(text), method=method)


def test_tiny_steps_are_not_convergence():
    with pytest.raises(ConvergenceError, match="still miss"):
        solve_model(parse_model("x = 0.5*x + 4"), method="gauss-seidel", damping=1e-12)


@pytest.mark.parametrize("right", ["9^9^9^9", "1/0", "(-8)^0.5", "max(1, log(-1))", "log(-1)^0"])
def test_values_that_are_not_finite(right):
    with pytest.raises(ConvergenceError, match=r"'y' \(model, line 2\) has no finite value"):
        solve_model(parse_model(f"a = 1\ny = {right}"))


def test_a_failure_keeps_the_periods_before_it():
    with pytest.raises(ConvergenceError, match="In period 2") as stop:
        solve_model(parse_model("y = sqrt(g)"), pd.DataFrame({"g": [4, 9, -1]}))
    assert stop.value.result.values["y"].tolist() == [2, 3]


@pytest.mark.parametrize(
    ("text", "periods", "options", "message"),
    [
        ("y = 1\nz = gvt", [1, 2, 3], {}, "line 2: unknown name 'gvt'.*Did you mean 'govt'"),
        ("y = gap", [1, 2, 3], {}, "period 2 needs 'gap' in 2"),
        ("y = y(-1)", [1, 2, 3], {}, "needs 'y' in 2"),
        ("y = govt(-1)", [1, 2, 3], {"start": 1}, "before the first row"),
        ("y = a\ncoefficients: a", [1, 2, 3], {}, "'a' has no value"),
        ("y = govt", [2003, 2002, 2001], {}, "oldest period first"),
        ("y = govt", [2001, 2002, 2004], {}, "jump from '2002' to '2004'"),
        ("y = govt", [2001, 2002, "Total"], {}, "'Total', is not a period"),
        ("y = govt", [1, 1, 2], {}, "twice"),
        ("y = govt", [1, 2, 3], {"end": 7}, "unknown period '7'"),
        ("y = govt", [1, 2, 3], {"start": 3, "end": 2}, "after the end"),
        ("y = govt", [1, 2, 3], {"damping": 0}, "damping"),
        ("y = govt", [1, 2, 3], {"method": "neuton"}, "Did you mean 'newton'"),
    ],
)
def test_wrong_input(text, periods, options, message):
    data = pd.DataFrame({"govt": 1.0, "gap": [1, np.nan, 1], "remark": "text"}, index=periods)
    with pytest.raises(InputError, match=message):
        solve_model(parse_model(text), data, **options)
