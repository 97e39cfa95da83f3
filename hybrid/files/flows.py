"""What a case holds beside its tables and surveys: known flows, places and the nation's trade."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from hybrid.arrays import Floats, Ints
from hybrid.errors import InputError, did_you_mean, listing, note
from hybrid.grids import limits
from hybrid.grids.asides import WrongTotalError, total_labels
from hybrid.grids.frames import GridMatrix, find_headings, matrix_of, records_of
from hybrid.grids.grid import Grid
from hybrid.grids.labels import fold, locate, positions_in, require_distinct

Labels = Sequence[str]

FLOW_KEYS = ("sector", "origin", "destination")
_DEGREES = ("latitude", "longitude")


def keyed_values(grid: Grid, keys: Mapping[str, Labels], numbers: Labels) -> Floats:
    """Records as an array with an axis for each key and a last one for ``numbers``.

    A combination of keys that has no line is NaN.
    """
    shape = [len(labels) for labels in keys.values()]
    limits.CELLS.check(math.prod(shape), grid.source)
    known = [label for labels in keys.values() for label in labels]
    records = records_of(grid, text=list(keys), numbers=numbers, labels=known)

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


def region_matrix(grid: Grid, regions: Labels) -> GridMatrix:
    """An origin-destination matrix less its totals, which may count what its cells leave out."""
    matrix = matrix_of(grid)
    sums = [total_labels(labels, regions) for labels in (matrix.row_labels, matrix.column_labels)]
    try:
        return matrix.without_totals(regions)
    except WrongTotalError as error:
        note(f"{error.finding} The totals were passed over.")
    axes = zip((matrix.row_labels, matrix.column_labels), sums, strict=True)
    return matrix.only(*([label not in totals for label in labels] for labels, totals in axes))


def _between_regions(grid: Grid, regions: Labels) -> Floats:
    """A matrix with origins down and destinations across; NaN where it gives nothing."""
    matrix, positions = region_matrix(grid, regions), []
    for kind, labels, place in (
        ("origin", matrix.row_labels, matrix.row_place),
        ("destination", matrix.column_labels, matrix.column_place),
    ):
        positions.append(positions_in(kind, labels, regions, place))
        require_distinct(kind, [regions[position] for position in positions[-1]], place)
    values = np.full((len(regions), len(regions)), np.nan)
    values[np.ix_(*positions)] = matrix.values(gap=math.nan)
    return values


def listed_locations(grid: Grid, known: Labels = ()) -> tuple[list[str], Floats]:
    """Every region that a file of locations lists, and its latitude and longitude."""
    records = records_of(grid, text=["region"], numbers=_DEGREES, labels=known)
    names, places = records["region"].tolist(), records[list(_DEGREES)].to_numpy()
    require_distinct(
        "entry", [*map(fold, names)], lambda at: f"{grid.source}, row {records.index[at]}"
    )
    for region, axis in np.argwhere(np.abs(places) > (90, 360))[:1]:
        raise InputError(
            f"{grid.source}: the {_DEGREES[axis]} of '{names[region]}' is "
            f"{places[region, axis]:g}. Give degrees, and see that the two are not swapped."
        )
    return names, places


def locations_in(grid: Grid, names: Labels, places: Floats, found: Ints, regions: Labels) -> Floats:
    """Each region's place, n by 2, from the lines that ``found`` gives it; -1 passes one over."""
    unused = [name for name, at in zip(names, found, strict=True) if at < 0]
    if absent := [region for at, region in enumerate(regions) if at not in found]:
        hint = did_you_mean(absent[0], unused).replace("Did you mean", " Is it")
        raise InputError(f"{grid.source} has no line for {listing(absent)}; add it.{hint}")
    if unused:
        note(
            f"{grid.source}: there is no table for {listing(unused, 3)}, so those lines are unused."
        )
    return np.array([places[found == at].mean(axis=0) for at in range(len(regions))])


def locations_of(grid: Grid, regions: Labels) -> Floats:
    """Each region's latitude and longitude, n by 2."""
    names, places = listed_locations(grid, regions)
    return locations_in(grid, names, places, locate(names, regions), regions)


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


def national_of(grid: Grid, sectors: Labels) -> dict[str, Floats]:
    """The fields of a case that hold the nation's exports and imports and, if given, its output."""
    names = ["exports", "imports", "output"]
    has_output = "output" in find_headings(grid, ["sector", *names])[1]
    values = complete_values(grid, {"sector": sectors}, names[: 2 + has_output])
    return {"national": values[:, :2]} | ({"national_output": values[:, 2]} if has_output else {})
