"""Find the headings, the lines of data and the columns of a schema in a grid."""

import re
from collections.abc import Iterable
from dataclasses import replace

from hybrid.errors import InputError, did_you_mean, listing, note, unknown
from hybrid.grids.asides import is_total
from hybrid.grids.frames import TITLE_ROWS, beyond_headings, headed_twice, header_row, named_columns
from hybrid.grids.grid import Grid, column_letters
from hybrid.grids.headings import is_code_heading, is_label_heading, is_remark, meaning, wanted
from hybrid.grids.labels import fold, match
from hybrid.grids.numbers import is_gap, is_number, is_suppressed
from hybrid.inputs.layout import Layout, Remark, is_figure
from hybrid.inputs.schema import Known, Labels, Schema, labels_of
from hybrid.inputs.sheets import columns_named
from hybrid.inputs.units import is_ratio
from hybrid.text.notes import Note
from hybrid.text.statements import is_footnote, statement
from hybrid.text.units import YEAR

_KEY_COLUMNS = 20  # labels stand among the first columns, and a matrix may have thousands
_NUMBERED_TITLES = 5  # rows such as "Year, 2020", which look like data and may precede headings
_UNSPLIT = re.compile(r"(.+?)[\s,;:、，]+(?!(19|20)\d\d$)\d[\d.,]*")  # a label and its figure
_CODE = re.compile(r"[A-Za-z]{0,3}[\d._-]*[A-Za-z]?")


def find_header(grid: Grid, schema: Schema, known: Known) -> tuple[int, dict[str, list[int]]]:
    """The row of headings, or -1; and the columns that may hold each of the schema's names."""
    labels = {fold(label) for key in schema.keys for label in labels_of(known, key)}
    across = set(map(fold, labels_of(known, schema.across)))
    usual = header_row(grid)
    best, header, columns = (0, 0), -1, dict[str, list[int]]()
    for row in range(min(len(grid), TITLE_ROWS)):
        cells = grid.row_labels(row)
        filled, named = [*filter(None, cells)], named_columns(cells, schema.names, across | labels)
        figures = sum(map(is_figure, filled))
        labelled = not labels.isdisjoint(map(fold, filled))
        heads = sum(fold(cell) in across for cell in filled[1 if cells[0] else 0 :])
        if figures and len(named) < 2 and (labelled or row > usual) and 2 * heads < len(filled):
            titles = _NUMBERED_TITLES if figures < _KEY_COLUMNS else 1  # one may number the columns
            if labelled or header >= 0 or row > usual + titles:
                break  # the data have begun
        elif len(filled) > 1 and (score := (len(named) + heads, len(filled))) > best and score[0]:
            best, header, columns = score, row, named
    if header >= 0:
        return header, columns
    while usual + 1 < len(grid) and _is_remark_line(grid.row_labels(usual), labels):
        usual += 1
    first, *rest = grid.row_labels(usual)[grid.margin :] or [""]
    entry = fold(first) in labels or not (schema.others or is_label_heading(first))
    return -1 if entry and any(map(is_figure, rest)) else usual, {}


def _is_remark_line(cells: list[str], labels: set[str]) -> bool:
    first = next(filter(None, cells), "")
    if fold(first) in labels:
        return False
    text = " ".join(filter(None, cells))
    return (is_footnote(first) and not is_remark(first)) or statement(text).announces


def find_layout(grid: Grid, schema: Schema, known: Known, choice: str = "") -> Layout:
    """Lay a schema over a grid. ``choice`` picks one of several columns of figures."""
    header, named = find_header(grid, schema, known)
    grid, named = _one_table(grid, header, named, schema, known, choice)
    cells = grid.row_labels(header) if header >= 0 else []
    layout = Layout(grid, header, dict.fromkeys(range(max(grid.widths)), ""))
    layout.headings.update(enumerate(cells))
    _find_rows(layout, schema, known, [named[key][0] for key in schema.keys if key in named])
    _find_keys(layout, schema, known, named)
    if schema.across and not layout.keys:
        return layout
    _find_figures(layout, schema, known, named, choice)
    settled = {*layout.keys, *layout.figures, *schema.optional}
    if absent := [name for name in schema.names if name not in settled]:
        spare = (layout.headings[at] for at in layout.unused)
        hint = did_you_mean(absent[0], spare).replace("Did you mean", " Is it")
        if absent == [*schema.figures] and any(map(layout.holds_figures, layout.unused)):
            hint = hint or " Or choose a column after the file's name, as in FILE#C."
        needed = wanted([name for name in schema.names if name not in schema.optional])
        allowed = f", and may include {wanted(schema.optional)}" if schema.optional else ""
        raise InputError(
            f"{grid.source}, row {grid.lines[max(header, 0)]}: no column {listing(absent)}. The "
            f"headings should be {needed}{allowed}.{hint}"
        )
    return layout


