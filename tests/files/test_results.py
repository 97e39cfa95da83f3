"""Results to and from folders, Excel and pymrio."""

import json
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pymrio
import pytest

import hybrid
from hybrid import Estimate, InputError, read_interregional, read_result, write_result

ARRAYS = ("intermediate", "final_demand", "exports", "imports", "value_added", "output")
PLAIN, AWKWARD = ("farm", "工場", "shop, inn"), ("01", "NA", "=1+1")


def make_estimate(sectors=PLAIN):
    """An estimate whose rows miss their output, as a stalled search leaves them."""
    true = hybrid.read_truth("example:2x3")
    misses = np.linspace(-1, 2, 6) / 3
    table = replace(true, regions=("b", "a"), sectors=sectors, exports=true.exports + misses)
    detail = pd.DataFrame({"sector": list(AWKWARD), "gap": [0.1, np.nan, np.inf], "n": [1, 2, 3]})
    return Estimate(
        table=table,
        row_residual=misses,
        column_residual=np.zeros(6),
        method="ras+ga",
        settings={"ga": {"crossover": "blx"}},
        seed=2**63 - 1,
        floor=0.1,
        drift=1 / 3,
        converged=False,
        seconds=1.5,
        evaluations=7,
        scores={"trade_error": 0.25},
        notes=("注意",),
        details={"discrepancy": detail, "none": detail[:0]},
    )


def assert_same(actual, expected):
    assert (actual.regions, actual.sectors) == (expected.regions, expected.sectors)
    for name in ARRAYS:
        np.testing.assert_array_equal(getattr(actual, name), getattr(expected, name), name)


@pytest.mark.parametrize("sectors", [PLAIN, AWKWARD])
def test_round_trip(sectors, tmp_path):
    estimate = make_estimate(sectors)
    write_result(estimate, tmp_path)
    read = read_result(tmp_path)
    assert_same(read.table, estimate.table)
    assert read.summary() == estimate.summary()
    for name, frame in estimate.details.items():
        pd.testing.assert_frame_equal(read.details[name], frame)


def test_plain_pandas_reads_a_result(tmp_path):
    estimate = make_estimate()
    write_result(estimate, tmp_path)
    flows = pd.read_csv(tmp_path / "intermediate.csv", header=[0, 1], index_col=[0, 1])
    assert list(flows.index) == list(flows.columns) == list(estimate.table.labels)
    np.testing.assert_allclose(flows, estimate.table.intermediate, rtol=1e-12)
    assert list(pd.read_csv(tmp_path / "final_demand.csv")) == ["region", "sector", "b", "a"]
    assert json.loads((tmp_path / "summary.json").read_bytes()) == {
        "format": 3,
        **estimate.summary(),
    }


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("summary.json", '"format": 3', '"format": 4', "format 4.*Upgrade"),
        ("summary.json", '"drift"', '"drifted"', "lacks the key 'drift'"),
        ("intermediate.csv", "\na,farm", "\nb,farm", "duplicate label 'b / farm'"),
        ("accounts.csv", "\na,farm", "\na,farms", "Did you mean 'farm'"),
        ("discrepancy.csv", "0.1", "x", "does not match"),
    ],
)
def test_a_damaged_result_is_explained(name, old, new, message, tmp_path):
    write_result(make_estimate(), tmp_path)
    (tmp_path / name).write_bytes(
        (tmp_path / name).read_bytes().replace(old.encode(), new.encode())
    )
    with pytest.raises(InputError, match=message):
        read_result(tmp_path)


def test_without_accounts_output_is_the_row_sum(tmp_path):
    write_result(make_estimate(), tmp_path / "a")
    (tmp_path / "a" / "accounts.csv").unlink()
    table = read_interregional(tmp_path / "a")
    np.testing.assert_allclose(table.output, table.intermediate.sum(1) + table.final_demand.sum(1))


