"""The heading of each row and column, pieced together from codes, groups and fragments."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from hybrid.grids import asides
from hybrid.grids.labels import fold
from hybrid.grids.numbers import is_number
from hybrid.importing import vocabulary

_CODE = r"(?:[A-Z]{1,4}_)?[A-Z]{0,2}\d[\dA-Z_+.\-]*"
_ONLY_CODE = re.compile(_CODE)
_CODE_AND_NAME = re.compile(
    r"([A-ZＡ-Ｚ]?\d+(?:[_+.\-T]\d+)*)(?:[\s_.:．：]+|(?=[^\x00-\x7f次]))(?=\D)(.+)", re.DOTALL
)
_BRACKETED_CODE = re.compile(r"^[(（](\d+)[)）]\s*(?=[^\W\d])")
_REMARK = re.compile(
    r"[(（]?\s*(単位|[Uu]nit\s*:).*|[(（][^()（）]*円[)）]|(?<=\S)\s*[①-⑳].*|^[①-⑳][^ぁ-鿿]*$"
    r"|^[(（]?[A-Za-zＡ-Ｚ][)）]?\s*[=＝].*|(?<=[ぁ-鿿])\s*[(（][A-ZＡ-Ｚ][)）].*",
    re.DOTALL,
)
_SPACE_IN_JAPANESE = re.compile(r"(?<=[\u3001-\uffef])\s+|\s+(?=[\u3001-\uffef])")
_DENSE = 0.5


@dataclass(frozen=True, eq=False)
class Line:
    """A row or a column of a published table.

    Attributes:
        axis: "row" or "column".
        position: its place in the grid.
        code: its number in the classification, if it shows one.
        name: its likeliest name.
        texts: every reading of its heading: all fragments joined, then each alone.
        group: the heading that it stands under.
        shift: how many rows lower its cells are, in a table printed in several bands.
    """

    axis: str
    position: int
    code: str = ""
    name: str = ""
    texts: tuple[str, ...] = ()
    group: str = ""
    shift: int = 0

    @property
    def title(self) -> str:
        """What to call the line."""
        return self.name or self.code

    @cached_property
    def role(self) -> str:
        """The account that the heading names; see ``vocabulary.role_of``."""
        return vocabulary.role_of(self.axis, self.texts)

    @cached_property
    def is_total(self) -> bool:
        """Whether the heading says that the line is a sum."""
        # A lone 計 may be the second half of 時計; the joined text tells.
        texts = [*self.texts[:1], *(text for text in self.texts[1:] if len(text) > 1)]
        return self.role.endswith("total") or any(map(asides.is_total, texts))

    @property
    def code_key(self) -> str:
        """The code as both axes would agree on it: 1 for 01, and 01T02 for TTL_01T02 or D01T02."""
        return re.sub(r"^([A-Z]{1,4}_|D(?=\d))?0*(?=.)", "", self.code)


@dataclass(frozen=True)
class _Cell:
    code: str = ""
    name: str = ""
    group: str = ""


@lru_cache(maxsize=16384)
def _parse(text: str) -> _Cell:
    """Take apart a cell such as ``industry/01_農業`` or ``中間需要／A011／農業（百万円）``."""
    text = _BRACKETED_CODE.sub(r"\1 ", _REMARK.sub("", text).strip())
    group, _, rest = text.partition("／" if "／" in text else "/")
    if rest and (text.count("／") == 2 or vocabulary.GROUP.fullmatch(fold(group))):
        text = rest
    else:
        group = ""
    head, _, tail = text.partition("／")
    if _ONLY_CODE.fullmatch(code := unicodedata.normalize("NFKC", head).strip()):
        return _Cell(code, _tidy(tail), group)
    if is_number(text):  # an amount, such as △１，２３４, heads nothing
        return _Cell()
    if found := _CODE_AND_NAME.fullmatch(text):
        return _Cell(unicodedata.normalize("NFKC", found[1]), _tidy(found[2]), group)
    return _Cell("", _tidy(text), group)


def _tidy(name: str) -> str:
    return " ".join(_SPACE_IN_JAPANESE.sub("", name).split())


def lines_of(
    axis: str,
    levels: Sequence[Sequence[str]],
    positions: Sequence[int],
    legend: Mapping[str, str],
    shift: int = 0,
) -> list[Line]:
    """The lines that have a heading. ``levels`` holds the header rows, or the label columns.

    Sparse outer levels are titles and groups. They name a line only where the inner levels are
    blank, as happens under merged cells. ``legend`` gives names to bare codes.
    """
    cells = [[_parse(text) for text in level] for level in levels]
    filled = [sum(bool(cell.code or cell.name) for cell in level) for level in cells]
    first = next((i for i, n in enumerate(filled) if n > _DENSE * max(filled)), 0)
    outer, inner = cells[:first], cells[first:]
    by_variety = sorted(inner, key=_variety, reverse=True)
    lines, spanning = [], ""
    for at, position in enumerate(positions):
        above = [level[at].name for level in outer if level[at].name]
        spanning = above[-1] if above else spanning
        own = [level[at] for level in inner]
        code = next((cell.code for cell in own if cell.code), "")
        names = _specific([cell.name for cell in own if cell.name])
        if not names and not (code and vocabulary.GROUP.fullmatch(fold(spanning))):
            names = above[-1:]
        if meaning := legend.get(names[0] if names else code):
            names = [_tidy(meaning)]
        if not code and not names:
            continue
        joined = _tidy(" ".join(names))
        best = next((level[at].name for level in by_variety if level[at].name in names), joined)
        group = next((cell.group for cell in own if cell.group), spanning)
        texts = tuple(dict.fromkeys([joined, *names])) if names else ()
        name = best if axis == "row" else joined
        lines.append(Line(axis, position, code, name, texts, group, shift))
    return lines


def _variety(level: Sequence[_Cell]) -> tuple[int, bool]:
    """Ranks the level with the names above one with groups, or with letters for codes."""
    names = {cell.name for cell in level if cell.name}
    lettered = sum(name.isascii() and name == name.upper() for name in names)
    return len(names) - lettered, not "".join(names).isascii()


def _specific(names: list[str]) -> list[str]:
    """The names less a leading group, unless that is a fragment, as in 最終需要 above 計."""
    while rest := "".join(names[1:]):
        group = vocabulary.GROUP.fullmatch(fold(names[0]))
        fragment = re.fullmatch(r"(部門)?[合小]?計|額|total", fold(rest))
        if (fragment or not group) and not vocabulary.divides_trade(names[0], rest):
            break
        names = names[1:]
    return names
