"""A table's multipliers and linkages, by sector and by region."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hybrid.analysis import given
from hybrid.analysis.caveats import caveats
from hybrid.analysis.choices import AREA
from hybrid.analysis.economy import Consumption, Economy, Households, bare_table
from hybrid.analysis.resale import passed_on, resales
from hybrid.analysis.results import (
    Bars,
    Figures,
    Page,
    Result,
    Sections,
    in_unit,
    largest,
)
from hybrid.arrays import Floats, divide
from hybrid.errors import listing
from hybrid.estimation.result import Estimate
from hybrid.tables.fields import WAGES
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.leontief import AnyTable, LeontiefSystem, self_sufficiency
from hybrid.tables.matching import label_text
from hybrid.tables.table import Table
from hybrid.text.notes import Note, joined
from hybrid.text.wording import formatter, money

_RATIO = formatter([1], 3)
_TOTALS = (
    "output",
    "value_added",
    WAGES,
    "output_multiplier",
    "output_multiplier_ii",
    "induced_output",
)


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Result):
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
        table, settings: the table, and the arguments that say how it was treated.

    Example:
        >>> import hybrid
        >>> list(hybrid.analyse(hybrid.read_truth("example:3x2")).regions.index)
        ['R01', 'R02', 'R03']
    """

    topic, summary_first = "analyse", False

    sectors: pd.DataFrame
    regions: pd.DataFrame
    notes: tuple[str, ...]
    table: AnyTable | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"Analysis({len(self.regions)} regions, {len(self.sectors)} rows)"

    def tables(self) -> dict[str, pd.DataFrame]:
        """``regions`` and ``sectors``, and the ``coefficients`` and ``inverse`` behind them."""
        tables = {"regions": self.regions, "sectors": self.sectors}
        if self.table is not None:
            treatment = {name: self.settings[name] for name in ("domestic", "drop_transit")}
            used, labels = Economy(self.table, **treatment).coefficients(), self.table.labels
            tables["coefficients"] = pd.DataFrame(used, labels, labels, copy=False)
            tables["inverse"] = pd.DataFrame(LeontiefSystem(used).inverse(), labels, labels)
        return tables

    def summary(self) -> dict[str, Any]:
        """The settings and notes as plain values, as ``summary.json`` stores them."""
        return {**self.settings, "unit": self.table and self.table.unit, "notes": list(self.notes)}

    def page(self) -> Page:
        """The mean multiplier, each region's, the largest, and the key sectors."""
        regions, sectors, unit = self.regions, self.sectors, self.summary()["unit"]
        multipliers = sectors["output_multiplier"]
        mean = divide(regions["output_multiplier"] @ regions["output"], regions["output"].sum(), 1)
        top = Note("analyse.most", sector=label_text(multipliers.idxmax()), most=multipliers.max())
        answer = [joined(Note("analyse.mean", mean=float(mean)), top)]
        if "induced_output" in regions:
            answer.append(
                Note("analyse.changed", size=money(regions["induced_output"].sum(), unit))
            )
        linkages = sectors[["backward_linkage", "forward_linkage"]]
        key = linkages[(linkages > 1).all(axis=1)]
        sections = reach(regions) if len(regions) > 1 else {}
        sections[Note("analyse.multipliers")] = [
            Bars(largest(_spread(sectors), multipliers), _RATIO)
        ]
        if len(key):
            shown = largest(key, key.prod(axis=1))
            some = Note("page.largest", shown=len(shown), count=len(key))
            sections[Note("analyse.key")] = [
                joined(Note("analyse.key_caption"), some if len(shown) < len(key) else None),
                Figures(shown, dict.fromkeys(shown.columns, _RATIO)),
            ]
        sections[Note("analyse.totals")] = [in_unit(unit), Figures(regions.filter(_TOTALS))]
        sections[Note("page.notes")] = [self.notes]
        return Page(Note("analyse.subject"), answer, sections)


def reach(regions: pd.DataFrame) -> Sections:
    """The section of a page on the output, at home and elsewhere, that each region calls for."""
    return {Note("analyse.reach"): [Note("analyse.reach_caption"), Bars(_spread(regions), _RATIO)]}


def _spread(lines: pd.DataFrame) -> pd.DataFrame:
    """Output multipliers, in their two parts where there are other regions."""
    whole = lines["output_multiplier"]
    if "own_region" not in lines:
        return whole.to_frame()
    return lines[["own_region"]].assign(other_regions=whole - lines["own_region"])


def analyse(
    table: AnyTable | Estimate,
    *,
    domestic: bool = False,
    drop_transit: bool = False,
    change: Any = None,
    consumption: Consumption | None = None,
    region: str = AREA,
) -> Analysis:
    """Multipliers of output, value added and wages, linkages, and totals by region.

    Use it to compare sectors and regions, and ``impact`` for the effects of one project.

    Args:
        table: a single or an interregional table, or an estimate.
        domestic: let imports, and a single region's inflows, leak away: A becomes (I - M) A.
        drop_transit: take out the goods that regions pass on. With this and ``domestic``, the
            model is that of ``impact`` and of the further analyses.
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
    economy = Economy(bare_table(table), region, domestic=domestic, drop_transit=drop_transit)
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
        if not np.isscalar(consumption):
            consumption = dict(zip(economy.regions, homes.rates.tolist(), strict=True))

    totals = {"output": output} | {name: ratio * output for name, ratio in ratios.items()}
    regions = {name: economy.by_region(values) for name, values in totals.items()}
    for name in ("output_multiplier", "own_region", "output_multiplier_ii"):
        if name in columns:
            regions[name] = divide(economy.by_region(columns[name] * output), regions["output"], 1)
    if change is not None:
        regions["induced_output"] = economy.by_region(columns["induced_output"])
    return Analysis(
        pd.DataFrame(columns, economy.table.labels),
        pd.DataFrame(regions, pd.Index(economy.regions, dtype=object, name="region")),
        (*notes, *caveats(table)),
        economy.table,
        {"domestic": domestic, "drop_transit": drop_transit, "consumption": consumption},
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
        yield Note("analyse.at_home")
    if (over := (table.intermediate.sum(axis=0) > 2 * table.output) & (table.output > 0)).any():
        yield Note("analyse.heavy_inputs", sectors=listing(map(label_text, table.labels[over])))
    yield from economy.transit_notes()
    if not economy.drop_transit and not isinstance(table, Table):
        yield from _left_in(table, economy.domestic)


def _left_in(table: InterregionalTable, domestic: bool) -> Iterator[str]:
    """Notes on the goods that regions pass on, where the table is taken as it stands."""
    flows = table.flows
    if (passing := passed_on(flows).ravel()).any():
        yield Note("analyse.passed_on", sectors=listing(map(label_text, table.labels[passing]), 3))
    reselling = [resale.passes for resale in resales(table, flows, domestic=domestic).values()]
    if names := [table.regions[at] for at in np.flatnonzero(np.any(reselling, axis=0))]:
        yield Note("caveats.resold", regions=listing(names, 3))
