"""Rough flows as files: lines, or origin-destination matrices, by good or for all goods."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, Ints
from hybrid.errors import InputError, note
from hybrid.files.flows import FLOW_KEYS, Labels, region_matrix
from hybrid.grids import limits
from hybrid.grids.frames import find_headings, records_of
from hybrid.grids.grid import Grid
from hybrid.grids.headings import meaning
from hybrid.grids.labels import Place, fold, locate, positions_in, require_distinct
from hybrid.grids.sources import open_source, read_grid, table_files
from hybrid.tables.survey import ALL_GOODS, Survey, sum_or_suppressed

Grids = Grid | Mapping[str, Grid]
"""One grid of lines or one matrix of all goods; or else a matrix for each good."""
Locator = Callable[[Labels, Place], Ints]
"""Finds the region of a case to which each of a file's labels belongs."""
Coverage = Callable[[str, str], Sequence[int]]
"""Given a good and its place in a file, the sectors that it holds."""

MAPPING_SUFFIX = ".sectors"
_GOOD_SHEET = re.compile(r"trade[ _-](.+)", re.IGNORECASE)
_CORNER = re.compile(r"[\\＼¥￥]")  # what runs down, a stroke, and what runs across


class _Cells(NamedTuple):
    """The flows of one good, with the place of its name."""

    good: str
    place: str
    origins: Ints
    destinations: Ints
    values: Floats


def good_of_sheet(name: str) -> str | None:
    """The good of a sheet called ``trade <good>``."""
    found = _GOOD_SHEET.fullmatch(name)
    return found[1].strip() if found else None


def survey_grids(path: Path) -> Grids:
    """The grids of a survey, which is a file, or a folder or workbook with a matrix a good."""
    if path.is_dir():
        return {good: read_grid(file) for good, file in table_files(path).items()}
    source = open_source(path)
    if isinstance(source, Grid):
        return source if len(source) else read_grid(path)  # which says that it is empty
    grids = {name: grid for name in source.names if len(grid := source.grid(name))}
    if len(lines := [*filter(_is_lines, grids.values())]) == 1:
        return lines[0]
    return {good_of_sheet(name) or name: grid for name, grid in grids.items()}


def _is_lines(grid: Grid) -> bool:
    return len(find_headings(grid, (*FLOW_KEYS, "value"))[1]) > 1


def holds_flows(grids: Grids, regions: Labels) -> bool:
    """Whether grids may be a survey: one has some of its headings, or two regions side by side."""
    return any(
        find_headings(grid, FLOW_KEYS[1:])[1]
        or any((locate(grid.row_labels(row), regions) >= 0).sum() > 1 for row in range(len(grid)))
        for grid in ([grids] if isinstance(grids, Grid) else grids.values())
    )


def survey_of(
    name: str, grids: Grids, regions: Labels, sectors: Labels, locator: Locator, coverage: Coverage
) -> Survey:
    """A survey between ``regions``. Goods that hold the same sectors are added together.

    A cell that is left out is 0.
    """
    shape = (len(regions), len(regions))
    limits.CELLS.check(len(sectors) * len(regions) ** 2, name)
    names: defaultdict[tuple[int, ...], list[str]] = defaultdict(list)
    seen: defaultdict[tuple[int, ...], Floats] = defaultdict(lambda: np.zeros((2, *shape)))
    for cells in _cells(grids, regions, sectors, locator, coverage):
        whole = cells.good == ALL_GOODS
        if held := tuple(sorted({*(range(len(sectors)) if whole else coverage(*cells[:2]))})):
            names[held].append(cells.good)
            at = cells.origins, cells.destinations
            np.add.at(seen[held][0], at, np.nan_to_num(cells.values))
            np.add.at(seen[held][1], at, np.isnan(cells.values))
    if not seen:
        return Survey(
            name=name,
            flows=np.zeros((len(sectors), *shape)),
            goods=tuple(sectors),
            covers=np.eye(len(sectors), dtype=bool),
        )
    order = sorted(seen)
    values, hidden = np.stack([seen[held] for held in order], axis=1)
    return Survey(
        name=name,
        flows=sum_or_suppressed(values, hidden),
        goods=tuple(sectors[h[0]] if len(h) == 1 else " + ".join(names[h]) for h in order),
        covers=np.array([np.isin(np.arange(len(sectors)), held) for held in order]),
    )


def _cells(
    grids: Grids, regions: Labels, sectors: Labels, locator: Locator, coverage: Coverage
) -> Iterator[_Cells]:
    if isinstance(grids, Grid):
        if _is_lines(grids):
            yield from _lines(grids, [*regions, *sectors], locator)
        else:
            yield _matrix(ALL_GOODS, grids, regions, locator)
        return
    sources = [grid.source for grid in grids.values()]
    require_distinct("sector", [*map(fold, grids)], sources.__getitem__)
    for good, grid in grids.items():
        alone = len(grids) == 1 and grid.source.endswith(f"'{good}'") and not _known(good, coverage)
        yield _matrix(ALL_GOODS if alone else good, grid, regions, locator)


