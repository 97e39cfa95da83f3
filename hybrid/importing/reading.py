"""A reading of a sheet: which lines make up each account, and the table that follows."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from hybrid.arrays import Floats
from hybrid.grids.grid import Grid, column_letters
from hybrid.grids.labels import require_distinct
from hybrid.importing import vocabulary
from hybrid.importing.block import Block
from hybrid.importing.headings import Line
from hybrid.tables.identities import rounding_error
from hybrid.tables.table import Table

Terms = tuple[tuple[Line, int], ...]
"""Lines, each with the sign under which it is added."""

Accounts = Mapping[str, Terms]


class Figures:
    """The numbers of a block, and of some lines around it, each with one value a sector."""

    def __init__(self, grid: Grid, block: Block, lines: Iterable[Line]) -> None:
        lines = list(dict.fromkeys(lines))
        beside = [line for line in lines if line.axis == "column"]
        below = [line for line in lines if line.axis == "row"]
        k = len(block.rows)
        values = _read(grid, [*block.rows, *below], [*block.columns, *beside], k)
        self.intermediate = values[:k, :k]
        self._lines: dict[Line, Floats] = dict(
            zip([*beside, *below], [*values[:k, k:].T, *values[k:, :k]], strict=True)
        )
        self.rounding = rounding_error(self.intermediate, k + len(lines))

    def __getitem__(self, line: Line) -> Floats:
        return self._lines[line]

    def total(self, terms: Terms) -> Floats:
        """The signed sum of some lines."""
        return sum((sign * self[line] for line, sign in terms), np.zeros(len(self.intermediate)))


def _read(grid: Grid, rows: Sequence[Line], columns: Sequence[Line], k: int) -> Floats:
    """The cells where rows meet columns, with blanks as 0. The far corner is left unread."""
    values = np.zeros((len(rows), len(columns)))
    for shift in {column.shift for column in columns}:
        band = [at for at, column in enumerate(columns) if column.shift == shift]
        inside = [row.position + shift for row in rows if row.position + shift < len(grid)]
        part = grid.without(inside[k:], {columns[at].position for at in band if at >= k})
        positions = [columns[at].position for at in band]
        values[: len(inside), band] = part.numbers(inside, positions, gap=0.0)
    return values


@dataclass(frozen=True, eq=False)
class Reading:
    """The block and the accounts of one sheet."""

    grid: Grid
    block: Block
    figures: Figures
    accounts: Accounts
    notes: tuple[str, ...] = ()

    def table(self) -> Table:
        """The table. Without a line for output, that is what each column adds up to."""
        arrays = {name: self.figures.total(terms) for name, terms in self.accounts.items()}
        none = self.figures.total(())
        value_added = arrays["value_added"] + arrays.get("imported_inputs", none)
        return Table(
            sectors=self._sectors(),
            intermediate=self.figures.intermediate,
            final_demand=arrays["final_demand"],
            value_added=value_added,
            output=arrays.get("output", self.figures.intermediate.sum(axis=0) + value_added),
            exports=arrays.get("exports_and_outflows", arrays.get("exports", none)),
            imports=arrays.get("imports_and_inflows", arrays.get("imports", none)),
            outflows=arrays.get("outflows", none),
            inflows=arrays.get("inflows", none),
            exports_combined="exports_and_outflows" in arrays,
            imports_combined="imports_and_inflows" in arrays,
            final_demand_kinds=self._kinds("final_demand"),
            value_added_kinds=self._kinds("value_added")
            | {name: arrays[name] for name in ["imported_inputs"] if name in arrays},
        )

    def _kinds(self, account: str) -> dict[str, Floats]:
        kinds: dict[str, Floats] = {}
        for line, sign in self.accounts[account]:
            if kind := vocabulary.kind_of(line.axis, line.texts or [line.code]):
                kinds[kind] = kinds.get(kind, 0) + sign * self.figures[line]
        return kinds

    def _sectors(self) -> tuple[str, ...]:
        """Each sector's name; with its code where the name is not enough."""
        rows = self.block.rows
        names = [row.name or c.name for row, c in zip(rows, self.block.columns, strict=True)]
        counts = Counter(names)
        labels = tuple(
            name if name and counts[name] == 1 else f"{row.code} {name}".strip()
            for row, name in zip(rows, names, strict=True)
        )
        lines = [row.position for row in rows]
        require_distinct("sector", labels, self.grid.down(lines, self.grid.margin))
        return labels

    def description(self) -> dict[str, str]:
        """What was taken as what, by account."""
        rows, columns = self.block.rows, self.block.columns
        taken = {"intermediate": f"rows {self._span(rows)}, columns {self._span(columns)}"}
        for name, terms in self.accounts.items():
            words = (f"{'-' if sign < 0 else '+'} {self._name(line)}" for line, sign in terms)
            taken[name] = " ".join(words).removeprefix("+ ")
        taken.setdefault("output", "not given; the sum of each column")
        used = {line for terms in self.accounts.values() for line, _ in terms}
        if rest := [line for line in (*self.block.beside, *self.block.below) if line not in used]:
            shown = ", ".join(map(self._name, rest[:20]))
            taken["left out"] = shown + (f" and {len(rest) - 20} more" if rest[20:] else "")
        return taken

    def _address(self, line: Line) -> str:
        position = line.position
        return str(self.grid.lines[position]) if line.axis == "row" else column_letters(position)

    def _name(self, line: Line) -> str:
        title = line.title if len(line.title) <= 40 else line.title[:37] + "..."
        return f"{title} [{'row ' * (line.axis == 'row')}{self._address(line)}]".strip()

    def _span(self, lines: Sequence[Line]) -> str:
        ordered = enumerate(sorted(lines, key=lambda line: (line.shift, line.position)))
        runs = [
            [line for _, line in run] for _, run in groupby(ordered, lambda x: x[1].position - x[0])
        ]
        return ", ".join(f"{self._address(run[0])}:{self._address(run[-1])}" for run in runs)