def _one_table(
    grid: Grid, header: int, named: dict[str, list[int]], schema: Schema, known: Known, choice: str
) -> tuple[Grid, dict[str, list[int]]]:
    """Of tables side by side, the one that has the chosen column, or else the most known labels."""
    key = next((key for key in schema.keys if len(named.get(key, ())) > 1), None)
    rows = range(header + 1, len(grid))
    repeats = named.get(key or "", [])[1:]
    starts = [0, *(at for at in repeats if not any(grid.column_labels([header, *rows], at - 1)))]
    if key is None or len(starts) == 1:
        return grid, named
    spans = [range(*ends) for ends in zip(starts, [*starts[1:], max(grid.widths)], strict=True)]
    if choice:
        chosen = columns_named(choice, dict(enumerate(grid.row_labels(header))), grid.source)
        spans = [span for span in spans if any(at in span for at in chosen)]
    fits = [
        max(_known_count(grid.column_labels(rows, at), labels_of(known, key)) for at in span)
        for span in spans
    ]
    if fits.count(max(fits)) > 1:
        raise InputError(
            f"{grid.source} has {len(spans)} tables side by side. Put them one under the other, or "
            "choose a column of figures by its letter after the file's name, as in FILE#SHEET#C."
        )
    span = spans[fits.index(max(fits))]
    note(Note("reading.side_by_side", source=grid.source, column=column_letters(span[0])))
    records, lines = [*grid.records[:header]], [*grid.lines[:header]]
    for row in range(header, len(grid)):
        cells = [cell if at in span else "" for at, cell in enumerate(grid.cells(row))]
        if is_footnote(grid.label(row, 0)):
            cells = [*grid.cells(row)]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            records.append(cells)
            lines.append(grid.lines[row])
    inside = {name: [at for at in columns if at in span] for name, columns in named.items()}
    return replace(grid, records=records, lines=lines), {n: at for n, at in inside.items() if at}


def _known_count(cells: Iterable[str], labels: Labels) -> int:
    return int((match({*cells}, labels) >= 0).sum()) if labels else 0


def _find_rows(layout: Layout, schema: Schema, known: Known, keys: list[int]) -> None:
    """Tell the lines of data from remarks, and from lines that continue or repeat the headings."""
    grid, header, keys = layout.grid, layout.header, keys or [layout.grid.margin]
    labels = [*dict.fromkeys(label for key in schema.keys for label in labels_of(known, key))]
    headings = grid.row_labels(header) if header >= 0 else []
    exact = set(labels)
    for row in range(len(grid)):
        repeated = header >= 0 and grid.records[row] == grid.records[header]
        if row > header and not repeated and _is_plain(grid, row, keys[0], exact):
            layout.rows.append(row)
            continue
        cells = grid.row_labels(row)
        filled = {at: cell for at, cell in enumerate(cells) if cell}
        if repeated or not "".join(filled.values()).strip("-–—"):
            continue
        if row == header + 1 and filled.get(keys[0]) == "-":  # a line of units, with none there
            filled = {at: cell for at, cell in filled.items() if cell != "-"}
        if row > header and _is_data(filled, keys, labels, len(headings)):
            layout.rows.append(row)
        elif row == header + 1 and header >= 0 and filled.keys().isdisjoint(keys):
            for at, cell in filled.items():
                layout.headings[at] = f"{layout.headings[at]}\n{cell}".strip()
        else:
            layout.remarks.append(Remark(", ".join(filled.values()), row, min(filled)))
    width = 1 + max((at for at, heading in layout.headings.items() if heading), default=-1)
    for row in layout.rows if header >= 0 else ():
        if grid.widths[row] > width and is_number(grid.label(row, width)):
            raise beyond_headings(grid, header, row, width)


