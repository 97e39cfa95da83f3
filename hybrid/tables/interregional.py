"""The interregional table: who sells what to whom, across all regions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Protocol

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, divide
from hybrid.tables.fields import (
    checked_array,
    checked_labels,
    checked_parts,
    checked_sentences,
    checked_unit,
    set_fields,
)
from hybrid.tables.matching import Axis, matched_order, positions
from hybrid.tables.table import PARTS, Table, gross_value_added

INTERREGIONAL_ACCOUNTS = ("exports", "imports", "value_added", "output")


class Labelled(Protocol):
    """A case or a table, whose order of labels another is to follow."""

    @property
    def regions(self) -> tuple[str, ...]: ...

    @property
    def sectors(self) -> tuple[str, ...]: ...


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InterregionalTable:
    """A table of n regions and k sectors; N = nk, and sectors run fastest along every axis.

    Foreign imports are part of what a region supplies to itself, and ``imports`` takes them out
    again. Pandas objects are matched by their (region, sector) labels.

    Args:
        regions, sectors: the names.
        intermediate: N by N, seller by buyer.
        final_demand: N by n, seller by destination.
        exports, imports, value_added, output: N values each.
        unit, final_demand_kinds, value_added_kinds, extensions: as in ``Table``. Each kind has
            the shape of its whole, and each extension N values.
        estimated: the regions whose own tables were estimated, and not published.
        assumptions: sentences on what was assumed in making the table, which reports repeat.

    Example:
        >>> import hybrid
        >>> table = hybrid.estimate(hybrid.read_case("example:3x2")).table
        >>> table.intermediate.shape, table.final_demand_kinds["households"].shape
        ((6, 6), (6, 3))
    """

    regions: tuple[str, ...]
    sectors: tuple[str, ...]
    intermediate: Floats
    final_demand: Floats
    exports: Floats
    imports: Floats
    value_added: Floats
    output: Floats
    unit: str | None = None
    final_demand_kinds: Mapping[str, Floats] = field(default_factory=dict)
    value_added_kinds: Mapping[str, Floats] = field(default_factory=dict)
    extensions: Mapping[str, Floats] = field(default_factory=dict)
    estimated: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        regions = checked_labels("region", self.regions)
        set_fields(self, regions=regions, sectors=checked_labels("sector", self.sectors))
        rows, places = Axis("row", self.labels), Axis("region", regions)
        estimated = set(positions("estimated", self.estimated, regions, "region").tolist())
        shapes = zip(PARTS, ([rows, places], [rows], [rows]), strict=True)
        set_fields(
            self,
            intermediate=checked_array("intermediate", self.intermediate, [rows, rows]),
            final_demand=checked_array("final_demand", self.final_demand, [rows, places]),
            **{n: checked_array(n, getattr(self, n), [rows]) for n in INTERREGIONAL_ACCOUNTS},
            **{name: checked_parts(name, getattr(self, name), axes) for name, axes in shapes},
            unit=checked_unit(self.unit),
            estimated=tuple(regions[at] for at in sorted(estimated)),
            assumptions=checked_sentences(self.assumptions),
        )

    def __repr__(self) -> str:
        return f"InterregionalTable({len(self.regions)} regions, {len(self.sectors)} sectors)"

    @property
    def labels(self) -> pd.MultiIndex:
        """The (region, sector) labels of the rows, and of the columns."""
        return pd.MultiIndex.from_product([self.regions, self.sectors], names=["region", "sector"])

    @property
    def flows(self) -> Floats:
        """Intermediate and final sales together, k by n by n: good, origin, destination."""
        n, k = len(self.regions), len(self.sectors)
        sales: Floats = self.intermediate.reshape(n * k, n, k).sum(axis=2) + self.final_demand
        return np.ascontiguousarray(sales.reshape(n, k, n).transpose(1, 0, 2))

    @property
    def gross_value_added(self) -> Floats:
        """``value_added`` without any imported inputs and taxes on products that it holds."""
        return gross_value_added(self.value_added, self.value_added_kinds)

    @property
    def row_imbalance(self) -> Floats:
        """Sales and exports less imports, minus output: 0 in a table that balances."""
        sales: Floats = self.intermediate.sum(axis=1) + self.final_demand.sum(axis=1)
        return sales + self.exports - self.imports - self.output

    @property
    def column_imbalance(self) -> Floats:
        """Purchases and value added, minus output: 0 in a table that balances."""
        purchases: Floats = self.intermediate.sum(axis=0)
        return purchases + self.value_added - self.output

    def trade(self) -> pd.DataFrame:
        """Each flow's ``value`` and ``coefficient``, by sector, origin and destination."""
        flows = self.flows
        columns = {"value": flows.ravel(), "coefficient": trade_coefficients(flows).ravel()}
        return pd.DataFrame(columns, index=trade_labels(self.regions, self.sectors))

    def in_order_of(self, other: Labelled, name: str) -> "InterregionalTable":
        """This table, which errors call ``name``, with the labels of ``other`` in their order."""
        if (self.regions, self.sectors) == (other.regions, other.sectors):
            return self
        places = matched_order(name, self.regions, other.regions, "region")
        sectors = np.argsort(matched_order(name, self.sectors, other.sectors, "sector"))
        regions = np.argsort(places)
        rows = np.add.outer(regions * len(sectors), sectors).ravel()
        return rearrange(
            self,
            lambda values: values[rows],
            lambda final: final[np.ix_(rows, regions)],
            regions=other.regions,
            sectors=other.sectors,
            intermediate=self.intermediate[np.ix_(rows, rows)],
            estimated=[other.regions[places[self.regions.index(r)]] for r in self.estimated],
        )

    def regional_tables(self) -> dict[str, Table]:
        """The table that each region would publish, by region."""
        n, k = len(self.regions), len(self.sectors)
        use = self.intermediate.reshape(n, k, n, k).sum(axis=0)
        between = self.flows * (1 - np.eye(n))

        def own(values: Floats, at: int) -> Floats:
            cells = (values[:, at] if values.ndim == 2 else values).reshape(n, k)
            return np.asarray(cells.sum(axis=0) if values.ndim == 2 else cells[at])

        return {
            region: Table(
                sectors=self.sectors,
                intermediate=use[:, at],
                outflows=between[:, at].sum(axis=1),
                inflows=between[:, :, at].sum(axis=1),
                unit=self.unit,
                estimated=region in self.estimated,
                **_each(self, partial(own, at=at)),
            )
            for at, region in enumerate(self.regions)
        }


