"""What the further analyses share: figures by region and by sector, with ranges."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from hybrid.analysis.caveats import caveats
from hybrid.analysis.economy import Economy
from hybrid.analysis.ranges import sampled
from hybrid.analysis.results import Number, Result, Sections
from hybrid.arrays import Floats
from hybrid.estimation.result import Estimate
from hybrid.estimation.uncertainty.variants import interval
from hybrid.progress import Progress
from hybrid.tables.leontief import AnyTable
from hybrid.text.notes import Note


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Findings(Result):
    """The fields of every further analysis. Its frames are its tables, and the rest its summary."""

    regions: pd.DataFrame
    sectors: pd.DataFrame
    total: "pd.Series[float]"
    unit: str | None
    assumptions: tuple[str, ...]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self.regions)} regions, {len(self.sectors)} rows)"

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables, under the names of their CSV files."""
        return {name: it for name, it in vars(self).items() if isinstance(it, pd.DataFrame)}

    def summary(self) -> dict[str, Any]:
        """The totals, settings and sentences as plain values, as ``summary.json`` stores them."""
        names = [one.name for one in fields(self) if one.name not in self.tables()]
        return {name: getattr(self, name) for name in names} | {"total": self.total.to_dict()}

    def closing(self) -> Sections:
        """The last sections of its page."""
        return {Note("page.assumed"): [self.assumptions], Note("page.notes"): [self.notes]}


def with_total(economy: Economy, columns: dict[str, Floats]) -> pd.DataFrame:
    """Columns of N values summed by region, and in a last line over all regions."""
    sums = {name: economy.by_region(values) for name, values in columns.items()}
    return pd.DataFrame({name: np.append(values, values.sum()) for name, values in sums.items()})


def shared_fields(
    economy: Economy,
    best: pd.DataFrame,
    again: Callable[..., pd.DataFrame],
    ranged: Sequence[str],
    sources: Sequence[AnyTable | Estimate],
    *,
    assumptions: Sequence[str],
    notes: Sequence[str],
    draws: int | None,
    seed: int,
    progress: Progress | None,
) -> dict[str, Any]:
    """The fields of ``Findings`` but ``sectors``, from a line a region and a last for the total.

    ``again`` makes ``best`` anew from an economy for each source, and so gives the columns in
    ``ranged`` their range.
    """

    def figures(*tables: AnyTable) -> Floats:
        return again(*(Economy(one, drop_transit=True) for one in tables))[[*ranged]].to_numpy()

    if samples := sampled(figures, sources, draws, seed, progress):
        low, high = interval(samples)
        for at, name in enumerate(ranged):
            best = best.assign(**{f"{name}_low": low[:, at], f"{name}_high": high[:, at]})
        said = "effects.ranged_widely" if economy.table.estimated else "effects.ranged"
        notes = [*notes, Note(said, draws=len(samples))]
    return {
        "regions": best[:-1].set_axis(pd.Index(economy.regions, dtype=object, name="region")),
        "total": best.iloc[-1].rename(None),
        "assumptions": (*assumptions, *economy.transit_notes()),
        "notes": tuple(dict.fromkeys([*notes, *(n for one in sources for n in caveats(one))])),
    }


def with_range(line: "pd.Series[float]", name: str, number: Number) -> str:
    """A figure for a sentence, with its range if it has one."""
    low, high = (number(line.get(f"{name}_{end}", line[name])) for end in ("low", "high"))
    if low == high:
        return number(line[name])
    return Note("page.ranged", value=number(line[name]), low=low, high=high)
