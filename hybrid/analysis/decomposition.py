"""Structural decomposition: why output changed between two years."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from hybrid.analysis.choices import AREA
from hybrid.analysis.economy import Economy, bare_table
from hybrid.analysis.findings import Findings, shared_fields, with_range, with_total
from hybrid.analysis.results import Bars, Figures, Page, Sections, in_unit, largest
from hybrid.arrays import Floats, divide
from hybrid.balancing.updating.alignment import aligned
from hybrid.errors import InputError, did_you_mean, listing
from hybrid.estimation.result import Estimate
from hybrid.grids.labels import locate
from hybrid.progress import Progress
from hybrid.tables.leontief import AnyTable, LeontiefSystem, require_table
from hybrid.tables.table import IMPORTED_INPUTS
from hybrid.text.notes import Note, joined
from hybrid.text.units import find_unit
from hybrid.text.wording import formatter, money, percent

CAUSES = ["trade", "technology", "final_demand"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Decomposition(Findings):
    """The change in output between two tables, and its causes.

    Attributes:
        sectors: the ``earlier`` and ``later`` output, the ``change``, and its parts. ``trade`` is
            due to where buyers get each good, abroad included; ``technology`` to the inputs for a
            unit of output; and ``final_demand`` to final demand and exports.
        regions, total: the same by region, and for all regions together.
        unit, assumptions, notes: the tables' unit, and what to read with the figures.
    """

    topic = "decompose"

    def page(self) -> Page:
        """The change and its parts: in all, by region, and for the sectors that changed most."""
        total, regions = self.total, self.regions
        number = formatter(total[["change", *CAUSES]])
        size = partial(money, unit=self.unit, number=number)
        growth = percent(float(divide(total["change"], total["earlier"], np.nan)), signed=True)
        answer = [
            Note("decompose.change", size=size(total["change"]), growth=growth),
            Note("decompose.parts", **{name: with_range(total, name, size) for name in CAUSES}),
        ]
        shown = regions.drop(columns=["earlier", "later"])
        changed = largest(self.sectors[CAUSES], self.sectors["change"])
        sections: Sections = {
            Note("decompose.by_region"): [
                joined(Note("decompose.causes"), in_unit(self.unit)),
                Bars(largest(regions[CAUSES], regions[CAUSES].abs().sum(axis=1)), number),
                Figures(shown, dict.fromkeys(shown.columns, number)),
            ],
            Note("decompose.by_sector"): [Bars(changed, number)],
        }
        return Page(Note("decompose.subject"), answer, sections | self.closing())


def decompose(
    earlier: AnyTable | Estimate,
    later: AnyTable | Estimate,
    *,
    region: str = AREA,
    draws: int | None = None,
    seed: int = 1,
    progress: Progress | None = None,
) -> Decomposition:
    """Split the change in output between two years into trade, technology and final demand.

    Each part is the mean over the two polar orders of changing the three (Dietzenbacher and Los,
    1998), so the parts add up exactly. Deflate the tables first to leave out changes in prices.

    Args:
        earlier, later: tables or estimates with the same labels, in any order, and one unit.
        region, draws, seed, progress: as for ``impact``.

    Returns:
        The change and its parts, by region and by sector, in the order of ``later``.

    Example:
        >>> import hybrid
        >>> table = hybrid.read_truth("example:3x2")
        >>> list(hybrid.decompose(table, table).regions)
        ['earlier', 'later', 'change', 'trade', 'technology', 'final_demand']
    """
    economy = Economy(bare_table(later), region, drop_transit=True)
    old, new = bare_table(earlier), economy.table

    def parts(before: Economy, after: Economy) -> dict[str, Floats]:
        return _parts(Economy(aligned(before.table, new, "earlier"), drop_transit=True), after)

    _require_same_labels(old, new)
    sectors = parts(Economy(old), economy)
    units = [table.unit and (find_unit([table.unit]) or table.unit) for table in (old, new)]
    if all(units) and units[0] != units[1]:
        raise InputError(
            f"The earlier table is in {old.unit} and the later in {new.unit}. Bring them to one "
            "unit, as --unit does."
        )
    notes = []
    if any(units) and not all(units):
        notes.append(Note("decompose.one_unit", unit=old.unit or new.unit))
    if any(IMPORTED_INPUTS in table.value_added_kinds for table in (old, new)):
        notes.append(Note("decompose.by_buyer"))
    return Decomposition(
        sectors=pd.DataFrame(sectors, new.labels),
        unit=new.unit or old.unit,
        **shared_fields(
            economy,
            with_total(economy, sectors),
            lambda before, after: with_total(economy, parts(before, after)),
            CAUSES,
            [earlier, later],
            assumptions=[Note("decompose.assumed")],
            notes=notes,
            draws=draws,
            seed=seed,
            progress=progress,
        ),
    )


def _require_same_labels(old: AnyTable, new: AnyTable) -> None:
    require_table(old)
    if type(old) is not type(new):
        raise InputError("Give two single tables or two interregional ones, not one of each.")
    for kind in ("regions", "sectors"):
        first, second = (getattr(table, kind, ()) for table in (old, new))
        if odd := [name for name, at in zip(first, locate(first, second), strict=True) if at < 0]:
            raise InputError(
                f"The earlier table has the {kind} {listing(odd, 3)}, which the later lacks. "
                f"{did_you_mean(odd[0], second)} Bring both to the same {kind} first, with "
                f"--{kind} in hybrid import or hybrid aggregate."
            )


class _Factors(NamedTuple):
    """Each origin's ``shares`` (n by k by buyers) in the ``use`` of a good (k by buyers)."""

    shares: Floats
    use: Floats


