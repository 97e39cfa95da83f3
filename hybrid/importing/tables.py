"""Turn one published file into a table."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from hybrid.errors import InputError
from hybrid.grids.frames import read_mapping
from hybrid.grids.sources import table_name
from hybrid.grids.text import PathLike
from hybrid.importing.converting import SectorMapping, in_unit
from hybrid.importing.finding import Found, find_table
from hybrid.importing.imported import ImportedTable
from hybrid.importing.layout import Layout, read_layout
from hybrid.importing.options import ReadOptions
from hybrid.importing.units import parse_unit

Renaming = Mapping[str, str] | PathLike | None


def import_table(
    path: PathLike,
    *,
    sheet: str | None = None,
    detail: int | None = None,
    layout: PathLike | None = None,
    unit: str | None = None,
    sectors: Renaming = None,
    accept_unbalanced: bool = False,
) -> ImportedTable:
    """Read a published regional or national table from CSV, TSV, xlsx, xls or ods.

    Japanese and English headings tell the parts, and the accounting identities confirm them.

    Args:
        path: the file. A layout file beside it, ``NAME.layout.toml``, overrides the arguments
            ``sheet`` and ``layout``.
        sheet: the sheet, where a workbook has several tables.
        detail: chooses the table instead, as the one with nearest to this many sectors.
        layout: a TOML file of cell ranges, for a table whose headings do not tell.
        unit: the unit to convert to, such as ``"百万円"``.
        sectors: a mapping, or a file of one, from sectors' names or codes to new sectors.
        accept_unbalanced: return a table that misses its output by more than rounding.
    """
    found = find_published(path, sheet, detail, layout, accept_unbalanced)
    if unit is not None:
        found = in_unit(found, parse_unit(unit))
    mapping = sector_mapping(sectors, [found])
    imported = mapping.apply(found).imported
    return replace(imported, notes=(*imported.notes, *mapping.notes()))


def find_published(
    path: PathLike, sheet: str | None, detail: int | None, layout: PathLike | None, accept: bool
) -> Found:
    keys = Layout() if layout is None else read_layout(layout)
    beside = Path(path).parent / f"{table_name(Path(path))}.layout.toml"
    if beside.is_file():
        own = read_layout(beside)
        keys = own if own.intermediate else keys.model_copy(update={"unit": own.unit or keys.unit})
        found = find_table(path, keys, own.sheet or sheet, detail)
        found = found.with_table(found.imported.table, f"Read with {beside}.")
    else:
        found = find_table(path, keys, sheet, detail)
    if not (found.imported.balanced or accept):
        raise InputError(
            f"The rows or columns of this table do not add up to its output.\n"
            f"{found.imported.report()}\n"
            "If the reading is wrong, give a layout file with --layout. "
            "If the table is unbalanced as published, take it with --accept-unbalanced."
        )
    return found


def read_published(path: PathLike, options: ReadOptions) -> Found:
    """The table of a published file, in its own unit and sectors."""
    sheet, detail, layout = options.sheet, options.detail, options.layout
    return find_published(path, sheet, detail, layout, options.accept_unbalanced)


def sector_mapping(renaming: Renaming, tables: Iterable[Found]) -> SectorMapping:
    labels = [label for found in tables for label in (*found.imported.table.sectors, *found.codes)]
    return SectorMapping(mapping_of(renaming, labels))


def mapping_of(renaming: Renaming, labels: list[str]) -> Mapping[str, str]:
    if renaming is None:
        return {}
    return read_mapping(renaming, labels) if isinstance(renaming, str | os.PathLike) else renaming
