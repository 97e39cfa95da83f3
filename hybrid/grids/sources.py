"""From a path to a grid, whatever kind of file it is."""

from collections.abc import Collection
from pathlib import Path

from hybrid.errors import InputError, listing
from hybrid.grids.delimited import parse_delimited
from hybrid.grids.grid import Grid
from hybrid.grids.labels import stem_label
from hybrid.grids.sheets import Workbook, is_workbook
from hybrid.grids.text import PathLike, read_bytes

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_CLUTTER = ("thumbs.db", "ehthumbs.db", "desktop.ini", "__macosx", "icon\r")


def open_source(path: PathLike) -> Grid | Workbook:
    """A text file's grid, or a workbook to take grids from; the content decides, not the name."""
    data = read_bytes(path)
    return Workbook(data, str(path)) if is_workbook(data) else parse_delimited(data, str(path))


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


def _without_gz(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def table_files(folder: Path, wanted: Collection[str] | None = None) -> dict[str, Path]:
    """A folder's tables by name, sorted; with ``wanted``, those of these names in any case.

    Hidden files and Excel's lock files are passed over.
    """
    files: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        if is_clutter(path) or not has_table_suffix(path):
            continue
        name = table_name(path) if wanted is None else table_name(path).lower()
        if wanted is not None and name not in wanted:
            continue
        if name in files:
            raise InputError(f"{folder} has both {files[name].name} and {path.name}; keep one.")
        files[name] = path
    return dict(sorted(files.items()))
