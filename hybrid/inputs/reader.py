"""The one reader: a file and its schema to labels and figures. It accounts for every cell."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import compress, groupby
from pathlib import PurePath

import numpy as np

from hybrid.arrays import Floats, Mask
from hybrid.errors import InputError, listing, note, unknown
from hybrid.grids.asides import WrongTotalError, checked_totals, total_labels
from hybrid.grids.grid import Grid
from hybrid.grids.headings import is_code_heading, is_remark, meaning, split_heading
from hybrid.grids.labels import CellPlace, Place, fold, match, require_filled
from hybrid.grids.numbers import is_number
from hybrid.inputs import units
from hybrid.inputs.layout import Layout, find_header, find_layout
from hybrid.inputs.lines import Lines
from hybrid.inputs.schema import Known, Labels, Measure, Schema, labels_of
from hybrid.inputs.sheets import Source, grid_and_column
from hybrid.inputs.units import Text
from hybrid.tables.leontief import AnyTable
from hybrid.text.notes import Note
from hybrid.text.statements import money_unit, phrase, statement
from hybrid.text.units import Unit
from hybrid.text.vocabulary import built_in
from hybrid.text.wording import amount, counted

_QUOTED = 40  # characters of a remark, so that the line stays one
LOG = logging.getLogger("hybrid.inputs")
"""Gets one line on each file that is read, at the level INFO."""


def fits(grid: Grid, schema: Schema, known: Known) -> bool:
    """Whether a grid has headings of a schema, or known labels across."""
    header, named = find_header(grid, schema, known)
    across = labels_of(known, schema.across)
    return bool(named) or (header >= 0 and max(match(grid.row_labels(header), across)) >= 0)


def is_listed(grid: Grid, schema: Schema, known: Known) -> bool:
    """Whether a grid has two or more headings of a schema, and so is no matrix."""
    return len(find_header(grid, schema, known)[1]) > 1


def sheet_for(source: Source, schema: Schema, known: Known) -> tuple[Grid, str]:
    """The grid that ``read`` would take, and the column that the file's name chooses in it."""
    return grid_and_column(source, lambda grid: fits(grid, schema, known))


def read_for(source: Source, schema: Schema, table: AnyTable, unit: Unit | None = None) -> Lines:
    """``read`` with a table's labels and unit. A single table needs no column of regions."""
    known = {"sector": table.sectors, "region": getattr(table, "regions", ())}
    if not known["region"] and "region" in schema.keys:
        schema = replace(schema, optional=(*dict.fromkeys(["region", *schema.optional]),))
    return read(source, schema, known, unit or money_unit(table.unit))


def read(
    source: Source,
    schema: Schema,
    known: Known | None = None,
    unit: Unit | None = None,
    choice: str = "",
) -> Lines:
    """Read a file by its schema.

        Args:
            source: a grid, or a file, after whose name a sheet and a column may be chosen.
            schema: what it holds.
            known: the labels that its keys may hold. A label that is one of these is always data.
            unit: the unit of the table that it goes with.
            choice: the one column of figures to read.

        Example:
            >>> import pathlib
            >>> from hybrid.inputs.reader import read
            >>> from hybrid.inputs.lines import Lines
    from hybrid.tables.leontief import AnyTable
    from hybrid.text.statements import money_unit
    from hybrid.inputs.schema import Schema
            >>> _ = pathlib.Path("hauls.csv").write_text("Branche,Entfernung (miles)\\nfarm,100")
            >>> read("hauls.csv", Schema(keys=("sector",), figures={"km": "length"})).values.round()
            array([[161.]])
    """
    known = known or {}
    grid, chosen = sheet_for(source, schema, known)
    layout = find_layout(grid, schema, known, choice or chosen)
    if not (layout.rows or schema.may_be_empty or schema.across):
        raise InputError(f"{grid.source} has headings and nothing under them.")
    if schema.others and (
        layout.header < 0 or not (layout.rows and (layout.others or layout.figures))
    ):
        raise InputError(
            f"{grid.source} holds no matrix of numbers. It needs a row of headings, then a label "
            "and numbers in each row, divided by commas, semicolons or tabs."
        )
    spared = [label for key in (*schema.keys, schema.across) for label in labels_of(known, key)]
    _drop_asides(layout, schema, spared)
    labels = {key: layout.cells(column) for key, column in layout.keys.items()}
    names = [*layout.figures, *(_name(layout, at, schema, known) for at in layout.others)]
    columns = [*layout.figures.values(), *layout.others]
    measures = [schema.figures.get(name) or schema.others or "any" for name in layout.figures]
    measures += [schema.others or "any"] * len(layout.others)
    figures, marks = _without_marks(layout, columns)
    _fill_merged(layout, labels, spared)

    lines = Lines(labels, names, np.empty((0, 0)), None, layout, layout.rows, columns)
    factors, stated = _factors(lines, measures, marks, unit, spared)
    lines = _without_totals(replace(lines, unit=stated), figures, factors, schema, spared)
    lines = _with_known_labels(lines, schema, known)
    lines = _without_repeats(lines, schema)
    _tell(lines, schema, measures, unit)
    return lines


