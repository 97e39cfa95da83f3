"""The hybrid's second stage: improve the RAS table one row at a time, by a GA or by annealing."""

import math
import time
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from hybrid.arrays import Floats
from hybrid.estimation.paper.ras_stage import RasStage
from hybrid.estimation.paper.row_problem import RowProblem
from hybrid.estimation.paper.settings import RowGA, RowSearch
from hybrid.progress import Progress
from hybrid.search.engines import make_search
from hybrid.search.problem import Quadratic, Space
from hybrid.search.settings import GA, Annealing
from operators.jit import kernel
from operators.stream import Stream, log_normal, new_stream

_CURVE_POINTS = 50
_WIDEST = 0.5  # the largest deviation of a reseeded gene's log


class Searched(NamedTuple):
    """The improved table, and its RSS against the evaluations made, at up to 51 points."""

    table: Floats
    evaluations: list[int]
    rss: list[float]
    seconds: float


def search_rows(
    stage: RasStage,
    output: Floats,
    rules: RowSearch,
    by: RowGA | Annealing,
    budgets: Sequence[int],
    seed: int,
    progress: Progress | None,
) -> Searched:
    """Search every row in each pass, on the evaluations that ``budgets`` gives the pass."""
    size, stream, ga = output.size, new_stream(seed), by if isinstance(by, RowGA) else None
    single = ga is not None and ga.runs_single and not rules.own_cost
    # Stored trials annealed without waiting, and a row on a plateau is as a rule at its best.
    searches = {
        n: make_search(by, n, size, stream, single, waits=False) for n in sorted({*budgets})
    }
    seeds = np.empty((ga.count("population", size) if ga else 1, size))
    problem = RowProblem(stage, output, rules)
    _warm_up(ga is None, single)
    stage.history(0, problem.unit, seeds[:1])  # likewise, its kernel
    start = time.perf_counter()
    enough = None
    if rules.stop_at_floor is not None:
        enough = stage.floor.under(rules.bounds) * (1 + rules.stop_at_floor) + stage.floor.noise
    steps, done, evaluations = rules.passes * size, 0, 0
    curve = {0: problem.rss}
    moves = np.zeros(size)
    for lap, budget in enumerate(budgets):
        # Steps shrink with the last pass's. Where it moved nothing, the residuals give the scale.
        step = moves.mean() or math.sqrt(problem.rss) / size
        for row in problem.order():
            if enough is not None and problem.rss <= enough:
                break
            space = problem.space(row)
            seeds[-1] = problem.table[row] / problem.unit
            if ga and lap == 0:
                stage.history(row, problem.unit, seeds[:-1])
            elif ga:
                _reseed(seeds, ga.spread * step / problem.unit, np.empty(size), stream)
            found = searches[budget](problem.objective(row), space, seeds)
            moves[row] = problem.put(row, found.x)
            done, evaluations = done + 1, evaluations + found.evaluations
            if done * _CURVE_POINTS // steps > (done - 1) * _CURVE_POINTS // steps:
                curve[evaluations] = problem.rss
            if progress:
                progress(done, steps)
        problem.refresh()
    curve[evaluations] = problem.rss
    return Searched(problem.table, list(curve), list(curve.values()), time.perf_counter() - start)


@cache
def _warm_up(annealing: bool, single: bool) -> None:
    """Compile the kernels, or load them from the disk, so that no trial's time includes it."""
    ones, stream, seeds = np.ones(2), new_stream(0), np.ones((100, 2))
    search = make_search(Annealing() if annealing else GA(), 200, 2, stream, single)
    _reseed(seeds, ones, np.empty(2), stream)
    search(Quadratic(0.0, ones, 0.0, ones, ones), Space(ones, ones, ones), seeds)


@kernel
def _reseed(seeds: Floats, reach: Floats, spread: Floats, stream: Stream) -> None:
    """Scatter all seeds but the last about the last, log-normally, each gene by about ``reach``."""
    centre = seeds[-1]
    for gene in range(centre.size):
        size = abs(centre[gene])
        spread[gene] = _WIDEST if reach[gene] >= _WIDEST * size else reach[gene] / size
    for seed in range(len(seeds) - 1):
        log_normal(centre, spread, seeds[seed], stream)
