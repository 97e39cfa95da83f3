"""Turn one published file into a table."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from hybrid.errors import InputError, listing
from hybrid.files.output import names_workbook
from hybrid.files.workbook import read_workbook
from hybrid.grids.grid import Grid
from hybrid.grids.labels import stem_label
from hybrid.grids.sheets import Workbook
from hybrid.grids.sources import open_source, table_name
from hybrid.grids.text import PathLike
from hybrid.importing.assemble.converting import SectorMapping, in_unit
from hybrid.importing.detect.layout import Layout, read_layout
from hybrid.importing.detect.refusals import LayoutError
from hybrid.importing.detect.stages import PublishedFile, detect_table
from hybrid.importing.imported import (
    Found,
    Imported,
    ImportedInterregional,
    ImportedTable,
    Published,
    as_published,
)
from hybrid.importing.options import ReadOptions
from hybrid.inputs.mappings import read_mapping
from hybrid.text.notes import Note
from hybrid.text.units import find_unit, parse_unit
from hybrid.text.vocabulary import Vocabulary

Renaming = Mapping[str, str] | PathLike | None

_BESIDE = ".layout.toml"


def import_table(
    path: PathLike,
    *,
    sheet: str | None = None,
    detail: int | None = None,
    year: int | None = None,
    layout: PathLike | None = None,
    words: PathLike | None = None,
    unit: str | None = None,
    sectors: Renaming = None,
    accept_unbalanced: bool = False,
) -> ImportedTable:
    """Read a region's or a nation's table as its office publishes it, in CSV or a workbook.

    The table's own sums tell which lines are totals and which is output. Headings, in any of
    eight languages, then tell the accounts apart. See docs/reference/layouts.md.

    Args:
        path: the file. A layout file beside it, ``NAME.layout.toml``, overrides the arguments
            ``sheet``, ``year`` and ``layout``.
        sheet: the sheet, where a workbook has several tables.
        detail: chooses the table instead, as the one with nearest to this many sectors.
        year: chooses it by its year. Of years stacked in one table, the latest is the default.
        layout: a TOML file of cell ranges, for a table that cannot be read without.
        words: a TOML file of further headings and units.
        unit: the unit to convert to, such as ``"百万円"``. A table that states none is taken to be
            in it, with a note.
        sectors: a mapping, or a file of one, from sectors' names or codes to new sectors.
        accept_unbalanced: return a table that misses its output by more than rounding.

    Returns:
        The table with its unit and its kinds of final demand and of value added, and an account
        of how it was read.

    Raises:
        LayoutError: the table does not add up, or a line's account is unknown. The error holds
            a best guess at a layout file.

    Example:
        >>> import hybrid, pathlib
        >>> _ = pathlib.Path("north.csv").write_text('''Million yen
        ... ,Farm,Mill,Households,Exports,Anything
        ... Farm,10,30,45,15,100
        ... Mill,20,10,50,20,100
        ... Wages,70,60''')
        >>> imported = hybrid.import_table("north.csv")
        >>> imported.reading["output"], imported.table.unit
        ('Anything [F]', 'million yen')
        >>> imported.table.value_added_kinds["wages"]
        array([70., 60.])
    """
    options = ReadOptions(sheet, detail, year, layout, words, accept_unbalanced, unit)
    return converted(single(read_file(path, options)), options, sectors)


def import_interregional(
    path: PathLike,
    *,
    sheet: str | None = None,
    detail: int | None = None,
    year: int | None = None,
    layout: PathLike | None = None,
    words: PathLike | None = None,
    unit: str | None = None,
    sectors: Renaming = None,
    accept_unbalanced: bool = False,
) -> ImportedInterregional:
    """Read a full interregional table from one file, or a workbook of ``write_workbook``.

    Region and sector may stand in two header rows and two label columns, as in METI's and the
    Chinese tables, or in one label, as in the OECD's. Final demand must name its region.

    Args:
        path, sheet, detail, year, layout, words, unit, sectors, accept_unbalanced: as in
            ``import_table``.

    Returns:
        The table, and an account of how it was read.

    Example:
        >>> import hybrid, pathlib
        >>> _ = pathlib.Path("two.csv").write_text(''',N_farm,N_mill,S_farm,S_mill,N_HFCE,S_HFCE
        ... N_farm,1,2,0,1,5,1
        ... N_mill,2,3,1,0,9,5
        ... S_farm,0,1,4,7,2,16
        ... S_mill,1,0,6,9,3,21
        ... VA,6,14,19,23''')
        >>> table = hybrid.import_interregional("two.csv").table
        >>> table.regions, table.sectors, table.output
        (('N', 'S'), ('farm', 'mill'), array([10., 20., 30., 40.]))
    """
    options = ReadOptions(sheet, detail, year, layout, words, accept_unbalanced, unit)
    imported: ImportedTable | ImportedInterregional = converted(
        read_file(path, options), options, sectors
    )
    if isinstance(imported, ImportedTable):
        raise InputError(
            f"{imported.source} is one region's table: it has no sectors and final demand for "
            "each of several. Read it with import_table."
        )
    return imported


def single(found: Published[Any]) -> Found:
    """The table, which must be that of one region or nation."""
    if found.is_interregional:
        raise InputError(
            f"{found.imported.source} is an interregional table, of "
            f"{listing(found.imported.table.regions, 3)}. Import it on its own, with a folder for "
            "--out, or with import_interregional."
        )
    return found


def read_file(
    path: PathLike, options: ReadOptions, source: Grid | Workbook | None = None
) -> Published[Any]:
    """Whichever kind of table a file holds, in its own unit. ``source`` is the file, if open."""
    words = options.vocabulary
    source = open_source(path) if source is None else source
    if isinstance(source, Workbook) and names_workbook(path) and (own := read_workbook(path)):
        unit = find_unit([options.unit_of(path) or "", own.unit or ""], words)
        own = replace(own, unit=unit.text) if unit else own
        return as_published(own, source.source, "that of our own workbook", unit, None)
    layout, notes = _layout_for(Path(path), options, words)
    if given := options.unit_of(path):
        layout = layout.model_copy(update={"unit": parse_unit(given, words).text})
    try:
        found = detect_table(PublishedFile(Path(path), source, layout, words), options.detail)
        if not (found.imported.balanced or options.accept_unbalanced):
            raise found.refusal or LayoutError(
                f"{found.imported.report()}\nCorrect it, or take it with --accept-unbalanced."
            )
    except LayoutError as error:
        error.path = Path(path)
        raise
    return found.with_notes(*notes)


def _layout_for(path: Path, options: ReadOptions, words: Vocabulary) -> tuple[Layout, list[str]]:
    """The layout beside a file, over the options, over the layout that is given for all."""
    layout = Layout() if options.layout is None else read_layout(options.layout, words)
    stated = {"sheet": options.sheet or layout.sheet, "year": options.year or layout.year}
    for file in sorted(path.parent.iterdir()) if path.is_file() else ():
        stem, ending = file.name[: -len(_BESIDE)], file.name[-len(_BESIDE) :]
        if ending.lower() == _BESIDE and stem_label(stem) == table_name(path):
            own = read_layout(file, words)
            keys = stated | own.model_dump(include={"sheet", "year", "unit"}, exclude_none=True)
            return (own if own.ranges else layout).model_copy(update=keys), [
                Note("detect.layout", file=str(file))
            ]
    return layout.model_copy(update=stated), []


def converted(
    found: Published[Imported], options: ReadOptions, sectors: Renaming = None
) -> Imported:
    """The table in the unit and the sectors that are asked for."""
    if options.unit is not None:
        found = in_unit(found, parse_unit(options.unit, options.vocabulary))
    mapping = sector_mapping(sectors, [found])
    found = mapping.apply(found)
    return found.with_notes(*mapping.notes()).imported


def sector_mapping(renaming: Renaming, tables: Iterable[Published[Any]]) -> SectorMapping:
    """A user's mapping of these tables' sectors."""
    labels = [label for found in tables for label in (*found.imported.table.sectors, *found.codes)]
    return SectorMapping(mapping_of(renaming, labels))


def mapping_of(renaming: Renaming, labels: list[str]) -> Mapping[str, str]:
    """A mapping, from its file if it is given as one."""
    if renaming is None:
        return {}
    return read_mapping(renaming, labels) if isinstance(renaming, str | os.PathLike) else renaming
