"""Merge sectors or regions by a mapping from old labels to new ones."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from hybrid.arrays import Floats
from hybrid.errors import InputError, note
from hybrid.regions.prior import open_trade, prior_flows
from hybrid.regions.separate import separate_trade
from hybrid.tables.case import Case
from hybrid.tables.facts import Hauls
from hybrid.tables.fitting import fit_margins
from hybrid.tables.geography import centres
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.merging import Merger, merge_interregional, merge_survey, merge_table
from hybrid.tables.table import Table, combine

Aggregable = TypeVar("Aggregable", bound=Table | InterregionalTable | Case)
_SWEEPS = 500


def aggregate(
    table: Aggregable,
    /,
    *,
    sectors: Mapping[str, str] | None = None,
    regions: Mapping[str, str] | None = None,
) -> Aggregable:
    """Merge sectors or regions of a Table, an InterregionalTable or a Case into the same type.

    Flows are summed, so coefficients are output-weighted means and every identity that held
    still holds. Kinds and extensions that all the members have are summed too.

    In a Case, trade among merged regions becomes own supply, so their outflows and inflows both
    fall by an estimate of it: the known flows, and for the rest the surveys (or else gravity)
    fitted to every region's outflows and inflows. Trade published as one figure is split first.

    Args:
        table: what to merge.
        sectors, regions: each maps an old label to its new one. Labels left out keep their names.

    Returns:
        A new object of the same type. New labels stand in the order of their first member.

    Example:
        >>> import hybrid
        >>> case = hybrid.read_case("example:3x2")
        >>> hybrid.aggregate(case, regions={"R01": "North", "R02": "North"}).regions
        ('North', 'R03')
    """
    if not isinstance(table, Table | InterregionalTable | Case):
        raise InputError(
            f"Give a Table, an InterregionalTable or a Case, not a {type(table).__name__}."
        )
    return cast(Aggregable, _merge(table, sectors, regions))


def _merge(
    table: Table | InterregionalTable | Case,
    sectors: Mapping[str, str] | None,
    regions: Mapping[str, str] | None,
) -> Table | InterregionalTable | Case:
    goods = Merger.of("sector", table.sectors, sectors)
    if isinstance(table, Table):
        if regions is not None:
            raise InputError("A single table has no regions to merge; leave out `regions`.")
        return merge_table(table, goods)
    places = Merger.of("region", table.regions, regions)
    if isinstance(table, InterregionalTable):
        return merge_interregional(table, goods, places)
    facts = _merge_facts(table, goods, places)
    table = replace(table, earlier=table.full_earlier, hauls={}, groups={}, group_flows={})
    merged = _merge_case_sectors(_merge_case_regions(table, places), goods)
    facts.setdefault("earlier", table.earlier and merge_interregional(table.earlier, goods, places))
    new_names = dict(zip(table.regions, places.position.tolist(), strict=True))
    return replace(
        merged,
        rest=places.labels[new_names[table.rest]] if table.rest in new_names else None,
        surveys=tuple(merge_survey(survey, goods, places) for survey in table.surveys),
        **facts,
    )


def _merge_facts(case: Case, goods: Merger, places: Merger) -> dict[str, Any]:
    """A case's hauls and groups under the new labels. A sum needs a figure for each part."""
    names = {r: places.labels[at] for r, at in zip(case.regions, places.position, strict=True)}
    if places.merges:
        case = _facts_that_hold(case, names)

    def summed(figures: Mapping[Any, float]) -> dict[Any, float]:
        sums = {}
        for ends in dict.fromkeys(key[1:] for key in figures):
            parts = np.array([figures.get((sector, *ends), np.nan) for sector in case.sectors])
            for sector, value in zip(goods.labels, goods.add(parts, 0), strict=True):
                sums[sector, *(names.get(end, end) for end in ends)] = value
        return sums

    sent = pd.DataFrame(case.stack("outflows").clip(min=0), case.regions, case.sectors)
    hauls = {(key,) if isinstance(key, str) else key: km for key, km in case.hauls.items()}
    carried = {key: float(sent[key[0]][[*key[1:]] or slice(None)].sum()) for key in hauls}
    moved, carried = summed({key: km * carried[key] for key, km in hauls.items()}), summed(carried)
    facts: dict[str, Any] = {
        "hauls": {key: moved[key] / amount for key, amount in carried.items() if amount > 0},
        "groups": {names[region]: names.get(group, group) for region, group in case.groups.items()},
        "group_flows": summed(case.group_flows),
    }
    if case.earlier and not case.full_earlier:
        renamed = {group: names.get(group, group) for group in case.earlier.regions}
        groups = Merger.of("region", case.earlier.regions, renamed)
        facts["earlier"] = merge_interregional(case.earlier, goods, groups)
    return facts


