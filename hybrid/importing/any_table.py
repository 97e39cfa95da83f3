"""Whichever table a command is given."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hybrid.errors import InputError
from hybrid.estimation.result import Estimate
from hybrid.files.cases import is_case, is_example, read_truth
from hybrid.files.regional import is_regional, table_of
from hybrid.files.results import read_interregional, read_result
from hybrid.grids.grid import Grid
from hybrid.grids.sources import open_source
from hybrid.grids.text import PathLike
from hybrid.importing.assemble.converting import table_in_unit
from hybrid.importing.options import ReadOptions
from hybrid.importing.tables import converted, read_file
from hybrid.tables.leontief import AnyTable
from hybrid.text.notes import Note, about
from hybrid.text.units import find_unit, parse_unit

Notes = tuple[str, ...]


def read_any_table(source: PathLike, options: ReadOptions | None = None) -> tuple[AnyTable, Notes]:
    """A regional, published or interregional table, with notes that each name ``source``."""
    table, notes = _read(source, options or ReadOptions())
    return table, tuple(note if is_case(source) else about(str(source), note) for note in notes)


def read_table_or_result(
    source: PathLike, options: ReadOptions
) -> tuple[AnyTable | Estimate, Notes]:
    """The estimate in a result's or a run's folder, or else any table; and notes."""
    if not ((Path(source) / "summary.json").is_file() or (Path(source) / "best").is_dir()):
        return _read(source, options)
    result = read_result(source)
    table, notes = _stored(result.table, source, options)
    if not np.array_equal(table.output, result.table.output):
        raise InputError(
            f"The result {source} is in {result.table.unit}, and stays so. Leave out --unit; a "
            "file of amounts may state a unit of its own."
        )
    return replace(result, table=table), notes


def _read(source: PathLike, options: ReadOptions) -> tuple[AnyTable, Notes]:
    if is_case(source):
        if not is_example(source) or not (truth := read_truth(source)):
            raise InputError(
                f"{source} is a case, not a table. Give one file of its regions/ folder, or the "
                "result of: hybrid estimate"
            )
        table, notes = _stored(truth, source, options)
        return table, (Note("estimate.synthetic", name=source), *notes)
    if Path(source).is_dir():
        return _stored(read_interregional(source), source, options)
    opened = open_source(source)
    if isinstance(opened, Grid) and is_regional(opened) and not options.layout:
        return _stored(table_of(opened), source, options)
    imported = converted(read_file(source, options, opened), options)
    year = [Note("effects.year", year=imported.year)] if imported.year else []
    return imported.table, (*imported.notes, *year)


def _stored(table: Any, source: PathLike, options: ReadOptions) -> tuple[Any, Notes]:
    """A table in a format of our own, to which only the options for units apply."""
    options.note_unused(source)
    if given := options.unit_of(source):
        table = replace(table, unit=parse_unit(given).text)
    if options.unit is None:
        return table, ()
    return table_in_unit(
        table, find_unit([table.unit or ""]), parse_unit(options.unit), str(source)
    )
