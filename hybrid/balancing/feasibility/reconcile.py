"""Move conflicting totals as little as their reliability allows.

The totals that some table can meet form a cone. The nearest point of it, in the sum of squared
moves over variances, is found by cutting planes: ask which rules the totals break, move them to
the nearest point that obeys all rules met so far, and ask again. Rows and columns alone allow a
faster way, by splitting the table along its minimum cuts.
"""

from collections.abc import Callable

import numpy as np

from hybrid.arrays import Floats, Mask, divide
from hybrid.balancing.cells import Cells, components, levelled, sides
from hybrid.balancing.feasibility.network import Cut, Network
from hybrid.balancing.problem import NOISE, without_noise
from hybrid.errors import ConvergenceError

_MOST_ROUNDS = 1000


def partitioned(cells: Cells, targets: Floats, errors: Floats, sizes: Floats) -> Floats:
    """The nearest row and column targets that ``cells`` can meet; the exact ones must agree.

    Each block's gap is spread over its totals by their variances. If a minimum cut is still
    broken, the cells across it are empty in the answer, so its sides become blocks of their own.
    """
    nothing = np.zeros(len(targets), dtype=bool)
    while True:
        block = cells.blocks
        gaps = np.abs(np.bincount(block, sides(cells.shape) * targets))
        variances = np.where((gaps > NOISE * np.bincount(block, sizes))[block], errors**2, 0)
        moved = levelled(targets, variances, cells.shape, block)
        moved = np.where(moved == targets, moved, without_noise(moved, sizes))
        part = np.zeros(len(targets), np.int64)
        cuts = Network(cells, moved, np.maximum(sizes, np.abs(moved))).cuts(nothing)
        for number, cut in enumerate(cuts, 1):
            part[cut.totals] = number
        if (inside := part[cells.rows] == part[cells.shape[0] + cells.columns]).all():
            return moved
        cells = cells.where(inside)


def reconciled(
    targets: Floats, errors: Floats, sizes: Floats, broken: Callable[[Floats], list[Cut]]
) -> tuple[Floats, list[Cut]]:
    """The nearest targets that break no rule, and the rules that moved them.

    ``broken`` lists some of the rules that given targets break, and none if they break none.
    """
    cuts: list[Cut] = []
    moved = targets
    for _ in range(_MOST_ROUNDS):
        if not (found := broken(moved)):
            return moved, cuts
        cuts += found
        before, moved = moved, targets.copy()
        for linked in _linked(cuts, errors > 0):
            _obey(linked, moved, errors, sizes)
        if np.array_equal(before, moved):
            break
    raise ConvergenceError(
        "The conflicting totals could not be reconciled. Give standard errors that differ less "
        "in size, or correct the totals."
    )


def _linked(cuts: list[Cut], movable: Mask) -> list[list[Cut]]:
    """The cuts in sets that share no movable total, and so can be solved apart."""
    own = [cut.totals[movable[cut.totals]] for cut in cuts]
    numbers = np.repeat(np.arange(len(cuts)), [len(totals) for totals in own])
    part = components(len(cuts) + len(movable), numbers, len(cuts) + np.concatenate(own))
    sets: dict[int, list[Cut]] = {}
    for number, cut in zip(part.tolist(), cuts, strict=False):
        sets.setdefault(number, []).append(cut)
    return list(sets.values())


def _obey(cuts: list[Cut], targets: Floats, errors: Floats, sizes: Floats) -> None:
    """Move ``targets``, in place, the least distance that makes them obey ``cuts``."""
    totals = np.unique(np.concatenate([cut.totals for cut in cuts]))
    rules = np.zeros((len(cuts), len(totals)))
    for rule, cut in zip(rules, cuts, strict=True):
        rule[np.searchsorted(totals, cut.totals)] = cut.weights
    errors = errors[totals]
    # Later passes mend what the rounding of large moves did to small totals.
    for _ in range(5):
        excess = rules @ targets[totals]
        noise = NOISE / 50 * (np.abs(rules) @ np.maximum(sizes, np.abs(targets))[totals])
        if (excess <= 2 * noise).all():
            return
        steps = _least_distance(rules * errors, excess - noise)
        moved = targets[totals] - errors * steps
        # A total that is driven to zero must get there exactly, and stay.
        reach = np.maximum(sizes[totals], errors * np.abs(steps).max())
        emptied = (steps != 0) & (np.abs(moved) <= 100 * NOISE * reach)
        targets[totals], errors = np.where(emptied, 0, moved), np.where(emptied, 0, errors)


def _least_distance(rules: Floats, bounds: Floats) -> Floats:
    """The shortest z with rules z >= bounds, by Lawson and Hanson's reduction; 0 if none."""
    from scipy.optimize import nnls

    lengths = np.linalg.norm(rules, axis=1)
    distances = divide(bounds, lengths)
    if (unit := distances.max()) <= 0:
        return np.zeros(rules.shape[1])
    system = np.vstack([divide(rules.T, lengths), distances / unit])
    system = divide(system, np.linalg.norm(system, axis=0))
    aim = np.zeros(len(system))
    aim[-1] = 1
    miss = system @ nnls(system, aim, maxiter=50 * len(rules))[0] - aim
    return divide(-unit * miss[:-1], miss[-1])
