"""The compiled GA against textbook DEAP, whole-population NumPy and pymoo, on one core.

Every peer searches rows of the same synthetic table, from the same first population, with the
paper's settings and the same O(N) cost. Ours is timed with the seeding and writing back of each
row; the peers on the search alone. Name the parts to run, or none for all:

    python benchmarks/search.py against_peers every_operator

For a processor without AVX-512, set NUMBA_CPU_NAME=haswell and NUMBA_CPU_FEATURES=+avx2, and give
NUMBA_CACHE_DIR a folder of its own.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from itertools import product
from unittest.mock import patch

import numpy as np
from deap import algorithms, base, creator, tools
from threadpoolctl import threadpool_limits
from timing import DATA, best_time, peak_memory, print_table

import hybrid
from hybrid.estimation.estimator import Estimator
from hybrid.estimation.paper.row_problem import RowProblem
from hybrid.estimation.paper.settings import Ras, RowSearch
from hybrid.estimation.settings import Config
from operators.catalogue import BUILT_IN

POPULATION, CHILDREN, GENERATIONS, ENTRANTS = 100, 90, 100, 10
EVALUATIONS = POPULATION + CHILDREN * GENERATIONS
RAS = {"max_sweeps": 100}

creator.create("Cost", base.Fitness, weights=(-1.0,))
creator.create("Individual", np.ndarray, fitness=creator.Cost)


def cost_of(genes, cost):
    """The row's cost for one individual, or for a population in rows."""
    miss = genes * cost.weight - cost.target
    squares = miss @ miss if miss.ndim == 1 else np.einsum("ij,ij->i", miss, miss)
    return cost.constant + (genes @ cost.slope - cost.total) ** 2 + squares


def textbook_deap(cost, space, seeds):
    def evaluate(individuals):
        for one in individuals:
            genes = np.asarray(one)
            genes.clip(space.lower, space.upper, out=genes)
            one.fitness.values = (cost_of(genes, cost),)
        return individuals

    toolbox = base.Toolbox()
    toolbox.register("mate", tools.cxBlend, alpha=1.0)
    random.seed(1)
    population = evaluate([creator.Individual(genes) for genes in seeds])
    for _ in range(GENERATIONS):
        parents = tools.selTournament(population, CHILDREN, ENTRANTS)
        children = evaluate(algorithms.varAnd(parents, toolbox, cxpb=1.0, mutpb=0.0))
        population = tools.selBest(population, POPULATION - CHILDREN) + children


