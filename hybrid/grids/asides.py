"""The lines of a table that only sum others."""

from collections.abc import Collection, Sequence

import numpy as np

from hybrid.arrays import Floats, Ints, Mask
from hybrid.errors import InputError, listing, note
from hybrid.grids.labels import CellPlace, fold, without_code
from hybrid.grids.rounding import rounding_error
from hybrid.text.notes import Note
from hybrid.text.vocabulary import built_in
from hybrid.text.wording import amount

_SUMS_AGREE = 1e-4  # of the parts, for figures that were rounded to significant digits
_IN_DOUBT = 0.1  # of a line that only sounds like a total, so that 1 is no sum of 1 and 1


class WrongTotalError(InputError):
    """A total is not the sum of its parts. ``finding`` says so without the remedy."""

    def __init__(self, finding: str) -> None:
        super().__init__(f"{finding} Correct the figures, or remove the total.")
        self.finding = finding


def is_total(text: str) -> bool:
    """Whether a heading says that its line is a sum. 時計 and 会計 are not sums."""
    return built_in().says("total", text) or _is_only_total(text)


def _is_only_total(text: str) -> bool:
    return built_in().says("sum", without_code(text))


def total_labels(labels: Collection[str], known: Collection[str] = ()) -> set[str]:
    """Those of some labels that may name a sum of the others. ``known`` labels never do."""
    spared, distinct = set(map(fold, known)), set(labels) - {""}
    found = {
        label
        for label in distinct
        if fold(label) not in spared
        and (is_total(label) or built_in().says("whole", without_code(label)))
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
    groups: dict[bytes, tuple[Ints, list[Ints]]] = {}
    for line in candidates:
        fixed = ~marked[:, line] & (labels[:, line] != "")
        if fixed.tobytes() not in groups:
            groups[fixed.tobytes()] = _grouped(codes[fixed])
        group_of, members = groups[fixed.tobytes()]
        alike = members[group_of[line]]
        parts = [values[alike[plain[alike]]], values[start:line][plain[start:line]]]
        name = labels[marked[:, line], line][0]
        certain = _is_only_total(name)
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
        note(Note("reading.total", source=source, names=listing(dict.fromkeys(names))))
    return sums


def _grouped(codes: Ints) -> tuple[Ints, list[Ints]]:
    """For keys by lines: each line's group of lines with the same keys, and each group's lines."""
    group_of = np.zeros(codes.shape[1], dtype=np.int64)
    for key in codes:
        group_of = np.unique(group_of * len(key) + key, return_inverse=True)[1]
    order = np.argsort(group_of, kind="stable")
    return group_of, np.split(order, np.cumsum(np.bincount(group_of))[:-1])


def _misses(total: Floats, parts: Floats, certain: bool) -> Mask:
    """Where a line is not the sum of ``parts``, to their rounding. In doubt, it must be shown."""
    visible = np.nan_to_num(parts)
    if not certain and (len(parts) < 2 or not np.nan_to_num(total).any()):
        return np.ones(max(len(total), 1), dtype=bool)
    slack = rounding_error(visible, len(parts)) + _SUMS_AGREE * np.abs(visible).sum(axis=0)
    slack = slack if certain else np.minimum(slack, _IN_DOUBT * np.abs(total))
    over = total - visible.sum(axis=0)
    hidden = np.isnan(parts).any(axis=0) & certain
    return np.asarray((over < -slack) | ((over > slack) & ~hidden))
