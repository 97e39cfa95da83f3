"""The heading of each row and column, pieced together from codes, groups and fragments."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

from hybrid.grids.numbers import is_number
from hybrid.importing.vocabulary import INWARD, OUTWARD, Vocabulary, bare, built_in

Levels = Sequence[Sequence[str]]
"""The header rows, or the label columns, of a table: outermost first, with a cell a line."""

_CODE = r"(?:[A-Z]{1,4}_)?(?:[A-Z]{0,2}\d[\dA-Z_+.\-]*|[a-z]\d+|[A-Z](?:[_\-][A-Z])*)"
_ONLY_CODE = re.compile(_CODE)
_CODE_AND_NAME = re.compile(
    rf"(?:([A-Z\d][\w.\-]*?)---|({_CODE}|[A-Z]\.\d+[a-z]?)\s+[-–—]\s+|({_CODE}|[A-Z][A-Z_]+)\s*:\s*"
    r"|([A-ZＡ-Ｚ]?\d+(?:[_+.\-T]\d+)*)(?:[\s_.:．：]+|(?=[^\x00-\x7f次])))(?=\D)(\S.*)",
    re.DOTALL,
)
_LETTERED = re.compile(r"(?=.*[A-Z].*[A-Z]|_[A-Z])[ -~]{2,12}")
_BRACKETED_CODE = re.compile(r"^[(（](\d+)[)）]\s*(?=[^\W\d])")
_REMARK = re.compile(
    r"[(（]?\s*(単位|单位|단위|[Uu]nit\s*:).*|[(（][^()（）]*円[)）]|(?<=\S)\s*[①-⑳].*"
    r"|^[①-⑳][^ぁ-鿿]*$|^[(（]?[A-Za-zＡ-Ｚ][)）]?\s*[=＝].*|(?<=[ぁ-鿿])\s*[(（][A-ZＡ-Ｚ][)）].*",
    re.DOTALL,
)
_SPACE_IN_JAPANESE = re.compile(
    r"(?<=[\u3001-\uabff\uff00-\uffef])\s+|\s+(?=[\u3001-\uabff\uff00-\uffef])"
)
_TRADE = (*OUTWARD[:2], *INWARD[:2], "duties")
_DENSE = 0.5


@dataclass(frozen=True, eq=False)
class Line:
    """A row or a column of a published table.

    Attributes:
        axis: "row" or "column".
        position: its place in the grid.
        code: its number in the classification, if it shows one.
        codes: what it shows on each level of codes, such as a row number and a code.
        name: its likeliest name.
        texts: every reading of its heading: all fragments joined, then each alone.
        group: the heading that it stands under.
        region: its region, in an interregional table.
        shift: how many rows lower its cells are, in a table printed in several bands.
        parts: the lines of the sheet that it adds up, where it stands for several.
        words: what its heading is read with.
    """

    axis: str
    position: int
    code: str = ""
    codes: tuple[str, ...] = ()
    name: str = ""
    texts: tuple[str, ...] = ()
    group: str = ""
    region: str = ""
    shift: int = 0
    parts: tuple["Line", ...] = ()
    words: Vocabulary = field(default_factory=built_in)

    @property
    def title(self) -> str:
        """What to call the line."""
        return self.name or self.code

    @cached_property
    def named(self) -> str:
        """The key of the vocabulary that its name falls under; empty if there is none."""
        return self.words.meaning(self.axis, self.texts)

    @cached_property
    def meaning(self) -> str:
        """The same, or else the key of its code, such as HFCE. A sector may have such a code."""
        return self.named or self.words.meaning(self.axis, self.codes)

    @cached_property
    def is_total(self) -> bool:
        """Whether the heading says that the line is a sum."""
        # A lone 計 may be the second half of 時計; the joined text tells.
        texts = [
            *(self.texts[:1] or self.codes),
            *(text for text in self.texts[1:] if len(text) > 1),
        ]
        return self.named.endswith("total") or any(self.words.says("total", t) for t in texts)

    def says(self, key: str) -> bool:
        """Whether any part of the heading holds a word of this key of the vocabulary."""
        return any(self.words.says(key, text) for text in (*self.texts, *self.codes))


class _Cell(NamedTuple):
    code: str = ""
    name: str = ""
    group: str = ""


def shared_code(code: str) -> str:
    """A code as both axes would agree on it: 1 for 01, and 01T02 for TTL_01T02 or D01T02."""
    return re.sub(r"^([A-Z]{2,4}_|D(?=\d))?0*(?=.)", "", code)


@lru_cache(maxsize=16384)
def keys_of(text: str, words: Vocabulary) -> frozenset[str]:
    """The code and the name in a cell, as they would be found again on the other axis."""
    cell = _parse(text, words)
    return frozenset({shared_code(cell.code), bare(cell.name)} - {"", "0"})


@lru_cache(maxsize=16384)
def _parse(text: str, words: Vocabulary) -> _Cell:
    """Take apart a cell such as ``industry/01_農業`` or ``中間需要／A011／農業（百万円）``."""
    text = _BRACKETED_CODE.sub(r"\1 ", _REMARK.sub("", text).strip())
    group, _, rest = text.partition(next((sign for sign in "／|" if sign in text), "/"))
    group = group.rpartition("---")[2]
    if rest and (text.count("／") == 2 or words.says("group", group)):
        text = rest
    else:
        group = ""
    head, _, tail = text.partition("／")
    if _ONLY_CODE.fullmatch(code := unicodedata.normalize("NFKC", head).strip()):
        return _Cell(code, _tidy(tail), group)
    if is_number(text):  # an amount, such as △１，２３４, heads nothing
        return _Cell()
    if found := _CODE_AND_NAME.fullmatch(text):
        code, name = filter(None, found.groups())
        return _Cell(unicodedata.normalize("NFKC", code), _tidy(name), group)
    return _Cell("", _tidy(text), group)


def _parsed(level: Sequence[str], words: Vocabulary) -> list[_Cell]:
    """The cells of a level. Among codes, a few letters such as TIU are a code too."""
    cells = [_parse(text, words) for text in level]
    if 3 * sum(not cell.name for cell in cells if cell.code) < sum(map(any, cells)):
        return cells
    return [_Cell(c.name) if not c.code and _LETTERED.fullmatch(c.name) else c for c in cells]


def _tidy(name: str) -> str:
    return " ".join(_SPACE_IN_JAPANESE.sub("", name).split())


def lines_of(
    blank: Sequence[Line], levels: Levels, legend: Mapping[str, str] | None = None
) -> list[Line]:
    """Some lines, each with its heading from ``levels``.

    Sparse outer levels are titles and groups. They name a line only where the inner levels are
    blank, as happens under merged cells. ``legend`` gives names to bare codes.
    """
    if not blank:
        return []
    words = blank[0].words
    cells = [_parsed(level, words) for level in levels]
    filled = [sum(bool(cell.code or cell.name) for cell in level) for level in cells]
    first = next((i for i, n in enumerate(filled) if n > _DENSE * max(filled)), 0)
    outer, inner = cells[:first], cells[first:]
    by_variety = sorted(inner, key=_variety, reverse=True)
    coded = sorted((level for level in inner if any(c.code for c in level)), key=_only_counts)
    lines, spanning = [], ""
    for at, line in enumerate(blank):
        above = [level[at].name for level in outer if level[at].name]
        spanning = above[-1] if above else spanning
        own = [level[at] for level in inner]
        codes = tuple(level[at].code for level in coded)
        code = next(filter(None, codes), "")
        names = _specific([cell.name for cell in own if cell.name], words)
        grouped = (
            words.says("group", spanning) and words.meaning("column", [spanning]) not in _TRADE
        )
        if not names and not (code and grouped):
            names = [spanning] if line.region and spanning and not code else above[-1:]
        if legend and (meant := legend.get(names[0] if names else code)):
            names = [_tidy(meant)]
        joined = _tidy(" ".join(names))
        best = next((level[at].name for level in by_variety if level[at].name in names), joined)
        name = best if line.axis == "row" else joined
        texts = tuple(dict.fromkeys([joined, *names])) if names else ()
        group = next((cell.group for cell in own if cell.group), spanning)
        lines.append(replace(line, code=code, codes=codes, name=name, texts=texts, group=group))
    return lines


def _variety(level: Sequence[_Cell]) -> tuple[int, bool]:
    """Ranks the level with the names above one with groups, or with letters for codes."""
    names = {cell.name for cell in level if cell.name}
    lettered = sum(name.isascii() and name == name.upper() for name in names)
    return len(names) - lettered, not "".join(names).isascii()


def _only_counts(level: Sequence[_Cell]) -> tuple[bool, bool]:
    """Ranks a classification before row numbers, and those before a year on every line."""
    codes = [cell.code for cell in level if cell.code]
    counting = all(a.isdecimal() and b == str(int(a) + 1) for a, b in pairwise(codes))
    return len(set(codes)) == 1, counting


def _specific(names: list[str], words: Vocabulary) -> list[str]:
    """The names less a leading group, unless that is a fragment, as in 最終需要 above 計."""
    while rest := "".join(names[1:]):
        outer, inner = (words.meaning("column", [text]) for text in (names[0], rest))
        fragment = not inner and (len(rest) == 1 or words.says("total", rest))
        # 移出 under 移輸出 is one part of that trade, and not both.
        divides = "_and_" in outer and inner in _TRADE
        if (fragment or not words.says("group", names[0])) and not divides:
            break
        names = names[1:]
    return names
