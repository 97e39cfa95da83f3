"""Time series: the data of models, and of demand systems."""

import math
import re
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from hybrid.econometrics.demand import DemandSystem
from hybrid.errors import InputError, listing, note
from hybrid.grids.asides import checked_totals
from hybrid.grids.headings import meaning, wanted
from hybrid.grids.labels import locate, require_distinct
from hybrid.grids.text import PathLike
from hybrid.inputs import units
from hybrid.inputs.lines import Lines
from hybrid.inputs.reader import read
from hybrid.inputs.schema import Schema

SERIES = Schema(keys=("period",), others="own", blank=math.nan, totals="skip")
_KIND_AND_GOOD = re.compile(r"[_＿\s:：・]+")


def read_series(path: PathLike) -> pd.DataFrame:
    """Read time series for ``solve_model`` and ``estimate_model``.

    Args:
        path: a CSV file or workbook, with a column of periods and then a column a variable.
            Columns of remarks and of line numbers are left out.

    Returns:
        Periods by variables, both labelled with text. A blank or NA cell is NaN.

    Example:
        >>> import hybrid, pathlib
        >>> _ = pathlib.Path("data.csv").write_text("year,g\\n2025,1.5\\n2026,NA")
        >>> hybrid.read_series("data.csv")["g"].to_dict()
        {'2025': 1.5, '2026': nan}
    """
    return _frame(read(path, SERIES))


def _frame(lines: Lines) -> pd.DataFrame:
    periods = lines.labels["period"]
    if all(period.endswith(".0") for period in periods):  # years that were saved as floats
        periods = [period.removesuffix(".0") for period in periods]
    frame = pd.DataFrame(lines.values, pd.Index(periods, name=lines.corner or None), lines.names)
    frame.attrs["source"] = lines.source
    return frame


def read_demand(
    path: PathLike, *, per_capita: bool = False
) -> "tuple[pd.DataFrame, pd.DataFrame, pd.Series[float] | None]":
    """The columns ``price_<good>`` and ``expenditure_<good>``, and ``population`` if asked for.

    A good that is the total of the others is checked and passed over.
    """
    lines = read(path, SERIES)
    spending, prices = _by_good(lines, "expenditure"), _by_good(lines, "price")
    used, grid = [*spending.values(), *prices.values()], lines.layout.grid
    lines = _in_one_unit(lines, [*spending.values()])
    columns = [lines.columns[at] for at in spending.values()]
    sums = checked_totals(
        [[*spending]],
        _positive(lines, spending).to_numpy().T,
        lambda good, row: grid.place(lines.rows[row], columns[good]),
        lines.source,
    )
    for total in [*compress(spending, sums)]:
        del spending[total]
        prices.pop(total, None)
    _require_goods(lines, "price", prices, [*spending])
    _require_goods(lines, "expenditure", spending, [*prices])
    people = _column(lines, "population") if per_capita else {}
    _name_unused(lines, [*used, *people.values()])
    population = _positive(lines, people)["population"] if people else None
    return _positive(lines, prices), _positive(lines, spending), population


def read_scenario(
    path: PathLike, system: DemandSystem
) -> "tuple[pd.DataFrame, pd.Series[float], pd.Series[float] | None]":
    """The columns ``price_<good>`` of a system's goods, ``income``, and any ``population``."""
    lines = read(path, SERIES)
    prices, income = _by_good(lines, "price"), _column(lines, "income")
    _require_goods(lines, "price", prices, system.goods)
    prices = dict(compress(prices.items(), locate(prices, system.goods) >= 0))
    given = any(meaning(name, ["population"]) for name in lines.names)
    people = _column(lines, "population") if given and system.last_population else {}
    _name_unused(lines, [*prices.values(), *income.values(), *people.values()])
    population = _positive(lines, people)["population"] if people else None
    return _positive(lines, prices), _positive(lines, income)["income"], population


def _by_good(lines: Lines, kind: str) -> dict[str, int]:
    """The figure of each good, under headings such as ``price_food`` and ``価格_食料``."""
    parts = [_KIND_AND_GOOD.split(units.without_unit(name), maxsplit=1) for name in lines.names]
    found = [at for at, words in enumerate(parts) if len(words) == 2 and meaning(words[0], [kind])]
    if not found:
        raise _no_column(lines, f"'{kind}_<good>'")
    goods, columns = [parts[at][1] for at in found], [lines.columns[at] for at in found]
    require_distinct("good", goods, lines.layout.grid.across(lines.layout.header, columns))
    return dict(zip(goods, found, strict=True))


def _in_one_unit(lines: Lines, figures: list[int]) -> Lines:
    """Spending on all goods in the first unit that their headings state, as shares need."""
    values, first = lines.values.copy(), None
    for at in figures:
        heading = lines.layout.headings[lines.columns[at]]
        unit = (
            units.column_unit("any", units.Text(heading, lines.source), [], None)
            if heading != units.without_unit(heading)
            else None
        )
        first = first or unit
        values[:, at] *= units.factor("any", unit, first, f"{lines.source}: '{heading}'")
    return replace(lines, values=values)


def _name_unused(lines: Lines, used: list[int]) -> None:
    if unused := [name for at, name in enumerate(lines.names) if at not in used]:
        note(f"{lines.source}: the column {listing(unused)} is not used.")


def _require_goods(lines: Lines, kind: str, found: dict[str, int], goods: list[str]) -> None:
    if absent := [*compress(goods, locate(goods, [*found]) < 0)]:
        raise _no_column(lines, listing(f"{kind}_{good}" for good in absent))


def _column(lines: Lines, name: str) -> dict[str, int]:
    for at, heading in enumerate(lines.names):
        if meaning(heading, [name]):
            return {name: at}
    raise _no_column(lines, wanted([name]))


def _no_column(lines: Lines, heading: str) -> InputError:
    return InputError(
        f"{lines.source} has no column {heading}. Add it beside {listing(lines.names)}."
    )


def _positive(lines: Lines, figures: dict[str, int]) -> pd.DataFrame:
    chosen, grid = [*figures.values()], lines.layout.grid
    frame = _frame(replace(lines, names=[*figures], values=lines.values[:, chosen]))
    for line, good in np.argwhere(~(frame.to_numpy() > 0))[:1]:
        row, column = lines.rows[line], lines.columns[chosen[good]]
        raise InputError(
            f"{grid.place(row, column)}: '{lines.names[chosen[good]]}' is "
            f"{grid.label(row, column) or 'empty'} in {frame.index[line]}, but the model takes "
            "the logarithm of every figure. Give a positive number, or merge goods."
        )
    return frame
