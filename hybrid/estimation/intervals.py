"""Intervals for trade coefficients and output multipliers, by resampling the survey's noise.

A weight w on the survey says that the share w of its variance about the layer below is real. What
stays unknown of a surveyed flow is then w (1 - w) of that variance, and of an unsurveyed flow w of
it. Small flows scatter more than large ones, so the variance is measured among flows of like size.
"""

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, divide
from hybrid.estimation.trade import Refined, balanced_flows
from hybrid.estimation.trade_settings import Trade
from hybrid.progress import Progress
from hybrid.tables.case import Case
from hybrid.tables.interregional import trade_coefficients, trade_labels
from hybrid.tables.leontief import LeontiefSystem, coefficient_array
from hybrid.tables.link import link

_UNSURVEYED_NOISE = 0.5
_FLOWS_A_CLASS = 50
_MOST_CLASSES = 10


def intervals(
    case: Case, refined: Refined, settings: Trade, seed: int, progress: Progress | None
) -> dict[str, pd.DataFrame]:
    """The tables ``coefficient_intervals`` and ``multiplier_intervals``."""
    rng, pattern = np.random.default_rng(seed), refined.pattern
    if settings.noise is None:
        shared = _deviation(pattern.shared[None], refined.flows.sum(axis=0)[None], settings)
        own = _deviation(pattern.own, refined.flows, settings)
    else:
        shared, own = np.zeros(pattern.shared.shape), np.full(pattern.own.shape, settings.noise)
    coefficients, multipliers = [], []
    for draw in range(settings.draws):
        weights = pattern.weights * rng.lognormal(0, shared) * rng.lognormal(0, own)
        coefficients.append(trade_coefficients(balanced_flows(case, weights, refined.totals)))
        multipliers.append(_multipliers(case, coefficients[-1]))
        if progress:
            progress(draw + 1, settings.draws)
    best = trade_coefficients(refined.flows)
    rows = pd.MultiIndex.from_product([case.regions, case.sectors], names=["region", "sector"])
    flows = trade_labels(case.regions, case.sectors)
    return {
        "coefficient_intervals": _frame("coefficient", best, coefficients, flows, settings.level),
        "multiplier_intervals": _frame(
            "multiplier", _multipliers(case, best), multipliers, rows, settings.level
        ),
    }


def _deviation(evidence: Floats, flows: Floats, settings: Trade) -> Floats:
    """How far each flow's true log may lie from the pattern's."""
    n, weight = evidence.shape[1], settings.survey_weight
    taken_as_is = (evidence == 0).all(axis=(1, 2), keepdims=True)
    seen = ~np.isnan(evidence) & ~taken_as_is
    if not seen.any() or n < 3:
        return np.where(taken_as_is, 0, np.full(evidence.shape, _UNSURVEYED_NOISE))
    count = int(np.clip(seen.sum() // _FLOWS_A_CLASS, 1, _MOST_CLASSES))
    classes = np.searchsorted(np.quantile(flows[seen], np.arange(1, count) / count), flows)
    squares = np.bincount(classes[seen], np.square(evidence[seen]), count)
    variance = divide(squares, np.bincount(classes[seen], minlength=count))[classes]
    variance *= n * (n - 1) / (n * (n - 1) - (2 * n - 1))  # fitting the totals hid this much
    unknown = np.where(seen, weight * (1 - weight), weight) * ~taken_as_is
    deviation: Floats = np.sqrt(variance * unknown)
    return deviation


def _multipliers(case: Case, coefficients: Floats) -> Floats:
    output = case.stack("output").ravel()
    return LeontiefSystem(coefficient_array(link(case, coefficients)[0], output)).multipliers()


def _frame(
    name: str, best: Floats, draws: list[Floats], index: pd.Index, level: float
) -> pd.DataFrame:
    lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
    columns = {name: best, "lower": np.minimum(lower, best), "upper": np.maximum(upper, best)}
    return pd.DataFrame({key: v.ravel() for key, v in columns.items()}, index=index).reset_index()