def _name(layout: Layout, column: int, schema: Schema, known: Known) -> str:
    heading = layout.headings[column]
    if not schema.across:
        return (
            split_heading(heading)[0]
            if "\n" in heading and schema.others == "own"
            else " ".join(heading.split())
        )
    name = units.without_unit(heading)
    if name == heading:
        return heading
    labels = [*labels_of(known, schema.across), *layout.cells(next(iter(layout.keys.values())))]
    return (
        name
        if heading not in labels and match([name], [*dict.fromkeys(labels)])[0] >= 0
        else heading
    )


def _is_aside(text: str) -> bool:
    words = built_in()
    return bool(text) and (words.says("part", text) or words.says("aside", text))


def _drop_asides(layout: Layout, schema: Schema, spared: Labels) -> None:
    """Leave out lines such as "of which" and "average", whose figures other lines hold."""
    grid, names = layout.grid, []
    for column in layout.keys.values():
        cells = layout.cells(column)
        odd = [cell for cell in dict.fromkeys(cells) if _is_aside(cell)]
        if asides := [*compress(odd, match(odd, spared) < 0)]:
            layout.rows = [
                r for r, cell in zip(layout.rows, cells, strict=True) if cell not in asides
            ]
            names += asides
    for column in [*layout.others] if schema.across else ():
        if _is_aside(heading := layout.headings[column]) and match([heading], spared)[0] < 0:
            layout.others.remove(column)
            names.append(heading)
    if names:
        note(f"{grid.source}: {listing(names)} is a memo or a part of other figures; passed over.")
    doubts = [
        Text(r.text, grid.place(r.row, r.column))
        for r in layout.remarks
        if layout.rows and layout.header < r.row < layout.rows[-1]
    ]
    for text in [*doubts, *_unused_texts(layout)]:
        if built_in().says("part", text.words):
            raise InputError(
                f"{text.place}: '{text.words}' says that some lines are parts of others, and they "
                "would count twice. Remove those lines, or start each one's label with 'of which'."
            )


def _unused_texts(layout: Layout) -> list[Text]:
    """Each text in the columns that are not read, once."""
    first_rows = {
        (cell, column): row
        for column in layout.unused
        for row, cell in zip(layout.rows[::-1], layout.cells(column)[::-1], strict=True)
        if cell and not is_number(cell) and not units.split_figure(cell)
    }
    return [Text(cell, layout.grid.place(row, at)) for (cell, at), row in first_rows.items()]


def _fill_merged(layout: Layout, labels: dict[str, list[str]], spared: Labels) -> None:
    """Give an outer label to the lines under it, as merged cells and ditto marks mean."""
    *outer, inner = sorted(labels, key=layout.keys.__getitem__)
    for key in outer:
        cells = (
            [
                "" if cell not in spared and phrase("ditto").fullmatch(cell) else cell
                for cell in labels[key]
            ]
            if len({*labels[key]} - {*spared})
            else labels[key]
        )
        if all(cells) or any(cell and len([*run]) > 1 for cell, run in groupby(cells)):
            continue  # a label is typed on each of its lines, so a blank is no merged cell
        sums = total_labels(labels[inner], spared)
        for at in range(1, len(cells)):
            last = at == len(cells) - 1 and labels[inner][at] in sums
            if not cells[at] and labels[inner][at] and not last:
                cells[at] = cells[at - 1]
        if cells != labels[key]:
            note(f"{layout.grid.source}: a line with no {key} has that of the line above.")
        labels[key] = cells