def test_workbook(cli, tmp_path):
    estimate = make_estimate(AWKWARD)
    table = estimate.table
    write_result(estimate, tmp_path / "result")
    done = cli("export", tmp_path / "result", "--out", tmp_path / "a.xlsx")
    assert (done.code, "miss their totals" in done.out) == (0, True)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames[:6] == [
        "table",
        "coefficients",
        "multipliers",
        "trade",
        "residuals",
        "summary",
    ]
    assert all(sheet.freeze_panes for sheet in book)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet.rows for cell in row)
    cells = list(book["table"].values)
    assert cells[1][2:5] == tuple(row[1] for row in cells[3:6]) == AWKWARD
    values = np.array([row[2:] for row in cells[3:]], dtype=float)
    np.testing.assert_allclose(values[:6, :6], table.intermediate)
    np.testing.assert_allclose(values[:6, [6, 9, 10, 11, 12]].sum(axis=1), table.output)
    np.testing.assert_allclose(values[6:9, :6].sum(axis=0), values[9, :6])
    inverse = np.linalg.inv(np.eye(6) - table.intermediate / table.output)
    multipliers = [row[2] for row in list(book["multipliers"].values)[1:]]
    np.testing.assert_allclose(multipliers, inverse.sum(axis=0))
    assert dict(book["summary"].values)["seed"] == str(estimate.seed)


@pytest.mark.parametrize(("sectors", "stored"), [(PLAIN, "Z.txt"), (AWKWARD, "Z.parquet")])
def test_real_pymrio_reproduces_our_output_and_inverse(sectors, stored, cli, tmp_path):
    table = make_estimate(sectors).table
    write_result(make_estimate(sectors), tmp_path / "result")
    assert (
        cli("export", tmp_path / "result", "--format", "pymrio", "--out", tmp_path / "p").code == 0
    )
    assert (tmp_path / "p" / stored).is_file()
    system = pymrio.load_all(tmp_path / "p")
    system.calc_all()
    assert list(system.Z.index) == list(system.Z.columns) == list(table.labels)
    np.testing.assert_allclose(system.L, hybrid.leontief_inverse(table, domestic=True), rtol=1e-12)
    np.testing.assert_allclose(system.L @ system.Y.sum(axis=1), table.output, rtol=1e-12)
    np.testing.assert_allclose(system.factor_inputs.F, [table.value_added], rtol=1e-14)
    back = read_interregional(tmp_path / "p")
    assert list(back.labels) == list(table.labels)
    for name in ("intermediate", "final_demand", "exports", "imports", "value_added", "output"):
        np.testing.assert_allclose(getattr(back, name), getattr(table, name), rtol=1e-12)
    np.testing.assert_allclose(hybrid.from_pymrio(system).imports, table.imports)


@pytest.fixture(scope="module")
def world():
    system = pymrio.load_test()
    system.calc_system()
    return system


@pytest.mark.parametrize("way", ["object", "coefficients", "txt", "parquet"])
def test_pymrios_own_table_comes_in(way, world, tmp_path):
    if way in ("txt", "parquet"):
        world.save(tmp_path, table_format=way)
        table = read_interregional(tmp_path)
    else:
        table = hybrid.from_pymrio(
            world if way == "object" else pymrio.IOSystem(A=world.A, Y=world.Y)
        )
    assert list(table.labels) == list(world.Z.index)
    np.testing.assert_allclose(table.intermediate, world.Z, rtol=1e-9)
    np.testing.assert_allclose(table.output, world.x["indout"], rtol=1e-9)
    np.testing.assert_allclose(table.exports, world.Y.xs("Export", axis=1, level=1).sum(axis=1))
    np.testing.assert_allclose(table.final_demand.sum(axis=1) + table.exports, world.Y.sum(axis=1))


def test_pickles_are_refused(world, tmp_path):
    world.save(tmp_path, table_format="pkl")
    with pytest.raises(InputError, match="is a pickle"):
        read_interregional(tmp_path)


def test_other_objects_are_refused(tmp_path):
    with pytest.raises(InputError, match="needs the tables"):
        hybrid.from_pymrio(pymrio.IOSystem())
    with pytest.raises(InputError, match="read_result"):
        hybrid.write_workbook("result", tmp_path / "a.xlsx")
