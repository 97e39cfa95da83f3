"""The one reader: a file and its schema to labels and figures. It accounts for every cell."""

import logging
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from hybrid.errors import InputError, listing, note
from hybrid.grids.asides import total_labels
from hybrid.grids.grid import Grid
from hybrid.grids.headings import meaning
from hybrid.grids.labels import match
from hybrid.inputs.figures import with_figures
from hybrid.inputs.finding import find_header, find_layout
from hybrid.inputs.keys import (
    drop_memos,
    given_labels,
    require_nothing_hidden,
    with_known_labels,
    without_repeats,
)
from hybrid.inputs.layout import Layout
from hybrid.inputs.lines import Lines
from hybrid.inputs.schema import Known, Schema, labels_of
from hybrid.inputs.sheets import Source, grid_and_column
from hybrid.inputs.units import without_unit
from hybrid.tables.leontief import AnyTable
from hybrid.text.notes import Note
from hybrid.text.statements import money_unit
from hybrid.text.units import Unit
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
        >>> from hybrid.inputs.reader import Schema, read
        >>> _ = pathlib.Path("hauls.csv").write_text("Branche,Entfernung (miles)\\nfarm,100")
        >>> read("hauls.csv", Schema(keys=("sector",), figures={"km": "length"})).values.round()
        array([[161.]])
    """
    known = known or {}
    grid, chosen = sheet_for(source, schema, known)
    layout = find_layout(grid, schema, known, choice or chosen)
    if not (layout.rows or schema.may_be_empty or schema.across):
        raise InputError(f"{grid.source} has headings and nothing under them.")
    has_figures = layout.header >= 0 and layout.rows and (layout.others or layout.figures)
    if schema.others and not has_figures:
        raise InputError(
            f"{grid.source} holds no matrix of numbers. It needs a row of headings, then a label "
            "and numbers in each row, divided by commas, semicolons or tabs."
        )
    spared = [label for key in (*schema.keys, schema.across) for label in labels_of(known, key)]
    drop_memos(layout, schema, spared)
    lines = Lines(
        labels=_blank_for_all(given_labels(layout, schema, spared), schema, spared),
        names=[*layout.figures, *(_name(layout, at, schema, known) for at in layout.others)],
        values=np.empty((0, 0)),
        unit=None,
        layout=layout,
        rows=layout.rows,
        columns=[*layout.figures.values(), *layout.others],
    )
    lines = with_figures(lines, schema, unit, spared)
    lines = with_known_labels(lines, schema, known)
    require_nothing_hidden(lines, schema)
    lines = without_repeats(lines, schema)
    _tell(lines, schema, unit)
    return lines


def _blank_for_all(
    labels: dict[str, list[str]], schema: Schema, spared: list[str]
) -> dict[str, list[str]]:
    """Where figures are no sums, "Total" or 全国 under a key that may be blank is that blank."""
    for key in labels.keys() & schema.sparse if schema.totals == "skip" else ():
        wholes = total_labels([*labels[key], *spared], spared)
        labels[key] = ["" if label in wholes else label for label in labels[key]]
    return labels


def _name(layout: Layout, column: int, schema: Schema, known: Known) -> str:
    """A further column's name. Where that is a label, it is without a unit in brackets."""
    heading = layout.headings[column]
    if (name := without_unit(heading)) != heading and schema.across:
        labels = {*labels_of(known, schema.across), *layout.cells(min(layout.keys.values()))}
        return name if heading not in labels and match([name], [*labels])[0] >= 0 else heading
    if "\n" not in heading or schema.across:
        return heading
    return heading.partition("\n")[0] if schema.others == "own" else " ".join(heading.split())


def _tell(lines: Lines, schema: Schema, wanted: Unit | None) -> None:
    """Say in one line what was read, and in notes what may not be as the user expects."""
    layout, unit, file = lines.layout, lines.unit, PurePath(lines.source).name
    strays = [at for at in layout.unused if not layout.is_aside(at)]
    if strays:
        note(Note("inputs.unused_columns", file=file, headings=listing(map(layout.name, strays))))
    measures = [schema.figures.get(name, schema.others) for name in lines.names]
    money = unit if "money" in measures else unit and unit.per
    if money and wanted and money.fits(wanted) and money.power != wanted.power:
        note(Note("inputs.converted", file=file, unit=money.text, wanted=wanted.text))

    said = counted(len(lines), "line")
    if len(lines.names) > 1 or schema.others:
        said += f" of {listing(lines.names, 4)}"
    elif lines.names and not meaning(layout.headings[lines.columns[0]], lines.names):
        said += f" of '{layout.name(lines.columns[0])}'"
    if measures == ["money"]:
        total, size = lines.values.sum(), unit.factor_to(wanted, file) if unit and wanted else 1
        stated = f"{amount(total / size)} {unit.text} = " if unit and size != 1 else ""
        said += f", {stated}{amount(total)} {wanted.text if wanted else 'in the unit of the table'}"
    elif unit:
        covered = [name for name in lines.names if name not in lines.unstated]
        said += f", {listing(covered, 4)} in {unit.text}" if lines.unstated else f", in {unit.text}"
    texts = [*layout.grid.captions, *(" ".join(remark.text.split()) for remark in layout.remarks)]
    texts += [layout.name(at) for at in layout.unused if at not in strays]
    if texts:
        short = (text if len(text) <= _QUOTED else f"{text[:_QUOTED]}…" for text in texts)
        said += f"; beside them {listing(dict.fromkeys(short), 4)}"
    LOG.info("%s: %s", file, said)
