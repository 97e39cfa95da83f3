"""Merge the sectors or regions of one table."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, Ints
from hybrid.errors import InputError
from hybrid.tables.interregional import INTERREGIONAL_ACCOUNTS, InterregionalTable
from hybrid.tables.matching import matched_order
from hybrid.tables.table import ACCOUNTS, Table


@dataclass(frozen=True, eq=False)
class Merger:
    """The new labels of one axis, and the new position of each old label."""

    labels: tuple[str, ...]
    position: Ints

    @classmethod
    def of(cls, kind: str, old: tuple[str, ...], mapping: Mapping[str, str] | None) -> "Merger":
        if mapping is None:
            mapping = {}
        if not isinstance(mapping, Mapping | pd.Series):
            raise InputError(f"{kind}s must map each old {kind} to its new name, as a dict does.")
        names = list(old)
        found = matched_order(f"The mapping of {kind}s", [*mapping.keys()], old, kind, whole=False)
        for at, (_, new) in zip(found, mapping.items(), strict=True):
            if not pd.api.types.is_scalar(new) or pd.isna(new) or not str(new).strip():
                raise InputError(
                    f"The mapping of {kind}s sends '{old[at]}' to {new!r}; give one new name."
                )
            names[at] = str(new)
        order = {name: at for at, name in enumerate(dict.fromkeys(names))}
        return cls(tuple(order), np.array([order[name] for name in names]))

    @property
    def merges(self) -> bool:
        return len(self.labels) < len(self.position)

    def add(self, values: Floats, *axes: int) -> Floats:
        """Sum within each group along ``axes``. A NaN spoils its own group only."""
        order = np.argsort(self.position, kind="stable")
        starts = np.searchsorted(self.position[order], np.arange(len(self.labels)))
        for axis in axes:
            values = np.add.reduceat(values.take(order, axis), starts, axis)
        return values


def merge_table(table: Table, goods: Merger) -> Table:
    return Table(
        sectors=goods.labels,
        intermediate=goods.add(table.intermediate, 0, 1),
        exports_combined=table.exports_combined,
        imports_combined=table.imports_combined,
        **{name: goods.add(getattr(table, name), 0) for name in ACCOUNTS},
    )


def merge_interregional(
    table: InterregionalTable, goods: Merger, places: Merger
) -> InterregionalTable:
    pairs = Merger(
        tuple(f"{region} / {sector}" for region in places.labels for sector in goods.labels),
        np.add.outer(places.position * len(goods.labels), goods.position).ravel(),
    )
    return InterregionalTable(
        regions=places.labels,
        sectors=goods.labels,
        intermediate=pairs.add(table.intermediate, 0, 1),
        final_demand=places.add(pairs.add(table.final_demand, 0), 1),
        **{name: pairs.add(getattr(table, name), 0) for name in INTERREGIONAL_ACCOUNTS},
    )
