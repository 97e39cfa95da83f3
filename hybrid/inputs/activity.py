"""Activity, such as employment, by region and sector: a matrix either way round, or lines."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from hybrid.errors import note
from hybrid.grids.asides import total_labels
from hybrid.grids.text import PathLike
from hybrid.inputs.finding import find_layout
from hybrid.inputs.reader import is_listed, read, sheet_for
from hybrid.inputs.schema import Labels, Schema
from hybrid.regions.activity import unstacked

_KEYS = ("region", "sector")
# Totals stay, since that of the regions may tell of more than those listed.
ACTIVITY_LINES = Schema(keys=_KEYS, figures={"value": "count"}, open=_KEYS, suppressed=True)
ACTIVITY_MATRIX = Schema(
    keys=("region",), others="count", across="sector", open=_KEYS, suppressed=True, totals="keep"
)
_TURNED = replace(ACTIVITY_MATRIX, keys=("sector",), across="region")


def read_activity(path: PathLike, rename: Callable[[str], str], sectors: Labels) -> pd.DataFrame:
    """Regions down and sectors across, NaN where withheld.

    The file's sectors go through ``rename``, which should give some of ``sectors``.
    """
    grid, choice = sheet_for(path, ACTIVITY_MATRIX, {"sector": sectors})
    # The file's own spelling of a sector is known too, so that it reaches ``rename`` as it is.
    texts = dict.fromkeys(text for row in range(len(grid)) for text in grid.row_labels(row))
    named = set(sectors)
    known = {"sector": [*dict.fromkeys([*sectors, *(t for t in texts if rename(t) in named)])]}
    if is_listed(grid, replace(ACTIVITY_LINES, figures={}), known) or is_listed(
        grid, ACTIVITY_LINES, known
    ):
        layout = find_layout(grid, replace(ACTIVITY_LINES, optional=("value",)), known, choice)
        # A total on one line is checked and passed over; one on many may tell of unlisted regions.
        sums = {key: layout.cells(column) for key, column in layout.keys.items()}
        for key, cells in sums.items():
            repeated = [label for label in total_labels(cells) if cells.count(label) > 1]
            known[key] = [*known.get(key, ()), *repeated]
        lines = read(grid, ACTIVITY_LINES, known, choice=choice)
        frame = unstacked(lines.frame["value"])
        if absent := frame.size - len(lines):
            note(
                f"{grid.source}: {absent:,} pairs of region and sector have no line, and count "
                "as 0."
            )
    else:
        wanted = set(known["sector"])
        across = max(len(wanted.intersection(grid.row_labels(row))) for row in range(len(grid)))
        turned = len(wanted.intersection(texts)) > 2 * across
        frame = read(grid, _TURNED if turned else ACTIVITY_MATRIX, known, choice=choice).frame
        frame = frame.T if turned else frame
    return frame.rename(columns=rename)
