"""A run's folder: its manifest, and a journal to which each finished trial is added at once."""

import errno
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from hybrid.compat import FORMAT, upgraded_manifest
from hybrid.errors import HybridError, InputError, note
from hybrid.grids.sources import contents
from hybrid.grids.text import read_versioned
from hybrid.grids.writing import SCRATCH_PREFIX, discard, make_folder
from hybrid.text.notes import Note

MANIFEST, JOURNAL = "manifest.json", "journal.jsonl"
TUNING = "tuning.json"  # marks the folder of a tuning
_LOCK, _PARTIAL = ".lock", f"{SCRATCH_PREFIX}*"
# What network drives answer when they offer no locks.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)

Record = dict[str, Any]
TrialId = tuple[str, str, int]


def trial_id(record: Mapping[str, Any]) -> TrialId:
    """What decides a trial's result: its input, its settings and its seed."""
    return record["input"], record["key"], record["seed"]


def read_manifest(folder: Path) -> dict[str, Any]:
    """What the run in ``folder`` was asked to do."""
    if (folder / TUNING).is_file():
        raise InputError(
            f"{folder} holds a tuning. The same `hybrid tune` command writes its report again, and "
            f"its final test is the run in {folder / 'check'}."
        )
    if not (folder / MANIFEST).is_file():
        raise InputError(f"{folder} is not the folder of a run: it has no {MANIFEST}.")
    manifest = read_versioned(folder / MANIFEST, FORMAT)
    if lacking := {"cases", "configs", "trials", "seed", "versions"} - set(manifest):
        raise InputError(f"{folder / MANIFEST} is damaged: it lacks '{min(lacking)}'.")
    return upgraded_manifest(manifest)


def read_journal(folder: Path) -> Iterator[Record]:
    """The stored trials. A line cut short by a crash is skipped, and its trial runs again."""
    if (folder / JOURNAL).is_file():
        with (folder / JOURNAL).open("rb") as journal:
            for line in journal:
                try:
                    record = json.loads(line)
                    trial_id(record)
                except (ValueError, KeyError, TypeError):
                    continue
                yield record


def append(folder: Path, record: Record) -> None:
    """Add a trial to the journal, and wait until it is on the disk."""
    try:
        with (folder / JOURNAL).open("a+b") as journal:
            journal.seek(max(journal.seek(0, os.SEEK_END) - 1, 0))
            after_crash = b"" if journal.read(1) in (b"", b"\n") else b"\n"
            journal.write(after_crash + json.dumps(record).encode() + b"\n")
            journal.flush()
            os.fsync(journal.fileno())
    except OSError as error:
        held = isinstance(error, PermissionError)
        remedy = "close any program that holds the journal" if held else "make room"
        raise HybridError(
            f"Cannot store a trial in {folder}: {error.strerror}. The trials before it are safe; "
            f"{remedy}, and the same command goes on from there."
        ) from error


def refuse_foreign(folder: Path, *, overwrite: bool) -> None:
    """A run starts in a new or empty folder, or goes on in its own."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; give the name of a folder to write.")
    if overwrite or not folder.exists() or (folder / MANIFEST).is_file():
        return
    if any(path.name != _LOCK and not path.match(_PARTIAL) for path in contents(folder)):
        raise InputError(
            f"{folder} holds other files and no run. Choose another folder, or allow the run's "
            "files to replace those of the same name with --overwrite."
        )


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder against other writers. The system lets go if this process dies."""
    make_folder(folder)
    lock = FileLock(folder / _LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder} is in use by another run. Wait for it to end, or choose another folder."
        ) from None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            problem = f"Cannot write to {folder}: {error.strerror}. Choose another folder."
            raise HybridError(problem) from error
        note(Note("stored.no_lock", folder=str(folder)))
    try:
        for partial in list(folder.rglob(_PARTIAL)):  # left by a crash
            discard(partial)
        yield
    finally:
        lock.release()
