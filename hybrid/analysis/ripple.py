"""The steps from a project's lines to its effects, which ``impact`` and the Excel tool share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from hybrid.analysis import given
from hybrid.analysis.economy import Consumption, Economy, Households, Rounds
from hybrid.analysis.project import SHARES, price_indices
from hybrid.arrays import Floats, Ints
from hybrid.errors import InputError, listing
from hybrid.tables.fields import WAGES

STAGES = ("direct", "indirect", "induced")
RANGE = ("output_low", "output_high")
MONEY = ("output", "value_added", WAGES)
"""The accounts that are put into the project's prices. All others follow real output."""


class Purchases(NamedTuple):
    """Demand at the table's producers' prices, each n by k, by who supplies it."""

    usual: Floats  # all suppliers, in the table's shares
    local: Floats  # the region itself
    away: Floats  # all but the region itself


@dataclass(frozen=True, eq=False)
class Ripple:
    """An economy, with the accounts, margins (k by k) and price indices (k) of a project."""

    economy: Economy
    ratios: dict[str, Floats]
    margins: Floats
    index: Floats
    consumption: Consumption | None
    rounds: Rounds = 2

    @classmethod
    def of(
        cls,
        economy: Economy,
        *,
        per_output: given.Columns | None,
        totals: given.Columns | None,
        margins: given.Columns | None,
        prices: Any,
        consumption: Consumption | None,
        rounds: Rounds = 2,
    ) -> Self:
        """From the arguments of ``impact``."""
        ratios = given.ratios(economy, per_output, totals)
        if taken := sorted({"region", "sector", "effect", "output", *STAGES, *RANGE} & {*ratios}):
            raise InputError(f"An account cannot be called {listing(taken)}; rename it.")
        split = given.margin_matrix({} if margins is None else margins, economy)
        return cls(economy, ratios, split, price_indices(prices, economy), consumption, rounds)

    @cached_property
    def homes(self) -> Households | None:
        """Who spends the wages, if they are spent."""
        if self.consumption is None:
            return None
        return Households(self.economy, self.ratios[WAGES], self.consumption, self.rounds)

    @cached_property
    def receivers(self) -> list[int]:
        """The sectors that earn margins."""
        return np.flatnonzero((self.margins - np.diag(self.margins.diagonal())).any(0)).tolist()

    def cells(self, lines: pd.DataFrame) -> tuple[Ints, Ints]:
        """The position of each line's region, and of its sector."""
        regions, sectors = pd.Index(self.economy.regions), pd.Index(self.economy.table.sectors)
        return (
            regions.get_indexer(pd.Index(lines["region"])),
            sectors.get_indexer(pd.Index(lines["sector"])),
        )

    def purchases(self, lines: pd.DataFrame) -> Purchases:
        """Deflate each line, split off its margins, and apply its self-sufficiency."""
        region, sector = self.cells(lines)
        good = np.eye(len(self.index))[sector]
        split = np.where(lines[["purchasers"]], self.margins[sector], good)
        bought = split * (lines["amount"].to_numpy() / self.index[sector])[:, None]
        own = np.where(good, lines[SHARES[:1]], lines[SHARES[1:]])
        sums = np.zeros((3, *self.economy.shape))
        for total, share in zip(sums, (np.isnan(own), own, 1 - own), strict=True):
            np.add.at(total, region, bought * np.nan_to_num(share))
        return Purchases(*sums)

    def direct(self, purchases: Purchases) -> Floats:
        """The N amounts that reach producers."""
        away = np.einsum("iod,di->oi", self.economy.other_suppliers, purchases.away)
        return self.economy.supplied(purchases.usual) + np.ravel(purchases.local + away)

    def stages(self, direct: Floats) -> Floats:
        """Real output, with a last axis for ``STAGES``, from N direct effects or N by m."""
        first = self.economy.output(direct)
        induced = self.homes.induced(first) if self.homes else np.zeros_like(first)
        return np.stack([direct, first - direct, induced], axis=-1)

    @cached_property
    def price(self) -> Floats:
        """The price index of each of the N rows."""
        return np.tile(self.index, len(self.economy.regions))

    @cached_property
    def weights(self) -> dict[str, Floats]:
        """Output and each account for a unit of real output; money is at the project's prices."""
        ratios = {"output": np.ones(len(self.price))} | self.ratios
        return {name: r * self.price if name in MONEY else r for name, r in ratios.items()}

    def by_sector(self, stages: Floats) -> pd.DataFrame:
        """A line a region and sector: the three effects on output, then each account's sum."""
        axes = [self.economy.regions, self.economy.table.sectors]
        columns = dict(zip(STAGES, stages.T * self.price, strict=True))
        columns |= {name: stages.sum(axis=1) * weight for name, weight in self.weights.items()}
        return pd.DataFrame(columns, pd.MultiIndex.from_product(axes, names=["region", "sector"]))

    def by_region(self, stages: Floats) -> pd.DataFrame:
        """The same, a line a region."""
        sectors, regions = self.by_sector(stages), pd.Index(self.economy.regions, name="region")
        return pd.DataFrame(self.economy.by_region(sectors.to_numpy()), regions, sectors.columns)

    def rates(self, home: int) -> pd.DataFrame:
        """A line a sector: the rates that hold in one region."""
        economy, sectors = self.economy, self.economy.table.sectors
        columns = {"self_sufficiency": economy.suppliers[:, home, home]}
        if (self.index != 1).any():
            columns["price_index"] = self.index
        for at in self.receivers:
            columns[f"{sectors[at]}_margin"] = self.margins[:, at] * (np.arange(len(sectors)) != at)
        if self.homes:
            columns["basket"] = self.homes.baskets[home]
        columns |= {
            f"{name}_rate": r.reshape(economy.shape)[home] for name, r in self.ratios.items()
        }
        return pd.DataFrame(columns, pd.Index(sectors, name="sector")).dropna(axis=1, how="all")
