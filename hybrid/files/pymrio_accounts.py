"""How an interregional table and the frames of a pymrio system stand for each other."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from hybrid.analysis.economy import Economy
from hybrid.arrays import Floats, Ints, divide
from hybrid.errors import InputError, listing, note
from hybrid.files.interregional import Pairs, pair_order
from hybrid.files.parts import after, headed_parts
from hybrid.grids.asides import checked_totals
from hybrid.grids.labels import fold, locate
from hybrid.tables.fields import HOUSEHOLDS, WAGES, checked_array
from hybrid.tables.identities import DEFAULT_IMBALANCE
from hybrid.tables.interregional import InterregionalTable, membership
from hybrid.tables.leontief import LeontiefSystem
from hybrid.tables.matching import float_array, label_text
from hybrid.tables.table import PRODUCT_TAXES
from hybrid.text.notes import Note
from hybrid.text.wording import percent

Frames = dict[str, pd.DataFrame]
Lookup = Callable[[str], pd.DataFrame | None]
"""Gives a frame of a system, or of one of its extensions, by pymrio's name for it; or None."""

_INPUTS, _KINDS, _ACCOUNTS = "factor_inputs", "value_added_kinds", "accounts"
_IMPORTS = "imports"
_STALE = 0.02  # of output: more than any published table's discrepancy
_REST, _RESIDUAL, _NO_UNIT = "other_final_demand", "statistical_discrepancy", "unspecified"
_CLOSING, _NO_REGION = ["imports", _RESIDUAL], "(no region)"
_SMALL_CLOSING = 0.05  # of a region's final demand; China's provinces reach 1.7
# What OECD, WIOD, EXIOBASE and Eora call each line.
_USES = {
    "exports": r"exports?\b|輸出",
    "imports": r"imports?\b|輸入",
    "discrepancy": r"disc$|.*discrepanc|errors and omissions",
    HOUSEHOLDS: r"hfce$|cons_h$|c[35]7$|households?\b|final consumption expenditure by households",
    "government": r"ggfc$|cons_g$|c[35]9$|government final|.* by government",
    "investment": r"gfcf$|c41$|c60$|gross fixed capital",
    "inventories": r"inv(nt|en)$|c42$|c61$|changes in inventories",
}
_COSTS = {
    WAGES: r"compensation of employees|wages",
    # OECD's VA+TAXSUB is value added as a whole.
    PRODUCT_TAXES: r"tls$|\w*taxsub$|taxes (less subsidies )?on products|subsidies on products",
}
_ABROAD = re.compile(r"row|rest.?of.*|abroad|foreign|exports?|海外", re.IGNORECASE)


def frames_of(table: InterregionalTable, *, domestic: bool) -> tuple[Frames, dict[str, Frames]]:
    """The frames of a table's system, and those of each of its extensions.

    pymrio takes every flow for its seller's own product. So a ``domestic`` system holds only that
    part of each, and the extension ``imports`` holds the rest, cell by cell.
    """
    made = _made_at_home(table) if domestic else table
    labels, money = table.labels, table.unit or _NO_UNIT

    def extension(rows: Mapping[str, Floats], units: Mapping[str, str], level: str) -> Frames:
        index = pd.Index([*units], name=level)
        flows = pd.DataFrame(np.array([*rows.values()]), index, labels)
        return {"F": flows, "unit": pd.DataFrame({"unit": [*units.values()]}, index)}

    core = {
        "Z": pd.DataFrame(made.intermediate, labels, labels, copy=False),
        "Y": _uses_frame(made),
        "x": pd.DataFrame({"indout": table.output}, labels),
        "unit": pd.DataFrame({"unit": money}, labels),
    }
    costs = {_INPUTS: {"value_added": table.value_added}, _KINDS: table.value_added_kinds}
    extensions = {
        name: extension(rows, dict.fromkeys(rows, money), "inputtype")
        for name, rows in costs.items()
        if rows
    }
    units: dict[str, str] = {}
    for name in table.extensions:
        found = re.fullmatch(r"(.+) \[(.+)\]", name)
        apart = found and found[1] not in {*units, *table.extensions}
        units |= {found[1]: found[2]} if found and apart else {name: _NO_UNIT}
    if units:
        extensions[_ACCOUNTS] = extension(table.extensions, units, "stressor")
    if domestic:
        uses = core["Y"] = _closed_apart(core["Y"], made)
        final = _uses_frame(table).reindex(columns=uses.columns) - uses
        final.loc[:, uses.columns.isin(_CLOSING, level="category")] = 0.0
        flows = pd.DataFrame(table.intermediate - made.intermediate, labels, labels, copy=False)
        extensions[_IMPORTS] = {"F": flows, "F_Y": final, "unit": core["unit"]}
    return core, extensions


