"""Regionalise from files: a published national table, and activity as users hold it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from hybrid.grids.labels import match
from hybrid.grids.sources import table_name
from hybrid.grids.text import PathLike
from hybrid.importing.assemble.gathering import Files, gather
from hybrid.importing.imported import ImportedCase
from hybrid.importing.options import ReadOptions
from hybrid.importing.region_names import RegionFinder
from hybrid.importing.surveys import read_earlier
from hybrid.importing.tables import Renaming, mapping_of
from hybrid.inputs.activity import read_activity
from hybrid.inputs.balancing import read_vector
from hybrid.inputs.cases import listed_locations
from hybrid.inputs.facts import with_facts
from hybrid.regions.activity import are_totals
from hybrid.regions.regionalise import regionalise


def regionalise_files(
    national: PathLike,
    activity: PathLike,
    options: ReadOptions,
    *,
    tables: Files = (),
    locations: PathLike | None = None,
    groups: PathLike | None = None,
    demand: PathLike | None = None,
    sectors: Renaming = None,
    earlier: PathLike | None = None,
    facts: Sequence[PathLike | None] = (),
    **settings: Any,
) -> ImportedCase:
    """``regionalise`` with a file for each of its inputs, and ``sectors`` as in ``import_case``.

    ``facts`` are the files of hauls, of groups of regions and of known flows.
    """
    got = gather(tables, national, options, sectors=sectors)
    assert got.nation is not None
    nation, good = got.nation.imported.table, got.sector_of
    grouping = {good(old): good(new) for old, new in mapping_of(groups, [*nation.sectors]).items()}
    figures = read_activity(activity, good, [*nation.sectors, *grouping, *grouping.values()])
    regions = figures.index.tolist()

    def spelt(labels: list[str]) -> list[str]:
        found = match(labels, regions)
        return [regions[at] if at >= 0 else label for label, at in zip(labels, found, strict=True)]

    largest = str(figures[~are_totals(regions)].sum(axis=1).idxmax())
    if not settings.get("total") and match([largest], [table_name(Path(national))]) == 0:
        settings["total"] = largest  # it is named as the table's own area is
    if locations is not None:
        names, places = listed_locations(locations)
        settings["locations"] = pd.DataFrame(places, spelt(names), ["latitude", "longitude"])
    if demand is not None:
        weights = read_vector(demand, regions, "region", others=True)
        settings["demand"] = weights.set_axis(spelt(weights.index.tolist()))
    published = dict(zip(spelt([*got.tables]), got.tables.values(), strict=True))
    case = regionalise(nation, figures, tables=published, groups=grouping, **settings)
    case = with_facts(replace(case, assumptions=(*got.assumptions, *case.assumptions)), *facts)
    if earlier is not None:
        finder = RegionFinder(case.regions, {}, None)
        case = replace(case, earlier=read_earlier(earlier, finder, case.sectors, good))
    return ImportedCase(
        case=case,
        tables={region: found.imported for region, found in got.regions.items()},
        national=got.nation.imported,
        unit=case.unit,
        notes=(*case.assumptions, *got.mapping.notes()),
    )
