"""Make a table for each region that has none, from the nation's and the regions' activity."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import compress
from typing import Any, cast

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, Mask, divide
from hybrid.errors import (
    InputError,
    did_you_mean,
    listing,
    note,
    require_number,
    require_type,
    unknown,
)
from hybrid.grids.labels import locate
from hybrid.regions.activity import Activity, activity_of, are_totals
from hybrid.regions.remainder import (
    as_nation,
    as_parts_of,
    mending_notes,
    remainder,
    split_by_rates,
)
from hybrid.regions.rest import rest_places
from hybrid.regions.two_way import FLOAT_ERROR, TWO_WAY_RULES, Market, feasible
from hybrid.tables.case import Case, in_sectors
from hybrid.tables.identities import broken_identities
from hybrid.tables.matching import keyed_by, matched_order, matched_vector, number_array
from hybrid.tables.table import Table, combine
from hybrid.text.notes import Note, joined
from hybrid.text.wording import percent

_UNLIKE = 5  # times; output per worker differs less between the regions of a nation


def regionalise(
    nation: Table,
    activity: "pd.DataFrame | pd.Series[float] | Mapping[str, Mapping[str, float]]",
    *,
    tables: Mapping[str, Table] | None = None,
    locations: "pd.DataFrame | Floats | None" = None,
    method: str = "blend",
    groups: Mapping[str, str] | None = None,
    total: str | None = None,
    rest: str = "Rest",
    demand: "pd.Series[float] | Mapping[str, float] | None" = None,
    delta: float = 0.3,
) -> Case:
    """Build a case from a nation's table and each region's activity by sector.

    A region with the share s of a sector's activity gets that share of its output, inputs, value
    added, exports and extensions. Final demand goes by value added, and imports by demand. What a
    region then makes too much or too little of is its net trade, and ``method`` adds what it
    ships both ways. The regions add up to the nation.

    Args:
        nation: the table to divide. It may be a prefecture's; all beyond it then counts as abroad.
        activity: employment, output or value added, with regions down and sectors across; or with
            the columns region, sector and value. NaN marks a withheld figure.
        tables: published tables of some of the regions. They are kept, the others share what
            they leave, and under ``"blend"`` they show how much of each good is traded.
        locations: latitude and longitude, by region.
        method: ``"blend"``, the mean of CHARM and gravity, is the one to start with. The others
            are ``"charm"``, the location quotients ``"slq"`` and ``"flq"``, and ``"balance"``,
            which has net trade alone.
        groups: where the activity has other sectors than the table, a mapping from those of
            either to common groups. Sectors of one group get the same shares.
        total: the line of ``activity`` for the whole area, if it is not called Total or the like.
        rest: the name of the region that is added where the others fall short of that line.
        demand: each region's weight in final demand, such as its population or income.
        delta: FLQ's exponent, from 0 to 1. The higher, the more a small region brings in.

    Returns:
        The case, whose ``estimated`` names the regions that had no table.

    Example:
        >>> import hybrid
        >>> nation = hybrid.Table(
        ...     sectors=["farm", "mill"],
        ...     intermediate=[[10, 30], [20, 10]],
        ...     final_demand=[60, 70],
        ...     value_added=[70, 60],
        ...     output=[100, 100],
        ... )
        >>> jobs = {"Plain": {"farm": 90, "mill": 20}, "Town": {"farm": 10, "mill": 60}}
        >>> hybrid.regionalise(nation, jobs).tables["Town"].output
        array([10., 75.])
    """
    require_type("nation", nation, Table, "read_table")
    require_number("delta", delta, least=0, most=1)
    if (rule := TWO_WAY_RULES.get(method := str(method).lower())) is None:
        raise unknown("method", method, TWO_WAY_RULES)
    figures = activity_of(activity, nation.sectors, groups, total, rest)
    area, (nation, notes) = nation, as_nation(nation)
    published, left, how = _published(area, nation, tables or {}, figures.regions)
    missing = ~np.isin(figures.regions, [*published])
    _require_like_shares(figures, missing, left, nation)
    summary: str = Note("regions.from_activity", method=method)
    local = np.zeros(len(nation.sectors), dtype=bool)
    if method == "blend":  # the published methods are left as their authors gave them
        summary = joined(summary, Note("regions.how_wrong"))
        local = _never_traded(nation, published)
    shares, spread = _output_shares(left, figures, missing)
    final = _demand_shares(left, shares, _weights(demand, figures, missing), local)
    made = dict(zip(np.array(figures.regions)[missing], _divided(left, shares, final), strict=True))
    places, unplaced = _places(locations, figures, nation)
    case = Case(
        {region: published.get(region) or made[region] for region in figures.regions},
        national=np.column_stack([nation.exports, nation.imports]),
        national_output=nation.output,
        name="regionalised",
        assumptions=(summary, *notes, *figures.assumptions, *spread, *how, *unplaced),
        **places,
    )
    market = Market(case, nation, figures, ~missing, delta)
    traded = {
        region: replace(table, outflows=table.outflows + both, inflows=table.inflows + both)
        for (region, table), both in zip(
            case.tables.items(), feasible(market, rule(market) * ~local), strict=True
        )
    }
    return replace(case, tables=traded)


def _published(
    area: Table, nation: Table, tables: Mapping[str, Table], regions: tuple[str, ...]
) -> tuple[dict[str, Table], Table, list[str]]:
    """The published tables with their trade apart, what they leave, and what that assumed."""
    if not tables:
        closed = replace(
            nation,
            final_demand=nation.final_demand - nation.row_imbalance,
            value_added=nation.value_added - nation.column_imbalance,
        )
        unbalanced = broken_identities(Case({"nation": nation}))
        return {}, closed, [Note("regions.closed")] if unbalanced else []
    if unlisted := [*compress(tables, locate(map(str, tables), regions) < 0)]:
        name = unlisted[0]
        raise InputError(
            f"'{name}' has a table, but no line in the activity. Add one, which gives its size "
            f"beside the others. {did_you_mean(name, regions)}".rstrip()
        )
    found = matched_order(
        "The tables, against the activity", [*tables], regions, "region", whole=False
    )
    if not (others := [region for at, region in enumerate(regions) if at not in found]):
        raise InputError(
            "Every region has a table, so none is left to estimate. Use: hybrid import"
        )
    alike = {
        regions[at]: in_sectors(table, nation.sectors, f"The table of '{regions[at]}'")
        for at, table in zip(found, Case(tables).tables.values(), strict=True)
    }
    case, split = split_by_rates(as_parts_of(Case(alike), area), nation)
    mended, left = remainder(nation, case)
    notes: list[str] = [
        Note("regions.kept", regions=listing(case.regions)),
        *split,
        *mending_notes(mended, left, case, others),
    ]
    return dict(case.tables), mended, notes


def _require_like_shares(figures: Activity, missing: Mask, left: Table, nation: Table) -> None:
    """Regions with far more of the activity than of the output show that most others are absent."""
    active, made = figures.size[~missing].sum(), 1 - divide(left.output.sum(), nation.output.sum())
    if not figures.rest and not missing.all() and active > _UNLIKE * made:
        raise InputError(
            f"{listing(compress(figures.regions, ~missing), 4)} has {percent(active)} of the "
            f"activity, and by its table only {percent(float(made))} of the nation's output. Add "
            "the other regions to the activity, or a line 'Total' (合計) for the whole nation."
        )


def _never_traded(nation: Table, published: Mapping[str, Table]) -> Mask:
    """The goods, such as building, that cross no border in tables where other goods do."""
    abroad = (nation.exports != 0) | (nation.imports != 0)
    at_home = [(table.outflows != 0) | (table.inflows != 0) for table in published.values()]
    local: Mask = ~np.any([abroad, *at_home], axis=0) & (abroad.mean() > 0.5)
    return local


def _shares(weights: Floats, otherwise: Floats) -> Floats:
    """Weights (regions down) as shares of their sum, with ``otherwise`` where there are none."""
    weights = weights.clip(min=0)
    return np.where(weights.any(axis=0), divide(weights, weights.sum(axis=0)), otherwise)


def _output_shares(left: Table, figures: Activity, missing: Mask) -> tuple[Floats, list[str]]:
    """Each estimated region's share of each sector; by its other output where there is no clue."""
    by_sector, size = figures.by_sector[missing], figures.size[missing]
    size = _shares(_shares(by_sector, np.zeros(1)) @ left.output, size / size.sum())
    blank = np.array(left.sectors)[~by_sector.any(axis=0) & (left.output != 0)]
    notes: list[str] = (
        [Note("regions.no_activity", sectors=listing(blank, 4))] if len(blank) else []
    )
    return _shares(by_sector, size[:, None]), notes


