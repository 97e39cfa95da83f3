"""Workbooks, as other programs read them, and read back."""

import errno
import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hybrid
from hybrid import InputError
from hybrid.files.output import write_sheets
from hybrid.files.workbook import read_workbook
from hybrid.grids import limits, sheet_writing
from hybrid.tables.table import PARTS


@pytest.mark.parametrize("engine", ["openpyxl", "calamine"])
@pytest.mark.parametrize("width", [3, 60])
def test_every_number_stands_in_its_own_cell(tmp_path, engine, width):
    rng = np.random.default_rng(width)
    values = rng.normal(size=(20, width)) * 10.0 ** rng.integers(-30, 17, (20, width))
    values[rng.uniform(size=values.shape) < 0.2] = np.nan
    values[0, 0], values[1, 0], values[2, -1], values[3] = np.nan, 0, np.nan, 0
    frame = pd.DataFrame(values, [f"<r>{n}&</r>" for n in range(20)], range(1 - width, 1))
    write_sheets({"a": frame, "b": frame[:0]}, tmp_path / "a.xlsx")
    read = pd.read_excel(tmp_path / "a.xlsx", None, index_col=0, engine=engine)
    assert list(read["a"].index) == list(frame.index)
    assert list(read["a"].columns) == list(read["b"].columns) == list(frame.columns)
    assert_allclose(read["a"].to_numpy(float), values, rtol=1e-15)


@pytest.mark.parametrize("size", ["3x2", "6x8"])
def test_a_workbook_holds_the_inverses_and_reads_back_whole(tmp_path, size):
    table = hybrid.read_truth(f"example:{size}")
    table = replace(
        table,
        regions=("total", "=大阪", *table.regions[2:]),
        sectors=("01", "output", *table.sectors[2:]),
        unit="百万円",
        extensions={"CO2 [t]": table.output / 7},
        estimated=["=大阪"],
        assumptions=["One thing.", "Another."],
    )
    hybrid.write_workbook(table, tmp_path / "a.xlsx")
    read = read_workbook(tmp_path / "a.xlsx")
    for name in ("regions", "sectors", "unit", "estimated", "assumptions"):
        assert getattr(read, name) == getattr(table, name)
    for name in ("intermediate", "final_demand", "exports", "imports", "value_added", "output"):
        assert_allclose(getattr(read, name), getattr(table, name), rtol=1e-15)
    for name in PARTS:
        assert getattr(read, name).keys() == getattr(table, name).keys() != set()
        for key, values in getattr(table, name).items():
            assert_allclose(getattr(read, name)[key], values, rtol=1e-15)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    inverse, leaky = (
        np.array([row[2:] for row in [*book[name].values][3:]])
        for name in ("inverse", "domestic_inverse")
    )
    system = np.eye(len(inverse)) - table.intermediate / table.output
    assert_allclose(inverse @ system, np.eye(len(inverse)), atol=1e-12)
    assert_allclose(leaky, hybrid.leontief_inverse(table, domestic=True))
    assert book["inverse"]["E5"].number_format == "0.000000"


def test_a_workbook_that_is_not_whole_is_refused(tmp_path):
    hybrid.write_workbook(hybrid.read_truth("example:3x2"), path := tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(path)
    book["table"].delete_cols(14)
    book.save(path)
    with pytest.raises(InputError, match="lacks 'foreign trade / exports'"):
        read_workbook(path)
    book["about"].cell(book["about"].max_row, 2, 99)
    book.save(path)
    with pytest.raises(InputError, match="later version"):
        read_workbook(path)
    del book["about"]
    book.save(path)
    assert read_workbook(path) is None


def test_lines_beyond_a_sheet_go_on_in_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(sheet_writing, "_MOST_ROWS", 16)
    table = hybrid.read_truth("example:4x2")
    hybrid.write_workbook(table, tmp_path / "a.xlsx")
    parts = pd.read_excel(tmp_path / "a.xlsx", ["trade", "trade 2", "trade 3"], engine="calamine")
    assert_array_equal([len(part) for part in parts.values()], [15, 15, 2])
    assert_allclose(pd.concat(parts)["value"], table.flows.ravel())


def test_what_will_not_fit_is_refused_before_any_work(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sheet_writing, "_add_sheet", None)
    wide = pd.DataFrame(np.ones((1, 16_384)))
    with pytest.raises(InputError, match="16,385 columns"):
        write_sheets({"first": wide.iloc[:, :2], "wide": wide}, tmp_path / "a.xlsx")
    monkeypatch.setattr(limits, "SHEET_CELLS", limits.Limit(35, "cells"))
    monkeypatch.setattr(hybrid, "estimate", None)
    assert "too large" in cli("estimate", "example:3x2", "--out", tmp_path / "a.xlsx").err
    assert not any(tmp_path.iterdir())


def test_a_full_disk_gets_one_message(cli, tmp_path, monkeypatch):
    class Full(io.BytesIO):
        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left on device")

    real = Path.open
    monkeypatch.setattr(
        Path, "open", lambda p, *a, **k: Full() if p.suffix == ".xlsx" else real(p, *a, **k)
    )
    ran = cli("estimate", "example:3x2", "--out", tmp_path / "a.xlsx")
    assert (ran.code, ran.err.count("\n")) == (1, 1)
    assert not any(tmp_path.iterdir())


def test_a_long_export_reports_its_progress(tmp_path, monkeypatch):
    monkeypatch.setattr(sheet_writing, "_QUIET_CELLS", 100)
    calls = []
    table = hybrid.read_truth("example:6x8")
    hybrid.write_workbook(table, tmp_path / "a.xlsx", progress=lambda *call: calls.append(call))
    assert calls == sorted(calls)
    assert calls[0][0] < calls[-1][0] == calls[-1][1]
