"""Whose final demand each region's value added, jobs or emissions are for."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hybrid.analysis import given
from hybrid.analysis.choices import AREA
from hybrid.analysis.economy import Economy, bare_table
from hybrid.analysis.findings import Findings, shared_fields, with_range
from hybrid.analysis.results import Bars, Figures, HeatMap, Page, Sections, in_unit
from hybrid.arrays import Floats, divide
from hybrid.errors import InputError, listing
from hybrid.estimation.result import Estimate
from hybrid.progress import Progress
from hybrid.tables.fields import WAGES
from hybrid.tables.leontief import AnyTable, self_sufficiency
from hybrid.tables.matching import positions
from hybrid.tables.table import Table
from hybrid.text.notes import Note, joined
from hybrid.text.wording import formatter, heading, money, percent, translatable

_USES = ["for_itself", "for_others", "for_exports", "for_outside"]
_ROUNDING = 1e-4  # of all output; what published tables miss by when their cells are rounded


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Embodied(Findings):
    """An account, traced from where it arises to the final demand that calls for it.

    Attributes:
        flows: producing regions down, and demanding regions across. Then come a single table's
            ``outflows``, ``exports``, and any output that is ``unallocated``.
        regions: ``production_based`` is a row's sum, in the parts ``for_itself``, ``for_others``,
            ``for_exports`` and any ``unallocated``. ``consumption_based`` is a column's sum.
            Where a table has exports and outflows as one figure, ``for_outside`` stands for both.
        sectors: ``production_based`` by the sector that makes it, and ``consumption_based`` by the
            good that a region's final demand buys.
        total: the sum of ``regions``.
        account, unit, assumptions, notes: what was traced, and what to read with it.
    """

    topic = "embodied"

    flows: pd.DataFrame
    account: str

    def page(self) -> Page:
        """How much is for other regions, each region's shares, and the flows."""
        total, regions, count = self.total, self.regions, len(self.regions)
        number = formatter(regions["production_based"])
        size = partial(money, unit=self.unit, number=number)
        uses = [name for name in _USES if name in total]
        shares = divide(total[uses], total[uses].sum()).tolist()
        answer = [
            Note(
                "embodied.two_shares" if "for_outside" in uses else "embodied.shares",
                account=heading(self.account),
                total=size(total["production_based"]),
                **dict(zip(uses, map(percent, shares), strict=True)),
            ),
        ]
        if "for_others" in uses:
            answer.append(Note("embodied.between", size=with_range(total, "for_others", size)))
        if "unallocated" in total:
            answer.append(Note("embodied.left_out", size=size(total["unallocated"])))
        parts = 100 * regions[uses].div(regions[uses].sum(axis=1), axis=0).fillna(0)
        unit = in_unit(self.unit) if self.unit else None
        sections: Sections = {
            Note("embodied.uses"): [
                Note("embodied.uses_caption"),
                Bars(parts, formatter([100]), shares=True),
            ],
            Note("embodied.totals"): [
                joined(Note("embodied.totals_caption"), unit),
                Figures(
                    regions.drop(columns=["for_itself", "for_exports"], errors="ignore"),
                    dict.fromkeys(regions.columns, number),
                ),
            ],
        }
        if count > 1:
            most = parts["for_others"].idxmax()
            answer.append(
                Note("embodied.most", region=most, share=percent(parts["for_others"].max() / 100))
            )
            caption = joined(Note("embodied.flows_caption"), unit)
            sections[Note("embodied.flows")] = [
                caption,
                HeatMap(self.flows.iloc[:, :count], number),
            ]
        return Page(Note("embodied.subject"), answer, sections | self.closing())


