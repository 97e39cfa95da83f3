"""Find the table in a published file: on which sheet, of which year and in which unit."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

from hybrid.errors import InputError, listing
from hybrid.files.regional import is_regional, table_of
from hybrid.grids.grid import AmbiguousNumberError, Grid
from hybrid.grids.numbers import is_number
from hybrid.grids.sheets import Workbook
from hybrid.grids.text import PathLike
from hybrid.importing.detect.accounts import read_accounts
from hybrid.importing.detect.areas import Area, areas_of
from hybrid.importing.detect.block import Block, find_block, no_block
from hybrid.importing.detect.layout import (
    TEMPLATE,
    Layout,
    block_by_layout,
    guess_of,
    read_by_layout,
)
from hybrid.importing.detect.lists import AS_MATRIX, matrices_of
from hybrid.importing.detect.reading import Reading
from hybrid.importing.detect.refusals import LayoutError, Nearness
from hybrid.importing.detect.sums import allowance, excess
from hybrid.importing.detect.years import find_year
from hybrid.importing.imported import (
    ImportedInterregional,
    ImportedTable,
    as_published,
    imbalances_of,
)
from hybrid.importing.units import Unit, find_unit
from hybrid.importing.vocabulary import Vocabulary
from hybrid.settings import SettingError

Imported = TypeVar("Imported", ImportedTable, ImportedInterregional)

_LEGEND_ROWS = 2000
_MOST_MULTIPLIER = 3
_AXES = {"final_demand": "the columns", "value_added": "the rows"}
_ASK = "Name the lines in a layout file (--layout), or their headings in a file of words (--words)."


@dataclass(frozen=True, eq=False)
class Published(Generic[Imported]):
    """An imported table, with what is needed to choose it and to bring it in line with others."""

    imported: Imported
    codes: tuple[str, ...]
    unit: Unit | None
    sheet: str = ""
    margins: bool = False
    refusal: LayoutError | None = None

    @property
    def year(self) -> int | None:
        """The year that the table describes, if its file tells."""
        return self.imported.year

    @property
    def is_interregional(self) -> bool:
        """Whether the table has several regions."""
        return isinstance(self.imported, ImportedInterregional)

    def with_table(self, table: Any, *notes: str) -> Self:
        """The same import with another table, and notes on why."""
        imported = replace(self.imported, table=table, notes=(*self.imported.notes, *notes))
        return replace(self, imported=imported)

    def with_notes(self, *notes: str) -> Self:
        """The same import with further notes."""
        return self.with_table(self.imported.table, *notes)


Found = Published[ImportedTable]
TableOrRefusal = Published[Any] | InputError


@dataclass(frozen=True, eq=False)
class TableFinder:
    """One file, and what its user has said about it."""

    path: PathLike
    source: Grid | Workbook
    layout: Layout
    words: Vocabulary

    @cached_property
    def _grid(self) -> Callable[[str], Grid]:
        """The grid of a sheet, parsed once. A text file is one sheet, with no name."""
        source = self.source
        return (lambda _: source) if isinstance(source, Grid) else cache(source.grid)

    @property
    def _sheets(self) -> list[str]:
        return [""] if isinstance(self.source, Grid) else self.source.names

    def attempts(self) -> Iterator[TableOrRefusal]:
        """Each table of the file, or of the layout's sheet; or else why it cannot be read."""
        # Our released workbook repeats its labels on every sheet.
        wanted = ["table"] if self._is_ours() else self._sheets
        for name in [self.layout.sheet] if self.layout.sheet and any(self._sheets) else wanted:
            try:
                yield from self._on_sheet(self._grid(name), name)
            except SettingError as error:
                yield InputError(f"{self._grid(name).source} does not fit the layout. {error}")
            except InputError as error:
                yield error

    def _is_ours(self) -> bool:
        return {"table", "coefficients", "multipliers", "trade", "residuals"} <= {*self._sheets}

    def _on_sheet(self, grid: Grid, sheet: str) -> list[TableOrRefusal]:
        if not len(grid):
            return [no_block(grid.source)]
        if self.layout.intermediate:
            area, block = block_by_layout(grid, self.words, self.layout)
            return [self._published(area, read_by_layout(block, self.layout), sheet)]
        own_error = None
        if not self.layout.ranges and is_regional(grid):
            try:
                return [self._regional(grid, sheet)]
            except InputError as error:  # an office may happen to use our headings
                own_error = error
        attempts = [*self._in_areas(areas_of(grid, self.words), sheet)]
        if own_error and all(isinstance(it, InputError) or it.refusal for it in attempts):
            raise own_error
        if not any(isinstance(attempt, Published) for attempt in attempts):
            listed = (
                replace(area, year=year, listed=True)
                for matrix, year in matrices_of(grid, self.words)
                for area in areas_of(matrix, self.words)
            )
            attempts = [*self._in_areas(listed, sheet)] or attempts
        return attempts or [no_block(grid.source)]

    def _in_areas(self, areas: Iterable[Area], sheet: str) -> Iterator[TableOrRefusal]:
        for area in _of_one_year(list(areas), self.layout.year):
            found = self._in_area(area, sheet)
            tabbed = area.grid.delimiter == "\t"
            if isinstance(found, AmbiguousNumberError) or (tabbed and not _is_sound(found)):
                # The sums may tell whether 1.865 is a fraction or a whole number.
                marked = (replace(area, grid=replace(area.grid, mark=mark)) for mark in ".,")
                sound = [*filter(_is_sound, (self._in_area(it, sheet) for it in marked))]
                found = sound[0] if len(sound) == 1 else found
            yield found

    def _in_area(self, area: Area, sheet: str) -> TableOrRefusal:
        try:
            block = _named_block(area, map(self._grid, self._sheets))
            ranges = self.layout.ranges
            reading = read_by_layout(block, self.layout) if ranges else read_accounts(block)
            return self._published(area, reading, sheet)
        except SettingError as error:
            return InputError(f"{area.grid.source} does not fit the layout. {error}")
        except InputError as error:
            return error

    def _year(self, titles: Iterable[str], sheet: str) -> int | None:
        return find_year([*titles, sheet, Path(self.path).name]) or self.layout.year

    def _regional(self, grid: Grid, sheet: str) -> Found:
        table = table_of(grid)
        unit = find_unit([self.layout.unit or "", table.unit or ""], self.words)
        table = replace(table, unit=unit.text) if unit else table
        imported = as_published(table, grid.source, "that of a case", self._year((), sheet))
        return Published(imported, (), unit, sheet)

    def _published(self, area: Area, reading: Reading, sheet: str) -> Published[Any]:
        block, words = reading.block, self.words
        unit = find_unit([self.layout.unit or "", *_unit_texts(area), sheet], words)
        stated = unit.text if unit else None
        facts = {"sheet": sheet, "unit": stated, "year": area.year}
        guess = None if area.grid.source.endswith(AS_MATRIX) else guess_of(reading, facts)
        sales, costs, output = reading.sums()
        labels = [f"{row.region} {row.title}".strip() for row in block.rows]
        imbalances, largest = imbalances_of(labels, sales, costs, output, block.rounding)
        if not reading.absent:
            # A figure that is text may be why a line was left out, or the table misses.
            around = (*block.beside, *block.below) if len(imbalances) else ()
            lines = [*reading.lines, *(it for it in around if block[it].any())]
            block.require_numbers(lines, imbalances.empty, "output" in reading.accounts)
        _require_accounts(reading, guess, imbalances.empty)
        if self._is_ours():  # its discrepancy is what an estimate left, and no part of the table
            reading = reading.without("discrepancy")
        table, notes = reading.interregional() if reading.regions else reading.table()
        kind: Any = ImportedInterregional if reading.regions else ImportedTable
        imported = kind(
            table=replace(table, unit=stated),
            source=area.grid.source,
            reading=reading.description(),
            unit=stated,
            year=area.year or self._year(area.titles(), sheet),
            imbalances=imbalances,
            largest_imbalance=largest,
            notes=(*reading.notes, *notes, *area.notes),
        )
        margins = any(line.meaning == "margins" for line in block.beside)
        refusal = None if imported.balanced else _unbalanced(reading, imported.report(), guess)
        codes = () if reading.regions else tuple(row.code for row in block.rows)
        return Published(imported, codes, unit, sheet, margins, refusal)


