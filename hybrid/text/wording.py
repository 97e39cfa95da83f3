"""How numbers and notes are put to people, in messages, on the screen and in reports."""

import math
import statistics
from collections.abc import Callable, Iterable

from hybrid.errors import listing
from hybrid.text.notes import Note, catalogue, id_of, joined
from hybrid.text.units import only_unit

_TINY, _HUGE = 1e-5, 1e18
_DUST = 1e-13
LABELS = (
    "region",
    "sector",
    "origin",
    "destination",
    "affected",
    "name",
    "item",
    "scenario",
    "part",
)
"""The axes of a table, and the fields of a note, that hold users' labels and not our keys."""


def amount(value: float, digits: int = 5, *, signed: bool = False) -> str:
    """A number with all its whole digits, and decimals up to ``digits`` significant ones.

    Only what is too small or too large to be money gets an exponent.

    Example:
        >>> [amount(value) for value in (1234567.89, 12.5, 0.00123456, 3e-12)]
        ['1,234,568', '12.5', '0.0012346', '3e-12']
    """
    sign = "+" if signed and value > 0 else ""
    if math.isnan(value):
        return Note("text.no_number")
    if value and not _TINY <= abs(value) < _HUGE:
        return f"{sign}{value:.{min(digits, 3)}g}"
    text = f"{value:z,.{_decimals(value, digits)}f}"
    return sign + (text.rstrip("0").rstrip(".") if "." in text else text)


def amounts(values: Iterable[float], digits: int = 5) -> list[str]:
    """A column of numbers with the same decimals, which give a typical one ``digits`` digits.

    NaN is blank. A number that would show as 0 keeps two digits, unless it is rounding dust.

    Example:
        >>> amounts([1234.56, 20.0, 98765.4, 0.004])
        ['1,234.6', '20.0', '98,765.4', '0.004']
    """
    column = [float(value) for value in values]
    dust = _DUST * max((abs(value) for value in column if math.isfinite(value)), default=0.0)
    sizes = [abs(value) for value in column if max(dust, _TINY) < abs(value) < _HUGE]
    decimals = _decimals(statistics.median_high(sizes), digits) if sizes else 0
    while decimals and all(round(size, decimals - 1) == round(size, decimals) for size in sizes):
        decimals -= 1

    def shown(value: float) -> str:
        if abs(value) >= _HUGE or (abs(value) > dust and not round(value, decimals)):
            return amount(value, 2)
        return f"{value:z,.{decimals}f}"

    return ["" if math.isnan(value) else shown(value) for value in column]


def _decimals(value: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0


def percent(share: float, *, signed: bool = False) -> str:
    """A share as a percentage. It shows as 0% or 100% only if it is that, to rounding.

    Example:
        >>> [percent(share) for share in (0.1284, 0.00032, 1e-7, 0.99996, 1.0)]
        ['12.8%', '0.03%', 'under 0.01%', 'over 99.9%', '100%']
    """
    if not math.isfinite(share):
        return Note("text.no_number")
    sign, size = "+" if signed and share > 0 else "", round(abs(share), 12)
    if size in (0, 1):
        return f"{sign if size else ''}{share:z.0%}"
    if size < 5e-5:
        return Note("text.nearly_none")
    if 0.9995 <= share < 1:
        return Note("text.nearly_all")
    return f"{sign}{share:,.{2 if size < 0.001 else 1}%}"


def counted(count: int, thing: str, plural: str = "") -> str:
    """A count with its noun: ``1 region``, ``1,200 regions``."""
    return f"{count:,} {thing if count == 1 else plural or thing + 's'}"


def formatter(values: Iterable[float], digits: int = 4) -> Callable[[float], str]:
    """What prints figures that stand together with the same decimals, and NaN as a dash.

    The largest of ``values`` gets at least ``digits`` digits.
    """
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    decimals = min(_decimals(largest, digits), 12)
    return lambda value: "–" if math.isnan(value) else f"{value:z,.{decimals}f}"


def money(value: float, unit: str | None, number: Callable[[float], str] = amount) -> str:
    """An amount for a sentence: in number words, if the catalogues have its currency."""
    if unit and (read := only_unit(unit)) and f"currency.{read.currency}" in catalogue("en"):
        return Note(f"currency.{read.currency}", size=float(value) * 10**read.power)
    return Note("page.amount", value=number(value), unit=unit) if unit else number(value)


def unit_name(unit: str | None) -> str | None:
    """A unit of money in the reader's language, if the catalogues have it."""
    read = only_unit(unit or "")
    known = read and f"unit.{read.currency}_{read.power}"
    return Note(known) if known and known in catalogue("en") else unit


def heading(key: str, topic: str = "") -> str:
    """Our key as a reader sees it, by ``[TOPIC_heading]`` or else ``[heading]`` in a catalogue.

    A key such as ``jobs_effect`` has a ``[suffix]``. A user's own name stays as it is.
    """
    known = catalogue("en")
    for id in (f"{topic}_heading.{key}", f"heading.{key}"):
        if id in known:
            return Note(id)
    whole, dot, part = key.partition(".")
    if dot and f"heading.{whole}" in known:
        by_region = whole == "consumption"  # so the part is a user's label
        inner = part if by_region else heading(part, topic)
        return Note("text.within", whole=heading(whole), part=inner)
    stem, _, suffix = key.rpartition("_")
    if stem and f"suffix.{suffix}" in known:
        return Note(f"suffix.{suffix}", name=heading(stem, topic))
    return key


def translatable(key: str, topic: str = "") -> str:
    """One of our keys as a note, so that a workbook tells it from the user's names beside it."""
    word = key if isinstance(key, Note) else heading(key, topic)
    return Note.of(key, word.id, word.fields) if isinstance(word, Note) else key


def grouped(notes: Iterable[str], most: int = 3) -> list[str]:
    """Each note once, and of those with one id the first ``most``.

    The last one kept says how many more there are, so put the weightiest first.
    """
    kinds: dict[str, list[str]] = {}
    for text in dict.fromkeys(notes):
        kinds.setdefault(id_of(text) or text, []).append(text)
    kept = []
    for alike in kinds.values():
        if len(rest := alike[most:]) > 1:
            named = [*dict.fromkeys(filter(None, map(_subject, rest)))]
            id = "text.likewise_named" if len(named) == len(rest) else "text.likewise"
            more = Note(id, count=len(rest), names=listing(named, 5))
            alike = [*alike[: most - 1], joined(alike[most - 1], more)]
        kept += alike
    return kept


def _subject(text: str) -> str:
    """The labels that a note is about."""
    fields = text.fields if isinstance(text, Note) else {}
    if "first" in fields:
        return _subject(fields["first"])
    return " / ".join(str(fields[key]) for key in (*LABELS, "row") if key in fields)
