"""The hybrid's second stage: improve the RAS table one row at a time, by any search."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hybrid.arrays import Floats
from hybrid.estimation.paper.ras_stage import RasStage
from hybrid.estimation.paper.row_problem import RowProblem
from hybrid.estimation.paper.settings import RowSearch
from hybrid.progress import Progress
from hybrid.search.evaluation import Problem
from hybrid.search.protocol import Algorithm
from operators.jit import kernel
from operators.stream import Stream, log_normal, new_stream

_CURVE_POINTS = 50
_SPREAD = 0.5  # for a search with no such key; it is the default of ga.spread
_WIDEST = 0.5  # the largest deviation of a reseeded gene's log


class Searched(NamedTuple):
    """The improved table, and its RSS against the evaluations made, at up to 51 points.

    ``within_rows`` follows one search of a row: its evaluations, a GA's mean generation, and the
    gain in cost that is still to come, summed over all rows.
    """

    table: Floats
    evaluations: list[int]
    rss: list[float]
    seconds: float
    within_rows: dict[str, Floats]


def search_rows(
    stage: RasStage,
    output: Floats,
    rules: RowSearch,
    by: Algorithm,
    budgets: Sequence[int],
    seed: int,
    progress: Progress | None,
) -> Searched:
    """Search every row in each pass, on the evaluations that ``budgets`` gives the pass.

    The first pass starts from the iterates of RAS. Later ones scatter their first points by
    a share of the last pass's mean move.
    """
    size, stream, quadratic = output.size, new_stream(seed), not rules.own_cost
    seeds, problem = np.empty((by.points(size), size)), RowProblem(stage, output, rules)
    # Compile the kernels, or load them from the disk, before the clock starts.
    stage.history(0, problem.unit, seeds)
    _reseed(seeds, problem.unit, np.empty(size), new_stream(0))
    if quadratic:
        by.warm_up(problem.objective(0), problem.space(0), seeds, budgets[0])
    searches = {n: by.prepare(n, size, stream, quadratic) for n in sorted({*budgets})}
    start = time.perf_counter()
    enough = None
    if rules.stop_at_floor is not None:
        enough = stage.floor.under(rules.bounds) * (1 + rules.stop_at_floor) + stage.floor.noise
    steps, done, evaluations = rules.passes * size, 0, 0
    curve = {0: problem.rss}
    marks = np.linspace(0, max(budgets), _CURVE_POINTS + 1).round()
    generations, to_come = np.zeros((2, marks.size))
    moves, spread = np.zeros(size), getattr(by, "spread", _SPREAD)
    for lap, budget in enumerate(budgets):
        # Steps shrink with the last pass's. Where it moved nothing, the residuals give the scale.
        step = moves.mean() or math.sqrt(problem.rss) / size
        for row in problem.order():
            if enough is not None and problem.rss <= enough:
                break
            seeds[-1] = problem.table[row] / problem.unit
            if len(seeds) > 1 and lap == 0:
                stage.history(row, problem.unit, seeds[:-1])
            elif len(seeds) > 1:
                _reseed(seeds, spread * step / problem.unit, np.empty(size), stream)
            cost, space = problem.objective(row), problem.space(row)
            posed = Problem(cost, space, seeds, budget, starts=1, refining=True)
            found = posed.solve(searches[budget])
            moves[row] = problem.put(row, found.x)
            if found.history.size:
                generations += (at := found.spent[1:].searchsorted(marks, "right"))
                to_come += found.history[at] - found.history[-1]
            done, evaluations = done + 1, evaluations + found.evaluations
            if done * _CURVE_POINTS // steps > (done - 1) * _CURVE_POINTS // steps:
                curve[evaluations] = problem.rss
            if progress:
                progress(done, steps)
        problem.refresh()
    curve[evaluations] = problem.rss
    seconds = time.perf_counter() - start
    within = {"evaluations": marks, "to_come": np.where(np.isfinite(to_come), to_come, np.nan)}
    if hasattr(by, "generations"):  # the history of other searches has other steps
        within["generation"] = generations / max(done, 1)
    return Searched(problem.table, list(curve), list(curve.values()), seconds, within)


@kernel
def _reseed(seeds: Floats, reach: Floats, spread: Floats, stream: Stream) -> None:
    """Scatter all seeds but the last about the last, log-normally, each gene by about ``reach``."""
    centre = seeds[-1]
    for gene in range(centre.size):
        size = abs(centre[gene])
        spread[gene] = _WIDEST if reach[gene] >= _WIDEST * size else reach[gene] / size
    for seed in range(len(seeds) - 1):
        log_normal(centre, spread, seeds[seed], stream)
