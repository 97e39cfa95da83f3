"""Model files, their time series, and the data and results of demand systems."""

import math
import re
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from hybrid.econometrics.demand import DemandSystem
from hybrid.econometrics.model import Model, parse_model
from hybrid.errors import InputError, listing
from hybrid.files.cases import read_table
from hybrid.files.results import read_interregional
from hybrid.grids.asides import checked_totals
from hybrid.grids.frames import GridMatrix, matrix_of
from hybrid.grids.headings import meaning, wanted
from hybrid.grids.labels import fold, locate, require_distinct
from hybrid.grids.numbers import is_error, is_gap
from hybrid.grids.sources import has_table_suffix, read_grid
from hybrid.grids.text import PathLike, read_json, read_text
from hybrid.grids.writing import atomic_folder, write_csv, write_json, write_text
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.table import Table

_PERIOD = re.compile(
    r"years?|periods?|dates?|quarters?|months?|年[度次月]?|暦年|西暦|(四半)?期|日付"
)
_KIND_AND_GOOD = re.compile(r"[_＿\s:：・]+")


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
    matrix = _series_matrix(path)
    return _frame(matrix, dict(zip(matrix.column_labels, matrix.columns, strict=True)))


def _series_matrix(path: PathLike) -> GridMatrix:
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


def _frame(matrix: GridMatrix, columns: dict[str, int]) -> pd.DataFrame:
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


def read_demand(
    path: PathLike, *, per_capita: bool = False
) -> "tuple[pd.DataFrame, pd.DataFrame, pd.Series[float] | None]":
    """The columns ``price_<good>`` and ``expenditure_<good>``, and ``population`` if asked for.

    A good that is the total of the others is checked and passed over.
    """
    matrix = _series_matrix(path)
    spending, prices = _by_good(matrix, "expenditure"), _by_good(matrix, "price")
    columns = [*spending.values()]
    sums = checked_totals(
        [[*spending]],
        _positive(matrix, spending).to_numpy().T,
        lambda good, row: matrix.grid.place(matrix.rows[row], columns[good]),
        matrix.grid.source,
    )
    for total in [*compress(spending, sums)]:
        del spending[total]
        prices.pop(total, None)
    _require_goods(matrix, "price", prices, [*spending])
    _require_goods(matrix, "expenditure", spending, [*prices])
    population = _column(matrix, "population") if per_capita else None
    return _positive(matrix, prices), _positive(matrix, spending), population


def read_scenario(
    path: PathLike, system: DemandSystem
) -> "tuple[pd.DataFrame, pd.Series[float], pd.Series[float] | None]":
    """The columns ``price_<good>`` of a system's goods, ``income``, and any ``population``."""
    matrix = _series_matrix(path)
    prices = _by_good(matrix, "price")
    _require_goods(matrix, "price", prices, system.goods)
    prices = dict(compress(prices.items(), locate(prices, system.goods) >= 0))
    given = any(meaning(heading, ["population"]) for heading in matrix.column_labels)
    population = _column(matrix, "population") if given and system.last_population else None
    return _positive(matrix, prices), _column(matrix, "income"), population


def _by_good(matrix: GridMatrix, kind: str) -> dict[str, int]:
    """The column of each good, under headings such as ``price_food`` and ``価格_食料``."""
    parts = [_KIND_AND_GOOD.split(heading, maxsplit=1) for heading in matrix.column_labels]
    fitting = [len(words) == 2 and bool(meaning(words[0], [kind])) for words in parts]
    goods, columns = (
        [words[1] for words in compress(parts, fitting)],
        [*compress(matrix.columns, fitting)],
    )
    if not goods:
        raise _no_column(matrix, f"'{kind}_<good>'")
    require_distinct("good", goods, matrix.grid.across(matrix.header, columns))
    return dict(zip(goods, columns, strict=True))


def _require_goods(matrix: GridMatrix, kind: str, found: dict[str, int], goods: list[str]) -> None:
    if absent := [*compress(goods, locate(goods, [*found]) < 0)]:
        raise _no_column(matrix, listing(f"{kind}_{good}" for good in absent))


def _column(matrix: GridMatrix, name: str) -> "pd.Series[float]":
    for heading, column in zip(matrix.column_labels, matrix.columns, strict=True):
        if meaning(heading, [name]):
            return _positive(matrix, {name: column})[name]
    raise _no_column(matrix, wanted([name]))


def _no_column(matrix: GridMatrix, heading: str) -> InputError:
    return InputError(
        f"{matrix.grid.source} has no column {heading}. Add it beside "
        f"{listing(matrix.column_labels)}."
    )


def _positive(matrix: GridMatrix, columns: dict[str, int]) -> pd.DataFrame:
    frame = _frame(matrix, columns)
    for at, good in np.argwhere(~(frame.to_numpy() > 0))[:1]:
        row, column = matrix.rows[at], [*columns.values()][good]
        raise InputError(
            f"{matrix.grid.place(row, column)}: '{matrix.grid.label(matrix.header, column)}' is "
            f"{matrix.grid.label(row, column) or 'empty'} in {frame.index[at]}, but the model "
            "takes the logarithm of every figure. Give a positive number, or merge goods."
        )
    return frame


def write_demand(
    system: DemandSystem,
    folder: PathLike,
    *,
    projection: pd.DataFrame | None = None,
    overwrite: bool = False,
) -> None:
    """Write a demand system's tables, its summary and any projected spending to a folder."""
    tables = {
        "coefficients": system.coefficients,
        "standard_errors": system.standard_errors,
        "income_elasticities": system.income_elasticities.to_frame("elasticity"),
        "compensated_elasticities": system.compensated_elasticities,
        "uncompensated_elasticities": system.uncompensated_elasticities,
        "projection": projection,
    }
    with atomic_folder(folder, overwrite=overwrite) as scratch:
        write_json(system.summary(), scratch / "summary.json")
        for name, table in tables.items():
            if table is not None:
                write_csv(table, scratch / f"{name}.csv")
