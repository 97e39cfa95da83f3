"""A table's multipliers and linkages, by sector and by region."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hybrid.analysis import given
from hybrid.analysis.caveats import caveats
from hybrid.analysis.economy import Consumption, Economy, Households, bare_table, passed_on
from hybrid.arrays import Floats, divide
from hybrid.errors import listing
from hybrid.estimation.result import Estimate
from hybrid.tables.fields import WAGES
from hybrid.tables.leontief import AnyTable, self_sufficiency
from hybrid.tables.matching import label_text
from hybrid.tables.table import Table


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What a unit of demand for each sector sets going.

    Attributes:
        sectors: a line for each sector, or each (region, sector). ``output_multiplier`` is the
            output that a unit of demand calls for, and ``own_region`` the part of it in the
            sector's own region. ``value_added_effect`` is the value added that it brings, and
            ``value_added_multiplier`` the same over the sector's own ratio; so too for wages and
            each extension. ``backward_linkage`` (影響力係数) and ``forward_linkage`` (感応度係数)
            are the inverse's column and row sums over their mean.
        regions: each region's totals, and its multipliers weighted by output.
        notes: sentences that the user should read.

    Example:
        >>> import hybrid
        >>> list(hybrid.analyse(hybrid.read_truth("example:3x2")).regions.index)
        ['R01', 'R02', 'R03']
    """

    sectors: pd.DataFrame
    regions: pd.DataFrame
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"Analysis({len(self.regions)} regions, {len(self.sectors)} rows)"


def analyse(
    table: AnyTable | Estimate,
    *,
    domestic: bool = False,
    change: Any = None,
    consumption: Consumption | None = None,
    region: str = "region",
) -> Analysis:
    """Multipliers of output, value added and wages, linkages, and totals by region.

    Use it to compare sectors and regions, and ``impact`` for the effects of one project.

    Args:
        table: a single or an interregional table, or an estimate.
        domestic: let imports, and a single region's inflows, leak away: A becomes (I - M) A.
        change: demand that reaches producers, as for ``induced_output``, which is then a column.
        consumption: the share of wages that is spent, or one for each region. With it, every
            multiplier and effect is given again as Type II, in a column that ends in ``_ii``.
        region: what to call the area of a single table.

    Returns:
        The figures by sector and by region.

    Example:
        >>> import hybrid
        >>> found = hybrid.analyse(hybrid.read_truth("example:3x2"), domestic=True)
        >>> round(float(found.sectors["backward_linkage"].mean()), 6)
        1.0
    """
    economy = Economy(bare_table(table), region, domestic=domestic)
    system, output = economy.system, economy.table.output
    ratios = {name: ratio for name, ratio in economy.ratios().items() if not np.isnan(ratio).any()}
    ratios.pop("output", None)  # an extension of this name would hide the real one
    weights = np.column_stack([np.ones(len(output)), *ratios.values()])
    effects = system.multipliers(weights)
    columns = {"output_multiplier": effects[:, 0]}
    if domestic:
        columns["self_sufficiency"] = self_sufficiency(economy.table)
    if change is not None:
        columns["induced_output"] = system.output(given.demand("change", change, economy))
    if len(economy.regions) > 1:
        member = economy.each_region(weights[:, 0])
        columns["own_region"] = (system.multipliers(member) * member).sum(axis=1)
    if domestic:
        columns["local_share"] = np.einsum("idd->di", economy.suppliers).ravel()
    columns |= _account_columns(effects, ratios, "")
    columns["backward_linkage"] = effects[:, 0] / effects[:, 0].mean()
    columns["forward_linkage"] = system.output(weights[:, 0]) / effects[:, 0].mean()
    notes = [*_doubts(economy)]
    if consumption is not None:
        homes = Households(economy, economy.ratios()[WAGES], consumption, "all")
        closed = effects + system.multipliers(homes.induced_by_each(weights))
        columns |= {"output_multiplier_ii": closed[:, 0]} | _account_columns(closed, ratios, "_ii")
        notes += homes.notes

    totals = {"output": output} | {name: ratio * output for name, ratio in ratios.items()}
    regions = {name: economy.by_region(values) for name, values in totals.items()}
    for name in ("output_multiplier", "own_region", "output_multiplier_ii"):
        if name in columns:
            regions[name] = divide(economy.by_region(columns[name] * output), regions["output"], 1)
    if change is not None:
        regions["induced_output"] = economy.by_region(columns["induced_output"])
    return Analysis(
        pd.DataFrame(columns, economy.table.labels),
        pd.DataFrame(regions, pd.Index(economy.regions, name="region")),
        (*notes, *caveats(table)),
    )


def _account_columns(effects: Floats, ratios: dict[str, Floats], end: str) -> dict[str, Floats]:
    columns = {}
    for effect, (name, ratio) in zip(effects.T[1:], ratios.items(), strict=True):
        columns[f"{name}_effect{end}"] = effect
        columns[f"{name}_multiplier{end}"] = divide(effect, ratio, np.nan)
    return columns


def _doubts(economy: Economy) -> Iterator[str]:
    table = economy.table
    if not economy.domestic and (self_sufficiency(table) < 1).any():
        outside = "Imports and inflows" if isinstance(table, Table) else "Imports"
        yield (
            f"{outside} are counted as made at home, so these multipliers are too high for the "
            "area's own output. Add --domestic (in Python, domestic=True) to let them leak out."
        )
    if (over := (table.intermediate.sum(axis=0) > 2 * table.output) & (table.output > 0)).any():
        yield (
            f"The inputs of {listing(map(label_text, table.labels[over]))} are more than twice "
            "the output, so those multipliers, and the linkages of all, mean little."
        )
    if not isinstance(table, Table) and (passing := passed_on(table).ravel()).any():
        yield (
            f"More of {listing(map(label_text, table.labels[passing]), 3)} comes in than is used, "
            "and the table books the excess as negative supply. The part of a multiplier that "
            "stays in such a region is then too low, and may be below 1. For effects by region, "
            "use hybrid impact, which takes those goods out."
        )