def _facts_that_hold(case: Case, names: Mapping[str, str]) -> Case:
    """The case without the facts that merging regions under these ``names`` makes untrue.

    Groups stay if each new region lies in one of them. Known flows of groups never do: the merged
    regions' trade is an estimate, and need not agree with them.
    """
    sizes = Counter(names.values())
    merged = {region for region, name in names.items() if sizes[name] > 1}
    hauls: Hauls = {
        k: km for k, km in case.hauls.items() if isinstance(k, tuple) and k[1] not in merged
    }
    placed = {(names[region], group) for region, group in case.groups.items()}
    clashes = {*names.values()} & {*case.groups.values()} - {*case.regions}
    nested = len(placed) == len(sizes) and not clashes
    earlier = case.earlier if nested else case.full_earlier
    lost = {
        "hauls of merged regions or of all origins": len(hauls) < len(case.hauls),
        "groups": case.groups and not nested,
        "known flows of groups": case.group_flows,
        "earlier table of groups": earlier is not case.earlier,
    }
    if parts := [*compress(lost, lost.values())]:
        note(f"These do not fit the merged regions, and were left out: the {'; the '.join(parts)}.")
    groups = case.groups if nested else {}
    return replace(case, hauls=hauls, groups=groups, group_flows={}, earlier=earlier)


def _merge_case_sectors(case: Case, goods: Merger) -> Case:
    def by_good(values: Floats | None) -> Floats | None:
        return None if values is None else goods.add(values, 0)

    return replace(
        case,
        tables={region: merge_table(table, goods) for region, table in case.tables.items()},
        survey=by_good(case.survey),
        known=by_good(case.known),
        national=by_good(case.national),
        national_output=by_good(case.national_output),
    )


def _merge_case_regions(case: Case, places: Merger) -> Case:
    """The case of the new regions, without the surveys and earlier table that ``_merge`` adds."""
    if not places.merges:
        renamed = dict(zip(places.labels, case.tables.values(), strict=True))
        return replace(case, tables=renamed, surveys=(), earlier=None)
    case = separate_trade(case)
    internal, tables = _internal_trade(case, places), {}
    for at, region in enumerate(places.labels):
        members = compress(case.tables.values(), places.position == at)
        whole = combine(lambda *values: np.sum(values, axis=0), *members, unit=case.unit)
        trade = {name: getattr(whole, name) - internal[at] for name in ("outflows", "inflows")}
        tables[region] = replace(whole, **trade)
    weights = np.maximum(np.abs(case.stack("output")).sum(axis=1), np.finfo(float).eps)
    members_by_size = places.add(np.diag(weights), 0)
    return replace(
        case,
        tables=tables,
        surveys=(),
        earlier=None,
        survey=None if case.survey is None else places.add(case.survey, 1, 2),
        known=None if case.known is None else places.add(case.known, 1, 2),
        locations=None if case.locations is None else centres(case.locations, members_by_size),
        distances=None if case.distances is None else _mean(case.distances, weights, places),
    )


def _internal_trade(case: Case, places: Merger) -> Floats:
    """What the members of each new region ship to one another, new region by good."""
    outflows, inflows = case.stack("outflows"), case.stack("inflows")
    fixed, is_open, sent, received = open_trade(case)
    flows = fit_margins(prior_flows(case, sent, received) * is_open, sent, received, _SWEEPS)
    estimate = np.diagonal(places.add(fixed + flows, 1, 2), axis1=1, axis2=2).T
    out, into = places.add(outflows, 0), places.add(inflows, 0)
    # What the other regions can neither take nor supply must have stayed inside.
    least = out + into - np.maximum(out.sum(axis=0), into.sum(axis=0))
    internal = np.maximum(np.minimum(np.maximum(estimate, least), np.minimum(out, into)), 0)
    return np.where(np.bincount(places.position)[:, None] > 1, internal, 0)


def _mean(distances: Floats, weights: Floats, places: Merger) -> Floats:
    pairs = np.outer(weights, weights)
    return places.add(distances * pairs, 0, 1) / places.add(pairs, 0, 1)
