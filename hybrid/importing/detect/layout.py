"""Layout files: cell ranges that say where the parts of a table are."""

import json
import re
from bisect import bisect_left
from collections.abc import Iterator
from typing import Literal

from pydantic import field_validator

from hybrid.errors import InputError
from hybrid.grids.grid import Grid, column_index, column_letters
from hybrid.grids.text import PathLike, read_toml
from hybrid.importing.detect.accounts import kinds_of
from hybrid.importing.detect.areas import Area
from hybrid.importing.detect.block import Block, Terms
from hybrid.importing.detect.cells import SheetCells
from hybrid.importing.detect.headings import column_levels, row_levels, with_headings
from hybrid.importing.detect.lines import Line
from hybrid.importing.detect.pairing import matched
from hybrid.importing.detect.reading import Reading
from hybrid.settings import SettingError, Settings
from hybrid.text.units import Unit, parse_unit
from hybrid.text.vocabulary import INWARD, OUTWARD, Vocabulary

TEMPLATE = """\
Say where the parts are in a layout file, and pass it with --layout. For example:

    intermediate = "B2:AE31"
    final_demand = ["AG:AI", "AL"]   # columns; so are exports, outflows, imports and inflows
    value_added = ["35", "37:40"]    # rows; so is imported_inputs
    output = "42"                    # a row or a column"""

_KINDS = {"households": "final_demand", "wages": "value_added", "product_taxes": "value_added"}
_COLUMN_KEYS = ("final_demand", *OUTWARD, "households")
_ROW_KEYS = ("value_added", "imported_inputs", "wages", "product_taxes")
_KEYS = ("final_demand", *OUTWARD, *INWARD, "value_added", "imported_inputs", "output", *_KINDS)
_END = r"\$?([A-Z]{1,3})?\$?([1-9]\d{0,6})?"
_RANGE = re.compile(rf"{_END}(?::{_END})?")

Ranges = tuple[str, ...]


class Layout(Settings):
    """The keys of a layout file. Whatever it leaves out is found as without one."""

    format: Literal[1] = 1
    sheet: str | None = None
    unit: str | None = None
    year: int | None = None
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
    households: Ranges = ()
    wages: Ranges = ()
    product_taxes: Ranges = ()

    @field_validator(*_KEYS, mode="before")
    @classmethod
    def _as_texts(cls, value: object) -> Ranges:
        return tuple(map(str, value if isinstance(value, list | tuple) else [value]))

    def model_post_init(self, context: object, /) -> None:
        """Check what concerns several keys, and the form of the block's range."""
        if self.intermediate is not None and not all(_parse("intermediate", self.intermediate)):
            raise SettingError("intermediate", "give the cells of the numbers, as in B2:AE31.")
        for key in ("final_demand", "value_added"):
            if (self.intermediate or self.ranges) and key not in self.ranges:
                raise SettingError(key, "this key is required with other ranges.")
        for *apart, both in (OUTWARD, INWARD):
            if both in self.ranges and any(part in self.ranges for part in apart):
                raise SettingError(both, "give this trade either as one key or as two.")

    @property
    def ranges(self) -> dict[str, Ranges]:
        """The ranges around the block that are given, by key."""
        return {key: ranges for key in _KEYS if (ranges := getattr(self, key))}


def read_layout(path: PathLike, words: Vocabulary) -> Layout:
    """Read a layout file."""
    keys = read_toml(path)
    try:
        layout = Layout(**keys)
        if layout.unit is not None:
            parse_unit(layout.unit, words)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return layout


def _parse(key: str, text: str) -> tuple[range, range]:
    """A range's rows, counted from 1, and columns, counted from 0; empty where left open."""
    found = _RANGE.fullmatch(text.replace(" ", "").upper())
    if found and any(found.groups()):
        left, top, right, bottom = found.groups()
        rows = range(int(top), int(bottom or top) + 1) if top else range(0)
        columns = range(column_index(left), column_index(right or left) + 1) if left else range(0)
        if bool(rows) == bool(top or bottom) and bool(columns) == bool(left or right):
            return rows, columns
    raise SettingError(key, f"'{text}' is not a range such as AG, AG:AI, 37:40 or B2:AE31.")


def _rows_at(grid: Grid, key: str, numbers: range) -> range:
    """The grid's positions of some spreadsheet rows. Blank rows have none."""
    positions = range(bisect_left(grid.lines, numbers.start), bisect_left(grid.lines, numbers.stop))
    if not positions or numbers[-1] > grid.lines[-1]:
        raise SettingError(key, f"row {numbers[-1]} is empty.")
    return positions


def _places(grid: Grid, layout: Layout) -> Iterator[tuple[str, str, int, int]]:
    """The key, axis, position and sign of each whole row or column that a layout names."""
    block = _parse("intermediate", layout.intermediate) if layout.intermediate else [range(0)] * 2
    for key, texts in layout.ranges.items():
        for text in texts:
            sign = -1 if text.startswith("-") else 1
            rows, columns = _parse(key, text.removeprefix("-"))
            if key not in _ROW_KEYS and columns and rows in (range(0), block[0]):
                if columns[-1] >= max(grid.widths):
                    raise SettingError(key, f"column {column_letters(columns[-1])} is empty.")
                yield from ((key, "column", at, sign) for at in columns)
            elif key not in _COLUMN_KEYS and rows and columns in (range(0), block[1]):
                yield from ((key, "row", at, sign) for at in _rows_at(grid, key, rows))
            else:
                wanted = "rows under" if key in _ROW_KEYS else "columns beside"
                raise SettingError(
                    key, f"'{text}' should be {wanted} the intermediate block, and as long."
                )


