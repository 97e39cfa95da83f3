"""The range of an impact and the Excel tool at 47 regions by 37 sectors, on a synthetic table.

Each command runs as a user would run it, and is timed in processor time on one thread. The tool is
then filled in, recalculated by LibreOffice and compared with ``impact``.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
from timing import best_time, print_table

import hybrid

HOME, RATE = "R27", 0.7


def command(folder, line):
    """The processor time of a command. Windows does not count that of child processes."""
    arguments = [sys.executable, "-m", "hybrid", *line.split(), "--consumption", str(RATE)]
    keys = {"cwd": folder, "env": os.environ | {"OPENBLAS_NUM_THREADS": "1"}, "check": True}
    return best_time(
        lambda: subprocess.run([*arguments, "--overwrite"], capture_output=True, **keys),
        repeats=int(sys.argv[1]) if sys.argv[1:] else 3,
        clock=lambda: sum(os.times()[2:4]),
    )[0]


def column(book, name):
    ((sheet, span),) = book.defined_names[name].destinations
    return [cell for (cell,) in book[sheet][span]]


def recalculated(folder, amounts):
    """The tool's output by region, once the amounts are typed in."""
    book = openpyxl.load_workbook(folder / "tool.xlsx")
    for cell, amount in zip(column(book, "spending"), amounts, strict=True):
        cell.value = amount
    book.save(folder / "typed.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    convert = ["--headless", "--convert-to", "xlsx", "--outdir", "done", "typed.xlsx"]
    subprocess.run(["soffice", profile, *convert], cwd=folder, check=True, capture_output=True)
    book = openpyxl.load_workbook(folder / "done" / "typed.xlsx", data_only=True)
    return np.array([cell.value for cell in column(book, "output")])


def main(folder):
    estimate = hybrid.estimate(hybrid.read_case("example:47x37"))
    hybrid.write_result(estimate, folder / "result")
    amounts = np.random.default_rng(1).uniform(0, 100, 37)
    lines = pd.DataFrame({"region": HOME, "sector": estimate.table.sectors, "amount": amounts})
    lines.to_csv(folder / "spending.csv", index=False)
    impact = "impact result --spending spending.csv --out effects"
    plain, ranged = command(folder, f"{impact} --draws 0"), command(folder, impact)
    tool = command(folder, f"tool result --region {HOME} --out tool.xlsx")
    rows = [
        ("`impact` with its range, over `impact --draws 0`", f"{ranged / plain:.2f}"),
        ("`tool`, over `impact --draws 0`", f"{tool / plain:.2f}"),
        ("the tool's size in MB", f"{(folder / 'tool.xlsx').stat().st_size / 1e6:.2f}"),
    ]
    if shutil.which("soffice"):
        right = hybrid.impact(estimate.table, lines, consumption=RATE).regions["output"]
        gap = np.abs(recalculated(folder, amounts.tolist()) / right - 1).max()
        rows.append(("the tool's largest relative gap to `impact`", f"{gap:.0e}"))
    print_table(["", "measured"], rows)
    print(f"`impact --draws 0` takes {plain:.1f} s.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
