"""Interregional tables to and from pymrio, which need not be installed."""

import io
import os
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from hybrid import compat
from hybrid.errors import InputError
from hybrid.estimation.result import Estimate, table_in
from hybrid.files.interregional import stated_texts
from hybrid.files.pymrio_accounts import Frames, frames_of, table_of_frames
from hybrid.grids import limits
from hybrid.grids.grid import Grid
from hybrid.grids.labels import defuse
from hybrid.grids.sources import contents, read_grid
from hybrid.grids.text import PathLike, missing, read_json
from hybrid.grids.writing import atomic_folder, write_json, write_lines
from hybrid.tables.interregional import InterregionalTable

PARAMETERS = "file_parameters.json"
_METADATA = "metadata.json"


def write_pymrio(
    result: Estimate | InterregionalTable,
    folder: PathLike,
    *,
    domestic: bool = True,
    overwrite: bool = False,
) -> None:
    """Write a folder for ``pymrio.load_all``, with Z, Y, x, the unit and the extensions.

    Z and Y hold what is made within the table's area, so pymrio's inverse and its consumption-based
    accounts are those of ``impact``. The extension ``imports`` holds the rest of each flow. Value
    added is the extension ``factor_inputs``, its kinds are ``value_added_kinds``, and the table's
    own extensions are ``accounts``. The files are text, unless pymrio would misread a label such
    as ``01`` or ``NA`` from text; then they are Parquet.

    Args:
        result: an estimate, or its table.
        folder: where to write.
        domestic: false leaves imports within the flows, and as a negative column of Y.
        overwrite: replace what an earlier call wrote there.

    Example:
        >>> import hybrid
        >>> hybrid.write_pymrio(hybrid.read_truth("example:3x2"), "mrio")
        >>> hybrid.from_pymrio("mrio")
        InterregionalTable(3 regions, 2 sectors)
    """
    table = table_in(result)
    core, extensions = frames_of(table, domestic=domestic)
    stressors = [name for one in extensions.values() for name in one["F"].index.unique(level=0)]
    suffix = "txt" if _survive_as_text([*table.regions, *table.sectors, *stressors]) else "parquet"
    if suffix == "parquet":
        _require_parquet("pymrio misreads some of these labels from text, and Parquet")
    with atomic_folder(folder, overwrite=overwrite) as scratch:
        _write_system(scratch, core, suffix, systemtype="IOSystem")
        for name, frames in extensions.items():
            _write_system(scratch / name, frames, suffix, systemtype="Extension", name=name)
        about = {"description": "Written by ras-hybrid", "name": "ras-hybrid", "system": "ixi"}
        facts = {"estimated": table.estimated, "assumptions": table.assumptions}
        write_json({**about, "version": "1", "history": [], **facts}, scratch / _METADATA)


def _survive_as_text(labels: list[str]) -> bool:
    """Whether pandas, left to guess types as pymrio leaves it, reads each label back."""
    line = pd.DataFrame([[defuse(label) for label in labels]]).to_csv(header=False, index=False)
    return bool(pd.read_csv(io.StringIO(line), header=None).to_numpy().tolist() == [labels])


def _require_parquet(subject: str) -> None:
    if find_spec("pyarrow") is None:
        raise InputError(f"{subject} needs pyarrow. Install ras-hybrid with its 'parquet' extra.")


def _write_system(folder: Path, frames: Frames, suffix: str, **keys: str) -> None:
    folder.mkdir(exist_ok=True)
    files = {}
    for key, frame in frames.items():
        path = folder / f"{key}.{suffix}"
        if suffix == "parquet":
            frame.to_parquet(path)
        else:
            write_lines(frame, path, "\t")
        levels = {"nr_index_col": frame.index.nlevels, "nr_header": frame.columns.nlevels}
        files[key] = {"name": path.name, **{name: str(count) for name, count in levels.items()}}
    write_json({"files": files, **keys}, folder / PARAMETERS)


