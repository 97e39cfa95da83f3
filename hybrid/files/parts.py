"""How files head a table's kinds and extensions: ``value_added: wages``, ``extension: jobs``."""

import re
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

from hybrid.arrays import Floats
from hybrid.grids.labels import fold
from hybrid.tables.fields import HOUSEHOLDS, WAGES
from hybrid.tables.leontief import AnyTable
from hybrid.tables.table import IMPORTED_INPUTS, PARTS, PRODUCT_TAXES, SCRAP
from hybrid.text.notes import languages, worded
from hybrid.text.wording import heading

_WORDS = dict(zip(PARTS, ("final_demand", "value_added", "extension"), strict=True))
_KINDS = (HOUSEHOLDS, WAGES, "surplus", "taxes", IMPORTED_INPUTS, PRODUCT_TAXES, SCRAP)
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


def untranslated(text: str) -> str:
    """A heading such as 粗付加価値：雇用者所得, from a workbook of ours, under its keys."""
    whole, *part = re.split("[:：]", text, maxsplit=1)
    word = _key_of(whole, (*_WORDS.values(), "unit", "estimated"), "update")
    return f"{word}: {_key_of(part[0].strip(), _KINDS)}" if part and word != whole else text


def _key_of(word: str, keys: Iterable[str], topic: str = "") -> str:
    pairs = product(keys, languages())
    return next(
        (key for key, language in pairs if worded(heading(key, topic), language) == word), word
    )


def is_part(heading: str, fields: Iterable[str]) -> bool:
    """Whether a heading is that of an array in one of these fields."""
    return any(after(_WORDS[field], heading) for field in fields)


def parts_by_field(arrays: Mapping[str, Floats]) -> dict[str, Any]:
    """Undo ``headed_parts``. Arrays under other headings are left out."""
    return {
        field: {name: values for key, values in arrays.items() if (name := after(word, key))}
        for field, word in _WORDS.items()
    }
