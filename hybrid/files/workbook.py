"""A result as an Excel workbook."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from hybrid.analysis.multipliers import output_multipliers
from hybrid.arrays import Floats
from hybrid.errors import InputError
from hybrid.estimation.result import Estimate, table_in
from hybrid.grids import limits
from hybrid.grids.sheet_writing import new_workbook, write_frame
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_file
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.leontief import input_coefficients

_SHARES = "0.000000"


def write_workbook(
    result: Estimate | InterregionalTable, path: PathLike, *, overwrite: bool = False
) -> None:
    """Write an xlsx workbook: the interregional table with its totals, and sheets of analysis.

    The sheets are ``table``, ``coefficients``, ``multipliers``, ``trade`` and ``residuals``, and
    for an estimate ``summary``. Cells hold values in full precision, and no formulas.
    """
    table = table_in(result)
    if Path(path).suffix.lower() != ".xlsx":
        raise InputError(f"{path}: the name of a workbook should end in .xlsx.")
    limits.SHEET_CELLS.check(table.intermediate.size, "A sheet for this table")
    amounts = "#,##0" if np.abs(table.output).mean() >= 1e5 else "#,##0.00"
    with atomic_file(path, overwrite=overwrite) as scratch, new_workbook(scratch) as book:
        write_frame(book, "table", _laid_out(table), number_format=amounts)
        write_frame(book, "coefficients", input_coefficients(table), number_format=_SHARES)
        write_frame(book, "multipliers", _multipliers(table), number_format=_SHARES)
        write_frame(book, "trade", table.trade())
        write_frame(book, "residuals", _residuals(result))
        if isinstance(result, Estimate):
            summary = pd.DataFrame(_flattened(result.summary()), columns=["key", "value"])
            write_frame(book, "summary", summary.set_index("key"))


def _imbalances(table: InterregionalTable) -> dict[str, Floats]:
    sales = table.intermediate.sum(axis=1) + table.final_demand.sum(axis=1)
    return {
        "row_residual": sales + table.exports - table.imports - table.output,
        "column_residual": table.intermediate.sum(axis=0) + table.value_added - table.output,
    }


def _laid_out(table: InterregionalTable) -> pd.DataFrame:
    """Sales along each row and costs down each column, both adding up to output."""
    by_row, by_column = _imbalances(table).values()
    beside = [
        (("total", "intermediate demand"), table.intermediate.sum(axis=1)),
        *((("final demand", to), table.final_demand[:, at]) for at, to in enumerate(table.regions)),
        (("total", "final demand"), table.final_demand.sum(axis=1)),
        (("foreign trade", "exports"), table.exports),
        (("foreign trade", "less imports"), 0 - table.imports),
        (("total", "discrepancy"), 0 - by_row),
        (("total", "output"), table.output),
    ]
    below = [
        (("total", "value added"), table.value_added),
        (("total", "discrepancy"), 0 - by_column),
        (("total", "output"), table.output),
    ]
    size = len(table.output)
    values = np.full((size + 1 + len(below), size + len(beside)), np.nan)
    values[:size, :size] = table.intermediate
    values[:size, size:] = np.column_stack([column for _, column in beside])
    values[size] = values[:size].sum(axis=0)
    values[size + 1 :, :size] = [row for _, row in below]
    values[size + 1 :, size] = values[size + 1 :, :size].sum(axis=1)
    rows = [*table.labels, ("total", "intermediate inputs"), *(label for label, _ in below)]
    columns = [*table.labels, *(label for label, _ in beside)]
    axes = [pd.MultiIndex.from_tuples(axis, names=["region", "sector"]) for axis in (rows, columns)]
    return pd.DataFrame(values, axes[0], axes[1], copy=False)


def _multipliers(table: InterregionalTable) -> pd.DataFrame:
    try:
        return pd.DataFrame(
            {
                "output_multiplier": output_multipliers(table),
                "domestic_output_multiplier": output_multipliers(table, domestic=True),
            }
        )
    except InputError as error:  # the table itself is still worth having
        return pd.DataFrame({"note": [str(error)]}, index=["no multipliers"])


def _residuals(result: Estimate | InterregionalTable) -> pd.DataFrame:
    if isinstance(result, InterregionalTable):
        return pd.DataFrame(_imbalances(result), result.labels)
    residuals = {"row_residual": result.row_residual, "column_residual": result.column_residual}
    return pd.DataFrame(residuals, result.table.labels)


def _flattened(values: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            items = value if isinstance(value, list | tuple) else [value]
            # Excel keeps 15 digits, too few for some seeds.
            yield from (
                (prefix + key, str(item) if key == "seed" and item else item) for item in items
            )
