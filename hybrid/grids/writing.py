"""Output that appears whole or not at all, and never costs the user a file."""

import gzip
import json
import math
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from hybrid.errors import InputError, listing
from hybrid.grids.csv_lines import csv_lines, needs_mark
from hybrid.grids.sheet_writing import new_workbook, write_frame
from hybrid.grids.sources import has_table_suffix, is_clutter
from hybrid.grids.text import PathLike, read_versioned

SCRATCH_PREFIX = ".partial-"
"""Starts the name of whatever is not yet in its place."""
INVENTORY = ".hybrid-files.json"
"""Lists the files that we put in a folder: the only ones that overwriting may replace."""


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


def contents(folder: Path) -> list[Path]:
    """What a folder holds, less the likes of .DS_Store and Thumbs.db."""
    return [path for path in sorted(folder.iterdir()) if not is_clutter(path)]


def refuse_inputs(path: PathLike, inputs: Iterable[Path]) -> None:
    """Fail if writing to ``path`` would replace an input, under whatever name or letter case."""
    target = Path(path).resolve()
    ours = [target / name for name in _written_before(target)] if target.is_dir() else []
    at_risk = {target, *ours, *(file.parent for file in ours)} if target.exists() else set()
    for source in filter(Path.exists, inputs):
        if any(map(source.samefile, at_risk)):
            relation = "is also" if source.samefile(target) else "holds"
            raise InputError(f"{path} {relation} the input {source}. Give the output another name.")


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


@contextmanager
def atomic_file(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which becomes ``path`` if the block succeeds."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        kind = "a folder" if target.is_dir() else "not an ordinary file"
        raise InputError(f"{path} is {kind}; give the name of a file to write.")
    refuse_existing(path, overwrite=overwrite)
    scratch = target.with_name(_scratch_name() + Path(path).suffix)
    with _explained(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            refuse_existing(path, overwrite=overwrite)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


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
        raise InputError(f"{path} is named as a file, but a folder is written here; rename it.")
    refuse_existing(path, overwrite=overwrite)
    scratch = (target if target.exists() else target.parent) / _scratch_name()
    with _explained(path):
        scratch.mkdir(parents=True)
        try:
            yield scratch
            files = (file for file in scratch.rglob("*") if file.is_file())
            names = sorted({file.relative_to(scratch).as_posix() for file in files} - {INVENTORY})
            if target.exists():
                _merge(scratch, target, names, _written_before(target) if overwrite else set())
            else:
                _list_files(scratch, names)
                scratch.rename(target)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def _list_files(folder: Path, names: list[str]) -> None:
    if names:
        write_json({"format": 1, "files": names}, folder / INVENTORY, overwrite=True)
    else:
        (folder / INVENTORY).unlink(missing_ok=True)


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
    with ExitStack() as undo:
        # Both sets are listed while they move, so that after a kill none of them looks foreign.
        _list_files(target, sorted(ours.union(names)))
        undo.callback(_list_files, target, sorted(ours))
        for source, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
            source.rename(destination)
            undo.callback(destination.rename, source)
        _list_files(target, names)
        undo.pop_all()
    for folder in sorted({p for name in ours for p in Path(name).parents[:-1]}, reverse=True):
        if not any((target / folder).iterdir()):
            (target / folder).rmdir()


def write_text(text: str, path: PathLike, *, overwrite: bool = False) -> None:
    """Write UTF-8 text."""
    with atomic_file(path, overwrite=overwrite) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def write_json(data: object, path: PathLike, *, overwrite: bool = False) -> None:
    """Write strict JSON: NumPy values become plain ones, and NaN and infinity become null."""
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
    if name.endswith((".xls", ".ods")):
        raise InputError(f"{path}: this format can be read but not written. Use .xlsx or .csv.")
    with atomic_file(path, overwrite=overwrite) as scratch:
        if name.endswith(".xlsx"):
            with new_workbook(scratch) as book:
                write_frame(book, "table", frame, index=index)
            return
        lines = csv_lines(frame, index, "\t" if name.endswith((".tsv", ".tsv.gz")) else ",")
        encoding = "utf-8-sig" if needs_mark(frame) else "utf-8"
        opener = gzip.open if name.endswith(".gz") else open
        with opener(scratch, "wt", encoding=encoding, newline="") as stream:
            stream.writelines(lines)
