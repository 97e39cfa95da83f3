"""Output that appears whole or not at all, and never costs the user a file."""

import errno
import gzip
import json
import math
import shutil
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd

from hybrid.errors import InputError, listing, note
from hybrid.grids.csv_lines import csv_lines, needs_mark
from hybrid.grids.sheet_writing import Sheet, write_xlsx
from hybrid.grids.sources import UNFINISHED, contents, has_table_suffix
from hybrid.grids.text import PathLike, read_versioned
from hybrid.text.notes import Note, with_ids

SCRATCH_PREFIX = ".partial-"
"""Starts the name of whatever is not yet in its place."""
INVENTORY = ".hybrid-files.json"
"""Lists the files that we put in a folder: the only ones that overwriting may replace."""
_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.5, 2.0)
_INVALID_NAME = 123  # Windows' ERROR_INVALID_NAME


def refuse_existing(path: PathLike, *, overwrite: bool) -> None:
    """Fail now if output could not go to ``path`` later. An empty folder counts as free."""
    target = Path(path)
    if blocking := [parent for parent in target.parents if parent.is_file()]:
        raise InputError(f"{target} cannot be written, as {blocking[0]} is a file, not a folder.")
    if not overwrite and target.exists() and (not target.is_dir() or contents(target)):
        raise InputError(
            f"{target} already exists. Choose another name, or replace it with --overwrite "
            "(in Python, overwrite=True)."
        )


def refuse_inputs(path: PathLike, inputs: Iterable[Path]) -> None:
    """Fail if writing to ``path`` would replace an input, under whatever name or letter case."""
    target = Path(path).resolve()
    ours = [target / name for name in _written_before(target)] if target.is_dir() else []
    at_risk = {target, *ours, *(file.parent for file in ours)} if target.exists() else set()
    for source in filter(Path.exists, inputs):
        if any(_same(source, other) for other in at_risk):
            relation = "is also" if _same(source, target) else "holds"
            raise InputError(f"{path} {relation} the input {source}. Give the output another name.")


def _same(first: Path, second: Path) -> bool:
    """Some network drives number no files, and ``samefile`` would then take any two for one."""
    if first.stat().st_ino:
        return first.samefile(second)
    return str(first.resolve()).casefold() == str(second.resolve()).casefold()


def _scratch_name() -> str:
    return f"{SCRATCH_PREFIX}{uuid.uuid4().hex[:12]}"


@contextmanager
def _explained(path: PathLike) -> Iterator[None]:
    """Name the user's path, not the temporary one, when the disk refuses."""
    try:
        yield
    except PermissionError:
        raise InputError(
            f"{path} cannot be written: permission denied. If it is open in Excel, close it."
        ) from None
    except OSError as error:
        # Windows calls a path of 260 characters, or a folder's of 248, not found or invalid.
        length = max(len(str(error.filename)), len(str(error.filename2)))
        too_deep = error.errno in (errno.ENOENT, errno.EINVAL) and length >= 248
        if too_deep or error.errno == errno.ENAMETOOLONG:
            raise InputError(
                f"{path} cannot be written: the path is too long. Choose a shorter name, or a "
                "folder nearer the top of the drive."
            ) from None
        if getattr(error, "winerror", None) == _INVALID_NAME:
            raise InputError(
                f'{path} cannot be written: Windows allows none of < > : " | ? * in a name.'
            ) from None
        if error.errno == errno.ENOSPC:
            error.filename = str(path)
        raise


def _patiently(change: Callable[[], object]) -> None:
    """Try a change again for a while: on Windows a scanner or OneDrive holds a new file briefly."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            change()
            return
        time.sleep(pause)
    change()


def _move(source: Path, destination: Path) -> None:
    _patiently(lambda: source.replace(destination))


def remove(file: Path) -> None:
    """Delete a file of ours, if it is there."""
    with _explained(file):
        _patiently(lambda: file.unlink(missing_ok=True))


def make_folder(folder: Path) -> None:
    """Make a folder that is written in place, as a run's is."""
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)


class _Blocked(InputError):
    """Finished output could not be moved to its place, and is kept where it was written."""


@contextmanager
def _keeping(scratch: Path, path: PathLike, cleanup: ExitStack) -> Iterator[None]:
    """If the last step fails, call off the ``cleanup`` of finished work, and say where that is."""
    try:
        yield
    except (PermissionError, _Blocked) as error:
        cleanup.pop_all()
        raise _Blocked(
            f"{_held(error, path)} cannot be replaced: permission denied. If it is open in Excel, "
            f"close it. The finished output is kept as {scratch}; rename it, or delete it and run "
            "the command again."
        ) from None


def _held(error: Exception, path: PathLike) -> Path:
    """The user's own file that could not be moved, if ``path`` is the folder that holds it."""
    if isinstance(error, OSError) and error.filename:
        file, folder = Path(error.filename), Path(path).resolve()
        if file.is_relative_to(folder) and SCRATCH_PREFIX not in str(file):
            return Path(path) / file.relative_to(folder)
    return Path(path)


def discard(scratch: Path) -> None:
    """Delete unfinished output, as far as the system allows."""
    if scratch.is_dir():
        shutil.rmtree(scratch, ignore_errors=True)
    with suppress(OSError):
        scratch.unlink()


