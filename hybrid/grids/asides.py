"""Lines that stand beside the figures of a table: totals and remarks."""

import re

from hybrid.grids.labels import fold

_TOTAL = re.compile(r"(?<![時会設家統度])計(\(.*\))?$|total|^sum$")
_REMARKS = re.compile(r"備考|摘要|脚?注記?|(foot)?notes?|remarks?|comments?")


def is_total(text: str) -> bool:
    """Whether a heading says that its line is a sum. 時計 and 会計 are not sums."""
    return bool(_TOTAL.search(fold(text)))


def is_remark(text: str) -> bool:
    """Whether a heading is that of a column of remarks."""
    return bool(_REMARKS.fullmatch(fold(text)))
