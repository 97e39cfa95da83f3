"""A table as a model of demand: who supplies what is spent, and how wages are spent again.

A single table is taken as an interregional one with one region. Vectors have N = nk values, with
sectors running fastest.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal

import numpy as np

from hybrid.arrays import Floats, Mask, divide
from hybrid.errors import InputError, listing
from hybrid.estimation.result import Estimate
from hybrid.tables.fields import HOUSEHOLDS, WAGES
from hybrid.tables.interregional import InterregionalTable, membership, trade_coefficients
from hybrid.tables.leontief import AnyTable, LeontiefSystem, self_sufficiency, table_coefficients
from hybrid.tables.matching import float_array, matched_vector
from hybrid.tables.table import IMPORTED_INPUTS, Table
from hybrid.text.notes import Note

Rounds = Literal[2, "all"]
Consumption = float | Mapping[str, float]


def bare_table(source: AnyTable | Estimate) -> AnyTable:
    """The table of an estimate, or the table itself."""
    return source.table if isinstance(source, Estimate) else source


class Economy:
    """The Leontief model of a table. ``region`` names the area of a single one.

    With ``drop_transit``, goods that regions pass on are taken out, and ``transit`` names those
    regions.
    """

    def __init__(
        self,
        table: AnyTable,
        region: str = "region",
        *,
        domestic: bool = True,
        drop_transit: bool = False,
    ) -> None:
        self.table, self.domestic = table, domestic
        self.transit: list[str] = []
        if drop_transit and isinstance(table, InterregionalTable):
            self.transit = np.array(table.regions)[passed_on(table).any(axis=1)].tolist()
        coefficients = model_coefficients(table, domestic=domestic, drop_transit=drop_transit)
        self.system = LeontiefSystem(coefficients, list(table.labels))
        self.regions = (region,) if isinstance(table, Table) else table.regions
        self.shape = (len(self.regions), len(table.sectors))

    def by_region(self, values: Floats) -> Floats:
        """N values, or N rows, summed over each region's sectors."""
        return np.asarray(values.reshape(*self.shape, *values.shape[1:]).sum(axis=1))

    def each_region(self, values: Floats) -> Floats:
        """N by n: a column for each region, which holds ``values`` in its own rows and else 0."""
        return membership(*self.shape) * values[:, None]

    def ratios(self) -> dict[str, Floats]:
        """Value added, wages and each extension for a unit of output. Unknown wages are NaN."""
        table = self.table
        totals = {"value_added": table.gross_value_added, **table.extensions}
        ratios = {name: divide(values, table.output) for name, values in totals.items()}
        wages = table.value_added_kinds.get(WAGES)
        paid = np.full(len(table.output), np.nan) if wages is None else divide(wages, table.output)
        return {"value_added": ratios["value_added"], WAGES: paid} | ratios

    @cached_property
    def suppliers(self) -> Floats:
        """The share of a destination's spending on a good that each origin's producers receive.

        It is k by n by n (good, origin, destination). What the origins leave of 1 is imported.
        """
        (n, k), table = self.shape, self.table
        shares = np.ones((k, 1, 1))
        if not isinstance(table, Table):
            final = table.final_demand.reshape(n, k, n).transpose(1, 0, 2)
            # No final demand, or stocks run down at some origins: buy as the whole region does.
            mixed = (final * final.sum(axis=1, keepdims=True) <= 0) & (final != 0)
            unusable = mixed.any(axis=1, keepdims=True) | ~final.any(axis=1, keepdims=True)
            if unusable.any():
                final = np.where(unusable, table.flows.clip(min=0), final)
            shares = trade_coefficients(final)
        if self.domestic:
            shares[:, range(n), range(n)] *= self_sufficiency(table).reshape(n, k).T
        return shares

    def supplied(self, spending: Floats) -> Floats:
        """The demand that reaches each producer, from spending by destination and good."""
        return np.ravel(np.einsum("iod,di->oi", self.suppliers, spending.reshape(self.shape)))


def passed_on(table: InterregionalTable) -> Mask:
    """n by k: where a region takes in more of a good than it uses."""
    flows = table.flows
    return np.asarray((np.einsum("idd->di", flows) < 0) & (flows.sum(axis=1).T > 0))


