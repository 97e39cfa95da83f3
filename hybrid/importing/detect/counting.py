"""Stage 4: find output, and the lines that add up to it with every amount counted once.

The figures decide. A line that adds up others is a total whatever it is called, and output is
what both the rows and the columns add up to. Headings only say which reading to try first.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple, TypeVar

import numpy as np

from hybrid.arrays import Floats
from hybrid.importing.detect.block import Block
from hybrid.importing.detect.lines import Line
from hybrid.importing.detect.sums import agree, allowance, closest, excess, find_sums
from hybrid.text.vocabulary import COSTS, DEMANDS, INWARD, OUTWARD

T = TypeVar("T")

BOUGHT_IN = (*INWARD, "duties")
WHOLES = ("local_demand", "final_demand", "value_added", OUTWARD[2], INWARD[2])
"""The meanings of a line that may stand for its whole account."""

_NO_ACCOUNT = ("block_total", "grand_total", "memo", "output")
_FOREIGN = ("exports", "imports")
_SLACK = 0.02  # a total with a mistyped part is still a total (test_a_slip_shows_in_its_own_line)
_STARTS, _MOST_WHOLES = 3, 4  # bound the readings that are tried
_AS_NEAR = 1.25  # times the least miss, where none balances (vienna.csv)
_CLEARLY = 4  # times the least miss, within rounding (chile-2013-12.xlsx)
_FLOAT_ERROR = 1e-7  # of output, so that exact readings tie
_DECISIVE = 0.1  # of the miss: to overrule the headings, leave less (croatia-2010.xlsx)


class Miss(NamedTuple):
    """By how much a reading misses output: beyond what rounding allows, and in all."""

    beyond: float
    whole: float


def _first_that_fits(readings: Sequence[T], miss: Callable[[T], Miss]) -> T:
    """The first reading that no other clearly beats. Small accounts can hide in the rounding."""
    misses = [miss(reading) for reading in readings]
    near = [at for at, one in enumerate(misses) if one.beyond <= _AS_NEAR * min(misses).beyond]
    least = min(misses[at].whole for at in near)
    return next(readings[at] for at in near if misses[at].whole <= _CLEARLY * least)


@dataclass(frozen=True, eq=False)
class Count:
    """How one side of the table adds up to output.

    Attributes:
        signs: the sign under which each line is added; 0 for one that is left out.
        own_signs: the sign that would be a line's own, were it added.
        sums: the lines that add up others, each with those.
        after_output: the lines that stand after output.
        miss: by how much it misses output.
    """

    signs: dict[Line, int]
    own_signs: dict[Line, int]
    sums: dict[Line, list[Line]]
    after_output: set[Line]
    miss: Miss


class Counted(NamedTuple):
    """The line with output, if there is one; and how the columns, and the rows, add up to it."""

    output: Line | None
    costs: Count
    uses: Count

    def miss(self) -> Miss:
        """With no line for output one side balances by itself, so the other's counts double."""
        return Miss(*np.add(self.costs.miss, self.uses.miss) * (1 if self.output else 2))