def _without_marks(layout: Layout, columns: list[int]) -> tuple[Grid, dict[tuple[int, int], str]]:
    """The grid with 30% as 30; and the unit of each such cell, by its row and column."""
    grid, marks = layout.grid, {}
    try:
        grid.numbers(layout.rows, columns, gap=math.nan, suppressed=True)
    except InputError:
        records = [*grid.records]
        for row in layout.rows:
            cells = records[row] = [*grid.cells(row)]
            for at in columns:
                if at < len(cells) and (parts := units.split_figure(str(cells[at]))):
                    cells[at], marks[row, at] = parts
        grid = replace(grid, records=records)
    return grid, marks


def _factors(
    lines: Lines,
    measures: list[Measure],
    marks: dict[tuple[int, int], str],
    wanted: Unit | None,
    spared: Labels,
) -> tuple[Floats, Unit | None]:
    """What to multiply the figures by, a column or a cell each; and their one unit, if any."""
    layout, grid = lines.layout, lines.layout.grid
    remarks = [Text(r.text, grid.place(r.row, r.column)) for r in layout.remarks]
    for key, column in layout.keys.items():  # a corner may hold the unit
        corner = layout.headings[column]
        if corner and (split_heading(corner)[1] or not meaning(corner, [key])):
            remarks.append(Text(corner, grid.place(layout.header, column)))
    between = [
        t
        for t, r in zip(remarks, layout.remarks, strict=False)
        if lines.rows and lines.rows[0] < r.row < lines.rows[-1]
    ]
    remarks = [text for text in remarks if text not in between]
    beside = [
        " ".join(cells).strip() for cells in zip(*map(layout.cells, layout.units), strict=True)
    ]
    factors = np.ones((len(lines) if marks or beside else 1, len(measures)))
    passing, used = [*between, *_unused_texts(layout)], []
    for at, (column, measure) in enumerate(zip(lines.columns, measures, strict=True)):
        if measure == "own":
            continue
        heading = layout.headings[column]
        if column in layout.others and measure in ("any", "count", "share", "length"):
            heading = "" if heading == lines.names[at] else heading.removeprefix(lines.names[at])
        place = grid.place(max(layout.header, 0), column)
        titles = _titles_over(lines, at, remarks)
        general = units.column_unit(
            measure,
            Text(f"x {heading}" if heading[:1] in "(（ " and heading else heading, place),
            titles,
            wanted,
        )
        for text in passing:
            units.require_harmless(measure, text, general or wanted, stated=True)
        each = [general] * len(factors)
        if marks or beside:
            each = _line_units(lines, column, measure, general, beside, marks)
        used += [unit for unit in dict.fromkeys(each) if unit]
        target = wanted or (used[0] if used and measure in ("any", "count") else None)
        by_unit = {
            unit: units.factor(measure, unit, target, grid.source) for unit in dict.fromkeys(each)
        }
        if lines.names[at] == "wages" and measure == "per_output":  # money for money
            by_unit = {
                unit: size
                * (
                    units.factor("money", replace(unit, per=None), wanted, grid.source)
                    if unit and unit.per and unit.currency
                    else 1
                )
                for unit, size in by_unit.items()
            }
        factors[:, at] = [by_unit[unit] for unit in each]
        if (
            measure in ("account", "per_output")
            and general
            and general.power
            and column in layout.others
        ):
            own = statement(heading, of_unit=True)
            if not (own.units or own.mentions):  # the account's name must carry its scale
                lines.names[at] += f" [{general.text.partition(' per ')[0]}]"
    same = len({*used}) == 1 or measures[:1] in (["any"], ["count"])
    return factors, used[0] if used and same else None


def _titles_over(lines: Lines, at: int, remarks: list[Text]) -> list[Text]:
    """The remarks on a figure: not those that give the unit of another one by its heading."""
    kept = []
    for text in remarks:
        said, subject = statement(text.words), fold(split_heading(text.words)[0])
        about = [name for name in lines.names if fold(name) == subject]
        if about and lines.names[at] not in about and (said.units or said.per):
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
    marks: dict[tuple[int, int], str],
) -> list[Unit | None]:
    """Each figure's unit, where lines state their own."""
    grid, found = lines.layout.grid, dict[str, Unit | None]()
    each = []
    for line, row in enumerate(lines.rows):
        words = f"{marks.get((row, column), '')}, {beside[line] if beside else ''}".strip(", ")
        if words not in found:
            text = Text(words, grid.place(row, lines.layout.units[0] if beside else column))
            found[words] = units.line_unit(measure, text, general)
        each.append(found[words])
    if measure in ("money", "per_output") and any(each):
        sums = total_labels([label for key in lines.labels.values() for label in key])
        for line, row in enumerate(lines.rows):
            is_sum = any(key[line] in sums for key in lines.labels.values())
            if each[line] is None and is_sum and len({*each}) == 2:
                each[line] = next(filter(None, each))
            elif each[line] is None and grid.label(row, column).strip("0-"):
                raise InputError(
                    f"{grid.place(row, column)}: this figure has no unit, and others have. Add it."
                )
    if measure == "account" and len({*each} - {None}) > 1:
        raise InputError(
            f"{grid.source}: '{lines.layout.name(column)}' is in several units; use one."
        )
    return each


