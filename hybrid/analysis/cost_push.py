"""How a rise in costs spreads into prices: the Leontief price model (均衡価格モデル)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hybrid.analysis import choices
from hybrid.analysis.economy import Economy, bare_table
from hybrid.analysis.findings import Findings, shared_fields, with_range
from hybrid.analysis.results import MOST_BARS, Bars, Figures, Page, Sections, largest
from hybrid.arrays import Floats, Mask, divide
from hybrid.errors import InputError, listing
from hybrid.estimation.result import Estimate
from hybrid.progress import Progress
from hybrid.tables.fields import HOUSEHOLDS, WAGES
from hybrid.tables.leontief import AnyTable, LeontiefSystem, self_sufficiency
from hybrid.tables.table import IMPORTED_INPUTS
from hybrid.text.notes import Note
from hybrid.text.wording import percent

_INDICES = ["consumer_prices", "producer_prices"]
_DUST = 1e-12  # what solving leaves of the indirect part of a set price, which is 0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Prices(Findings):
    """Changes in prices, as fractions: 0.02 is a rise of 2%.

    Attributes:
        sectors: each price's ``change``. The ``direct`` part is the sector's own rise in cost, or
            its set price, and the ``indirect`` part comes through its suppliers.
        regions: ``consumer_prices`` weighs changes by what households buy, imports included, and
            ``producer_prices`` by the region's output.
        total: the same for all regions together.
        assumptions, notes: what was given and assumed, and what to read with it.
    """

    topic = "prices"

    def page(self) -> Page:
        """Consumer prices in all and by region, and the sectors whose prices move most."""
        regions = self.regions.sort_values("consumer_prices", key=abs, ascending=False)
        means = {name: with_range(self.total, name, _signed) for name in _INDICES}
        answer = [Note("prices.means", **means)]
        sections: Sections = {}
        if len(regions) > 1:
            change = with_range(regions.iloc[0], "consumer_prices", _signed)
            answer.append(Note("prices.most", region=regions.index[0], change=change))
            sections[Note("prices.by_region")] = [
                Bars(regions[["consumer_prices"]].head(MOST_BARS), _signed),
                Figures(regions, dict.fromkeys(_INDICES, _signed)),
            ]
        passed_on = self.sectors[self.sectors["indirect"].abs() > _DUST]
        moved = largest(passed_on[["direct", "indirect"]], passed_on["change"])
        sections[Note("prices.by_sector")] = [Note("prices.parts"), Bars(moved, _signed)]
        return Page(Note("prices.subject"), answer, sections | self.closing())


def _signed(change: float) -> str:
    return f"{change:+z,.2%}"


def prices(
    table: AnyTable | Estimate,
    costs: Any = None,
    *,
    wages: Any = None,
    value_added: Any = None,
    imports: Any = None,
    fixed: Any = None,
    region: str = choices.AREA,
    draws: int | None = None,
    seed: int = 1,
    progress: Progress | None = None,
) -> Prices:
    """The change in every price when producers pass a rise in their costs on in full.

    It is L' c, where c is the rise in cost for a unit of output. Each rise is a fraction, 0.1 for
    10%: one for all, or keyed by (region, sector), by sector or by region. Rises add up.

    Args:
        table: a single or an interregional table, or an estimate.
        costs: c itself, such as a tax as a share of the price.
        wages, value_added: the rise in wages, and in all primary costs.
        imports: the rise in the price of goods from outside the table, keyed by the good.
        fixed: changes in price that are set from outside, whatever those sectors' costs do.
        region, draws, seed, progress: as for ``impact``.

    Returns:
        The changes by sector, and in each region's consumer and producer prices.

    Example:
        >>> import hybrid
        >>> found = hybrid.prices(hybrid.read_truth("example:3x2"), value_added=0.01, imports=0.01)
        >>> set(found.sectors["change"].round(9))
        {0.01}
    """
    economy = Economy(bare_table(table), region, drop_transit=True)
    asked = {
        "costs": costs,
        WAGES: wages,
        "value_added": value_added,
        "imports": imports,
        "fixed": fixed,
    }
    rises = {name: choices.rates(name, it, economy) for name, it in asked.items() if it is not None}
    if not rises:
        raise InputError(
            "Give a rise: --cost, --wages, --value-added, --imports or --price; in Python, costs=, "
            "wages=, value_added=, imports= or fixed=."
        )
    sectors = _changes(economy, rises)
    indices = partial(_indices, imports=np.nan_to_num(rises.get("imports", 0 * sectors["change"])))
    said = [_described(name, rates, economy) for name, rates in rises.items()]
    return Prices(
        sectors=pd.DataFrame(sectors, economy.table.labels),
        unit=None,
        **shared_fields(
            economy,
            indices(economy, sectors["change"]),
            lambda varied: indices(varied, _changes(varied, rises)["change"]),
            _INDICES,
            [table],
            assumptions=[*said, Note("prices.assumed")],
            notes=[*_notes(economy, rises)],
            draws=draws,
            seed=seed,
            progress=progress,
        ),
    )


def _notes(economy: Economy, rises: dict[str, Floats]) -> Iterator[str]:
    """Where the answer may not be to the question that the user had in mind."""
    table = economy.table
    if lacking := [economy.regions[at] for at in np.flatnonzero(~_has_households(economy))]:
        yield Note("prices.no_basket", regions=listing(lacking, 3))
    if (most := max(np.nanmax(rates) for rates in rises.values())) >= 1:
        yield Note("prices.large", rate=most, share=percent(most))
    home_made = self_sufficiency(table)
    fixed, raised = (~np.isnan(rises.get(name, np.nan)) for name in ("fixed", "imports"))
    if (left := fixed & ~raised & (home_made < 0.5)).any():
        yield Note("prices.mostly_imported", where=choices.named(left, economy))
    if raised.any() and IMPORTED_INPUTS in table.value_added_kinds:
        yield Note("prices.home_basket")
    elif raised.any() and not (raised & (home_made < 1)).any():
        yield Note("prices.no_imports", where=choices.named(np.asarray(raised), economy))


def _changes(economy: Economy, rises: dict[str, Floats]) -> dict[str, Floats]:
    """``rises`` are NaN where none is given. A set price takes its sector's column out of A."""
    table, (n, k), coefficients = economy.table, economy.shape, economy.coefficients()
    by_buyer = table.value_added_kinds.get(IMPORTED_INPUTS, np.zeros(n * k))
    weights = {
        "costs": np.ones(n * k),
        WAGES: economy.ratios()[WAGES],
        "value_added": divide(table.value_added - by_buyer, table.output),
    }
    if WAGES in rises and np.isnan(weights[WAGES]).any():
        raise InputError("The table does not show wages. Raise all of value added instead.")
    direct = np.zeros(n * k)
    for name in filter(rises.__contains__, weights):
        direct += weights[name] * np.nan_to_num(rises[name])
    if "imports" in rises:
        rise = np.nan_to_num(rises["imports"]).reshape(n, k)
        if by_buyer.any() and np.ptp(rise, axis=1).any():
            raise InputError(
                "The table gives imports by buyer, and not by good, so give one rise for all."
            )
        bought = economy.import_costs(table.intermediate, rise)
        direct += divide(bought + by_buyer * rise.ravel(), table.output)
    if "fixed" in rises:
        held = ~np.isnan(rises["fixed"])
        direct[held], coefficients[:, held] = rises["fixed"][held], 0
    change = LeontiefSystem(coefficients, list(table.labels)).multipliers(direct)
    return {"direct": direct, "indirect": change - direct, "change": change}


