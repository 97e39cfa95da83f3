"""The parts of a case, gathered from a folder or from the sheets of one workbook."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from hybrid.arrays import Floats
from hybrid.errors import InputError, listing, unknown
from hybrid.files import flows
from hybrid.files.interregional import stated_texts
from hybrid.files.regional import table_of
from hybrid.grids.grid import Grid
from hybrid.grids.labels import as_label, locate
from hybrid.grids.sheets import Workbook
from hybrid.grids.sources import open_source, read_grid, table_files
from hybrid.grids.text import PathLike, read_versioned
from hybrid.tables.case import Case
from hybrid.tables.table import Table

FORMAT = 2
_EXTRAS = ("trade", "known", "locations", "distances", "national")
_GOOD_SHEET = re.compile(r"trade[ _-](.+)", re.IGNORECASE)


@dataclass
class _Parts:
    tables: dict[str, Table] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    extras: dict[str, Grid] = field(default_factory=dict)
    matrices: dict[str, Grid] = field(default_factory=dict)

    def add_region(self, region: str, grid: Grid) -> None:
        self.tables[region], self.sources[region] = table_of(grid), grid.source


def is_case_folder(folder: PathLike) -> bool:
    """Whether a path is laid out as a case."""
    return (Path(folder) / "regions").is_dir()


def case_from_folder(folder: Path) -> Case:
    """Read a case folder."""
    marker = folder / "case.json"
    stated = read_versioned(marker, FORMAT) if marker.is_file() else {}
    files = table_files(folder / "regions") if is_case_folder(folder) else {}
    if not files:
        raise InputError(
            f"{folder} is not a case: it has no regions/ folder with a CSV file for each region. "
            "Make a case with hybrid import, or a sample with hybrid init."
        )
    parts = _Parts()
    for region, path in files.items():
        parts.add_region(region, read_grid(path))
    parts.extras = {name: read_grid(path) for name, path in table_files(folder, _EXTRAS).items()}
    if (folder / "trade").is_dir():
        parts.matrices = matrices_in(folder / "trade")
    case = _assemble(parts, as_label(folder.resolve().name), stated.get("synthetic") is True)
    return replace(case, assumptions=tuple(stated_texts(stated, "assumptions", marker)))


def matrices_in(folder: Path) -> dict[str, Grid]:
    """The origin-destination matrices of a folder, by good."""
    return {good: read_grid(path) for good, path in table_files(folder).items()}


def good_of_sheet(name: str) -> str | None:
    """The good of a sheet called ``trade <good>``."""
    found = _GOOD_SHEET.fullmatch(name)
    return found[1].strip() if found else None


def case_from_workbook(path: Path) -> Case:
    """Read a workbook with a sheet for each region and for each further file of a case."""
    book = open_source(path)
    if not isinstance(book, Workbook):
        raise InputError(f"{path} is a single table. A case is a folder, or a workbook.")
    parts = _Parts()
    for sheet in book.names:
        name = as_label(sheet)
        if name.startswith(("_", "#")) or not len(grid := book.grid(sheet)):
            continue
        if name.lower() in _EXTRAS:
            parts.extras[name.lower()] = grid
        elif good := good_of_sheet(name):
            parts.matrices[good] = grid
        else:
            parts.add_region(name, grid)
    if not parts.tables:
        raise InputError(f"{path} is not a case: it has no sheet with a region's table.")
    return _assemble(parts, as_label(path.stem), synthetic=False)


def _assemble(parts: _Parts, name: str, synthetic: bool) -> Case:
    regions = sorted(parts.tables)
    sectors = parts.tables[regions[0]].sectors
    tables = {
        region: _respelt(
            parts.tables[region], sectors, *map(parts.sources.get, (region, regions[0]))
        )
        for region in regions
    }
    extras = parts.extras
    return Case(
        tables,
        survey=_survey(parts, sectors, regions),
        known=flows.flows_of(extras["known"], sectors, regions) if "known" in extras else None,
        locations=flows.locations_of(g, regions) if (g := extras.get("locations")) else None,
        distances=flows.distances_of(g, regions) if (g := extras.get("distances")) else None,
        national=flows.national_of(g, sectors) if (g := extras.get("national")) else None,
        name=name,
        synthetic=synthetic,
    )


def _respelt(table: Table, sectors: tuple[str, ...], source: object, first: object) -> Table:
    """The table with the first region's spelling of each sector."""
    positions = locate(table.sectors, sectors).tolist()
    if -1 in positions:
        stranger = table.sectors[positions.index(-1)]
        raise unknown("sector", stranger, sectors, f"{source}, matched against {first}")
    if absent := [sector for at, sector in enumerate(sectors) if at not in positions]:
        raise InputError(f"{source} lacks the sector {listing(absent)} of {first}; add it.")
    return replace(table, sectors=tuple(sectors[position] for position in positions))


def _survey(parts: _Parts, sectors: tuple[str, ...], regions: list[str]) -> Floats | None:
    lines = parts.extras.get("trade")
    if lines and parts.matrices:
        matrix = next(iter(parts.matrices.values()))
        raise InputError(f"Trade is given twice, in {lines.source} and {matrix.source}; keep one.")
    if lines:
        return np.nan_to_num(flows.flows_of(lines, sectors, regions))
    if parts.matrices:
        return np.nan_to_num(flows.flows_of_matrices(parts.matrices, sectors, regions))
    return None
