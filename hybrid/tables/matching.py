"""Match a user's numbers to an axis by label, and refuse what does not match."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, Ints
from hybrid.errors import InputError, listing, note, unknown
from hybrid.grids.headings import meaning
from hybrid.grids.labels import fold, locate

AxisLabels = Sequence[Hashable] | pd.Index


def label_text(label: object) -> str:
    """A label as messages show it; (region, sector) becomes ``region / sector``."""
    return " / ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def refuse_repeats(name: str, labels: Iterable[Hashable], kind: str) -> None:
    """Labels cannot be matched if one of them stands twice."""
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        names = listing(map(label_text, repeated))
        raise InputError(f"{name}: the {kind} {names} is listed twice; rename or merge it.")


def _located(wanted: Iterable[Any], axis: AxisLabels) -> Ints:
    """Each label's position, or -1. Text matches as in files, and the number 1 finds '01'."""
    labels = list(_in_levels_of(wanted, axis))
    exact = {label: at for at, label in enumerate(axis)}
    found = np.array(
        [exact.get(label, -1) if isinstance(label, Hashable) else -1 for label in labels], np.int64
    )
    for spell in (label_text, _without_zeros):
        if len(left := np.flatnonzero(found < 0)):
            found[left] = locate([label_text(labels[at]) for at in left], [*map(spell, axis)])
    return found


def _without_zeros(label: object) -> str:
    parts = map(str, label if isinstance(label, tuple) else (label,))
    return label_text(tuple(str(int(part)) if part.isdecimal() else part for part in parts))


def _in_levels_of(wanted: Iterable[Any], axis: AxisLabels) -> Iterable[Any]:
    """Labels of several levels, with each level that is named where the axis has that name."""
    if not (isinstance(wanted, pd.MultiIndex) and isinstance(axis, pd.MultiIndex)):
        return wanted
    order = locate(map(str, wanted.names), [*map(str, axis.names)])
    order[[name is None for name in wanted.names]] = -1
    spare = sorted(set(range(axis.nlevels)) - set(order.tolist()))
    if len(spare) != np.count_nonzero(order < 0) or wanted.nlevels != axis.nlevels:
        return wanted
    order[order < 0] = spare
    return wanted.reorder_levels(np.argsort(order).tolist())


def positions(name: str, wanted: Iterable[Any], axis: AxisLabels, kind: str) -> Ints:
    """Where each wanted label stands on ``axis``.

    Give both as pandas indexes where they have several levels, so that those match by name too.
    """
    labels = wanted if isinstance(wanted, pd.Index) else list(wanted)
    found = _located(labels, axis)
    for at in np.flatnonzero(found < 0)[:1]:
        raise unknown(kind, label_text(labels[at]), [*map(label_text, axis)], name)
    return found


def matched_order(
    name: str, given: AxisLabels, axis: AxisLabels, kind: str, *, whole: bool = True
) -> Ints:
    """Where each given label stands on ``axis``; none twice and, with ``whole``, none missing."""
    found = positions(name, given, axis, kind)
    counts = np.bincount(found, minlength=len(axis))
    if counts.max(initial=0) > 1:
        refuse_repeats(name, (axis[at] for at in found), kind)
    if whole and not counts.all():
        missing = listing(label_text(axis[at]) for at in np.flatnonzero(counts == 0).tolist())
        raise InputError(f"{name}: nothing is given for the {kind} {missing}; add it.")
    return found


class Axis:
    """One axis of the arrays that a constructor is given, any of which may carry pandas labels.

    Row numbers are no labels, and leave an array in its order. So, with a note, does an array that
    shares no label with the axis. If that is the first labelled one, the caller is renaming, and
    the rest follow it.
    """

    def __init__(self, kind: str, labels: AxisLabels) -> None:
        self.kind, self.labels = kind, labels
        self._spelt: AxisLabels | None = None
        self._warned = False

    def order(self, name: str, given: pd.Index) -> Ints | None:
        """Where each of the axis's labels stands in ``given``; None to take it as it is."""
        if not (_located(given, self.labels) >= 0).any():
            given = next(filter(self._is_whole, _other_readings(given)), given)
        known = _located(given, self.labels) >= 0
        numbered = given.dtype.kind in "iu" and (not known.any() or 0 in given)
        if numbered and not known.all():
            return None
        if self._spelt is None:
            self._spelt = self.labels if known.any() else given
        if not known.any() and (self._spelt is given or (_located(given, self._spelt) < 0).all()):
            if len(given) == len(self.labels) > 1 and not self._warned:
                self._warned = True
                note(
                    f"{name}: no label, such as '{label_text(given[0])}', names a {self.kind}, so "
                    f"they were taken in the order {listing(map(label_text, self.labels), 3)}."
                )
            return None
        found = matched_order(name, given, self.labels if known.any() else self._spelt, self.kind)
        return None if (found == np.arange(len(found))).all() else np.argsort(found)

    def _is_whole(self, given: pd.Index) -> bool:
        return sorted(_located(given, self.labels).tolist()) == [*range(len(self.labels))]


