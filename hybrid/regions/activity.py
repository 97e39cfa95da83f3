"""From figures of activity, such as employment, to each region's share of each sector."""

import re
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, Ints, Mask, divide
from hybrid.errors import InputError, SectorMismatchError, did_you_mean, listing, note
from hybrid.grids.asides import total_labels
from hybrid.grids.headings import meaning
from hybrid.grids.labels import fold, locate, without_code
from hybrid.tables.matching import float_array, keyed_by, positions, refuse_repeats
from hybrid.text.notes import Note
from hybrid.text.wording import amount, percent

_NAME = "The activity"
_OTHERS = re.compile(r"\b(rest|other)|他|以外|残", re.IGNORECASE)
_SAME = 1e-3  # of a total: regions that come this near to it are all there is
_NEARLY = 0.9  # of the other lines, as a total of another year or source may be


class Activity(NamedTuple):
    """n regions; their activity in the group of each of k sectors (n by k) and in all (n); and
    what was assumed. ``rest`` is true if the last region was added to make up ``total``."""

    regions: tuple[str, ...]
    by_sector: Floats
    size: Floats
    rest: bool
    total: str
    assumptions: list[str]


def activity_of(
    given: Any,
    sectors: Sequence[str],
    groups: Mapping[str, str] | None,
    total: str | None,
    rest: str,
) -> Activity:
    """Match a user's figures to ``sectors``; see ``regionalise`` for the arguments."""
    mapping = {
        fold(str(old)): str(new) for old, new in dict({} if groups is None else groups).items()
    }
    targets = [mapping.get(fold(sector), sector) for sector in sectors]
    regions, headings, values = _figures(given, [*sectors, *mapping, *targets])
    names = list(dict.fromkeys(targets))
    group_of = positions(_NAME, targets, names, "sector")
    values = _by_group(values, [mapping.get(fold(h), h) for h in headings], names)
    notes: list[str] = []
    if (shared := np.bincount(group_of)[group_of] > 1).any():
        notes.append(Note("regions.coarser", sectors=listing(np.array(sectors)[shared], 4)))
    if (withheld := np.isnan(values).any(axis=0)).any():
        notes.append(Note("regions.suppressed", sectors=listing(np.array(names)[withheld], 4)))

    regions, values = _without_blocks(regions, values, total)
    whole, parts = _total_and_parts(regions, values, total)
    totals = np.full(len(names), np.nan) if whole is None else values[whole]
    listed, values = [regions[at] for at in parts], values[parts]
    left = totals - values.sum(axis=0)
    share = float(divide(np.nansum(left), totals[~np.isnan(left)].sum()))
    if whole is not None and (over := left < -_SAME * totals - len(parts) / 2).any():
        at = int(np.argmax(over))
        raise InputError(
            f"{_NAME}: in '{names[at]}', the regions add up to {amount(values[:, at].sum())}, more "
            f"than the {amount(totals[at])} of '{regions[whole]}'. Is one a part of another?"
        )
    if has_rest := whole is not None and share > _SAME:
        notes.append(
            Note("regions.rest", name=rest, share=percent(share), total=regions[whole or 0])
        )
        listed, values = [*listed, rest], np.vstack([values, left.clip(min=0)])
    elif whole is None and not any(map(_OTHERS.search, listed)):
        notes.append(Note("regions.all_there_is", count=len(listed)))
    refuse_repeats(_NAME, map(fold, listed), "region")
    if len(listed) < 2:
        raise InputError(
            f"{_NAME} has only {listing(listed)}, so its share is not known. Add a line 'Total' "
            "(合計) for the whole of the table's area, or a line for each other region."
        )
    values = _filled(values, totals)
    if (idle := ~values.any(axis=1)).any():
        raise InputError(f"{_NAME} is 0 throughout for {listing(np.array(listed)[idle])}.")
    size = values.sum(axis=1) / values.sum()
    area = "" if whole is None else regions[whole]
    return Activity(tuple(listed), values[:, group_of], size, has_rest, area, notes)


def _figures(given: Any, known: list[str]) -> tuple[list[str], list[str], Floats]:
    """The regions, the headings and the numbers, with regions down and no column of totals."""
    if isinstance(given, pd.DataFrame):
        if (lines := keyed_by(given, spared=known)).index.nlevels == 2:
            counts = [name for name in lines if meaning(str(name), ["value"])] or [*lines]
            counts = ["value"] if "value" in counts else counts
            given = lines[counts[0]] if len(counts) == 1 else lines
        else:
            given = keyed_by(given, ("region",))
    if isinstance(given, pd.Series) and given.index.nlevels == 2:
        refuse_repeats(_NAME, given.index, "entry")
        given = unstacked(given)
    elif isinstance(given, Mapping):
        given = pd.DataFrame(given).T
    if not isinstance(given, pd.DataFrame) or given.empty:
        raise InputError(f"{_NAME} must be a DataFrame with regions down and sectors across.")
    regions, headings = [*map(str, given.index)], [*map(str, given.columns)]
    values, names = float_array(_NAME, given), [*dict.fromkeys(map(fold, known))]
    if (locate(regions, names) >= 0).sum() > (locate(headings, names) >= 0).sum():
        regions, headings, values = headings, regions, values.T
    if (wrong := (values < 0) | np.isinf(values)).any():
        region, heading = np.argwhere(wrong)[0]
        raise InputError(
            f"{_NAME} of '{regions[region]}' in '{headings[heading]}' is "
            f"{amount(values[region, heading])}. Give a figure of 0 or more."
        )
    kept = ~np.isin(headings, [*total_labels(headings, known)])
    return regions, np.array(headings)[kept].tolist(), values[:, kept]


