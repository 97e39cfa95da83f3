"""A reading of a sheet: which lines make up each account, and the table that follows."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import groupby
from typing import Any

import numpy as np

from hybrid.arrays import Floats
from hybrid.errors import listing
from hybrid.grids.grid import column_letters
from hybrid.grids.labels import fold, locate, require_distinct
from hybrid.importing.detect.block import Block, Terms
from hybrid.importing.detect.headings import Line
from hybrid.importing.detect.refusals import LayoutError
from hybrid.importing.vocabulary import INWARD, OUTWARD
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.table import IMPORTED_INPUTS, Table
from hybrid.text.notes import Note

_NO_FLOWS = partial(Note, "importing.no_flows")
_NO_PORTS = partial(Note, "importing.no_ports")
_NO_TRADE = partial(Note, "importing.no_trade")
_LONGEST_TITLE, _MOST_LEFT_OUT = 40, 20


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

    def _sum(self, *names: str) -> Floats:
        return self.block.total(tuple(t for name in names for t in self.accounts.get(name, ())))

    def sums(self) -> tuple[Floats, Floats, Floats]:
        """What each row adds up to, and each column; and output, which is that if not given."""
        cells = self.block.intermediate
        sales = cells.sum(axis=1) + self._sum("final_demand", *OUTWARD) - self._sum(*INWARD)
        costs = cells.sum(axis=0) + self._sum("value_added", IMPORTED_INPUTS)
        return sales, costs, self._sum("output") if "output" in self.accounts else costs

    def without(self, meaning: str) -> "Reading":
        """The same reading, less the lines of one meaning."""

        def kept(group: Mapping[str, Terms]) -> dict[str, Terms]:
            rest = {k: tuple(t for t in v if t[0].meaning != meaning) for k, v in group.items()}
            return {name: terms for name, terms in rest.items() if terms}

        kinds = {account: kept(group) for account, group in self.kinds.items()}
        return replace(self, accounts=kept(self.accounts), kinds=kinds)

    def _cost_kinds(self) -> dict[str, Floats]:
        by_buyer = {name: terms for name, terms in self.accounts.items() if name == IMPORTED_INPUTS}
        kinds = {**self.kinds["value_added"], **by_buyer}
        return {name: self.block.total(terms) for name, terms in kinds.items()}

    def table(self) -> tuple[Table, list[str]]:
        """The table of one region or nation, and notes on its trade."""
        demands = self.kinds["final_demand"]
        table = Table(
            sectors=self.labels(),
            intermediate=self.block.intermediate,
            final_demand=self._sum("final_demand"),
            value_added=self._sum("value_added", IMPORTED_INPUTS),
            output=self.sums()[2],
            exports=self._sum("exports", OUTWARD[2]),
            imports=self._sum("imports", INWARD[2]),
            outflows=self._sum("outflows"),
            inflows=self._sum("inflows"),
            exports_combined=OUTWARD[2] in self.accounts,
            imports_combined=INWARD[2] in self.accounts,
            final_demand_kinds={name: self.block.total(terms) for name, terms in demands.items()},
            value_added_kinds=self._cost_kinds(),
        )
        return table, [*self._by_buyer_notes(), *self._trade_notes()]

    def _by_buyer_notes(self) -> list[str]:
        rows = [line.title for line, _ in self.accounts.get(IMPORTED_INPUTS, ())]
        return [Note("importing.by_buyer", rows=listing(rows))] if rows else []

    def _trade_notes(self) -> list[str]:
        """What trade the table lacks. Of several partners, one may be the rest of the nation."""
        abroad, home = (any(end in name for name in self.accounts) for end in ("ports", "flows"))
        partners = [line.title for line, _ in self.accounts.get("exports", ())]
        if partners[1:] and not home:
            return [Note("importing.all_foreign", lines=listing(partners))]
        if (abroad and home) or IMPORTED_INPUTS in self.accounts:
            return []
        return [(_NO_FLOWS if abroad else _NO_PORTS if home else _NO_TRADE)()]

    def interregional(self) -> tuple[InterregionalTable, list[str]]:
        """The table of several regions, and notes. Trade with any others counts as foreign."""
        rows, (labels, notes) = self.block.rows, self._common_labels()
        sectors = tuple({fold(label): label for label in labels}.values())
        home, k = locate((row.region for row in rows), self.regions), len(sectors)
        places, size = home * k + locate(labels, sectors), len(self.regions) * k

        def spread(values: Floats) -> Floats:
            whole = np.zeros((size, *values.shape[1:]))
            whole[places] = values
            return whole

        def by_destination(terms: Terms) -> Floats:
            cells = np.zeros((len(rows), len(self.regions)))
            for line, sign in terms:
                for part in line.parts or [line]:
                    to = self.regions.index(part.region) if _has_destination(line) else home
                    cells[np.arange(len(rows)), to] += sign * self.block[part]
            return spread(cells)

        notes += self._destination_notes() + self._by_buyer_notes()
        intermediate = self.block.intermediate
        if not np.array_equal(places, np.arange(size)):
            intermediate = spread(spread(intermediate).T).T
        demands = self.kinds["final_demand"]
        return InterregionalTable(
            regions=self.regions,
            sectors=sectors,
            intermediate=intermediate,
            final_demand=by_destination(self.accounts["final_demand"]),
            exports=spread(self._sum(*OUTWARD)),
            imports=spread(self._sum(*INWARD)),
            value_added=spread(self._sum("value_added", IMPORTED_INPUTS)),
            output=spread(self.sums()[2]),
            final_demand_kinds={name: by_destination(terms) for name, terms in demands.items()},
            value_added_kinds={name: spread(row) for name, row in self._cost_kinds().items()},
        ), notes

    def _common_labels(self) -> tuple[list[str], list[str]]:
        """Each row's sector, as the first region spells the one at its place; and notes."""
        by_region: dict[str, list[str]] = {}
        for row, label in zip(self.block.rows, self.labels(), strict=True):
            by_region.setdefault(row.region, []).append(label)
        first, labels = by_region[self.regions[0]], []
        notes: list[str] = []
        for region, own in by_region.items():
            odd = [(a, b) for a, b in zip(own, first, strict=False) if a != b]
            same = len(own) == len(first) and not any(name in first for name, _ in odd)
            notes += [
                Note("importing.respelt", region=region, name=a, sector=b) for a, b in odd if same
            ]
            labels += first if same else own
        lacking = [name for name, n in Counter(labels).items() if n < len(by_region)]
        return labels, notes + [Note("importing.padded", sectors=listing(lacking))] * bool(lacking)

    def _destination_notes(self) -> list[str]:
        """Stocks and discrepancies may do without a region. Other final demand may not."""
        lines = [line for line, _ in self.accounts["final_demand"] if not _has_destination(line)]
        for line in lines:
            if line.meaning not in ("inventories", "discrepancy", *OUTWARD, *INWARD):
                raise LayoutError(
                    f"{self.block.cells.grid.source} has the regions {listing(self.regions, 3)}, "
                    f"but {self.name(line)} does not say in which of them the final demand is. "
                    "Give each region its own columns of final demand, headed by its name."
                )
        return [
            Note("importing.no_destination", lines=listing(line.title for line in lines))
        ] * bool(lines)

    def labels(self) -> tuple[str, ...]:
        """Each row's sector by name; with its code where the name is not enough."""
        rows, grid = self.block.rows, self.block.cells.grid
        names = [
            (r.region, r.name or c.name) for r, c in zip(rows, self.block.columns, strict=True)
        ]
        counts = Counter(names)
        labels = tuple(
            name if name and counts[region, name] == 1 else f"{row.code} {name}".strip()
            for row, (region, name) in zip(rows, names, strict=True)
        )
        both = [f"{row.region} {label}".strip() for row, label in zip(rows, labels, strict=True)]
        require_distinct("sector", both, grid.down([row.position for row in rows], grid.margin))
        return labels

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
        return f"{title} [{'row ' * (line.axis == 'row')}{first}{', ...' * bool(more)}]".strip()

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


def _has_destination(line: Line) -> bool:
    return bool(line.parts) and all(part.region for part in line.parts)
