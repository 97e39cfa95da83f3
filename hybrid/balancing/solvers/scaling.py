"""RAS and GRAS sweeps, with safeguarded Anderson acceleration.

With P the positive cells and N the magnitudes of the negative ones, the table is
r_i P_ij s_j - N_ij / (r_i s_j). A sweep finds r from s and then a new s from r. It is a descent
step on the convex dual of the entropy objective, taken as a function of log s alone.

Acceleration mixes the last few sweeps. A mixed point is kept only if it gains a fixed share of
what the plain sweep was sure to gain, so the iteration converges wherever plain sweeps do.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from hybrid.arrays import Floats, Mask
from hybrid.balancing.matrices import Matrix, margins, scaled, stored, times, transpose, with_stored
from hybrid.balancing.problem import Goal, StallWatch, relative_errors

_MEMORY = 10
_SUFFICIENT_GAIN = 0.1


@dataclass(frozen=True, eq=False)
class Parts:
    """A matrix as ``positive - negative``; ``negative`` is None if no cell is below zero.

    ``sums`` holds the row sums, then the column sums, of ``positive``.
    """

    positive: Matrix
    negative: "Matrix | None"
    sums: Floats

    @classmethod
    def of(cls, matrix: Matrix, sums: Floats | None = None) -> "Parts":
        """Split a matrix, whose ``sums`` may be at hand. Only negative cells cause a copy."""
        values = stored(matrix)
        if values.min(initial=0) >= 0:
            return cls(matrix, None, margins(matrix) if sums is None else sums)
        positive, negative = (with_stored(matrix, np.maximum(sign * values, 0)) for sign in (1, -1))
        return cls(positive, negative, margins(positive))

    @cached_property
    def reach(self) -> tuple[Mask, Mask]:
        """Which rows and columns hold a positive cell, and which a negative one."""
        below = np.zeros(len(self.sums)) if self.negative is None else margins(self.negative)
        return self.sums > 0, below > 0

    def table(self, multipliers: Floats) -> Matrix:
        """The table at these row and column multipliers; a multiplier of 0 empties its line."""
        cut = [self.positive.shape[0]]
        table = scaled(self.positive, *np.split(multipliers, cut))
        if self.negative is not None:
            inverse = np.where(multipliers > 0, 1 / multipliers, 0)
            values = stored(table)
            values -= stored(scaled(self.negative, *np.split(inverse, cut)))
        return table


class _Side:
    """The rows, or the columns, that are to hold anything."""

    def __init__(
        self, positive: Matrix, negative: "Matrix | None", targets: Floats, live: Mask
    ) -> None:
        self._positive, self._negative, self.targets = positive, negative, targets[live]
        self.live = slice(None) if live.all() else live
        self.count = len(live)

    def fill(self, values: Floats) -> Floats:
        """One value a line, with 0 for the lines that are to be empty."""
        if isinstance(self.live, slice):
            return values
        full = np.zeros(self.count)
        full[self.live] = values
        return full

    def fit(
        self, other: "_Side", theirs: Floats, plus: Floats | None = None
    ) -> tuple[Floats, Floats, Floats | None]:
        """The multipliers that meet this side's totals, and the unscaled sums of either sign.

        ``plus`` spares a pass over the cells where the positive sums are known already.
        """
        plus = (times(self._positive, other.fill(theirs)) if plus is None else plus)[self.live]
        if self._negative is None:
            return self.targets / plus, plus, None
        minus = times(self._negative, other.fill(1 / theirs))[self.live]
        # The positive root of plus r^2 - target r - minus, in the form that does not cancel.
        root = np.abs(self.targets) + np.hypot(self.targets, 2 * np.sqrt(plus) * np.sqrt(minus))
        return np.where(self.targets >= 0, root / (2 * plus), 2 * minus / root), plus, minus


class _Point(NamedTuple):
    """One sweep from ``logs``, the log column multipliers; its rows meet their totals."""

    logs: Floats
    row_multipliers: Floats
    step: Floats
    error: float
    dual: float
    sure_gain: float


def _sweep(
    rows: _Side, columns: _Side, sizes: Floats, logs: Floats, row_sums: Floats | None = None
) -> _Point:
    s = np.exp(logs)
    r, _, _ = rows.fit(columns, s, row_sums)
    following, plus, minus = columns.fit(rows, r)
    step = np.log(following / s)
    net = gross = plus * s
    gain = -(net @ np.expm1(step)) + columns.targets @ step
    if minus is None:
        error = (np.abs(net - columns.targets) / sizes).max()
    else:
        below = minus / s
        net, gross = net - below, gross + below
        gain -= below @ np.expm1(-step)
        error = relative_errors(net - columns.targets, sizes, gross).max()
    dual = gross.sum() - rows.targets @ np.log(r) - columns.targets @ logs
    usable = np.isfinite(dual + gain)
    return _Point(logs, r, step, float(error) if usable else np.inf, float(dual), float(gain))


class _Mixer:
    """Anderson's method: the mix of recent sweeps whose steps cancel best."""

    def __init__(self, size: int) -> None:
        self._steps, self._ends = np.empty((2, _MEMORY, size))
        self._count = 0

    def forget(self) -> None:
        self._count = 0

    def record(self, before: _Point, after: _Point) -> None:
        change = after.step - before.step
        if (norm := np.sqrt(change @ change)) > 0:
            slot = self._count % _MEMORY
            self._steps[slot] = change / norm
            self._ends[slot] = (after.logs - before.logs + change) / norm
            self._count += 1

    def propose(self, point: _Point) -> Floats | None:
        if not (used := min(self._count, _MEMORY)):
            return None
        steps = self._steps[:used]
        gram = steps @ steps.T
        gram.flat[:: used + 1] += 1e-10
        weights = lapack.dposv(gram, steps @ point.step)[1]
        return np.asarray(point.logs + point.step - weights @ self._ends[:used], dtype=float)


