"""Surveys, locations and earlier tables as users hold them, often of more regions than a case's."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from hybrid.arrays import Floats, Ints
from hybrid.errors import InputError, did_you_mean, listing, note, unknown
from hybrid.files.flows import Labels, listed_locations, locations_in
from hybrid.files.surveys import MAPPING_SUFFIX, coverage_by, read_coverage, survey_grids, survey_of
from hybrid.grids.labels import Place, fold, locate, positions_in
from hybrid.grids.sources import read_grid, table_files, table_name
from hybrid.grids.text import PathLike
from hybrid.importing.any_table import read_any_table
from hybrid.regions.aggregate import aggregate
from hybrid.sentences import Sentence
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.merging import Merger, merge_survey
from hybrid.tables.survey import Survey

_SAME = 1e-3  # of all flows: a line this near to the sum of the others is their total
_FOLDED = Sentence(
    "In {source}, {names} were counted as '{rest}'.",
    ja="{source}の{names}は「{rest}」に含めました。",
)


_CODE = re.compile(r"^\d+[.:-]?(?=[^\x00-\x7f])")
_ENDINGS = ("都", "府", "県", "省", "市", "自治区")


def locate_regions(labels: Labels, regions: Labels) -> Ints:
    """``locate``, where 大阪 is also 大阪府, and so is 27 大阪."""
    found = locate(labels, regions)
    for at in np.flatnonzero(found < 0).tolist():
        name = _CODE.sub("", fold(labels[at]))
        forms = [name, *(name + end for end in _ENDINGS), *map(name.removesuffix, _ENDINGS)]
        same = [r for r, region in enumerate(regions) if _CODE.sub("", fold(region)) in forms]
        found[at] = same[0] if len(same) == 1 else -1
    return found


class RegionFinder:
    """Finds the region of a case to which a label belongs.

    A label is a region that has a table; or ``blocks`` sends it to one; or it is in the ``rest``.
    """

    def __init__(self, given: Labels, blocks: Mapping[str, str], rest: str | None) -> None:
        self.given, self.rest = tuple(given), rest
        self.regions = self.given if rest is None else (*given, rest)
        self.notes: list[str] = []
        self.passed_over: set[str] = set()
        self._blocks = blocks
        self._met: dict[str, int] = {}

    def __call__(self, labels: Labels, place: Place) -> Ints:
        """Each label's position among ``regions``."""
        new = [label for label in dict.fromkeys(labels) if label not in self._met]
        for label, at in zip(new, self.positions(new).tolist(), strict=True):
            if at < 0 and self.rest is None:
                error = unknown("region", label, self.given, place(labels.index(label)))
                raise InputError(
                    f"{error} If it is a region whose table you do not have, add --rest NAME with "
                    "--national, or send it to a region with --regions."
                )
            self._met[label] = at
        return np.array([self._met[label] for label in labels], dtype=np.int64) % len(self.regions)

    @property
    def others(self) -> list[str]:
        """The labels of the present file that name no region of the case."""
        return [
            label for label, at in self._met.items() if at < 0 and label not in self.passed_over
        ]

    def apart(self, labels: Labels, _: Place) -> Ints:
        """Positions of labels already met, with one for each of ``others`` after ``regions``."""
        own = {label: at for at, label in enumerate(self.others, len(self.regions))}
        return np.array([own.get(label, self._met[label]) for label in labels], dtype=np.int64)

    def positions(self, labels: Labels) -> Ints:
        """Each label's position among ``regions``, or -1 for one that is unknown."""
        targets = [*self._blocks.values(), ""]
        blocks = [targets[at] for at in locate_regions(labels, [*self._blocks])]
        own = locate_regions(labels, self.regions)
        return np.where(own >= 0, own, locate_regions(blocks, self.regions))

    def close(self, source: PathLike) -> None:
        """End one file. A misspelt region would pass for the rest, so each one must have shown."""
        others, met, self._met, self.passed_over = self.others, self._met, {}, set()
        if others:
            if absent := [name for at, name in enumerate(self.given) if at not in met.values()]:
                raise InputError(
                    f"{source} never names {listing(absent)}, and lists {listing(others, 4)}. "
                    f"{did_you_mean(absent[0], others)} Name each table's file as its region is "
                    "called there.".replace("  ", " ")
                )
            self.notes.append(
                _FOLDED(source=Path(source).name, names=listing(others, 3), rest=self.rest)
            )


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
        grids, name = survey_grids(path), table_name(path.resolve())
        beside = table_files(path.resolve().parent, [f"{name}{MAPPING_SUFFIX}".lower()])
        own = next(iter(beside.values()), mapping)
        held = {} if own is None else read_coverage(read_grid(own))
        coverage = coverage_by(held, sectors, str(own), rename)
        if name in (survey.name for survey in surveys):
            name = f"{path.resolve().parent.name} {name}"
        read = partial(survey_of, name, grids, sectors=sectors, coverage=coverage)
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


def read_locations(path: PathLike, finder: RegionFinder) -> tuple[Floats, Floats]:
    """The places of the regions that have tables, and of those that make up the rest."""
    grid = read_grid(path)
    names, places = listed_locations(grid)
    found = finder.positions(names)
    if finder.rest is None:
        return locations_in(grid, names, places, found, finder.given), places[:0]
    outside = (found < 0) | (found == len(finder.given))
    inside = [name for name, out in zip(names, outside, strict=True) if not out]
    own = locations_in(grid, inside, places[~outside], found[~outside], finder.given)
    return own, places[found == len(finder.given) if len(finder.given) in found else outside]


def read_earlier(
    path: PathLike, finder: RegionFinder, sectors: Sequence[str], rename: Callable[[str], str]
) -> InterregionalTable:
    """An earlier full table, merged into a case's regions and sectors."""
    table, _ = read_any_table(path)
    if not isinstance(table, InterregionalTable):
        raise InputError(
            f"{path} is the table of one region. --earlier takes a full interregional table: a "
            "result's folder, or a published one in one file."
        )
    places = finder(table.regions, lambda _: str(path))
    finder.close(path)
    goods = positions_in("sector", [*map(rename, table.sectors)], sectors, lambda _: str(path))
    merged = aggregate(
        table,
        regions={old: finder.regions[at] for old, at in zip(table.regions, places, strict=True)},
        sectors={old: sectors[at] for old, at in zip(table.sectors, goods, strict=True)},
    )
    order = SimpleNamespace(regions=finder.regions, sectors=tuple(sectors))
    return merged.in_order_of(order, str(path))
