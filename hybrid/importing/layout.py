"""Layout files: cell ranges that say where the parts of a table are."""

import re
from bisect import bisect_left
from typing import Literal

from pydantic import field_validator

from hybrid.errors import InputError
from hybrid.grids.grid import Grid, column_index, column_letters
from hybrid.grids.text import PathLike, read_toml
from hybrid.importing.accounts import as_amounts
from hybrid.importing.block import Block, Sheet, matched
from hybrid.importing.headings import Line
from hybrid.importing.reading import Figures, Reading
from hybrid.importing.units import parse_unit
from hybrid.settings import SettingError, Settings

TEMPLATE = """\
Say where the parts are in a layout file, and pass it with --layout. For example:

    intermediate = "B2:AE31"
    final_demand = ["AG:AI", "AL"]   # columns; so are exports, outflows, imports and inflows
    value_added = ["35", "37:40"]    # rows; so is imported_inputs
    output = "42"                    # a row or a column"""

_COLUMN_KEYS = (
    "final_demand",
    "exports",
    "outflows",
    "exports_and_outflows",
    "imports",
    "inflows",
    "imports_and_inflows",
)
_ROW_KEYS = ("value_added", "imported_inputs")
_END = r"\$?([A-Z]{1,3})?\$?([1-9]\d{0,6})?"
_RANGE = re.compile(rf"{_END}(?::{_END})?")

Ranges = tuple[str, ...]


class Layout(Settings):
    """The keys of a layout file. Without ``intermediate``, headings still decide the ranges."""

    format: Literal[1] = 1
    sheet: str | None = None
    unit: str | None = None
    intermediate: str | None = None
    final_demand: Ranges = ()
    exports: Ranges = ()
    outflows: Ranges = ()
    exports_and_outflows: Ranges = ()
    imports: Ranges = ()
    inflows: Ranges = ()
    imports_and_inflows: Ranges = ()
    value_added: Ranges = ()
    imported_inputs: Ranges = ()
    output: Ranges = ()

    @field_validator(*_COLUMN_KEYS, *_ROW_KEYS, "output", mode="before")
    @classmethod
    def _as_texts(cls, value: object) -> Ranges:
        return tuple(map(str, value if isinstance(value, list | tuple) else [value]))

    def model_post_init(self, context: object, /) -> None:
        """Check what concerns several keys, and the form of each range."""
        if self.unit is not None:
            parse_unit(self.unit)
        if self.intermediate is None:
            if self.ranges:
                raise SettingError("intermediate", "this key is required with other ranges.")
            return
        rows, columns = _parse_range("intermediate", self.intermediate)
        if not rows or not columns:
            raise SettingError("intermediate", "give the cells of the numbers, as in B2:AE31.")
        for key in ("final_demand", "value_added"):
            if key not in self.ranges:
                raise SettingError(key, "this key is required with intermediate.")
        for key in ("exports_and_outflows", "imports_and_inflows"):
            if key in self.ranges and any(part in self.ranges for part in key.split("_and_")):
                raise SettingError(key, "give this trade either as one key or as two.")

    @property
    def ranges(self) -> dict[str, Ranges]:
        """The ranges around the block that are given, by key."""
        keys = (*_COLUMN_KEYS, *_ROW_KEYS, "output")
        return {key: ranges for key in keys if (ranges := getattr(self, key))}


def read_layout(path: PathLike) -> Layout:
    """Read a layout file."""
    keys = read_toml(path)
    try:
        return Layout(**keys)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse_range(key: str, text: str) -> tuple[range, range]:
    """A range's rows, counted from 1, and columns, counted from 0; empty where left open."""
    found = _RANGE.fullmatch(text.replace(" ", "").upper())
    if found and any(found.groups()):
        left, top, right, bottom = found.groups()
        rows = range(int(top), int(bottom or top) + 1) if top else range(0)
        columns = range(column_index(left), column_index(right or left) + 1) if left else range(0)
        if bool(rows) == bool(top or bottom) and bool(columns) == bool(left or right):
            return rows, columns
    raise SettingError(key, f"'{text}' is not a range such as AG, AG:AI, 37:40 or B2:AE31.")