def from_pymrio(system: object) -> InterregionalTable:
    """The table of a pymrio system, with its unit, its kinds of final demand and its extensions.

    Categories of Y called exports or imports become foreign trade, and so do sales to a region
    beyond those of Z. Value added is what closes each column, and the factor inputs are its kinds.
    Rows in different units are refused, and so is a Y whose region codes are not those of Z.

    Args:
        system: a ``pymrio.IOSystem`` with Y, and Z or A; or a folder that one was saved to.

    Returns:
        The table. Its ``extensions`` are the totals by sector (F) of the other extensions, named
        as ``CO2 / air [kg]``, and ``hybrid.impact`` gives the effect on each.

    Example:
        >>> import hybrid
        >>> hybrid.write_pymrio(hybrid.read_truth("example:3x2"), "mrio")
        >>> "wages" in hybrid.from_pymrio("mrio").value_added_kinds
        True
    """
    if isinstance(system, str | os.PathLike):
        return read_pymrio(Path(system))
    extensions = {
        name: partial(_attribute, part)
        for name, part in getattr(system, "__dict__", {}).items()
        if not isinstance(part, pd.DataFrame | pd.Series) and hasattr(part, "F")
    }
    return table_of_frames(partial(_attribute, system), extensions, "The IOSystem")


def _attribute(holder: object, key: str) -> Any:
    return getattr(holder, key, None)


def read_pymrio(folder: Path) -> InterregionalTable:
    """The table of a folder saved by pymrio as text or Parquet. Pickles are refused unread."""
    if not folder.exists():
        raise missing(folder)
    inner = contents(folder) if folder.is_dir() else []
    extensions = {p.name: partial(_read_frame, p) for p in inner if (p / PARAMETERS).is_file()}
    table = table_of_frames(partial(_read_frame, folder), extensions, str(folder))
    about = compat.upgraded_notes(read_json(file)) if (file := folder / _METADATA).is_file() else {}
    estimated = set(stated_texts(about, "estimated", file)).intersection(table.regions)
    assumptions = (*stated_texts(about, "assumptions", file), *table.assumptions)
    return replace(table, estimated=tuple(estimated), assumptions=assumptions)


def _read_frame(folder: Path, key: str) -> pd.DataFrame | None:
    files = read_json(folder / PARAMETERS).get("files")
    entry = files.get(key) if isinstance(files, dict) else None
    if not isinstance(entry, dict):
        return None
    path = folder / Path(str(entry.get("name"))).name
    if path.suffix.lower() in (".pkl", ".pickle"):
        raise InputError(
            f"{path} is a pickle, which could run code when opened. If you trust it, load it in "
            "pymrio and save it again with save_all(path, table_format='txt')."
        )
    if path.suffix.lower() in (".parquet", ".par", ".parq"):
        return _read_parquet(path)
    levels = [str(entry.get(name, 2)) for name in ("nr_header", "nr_index_col")]
    if not all(level in ("1", "2", "3", "4") for level in levels):
        raise InputError(f"{folder / PARAMETERS}: '{key}' has no usable count of label rows.")
    return _read_text(read_grid(path), *map(int, levels), text=key == "unit")


def _read_parquet(path: Path) -> pd.DataFrame:
    _require_parquet(str(path))
    import pyarrow as pa
    import pyarrow.parquet as pq

    if not path.is_file():
        raise missing(path)
    try:
        about = pq.read_metadata(path)
        limits.CELLS.check(about.num_rows * about.num_columns, path)
        return pd.read_parquet(path)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path} cannot be read as Parquet ({error}). Save it again.") from None


def _read_text(grid: Grid, top: int, left: int, *, text: bool) -> pd.DataFrame:
    """A frame as pandas writes it, with ``top`` rows and ``left`` columns of labels."""
    if len(grid) <= top:
        raise InputError(f"{grid.source} has headings and nothing under them.")
    named = top > 1 and grid.widths[top] <= left  # a row of its own names the columns of labels
    rows, columns = range(top + named, len(grid)), range(left, max(grid.widths))
    names = [grid.label(top - 1 + named, at) if named or top == 1 else "" for at in range(left)]
    above = [
        [*grid.row_labels(row), *[""] * columns.stop][left : columns.stop] for row in range(top)
    ]
    return pd.DataFrame(
        grid.column_labels(rows, left) if text and columns else grid.numbers(rows, columns),
        pd.MultiIndex.from_arrays(
            [grid.column_labels(rows, at) for at in range(left)], None, names
        ),
        pd.MultiIndex.from_arrays(above, names=grid.column_labels(range(top), 0)),
        copy=False,
    )
