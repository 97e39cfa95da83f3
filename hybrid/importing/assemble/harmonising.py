"""Bring the tables of a case to one unit and one classification, and say what that assumed."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import SequenceMatcher

import numpy as np

from hybrid.arrays import Floats, Ints
from hybrid.errors import InputError, SectorMismatchError, did_you_mean, listing
from hybrid.grids.labels import fold, locate, match
from hybrid.importing.assemble.converting import file_of, in_unit
from hybrid.importing.imported import Found
from hybrid.tables.case import Case
from hybrid.text.notes import Note, joined
from hybrid.text.units import Unit, parse_unit
from hybrid.text.wording import amount, percent

_PREFECTURAL_UNIT = "百万円"
# Regions' output over the nation's. China's provinces make 1.07, and a small town 0.0002.
_LEAST_SHARE, _SMALL_SHARE, _MOST_SHARE = 1e-4, 2e-3, 2.0
# Just under the factors 10 and 100 of a wrong unit. Real regions do differ by 10 times, so
# the first counts only against a survey, or for a region that stands alone.
_APART, _FAR_APART = 7.5, 80.0
_SPELT_ALIKE = (
    0.85  # 電気・ガス・熱供給 in osaka-2020.csv is 0.89 of the nation's 電力・ガス・熱供給
)


def in_one_unit(
    regions: Mapping[str, Found], nation: Found | None, asked: Unit | None
) -> tuple[dict[str, Found], Found | None, list[str]]:
    """The tables in the unit asked for, or else the commonest; and what was assumed of the rest.

    A table that states none takes that unit only if the others agree on one, and its size bears
    that out.
    """
    counts = Counter(found.unit for found in regions.values() if found.unit)
    unit = asked or (counts.most_common(1)[0][0] if counts else _likely_unit(regions, nation))
    named = _named(regions, nation)
    silent = [name for name, found in named.items() if not found.unit]
    if silent and not asked:
        _require_one_unit(silent, named)
        _require_like_sizes(regions)
    if unit:
        regions = {name: _in_unit(found, unit) for name, found in regions.items()}
        nation = nation and _in_unit(nation, unit)
    said = (
        Note("importing.no_unit", names=listing(silent), unit=unit.text) if unit and silent else ""
    )
    if nation and regions:
        share = _share(regions, nation)
        if share > _MOST_SHARE or (silent and share < _LEAST_SHARE):
            raise InputError(
                f"{said} The output of {listing(regions, 3)} is {amount(share, 3)} times that of "
                f"{nation.imported.source}, so a unit is off. {_ask(silent or [*regions])}".lstrip()
            )
        if said:
            small = Note("importing.small") if share < _SMALL_SHARE else None
            said = joined(said, Note("importing.share", share=percent(share)), small)
    return dict(regions), nation, [said] if said else []


def _in_unit(found: Found, unit: Unit) -> Found:
    return in_unit(replace(found, unit=found.unit or unit), unit)


def _named(regions: Mapping[str, Found], nation: Found | None) -> dict[str, Found]:
    if nation is None:
        return dict(regions)
    return {**regions, Note("importing.the_nation", file=_file(nation)): nation}


def _ask(names: Sequence[str]) -> str:
    return (
        f"Give one file's unit as in --unit {names[0]}=百万円, or that of all that state none "
        "as in --unit 百万円."
    )


def _require_one_unit(silent: Sequence[str], tables: Mapping[str, Found]) -> None:
    stated = dict.fromkeys(found.unit for found in tables.values() if found.unit)
    if len({unit.power for unit in stated}) > 1:
        raise InputError(
            f"No unit is stated for {listing(silent)}, and the other tables are in "
            f"{listing(unit.text for unit in stated)}. {_ask(silent)}"
        )


def _require_like_sizes(regions: Mapping[str, Found]) -> None:
    """Refuse a region with no unit whose figures are far from those of all that have one."""
    sizes = {name: np.abs(found.imported.table.output).sum() for name, found in regions.items()}
    stated = [sizes[name] for name, found in regions.items() if found.unit]
    for name, size in sizes.items():
        if stated and not min(stated) / _APART <= size <= max(stated) * _APART:
            raise InputError(
                f"No unit is stated for '{name}', and its figures are too unlike the other "
                f"regions' to assume theirs. {_ask([name])}"
            )


def _likely_unit(regions: Mapping[str, Found], nation: Found | None) -> Unit | None:
    """For regions that state none: the nation's, unless only that of Japan's prefectures fits."""
    if nation is None or nation.unit is None:
        return None
    usual = parse_unit(_PREFECTURAL_UNIT)
    fits = nation.unit.currency != usual.currency or _share(regions, nation) <= _MOST_SHARE
    return nation.unit if fits else usual


def _share(regions: Mapping[str, Found], nation: Found) -> float:
    own = sum(float(found.imported.table.output.sum()) for found in regions.values())
    return own / max(float(nation.imported.table.output.sum()), 1e-300)


def _file(found: Found) -> str:
    return file_of(found.imported.source)


def year_notes(regions: Mapping[str, Found], nation: Found | None) -> list[str]:
    """A sentence on the tables' years, as far as their titles and names tell."""
    firsts: dict[int, str] = {}
    for name, found in _named(regions, nation).items():
        if found.imported.year:
            firsts.setdefault(found.imported.year, name)
    undated = [name for name, found in regions.items() if not found.imported.year]
    if len(firsts) == 1 and undated:
        ((year, name),) = firsts.items()
        return [Note("effects.year_of", name=name, year=year, others=listing(undated, 3))]
    if len(firsts) < 2:
        return [Note("effects.year", year=year) for year in firsts]
    years, *others = (Note("text.within", whole=name, part=year) for year, name in firsts.items())
    for other in others:
        years = Note("importing.then", years=years, next=other)
    return [Note("importing.years", years=years)]


