"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import cast

import numpy as np
from pydantic_core import from_json

from hybrid.arrays import Floats

Cell = str | float

UNCALCULATED = "#UNCALCULATED!"
"""Stands in a grid for a formula that has no stored value."""

_ERROR = re.compile(r"#(N/A|[A-Z][A-Z/0_]+[!?])|Err:\d{3}")
_SIGNS = str.maketrans(dict.fromkeys("△▲−‐‑‒–—―─ー", "-") | {"’": "'"})
_NOT_AVAILABLE = frozenset({"na", "n/a", "#n/a", "nan", "null"})
_SUPPRESSED = re.compile(r"[(\[]?([xsdc×✕χ:]|秘匿?|非公[表開]|不詳|suppressed|\*+|\.+)[)\]]?")
_FOOTNOTE_MARK = re.compile(r"(?<=\d)\s*[*＊※†‡]+$")
_PLAIN = b"0123456789+-eE.,; "


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '])\d{{3}}(?:(?P=gap)\d{{3}})*"
    return re.compile(
        rf"(?P<sign>[+-]?) *(?P<whole>{grouped}|\d*)(?:[{mark}](?P<part>\d*))?"
        r"(?P<power>[eE][+-]?\d+)?",
        re.ASCII,
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def is_gap(cell: Cell, *, named: bool = True) -> bool:
    """Whether a cell is blank or dotted; with ``named``, also whether it says NA or the like."""
    if not isinstance(cell, str):
        return False
    return not cell.strip().strip(".…") or (named and cell.strip().casefold() in _NOT_AVAILABLE)


def is_error(cell: Cell) -> bool:
    """Whether a cell is a spreadsheet's error, such as #DIV/0!, or an uncalculated formula."""
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell.strip()))


def error_remedy(text: str) -> str:
    """What to say of a cell that ``is_error``."""
    if text == UNCALCULATED:
        return "the formula has no stored value. Open the workbook in Excel, and save it again."
    return f"the cell holds the error {text}. Correct its formula, or type the value."


def is_suppressed(cell: Cell) -> bool:
    """Whether a cell says that its figure is withheld or unknown: x, (D), 秘, ... or NA."""
    text = unicodedata.normalize("NFKC", str(cell)).strip().casefold()
    return not is_error(cell) and (text in _NOT_AVAILABLE or bool(_SUPPRESSED.fullmatch(text)))


def parse_number(cell: Cell, mark: str = ".") -> float:
    """The value of a cell whose decimal mark is ``mark``; NaN unless it is a finite number.

    Thousands may be set off by the other mark, a space or an apostrophe. △, ▲, brackets and a
    trailing minus make a number negative, and a dash alone is 0. An asterisk may follow.
    """
    value = _parse_text(cell, mark) if isinstance(cell, str) else cell
    return value if math.isfinite(value) else math.nan


@lru_cache(maxsize=4096)
def _parse_text(cell: str, mark: str) -> float:
    text = _FOOTNOTE_MARK.sub("", cell.strip())
    if not text.isascii():
        if any(unicodedata.category(letter) == "No" for letter in text):
            return math.nan  # a footnote mark such as ² or ① would turn into a digit
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    if text in ("-", "--", "---"):
        return 0.0
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    elif text.endswith("-"):
        text = "-" + text[:-1]
    found = _GRAMMARS[mark].fullmatch(text)
    if found is None or not (found["whole"] or found["part"]):
        return math.nan
    whole = found["whole"].replace(found["gap"], "") if found["gap"] else found["whole"]
    return float(f"{found['sign']}{whole}.{found['part'] or 0}{found['power'] or ''}")


def possible_marks(cell: Cell) -> str:
    """The decimal marks under which a cell is a number: none, one, or both as in ``1,234``."""
    return "".join(mark for mark in _GRAMMARS if not math.isnan(parse_number(cell, mark)))


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return not (math.isnan(parse_number(cell, ".")) and math.isnan(parse_number(cell, ",")))


def parse_numbers(cells: Sequence[Cell], mark: str) -> Floats:
    """``parse_number`` of each cell."""
    plain = _parse_plain(cells, mark)
    if plain is not None:
        return plain
    return np.array([parse_number(cell, mark) for cell in cells], dtype=float)


def _parse_plain(cells: Sequence[Cell], mark: str) -> Floats | None:
    """Parse undecorated numbers as one JSON array: exact, and far quicker than ``float``."""
    try:
        joined = ";".join(cast("Sequence[str]", cells)).encode()
    except TypeError:  # a workbook's cells are floats already
        return None
    if joined.translate(None, _PLAIN) or (b"," if mark == "." else b".") in joined:
        return None
    try:
        array = b"[" + joined.translate(bytes.maketrans(b",;", b".,")) + b"]"
        values = np.array(from_json(array), dtype=float)
    except (ValueError, OverflowError):
        return None
    return values if len(values) == len(cells) and np.isfinite(values).all() else None
