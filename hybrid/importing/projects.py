"""The files that describe a project: its amounts, margins, and accounts such as jobs."""

import pandas as pd

from hybrid.errors import InputError, listing, note
from hybrid.files.labelled import refuse_repeated_lines, spelt
from hybrid.grids.asides import is_remark
from hybrid.grids.frames import body_rows, find_headings, records_of
from hybrid.grids.grid import Grid
from hybrid.grids.headings import in_brackets, is_label_heading
from hybrid.grids.labels import positions_in
from hybrid.grids.numbers import is_number
from hybrid.grids.sources import read_grid
from hybrid.grids.text import PathLike
from hybrid.importing.units import find_unit
from hybrid.tables.leontief import AnyTable
from hybrid.tables.table import WAGES, Table


def read_amounts(path: PathLike, table: AnyTable) -> "pd.Series[float]":
    """Spending or production: ``region``, ``sector`` and ``amount``; no region for one table."""
    optional = ["region"] if isinstance(table, Table) else []
    return _records(read_grid(path), table, ["amount"], optional)["amount"]


def read_accounts(path: PathLike, table: AnyTable) -> pd.DataFrame:
    """``sector``, perhaps ``region``, and a column of numbers for each account."""
    grid = read_grid(path)
    header, named = find_headings(grid, ["region", "sector", WAGES])
    known = {column: name for name, column in named.items()}
    columns = _number_columns(grid, header, {named.get("region"), named.get("sector")})
    return _records(grid, table, [known.get(c, grid.label(header, c)) for c in columns], ["region"])


def read_margins(path: PathLike, table: AnyTable) -> pd.DataFrame:
    """``sector``, and a column of rates under the name of each sector that receives a margin."""
    grid = read_grid(path)
    header, named = find_headings(grid, ["sector"])
    columns = _number_columns(grid, header, {named.get("sector")})
    headings = [grid.label(header, column) for column in columns]

    def place(at: int) -> str:
        return f"{grid.place(header, columns[at])} should name the sector that gets this margin"

    receivers = positions_in("sector", headings, table.sectors, place)
    rates = _records(grid, table, headings, None)
    return rates.set_axis([table.sectors[at] for at in receivers], axis="columns")


def _number_columns(grid: Grid, header: int, keys: set[int | None]) -> list[int]:
    """The columns beside the keys that hold figures, and not codes or remarks."""
    rows, headings = body_rows(grid, header), grid.row_labels(header)
    spare = [
        at
        for at, heading in enumerate(headings)
        if at not in keys and not (is_remark(heading) or is_label_heading(heading))
    ]
    columns = [
        at for at in spare if any(map(is_number, filter(None, grid.column_labels(rows, at))))
    ]
    if not columns:
        raise InputError(f"{grid.source} has no column of numbers beside its sectors; add one.")
    if unread := [headings[at] for at in spare if at not in columns]:
        note(f"{grid.source}: passed over {listing(unread)}, where no cell is a number.")
    return columns


def _records(
    grid: Grid, table: AnyTable, numbers: list[str], optional: list[str] | None
) -> pd.DataFrame:
    """Lines indexed by the table's own labels. With ``optional`` None, no region is read."""
    keys = ["sector"] if optional is None else ["region", "sector"]
    known = [*table.sectors, *getattr(table, "regions", ())]
    frame = records_of(grid, text=keys, numbers=numbers, optional=optional or (), labels=known)
    if frame.empty:
        raise InputError(f"{grid.source} has headings and nothing under them.")
    axes = {"sector": table.sectors}
    if "region" in frame and not isinstance(table, Table):
        axes = {"region": table.regions} | axes
    elif "region" in frame and frame["region"].nunique() > 1:
        raise InputError(
            f"{grid.source} names the regions {listing(frame['region'].unique())}, and the table "
            "is of one area. Keep that area's lines, or give an interregional table."
        )
    for name, labels in axes.items():
        frame[name] = [labels[at] for at in spelt(frame, name, labels, grid.source)]
    for name in {"amount", WAGES} & {*numbers}:
        frame[name] *= _to_unit(frame.attrs["headings"][name], table.unit, grid.source)
    indexed = frame.set_index([*axes])
    refuse_repeated_lines("sector", list(indexed.index), frame, grid.source)
    return indexed[numbers]


def _to_unit(heading: str, unit: str | None, source: str) -> float:
    """What turns a column whose heading names a unit, as 金額（億円） does, into the table's."""
    if (stated := find_unit([in_brackets(heading)])) is None:
        return 1.0
    if (wanted := find_unit([unit or ""])) is None:
        note(f"{source} is in {stated.text} and the table has no known unit: none was converted.")
        return 1.0
    if (factor := stated.factor_to(wanted, source)) != 1:
        note(f"{source} is in {stated.text}, and was turned into the table's {unit}.")
    return factor