def _made_at_home(table: InterregionalTable) -> InterregionalTable:
    """The flows of the model that ``impact`` uses, with the imports that they leave unexplained."""
    economy = Economy(table, drop_transit=True)
    intermediate, final = economy.coefficients() * table.output, economy.final_demand()
    kinds = {name: economy.final_demand(kind) for name, kind in table.final_demand_kinds.items()}
    removed = (table.intermediate - intermediate).sum(axis=1)
    removed += (table.final_demand - final).sum(axis=1)
    return replace(
        table,
        intermediate=intermediate,
        final_demand=final,
        final_demand_kinds=kinds,
        imports=table.imports - removed,
    )


def _closed_apart(uses: pd.DataFrame, table: InterregionalTable) -> pd.DataFrame:
    """Y with the columns that only close the rows under no region, unless they are small.

    Under a region, pymrio would count them as its consumption: for Beijing, which passes on more
    imports than it uses, that is less than nothing. But it cannot aggregate a Y with a further
    region, so that is kept for need.
    """
    closing = np.column_stack([-table.imports, -table.row_imbalance]) + 0.0
    by_region = np.abs(closing.reshape(len(table.regions), -1).sum(axis=1))
    if (by_region <= _SMALL_CLOSING * np.abs(table.final_demand).sum(axis=0)).all():
        return uses
    share = percent(np.abs(closing).sum() / np.abs(table.output).sum())
    note(Note("stored.no_region", share=share, name=_NO_REGION))
    columns = pd.MultiIndex.from_product([[_NO_REGION], _CLOSING], names=uses.columns.names)
    kept = uses.drop(columns=_CLOSING, level="category")
    return pd.concat([kept, pd.DataFrame(closing, uses.index, columns)], axis="columns")


def _uses_frame(table: InterregionalTable) -> pd.DataFrame:
    n, k = len(table.regions), len(table.sectors)
    own, kinds = membership(n, k), headed_parts(table, ["final_demand_kinds"])
    categories = {
        **kinds,
        _REST if kinds else "final_demand": table.final_demand - sum(kinds.values()),
        "exports": own * table.exports[:, None],
        "imports": own * -table.imports[:, None],
        _RESIDUAL: own * -table.row_imbalance[:, None],
    }
    columns = pd.MultiIndex.from_product(
        [table.regions, [*categories]], names=["region", "category"]
    )
    values = np.stack(list(categories.values()), axis=2).reshape(n * k, -1) + 0.0  # no -0.0
    return pd.DataFrame(values, table.labels, columns)


class _Rows:
    """The (region, sector) labels of a system, which put each of its frames in order."""

    def __init__(self, index: "pd.Index[Any]", source: str) -> None:
        self.source = source
        self.regions, self.sectors = (tuple(dict.fromkeys(x)) for x in _pairs(index, source))

    def order(self, axis: "pd.Index[Any]", key: str) -> Ints:
        where = f"{self.source}, {key}"
        pairs = _pairs(axis, where, self.regions)
        return pair_order(pairs, self.regions, self.sectors, lambda _: where, where)

    def values(self, frame: pd.DataFrame, key: str) -> Floats:
        where = f"{self.source}, {key}"
        values = float_array(where, frame).reshape(len(frame), -1)
        axes = [list(frame.index), list(pd.DataFrame(frame).columns)]
        return checked_array(where, values, axes)[self.order(frame.index, key)]


