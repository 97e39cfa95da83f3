"""Stage 3: the intermediate block of a table, and the lines around it with their figures."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hybrid.arrays import Floats
from hybrid.errors import listing
from hybrid.grids.rounding import rounding_error, rounding_step
from hybrid.importing.detect.areas import Area
from hybrid.importing.detect.cells import SheetCells
from hybrid.importing.detect.lines import Line
from hybrid.importing.detect.ordering import in_order
from hybrid.importing.detect.pairing import Partners, end_of, identity, sectors_among
from hybrid.importing.detect.refusals import LayoutError, Nearness
from hybrid.importing.detect.sums import find_sums
from hybrid.text.notes import Note
from hybrid.text.vocabulary import bare

Terms = tuple[tuple[Line, int], ...]
"""Lines, each with the sign under which it is added."""

_MOST_NAMED = 3
_LOST_IN_A_ZERO = 0.1  # of a rounding step; abs-2019-table5.csv does not balance without
_REGIONS_SLACK = 0.01  # a total of all regions may be rounded apart from them


@dataclass(frozen=True, eq=False)
class Block:
    """The sectors' rows and columns, pair by pair, and the other lines below and beside them.

    If the sheet is ``shuffled``, their order is our own, and no evidence of what they are.
    """

    cells: SheetCells
    rows: list[Line]
    columns: list[Line]
    below: list[Line]
    beside: list[Line]
    shuffled: bool = False

    @property
    def source(self) -> str:
        """The file and the sheet, for messages."""
        return self.cells.grid.source

    @cached_property
    def intermediate(self) -> Floats:
        """The figures of the block itself."""
        return self.cells.at(self.rows, self.columns)

    @cached_property
    def step(self) -> float:
        """The unit to which the figures are rounded."""
        return rounding_step(self._sample)

    @cached_property
    def rounding(self) -> float:
        """How far a row or column may miss its output for the rounding of its cells."""
        terms = len(self.rows) + len(self.below) + len(self.beside)
        # What was rounded down to 0 is always missing, so those errors do not cancel.
        zeros = max((self.intermediate == 0).sum(axis=axis).max() for axis in (0, 1))
        return rounding_error(self._sample, terms) + _LOST_IN_A_ZERO * self.step * float(zeros)

    @property
    def _sample(self) -> Floats:
        return self.intermediate[:: 1 + len(self.rows) // 500]

    def __getitem__(self, line: Line) -> Floats:
        """A line's figure for each sector."""
        parts = line.parts or [line]
        if line.axis == "row":
            return np.asarray(self.cells.at(parts, self.columns).sum(axis=0))
        return np.asarray(self.cells.at(self.rows, parts).sum(axis=1))

    def total(self, terms: Terms) -> Floats:
        """The signed sum of some lines."""
        return sum((sign * self[line] for line, sign in terms), np.zeros(len(self.rows)))

    def notes(self) -> list[str]:
        """A note on the sectors whose row and column are headed differently."""
        odd = {
            row.name: column.name
            for row, column in zip(self.rows, self.columns, strict=True)
            if row.name and column.name and not {*map(bare, row.texts)} & {*map(bare, column.texts)}
        }
        if len(odd) > _MOST_NAMED:
            return [Note("importing.in_order", rows=listing(odd, _MOST_NAMED))]
        return [Note("importing.one_sector", row=row, column=column) for row, column in odd.items()]


def find_block(area: Area, rows: list[Line], columns: list[Line]) -> Block:
    """Pair the sectors' rows and columns, and set the other lines apart."""
    if not rows or not columns:
        raise no_block(area.grid.source)
    cells = SheetCells(area.grid, rows, columns)
    rows, columns, shuffled = in_order(rows, columns, cells, area.listed)
    if any(row.region for row in rows):
        pairs, below, beside = _of_regions(rows, columns, cells)
    else:
        pairs, below, beside = _of_one_region(rows, columns, cells)
    below = [line for line in below if line.parts or area.grid.widths[line.position] > area.left]
    return Block(cells, list(pairs), list(pairs.values()), below, beside, shuffled)


def no_block(source: str) -> LayoutError:
    """The error for a sheet with no table on it."""
    return LayoutError(
        f"{source}: found no intermediate block, that is, no rows and columns of numbers that "
        "are headed by the same sectors.",
        Nearness.NO_BLOCK,
    )


def _as_one(lines: Sequence[Line], name: str = "") -> Line:
    """One line that stands for several, with the heading of the first unless it is given one."""
    one = replace(lines[0], region="", parts=tuple(lines))
    return replace(one, name=name, texts=(name,), group="") if name else one


def _of_one_region(
    rows: list[Line], columns: list[Line], cells: SheetCells
) -> tuple[Partners, list[Line], list[Line]]:
    """The sectors, the rows after them and any rows of scrap among them, and the later columns."""
    pairs, imported = sectors_among(rows, columns, cells)
    end, taken = end_of(rows, pairs), {*pairs, *imported}
    below = [row for row in rows[:end] if row.meaning == "scrap"] + rows[end:]
    below = [row for row in below if row not in taken]
    if imported:
        below.append(_as_one(imported, "imports by product"))
        below.sort(key=lambda line: line.position)
    return pairs, below, columns[end_of(columns, {*pairs.values()}) :]


def _of_regions(
    rows: list[Line], columns: list[Line], cells: SheetCells
) -> tuple[Partners, list[Line], list[Line]]:
    """The sectors of every region, and the other rows and columns with the regions' as one."""
    by_region: dict[str, Partners] = {}
    for region in dict.fromkeys(row.region for row in rows if row.region):
        own = [[line for line in lines if line.region == region] for lines in (rows, columns)]
        if all(own) and (pairs := sectors_among(own[0], own[1], cells)[0]):
            by_region[region] = pairs
    # Some offices add a region that is all the others together, such as 地域計.
    buyers = [column for pairs in by_region.values() for column in pairs.values()]
    sales = np.array([cells.at([*pairs], buyers).sum(axis=0) for pairs in by_region.values()])
    sums = find_sums(sales.reshape(len(by_region), len(buyers)), 0, _REGIONS_SLACK)
    real = {name: pairs for at, (name, pairs) in enumerate(by_region.items()) if at not in sums}
    pairs = {row: column for some in real.values() for row, column in some.items()}
    inside = {*pairs, *pairs.values()}
    sectors = set(map(identity, inside))
    below, beside = (
        list(_merged([line for line in lines if line not in inside], sectors, {*real}))
        for lines in (rows, columns)
    )
    return pairs, below, beside


def _merged(lines: list[Line], sectors: set[str], regions: set[str]) -> Iterator[Line]:
    """A line for each heading: its regions' lines together, or else the one for all regions."""
    alike: defaultdict[tuple[str, int], list[Line]] = defaultdict(list)
    seen: Counter[tuple[str, str]] = Counter()
    for line in lines:
        if line.region not in regions and identity(line) in sectors:
            alike[line.region, 0].append(line)
        else:
            seen[line.region, identity(line)] += 1
            alike[identity(line), seen[line.region, identity(line)]].append(line)
    for (name, occurrence), some in alike.items():
        own = [line for line in some if line.region in regions]
        if not occurrence:
            yield _as_one(some, name)
        elif len(own) > 1 and 2 * len(own) >= len(regions):
            yield _as_one(own)
        else:
            yield next((line for line in some if line not in own), some[0])
