"""The files that describe a project: its amounts, margins, and accounts such as jobs."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from hybrid.analysis.project import lacking_figure, scenarios_down
from hybrid.errors import InputError, listing, note
from hybrid.grids.asides import is_total
from hybrid.grids.grid import Grid
from hybrid.grids.headings import meaning, wanted
from hybrid.grids.labels import match, positions_in
from hybrid.grids.text import PathLike
from hybrid.inputs.finding import find_header, find_layout
from hybrid.inputs.lines import Lines
from hybrid.inputs.reader import is_listed, read, read_for, sheet_for
from hybrid.inputs.scenarios import require_one_figure, scenarios_above, with_scenarios_headed
from hybrid.inputs.schema import Known, Schema
from hybrid.inputs.sheets import chosen_in
from hybrid.inputs.units import UnitNeededError, without_unit
from hybrid.tables.fields import WAGES
from hybrid.tables.leontief import AnyTable
from hybrid.tables.table import Table
from hybrid.text.notes import Note
from hybrid.text.statements import money_unit
from hybrid.text.units import Unit, plain

_KEYS = ("region", "sector")
_PHRASE = re.compile(r"[^()\[\]【】,、・:;/\n]+")
AMOUNTS = Schema(keys=_KEYS, figures={"amount": "money"}, repeats="add")
PROJECT = Schema(
    keys=(*_KEYS, "item", "part", "scenario", "valuation"),
    figures={
        "amount": "money",
        "heads": "heads",
        "per_head": "per_head",
        "self_sufficiency": "share",
        "margin_self_sufficiency": "share",
    },
    sparse=("item", "part", "valuation"),
    open=("item",),
    blank=math.nan,
    repeats="keep",
)
"""All that a line of a project may hold. A file is read by the part of it that the file names."""
BRIDGE = Schema(keys=("item", "sector"), figures={"share": "share"}, totals="skip")
BRIDGE_MATRIX = Schema(keys=("item",), others="share", across="sector", blank=0.0, totals="skip")
PRICES = Schema(keys=("sector",), figures={"price_index": "own"}, totals="skip")
TAXES = Schema(
    keys=("tax", "base", "region"),
    figures={"rate": "share", "revenue": "money", "base_amount": "money"},
    optional=("region", "rate", "revenue", "base_amount"),
    blank=math.nan,
    totals="skip",
)
TOTALS = Schema(keys=_KEYS, figures={WAGES: "money"}, others="account", optional=("region", WAGES))
PER_OUTPUT = replace(TOTALS, figures={WAGES: "per_output"}, others="per_output", totals="skip")
MARGINS = Schema(keys=("sector",), others="share", across="sector", blank=0.0, totals="skip")
MARGIN_AMOUNTS = Schema(
    keys=("sector",),
    figures={"purchases": "any", "trade_margin": "any", "transport_margin": "any"},
    optional=("trade_margin", "transport_margin"),
    open=("sector",),
    blank=0.0,
    totals="skip",
)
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
        lines = _in_any_unit(
            partial(read_for, path, AMOUNTS, table), table, alone and len(paths) == 1
        )
        parts.append(_by_label(lines, table, area)["amount"])
    if not parts:
        return None
    amounts: pd.Series[float] = pd.concat(parts)
    return amounts.groupby(amounts.index.names, sort=False).sum()


def _in_any_unit(reading: Callable[[Unit | None], Lines], table: AnyTable, alone: bool) -> Lines:
    try:
        return reading(money_unit(table.unit))
    except UnitNeededError as error:
        if not alone or table.extensions:
            raise
        lines = reading(error.unit)
        note(Note("inputs.not_converted", file=PurePath(lines.source).name, unit=error.unit.text))
        return lines


def read_project(
    path: PathLike,
    table: AnyTable,
    area: str = "",
    items: Sequence[str] = (),
    *,
    alone: bool = False,
) -> pd.DataFrame:
    """A file's lines for ``impact``, each under its place. The file's name is the default part.

    ``items`` are those of the bridge. ``area`` and ``alone`` are as for ``read_amounts``.
    """
    sectors = [*dict.fromkeys([*table.sectors, *items])]
    known = {"sector": sectors, "region": getattr(table, "regions", ()), "item": items}
    grid, choice = sheet_for(path, PROJECT, known)
    schema, file = _project_schema(grid, known, choice), PurePath(grid.source).name
    if headed := with_scenarios_headed(find_layout(grid, schema, known, choice)):
        grid, schema = headed, _project_schema(headed, known, choice)
    lines = _in_any_unit(partial(read, grid, schema, known, choice=choice), table, alone)
    frame = _by_label(lines, table, area).reset_index()
    frame.index = pd.Index(
        [f"{grid.source}, row {grid.lines[at]}" for at in lines.rows], name="place"
    )
    if "per_head" in (schema.figures.get(name, schema.others) for name in lines.unstated):
        if "amount" not in frame or frame["amount"].isna().any():
            raise InputError(
                f"{grid.source}: state the unit of the spend a head in its heading, as in "
                "'per head (yen)' or 単価（円）."
            )
        heading = lines.layout.name(lines.layout.figures["per_head"])
        note(Note("inputs.unused_columns", file=file, headings=listing([heading])))
        del frame["per_head"]
    others = [name for name in lines.names if name not in schema.figures]
    if "scenario" not in frame and (titles := scenarios_above(lines)):
        frame["scenario"] = titles
    if valuation := _stated_valuation(lines):
        frame["valuation"] = frame.get("valuation", pd.Series("", frame.index)).replace(
            "", valuation
        )
    if len(others) > 1:
        require_one_figure(grid.source, others)
        for total in filter(is_total, others):
            raise InputError(
                f"{grid.source}: columns of figures are scenarios, and '{total}' would be their "
                f"sum. To read it alone, give {file}#{total}"
            )
        note(Note("effects.as_scenarios", file=file, names=listing(others)))
    elif frame.duplicated([key for key in frame if key in (*lines.labels, "scenario")]).any():
        note(Note("inputs.added_up", file=file))
    chosen = chosen_in(path)
    parts = frame.get("part", pd.Series("", frame.index))
    frame["part"] = parts.mask(parts == "").ffill().fillna(chosen.sheet or chosen.path.stem)
    if not others:
        return frame
    frame = scenarios_down(grid.source, frame, others)
    return frame.assign(scenario=frame["scenario"].map(without_unit)) if others[1:] else frame


def _stated_valuation(lines: Lines) -> str:
    """The prices that a title or a heading of figures states, as 金額（生産者価格） does."""
    layout = lines.layout
    texts = [*(layout.headings[at] for at in lines.columns), *(t.words for t in layout.titles())]
    phrases = (phrase for text in texts for phrase in _PHRASE.findall(plain(text)))
    stated = {meaning(phrase, ["purchasers", "producers"]) or "" for phrase in phrases} - {""}
    if len(stated) > 1:
        raise InputError(
            f"{lines.source} states both purchasers' and producers' prices. Keep one, or give each "
            f"line its own in a column {wanted(['valuation'])}."
        )
    return "".join(stated)


def _project_schema(grid: Grid, known: Known, choice: str) -> Schema:
    """``PROJECT`` with the columns that a file names, and those that it must have."""
    named = find_header(grid, PROJECT, known)[1]
    figures = {name: measure for name, measure in PROJECT.figures.items() if name in named}
    either = ("sector",) if "item" in named else ()
    schema = replace(
        PROJECT,
        keys=tuple(key for key in PROJECT.keys if key in (*_KEYS, *named)),
        figures=figures,
        optional=(*either, "region"),
        sparse=(*PROJECT.sparse, *either),
    )
    if (lacking := lacking_figure(named)) is None:
        return schema if len(figures) > 1 else replace(schema, blank=None)
    # Under any other heading stands the figure that is lacking, once or for each scenario.
    wide = replace(schema, others=PROJECT.figures[lacking])
    if len(find_layout(grid, wide, known, choice).others) > (0 if figures else 1):
        return wide
    if lacking == "per_head":
        raise InputError(
            f"{grid.source} has heads and no spend a head. Add a column {wanted([lacking])}."
        )
    return replace(schema, figures=figures | {lacking: PROJECT.figures[lacking]}, blank=None)


def read_bridge(path: PathLike, table: AnyTable) -> pd.DataFrame:
    """Items by sectors, from lines of ``item``, ``sector`` and ``share`` or from that matrix."""
    known = {"sector": table.sectors}
    if is_listed(sheet_for(path, BRIDGE, known)[0], BRIDGE, known):
        shares = read_for(path, BRIDGE, table).frame["share"]
        return shares.unstack(fill_value=0).loc[shares.index.unique("item")]
    return read_for(path, BRIDGE_MATRIX, table).frame


def read_prices(path: PathLike, table: AnyTable) -> "pd.Series[float]":
    """Price indices by sector, as ratios. A heading or a title may say that their base is 100."""
    lines = read_for(path, PRICES, table)
    if absent := [sector for sector in table.sectors if sector not in lines.labels["sector"]]:
        note(Note("effects.no_index", file=PurePath(lines.source).name, sectors=listing(absent, 3)))
    texts = [lines.layout.headings[lines.columns[0]], *(t.words for t in lines.layout.titles())]
    hundred = any(re.search(r"=\s*100\b", plain(text)) for text in texts)
    return lines.frame["price_index"] / (100 if hundred else 1)


def read_taxes(path: PathLike, table: AnyTable, area: str = "") -> pd.DataFrame:
    """A line a tax: its ``base``, and its ``rate`` or its ``revenue`` in the table's unit."""
    return _by_label(read_for(path, TAXES, table), table, area).reset_index()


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
    """Rates by good, under the name of each sector that gets a margin.

    The file holds those rates, or is a purchasers'-price table with columns of margins.
    """
    known = {"sector": table.sectors}
    grid = sheet_for(path, replace(MARGIN_AMOUNTS, across="sector"), known)[0]
    if "purchases" not in find_header(grid, MARGIN_AMOUNTS, known)[1]:
        return read_for(path, MARGINS, table).frame
    lines = read(grid, MARGIN_AMOUNTS, known)
    frame = lines.frame[lines.positions("sector", table.sectors) >= 0]
    for label in lines.frame.index.difference(frame.index):
        if lines.frame.drop(columns="purchases").loc[label].any():
            positions_in("sector", [label], table.sectors, lambda _: lines.source)
    purchases, rates = frame.pop("purchases"), dict[str, Any]()
    for name, margins in frame.items():
        # The sector that earns the goods' margins has their sum, with the opposite sign.
        receiver = str(margins.idxmax() if margins.max() >= -margins.min() else margins.idxmin())
        if not np.isclose(margins.drop(receiver).sum(), -margins[receiver], rtol=0.01):
            raise InputError(
                f"{lines.source}: no sector earns the '{name}'. On the line of the one that does, "
                "put the sum of that column with the opposite sign, as published tables do."
            )
        shares = -np.sign(margins[receiver]) * margins / purchases.where(purchases > 0)
        rates[receiver] = rates.get(receiver, 0) + shares.fillna(0).mask(frame.index == receiver, 0)
    if not rates:
        raise InputError(f"{lines.source}: no column 'trade margin' or 'transport margin'.")
    note(Note("effects.worked_out", file=PurePath(lines.source).name))
    return pd.DataFrame(rates)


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