def model_coefficients(table: AnyTable, *, domestic: bool, drop_transit: bool) -> Floats:
    """A or (I - M) A. With ``drop_transit``, buyers draw from other regions only what they use.

    Where a region's inflows of a good exceed its use, the table books the excess as a negative
    supply to itself, so that more demand there would lower its output. A single table's M is held
    to 1 for the same reason.
    """
    coefficients, k = table_coefficients(table, domestic=domestic), len(table.sectors)
    if drop_transit and isinstance(table, InterregionalTable):
        for region, good in np.argwhere(passed_on(table)):
            origins = coefficients[good::k, region * k : (region + 1) * k]
            used = origins.sum(axis=0)
            origins[region] = 0
            origins *= divide(used, origins.sum(axis=0))
    return coefficients


class Households:
    """Wages that are spent in the region where they are earned, and the output that follows.

    With c the consumption rates and W the wages for a unit of output (n by N), output x brings
    spending c W x. G (N by n) is the output that a unit of each region's spending calls for. One
    round adds G c W x, and all rounds G (I - c W G)^-1 c W x: the model closed for households,
    with one household a region.
    """

    def __init__(
        self, economy: Economy, wages: Floats, consumption: Consumption, rounds: Rounds
    ) -> None:
        self.rates = consumption_rates(consumption, economy.regions)
        if unknown := np.flatnonzero(np.isnan(economy.by_region(wages))).tolist():
            raise InputError(
                "Induced effects need wages, and the table has none for "
                f"{listing(economy.regions[at] for at in unknown)}. Import a table that shows "
                "them, give impact a column 'wages' in --totals, or leave out --consumption."
            )
        self.notes: list[str] = []
        demand = np.einsum("iod,di->oid", economy.suppliers, self._baskets(economy))
        self._output = economy.system.output(demand.reshape(len(wages), -1))
        self._spent = (economy.each_region(wages) * self.rates).T
        if rounds == "all":
            try:
                again = LeontiefSystem(self._spent @ self._output)
            except InputError:
                raise InputError(
                    "At this consumption rate, spending pays as much in wages as was spent, so "
                    "its rounds never end. Lower the rate, or check the table's wages."
                ) from None
            self._spent = again.output(self._spent)

    def induced(self, output: Floats) -> Floats:
        """The further output that the wages of ``output`` call for."""
        return np.asarray(self._output @ (self._spent @ output))

    def induced_by_each(self, weights: Floats) -> Floats:
        """The same for a unit of each sector's output, summed by each of N by m ``weights``."""
        return np.asarray(self._spent.T @ (self._output.T @ weights))

    def _baskets(self, economy: Economy) -> Floats:
        """The share of each good in the spending of each region's households, n by k."""
        (n, k), table = economy.shape, economy.table
        whole = table.final_demand.reshape(n, k, n).sum(axis=0).T
        own = table.final_demand_kinds.get(HOUSEHOLDS, np.zeros(n * k * n))
        baskets = own.reshape(n, k, n).sum(axis=0).T
        if (lacking := baskets.sum(axis=1) <= 0).any():
            baskets[lacking] = whole[lacking].clip(min=0)
            self.notes.append(
                Note("effects.no_basket", regions=listing(np.array(economy.regions)[lacking]))
            )
        if IMPORTED_INPUTS in table.value_added_kinds:
            self.notes.append(Note("effects.home_basket"))
        return divide(baskets, baskets.sum(axis=1, keepdims=True))


def consumption_rates(consumption: Any, regions: tuple[str, ...]) -> Floats:
    """One rate for each region, from one for all or from a mapping."""
    if isinstance(consumption, bool):
        raise InputError(f"consumption should be a rate such as 0.65, not {consumption}.")
    if np.isscalar(consumption):
        rates = np.full(len(regions), float_array("consumption", consumption))
    else:
        rates = matched_vector("consumption", consumption, regions, kind="region")
    if not (sound := (rates >= 0) & (rates <= 1)).all():
        raise InputError(
            "consumption is the share of wages that is spent, from 0 to 1 (0.65 for 65%), not "
            f"{rates[~sound][0]:g}."
        )
    return rates
