"""Scenarios that a file shows under no heading of their own, and that must not be added up."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import PurePath

from hybrid.errors import InputError, listing, note
from hybrid.grids.grid import Grid
from hybrid.grids.headings import meaning, mentioned, wanted
from hybrid.inputs.layout import Layout
from hybrid.inputs.lines import Lines
from hybrid.text.notes import Note

_FIGURES = ("amount", "heads", "per_head")
_BRACKETS = "【】[]()（）<>＜＞〔〕■□●○◆◇・:： "


def _are_levels(names: Iterable[str]) -> bool:
    """Whether names tell scenarios apart, as low and high do."""
    return len({meaning(name, ["low", "middle", "high"]) for name in {*names}} - {None}) > 1


def with_scenarios_headed(layout: Layout) -> Grid | None:
    """The grid with its column of low, middle and high headed as scenarios, if it has one.

    A sector or an item must recur under another level, since a priority may also be low or high.
    """
    if "scenario" in layout.keys:
        return None
    labelled = [layout.cells(at) for key, at in layout.keys.items() if key in ("sector", "item")]
    labels = [*zip(*labelled, strict=True)]
    for at in [*layout.unused, *(at for key, at in layout.keys.items() if key == "part")]:
        names = layout.cells(at)
        if (
            labels
            and _are_levels(names)
            and len({*zip(labels, names, strict=True)}) > len({*labels})
        ):
            grid, file = layout.grid, PurePath(layout.grid.source).name
            note(Note("effects.scenario_column", file=file, name=layout.name(at)))
            headings, records = [*grid.cells(layout.header)], [*grid.records]
            headings += [""] * (at + 1 - len(headings))
            records[layout.header] = [*headings[:at], "scenario", *headings[at + 1 :]]
            return replace(grid, records=records)
    return None


def scenarios_above(lines: Lines) -> list[str]:
    """Each line's scenario, where lines stand under titles such as 【低位】; or else none."""
    remarks = (remark for remark in lines.layout.remarks if remark.row < lines.rows[-1])
    titles = {remark.row: remark.text.strip(_BRACKETS) for remark in remarks}
    if not _are_levels(titles.values()):
        return []
    known = ["low", "middle", "high", "common"]
    for row, title in [*titles.items()]:
        if meaning(title, known):
            continue
        if row > lines.layout.header:
            raise InputError(
                f"{lines.source}, row {lines.layout.grid.lines[row]}: is '{title}' a scenario, as "
                f"other titles are? Give each line its own, in a column {wanted(['scenario'])}."
            )
        del titles[row]
    file = PurePath(lines.source).name
    note(Note("effects.scenario_titles", file=file, names=listing(titles.values())))
    above = (max((row for row in titles if row < line), default=-1) for line in lines.rows)
    return [titles.get(row, "") for row in above]


def require_one_figure(source: str, headings: Sequence[str]) -> None:
    """Refuse columns of scenarios of which some are heads and some a spend a head or an amount."""
    firsts = {mentioned(heading, _FIGURES): heading for heading in reversed(headings)}
    if len(mixed := [firsts[name] for name in _FIGURES if name in firsts]) > 1:
        raise InputError(
            f"{source}: columns of scenarios must all hold one figure, and {listing(mixed)} do "
            f"not. Give each scenario its own lines, under {wanted(['scenario', *_FIGURES[1:]])}."
        )
