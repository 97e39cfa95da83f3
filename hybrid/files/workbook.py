"""An interregional table as an Excel workbook, and back."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hybrid import compat
from hybrid.analysis.multipliers import leontief_inverse, output_multipliers
from hybrid.arrays import Floats
from hybrid.compat import is_first_workbook
from hybrid.errors import InputError, listing
from hybrid.estimation.result import Estimate, table_in
from hybrid.files.interregional import Names, Pairs, pair_order, paired_of
from hybrid.files.output import keyed_lines, names_workbook, sheet_word, translated
from hybrid.files.stored import require_storable
from hybrid.grids import limits
from hybrid.grids.grid import Grid
from hybrid.grids.labels import Place
from hybrid.grids.sheet_writing import Sheet, write_xlsx
from hybrid.grids.sources import open_source
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_file
from hybrid.progress import Progress
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.leontief import input_coefficients
from hybrid.tables.matching import label_text
from hybrid.tables.table import PARTS
from hybrid.text.notes import Note, catalogue, from_record, languages, record, worded

FORMAT = 2
_MADE_BY = "ras-hybrid"
_SHARES = "0.000000"
_KINDS, *_BY_ROW = PARTS
_FINAL, _VALUE_ADDED, _OUTPUT = "final demand", ("total", "value added"), ("total", "output")
_EXPORTS, _IMPORTS = ("foreign trade", "exports"), ("foreign trade", "less imports")
_LINES_BELOW = 4
Word = Callable[[str], str]
_SHOWN_DETAILS = re.compile("discrepancy|flows_to_check|convergence|[a-z]{1,20}_intervals")


def require_room(rows: int, regions: int = 1) -> None:
    """Refuse, before it is made, a table whose sheet would be too large to read back."""
    cells = (rows + _LINES_BELOW + 3) * (rows + regions + 8)  # with its headings and totals
    limits.SHEET_CELLS.check(cells, f"A workbook's sheet for {rows:,} rows")


def write_workbook(
    result: Estimate | InterregionalTable,
    path: PathLike,
    *,
    language: str = "en",
    overwrite: bool = False,
    progress: Progress | None = None,
) -> None:
    """Write an interregional table as an xlsx workbook, which every command can read back.

    It holds the table with its totals, its coefficients, inverses, multipliers and trade, its
    kinds and extensions, its unit and what was assumed. Cells hold values, and no formulas.

    Args:
        result: an estimate, or a table of up to about 5,600 rows.
        path: a name that ends in ``.xlsx``.
        language: ``"en"`` or ``"ja"``, for the names of sheets, the headings and the notes.
        overwrite: replace a file of that name.
        progress: for a large table, called with the cells done and the cells in all.

    Returns:
        Nothing. The file appears whole or not at all.

    Example:
        >>> import hybrid, pandas
        >>> hybrid.write_workbook(hybrid.read_truth("example:3x2"), "table.xlsx")
        >>> pandas.ExcelFile("table.xlsx", engine="calamine").sheet_names[:3]
        ['table', 'coefficients', 'multipliers']
    """
    table = table_in(result)
    if not names_workbook(path):
        raise InputError(f"{path}: the name of a workbook should end in .xlsx.")
    require_room(len(table.output), len(table.regions))
    require_storable("region", table.regions)
    require_storable("sector", table.sectors)
    catalogue(language)
    sheets = (translated(sheet, language, "estimate") for sheet in _sheets(result, language))
    with atomic_file(path, overwrite=overwrite) as scratch:
        write_xlsx(sheets, scratch, progress)


def _words(language: str) -> Word:
    """The words by which a workbook is read back, which no catalogue may change."""
    return partial(sheet_word, language=language, topic="stored")


def _sheets(result: Estimate | InterregionalTable, language: str) -> Iterator[Sheet]:
    table = table_in(result)
    amounts = "#,##0" if np.abs(table.output).mean() >= 1e5 else "#,##0.00"
    yield Sheet("table", _laid_out(table, _words(language)), True, amounts)
    yield Sheet("coefficients", input_coefficients(table), True, _SHARES)
    yield Sheet("multipliers", _multipliers(table), True, _SHARES)
    yield Sheet("trade", table.trade())
    yield Sheet("residuals", _residuals(result))
    if isinstance(result, Estimate):
        yield Sheet("summary", keyed_lines(result.summary()))
    for name, domestic in (("inverse", False), ("domestic_inverse", True)):
        with suppress(InputError):  # the sheet of multipliers says why there is none
            yield Sheet(name, leontief_inverse(table, domestic=domestic), True, _SHARES)
    for name, frame in _parts(table):
        yield Sheet(name, frame)
    details = result.details if isinstance(result, Estimate) else {}
    for name in filter(_SHOWN_DETAILS.fullmatch, details):
        yield Sheet(name, details[name], labelled=False)
    about = keyed_lines(_about(table, language)).rename(index=_words(language))
    yield Sheet("about", about)


def _imbalances(table: InterregionalTable) -> dict[str, Floats]:
    return {"row_residual": table.row_imbalance, "column_residual": table.column_imbalance}


def _laid_out(table: InterregionalTable, word: Word) -> pd.DataFrame:
    """Sales along each row and costs down each column, both adding up to output."""
    by_row, by_column = _imbalances(table).values()
    beside = [
        (("total", "intermediate demand"), table.intermediate.sum(axis=1)),
        *(((_FINAL, to), table.final_demand[:, at]) for at, to in enumerate(table.regions)),
        (("total", "final demand"), table.final_demand.sum(axis=1)),
        (_EXPORTS, table.exports),
        (_IMPORTS, 0 - table.imports),
        (("total", "discrepancy"), 0 - by_row),
        (_OUTPUT, table.output),
    ]
    below = [
        (_VALUE_ADDED, table.value_added),
        (("total", "discrepancy"), 0 - by_column),
        (_OUTPUT, table.output),
    ]
    size = len(table.output)
    values = np.full((size + 1 + len(below), size + len(beside)), np.nan)
    values[:size, :size] = table.intermediate
    values[:size, size:] = np.column_stack([column for _, column in beside])
    values[size] = values[:size].sum(axis=0)
    values[size + 1 :, :size] = [row for _, row in below]
    values[size + 1 :, size] = values[size + 1 :, :size].sum(axis=1)
    rows = [*table.labels, *_lines(word, ("total", "intermediate inputs"), *dict(below))]
    columns = [*table.labels, *_lines(word, *dict(beside))]
    axes = [pd.MultiIndex.from_tuples(axis, names=["region", "sector"]) for axis in (rows, columns)]
    return pd.DataFrame(values, axes[0], axes[1], copy=False)


def _lines(word: Word, *labels: tuple[str, str]) -> list[tuple[str, str]]:
    """The labels of lines outside the block. Those of final demand name a region."""
    return [(word(group), name if group == _FINAL else word(name)) for group, name in labels]


def _multipliers(table: InterregionalTable) -> pd.DataFrame:
    try:
        return pd.DataFrame(
            {
                "output_multiplier": output_multipliers(table),
                "domestic_output_multiplier": output_multipliers(table, domestic=True),
            }
        )
    except InputError as error:  # the table itself is still worth having
        return keyed_lines({"no multipliers": [Note("page.no_inverse"), str(error)]})


def _residuals(result: Estimate | InterregionalTable) -> pd.DataFrame:
    if isinstance(result, InterregionalTable):
        return pd.DataFrame(_imbalances(result), result.labels)
    residuals = {"row_residual": result.row_residual, "column_residual": result.column_residual}
    return pd.DataFrame(residuals, result.table.labels)


def _parts(table: InterregionalTable) -> Iterator[tuple[str, pd.DataFrame]]:
    if kinds := table.final_demand_kinds:
        columns = pd.MultiIndex.from_product([[*kinds], table.regions], names=["kind", "region"])
        yield _KINDS, pd.DataFrame(np.hstack([*kinds.values()]), table.labels, columns)
    for name in _BY_ROW:
        if parts := getattr(table, name):
            yield name, pd.DataFrame(dict(parts), table.labels)


def _about(table: InterregionalTable, language: str) -> dict[str, Any]:
    """The last lines record what a translation hides: the notes' ids, and the parts' own names."""
    facts = {"unit": table.unit, "estimated": table.estimated, "assumption": table.assumptions}
    names = [name for part in PARTS for name in getattr(table, part)]
    shown = {sheet_word(name, language, "estimate"): name for name in names}
    shown |= {worded(note, language): record(note) for note in table.assumptions}
    records = [json.dumps(pair, ensure_ascii=False) for pair in shown.items() if pair[0] != pair[1]]
    return facts | {"made by": _MADE_BY, "format": FORMAT, "record": records}


def read_workbook(path: PathLike) -> InterregionalTable | None:
    """The table of a workbook that ``write_workbook`` made; None for any other file."""
    book = open_source(path)
    if isinstance(book, Grid):
        return None
    if is_first_workbook(book.names):
        return InterregionalTable(**_read_table(book.grid("table"), _words("en")))
    for language in languages():
        named = {key: sheet_word(key, language, "sheet") for key in ("table", "about", *PARTS)}
        if named["table"] in book.names and named["about"] in book.names:
            break
    else:
        return None
    word, grid = _words(language), book.grid(named["about"])
    about = defaultdict[str, list[str]](list)
    for row in range(len(grid)):
        about[grid.label(row, 0)] += filter(None, [grid.label(row, 1)])
    if about[word("made by")] != [_MADE_BY]:
        return None
    if about[word("format")] not in (["1"], [str(FORMAT)]):
        raise InputError(f"{path} was written by a later version. Upgrade ras-hybrid to read it.")
    hidden: dict[str, Any] = {}
    for line in about[word("record")]:
        with suppress(TypeError, ValueError):  # what a damaged record hid stays as it is shown
            shown, stored = json.loads(line)
            hidden[shown] = from_record(stored)
    fields = _read_table(book.grid(named["table"]), word)
    for name in PARTS:
        if named[name] in book.names:
            read = _read_kinds if name == _KINDS else _read_by_row
            parts = read(book.grid(named[name]), fields["regions"], fields["sectors"])
            fields[name] = {hidden.get(key, key): values for key, values in parts.items()}
    return InterregionalTable(
        unit=next(iter(about[word("unit")]), None),
        estimated=tuple(about[word("estimated")]),
        assumptions=tuple(
            hidden.get(text) or compat.recognised(text) for text in about[word("assumption")]
        ),
        **fields,
    )


def _read_by_row(grid: Grid, regions: Names, sectors: Names) -> dict[str, Floats]:
    rows, names = range(1, len(grid)), grid.row_labels(0)[2:]
    pairs = grid.column_labels(rows, 0), grid.column_labels(rows, 1)
    order = pair_order(pairs, regions, sectors, grid.down(rows, 0), grid.source)
    values = grid.numbers([rows[at] for at in order], range(2, 2 + len(names)))
    return dict(zip(names, values.T, strict=True))


def _read_table(grid: Grid, word: Word) -> dict[str, Any]:
    """The fields that ``_laid_out`` shows. Totals and discrepancies follow from them."""
    top, rows, columns, down, across = paired_of(grid)
    size = len(rows) - _LINES_BELOW
    regions, sectors = (tuple(dict.fromkeys(labels[:size])) for labels in down)

    def in_order(pairs: Pairs, lines: range, place: Place) -> list[int]:
        block = pairs[0][:size], pairs[1][:size]
        return [lines[at] for at in pair_order(block, regions, sectors, place, grid.source)]

    def find(pairs: Pairs, lines: range, *labels: tuple[str, str]) -> list[int]:
        wanted = _lines(word, *labels)
        found = dict([*zip(zip(*pairs, strict=True), lines, strict=True)][size:])
        if absent := [label_text(label) for label in wanted if label not in found]:
            raise InputError(f"{grid.source} lacks {listing(absent)}. Export the table again.")
        return [found[label] for label in wanted]

    sellers = in_order(down, rows, grid.down(rows, grid.margin))
    buyers = in_order(across, columns, grid.across(top, columns))
    final = find(across, columns, *((_FINAL, region) for region in regions))
    accounts = find(across, columns, _EXPORTS, _IMPORTS, _OUTPUT)
    exports, imports, output = grid.numbers(sellers, accounts).T
    return {
        "regions": regions,
        "sectors": sectors,
        "intermediate": grid.numbers(sellers, buyers),
        "final_demand": grid.numbers(sellers, final),
        "exports": exports,
        "imports": 0 - imports,
        "value_added": grid.numbers(find(down, rows, _VALUE_ADDED), buyers)[0],
        "output": output,
    }


def _read_kinds(grid: Grid, regions: Names, sectors: Names) -> dict[str, Floats]:
    top, rows, columns, down, across = paired_of(grid)
    kinds = tuple(dict.fromkeys(across[0]))
    by_row = pair_order(down, regions, sectors, grid.down(rows, grid.margin), grid.source)
    by_column = pair_order(across, kinds, regions, grid.across(top, columns), grid.source)
    values = grid.numbers([rows[at] for at in by_row], [columns[at] for at in by_column])
    return dict(zip(kinds, np.hsplit(values, len(kinds)), strict=True))