class _Side:
    """The lines below the block, or those beside it. The block's own sum comes first."""

    def __init__(self, block: Block, axis: str, lines: Sequence[Line]) -> None:
        self.block, self.lines = block, [Line(axis, -1), *lines]
        own = block.intermediate.sum(axis=int(axis == "column"))
        figures = np.array([own, *map(block.__getitem__, lines)])
        deducted = [
            line.meaning in (BOUGHT_IN if axis == "column" else ["subsidies"])
            or line.says("deduction")
            for line in self.lines
        ]
        self.own_signs = np.where(np.array(deducted) & (figures.sum(axis=1) > 0), -1, 1)
        self.figures = figures * self.own_signs[:, None]
        apart = [
            at for at, it in enumerate(self.lines) if it.meaning in _NO_ACCOUNT or it.says("part")
        ]
        sums = find_sums(self.figures, block.step, _SLACK, self._may_sum, apart)
        self.sums = {
            self.lines[at]: [self.lines[part] for part in parts] for at, parts in sums.items() if at
        }
        self.block_totals = self.equal_to(own)

    def _may_sum(self, at: int, run: list[int]) -> bool:
        """Whether headings allow a sum. One account does not repeat another, or hold a total."""
        line, parts = self.lines[at], [self.lines[part] for part in run]
        repeats = not parts[1:] and _has_account(parts[0]) and parts[0].meaning != line.meaning
        return not (_has_account(line) and (repeats or any(part.is_total for part in parts)))

    def grand_totals(self) -> list[Line]:
        """The lines that add up the block and more."""
        return [line for line, parts in self.sums.items() if self.lines[0] in parts and parts[1:]]

    def equal_to(self, values: Floats) -> list[Line]:
        """The lines that show these figures."""
        pairs = zip(self.lines[1:], self.figures[1:], strict=True)
        return [
            line for line, own in pairs if own.any() and agree(own, values, self.block.step, _SLACK)
        ]

    def after_output(self, output: Floats) -> list[Line]:
        """The lines after output. There are none if output heads its parts."""
        equal = [line for line in self.equal_to(output) if line.named in ("", "grand_total")]
        equal.sort(key=lambda line: excess(self.block[line] - output, self.block.step))
        ends = [
            it for it in (*filter(_is_output, self.lines), *equal) if it not in self.block_totals
        ]
        end = self.lines.index(ends[0]) if ends else len(self.lines)
        early = (line for line in self.lines[1:end] if line not in self.sums)
        headed = any(line.meaning not in _NO_ACCOUNT for line in early)
        return self.lines[end + 1 :] if headed else []

    def likely_sums(self) -> list[Floats]:
        """What the lines add up to on the first few readings of their headings."""
        return [weights @ self.figures for weights in self._starts(self._free(set()), set())[:2]]

    def count(
        self, output: Floats, after_output: set[Line], search: bool, by_good: Sequence[Line] = ()
    ) -> Count:
        """The simplest way to add up to ``output``, or the nearest, without rows ``by_good``."""
        allowed = allowance(output, self.block.rounding)
        equal = [line for line in self.equal_to(output) if not _has_account(line)]
        free = [
            line for line in self._free(after_output) if line not in equal and line not in by_good
        ]

        def miss(weights: Floats) -> Miss:
            off = weights @ self.figures - output
            return Miss(excess(off, allowed), excess(off, 0) + _FLOAT_ERROR * np.abs(output).sum())

        starts = self._starts(free, after_output)
        best = _first_that_fits(starts, miss)
        if search and miss(best).beyond:
            starts.sort(key=miss)
            places = [at for at, line in enumerate(self.lines) if line in free]
            ends = (closest(self.figures, w, places, output, allowed) for w in starts[:_STARTS])
            nearest = min(ends, key=miss)
            # One sector's miss is likely a slip, which some other reading would fit by chance.
            slip = (np.abs(best @ self.figures - output) > allowed).sum() == 1
            exact = miss(nearest).whole < _DECISIVE**2 * miss(best).whole
            if miss(nearest).beyond < _DECISIVE * miss(best).beyond and (exact or not slip):
                best = nearest
        signs, own_signs = (
            dict(zip(self.lines[1:], map(int, signs[1:]), strict=True))
            for signs in (best * self.own_signs, self.own_signs)
        )
        return Count(signs, own_signs, self.sums, after_output, miss(best))

    def _free(self, after_output: set[Line]) -> list[Line]:
        """The lines that may count. A total that spans accounts may not, if it has all parts."""
        present = {line.meaning for line in self.lines if line not in after_output}
        barred = {*_NO_ACCOUNT}
        for *apart, both in (OUTWARD, INWARD):
            if present.issuperset(apart):
                barred.add(both)
        if present & ({*DEMANDS} - {"final_demand"}):
            barred.add("final_demand")
        return [line for line in self.lines[1:] if line.meaning not in barred]

    def _starts(self, free: list[Line], after_output: set[Line]) -> list[Floats]:
        """Weights of the lines that may count each amount once, the plainest first."""
        starts = []
        for strict, with_after_output in product((True, False), (False, True)):
            families: dict[str, list[Line]] = {}
            for line in free:
                wanted = line not in after_output or (
                    with_after_output and line.meaning and not line.says("part")
                )
                if wanted and not self._repeats(line, strict):
                    families.setdefault(_family(line), []).append(line)
            # Trade may be broken down in two ways at once; its last total then stands for it.
            totals = {
                _family(it): [[it]] for it in free if it.meaning in _FOREIGN and it in self.sums
            }
            ways = (_ways(lines) + totals.get(name, []) for name, lines in families.items())
            for choice in product(*ways):
                counted = {self.lines[0]}.union(*choice)
                starts.append(tuple(line in counted for line in self.lines))
        return [np.array(weights, dtype=float) for weights in dict.fromkeys(starts)]

    def _repeats(self, line: Line, strict: bool) -> bool:
        """Whether a line is a sum. Unless ``strict``, real accounts may agree by chance."""
        parts = self.sums.get(line, [])
        by_chance = _has_account(line) if parts[1:] else not line.is_total
        return bool(parts) and (strict or self.lines[0] in parts or not by_chance)


