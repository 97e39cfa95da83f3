"""A reading of a sheet: which lines make up each account, and what they add up to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any

from hybrid.arrays import Floats
from hybrid.grids.grid import column_letters
from hybrid.importing.detect.block import Block, Terms
from hybrid.importing.detect.lines import Line
from hybrid.importing.detect.sums import Imbalances, Sums, imbalances_of
from hybrid.tables.table import IMPORTED_INPUTS
from hybrid.text.vocabulary import INWARD, OUTWARD

_LONGEST_TITLE, _MOST_LEFT_OUT = 40, 20  # of what is printed


@dataclass(frozen=True, eq=False)
class Reading:
    """The block and the accounts of one table.

    Attributes:
        accounts: the lines of each account that the table has, by the keys of a layout file.
        kinds: those of each kind of ``final_demand`` and of ``value_added``.
        doubts: the lines whose account is only a guess.
        absent: the accounts that every table has, but that no heading here names.
    """

    block: Block
    accounts: Mapping[str, Terms]
    kinds: Mapping[str, Mapping[str, Terms]]
    notes: tuple[str, ...] = ()
    doubts: tuple[Line, ...] = ()
    absent: tuple[str, ...] = ()

    @property
    def lines(self) -> list[Line]:
        """The lines that are used."""
        groups = (self.accounts, *self.kinds.values())
        return [line for group in groups for terms in group.values() for line, _ in terms]

    @cached_property
    def regions(self) -> tuple[str, ...]:
        """The regions of an interregional table; none for a single one."""
        return tuple(dict.fromkeys(row.region for row in self.block.rows if row.region))

    def total(self, *names: str) -> Floats:
        """The sum of some accounts, by sector."""
        return self.block.total(tuple(t for name in names for t in self.accounts.get(name, ())))

    @cached_property
    def sums(self) -> Sums:
        """What each row adds up to, and each column; and output, which is that if not given."""
        cells = self.block.intermediate
        sales = cells.sum(axis=1) + self.total("final_demand", *OUTWARD) - self.total(*INWARD)
        costs = cells.sum(axis=0) + self.total("value_added", IMPORTED_INPUTS)
        return Sums(sales, costs, self.total("output") if "output" in self.accounts else costs)

    @cached_property
    def imbalances(self) -> Imbalances:
        """The rows and columns that miss their output."""
        labels = [f"{row.region} {row.title}".strip() for row in self.block.rows]
        return imbalances_of(labels, self.sums, self.block.rounding)

    @property
    def balances(self) -> bool:
        """Whether none does."""
        return self.imbalances.lines.empty

    def without(self, meaning: str) -> "Reading":
        """The same reading, less the lines of one meaning."""

        def kept(group: Mapping[str, Terms]) -> dict[str, Terms]:
            rest = {k: tuple(t for t in v if t[0].meaning != meaning) for k, v in group.items()}
            return {name: terms for name, terms in rest.items() if terms}

        kinds = {account: kept(group) for account, group in self.kinds.items()}
        return replace(self, accounts=kept(self.accounts), kinds=kinds)

    def description(self) -> dict[str, str]:
        """What was taken as what, by account."""
        block = self.block
        rows, columns = (", ".join(self.ranges(lines)) for lines in (block.rows, block.columns))
        taken = {"intermediate": f"rows {rows}, columns {columns}"}
        for name, terms in self.accounts.items():
            words = (f"{'-' if sign < 0 else '+'} {self.name(line)}" for line, sign in terms)
            taken[name] = " ".join(words).removeprefix("+ ")
        taken.setdefault("output", "not given; the sum of each column")
        used = {line for terms in self.accounts.values() for line, _ in terms}
        if rest := [line for line in (*block.beside, *block.below) if line not in used]:
            more = f" and {len(rest) - _MOST_LEFT_OUT} more" if rest[_MOST_LEFT_OUT:] else ""
            taken["left out"] = ", ".join(map(self.name, rest[:_MOST_LEFT_OUT])) + more
        return taken

    def name(self, line: Line) -> str:
        """A line's heading and its place in the sheet."""
        title = line.title
        title = title if len(title) <= _LONGEST_TITLE else title[: _LONGEST_TITLE - 3] + "..."
        first, *more = self.ranges(line.parts or [line])
        place = f"row {first}" if line.axis == "row" else first
        return f"{title} [{place}{', ...' if more else ''}]".strip()

    def corners(self) -> str:
        """The block as one range, such as B2:AE31; empty if other lines run through it."""
        rows, columns = self.ranges(self.block.rows), self.ranges(self.block.columns)
        ends = zip(columns[0].split(":"), rows[0].split(":"), strict=False)
        return "" if rows[1:] or columns[1:] else ":".join(map("".join, ends))

    def ranges(self, lines: Sequence[Line]) -> list[str]:
        """Some rows or columns as a spreadsheet names them, such as AG or 37:40."""
        numbers = self.block.cells.grid.lines
        ordered = enumerate(sorted(lines, key=lambda line: (line.shift, line.position)))
        ranges = []
        for _, run in groupby(ordered, lambda pair: pair[1].position - pair[0]):
            places = [line.position for _, line in run]
            address: Any = numbers.__getitem__ if lines[0].axis == "row" else column_letters
            ranges.append(":".join(str(address(at)) for at in sorted({places[0], places[-1]})))
        return ranges
