"""Whichever table a command is given."""

from pathlib import Path

from hybrid.errors import InputError
from hybrid.estimation.result import SYNTHETIC
from hybrid.files.cases import is_case, is_example, read_truth
from hybrid.files.regional import is_regional, table_of
from hybrid.files.results import read_interregional
from hybrid.grids.grid import Grid
from hybrid.grids.sources import open_source
from hybrid.grids.text import PathLike
from hybrid.importing.options import ReadOptions
from hybrid.importing.tables import import_file
from hybrid.tables.leontief import AnyTable


def read_any_table(source: PathLike) -> tuple[AnyTable, tuple[str, ...]]:
    """A regional, published or interregional table, with the notes from reading it."""
    if is_case(source):
        if not is_example(source) or not (truth := read_truth(source)):
            raise InputError(
                f"{source} is a case, not a table. Give one file of its regions/ folder, or the "
                "result of: hybrid estimate"
            )
        return truth, (SYNTHETIC(name=source),)
    if Path(source).is_dir():
        return read_interregional(source), ()
    opened = open_source(source)
    if isinstance(opened, Grid) and is_regional(opened):
        return table_of(opened), ()
    imported = import_file(source, ReadOptions())
    return imported.table, tuple(f"{source}: {note}" for note in imported.notes)
