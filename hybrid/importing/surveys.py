"""Surveys, locations and earlier tables as users hold them, often of more regions than a case's."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from hybrid.arrays import Floats
from hybrid.errors import InputError, listing, note
from hybrid.grids.labels import positions_in
from hybrid.grids.sources import table_files, table_name
from hybrid.grids.text import PathLike
from hybrid.importing.any_table import read_any_table
from hybrid.importing.region_names import RegionFinder
from hybrid.inputs.cases import listed_locations, locations_in
from hybrid.inputs.schema import Labels
from hybrid.inputs.sheets import chosen_in
from hybrid.inputs.surveys import MAPPING_SUFFIX, Coverage, survey_grids, survey_of
from hybrid.regions.aggregate import aggregate
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.merging import Merger, merge_survey
from hybrid.tables.survey import Survey

_SAME = 1e-3  # of all flows: a line this near to the sum of the others is their total


def read_surveys(
    paths: Iterable[PathLike],
    mapping: PathLike | None,
    finder: RegionFinder,
    sectors: Labels,
    rename: Callable[[str], str],
) -> list[Survey]:
    """Each survey in a case's regions. A mapping beside one, NAME.sectors.csv, goes before ours."""
    surveys: list[Survey] = []
    for path in map(Path, paths):
        grids, name = survey_grids(path), table_name(chosen_in(path).path.resolve())
        beside = table_files(path.resolve().parent, [f"{name}{MAPPING_SUFFIX}".lower()])
        own = next(iter(beside.values()), mapping)
        coverage = Coverage(own, sectors, rename)
        if name in (survey.name for survey in surveys):
            name = f"{path.resolve().parent.name} {name}"
        read = partial(survey_of, name, grids, coverage=coverage)
        survey = read(regions=finder.regions, locator=finder)
        surveys.append(survey if finder.rest is None else _with_rest(survey, read, finder, path))
        finder.close(path)
    return surveys


def _with_rest(
    survey: Survey, read: Callable[..., Survey], finder: RegionFinder, path: Path
) -> Survey:
    """The survey with no sums counted as the rest, and no silence on the rest taken as 0."""
    if others := finder.others:
        n = len(finder.regions)
        apart = read(regions=(*finder.regions, *others), locator=finder.apart)
        flows = apart.flows.copy()
        _require_one_spelling(flows, (*finder.regions, *others), len(finder.given), path)
        for lines in (flows, flows.transpose(0, 2, 1)):
            seen = np.nansum(lines, axis=0)
            sums = np.abs(2 * seen - seen.sum(axis=0)).sum(axis=1) < _SAME * seen.sum()
            for at in np.flatnonzero(sums[n:] & (np.count_nonzero(seen.any(axis=1)) > 2)):
                note(f"{path}: '{others[at]}' only sums the other lines; passed over.")
                lines[:, n + at] = 0
                finder.passed_over.add(others[at])
        places = Merger(finder.regions, np.minimum(np.arange(n + len(others)), n - 1))
        goods = Merger.of("sector", tuple(map(str, range(survey.covers.shape[1]))), None)
        survey = merge_survey(replace(apart, flows=flows), goods, places)
    flows = survey.flows.copy()
    for lines in (flows, flows.transpose(0, 2, 1)):
        if not np.nan_to_num(lines[:, -1, :-1]).any():
            lines[:, -1] = np.nan
    return replace(survey, flows=flows)


def _require_one_spelling(flows: Floats, names: Labels, given: int, path: Path) -> None:
    """A region under another name on one axis would pass for the rest there."""
    sends, receives = ((flows != 0).any(axis=(0, axis)) for axis in (2, 1))
    if (sends & receives).sum() <= (sends | receives).sum() / 2:
        return  # as in a survey of one origin, whose axes have little in common
    for axis, here, there in (("origin", sends, receives), ("destination", receives, sends)):
        absent = [*compress(names[:given], there & ~here)]
        strangers = [*compress(names[given + 1 :], (here & ~there)[given + 1 :])]
        if absent and strangers:
            raise InputError(
                f"{path}: {listing(absent)} is never the {axis}, and {listing(strangers, 4)} is "
                "nothing else. If they are one region, give it one name; if not, mark the missing "
                "flows as suppressed (x)."
            )


def read_locations(path: PathLike, finder: RegionFinder) -> tuple[Floats, Floats]:
    """The places of the regions that have tables, and of those that make up the rest."""
    names, places = listed_locations(path)
    found = finder.positions(names)
    if finder.rest is None:
        return locations_in(path, names, places, found, finder.given), places[:0]
    outside = (found < 0) | (found == len(finder.given))
    inside = [name for name, out in zip(names, outside, strict=True) if not out]
    own = locations_in(path, inside, places[~outside], found[~outside], finder.given)
    return own, places[found == len(finder.given) if len(finder.given) in found else outside]


def read_earlier(
    path: PathLike, finder: RegionFinder, sectors: Sequence[str], rename: Callable[[str], str]
) -> InterregionalTable:
    """An earlier table in a case's sectors, and merged into its regions unless it has fewer."""
    table, _ = read_any_table(path)
    if not isinstance(table, InterregionalTable):
        raise InputError(
            f"{path} is the table of one region. --earlier takes a full interregional table: a "
            "result's folder, or a published one in one file."
        )
    goods = positions_in("sector", [*map(rename, table.sectors)], sectors, lambda _: str(path))
    table = aggregate(
        table, sectors={old: sectors[at] for old, at in zip(table.sectors, goods, strict=True)}
    )
    if len(table.regions) < len(finder.regions):
        return table
    places = finder(table.regions, lambda _: str(path))
    finder.close(path)
    merged = aggregate(
        table,
        regions={old: finder.regions[at] for old, at in zip(table.regions, places, strict=True)},
    )
    order = SimpleNamespace(regions=finder.regions, sectors=tuple(sectors))
    return merged.in_order_of(order, str(path))
