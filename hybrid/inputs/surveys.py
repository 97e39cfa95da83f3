"""Rough flows: lines, or origin-destination matrices, by good or for all goods."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, Ints
from hybrid.errors import InputError, note
from hybrid.grids import limits
from hybrid.grids.grid import Grid
from hybrid.grids.headings import in_brackets, is_label_heading, meaning
from hybrid.grids.labels import Place, fold, match, positions_in, require_distinct
from hybrid.grids.sheets import Workbook
from hybrid.grids.sources import open_source, read_grid, table_files
from hybrid.inputs.cases import FLOW_KEYS
from hybrid.inputs.directions import destinations_run_down
from hybrid.inputs.lines import Lines
from hybrid.inputs.reader import fits, is_listed, read
from hybrid.inputs.schema import Known, Labels, Schema
from hybrid.inputs.sheets import Source, chosen_in, grid_and_column
from hybrid.tables.survey import ALL_GOODS, Survey, sum_or_suppressed
from hybrid.text.statements import phrase, statement
from hybrid.text.units import Unit, plain

FLOW_LINES = Schema(
    keys=FLOW_KEYS,
    figures={"value": "any"},
    optional=("sector",),
    open=FLOW_KEYS,
    suppressed=True,
    may_be_empty=True,
)
# A matrix's totals may count what its cells leave out.
FLOW_MATRIX = Schema(
    keys=("origin",),
    others="any",
    across="destination",
    open=FLOW_KEYS,
    blank=0.0,
    suppressed=True,
    totals="note",
)
GOODS = Schema(keys=("from", "to"), repeats="keep", totals="keep", open=("to",), may_be_empty=True)

Grids = Grid | Mapping[str, Grid]
"""One grid of lines or one matrix of all goods; or else a matrix for each good."""
Locator = Callable[[Labels, Place], Ints]
"""Finds the region of a case to which each of a file's labels belongs."""

MAPPING_SUFFIX = ".sectors"
_GOOD_SHEET = re.compile(r"trade[ _-](.+)", re.IGNORECASE)


class _Cells(NamedTuple):
    """The flows of one good, with the place of its name."""

    good: str
    place: str
    origins: Ints
    destinations: Ints
    values: Floats
    unit: str | None


class Coverage:
    """A good holds the sectors that a mapping gives it, or else the sector of its name.

    ``rename`` turns a name into that of one of ``sectors``. Where there is a mapping, a good that
    it leaves out and that is no sector, such as waste, is passed over with a note.
    """

    def __init__(
        self, mapping: Source | None, sectors: Labels, rename: Callable[[str], str] = str
    ) -> None:
        self.sectors, self._rename, self._source = sectors, rename, ""
        self.held: dict[str, list[int]] = {}
        if mapping is not None:
            lines = read(mapping, GOODS, {"to": sectors})
            targets = [*map(rename, lines.labels["to"])]
            found = positions_in("sector", targets, sectors, lines.place("to")).tolist()
            for good, sector in zip(lines.labels["from"], found, strict=True):
                self.held.setdefault(good, []).append(sector)
            self._source = lines.source

    def knows(self, good: str) -> bool:
        """Whether a name is that of a good."""
        return bool(
            max(match([good], [*self.held])[0], match([self._rename(good)], self.sectors)[0]) >= 0
        )

    def __call__(self, good: str, place: str) -> Sequence[int]:
        """The sectors that a good holds."""
        if good in self.held:
            return self.held[good]
        if good == ALL_GOODS and good not in self.sectors:
            return range(len(self.sectors))
        if listed := [name for name in self.held if fold(name) == fold(good)]:
            return [sector for name in listed for sector in self.held[name]]
        if self.held and not self.knows(good):
            note(f"The good '{good}' is not in {self._source}, so its flows were passed over.")
            return []
        return [*positions_in("sector", [self._rename(good)], self.sectors, lambda _: place)]


def good_of_sheet(name: str) -> str | None:
    """The good of a sheet called ``trade <good>``."""
    found = _GOOD_SHEET.fullmatch(name)
    return found[1].strip() if found else None


def survey_grids(path: Path) -> Grids:
    """The grids of a survey, which is a file, or a folder or workbook with a matrix a good."""
    if path.is_dir():
        return {good: read_grid(file) for good, file in table_files(path).items()}
    if not chosen_in(path).sheet and isinstance(book := open_source(path), Workbook):
        grids = {name: grid for name in book.names if len(grid := book.grid(name))}
        if sum(map(_is_lines, grids.values())) != 1:
            return {good_of_sheet(name) or name: grid for name, grid in grids.items()}
    grid, column = grid_and_column(path, _is_lines)
    if column and not _is_lines(grid):
        raise InputError(f"{path}: a matrix is read whole, so take '#{column}' off its name.")
    return replace(grid, choice=column)


def _is_lines(grid: Grid, regions: Labels = ()) -> bool:
    return is_listed(grid, FLOW_LINES, {"region": regions})


def holds_flows(grids: Grids, regions: Labels) -> bool:
    """Whether grids may be a survey: one has some of its headings, or regions side by side."""
    return any(
        _is_lines(grid) or fits(grid, FLOW_MATRIX, {"region": regions})
        for grid in ([grids] if isinstance(grids, Grid) else grids.values())
    )


