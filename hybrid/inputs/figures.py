"""The figures of a file's lines: converted from the units that it states, and less their totals."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import PurePath

import numpy as np

from hybrid.arrays import Floats, Mask
from hybrid.errors import InputError, listing, note
from hybrid.grids.asides import WrongTotalError, checked_totals, total_labels
from hybrid.grids.grid import Grid, Shown
from hybrid.grids.headings import split_heading
from hybrid.grids.labels import CellPlace, fold
from hybrid.inputs import units
from hybrid.inputs.lines import Lines
from hybrid.inputs.schema import Labels, Measure, Schema
from hybrid.inputs.units import Text
from hybrid.tables.fields import WAGES
from hybrid.text.notes import Note
from hybrid.text.statements import statement, withholds_dashes
from hybrid.text.units import Unit

_SMALL = 50_000  # cells
_MANY = 100  # jobs for a unit of output; whole numbers beyond it are mostly totals
_DASH = re.compile("[-−‐‑‒–—―─ー－]")
_UNLABELLED = "(overall)"  # stands for a last line with no label, which is passed over if a sum
_Marks = dict[tuple[int, int], str]
"""The unit that a cell such as 30% holds, by its row and column."""


def with_figures(lines: Lines, schema: Schema, wanted: Unit | None, spared: Labels) -> Lines:
    """Lines that have their labels, with their figures and their unit too."""
    grid, marks = _without_marks(lines)
    grid = _with_withheld(lines, grid, schema)
    factors, lines = _factors(lines, schema, marks, wanted)
    down, across = _parts(lines, grid, factors, schema, spared)
    rows, columns = [*compress(lines.rows, down)], [*compress(lines.columns, across)]
    header = lines.layout.header if lines.layout.header >= 0 else None
    values = grid.numbers(
        rows, columns, gap=schema.blank, header=header, suppressed=schema.suppressed
    )
    if (factors != 1).any():
        factors = np.broadcast_to(factors, (len(down), len(across)))[np.ix_(down, across)]
        # Dividing by 100 gives the nearest float to the decimal; multiplying by 0.01 may not.
        values = np.where(
            factors < 1, values / (1 / factors.clip(max=1)).round(9), values * factors
        )
    labels = {key: [*compress(cells, down)] for key, cells in lines.labels.items()}
    names = [*compress(lines.names, across)]
    lines = replace(lines, labels=labels, names=names, values=values, rows=rows, columns=columns)
    _note_kind(lines, schema)
    return lines


def _note_kind(lines: Lines, schema: Schema) -> None:
    """Say so if accounts that state no "per" look like totals, or totals like coefficients."""
    file = PurePath(lines.source).name
    for name, column in zip(lines.names, np.abs(lines.values.T), strict=True):
        most, said = column.max(initial=0), statement(name, of_unit=True)
        is_per = said.per or (lines.unit and lines.unit.per)
        if schema.others == "account" and 0 < most < 1 and not any(u.power for u in said.units):
            note(Note("inputs.like_ratios", file=file, heading=name))
        elif schema.others == "per_output" and not is_per and most > _MANY and not any(column % 1):
            note(Note("inputs.like_totals", file=file, heading=name))


def _with_withheld(lines: Lines, grid: Grid, schema: Schema) -> Grid:
    """The grid with x for each dash, if a remark says that a dash is no 0."""
    said = next((r.text for r in lines.layout.remarks if withholds_dashes(r.text)), None)
    if said is None:
        return grid
    records = [*grid.records]
    for row in lines.rows:
        cells = records[row] = [*grid.cells(row)]
        for at in (at for at in lines.columns if _DASH.fullmatch(grid.label(row, at))):
            if not schema.suppressed:
                raise InputError(
                    f"{grid.place(row, at)}: this figure is not known, as '{said}' says. Put an "
                    "estimate in its place, or 0."
                )
            cells[at] = "x"
    return replace(grid, records=records)


def _without_marks(lines: Lines) -> tuple[Grid, _Marks]:
    grid, marks = lines.layout.grid, {}
    # Reading a large file twice would be slow, and one that has units in cells has them throughout.
    rows = lines.rows if len(lines) * len(lines.columns) < _SMALL else lines.rows[:1]
    texts = (cell for row in rows for cell in grid.cells(row) if isinstance(cell, str))
    if not any(map(units.split_figure, texts)):
        return grid, {}
    records = [*grid.records]
    for row in lines.rows:
        cells = records[row] = [*grid.cells(row)]
        for at in lines.columns:
            if at < len(cells) and (parts := units.split_figure(str(cells[at]))):
                cells[at], marks[row, at] = parts
    return replace(grid, records=records), marks


def _factors(
    lines: Lines, schema: Schema, marks: _Marks, wanted: Unit | None
) -> tuple[Floats, Lines]:
    """What to multiply the figures by, a column or a cell each; and the lines with their unit."""
    layout, names = lines.layout, [*lines.names]
    beside = [" ".join(cells) for cells in zip(*map(layout.cells, layout.units), strict=True)]
    titles, passing, used = layout.titles(), layout.line_texts(), list[Unit]()
    measures: list[Measure] = [
        (schema.others if column in layout.others else schema.figures[name]) or "own"
        for name, column in zip(names, lines.columns, strict=True)
    ]
    shown = _shown(lines, measures)
    marks = {cell: words for cell, (_, words) in shown.items() if words} | marks
    factors = np.ones((len(lines) if marks or beside or shown else 1, len(names)))
    mixed = {*measures} & {"money", "per_head"} and {*measures} & {"heads", "share"}
    unstated = []
    for at, (column, measure) in enumerate(zip(lines.columns, measures, strict=True)):
        if measure == "own":
            for words in {words for (_, marked), words in marks.items() if marked == column}:
                raise InputError(
                    f"{lines.source}: take '{words}' out of the cells of '{names[at]}'."
                )
            continue
        heading = Text(layout.headings[column], layout.grid.place(max(layout.header, 0), column))
        if schema.across:  # the heading is a label, and only what it adds can be a unit
            added = "" if heading.words == names[at] else heading.words.removeprefix(names[at])
            heading = heading._replace(words=added)
        elif column not in layout.others:
            units.require_plain_heading(measure, names[at], heading)
        own = [text for text in titles if not mixed or units.bears_on(measure, text)]
        general = units.column_unit(measure, heading, _about(lines, at, own), wanted)
        for text in passing:
            units.require_harmless(measure, text, general or wanted, stated=True)
        each = [general]
        if marks or beside:
            cells = [] if mixed and measure in ("heads", "share") else beside
            each = _line_units(lines, column, measure, general, cells, marks)
        unstated += [] if any(each) else [names[at]]
        used += [unit for unit in dict.fromkeys(each) if unit]
        target = wanted or (used[0] if used and measure in ("any", "count") else None)
        sizes = {unit: units.factor(measure, unit, target, lines.source) for unit in {*each}}
        for unit in filter(None, sizes) if names[at] == WAGES else ():
            if unit.per and unit.currency:  # wages for each unit of output are money too
                sizes[unit] *= units.factor("money", replace(unit, per=None), wanted, lines.source)
        factors[:, at] = [sizes[unit] for unit in each]
        if shown:
            factors[:, at] *= [shown.get((row, column), (1,))[0] for row in lines.rows]
        if measure in ("account", "per_output") and names[at] != WAGES:
            names[at] = _with_scale(names[at], next(filter(None, each), None))
    one = (len({*used}) == 1 and not mixed) or (used and measure in ("any", "count"))
    return factors, replace(
        lines, names=names, unit=used[0] if one else None, unstated=tuple(unstated)
    )


def _shown(lines: Lines, measures: list[Measure]) -> dict[tuple[int, int], Shown]:
    """The cells whose number format gives a unit. They are read as Excel shows them."""
    grid = lines.layout.grid
    columns = [*compress(lines.columns, (measure in units.CONVERTED for measure in measures))]
    formats = grid.formats() if columns else {}
    return {
        (row, at): formats[grid.lines[row], at]
        for row in (lines.rows if formats else ())
        for at in columns
        if (grid.lines[row], at) in formats and float in map(type, grid.cells(row)[at : at + 1])
    }


def _with_scale(account: str, unit: Unit | None) -> str:
    """An account stays in its own unit, so its name must say if that is thousands of something."""
    said = statement(account, of_unit=True)
    if unit is None or not unit.power or any(own.power for own in (*said.units, *said.mentions)):
        return account
    return f"{account} [{unit.text.partition(' per ')[0]}]"


def _about(lines: Lines, at: int, titles: list[Text]) -> list[Text]:
    """The titles of a figure: not those that give the unit of another one by its heading."""
    kept = []
    for text in titles:
        said, subject = statement(text.words), fold(split_heading(text.words)[0])
        if (said.units or said.per) and subject in {*map(fold, lines.names)} - {
            fold(lines.names[at])
        }:
            file = PurePath(lines.source).name
            note(Note("inputs.several_columns", file=file, heading=lines.names[at]))
        else:
            kept.append(text)
    return kept


def _line_units(
    lines: Lines,
    column: int,
    measure: Measure,
    general: Unit | None,
    beside: list[str],
    marks: _Marks,
) -> list[Unit | None]:
    """Each figure's unit, where lines state their own."""
    grid, each = lines.layout.grid, []
    for line, row in enumerate(lines.rows):
        words = f"{marks.get((row, column), '')}, {beside[line] if beside else ''}".strip(", ")
        place = grid.place(row, lines.layout.units[0] if beside else column)
        each.append(units.line_unit(measure, Text(words, place), general))
    stated = [unit for unit in dict.fromkeys(each) if unit]
    if measure == "account" and len(stated) > 1:
        raise InputError(
            f"{grid.source}: '{lines.layout.name(column)}' has several units; use one."
        )
    sums = total_labels([label for labels in lines.labels.values() for label in labels])
    for line, row in enumerate(lines.rows):
        if each[line] or not stated or measure == "share":
            continue
        if len(stated) == 1 and any(labels[line] in sums for labels in lines.labels.values()):
            each[line] = stated[0]
        elif measure in ("money", "per_head", "per_output") and grid.label(row, column).strip("0-"):
            raise InputError(f"{grid.place(row, column)}: this figure has no unit, unlike others.")
    return each


