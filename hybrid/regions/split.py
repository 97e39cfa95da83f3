"""Cut a full interregional table into a case and its truth, to test the methods on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hybrid.arrays import Floats
from hybrid.errors import InputError, require_number, require_type
from hybrid.regions.aggregate import aggregate
from hybrid.tables.case import Case
from hybrid.tables.fields import checked_labels
from hybrid.tables.interregional import InterregionalTable, rearrange
from hybrid.tables.matching import matched_order, positions


def split(
    table: InterregionalTable,
    *,
    regions: Sequence[str] | None = None,
    sectors: Mapping[str, str] | None = None,
    survey: InterregionalTable | Case | None = None,
    earlier: InterregionalTable | None = None,
    noise: float = 0.5,
    seed: int = 1,
) -> tuple[Case, InterregionalTable]:
    """Cut a full table into the case that its regions would publish, to test a method on.

    Args:
        table: the full table.
        regions: those to keep, by default all. The others become part of abroad.
        sectors: a mapping from old sectors to new ones, to merge them.
        survey: where the rough flows come from: another year's table, or a case, whose places,
            further surveys and earlier table are kept too.
        earlier: a full table of an earlier year, which is cut in the same way.
        noise, seed: with neither of those two, the survey is synthetic: the true flows times
            noise of this deviation in logs, from this seed.

    Returns:
        The case, and the true table to score against.

    Example:
        >>> import hybrid
        >>> case, truth = hybrid.split(hybrid.read_truth("example:4x3"), regions=["R01", "R02"])
        >>> case
        Case('split', 2 regions, 3 sectors)
    """
    require_type("table", table, InterregionalTable, "read_interregional")
    kept = checked_labels("region", sorted(table.regions if regions is None else regions))
    if len(kept) < 2:
        raise InputError("A case to test on needs at least two regions.")
    require_number("noise", noise, least=0, most=10)
    require_number("seed", seed, whole=True, least=0)
    truth = aggregate(_cut(table, kept), sectors=sectors)
    fields: dict[str, Any] = {}
    if isinstance(survey, InterregionalTable):
        survey = Case(survey.regional_tables(), survey.flows, survey_unit="money")
    if survey is not None:
        fields = _survey_inputs(aggregate(survey, sectors=sectors), truth)
        earlier = earlier or survey.full_earlier
    elif earlier is None:
        flows = truth.flows
        fields["survey_unit"] = "money"
        fields["survey"] = flows * np.random.default_rng(seed).lognormal(0, noise, flows.shape)
    earlier = earlier and aggregate(_cut(earlier, kept), sectors=sectors)
    return Case(truth.regional_tables(), name="split", earlier=earlier, **fields), truth


def _survey_inputs(source: Case, truth: InterregionalTable) -> dict[str, Any]:
    """The surveys and places of a case, for the regions and sectors of ``truth``."""
    at = positions("The survey", truth.regions, source.regions, "region")
    goods = matched_order("The survey", truth.sectors, source.sectors, "sector")

    def within(flows: Floats) -> Floats:
        # What came from the dropped regions now comes from abroad, which counts as own supply.
        arriving = flows[:, :, at]
        kept: Floats = arriving[:, at]
        own = np.arange(len(at))
        kept[:, own, own] += np.nansum(arriving, axis=1) - np.nansum(kept, axis=1)
        return kept

    return {
        "survey": None if source.survey is None else within(source.survey[goods]),
        "survey_unit": source.survey_unit,
        "surveys": [
            replace(one, flows=within(one.flows), covers=one.covers[:, goods])
            for one in source.surveys
        ],
        "locations": None if source.locations is None else source.locations[at],
        "distances": None if source.distances is None else source.distances[np.ix_(at, at)],
    }


def _cut(table: InterregionalTable, kept: tuple[str, ...]) -> InterregionalTable:
    """The table of the kept regions: sales to the others are exports, purchases imports."""
    n, k = len(table.regions), len(table.sectors)
    at = positions("The table", kept, table.regions, "region")
    others = np.setdiff1d(np.arange(n), at)
    cells = table.intermediate.reshape(n, k, n, k)[:, :, at]
    inner, bought = cells[at], cells[others].sum(axis=0)
    own, rows = np.arange(len(at)), np.arange(n * k).reshape(n, k)[at].ravel()
    inner[own, :, own] += bought.transpose(1, 0, 2)

    def from_others(final: Floats) -> Floats:
        amounts: Floats = final.reshape(n, k, n)[others][:, :, at].sum(axis=0).T
        return amounts

    def within(final: Floats) -> Floats:
        kept = final.reshape(n, k, n)[at][:, :, at]
        kept[own, :, own] += from_others(final)
        return kept.reshape(rows.size, len(at))

    sold = table.flows[:, at][:, :, others].sum(axis=2).T
    return rearrange(
        table,
        lambda values: values[rows],
        within,
        regions=kept,
        intermediate=inner.reshape(rows.size, rows.size),
        exports=table.exports[rows] + sold.ravel(),
        imports=table.imports[rows]
        + (bought.sum(axis=2).T + from_others(table.final_demand)).ravel(),
        estimated=[
            name for name, r in zip(kept, at, strict=True) if table.regions[r] in table.estimated
        ],
    )