def _has_households(economy: Economy) -> Mask:
    spent = economy.table.final_demand_kinds.get(HOUSEHOLDS, 0 * economy.table.final_demand)
    return np.asarray(spent.reshape(len(spent), -1).sum(axis=0) > 0)


def _indices(economy: Economy, change: Floats, imports: Floats) -> pd.DataFrame:
    """Consumer and producer prices: a line a region, and a last for them all."""
    table = economy.table
    whole = table.final_demand.reshape(len(change), -1)
    own = table.final_demand_kinds.get(HOUSEHOLDS, whole).reshape(whole.shape)
    basket = np.where(_has_households(economy), own, whole)
    abroad = economy.import_costs(basket, imports)
    paid = change @ economy.final_demand(basket) + abroad, basket.sum(axis=0)
    earned = economy.by_region(change * table.output), economy.by_region(table.output)
    means = (divide([*more, more.sum()], [*base, base.sum()]) for more, base in (paid, earned))
    return pd.DataFrame(dict(zip(_INDICES, means, strict=True)))


def _described(name: str, rates: Floats, economy: Economy) -> str:
    """What was given, so that the page stands by itself."""
    named = ~np.isnan(rates)
    low, high = _signed(rates[named].min()), _signed(rates[named].max())
    size = low if low == high else Note("page.span", low=low, high=high)
    return Note(f"prices.given_{name}", size=size, where=choices.named(named, economy))
