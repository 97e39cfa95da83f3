"""Interregional tables to and from pymrio, which need not be installed."""

import io
import re
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, Ints
from hybrid.errors import InputError
from hybrid.estimation.result import Estimate, table_in
from hybrid.files.interregional import Labels, Pairs, pair_order, paired_of
from hybrid.grids import limits
from hybrid.grids.grid import Grid
from hybrid.grids.labels import defuse, locate
from hybrid.grids.sources import read_grid
from hybrid.grids.text import PathLike, missing, read_json
from hybrid.grids.writing import atomic_folder, write_csv, write_json
from hybrid.tables.fields import checked_array
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.leontief import LeontiefSystem
from hybrid.tables.matching import float_array

PARAMETERS = "file_parameters.json"
_EXTENSION = "factor_inputs"
_DISCREPANCY = "statistical_discrepancy"
_EXPORTS, _IMPORTS = (re.compile(rf"{word}s?\b", re.IGNORECASE) for word in ("export", "import"))

Lookup = Callable[[str], pd.DataFrame | None]
"""Gives one of pymrio's tables by its name, or None."""


def write_pymrio(
    result: Estimate | InterregionalTable, folder: PathLike, *, overwrite: bool = False
) -> None:
    """Write a folder for ``pymrio.load_all``: Z, Y, x, and value added as ``factor_inputs``.

    Y holds final demand, exports, imports as negative numbers, and the statistical discrepancy
    that closes each row, so that pymrio's L times Y is our output. The files are text, unless
    pymrio would misread a label such as ``01`` or ``NA`` from text; then they are Parquet.
    """
    table = table_in(result)
    labels = table.labels
    suffix = "txt" if _survive_as_text([*table.regions, *table.sectors]) else "parquet"
    if suffix == "parquet":
        _require_parquet("pymrio misreads some of these labels from text, and Parquet")
    core = {
        "Z": pd.DataFrame(table.intermediate, labels, labels, copy=False),
        "Y": _final_demand(table),
        "x": pd.DataFrame({"indout": table.output}, labels),
    }
    inputs = pd.DataFrame([table.value_added], pd.Index(["value_added"], name="inputtype"), labels)
    with atomic_folder(folder, overwrite=overwrite) as scratch:
        _write_system(scratch, core, suffix, systemtype="IOSystem")
        _write_system(
            scratch / _EXTENSION, {"F": inputs}, suffix, systemtype="Extension", name=_EXTENSION
        )
        about = {"description": "Written by ras-hybrid", "name": "ras-hybrid", "system": "ixi"}
        write_json({**about, "version": "1", "history": []}, scratch / "metadata.json")


def _survive_as_text(labels: list[str]) -> bool:
    """Whether pandas, left to guess types as pymrio leaves it, reads each label back."""
    line = pd.DataFrame([[defuse(label) for label in labels]]).to_csv(header=False, index=False)
    return bool(pd.read_csv(io.StringIO(line), header=None).to_numpy().tolist() == [labels])


def _require_parquet(subject: str) -> None:
    if find_spec("pyarrow") is None:
        raise InputError(f"{subject} needs pyarrow. Install ras-hybrid with its 'parquet' extra.")


def _final_demand(table: InterregionalTable) -> pd.DataFrame:
    n, k = len(table.regions), len(table.sectors)
    sales = table.intermediate.sum(axis=1) + table.final_demand.sum(axis=1)
    own = np.repeat(np.eye(n), k, axis=0)
    categories = {
        "final_demand": table.final_demand,
        "exports": own * table.exports[:, None],
        "imports": own * -table.imports[:, None],
        _DISCREPANCY: own * (table.output - sales - table.exports + table.imports)[:, None],
    }
    columns = pd.MultiIndex.from_product(
        [table.regions, [*categories]], names=["region", "category"]
    )
    values = np.stack(list(categories.values()), axis=2).reshape(n * k, -1) + 0.0  # no -0.0
    return pd.DataFrame(values, table.labels, columns)


def _write_system(
    folder: Path, frames: Mapping[str, pd.DataFrame], suffix: str, **keys: str
) -> None:
    folder.mkdir(exist_ok=True)
    files = {}
    for key, frame in frames.items():
        path = folder / f"{key}.{suffix}"
        if suffix == "parquet":
            frame.to_parquet(path)
        else:
            write_csv(frame, path.with_suffix(".tsv"))
            path.with_suffix(".tsv").rename(path)
        levels = {"nr_index_col": frame.index.nlevels, "nr_header": frame.columns.nlevels}
        files[key] = {"name": path.name, **{name: str(count) for name, count in levels.items()}}
    write_json({"files": files, **keys}, folder / PARAMETERS)