def whole_population(cost, space, seeds):
    rng, pool = np.random.default_rng(1), seeds.copy()
    costs = cost_of(pool, cost)
    for _ in range(GENERATIONS):
        order = np.argsort(costs)
        ranks = rng.integers(POPULATION, size=(2, CHILDREN // 2, ENTRANTS)).min(axis=2)
        one, two = pool[order[ranks]]
        children = rng.random((2, *one.shape))
        children *= 3 * (two - one)
        children += 2 * one - two
        children = children.reshape(CHILDREN, -1)
        np.minimum(np.maximum(children, space.lower, out=children), space.upper, out=children)
        pool[order[-CHILDREN:]], costs[order[-CHILDREN:]] = children, cost_of(children, cost)


def pymoo_ga(cost, space, seeds):
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Row(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = cost_of(x, cost)

    problem = Row(n_var=seeds.shape[1], xl=0.0, xu=3 * seeds.max(axis=0) + 1e-9)
    algorithm = GA(POPULATION, seeds, n_offsprings=CHILDREN, eliminate_duplicates=False)
    minimize(problem, algorithm, ("n_eval", EVALUATIONS), seed=1)


def peer_time(peer, estimator, rows):
    """Seconds for one row: the mean over a sample of rows of the best of two."""
    stage = estimator.ras_stage(Ras(**RAS))
    problem, times = RowProblem(stage, estimator.case.stack("output").ravel(), RowSearch()), []
    for row in np.linspace(0, len(stage.table) - 1, rows + 2).astype(int)[1:-1]:
        seeds = np.empty((POPULATION, len(stage.table)))
        stage.history(row, problem.unit, seeds)
        row_of = problem.objective(row), problem.space(row), seeds
        times.append(best_time(lambda row_of=row_of: peer(*row_of), 2, time.thread_time)[0])
    return np.mean(times)


@hybrid.crossover
def own_blx(parents, first, second, rng, alpha=1.0):
    """BLX as a user might write it, with two draws for each gene."""
    one, two = parents
    for gene in range(first.size):
        middle, reach = (one[gene] + two[gene]) / 2, (0.5 + alpha) * (one[gene] - two[gene])
        first[gene] = middle + reach * rng.uniform(-1, 1)
        second[gene] = middle + reach * rng.uniform(-1, 1)


def our_time(estimator, ga, method="ras+ga"):
    """Seconds for one row's whole budget, over an even sample of about 50 rows; the best of 3."""
    config, times = Config(method=method, ras=RAS, ga=ga), []
    every_row, marks = RowProblem.order, []
    stride = estimator.case.stack("output").size // 50
    with patch.object(RowProblem, "order", lambda problem: every_row(problem)[::stride]):
        for _ in range(3):
            marks.clear()
            estimator(config, 1, lambda done, steps: marks.append(time.thread_time()))
            times.append(np.diff(marks).mean() * config.search.passes)
    return min(times)


def against_peers():
    ours = {
        "ours": {},
        "ours, with BLX as a user's operator": {"crossover": own_blx},
        "ours, with BLX apart from the cost": {"legacy_operators": True},
        "ours, with zero cells as genes too": {"bounds": "none"},
        "ours, in double precision": {"precision": "double"},
    }
    columns = []
    for source, rows in (("example:9x12", 3), ("example:40x35", 1)):
        estimator = Estimator(hybrid.read_case(source))
        times = {
            "pymoo's GA": peer_time(pymoo_ga, estimator, rows),
            "whole-population NumPy": peer_time(whole_population, estimator, 5),
        }
        before = {name: our_time(estimator, ga) for name, ga in ours.items()}
        deap = peer_time(textbook_deap, estimator, rows)
        times = {"textbook DEAP": deap} | times  # which has the best of two spells, as ours has
        times |= {name: min(before[name], our_time(estimator, ga)) for name, ga in ours.items()}
        columns.append({name: (t * 1e3, round(deap / t)) for name, t in times.items()})
    header = ["search", "108 genes: ms a row", "x DEAP", "1,400 genes: ms a row", "x DEAP"]
    print_table(header, [(name, *columns[0][name], *columns[1][name]) for name in columns[0]])


def every_operator():
    pairs = product(BUILT_IN["selection"], BUILT_IN["crossover"])
    variants = {f"{s} + {c}": {"selection": s, "crossover": c} for s, c in pairs}
    variants |= {f"JGG + {c}": {"replacement": "jgg", "crossover": c} for c in ("blx", "rex")}
    variants["preset refined"] = {"preset": "refined"}
    estimator, lines = Estimator(hybrid.read_case("example:40x35")), []
    for name, ga in variants.items():
        single, double = (our_time(estimator, ga | {"precision": p}) for p in ("single", "double"))
        lines.append((name, single * 1e3, double * 1e3, round(double / single, 1)))
    lines.append(("annealing", "", our_time(estimator, {}, "ras+sa") * 1e3, ""))
    print_table(["1,400 genes", "ms a row, single", "double", "ratio"], lines)


def precisions(trials=25):
    """Whether single precision searches as well as double, on the real cases."""
    lines = []
    for name, ras in (
        ("europe-9x12", {"max_sweeps": 20}),
        ("finland-19x30", {}),
        ("world-40x35", {}),
    ):
        estimator, line = Estimator(hybrid.read_case(DATA / "cases" / name)), [name]
        for precision in ("single", "double"):
            config = Config(method="ras+ga", ras=ras, ga={"precision": precision})
            found = (estimator(config, seed).estimate for seed in range(1, trials + 1))
            line += [*np.median([(one.rss - one.floor, one.seconds) for one in found], axis=0)]
        lines.append(line)
    print_table(["case", "single: RSS above the floor", "seconds", "double", "seconds"], lines)


def growth():
    lines = []
    for regions in (5, 10, 20, 40):
        estimator, size = Estimator(hybrid.read_case(f"example:{regions}x35")), regions * 35
        seconds = min(
            estimator(Config(method="ras+ga", ras=RAS), 1).estimate.seconds for _ in range(2)
        )
        lines.append((size, seconds, seconds / size**2 / EVALUATIONS * 1e9))
    print_table(["rows N", "seconds a trial", "ns a gene and evaluation"], lines)


def two_cores():
    lines = []
    for case, trials in (("example:9x12", 100), ("example:19x30", 8)):
        keys = {"case": case, "trials": trials, "ras": RAS, "config": [{"method": "ras+ga"}]}
        with tempfile.TemporaryDirectory() as folder:
            one, two = (
                best_time(lambda j=j, k=keys: hybrid.run(k, folder, jobs=j, overwrite=True), 2)[0]
                for j in (1, 2)
            )
        lines.append((f"{trials} trials on {case}", one, two, one / two))
    print_table(["whole run", "seconds, one core", "two cores", "ratio"], lines)


def one_trial(folder):
    with tempfile.TemporaryDirectory() as out:
        hybrid.write_result(hybrid.estimate(hybrid.read_case(folder), "ras+ga"), out)


def many_trials(trials):
    ga = {"population": 4, "generations": 1}
    keys = {"case": "example:12x12", "trials": trials, "config": [{"method": "ras+ga", "ga": ga}]}
    with tempfile.TemporaryDirectory() as folder:
        hybrid.run(keys, folder)


def memory_and_compiling():
    lines = [
        (f"peak MB, a run of {n:,} trials", round(peak_memory(many_trials, n)[0] / 1e6))
        for n in (200, 2000)
    ]
    if (world := DATA / "cases" / "world-40x35").is_dir():
        lines.append(
            (
                "peak MB, one GA trial on world-40x35, with its files",
                round(peak_memory(one_trial, world)[0] / 1e6),
            )
        )
    script = "import hybrid as h; h.estimate(h.read_case('example:3x2'), 'ras+ga')"
    with tempfile.TemporaryDirectory() as cache:
        command, environment = (
            [sys.executable, "-c", script],
            os.environ | {"NUMBA_CACHE_DIR": cache},
        )
        cold, warm = (
            best_time(lambda: subprocess.run(command, env=environment, check=True), 1)[0]
            for _ in range(2)
        )
    print_table(["", "measured"], [*lines, ("seconds of first-run compiling", cold - warm)])


if __name__ == "__main__":
    parts = (against_peers, every_operator, precisions, growth, two_cores, memory_and_compiling)
    parts = {part.__name__: part for part in parts}
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()