def _is_sound(found: TableOrRefusal) -> bool:
    return isinstance(found, Published) and found.imported.balanced


def _of_one_year(areas: list[Area], year: int | None) -> list[Area]:
    """Of the years that a sheet stacks, the one asked for, or else the latest."""
    years = sorted({area.year for area in areas if area.year})
    if len(years) < 2:
        return areas
    if year is not None and year not in years:
        raise no_year(areas[0].grid.source, year, years)
    note = f"The file has the years {', '.join(map(str, years))}, and the latest was read."
    notes = () if year else (f"{note} Choose another with --year.",)
    return [replace(area, notes=notes) for area in areas if area.year == (year or years[-1])]


def no_year(source: str, year: int, years: Iterable[int]) -> InputError:
    """The error for a year that a file does not have."""
    return InputError(f"{source} has no table of {year}. It has {', '.join(map(str, years))}.")


def _require_accounts(reading: Reading, guess: str | None, balanced: bool) -> None:
    """Refuse a reading in which no heading names final demand, or value added, or some line."""
    block, source = reading.block, reading.block.cells.grid.source
    supplied = any(line.meaning in ("imports", "grand_total") for line in block.beside)
    if (
        reading.absent[1:]
        and supplied
        and 2 * block.intermediate.trace() > block.intermediate.sum()
    ):
        raise LayoutError(
            f"{source} has neither final demand nor value added, and looks like a supply table. "
            "Take the symmetric input-output table instead.",
            Nearness.ANOTHER_KIND,
        )
    if reading.absent and block.step < 1 and abs(block.intermediate).max() < _MOST_MULTIPLIER:
        raise LayoutError(
            f"{source} holds only small fractions, and looks like coefficients or an inverse. Take "
            "the table of transactions (取引基本表), with final demand and value added, instead.",
            Nearness.NO_ACCOUNTS,
            guess,
        )
    if reading.absent:
        lines = {"final_demand": block.beside, "value_added": block.below}
        seen = " or ".join(
            f"{_AXES[name]} {listing((line.title for line in lines[name]), 3)}".rstrip()
            for name in reading.absent
        )
        place = reading.corners() or reading.description()["intermediate"]
        raise LayoutError(
            f"{source}: found {len(block.rows)} sectors in {place}. A table also needs final "
            f"demand (最終需要) and value added (粗付加価値), which no heading names among {seen}. "
            f"{_ASK if guess else TEMPLATE}",
            Nearness.BALANCES if balanced and all(lines.values()) else Nearness.NO_ACCOUNTS,
            guess,
        )
    if reading.doubts:
        names = ", ".join(map(reading.name, reading.doubts[:8]))
        raise LayoutError(
            f"{source}: which account is {names}? The heading is not known, and the sums cannot "
            f"tell trade from final demand or value added. {_ASK}",
            guess=guess,
        )


