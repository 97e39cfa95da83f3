"""A project as people describe it, turned into lines of one region, one sector and one amount."""

from collections.abc import Container, Mapping
from typing import Any

import numpy as np
import pandas as pd

from hybrid.analysis import given
from hybrid.analysis.economy import Economy
from hybrid.arrays import Floats
from hybrid.errors import InputError, listing, note, require_number, unknown
from hybrid.grids.headings import meaning
from hybrid.grids.labels import match
from hybrid.tables.matching import matched_vector, number_array, positions
from hybrid.text.notes import Note
from hybrid.text.wording import amount

LABELS = ["scenario", "part", "item", "region", "sector", "kind"]
SHARES = ["self_sufficiency", "margin_self_sufficiency"]
_FIGURES = ["amount", "heads", "per_head", *SHARES]
_TEXTS = ["scenario", "part", "item", "region", "sector", "valuation"]
_PURCHASERS = {"purchasers": True, "producers": False}
_ROUNDED = 0.0051  # five shares in tenths of a percent, or an amount with three digits

Bridge = Mapping[str, Any] | pd.DataFrame
"""Each item's shares of sectors. A frame has the items down."""


def bridge_shares(bridge: Bridge | None, economy: Economy) -> pd.DataFrame:
    """Items by the table's sectors. Each line sums to 1."""
    if not isinstance(bridge, Mapping | pd.DataFrame | None):
        raise InputError("bridge must map each item to its shares by sector, as a dict does.")
    items = bridge.fillna(0).iterrows() if isinstance(bridge, pd.DataFrame) else None
    sectors, lines = economy.table.sectors, {}
    for item, given_shares in items or dict[str, Any]({} if bridge is None else bridge).items():
        shares = matched_vector(f"bridge['{item}']", given_shares, sectors, kind="sector", fill=0)
        if shares.min() < 0 or abs(shares.sum() - 1) > _ROUNDED:
            raise InputError(
                f"The bridge's shares of '{item}' should be 0 or more and sum to 1 (0.25 or 25%), "
                f"and they sum to {amount(shares.sum())}."
            )
        lines[str(item)] = shares / shares.sum()
    return pd.DataFrame([*lines.values()], [*lines], sectors, dtype=float)


def project_lines(
    amounts: Mapping[str, Any], bridge: Bridge | None, economy: Economy, home: str | None
) -> pd.DataFrame:
    """The lines of ``spending`` and ``production``, with each item divided among its sectors.

    The columns are ``LABELS``, the figures, each sector's ``share`` of its item, and whether the
    amount is at ``purchasers`` prices. A line with a blank scenario belongs to all.
    """
    shares, frames = bridge_shares(bridge, economy), []
    for kind, values in amounts.items():
        lines = _as_lines(kind, values, economy)
        if kind == "production":
            _refuse(lines, (lines[SHARES] < 1).any(axis=1), "production is all made in its region")
            lines[SHARES] = 1.0
        # Beside spending, the margins are the spending's: a plant's sales hold none.
        usual = kind == "spending" or len(amounts) == 1
        lines["purchasers"] = [
            _at_purchasers(word, str(place)) if word else usual
            for place, word in lines.pop("valuation").items()
        ]
        lines["part"] = lines["part"].replace("", kind if len(amounts) > 1 else "")
        lines["region"] = _regions(lines, economy, home)
        frames.append(_by_sector(lines.assign(kind=kind), shares))
    lines = pd.concat(frames, ignore_index=True)
    common = [name for name in {*lines["scenario"]} if meaning(name, ["common"])]
    lines.loc[lines["scenario"].isin(common), "scenario"] = ""
    return lines


def _as_lines(kind: str, values: Any, economy: Economy) -> pd.DataFrame:
    """A frame with every column, whose index names each line for a message."""
    if not is_described(values):
        amounts = given.demand(kind, values, economy)
        rows = pd.MultiIndex.from_product([economy.regions, economy.table.sectors])
        values = pd.Series(amounts, rows.set_names(["region", "sector"]), name="amount")
        values = values[amounts != 0].reset_index()
    if "place" not in values.index.names:
        if not any(values.index.names) and values.index.dtype.kind == "O":
            values = values.rename_axis(["region", "sector"][-values.index.nlevels :])
        values = values.reset_index(drop=values.index.names == [None])
        values.index = [f"{kind}, line {at + 1}" for at in range(len(values))]
    names = [meaning(str(one), [*_TEXTS, *_FIGURES]) or str(one) for one in values.columns]
    if len({*names}) < len(names):
        raise InputError(f"{kind}: two of the columns {listing(values.columns)} mean the same.")
    lines: pd.DataFrame = values.set_axis(names, axis=1)
    if others := [name for name in names if name not in (*_TEXTS, *_FIGURES)]:
        lines = scenarios_down(kind, lines, others)
    lines = lines.reindex(columns=[*_TEXTS, *_FIGURES])
    lines[_TEXTS] = lines[_TEXTS].astype(object).fillna("").astype(str)
    for name in _FIGURES:
        lines[name] = number_array(f"{kind}['{name}']", lines[name])
    product = lines["heads"] * lines["per_head"]
    differs = (lines["amount"] - product).abs() > _ROUNDED * product.abs()
    _refuse(lines, differs, "the amount is not its heads times its spend a head; keep one or other")
    lines["amount"] = np.where(lines["amount"].isna(), product, lines["amount"])
    _refuse(lines, lines["amount"].isna(), "give an amount, or both heads and spend a head")
    largest = float(np.abs(lines["amount"].to_numpy()).max(initial=0))
    require_number(f"The largest amount of {kind}", largest, most=1e100)
    outside = ((lines[SHARES] < 0) | (lines[SHARES] > 1)).any(axis=1)
    _refuse(lines, outside, "self-sufficiency is a share from 0 to 1 (0.8 or 80%)")
    return lines


