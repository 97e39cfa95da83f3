"""Lines that stand beside the figures of a table: totals and remarks."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from hybrid.arrays import Floats, Mask
from hybrid.errors import InputError, listing, note
from hybrid.grids.labels import CellPlace, fold
from hybrid.grids.rounding import rounding_error
from hybrid.text.wording import amount

_TOTAL = re.compile(r"(?<![時会設家統度])計(\(.*\))?$|total|^sum$")
_ONLY_TOTAL = re.compile(r"([合総小]?計|総合計|(grand|sub-?|row|column)?totals?|sum)(\(.*\))?:?")
_ALL = frozenset({"全国", "全体", "総数", "総額", "全産業", "全部門", "全品目", "all"})
_REMARKS = re.compile(
    r"(備考|摘要|脚?注[記釈]?|メモ|コメント|説明|出[典所]|(foot)?notes?|remarks?|comments?|memo"
    r"|sources?|description|备注|비고|notas?|observa(ciones|ções)|remarques?|(an|be)merkung(en)?)"
    r"欄?\d?(\(.*\))?"
)
_SUMS_AGREE = 1e-4


class WrongTotalError(InputError):
    """A total is not the sum of its parts. ``finding`` says so without the remedy."""

    def __init__(self, finding: str) -> None:
        super().__init__(f"{finding} Correct the figures, or remove the total.")
        self.finding = finding


def is_total(text: str) -> bool:
    """Whether a heading says that its line is a sum. 時計 and 会計 are not sums."""
    return bool(_TOTAL.search(fold(text)))


def is_remark(text: str) -> bool:
    """Whether a heading is that of a column of remarks."""
    return bool(_REMARKS.fullmatch(fold(text)))


def total_labels(labels: Collection[str], known: Collection[str] = ()) -> set[str]:
    """Those of some labels that may name a sum of the others. ``known`` labels never do."""
    spared, distinct = set(map(fold, known)), {label: fold(label) for label in set(labels) if label}
    found = {
        label
        for label, word in distinct.items()
        if word not in spared
        and (word in _ALL or _TOTAL.search(word) or _ONLY_TOTAL.fullmatch(word))
    }
    return found if len(found) < len(distinct) else set()


def checked_totals(
    keys: Sequence[Sequence[str]],
    values: Floats,
    place: CellPlace,
    source: str,
    known: Collection[str] = (),
) -> Mask:
    """Which lines are sums of others, and can be passed over.

    A total may sum the lines that share its other labels, or those since the total before it. A
    line called just "Total" that sums neither is an error; "Total services" is then a plain line.

    Args:
        keys: for each column of labels, the label of every line.
        values: lines by figures. NaN is not checked, and allows a total above the visible sum.
        place: for the error.
        source: the file, for the note.
        known: labels that are never totals.
    """
    sums = np.zeros(len(values), dtype=bool)
    totals = [total_labels(labels, known) for labels in keys]
    if not any(totals):
        return sums
    labels = np.array(keys, dtype=object)
    marked = np.array([[x in found for x in key] for key, found in zip(keys, totals, strict=True)])
    codes = np.array([np.unique(key, return_inverse=True)[1] for key in keys])
    plain: Mask = np.asarray(~marked.any(axis=0))
    candidates, start, names = np.flatnonzero(~plain).tolist(), 0, []
    for line in candidates:
        fixed = ~marked[:, line] & (labels[:, line] != "")
        alike = plain & (codes[fixed] == codes[fixed, line, None]).all(axis=0)
        parts = [values[alike], values[start:line][plain[start:line]]]
        name = labels[marked[:, line], line][0]
        certain = bool(_ONLY_TOTAL.fullmatch(fold(name)))
        misses = [_misses(values[line], part, certain) for part in parts]
        if not all(miss.any() for miss in misses):
            sums[line], start = True, line + 1
            names.append(name)
        elif certain:
            column = int(misses[0].argmax())
            raise WrongTotalError(
                f"{place(line, column)}: '{name}' is {amount(values[line, column], 9)}, but its "
                f"parts add up to {amount(np.nansum(parts[0][:, column]), 9)}."
            )
        else:
            plain[line] = True
    if names:
        note(f"{source}: {listing(dict.fromkeys(names))} only sums other lines; passed over.")
    return sums


def _misses(total: Floats, parts: Floats, certain: bool) -> Mask:
    """Where a line is not the sum of ``parts``, to their rounding. In doubt, it must be shown."""
    visible = np.nan_to_num(parts)
    if not certain and (len(parts) < 2 or not np.nan_to_num(total).any()):
        return np.ones(max(len(total), 1), dtype=bool)
    slack = rounding_error(visible, len(parts)) + _SUMS_AGREE * np.abs(visible).sum(axis=0)
    over = total - visible.sum(axis=0)
    hidden = np.isnan(parts).any(axis=0) & certain
    return np.asarray((over < -slack) | ((over > slack) & ~hidden))
