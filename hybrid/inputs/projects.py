"""The files that describe a project: its amounts, margins, and accounts such as jobs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import pandas as pd

from hybrid.errors import InputError, listing, note
from hybrid.grids.labels import match
from hybrid.grids.text import PathLike
from hybrid.inputs.lines import Lines
from hybrid.inputs.reader import read_for
from hybrid.inputs.schema import Schema
from hybrid.inputs.units import UnitNeededError
from hybrid.tables.fields import WAGES
from hybrid.tables.leontief import AnyTable
from hybrid.tables.table import Table
from hybrid.text.notes import Note

_KEYS = ("region", "sector")
AMOUNTS = Schema(keys=_KEYS, figures={"amount": "money"}, repeats="add")
TOTALS = Schema(keys=_KEYS, figures={WAGES: "money"}, others="account", optional=("region", WAGES))
PER_OUTPUT = replace(TOTALS, figures={WAGES: "per_output"}, others="per_output", totals="skip")
MARGINS = Schema(keys=("sector",), others="share", across="sector", blank=0.0, totals="skip")
RISES = Schema(keys=_KEYS, figures={"rise": "share"}, optional=("region",), totals="skip")


def read_amounts(
    paths: Sequence[PathLike], table: AnyTable, area: str = "", *, alone: bool = False
) -> "pd.Series[float] | None":
    """Spending, production or a change in demand, in the table's unit; all files added up.

    A single table, which is that of ``area``, needs no region. ``alone`` says that nothing else
    meets the amounts, so that effects are in their unit whatever the table's is.
    """
    parts = []
    for path in paths:
        try:
            lines = read_for(path, AMOUNTS, table)
        except UnitNeededError as error:
            if not alone or len(paths) > 1 or table.extensions:
                raise
            note(Note("inputs.not_converted", file=PurePath(path).name, unit=error.unit.text))
            lines = read_for(path, AMOUNTS, table, error.unit)
        parts.append(_by_label(lines, table, area)["amount"])
    if not parts:
        return None
    amounts: pd.Series[float] = pd.concat(parts)
    return amounts.groupby(amounts.index.names, sort=False).sum()


def read_accounts(
    paths: Sequence[PathLike], schema: Schema, table: AnyTable
) -> "dict[str, pd.Series[float]] | None":
    """The accounts of some files of ``TOTALS`` or of ``PER_OUTPUT``, by name."""
    accounts: dict[str, pd.Series[float]] = {}
    for path in paths:
        for name, column in _by_label(read_for(path, schema, table), table).items():
            if name in accounts:
                raise InputError(f"{path}: an earlier file gives '{name}' too. Rename or drop one.")
            accounts[str(name)] = column
    return accounts or None


def read_margins(path: PathLike, table: AnyTable) -> pd.DataFrame:
    """``sector``, and a column of rates under the name of each sector that gets a margin."""
    return read_for(path, MARGINS, table).frame


def read_rises(path: PathLike, table: AnyTable) -> dict[Any, float]:
    """Rises in costs or prices, as fractions, by sector or by (region, sector)."""
    return _by_label(read_for(path, RISES, table), table)["rise"].to_dict()


def _by_label(lines: Lines, table: AnyTable, area: str = "") -> pd.DataFrame:
    """The figures, less a column of regions that names the one area of a single table."""
    if not isinstance(table, Table) or "region" not in lines.labels:
        return lines.frame
    first, *others = named = [*dict.fromkeys(lines.labels["region"])]
    if others:
        raise InputError(
            f"{lines.source} names the regions {listing(named)}, and the table is of one area. "
            "Keep that area's lines, or give an interregional table."
        )
    if area and match([first], [area])[0] < 0:
        note(Note("inputs.the_area", file=PurePath(lines.source).name, region=first))
    return lines.frame.droplevel("region")