def area_by_layout(grid: Grid, words: Vocabulary, layout: Layout) -> Area:
    """The area from ``intermediate`` to the last row that the layout names."""
    numbers, column_at = _parse("intermediate", layout.intermediate or "")
    row_at = _rows_at(grid, "intermediate", numbers)
    if len(row_at) != len(column_at):
        shape = f"{len(row_at)} rows and {len(column_at)} columns"
        raise SettingError("intermediate", f"it has {shape}, and should be square.")
    end = max([row_at[-1], *(at for _, axis, at, _ in _places(grid, layout) if axis == "row")]) + 1
    return Area(grid, words, 0, row_at[0], column_at[0], range(row_at[0], end))


def block_by_layout(area: Area, layout: Layout) -> Block:
    """The block at ``intermediate``. Labels come from the left of it, and from above it."""
    grid, (_, column_at) = area.grid, _parse("intermediate", layout.intermediate or "")
    row_at = area.body[: len(column_at)]
    named = [(axis, at) for _, axis, at, _ in _places(grid, layout)]
    rows, columns = row_levels(area), column_levels(area, area.header)
    lines = {
        (line.axis, line.position): line
        for line in (*with_headings(*rows), *with_headings(*columns))
        if line.title
    }
    if bare := [grid.lines[at] for at in row_at if ("row", at) not in lines]:
        raise SettingError("intermediate", f"row {bare[0]} has no label to the left of the block.")
    for axis, at in (*named, *(("column", at) for at in column_at)):
        lines.setdefault((axis, at), Line(axis, at))
    sellers = [lines.pop(("row", at)) for at in row_at]
    buyers = [lines.pop(("column", at)) for at in column_at]
    if len(pairs := matched(sellers, buyers)) == len(sellers):
        buyers = [pairs[row] for row in sellers]
    below, beside = ([it for it in lines.values() if it.axis == axis] for axis in ("row", "column"))
    cells = SheetCells(grid, [*sellers, *below], [*buyers, *beside])
    return Block(cells, sellers, buyers, below, beside)


def read_by_layout(block: Block, layout: Layout) -> Reading:
    """The accounts that a layout names around a block."""
    grid = block.cells.grid
    known = {
        (part.axis, part.position): line
        for line in (*block.below, *block.beside)
        for part in line.parts or [line]
        if not part.shift
    }
    used = {(line.axis, line.position): "intermediate" for line in (*block.rows, *block.columns)}
    found: dict[str, dict[Line, int]] = {}
    for key, axis, at, sign in _places(grid, layout):
        name = f"{axis} {grid.lines[at] if axis == 'row' else column_letters(at)}"
        counts = sign > 0 and key not in _KINDS
        if (axis, at) in used and (counts or used[axis, at] == "intermediate"):
            raise SettingError(key, f"{name} is already in {used[axis, at]}.")
        if (axis, at) not in known:
            raise SettingError(key, f"{name} is not a headed line of the table.")
        if counts:
            used[axis, at] = key
        found.setdefault(key, {})[known[axis, at]] = sign
    accounts = {key: tuple(signs.items()) for key, signs in found.items()}
    for key in {*INWARD} & {*accounts}:  # amounts, whether or not they are shown negative
        if block.total(accounts[key]).sum() < 0:
            accounts[key] = _flipped(accounts[key])
    named = {key: accounts.pop(key) for key in _KINDS if key in accounts}
    kinds = kinds_of(accounts, {line: key for key, terms in named.items() for line, _ in terms})
    for key, terms in named.items():
        kinds[_KINDS[key]][key] = terms
    return Reading(block, accounts, kinds)


def _flipped(terms: Terms) -> Terms:
    return tuple((line, -sign) for line, sign in terms)


def guess_layout(reading: Reading, sheet: str, unit: Unit | None, year: int | None) -> str | None:
    """A reading as the text of a layout file; None if that cannot hold it, being in bands."""
    block = reading.block
    if any(line.shift for line in (*block.columns, *reading.lines)):
        return None
    facts = {"sheet": sheet, "unit": unit.text if unit else None, "year": year}
    text = [
        f"# A best guess at {block.source!r}.",
        "# Move each line to its right key, then import again with --layout and this file.",
        f"# Columns: final_demand, {', '.join((*OUTWARD, *INWARD))}.",
        '# Rows: value_added, imported_inputs; or imports, if they are by good. "-37" subtracts.',
        "# households, wages and product_taxes name lines again, as parts of the first of each.",
        *(f"{key} = {json.dumps(fact, ensure_ascii=False)}" for key, fact in facts.items() if fact),
    ]
    if reading.corners() and not reading.regions:
        text.append(f'intermediate = "{reading.corners()}"')
    keys: dict[str, Terms] = {"final_demand": (), "value_added": (), **reading.accounts}
    for key, account in _KINDS.items():
        if key in reading.kinds[account]:
            keys[key] = reading.kinds[account][key]
    for key, terms in keys.items():
        text.append(f"{key} = [")
        for line, sign in _flipped(terms) if key in INWARD and terms[0][1] < 0 else terms:
            minus = "-" if sign < 0 else ""
            ranges = " ".join(f'"{minus}{at}",' for at in reading.ranges(line.parts or [line]))
            doubt = "  <- CHECK" if line in reading.doubts or key in reading.absent else ""
            text.append(f"    {ranges}  # {line.title!r}{doubt}")
        text.append("]")
    return "\n".join([*text, f"# Left out: {reading.description().get('left out', '')!r}", ""])
