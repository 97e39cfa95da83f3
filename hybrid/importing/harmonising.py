"""Bring the tables of a case to one unit and one classification."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from hybrid.arrays import Floats
from hybrid.errors import InputError, did_you_mean, listing
from hybrid.grids.labels import locate
from hybrid.importing.converting import code_key
from hybrid.importing.finding import Found
from hybrid.importing.units import Unit
from hybrid.tables.case import Case

_APART, _FAR_APART = 5.0, 60.0


def commonest_unit(tables: Iterable[Found]) -> Unit | None:
    """The unit that most of the tables state."""
    counts = Counter(found.unit for found in tables if found.unit)
    return counts.most_common(1)[0][0] if counts else None


def in_sectors_of(found: Found, model: Found) -> Found:
    """The table with the model's spelling of each sector, or an error that names the odd ones."""
    table, sectors = found.imported.table, model.imported.table.sectors
    positions, notes = locate(table.sectors, sectors), []
    odd = np.flatnonzero(positions < 0)
    same_codes = (
        all(found.codes) and [*map(code_key, found.codes)] == [*map(code_key, model.codes)] != []
    )
    in_place = (positions == np.arange(len(positions))) | (positions < 0)
    if same_codes and in_place.all() and 4 * len(odd) <= len(sectors):
        positions[odd] = odd
        notes = [f"'{table.sectors[i]}' was taken as '{sectors[i]}', by its code." for i in odd]
    extra = [table.sectors[at] for at in np.flatnonzero(positions < 0)]
    absent = [sectors[at] for at in np.setdiff1d(np.arange(len(sectors)), positions)]
    if extra or absent:
        differences = [f"has {listing(extra)}"] * bool(extra)
        differences += [f"lacks {listing(absent)}"] * bool(absent)
        hint = f" {did_you_mean(extra[0], absent)}".rstrip() if extra else ""
        raise InputError(
            f"{found.imported.source} {' and '.join(differences)}, unlike {model.imported.source}."
            f"{hint} Bring the tables to one classification with "
            "--sectors FILE, a table of two columns: from, to."
        )
    return found.with_table(replace(table, sectors=tuple(sectors[at] for at in positions)), *notes)


def scale_notes(case: Case) -> Iterator[str]:
    """A note on each region that looks a power of ten off.

    Regions do differ in size, so the test is against the survey where there is one, and
    otherwise against the gap to the region nearest in size.
    """
    regions = np.array(case.regions)
    flagged = dict(_outliers(case.regions, np.abs(case.stack("output")).sum(axis=1), _FAR_APART))
    measure = "output is about {} that of the median region"
    if case.survey is not None and len(regions) > 2:
        between = np.abs(case.survey).sum(axis=0) * ~np.eye(len(regions), dtype=bool)
        surveyed = between.sum(axis=0) + between.sum(axis=1)
        names = ("exports", "outflows", "imports", "inflows")
        traded = sum(
            (np.abs(case.stack(name)).sum(axis=1) for name in names), np.zeros(len(regions))
        )
        if (surveyed > 0).all() and (traded > 0).all():
            flagged = dict(_outliers(case.regions, traded / surveyed, 1.5 * _APART))
            measure = "trade, set against the survey, is about {} that of the median region"
    for region, ratio in flagged.items():
        times = f"{ratio:,.0f} times" if ratio > 1 else f"1/{1 / ratio:,.0f} of"
        yield f"'{region}' looks a power of ten off: its {measure.format(times)}. Check its unit."


def _outliers(regions: Sequence[str], sizes: Floats, far: float) -> Iterator[tuple[str, float]]:
    for at, region in enumerate(regions):
        others = np.delete(sizes, at)
        if sizes[at] > 0 and (others := others[others > 0]).size:
            ratio = float(sizes[at] / np.median(others))
            isolated = np.abs(np.log(sizes[at] / others)).min() > np.log(_APART)
            if isolated or (len(others) > 2 and max(ratio, 1 / ratio) > far):
                yield region, ratio
