"""A table as a model of demand: who supplies what is spent, and how wages are spent again.

A single table is taken as an interregional one with one region. Vectors have N = nk values, with
sectors running fastest.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hybrid.analysis.resale import Resale, passed_on, resales, to_makers
from hybrid.arrays import Floats, Mask, divide
from hybrid.errors import InputError, listing
from hybrid.estimation.result import Estimate
from hybrid.tables.fields import HOUSEHOLDS, WAGES
from hybrid.tables.interregional import InterregionalTable, membership, trade_coefficients
from hybrid.tables.leontief import (
    AnyTable,
    LeontiefSystem,
    coefficient_array,
    require_table,
    self_sufficiency,
)
from hybrid.tables.matching import float_array, matched_vector
from hybrid.tables.table import IMPORTED_INPUTS, Table
from hybrid.text.notes import Note

Rounds = Literal[2, "all"]
Consumption = float | Mapping[str, float]
_FACTORISED_ROWS = 500  # up to here, factorising costs no more than summing the rounds
_LAST_ROUND, _MOST_ROUNDS = 1e-5, 100  # enough for inputs of up to 89% of output
_ROUNDING = 1e-12  # of a share that is 1 but for floating point


def bare_table(source: AnyTable | Estimate) -> AnyTable:
    """The table of an estimate, or the table itself."""
    return source.table if isinstance(source, Estimate) else source


class Economy:
    """The Leontief model of a table. ``region`` names the area of a single one.

    With ``drop_transit``, demand for goods that regions pass on goes to where they came from.
    ``approximate`` lets ``output`` give five digits, which is enough for a range and spares a large
    table its factorisation.
    """

    def __init__(
        self,
        table: AnyTable,
        region: str = "region",
        *,
        domestic: bool = True,
        drop_transit: bool = False,
        approximate: bool = False,
    ) -> None:
        require_table(table)
        self._sums_rounds = approximate and len(table.output) > _FACTORISED_ROWS
        self.table, self.domestic, self.drop_transit = table, domestic, drop_transit
        self.regions = (region,) if isinstance(table, Table) else table.regions
        self.shape = (len(self.regions), len(table.sectors))

    @cached_property
    def system(self) -> LeontiefSystem:
        """I - A, factorised."""
        return LeontiefSystem(self.coefficients(), list(self.table.labels))

    def output(self, demand: Floats) -> Floats:
        """L ``demand``. An approximate economy sums d + A d + A^2 d + ..., if that soon ends."""
        if self._sums_rounds and demand.ndim == 1:
            total, step = demand.copy(), demand.astype(np.float32)
            for _ in range(_MOST_ROUNDS):
                with np.errstate(over="ignore", invalid="ignore"):
                    total += (step := self._single_coefficients @ step)
                if np.abs(step).sum() <= _LAST_ROUND * np.abs(demand).sum():
                    return total
        return self.system.output(demand)

    @cached_property
    def _single_coefficients(self) -> NDArray[np.float32]:
        per_output = divide(1, self.table.output).astype(np.float32)
        cells: Any = np.multiply(self.table.intermediate, per_output, dtype=np.float32)
        return np.asarray(self._from_producers(cells), np.float32)

    @cached_property
    def _flows(self) -> Floats:
        assert isinstance(self.table, InterregionalTable)
        return self.table.flows

    @cached_property
    def _passing(self) -> Mask:
        if self.drop_transit and isinstance(self.table, InterregionalTable):
            return passed_on(self._flows)
        return np.zeros(self.shape, dtype=bool)

    @cached_property
    def _resales(self) -> dict[int, Resale]:
        if self.drop_transit and isinstance(self.table, InterregionalTable):
            return resales(self.table, self._flows, domestic=self.domestic)
        return {}

    @cached_property
    def _home_made(self) -> Floats:
        return self_sufficiency(self.table).reshape(self.shape)

    def transit_notes(self) -> Iterator[str]:
        """What was assumed of the goods that regions pass on, if there are any."""
        reselling = [resale.passes for resale in self._resales.values()]
        for key, marked in (("transit", self._passing.T), ("resold", reselling)):
            if names := [self.regions[at] for at in np.flatnonzero(np.any(marked, axis=0))]:
                yield Note(f"effects.{key}", regions=listing(names, 3))

    def coefficients(self) -> Floats:
        """A as the model has it, in a new array."""
        return self._from_producers(coefficient_array(self.table.intermediate, self.table.output))

    def final_demand(self, kind: Floats | None = None) -> Floats:
        """N by n: what reaches producers of each region's final demand, or of one ``kind``."""
        final = self.table.final_demand if kind is None else kind
        return self._from_producers(final.reshape(len(final), -1).copy())

    def exports(self) -> Floats:
        """The N amounts that reach producers of the table's exports."""
        exports = self.table.exports.reshape(self.shape).copy()
        for good, resale in self._resales.items():
            shipped = exports[:, good].clip(min=0)
            exports[:, good] += resale.made @ shipped - shipped
        return exports.ravel()

    def import_costs(self, purchases: Floats, rises: Floats) -> Floats:
        """What each column of N rows of purchases costs more, at N ``rises`` in import prices."""
        cells = purchases.reshape(*self.shape, len(self.regions), -1)
        rises = rises.reshape(self.shape)
        costs = np.einsum("didb,di->db", cells, (1 - self._home_made) * rises)
        if self._resales:
            cells, elsewhere = self._drawn(cells.copy()), 1 - np.eye(len(self.regions))
            for good, resale in self._resales.items():
                rise = rises[:, good] @ resale.imported
                costs += np.einsum("o,od,odb->db", rise, elsewhere, cells[:, good])
        return np.ravel(costs)

    def _from_producers(self, purchases: Floats) -> Floats:
        """Turn N rows, whose columns run region by region, into what reaches producers."""
        cells = self._drawn(purchases.reshape(*self.shape, len(self.regions), -1))
        for good, resale in self._resales.items():
            to_makers(cells[:, good], resale)
        return purchases

    def _drawn(self, cells: Floats) -> Floats:
        """Take a region's imports and what it passes on out of its purchases, in place.

        Where a region's inflows of a good exceed its use, the table books the excess as a negative
        supply to itself, so that more demand there would lower its output. Its buyers then draw
        only what they use. A single table's M is held to 1 for the same reason.
        """
        if self.domestic:
            for region, shares in enumerate(self._home_made):
                cells[region, :, region] *= shares[:, None]
        for region, good in np.argwhere(self._passing):
            origins = cells[:, good, region]
            used = origins.sum(axis=0)
            origins[region] = 0
            origins *= divide(used, origins.sum(axis=0))
        return cells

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
                final = np.where(unusable, self._flows.clip(min=0), final)
            shares = trade_coefficients(final)
        if self.domestic:
            shares[:, range(n), range(n)] *= self._home_made.T
        for good, resale in self._resales.items():
            to_makers(shares[good], resale)
        return shares

    @cached_property
    def other_suppliers(self) -> Floats:
        """``suppliers`` of what a destination does not supply itself.

        Where it usually supplies all, such demand has no known origin and leaves the table.
        """
        away = 1 - np.einsum("idd->id", self.suppliers)[:, None, :]
        others = self.suppliers * (1 - np.eye(len(self.regions)))
        return divide(others, np.where(away > _ROUNDING, away, 0))

    def supplied(self, spending: Floats) -> Floats:
        """The demand that reaches each producer, from spending by destination and good."""
        return np.ravel(np.einsum("iod,di->oi", self.suppliers, spending.reshape(self.shape)))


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
        self.baskets = self._baskets(economy)
        demand = np.einsum("iod,di->oid", economy.suppliers, self.baskets)
        self._economy, self._demand = economy, demand.reshape(len(wages), -1)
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

    @cached_property
    def _output(self) -> Floats:
        return self._economy.system.output(self._demand)

    def induced(self, output: Floats) -> Floats:
        """The further output that the wages of ``output`` call for."""
        return self._economy.output(self._demand @ (self._spent @ output))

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
