"""The year that a table describes, as titles and file names state it."""

import re
import unicodedata
from collections.abc import Iterable

from hybrid.grids.periods import ERAS

_ERA_YEAR = re.compile(
    r"(昭和|平成|令和)\s*(\d\d?|元)|(?<![a-z\d])(h(?=[12])|r(?=[1-9]))(\d\d?)(?=[年_])"
)
_YEAR = re.compile(r"(?<![\d,])(19[5-9]\d|20[0-4]\d)(?!\d)")
# The year of a classification, of a copyright or of the day of publication is not the table's.
_OTHER_YEAR = re.compile(
    r"\b(n?ace|i?sic|cpa|naics|esa|sna|base|basis)\W*\d{4}|©.*|\d{4}(-\d\d-\d\d|/\d\d?/\d)"
    r"|(\d{4}|(平成|令和)\s*(\d\d?|元))\s*年\s*\d\d?\s*月"
)


def find_year(texts: Iterable[str]) -> int | None:
    """The year of the first text that states exactly one, such as 2015 or 平成27年."""
    for whole in texts:
        text = _OTHER_YEAR.sub(" ", unicodedata.normalize("NFKC", whole).lower())
        years = set(map(int, _YEAR.findall(text)))
        for era, number, letter, digits in _ERA_YEAR.findall(text):
            years.add(ERAS[era or letter] + int((number or digits).replace("元", "1")))
        if len(years) == 1:
            return years.pop()
    return None


def is_year(text: str) -> bool:
    """Whether a cell holds a year and no more."""
    return bool(_YEAR.fullmatch(text))
