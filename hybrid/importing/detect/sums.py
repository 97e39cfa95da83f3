"""The arithmetic of a table's lines. It sees figures only, and no heading."""

from collections.abc import Callable, Collection, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, Ints

# On top of rounding, a line may miss by these shares of its own output and of the table's.
# The first shows in vienna.csv, of three digits; croatia-2010.xlsx needs the second.
_OWN_SHARE, _TABLE_SHARE = 1e-4, 1e-7
_REACH = 8  # how many other lines may stand between a total and its parts
_MOST_MISS = 0.1  # or a few units are any sum, to rounding (test_the_small_figures_of_a_textbook)
_MOST_STEPS = 4  # of one or two lines each (test_three_rows_that_do_not_count_are_left_out)
_MOST_RUNS = 200  # tried for one line; among lines of zeros, thousands fit its total


class Sums(NamedTuple):
    """What each sector's row adds up to, what its column does, and its output."""

    sales: Floats
    costs: Floats
    output: Floats


class Imbalances(NamedTuple):
    """The rows and columns that miss their output, worst first, and the largest miss of all."""

    lines: pd.DataFrame
    largest: float


def imbalances_of(sectors: Sequence[str], sums: Sums, rounding: float) -> Imbalances:
    """Set each row and column against its output."""
    totals, output = np.concatenate([sums.sales, sums.costs]), np.tile(sums.output, 2)
    frame = pd.DataFrame(
        {
            "line": np.repeat(["row", "column"], len(sectors)),
            "sector": [*sectors, *sectors],
            "sum": totals,
            "output": output,
            "imbalance": totals - output,
        }
    )
    misses = np.abs(totals - output)
    failing = frame[misses > np.tile(allowance(sums.output, rounding), 2)]
    worst_first = failing.sort_values("imbalance", key=abs, ascending=False, ignore_index=True)
    return Imbalances(worst_first, float(misses.max()))


def allowance(output: Floats, rounding: float) -> Floats:
    """How far each sector's row or column may miss its output in a table that balances."""
    return np.asarray(rounding + _OWN_SHARE * np.abs(output) + _TABLE_SHARE * np.abs(output).sum())


def excess(miss: Floats, allowed: Floats | float) -> float:
    """How much of a miss the allowance does not cover."""
    return float(np.maximum(np.abs(miss) - allowed, 0).sum())


def agree(line: Floats, other: Floats, rounding: float, slack: float) -> bool:
    """Whether two lines are the same, but for ``rounding`` in each figure and a share ``slack``."""
    size = float(np.abs(other).sum())
    near = excess(line - other, rounding) <= slack * size
    return near and excess(line - other, 0) <= _MOST_MISS * size


def find_sums(
    lines: Floats,
    step: float,
    slack: float,
    may_sum: Callable[[int, list[int]], bool] = lambda _, run: len(run) > 1,
    apart: Collection[int] = (),
) -> dict[int, list[int]]:
    """The lines that add up a run of other lines before or after them, each with that run.

    Runs pass over the sums already found, so totals of totals are found too.

    Args:
        lines: m lines of figures, with deductions negative. A total of deductions may be positive.
        step: the unit to which the figures are rounded.
        slack: the share of a line by which it may miss its run, as it does if a cell is mistyped.
        may_sum: whether a line may be the sum of a run. By default that needs two lines.
        apart: lines that are no part of any sum.
    """
    totals = lines.sum(axis=1)

    def run_of(at: int, others: Ints, fewest: int, slack: float) -> list[int]:
        size = np.abs(lines[at]).sum()
        best, least = [], _MOST_MISS * size
        near_enough = min(least, slack * size + step * np.sqrt(len(lines)) * lines.shape[1])
        reached = np.concatenate([[0], np.cumsum(totals[others])])
        spans = np.abs(reached - reached[:_REACH, None])  # of each run, by its start and its end
        near = np.argwhere(np.abs(spans - abs(totals[at])) <= near_enough)
        for start, end in near[:_MOST_RUNS].tolist():
            if len(run := others[start:end].tolist()) >= fewest and may_sum(at, run):
                parts = lines[run].sum(axis=0)
                if totals[run].max() <= 0 < totals[at]:
                    parts = -parts
                miss = excess(parts - lines[at], 0)
                if miss < least and agree(parts, lines[at], step * np.sqrt(len(run)), slack):
                    best, least = sorted(run), miss
        return best

    sums: dict[int, list[int]] = {}
    is_part = ~np.isin(np.arange(len(lines)), list(apart))
    # A total that heads its parts spoils the runs that hold it, so the first pass is made again.
    # Exact sums come first, or a part that is nearly all of such a total would pass for its sum.
    for share, before in product((0, slack), (True, False, True)):
        for at in np.flatnonzero(lines.any(axis=1)).tolist():
            if at in sums:
                continue
            if before:
                run = run_of(at, np.flatnonzero(is_part[:at])[::-1], 1, share)
            else:
                run = run_of(at, at + 1 + np.flatnonzero(is_part[at + 1 :]), 2, share)
            if run:
                sums[at], is_part[at] = run, False
    return sums


def closest(
    lines: Floats, weights: Floats, free: Collection[int], target: Floats, allowed: Floats
) -> Floats:
    """Weights of 1, 0 or -1 under which ``lines`` come nearest to ``target``.

    It starts from ``weights``, and changes one or two of the ``free`` ones at a time.
    """
    weights, scale = weights.copy(), np.abs(lines).max() or 1  # so that squares cannot overflow
    lines, target, allowed = lines / scale, target / scale, allowed / scale
    for _ in range(_MOST_STEPS):
        miss = target - weights @ lines
        moves = [(at, w) for at in free for w in (1, 0, -1) if w != weights[at] and lines[at].any()]
        if not moves or not excess(miss, allowed):
            break
        which, new = np.array(moves).T
        changes = (new - weights[which])[:, None] * lines[which]
        products = changes @ changes.T
        one = products.diagonal() - 2 * changes @ miss  # what a move adds to the squared miss
        two = np.where(which[:, None] == which, np.inf, one[:, None] + one + 2 * products)
        single, pair = [int(one.argmin())], [*divmod(int(two.argmin()), len(moves))]
        left = [excess(miss - changes[picked].sum(axis=0), allowed) for picked in (single, pair)]
        picked = pair if left[1] < left[0] / 2 and np.isfinite(two.min()) else single
        if min(left) >= excess(miss, allowed):
            break
        weights[which[picked]] = new[picked]
    return weights
