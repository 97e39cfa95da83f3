"""What a user gives beside a table: amounts, margins, and accounts such as jobs."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from hybrid.analysis.economy import Economy
from hybrid.arrays import Floats, divide
from hybrid.errors import InputError, listing, require_number
from hybrid.grids.headings import in_brackets
from hybrid.grids.labels import fold, locate
from hybrid.tables.fields import WAGES
from hybrid.tables.matching import keyed_by, matched_order, matched_vector, positions

Columns = Mapping[str, Any] | pd.DataFrame
"""Figures by name, each keyed by sector or by (region, sector)."""


def demand(name: str, values: Any, economy: Economy) -> Floats:
    """N amounts, 0 where left out. A frame may be laid out as the file is."""
    labels = economy.table.labels
    if values is None:
        return np.zeros(len(labels))
    if isinstance(values, pd.DataFrame):
        values = keyed_by(values)
    if labels.nlevels == 1 and _keys(values) is not None and not _is_by_sector(values):
        labels = pd.MultiIndex.from_product([economy.regions, labels], names=["region", "sector"])
    elif labels.nlevels == 2 and _is_by_sector(values):
        raise InputError(
            f"{name}: the table has several regions, so key each amount by (region, sector), as "
            f"in {{{labels[0]}: 100}}."
        )
    amounts = matched_vector(name, values, labels, kind="sector", fill=0.0)
    require_number(f"The largest amount of {name}", float(np.abs(amounts).max()), most=1e100)
    return amounts


def other_unit(values: Any, economy: Economy) -> str | None:
    """The heading of some amounts, if it adds in brackets something else than the table's unit."""
    if isinstance(values, pd.DataFrame):
        values = keyed_by(values).iloc[:, 0]
    heading = str(values.name) if isinstance(values, pd.Series) else ""
    return (
        heading if fold(in_brackets(heading)) not in ("", fold(economy.table.unit or "")) else None
    )


def margin_matrix(margins: Columns, economy: Economy) -> Floats:
    """k by k: the shares in which a purchase of each row's good is divided among the sectors."""
    sectors = economy.table.sectors
    columns = dict(_columns("margins", margins))
    receivers = matched_order("margins", [*columns], sectors, "sector", whole=False)
    rates = np.zeros((len(sectors), len(sectors)))
    for at, (name, values) in zip(receivers, columns.items(), strict=True):
        rates[:, at] = matched_vector(f"margins['{name}']", values, sectors, kind="sector", fill=0)
    left = 1 - rates.sum(axis=1)
    if (wrong := (rates < 0).any(axis=1) | (left < -1e-9)).any():
        raise InputError(
            f"margins: the rates of {listing(np.array(sectors)[wrong])} should be shares of the "
            "purchaser's price, 0 or more and together at most 1 (0.25 for 25%). Leave out the "
            "negative lines that margin tables give for trade and transport themselves."
        )
    return np.asarray(rates + np.diag(left))


def ratios(economy: Economy, per_output: Columns | None, totals: Columns | None) -> dict[str, Any]:
    """The table's own ratios to output, with the user's added or put in their place."""
    found, given = economy.ratios(), set()
    for argument, columns in (("per_output", per_output), ("totals", totals)):
        for heading, values in _columns(argument, {} if columns is None else columns):
            known = [*found]
            name = known[at] if (at := locate([heading], known)[0]) >= 0 else heading
            if name in given:
                raise InputError(f"'{name}' is given twice in per_output and totals; keep one.")
            given.add(name)
            ratio = _ratio(f"{argument}['{heading}']", values, economy, argument == "totals")
            found[name] = np.where(np.isnan(ratio), found.get(name, np.nan), ratio)
    if WAGES in given and np.nansum((found[WAGES] - 1) * economy.table.output) > 0:
        raise InputError("The wages given exceed the table's output. Give them in its unit.")
    return found


def _ratio(name: str, values: Any, economy: Economy, is_total: bool) -> Floats:
    """N ratios to output. A region is given whole, or else left NaN."""
    table, output = economy.table, economy.table.output.reshape(economy.shape)
    if table.labels.nlevels == 1 or _is_by_sector(values):  # the same in every region
        vector = matched_vector(name, values, table.sectors, kind="sector")
        return np.tile(divide(vector, output.sum(axis=0)) if is_total else vector, len(output))
    named = np.ones(len(output), dtype=bool)
    if (keys := _keys(values)) is not None:
        rows = positions(name, keys, table.labels, "sector")
        named = np.isin(range(len(output)), rows // len(table.sectors))
    covered = np.repeat(named, len(table.sectors))
    vector = np.full(output.size, np.nan)
    vector[covered] = matched_vector(name, values, table.labels[covered], kind="sector")
    return vector * divide(1, table.output) if is_total else vector


def _columns(name: str, columns: Columns) -> Iterator[tuple[str, Any]]:
    if not isinstance(columns, Mapping | pd.DataFrame):
        raise InputError(f"{name} must map each name to its figures by sector, as a dict does.")
    items = (keyed_by(columns) if isinstance(columns, pd.DataFrame) else columns).items()
    return ((str(key), values) for key, values in items)


def account_names(*further: Columns | None) -> list[str]:
    """The accounts that the user gives."""
    return [name for one in further if one is not None for name, _ in _columns("accounts", one)]


def shared_totals(totals: Columns | None) -> list[str]:
    """The accounts whose totals name no region."""
    return [
        name
        for name, values in _columns("totals", {} if totals is None else totals)
        if _is_by_sector(values)
    ]


def _keys(values: Any) -> Any:
    if isinstance(values, pd.Series | pd.DataFrame):
        return values.index
    return list(values) if isinstance(values, Mapping) else None


def _is_by_sector(values: Any) -> bool:
    keys = _keys(values)
    return keys is not None and len(keys) > 0 and not any(isinstance(key, tuple) for key in keys)
