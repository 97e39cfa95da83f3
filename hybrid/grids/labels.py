"""Labels: how they are compared, and how they are kept harmless in CSV and in file names."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cache, lru_cache
from urllib.parse import unquote

import numpy as np

from hybrid.arrays import Ints
from hybrid.errors import InputError, listing, unknown
from hybrid.grids.numbers import Cell, error_remedy, is_error
from hybrid.text.vocabulary import unaccented

Place = Callable[[int], str]
"""Says, for a message, where the label at a position stands in its file."""
CellPlace = Callable[[int, int], str]
"""The same for the figure at a row and a column of some block."""

_FORMULA = re.compile(r"'*\s*(?![+-]?\d+(\.\d+)?\Z)[=+\-@＝＋－＠]")
_UNSAFE_IN_NAME = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*%]|^[.~ ]|[. ]\Z')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|\Z)", re.IGNORECASE)
_LONGEST_NAME = 200
_ENDINGS = ("都", "府", "県", "省", "市", "自治区")
FOOTNOTE_MARK = re.compile(r"(?<=\S)(\s*([*＊※†‡]+\d?|[¹²³⁴⁵]+⁾?|[(（]注\d?[)）]|\[\d\])|\s\d\))$")


def as_label(cell: Cell) -> str:
    """A cell as text. A workbook stores the code 12 as 12.0, and macOS splits ä and ガ in two."""
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell.strip())
    return str(int(cell)) if cell.is_integer() else repr(cell)


@lru_cache(maxsize=16384)
def fold(label: str) -> str:
    """What is left of a label without letter case, character width, spaces and underscores."""
    return re.sub(r"[\s_\u200b\ufeff]+", "", unicodedata.normalize("NFKC", label).casefold())


def without_code(label: str) -> str:
    """A name without the number before it: ``全国`` of ``00 全国``."""
    return re.sub(r"^\d+[\s_.:：-]*(?=[^\d\s_.:：-])", "", label)


def defuse(label: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + label if _FORMULA.match(label) else label


def restore(label: str) -> str:
    """Undo ``defuse``."""
    return label[1:] if label.startswith("'") and _FORMULA.match(label) else label


def file_stem(label: str) -> str:
    """A name for a label's file that stays in its folder and is legal on every system."""
    stem = _UNSAFE_IN_NAME.sub(lambda found: f"%{ord(found[0]):02X}", label)
    if _WINDOWS_DEVICE.match(stem):
        stem = f"%{ord(stem[0]):02X}{stem[1:]}"
    if not 0 < len(stem.encode()) <= _LONGEST_NAME:
        raise InputError(f"'{label}' cannot name a file; use 1 to {_LONGEST_NAME} bytes.")
    return stem


def file_stems(labels: Iterable[str]) -> list[str]:
    """``file_stem`` of each label; no two may be one file on Windows or macOS."""
    stems = [file_stem(label) for label in labels]
    counts = Counter(stem.casefold() for stem in stems)
    if alike := [stem for stem in stems if counts[stem.casefold()] > 1]:
        raise InputError(f"{listing(alike)} would share one file on Windows; rename one of them.")
    return stems


def stem_label(stem: str) -> str:
    """Undo ``file_stem``."""
    return as_label(unquote(stem))


def require_filled(kind: str, labels: Sequence[str], place: Place) -> None:
    """Refuse a label that is blank, or a spreadsheet's error such as #REF!."""
    for label in dict.fromkeys(labels):
        if not label or is_error(label):
            problem = error_remedy(label) if label else f"the {kind} is blank; fill it in."
            raise InputError(f"{place(labels.index(label))}: {problem}")


def require_distinct(kind: str, labels: Sequence[str], place: Place) -> None:
    """Refuse what ``require_filled`` does, and a label that stands twice."""
    require_filled(kind, labels, place)
    seen: dict[str, int] = {}
    for position, label in enumerate(labels):
        if (first := seen.setdefault(label, position)) != position:
            raise repeated(f"{kind} '{label}'", place(position), place(first))


def repeated(what: str, place: str, first: str) -> InputError:
    """The error for a label that stands at two places."""
    return InputError(
        f"{place}: duplicate {what}, first seen at {first}. Rename, merge or remove one of the two."
    )


def locate(labels: Iterable[str], choices: Sequence[str]) -> Ints:
    """Each label's position in ``choices``, or -1. Failing an exact match, ``fold`` decides."""
    known = {choice: position for position, choice in enumerate(choices)}
    folded: dict[str, int] = {}
    for position, choice in enumerate(choices):
        key = fold(choice)
        folded[key] = -1 if key in folded else position
    positions = []
    for label in labels:
        if label not in known:
            known[label] = folded.get(fold(label), -1)
        positions.append(known[label])
    return np.array(positions, dtype=np.int64)


def match(labels: Iterable[str], choices: Sequence[str]) -> Ints:
    """``locate``, for labels that people typed.

    Failing that, a label is the one choice that it equals but for accents, a footnote's mark, a
    code before one of the two (27 大阪), the zeros that Excel drops, or an ending such as 府.
    """
    given = [*labels]
    found = locate(given, choices)
    if (found >= 0).all():
        return found
    by_name: dict[str, list[tuple[int, str]]] = {}
    for position, (code, name) in enumerate(map(_code_and_name, choices)):
        by_name.setdefault(name, []).append((position, code))

    @cache
    def loosely(label: str) -> int:
        code, name = _code_and_name(label)
        endings = [*(name + end for end in _ENDINGS), *map(name.removesuffix, _ENDINGS)]
        for forms in ([name], endings):
            alike = (choice for form in forms for choice in by_name.get(form, ()))
            if same := {at for at, own in alike if code == own or not (code and own)}:
                return same.pop() if len(same) == 1 else -1
        return -1

    for at in np.flatnonzero(found < 0).tolist():
        found[at] = loosely(given[at]) if given[at] else -1
    return found


def _code_and_name(label: str) -> tuple[str, str]:
    text = unaccented(FOOTNOTE_MARK.sub("", label))
    name = without_code(text)
    return re.sub(r"\D", "", text.removesuffix(name)).lstrip("0"), fold(name).lstrip("0") or name


def positions_in(kind: str, labels: Sequence[str], choices: Sequence[str], place: Place) -> Ints:
    """Each label's position in ``choices``; a label that is not there is an error."""
    positions = match(labels, choices)
    if (positions < 0).any():
        first = int(np.argmin(positions))
        raise unknown(kind, labels[first], choices, place(first))
    return positions


def order_of(
    kind: str, labels: Sequence[str], wanted: Sequence[str], place: Place, source: str
) -> Ints:
    """Where each of ``wanted`` stands in ``labels``, which must hold them all once, and no more."""
    positions = positions_in(kind, labels, wanted, place)
    require_distinct(kind, [wanted[position] for position in positions], place)
    if absent := sorted(set(range(len(wanted))) - set(positions.tolist())):
        raise InputError(f"{source} lacks the {kind} {listing(wanted[i] for i in absent)}; add it.")
    return np.argsort(positions)