def _without_totals(
    lines: Lines, figures: Grid, factors: Floats, schema: Schema, spared: Labels
) -> Lines:
    """The lines with their figures, less the totals of either axis."""
    keys, rows, columns = [*lines.labels.values()], lines.rows, lines.columns
    down, across = np.ones(len(rows), dtype=bool), np.ones(len(columns), dtype=bool)
    names = lines.names if schema.across else []
    if columns and schema.totals != "keep" and any(total_labels(k, spared) for k in (*keys, names)):
        shown = (
            figures.numbers(
                rows, columns, gap=math.nan, header=max(lines.layout.header, 0), suppressed=True
            )
            * factors
        )
        if schema.blank == 0:
            zeros = figures.numbers(rows, columns, gap=0.0, suppressed=True) * factors
            sums = np.isin(keys[0], [*total_labels(keys[0], spared)])[:, None]
            sums = sums | np.isin(lines.names, [*total_labels(names, spared)])
            shown = np.where(sums, shown, zeros)  # a total that is left blank is not 0
        place = figures.block(rows, columns)
        down = ~_totals(keys, shown, place, lines.source, spared, schema.totals)
        if names:
            shown[~down] = np.nan
            rule = "note" if schema.totals == "note" else "check"
            across = ~_totals(
                [names], shown.T, lambda j, i: place(i, j), lines.source, spared, rule
            )
    rows, columns = [*compress(rows, down)], [*compress(columns, across)]
    header = lines.layout.header if lines.layout.header >= 0 else None
    values = figures.numbers(
        rows, columns, gap=schema.blank, header=header, suppressed=schema.suppressed
    )
    if (factors != 1).any():
        factors = np.broadcast_to(factors, (len(down), len(across)))[np.ix_(down, across)]
        # Dividing by 100 gives the nearest float to the decimal; multiplying by 0.01 may not.
        values = np.where(factors < 1, values / (1 / factors).round(9), values * factors)
    labels = {key: [*compress(cells, down)] for key, cells in lines.labels.items()}
    names = [*compress(lines.names, across)]
    return replace(lines, labels=labels, names=names, values=values, rows=rows, columns=columns)


def _totals(
    keys: Sequence[Labels], values: Floats, place: CellPlace, source: str, spared: Labels, rule: str
) -> Mask:
    if rule != "skip":
        try:
            return checked_totals(keys, values, place, source, spared)
        except WrongTotalError as error:
            if rule == "check":
                raise
            note(f"{error.finding} The totals were passed over.")
    sums = [total_labels(labels, spared) for labels in keys]
    if rule == "skip" and any(sums):
        note(f"{source}: passed over {listing(sorted(set().union(*sums)))}.")
    named = [np.isin(labels, [*found]) for labels, found in zip(keys, sums, strict=True)]
    return np.asarray(np.any(named, axis=0))


def _with_known_labels(lines: Lines, schema: Schema, known: Known) -> Lines:
    def spelt(key: str, given: list[str], place: Place) -> list[str]:
        choices = labels_of(known, key)
        found = match(given, choices).tolist()
        odd = [at for at, position in enumerate(found) if position < 0]
        odd = [at for at in odd if given[at] or key not in schema.sparse]
        require_filled(key, [given[at] for at in odd], lambda at: place(odd[at]))
        if odd and choices and key not in schema.open:
            kind = "region" if key in ("origin", "destination") else key
            raise unknown(kind, given[odd[0]], choices, place(odd[0]))
        firsts = {fold(label): label for label in reversed(dict.fromkeys(given[at] for at in odd))}
        same = cache(lambda label: firsts.get(fold(label), label))
        return [
            choices[at] if at >= 0 else same(label) for label, at in zip(given, found, strict=True)
        ]

    labels = {key: spelt(key, given, lines.place(key)) for key, given in lines.labels.items()}
    place = lines.layout.grid.across(lines.layout.header, lines.columns)
    names = (
        lines.names
        if schema.others == "own" and all(lines.names)
        else spelt(schema.across or "heading", lines.names, place)
    )
    for at, first in _repeats([names])[:1]:
        raise _repeated(f"column label '{names[at]}'", place(at), place(first))
    return replace(lines, labels=labels, names=names)


