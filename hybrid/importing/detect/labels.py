"""The code, the name and the group in one cell of a heading."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from hybrid.grids.labels import FOOTNOTE_MARK
from hybrid.grids.numbers import is_number
from hybrid.text.vocabulary import Vocabulary, bare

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


class Label(NamedTuple):
    """The parts of one cell, each empty if the cell does not show it."""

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
def _parse(text: str, words: Vocabulary) -> Label:
    """Take apart a cell such as ``industry/01_農業`` or ``中間需要／A011／農業（百万円）``."""
    text = _BRACKETED_CODE.sub(r"\1 ", _REMARK.sub("", text).strip())
    unmarked = FOOTNOTE_MARK.sub("", text)
    if unmarked.count("(") == unmarked.count(")"):  # the 1) of "Mining (part 1)" is no mark
        text = unmarked
    group, _, rest = text.partition(next((sign for sign in "／|" if sign in text), "/"))
    group = group.rpartition("---")[2]
    if rest and (text.count("／") == 2 or words.says("group", group)):
        text = rest
    else:
        group = ""
    head, _, tail = text.partition("／")
    if _ONLY_CODE.fullmatch(code := unicodedata.normalize("NFKC", head).strip()):
        return Label(code, tidy(tail), group)
    if is_number(text):  # an amount, such as △１，２３４, heads nothing
        return Label()
    if found := _CODE_AND_NAME.fullmatch(text):
        code, name = filter(None, found.groups())
        return Label(unicodedata.normalize("NFKC", code), tidy(name), group)
    return Label("", tidy(text), group)


def parse_level(level: Sequence[str], words: Vocabulary) -> list[Label]:
    """The cells of a level. Among codes, a few letters such as TIU are a code too."""
    cells = [_parse(text, words) for text in level]
    if 3 * sum(not cell.name for cell in cells if cell.code) < sum(map(any, cells)):
        return cells
    return [Label(c.name) if not c.code and _LETTERED.fullmatch(c.name) else c for c in cells]


def tidy(name: str) -> str:
    """A name without the spaces that only lay it out."""
    return " ".join(_SPACE_IN_JAPANESE.sub("", name).split())
