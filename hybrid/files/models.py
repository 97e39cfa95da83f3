"""Model files and their time series."""

import math
import re
from pathlib import Path

import pandas as pd

from hybrid.econometrics.model import Model, parse_model
from hybrid.errors import InputError, listing
from hybrid.files.cases import read_table
from hybrid.files.results import read_interregional
from hybrid.grids.frames import GridMatrix, matrix_of
from hybrid.grids.labels import fold
from hybrid.grids.numbers import is_error, is_gap
from hybrid.grids.sources import has_table_suffix, read_grid
from hybrid.grids.text import PathLike, read_json, read_text
from hybrid.grids.writing import write_text
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.table import Table

_PERIOD = re.compile(
    r"years?|periods?|dates?|quarters?|months?|年[度次月]?|暦年|西暦|(四半)?期|日付"
)


def read_model(path: PathLike) -> Model:
    """Read a model from a text file, as ``hybrid.econometrics.parse_model`` reads a string.

    Args:
        path: one ``name = expression`` a line, in any usual encoding.

    Returns:
        The model, whose messages name the file and the line.

    Example:
        >>> import hybrid, pathlib
        >>> _ = pathlib.Path("model.txt").write_text("y = 2*x")
        >>> hybrid.read_model("model.txt").exogenous
        ('x',)
    """
    return parse_model(read_text(path), source=str(path))


def write_model(model: Model, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a model's text, with its comments and any estimated coefficients.

    Args:
        model: such as the ``model`` of a fit.
        path: a text file, written as UTF-8.
        overwrite: replace a file of that name.

    Example:
        >>> import hybrid
        >>> hybrid.write_model(hybrid.econometrics.parse_model("y = 2*x"), "copy.txt")
        >>> hybrid.read_model("copy.txt").endogenous
        ('y',)
    """
    write_text(model.text.rstrip("\n") + "\n", path, overwrite=overwrite)


def read_series(path: PathLike) -> pd.DataFrame:
    """Read time series for ``solve_model`` and ``estimate_model``.

    Args:
        path: a CSV file or workbook, with the periods in the first column and then a column a
            variable. Columns of remarks, which hold text and no digit, are left out.

    Returns:
        Periods by variables, both labelled with text. A blank or NA cell is NaN.

    Example:
        >>> import hybrid, pathlib
        >>> _ = pathlib.Path("data.csv").write_text("year,g\\n2025,1.5\\n2026,NA")
        >>> hybrid.read_series("data.csv")["g"].to_dict()
        {'2025': 1.5, '2026': nan}
    """
    matrix = series_matrix(path)
    return series_frame(matrix, dict(zip(matrix.column_labels, matrix.columns, strict=True)))


def series_matrix(path: PathLike) -> GridMatrix:
    matrix = matrix_of(read_grid(path))
    misplaced = [name for name in matrix.column_labels if _PERIOD.fullmatch(fold(name))]
    if misplaced and matrix.corner and not _PERIOD.fullmatch(fold(matrix.corner)):
        raise InputError(
            f"{path}: the first column must hold the periods. Move '{misplaced[0]}' there, or "
            f"head that column 'period' instead of '{matrix.corner}'."
        )
    figures = [_holds_figures(matrix.grid.column_labels(matrix.rows, at)) for at in matrix.columns]
    return matrix.only([True] * len(matrix.rows), figures)


def _holds_figures(cells: list[str]) -> bool:
    return any(re.search(r"\d", cell) or is_error(cell) for cell in cells) or all(
        map(is_gap, cells)
    )


def series_frame(matrix: GridMatrix, columns: dict[str, int]) -> pd.DataFrame:
    values = matrix.grid.numbers(
        matrix.rows, [*columns.values()], gap=math.nan, header=matrix.header
    )
    periods = matrix.row_labels
    if all(period.endswith(".0") for period in periods):  # years that were saved as floats
        periods = [period.removesuffix(".0") for period in periods]
    frame = pd.DataFrame(values, pd.Index(periods, name=matrix.corner or None), list(columns))
    frame.attrs["source"] = matrix.grid.source
    return frame


def read_system(path: PathLike) -> Model | dict[str, list[str]] | Table | InterregionalTable:
    """Whatever has a block structure, told apart by the name: a table, dependencies or a model."""
    if Path(path).is_dir():
        return read_interregional(path)
    name = Path(path).name.lower().removesuffix(".gz")
    if has_table_suffix(path) and not name.endswith(".txt"):
        return read_table(path)
    return _read_dependencies(path) if name.endswith(".json") else read_model(path)


def _read_dependencies(path: PathLike) -> dict[str, list[str]]:
    content = read_json(path)
    uses = content.get("dependencies")
    if not uses or not isinstance(uses, dict) or not all(map(_is_names, uses.values())):
        raise InputError(
            f"{path}: 'dependencies' must list what each variable uses, as in "
            '{"dependencies": {"C": ["Y"], "Y": ["C"]}}.'
        )
    order = content.get("variable_order", list(uses))
    if not _is_names(order) or len(set(order)) < len(order):
        raise InputError(f"{path}: 'variable_order' must be a list that names each variable once.")
    if odd := sorted(set(order).symmetric_difference(uses)):
        raise InputError(
            f"{path}: {listing(odd)} must be in both 'variable_order' and 'dependencies'."
        )
    return {name: uses[name] for name in order}


def _is_names(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)
