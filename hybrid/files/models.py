"""Model files, their time series, and the data and results of demand systems."""

import math
import re
from pathlib import Path

import pandas as pd

from hybrid.econometrics.demand import DemandSystem
from hybrid.econometrics.model import Model, parse_model
from hybrid.errors import InputError, listing
from hybrid.files.cases import read_table
from hybrid.files.results import read_interregional
from hybrid.grids.frames import matrix_of
from hybrid.grids.labels import fold
from hybrid.grids.numbers import is_gap
from hybrid.grids.sources import has_table_suffix, read_grid
from hybrid.grids.text import PathLike, read_json, read_text
from hybrid.grids.writing import atomic_folder, write_csv, write_json, write_text
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.table import Table

_PERIOD = re.compile(r"years?|periods?|dates?|quarters?|months?|年|年度|年次|暦年|期|四半期")


def read_model(path: PathLike) -> Model:
    """The model in a text file; see ``hybrid.econometrics.parse_model``."""
    return parse_model(read_text(path), source=str(path))


def write_model(model: Model, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a model's text, with its comments and any estimated coefficients."""
    write_text(model.text.rstrip("\n") + "\n", path, overwrite=overwrite)


def read_series(path: PathLike) -> pd.DataFrame:
    """Time series: the periods in the first column, then a column a variable; gaps are NaN.

    Columns of remarks, which hold text and no digit, are left out.
    """
    matrix = matrix_of(read_grid(path))
    misplaced = [name for name in matrix.column_labels if _PERIOD.fullmatch(fold(name))]
    if misplaced and matrix.corner and not _PERIOD.fullmatch(fold(matrix.corner)):
        raise InputError(
            f"{path}: the first column must hold the periods. Move '{misplaced[0]}' there, or "
            f"head that column 'period' instead of '{matrix.corner}'."
        )
    columns = {
        name: column
        for name, column in zip(matrix.column_labels, matrix.columns, strict=True)
        if not _is_remarks(matrix.grid.column_labels(matrix.rows, column))
    }
    values = matrix.grid.numbers(
        matrix.rows, list(columns.values()), gap=math.nan, header=matrix.header
    )
    periods = matrix.row_labels
    if all(period.endswith(".0") for period in periods):  # years that were saved as floats
        periods = [period.removesuffix(".0") for period in periods]
    return pd.DataFrame(values, pd.Index(periods, name=matrix.corner or None), list(columns))


def _is_remarks(cells: list[str]) -> bool:
    return not re.search(r"\d", "".join(cells)) and not all(map(is_gap, cells))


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
    """The columns ``price_<good>`` and ``expenditure_<good>``, and ``population`` if asked for."""
    series = read_series(path)
    population = _column(series, "population", path) if per_capita else None
    return _by_good(series, "price", path), _by_good(series, "expenditure", path), population


def read_scenario(
    path: PathLike,
) -> "tuple[pd.DataFrame, pd.Series[float], pd.Series[float] | None]":
    """The columns ``price_<good>`` and ``income``, and ``population`` if there is one."""
    series = read_series(path)
    has_population = "population" in map(fold, series.columns)
    population = _column(series, "population", path) if has_population else None
    return _by_good(series, "price", path), _column(series, "income", path), population


def _by_good(series: pd.DataFrame, kind: str, path: PathLike) -> pd.DataFrame:
    matches = (re.fullmatch(rf"{kind}[_ ]+(.+)", name, re.IGNORECASE) for name in series.columns)
    if not (goods := {match[0]: match[1] for match in matches if match}):
        raise _no_column(series, f"{kind}_<good>", path)
    return series[list(goods)].rename(columns=goods)


def _column(series: pd.DataFrame, name: str, path: PathLike) -> "pd.Series[float]":
    for column in series.columns:
        if fold(column) == name:
            return series[column]
    raise _no_column(series, name, path)


def _no_column(series: pd.DataFrame, heading: str, path: PathLike) -> InputError:
    return InputError(
        f"{path} needs a column headed '{heading}'; it has {listing(series.columns)}."
    )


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