def _is_plain(grid: Grid, row: int, key: int, labels: set[str]) -> bool:
    """Whether a row is data at a glance: it has a known label, or a label and numbers after it."""
    if (label := grid.label(row, key)) in labels:
        return True
    figures = (is_number(grid.label(row, key + step)) for step in (1, 2))
    return label not in ("", "-") and all(figures) and not is_footnote(label)


def _is_data(filled: dict[int, str], keys: list[int], labels: Labels, width: int) -> bool:
    """Whether a row under the headings, given as its filled cells, is a line of data."""
    first, *others = filled.values()
    beside = [cell for at, cell in filled.items() if at not in keys]
    figures = any(is_figure(cell) or is_suppressed(cell) for cell in beside)
    if len(beside) == len(filled):  # it has no label; "1,000 yen" is then a unit
        return figures and not all(statement(cell, of_unit=True).units for cell in beside)
    if first in labels or (not is_footnote(first) and _known_count([first], labels)):
        return True
    if (typed := _UNSPLIT.fullmatch(first)) and _known_count([typed[1]], labels):
        return True  # it is refused as an unknown label, and not lost as a footnote
    if is_footnote(first) and (":" in first or len(filled) < width or (beside and not figures)):
        return False  # a comma may have split it, as in Source: office, 2020
    if figures:
        return any(map(is_number, beside)) or not statement(f"{first}:").announces
    if statement(", ".join(filled.values())).announces:
        return False
    return bool(others) or (is_total(first) and min(filled) > keys[0])


def _find_keys(layout: Layout, schema: Schema, known: Known, named: dict[str, list[int]]) -> None:
    """A key is under its heading, unless another column has more of its known labels."""
    taken = {at for columns in named.values() for at in columns}
    across = set(map(fold, labels_of(known, schema.across)))
    first = [*layout.headings.items()][:_KEY_COLUMNS]
    free = [at for at, heading in first if at not in taken and fold(heading) not in across]
    free = [at for at in free if any(layout.grid.label(row, at) for row in layout.rows)]
    for key in schema.keys:
        own, labels = named.get(key, []), labels_of(known, key)
        plain = [at for at in free if is_label_heading(layout.headings[at])]
        if own:
            candidates = [*own, *(at for at in plain if abs(at - own[0]) == 1)]
        elif len(schema.keys) == 1:
            texts = [at for at in free if not is_remark(layout.headings[at])]
            # "Description" or "Source" may well head the labels, if figures follow.
            described = free[:1] if all(map(layout.holds_figures, texts[:1])) else []
            candidates = [*plain, *described, *texts[:2]]
        elif key in ("origin", "destination"):
            continue  # their labels cannot tell which is which
        else:
            cells = {at: {*layout.cells(at)} for at in free}
            candidates = [at for at in free if 2 * _known_count(cells[at], labels) > len(cells[at])]
        if candidates:
            fit = {at: _key_fit(layout, at, labels, candidates) for at in candidates}
            if len(own) > 1 and fit[own[0]] == fit[own[1]] and not schema.others:
                raise headed_twice(layout.grid, layout.header, key, own)
            layout.keys[key] = max(candidates, key=fit.__getitem__)
            free = [at for at in free if at != layout.keys[key]]


def _key_fit(layout: Layout, column: int, labels: Labels, rivals: list[int]) -> tuple[int, bool]:
    """Known labels decide; then names and periods go before the codes that stand left of them."""
    if len(rivals) == 1:
        return 0, True
    cells, beside = layout.cells(column), column + 1
    coded = is_code_heading(layout.headings[column]) or all(map(_CODE.fullmatch, cells))
    named = beside in rivals and not layout.holds_figures(beside) and all(layout.cells(beside))
    return _known_count(cells, labels), not (coded and named)


