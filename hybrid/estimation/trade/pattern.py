"""Who is likely to ship to whom, before any total is imposed.

The pattern has three layers: gravity, the ties between pairs of regions that all goods share, and
each good's own ties. Each layer above gravity is the survey over what the layers below expect,
raised to a weight. Balancing removes every origin's and destination's level, so the survey's unit
does not matter, and a good or region that it omits keeps the lower layers.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from hybrid.arrays import Floats, Mask
from hybrid.errors import InputError
from hybrid.estimation.trade.settings import Trade
from hybrid.estimation.trade.surveys import Surveyed, pooled, records
from hybrid.estimation.trade.ties import TRACE, Ties
from hybrid.tables.case import Case
from hybrid.tables.geography import DISTANCE_DECAY, log_distances

USUAL_SCATTER = 0.25  # the variance of a layer's ties, in logs, where nothing measures it
_STEEPEST = 4.0


class Layer(NamedTuple):
    """For each good, the weight of a layer's ties, the least that it could be, and their variance.

    Both weights are 0 for a good of which the layer has no record. The variance is None where no
    survey measures it. ``absent`` is the share of the flows that are recorded as 0.
    """

    weight: Floats
    proven: Floats | float = 0.0
    scatter: Floats | None = None
    absent: Floats | float = 0.0


class Pattern(NamedTuple):
    """Positive ``weights`` for the flows between regions, k by n by n, and where they came from.

    ``decay`` is None where distances are not used. ``covered`` marks the goods that a survey
    records, and ``exact`` those whose survey already met the totals. ``lasting`` is the share of a
    tie that is taken to outlast the years.
    """

    weights: Floats
    decay: float | None
    decay_fitted: bool
    covered: Mask
    exact: Mask
    shared: Layer
    own: Layer
    lasting: float

    @property
    def surveyed(self) -> bool:
        """Whether a survey shows more than each origin's and destination's level."""
        return self.shared.scatter is not None or bool(self.exact.any())


def pattern_sources(case: Case, settings: Trade) -> tuple[list[Surveyed], Floats | None]:
    """The surveys and the log distances that ``settings.start`` uses."""
    distance = None if settings.start == "survey" else log_distances(case)
    surveys = []
    if settings.start != "gravity":
        usual = _gravity(len(case.regions), distance, DISTANCE_DECAY)
        surveys = records(case, usual, settings.survey_weight)
    if settings.start == "survey" and not surveys:
        raise InputError(
            f"{case.name}: trade.start is 'survey', but trade.csv has no flows between regions, "
            "and there is no other survey or earlier table that has."
        )
    if settings.start == "gravity" and distance is None:
        raise InputError(f"{case.name}: gravity needs locations.csv or distances.csv.")
    return surveys, distance


def trade_pattern(case: Case, settings: Trade) -> Pattern:
    """The pattern from the surveys, from gravity or from both, as ``settings.start`` asks."""
    k, n = len(case.sectors), len(case.regions)
    surveys, distance = pattern_sources(case, settings)
    fitted = decay = None
    if distance is not None:
        fitted = _fitted_decay(surveys, distance) if settings.decay is None else None
        decay = next(one for one in (settings.decay, fitted, DISTANCE_DECAY) if one is not None)
    gravity = _gravity(n, distance, decay)
    weights, exact = np.tile(gravity, (k, 1, 1)), np.zeros(k, dtype=bool)
    layers = Layer(np.zeros(k)), Layer(np.zeros(k)), 0.0
    if surveys:
        given = None if settings.survey_weight == "auto" else settings.survey_weight
        layers = _add_ties(weights, case, surveys, given, located=distance is not None)
        if given != 0:
            exact = _take_exact(weights, case, surveys)
    covered = np.any([np.zeros(k), *(one.covered for one in surveys)], axis=0)
    return Pattern(weights, decay, fitted is not None, covered, exact, *layers)


def _add_ties(
    weights: Floats, case: Case, surveys: list[Surveyed], given: float | None, *, located: bool
) -> tuple[Layer, Layer, float]:
    """Multiply gravity, in place, by the shared ties and by each good's own.

    Unless a weight is ``given``, the lasting share of a tie is taken halfway between its bounds:
    the share that is returned, and all. What lasts of a good's own ties is also taken to vary no
    more than the shared ties do, in which the goods' noise has cancelled; the rest is noise.
    """
    gravity, measure, k = weights[0].copy(), given is None, len(weights)
    pool = pooled(case, surveys, gravity)
    ties = Ties(pool.flows.sum(axis=0), pool.against(gravity).expected.sum(axis=0))
    lasting = (1 + ties.returned) / 2 if given is None else given
    parts = pool.flows.sum(axis=(1, 2)) / ties.observed.sum()
    proven = float(ties.proven(parts[parts > 0] @ pool.miss[parts > 0, 0, 0]))
    weight = max(lasting, proven) if measure else lasting
    # The sum over a few goods still holds their own ties, which say nothing of the other goods.
    carried = np.where(measure & (parts == 0), 1 / (1 + parts @ parts), 1)
    factors = ties.believed(weight, borrow=measure)
    for good, power in enumerate(carried):
        weights[good] *= factors**power
    scatter = np.full(k, ties.scatter) if ties.free else None
    shared = Layer(weight * carried, proven * carried, scatter)

    if not (by_good := [survey for survey in surveys if survey.by_good]):
        return shared, Layer(np.zeros(k)), lasting
    if len(by_good) < len(surveys):
        pool = pooled(case, by_good, gravity)
    own = pool.against(gravity * np.exp(ties.clipped(1)) if measure else weights[0])
    # Without distances the shared ties hold all of gravity, and their scatter is no guide.
    room = max(ties.scatter if located else 0, USUAL_SCATTER) / max(own.scatter, TRACE)
    least, covered = own.proven(pool.miss), pool.flows.any(axis=(1, 2))
    own_weight = np.maximum(min(lasting, room), least) if measure else np.array(lasting)
    weights *= own.believed(own_weight, borrow=measure)
    scatter = own.scatter_by_good if own.free and covered.sum() > 1 else None
    layer = Layer(own_weight.ravel() * covered, least.ravel() * covered, scatter, own.absent)
    return shared, layer, lasting


def _take_exact(weights: Floats, case: Case, surveys: list[Surveyed]) -> Mask:
    """A survey that already meets every region's totals has no noise to be shrunk away."""
    sent, received = case.stack("outflows").T, case.stack("inflows").T
    value, taken = received.clip(min=0).sum(axis=1), np.zeros(len(weights), dtype=bool)
    for flows, *_ in surveys:
        miss = np.abs(flows.sum(axis=2) - sent) + np.abs(flows.sum(axis=1) - received)
        exact = (miss.sum(axis=1) < 1e-3 * value) & ~taken
        weights[exact] = flows[exact] / value[exact, None, None] + TRACE**2 * weights[exact]
        taken |= exact
    return taken


def _gravity(n: int, distance: Floats | None, decay: float | None) -> Floats:
    between = ~np.eye(n, dtype=bool)
    if distance is None or decay is None:
        return between.astype(float)
    nearest = distance[between].min(initial=np.inf)
    return np.where(between, np.exp(-decay * (distance - nearest).clip(min=0)), 0)


def _fitted_decay(surveys: list[Surveyed], distance: Floats) -> float | None:
    """The Poisson estimate: the decay at which gravity hauls as far as the surveys, in logs."""
    # With under four regions, or a survey of one origin, the totals alone decide the haul.
    if len(distance) < 4 or not surveys:
        return None
    recorded = sum(survey.flows.sum(axis=0) for survey in surveys)

    def further(decay: float) -> float:
        gravity = _gravity(len(distance), distance, decay)
        expected = sum(survey.expected(gravity).sum(axis=0) for survey in surveys)
        return float(np.sum((expected - recorded) * distance))

    flat, steep = further(0), further(_STEEPEST)
    if flat - steep < 1e-3 * np.sum(recorded):
        return None
    if flat <= 0 or steep >= 0:
        return 0.0 if flat <= 0 else _STEEPEST
    return float(brentq(further, 0, _STEEPEST, xtol=1e-3))
