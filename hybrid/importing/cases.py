"""Turn published tables into a case."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from hybrid.errors import InputError, listing
from hybrid.files import flows
from hybrid.grids.labels import locate
from hybrid.grids.sources import read_grid, table_files, table_name
from hybrid.grids.text import PathLike
from hybrid.importing.converting import in_unit
from hybrid.importing.finding import Found
from hybrid.importing.harmonising import commonest_unit, in_sectors_of, scale_notes
from hybrid.importing.imported import ImportedCase
from hybrid.importing.surveys import read_survey
from hybrid.importing.tables import (
    Renaming,
    find_published,
    mapping_of,
    sector_mapping,
)
from hybrid.importing.units import Unit, parse_unit
from hybrid.regions.aggregate import aggregate
from hybrid.regions.separate import combined_regions
from hybrid.tables.case import Case


def import_case(
    files: Mapping[str, PathLike] | Iterable[PathLike] | PathLike,
    *,
    sheet: str | None = None,
    detail: int | None = None,
    layout: PathLike | None = None,
    unit: str | None = None,
    sectors: Renaming = None,
    regions: Renaming = None,
    trade: PathLike | None = None,
    locations: PathLike | None = None,
    national: PathLike | None = None,
    accept_unbalanced: bool = False,
) -> ImportedCase:
    """Build a case from one published table a region. See ``import_table`` for shared arguments.

    Args:
        files: the files by region; or files, or folders of them, named after their regions.
        unit: the unit of the case; by default the one that most files state.
        regions: a mapping, or a file of one, that renames or merges regions as the last step.
        trade: rough flows between the files' regions, as lines of sector, origin, destination
            and value, or as a folder or workbook with an origin-destination matrix a good.
            Its goods go through ``sectors`` too.
        locations: a file of region, latitude and longitude.
        national: the nation's published table, for its exports and imports by good.
    """
    published = {
        region: _by_good(find_published(path, sheet, detail, layout, accept_unbalanced))
        for region, path in sorted(_by_region(files).items())
    }
    mapping = sector_mapping(sectors, published.values())
    tables = {region: mapping.apply(found) for region, found in published.items()}
    target = parse_unit(unit) if unit is not None else commonest_unit(tables.values())
    notes = []
    if target and (silent := [region for region, found in tables.items() if not found.unit]):
        notes.append(f"No unit is stated for {listing(silent)}; taken to be in {target.text}.")
    model = next(iter(tables.values()))
    tables = {region: _in_line(found, model, target) for region, found in tables.items()}
    names, goods = list(tables), model.imported.table.sectors
    case = Case(
        {region: found.imported.table for region, found in tables.items()},
        survey=None if trade is None else read_survey(trade, mapping, goods, names),
        locations=None if locations is None else flows.locations_of(read_grid(locations), names),
        name="imported",
    )
    if national is not None:
        size = len(published[names[0]].imported.table.sectors)
        nation = find_published(national, None, size, None, accept_unbalanced)
        if target and not nation.unit:
            notes.append(f"No unit is stated for {national}; taken to be in {target.text}.")
        case = _with_nation(case, _in_line(mapping.apply(nation), model, target), notes)
    notes += [*mapping.notes(), *scale_notes(case)]
    if regions is not None:
        case = _with_regions(case, mapping_of(regions, names), notes)
    return ImportedCase(
        case=case,
        tables={region: found.imported for region, found in tables.items()},
        unit=target.text if target else None,
        notes=tuple(notes),
    )


def _by_region(
    files: Mapping[str, PathLike] | Iterable[PathLike] | PathLike,
) -> dict[str, PathLike]:
    if isinstance(files, Mapping):
        paths = {str(region): path for region, path in files.items()}
    else:
        paths = {}
        for given in map(Path, [files] if isinstance(files, str | os.PathLike) else files):
            named = table_files(given) if given.is_dir() else {table_name(given): given}
            for region, path in named.items():
                if region in paths:
                    raise InputError(f"{paths[region]} and {path} are both '{region}'; rename one.")
                paths[region] = path
    if not paths:
        raise InputError("There are no tables to import. Give a CSV file or workbook a region.")
    return paths


def _by_good(found: Found) -> Found:
    if "imported_inputs" in found.imported.reading:
        raise InputError(
            f"{found.imported.source} gives imports and inflows only as rows, by buyer. A case "
            "needs them as columns, by good (競争移輸入型). The table can be imported on its own."
        )
    return found


def _in_line(found: Found, model: Found, unit: Unit | None) -> Found:
    return in_sectors_of(in_unit(found, unit) if unit and found.unit else found, model)


def _with_nation(case: Case, nation: Found, notes: list[str]) -> Case:
    table, source = nation.imported.table, nation.imported.source
    if table.exports_combined or table.imports_combined or table.outflows.any():
        raise InputError(f"{source} has interregional trade, so it is not a nation's table.")
    share = case.stack("output").sum() / max(table.output.sum(), np.finfo(float).tiny)
    if not 0.5 < share < 2:
        notes.append(
            f"The regions' output is {share:.3g} times that of {source}. Check the units, and "
            "that the regions make up the whole nation."
        )
    order = locate(case.sectors, table.sectors)
    return replace(case, national=np.column_stack([table.exports, table.imports])[order])


def _with_regions(case: Case, mapping: Mapping[str, str], notes: list[str]) -> Case:
    """Rename or merge regions. Merging nets out their mutual trade, so that must be known."""
    merges = len({mapping.get(region, region) for region in case.regions}) < len(case.regions)
    if merges and (combined := combined_regions(case)):
        if case.national is None:
            raise InputError(
                f"{listing(combined)} give foreign and interregional trade as one figure, which "
                "must be split before regions are merged. Add the nation's table with --national."
            )
        notes.append(f"The combined trade of {listing(combined)} was split by estimate.")
    return aggregate(case, regions=mapping)
