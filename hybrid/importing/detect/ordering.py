"""Put lines that a list or a pivot has shuffled back in the order of a table."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hybrid.importing.detect.cells import SheetCells
from hybrid.importing.detect.labels import shared_code
from hybrid.importing.detect.lines import Line
from hybrid.importing.detect.pairing import may_be_sector
from hybrid.text.vocabulary import INWARD, OUTWARD, bare

# The accounts as tables print them. Those that may share a subtotal stand together.
_PRINTED = (
    ("block_total",),
    ("scrap", "product_taxes"),
    ("business", "households", "nonprofit", "government", "other_demand", "wages"),
    ("investment", "inventories", "depreciation", "surplus"),
    ("", "discrepancy", "taxes", "subsidies", "other_value_added"),
    ("local_demand", *OUTWARD),
    ("final_demand", "value_added"),
    ("output",),
    (*INWARD, "duties"),
)
_PLACES = {meaning: at for at, meanings in enumerate(_PRINTED) for meaning in meanings}
_ON_BOTH_AXES = ("output", "imports", "block_total")


def in_order(
    rows: list[Line], columns: list[Line], cells: SheetCells, listed: bool
) -> tuple[list[Line], list[Line], bool]:
    """The rows and columns with the sectors first, and whether they had been sorted by name.

    Sorted accounts go by their meaning, and then by size, so that a total follows its parts.
    """
    named = [row for row in rows if may_be_sector(row) and row.meaning not in _ON_BOTH_AXES]
    shared = set().union(*map(_keys, named)) & set().union(*map(_keys, columns))
    down, across = (
        sorted(lines, key=lambda line: not _keys(line) & shared) for lines in (rows, columns)
    )
    if (down, across) == (rows, columns) or not (_is_sorted(rows) and _is_sorted(columns)):
        return (down, across, False) if listed else (rows, columns, False)
    figures = np.abs(cells.at(rows, columns))
    sizes = dict(zip([*rows, *columns], [*figures.sum(axis=1), *figures.sum(axis=0)], strict=True))

    def place(line: Line) -> tuple[int, float]:
        if _keys(line) & shared:
            return -1, 0
        meaning = line.meaning or ("output" if line.is_total else "")
        return _PLACES.get(meaning, len(_PRINTED)), sizes[line]

    return sorted(rows, key=place), sorted(columns, key=place), True


def _keys(line: Line) -> set[str]:
    return {bare(line.name), shared_code(line.code)} - {""}


def _is_sorted(lines: Sequence[Line]) -> bool:
    titles = [f"{line.region} {line.title}".strip() for line in lines]
    # Programs differ on how case, accents and signs sort.
    return all(a <= b or a.lower() <= b.lower() or bare(a) <= bare(b) for a, b in pairwise(titles))
