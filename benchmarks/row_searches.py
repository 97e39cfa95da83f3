"""CMA-ES, differential evolution and the memetic search beside the paper's nine GAs, on tables.

Each cell is the mean RSS above the exact optimum, on 9,100 evaluations a row, and the processor's
seconds for a trial. Give the number of trials, then any cases.
"""

import sys
import time
from itertools import product

import numpy as np
from timing import DATA, print_table

import hybrid

# RAS converges on europe-9x12, so it is stopped early to leave the searches something to do.
CASES = {"europe-9x12": {"max_sweeps": 20}, "finland-19x30": {}}
SEARCHES = {name: (f"ras+{name}", {}) for name in ("cma", "de", "memetic", "sa")} | {
    f"{selection}/{crossover}": ("ras+ga", {"selection": selection, "crossover": crossover})
    for selection, crossover in product(
        ("roulette", "tournament", "truncation"), ("arithmetic", "blx", "undx")
    )
}


def lines(name, trials):
    case, ras = hybrid.read_case(DATA / "cases" / name), CASES[name]
    least = hybrid.estimate(case, "ras+exact", ras=ras).rss
    for label, (method, ga) in SEARCHES.items():
        start = time.process_time()
        rss = [hybrid.estimate(case, method, ras=ras, ga=ga, seed=s).rss for s in range(trials)]
        yield label, np.mean(rss) - least, (time.process_time() - start) / trials


if __name__ == "__main__":
    for name in sys.argv[2:] or CASES:
        print_table(
            [name, "RSS above the optimum", "seconds"], lines(name, int((sys.argv[1:] or [3])[0]))
        )
