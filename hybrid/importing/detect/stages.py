"""The stages from a published file to its table. Each is a module of this package."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hybrid.errors import InputError
from hybrid.files.regional import is_regional, table_of
from hybrid.grids.grid import AmbiguousNumberError, Grid
from hybrid.grids.sheets import Workbook
from hybrid.importing.detect import publishers
from hybrid.importing.detect.accounts import assign_accounts
from hybrid.importing.detect.areas import Area, find_areas
from hybrid.importing.detect.block import Block, find_block, no_block
from hybrid.importing.detect.building import build_table
from hybrid.importing.detect.checks import check_reading, refuse_transposed, unbalanced_error
from hybrid.importing.detect.choosing import Attempt, choose_table, of_one_year
from hybrid.importing.detect.counting import count_lines
from hybrid.importing.detect.headings import headed_lines
from hybrid.importing.detect.layout import (
    Layout,
    area_by_layout,
    block_by_layout,
    guess_layout,
    read_by_layout,
)
from hybrid.importing.detect.lists import areas_of_list
from hybrid.importing.detect.titles import find_legend, find_year, unit_texts
from hybrid.importing.imported import Published, as_published
from hybrid.settings import SettingError
from hybrid.text.notes import Note
from hybrid.text.units import find_unit
from hybrid.text.vocabulary import Vocabulary


@dataclass(frozen=True, eq=False)
class PublishedFile:
    """An open file, and what its user has said about it."""

    path: Path
    source: Grid | Workbook
    layout: Layout
    words: Vocabulary
    _grids: dict[str, Grid] = field(default_factory=dict)

    @property
    def sheets(self) -> list[str]:
        """The names of the sheets. A text file is one sheet, with no name."""
        return [""] if isinstance(self.source, Grid) else self.source.names

    def grid(self, sheet: str) -> Grid:
        """The cells of a sheet, parsed once."""
        if isinstance(self.source, Grid):
            return self.source
        if sheet not in self._grids:
            self._grids[sheet] = self.source.grid(sheet)
        return self._grids[sheet]

    def year(self, sheet: str, titles: Iterable[str] = ()) -> int | None:
        """The year that the titles state, or else the sheet's name, the file's or the user."""
        return find_year([*titles, sheet, self.path.name]) or self.layout.year


def detect_table(file: PublishedFile, detail: int | None) -> Published[Any]:
    """Read every table on every sheet, and choose one of them."""
    sheets = publishers.sheets_with_tables(file.sheets)
    if file.layout.sheet and isinstance(file.source, Workbook):
        sheets = [file.layout.sheet]
    attempts: list[Attempt] = []
    for sheet in sheets:
        try:
            attempts += _read_sheet(file, sheet)
        except InputError as error:
            attempts.append(_explained(error, file, sheet))
    return choose_table(file.source.source, attempts, detail, file.layout.year)


def read_area(file: PublishedFile, sheet: str, area: Area) -> Published[Any]:
    """The table in one area of a sheet. A layout file stands in for the stages that it settles."""
    layout = file.layout
    block = block_by_layout(area, layout) if layout.intermediate else _block(file, area)
    if layout.ranges:
        reading = read_by_layout(block, layout)
    else:
        refuse_transposed(block)
        reading = assign_accounts(block, count_lines(block))
    stated = find_unit([*unit_texts(area), sheet], file.words)
    unit = find_unit([layout.unit or ""], file.words) or stated
    guess = None if area.listed else guess_layout(reading, sheet, unit, area.year)
    reading = check_reading(reading, guess)
    year = area.year or file.year(sheet, area.titles())
    kept = publishers.without_residuals(reading, file.sheets)
    found = build_table(kept, reading.imbalances, unit, year)
    if unit and stated and unit.power != stated.power:
        found = found.with_notes(Note("detect.unit_given", given=unit.text, stated=stated.text))
    refusal = None if found.imported.balanced else unbalanced_error(reading, found, guess)
    return replace(found, sheet=sheet, refusal=refusal).with_notes(*area.notes)


def _block(file: PublishedFile, area: Area) -> Block:
    """The intermediate block. If it has codes alone, its names come from another sheet."""

    def found(legend: dict[str, str]) -> Block:
        block = find_block(area, *headed_lines(area, legend, regions=True))
        return publishers.as_one_region(block, area, legend) or block

    block = found({})
    if len(block.rows) < 2:
        raise no_block(area.grid.source)
    others = (grid for grid in map(file.grid, file.sheets) if grid is not area.grid)
    legend = find_legend(block, others)
    return found(legend) if legend else block


def _read_sheet(file: PublishedFile, sheet: str) -> list[Attempt]:
    """Each table of a sheet, be it in our own format, a matrix, or a list of cells."""
    grid = file.grid(sheet)
    if not len(grid):
        raise no_block(grid.source)
    if file.layout.intermediate:
        return [read_area(file, sheet, area_by_layout(grid, file.words, file.layout))]
    own_error = None
    if not file.layout.ranges and is_regional(grid):
        try:
            return [_read_own_format(file, sheet)]
        except InputError as error:  # an office may happen to use our headings
            own_error = error
    attempts = [*_read_areas(file, sheet, find_areas(grid, file.words))]
    if own_error and not any(map(_balances, attempts)):
        raise own_error
    if not any(isinstance(attempt, Published) for attempt in attempts):
        attempts = [*_read_areas(file, sheet, areas_of_list(grid, file.words))] or attempts
    return attempts or [no_block(grid.source)]


def _read_own_format(file: PublishedFile, sheet: str) -> Published[Any]:
    table = table_of(file.grid(sheet))
    if unit := find_unit([file.layout.unit or "", table.unit or ""], file.words):
        table = replace(table, unit=unit.text)
    found = as_published(table, file.grid(sheet).source, "that of a case", unit, file.year(sheet))
    return replace(found, sheet=sheet)


def _read_areas(file: PublishedFile, sheet: str, areas: Iterable[Area]) -> Iterator[Attempt]:
    """Each area's table, or why it has none. The sums may tell whether 1.865 is a fraction."""

    def attempt(area: Area, mark: str = "") -> Attempt:
        marked = replace(area, grid=replace(area.grid, mark=mark)) if mark else area
        try:
            return read_area(file, sheet, marked)
        except InputError as error:
            return _explained(error, file, sheet)

    for area in of_one_year(list(areas), file.layout.year):
        found = attempt(area)
        tabbed = area.grid.delimiter == "\t"
        if isinstance(found, AmbiguousNumberError) or (tabbed and not _balances(found)):
            balanced = [*filter(_balances, (attempt(area, mark) for mark in ".,"))]
            found = balanced[0] if len(balanced) == 1 else found
        yield found


def _balances(attempt: Attempt) -> bool:
    return isinstance(attempt, Published) and attempt.imported.balanced


def _explained(error: InputError, file: PublishedFile, sheet: str) -> InputError:
    if isinstance(error, SettingError):
        return InputError(f"{file.grid(sheet).source} does not fit the layout. {error}")
    return error