def _weights(demand: Any, figures: Activity, missing: Mask) -> Floats | None:
    if demand is None:
        return None
    if isinstance(demand, pd.Series | Mapping):
        demand = _of_listed(pd.Series(demand), figures)
    weights = matched_vector("demand", demand, figures.regions, kind="region", fill=0)[missing]
    if (weights <= 0).any():
        lacking = listing(np.array(figures.regions)[missing][weights <= 0])
        raise InputError(f"demand: give {lacking} a weight above 0.")
    return weights


def _of_listed(weights: "pd.Series[float]", figures: Activity) -> "pd.Series[float]":
    """The lines of the activity's regions. A total, or else the other lines, give the rest's."""
    names, values = [*map(str, weights.index)], number_array("demand", weights)
    found, area = locate(names, figures.regions), locate(names, [figures.total]) == 0
    own = pd.Series(values, names)[found >= 0]
    if figures.rest and len(figures.regions) - 1 not in found:
        totals = values[area if area.any() else are_totals(names)]
        if not len(totals) and (others := [*compress(names, found < 0)]):
            note(f"demand: {listing(others, 4)} were added up as '{figures.regions[-1]}'.")
        own[figures.regions[-1]] = max(totals, default=values.sum()) - own.sum()
    return own


def _demand_shares(left: Table, shares: Floats, weights: Floats | None, local: Mask) -> Floats:
    """Each region's share of each good's final demand. A ``local`` good is used where made."""
    income = shares @ left.gross_value_added if weights is None else weights
    overall = _shares(income, shares.mean(axis=1))[:, None]
    unsold = shares * left.output - shares @ left.intermediate.T
    return np.where(local, _shares(unsold, overall), overall)


