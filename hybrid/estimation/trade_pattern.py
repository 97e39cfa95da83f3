"""Who is likely to ship to whom, before any total is imposed.

The pattern has three layers: gravity, the ties between pairs of regions that all goods share, and
each good's own ties. Each layer above gravity is the survey over what the layers below expect,
raised to the power ``survey_weight``. Balancing removes every origin's and destination's level,
so the survey's unit does not matter, and a good or region that it omits keeps the lower layers.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from hybrid.arrays import Floats, Mask, divide
from hybrid.errors import InputError
from hybrid.estimation.trade_settings import Trade
from hybrid.tables.case import Case
from hybrid.tables.fitting import fit_margins
from hybrid.tables.geography import log_distances

DEFAULT_DECAY = 0.9
_STEEPEST = 4.0
_SWEEPS = 15
_MISSED = 20  # times the least recorded flow
_TRACE = 1e-6


@dataclass(frozen=True, eq=False)
class Pattern:
    """Positive ``weights`` for the flows between regions, k by n by n, and where they came from.

    ``shared`` (n by n) and ``own`` (k by n by n) are the logs of the survey over what the layers
    below expect, NaN where the survey has nothing to say.
    """

    weights: Floats
    shared: Floats
    own: Floats
    note: str


def pattern_sources(case: Case, settings: Trade) -> tuple[Floats, Floats | None]:
    """The surveyed flows between regions and the log distances that ``settings.start`` uses."""
    k, n = len(case.sectors), len(case.regions)
    survey = np.zeros((k, n, n))
    if case.survey is not None and settings.start != "gravity":
        survey = case.survey.clip(min=0) * (1 - np.eye(n))
    distance = None if settings.start == "survey" else log_distances(case)
    if settings.start == "survey" and not survey.any():
        raise InputError(f"{case.name}: trade.start is 'survey', but trade.csv has no flows.")
    if settings.start == "gravity" and distance is None:
        raise InputError(f"{case.name}: gravity needs locations.csv or distances.csv.")
    return survey, distance


def trade_pattern(case: Case, settings: Trade) -> Pattern:
    """The pattern from the survey, from gravity or from both, as ``settings.start`` asks."""
    k, n = len(case.sectors), len(case.regions)
    survey, distance = pattern_sources(case, settings)

    # Each good's survey is scaled to its trade in money, which is also its weight among goods.
    value = case.stack("inflows").clip(min=0).sum(axis=0)
    survey *= divide(value, survey.sum(axis=(1, 2)))[:, None, None]
    sent, received = survey.sum(axis=2), survey.sum(axis=1)
    weight = settings.survey_weight
    seen = ~_overlooked(survey, distance) | (weight == 1)
    gravity, source = 1 - np.eye(n), "an even spread, for want of locations"
    if distance is not None:
        decay, how = settings.decay, "as set"
        if decay is None:
            decay, how = _fitted_decay(survey, seen, distance)
        gravity, source = _gravity(distance, decay), f"gravity (distance decay {decay:.2f}, {how})"
    if not survey.any():
        nothing = np.full((k, n, n), np.nan)
        return Pattern(np.tile(gravity, (k, 1, 1)), nothing[0], nothing, f"Trade follows {source}.")

    expected = fit_margins(gravity * seen, sent, received, _SWEEPS).sum(axis=0, keepdims=True)
    shared = _evidence(survey.sum(axis=0, keepdims=True), expected, weight)[0]
    common = gravity * np.exp(weight * np.nan_to_num(shared))
    own = _evidence(survey, fit_margins(common * seen, sent, received, _SWEEPS), weight)
    weights = common * np.exp(weight * np.nan_to_num(own))

    # A survey that already meets every region's totals has no noise to be shrunk away.
    miss = np.abs(sent - case.stack("outflows").T) + np.abs(received - case.stack("inflows").T)
    exact = (miss.sum(axis=1) < 1e-3 * value) & (weight > 0)
    weights[exact] = survey[exact] / value[exact, None, None] + _TRACE**2 * common
    own[exact] = 0
    covered = int(survey.any(axis=(1, 2)).sum())
    note = f"Trade follows the survey ({covered} of {k} goods), shrunk towards {source}."
    if exact.any():
        note += f" For {exact.sum()} goods it already meets the totals, and is taken as it is."
    return Pattern(weights, shared, own, note)


def _gravity(distance: Floats, decay: float) -> Floats:
    between = ~np.eye(len(distance), dtype=bool)
    nearest = distance[between].min(initial=np.inf)
    return np.where(between, np.exp(-decay * (distance - nearest).clip(min=0)), 0)


def _overlooked(survey: Floats, distance: Floats | None) -> Mask:
    """The zeros where a flow well above the least recorded of that good is to be expected."""
    gravity = 1 - np.eye(survey.shape[1]) if distance is None else _gravity(distance, DEFAULT_DECAY)
    expected = fit_margins(gravity, survey.sum(axis=2), survey.sum(axis=1), _SWEEPS)
    least = np.where(survey > 0, survey, np.inf).min(axis=(1, 2), keepdims=True)
    overlooked: Mask = (survey == 0) & (expected > _MISSED * least)
    return overlooked


def _fitted_decay(survey: Floats, seen: Mask, distance: Floats) -> tuple[float, str]:
    """The Poisson estimate: the decay at which gravity hauls as far as the survey, in logs."""
    sent, received = survey.sum(axis=2), survey.sum(axis=1)

    def further(decay: float) -> float:
        expected = fit_margins(_gravity(distance, decay) * seen, sent, received, _SWEEPS)
        return float(((expected - survey).sum(axis=0) * distance).sum())

    # With under four regions, or a survey of one origin, the totals alone decide the haul.
    if len(distance) < 4 or not survey.any():
        return DEFAULT_DECAY, "the default"
    flat, steep = further(0), further(_STEEPEST)
    if flat - steep < 1e-3 * survey.sum():
        return DEFAULT_DECAY, "the default"
    if flat <= 0 or steep >= 0:
        return (0.0 if flat <= 0 else _STEEPEST), "fitted to the survey"
    return float(brentq(further, 0, _STEEPEST, xtol=1e-3)), "fitted to the survey"


def _evidence(observed: Floats, expected: Floats, weight: float) -> Floats:
    """The log of observed over expected, for matrices along the first axis; NaN where unknown.

    A zero is read as a small flow. The less the survey is trusted, the less it or any other low
    figure can take away.
    """
    doubt = max(1 - weight, _TRACE)
    ratio = np.where(observed > 0, divide(observed, expected).clip(min=doubt / 2), doubt)
    return np.where(expected == 0, np.nan, np.log(ratio))
