"""The parts of a case, gathered from a folder or from the sheets of one workbook."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hybrid.arrays import Ints
from hybrid.errors import InputError
from hybrid.files import flows
from hybrid.files.interregional import read_table_folder, stated_texts
from hybrid.files.regional import table_of
from hybrid.files.surveys import (
    MAPPING_SUFFIX,
    Grids,
    coverage_by,
    good_of_sheet,
    survey_fields,
    survey_grids,
    survey_of,
)
from hybrid.grids.grid import Grid
from hybrid.grids.labels import Place, as_label, positions_in, stem_label
from hybrid.grids.sheets import Workbook
from hybrid.grids.sources import is_clutter, note_unread, open_source, read_grid, table_files
from hybrid.grids.text import PathLike, read_versioned
from hybrid.tables.case import Case, in_sectors
from hybrid.tables.survey import Survey
from hybrid.tables.table import Table

FORMAT = 2
_EXTRAS = ("trade", f"trade{MAPPING_SUFFIX}", "known", "locations", "distances", "national")
_NO_INPUTS = (".json", ".toml", ".py", ".ipynb", ".md", ".html", ".png")


@dataclass
class _Parts:
    tables: dict[str, Table] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    extras: dict[str, Grid] = field(default_factory=dict)
    matrices: dict[str, Grid] = field(default_factory=dict)
    surveys: dict[str, Path] = field(default_factory=dict)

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
    extras = table_files(folder, _EXTRAS)
    parts.extras = {name: read_grid(path) for name, path in extras.items()}
    no_inputs = (p for p in folder.iterdir() if p.is_dir() or p.suffix.lower() in _NO_INPUTS)
    note_unread(folder, [*extras.values(), *no_inputs])
    if (folder / "trade").is_dir():
        parts.matrices = {good: read_grid(p) for good, p in table_files(folder / "trade").items()}
    if (surveys := folder / "surveys").is_dir():
        inner = (
            path for path in sorted(surveys.iterdir()) if path.is_dir() and not is_clutter(path)
        )
        parts.surveys = table_files(surveys) | {stem_label(path.name): path for path in inner}
    case = _assemble(parts, as_label(folder.resolve().name), stated.get("synthetic") is True)
    earlier = folder / "earlier"
    return replace(
        case,
        earlier=read_table_folder(earlier).in_order_of(case, str(earlier))
        if earlier.is_dir()
        else None,
        assumptions=tuple(stated_texts(stated, "assumptions", marker)),
        rest=stated["rest"] if stated.get("rest") in case.regions else None,
    )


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
        region: in_sectors(
            parts.tables[region],
            sectors,
            f"{parts.sources[region]}, matched against {parts.sources[regions[0]]}",
        )
        for region in regions
    }
    extras, fields = parts.extras, _surveys(parts, sectors, regions)
    if grid := extras.get("national"):
        fields |= flows.national_of(grid, sectors)
    return Case(
        tables,
        known=flows.flows_of(extras["known"], sectors, regions) if "known" in extras else None,
        locations=flows.locations_of(g, regions) if (g := extras.get("locations")) else None,
        distances=flows.distances_of(g, regions) if (g := extras.get("distances")) else None,
        name=name,
        synthetic=synthetic,
        **fields,
    )


def _surveys(parts: _Parts, sectors: tuple[str, ...], regions: list[str]) -> dict[str, Any]:
    """The fields of a case that hold its rough flows."""

    def locator(labels: Sequence[str], place: Place) -> Ints:
        return positions_in("region", labels, regions, place)

    def read(name: str, grids: Grids, mapping: Grid | None) -> Survey:
        return survey_of(name, grids, regions, sectors, locator, coverage_by(mapping, sectors))

    lines, fields = parts.extras.get("trade"), {}
    if lines and parts.matrices:
        matrix = next(iter(parts.matrices.values()))
        raise InputError(f"Trade is given twice, in {lines.source} and {matrix.source}; keep one.")
    if grids := lines or parts.matrices:
        fields = survey_fields([read("trade", grids, parts.extras.get(f"trade{MAPPING_SUFFIX}"))])
    further = []
    for name, path in parts.surveys.items():
        if not name.endswith(MAPPING_SUFFIX):
            beside = parts.surveys.get(name + MAPPING_SUFFIX)
            further.append(read(name, survey_grids(path), read_grid(beside) if beside else None))
    return fields | {"surveys": (*fields.get("surveys", ()), *further)}
