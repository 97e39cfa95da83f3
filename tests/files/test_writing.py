import errno
import json
import re
import shutil
import sys
from pathlib import Path
from subprocess import PIPE, STDOUT, Popen

import numpy as np
import pandas as pd
import pytest

import hybrid
from hybrid import InputError
from hybrid.grids.writing import (
    INVENTORY,
    atomic_file,
    atomic_folder,
    refuse_inputs,
    write_csv,
    write_json,
    write_text,
)
from hybrid.inputs.balancing import read_matrix

LABELS = [
    "=1+1",
    "<b>",
    "@x",
    "-a",
    "'=1",
    "-5",
    "01",
    "NA",
    "a,b;c",
    'say "x"',
    "東\n京",
    "<r>x</r>",
]


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != INVENTORY)
    return {path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8") for path in files}


def fill(folder, files, **keys):
    with atomic_folder(folder, **keys) as scratch:
        for name, text in files.items():
            write_text(text, scratch / name)


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.csv.gz"])
def test_labels_and_floats_read_back_unchanged(name, tmp_path):
    rng, size = np.random.default_rng(0), (len(LABELS),) * 2
    frame = pd.DataFrame(
        rng.normal(size=size) * 10.0 ** rng.integers(-300, 300, size), LABELS, LABELS
    )
    write_csv(frame, tmp_path / name)
    pd.testing.assert_frame_equal(read_matrix(tmp_path / name), frame, check_exact=True)


def test_labels_stay_text_in_a_workbook(tmp_path):
    import openpyxl

    write_csv(pd.DataFrame(1.5, LABELS, LABELS), tmp_path / "a.xlsx")
    assert list(read_matrix(tmp_path / "a.xlsx").index) == LABELS
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert {cell.data_type for cell in sheet["A"][1:]} == {"s"}


def test_csv_for_excel_and_pandas(tmp_path):
    frame = pd.DataFrame(
        {"地域": ["=1+1", "東京"], "n": [1, 2], "x": [np.nan, -0.5], "ok": [True, False]}
    )
    write_csv(frame, tmp_path / "a.csv", index=False)
    expected = "\ufeff地域,n,x,ok\n'=1+1,1,,True\n東京,2,-0.5,False\n"
    assert (tmp_path / "a.csv").read_bytes() == expected.encode()


def test_json_is_strict(tmp_path):
    write_json({"a": np.float64("nan"), "b": np.arange(2), "c": np.True_}, tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_bytes()) == {"a": None, "b": [0, 1], "c": True}


def test_a_failed_write_leaves_what_was_there(tmp_path):
    fill(tmp_path / "out", {"a": "old"})
    for writer, path in ((atomic_file, "out/a"), (atomic_folder, "out"), (atomic_folder, "new")):
        with pytest.raises(KeyboardInterrupt), writer(tmp_path / path, overwrite=True) as scratch:
            (scratch / "a" if scratch.is_dir() else scratch).write_bytes(b"new")
            raise KeyboardInterrupt
    assert contents(tmp_path) == {"out/a": "old"}


def test_nothing_is_replaced_unasked(tmp_path):
    fill(tmp_path, {"a": "old"})
    with pytest.raises(InputError, match="--overwrite"):
        fill(tmp_path, {"b": "new"})
    with pytest.raises(InputError, match="--overwrite"):
        write_text("new", tmp_path / "a")
    assert contents(tmp_path) == {"a": "old"}


def test_overwriting_replaces_our_files_and_keeps_the_users(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fill(".", {"a": "old", "stale/b": "old", "kept/c": "old"})
    write_text("mine", "kept/notes")
    fill(".", {"a": "new"}, overwrite=True)
    assert contents(tmp_path) == {"a": "new", "kept/notes": "mine"}
    assert not Path("stale").exists()
    with pytest.raises(InputError, match="'kept/notes', which ras-hybrid did not write"):
        fill(".", {"a": "newer", "kept/notes": "ours"}, overwrite=True)
    assert contents(tmp_path) == {"a": "new", "kept/notes": "mine"}


def test_an_edited_inventory_cannot_reach_outside(tmp_path):
    write_text("mine", tmp_path / "precious")
    write_json(
        {"format": 1, "files": ["../precious", str(tmp_path / "precious")]},
        tmp_path / "out" / INVENTORY,
    )
    fill(tmp_path / "out", {"a": "new"}, overwrite=True)
    assert contents(tmp_path) == {"precious": "mine", "out/a": "new"}


@pytest.fixture
def block(monkeypatch):
    """Make the first ``times`` renames from or to a name fail, as they do on Windows."""
    replace = Path.replace
    monkeypatch.setattr("time.sleep", lambda _: None)

    def hold(name, times=99):
        left = iter(range(times))

        def held(source, target):
            if name in (source.name, Path(target).name) and next(left, None) is not None:
                raise PermissionError(errno.EACCES, "Permission denied", str(source))
            return replace(source, target)

        monkeypatch.setattr(Path, "replace", held)

    return hold


@pytest.mark.parametrize("name", ["out", "a", INVENTORY, "file"])
def test_a_rename_that_is_blocked_for_a_moment_is_tried_again(name, block, tmp_path):
    block(name, times=3)
    fill(tmp_path / "out", {"a": "old"})
    fill(tmp_path / "out", {"a": "new"}, overwrite=True)
    write_text("new", tmp_path / "file")
    assert contents(tmp_path) == {"out/a": "new", "file": "new"}


@pytest.mark.parametrize("name", ["b", INVENTORY])
def test_a_locked_file_undoes_the_swap_and_the_new_output_is_kept(name, block, tmp_path):
    fill(tmp_path, {"a": "old", "b": "old"})
    block(name)
    with pytest.raises(InputError, match="open in Excel") as refusal:
        fill(tmp_path, {"a": "new", "b": "new"}, overwrite=True)
    assert [(tmp_path / name).read_bytes() for name in "ab"] == [b"old", b"old"]
    kept = Path(re.search("kept as (.*);", str(refusal.value))[1])
    assert contents(kept) == {"a": "new", "b": "new"}
    assert not [path for path in kept.iterdir() if path.is_dir()]
    assert str(refusal.value).startswith(f"{tmp_path / 'b' if name == 'b' else tmp_path} cannot")


def test_a_file_that_cannot_take_its_place_is_kept(block, tmp_path):
    block("a.csv")
    with pytest.raises(InputError, match=r"kept as .*\.partial-\w+\.csv"):
        write_text("new", tmp_path / "a.csv")
    assert [*contents(tmp_path).values()] == ["new"]


def test_a_full_disk_names_the_output(tmp_path):
    with pytest.raises(OSError, match=r"No space.*out'$"), atomic_folder(tmp_path / "out"):
        raise OSError(errno.ENOSPC, "No space left on device")


def test_clutter_does_not_fill_a_folder(tmp_path):
    clutter = dict.fromkeys([".DS_Store", "Thumbs.db", "desktop.ini"], "")
    for name in clutter:
        (tmp_path / name).touch()
    fill(tmp_path, {"a": "new"})
    assert contents(tmp_path) == {"a": "new", **clutter}


@pytest.mark.parametrize("name", ["r.csv", "r.txt", "r.html", "r.csv.gz"])
def test_a_folder_may_be_named_as_a_file_with_a_warning(name, tmp_path, cli):
    done = cli("estimate", "example:2x2", "--out", tmp_path / name)
    assert done.code == 0 and (done.out + done.err).count("is named as a file") == 1
    assert hybrid.read_result(tmp_path / name).table.regions == ("R01", "R02")
    assert cli("analyse", tmp_path / name).code == 0


@pytest.mark.parametrize("kind", ["case", "result", "pymrio"])
def test_a_kill_while_overwriting_is_noticed_and_can_be_mended(kind, tmp_path, monkeypatch):
    old, new = (hybrid.read_case(f"example:{size}") for size in ("3x2", "4x2"))
    write, read = {
        "case": (hybrid.write_case, hybrid.read_case),
        "result": (hybrid.write_result, hybrid.read_interregional),
        "pymrio": (hybrid.write_pymrio, hybrid.from_pymrio),
    }[kind]
    if kind != "case":
        old, new = hybrid.estimate(old), hybrid.estimate(new)
    folder, moments, rename = tmp_path / "out", [], Path.replace

    def watched(source, destination):
        moments.append(shutil.copytree(folder, tmp_path / str(len(moments))))
        return rename(source, destination)

    write(old, folder)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", watched)
        write(new, folder, overwrite=True)
    assert len(moments) > 10
    for left in moments:
        with pytest.raises(InputError, match=r"incomplete.*--overwrite"):
            read(left)
    for left in moments[::5]:
        write(new, left, overwrite=True)
        assert len(read(left).regions) == 4
    assert len(read(folder).regions) == 4


def test_an_input_is_known_under_any_name(tmp_path):
    fill(tmp_path / "out", {"table/a": "ours"})
    write_text("mine", tmp_path / "out" / "Osaka.csv")
    (tmp_path / "other.csv").hardlink_to(tmp_path / "out" / "Osaka.csv")  # as another letter case
    with pytest.raises(InputError, match="is also the input"):
        refuse_inputs(tmp_path / "other.csv", [Path("example:3x2"), tmp_path / "out" / "Osaka.csv"])
    with pytest.raises(InputError, match="holds the input"):
        refuse_inputs(tmp_path / "out", [tmp_path / "out" / "table"])
    refuse_inputs(tmp_path / "out", [tmp_path / "out" / "Osaka.csv"])


def test_a_closed_pipe_does_not_cost_the_output(tmp_path):
    program = (
        "import pathlib, typer; from hybrid.cli.entry import run_command; app = typer.Typer()\n"
        "@app.command()\n"
        "def talk():\n"
        "    for err in (False, True) * 2000: typer.echo('x' * 99, err=err)\n"
        f"    pathlib.Path({str(tmp_path / 'done')!r}).touch()\n"
        "run_command(app, [])"
    )
    with Popen([sys.executable, "-c", program], stdout=PIPE, stderr=STDOUT) as child:
        child.stdout.readline()
        child.stdout.close()
    assert child.returncode == 0 and (tmp_path / "done").exists()


def test_no_memory_is_one_message(cli, monkeypatch):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr("hybrid.files.models.read_system", exhaust)
    ran = cli("model", "structure", "model.txt")
    assert ran.code == 1 and "ran out of memory" in ran.err
