"""Small files whose lines name the labels of a table."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from hybrid.grids.frames import (
    places_in,
    read_mapping,
    read_records,
    read_vector,
)
from hybrid.grids.labels import order_of, positions_in, require_distinct
from hybrid.grids.text import PathLike
from hybrid.tables.leontief import AnyTable
from hybrid.tables.matching import label_text
from hybrid.tables.table import Table


def read_totals(
    path: PathLike, labels: Sequence[str], kind: str, *, whole: bool
) -> "pd.Series[float]":
    """One number a label, spelt as in ``labels``; with ``whole``, none may be missing."""
    vector = read_vector(path, labels)
    given = list(vector.index)
    place = places_in(path, given)
    if whole:
        order_of(kind, given, labels, place, str(path))
    found = positions_in(kind, given, labels, place)
    return vector.set_axis([labels[at] for at in found])


def spelt(frame: pd.DataFrame, column: str, labels: Sequence[str], path: PathLike) -> list[int]:
    """Where each line's label in ``column`` stands in ``labels``."""
    given = frame[column].tolist()
    found = positions_in(column, given, labels, lambda at: f"{path}, row {frame.index[at]}")
    return [int(at) for at in found]


def refuse_repeated_lines(
    kind: str, keys: Sequence[Any], frame: pd.DataFrame, path: PathLike
) -> None:
    texts = [label_text(key) for key in keys]
    require_distinct(kind, texts, lambda at: f"{path}, row {frame.index[at]}")


def by_sector(
    path: PathLike,
    table: AnyTable,
    numbers: Sequence[str],
    optional: Sequence[str] = (),
    *,
    before: Sequence[str] = (),
) -> pd.DataFrame:
    """Lines of sector, or of region and sector, indexed by the table's own labels.

    ``before`` names further columns of text, which lead the index as they are.
    """
    axes = {"sector": table.sectors}
    if not isinstance(table, Table):
        axes = {"region": table.regions, **axes}
    keys = [*before, *axes]
    known = [label for labels in axes.values() for label in labels]
    frame = read_records(path, text=keys, numbers=numbers, optional=optional, labels=known)
    for name, labels in axes.items():
        frame[name] = [labels[at] for at in spelt(frame, name, labels, path)]
    indexed = frame.set_index(keys)
    refuse_repeated_lines("sector", list(indexed.index), frame, path)
    return indexed


def read_merger(path: PathLike | None, labels: Sequence[str], kind: str) -> dict[str, str] | None:
    """A mapping from old labels, spelt as in ``labels``, to new ones."""
    if path is None:
        return None
    mapping = read_mapping(path, labels)
    place = places_in(path, [*mapping])
    found = [labels[at] for at in positions_in(kind, [*mapping], labels, place)]
    require_distinct(kind, found, place)
    return dict(zip(found, mapping.values(), strict=True))
