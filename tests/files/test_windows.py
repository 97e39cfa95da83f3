"""What Windows does otherwise: played by stand-ins on any system, and for real on Windows."""

import errno
import io
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import pytest

import hybrid
from hybrid.cli import main
from hybrid.grids.sources import contents


def refuse(monkeypatch, method, error, name=""):
    real = getattr(Path, method)

    def refusing(path, *arguments, **keys):
        if name in path.name:
            raise error(path)
        return real(path, *arguments, **keys)

    monkeypatch.setattr(Path, method, refusing)
    monkeypatch.setattr("time.sleep", lambda _: None)


def in_use(path):
    return PermissionError(errno.EACCES, "Permission denied", str(path))


def test_a_folder_is_listed_in_one_order_though_paths_sort_without_case(tmp_path, monkeypatch):
    for name in ("a.csv", "B.csv", "c.csv"):
        (tmp_path / name).touch()
    monkeypatch.setattr(Path, "__lt__", lambda a, b: PureWindowsPath(a) < PureWindowsPath(b))
    assert [path.name for path in contents(tmp_path)] == ["B.csv", "a.csv", "c.csv"]


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_run_whose_table_is_open_in_excel_loses_nothing(overwrite, tmp_path, monkeypatch):
    keys = {"case": "example:2x2", "config": [{"method": "link"}]}
    hybrid.run(keys, tmp_path, jobs=1)
    refuse(monkeypatch, "unlink", in_use, "trials.csv")
    with pytest.raises(hybrid.InputError, match=r"trials\.csv.*open in Excel"):
        hybrid.run(
            keys | {"config": [{"method": ["link", "trade"]}]},
            tmp_path,
            jobs=1,
            overwrite=overwrite,
        )
    assert hybrid.load_run(tmp_path).missing == 0


def test_an_input_that_excel_holds(tmp_path, monkeypatch):
    (tmp_path / "t.xlsx").touch()
    refuse(monkeypatch, "read_bytes", in_use)
    with pytest.raises(hybrid.InputError, match=r"t\.xlsx cannot be read.*open in Excel"):
        hybrid.read_table(tmp_path / "t.xlsx")


@pytest.mark.parametrize("code", [errno.ENOENT, errno.EINVAL])
def test_a_path_beyond_the_limit_is_called_too_long(code, tmp_path, monkeypatch):
    refuse(monkeypatch, "mkdir", lambda path: OSError(code, "", str(path)))
    with pytest.raises(hybrid.InputError, match="the path is too long"):
        hybrid.write_case(hybrid.read_case("example:2x2"), tmp_path / ("a" * 240) / "case")
    with pytest.raises(hybrid.InputError, match="the path is too long"):
        hybrid.run({"case": "example:2x2", "config": [{"method": "link"}]}, tmp_path / ("a" * 240))


def test_a_cp932_console_outlasts_labels_that_it_lacks(tmp_path, monkeypatch):
    table = replace(hybrid.read_truth("example:2x2"), regions=["大阪", "서울"])
    hybrid.write_table(table, tmp_path / "表")
    console = io.TextIOWrapper(io.BytesIO(), "cp932")
    monkeypatch.setattr(sys, "stdout", console)
    with pytest.raises(SystemExit) as stop:
        main(["analyse", str(tmp_path / "表")])
    console.flush()
    printed = console.buffer.getvalue().decode("cp932")
    assert not stop.value.code and "大阪" in printed and "\\uc11c" in printed


def test_a_result_that_excel_saved_again_in_cp932_opens(tmp_path):
    table = replace(
        hybrid.read_truth("example:2x2"), regions=["大阪", "東京"], sectors=["農業", "①"]
    )
    hybrid.write_table(table, tmp_path)
    for file in tmp_path.glob("*.csv"):
        file.write_bytes(file.read_text("utf-8-sig").replace("\n", "\r\n").encode("cp932"))
    found = hybrid.read_interregional(tmp_path)
    assert list(found.labels) == list(table.labels)
    assert (found.intermediate == table.intermediate).all()


@contextmanager
def held_as_by_excel(path):
    """Hold a file for writing, and let others only read it."""
    api = pytest.importorskip("_winapi", reason="only Windows keeps an open file in its place")
    access, share_read = api.GENERIC_READ | api.GENERIC_WRITE, 1
    handle = api.CreateFile(str(path), access, share_read, api.NULL, api.OPEN_EXISTING, 0, api.NULL)
    try:
        yield
    finally:
        api.CloseHandle(handle)


@pytest.mark.parametrize(
    ("writer", "held"), [("write_workbook", "t.xlsx"), ("write_table", "t/trade.csv")]
)
def test_output_that_is_really_open_is_named_and_still_read(writer, held, tmp_path, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda _: None)
    write, out = getattr(hybrid, writer), tmp_path / Path(held).parts[0]
    old = hybrid.read_truth("example:2x2")
    new = replace(old, regions=["大阪", "東京"])
    write(old, out)
    with held_as_by_excel(tmp_path / held):
        with pytest.raises(hybrid.InputError, match="open in Excel") as refusal:
            write(new, out, overwrite=True)
        assert str(refusal.value).startswith(f"{tmp_path / held} cannot be replaced")
        assert hybrid.read_interregional(out).regions == old.regions
    write(new, out, overwrite=True)
    assert hybrid.read_interregional(out).regions == new.regions


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows forbids these in a name")
@pytest.mark.parametrize("name", ["which?", "a|b/result"])
def test_a_name_that_windows_forbids(name, tmp_path):
    with pytest.raises(hybrid.InputError, match="Windows allows none of"):
        hybrid.write_table(hybrid.read_truth("example:2x2"), tmp_path / name)
    assert not [*tmp_path.iterdir()]