def _known(good: str, coverage: Coverage) -> bool:
    """Whether the name of a workbook's only sheet is that of a good."""
    try:
        return bool(coverage(good, ""))
    except InputError:
        return False


def _lines(grid: Grid, known: Labels, locator: Locator) -> Iterator[_Cells]:
    read = partial(
        records_of,
        grid,
        text=FLOW_KEYS,
        numbers=["value"],
        labels=[*known, ALL_GOODS],
        suppressed=True,
    )
    records = read(optional=["sector"])
    if "sector" not in records:
        if records.duplicated(["origin", "destination"]).any():
            read()  # the goods are there under a heading that we do not know, which this says
        records["sector"] = ALL_GOODS

    def place(position: int) -> str:
        return f"{grid.source}, row {records.index[position]}"

    keys = pd.DataFrame({key: records[key].map(cache(fold)) for key in FLOW_KEYS})
    if keys.duplicated().any():
        require_distinct("entry", [" / ".join(key) for key in keys.to_numpy()], place)
    origins, destinations = (
        locator(records[key].tolist(), partial(_in_column, place, key)) for key in FLOW_KEYS[1:]
    )
    values = records["value"].to_numpy()
    for at in keys.groupby("sector", sort=False).indices.values():
        good = records["sector"].iloc[at[0]]
        yield _Cells(good, place(at[0]), origins[at], destinations[at], values[at])


def _in_column(place: Place, column: str, position: int) -> str:
    return f"{place(position)}, column '{column}'"


def _matrix(good: str, grid: Grid, regions: Labels, locator: Locator) -> _Cells:
    matrix, kinds = region_matrix(grid, regions), ["origin", "destination"]
    if turned := [meaning(part, kinds) for part in _CORNER.split(matrix.corner)] == kinds[::-1]:
        note(f"{grid.source}: by its corner '{matrix.corner}', destinations run down.")
    axes = []
    for kind, labels, place in (
        (kinds[turned], matrix.row_labels, matrix.row_place),
        (kinds[not turned], matrix.column_labels, matrix.column_place),
    ):
        require_distinct(kind, [*map(fold, labels)], place)
        axes.append(locator(labels, place))
    values = matrix.values(gap=0.0, suppressed=True)
    places = axes[0][:, None], axes[1][None, :]
    return _Cells(good, grid.source, places[turned], places[not turned], values)


def _read_coverage(grid: Grid) -> dict[str, list[str]]:
    """A mapping whose ``from`` may stand on several lines: each good, and the sectors it holds."""
    held: dict[str, list[str]] = {}
    for good, sector in records_of(grid, text=["from", "to"], numbers=[]).to_numpy():
        held.setdefault(good, []).append(sector)
    return held


def coverage_by(grid: Grid | None, sectors: Labels, rename: Callable[[str], str] = str) -> Coverage:
    """A good holds the sectors that a mapping gives it, or else the sector of its name.

    ``rename`` turns a name into that of one of ``sectors``. Where there is a mapping, a good that
    it leaves out and that is no sector, such as waste, is passed over with a note.
    """
    mapping, source = ({}, "") if grid is None else (_read_coverage(grid), grid.source)
    held = [
        positions_in("sector", [*map(rename, own)], sectors, lambda _: source).tolist()
        for own in mapping.values()
    ]

    def coverage(good: str, place: str) -> Sequence[int]:
        if (listed := np.flatnonzero(locate(mapping, [good]) == 0)).size:
            return [sector for at in listed for sector in held[at]]
        if mapping and locate([rename(good)], sectors)[0] < 0:
            note(f"The good '{good}' is not in {source}, so its flows were passed over.")
            return []
        return [*positions_in("sector", [rename(good)], sectors, lambda _: place)]

    return coverage


def survey_fields(surveys: Sequence[Survey]) -> dict[str, Any]:
    """The fields of a case that hold these surveys. One that is plain becomes ``survey``."""
    if len(surveys) == 1 and not np.isnan((only := surveys[0]).flows).any():
        goods, sectors = np.nonzero(only.covers)
        if len(goods) == len(only.goods):
            flows = np.zeros((only.covers.shape[1], *only.flows.shape[1:]))
            flows[sectors] = only.flows
            return {"survey": flows}
    return {"surveys": tuple(surveys)}


def survey_frames(survey: Survey, regions: Labels, sectors: Labels) -> dict[str, pd.DataFrame]:
    """The lines of a survey and, if its goods need one, its mapping; by the end of their names."""
    index = pd.MultiIndex.from_product([survey.goods, regions, regions], names=FLOW_KEYS)
    values = pd.Series(survey.flows.ravel(), index, name="value")
    values = values[values != 0]
    lines = (values.astype(object).fillna("x") if values.hasnans else values).reset_index()
    pairs = [(survey.goods[good], sectors[sector]) for good, sector in np.argwhere(survey.covers)]
    whole = survey.goods == (ALL_GOODS,) and survey.covers.all()
    if whole or all(good == sector for good, sector in pairs):
        return {"": lines}
    return {"": lines, MAPPING_SUFFIX: pd.DataFrame(pairs, columns=["from", "to"])}
