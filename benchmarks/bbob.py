"""`hybrid.minimise` beside SciPy's differential evolution and pycma, on BBOB's 24 functions.

A search scores the share that it reaches of 51 targets, from 1e2 to 1e-8 above each function's
least value, in one run on each of five instances. Give the first instance, then any searches:

    python benchmarks/bbob.py 101 adaptive pycma
"""

import sys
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
BUDGETS = ((5, 9_100), (10, 9_100))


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
    "adaptive": partial(ours, ga={"preset": "adaptive"}),
    "paper": ours,
    "sbx": partial(ours, ga={"crossover": "sbx", "mutation": "polynomial", "tournament_size": 2}),
    "annealing": partial(ours, method="sa"),
    "scipy": scipy_de,
    "pycma": pycma,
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
        search(counted, variables, budget, instance)
    return min(values)


def score(search, first, variables, budget):
    problems = product(range(1, 25), range(first, first + 5))
    least = np.array([least_found(search, *one, variables, budget) for one in problems])
    return f"{np.mean(least[:, None] <= TARGETS):.1%} ({np.sum(least <= TARGETS[-1])})"


if __name__ == "__main__":
    first, names = int((sys.argv[1:] or [1])[0]), sys.argv[2:] or SEARCHES
    header = [f"{variables} variables, {budget:,} evaluations" for variables, budget in BUDGETS]
    with threadpool_limits(1):
        lines = ((name, *(score(SEARCHES[name], first, *one) for one in BUDGETS)) for name in names)
        print_table(["targets reached (runs solved, of 120)", *header], lines)
