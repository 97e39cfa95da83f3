"""The hybrid's second stage: improve the RAS table one row at a time, by a GA or by annealing."""

import math
import time
from functools import cache
from typing import NamedTuple

import numpy as np

from hybrid.arrays import Floats
from hybrid.estimation.ras_stage import RasStage
from hybrid.estimation.row_problem import RowProblem
from hybrid.estimation.row_settings import RowGA, RowSearch
from hybrid.progress import Progress as Progress
from hybrid.search.annealing import Annealer
from hybrid.search.engines import make_search
from hybrid.search.problem import Quadratic, Space
from hybrid.search.settings import GA, Annealing
from operators.jit import kernel
from operators.mutation import log_normal
from operators.stream import Stream, new_stream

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
    budget: int,
    seed: int,
    progress: Progress | None,
) -> Searched:
    """Search every row in each of ``rules.passes`` passes, on ``budget`` evaluations each time."""
    _warm_up(annealing := isinstance(by, Annealing))
    stage.history(0, np.ones(output.size), np.empty((1, output.size)))  # likewise, its kernel
    start = time.perf_counter()
    ga, size, stream = by if isinstance(by, RowGA) else RowGA(), output.size, new_stream(seed)
    search = (
        Annealer(by, budget, stream)
        if isinstance(by, Annealing)
        else make_search(ga, None, budget, size, stream)
    )
    problem = RowProblem(stage, output, rules)
    seeds = np.empty((1 if annealing else ga.population, size))
    enough = None
    if rules.stop_at_floor is not None:
        enough = stage.floor.under(rules.bounds) * (1 + rules.stop_at_floor) + stage.floor.noise
    steps, done, evaluations = rules.passes * size, 0, 0
    curve = {0: problem.rss}
    moves = np.zeros(size)
    for lap in range(rules.passes):
        # Steps shrink with the last pass's. Where it moved nothing, the residuals give the scale.
        reach = ga.spread * (moves.mean() or math.sqrt(problem.rss) / size) / problem.unit
        for row in problem.order():
            if enough is not None and problem.rss <= enough:
                break
            space = problem.space(row)
            seeds[-1] = problem.table[row] / problem.unit
            if not annealing and lap == 0:
                stage.history(row, problem.unit, seeds[:-1])
            elif not annealing:
                _reseed(seeds, reach, np.empty(size), stream)
            found = search(problem.objective(row), space, seeds)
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
def _warm_up(annealing: bool) -> None:
    """Compile the kernels, or load them from the disk, so that no trial's time includes it."""
    ones, stream = np.ones(2), new_stream(0)
    search = make_search(GA(), Annealing() if annealing else None, 200, 2, stream)
    seeds = np.ones((100, 2))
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