def _pairs(axis: "pd.Index[Any]", source: str, regions: tuple[str, ...] = ()) -> Pairs:
    """An axis as its regions and its other labels, in whichever order it has the two."""
    if axis.nlevels != 2:
        raise InputError(f"{source} should be labelled by region and by sector or category.")
    first, second = ([str(label) for label in axis.get_level_values(level)] for level in (0, 1))
    names = [fold(str(name)) for name in axis.names]
    if "region" in names:
        return (first, second) if names[0] == "region" else (second, first)
    swapped = (locate(second, regions) >= 0).sum() > (locate(first, regions) >= 0).sum()
    return (second, first) if swapped else (first, second)


def table_of_frames(
    core: Lookup, extensions: Mapping[str, Lookup], source: str
) -> InterregionalTable:
    """Undo ``frames_of``, for any system that has Y, and Z or A."""
    flows, demand = core("Z"), core("Y")
    square = core("A") if flows is None else flows
    if not isinstance(square, pd.DataFrame) or not isinstance(demand, pd.DataFrame):
        raise InputError(f"{source} needs the tables Y, and Z or A, of a pymrio IOSystem.")
    units = {fold(unit): unit for unit in _units(core).values() if unit}
    if len(units) > 1:
        raise InputError(
            f"{source} has rows in different units: {listing(units.values())}. A table is added "
            "up by column, so all of it must be in one unit of money."
        )
    rows, money = _Rows(square.index, source), next(iter(units.values()), None)
    intermediate = rows.values(square, "Z")[:, rows.order(square.columns, "Z")]
    uses = rows.values(demand, "Y")
    if (stated := core("x")) is not None:
        output = rows.values(stated, "x")[:, 0]
    elif flows is None:
        output = LeontiefSystem(intermediate).output(uses.sum(axis=1))
    else:
        output = intermediate.sum(axis=1) + uses.sum(axis=1)
    if flows is None:
        intermediate *= output
    _check_output(output, intermediate.sum(axis=1) + uses.sum(axis=1), source)
    others, removed = dict(extensions), np.zeros_like(output)
    if _IMPORTS in others and (parts := _imported(others[_IMPORTS], rows, square, demand)):
        del others[_IMPORTS]
        intermediate, uses = intermediate + parts[0], uses + parts[1]
        removed = parts[0].sum(axis=1) + parts[1].sum(axis=1)
    accounts = _split_uses(uses, _pairs(demand.columns, f"{source}, Y", rows.regions), rows)
    accounts["imports"] += removed
    return InterregionalTable(
        regions=rows.regions,
        sectors=rows.sectors,
        intermediate=intermediate,
        output=output,
        unit=money,
        **accounts,
        **{"value_added": output - intermediate.sum(axis=0)}
        | _split_extensions(others, rows, output, money),
    )


def _imported(
    lookup: Lookup, rows: _Rows, square: pd.DataFrame, demand: pd.DataFrame
) -> tuple[Floats, Floats] | None:
    """What ``frames_of`` took out of Z and Y; None if the extension is not of that kind."""
    flows, final = lookup("F"), lookup("F_Y")
    if flows is None or final is None or flows.shape != square.shape:
        return None
    intermediate = rows.values(flows, _IMPORTS)[:, rows.order(flows.columns, _IMPORTS)]
    return intermediate, rows.values(final.reindex(columns=demand.columns, fill_value=0), _IMPORTS)


def _check_output(output: Floats, sales: Floats, source: str) -> None:
    """pymrio keeps the x that it once computed, whatever happens to Z and Y after."""
    miss = float(divide(np.abs(sales - output).sum(), np.abs(output).sum()))
    said = Note("reading.stale", source=source, share=percent(miss))
    if miss > _STALE:
        raise InputError(f"{said} If either was changed, set x to None and run calc_all() again.")
    if miss > DEFAULT_IMBALANCE:
        note(said)


def _units(lookup: Lookup) -> dict[str, str]:
    """The unit of each row; empty where it states none."""
    if not isinstance(given := lookup("unit"), pd.DataFrame | pd.Series):
        return {}
    frame = pd.DataFrame(given)
    if frame.columns.empty and frame.index.nlevels > 1:  # the unit was read as one more label
        frame = frame.reset_index(level=-1)
    stated = () if frame.columns.empty else frame.iloc[:, 0].dropna().items()
    return {label_text(row): "" if unit == _NO_UNIT else str(unit).strip() for row, unit in stated}