def read_by_layout(sheet: Sheet, layout: Layout, intermediate: str) -> Reading:
    """Read the ranges of a layout. Labels come from the left of the block, and from above it."""
    grid = sheet.grid
    try:
        spans = _parse_range("intermediate", intermediate)
        row_at, column_at = _rows_at(grid, "intermediate", spans[0]), spans[1]
        top, left = row_at[0], column_at[0]
        rows = {line.position: line for line in sheet.rows(range(top, len(grid)), left)}
        columns = {line.position: line for line in sheet.columns(top, left)}
        known = {"row": rows, "column": columns}
        used = {("row", at): "intermediate" for at in row_at}
        used |= {("column", at): "intermediate" for at in column_at}
        lines: dict[str, list[Line]] = {}
        for key, texts in layout.ranges.items():
            for axis, at in (place for text in texts for place in _places(sheet, key, text, spans)):
                if (axis, at) in used:
                    name = grid.lines[at] if axis == "row" else column_letters(at)
                    raise SettingError(key, f"{axis} {name} is already in {used[axis, at]}.")
                used[axis, at] = key
                lines.setdefault(key, []).append(known[axis].get(at) or Line(axis, at))
        block = _block(grid, row_at, column_at, rows, columns)
    except SettingError as error:
        raise InputError(f"{grid.source} does not fit the layout. {error}") from None
    figures = Figures(grid, block, (line for some in lines.values() for line in some))
    accounts = {
        key: as_amounts(some, figures)
        if key.startswith(("imports", "inflows"))
        else tuple((line, 1) for line in some)
        for key, some in lines.items()
    }
    return Reading(grid, block, figures, accounts)


def _rows_at(grid: Grid, key: str, numbers: range) -> range:
    """The grid's positions of some spreadsheet rows. Blank rows have none."""
    positions = range(bisect_left(grid.lines, numbers.start), bisect_left(grid.lines, numbers.stop))
    if not positions or numbers[-1] > grid.lines[-1]:
        raise SettingError(key, f"row {numbers[-1]} is empty.")
    return positions


def _places(sheet: Sheet, key: str, text: str, block: tuple[range, range]) -> list[tuple[str, int]]:
    """The whole rows or columns that a range stands for."""
    rows, columns = _parse_range(key, text)
    if key not in _ROW_KEYS and columns and rows in (range(0), block[0]):
        if columns[-1] >= sheet.width:
            raise SettingError(key, f"column {column_letters(columns[-1])} is empty.")
        return [("column", at) for at in columns]
    if key not in _COLUMN_KEYS and rows and columns in (range(0), block[1]):
        return [("row", at) for at in _rows_at(sheet.grid, key, rows)]
    wanted = "rows under" if key in _ROW_KEYS else "columns beside"
    raise SettingError(key, f"'{text}' should be {wanted} the intermediate block, and as long.")


def _block(
    grid: Grid, row_at: range, column_at: range, rows: dict[int, Line], columns: dict[int, Line]
) -> Block:
    if len(row_at) != len(column_at):
        shape = f"{len(row_at)} rows and {len(column_at)} columns"
        raise SettingError("intermediate", f"it has {shape}, and should be square.")
    if bare := [grid.lines[at] for at in row_at if at not in rows]:
        raise SettingError("intermediate", f"row {bare[0]} has no label to the left of the block.")
    sellers = [rows[at] for at in row_at]
    buyers = [columns.get(at) or Line("column", at) for at in column_at]
    if len(pairs := matched(sellers, buyers)) == len(sellers):
        buyers = [pairs[row] for row in sellers]
    below = [line for at, line in rows.items() if at not in row_at]
    beside = [line for at, line in columns.items() if at not in column_at]
    return Block(sellers, buyers, below, beside, [])