def _find_figures(
    layout: Layout, schema: Schema, known: Known, named: dict[str, list[int]], choice: str
) -> None:
    across = set(map(fold, labels_of(known, schema.across)))
    headed = {at for name in schema.figures for at in named.get(name, ())}
    numeric: list[int] = []
    for at, heading in layout.headings.items():
        if at in layout.keys.values():
            continue
        sure = at in headed or fold(heading) in across
        if sure or (_is_figures(layout, at, schema) and not _has_units_only(layout, at)):
            numeric.append(at)
        elif _is_units(layout, at):
            layout.units.append(at)
        elif any(layout.cells(at)):
            layout.unused.append(at)
    if choice:
        offered = {at: layout.headings[at] for at in numeric}
        numeric = columns_named(choice, offered, layout.grid.source)
    for name in schema.figures:
        if len(columns := [at for at in named.get(name, ()) if at in numeric]) > 1:
            raise headed_twice(layout.grid, layout.header, name, columns)
        if columns:
            layout.figures[name] = columns[0]
    numeric = [at for at in numeric if at not in layout.figures.values()]
    if schema.closed or schema.others == "account":  # as an office prints them beside the amounts
        ratios = [at for at in numeric if is_ratio(layout.headings[at])]
        if layout.figures or ratios != numeric:
            numeric = [at for at in numeric if at not in ratios]
            layout.unused = sorted([*layout.unused, *ratios])
    if schema.others:
        layout.others = numeric
        return
    if len(schema.figures) == len(numeric) == 1 and not layout.figures:
        layout.figures[next(iter(schema.figures))] = numeric.pop()
    layout.unused = sorted([*layout.unused, *numeric])
    for at in numeric if schema.closed else ():
        place = layout.grid.place(max(layout.header, 0), at)
        raise unknown("total", layout.name(at), schema.figures, place)


def _is_figures(layout: Layout, column: int, schema: Schema) -> bool:
    """Whether a column holds figures, and not codes, line numbers or remarks."""
    heading = layout.headings[column]
    if not layout.holds_figures(column):
        withheld = {cell for cell in layout.cells(column) if not is_gap(cell)}
        if schema.suppressed and withheld and not is_remark(heading):
            return all(map(is_suppressed, withheld))
        # Where every column counts, one that is blank or has a single word is no column of text.
        counts = schema.others == "own" or bool(schema.across)
        mistyped = len(layout.rows) == 1 or any(re.search(r"\d", cell) for cell in withheld)
        aside = is_remark(heading) or is_label_heading(heading)
        return counts and not aside and (mistyped or not withheld)
    if column < min(layout.keys.values(), default=0) and layout.counts_lines(column):
        return bool(meaning(heading, ["total", "value"]))
    if is_remark(heading):  # a sector may be called Sources, and a variable memo
        return bool(schema.others) and all(map(is_number, layout.cells(column)))
    if schema.others == "own":
        return not (is_code_heading(heading) and layout.counts_lines(column))
    if meaning(heading, ["year"]) and all(map(YEAR.fullmatch, filter(None, layout.cells(column)))):
        return False
    is_key = column < max(layout.keys.values(), default=0) and not heading
    return not (is_code_heading(heading) or is_key)


def _has_units_only(layout: Layout, column: int) -> bool:
    """Whether what look like figures are units, as 10億円 on every line or 1000 under "unit"."""
    if meaning(layout.headings[column], ["unit"]):
        return any(statement(cell, of_unit=True).units for cell in {*layout.cells(column)})
    if layout.headings[column] or column == 0 or not layout.holds_figures(column - 1):
        return False
    first, *others = {*layout.cells(column)} - {""} or {""}
    return not (others or is_number(first)) and bool(statement(first, of_unit=True).units)


def _is_units(layout: Layout, column: int) -> bool:
    """Whether a column is headed as one of units, or under any other heading holds nothing else."""
    heading, cells = layout.headings[column], {*layout.cells(column)} - {""}
    if meaning(heading, ["unit"]) or not cells:
        return bool(cells)
    if is_remark(heading) or is_code_heading(heading) or all(map(_CODE.fullmatch, cells)):
        return False
    return all((s := statement(cell, of_unit=True)).units and not s.unknown for cell in cells)