def is_described(values: Any) -> bool:
    """Whether amounts are a frame of lines, and not just one figure for each label."""
    if not isinstance(values, pd.DataFrame):
        return False
    headings = [*filter(None, values.index.names), *values.columns]
    names = [meaning(str(heading), ["region", "sector", "item"]) for heading in headings]
    return "item" in names or names.count(None) > 1


def lacking_figure(names: Container[str]) -> str | None:
    """The figure that lines with these columns still need to give an amount."""
    if "amount" in names or ("heads" in names and "per_head" in names):
        return None
    return "heads" if "per_head" in names else "per_head" if "heads" in names else "amount"


def scenarios_down(kind: str, lines: pd.DataFrame, others: list[str]) -> pd.DataFrame:
    """Further columns are scenarios of the figure that is absent. A single one is that figure."""
    if (figure := lacking_figure(lines.columns)) is None:
        raise unknown("column", others[0], [*_TEXTS, *_FIGURES], kind)
    if len(others) == 1:
        return lines.rename(columns={others[0]: figure})
    if "scenario" in lines:
        raise InputError(f"{kind} has a column of scenarios, and also {listing(others)}; keep one.")
    kept = [name for name in lines if name not in others]
    return lines.melt(kept, others, "scenario", figure, ignore_index=False)


def _refuse(lines: pd.DataFrame, wrong: "pd.Series[bool]", remedy: str) -> None:
    if wrong.any():
        raise InputError(f"{wrong.idxmax()}: {remedy}.")


def _at_purchasers(word: str, place: str) -> bool:
    if (found := meaning(word, [*_PURCHASERS])) is None:
        raise unknown("valuation", word, _PURCHASERS, place)
    return _PURCHASERS[found]


def _regions(lines: pd.DataFrame, economy: Economy, home: str | None) -> list[str]:
    usual = economy.regions[0] if len(economy.regions) == 1 else home
    if usual is None:
        _refuse(
            lines,
            lines["region"] == "",
            "no column 'region' (地域) says where; add one, or give --region (home=)",
        )
    named = [region or usual for region in lines["region"]]
    return [economy.regions[at] for at in positions("region", named, economy.regions, "region")]


def _by_sector(lines: pd.DataFrame, bridge: pd.DataFrame) -> pd.DataFrame:
    """A line's own sector goes before the bridge. Either column may name an item or a sector."""
    sectors, items, matrix = [*bridge.columns], [*bridge.index], bridge.to_numpy()
    labels = lines["sector"].where(lines["sector"] != "", lines["item"])
    _refuse(lines, labels == "", "name the line's sector or its item")
    sector, item = match(labels, sectors), match(labels, items)
    bridged = (item >= 0) & ((sector < 0) | (lines["sector"] == "").to_numpy())
    for at in np.flatnonzero(~bridged & (sector < 0)).tolist():
        if not lines["sector"].iloc[at]:
            error = unknown("item", labels.iloc[at], [*items, *sectors], lines.index[at])
            raise InputError(f"{error} Give an item its sector, or list it in --bridge.")
        sector[at] = positions(lines.index[at], [labels.iloc[at]], sectors, "sector")[0]
    shares = np.eye(len(sectors))[sector]
    shares[bridged] = matrix[item[bridged]]
    lines = lines.assign(item=lines["item"].mask(bridged & (lines["item"] == ""), labels))
    line, column = np.nonzero(shares)
    share = shares[line, column]
    lines = lines.iloc[line].assign(sector=np.array(sectors)[column], share=share)
    return lines.assign(amount=lines["amount"] * share)


def scenarios_of(lines: pd.DataFrame, chosen: str | None) -> tuple[dict[str, pd.DataFrame], str]:
    """Each scenario's lines, and the one to show in full: the chosen, the middle or the first."""
    names = [*filter(None, lines["scenario"].unique())]
    if chosen is not None and not names:
        raise InputError(f"The scenario '{chosen}' was asked for, and the amounts have none.")
    if chosen is not None:
        main = names[positions("scenario", [chosen], names, "scenario")[0]]
    else:
        main = next((name for name in names if meaning(name, ["middle"])), [*names, ""][0])
    for part, own in lines[lines["scenario"] != ""].groupby("part", sort=False)["scenario"]:
        if absent := [name for name in names if name not in {*own}]:
            note(Note("effects.lacks_scenario", name=part, scenarios=listing(absent)))
    return {name: lines[lines["scenario"].isin([name, ""])] for name in names or [""]}, main


def price_indices(prices: Any, economy: Economy) -> Floats:
    """k prices of the project's year over the table's; 1 where none is given."""
    sectors = economy.table.sectors
    if prices is None or np.isscalar(prices):
        prices = dict.fromkeys(sectors, 1.0 if prices is None else prices)
    index = matched_vector("prices", prices, sectors, kind="sector", fill=1.0)
    if (wrong := (index < 0.2) | (index > 20)).any():  # a rise of 0.08, or an index of 108
        raise InputError(
            f"The price index of {listing(np.array(sectors)[wrong], 3)} should be the project's "
            f"prices over the table's (1.08 for 8% more), not {index[wrong][0]:g}. In a file, a "
            "heading such as 'index (2020=100)' allows 108."
        )
    return index