def _parts(
    lines: Lines, grid: Grid, factors: Floats, schema: Schema, spared: Labels
) -> tuple[Mask, Mask]:
    """Which lines and which columns are no totals."""
    keys, rows, columns = [*lines.labels.values()], lines.rows, lines.columns
    down, across = np.ones(len(rows), dtype=bool), np.ones(len(columns), dtype=bool)
    names = lines.names if schema.across else []
    if schema.totals == "check" and rows and not any(labels[-1] for labels in keys):
        keys = [[*labels[:-1], _UNLABELLED] for labels in keys]
    if schema.totals == "keep" or not any(total_labels(key, spared) for key in (*keys, names)):
        return down, across
    shown = grid.numbers(rows, columns, gap=math.nan, suppressed=True) * factors
    if schema.blank == 0:  # but a total that is left blank is not 0
        sums = np.isin(keys[0], [*total_labels(keys[0], spared)])[:, None]
        sums = sums | np.isin(lines.names, [*total_labels(names, spared)])
        shown = np.where(sums, shown, grid.numbers(rows, columns, gap=0, suppressed=True) * factors)
    place = grid.block(rows, columns)
    down = ~_totals(keys, shown, place, lines.source, spared, schema.totals)
    if names:
        shown[~down] = np.nan
        rule = "check" if schema.others == "share" else schema.totals  # a line's shares do add up
        across = ~_totals([names], shown.T, lambda j, i: place(i, j), lines.source, spared, rule)
    return down, across


def _totals(
    keys: Sequence[Labels], values: Floats, place: CellPlace, source: str, spared: Labels, rule: str
) -> Mask:
    sums = [total_labels(labels, spared) for labels in keys]
    if rule != "skip":
        try:
            return checked_totals(keys, values, place, source, spared)
        except WrongTotalError as error:
            if rule == "check":
                raise
            note(f"{error.finding} The totals were passed over.")
    elif any(sums):
        note(Note("reading.skipped", source=source, names=listing(sorted(set().union(*sums)))))
    named = [np.isin(labels, [*found]) for labels, found in zip(keys, sums, strict=True)]
    return np.asarray(np.any(named, axis=0))