@contextmanager
def atomic_file(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which becomes ``path`` if the block succeeds."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        kind = "a folder" if target.is_dir() else "not an ordinary file"
        raise InputError(f"{path} is {kind}; give the name of a file to write.")
    refuse_existing(path, overwrite=overwrite)
    with _explained(path), ExitStack() as cleanup:
        target.parent.mkdir(parents=True, exist_ok=True)
        if any(part.startswith(SCRATCH_PREFIX) for part in target.parts):
            yield target  # it is part of other output, which moves as a whole
            return
        scratch = target.with_name(_scratch_name() + Path(path).suffix)
        cleanup.callback(discard, scratch)
        yield scratch
        refuse_existing(path, overwrite=overwrite)
        with _keeping(scratch, path, cleanup):
            _move(scratch, target)


@contextmanager
def atomic_folder(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a temporary folder whose files move to ``path`` if the block succeeds.

    With ``overwrite``, what we wrote there before goes. Other files stay, and if one of them is
    in the way, nothing is changed.
    """
    target = Path(path).resolve()
    if target.exists() and not target.is_dir():
        raise InputError(f"{path} is a file; give the name of a folder to write.")
    if not target.exists() and (has_table_suffix(target) or target.suffix.lower() == ".html"):
        note(Note("stored.named_as_file", path=str(path)))
    refuse_existing(path, overwrite=overwrite)
    scratch = (target if target.exists() else target.parent) / _scratch_name()
    with _explained(path), ExitStack() as cleanup:
        scratch.mkdir(parents=True)
        cleanup.callback(discard, scratch)
        yield scratch
        files = (file for file in scratch.rglob("*") if file.is_file())
        names = sorted({file.relative_to(scratch).as_posix() for file in files} - {INVENTORY})
        _list_files(scratch, names)
        with _keeping(scratch, path, cleanup):
            if target.exists():
                _merge(scratch, target, names, _written_before(target) if overwrite else set())
            else:
                _move(scratch, target)


def _list_files(folder: Path, names: list[str]) -> None:
    if names:
        write_json({"format": 1, "files": names}, folder / INVENTORY, overwrite=True)
    else:
        remove(folder / INVENTORY)


def _written_before(folder: Path) -> set[str]:
    if not (folder / INVENTORY).is_file():
        return set()
    listed = read_versioned(folder / INVENTORY, 1).get("files")
    files = (folder / str(name) for name in (listed if isinstance(listed, list) else ()))
    # A path that resolves elsewhere has been edited, or leads through a link.
    return {
        file.relative_to(folder).as_posix()
        for file in files
        if file.is_file() and file.resolve() == file and file.is_relative_to(folder)
    }


def _merge(scratch: Path, target: Path, names: list[str], ours: set[str]) -> None:
    """Swap our earlier files for the new ones, and swap them back if any move fails."""
    if foreign := [name for name in names if name not in ours and (target / name).exists()]:
        raise InputError(
            f"{target} holds {listing(foreign)}, which ras-hybrid did not write and will not "
            "replace. Choose another folder, or move what is in the way."
        )
    old = scratch / _scratch_name()
    moves = [(target / name, old / name) for name in sorted(ours)]
    moves += [(scratch / name, target / name) for name in names]
    marker = target / UNFINISHED
    with ExitStack() as undo:
        if not marker.exists():
            marker.touch()
            undo.callback(remove, marker)
        # Both sets are listed while they move, so that after a kill none of them looks foreign.
        _list_files(target, sorted(ours.union(names)))
        undo.callback(_list_files, target, sorted(ours))
        undo.callback(_prune, scratch, [f"{old.name}/{name}" for name in ours])
        for source, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
            _move(source, destination)
            undo.callback(_move, destination, source)
        _list_files(target, names)
        undo.pop_all()
    remove(marker)
    _prune(target, ours)


def _prune(top: Path, names: Iterable[str]) -> None:
    """Remove the folders that these files have left empty."""
    for folder in sorted({p for name in names for p in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):  # it holds files, or Explorer shows it
            (top / folder).rmdir()


def write_text(text: str, path: PathLike, *, overwrite: bool = False) -> None:
    """Write UTF-8 text."""
    with atomic_file(path, overwrite=overwrite) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def write_json(data: object, path: PathLike, *, overwrite: bool = False) -> None:
    """Write strict JSON, with the ids of its notes. NaN and infinity become null."""
    data = with_ids(data) if isinstance(data, Mapping) else data
    text = json.dumps(_plain(data), indent=2, ensure_ascii=False, allow_nan=False)
    write_text(text + "\n", path, overwrite=overwrite)


def _plain(data: object) -> object:
    if isinstance(data, np.ndarray | np.generic):
        data = data.tolist()
    if isinstance(data, Mapping):
        return {str(key): _plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_plain(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data


def write_csv(
    frame: pd.DataFrame, path: PathLike, *, index: bool = True, overwrite: bool = False
) -> None:
    """Write a frame as pandas lays it out, with exact floats and no live formulas.

    Text beyond ASCII brings a byte-order mark, without which Excel garbles it. A name that ends
    in ``.gz``, ``.tsv`` or ``.xlsx`` gets that format.
    """
    name = Path(path).name.lower()
    if name.endswith((".xls", ".xlsm", ".xlsb", ".ods")):
        raise InputError(f"{path}: this format can be read but not written. Use .xlsx or .csv.")
    with atomic_file(path, overwrite=overwrite) as scratch:
        if name.endswith(".xlsx"):
            write_xlsx([Sheet("table", frame, index)], scratch)
            return
        write_lines(frame, scratch, "\t" if name.endswith((".tsv", ".tsv.gz")) else ",", index)


def write_lines(frame: pd.DataFrame, path: Path, delimiter: str, index: bool = True) -> None:
    """Write delimited text straight to a path that ``atomic_file`` or ``atomic_folder`` gave."""
    encoding = "utf-8-sig" if needs_mark(frame) else "utf-8"
    opener = gzip.open if path.suffix.lower() == ".gz" else open
    with opener(path, "wt", encoding=encoding, newline="") as stream:
        stream.writelines(csv_lines(frame, index, delimiter))