def embodied(
    table: AnyTable | Estimate,
    account: str | None = None,
    *,
    per_output: given.Columns | None = None,
    totals: given.Columns | None = None,
    region: str = AREA,
    draws: int | None = None,
    seed: int = 1,
    progress: Progress | None = None,
) -> Embodied:
    """The value added, jobs or emissions of each region that each region's final demand calls for.

    This is diag(v) L F, summed by producing region, where v is the account for a unit of output
    and F has a column of domestic final demand for each region, and one of exports.

    Args:
        table: a single or an interregional table, or an estimate.
        account: ``"value_added"``, ``"output"``, ``"wages"``, an extension or a given account. By
            default it is the one account given, or else value added.
        per_output, totals, region, draws, seed, progress: as for ``impact``.

    Returns:
        The flows, and the production-based and consumption-based totals.

    Example:
        >>> import hybrid
        >>> list(hybrid.embodied(hybrid.read_truth("example:3x2"), "value_added").flows)
        ['R01', 'R02', 'R03', 'exports']
    """
    economy = Economy(bare_table(table), region, drop_transit=True)
    account, ratio = _account(economy, account, per_output, totals)
    demand = _demand(economy)
    flows = _flows(economy, ratio, demand)
    n, k = economy.shape
    bought = economy.system.multipliers(ratio)[:, None] * np.column_stack([*demand.values()][:n])
    sectors = {
        "production_based": ratio * economy.table.output,
        "consumption_based": bought.reshape(n, k, n).sum(axis=0).T.ravel(),
    }
    notes = []
    if "unallocated" in demand:
        left = np.abs(demand["unallocated"]).sum() / np.abs(economy.table.output).sum()
        notes.append(Note("embodied.unallocated", share=percent(left)))
    if isinstance(economy.table, Table) and _passed_on(economy.table).any():
        notes.append(Note("embodied.passed_on"))
    if n > 1 and account in given.shared_totals(totals):
        notes.append(Note("effects.all_together", names=listing([account])))
    ours = (translatable(key, Embodied.topic) for key in flows.columns[n:])
    flows.columns = pd.Index([*economy.regions, *ours], dtype=object, name="destination")
    return Embodied(
        flows=flows.set_axis(pd.Index(economy.regions, dtype=object, name="region")),
        sectors=pd.DataFrame(sectors, economy.table.labels),
        account=translatable(account, Embodied.topic),
        unit=economy.table.unit if account in ("output", "value_added", WAGES) else None,
        **shared_fields(
            economy,
            _totals(flows),
            lambda varied: _totals(_flows(varied, ratio, _demand(varied))),
            ["for_others", "consumption_based"],
            [table],
            assumptions=[Note("embodied.assumed")],
            notes=notes,
            draws=draws,
            seed=seed,
            progress=progress,
        ),
    )


def _account(
    economy: Economy, name: str | None, *further: given.Columns | None
) -> tuple[str, Floats]:
    """The account's name as the table has it, and its figure for a unit of output."""
    ratios = given.ratios(economy, *further) | {"output": np.ones(len(economy.table.output))}
    if name is None:
        names = given.account_names(*further) or ["value_added"]
        if len(names) > 1:
            raise InputError(f"Choose one of the accounts {listing(names)}, with --account.")
        name = names[0]
    name = [*ratios][positions("account", [name], [*ratios], "account")[0]]
    if (unknown := np.isnan(economy.by_region(ratios[name]))).any():
        raise InputError(
            f"There are no figures of '{name}' for {listing(np.array(economy.regions)[unknown])}. "
            "Give them for every region, with --totals or --per-output."
        )
    return name, ratios[name]


def _demand(economy: Economy) -> dict[int | str, Floats]:
    """Columns whose sum calls for exactly the table's output. A region's is under its position."""
    table = economy.table
    demand: dict[int | str, Floats] = dict(enumerate(economy.final_demand().T))
    if not isinstance(table, Table):
        demand["exports"] = economy.exports()
    elif table.exports_combined:
        demand["exports_and_outflows"] = table.exports - _passed_on(table)
    else:
        home_made = 1 - divide(_passed_on(table), table.outflows + table.exports)
        demand |= {"outflows": table.outflows * home_made, "exports": table.exports * home_made}
    left = table.output - economy.coefficients() @ table.output - sum(demand.values())
    if np.abs(left).sum() > _ROUNDING * np.abs(table.output).sum():
        return demand | {"unallocated": left}
    exports = [*demand][-1]
    return demand | {exports: demand[exports] + left}


def _passed_on(table: Table) -> Floats:
    """What a region brings in beyond its own use. It leaves again, and calls for no output."""
    use = table.intermediate.sum(axis=1) + table.final_demand
    beyond = table.imports + table.inflows - (1 - self_sufficiency(table)) * use
    beyond[beyond <= _ROUNDING * np.abs(use)] = 0
    return np.asarray(np.minimum(beyond, (table.outflows + table.exports).clip(min=0)))


def _flows(economy: Economy, ratio: Floats, demand: dict[int | str, Floats]) -> pd.DataFrame:
    output = economy.system.output(np.column_stack([*demand.values()]))
    return pd.DataFrame(economy.by_region(ratio[:, None] * output), columns=[*demand])


def _totals(flows: pd.DataFrame) -> pd.DataFrame:
    """A line a region, and a last of their sum."""
    within, beyond = flows.to_numpy()[:, : len(flows)], flows.iloc[:, len(flows) :]
    if "exports_and_outflows" in beyond:
        outward = {"for_outside": beyond["exports_and_outflows"]}
    else:
        others = within.sum(axis=1) - within.diagonal() + beyond.get("outflows", 0)
        outward = {"for_others": others, "for_exports": beyond["exports"]}
    columns: dict[Any, Any] = {
        "production_based": flows.sum(axis=1),
        "for_itself": within.diagonal(),
        **outward,
        **beyond.filter(["unallocated"]).to_dict("series"),
        "consumption_based": within.sum(axis=0),
    }
    regions = pd.DataFrame(columns)
    return pd.concat([regions, regions.sum().to_frame().T], ignore_index=True)
