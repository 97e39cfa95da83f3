"""`hybrid.minimise` beside SciPy's differential evolution and pycma, on BBOB's 24 functions.

A search scores the share that it reaches of 51 targets, from 1e2 to 1e-8 above each function's
least value, in one run on each of five instances. The standard error is that of its difference
from pycma's share. Give the first instance, then any searches:

    python benchmarks/bbob.py 101 memetic pycma
"""

import sys
import time
import warnings
from contextlib import suppress
from functools import partial
from itertools import count, product

import cma
import numpy as np
from scipy.optimize import differential_evolution
from threadpoolctl import threadpool_limits
from timing import print_table

import hybrid
from hybrid.search.landscapes import Bbob

TARGETS = np.logspace(2, -8, 51)
SIZES, BUDGET, INSTANCES = (5, 10, 20), 9_100, 5


class Over(Exception):
    """The budget is spent, or the last target is reached."""


def ours(function, variables, budget, seed, **keys):
    box = [-5] * variables, [5] * variables
    hybrid.minimise(function, *box, evaluations=budget, seed=seed, **keys)


def scipy_de(function, variables, budget, seed):
    """At its defaults, but with no tolerance, and started again if it ends early."""
    for restart in count():
        rng = np.random.default_rng([seed, restart])
        differential_evolution(function, [(-5, 5)] * variables, tol=0, polish=False, rng=rng)


def pycma(function, variables, budget, seed):
    """With restarts that double the population."""
    rng, options = np.random.default_rng(seed), {"bounds": [-5, 5], "seed": seed, "verbose": -9}
    cma.fmin2(function, lambda: rng.uniform(-4, 4, variables), 2, options, restarts=9)


SEARCHES = {
    "pycma": pycma,
    "memetic": partial(ours, method="memetic"),
    "cma": partial(ours, method="cma"),
    "de": partial(ours, method="de"),
    "scipy": scipy_de,
    "adaptive": partial(ours, ga={"preset": "adaptive"}),
    "paper": ours,
    "annealing": partial(ours, method="sa"),
}


def least_found(search, number, instance, variables, budget):
    """Every search is counted and stopped here, in the same way."""
    function, values = Bbob(number, instance), []

    def counted(x):
        values.append(function(np.asarray(x)))
        if len(values) == budget or values[-1] <= TARGETS[-1]:
            raise Over
        return values[-1]

    with suppress(Over), warnings.catch_warnings(action="ignore"):
        search(counted, variables, budget, 1_000 * number + instance)
    return min(values)


def shares(search, first, variables):
    """The share of the targets reached, by function and instance, and the processor's seconds."""
    least_found(search, 10, first, variables, BUDGET)  # which loads any compiled code
    problems, start = product(range(1, 25), range(first, first + INSTANCES)), time.process_time()
    least = np.array([least_found(search, *one, variables, BUDGET) for one in problems])
    reached = np.mean(least[:, None] <= TARGETS, axis=1).reshape(24, INSTANCES)
    return reached, time.process_time() - start


def lines(names, first):
    peer = {}
    for name in names:
        cells = []
        for variables in SIZES:
            reached, seconds = shares(SEARCHES[name], first, variables)
            cell = f"{reached.mean():.1%} ({np.sum(reached == 1)})"
            if name == "pycma":
                peer[variables] = reached, seconds
            elif peer:
                ahead = reached - peer[variables][0]
                error = np.sqrt(ahead.var(axis=1, ddof=1).mean() / ahead.size)
                cell += f" ±{error:.1%}, {seconds / peer[variables][1]:.3f} of pycma's time"
            cells.append(cell)
        yield name, *cells


if __name__ == "__main__":
    first, names = int((sys.argv[1:] or [1])[0]), sys.argv[2:] or SEARCHES
    header = [f"targets reached (runs solved, of {24 * INSTANCES})"]
    with threadpool_limits(1):
        in_order = sorted(names, key=list(SEARCHES).index)
        print_table(header + [f"{size} variables" for size in SIZES], lines(in_order, first))