def _meant(label: str, patterns: Mapping[str, str]) -> str:
    """Our name for a label, by any of its levels, as in 'Primary input / Wages'; or the label."""
    for name, pattern in patterns.items():
        if any(re.match(pattern, level, re.IGNORECASE) for level in label.split(" / ")):
            return name
    return label


def _split_uses(uses: Floats, columns: Pairs, rows: _Rows) -> dict[str, Any]:
    """Y as final demand by destination and kind, exports and imports."""
    n, k = len(rows.regions), len(rows.sectors)
    final_demand, trade = np.zeros((n * k, n)), np.zeros((2, n * k))
    kinds: dict[str, Floats] = {}
    places, strangers, assumptions = locate(columns[0], rows.regions), [], []
    sums = checked_totals(
        columns, uses.T, lambda *_: f"{rows.source}: Y", rows.source, rows.regions
    )
    for values, at, place, category in compress(zip(uses.T, places, *columns, strict=True), ~sums):
        own = after("final_demand", category)
        use = "" if own else _meant(category, _USES)
        if at < 0 and _meant(place, _USES) == "discrepancy":
            use = "discrepancy"
        if category == _RESIDUAL:
            continue
        if use == "imports":
            trade[1] -= values
        elif use == "exports" or (at < 0 and use != "discrepancy"):
            trade[0] += values
            if use != "exports" and not _ABROAD.fullmatch(place):
                strangers.append(place)
        else:
            cells = (np.arange(n * k), at if at >= 0 else np.repeat(np.arange(n), k))
            if at < 0:
                assumptions.append(Note("files.discrepancy_kept"))
            final_demand[cells] += values
            if use not in ("final_demand", _REST):
                kinds.setdefault(own or use, np.zeros((n * k, n)))[cells] += values
    if named := listing(dict.fromkeys(strangers)):
        if unserved := [region for at, region in enumerate(rows.regions) if at not in places]:
            raise InputError(
                f"{rows.source}: Y has columns for {named}, which Z does not have, and none for "
                f"{listing(unserved)}. Give the regions the same codes in both."
            )
        assumptions.append(Note("files.sold_abroad", places=named))
    accounts = {"final_demand": final_demand, "exports": trade[0], "imports": trade[1]}
    return {**accounts, "final_demand_kinds": kinds, "assumptions": assumptions}


def _split_extensions(
    extensions: Mapping[str, Lookup], rows: _Rows, output: Floats, money: str | None
) -> dict[str, Any]:
    """The factor inputs as kinds of value added, and every other row as an extension."""
    fields: dict[str, Any] = {}
    costs: dict[str, Floats] = {}
    others: dict[str, tuple[str, Floats]] = {}
    for extension, lookup in extensions.items():
        lines = [*_lines(extension, lookup, rows, output)]
        if extension == _INPUTS and [label for label, _, _ in lines] == ["value_added"]:
            fields["value_added"] = lines.pop()[2]
        for label, unit, values in lines:
            if extension in (_INPUTS, _KINDS, "VA") and fold(unit) in ("", fold(money or unit)):
                kind = label if extension == _KINDS else _meant(label, _COSTS)
                costs[kind] = costs.get(kind, 0) + values
                continue
            name = f"{label} [{unit}]" if unit else label
            while fold(name) in others:
                name = f"{extension}: {name}"
            others[fold(name)] = name, values
    return {**fields, "value_added_kinds": costs, "extensions": dict(others.values())}


def _lines(
    extension: str, lookup: Lookup, rows: _Rows, output: Floats
) -> Iterator[tuple[str, str, Floats]]:
    """The label, unit and totals of each row. An extension with a fault does not stop the table."""
    try:
        totals = lookup("F")
        if (frame := lookup("S") if totals is None else totals) is None:
            raise InputError("It has neither F nor S.")
        values, units = rows.values(frame.T, extension).T, _units(lookup)
    except InputError as error:
        note(Note("reading.no_extension", name=extension, error=str(error)))
        return
    for label, line in zip(map(label_text, frame.index), values, strict=True):
        yield label, units.get(label, ""), line * output if totals is None else line
