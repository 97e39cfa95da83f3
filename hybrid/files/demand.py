"""The data and results of demand systems."""

import re
from itertools import compress

import numpy as np
import pandas as pd

from hybrid.econometrics.demand import DemandSystem
from hybrid.errors import InputError, listing
from hybrid.files.models import series_frame, series_matrix
from hybrid.grids.asides import checked_totals
from hybrid.grids.frames import GridMatrix
from hybrid.grids.headings import meaning, wanted
from hybrid.grids.labels import locate, require_distinct
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_folder, write_csv, write_json

_KIND_AND_GOOD = re.compile(r"[_＿\s:：・]+")


def read_demand(
    path: PathLike, *, per_capita: bool = False
) -> "tuple[pd.DataFrame, pd.DataFrame, pd.Series[float] | None]":
    """The columns ``price_<good>`` and ``expenditure_<good>``, and ``population`` if asked for.

    A good that is the total of the others is checked and passed over.
    """
    matrix = series_matrix(path)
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
    matrix = series_matrix(path)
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
    frame = series_frame(matrix, columns)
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
