"""The labels of a file's lines: memo lines, merged cells, other spellings and repeats."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, groupby
from pathlib import PurePath

import numpy as np

from hybrid.errors import InputError, listing, note, unknown
from hybrid.grids.asides import total_labels
from hybrid.grids.headings import meaning
from hybrid.grids.labels import Place, fold, match, repeated, require_distinct, require_filled
from hybrid.inputs.layout import Layout
from hybrid.inputs.lines import Lines
from hybrid.inputs.schema import Known, Labels, Schema, labels_of
from hybrid.inputs.units import without_unit
from hybrid.text.notes import Note
from hybrid.text.statements import phrase, statement
from hybrid.text.vocabulary import built_in


def drop_memos(layout: Layout, schema: Schema, spared: Labels) -> None:
    """Leave out lines such as "of which" and "average", whose figures other lines hold."""
    memos: list[str] = []
    for column in layout.keys.values():
        cells = layout.cells(column)
        if found := _memos(cells, spared):
            layout.rows = [*compress(layout.rows, (cell not in found for cell in cells))]
            memos += found
    if schema.across:
        found = _memos([layout.headings[at] for at in layout.others], spared)
        layout.others = [at for at in layout.others if layout.headings[at] not in found]
        memos += found
    if memos:
        note(Note("reading.memo", source=layout.grid.source, names=listing(memos)))
    for text in layout.line_texts():
        if built_in().says("part", text.words):
            raise InputError(
                f"{text.place}: '{text.words}' says that some lines are parts of others, and they "
                "would count twice. Remove those lines, or start each one's label with 'of which'."
            )


def require_nothing_hidden(lines: Lines, schema: Schema) -> None:
    """Refuse a column that is not read, if it marks a line as a sum, a part or a turned flow."""
    layout = lines.layout
    counted = schema.repeats != "refuse" and lines.names and layout.unused
    repeated_lines = (
        {at for pair in _repeats([*lines.labels.values()]) for at in pair} if counted else ()
    )
    for column in layout.unused:
        cells, name = layout.cells(column), layout.name(column)
        if meaning(name, ["direction"]):
            raise InputError(
                f"{lines.source}: the column '{name}' may turn some lines round, and is not read. "
                "Put what it says into the other columns, and remove it."
            )
        for at in sorted(repeated_lines):
            if any(built_in().says(mark, cells[at]) for mark in ("sum", "part")):
                raise InputError(
                    f"{layout.grid.place(lines.rows[at], column)}: '{cells[at]}' says that this "
                    "line is a sum or a part of others, so it would count twice. Remove the line."
                )


def _memos(labels: Labels, spared: Labels) -> list[str]:
    says = built_in().says
    found = [
        label for label in dict.fromkeys(labels) if says("part", label) or says("aside", label)
    ]
    return [*compress(found, match(found, spared) < 0)]


def given_labels(layout: Layout, schema: Schema, spared: Labels) -> dict[str, list[str]]:
    """Each key's labels. An outer one goes on down through merged cells."""
    labels = {key: layout.cells(column) for key, column in layout.keys.items()}
    *outer, inner = sorted(labels, key=layout.keys.__getitem__)
    for key, given in labels.items():
        labels[key] = without_dittos(given, spared)
    for key in (key for key in outer if key not in schema.sparse):
        cells = [*labels[key]]
        # Where a label is typed on each of its lines, a blank is an oversight.
        if all(cells) or any(cell and len([*run]) > 1 for cell, run in groupby(cells)):
            continue
        ends_in_total = labels[inner][-1] in total_labels(labels[inner], spared)
        for at in range(1, len(cells) - ends_in_total):
            if labels[inner][at] and not cells[at]:
                cells[at] = cells[at - 1]
        if cells != labels[key]:
            note(Note("reading.from_above", source=layout.grid.source, key=key))
        labels[key] = cells
    return labels


def without_dittos(cells: Labels, spared: Labels) -> list[str]:
    """Labels with the one above in place of each ditto mark."""
    dittos = {cell for cell in {*cells} - {*spared} if phrase("ditto").fullmatch(cell)}
    labels = [*cells]
    for at in range(1, len(labels) if dittos else 0):
        if labels[at] in dittos and labels[at - 1]:
            labels[at] = labels[at - 1]
    return labels


def with_known_labels(lines: Lines, schema: Schema, known: Known) -> Lines:
    """The lines with each label spelt as the known one that it matches."""
    labels = {
        key: _spelt(key, given, lines.place(key), schema, known)
        for key, given in lines.labels.items()
    }
    names, place = lines.names, lines.layout.grid.across(lines.layout.header, lines.columns)
    if schema.across:
        names = _spelt(schema.across, names, place, schema, known)
    else:
        require_filled("heading", names, place)
    require_distinct("column label", names, place)
    return replace(lines, labels=labels, names=names)


def _spelt(key: str, given: list[str], place: Place, schema: Schema, known: Known) -> list[str]:
    choices, distinct = labels_of(known, key), [*dict.fromkeys(given)]
    spellings, firsts = {}, dict[str, str]()
    for label, at in zip(distinct, match(distinct, choices).tolist(), strict=True):
        if at < 0 and (label or key not in schema.sparse):
            require_filled(key, [label], lambda _: place(given.index(label)))  # noqa: B023
            if choices and key not in schema.open:
                kind = "region" if key in ("origin", "destination") else key
                raise unknown(kind, label, choices, place(given.index(label)))
            scaled = without_unit(label) != label and any(u.power for u in statement(label).units)
            if scaled and "count" in (schema.others, *schema.figures.values()):
                raise InputError(
                    f"{place(given.index(label))}: '{label}' gives its line its own scale. Put "
                    "that in a column headed 'unit', or give all lines in one unit."
                )
        spellings[label] = choices[at] if at >= 0 else firsts.setdefault(fold(label), label)
    return [spellings[label] for label in given]


def without_repeats(lines: Lines, schema: Schema) -> Lines:
    """The lines with those of the same labels added up or refused, as the schema says."""
    repeats = [] if schema.repeats == "keep" else _repeats([*lines.labels.values()])
    if not repeats:
        return lines
    if schema.repeats == "refuse":
        (at, first), key = repeats[0], next(iter(lines.labels))
        kind = "entry" if len(lines.labels) > 1 else f"{key} label"
        entry = " / ".join(labels[at] for labels in lines.labels.values())
        error = repeated(f"{kind} '{entry}'", lines.place(key)(at), lines.place(key)(first))
        if unused := listing(map(lines.layout.name, lines.layout.unused)):
            error = InputError(f"{error} Only {listing(schema.names)} are read, and not {unused}.")
        raise error
    note(Note("inputs.added_up", file=PurePath(lines.source).name))
    kept, values = np.ones(len(lines), dtype=bool), lines.values.copy()
    for at, first in repeats:
        values[first] += values[at]
        kept[at] = False
    labels = {key: [*compress(cells, kept)] for key, cells in lines.labels.items()}
    return replace(lines, labels=labels, values=values[kept], rows=[*compress(lines.rows, kept)])


def _repeats(keys: Sequence[Labels]) -> list[tuple[int, int]]:
    """Each line that has the labels of an earlier one, and that one."""
    seen: dict[tuple[str, ...], int] = {}
    firsts = (seen.setdefault(key, at) for at, key in enumerate(zip(*keys, strict=True)))
    return [(at, first) for at, first in enumerate(firsts) if at != first]
