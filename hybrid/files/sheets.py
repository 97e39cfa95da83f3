"""Tables and their summary as one workbook, for an output whose name ends in .xlsx."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from hybrid.grids.sheet_writing import new_workbook, write_frame
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_file
from hybrid.progress import Progress


def names_workbook(path: PathLike) -> bool:
    """Whether output to this name is a workbook, and not a folder."""
    return Path(path).suffix.lower() == ".xlsx"


def write_sheets(
    frames: Mapping[str, pd.DataFrame],
    summary: Mapping[str, object],
    path: PathLike,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> None:
    """A workbook with a sheet for each frame, and last, if there is one, the ``summary``."""
    with atomic_file(path, overwrite=overwrite) as scratch, new_workbook(scratch, progress) as book:
        for name, frame in frames.items():
            write_frame(book, name, frame)
        if summary:
            write_frame(book, "summary", keyed_lines(summary))


def keyed_lines(values: Mapping[str, object]) -> pd.DataFrame:
    """A summary as lines of key and value. Nested keys are dotted, and a list repeats its key."""
    return pd.DataFrame(_flattened(values), columns=["key", "value"], dtype=object).set_index("key")


def _flattened(values: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
            continue
        for item in value if isinstance(value, list | tuple) else [value]:
            plain = item.item() if isinstance(item, np.generic) else item
            # Excel keeps 15 digits, too few for some seeds.
            yield f"{prefix}{key}", str(plain) if key == "seed" and plain else plain