def _each(table: InterregionalTable, function: Callable[[Floats], Floats]) -> dict[str, Any]:
    """``function`` of every array but the intermediate flows, by field."""
    accounts = ("final_demand", *INTERREGIONAL_ACCOUNTS)
    parts = {n: {key: function(v) for key, v in getattr(table, n).items()} for n in PARTS}
    return {name: function(getattr(table, name)) for name in accounts} | parts


def rearrange(
    table: InterregionalTable,
    by_row: Callable[[Floats], Floats],
    by_destination: Callable[[Floats], Floats],
    /,
    **fields: Any,
) -> InterregionalTable:
    """A table with other rows, of which ``fields`` gives the labels and the intermediate flows.

    ``by_row`` makes each array of N values anew, and ``by_destination`` each of N by n.
    """
    arrays = _each(table, lambda v: by_row(v) if v.ndim == 1 else by_destination(v))
    return replace(table, **arrays | fields)


def membership(n: int, k: int) -> Floats:
    """N by n: 1 where a row of a table of n regions and k sectors belongs to a region."""
    return np.repeat(np.eye(n), k, axis=0)


def trade_labels(regions: tuple[str, ...], sectors: tuple[str, ...]) -> pd.MultiIndex:
    """The labels of a flattened k by n by n array of flows."""
    names = ["sector", "origin", "destination"]
    return pd.MultiIndex.from_product([sectors, regions, regions], names=names)


def trade_coefficients(flows: Floats) -> Floats:
    """Each origin's share in a destination's supply of a good; both arrays are k by n by n.

    A destination with no flow of a good supplies itself.
    """
    supply = flows.sum(axis=1, keepdims=True)
    return np.where(supply == 0, np.eye(flows.shape[1]), divide(flows, supply))
