"""What a case holds beside its tables: flows, places and the nation's trade."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from hybrid.arrays import Floats, Ints
from hybrid.errors import InputError, listing
from hybrid.grids import limits
from hybrid.grids.frames import find_headings, matrix_of, records_of
from hybrid.grids.grid import Grid
from hybrid.grids.labels import positions_in, require_distinct

Labels = Sequence[str]

FLOW_KEYS = ("sector", "origin", "destination")


def keyed_values(grid: Grid, keys: Mapping[str, Labels], numbers: Labels) -> Floats:
    """Records as an array with an axis for each key and a last one for ``numbers``.

    A combination of keys that has no line is NaN.
    """
    shape = [len(labels) for labels in keys.values()]
    limits.CELLS.check(math.prod(shape), grid.source)
    records = records_of(grid, text=list(keys), numbers=numbers)

    def place(position: int) -> str:
        return f"{grid.source}, row {records.index[position]}"

    def positions(key: str) -> Ints:
        labels = records[key].tolist()
        return positions_in(key, labels, keys[key], lambda at: f"{place(at)}, column '{key}'")

    cells = tuple(positions(key) for key in keys)
    if len(np.unique(np.ravel_multi_index(cells, shape))) < len(records):
        spelt = [np.array(labels)[at] for labels, at in zip(keys.values(), cells, strict=True)]
        require_distinct("entry", [" / ".join(key) for key in zip(*spelt, strict=True)], place)
    values = np.full([*shape, len(numbers)], np.nan)
    values[cells] = records[list(numbers)].to_numpy()
    return values


def complete_values(grid: Grid, keys: Mapping[str, Labels], numbers: Labels) -> Floats:
    """``keyed_values`` where every combination of keys must have its line."""
    values = keyed_values(grid, keys, numbers)
    _require_all(values[..., 0], list(keys.values()), f"{grid.source} has no line for")
    return values


def _require_all(values: Floats, axes: Sequence[Labels], complaint: str) -> None:
    absent = [
        " / ".join(axis[position] for axis, position in zip(axes, cell, strict=True))
        for cell in np.argwhere(np.isnan(values))
    ]
    if absent:
        raise InputError(f"{complaint} {listing(absent)}; add it.")


def flows_of(grid: Grid, sectors: Labels, regions: Labels) -> Floats:
    """Flows listed one a line, k by n by n; NaN where there is no line."""
    keys = dict(zip(FLOW_KEYS, (sectors, regions, regions), strict=True))
    return keyed_values(grid, keys, ["value"])[..., 0]


def flows_of_matrices(grids: Mapping[str, Grid], sectors: Labels, regions: Labels) -> Floats:
    """Flows given as one origin-destination matrix a good, k by n by n; NaN where not given."""
    sources = [grid.source for grid in grids.values()]
    goods = positions_in("sector", list(grids), sectors, sources.__getitem__)
    require_distinct("sector", [sectors[good] for good in goods], sources.__getitem__)
    flows = np.full((len(sectors), len(regions), len(regions)), np.nan)
    for good, grid in zip(goods, grids.values(), strict=True):
        flows[good] = _between_regions(grid, regions)
    return flows


def _between_regions(grid: Grid, regions: Labels) -> Floats:
    """A matrix with origins down and destinations across. Its totals are passed over."""
    matrix = matrix_of(grid)
    kept, positions = [], []
    for kind, labels, place in (
        ("origin", matrix.row_labels, matrix.row_place),
        ("destination", matrix.column_labels, matrix.column_place),
    ):
        totals = [total for total in ("total", "合計", "計", "全国") if total not in regions]
        found = positions_in(kind, labels, [*regions, *totals], place)
        require_distinct(kind, [[*regions, *totals][position] for position in found], place)
        kept.append(np.flatnonzero(found < len(regions)))
        positions.append(found[kept[-1]])
    values = np.full((len(regions), len(regions)), np.nan)
    values[np.ix_(*positions)] = matrix.values(gap=math.nan)[np.ix_(*kept)]
    return values


def locations_of(grid: Grid, regions: Labels) -> Floats:
    """Each region's latitude and longitude, n by 2."""
    locations = complete_values(grid, {"region": regions}, ["latitude", "longitude"])
    for region, axis in np.argwhere(np.abs(locations) > (90, 360))[:1]:
        raise InputError(
            f"{grid.source}: the {('latitude', 'longitude')[axis]} of '{regions[region]}' is "
            f"{locations[region, axis]:g}. Give degrees, and see that the two are not swapped."
        )
    return locations


def distances_of(grid: Grid, regions: Labels) -> Floats:
    """Distances as lines or as a matrix, n by n. One direction stands for both if it is alone."""
    if len(find_headings(grid, ("origin", "destination", "distance"))[1]) > 1:
        given = keyed_values(grid, {"origin": regions, "destination": regions}, ["distance"])[
            ..., 0
        ]
    else:
        given = _between_regions(grid, regions)
    distances = np.where(np.isnan(given), given.T, given)
    np.fill_diagonal(distances, np.nan_to_num(distances.diagonal()))
    _require_all(distances, [regions, regions], f"{grid.source} has no distance for")
    for origin, destination in np.argwhere(distances < 0)[:1]:
        raise InputError(
            f"{grid.source}: the distance from '{regions[origin]}' to '{regions[destination]}' "
            "is negative; correct it."
        )
    return distances


def national_of(grid: Grid, sectors: Labels) -> Floats:
    """The nation's exports and imports by good, k by 2."""
    return complete_values(grid, {"sector": sectors}, ["exports", "imports"])
