"""Find the table in a published file: on which sheet, in which layout and in which unit."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice, pairwise
from pathlib import Path

from hybrid.errors import InputError, listing
from hybrid.files.regional import is_regional, table_of
from hybrid.grids import limits
from hybrid.grids.grid import Grid
from hybrid.grids.numbers import is_number
from hybrid.grids.sheets import Workbook
from hybrid.grids.sources import open_source
from hybrid.grids.text import PathLike
from hybrid.importing.accounts import read_accounts
from hybrid.importing.block import Block, LayoutUnknown, Sheet, beneath, find_block
from hybrid.importing.imported import ImportedTable, imbalances_of
from hybrid.importing.layout import TEMPLATE, Layout, read_by_layout
from hybrid.importing.reading import Reading
from hybrid.importing.units import Unit, find_unit, parse_unit
from hybrid.importing.years import find_year
from hybrid.tables.identities import rounding_error
from hybrid.tables.table import Table

_LEGEND_ROWS = 2000
_MOST_TABLES_A_SHEET = 20


@dataclass(frozen=True, eq=False)
class Found:
    """An imported table, with what is needed to bring it in line with others."""

    imported: ImportedTable
    codes: tuple[str, ...]
    unit: Unit | None
    sheet: str = ""
    margins: bool = False
    year: int | None = None

    def with_table(self, table: Table, *notes: str) -> "Found":
        """The same import with another table, and notes on why."""
        imported = replace(
            self.imported,
            table=table,
            notes=(*self.imported.notes, *notes),
        )
        return replace(self, imported=imported)


def find_table(path: PathLike, layout: Layout, sheet: str | None, detail: int | None) -> Found:
    """The one table of a file, or the one that ``sheet`` or ``detail`` singles out."""
    source = open_source(path)
    try:
        tables = _recognised([*_attempts(source, layout, sheet or layout.sheet)])
    except LayoutUnknown as error:
        raise InputError(f"{error} {TEMPLATE}") from None
    found = _choose(source.source, tables, detail)
    return replace(found, year=found.year or find_year([found.sheet, Path(path).name]))


def _attempts(
    source: Grid | Workbook, layout: Layout, sheet: str | None
) -> Iterator[Found | InputError]:
    """Each table of the file, or of one sheet; or else why it cannot be read."""
    if isinstance(source, Grid):
        names, wanted, grid_of = [], [""], cache(lambda _: source)
    else:
        names, grid_of = list(source.names), cache(source.grid)
        wanted = names if sheet is None else [sheet]
    for name in wanted:
        try:
            tables = _from_the_top(grid_of(name), layout, name, lambda: map(grid_of, names))
            yield from islice(tables, _MOST_TABLES_A_SHEET)
        except InputError as error:
            yield error


def _from_the_top(
    grid: Grid, layout: Layout, sheet: str, sheets: Callable[[], Iterable[Grid]]
) -> Iterator[Found | InputError]:
    """The tables that stand one under another on a sheet. An error that is raised ends them."""
    if not len(grid):
        raise LayoutUnknown(f"{grid.source} is empty, so it has no intermediate block.")
    if layout.intermediate is None and is_regional(grid):
        yield _regional(grid, layout, sheet)
        return
    limits.PUBLISHED_CELLS.check(len(grid) * max(grid.widths), grid.source)
    if layout.intermediate is not None:
        yield _found(read_by_layout(Sheet(grid, {}), layout, layout.intermediate), layout, sheet)
        return
    block = _named_block(grid, sheets)
    try:
        yield _found(read_accounts(grid, block), layout, sheet)
    except InputError as error:
        yield error
    yield from _from_the_top(beneath(grid, block), layout, sheet, sheets)


def _recognised(attempts: list[Found | InputError]) -> list[Found]:
    """The tables that could be read. If none could, the nearest miss is the error."""
    tables = [found for found in attempts if isinstance(found, Found)]
    errors = [error for error in attempts if isinstance(error, InputError)]
    damaged = [error for error in errors if not isinstance(error, LayoutUnknown)]
    if not tables:
        raise (damaged or sorted(errors, key=lambda error: "no intermediate" in str(error)))[0]
    # A table that is recognised and has a bad cell must not lose quietly to a coarser one.
    notes = [f"Another table was passed over. {error}" for error in damaged[:3]]
    return [found.with_table(found.imported.table, *notes) for found in tables]


def _choose(source: str, tables: list[Found], detail: int | None) -> Found:
    def size(found: Found) -> int:
        return len(found.imported.table.sectors)

    if detail is not None:
        nearest = min(abs(size(found) - detail) for found in tables)
        tables = [found for found in tables if abs(size(found) - detail) == nearest]
    # Coefficients, and purchasers' prices, are published beside the table in the same detail.
    sound = {size(found) for found in tables if found.imported.balanced and not found.margins}
    tables = [
        found
        for found in tables
        if size(found) not in sound or (found.imported.balanced and not found.margins)
    ]
    first, *others = tables
    by_size = ", or by its number of sectors with --detail" * (len({*map(size, tables)}) > 1)
    if any(found.sheet != first.sheet for found in others):
        sheets = ", ".join(f"'{found.sheet}' ({size(found)} sectors)" for found in tables[:20])
        raise InputError(
            f"{source} has {len(tables)} tables: {sheets}. Choose one with --sheet{by_size}."
        )
    notes = [
        f"A table of {size(found)} sectors stands further down, and was not taken. "
        f"Choose it with a layout file{by_size}."
        for found in others
    ]
    return first.with_table(first.imported.table, *notes)


def _named_block(grid: Grid, sheets: Callable[[], Iterable[Grid]]) -> Block:
    """The first block. If it has codes alone, its names come from another sheet."""
    block = find_block(Sheet(grid, {}))
    if not any(line.name for line in (*block.rows, *block.columns)):
        codes = {row.code for row in block.rows}
        titles = {line.title for line in (*block.rows, *block.below, *block.beside)}
        legends = [_legend(other, titles) for other in sheets() if other is not grid]
        if legend := max((known for known in legends if codes <= set(known)), key=len, default={}):
            block = find_block(Sheet(grid, legend))
    return block


def _stated_unit(layout: Layout) -> Unit | None:
    return parse_unit(layout.unit) if layout.unit else None


def _regional(grid: Grid, layout: Layout, sheet: str) -> Found:
    table = table_of(grid)
    unit = _stated_unit(layout) or find_unit([table.unit or ""])
    rounding = rounding_error(table.intermediate, len(table.sectors))
    taken = {"layout": "that of a case"}
    return Found(_imported(table, grid, taken, unit, rounding, ()), (), unit, sheet)


def _found(reading: Reading, layout: Layout, sheet: str) -> Found:
    unit = _stated_unit(layout) or find_unit([*_margin_texts(reading), sheet])
    table, notes = reading.table(), (*reading.notes, *_trade_notes(reading))
    rounding = reading.figures.rounding
    imported = _imported(table, reading.grid, reading.description(), unit, rounding, notes)
    margins = any(line.role == "margins" for line in reading.block.beside)
    above = map(reading.grid.row_labels, range(reading.block.rows[0].position))
    year = find_year(" ".join(row) for row in above if sum(map(bool, row)) <= 3)
    codes = tuple(row.code for row in reading.block.rows)
    return Found(imported, codes, unit, sheet, margins, year)


def _legend(grid: Grid, codes: set[str]) -> Mapping[str, str]:
    """The names that a sheet puts to the right of these codes."""
    legend: dict[str, str] = {}
    for row in range(min(len(grid), _LEGEND_ROWS)):
        for code, name in pairwise(grid.row_labels(row)[:40]):
            if code in codes and name and name not in codes and not is_number(name):
                legend.setdefault(code, name)
    return legend


def _margin_texts(reading: Reading) -> Iterator[str]:
    """The texts above and just under the table, those that speak of a unit first."""
    grid, block = reading.grid, reading.block
    used = [line for terms in reading.accounts.values() for line, _ in terms if line.axis == "row"]
    end = max(line.position for line in (*block.rows, *used)) + 1
    above = [text for row in range(block.rows[0].position) for text in grid.row_labels(row)]
    under = [text for row in range(end, min(end + 4, len(grid))) for text in grid.row_labels(row)]
    yield from (text for text in (*above, *under) if "単位" in text or "unit" in text.lower())
    yield from above


def _trade_notes(reading: Reading) -> Iterator[str]:
    accounts = reading.accounts
    if "imported_inputs" in accounts:
        rows = listing(line.title for line, _ in accounts["imported_inputs"])
        yield (
            f"Imports and inflows are given by buyer ({rows}), not by good. They are counted in "
            "value_added so that columns add up. Multipliers hold, but a case cannot use the table."
        )
    elif not any("flows" in name for name in accounts):
        yield "The table shows no interregional trade (移出, 移入), so it reads as a nation's."
    elif not any("ports" in name for name in accounts):
        yield "The table shows no foreign trade (輸出, 輸入); all trade is taken as interregional."


def _imported(
    table: Table,
    grid: Grid,
    taken: Mapping[str, str],
    unit: Unit | None,
    rounding: float,
    notes: tuple[str, ...],
) -> ImportedTable:
    imbalances, largest = imbalances_of(table, rounding)
    return ImportedTable(
        table=replace(table, unit=unit.text) if unit else table,
        source=grid.source,
        reading=taken,
        unit=unit.text if unit else None,
        imbalances=imbalances,
        largest_imbalance=largest,
        notes=notes,
    )