def _divided(left: Table, shares: Floats, final: Floats) -> list[Table]:
    """A table for each row of ``shares`` and of ``final``, with net trade alone."""
    use = shares @ left.intermediate.T + final * left.final_demand
    passed_on = (left.exports - left.output).clip(0, left.imports.clip(min=0))
    imports = shares * passed_on + _shares(use, final) * (left.imports - passed_on)
    surplus = shares * (left.output - left.exports) + imports - use
    surplus[np.abs(surplus) < FLOAT_ERROR * np.abs(use).sum(axis=0)] = 0
    return [
        combine(
            made.__mul__,
            left,
            final_demand=left.final_demand * spent,
            final_demand_kinds={
                name: kind * spent for name, kind in left.final_demand_kinds.items()
            },
            imports=bought,
            outflows=net.clip(min=0),
            inflows=(-net).clip(min=0),
            estimated=True,
        )
        for made, spent, bought, net in zip(shares, final, imports, surplus, strict=True)
    ]


def _places(locations: Any, figures: Activity, nation: Table) -> tuple[dict[str, Any], list[str]]:
    """The case's fields of geography. Lines of unlisted regions stand for the rest, if any."""
    if isinstance(locations, pd.DataFrame):
        locations = keyed_by(locations, ["region"])
    if not isinstance(locations, pd.DataFrame) or locations.index.dtype.kind in "iu":
        return {"locations": locations}, []
    found = locate([*map(str, locations.index)], figures.regions)
    needed = figures.regions[: -1 if figures.rest else None]
    if absent := [region for at, region in enumerate(needed) if at not in found]:
        raise InputError(f"The locations have no line for {listing(absent)}; add it.")
    if not figures.rest or len(needed) in found:
        return {"locations": locations[found >= 0]}, []

    def placed(names: Iterable[object], lines: pd.DataFrame) -> Case:
        return Case(dict.fromkeys(map(str, names), nation), locations=cast(Floats, lines))

    others = locations[found < 0]
    members = placed(others.index, others).locations if len(others) else None
    return rest_places(placed(needed, locations[found >= 0]), members, figures.regions[-1])
