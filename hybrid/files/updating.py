"""The files of updating a table: its later totals, and the result."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hybrid.balancing.updating.update import TOTALS, Updated
from hybrid.errors import unknown
from hybrid.files.folders import fill_folder, write_any_table
from hybrid.files.labelled import (
    by_sector,
)
from hybrid.grids.frames import (
    find_headings,
)
from hybrid.grids.numbers import is_number
from hybrid.grids.sources import read_grid
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_folder
from hybrid.tables.leontief import AnyTable, input_coefficients
from hybrid.tables.matching import label_text
from hybrid.tables.table import Table


def read_later_totals(path: PathLike, table: AnyTable) -> pd.DataFrame:
    """A line a sector, with ``output`` and whichever other totals are known."""
    totals = by_sector(path, table, TOTALS, [name for name in TOTALS if name != "output"])
    # Every column but one is optional, so a misspelt heading would otherwise pass unseen.
    grid = read_grid(path)
    header, found = find_headings(grid, ["region", "sector", *TOTALS])
    for column, heading in enumerate(grid.row_labels(header) if len(totals) else ()):
        if heading and column not in found.values() and is_number(grid.label(header + 1, column)):
            raise unknown("total", heading, TOTALS, grid.place(header, column))
    return totals


def write_update(
    updated: Updated[Any],
    other_years: Mapping[int, pd.DataFrame],
    folder: PathLike,
    *,
    overwrite: bool = False,
) -> None:
    """A folder with the later table, its coefficients, the multipliers and the totals."""
    result = updated.balanced
    frames = {
        "coefficients": input_coefficients(updated.table),
        "totals": result.totals.rename(index=label_text, level="label"),
        **({} if updated.multipliers is None else {"multipliers": updated.multipliers}),
        **{f"coefficients-{year}": frame for year, frame in other_years.items()},
    }
    figures = {name: getattr(result, name) for name in ("method", "iterations", "error")}
    with atomic_folder(folder, overwrite=overwrite) as scratch:
        single = isinstance(updated.table, Table)
        write_any_table(updated.table, scratch / ("table.csv" if single else "table"))
        fill_folder(scratch, frames, {**figures, "notes": updated.notes})
