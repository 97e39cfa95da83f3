"""The results of updating and forecasting a table."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hybrid.balancing.updating.forecast import Forecast
from hybrid.balancing.updating.update import Updated
from hybrid.files.cases import write_table
from hybrid.files.output import fill_folder, names_workbook, write_tables
from hybrid.files.regional import table_frame
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_folder
from hybrid.tables.leontief import AnyTable, input_coefficients
from hybrid.tables.matching import label_text
from hybrid.tables.table import Table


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
