"""The files of the commands that balance and update one table."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
import pandas as pd

from hybrid.balancing.inputs import Group
from hybrid.balancing.result import Balanced
from hybrid.balancing.updating.update import TOTALS, Updated
from hybrid.errors import InputError, unknown
from hybrid.files.folders import fill_folder, write_any_table
from hybrid.files.labelled import (
    by_sector,
    refuse_repeats,
    spelt,
)
from hybrid.grids.asides import is_total
from hybrid.grids.frames import (
    find_headings,
    read_matrix,
    read_records,
)
from hybrid.grids.numbers import is_number
from hybrid.grids.sources import read_grid
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_file, atomic_folder, write_csv
from hybrid.tables.leontief import AnyTable, input_coefficients
from hybrid.tables.matching import label_text
from hybrid.tables.table import Table

_ROUNDED_SUMS = 0.01


def read_start(path: PathLike) -> pd.DataFrame:
    """A matrix to balance. A line of sums would be balanced as cells, and halve all the others."""
    matrix = read_matrix(path)
    for kind, lines in (("row", matrix), ("column", matrix.T)):
        for label in filter(is_total, lines.index):
            own, others = lines.loc[label].to_numpy(), lines.drop(label).to_numpy().sum(axis=0)
            if np.abs(own - others).sum() < _ROUNDED_SUMS * np.abs(own).sum():
                raise InputError(
                    f"{path}: the {kind} '{label}' is the sum of the other {kind}s. Remove it, "
                    "here and from the totals: the matrix must hold only the cells to balance."
                )
    return matrix


def _cells(frame: pd.DataFrame, matrix: tuple[Any, Any], path: PathLike) -> list[tuple[Any, Any]]:
    """Each line's (row, column), in the matrix's own labels."""
    sides = [
        [axis[at] for at in spelt(frame, name, [*map(label_text, axis)], path)]
        for name, axis in zip(("row", "column"), matrix, strict=True)
    ]
    return list(zip(*sides, strict=True))


def read_known(path: PathLike, rows: Sequence[Any], columns: Sequence[Any]) -> dict[Any, float]:
    """Lines of row, column and value."""
    frame = read_records(path, text=["row", "column"], numbers=["value"])
    cells = _cells(frame, (rows, columns), path)
    refuse_repeats("cell", cells, frame, path)
    return dict(zip(cells, frame["value"].tolist(), strict=True))


def read_groups(
    members: PathLike, totals: PathLike, rows: Sequence[Any], columns: Sequence[Any]
) -> list[Group]:
    """Lines of group, row and column in one file; of group, total and error in the other."""
    sums = read_records(totals, text=["group"], numbers=["total", "error"], optional=["error"])
    names = sums["group"].tolist()
    refuse_repeats("group", names, sums, totals)
    frame = read_records(members, text=["group", "row", "column"], numbers=[])
    groups = [
        Group([], line["total"], line.get("error", 0.0), line["group"])
        for line in sums.to_dict("records")
    ]
    cells = _cells(frame, (rows, columns), members)
    for at, cell in zip(spelt(frame, "group", names, members), cells, strict=True):
        groups[at].cells.append(cell)
    return groups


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


def write_balanced(
    result: Balanced[pd.DataFrame], path: PathLike, report: PathLike | None, *, overwrite: bool
) -> None:
    """The table and, if asked for, the report on its totals: both files, or neither."""
    with ExitStack() as staged:
        if report is not None:
            write_csv(result.totals, staged.enter_context(atomic_file(report, overwrite=overwrite)))
        write_csv(result.table, path, overwrite=overwrite)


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