def from_pymrio(system: object) -> InterregionalTable:
    """The table of a ``pymrio.IOSystem``, or of a folder that one was saved to.

    It needs Y, and Z or A. Categories of Y called exports or imports become foreign trade, and
    so do sales to a region that Z does not have. Value added is what closes each column.
    """
    if isinstance(system, str | Path):
        return read_pymrio(Path(system))
    extension = getattr(system, _EXTENSION, None)
    return _table(
        lambda key: getattr(extension if key == "F" else system, key, None), "The IOSystem"
    )


def read_pymrio(folder: Path) -> InterregionalTable:
    """The table of a folder saved by pymrio as text or Parquet. Pickles are refused unread."""

    def lookup(key: str) -> pd.DataFrame | None:
        if key != "F":
            return _read_frame(folder, key)
        # Only our own extension is of use, and a large database's is slow to read.
        about = folder / "metadata.json"
        files = (about, folder / _EXTENSION / PARAMETERS)
        ours = all(map(Path.is_file, files)) and read_json(about).get("name") == "ras-hybrid"
        return _read_frame(folder / _EXTENSION, key) if ours else None

    return _table(lookup, str(folder))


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
    return _read_text(read_grid(path), key)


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


def _read_text(grid: Grid, key: str) -> pd.DataFrame:
    if key == "F":  # value added is the last row, under the rows of regions and of sectors
        columns = range(1, max(grid.widths))
        labels = [
            [*grid.row_labels(row), *[""] * len(columns)][1 : columns.stop]
            for row in range(len(grid))[:2]
        ]
        values = grid.numbers([len(grid) - 1], columns)
        return pd.DataFrame(values, [grid.label(-1, 0)], pd.MultiIndex.from_arrays(labels))
    if key == "x":
        rows = range(1, len(grid))
        index = pd.MultiIndex.from_arrays([grid.column_labels(rows, at) for at in (0, 1)])
        return pd.DataFrame(grid.numbers(rows, [2]), index)
    _, rows, columns, down, across = paired_of(grid)
    axes = [pd.MultiIndex.from_arrays([*map(list, pairs)]) for pairs in (down, across)]
    return pd.DataFrame(grid.numbers(rows, columns), axes[0], axes[1], copy=False)


def _pairs(axis: "pd.Index[Any]", source: str) -> Pairs:
    if axis.nlevels != 2:
        raise InputError(f"{source} should be labelled by region and by sector or category.")
    first, second = ([str(label) for label in axis.get_level_values(level)] for level in (0, 1))
    return first, second


def _table(lookup: Lookup, source: str) -> InterregionalTable:
    flows, demand = lookup("Z"), lookup("Y")
    square = lookup("A") if flows is None else flows
    if not isinstance(square, pd.DataFrame) or not isinstance(demand, pd.DataFrame):
        raise InputError(f"{source} needs the tables Y, and Z or A, of a pymrio IOSystem.")
    down = _pairs(square.index, source)
    regions, sectors = tuple(dict.fromkeys(down[0])), tuple(dict.fromkeys(down[1]))

    def order(axis: "pd.Index[Any]", key: str) -> Ints:
        where = f"{source}, {key}"
        return pair_order(_pairs(axis, where), regions, sectors, lambda _: where, where)

    def by_row(frame: pd.DataFrame, key: str) -> Floats:
        values = float_array(f"{source}, {key}", frame).reshape(len(frame), -1)
        axes = [list(frame.index), list(pd.DataFrame(frame).columns)]
        return checked_array(f"{source}, {key}", values, axes)[order(frame.index, key)]

    intermediate = by_row(square, "Z")[:, order(square.columns, "Z")]
    uses = by_row(demand, "Y")
    if (stated := lookup("x")) is not None:
        output = by_row(stated, "x")[:, 0]
    elif flows is None:
        output = LeontiefSystem(intermediate).output(uses.sum(axis=1))
    else:
        output = intermediate.sum(axis=1) + uses.sum(axis=1)
    if flows is None:
        intermediate *= output
    inputs = lookup("F")
    if inputs is not None and list(inputs.index) == ["value_added"]:
        value_added = by_row(inputs.T, "F")[:, 0]
    else:
        value_added = output - intermediate.sum(axis=0)
    return InterregionalTable(
        regions=regions,
        sectors=sectors,
        intermediate=intermediate,
        value_added=value_added,
        output=output,
        **_split_uses(uses, _pairs(demand.columns, f"{source}, Y"), regions),
    )


def _split_uses(uses: Floats, columns: Pairs, regions: Labels) -> dict[str, Any]:
    """Y as final demand by destination, exports and imports."""
    final_demand = np.zeros((len(uses), len(regions)))
    exports, imports = np.zeros(len(uses)), np.zeros(len(uses))
    for values, at, category in zip(uses.T, locate(columns[0], regions), columns[1], strict=True):
        if _IMPORTS.match(category):
            imports -= values
        elif at < 0 or _EXPORTS.match(category):
            exports += values
        elif category != _DISCREPANCY:
            final_demand[:, at] += values
    return {"final_demand": final_demand, "exports": exports, "imports": imports}
