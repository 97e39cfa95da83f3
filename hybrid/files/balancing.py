"""The files of balancing a matrix: its known cells and groups, and the result."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import pandas as pd

from hybrid.balancing.inputs import Group
from hybrid.balancing.result import Balanced
from hybrid.files.labelled import (
    refuse_repeated_lines,
    spelt,
)
from hybrid.grids.frames import (
    read_records,
    records_of,
)
from hybrid.grids.sources import read_grid
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_file, write_csv
from hybrid.tables.matching import label_text


def _texts(*axes: Sequence[Any]) -> list[str]:
    return [label_text(label) for axis in axes for label in axis]


def _cells(frame: pd.DataFrame, matrix: tuple[Any, Any], path: PathLike) -> list[tuple[Any, Any]]:
    """Each line's (row, column), in the matrix's own labels."""
    sides = [
        [axis[at] for at in spelt(frame, name, _texts(axis), path)]
        for name, axis in zip(("row", "column"), matrix, strict=True)
    ]
    return list(zip(*sides, strict=True))


def read_known(path: PathLike, rows: Sequence[Any], columns: Sequence[Any]) -> dict[Any, float]:
    """Lines of row, column and value."""
    frame = read_records(
        path, text=["row", "column"], numbers=["value"], labels=_texts(rows, columns)
    )
    cells = _cells(frame, (rows, columns), path)
    refuse_repeated_lines("cell", cells, frame, path)
    return dict(zip(cells, frame["value"].tolist(), strict=True))


def read_groups(
    members: PathLike, totals: PathLike, rows: Sequence[Any], columns: Sequence[Any]
) -> list[Group]:
    """Lines of group, row and column in one file; of group, total and error in the other."""
    grid = read_grid(members)  # it holds no sums, so a group there may well be called "Total"
    texts = {text for row in range(len(grid)) for text in grid.row_labels(row)}
    frame = records_of(grid, text=["group", "row", "column"], numbers=[], labels=texts)
    sums = read_records(
        totals, text=["group"], numbers=["total", "error"], optional=["error"], labels=texts
    )
    names = sums["group"].tolist()
    refuse_repeated_lines("group", names, sums, totals)
    groups = [
        Group([], line["total"], line.get("error", 0.0), line["group"])
        for line in sums.to_dict("records")
    ]
    cells = _cells(frame, (rows, columns), members)
    for at, cell in zip(spelt(frame, "group", names, members), cells, strict=True):
        groups[at].cells.append(cell)
    return groups


def write_balanced(
    result: Balanced[pd.DataFrame], path: PathLike, report: PathLike | None, *, overwrite: bool
) -> None:
    """The table and, if asked for, the report on its totals: both files, or neither."""
    with ExitStack() as staged:
        if report is not None:
            write_csv(result.totals, staged.enter_context(atomic_file(report, overwrite=overwrite)))
        write_csv(result.table, path, overwrite=overwrite)
