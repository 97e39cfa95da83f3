"""The files of facts that a user can look up: mean hauls, groups of regions and known flows."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hybrid.errors import InputError, listing, note
from hybrid.grids.labels import match, require_distinct
from hybrid.inputs.cases import FLOW_KEYS, KNOWN
from hybrid.inputs.lines import Lines
from hybrid.inputs.reader import read
from hybrid.inputs.schema import Schema
from hybrid.inputs.sheets import Source
from hybrid.tables.case import Case
from hybrid.text.statements import money_unit

HAULS = Schema(
    keys=("sector", "origin"),
    figures={"km": "length"},
    optional=("origin",),
    sparse=("origin",),
    blank=np.nan,
    suppressed=True,
    totals="skip",
    may_be_empty=True,
)
GROUPS = Schema(keys=("region", "group"), open=("region",), repeats="keep", totals="keep")


def with_facts(
    case: Case,
    hauls: Source | None = None,
    groups: Source | None = None,
    known: Source | None = None,
) -> Case:
    """The case with what these files hold. ``known`` may name the groups."""
    if groups is not None:
        case = _with_groups(case, read(groups, GROUPS, {"region": case.regions}))
    if hauls is not None:
        lines = read(hauls, HAULS, {"sector": case.sectors, "region": case.regions})
        _require_no_unread_regions(lines, case)
        origins = lines.labels.get("origin", [""] * len(lines))
        keys = zip(lines.labels["sector"], origins, strict=True)
        case = _with(case, lines, hauls=dict(zip(keys, lines.values[:, 0], strict=True)))
    if known is not None:
        ends = [*dict.fromkeys([*case.regions, *case.groups.values()])]
        labels, n = {"sector": case.sectors, "region": ends}, len(case.regions)
        lines = read(known, KNOWN, labels, money_unit(case.unit))
        flows = lines.frame.iloc[:, 0]
        of_groups = flows[[not {*case.regions} >= {*key[1:]} for key in flows.index]]
        cells = lines.array(labels)[:, :n, :n, 0]
        only_groups = len(of_groups) and np.isnan(cells).all()
        case = _with(case, lines, known=None if only_groups else cells, group_flows=of_groups)
    return case


def _require_no_unread_regions(lines: Lines, case: Case) -> None:
    """The hauls of one region must not pass for those of all."""
    for column in () if "origin" in lines.labels else lines.layout.unused:
        if (match(lines.layout.cells(column), case.regions) >= 0).any():
            raise InputError(
                f"{lines.source}: the column '{lines.layout.name(column)}' names regions. If they "
                "are where the shipments start, head it 'origin' (発地). Hauls by destination "
                "cannot be used."
            )


def _with_groups(case: Case, lines: Lines) -> Case:
    names, found = lines.labels["region"], lines.positions("region", case.regions)
    require_distinct("region", names, lines.place("region"))
    absent = [r for at, r in enumerate(case.regions) if at not in found and r != case.rest]
    others = [name for name, at in zip(names, found, strict=True) if at < 0]
    if absent and others:
        raise InputError(
            f"{lines.source} has no line for {listing(absent, 4)}, and lists "
            f"{listing(others, 4)}, for which there is no table. Spell regions as the case does."
        )
    if others:
        note(f"{lines.source}: there is no table for {listing(others, 3)}; those lines are unused.")
    if absent:
        note(f"{lines.source} has no line for {listing(absent, 4)}; each is a group of its own.")
    pairs = zip(found, lines.labels["group"], strict=True)
    return _with(case, lines, groups={case.regions[at]: group for at, group in pairs if at >= 0})


def _with(case: Case, lines: Lines, **fields: Any) -> Case:
    try:
        return replace(case, **fields)
    except InputError as error:
        raise InputError(f"{lines.source}: {error}") from None


def fact_frames(case: Case) -> dict[str, pd.DataFrame]:
    """The lines of each of those files that a case needs, by the file's name."""
    frames = {}
    if case.groups:
        frames["groups"] = pd.DataFrame(case.groups.items(), columns=GROUPS.names)
    if case.hauls:
        hauls = [(*((k, "") if isinstance(k, str) else k), km) for k, km in case.hauls.items()]
        frames["hauls"] = pd.DataFrame(hauls, columns=HAULS.names)
    if case.known is not None or case.group_flows:
        cells = np.full((0, 0, 0), np.nan) if case.known is None else case.known
        flows = [
            (case.sectors[good], case.regions[origin], case.regions[to], cells[good, origin, to])
            for good, origin, to in np.argwhere(~np.isnan(cells))
        ]
        flows += [(*key, value) for key, value in case.group_flows.items()]
        frames["known"] = pd.DataFrame(flows, columns=[*FLOW_KEYS, "value"])
    return frames
