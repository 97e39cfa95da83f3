"""Cut a full interregional table into a case and its truth, to test the methods on."""

from collections.abc import Mapping, Sequence

import numpy as np

from hybrid.errors import InputError
from hybrid.regions.aggregate import aggregate
from hybrid.tables.case import Case
from hybrid.tables.fields import checked_labels
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.matching import matched_order, positions


def split(
    table: InterregionalTable,
    *,
    regions: Sequence[str] | None = None,
    sectors: Mapping[str, str] | None = None,
    survey: InterregionalTable | Case | None = None,
    noise: float = 0.5,
    seed: int = 1,
) -> tuple[Case, InterregionalTable]:
    """The case that the chosen regions would publish, and the true table to score against.

    Args:
        table: the full table.
        regions: those to keep, by default all. The others become part of abroad.
        sectors: a mapping from old sectors to new ones, to merge them.
        survey: where the rough flows come from: another year's table, or a case, whose locations
            and distances are kept too. By default they are synthetic: the true flows times noise.
        noise, seed: the deviation of that noise in logs, and its seed.
    """
    kept = checked_labels("region", sorted(table.regions if regions is None else regions))
    if len(kept) < 2:
        raise InputError("A case to test on needs at least two regions.")
    if not 0 <= noise <= 10 or seed < 0:
        raise InputError(f"noise must be from 0 to 10 and seed 0 or more, not {noise} and {seed}.")
    truth = aggregate(_cut(table, kept), sectors=sectors)
    if survey is None:
        flows = truth.flows
        rough = flows * np.random.default_rng(seed).lognormal(0, noise, flows.shape)
        return Case(truth.regional_tables(), rough, name="split"), truth
    if isinstance(survey, InterregionalTable):
        survey = Case(survey.regional_tables(), survey.flows)
    source = aggregate(survey, sectors=sectors)
    at = positions("The survey", kept, source.regions, "region")
    goods = matched_order("The survey", truth.sectors, source.sectors, "sector", whole=True)
    rough_flows = None
    if source.survey is not None:
        # What came from the dropped regions now comes from abroad, which counts as own supply.
        arriving = source.survey[goods][:, :, at]
        rough_flows = arriving[:, at]
        dropped = arriving.sum(axis=1) - rough_flows.sum(axis=1)
        rough_flows += np.eye(len(at)) * dropped[:, None, :]
    case = Case(
        truth.regional_tables(),
        rough_flows,
        locations=None if source.locations is None else source.locations[at],
        distances=None if source.distances is None else source.distances[np.ix_(at, at)],
        name="split",
    )
    return case, truth


def _cut(table: InterregionalTable, kept: tuple[str, ...]) -> InterregionalTable:
    """The table of the kept regions: sales to the others are exports, purchases imports."""
    n, k = len(table.regions), len(table.sectors)
    at = positions("The table", kept, table.regions, "region")
    others = np.setdiff1d(np.arange(n), at)
    cells = table.intermediate.reshape(n, k, n, k)[:, :, at]
    final = table.final_demand.reshape(n, k, n)[:, :, at]
    inner, inner_final = cells[at], final[at]
    bought, bought_final = cells[others].sum(axis=0), final[others].sum(axis=0)
    for place in range(len(at)):
        inner[place, :, place] += bought[:, place]
        inner_final[place, :, place] += bought_final[:, place]
    sold = table.flows[:, at][:, :, others].sum(axis=2).T
    rows = np.arange(n * k).reshape(n, k)[at].ravel()
    return InterregionalTable(
        regions=kept,
        sectors=table.sectors,
        intermediate=inner.reshape(rows.size, rows.size),
        final_demand=inner_final.reshape(rows.size, len(at)),
        exports=table.exports[rows] + sold.ravel(),
        imports=table.imports[rows] + (bought.sum(axis=2) + bought_final).T.ravel(),
        value_added=table.value_added[rows],
        output=table.output[rows],
    )
