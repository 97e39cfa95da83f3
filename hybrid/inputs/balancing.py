"""The files of balancing, updating and forecasting: matrices, totals, known cells and groups."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import pandas as pd

from hybrid.balancing.inputs import Group
from hybrid.balancing.updating.accounts import TOTALS
from hybrid.errors import note
from hybrid.grids.labels import locate, order_of
from hybrid.grids.text import PathLike
from hybrid.inputs.finding import find_layout
from hybrid.inputs.lines import Lines
from hybrid.inputs.reader import read, read_for, sheet_for
from hybrid.inputs.schema import Labels, Schema
from hybrid.tables.leontief import AnyTable
from hybrid.tables.matching import label_text
from hybrid.text.notes import Note
from hybrid.text.units import Unit
from hybrid.text.wording import amount

_FAR = 7.5  # times the output of another year: nearer to a power of ten than to growth
MATRIX = Schema(keys=("row",), others="any", across="column")
VECTOR = Schema(keys=("label",), figures={"value": "any"})
KNOWN_CELLS = Schema(keys=("row", "column"), figures={"value": "any"})
MEMBERS = Schema(keys=("group", "row", "column"), totals="keep", repeats="keep")
GROUP_TOTALS = Schema(
    keys=("group",), figures={"total": "any", "error": "any"}, optional=("error",), open=("group",)
)
LATER_TOTALS = Schema(
    keys=("region", "sector"),
    figures=dict.fromkeys(TOTALS, "money"),
    optional=TOTALS,
    closed=True,
)
HISTORY = replace(LATER_TOTALS, keys=("year", "region", "sector"))
REGRESSORS = Schema(keys=HISTORY.keys, others="own", optional=("region", "sector"), totals="skip")


def read_matrix(path: PathLike) -> pd.DataFrame:
    """Numbers with labels on both axes. ``attrs["unit"]`` is the unit that the file states."""
    lines = read(path, MATRIX)
    frame, rows = lines.frame, lines.labels["row"]
    positions = locate(lines.names, rows).tolist()
    if sorted(positions) == list(range(len(rows))):
        frame.columns = pd.Index([rows[position] for position in positions])
    frame.index.name = lines.corner or None
    frame.attrs["unit"] = lines.unit
    return frame


def read_vector(
    path: PathLike,
    labels: Labels = (),
    kind: str = "label",
    *,
    whole: bool = False,
    others: bool = False,
    unit: Unit | None = None,
) -> "pd.Series[float]":
    """One number a label, down or across, with or without headings.

    With ``whole``, none of ``labels`` may be missing; with ``others``, there may be more.
    ``attrs["unit"]`` is the figures' unit.
    """
    schema = replace(VECTOR, keys=(kind,), open=(kind,) if others else ())
    known = {kind: labels}
    grid, choice = sheet_for(path, schema, known)
    sideways = replace(MATRIX, keys=("name",), across=kind, open=schema.open)
    layout = find_layout(grid, sideways, known)
    if len(layout.rows) == 1 and len(layout.others) > 1 and layout.header >= 0 and not choice:
        lines = read(grid, sideways, known, unit)
        vector, place = lines.frame.iloc[0], grid.across(layout.header, lines.columns)
    else:
        lines = read(grid, schema, known, unit, choice)
        vector, place = lines.frame["value"].rename_axis(None), lines.place(kind)
    if whole:
        order_of(kind, [*vector.index], labels, place, str(path))
    vector.attrs["unit"] = unit or lines.unit
    return vector


def _axes(rows: Sequence[Any], columns: Sequence[Any]) -> dict[str, Labels]:
    return {"row": [*map(label_text, rows)], "column": [*map(label_text, columns)]}


def _cells(lines: Lines, rows: Sequence[Any], columns: Sequence[Any]) -> list[tuple[Any, Any]]:
    """Each line's (row, column), in the matrix's own labels."""
    down, across = (lines.positions(key, labels) for key, labels in _axes(rows, columns).items())
    return [(rows[i], columns[j]) for i, j in zip(down, across, strict=True)]


def read_known(
    path: PathLike, rows: Sequence[Any], columns: Sequence[Any], unit: Unit | None = None
) -> dict[Any, float]:
    """Lines of row, column and value."""
    lines = read(path, KNOWN_CELLS, _axes(rows, columns), unit)
    return dict(zip(_cells(lines, rows, columns), lines.values[:, 0].tolist(), strict=True))


def read_groups(
    members: PathLike,
    totals: PathLike,
    rows: Sequence[Any],
    columns: Sequence[Any],
    unit: Unit | None = None,
) -> list[Group]:
    """Lines of group, row and column in one file; of group, total and error in the other."""
    cells = read(members, MEMBERS, _axes(rows, columns))
    sums = read(totals, GROUP_TOTALS, {"group": [*dict.fromkeys(cells.labels["group"])]}, unit)
    names = sums.labels["group"]
    groups = [
        Group([], line["total"], line.get("error", 0.0), name)
        for name, line in zip(names, sums.frame.to_dict("records"), strict=True)
    ]
    owners = cells.positions("group", names, required=True)
    for at, cell in zip(owners, _cells(cells, rows, columns), strict=True):
        groups[at].cells.append(cell)
    return groups


def read_by_label(path: PathLike, schema: Schema, table: AnyTable) -> pd.DataFrame:
    """A file of ``LATER_TOTALS``, ``HISTORY`` or ``REGRESSORS``, in the table's unit."""
    if not hasattr(table, "regions"):
        schema = replace(schema, keys=tuple(key for key in schema.keys if key != "region"))
    lines = read_for(path, schema, table)
    if "output" in lines.names and not schema.others and table.output.any():
        times = lines.frame["output"].mean() / table.output.mean()
        if not 1 / _FAR < times < _FAR:
            note(Note("inputs.far_off", file=PurePath(lines.source).name, times=amount(times, 2)))
    return lines.frame