def _is_output(line: Line) -> bool:
    return line.meaning == "output"


def _has_account(line: Line) -> bool:
    return line.meaning not in ("", *_NO_ACCOUNT, *WHOLES) and not line.is_total


def _family(line: Line) -> str:
    if line.meaning in (*OUTWARD, *BOUGHT_IN):
        return "outward" if line.meaning in OUTWARD else "inward"
    return "own" if line.meaning in (*DEMANDS, *COSTS) or not line.is_total else "unknown"


def _ways(lines: list[Line]) -> list[list[Line]]:
    """How to count one account's lines, none of which is the sum of others."""
    wholes = [line for line in lines if line.is_total or line.meaning in WHOLES]
    parts = [line for line in lines if line not in wholes and not line.says("part")]
    if _family(lines[0]) == "unknown":
        return [[], lines]
    ways = [[whole] for whole in wholes[:_MOST_WHOLES]]
    return [parts, *ways, lines] if parts or not wholes else [*ways, lines]


def count_lines(block: Block) -> Counted:
    """Try each line that may be output: as the headings suggest, and failing that by a search."""
    in_supply = _imports_in_supply(block.below)
    below = _Side(block, "row", [line for line in block.below if line not in in_supply])
    beside = _Side(block, "column", [*block.beside, *in_supply])

    def counted(line: Line | None, output: Floats, search: bool) -> Counted:
        # Imports may stand as rows under output, where they make up the supply of each good.
        under = below.after_output(output)
        rows = [r for r in under if r.meaning in BOUGHT_IN or not (r.meaning or r in below.sums)]
        side = _Side(block, "column", [*beside.lines[1:], *rows]) if rows else beside
        uses = side.count(output, {*beside.after_output(output), *rows}, search)
        by_good = rows if any(map(uses.signs.get, rows)) else []  # so not also by buyer
        return Counted(line, below.count(output, {*under}, search, by_good), uses)

    outputs = list(_outputs(block, below, beside))
    counts = [counted(*output, search=False) for output in outputs]
    if min(map(Counted.miss, counts)).beyond:
        counts = [counted(*output, search=True) for output in outputs]
    return _first_that_fits(counts, Counted.miss)


def _imports_in_supply(below: list[Line]) -> list[Line]:
    """The rows of imports between value added and total supply, where output has no row."""
    meanings = [line.meaning for line in below]
    if "output" in meanings or "grand_total" not in meanings:
        return []
    last = max((at for at, meaning in enumerate(meanings) if meaning in COSTS), default=len(below))
    return [row for row in below[last : meanings.index("grand_total")] if row.meaning in BOUGHT_IN]


def _outputs(block: Block, below: _Side, beside: _Side) -> Iterator[tuple[Line | None, Floats]]:
    """What output may be: a line headed so; or else any total, or what either side adds up to."""
    sums = [*below.block_totals, *beside.block_totals]
    around = [line for line in (*block.below, *block.beside) if line not in sums]
    headed = [*filter(_is_output, around)]
    before_imports = [
        a for a, b in pairwise(block.below) if b.meaning in BOUGHT_IN and not a.meaning
    ]
    rows = [*below.grand_totals(), *before_imports]
    totals = [
        *(row for row in block.below if row in rows or beside.equal_to(block[row])),
        *reversed(beside.grand_totals()),
        *(line for line in around if line.is_total and not line.meaning),
    ]
    for line in sorted(dict.fromkeys(headed or totals), key=lambda line: line.axis != "row"):
        supply = line.axis == "row" and line.meaning == "grand_total"
        if line in around and line.named in ("", "output", "grand_total") and not supply:
            yield line, block[line]
    if not headed:
        for side in (below, beside):
            yield from ((None, output) for output in side.likely_sums())
