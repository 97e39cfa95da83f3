"""How files head a table's kinds and extensions: ``value_added: wages``, ``extension: jobs``."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from hybrid.arrays import Floats
from hybrid.grids.labels import fold
from hybrid.tables.leontief import AnyTable
from hybrid.tables.table import PARTS

_WORDS = dict(zip(PARTS, ("final_demand", "value_added", "extension"), strict=True))
BY_BUYER = PARTS[1:]
"""The fields whose arrays have a value for each column of the table."""


def headed_parts(table: AnyTable, fields: Iterable[str]) -> dict[str, Floats]:
    """The arrays in these fields of a table, by heading."""
    return {
        f"{_WORDS[field]}: {name}": values
        for field in fields
        for name, values in getattr(table, field).items()
    }


def after(word: str, heading: str) -> str:
    """What follows ``word`` and a colon in a heading; empty for any other heading."""
    first, *rest = re.split("[:：]", heading, maxsplit=1)
    return rest[0].strip() if rest and fold(first) == fold(word) else ""


def is_part(heading: str, fields: Iterable[str]) -> bool:
    """Whether a heading is that of an array in one of these fields."""
    return any(after(_WORDS[field], heading) for field in fields)


def parts_by_field(arrays: Mapping[str, Floats]) -> dict[str, Any]:
    """Undo ``headed_parts``. Arrays under other headings are left out."""
    return {
        field: {name: values for key, values in arrays.items() if (name := after(word, key))}
        for field, word in _WORDS.items()
    }
