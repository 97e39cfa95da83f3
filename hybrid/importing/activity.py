"""Regionalise from files: a published national table, and activity as users hold it."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from hybrid.errors import InputError, note
from hybrid.files.flows import listed_locations
from hybrid.grids.frames import body_rows, find_headings, matrix_of, read_vector, records_of
from hybrid.grids.grid import Grid
from hybrid.grids.headings import is_label_heading
from hybrid.grids.labels import fold, locate, require_distinct
from hybrid.grids.sources import read_grid, table_name
from hybrid.grids.text import PathLike
from hybrid.importing.assemble.gathering import Files, gather
from hybrid.importing.imported import ImportedCase
from hybrid.importing.options import ReadOptions
from hybrid.importing.region_names import locate_regions
from hybrid.importing.tables import Renaming, mapping_of
from hybrid.regions.activity import are_totals, unstacked
from hybrid.regions.regionalise import regionalise

_KEYS = ["region", "sector"]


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
    **settings: Any,
) -> ImportedCase:
    """``regionalise`` with a file for each of its inputs, and ``sectors`` as in ``import_case``."""
    got = gather(tables, national, options, sectors=sectors)
    assert got.nation is not None
    nation, good = got.nation.imported.table, got.sector_of
    grouping = {good(old): good(new) for old, new in mapping_of(groups, [*nation.sectors]).items()}
    figures = read_activity(activity, good, [*nation.sectors, *grouping, *grouping.values()])
    regions = figures.index.tolist()

    def spelt(labels: list[str]) -> list[str]:
        found = locate_regions(labels, regions)
        return [regions[at] if at >= 0 else label for label, at in zip(labels, found, strict=True)]

    largest = str(figures[~are_totals(regions)].sum(axis=1).idxmax())
    if not settings.get("total") and locate_regions([largest], [table_name(Path(national))]) == 0:
        settings["total"] = largest  # it is named as the table's own area is
    if locations is not None:
        names, places = listed_locations(read_grid(locations))
        settings["locations"] = pd.DataFrame(places, spelt(names), ["latitude", "longitude"])
    if demand is not None:
        weights = read_vector(demand, regions)
        settings["demand"] = weights.set_axis(spelt(weights.index.tolist()))
    published = dict(zip(spelt([*got.tables]), got.tables.values(), strict=True))
    case = regionalise(nation, figures, tables=published, groups=grouping, **settings)
    case = replace(case, assumptions=(*got.assumptions, *case.assumptions))
    return ImportedCase(
        case=case,
        tables={region: found.imported for region, found in got.regions.items()},
        national=got.nation.imported,
        unit=case.unit,
        notes=(*case.assumptions, *got.mapping.notes()),
    )


def read_activity(
    path: PathLike, rename: Callable[[str], str], known: Collection[str]
) -> pd.DataFrame:
    """Activity with regions down and sectors across, from a matrix either way round or from lines.

    Sectors go through ``rename``, which should give ``known`` names. Totals stay, since that of
    the regions may tell of more than those listed. A withheld figure is NaN.
    """
    grid = read_grid(path)

    def matches(labels: list[str]) -> int:
        return int((locate(map(rename, labels), [*dict.fromkeys(map(fold, known))]) >= 0).sum())

    header, named = find_headings(grid, _KEYS)
    if len(named) == len(_KEYS):  # not before, since a title may well read as a value's heading
        header, named = find_headings(grid, [*_KEYS, "value"])
    down = grid.column_labels(body_rows(grid, header), named.get("region", grid.margin))
    if "value" in named or (len(named) == len(_KEYS) and len(set(down)) < len(down)):
        frame = _from_lines(grid, header, named)
    else:
        matrix = matrix_of(grid, header, named["region"]) if "region" in named else matrix_of(grid)
        codes = [is_label_heading(label) and not matches([label]) for label in matrix.column_labels]
        matrix = matrix.only(matrix.row_labels, (not code for code in codes))
        frame = pd.DataFrame(
            matrix.values(suppressed=True), matrix.row_labels, matrix.column_labels
        )
        if matches(matrix.row_labels) > matches(matrix.column_labels):
            frame = frame.T
    return frame.rename(columns=rename)


def _from_lines(grid: Grid, header: int, named: dict[str, int]) -> pd.DataFrame:
    """Lines of region, sector and a figure, which may be headed by what it counts."""
    headings, rows = grid.row_labels(header), body_rows(grid, header)
    spare = [
        h for at, h in enumerate(headings) if at not in named.values() and not is_label_heading(h)
    ]
    value = spare[0] if "value" not in named and len(spare) == 1 else "value"
    # A total on one line is checked and passed over; one on many may tell of unlisted regions.
    counts = Counter(label for key in _KEYS for label in grid.column_labels(rows, named[key]))
    repeated = [label for label, count in counts.items() if count > 1]
    lines = records_of(grid, text=_KEYS, numbers=[value], labels=repeated, suppressed=True)
    if lines.empty:
        raise InputError(f"{grid.source} has headings and nothing under them.")
    for key in _KEYS:
        lines[key] = lines[key].groupby(lines[key].map(fold)).transform("first")
    entries = (lines["region"] + " / " + lines["sector"]).tolist()
    require_distinct("entry", entries, lambda at: f"{grid.source}, row {lines.index[at]}")
    frame = unstacked(lines.set_index(_KEYS)[value])
    if absent := frame.size - len(lines):
        note(f"{grid.source}: {absent:,} pairs of region and sector have no line, and count as 0.")
    return frame
