"""The regions of an interregional table, taken out of its headings."""

import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from hybrid.files.interregional import carried
from hybrid.grids.labels import fold
from hybrid.importing.detect.headings import Levels, Line

HeadedLines = tuple[list[Line], Levels]

_SEPARATORS = ("_", "／", "/", "|", ":", "：", " - ", "-", ".", "・", "　", " ")
_ALIKE = 0.7


def without_regions(down: HeadedLines, across: HeadedLines) -> tuple[HeadedLines, HeadedLines]:
    """The same rows and columns, each with its region, and their headings without it.

    A table has regions if, on both axes, the same sectors come round again under two or more of
    the same labels. Those may have a level of their own, or start each label, as in AUS_01T02.
    """
    found = [[*_region_levels(down[1], every=True)], [*_region_levels(across[1], every=False)]]
    shared = [
        (sum(map(str.isalpha, "".join(names))), row_level, column_level, separators, names)
        for row_level, row_separator, on_rows in found[0]
        for column_level, column_separator, on_columns in found[1]
        if len({*map(fold, on_rows)} & {*map(fold, on_columns)}) > 1
        for separators, names in [((row_separator, column_separator), on_columns + on_rows)]
    ]
    if not shared:
        return down, across
    _, row_level, column_level, separators, names = max(shared)  # names rather than codes
    regions = {fold(name): name for name in names}
    return (
        _split(down, row_level, separators[0], regions, {at for at, _, _ in found[0]}),
        _split(across, column_level, separators[1], regions, {at for at, _, _ in found[1]}),
    )


def _region_levels(levels: Levels, *, every: bool) -> Iterator[tuple[int, str, list[str]]]:
    """Each level that holds regions, what divides them there from the sectors, and their names.

    Labels may divide in several ways. Unless ``every`` one is wanted, that which places the most
    labels is taken: among the columns, final demand then decides.
    """
    for at, level in enumerate(levels):
        if names := _repeating(carried(level), [*levels[:at], *levels[at + 1 :]]):
            yield at, "", names
            continue
        for separator in _SEPARATORS:
            ways = [
                (sum(bool(_divided(x, separator, folded)[0]) for x in level), len(names), names)
                for names in _leading(level, separator)
                if names and not any(re.fullmatch(r"[\d\W]*", name) for name in names)
                for folded in [{*map(fold, names)}]
            ]
            if ways:
                yield from ((at, separator, way[2]) for way in (ways if every else [max(ways)]))
                break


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
    level = max(varied, key=lambda labels: sum(map(str.isalpha, "".join(labels))))
    under = [(name, {fold(level[at]) for at in run} - {""}) for name, run in runs]
    first = under[0][1]
    names = [name for name, labels in under if len(labels & first) >= _ALIKE * len(first)]
    return list(dict.fromkeys(names)) if len(set(names)) > 1 else []


def _split(
    axis: HeadedLines, main: int, separator: str, regions: dict[str, str], own: set[int]
) -> HeadedLines:
    """Give each line its region, and blank that in the levels. ``own`` levels hold its code."""
    lines, levels = axis[0], [list(level) for level in axis[1]]
    placed, spanning = [], carried(levels[main])
    for at, line in enumerate(lines):
        region = "" if separator else regions.get(fold(spanning[at]), "")
        for index, level in enumerate(levels):
            named, rest = _divided(level[at], separator, regions)
            if named and (index == main or not region):
                region, level[at] = regions[fold(named)], rest
        for index in own - {main} if region and not separator else ():
            levels[index][at] = ""
        placed.append(replace(line, region=region))
    return placed, levels