def _factors(economy: Economy, domestic: Floats, whole: Floats) -> _Factors:
    """Shares are NaN where a buyer uses none of a good, and at most 1 in size."""
    cells = domestic.reshape(*economy.shape, -1)
    use = whole.reshape(cells.shape).sum(axis=0)
    # Stocks that fall at one origin and rise at another may sum to nearly 0, so add their sizes.
    use = np.copysign(np.abs(cells).sum(axis=0) + np.abs(use - cells.sum(axis=0)), use)
    return _Factors(divide(cells, use, np.nan), use)


def _mixed(years: list[_Factors], trade: int, use: int) -> Floats:
    """One year's use in one year's shares; those of the other year where it has none."""
    shares = years[trade].shares
    shares = np.nan_to_num(np.where(np.isnan(shares), years[1 - trade].shares, shares))
    return np.asarray((shares * years[use].use).reshape(-1, shares.shape[2]))


def _parts(*years: Economy) -> dict[str, Floats]:
    """x[t, b, f] is the output with the trade of year t, technology of b and final demand of f."""
    inputs, finals, outside = [], [], []
    for year in years:
        table, coefficients, final = year.table, year.coefficients(), year.final_demand()
        inputs.append(_factors(year, coefficients, divide(table.intermediate, table.output)))
        finals.append(_factors(year, final, table.final_demand))
        outside.append(table.output - coefficients @ table.output - final.sum(axis=1))
    x = np.empty((2, 2, 2, len(outside[0])))
    for t in (0, 1):
        demand = np.column_stack([_mixed(finals, t, f).sum(axis=1) + outside[f] for f in (0, 1)])
        for b in (0, 1):
            x[t, b] = LeontiefSystem(_mixed(inputs, t, b), list(table.labels)).output(demand).T
    earlier, later = (year.table.output for year in years)
    return {
        "earlier": earlier,
        "later": later,
        "change": later - earlier,
        "trade": (x[1, 0, 0] - x[0, 0, 0] + x[1, 1, 1] - x[0, 1, 1]) / 2,
        "technology": (x[1, 1, 0] - x[1, 0, 0] + x[0, 1, 1] - x[0, 0, 1]) / 2,
        "final_demand": (x[1, 1, 1] - x[1, 1, 0] + x[0, 0, 1] - x[0, 0, 0]) / 2,
    }
