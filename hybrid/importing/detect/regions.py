"""The regions of an interregional table, taken out of its headings."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, product
from typing import NamedTuple

from hybrid.files.interregional import carried
from hybrid.grids.labels import fold
from hybrid.importing.detect.labels import Levels
from hybrid.importing.detect.lines import Line

HeadedLines = tuple[list[Line], Levels]

_SEPARATORS = ("_", "／", "/", "|", ":", "：", " - ", "-", ".", "・", "　", " ")
_ALIKE = 0.7  # of the first region's sectors (test_sectors_that_a_region_spells_otherwise_or_lacks)


class _RegionLevel(NamedTuple):
    """A level that holds regions, what divides them there from the sectors, and their names."""

    at: int
    separator: str
    names: list[str]


def without_regions(down: HeadedLines, across: HeadedLines) -> tuple[HeadedLines, HeadedLines]:
    """The same rows and columns, each with its region, and their headings without it.

    A table has regions if, on both axes, the same sectors come round again under two or more of
    the same labels. Those may have a level of their own, or start each label, as in AUS_01T02.
    """
    on_rows = [*_region_levels(down[1], every=True)]
    on_columns = [*_region_levels(across[1], every=False)]
    shared = [
        (row, column)
        for row, column in product(on_rows, on_columns)
        if len({*map(fold, row.names)} & {*map(fold, column.names)}) > 1
    ]
    if not shared:
        return down, across
    # Names rather than codes.
    row, column = max(shared, key=lambda pair: (_letters(pair[0].names + pair[1].names), pair))
    regions = {fold(name): name for name in column.names + row.names}
    return _split(down, row, on_rows, regions), _split(across, column, on_columns, regions)


def _letters(labels: Sequence[str]) -> int:
    return sum(map(str.isalpha, "".join(labels)))


def _region_levels(levels: Levels, *, every: bool) -> Iterator[_RegionLevel]:
    """Each level that holds regions.

    Labels may divide in several ways. Unless ``every`` one is wanted, that which places the most
    labels is taken: among the columns, final demand then decides.
    """
    for at, level in enumerate(levels):
        if names := _repeating(carried(level), [*levels[:at], *levels[at + 1 :]]):
            yield _RegionLevel(at, "", names)
            continue
        for separator in _SEPARATORS:
            ways = [names for names in _leading(level, separator) if _are_names(names)]
            if ways and not every:
                ways = [max(ways, key=lambda n: (_placed(level, separator, n), len(n), n))]
            yield from (_RegionLevel(at, separator, names) for names in ways)
            if ways:
                break


def _are_names(names: list[str]) -> bool:
    return bool(names) and all(_letters([name]) for name in names)


def _placed(level: Sequence[str], separator: str, names: list[str]) -> int:
    """How many labels of a level hold one of these regions."""
    regions = {*map(fold, names)}
    return sum(bool(_divided(label, separator, regions)[0]) for label in level)


def _leading(level: Sequence[str], separator: str) -> Iterator[list[str]]:
    """The regions that may start the labels: up to the first separator, or up to the first sector.

    The second way finds a name that holds the separator itself, as Sachsen-Anhalt does.
    """
    heads, _, tails = zip(*(label.partition(separator) for label in level), strict=True)
    yield _repeating([head.strip() for head in heads], [tails])
    for _, sector in _cuts(next(filter(None, level), ""), separator):
        ending = separator + sector
        names = {fold(label.removesuffix(ending)) for label in level if label.endswith(ending)}
        heads, tails = zip(*(_divided(label, separator, names) for label in level), strict=True)
        yield _repeating(heads, [tails])


def _cuts(label: str, separator: str) -> list[tuple[str, str]]:
    """What stands before and after each separator in a label."""
    pieces = label.split(separator)
    return [
        (separator.join(pieces[:at]), separator.join(pieces[at:])) for at in range(1, len(pieces))
    ]


def _divided(label: str, separator: str, regions: Container[str]) -> tuple[str, str]:
    """The longest of some folded names that a label starts or ends with, and the rest of it."""
    cuts = _cuts(label, separator) if separator else []
    # Some put the region last, as in HFCE_AUS.
    ways = [(label, ""), *reversed(cuts), *((tail, head) for head, tail in cuts)]
    return next(((a.strip(), b.strip()) for a, b in ways if fold(a) in regions), ("", label))


def _repeating(outer: Sequence[str], inner: Levels) -> list[str]:
    """The outer labels under which the first one's inner labels stand again, if there are any."""
    runs = [
        (name, list(run)) for name, run in groupby(range(len(outer)), outer.__getitem__) if name
    ]
    varied = [level for level in inner if runs and len({level[at] for at in runs[0][1]} - {""}) > 1]
    if not varied:
        return []
    level = max(varied, key=_letters)
    under = [(name, {fold(level[at]) for at in run} - {""}) for name, run in runs]
    first = under[0][1]
    names = [name for name, labels in under if len(labels & first) >= _ALIKE * len(first)]
    return list(dict.fromkeys(names)) if len(set(names)) > 1 else []


def _split(
    axis: HeadedLines, chosen: _RegionLevel, found: list[_RegionLevel], regions: dict[str, str]
) -> HeadedLines:
    """Give each line its region, and blank that in the levels; its code in the others ``found``."""
    main, separator, _ = chosen
    lines, levels = axis[0], [list(level) for level in axis[1]]
    placed, spanning = [], carried(levels[main])
    for at, line in enumerate(lines):
        region = "" if separator else regions.get(fold(spanning[at]), "")
        for index, level in enumerate(levels):
            named, rest = _divided(level[at], separator, regions)
            if named and (index == main or not region):
                region, level[at] = regions[fold(named)], rest
        for other in found:
            if region and not separator and other.at != main:
                levels[other.at][at] = ""
        placed.append(replace(line, region=region))
    return placed, levels