def unstacked(lines: "pd.Series[float]") -> pd.DataFrame:
    """Figures by region and sector as a matrix, with labels in their order and 0 for none."""
    # With sort=False, pandas 2.2 puts the figures under the wrong labels.
    regions, sectors = (lines.index.unique(level) for level in (0, 1))
    return lines.unstack(fill_value=0).loc[regions, sectors]


def _by_group(values: Floats, headings: list[str], groups: list[str]) -> Floats:
    """The columns summed into ``groups``. Each must have its group, and each group a column."""
    found = locate(headings, groups)
    absent = [group for at, group in enumerate(groups) if at not in found]
    remedy = "Where the classifications differ, map them with --groups FILE (from, to)."
    if extra := [heading for heading, at in zip(headings, found, strict=True) if at < 0]:
        hint = f"{did_you_mean(extra[0], absent)} ".lstrip()
        lacks = f", and lacks {listing(absent, 4)}" if absent else ""
        raise SectorMismatchError(
            f"{_NAME} has {listing(extra, 4)}, unlike the table{lacks}. {hint}{remedy}",
            *((extra, groups) if len(extra) >= len(absent) else (absent, headings)),
        )
    if absent:
        raise InputError(
            f"{_NAME} lacks the sector {listing(absent)}. Add it; 0 throughout spreads a sector by "
            f"the regions' sizes. {remedy}"
        )
    return np.column_stack([values[:, found == at].sum(axis=1) for at in range(len(groups))])


def are_totals(regions: Sequence[str]) -> Mask:
    """Which lines are named as a sum of regions, with a code as in 00 全国 or without."""
    names = [*map(without_code, regions)]
    return np.isin(names, [*total_labels(names)])


def _without_blocks(
    regions: list[str], values: Floats, total: str | None
) -> tuple[list[str], Floats]:
    """Less each line that sums a run of others, as 近畿 does its prefectures."""
    kept = ~are_totals(regions) & (np.array(regions) != total)
    spared, sizes = ~kept, np.nansum(values, axis=1)
    for line in np.argsort(sizes, kind="stable")[: len(sizes) if values.shape[1] > 2 else 0]:
        others = np.flatnonzero(kept & (np.arange(len(kept)) != line))
        running = np.append(0, sizes[others].cumsum())
        stops = np.searchsorted(running, running + sizes[line] * (1 + _SAME)) - 1
        near = (running[stops] - running >= sizes[line] * (1 - _SAME)) & (sizes[line] > 0)
        for start in np.flatnonzero(near):
            parts = others[start : stops[start]]
            # Of the many runs of lines far away, one may come near by chance.
            beside = np.searchsorted(others, line) in (start, stops[start])
            if 1 < len(parts) < len(others) and _sums(values[line], values[parts]):
                kept[line] &= not (beside or np.allclose(values[line], values[parts].sum(axis=0)))
    kept |= spared
    if blocks := [*compress(regions, ~kept)]:
        note(Note("reading.total", source=_NAME, names=listing(blocks)))
    return [*compress(regions, kept)], values[kept]


def _sums(line: Floats, parts: Floats) -> bool:
    """Whether a line is the sum of others. Among lines alike but for size, that would be chance."""
    mixes = divide(parts, parts.sum(axis=1, keepdims=True))
    equal = np.allclose(line, parts.sum(axis=0), rtol=2 * _SAME)
    return bool(equal and np.ptp(mixes, axis=0).max() >= _SAME)


def _total_and_parts(
    regions: list[str], values: Floats, total: str | None
) -> tuple[int | None, Ints]:
    """The line that stands for the whole area, if one does, and those of its regions."""
    seen = np.nan_to_num(values)
    is_sum = are_totals(regions)
    whole = int(np.argmax(seen.sum(axis=1) * is_sum if is_sum.any() else seen.sum(axis=1)))
    if total is not None:
        whole = int(positions(_NAME, [total], regions, "region")[0])
    elif not is_sum.any():
        others = np.delete(seen, whole, axis=0)
        if len(others) < 2 or not _sums(seen[whole], others):
            equals = np.allclose(seen[whole], others.sum(axis=0), rtol=2 * _SAME)
            exceeds = (seen[whole] >= _NEARLY * others.sum(axis=0)).all()
            if exceeds and len(others) and not equals and not _OTHERS.search(regions[whole]):
                note(
                    f"{_NAME}: '{regions[whole]}' nears or exceeds all other lines together, in "
                    "every sector. If it holds them, say so with --total; it is now a region "
                    "beside them."
                )
            return None, np.arange(len(regions))
        note(f"{_NAME}: '{regions[whole]}' only sums the other lines; passed over.")
    is_sum[whole] = True
    return whole, np.flatnonzero(~is_sum)


def _filled(values: Floats, totals: Floats) -> Floats:
    """Withheld cells shared by size: what their total leaves, or as much as others' sizes imply."""
    hidden, seen = np.isnan(values), np.nan_to_num(values)
    size = seen.sum(axis=1, keepdims=True)
    rate = divide(seen.sum(axis=0), (size * ~hidden).sum(axis=0))
    left = divide((totals - seen.sum(axis=0)).clip(min=0), (size * hidden).sum(axis=0))
    return np.where(hidden, size * np.where(np.isnan(totals), rate, left), values)
