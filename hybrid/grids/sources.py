"""From a path to a grid, whatever kind of file it is."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

from hybrid.errors import InputError, listing, note
from hybrid.grids.delimited import parse_delimited
from hybrid.grids.grid import Grid
from hybrid.grids.labels import stem_label
from hybrid.grids.numbers import is_number
from hybrid.grids.sheets import Workbook, is_workbook
from hybrid.grids.text import PathLike, read_bytes
from hybrid.text.notes import Note

UNFINISHED = ".hybrid-unfinished"
"""Marks a folder while its files are being replaced, and so after a kill in the middle of that."""
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_CLUTTER = ("thumbs.db", "ehthumbs.db", "desktop.ini", "__macosx", "icon\r")
_OTHER_KINDS = {
    rb"<(!doctype|html|head|body|meta|table|style|div|!--)|mime-version:": "a web page",
    rb"<\?xml": "a web page or an XML spreadsheet",
    rb"%pdf-": "a PDF document",
}
_README = re.compile(r"read[ _-]?me|licen[cs]e|はじめに|お読みください|利用上の注意", re.IGNORECASE)
_OURS = re.compile(rb"(\xef\xbb\xbf)?(sector,|from,to)")
_START = 4096


def open_source(path: PathLike) -> Grid | Workbook:
    """A text file's grid, or a workbook to take grids from; the content decides, not the name."""
    data = read_bytes(path)
    if is_workbook(data):
        return Workbook(data, str(path))
    start = data[:_START].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").lower()
    for pattern, kind in _OTHER_KINDS.items():
        if re.match(pattern, start):
            raise InputError(
                f"{path} is {kind}, whatever its name says. Open it in Excel, or copy its table "
                "there, and save that as xlsx."
            )
    return parse_delimited(data, str(path))


def read_grid(path: PathLike) -> Grid:
    """The cells of a text file, or of a workbook that has one filled sheet."""
    source = open_source(path)
    if isinstance(source, Grid):
        grids = {"": source} if len(source) else {}
    else:
        grids = {name: grid for name in source.names if len(grid := source.grid(name))}
    if not grids:
        raise InputError(f"{path} is empty.")
    if len(grids) > 1:
        raise InputError(
            f"{path} has the sheets {listing(grids)}, and one table is expected. "
            "Save the right sheet as a file of its own."
        )
    return next(iter(grids.values()))


def table_name(path: Path) -> str:
    """The label that a file's name stands for: ``Osaka`` for ``Osaka.csv.gz``."""
    if any("\ud800" <= letter <= "\udfff" for letter in path.name):
        raise InputError(
            f"The name of {str(path)!r} is in another system's encoding; rename the file."
        )
    return stem_label(_without_gz(path).stem)


def has_table_suffix(path: PathLike) -> bool:
    """Whether a name ends as that of a table's file does, gzipped or not."""
    return _without_gz(Path(path)).suffix.lower() in _SUFFIXES


def is_clutter(path: Path) -> bool:
    """Whether a file is one that a system or Excel leaves in a folder, mostly out of sight."""
    return path.name.startswith((".", "~$")) or path.name.lower() in _CLUTTER


def contents(folder: Path) -> list[Path]:
    """What a folder holds, less the likes of .DS_Store and Thumbs.db."""
    for whole in (folder, folder.resolve().parent):
        if (whole / UNFINISHED).exists():
            raise InputError(
                f"{whole} is incomplete, since the command that was replacing its files was "
                "stopped. Run that command again, with --overwrite."
            )
    # By name, as paths sort without letter case on Windows alone.
    paths = sorted(folder.iterdir(), key=lambda path: path.name)
    return [path for path in paths if not is_clutter(path)]


def _without_gz(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def table_files(folder: Path, wanted: Collection[str] | None = None) -> dict[str, Path]:
    """A folder's tables by name, sorted; with ``wanted``, those of these names in any case.

    Without ``wanted``, a note names whatever is no table, but for clutter and layout files.
    """
    files: dict[str, Path] = {}
    for path in contents(folder):
        if not has_table_suffix(path) or (wanted is None and _is_prose(path)):
            continue
        name = table_name(path) if wanted is None else table_name(path).lower()
        if wanted is not None and name not in wanted:
            continue
        if name in files:
            raise InputError(f"{folder} has both {files[name].name} and {path.name}; keep one.")
        files[name] = path
    if wanted is None:
        note_unread(folder, [*files.values(), *folder.glob("*.layout.toml")])
    return dict(sorted(files.items()))


def note_unread(folder: Path, read: Iterable[Path]) -> None:
    """Name, in a note, the files and folders in ``folder`` that are not among ``read``."""
    names = {path.name for path in read}
    if unread := [path.name for path in contents(folder) if path.name not in names]:
        note(Note("reading.unread", source=str(folder), names=listing(unread, most=20)))


def _is_prose(path: Path) -> bool:
    """Whether a file is a readme: by its name, or as a .txt that has few numbers."""
    if _README.match(path.name):  # unless it is the table of a region or a survey of that name
        return not (path.is_file() and _OURS.match(read_bytes(path)))
    if path.suffix.lower() != ".txt" or not path.is_file():
        return False
    words = re.split(rb"[\s,;]+", read_bytes(path)[: 64 * _START].replace(b"\0", b"").strip())
    return 5 * sum(is_number(word.decode("latin-1").strip('"')) for word in words) < len(words)
