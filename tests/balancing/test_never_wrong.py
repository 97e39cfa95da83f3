"""Awkward input gets the right table, or an error that names the labels and the remedy."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sparse
from numpy.testing import assert_allclose, assert_array_equal

import hybrid
from hybrid import ConvergenceError, InfeasibleError, InputError
from hybrid.balancing.feasibility import max_flow, network
from hybrid.balancing.inputs import Group
from hybrid.balancing.methods import BALANCING_METHODS

FULL = [[10, 20], [30, 40]]
LABELS = (["farm", "mill"], ["home", "shop"])
keeping_zeros = pytest.mark.parametrize(
    "method", [n for n, m in BALANCING_METHODS.items() if m.keeps_zeros]
)


def test_unequal_sums_are_refused_or_rescaled(solve):
    with pytest.raises(InfeasibleError, match=r"sum to 100 and .* to 101.*--rescale"):
        solve(FULL, [40, 60], [50, 51])
    result, table = solve(FULL, [40, 60], [50, 51], rescale="columns")
    assert_allclose(table.sum(axis=1), [40, 60])
    assert_allclose(table.sum(axis=0), np.array([50, 51]) / 1.01)
    assert "rescaled" in result.notes[1]
    assert_allclose(solve(FULL, [40, 60], [50, 51], rescale="rows")[1].sum(axis=0), [50, 51])
    assert 100.4 < solve(FULL, [40, 60], [50, 51], rescale="both")[1].sum() < 100.6


def test_a_rounding_gap_is_absorbed_and_reported(solve):
    result, table = solve(FULL, [40, 60], [50, 50.0005])
    assert_allclose(table.sum(axis=1), [40, 60], rtol=1e-5)
    assert "100.0005" in result.notes[0] and "rounding gap" in result.notes[1]
    assert result.totals["moved"].abs().sum() == pytest.approx(0.0005)
    with pytest.raises(InfeasibleError):
        solve(FULL, [40, 60], [50, 50.0005], rounding_gap=1e-6)
    assert solve(FULL, [40, 60], [50, 51], rounding_gap=0.02)[0].converged


def test_an_empty_line(solve):
    result, table = solve([[1, 3], [0, 0]], [8, 0], [3, 5])
    assert_allclose(table, [[3, 5], [0, 0]])
    assert not result.notes
    with pytest.raises(InfeasibleError, match="row 'mill' must add up to 5"):
        solve([[1, 3], [0, 0]], [3, 5], [3, 5], labels=LABELS)
    with pytest.raises(InfeasibleError, match="column 'shop' must add up to 5"):
        solve([[1, 0], [3, 0]], [3, 5], [8, 5], labels=LABELS)
    assert_allclose(solve([[1, 3], [0, 0]], [3, 5], [3, 5], known={(1, 1): 5})[1], [[3, 0], [0, 5]])
    assert not solve([[0, 0], [0, 0]], [0, 0], [0, 0])[1].any()


@keeping_zeros
def test_a_minimum_cut_is_named(solve):
    with pytest.raises(InfeasibleError) as refusal:
        solve([[1, 0], [0, 1]], [1, 2], [2, 1], labels=LABELS)
    assert "row 'mill' must add up to 2" in str(refusal.value)
    assert "column 'shop' must add up to 1: 1 too little" in str(refusal.value)
    sent = pickle.loads(pickle.dumps(refusal.value))
    assert (sent.rows, sent.columns, sent.amount) == (("mill",), ("shop",), 1)


@pytest.mark.parametrize("size", [6, 60])
def test_a_cut_inside_a_connected_table(container, size):
    start = np.ones((size, size))
    start[:2, 3:] = 0
    rows, columns = np.full(size, 10.0), np.full(size, 10.0)
    rows[0] += 17
    columns[-1] += 17
    with pytest.raises(InfeasibleError) as refusal:
        hybrid.balance(container(start), rows, columns)
    error = refusal.value
    assert (error.rows, error.columns, error.amount) == ((0, 1), (0, 1, 2), 7)


def test_a_small_conflict_is_not_lost_beside_a_large_block():
    with pytest.raises(InfeasibleError, match="1e-09 too little"):
        hybrid.balance(np.eye(3), [1e15, 1e-9, 2e-9], [1e15, 2e-9, 1e-9])


@keeping_zeros
def test_a_cell_forced_to_zero_is_named(solve):
    result, table = solve([[1, 1], [0, 1]], [1, 1], [1, 1], labels=LABELS)
    assert_allclose(table, np.eye(2), rtol=1e-12, atol=0)
    if BALANCING_METHODS[result.method].keeps_signs:
        assert result.forced_zeros == (("farm", "shop"),)
    assert "(row 'farm', column 'shop')" in result.notes[0]


@pytest.mark.parametrize("size", [5, 40])
def test_a_triangle_is_forced_onto_its_diagonal(container, size):
    totals = np.random.default_rng(0).lognormal(0, 3, size)
    result = hybrid.balance(container(np.triu(np.ones((size, size)))), totals, totals)
    assert_allclose(result.table @ np.eye(size), np.diag(totals), rtol=1e-9, atol=0)
    assert len(result.forced_zeros) == size * (size - 1) / 2


@pytest.mark.parametrize("room", [1e-3, 1e-6, 1e-8])
def test_a_cell_with_little_room_is_not_forced(room):
    result = hybrid.balance([[1, 1], [0, 1]], [1 + room, 1], [1, 1 + room], tolerance=1e-13)
    assert result.table[0, 1] == pytest.approx(room, rel=1e-4) and not result.forced_zeros


def test_rounding_is_absorbed_at_a_boundary_and_in_each_block():
    assert hybrid.balance([[1, 1], [0, 1]], [1, 1.000001], [1.000001, 1]).forced_zeros == ((0, 1),)
    result = hybrid.balance(np.eye(2), [100, 200.0001], [100.0001, 200])
    assert_allclose(result.table, np.diag([100.00005, 200.00005]), rtol=1e-10)
    assert "rounding gap" in result.notes[0]


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_value_that_is_not_finite_is_named(solve, bad):
    with pytest.raises(InputError, match=f"{bad} at row 'mill', column 'home'"):
        solve([[1, 2], [bad, 4]], [3, 7], [4, 6], labels=LABELS)
    with pytest.raises(InputError, match=f"{bad} at column 'shop'"):
        solve(FULL, [3, 7], [4, bad], labels=LABELS)


@pytest.mark.parametrize("method", ["ras", "average-growth"])
def test_a_negative_cell_points_to_gras(solve):
    with pytest.raises(InputError, match=r"row 'farm', column 'shop'.*GRAS"):
        solve([[5, -1], [3, 4]], [4, 7], [8, 3], labels=LABELS)
    assert solve([[5, -1], [3, 4]], [4, 7], [8, 3], known={(0, 1): -2})[1][0, 1] == -2
    with pytest.raises(InfeasibleError, match="row '0' must add up to -1"):
        solve(FULL, [-1, 7], [3, 3])


def test_order_type_and_write_protection_change_nothing(method):
    options = {"method": method}
    if method == "lagrange":
        options["gross_output"] = [200, 300]
    clean = hybrid.balance(np.array(FULL, float), [35.0, 75.0], [50.0, 60.0], **options).table
    rows, columns = pd.Series({"mill": 75, "farm": 35}), {"shop": 60, "home": 50}
    for dtype in ("int8", "Int64", "float32", object):
        frame = pd.DataFrame(FULL, *LABELS).astype(dtype)
        result = hybrid.balance(frame, rows, columns, **options)
        assert_allclose(result.table.loc[LABELS], clean, rtol=1e-12)
        assert frame.to_numpy().tolist() == FULL
    arrays = [np.array(values, float) for values in (FULL, [35, 75], [50, 60])]
    for array in arrays:
        array.flags.writeable = False
    assert_array_equal(hybrid.balance(*arrays, **options).table, clean)
    assert hybrid.balance(*arrays, known={(0, 0): 1}, **options).table[0, 0] == 1


@pytest.mark.parametrize(
    "kind", ["csr_matrix", "csc_array", "coo_array", "lil_matrix", "dok_array"]
)
def test_a_sparse_matrix_keeps_its_kind_and_its_data(kind):
    untidy = sparse.coo_array(([4, 6, 20, 30, 0], ([0, 0, 0, 1, 1], [0, 0, 1, 0, 1])))
    given = getattr(sparse, kind)(untidy)
    stored = given.nnz
    table = hybrid.balance(given, [5, 3], [4, 4]).table
    assert type(table) is type(given)
    assert_allclose(table.toarray(), [[1, 4], [3, 0]], rtol=1e-8)
    assert given.nnz == stored and given.toarray().tolist() == [[10, 20], [30, 0]]


@keeping_zeros
def test_unconnected_blocks_are_solved_as_if_alone(solve):
    units = np.array([1e-9, 1, 1e15])
    _, alone = solve(FULL, [35, 75], [50, 60])
    start = np.kron(np.diag(units[::-1]), FULL)
    _, together = solve(start, np.kron(units, [35, 75]), np.kron(units, [50, 60]))
    assert_allclose(together, np.kron(np.diag(units), alone), rtol=1e-7)


def test_small_steps_are_not_convergence():
    """The tiny cell must grow a long way, and for hundreds of steps nothing seems to move."""
    problem = [[1, 1e-200], [0, 1]], [1.01, 1], [1, 1.01]
    with pytest.raises(ConvergenceError, match=r"not converged.*--max-iterations") as stopped:
        hybrid.balance(*problem, method="average-growth", max_iterations=500)
    assert not stopped.value.result.converged and stopped.value.result.error > 1e-3
    assert_allclose(hybrid.balance(*problem).table, [[1, 0.01], [0, 1]], rtol=1e-6)


def test_too_few_sweeps_are_an_error():
    with pytest.raises(ConvergenceError, match="column 'home'") as stopped:
        hybrid.balance([[9, 1], [1, 9]], [5, 5], [1, 9], max_iterations=2, labels=LABELS)
    result = stopped.value.result
    assert_allclose(result.column_residual, result.table.sum(axis=0) - [1, 9])


def test_known_cells_beyond_a_total_are_named(method):
    options = {"gross_output": [1, 1]} if method == "lagrange" else {}
    with pytest.raises(InfeasibleError, match="row '0' must add up to -5 beyond the known cells"):
        hybrid.balance(
            FULL,
            [30, 70],
            [40, 60],
            method=method,
            known=[[35, np.nan], [np.nan, np.nan]],
            non_negative=method != "gras",
            **options,
        )


def test_a_group_that_contradicts_a_row_is_named(solve):
    sales = Group([("farm", "home"), ("farm", "shop")], 34, name="farm sales")
    with pytest.raises(InfeasibleError) as refusal:
        solve(FULL, [30, 70], [40, 60], groups=[sales], labels=LABELS)
    error = refusal.value
    assert (error.rows, error.columns, error.groups) == (("farm",), (), ("farm sales",))
    assert "4 too little" in str(error)


def test_less_reliable_totals_move_further(solve):
    result, table = solve(FULL, [40, 60], [50, 64], row_errors=[1, 2], column_errors={1: 3})
    assert_allclose(result.totals["moved"], [1, 4, 0, -9])
    assert_allclose(table.sum(axis=0), [50, 55])
    assert "3 standard errors (column '1', by -9)" in result.notes[1]
    assert not solve(FULL, [40, 60], [50, 50], row_errors=5)[0].totals["moved"].any()


def test_an_easy_table_is_never_searched(monkeypatch):
    monkeypatch.setattr(network, "push", None)
    rng = np.random.default_rng(0)
    start = rng.lognormal(0, 2, (40, 40)) * (1 - np.eye(40))
    truth = start * rng.lognormal(0, 0.5, (40, 40)) * (np.arange(40) > 0)
    result = hybrid.balance(start, truth.sum(axis=1), truth.sum(axis=0))
    assert result.forced_zeros == tuple((row, 0) for row in range(1, 40))


def test_the_flow_is_as_large_as_scipys():
    from scipy.sparse.csgraph import maximum_flow

    rng = np.random.default_rng(3)
    for arcs in (40, 400):
        tails, heads = np.nonzero((rng.random((60, 60)) < arcs / 3600) & ~np.eye(60, dtype=bool))
        excess = rng.integers(-50, 50, 60)
        limits = np.zeros((62, 62), np.int32)
        limits[tails, heads], limits[60, :60], limits[:60, 61] = (
            10**6,
            excess.clip(0),
            -excess.clip(max=0),
        )
        left = excess.astype(float)
        max_flow.push(tails.copy(), heads.copy(), np.zeros(len(tails)), left)
        moved = excess.clip(0).sum() - left.clip(0).sum()
        assert moved == maximum_flow(sparse.csr_array(limits), 60, 61).flow_value


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": "rass"}, "Did you mean 'ras'"),
        ({"method": "lagrange"}, "give gross_output"),
        ({"gross_output": [1, 1]}, "Only method 'lagrange'"),
        ({"method": "gras", "non_negative": True}, "does not go with it"),
        ({"tolerance": 0}, "tolerance"),
        ({"max_iterations": 0}, "max_iterations"),
        ({"rescale": "row"}, "Did you mean 'rows'"),
        ({"rows": {"farm": 30, "mil": 70}}, "Did you mean 'mill'"),
        ({"rows": {"farm": 30}}, "nothing is given for the row 'mill'"),
        ({"rows": [1e200, 1], "method": "a"}, "change the unit"),
        ({"rows": [30, 30, 40]}, "each of the 2 rows"),
        ({"row_errors": {"mill": -1}}, "-1 at row 'mill'"),
        ({"known": {("farm", "shp"): 1}}, "Did you mean 'shop'"),
        ({"known": {"farm": 1}}, "not a .row, column. pair"),
        ({"known": {("farm", "shop"): np.nan}}, "row 'farm', column 'shop' is nan"),
        ({"known": np.zeros((3, 3))}, "has shape .3, 3."),
        ({"groups": [Group([], 1)]}, "Group '1' has no cells"),
        ({"groups": [Group([("farm", "shop")] * 2, 1)]}, "listed twice"),
        ({"groups": [Group([("farm", "shop")], np.nan)]}, "give finite numbers"),
        ({"groups": [5]}, "must be a Group"),
        ({"matrix": [1, 2]}, "two axes"),
        ({"matrix": [[1, 2], [3]]}, "numbers only"),
        ({"matrix": np.array(FULL) * 1j}, "real numbers only"),
        ({"matrix": np.ma.masked_equal(FULL, 20)}, "nan at row '0', column '1'"),
        ({"matrix": pd.DataFrame([[1, "x"], [3, 4]], *LABELS)}, "'x' at row 'farm', column 'shop'"),
        ({"matrix": pd.DataFrame(FULL, ["a", "a"])}, "row 'a' is listed twice"),
        ({"matrix": [[1, -1], [3, 4]], "method": "b"}, "row '0' add up to zero"),
        ({"matrix": FULL, "labels": ("abc", "de")}, "labels call for .3, 2."),
        (
            {"matrix": FULL, "rows": {"a": 30, "b": 70}, "columns": {"b": 60, "a": 40}},
            "different orders",
        ),
    ],
)
def test_a_bad_argument_is_explained(change, message):
    arguments = {"matrix": pd.DataFrame(FULL, *LABELS), "rows": [30, 70], "columns": [40, 60]}
    with pytest.raises(InputError, match=message):
        hybrid.balance(**arguments | change)


def test_a_large_sparse_table_is_not_filled():
    with pytest.raises(InputError, match="keeps zeros"):
        hybrid.balance(sparse.eye_array(6000), np.ones(6000), np.ones(6000), method="a2")
