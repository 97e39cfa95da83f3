"""Checks that every table applies to its labels and arrays when it is built."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hybrid.arrays import Floats
from hybrid.errors import InputError, listing, note
from hybrid.grids.labels import fold, require_distinct
from hybrid.tables.matching import Axis, AxisLabels, float_array, label_text, number_array
from hybrid.text.notes import Note

HOUSEHOLDS, WAGES = "households", "wages"
"""The kind of final demand, and the kind of value added, that induced effects need."""


def checked_labels(kind: str, labels: Iterable[object]) -> tuple[str, ...]:
    """The labels as text; there must be at least one, and none twice."""
    texts = tuple(str(label) for label in labels)
    if not texts:
        raise InputError(f"A table needs at least one {kind}.")
    if repeated := [text for text, count in Counter(texts).items() if count > 1]:
        raise InputError(f"The {kind} {listing(repeated)} is listed twice; rename or merge it.")
    return texts


def checked_array(
    name: str, values: Any, axes: Sequence[Axis | AxisLabels], *, gaps: bool = False
) -> Floats:
    """A read-only float view of ``values`` with these axes. An ``Axis`` matches pandas labels.

    Float arrays are not copied, since a large table may fill much of the memory. The caller's
    own array stays writable. With ``gaps``, NaN is allowed and stands for "not given".
    """
    lines = [*values.values()] if isinstance(values, Mapping) else values
    if isinstance(values, Mapping) and len(axes) == 2:
        raise InputError(f"{name}: a mapping's keys may be rows or columns; give a DataFrame.")
    if len(axes) > 1 and isinstance(lines, list | tuple) and any(map(_labels_of, lines)):
        lines = [checked_array(name, line, axes[1:], gaps=gaps) for line in lines]
    array = (number_array if len(axes) == 1 else float_array)(name, lines)
    if array.ndim == len(axes):
        for at, given in enumerate(_labels_of(values)):
            if (
                isinstance(axis := axes[at], Axis)
                and (order := axis.order(name, given)) is not None
            ):
                array = array.take(order, at)
    array = np.ascontiguousarray(array).view()
    labels = [axis.labels if isinstance(axis, Axis) else axis for axis in axes]
    shape = tuple(map(len, labels))
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, but its labels call for {shape}.")
    usable = ~np.isinf(array) if gaps else np.isfinite(array)
    if not usable.all():
        cell = np.unravel_index(np.argmin(usable), shape)
        place = listing(label_text(a[int(at)]) for a, at in zip(labels, cell, strict=True))
        raise InputError(f"{name} holds {array[cell]} at {place}; give a finite number.")
    array.flags.writeable = False
    return array


def _labels_of(values: Any) -> list[pd.Index]:
    if isinstance(values, Mapping):
        return [pd.Index(list(values))]
    return list(values.axes) if isinstance(values, pd.Series | pd.DataFrame) else []


class _Parts(dict[str, Floats]):
    """Parts as a table holds them, which ``dataclasses.replace`` passes on unasked."""


def checked_parts(name: str, parts: Any, axes: Sequence[Axis]) -> dict[str, Floats]:
    """Named arrays of one shape, from a mapping or from the columns of a frame."""
    if not isinstance(parts, Mapping | pd.DataFrame):
        raise InputError(f"{name} must map each name to its figures, as a dict does.")
    shape = tuple(len(axis.labels) for axis in axes)
    if isinstance(parts, _Parts) and any(values.shape != shape for values in parts.values()):
        note(f"{name} was left out, since it is for other labels. Give it anew to keep it.")
        return _Parts()
    names = [str(key).strip() for key, _ in parts.items()]
    names = [fold(one) if fold(one) in (HOUSEHOLDS, WAGES) else one for one in names]
    require_distinct("name", [*map(fold, names)], lambda at: f"{name}['{names[at]}']")
    return _Parts(
        (key, checked_array(f"{name}['{key}']", values, axes))
        for key, (_, values) in zip(names, parts.items(), strict=True)
    )


def checked_unit(unit: object) -> str | None:
    """A unit as text, or None where there is none."""
    if not isinstance(unit, str | None):
        raise InputError(f"unit should be text, such as 'million yen', not {unit!r}.")
    return (unit or "").strip() or None


def checked_sentences(sentences: str | Iterable[object]) -> tuple[str, ...]:
    """Sentences as a tuple, none twice."""
    given = [sentences] if isinstance(sentences, str) else sentences
    return tuple(dict.fromkeys(one if isinstance(one, Note) else str(one) for one in given))


def set_fields(instance: object, **values: object) -> None:
    """Store checked values on a frozen dataclass, from its ``__post_init__``."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)
