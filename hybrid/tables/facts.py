"""Facts about trade that a user can look up: mean hauls, and flows between groups of regions."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hybrid.errors import InputError, listing
from hybrid.tables.matching import float_array, label_text, positions, refuse_repeats
from hybrid.tables.merging import Merger

Hauls = Mapping[str | tuple[str, str], float]
"""Kilometres, by sector or by (sector, origin)."""
GroupFlows = Mapping[tuple[str, str, str], float]
"""Amounts by (sector, origin, destination), where either end may be a group."""


def checked_groups(given: Any, regions: tuple[str, ...]) -> dict[str, str]:
    """The group of every region. One that is not listed is a group of its own."""
    if isinstance(given, pd.DataFrame):
        given = _lines("groups", given, ["region"], "group")
    if not len(given):
        return {}
    places = Merger.of("region", regions, given)
    groups = {r: places.labels[at] for r, at in zip(regions, places.position, strict=True)}
    for name in set(places.labels) & set(regions):
        if (members := [r for r, group in groups.items() if group == name]) != [name]:
            raise InputError(
                f"'{name}' is a region, and also the group of {listing(members, 4)}. List that "
                "region in groups.csv, or give the group another name."
            )
    return groups


def checked_hauls(given: Any, sectors: tuple[str, ...], regions: tuple[str, ...]) -> Hauls:
    """Hauls under the case's own labels, from a mapping, a series, a frame or an array."""
    if isinstance(given, pd.DataFrame) and "km" in given:
        given = _lines("hauls", given, ["sector", *{"origin"} & {*given}], "km")
    elif not isinstance(given, Mapping | pd.Series | pd.DataFrame):
        array = float_array("hauls", given)
        if array.shape not in ((len(sectors),), (len(sectors), len(regions))):
            raise InputError("hauls: give a figure for each sector, or sectors by origins.")
        given = (
            pd.Series(array, sectors) if array.ndim == 1 else pd.DataFrame(array, sectors, regions)
        )
    if isinstance(given, pd.DataFrame):
        given = {(good, origin): km for origin in given for good, km in given[origin].items()}
    hauls: dict[Any, float] = {}
    for key, km in _entries("hauls", given, {"sector": sectors, "origin": regions}):
        if km <= 0:
            raise InputError(f"hauls: that of '{label_text(key)}' is {km:g} km; give more than 0.")
        hauls[key if len(key) > 1 else key[0]] = km
    return hauls


def checked_group_flows(
    given: Any, sectors: tuple[str, ...], regions: tuple[str, ...], groups: Mapping[str, str]
) -> GroupFlows:
    """Flows from or to groups, under the case's own labels."""
    ends = tuple(dict.fromkeys([*regions, *groups.values()]))
    axes = {"sector": sectors, "origin": ends, "destination": ends}
    if isinstance(given, pd.DataFrame):
        given = _lines("group_flows", given, [*axes], "value")
    flows: dict[Any, float] = {}
    for key, value in _entries("group_flows", given, axes):
        if len(key) < len(axes):
            raise InputError(f"group_flows: give '{label_text(key)}' an origin and a destination.")
        if value < 0:
            raise InputError(f"The flow '{label_text(key)}' is {value:g}; give 0 or more.")
        flows[key] = value
    return flows


def _lines(name: str, frame: pd.DataFrame, keys: list[str], value: str) -> "pd.Series[Any]":
    """A frame in the layout of the case's file, as a series."""
    if set(frame.columns) != {*keys, value}:
        raise InputError(
            f"{name} should have the columns {listing([*keys, value])}, not {listing(frame)}."
        )
    return frame.set_index(keys)[value]


def _entries(
    name: str, given: Any, axes: Mapping[str, Sequence[str]]
) -> Iterator[tuple[tuple[str, ...], float]]:
    """Each key as labels of ``axes``, with its figure. A blank label or figure is left out."""
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f"{name} must map ({', '.join(axes)}) to a figure, as a dict does.")
    keys: list[list[Any]] = []
    for key in given.keys():  # noqa: SIM118 (a series runs through its values)
        parts = key if isinstance(key, tuple) else (key,)
        keys.append([parts[0], *(part for part in parts[1:] if not pd.isna(part) and part != "")])
        if len(keys[-1]) > len(axes):
            raise InputError(f"{name}: '{label_text(key)}' should be ({', '.join(axes)}).")
    for level, (kind, labels) in enumerate(axes.items()):
        longer = [key for key in keys if len(key) > level]
        found = positions(name, [key[level] for key in longer], labels, kind)
        for key, at in zip(longer, found, strict=True):
            key[level] = labels[at]
    refuse_repeats(name, map(tuple, keys), "entry")
    values = float_array(name, [value for _, value in given.items()])
    if np.isinf(values).any():
        raise InputError(f"{name} holds an infinite figure; give a finite number.")
    for key, value in zip(keys, values.tolist(), strict=True):
        if not np.isnan(value):
            yield tuple(key), value
