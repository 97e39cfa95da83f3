"""What the benchmarks share: timing, peak memory, the real data and Markdown output."""

import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import chain
from pathlib import Path

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def best_time(call, repeats=3, clock=time.perf_counter):
    """The shortest of a few times in seconds, by the given clock, and the last result."""
    times = []
    for _ in range(repeats):
        start = clock()
        result = call()
        times.append(clock() - start)
    return min(times), result


def _with_peak(function, arguments):
    import resource  # not on Windows; only the memory figures need it

    result = function(*arguments)
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit, result


def peak_memory(function, *arguments):
    """The peak resident bytes of a new process that runs ``function``, and its result."""
    # A fork server starts small; a process started from this one would inherit its peak.
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_with_peak, function, arguments).result()


def print_table(header, rows):
    """Print a Markdown table, ready for the docs."""
    for cells in chain((header, ["---"] * len(header)), rows):
        texts = (f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells)
        print("| " + " | ".join(texts) + " |", flush=True)
    print(flush=True)