def in_sectors_of(found: Found, model: Found) -> tuple[Found, list[str]]:
    """The table with the model's spelling of each sector, and a sentence on each that differs."""
    table, sectors = found.imported.table, model.imported.table.sectors
    positions = match(table.sectors, sectors)
    odd = np.flatnonzero(positions < 0)
    if len(table.sectors) == len(sectors) and 4 * len(odd) <= len(sectors):
        positions[odd] = _odd_ones(found, model, positions)
    extra = [table.sectors[at] for at in np.flatnonzero(positions < 0)]
    absent = [sectors[at] for at in np.setdiff1d(np.arange(len(sectors)), positions)]
    if extra or absent:
        sides = {"has": extra, "lacks": absent}
        differences = [f"{verb} {listing(names)}" for verb, names in sides.items() if names]
        hint = f" {did_you_mean(extra[0], absent)}".rstrip() if extra else ""
        raise SectorMismatchError(
            f"{found.imported.source} {' and '.join(differences)}, unlike {model.imported.source}."
            f"{hint} Bring the tables to one classification with "
            "--sectors FILE, a table of two columns: from, to.",
            *((extra, sectors) if len(extra) >= len(absent) else (absent, table.sectors)),
        )
    names = tuple(sectors[at] for at in positions)
    said: list[str] = [
        Note("importing.same_sector", name=table.sectors[at], file=_file(found), sector=names[at])
        for at in np.flatnonzero(locate(table.sectors, sectors) < 0)
    ]
    return found.with_table(replace(table, sectors=names), *said), said


def _odd_ones(found: Found, model: Found, positions: Ints) -> Sequence[int]:
    """Where the few sectors stand whose names the model lacks, by their codes or their spelling."""
    odd, places = np.flatnonzero(positions < 0).tolist(), np.arange(len(positions))
    in_place = ((positions == places) | (positions < 0)).all()
    if in_place and np.array_equal(match(found.codes, model.codes), places) and all(found.codes):
        return odd
    free = np.setdiff1d(places, positions).tolist()
    own, theirs = found.imported.table.sectors, model.imported.table.sectors
    alike = [[other for other in free if _spelt_alike(own[at], theirs[other])] for at in odd]
    return [others[0] if len(others) == 1 else -1 for others in alike]


def _spelt_alike(one: str, other: str) -> bool:
    """Whether two names differ by no more than about one letter in seven, and in no figure."""
    one, other = fold(one), fold(other)
    same_figures = re.findall(r"\d+", one) == re.findall(r"\d+", other)
    return same_figures and SequenceMatcher(None, one, other).ratio() >= _SPELT_ALIKE


def scale_notes(case: Case) -> Iterator[str]:
    """A note on each region that looks a power of ten off.

    Regions do differ in size, so the test is against the survey where there is one. Otherwise a
    region must stand apart from the others far more than they do from one another.
    """
    regions, sizes = case.regions, np.abs(case.stack("output")).sum(axis=1)
    measure, far, spread = "output is about {} that of the median region", _FAR_APART, 4.0
    if case.survey is not None and len(regions) > 2:
        between = np.abs(case.survey).sum(axis=0) * ~np.eye(len(regions), dtype=bool)
        surveyed = between.sum(axis=0) + between.sum(axis=1)
        names = ("exports", "outflows", "imports", "inflows")
        traded = np.abs([case.stack(name) for name in names]).sum(axis=(0, 2))
        if (surveyed > 0).all() and (traded > 0).all():
            sizes, far, spread = traded / surveyed, _APART, 0.0
            measure = "trade, set against the survey, is about {} that of the median region"
    for region, ratio in _outliers(regions, sizes, far, spread):
        times = f"{ratio:,.0f} times" if ratio > 1 else f"1/{1 / ratio:,.0f} of"
        yield (
            f"'{region}' looks a power of ten off: its {measure.format(times)}. Unless it really "
            f"is that {'large' if ratio > 1 else 'small'}, check its unit."
        )


def _outliers(
    regions: Sequence[str], sizes: Floats, far: float, spread: float
) -> Iterator[tuple[str, float]]:
    """Those ``far`` from the median, or whose gap in logs is ``spread`` times the others' range."""
    for at, region in enumerate(regions[: 1 if len(regions) == 2 else None]):
        others = np.delete(sizes, at)
        if sizes[at] > 0 and (others := others[others > 0]).size:
            ratio = float(sizes[at] / np.median(others))
            gap = np.abs(np.log(sizes[at] / others)).min()
            isolated = gap > max(np.log(_APART), spread * np.ptp(np.log(others)))
            if (isolated and len(others) > 2) or max(ratio, 1 / ratio) > far:
                yield region, ratio
