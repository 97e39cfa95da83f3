"""A checked balancing problem, and what every solver is given and hands back."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import csr_array

from hybrid.arrays import Floats, Ints, Mask, divide
from hybrid.balancing.cells import Cells
from hybrid.balancing.matrices import Matrix, values_at
from hybrid.errors import listing
from hybrid.tables.matching import label_text
from hybrid.text.notes import Note

# A total that is small only because its cells cancel is measured against this share of them.
_CANCELLATION = 1e-3
# Relative differences up to this size are the arithmetic's own.
NOISE = 1e-13
_MOST_NAMED = 4


class Places(NamedTuple):
    """Cells by position, each with a value."""

    rows: Ints
    columns: Ints
    values: Floats


NO_PLACES = Places(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """An m by n matrix and its totals: m rows, n columns, then g groups, in one vector.

    Attributes:
        start_sums: the matrix's own row sums, then its column sums.
        errors: each total's standard error; 0 for one that must hold exactly.
        known: the cells whose values are given.
        groups: each group's cells, as sorted positions in the flattened matrix.
        gross_output: the denominator of each column's coefficients, where one is given.
    """

    matrix: Matrix
    start_sums: Floats
    row_labels: Sequence[Hashable]
    column_labels: Sequence[Hashable]
    totals: Floats
    errors: Floats
    known: Places
    groups: Sequence[Ints]
    group_names: Sequence[str]
    gross_output: Floats | None

    @property
    def shape(self) -> tuple[int, int]:
        """(m, n)."""
        return len(self.row_labels), len(self.column_labels)

    @property
    def lines(self) -> int:
        """m + n: where the groups start in a vector of totals."""
        return sum(self.shape)

    def cells(self, rows: Ints, columns: Ints, signs: Floats) -> Cells:
        """These cells, each tied to the groups it is in."""
        if not self.groups:
            return Cells(self.shape, rows, columns, signs, None)
        flat = rows * self.shape[1] + columns
        inside = [_found(group, flat) for group in self.groups]
        starts = np.cumsum([0, *map(len, inside)])
        members = csr_array(
            (np.ones(starts[-1]), np.concatenate(inside), starts), shape=(len(inside), len(flat))
        )
        return Cells(self.shape, rows, columns, signs, members)

    def is_known(self, rows: Ints, columns: Ints) -> Mask:
        """Which of these cells, listed in reading order, are known."""
        known = np.zeros(len(rows), dtype=bool)
        if len(self.known.rows):
            given = self.known.rows * self.shape[1] + self.known.columns
            known[_found(given, rows * self.shape[1] + columns)] = True
        return known

    def group_sums(self, table: Matrix) -> Floats:
        """What each group adds up to in ``table``."""
        places = (np.divmod(group, self.shape[1]) for group in self.groups)
        return np.array([values_at(table, *place).sum() for place in places])

    def _known_sums(self, values: Floats) -> Floats:
        if not len(values):
            return np.zeros(len(self.totals))
        return self.cells(self.known.rows, self.known.columns, np.zeros(len(values))).sums(values)

    @cached_property
    def known_sums(self) -> Floats:
        """What the known cells bring to each total."""
        return self._known_sums(self.known.values)

    @cached_property
    def _known_sizes(self) -> Floats:
        return self._known_sums(np.abs(self.known.values))

    @cached_property
    def sizes(self) -> Floats:
        """The magnitude against which a change in each total counts as small."""
        return np.maximum(np.abs(self.totals), self._known_sizes)

    def sizes_at(self, remainders: Floats) -> Floats:
        """What residuals are a share of, once the totals have moved to leave these remainders.

        A total of zero has no size of its own, and takes that of the smallest other.
        """
        sizes = np.maximum(np.abs(remainders + self.known_sums), self._known_sizes)
        if sizes.any() and not sizes.all():
            sizes[sizes == 0] = sizes[sizes > 0].min()
        return sizes

    @cached_property
    def remainders(self) -> Floats:
        """What the cells that are not known must add up to."""
        return without_noise(self.totals - self.known_sums, self.sizes)

    def name_totals(self, totals: Iterable[int]) -> str:
        """``rows 'a', 'b' and column 'x'``, for these positions in the vector of totals."""
        axes = {"row": self.row_labels, "column": self.column_labels, "group": self.group_names}
        parts, start, wanted = [], 0, [int(at) for at in totals]
        for kind, labels in axes.items():
            own = [at - start for at in wanted if start <= at < start + len(labels)]
            if own:
                names = listing(label_text(labels[at]) for at in own)
                id = f"balance.{kind}s" if len(own) > 1 else f"balance.{kind}"
                parts.append(Note(id, names=names))
            start += len(labels)
        return reduce(lambda one, other: Note("balance.both", one=one, other=other), parts)

    def name_cells(self, rows: Ints, columns: Ints) -> str:
        """``(row 'a', column 'x')`` for the first few of these cells."""
        down = [label_text(self.row_labels[at]) for at in rows[:_MOST_NAMED]]
        across = [label_text(self.column_labels[at]) for at in columns[:_MOST_NAMED]]
        named = [Note("balance.cell", row=r, column=c) for r, c in zip(down, across, strict=True)]
        names = reduce(lambda cells, cell: Note("balance.next_cell", cells=cells, cell=cell), named)
        more = len(rows) - len(named)
        return Note("text.more_names", names=names, more=more) if more else names


def _found(wanted: Ints, among: Ints) -> Ints:
    """The positions in the sorted ``among`` of those of ``wanted`` that it holds."""
    at = np.searchsorted(among, wanted)
    inside = at < len(among)
    found: Ints = at[inside][among[at[inside]] == wanted[inside]]
    return found


def without_noise(values: Floats, sizes: Floats) -> Floats:
    """``values``, with 0 for what is left of ``sizes`` by rounding alone."""
    return np.where(np.abs(values) <= NOISE * sizes, 0.0, values)


def relative_errors(residuals: Floats, sizes: Floats, gross: Floats) -> Floats:
    """Each residual as a share of its total; ``gross`` is the sum of the cells' magnitudes."""
    return divide(np.abs(residuals), np.maximum(sizes, _CANCELLATION * gross))


