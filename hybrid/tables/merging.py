"""Merge the sectors or regions of one table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, Ints
from hybrid.errors import InputError
from hybrid.grids.labels import fold
from hybrid.tables.interregional import InterregionalTable, rearrange
from hybrid.tables.matching import matched_order
from hybrid.tables.survey import Survey, sum_or_suppressed
from hybrid.tables.table import Table, combine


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
            names[at] = str(new).strip()
        # A new name is one label however it is spelt, as in any file, and its first spelling wins.
        targets = {fold(names[at]) for at in found}
        spelt: dict[str, str] = {}
        names = [spelt.setdefault(fold(n), n) if fold(n) in targets else n for n in names]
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
    """One region's table in the new sectors."""
    return combine(lambda v: goods.add(v, *range(v.ndim)), table, sectors=goods.labels)


def merge_interregional(
    table: InterregionalTable, goods: Merger, places: Merger
) -> InterregionalTable:
    """A full table in the new sectors and regions."""
    pairs = Merger(
        tuple(f"{region} / {sector}" for region in places.labels for sector in goods.labels),
        np.add.outer(places.position * len(goods.labels), goods.position).ravel(),
    )
    return rearrange(
        table,
        lambda values: pairs.add(values, 0),
        lambda final: places.add(pairs.add(final, 0), 1),
        regions=places.labels,
        sectors=goods.labels,
        intermediate=pairs.add(table.intermediate, 0, 1),
        estimated=[places.labels[places.position[table.regions.index(r)]] for r in table.estimated],
    )


def merge_survey(survey: Survey, goods: Merger, places: Merger) -> Survey:
    """A survey between the new regions, whose goods cover the new sectors."""
    seen = places.add(np.nan_to_num(survey.flows), 1, 2)
    flows = sum_or_suppressed(seen, places.add(np.isnan(survey.flows).astype(float), 1, 2))
    return replace(survey, flows=flows, covers=goods.add(survey.covers.astype(float), 1) > 0)
