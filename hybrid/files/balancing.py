"""The result of balancing a matrix."""

from contextlib import ExitStack

import pandas as pd

from hybrid.balancing.result import Balanced
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_file, write_csv


def write_balanced(
    result: Balanced[pd.DataFrame], path: PathLike, report: PathLike | None, *, overwrite: bool
) -> None:
    """The table and, if asked for, the report on its totals: both files, or neither."""
    with ExitStack() as staged:
        if report is not None:
            write_csv(result.totals, staged.enter_context(atomic_file(report, overwrite=overwrite)))
        write_csv(result.table, path, overwrite=overwrite)
