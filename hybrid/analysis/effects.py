"""The effect of a project on each region and sector (経済波及効果)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from hybrid.analysis import given
from hybrid.analysis.caveats import caveats
from hybrid.analysis.economy import Consumption, Economy, Rounds, bare_table
from hybrid.analysis.impact_page import impact_page
from hybrid.analysis.project import (
    LABELS,
    SHARES,
    Bridge,
    is_described,
    project_lines,
    scenarios_of,
)
from hybrid.analysis.ranges import sampled
from hybrid.analysis.results import Page, Result
from hybrid.analysis.ripple import RANGE, STAGES, Ripple
from hybrid.analysis.taxes import revenues, taxes_of
from hybrid.arrays import Floats
from hybrid.errors import InputError, listing
from hybrid.estimation.result import Estimate
from hybrid.estimation.uncertainty.variants import interval
from hybrid.grids.labels import match
from hybrid.progress import Progress
from hybrid.tables.leontief import AnyTable
from hybrid.tables.matching import label_text, positions
from hybrid.text.notes import Note
from hybrid.text.wording import amount, heading

FURTHER = ("lines", "rates", "scenarios", "parts", "taxes")
"""The tables that an impact may lack."""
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
        home: the region that the page is about.
        scenario: the one that all tables but ``scenarios`` and ``lines`` are of, if there are any.
        scenarios, parts: the columns of ``sectors`` by scenario and region, and by part and region.
        lines: the project's lines, with each item divided among its sectors.
        rates: the rates that were used in the home region, by sector.
        taxes: the ``rate``, ``base_effect`` and ``revenue``, by region, tax and base.
        leakage: the spending that goes straight to suppliers outside the table.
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
    home: str
    scenario: str | None = None
    scenarios: pd.DataFrame = field(default_factory=pd.DataFrame)
    parts: pd.DataFrame = field(default_factory=pd.DataFrame)
    lines: pd.DataFrame = field(default_factory=pd.DataFrame)
    rates: pd.DataFrame = field(default_factory=pd.DataFrame)
    taxes: pd.DataFrame = field(default_factory=pd.DataFrame)
    leakage: float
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
    def multiplier(self) -> float:
        """The home region's output over all that was entered; NaN if that is 0."""
        entered = self.demand.to_numpy().sum()
        return float(self.regions["output"][self.home] / entered) if entered else np.nan

    def tables(self) -> dict[str, pd.DataFrame]:
        """The frames that hold anything. ``demand`` has only its lines that are not 0."""
        tables = {name: getattr(self, name) for name in ("regions", "sectors", "effects")}
        further = {name: frame for name in FURTHER if len(frame := getattr(self, name))}
        return tables | {"demand": self.demand[self.demand.any(axis=1)]} | further

    def page(self) -> Page:
        """What its page says and shows."""
        return impact_page(self)

    def summary(self) -> dict[str, Any]:
        """The totals, settings and sentences as plain values, as ``summary.json`` stores them."""
        return {
            "unit": self.unit,
            "home": self.home,
            "scenario": self.scenario,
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
    bridge: Bridge | None = None,
    prices: Any = None,
    taxes: Any = None,
    home: str | None = None,
    scenario: str | None = None,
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
            over origins as that region's final demand for the good is, less imports. A frame may
            hold lines as a file does: ``region``; ``sector`` or ``item``; ``amount``, or ``heads``
            and ``per_head``; and any of ``self_sufficiency``, ``margin_self_sufficiency``,
            ``valuation``, ``part`` and ``scenario``. Scenarios may also be columns of figures.
        production: output known to be made in a region, such as a new plant's or more exports.
            It is keyed in the same way, and is not spread. Give either or both.
        consumption: the share of wages that is spent (消費転換率, often 0.6 to 0.75), or one for
            each region. Without it there is no induced effect.
        rounds: 2 spends wages once, as Japanese offices do. ``"all"`` gives the Type II effect.
        margins: the rates by good under the name of each sector that receives them, as in
            ``{"trade": {"food": 0.3}}``. They are split off spending or, if there is none, off
            production. A line's ``valuation``, "purchasers" or "producers", overrules that.
        per_output: further accounts for a unit of output, as in ``{"jobs": {"farm": 0.2, ...}}``.
            Figures keyed by sector alone hold in every region.
        totals: further accounts as the totals that go with the table's output. The table's
            ``extensions`` need not be given. An account called ``wages`` replaces the table's.
        bridge: each item's shares of sectors, as in ``{"meals": {"food": 0.3, "services": 0.7}}``.
        prices: the project's prices over the table's, by sector or one for all. Amounts and money
            results are then at the project's prices.
        taxes: a frame or a list of dicts: ``tax``, its ``base`` ("wages", "surplus",
            "value_added", "consumption" or "output"), and a ``rate`` or a year's ``revenue``.
            ``base_amount`` replaces the table's total of the base, and ``region`` the home region.
        home: the region that the page is about, and of lines that name none. By default it is
            where most is spent.
        scenario: the one to give in full. By default it is the middle one, or else the first.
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
    home = None if home is None else economy.regions[region_at(home, economy)]
    kinds = {"spending": spending, "production": production}
    amounts = {kind: values for kind, values in kinds.items() if values is not None}
    every_line = project_lines(amounts, bridge, economy, home)
    scenarios, main = scenarios_of(every_line, scenario)
    lines = scenarios[main]
    ripple = Ripple.of(
        economy,
        per_output=per_output,
        totals=totals,
        margins=margins,
        prices=prices,
        consumption=consumption,
        rounds=rounds,
    )
    purchases = ripple.purchases(lines)
    stages = ripple.stages(ripple.direct(purchases))
    sectors, regions = ripple.by_sector(stages), ripple.by_region(stages)
    demand = lines.groupby(["region", "sector", "kind"])["amount"].sum().unstack()
    demand = demand.reindex(sectors.index, columns=[*kinds]).rename_axis(columns=None).fillna(0.0)
    home = home or most_spent(demand)
    at = economy.regions.index(home)
    revenue = revenues(taxes_of(taxes, ripple, at), ripple, stages)

    def by_region(variant: AnyTable) -> Floats:
        varied = replace(ripple, economy=Economy(variant, drop_transit=True, approximate=True))
        return economy.by_region(varied.stages(varied.direct(purchases)).sum(axis=1) * ripple.price)

    notes = [*_doubts(economy, stages, regions), *(ripple.homes.notes if ripple.homes else ())]
    if len(economy.regions) > 1 and (names := given.shared_totals(totals)):
        notes.insert(0, Note("effects.all_together", names=listing(names)))
    if headings := [*filter(None, (_other_unit(v, economy) for v in amounts.values()))]:
        notes.insert(0, Note("effects.as_they_are", headings=listing(headings)))
    if samples := sampled(by_region, [table], draws, seed, progress):
        regions[RANGE[0]], regions[RANGE[1]] = interval(samples)
        ranged = "effects.ranged_widely" if economy.table.estimated else "effects.ranged"
        notes.append(Note(ranged, draws=len(samples)))
    if ripple.homes and not np.isscalar(consumption):
        consumption = dict(zip(economy.regions, ripple.homes.rates.tolist(), strict=True))
    unsupplied = np.sum(purchases, axis=0).ravel() - stages[:, 0]
    axes = [economy.regions, economy.table.sectors, STAGES]
    return Impact(
        regions=regions,
        sectors=sectors,
        effects=pd.DataFrame(
            {name: np.ravel(stages * w[:, None]) for name, w in ripple.weights.items()},
            pd.MultiIndex.from_product(axes, names=["region", "sector", "effect"]),
        ),
        demand=demand,
        home=home,
        scenario=main or None,
        scenarios=_side_by_side(ripple, scenarios, "scenario"),
        parts=_side_by_side(ripple, dict([*lines.groupby("part", sort=False)]), "part"),
        lines=_as_used(ripple, every_line),
        rates=ripple.rates(at),
        taxes=revenue,
        leakage=round(float(unsupplied @ ripple.price), 9) + 0.0,
        unit=economy.table.unit,
        consumption=consumption,
        rounds=rounds,
        assumptions=tuple(_assumptions(ripple, lines, taxes is not None)),
        notes=(*notes, *caveats(table)),
    )


def region_at(name: str, economy: Economy) -> int:
    """The position of a region that the user names, perhaps as 大阪 for 大阪府."""
    at = match([str(name)], economy.regions)[0]
    return int(at if at >= 0 else positions("region", [name], economy.regions, "region")[0])


def most_spent(demand: pd.DataFrame) -> str:
    """The region where most is entered."""
    return str(demand.abs().sum(axis=1).groupby("region", sort=False).sum().idxmax())


def _other_unit(values: Any, economy: Economy) -> str | None:
    if not is_described(values):
        return given.other_unit(values, economy)
    headed = (given.other_unit(pd.Series(name=name), economy) for name in values.columns)
    return next(filter(None, headed), None)


def _side_by_side(ripple: Ripple, groups: Mapping[Any, pd.DataFrame], name: str) -> pd.DataFrame:
    """What each group of lines enters in each region, and its effects; empty if there is one."""
    if len(groups) < 2:
        return pd.DataFrame()
    frames = {}
    for key, lines in groups.items():
        frame = ripple.by_region(ripple.stages(ripple.direct(ripple.purchases(lines))))
        entered = lines.groupby("region")["amount"].sum().reindex(frame.index, fill_value=0.0)
        frames[key] = pd.concat([entered.rename("demand"), frame], axis=1)
    return pd.DataFrame(pd.concat(frames, names=[name]))


def _as_used(ripple: Ripple, lines: pd.DataFrame) -> pd.DataFrame:
    """The lines, each with the self-sufficiency and the margin rate that it had."""
    region, sector = ripple.cells(lines)
    usual = pd.Series(ripple.economy.suppliers[sector, region, region], lines.index)
    lines = lines.assign(
        self_sufficiency=lines["self_sufficiency"].fillna(usual),
        margin=(1 - ripple.margins[sector, sector]) * lines["purchasers"],
    )
    columns: list[str] = ["heads", "per_head", "share", "amount", "margin", *SHARES]
    return pd.DataFrame(lines.set_index(LABELS), columns=columns)


def _assumptions(ripple: Ripple, lines: pd.DataFrame, taxed: bool) -> Iterator[str]:
    spent, made = (lines[lines["kind"] == kind] for kind in ("spending", "production"))
    receivers = listing(ripple.economy.table.sectors[at] for at in ripple.receivers)
    if len(spent):
        own = spent[SHARES].notna().any(axis=None)
        yield Note("effects.own_shares" if own else "effects.spread")
        if receivers and spent["purchasers"].any():
            yield Note("effects.margins", sectors=receivers)
        else:
            yield Note("effects.no_margins")
    if len(made):
        yield Note("effects.local")
        if receivers:
            marked = "made_margins" if made["purchasers"].any() else "made_no_margins"
            yield Note(f"effects.{marked}", sectors=receivers)
    if homes := ripple.homes:
        ends = (f"{100 * rate:.3g}%" for rate in (homes.rates.min(), homes.rates.max()))
        yield Note(_SPENT[ripple.rounds], rate="–".join(dict.fromkeys(ends)))
    else:
        yield Note("effects.not_induced")
    if taxed:
        yield Note("effects.taxed")
    yield from model_assumptions(ripple)


def model_assumptions(ripple: Ripple) -> Iterator[str]:
    """What is assumed whatever the amounts are."""
    if (ripple.index != 1).any():
        yield Note("effects.deflated")
    yield from ripple.economy.transit_notes()
    yield Note("effects.fixed")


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
