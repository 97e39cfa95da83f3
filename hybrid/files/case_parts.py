"""The parts of a case, gathered from a folder or from the sheets of one workbook."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hybrid.arrays import Ints
from hybrid.compat import FORMAT
from hybrid.errors import InputError, listing, note
from hybrid.files.interregional import read_table_folder, stated_texts
from hybrid.files.regional import table_of
from hybrid.files.surveys import survey_fields
from hybrid.grids.grid import Grid
from hybrid.grids.labels import Place, as_label, positions_in, stem_label
from hybrid.grids.sheets import Workbook
from hybrid.grids.sources import contents, note_unread, open_source, read_grid, table_files
from hybrid.grids.text import PathLike, read_versioned
from hybrid.inputs import cases
from hybrid.inputs.facts import GROUPS, HAULS, with_facts
from hybrid.inputs.finding import find_header
from hybrid.inputs.surveys import (
    MAPPING_SUFFIX,
    Coverage,
    Grids,
    good_of_sheet,
    holds_flows,
    survey_grids,
    survey_of,
)
from hybrid.tables.case import Case, in_sectors
from hybrid.tables.survey import Survey
from hybrid.tables.table import Table
from hybrid.text.statements import money_unit

_EXTRAS = ("trade", f"trade{MAPPING_SUFFIX}", "known", "locations", "distances", "national")
_FACTS = {"hauls": HAULS, "groups": GROUPS}
_OURS = ("regions", "trade", "surveys", "earlier", "truth", "case.json")
_NO_INPUTS = (".json", ".toml", ".py", ".ipynb", ".md", ".html", ".png")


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
    extras = table_files(folder, [*_EXTRAS, *_FACTS])
    parts.extras = {name: read_grid(path) for name, path in extras.items()}
    if stated.get("format", 0) < FORMAT:  # these names were the user's own to use
        for name in [n for n in _FACTS if n in extras and not _is_fact(n, parts.extras[n])]:
            del parts.extras[name]
            headings = listing(_FACTS[name].names)
            note(f"{extras[name]} was passed over: its headings are not {headings}.")
    ours = (path for path in folder.iterdir() if path.name in _OURS or _is_work(path))
    note_unread(folder, [*extras.values(), *ours])
    if (folder / "trade").is_dir():
        parts.matrices = {good: read_grid(p) for good, p in table_files(folder / "trade").items()}
    case = replace(
        _assemble(parts, as_label(folder.resolve().name), stated.get("synthetic") is True),
        assumptions=tuple(stated_texts(stated, "assumptions", marker)),
        rest=stated["rest"] if stated.get("rest") in [*files] else None,
    )
    if (folder / "surveys").is_dir():
        case = replace(case, surveys=(*case.surveys, *_further_surveys(folder / "surveys", case)))
    if (earlier := folder / "earlier").is_dir():
        if table_files(earlier, ["intermediate", "final_demand"]):
            table = read_table_folder(earlier)
            whole = len(table.regions) >= len(case.regions)
            return replace(case, earlier=table.in_order_of(case, str(earlier)) if whole else table)
        note(f"{earlier} was passed over: it has no intermediate.csv, as a result has.")
    return case


def _is_fact(name: str, grid: Grid) -> bool:
    """Whether a grid has the name and at least two headings of hauls or of groups."""
    return name in _FACTS and len(find_header(grid, _FACTS[name], {})[1]) > 1


def _is_work(path: Path) -> bool:
    """Whether a file or a folder is someone's work on a case, and no input that was misnamed."""
    marks = ("summary.json", "manifest.json")
    return path.suffix.lower() in _NO_INPUTS or any((path / mark).is_file() for mark in marks)


def _further_surveys(folder: Path, case: Case) -> Iterator[Survey]:
    """A folder's surveys. One in a case of format 1 may hold any files of the user's."""
    inner = (path for path in contents(folder) if path.is_dir())
    paths = table_files(folder) | {stem_label(path.name): path for path in inner}
    for name, path in paths.items():
        if name.endswith(MAPPING_SUFFIX):
            continue
        if holds_flows(grids := survey_grids(path), case.regions):
            beside = paths.get(name + MAPPING_SUFFIX)
            mapping = read_grid(beside) if beside else None
            yield _survey(name, grids, mapping, case.sectors, case.regions)
        else:
            note(
                f"{path} was passed over: its headings are no origin and destination, nor regions."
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
        if name.lower() in _EXTRAS or _is_fact(name.lower(), grid):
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
    extras, fields = parts.extras, _trade(parts, sectors, regions)
    unit = money_unit(tables[regions[0]].unit)
    if grid := extras.get("national"):
        fields |= cases.national_of(grid, sectors, unit)
    case = Case(
        tables,
        locations=cases.locations_of(g, regions) if (g := extras.get("locations")) else None,
        distances=cases.distances_of(g, regions) if (g := extras.get("distances")) else None,
        name=name,
        synthetic=synthetic,
        **fields,
    )
    return with_facts(case, extras.get("hauls"), extras.get("groups"), extras.get("known"))


def _trade(parts: _Parts, sectors: Sequence[str], regions: Sequence[str]) -> dict[str, Any]:
    """The fields of a case that hold the rough flows of ``trade``."""
    lines, mapping = (parts.extras.get(name) for name in _EXTRAS[:2])
    if lines and parts.matrices:
        matrix = next(iter(parts.matrices.values()))
        raise InputError(f"Trade is given twice, in {lines.source} and {matrix.source}; keep one.")
    grids = lines or parts.matrices
    return survey_fields([_survey("trade", grids, mapping, sectors, regions)]) if grids else {}


def _survey(
    name: str, grids: Grids, mapping: Grid | None, sectors: Sequence[str], regions: Sequence[str]
) -> Survey:
    def locator(labels: Sequence[str], place: Place) -> Ints:
        return positions_in("region", labels, regions, place)

    return survey_of(name, grids, regions, locator, Coverage(mapping, sectors))