def _unbalanced(reading: Reading, report: str, guess: str | None) -> LayoutError:
    """The refusal of a table that misses its output, with the likeliest cause."""
    block, (sales, costs, output) = reading.block, reading.sums()
    allowed = allowance(output, block.rounding)
    cause = "The rows or columns of this table do not add up to its output."
    if not excess(costs - output, allowed) and any(
        not excess(block[line] - sales, allowed) for line in block.beside
    ):
        cause += (
            " Each adds up to a total of its own, as in a use table, of products by industries. "
            "If it is one, take the symmetric input-output table instead."
        )
    return LayoutError(
        f"{cause}\n{report}\nIf the reading is wrong, give a layout file with --layout. If the "
        "table is unbalanced as published, take it with --accept-unbalanced.",
        guess=guess,
    )


def _named_block(area: Area, sheets: Iterable[Grid]) -> Block:
    """The block of an area. If it has codes alone, its names come from another sheet."""
    block = find_block(area, {})
    if not any(line.name for line in (*block.rows, *block.columns)):
        codes = {row.code for row in block.rows}
        titles = {line.title for line in (*block.rows, *block.below, *block.beside)}
        legends = [_legend(other, titles) for other in sheets if other is not area.grid]
        whole = (it for it in legends if codes <= {*it} and 2 * len({*it.values()}) > len(it))
        if legend := max(whole, key=len, default={}):
            block = find_block(area, legend)
    return block


def _legend(grid: Grid, codes: set[str]) -> Mapping[str, str]:
    """The names that a sheet puts to the right of these codes."""
    legend: dict[str, str] = {}
    for row in range(min(len(grid), _LEGEND_ROWS)):
        for code, name in pairwise(grid.row_labels(row)[:40]):
            if code in codes and name and name not in codes and not is_number(name):
                legend.setdefault(code, name)
    return legend


def _unit_texts(area: Area) -> Iterator[str]:
    """The texts above and just under a table, those that speak of a unit first."""
    grid, end = area.grid, area.body[-1] + 1
    above, under = (
        dict.fromkeys(cell for row in rows for cell in grid.cells(row) if isinstance(cell, str))
        for rows in (range(area.start, area.top), range(end, min(end + 4, len(grid))))
    )
    yield from (text for text in (*above, *under) if area.words.says("unit", text))
    yield from above
