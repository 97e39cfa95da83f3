"""One region's table in the layout of a case."""

import math

import numpy as np
import pandas as pd

from hybrid.errors import InputError, listing
from hybrid.grids.asides import is_total
from hybrid.grids.frames import Matrix, find_headings, matrix_of
from hybrid.grids.grid import Grid
from hybrid.grids.labels import fold, locate, order_of
from hybrid.tables.table import TRADE_ACCOUNTS, Table

_ROWS = ("value_added", "output")
_COMBINED = {
    "exports_and_outflows": ("exports", "outflows"),
    "imports_and_inflows": ("imports", "inflows"),
}
_COLUMNS = ("final_demand", *TRADE_ACCOUNTS, *_COMBINED, "output")
_OUTPUTS_AGREE = 1e-6


def is_regional(grid: Grid) -> bool:
    """Whether a grid has the headings of our own layout."""
    return len(find_headings(grid, ("sector", "final_demand", "output"))[1]) == 3


def table_of(grid: Grid) -> Table:
    """Read a table. The rows set the order of the sectors; absent trade columns are 0."""
    header, found = find_headings(grid, ("final_demand", "output"))
    if not found:
        raise InputError(
            f"{grid.source} has no columns 'final_demand' and 'output', so it is not a regional "
            "table of a case. Convert a published table with: hybrid import"
        )
    headings = [fold(heading) for heading in grid.row_labels(header)]
    moved = headings.count("sector") == 1 and headings[grid.margin]
    matrix = matrix_of(grid, header, headings.index("sector") if moved else None)
    sectors = [
        label
        for label, position in zip(matrix.row_labels, locate(matrix.row_labels, _ROWS), strict=True)
        if position < 0
    ]
    for at in np.flatnonzero(locate(sectors, matrix.column_labels) < 0):
        if is_total(sectors[at]):
            place = matrix.row_place(matrix.row_labels.index(sectors[at]))
            raise InputError(f"{place}: '{sectors[at]}' is a sum, not a sector; remove the row.")
    accounts = _account_columns(matrix, sectors)
    rows = order_of("row", matrix.row_labels, [*sectors, *_ROWS], matrix.row_place, grid.source)
    columns = order_of(
        "column", matrix.column_labels, [*sectors, *accounts], matrix.column_place, grid.source
    )
    if not (k := len(sectors)):
        raise InputError(f"{grid.source} has no sectors; add a row and a column for each.")
    values = matrix.values(gap=math.nan)[np.ix_(rows, columns)]
    values[k:, k:] = 0  # the corner under final demand is not part of the table
    for row, column in np.argwhere(np.isnan(values))[:1]:
        grid.numbers([matrix.rows[rows[row]]], [matrix.columns[columns[column]]], header=header)
    arrays = dict(zip(accounts, values[:k, k:].T, strict=True))
    differs = ~np.isclose(arrays["output"], values[-1, :k], rtol=_OUTPUTS_AGREE, atol=0)
    for sector in np.flatnonzero(differs)[:1]:
        place = grid.place(matrix.rows[rows[sector]], matrix.columns[columns[-1]])
        raise InputError(
            f"{place}: the output of '{sectors[sector]}' is {arrays['output'][sector]:.10g} here "
            f"and {values[-1, sector]:.10g} in the output row. Make the two agree."
        )
    return Table(
        sectors=tuple(sectors),
        intermediate=values[:k, :k],
        value_added=values[k, :k],
        exports_combined="exports_and_outflows" in arrays,
        imports_combined="imports_and_inflows" in arrays,
        **{_COMBINED.get(name, [name])[0]: array for name, array in arrays.items()},
    )


def _account_columns(matrix: Matrix, sectors: list[str]) -> list[str]:
    """The columns after the sectors that this file has or must have, with output last."""
    others = [label for label in matrix.column_labels if label not in sectors]
    present = {_COLUMNS[position] for position in locate(others, _COLUMNS) if position >= 0}
    for combined, parts in _COMBINED.items():
        if combined in present and (both := sorted(present.intersection(parts))):
            raise InputError(
                f"{matrix.grid.source} has '{combined}' and also {listing(both)}. Give this trade "
                "either as one column or as two."
            )
    strangers = (locate(others, [*sectors, *_COLUMNS]) < 0).any()
    required = {"final_demand", "output", *(TRADE_ACCOUNTS if strangers else ())}
    return [name for name in _COLUMNS if name in present | required]


def table_frame(table: Table) -> pd.DataFrame:
    """A table as ``table_of`` reads it."""
    reserved = [*_ROWS, *_COLUMNS]
    taken = [
        s for s, at in zip(table.sectors, locate(table.sectors, _ROWS), strict=True) if at >= 0
    ]
    if taken := taken or [sector for sector in table.sectors if sector in reserved]:
        raise InputError(f"A sector cannot be called {listing(taken)} in a file; rename it.")
    accounts = {"final_demand": table.final_demand}
    flags = (table.exports_combined, table.imports_combined)
    for (combined, (abroad, home)), flag in zip(_COMBINED.items(), flags, strict=True):
        parts = {name: getattr(table, name) for name in (abroad, home)}
        accounts |= {combined: parts[abroad] + parts[home]} if flag else parts
    accounts["output"] = table.output
    corner = np.full((len(_ROWS), len(accounts)), np.nan)
    values = np.block(
        [
            [table.intermediate, np.column_stack(list(accounts.values()))],
            [np.stack([table.value_added, table.output]), corner],
        ]
    )
    index = pd.Index([*table.sectors, *_ROWS], name="sector")
    return pd.DataFrame(values, index=index, columns=[*table.sectors, *accounts])
