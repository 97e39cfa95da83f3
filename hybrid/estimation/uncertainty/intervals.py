"""Intervals for trade coefficients, multipliers and spillovers, from variants of the table."""

from collections.abc import Mapping

import pandas as pd

from hybrid.arrays import Floats
from hybrid.estimation.scores import output_by_region
from hybrid.estimation.trade.settings import Trade
from hybrid.estimation.uncertainty.variants import interval, vary
from hybrid.progress import Progress
from hybrid.tables.interregional import InterregionalTable, trade_coefficients, trade_labels


def intervals(
    table: InterregionalTable,
    details: Mapping[str, pd.DataFrame],
    settings: Trade,
    seed: int,
    progress: Progress | None,
) -> dict[str, pd.DataFrame]:
    """The tables of intervals for each ``coefficient``, ``multiplier`` and ``spillover``."""
    samples = []
    for one in vary(table, details, settings.draws, seed):
        samples.append(_figures(one))
        if progress:
            progress(len(samples), settings.draws)
    axes = [table.regions, table.sectors, table.regions]
    labels = {
        "coefficient": trade_labels(table.regions, table.sectors),
        "multiplier": table.labels,
        "spillover": pd.MultiIndex.from_product(axes, names=["region", "sector", "affected"]),
    }
    frames = {}
    for (name, index), best, *drawn in zip(labels.items(), _figures(table), *samples, strict=True):
        lower, upper = interval(drawn, settings.level)
        columns = {name: best.ravel(), "lower": lower.ravel(), "upper": upper.ravel()}
        frames[f"{name}_intervals"] = pd.DataFrame(columns, index=index).reset_index()
    spillovers = frames["spillover_intervals"].query("region != affected")
    return frames | {"spillover_intervals": spillovers.reset_index(drop=True)}


def _figures(table: InterregionalTable) -> tuple[Floats, Floats, Floats]:
    induced = output_by_region(table)
    return trade_coefficients(table.flows), induced.sum(axis=1), induced
