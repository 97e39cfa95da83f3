"""The effect of a project on each region and sector (経済波及効果)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hybrid.analysis import given
from hybrid.analysis.caveats import caveats
from hybrid.analysis.economy import Consumption, Economy, Households, Rounds, bare_table
from hybrid.analysis.impact_page import impact_page
from hybrid.analysis.ranges import sampled
from hybrid.analysis.results import Page, Result
from hybrid.arrays import Floats
from hybrid.errors import InputError, listing
from hybrid.estimation.result import Estimate
from hybrid.estimation.uncertainty.variants import interval
from hybrid.progress import Progress
from hybrid.tables.fields import WAGES
from hybrid.tables.leontief import AnyTable
from hybrid.tables.matching import label_text
from hybrid.text.notes import Note
from hybrid.text.wording import amount, heading

STAGES = ("direct", "indirect", "induced")
RANGE = ("output_low", "output_high")

_SPENT = {2: "effects.spent_once", "all": "effects.spent_again"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Impact(Result):
    """The effects of a project, in the table's unit.

    Attributes:
        regions: a line a region. ``direct``, ``indirect`` and ``induced`` are output, and
            ``output`` is their sum. Then come ``value_added``, ``wages`` and any other accounts,
            NaN where unknown, and last any range: ``output_low`` and ``output_high``.
        sectors: the same without the range, by region and sector.
        effects: output and every account, by region, sector and effect.
        demand: the ``spending`` and ``production`` that were given, by region and sector.
        unit: the table's unit, if it states one.
        consumption, rounds: as they were given.
        assumptions: sentences on how the effects were worked out.
        notes: sentences on the table and the amounts, which the user should read.

    Example:
        >>> import hybrid
        >>> table = hybrid.read_truth("example:3x2")
        >>> found = hybrid.impact(table, production={("R01", "S01"): 100})
        >>> found.regions["direct"].to_dict()
        {'R01': 100.0, 'R02': 0.0, 'R03': 0.0}
    """

    topic = "impact"

    regions: pd.DataFrame
    sectors: pd.DataFrame
    effects: pd.DataFrame
    demand: pd.DataFrame
    unit: str | None
    consumption: Consumption | None
    rounds: Rounds
    assumptions: tuple[str, ...]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"Impact({len(self.regions)} regions, output={self.total['output']:.6g})"

    @property
    def total(self) -> "pd.Series[float]":
        """Each column of ``sectors`` summed; NaN where a region's figure is unknown."""
        return self.sectors.sum(skipna=False)

    @property
    def leakage(self) -> float:
        """The spending that goes straight to suppliers outside the table."""
        return round(float(self.demand.to_numpy().sum() - self.total["direct"]), 9)

    def tables(self) -> dict[str, pd.DataFrame]:
        """``regions``, ``sectors``, ``effects``, and the lines of ``demand`` that are not 0."""
        tables = {name: getattr(self, name) for name in ("regions", "sectors", "effects")}
        return tables | {"demand": self.demand[self.demand.any(axis=1)]}

    def page(self) -> Page:
        """What its page says and shows."""
        return impact_page(self)

    def summary(self) -> dict[str, Any]:
        """The totals, settings and sentences as plain values, as ``summary.json`` stores them."""
        return {
            "unit": self.unit,
            **{name: float(self.demand[name].sum()) for name in ("spending", "production")},
            "leakage": self.leakage,
            "total": self.total.to_dict(),
            "consumption": self.consumption,
            "rounds": self.rounds,
            "assumptions": list(self.assumptions),
            "notes": list(self.notes),
        }


