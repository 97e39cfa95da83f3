"""Reading and writing a dense matrix against pandas, at 1,400 rows and at ten times the cells."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_time, peak_memory, print_table

from hybrid import import_table, read_truth, write_workbook
from hybrid.grids.writing import write_csv
from hybrid.inputs.balancing import read_matrix


def matrix(size):
    labels = [f"s{at}" for at in range(size)]
    return pd.DataFrame(np.random.default_rng(0).lognormal(3, 2, (size, size)), labels, labels)


def our_read(path):
    return best_time(lambda: read_matrix(path), 2)[0]


def pandas_read(path):
    # The default parser is quicker, but loses the last digits.
    return best_time(lambda: pd.read_csv(path, index_col=0, float_precision="round_trip"), 2)[0]


def csv_row(size, folder):
    frame, path = matrix(size), folder / "matrix.csv"
    peer_write, _ = best_time(lambda: frame.to_csv(path), 1)
    write, _ = best_time(lambda: write_csv(frame, path, overwrite=True), 2)
    (peak, read), (peer_peak, peer_read) = (peak_memory(f, path) for f in (our_read, pandas_read))
    megabytes = f"{peak / 1e6:.0f} ({peer_peak / 1e6:.0f})"
    return [size, write, peer_write / write, read, peer_read / read, megabytes]


def import_row(size, folder):
    frame, path = matrix(size).round(), folder / "published.csv"
    output = 2 * (frame.sum(axis=0) + frame.sum(axis=1))
    demand = (output - frame.sum(axis=1)).rename("Final demand")
    costs = pd.DataFrame({"Value added": output - frame.sum(axis=0), "Output": output}).T
    write_csv(pd.concat([frame.join(demand), costs]), path, overwrite=True)
    return ["import_table", size, best_time(lambda: import_table(path), 1)[0]]


def workbook_row(regions, sectors, folder):
    table = read_truth(f"example:{regions}x{sectors}")
    seconds, _ = best_time(lambda: write_workbook(table, folder / "a.xlsx", overwrite=True), 1)
    return ["write_workbook", regions * sectors, seconds]


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print_table(
            ["rows", "write, s", "pandas / ours", "read, s", "pandas / ours", "read, MB (pandas)"],
            [csv_row(size, folder) for size in (1400, 4427)],
        )
        rows = [import_row(size, folder) for size in (443, 1400)]
        rows += [workbook_row(*size, folder) for size in ((13, 34), (40, 35))]
        print_table(["call", "rows", "seconds"], rows)


if __name__ == "__main__":
    main()
