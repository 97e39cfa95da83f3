"""Our own tables, read literally: no label is taken for a total, a remark or another label."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product

import pandas as pd

from hybrid.arrays import Floats
from hybrid.errors import InputError, listing
from hybrid.grids.grid import Grid
from hybrid.grids.labels import as_label


def stored_frame(grid: Grid, levels: int) -> pd.DataFrame:
    """A frame as we write it: one row of headings, and ``levels`` columns of labels."""
    headings, rows = grid.row_labels(0), range(1, len(grid))
    labels = [grid.column_labels(rows, at) for at in range(levels)]
    index = pd.MultiIndex.from_arrays(labels, names=headings[:levels])
    values = grid.numbers(rows, range(levels, len(headings)), gap=math.nan, header=0)
    return pd.DataFrame(
        values, index if levels > 1 else index.get_level_values(0), headings[levels:]
    )


def stored_values(
    grid: Grid, keys: Mapping[str, Sequence[str]], columns: Sequence[str]
) -> Floats | None:
    """Some columns of a file that is still as we wrote it, or None.

    Such a file has a line for each combination of keys, in order. One that a user has typed or
    sorted needs the reader of users' files.
    """
    headings, rows, levels = grid.row_labels(0), range(1, len(grid)), len(keys)
    named = {heading: at for at, heading in enumerate(headings) if at >= levels}
    if headings != [*keys, *named] or max(grid.widths) > len(headings) or {*columns} - {*named}:
        return None
    lines = zip(*(grid.column_labels(rows, at) for at in range(levels)), strict=True)
    if [*lines] != [*product(*keys.values())]:
        return None
    return grid.numbers(rows, [named[column] for column in columns], header=0)


def require_storable(kind: str, labels: Iterable[str]) -> None:
    """Refuse labels that could not be told apart, or read at all, once they are in a file.

    A file keeps a label without the spaces around it, and with its accents composed.
    """
    kept: dict[str, str] = {}
    for label in labels:
        text = as_label(label.replace("\r\n", "\n").replace("\r", "\n"))
        if not text or "\0" in text:
            raise InputError(f"The {kind} {label!r} cannot be stored; give it a name.")
        if kept.setdefault(text, label) != label:
            both = listing([kept[text], label])
            raise InputError(f"{both} would be one {kind} in a file; rename one of them.")
