"""One region's table in the layout of a case."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from hybrid.errors import InputError, listing, note
from hybrid.files.parts import BY_BUYER, after, headed_parts, is_part, parts_by_field, untranslated
from hybrid.files.stored import require_storable
from hybrid.grids.asides import is_total
from hybrid.grids.frames import find_headings, matrix_of, unit_around
from hybrid.grids.grid import Grid
from hybrid.grids.headings import meaning
from hybrid.grids.labels import fold, locate, order_of, require_distinct
from hybrid.grids.numbers import is_error
from hybrid.tables.table import TRADE_ACCOUNTS, Table
from hybrid.text.notes import Note

_ROWS = ("value_added", "output")
_COMBINED = {
    "exports_and_outflows": ("exports", "outflows"),
    "imports_and_inflows": ("imports", "inflows"),
}
_COLUMNS = ("final_demand", *TRADE_ACCOUNTS, *_COMBINED, "output")
_AS_WRITTEN = [
    ["final_demand", *sold, *bought, "output"]
    for sold in (["exports", "outflows"], ["exports_and_outflows"])
    for bought in (["imports", "inflows"], ["imports_and_inflows"])
]
_BY_SELLER = ("final_demand_kinds",)
# An empty column states each of these in its heading, so that all cells stay numbers.
_FACTS = ("unit", "estimated")
_OUTPUTS_AGREE = 1e-6


def is_regional(grid: Grid) -> bool:
    """Whether a grid has the headings of our own layout, in which none stands twice."""
    if grid.label(0, 0) == "sector" and {"final_demand", "output"} <= {*grid.row_labels(0)}:
        return True
    try:
        return len(find_headings(grid, ("sector", "final_demand", "output"), exact=True)[1]) == 3
    except InputError:
        return False


class _Layout(NamedTuple):
    """Where a table stands in a grid: its sectors come first on both axes, and then these lines."""

    header: int
    sectors: list[str]
    below: list[str]
    beside: list[str]
    rows: list[int]
    columns: list[int]
    facts: dict[str, str]


def table_of(grid: Grid) -> Table:
    """Read a table. The rows set the order of the sectors; absent trade columns are 0."""
    header, sectors, below, beside, rows, columns, facts = _as_written(grid) or _as_typed(grid)
    k = len(sectors)
    top = grid.numbers(rows[:k], columns, header=header)
    # The corner under final demand is not part of the table.
    under = dict(zip(below, grid.numbers(rows[k:], columns[:k], header=header), strict=True))
    right = dict(zip(beside, top[:, k:].T, strict=True))
    differs = ~np.isclose(right["output"], under["output"], rtol=_OUTPUTS_AGREE, atol=0)
    for sector in np.flatnonzero(differs)[:1]:
        place = grid.place(rows[sector], columns[k + beside.index("output")])
        raise InputError(
            f"{place}: the output of '{sectors[sector]}' is {right['output'][sector]:.10g} here "
            f"and {under['output'][sector]:.10g} in the output row. Make the two agree."
        )
    arrays = {_COMBINED.get(name, [name])[0]: right[name] for name in _COLUMNS if name in right}
    return Table(
        sectors=tuple(sectors),
        intermediate=top[:, :k],
        value_added=under["value_added"],
        exports_combined="exports_and_outflows" in right,
        imports_combined="imports_and_inflows" in right,
        unit=facts.get("unit"),
        estimated=fold(facts.get("estimated", "no")) not in ("no", "false"),
        **arrays | parts_by_field(right | under),
    )


def _facts(headings: list[str]) -> dict[str, tuple[str, str]]:
    return {h: (word, after(word, h)) for h in headings for word in _FACTS if after(word, h)}


def _as_written(grid: Grid) -> _Layout | None:
    """The layout of ``table_frame``, where its place alone makes a label a sector; or else None."""
    down, across = grid.column_labels(range(len(grid)), 0), grid.row_labels(0)
    end = max((at for at, heading in enumerate(across) if heading == "final_demand"), default=0)
    sectors, below, facts = down[1:end], down[end:], _facts(across[end:])
    beside = across[end : len(across) - len(facts)]
    accounts = [heading for heading in beside if not is_part(heading, _BY_SELLER)]
    if not (
        sectors
        and all(sectors)
        and down[:end] == across[:end] == ["sector", *dict.fromkeys(sectors)]
        and [heading for heading in below if not is_part(heading, BY_BUYER)] == [*_ROWS]
        and accounts in _AS_WRITTEN
        and all(len({*headings}) == len(headings) for headings in (below, beside))
        and max(grid.widths[1:]) <= end + len(beside)
    ):
        return None
    if errors := [*filter(is_error, sectors)]:
        note(Note("stored.error_label", source=grid.source, names=listing(errors)))
    rows, columns = [*range(1, len(grid))], [*range(1, end + len(beside))]
    return _Layout(0, sectors, below, beside, rows, columns, dict(facts.values()))


def _as_typed(grid: Grid) -> _Layout:
    """The layout of a table that a user typed or edited, in any order and any language."""
    header, found = find_headings(grid, ("final_demand", "output"))
    if not found:
        raise InputError(
            f"{grid.source} has no columns 'final_demand' and 'output', so it is not a regional "
            "table of a case. Convert a published table with: hybrid import"
        )
    headings = [fold(heading) for heading in grid.row_labels(header)]
    moved = headings.count("sector") == 1 and headings[grid.margin]
    label, body, figures = matrix_of(grid, header, headings.index("sector") if moved else None)
    row_place, column_place = grid.down(body, label), grid.across(header, figures)
    left, top = grid.column_labels(body, label), [grid.label(header, at) for at in figures]
    require_distinct("column label", top, column_place)
    require_distinct("row label", left, row_place)
    down, across = _in_our_words(left, _ROWS, top), _in_our_words(top, _COLUMNS, left)
    is_column = locate(down, across) >= 0
    below = [
        h for h, both in zip(down, is_column, strict=True) if is_part(h, BY_BUYER) and not both
    ]
    sectors = [
        h for h, at in zip(down, locate(down, _ROWS), strict=True) if at < 0 and h not in below
    ]
    for at in np.flatnonzero(locate(sectors, across) < 0):
        if is_total(sectors[at]):
            place = row_place(down.index(sectors[at]))
            raise InputError(f"{place}: '{sectors[at]}' is a sum, not a sector; remove the row.")
    others = [heading for heading in across if heading not in sectors]
    kinds = [heading for heading in others if is_part(heading, _BY_SELLER)]
    facts = _facts(others)
    accounts = _account_columns(grid, [h for h in others if h not in (*kinds, *facts)], sectors)
    rows = order_of("row", down, [*sectors, *_ROWS, *below], row_place, grid.source)
    columns = order_of(
        "column", across, [*sectors, *accounts, *kinds, *facts], column_place, grid.source
    )[: len(across) - len(facts)]
    if not sectors:
        raise InputError(f"{grid.source} has no sectors; add a row and a column for each.")
    stated = dict(facts.values())
    if unit := unit_around(grid, header, body, stated.get("unit")):
        stated["unit"] = unit
    return _Layout(
        header,
        sectors,
        [*_ROWS, *below],
        [*accounts, *kinds],
        [body[at] for at in rows],
        [figures[at] for at in columns],
        stated,
    )


def _in_our_words(labels: list[str], names: Sequence[str], others: list[str]) -> list[str]:
    """Headings with 生産額 as output, and so on. Any other label on both axes is a sector."""
    absent = [name for name, at in zip(names, locate(names, labels), strict=True) if at < 0]
    labels = [label if label in others else untranslated(label) for label in labels]
    meant = ((label, meaning(label, absent)) for label in labels)
    return [
        name if name and (name == "output" or label not in others) else label
        for label, name in meant
    ]


def _account_columns(grid: Grid, others: list[str], sectors: list[str]) -> list[str]:
    """The accounts that this file has or must have, from its ``others`` headings."""
    present = {_COLUMNS[position] for position in locate(others, _COLUMNS) if position >= 0}
    for combined, parts in _COMBINED.items():
        if combined in present and (both := sorted(present.intersection(parts))):
            raise InputError(
                f"{grid.source} has '{combined}' and also {listing(both)}. Give this trade "
                "either as one column or as two."
            )
    strangers = (locate(others, [*sectors, *_COLUMNS]) < 0).any()
    required = {"final_demand", "output", *(TRADE_ACCOUNTS if strangers else ())}
    return [name for name in _COLUMNS if name in present | required]


def table_frame(table: Table) -> pd.DataFrame:
    """A table as ``table_of`` reads it."""
    require_storable("sector", table.sectors)
    accounts = {"final_demand": table.final_demand}
    flags = (table.exports_combined, table.imports_combined)
    for (combined, (abroad, home)), flag in zip(_COMBINED.items(), flags, strict=True):
        parts = {name: getattr(table, name) for name in (abroad, home)}
        accounts |= {combined: parts[abroad] + parts[home]} if flag else parts
    accounts["output"] = table.output
    accounts |= headed_parts(table, _BY_SELLER)
    for word, fact in (("unit", table.unit), ("estimated", table.estimated and "yes")):
        if fact:
            accounts[f"{word}: {fact}"] = np.full(len(table.sectors), np.nan)
    under = {name: getattr(table, name) for name in _ROWS} | headed_parts(table, BY_BUYER)
    values = np.block(
        [
            [table.intermediate, np.column_stack(list(accounts.values()))],
            [np.stack(list(under.values())), np.full((len(under), len(accounts)), np.nan)],
        ]
    )
    index = pd.Index([*table.sectors, *under], name="sector")
    return pd.DataFrame(values, index=index, columns=[*table.sectors, *accounts])