class Scaled(NamedTuple):
    """The row and column multipliers with the least error met, in one vector."""

    multipliers: Floats
    sweeps: int
    error: float


def scale(parts: Parts, goal: Goal, patience: float) -> Scaled:
    """Sweep until the goal is met, or until ``patience`` sweeps fail to halve the error."""
    height, width = parts.positive.shape
    targets = goal.targets[: height + width]
    rising, falling = parts.reach
    live = (targets != 0) | (rising & falling)
    idle = np.where(rising | falling, 0.0, 1.0)
    if not (live[:height].any() and live[height:].any()):
        return Scaled(idle, 0, np.inf if targets.any() else 0.0)
    rows = _Side(parts.positive, parts.negative, targets[:height], live[:height])
    negative = None if parts.negative is None else transpose(parts.negative)
    columns = _Side(transpose(parts.positive), negative, targets[height:], live[height:])
    sizes = goal.sizes[height : height + width][columns.live]
    row_sums = parts.sums[:height] if live[height:].all() else None
    first = _sweep(rows, columns, sizes, np.zeros(len(sizes)), row_sums)
    best, sweeps = _iterate(partial(_sweep, rows, columns, sizes), first, goal, patience)
    if np.isinf(best.error):
        return Scaled(np.ones(height + width), sweeps, np.inf)
    found = np.concatenate([rows.fill(best.row_multipliers), columns.fill(np.exp(best.logs))])
    return Scaled(np.where(live, found, idle), sweeps, best.error)


def _iterate(
    sweep: Callable[[Floats], _Point], first: _Point, goal: Goal, patience: float
) -> tuple[_Point, int]:
    best = point = first
    mixer, watch, sweeps = _Mixer(len(first.logs)), StallWatch(patience, 0.5), 1
    noise = 5e-15 * np.abs(goal.targets).sum()
    # Half the tolerance leaves room for the rounding of the finished table's sums.
    while goal.tolerance / 2 < point.error < np.inf and sweeps < goal.max_iterations:
        if watch.stalled(point.error):
            break
        mixed = mixer.propose(point)
        trial = sweep(point.logs + point.step if mixed is None else mixed)
        sweeps += 1
        if mixed is not None and not _acceptable(point, trial, noise):
            mixer.forget()
            continue
        mixer.record(point, trial)
        point = trial
        best = point if point.error < best.error else best
    return best, sweeps


def _acceptable(point: _Point, trial: _Point, noise: float) -> bool:
    """Judge by the dual; where its change is lost in rounding, by the error."""
    noise *= 1 + np.abs(point.logs).max()
    spare = point.dual - trial.dual - _SUFFICIENT_GAIN * point.sure_gain
    if abs(spare) <= noise:
        return trial.error <= 2 * point.error
    return spare > 0 and trial.error < np.inf