def survey_of(
    name: str, grids: Grids, regions: Labels, locator: Locator, coverage: Coverage
) -> Survey:
    """A survey between ``regions``. Goods that hold the same sectors are added together.

    A cell that is left out is 0.
    """
    shape, sectors = (len(regions), len(regions)), coverage.sectors
    limits.CELLS.check(len(sectors) * len(regions) ** 2, name)
    names: defaultdict[tuple[int, ...], list[str]] = defaultdict(list)
    seen: defaultdict[tuple[int, ...], Floats] = defaultdict(lambda: np.zeros((2, *shape)))
    units = set()
    for cells in _cells(grids, regions, locator, coverage):
        if held := tuple(sorted({*coverage(cells.good, cells.place)})):
            names[held].append(cells.good)
            units.add(cells.unit)
            at = cells.origins, cells.destinations
            np.add.at(seen[held][0], at, np.nan_to_num(cells.values))
            np.add.at(seen[held][1], at, np.isnan(cells.values))
    if not seen:
        return Survey(
            name=name,
            flows=np.zeros((len(sectors), *shape)),
            goods=tuple(sectors),
            covers=np.eye(len(sectors), dtype=bool),
        )
    order, units = sorted(seen), units - {None}
    values, hidden = np.stack([seen[held] for held in order], axis=1)
    return Survey(
        name=name,
        flows=sum_or_suppressed(values, hidden),
        goods=tuple(sectors[h[0]] if len(h) == 1 else " + ".join(names[h]) for h in order),
        covers=np.array([np.isin(np.arange(len(sectors)), held) for held in order]),
        unit=units.pop() if len(units) == 1 else None,
    )


def _cells(grids: Grids, regions: Labels, locator: Locator, coverage: Coverage) -> Iterator[_Cells]:
    goods = [*dict.fromkeys([*coverage.held, *coverage.sectors, ALL_GOODS])]
    known = {"region": regions, "sector": goods}
    if isinstance(grids, Grid) and _is_lines(grids, regions):
        yield from _listed(grids, known, locator)
        return
    grids = {ALL_GOODS: grids} if isinstance(grids, Grid) else grids
    sources, unit = [grid.source for grid in grids.values()], None
    require_distinct("sector", [*map(fold, grids)], sources.__getitem__)
    for good, grid in grids.items():
        lines = read(grid, FLOW_MATRIX, known, unit)  # in the unit of the first that states one
        unit = unit or lines.unit
        only_sheet = len(grids) == 1 and grid.source.endswith(f"'{good}'")
        whole = only_sheet and not coverage.knows(good)
        yield _matrix(ALL_GOODS if whole else good, lines, locator, unit)


def _listed(grid: Grid, known: Known, locator: Locator) -> Iterator[_Cells]:
    lines = read(grid, FLOW_LINES, known)
    origins, destinations = (locator(lines.labels[key], lines.place(key)) for key in FLOW_KEYS[1:])
    heading = lines.layout.headings[lines.columns[0]]
    unit = in_brackets(heading) if heading.startswith("value (") else None  # as we store it
    if lines.unit and (unit is None or lines.layout.remarks or lines.layout.units):
        unit = lines.unit.text
    unit = unit or _weight_in_title(lines)
    goods = pd.Series(lines.labels.get("sector", [ALL_GOODS] * len(lines)), dtype=object)
    for good, at in goods.groupby(goods, sort=False).indices.items():
        place = f"{grid.source}, row {grid.lines[lines.rows[at[0]]]}"
        yield _Cells(str(good), place, origins[at], destinations[at], lines.values[at, 0], unit)


def _matrix(good: str, lines: Lines, locator: Locator, unit: Unit | None) -> _Cells:
    grid, corner = lines.layout.grid, lines.corner
    down = locator(lines.labels["origin"], lines.place("origin"))[:, None]
    across = locator(lines.names, grid.across(lines.layout.header, lines.columns))[None, :]
    if destinations_run_down(lines):
        note(f"{grid.source}: as the file says, destinations run down and origins across.")
        down, across = across, down
    elif corner != good and statement(corner).unknown and not _names_axis(corner):
        note(f"{grid.source}: origins were taken to run down, under the corner '{corner}'.")
    text = unit.text if unit else _weight_in_title(lines)
    return _Cells(good, grid.source, down, across, lines.values, text)


def _weight_in_title(lines: Lines) -> str | None:
    """Tonnes in passing, as in 輸送トン数表, or "by weight" tell that a survey is not in money."""
    layout = lines.layout
    texts = [text.words for text in layout.titles()]
    named = (unit for text in texts for unit in statement(text).mentions)
    whole = plain(" ".join([*texts, *(layout.headings[at] for at in layout.figures.values())]))
    weighed = (
        "tonnes" if phrase("weight").search(whole) and not phrase("worth").search(whole) else None
    )
    return next((unit.text for unit in named if unit.dimension == "tonnes"), weighed)


def _names_axis(corner: str) -> bool:
    return any(is_label_heading(w) or meaning(w, FLOW_KEYS) for w in re.findall(r"\w+", corner))
