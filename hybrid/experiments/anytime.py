"""Anytime performance on functions: when each target was reached, and the figures made of that."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hybrid.arrays import Floats

# Distances above the optimum, five to a decade. The last 51, from 1e2 to 1e-8, are BBOB's targets.
_LEVELS = 10.0 ** (np.arange(60, -41, -1) / 5)
TARGETS = _LEVELS[-51:]
_BUDGETS_A_DECADE = 10


def milestones(improvements: Floats, optimum: float | None) -> dict[str, list[Any]]:
    """The improvements that a trial stores: the first to reach each level above the optimum, and
    the last within each tenth of a decade of evaluations. Annealing makes thousands in all."""
    spent, costs = improvements[np.isfinite(improvements[:, 1])].T
    budgets = np.ceil(_BUDGETS_A_DECADE * np.log10(spent))
    kept = np.diff(budgets, append=np.inf) > 0
    if optimum is not None:
        reached = np.searchsorted(-_LEVELS, optimum - costs, side="right")
        kept |= np.diff(reached, prepend=-1) > 0
    return {"evaluations": spent[kept].astype(int).tolist(), "cost": costs[kept].tolist()}


def improvements_in(record: Mapping[str, Any]) -> tuple[Floats, Floats]:
    """A stored trial's evaluations, and its costs less any optimum. An older one has a curve."""
    points = record.get("improvements", record["curve"])
    return np.array(points["evaluations"]), np.array(points["cost"]) - (record["optimum"] or 0.0)


def first_hits(record: Mapping[str, Any]) -> Floats:
    """The evaluation at which a stored trial first reached each target, or NaN."""
    spent, distances = improvements_in(record)
    return np.asarray(np.append(spent, np.nan)[np.searchsorted(-distances, -TARGETS)])


def expected_running_times(hits: pd.DataFrame) -> pd.DataFrame:
    """For each case, configuration and target: the evaluations of all trials, each counted until
    it reached the target or ended, over the number that reached it."""
    by, lines = hits.groupby(["case", "config"], sort=False), []
    for names, own in by:
        times = own[TARGETS].to_numpy(float)
        spent = np.where(np.isnan(times), own[["evaluations"]].to_numpy(float), times).sum(axis=0)
        successes = np.isfinite(times).sum(axis=0)
        ert = np.divide(spent, successes, out=np.full_like(spent, np.inf), where=successes > 0)
        lines += [(*names, len(own), *line) for line in zip(TARGETS, successes, ert, strict=True)]
    return pd.DataFrame(lines, columns=["case", "config", "trials", "target", "successes", "ert"])


def ecdf(hits: pd.DataFrame, budgets: Floats) -> Floats:
    """The share of all pairs of a trial and a target that were reached within each budget."""
    times = np.sort(hits[TARGETS].to_numpy(float), axis=None)  # NaN last
    return np.asarray(np.searchsorted(times, budgets, side="right") / times.size)