def _repeats(keys: Sequence[Labels]) -> list[tuple[int, int]]:
    """Each line that has the labels of an earlier one, and that one."""
    seen: dict[tuple[str, ...], int] = {}
    firsts = (seen.setdefault(key, at) for at, key in enumerate(zip(*keys, strict=True)))
    return [(at, first) for at, first in enumerate(firsts) if at != first]


def _repeated(what: str, place: str, first: str) -> InputError:
    return InputError(
        f"{place}: duplicate {what}, first seen at {first}. Rename, merge or remove one of the two."
    )


def _without_repeats(lines: Lines, schema: Schema) -> Lines:
    repeats = [] if schema.repeats == "keep" else _repeats([*lines.labels.values()])
    if not repeats:
        return lines
    if schema.repeats == "refuse":
        (at, first), place = repeats[0], lines.place(next(iter(lines.labels)))
        entry = " / ".join(labels[at] for labels in lines.labels.values())
        kind = "entry" if len(lines.labels) > 1 else f"{next(iter(lines.labels))} label"
        error = _repeated(f"{kind} '{entry}'", place(at), place(first))
        if unused := [*map(lines.layout.name, lines.layout.unused)]:
            error = InputError(
                f"{error} The column {listing(unused)} is not read: only "
                f"{listing(schema.names)} are."
            )
        raise error
    note(Note("inputs.added_up", file=PurePath(lines.source).name))
    kept, values = np.ones(len(lines), dtype=bool), lines.values.copy()
    for at, first in repeats:
        values[first] += values[at]
        kept[at] = False
    labels = {key: [*compress(cells, kept)] for key, cells in lines.labels.items()}
    return replace(lines, labels=labels, values=values[kept], rows=[*compress(lines.rows, kept)])


def _tell(lines: Lines, schema: Schema, measures: list[Measure], wanted: Unit | None) -> None:
    """Say in one line what was read, and in notes what may not be as the user expects."""
    layout, unit, file = lines.layout, lines.unit, PurePath(lines.source).name
    expected = [
        at
        for at in layout.unused
        if is_remark(layout.headings[at])
        or is_code_heading(layout.headings[at])
        or (
            abs(at - max(layout.keys.values())) == 1
            and not layout.holds_figures(at)
            and at < min(lines.columns, default=0)
        )
    ]
    if stray := [layout.name(at) for at in layout.unused if at not in expected]:
        note(Note("inputs.unused_columns", file=file, headings=listing(stray)))
    said = counted(len(lines), "line")
    if len(lines.names) > 1 or schema.others:
        said += f" of {listing(lines.names, 4)}"
    elif lines.names and (heading := layout.headings[lines.columns[0]]):
        said += "" if meaning(heading, lines.names) else f" of '{layout.name(lines.columns[0])}'"
    money = unit if measures[:1] == ["money"] else unit and unit.per
    if money and wanted and money.fits(wanted) and money.power != wanted.power:
        note(Note("inputs.converted", file=file, unit=money.text, wanted=wanted.text))
    if measures == ["money"]:
        total = float(np.nansum(lines.values))
        if unit and wanted and (size := unit.factor_to(wanted, file)) != 1:
            said += f", {amount(total / size)} {unit.text} = {amount(total)} {wanted.text}"
        else:
            said += f", {amount(total)} {wanted.text if wanted else 'in the unit of the table'}"
    elif unit:
        said += f", in {unit.text}"
    texts = [*(" ".join(r.text.split()) for r in layout.remarks), *map(layout.name, expected)]
    if texts:
        short = (text if len(text) <= _QUOTED else f"{text[:_QUOTED]}…" for text in texts)
        said += f"; remarks: {listing(dict.fromkeys(short), 4)}"
    LOG.info("%s: %s", file, said)
