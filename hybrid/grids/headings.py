"""What the heading of a column stands for, in any language of the vocabulary."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache, lru_cache

from hybrid.text.vocabulary import bare, built_in

_BRACKETS = re.compile(r"(?<=.)[(\[【〔<]([^()\[\]【】〔〕]*)[)\]】〕>]|\n(.*)", re.DOTALL)


def split_heading(heading: str) -> tuple[str, list[str]]:
    """A heading's name, and what it adds in brackets or on a second line, which is often a unit."""
    text = unicodedata.normalize("NFKC", heading).strip()
    return _BRACKETS.sub("", text).strip(), [a or b for a, b in _BRACKETS.findall(text)]


def in_brackets(heading: str) -> str:
    """The last thing that a heading adds: ``百万円`` of ``金額（百万円）``."""
    return "".join(split_heading(heading)[1][-1:])


@cache
def _words(name: str) -> frozenset[str]:
    return frozenset(map(bare, built_in().terms["headings"].get(name, ())))


@lru_cache(maxsize=16384)
def _forms(heading: str) -> list[str]:
    """A heading; without its brackets; and without "name" or the s of a plural."""
    name = bare(split_heading(heading)[0])
    ends = ["s", "name", *sorted(_words("name"))]
    return [bare(heading), name, *(name.removesuffix(end) for end in ends if name.endswith(end))]


def meaning(heading: str, names: Sequence[str]) -> str | None:
    """Which of ``names`` a heading stands for. Failing the name itself, the first that fits.

    Example:
        >>> meaning("都道府県名", ["region", "value"]), meaning("Betrag (Mio. €)", ["value"])
        ('region', 'value')
    """
    for word in filter(None, _forms(heading)):
        same = [name for name in names if bare(name) == word]
        if fitting := same or [name for name in names if word in _words(name)]:
            return fitting[0]
    return None


def mentioned(heading: str, names: Sequence[str]) -> str | None:
    """Which of ``names`` has the longest word within a heading, as heads has in 低位人数."""
    text = bare(heading)
    words = [(word, name) for name in names for word in (bare(name), *_words(name))]
    found = [(len(word), name) for word, name in words if len(word) > 1 and word in text]
    return max(found)[1] if found else None


def is_remark(heading: str) -> bool:
    """Whether a heading is that of a column of remarks."""
    return bool(meaning(heading.rstrip("0123456789０１２３"), ["remark"]))


def is_code_heading(heading: str) -> bool:
    """Whether a heading stands over codes or row numbers."""
    ends = ("code", "codes", *(word for word in _words("code") if not word.isascii()))
    return heading in ("#", "№") or bare(heading).endswith(ends) or bool(meaning(heading, ["code"]))


def is_label_heading(heading: str) -> bool:
    """Whether a heading stands over labels, as ``sector`` and ``部門コード`` do."""
    names = ("region", "sector", "name", "row", "column", "group")
    return not heading or is_code_heading(heading) or bool(meaning(heading, names))


def wanted(names: Sequence[str]) -> str:
    """Headings for a message, each with its usual Japanese: ``'region' (地域), 'value' (金額)``."""
    shown = []
    for name in names:
        words = built_in().terms["headings"].get(name, ())
        japanese = next((word for word in words if re.match("[ぁ-鿿]", word)), None)
        shown.append(f"'{name}' ({japanese})" if japanese else f"'{name}'")
    return ", ".join(shown)