def _other_readings(given: pd.Index) -> Iterator[pd.Index]:
    """Labels with their levels swapped, or one level alone; 'R01_farm' has two levels too."""
    splits = ([str(label).split(mark, 1) for label in given] for mark in "_./:- ")
    for parts in [[*given]] if given.nlevels > 1 else splits:
        if len(parts) and min(map(len, parts)) > 1:
            levels = [*zip(*parts, strict=True)]
            yield from map(pd.MultiIndex.from_arrays, (levels, levels[::-1]))
            yield from map(pd.Index, levels)


def keyed_by(
    frame: pd.DataFrame, keys: Sequence[str] = ("region", "sector"), spared: Sequence[str] = ()
) -> pd.DataFrame:
    """A frame laid out as a file is, with those of ``keys`` that it has as its index.

    A key's own name goes before its synonyms, and the ``spared`` headings are none.
    """
    others = [name for name in frame.columns if fold(str(name)) not in map(fold, spared)]
    found = {meaning(str(heading), keys): heading for heading in others[::-1]}
    found |= {key: key for key in keys if key in frame.columns}
    named = [key for key in keys if key in found]
    return frame.set_index([found[key] for key in named]).rename_axis(named) if named else frame


def float_array(name: str, values: Any) -> Floats:
    """``values`` as floats, copied only if they are of another type. Missing values become NaN."""
    try:
        if isinstance(values, pd.Series | pd.DataFrame):
            values = values.to_numpy()
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(float), np.nan)
        array = np.asarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"found {array.dtype}")
        if array.dtype == object:
            array = np.where(pd.isna(array), np.nan, array)
        return np.asarray(array, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold real numbers only: {error}.") from None


def number_array(name: str, values: Any) -> Floats:
    """``float_array`` for amounts, where true or false is a slip."""
    array = float_array(name, values)
    nested_arrays = array.ndim > 2  # a list of large arrays is not worth a look at each cell
    given = np.asarray(
        values, object if isinstance(values, list | tuple) and not nested_arrays else None
    )
    if given.dtype == bool or (
        given.dtype == object and {bool, np.bool_} & {*map(type, given.flat)}
    ):
        raise InputError(f"{name} holds true or false; give numbers.")
    return array


def matched_vector(
    name: str,
    values: Any,
    axis: AxisLabels,
    *,
    kind: str,
    fill: float | None = None,
) -> Floats:
    """A new array of finite numbers in the order of ``axis``.

    A Series or mapping is matched by label, with ``fill``, if there is one, for labels left
    out. Anything else is taken in order.
    """
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if isinstance(values, pd.Series | Mapping):
        given = values.index if isinstance(values, pd.Series) else list(values)
        numbers = number_array(
            name, values if isinstance(values, pd.Series) else [*values.values()]
        )
        if numbers.ndim != 1:
            raise InputError(f"{name} must hold one number for each {kind}.")
        vector = np.full(len(axis), fill or 0.0)
        vector[matched_order(name, given, axis, kind, whole=fill is None)] = numbers
    else:
        numbers = number_array(name, values)
        if numbers.size != len(axis) or numbers.size != max(numbers.shape, default=1):
            raise InputError(
                f"{name} has shape {numbers.shape}, but one number is needed for each of the "
                f"{len(axis)} {kind}s."
            )
        vector = numbers.flatten()
    if not (finite := np.isfinite(vector)).all():
        at = int(np.argmin(finite))
        raise InputError(
            f"{name} holds {vector[at]} at {kind} '{label_text(axis[at])}'; give a finite number."
        )
    return vector
