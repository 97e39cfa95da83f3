"""What a case holds beside its tables and surveys: known flows, places and the nation's trade."""

import math

import numpy as np

from hybrid.arrays import Floats, Ints
from hybrid.errors import InputError, did_you_mean, listing, note
from hybrid.grids.grid import Grid
from hybrid.grids.labels import match, positions_in
from hybrid.inputs.lines import require_all
from hybrid.inputs.reader import is_listed, read
from hybrid.inputs.schema import Known, Labels, Schema
from hybrid.inputs.sheets import Source
from hybrid.text.units import Unit

FLOW_KEYS = ("sector", "origin", "destination")
KNOWN = Schema(keys=FLOW_KEYS, figures={"value": "money"}, may_be_empty=True)
LOCATIONS = Schema(
    keys=("region",),
    figures={"latitude": "own", "longitude": "own"},
    open=("region",),
    totals="skip",
)
DISTANCES = Schema(keys=FLOW_KEYS[1:], figures={"distance": "length"}, totals="skip")
DISTANCE_MATRIX = Schema(
    keys=("origin",), others="length", across="destination", blank=math.nan, totals="skip"
)
NATIONAL = Schema(
    keys=("sector",),
    figures={"exports": "money", "imports": "money", "output": "money"},
    optional=("output",),
)


def listed_locations(source: Source, regions: Labels = ()) -> tuple[list[str], Floats]:
    """Every region that a file of locations lists, and its latitude and longitude."""
    lines = read(source, LOCATIONS, {"region": regions})
    names, places = lines.labels["region"], lines.values
    for region, axis in np.argwhere(np.abs(places) > (90, 360))[:1]:
        raise InputError(
            f"{lines.source}: the {lines.names[axis]} of '{names[region]}' is "
            f"{places[region, axis]:g}. Give degrees, and see that the two are not swapped."
        )
    return names, places


def locations_in(
    source: object, names: Labels, places: Floats, found: Ints, regions: Labels
) -> Floats:
    """Each region's place, n by 2, from the lines that ``found`` gives it; -1 passes one over."""
    unused = [name for name, at in zip(names, found, strict=True) if at < 0]
    if absent := [region for at, region in enumerate(regions) if at not in found]:
        hint = did_you_mean(absent[0], unused).replace("Did you mean", " Is it")
        raise InputError(f"{source} has no line for {listing(absent)}; add it.{hint}")
    if unused:
        note(f"{source}: there is no table for {listing(unused, 3)}, so those lines are unused.")
    return np.array([places[found == at].mean(axis=0) for at in range(len(regions))])


def locations_of(grid: Grid, regions: Labels) -> Floats:
    """Each region's latitude and longitude, n by 2."""
    names, places = listed_locations(grid, regions)
    return locations_in(grid.source, names, places, match(names, regions), regions)


def distances_of(grid: Grid, regions: Labels) -> Floats:
    """Distances as lines or as a matrix, n by n. One direction stands for both if it is alone."""
    known = {"region": regions}
    if is_listed(grid, DISTANCES, known):
        given = read(grid, DISTANCES, known).array(known)[..., 0]
    else:
        lines, given = read(grid, DISTANCE_MATRIX, known), np.full((len(regions),) * 2, np.nan)
        given[:, positions_in("region", lines.names, regions, str)] = lines.array(known)
    distances = np.where(np.isnan(given), given.T, given)
    np.fill_diagonal(distances, np.nan_to_num(distances.diagonal()))
    require_all(distances, [regions, regions], f"{grid.source} has no distance for")
    for origin, destination in np.argwhere(distances < 0)[:1]:
        raise InputError(
            f"{grid.source}: the distance from '{regions[origin]}' to '{regions[destination]}' "
            "is negative; correct it."
        )
    return distances


def national_of(grid: Grid, sectors: Labels, unit: Unit | None) -> dict[str, Floats]:
    """The fields of a case that hold the nation's exports and imports and, if given, its output."""
    known = {"sector": sectors}
    values = read(grid, NATIONAL, known, unit).array(known, complete=True)
    output = {"national_output": values[:, 2]} if values.shape[1] > 2 else {}
    return {"national": values[:, :2], **output}


def complete_values(grid: Grid, keys: Known, numbers: Labels) -> Floats:
    """An array with an axis for each key and a last one for ``numbers``; none may be absent."""
    schema = Schema(keys=tuple(keys), figures=dict.fromkeys(numbers, "own"))
    return read(grid, schema, keys).array(keys, complete=True)
