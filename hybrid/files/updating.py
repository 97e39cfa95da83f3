"""The files of updating and forecasting a table: other years' totals, and the results."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from hybrid.balancing.updating.accounts import TOTALS
from hybrid.balancing.updating.forecast import Forecast
from hybrid.balancing.updating.update import Updated
from hybrid.errors import InputError, unknown
from hybrid.files.cases import write_table
from hybrid.files.labelled import by_sector
from hybrid.files.output import fill_folder, names_workbook, write_tables
from hybrid.files.regional import table_frame
from hybrid.grids.asides import is_remark
from hybrid.grids.frames import find_headings, read_records
from hybrid.grids.numbers import is_number
from hybrid.grids.sources import read_grid
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_folder
from hybrid.tables.leontief import AnyTable, input_coefficients
from hybrid.tables.matching import label_text
from hybrid.tables.table import Table

_KEYS = ("year", "region", "sector")


def _other_figures(path: PathLike, names: Sequence[str]) -> tuple[list[str], dict[str, str]]:
    """Which of ``names`` head a column, and the place of every other column that holds numbers."""
    grid = read_grid(path)
    header, found = find_headings(grid, names)
    body = range(header + 1, len(grid))
    return list(found), {
        heading: grid.place(header, column)
        for column, heading in enumerate(grid.row_labels(header))
        if column not in found.values()
        and heading
        and not is_remark(heading)
        and any(map(is_number, grid.column_labels(body, column)))
    }


def read_later_totals(path: PathLike, table: AnyTable, *, by_year: bool = False) -> pd.DataFrame:
    """A line a sector, or a year and sector, with whichever of the totals are known."""
    totals = by_sector(path, table, TOTALS, TOTALS, before=["year"] * by_year)
    # Every column is optional, so a misspelt heading would otherwise pass unseen.
    for heading, place in _other_figures(path, [*_KEYS, *TOTALS])[1].items():
        raise unknown("total", heading, TOTALS, place)
    return totals


def read_regressors(path: PathLike, table: AnyTable) -> pd.DataFrame:
    """A line a year, or a year and sector; every other column of numbers is a regressor."""
    keys, names = _other_figures(path, _KEYS)
    if not names:
        raise InputError(f"{path} has no regressor. Give a column 'year', then a column each.")
    if "sector" in keys:
        return by_sector(path, table, list(names), before=["year"])
    return read_records(path, text=["year"], numbers=list(names)).set_index("year")


def write_update(
    updated: Updated[Any],
    other_years: Mapping[int, pd.DataFrame],
    folder: PathLike,
    *,
    overwrite: bool = False,
) -> None:
    """The later table, its coefficients, the multipliers and the totals."""
    result = updated.balanced
    frames = {
        "coefficients": input_coefficients(updated.table),
        "totals": result.totals.rename(index=label_text, level="label"),
        **({} if updated.multipliers is None else {"multipliers": updated.multipliers}),
        **{f"coefficients-{year}": frame for year, frame in other_years.items()},
    }
    figures = {name: getattr(result, name) for name in ("method", "iterations", "error")}
    _write(updated.table, frames, {**figures, "notes": updated.notes}, folder, overwrite)


def write_forecast(found: Forecast, folder: PathLike, *, overwrite: bool = False) -> None:
    """The coefficients, the backtest, the parameters, and any output and table."""
    frames = {name: getattr(found, name) for name in ("coefficients", "backtest", "parameters")}
    if found.output is not None:
        frames["output"] = found.output.to_frame()
    summary = {name: getattr(found, name) for name in ("year", "method", "notes")}
    _write(found.table, frames, summary, folder, overwrite)


def _write(
    table: AnyTable | None,
    frames: Mapping[str, pd.DataFrame],
    summary: Mapping[str, object],
    folder: PathLike,
    overwrite: bool,
) -> None:
    """A folder or, for NAME.xlsx, a workbook; an interregional table goes only into a folder."""
    if table is None or (isinstance(table, Table) and names_workbook(folder)):
        first = {} if table is None else {"table": table_frame(table)}
        write_tables({**first, **frames}, summary, folder, overwrite=overwrite)
        return
    with atomic_folder(folder, overwrite=overwrite) as scratch:
        write_table(table, scratch / ("table.csv" if isinstance(table, Table) else "table"))
        fill_folder(scratch, frames, summary)