def impact(
    table: AnyTable | Estimate,
    spending: Any = None,
    *,
    production: Any = None,
    consumption: Consumption | None = None,
    rounds: Rounds = 2,
    margins: given.Columns | None = None,
    per_output: given.Columns | None = None,
    totals: given.Columns | None = None,
    region: str = "region",
    draws: int | None = None,
    seed: int = 1,
    progress: Progress | None = None,
) -> Impact:
    """The direct, indirect and induced effects of a project on each region and sector.

    The direct effect d is the demand that reaches the table's producers. The indirect effect is
    L d - d, where L is the inverse of the domestic coefficients (I - M) A. The induced effect is
    the output that follows when households spend the wages of those two.

    Args:
        table: a single or an interregional table, or an estimate.
        spending: purchases made in a region, whoever supplies them. Amounts are in the table's
            unit and keyed by (region, sector), or by sector for a single table. Each is spread
            over origins as that region's final demand for the good is, less imports.
        production: output known to be made in a region, such as a new plant's or more exports.
            It is keyed in the same way, and is not spread. Give either or both.
        consumption: the share of wages that is spent (消費転換率, often 0.6 to 0.75), or one for
            each region. Without it there is no induced effect.
        rounds: 2 spends wages once, as Japanese offices do. ``"all"`` gives the Type II effect.
        margins: where spending is at purchasers' prices, the rates by good under the name of
            each sector that receives them, as in ``{"trade": {"food": 0.3}}``.
        per_output: further accounts for a unit of output, as in ``{"jobs": {"farm": 0.2, ...}}``.
            Figures keyed by sector alone hold in every region.
        totals: further accounts as the totals that go with the table's output. The table's
            ``extensions`` need not be given. An account called ``wages`` replaces the table's.
        region: what to call the area of a single table.
        draws: how many plausible tables give the range of each region's effect; 0 for no range.
            By default an estimate made by ``trade`` gets one, unless it is very large.
        seed: the same seed gives the same range.
        progress: called with the draws done and the draws in all.

    Returns:
        The effects by region and by sector, with what was assumed.

    Example:
        >>> import hybrid
        >>> table = hybrid.read_truth("example:3x2")
        >>> found = hybrid.impact(table, {("R01", "S01"): 100}, consumption=0.7)
        >>> list(found.regions.columns)
        ['direct', 'indirect', 'induced', 'output', 'value_added', 'wages']
        >>> round(found.total["direct"] + found.leakage)
        100
    """
    if spending is None and production is None:
        raise InputError(
            "Give --spending (purchases in a region, whoever supplies them) or --production "
            "(output known to be made there); in Python, spending= or production=."
        )
    if str(rounds) not in ("2", "all"):
        raise InputError(f"rounds should be 2 or 'all', not {rounds!r}.")
    rounds = "all" if rounds == "all" else 2
    economy = Economy(bare_table(table), region, drop_transit=True)
    spent = given.demand("spending", spending, economy)
    made = given.demand("production", production, economy)
    bought = spent.reshape(economy.shape)
    if margins is not None:
        if spending is None:
            raise InputError("Margins are split off spending, and only production is given.")
        bought = bought @ given.margin_matrix(margins, economy)
    ratios = given.ratios(economy, per_output, totals)
    if taken := sorted({"region", "sector", "effect", "output", *STAGES, *RANGE} & {*ratios}):
        raise InputError(f"An account cannot be called {listing(taken)}; rename it.")

    def trace(economy: Economy) -> tuple[Floats, Households | None]:
        direct = economy.supplied(bought) + made
        first = economy.system.output(direct)
        homes = None
        if consumption is not None:
            homes = Households(economy, ratios[WAGES], consumption, rounds)
        induced = homes.induced(first) if homes else np.zeros_like(first)
        return np.column_stack([direct, first - direct, induced]), homes

    def by_region(variant: AnyTable) -> Floats:
        return economy.by_region(trace(Economy(variant, drop_transit=True))[0].sum(axis=1))

    stages, homes = trace(economy)
    axes = [economy.regions, economy.table.sectors]
    rows = pd.MultiIndex.from_product(axes, names=["region", "sector"])
    accounts = {"output": stages} | {name: stages * r[:, None] for name, r in ratios.items()}
    summed = {name: values.sum(axis=1) for name, values in accounts.items()}
    sectors = pd.DataFrame(dict(zip(STAGES, stages.T, strict=True)) | summed, rows)
    regions = pd.DataFrame(
        economy.by_region(sectors.to_numpy()),
        pd.Index(economy.regions, name="region"),
        sectors.columns,
    )
    notes = [*_doubts(economy, stages, regions), *(homes.notes if homes else ())]
    if len(economy.regions) > 1 and (names := given.shared_totals(totals)):
        notes.insert(0, Note("effects.all_together", names=listing(names)))
    if headings := [*filter(None, (given.other_unit(v, economy) for v in (spending, production)))]:
        notes.insert(0, Note("effects.as_they_are", headings=listing(headings)))
    if samples := sampled(by_region, [table], draws, seed, progress):
        regions[RANGE[0]], regions[RANGE[1]] = interval(samples)
        ranged = "effects.ranged_widely" if economy.table.estimated else "effects.ranged"
        notes.append(Note(ranged, draws=len(samples)))
    assumptions = [
        *([] if spending is None else [Note("effects.spread"), _margin_sentence(margins)]),
        *([] if production is None else [Note("effects.local")]),
        Note(_SPENT[rounds], rate=_rates_text(homes.rates))
        if homes
        else Note("effects.not_induced"),
        *(
            [Note("effects.transit", regions=listing(economy.transit, 3))]
            if economy.transit
            else []
        ),
        Note("effects.fixed"),
    ]
    if homes and not np.isscalar(consumption):
        consumption = dict(zip(economy.regions, homes.rates.tolist(), strict=True))
    return Impact(
        regions=regions,
        sectors=sectors,
        effects=pd.DataFrame(
            {name: values.ravel() for name, values in accounts.items()},
            pd.MultiIndex.from_product([*axes, STAGES], names=[*rows.names, "effect"]),
        ),
        demand=pd.DataFrame({"spending": spent, "production": made}, rows),
        unit=economy.table.unit,
        consumption=consumption,
        rounds=rounds,
        assumptions=tuple(assumptions),
        notes=(*notes, *caveats(table)),
    )


def _margin_sentence(margins: given.Columns | None) -> str:
    if margins is None:
        return Note("effects.no_margins")
    return Note("effects.margins", sectors=listing(name for name in margins if name != "sector"))


def _rates_text(rates: Floats) -> str:
    return "–".join(dict.fromkeys(f"{100 * rate:.3g}%" for rate in (rates.min(), rates.max())))


def _doubts(economy: Economy, stages: Floats, regions: pd.DataFrame) -> Iterator[str]:
    """What looks wrong in the amounts or the effects, and which accounts are unknown."""
    output, direct = economy.table.output, stages[:, 0]
    size = np.abs(direct)

    def named(sizes: Floats) -> str:
        largest = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
        return listing(map(label_text, economy.table.labels[largest]), most=3)

    if (idle := (output == 0) & (size > 1e-6 * size.sum())).any():
        yield Note("effects.no_output", sectors=named(size * idle))
    if (beyond := (size > output) & (output > 0)).any():
        yield Note("effects.too_large", sectors=named(size * beyond))
    if direct.min() >= 0 or direct.max() <= 0:
        against = (-np.sign(direct.sum()) * stages.sum(axis=1)).clip(min=0)
        if against.sum() > 0.01 * size.sum():
            yield Note("effects.contrary", sectors=named(against), size=amount(against.sum(), 3))
    for name in regions.columns[regions.isna().any()]:
        lacking = regions.index[regions[name].isna()]
        yield Note(
            "effects.unknown", name=listing([heading(name)]), regions=listing(lacking, most=3)
        )
