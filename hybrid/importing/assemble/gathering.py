"""Read the published tables of some regions and of their nation, and bring them into line."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from hybrid.errors import InputError
from hybrid.grids.labels import fold
from hybrid.grids.sources import table_files, table_name
from hybrid.grids.text import PathLike
from hybrid.importing.assemble.converting import SectorMapping
from hybrid.importing.assemble.harmonising import in_one_unit, in_sectors_of, year_notes
from hybrid.importing.imported import Found
from hybrid.importing.options import ReadOptions
from hybrid.importing.tables import Renaming, read_file, sector_mapping, single
from hybrid.tables.table import Table
from hybrid.text.units import parse_unit

Files = Mapping[str, PathLike] | Iterable[PathLike] | PathLike


@dataclass(frozen=True, eq=False)
class Gathered:
    """Published tables in one unit and one classification, and what that took for granted."""

    regions: Mapping[str, Found]
    nation: Found | None
    mapping: SectorMapping
    assumptions: tuple[str, ...]
    spellings: Mapping[str, str]

    def sector_of(self, label: str) -> str:
        """What another file's name for a sector becomes, whichever table's spelling it follows."""
        name = self.mapping.good(label)
        return self.spellings.get(fold(name), name)

    @property
    def tables(self) -> dict[str, Table]:
        """The regions' tables, by region."""
        return {region: found.imported.table for region, found in self.regions.items()}


def gather(
    files: Files, national: PathLike | None, options: ReadOptions, sectors: Renaming = None
) -> Gathered:
    """Read any number of regions' tables, and perhaps the nation's. All take the first's sectors.

    The sheet and layout in ``options`` are the regions'. Of the nation's tables, the one
    nearest to theirs in size is read.
    """
    paths = {
        region: path for region, path in _by_region(files).items() if not _same(path, national)
    }
    options.require_named([*paths.values(), *filter(None, [national])])
    regions = {region: single(read_file(paths[region], options)) for region in sorted(paths)}
    if national is None:
        return harmonised(regions, None, options, sectors)
    if first := next(iter(regions.values()), None):
        size = len(first.imported.table.sectors)
        options = replace(options, sheet=None, layout=None, detail=size)
    return harmonised(regions, single(read_file(national, options)), options, sectors)


def harmonised(
    regions: Mapping[str, Found], nation: Found | None, options: ReadOptions, sectors: Renaming
) -> Gathered:
    """Tables that have been read, in the sectors of the first and in one unit."""
    published = [*map(_by_good, regions.values()), *filter(None, [nation])]
    mapping = sector_mapping(sectors, published)
    mapped = [mapping.apply(found) for found in published]
    tables, said = [], []
    spellings: dict[str, str] = {}
    for found in mapped:
        respelt, notes = in_sectors_of(found, mapped[0])
        tables.append(respelt)
        said += notes
        own = map(fold, found.imported.table.sectors)
        spellings |= zip(own, respelt.imported.table.sectors, strict=True)
    unit = parse_unit(options.unit, options.vocabulary) if options.unit else None
    regions = dict(zip(regions, tables, strict=False))
    regions, nation, assumed = in_one_unit(regions, nation and tables[-1], unit)
    assumptions = (*assumed, *year_notes(regions, nation), *said)
    return Gathered(regions, nation, mapping, assumptions, spellings)


def _same(path: PathLike, other: PathLike | None) -> bool:
    """Whether the nation's file lies among the regions'."""
    return (
        other is not None and all(map(os.path.exists, (path, other))) and Path(path).samefile(other)
    )


def _by_region(files: Files) -> dict[str, PathLike]:
    if isinstance(files, Mapping):
        return {str(region): path for region, path in files.items()}
    paths: dict[str, PathLike] = {}
    for given in map(Path, [files] if isinstance(files, str | os.PathLike) else files):
        named = table_files(given) if given.is_dir() else {table_name(given): given}
        for region, path in named.items():
            if region in paths:
                raise InputError(f"{paths[region]} and {path} are both '{region}'; rename one.")
            paths[region] = path
    return paths


def _by_good(found: Found) -> Found:
    if "imported_inputs" in found.imported.reading:
        raise InputError(
            f"{found.imported.source} gives imports and inflows only as rows, by buyer. A case "
            "needs them as columns, by good (競争移輸入型). The table can be imported on its own."
        )
    return found