@dataclass(frozen=True, eq=False)
class Goal:
    """What one run of a solver is to reach.

    Attributes:
        targets: what the movable cells of each total must add up to.
        sizes: the whole totals' magnitudes, which ``tolerance`` is a share of.
        patient: false for a first try, which gives up once progress is slow.
    """

    targets: Floats
    sizes: Floats
    tolerance: float
    max_iterations: int
    patient: bool


@dataclass(frozen=True, eq=False)
class Attempt:
    """Where a run ended.

    Attributes:
        table: the movable cells; known cells are 0.
        multipliers: one a total, where the method has them.
        error: the largest relative residual, as the solver reckons it.
        near_boundary: some cell is so small that the totals may be forcing it to zero.
    """

    table: Matrix
    multipliers: Floats | None
    iterations: int
    error: float
    near_boundary: bool


class Solver(Protocol):
    """One method, bound to one problem."""

    @property
    def cells(self) -> Cells:
        """The cells it may move."""

    @property
    def reach(self) -> tuple[Mask, Mask]:
        """``cells.reach``, perhaps without listing the cells."""

    def run(self, goal: Goal, dropped: Mask | None) -> Attempt:
        """Solve, with the ``dropped`` ones of ``cells`` held at zero."""


def near_boundary(cells: Cells, values: Floats, residuals: Floats) -> bool:
    """Whether any cell could be one that the totals force to zero.

    Such cells together hold no more than the residuals do, and a full table has none.
    """
    full = cells.members is None and len(cells) == cells.shape[0] * cells.shape[1]
    if full and cells.signs.min() == cells.signs.max():
        return False
    return bool(np.any((np.abs(values) <= 2 * np.abs(residuals).sum()) & (cells.signs != 0)))


class StallWatch:
    """Tells when an iteration has gone ``patience`` steps without improving by ``factor``."""

    def __init__(self, patience: float, factor: float) -> None:
        self._patience, self._factor = patience, factor
        self._best, self._idle = np.inf, 0

    def stalled(self, error: float) -> bool:
        """Record one more step."""
        self._idle += 1
        if error < self._factor * self._best:
            self._best, self._idle = error, 0
        return self._idle >= self._patience
