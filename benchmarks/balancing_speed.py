"""The speed and memory of ``hybrid.balance`` beside POT's Sinkhorn and ipfn, at equal error.

Each peer is given just the number of sweeps that it needs, found beforehand, and POT its cost
matrix ready made. Our times include checking the input and the finished table.
"""

import contextlib
import io
import time
from unittest import mock

import numpy as np
from scipy.sparse import csr_array
from threadpoolctl import threadpool_limits
from timing import DATA, best_time, peak_memory, print_table

import hybrid
from hybrid.balancing import solve
from hybrid.inputs.balancing import read_matrix, read_vector


def margin_error(table, rows, columns):
    sums = np.concatenate([table.sum(axis=1), table.sum(axis=0)])
    return float(np.abs(sums / np.concatenate([rows, columns]) - 1).max())


def plain_sweeps(matrix, rows, columns, error):
    """How many plain sweeps, columns first as POT takes them, reach ``error``."""
    by_row, sweeps = np.ones(len(rows)), 0
    sums = by_row @ matrix
    while True:
        by_column = columns / sums
        by_row = rows / (matrix @ by_column)
        sums, sweeps = by_row @ matrix, sweeps + 1
        if np.abs(sums * by_column / columns - 1).max() <= error:
            return sweeps


def time_pot(matrix, rows, columns, error, repeats):
    import ot

    sweeps = plain_sweeps(matrix, rows, columns, error)
    with np.errstate(divide="ignore"):
        cost = -np.log(matrix)
    seconds, table = best_time(
        lambda: ot.sinkhorn(rows, columns, cost, 1, numItermax=sweeps, stopThr=0, warn=False),
        repeats,
    )
    return seconds, sweeps, margin_error(table, rows, columns)


def time_ipfn(matrix, rows, columns, error):
    from ipfn.ipfn import ipfn

    def run():
        fitter = ipfn(
            matrix.copy(), [rows, columns], [[0], [1]], convergence_rate=error, rate_tolerance=0
        )
        with contextlib.redirect_stdout(io.StringIO()):
            return fitter.iteration()

    seconds, table = best_time(run, 7)
    return seconds, "", margin_error(table, rows, columns)


def time_ours(matrix, rows, columns):
    """The best run's seconds, sweeps and error, and its seconds in the search for zeros."""
    study, runs = solve.study, []

    def timed_study(*arguments):
        nonlocal searching
        searching, found = best_time(lambda: study(*arguments), 1)
        return found

    with mock.patch.object(solve, "study", timed_study):
        for _ in range(7):
            searching = 0.0
            seconds, result = best_time(lambda: hybrid.balance(matrix, rows, columns), 1)
            runs.append((seconds, searching))
    seconds, searching = min(runs)
    return (seconds, result.iterations, margin_error(result.table, rows, columns)), searching


def report(title, lines):
    """The first line is the one that the others are divided by."""
    print(title, end="\n\n")
    header = ["solver", "seconds", "sweeps", "margin error", "time over the first line's"]
    print_table(header, [[*line, line[1] / lines[0][1]] for line in lines])


def world():
    folder = DATA / "balancing" / "world-2005-to-2010"
    matrix = np.ascontiguousarray(read_matrix(folder / "matrix.csv.gz"))
    totals = [read_vector(folder / f"{side}_totals.csv").to_numpy() for side in ("row", "column")]
    (seconds, *rest), searching = time_ours(matrix, *totals)
    report(
        "The world table, 2005 to 2010",
        [
            ["hybrid, less the search for forced zeros", seconds - searching, *rest],
            ["hybrid, whole call", seconds, *rest],
            ["POT", *time_pot(matrix, *totals, 1e-4, 1)],
        ],
    )


def random_problem(size):
    rng = np.random.default_rng(1)
    matrix = rng.uniform(0.1, 1, (size, size))
    later = matrix * rng.lognormal(0, 0.3, (size, size)) * rng.lognormal(0, 0.3, (size, 1))
    return matrix, later.sum(axis=1), later.sum(axis=0)


def easy():
    problem = random_problem(2000)
    report(
        "An easy dense table, 2,000 by 2,000 (synthetic)",
        [
            ["hybrid", *time_ours(*problem)[0]],
            ["POT", *time_pot(*problem, 1e-9, 7)],
            ["ipfn", *time_ipfn(*problem, 1e-9)],
        ],
    )


def sparse_run(size, cells, method):
    rng = np.random.default_rng(1)
    places = rng.integers(size, size=(2, cells), dtype=np.int32)
    matrix = csr_array((rng.lognormal(0, 1, cells), tuple(places)), shape=(size, size))
    later = matrix.copy()
    later.data *= rng.lognormal(0, 0.3, later.nnz)
    start = time.perf_counter()
    result = hybrid.balance(matrix, later.sum(axis=1), later.sum(axis=0), method=method)
    return time.perf_counter() - start, result.error


def sparse():
    print("Sparse tables (synthetic); memory is the whole process's peak\n")
    lines = []
    for size, cells, method in [
        (20_000, 2_000_000, "ras"),
        (20_000, 500_000, "ras"),
        (80_000, 2_000_000, "ras"),
        (20_000, 2_000_000, "ab"),
    ]:
        peak, (seconds, error) = peak_memory(sparse_run, size, cells, method)
        lines.append([f"{size:,}", f"{cells:,}", method, seconds, round(peak / 1e6), error])
    print_table(["rows and columns", "cells", "method", "seconds", "MB", "margin error"], lines)


if __name__ == "__main__":
    for threads in (1, 2):
        with threadpool_limits(threads):
            print(f"BLAS threads, for all: {threads}")
            easy()
    with threadpool_limits(1):
        sparse()
        world()
