"""Turn published tables into a case."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hybrid.errors import InputError, listing
from hybrid.files.surveys import survey_fields
from hybrid.grids.labels import match
from hybrid.grids.text import PathLike
from hybrid.importing.assemble.gathering import Files, Gathered, gather
from hybrid.importing.assemble.harmonising import scale_notes
from hybrid.importing.imported import ImportedCase
from hybrid.importing.options import ReadOptions
from hybrid.importing.region_names import RegionFinder
from hybrid.importing.surveys import read_earlier, read_locations, read_surveys
from hybrid.importing.tables import Renaming, mapping_of
from hybrid.inputs.facts import with_facts
from hybrid.regions.aggregate import aggregate
from hybrid.regions.rest import Outside, add_rest
from hybrid.regions.separate import combined_regions
from hybrid.regions.whole import cut_off
from hybrid.tables.case import Case, in_sectors
from hybrid.text.notes import Note


def import_case(
    files: Files,
    *,
    sheet: str | None = None,
    detail: int | None = None,
    year: int | None = None,
    layout: PathLike | None = None,
    words: PathLike | None = None,
    unit: str | None = None,
    sectors: Renaming = None,
    regions: Renaming = None,
    trade: PathLike | Iterable[PathLike] | None = None,
    trade_sectors: PathLike | None = None,
    locations: PathLike | None = None,
    national: PathLike | None = None,
    rest: str | None = None,
    earlier: PathLike | None = None,
    accept_unbalanced: bool = False,
    units: Mapping[str, str] | None = None,
    trade_unit: str | None = None,
    hauls: PathLike | None = None,
    region_groups: PathLike | None = None,
    known: PathLike | None = None,
) -> ImportedCase:
    """Build a case from one published table a region.

    Args:
        files: the files by region; or files, or folders of them, named after their regions.
        sheet, detail, year, layout, words, sectors, accept_unbalanced: as in ``import_table``.
            Of the nation's tables, the one nearest to the regions' in size is read.
        unit: the unit of the case, and of any region's file that states none. By default it is
            the one that most files state.
        units: the unit that single files are in, by their names, as in ``{"Osaka": "万円"}``.
        regions: a mapping, or a file of one, that renames or merges regions as the last step. It
            may also send a survey's smaller regions to those of the tables.
        trade: one survey of rough flows, or several. Each is lines of sector, origin, destination
            and value; or one origin-destination matrix for all goods; or a folder or workbook
            with a matrix a good. Its goods go through ``sectors`` too.
        trade_sectors: a file of ``from`` and ``to`` for a survey's own goods. A good that holds
            several sectors stands on several lines.
        locations: a file of region, latitude and longitude.
        national: the nation's published table.
        rest: adds the rest of the nation as a region of this name. Flows and locations of regions
            that have no table then count as the rest's.
        earlier: the full interregional table of an earlier year, as a folder or published file.
            Its regions may be those of ``region_groups``.
        trade_unit: the unit of any survey that states none, such as ``"tonnes"`` or ``"money"``.
        hauls, region_groups, known: files in the layouts of a case's ``hauls.csv``,
            ``groups.csv`` and ``known.csv``, with the regions and sectors of the finished case.

    Returns:
        The ``case``, how each file was read, and ``notes`` on what was assumed.

    Example:
        >>> import hybrid
        >>> region, nation, _ = hybrid.write_starter("start")
        >>> built = hybrid.import_case(region, national=nation, rest="Rest")
        >>> built.case.regions, built.unit
        (('North', 'Rest'), 'million yen')
    """
    if rest is not None and national is None:
        raise InputError("--rest needs the nation's table to take it from; add --national FILE.")
    if trade is None and trade_sectors is not None:
        raise InputError("--trade-sectors maps the goods of a survey; add --trade FILE.")
    if trade is None and trade_unit is not None:
        raise InputError("--trade-unit is the unit of a survey; add --trade FILE.")
    options = ReadOptions(sheet, detail, year, layout, words, accept_unbalanced, unit, units or {})
    got = gather(files, national, options, sectors)
    return case_from(
        got,
        regions,
        trade,
        trade_sectors,
        locations,
        rest,
        earlier,
        trade_unit,
        (hauls, region_groups, known),
    )


def case_from(
    got: Gathered,
    regions: Renaming = None,
    trade: PathLike | Iterable[PathLike] | None = None,
    trade_sectors: PathLike | None = None,
    locations: PathLike | None = None,
    rest: str | None = None,
    earlier: PathLike | None = None,
    trade_unit: str | None = None,
    facts: Sequence[PathLike | None] = (),
) -> ImportedCase:
    """The case of some gathered tables, with the other arguments of ``import_case``."""
    if not got.regions:
        raise InputError("There are no tables to import. Give a CSV file or workbook a region.")
    case = Case(got.tables, name="imported", assumptions=got.assumptions)
    blocks = mapping_of(regions, [*case.regions])
    finder, rename = RegionFinder(case.regions, blocks, rest), got.sector_of
    paths = [trade] if isinstance(trade, str | os.PathLike) else trade or ()
    surveys = read_surveys(paths, trade_sectors, finder, case.sectors, rename)
    known = survey_fields([replace(one, unit=one.unit or trade_unit) for one in surveys])
    older = None if earlier is None else read_earlier(earlier, finder, case.sectors, rename)
    if older and older.regions == finder.regions:
        known["earlier"], older = older, None
    places, others = (None, None) if locations is None else read_locations(locations, finder)
    case = replace(case, locations=places, assumptions=(*case.assumptions, *finder.notes))
    if got.nation is not None and rest is not None:
        odd = [*scale_notes(case)]
        case = add_rest(
            case, got.nation.imported.table, rest, outside=Outside(locations=others, **known)
        )
    else:
        case = replace(case, **known, **_national_fields(got, case))
        odd = [*scale_notes(case)]
    if regions is not None:
        case = _with_regions(case, blocks)
    case = with_facts(case, *facts)
    if older:  # it is of groups of regions
        case = replace(case, earlier=older)
    told = {
        note
        for found in filter(None, [*got.regions.values(), got.nation])
        for note in found.imported.notes
    }
    return ImportedCase(
        case=case,
        tables={region: found.imported for region, found in got.regions.items()},
        national=got.nation.imported if got.nation else None,
        unit=case.unit,
        notes=(
            *(said for said in case.assumptions if said not in told),
            *got.mapping.notes(),
            *odd,
            *cut_off(case),
        ),
    )


def _national_fields(got: Gathered, case: Case) -> dict[str, Any]:
    if got.nation is None:
        return {}
    source = got.nation.imported.source
    table = in_sectors(got.nation.imported.table, case.sectors, source)
    if table.exports_combined or table.imports_combined or table.outflows.any():
        raise InputError(
            f"{source} has interregional trade, so it is not a nation's table. To split a larger "
            "region, such as a city's prefecture, add --rest NAME."
        )
    trade = np.column_stack([table.exports, table.imports])
    return {"national": trade, "national_output": table.output}


def _with_regions(case: Case, blocks: Mapping[str, str]) -> Case:
    """Rename or merge regions. Merging nets out their mutual trade, so that must be known."""
    olds, news = (match([*map(str, side)], case.regions) for side in (blocks, blocks.values()))
    # A line that sends a survey's region to one of the tables has done its work.
    mapping = {
        case.regions[at] if at >= 0 else old: new
        for (old, new), at, target in zip(blocks.items(), olds, news, strict=True)
        if at >= 0 or target < 0
    }
    merges = len({mapping.get(region, region) for region in case.regions}) < len(case.regions)
    if merges and (combined := combined_regions(case)):
        if case.national is None:
            raise InputError(
                f"{listing(combined)} give foreign and interregional trade as one figure, which "
                "must be split before regions are merged. Add the nation's table with --national."
            )
        case = replace(
            case,
            assumptions=(*case.assumptions, Note("importing.split", regions=listing(combined))),
        )
    return aggregate(case, regions=mapping)
