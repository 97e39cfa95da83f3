"""The paper's RAS stage: plain simultaneous sweeps, whose iterates seed the GA."""

import math
import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hybrid.arrays import Floats
from hybrid.estimation.floor import Floor, floor_of, rss
from hybrid.estimation.paper.settings import Ras
from hybrid.tables.case import Case
from hybrid.tables.link import targets
from operators.jit import kernel

_STILL = 1e-14  # no margin moves by more than this share of the largest
_ABSORB = 20.0  # log multipliers beyond this are folded into the working table
_VANISHED = -230.0  # a cell scaled by less than 1e-100 is 0, before it can turn denormal
_TAME = -_VANISHED / 2  # two multipliers within this can be multiplied as they are


@dataclass(frozen=True, eq=False)
class RasStage:
    """The best iterate of RAS, and its first iterates as two vectors of log multipliers each.

    Logs, because the multipliers themselves overflow where a row's target cannot be met.
    """

    linked: Floats
    table: Floats
    final_demand: Floats
    row_targets: Floats
    column_targets: Floats
    rss: float
    floor: Floor
    log_rows: Floats
    log_columns: Floats
    sweeps: int
    settled: bool  # stopped changing, as opposed to running out of sweeps
    seconds: float

    def history(self, row: int, unit: Floats, out: Floats) -> None:
        """Fill ``out`` with one row, over ``unit``, in the iterates 0, 1, 2 and so on.

        A history shorter than ``out`` is repeated.
        """
        count, cells = min(len(out), len(self.log_rows)), self.linked[row] / unit
        logs = self.log_rows[:count, row, None]
        if self._column_factors is None or np.abs(logs).max() > _TAME:
            out[:count] = _scaled(cells, logs + self.log_columns[:count])
        else:  # the same, without an exponential for each cell
            _outer(np.exp(logs[:, 0]), self._column_factors, cells, out)
        if count < len(out):
            out[count:] = np.resize(out[:count], out[count:].shape)

    @cached_property
    def _column_factors(self) -> Floats | None:
        logs = self.log_columns
        return np.exp(logs) if np.abs(logs[np.isfinite(logs)]).max(initial=0) <= _TAME else None


def run_ras(case: Case, linked: Floats, final_demand: Floats, settings: Ras, keep: int) -> RasStage:
    """Sweep the linked table until it is still; keep the best iterate and the first ``keep``."""
    _margins(np.ones((1, 1)), np.ones((2, 1)), np.ones((2, 1)))  # compile before the clock starts
    start = time.perf_counter()
    supply = (case.stack("output") + case.stack("imports")).ravel()
    exports, spent = case.stack("exports").ravel(), final_demand.sum(axis=1)
    goal = np.stack([supply, targets(case, final_demand)[1]])
    scale_final = settings.final_demand == "scaled"

    # The first row of each of these is for the table's rows, the second for its columns.
    logs, absorbed, sums = np.zeros_like(goal), np.zeros_like(goal), np.zeros_like(goal)
    base, kept, least, best, settled = linked, [], math.inf, logs, False
    for sweep in range(settings.max_sweeps + 1):
        recent = logs - absorbed
        if np.abs(recent[np.isfinite(recent)]).max(initial=0) > _ABSORB:
            base = _scaled(linked, logs[0, :, None] + logs[1])
            absorbed = np.where(np.isfinite(logs), logs, 0)
            recent = logs - absorbed
        before, sums = sums, np.empty_like(goal)
        _margins(base, np.exp(recent), sums)
        sums[0] += exports + (_scaled(spent, logs[0]) if scale_final else spent)
        if sweep < keep:
            kept.append(logs)
        if (misfit := rss(*(sums - goal))) < least:
            least, best = misfit, logs
        if settled := bool(np.abs(sums - before).max() <= _STILL * np.abs(goal).max()):
            break
        usable = (sums > 0) & (goal > 0)
        ratio = np.divide(goal, sums.clip(min=1e-200), out=np.ones_like(goal), where=usable)
        logs = logs + np.where(usable, np.log(ratio), -math.inf)

    table = _scaled(linked, best[0, :, None] + best[1])
    if scale_final:
        final_demand = _scaled(final_demand, best[0, :, None])
    rows, columns = targets(case, final_demand)
    history = np.array(kept)
    return RasStage(
        linked=linked,
        table=table,
        final_demand=final_demand,
        row_targets=rows,
        column_targets=columns,
        rss=rss(table.sum(axis=1) - rows, table.sum(axis=0) - columns),
        floor=floor_of(linked, rows, columns),
        log_rows=history[:, 0].copy(),
        log_columns=history[:, 1].copy(),
        sweeps=sweep,
        settled=settled,
        seconds=time.perf_counter() - start,
    )


def _scaled(cells: Floats, logs: Floats) -> Floats:
    """``cells * exp(logs)``. Only an empty cell can have a log near the upper clip."""
    factors: Floats = logs.clip(_VANISHED, -_VANISHED)
    np.exp(factors, out=factors)
    factors[logs <= _VANISHED] = 0
    return cells * factors


@kernel
def _outer(by_row: Floats, by_column: Floats, cells: Floats, out: Floats) -> None:
    for iterate in range(by_row.size):
        factor, factors, line = by_row[iterate], by_column[iterate], out[iterate]
        for column in range(cells.size):
            line[column] = factor * factors[column] * cells[column]


@kernel
def _margins(table: Floats, multipliers: Floats, sums: Floats) -> None:
    """The row and column sums of a scaled table, in one pass and with no thread-dependent order."""
    by_row, by_column, column_sums = multipliers[0], multipliers[1], sums[1]
    column_sums[:] = 0
    for row in range(by_row.size):
        cells, factor, total = table[row], by_row[row], 0.0
        for column in range(cells.size):
            cell = factor * cells[column] * by_column[column]
            total += cell
            column_sums[column] += cell
        sums[0, row] = total
