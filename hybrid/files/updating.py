"""The results of balancing a matrix, and of updating and forecasting a table."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import pandas as pd

from hybrid.balancing.result import Balanced
from hybrid.balancing.updating.forecast import Forecast
from hybrid.balancing.updating.update import Updated
from hybrid.files.cases import write_table
from hybrid.files.output import (
    fill_folder,
    names_workbook,
    write_frame,
    write_sheets,
    write_tables,
)
from hybrid.files.regional import table_frame
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_file, atomic_folder, write_csv
from hybrid.tables.leontief import AnyTable, input_coefficients
from hybrid.tables.matching import label_text
from hybrid.tables.table import Table
from hybrid.text.notes import Note
from hybrid.text.wording import heading, translatable

TOPIC = "update"


def write_balanced(
    result: Balanced[pd.DataFrame],
    path: PathLike,
    report: PathLike | None,
    *,
    language: str,
    overwrite: bool,
) -> None:
    """The table and, if asked for, the report on its totals: both files, or neither."""
    with ExitStack() as staged:
        if report is not None:
            scratch = staged.enter_context(atomic_file(report, overwrite=overwrite))
            if names_workbook(report):
                sheet = Note.of("table", "update_heading.totals", {})
                write_sheets({sheet: result.totals}, scratch, language=language, topic=TOPIC)
            else:
                write_csv(result.totals, scratch)
        write_frame(result.table, path, "balance", language=language, overwrite=overwrite)


def write_update(
    updated: Updated[Any],
    other_years: Mapping[int, pd.DataFrame],
    path: PathLike,
    *,
    language: str,
    overwrite: bool,
) -> None:
    """The later table, its coefficients, the multipliers and the totals."""
    result = updated.balanced
    frames = {
        "coefficients": input_coefficients(updated.table),
        "totals": result.totals.rename(index=label_text, level="label"),
    }
    if updated.multipliers is not None:
        frames["multipliers"] = updated.multipliers
    for year, frame in other_years.items():
        frames[Note.of(f"coefficients-{year}", "update.coefficients_in", {"year": year})] = frame
    figures = {name: getattr(result, name) for name in ("method", "iterations", "error")}
    _write(updated.table, frames, {**figures, "notes": updated.notes}, path, language, overwrite)


def write_forecast(found: Forecast, path: PathLike, *, language: str, overwrite: bool) -> None:
    """The coefficients, the backtest, the parameters, and any output and table."""
    frames = {name: getattr(found, name) for name in ("coefficients", "backtest", "parameters")}
    frames["backtest"] = found.backtest.set_index(["from", "error_of"], append=True)
    if found.output is not None:
        frames["output"] = found.output.to_frame()
    summary = {name: getattr(found, name) for name in ("year", "method", "notes")}
    _write(found.table, frames, summary, path, language, overwrite)


def _write(
    table: AnyTable | None,
    frames: Mapping[str, pd.DataFrame],
    summary: Mapping[str, object],
    path: PathLike,
    language: str,
    overwrite: bool,
) -> None:
    """A folder or, for NAME.xlsx, a workbook; an interregional table goes only into a folder."""
    if table is None or (isinstance(table, Table) and names_workbook(path)):
        frames = frames if table is None else {"table": _sheet_of(table), **frames}
        write_tables(frames, summary, path, TOPIC, language=language, overwrite=overwrite)
        return
    with atomic_folder(path, overwrite=overwrite) as scratch:
        write_table(table, scratch / ("table.csv" if isinstance(table, Table) else "table"))
        fill_folder(scratch, frames, summary)


def write_table_in(table: AnyTable, path: PathLike, language: str, *, overwrite: bool) -> None:
    """``write_table``, with the headings of a single table's workbook in a language."""
    if isinstance(table, Table) and names_workbook(path) and language != "en":
        sheets = {translatable("table", TOPIC): _sheet_of(table)}
        write_sheets(sheets, path, language=language, topic=TOPIC, overwrite=overwrite)
    else:
        write_table(table, path, overwrite=overwrite)


def _sheet_of(table: Table) -> pd.DataFrame:
    """A table in our own layout, in which the headings after the sectors can be translated."""

    def account(key: str) -> str:
        whole, _, part = key.partition(": ")
        fields = {"whole": heading(whole, TOPIC), "part": heading(part)}
        return Note.of(key, "text.within", fields) if part else translatable(key, TOPIC)

    frame, k = table_frame(table), len(table.sectors)
    frame.index, frame.columns = (
        pd.Index([*table.sectors, *map(account, axis[k:])], dtype=object, name="sector")
        for axis in frame.axes
    )
    return frame
