"""Who is likely to ship to whom, before any total is imposed.

The pattern has three layers: gravity, the ties between pairs of regions that all goods share, and
each good's own ties. Each layer above gravity is the survey over what the layers below expect,
raised to a weight. Balancing removes every origin's and destination's level, so the survey's scale
does not matter, and a good or region that it omits keeps the lower layers. Freight in tonnes, and
an earlier table of groups of regions, are laid over that in the same way.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from hybrid.arrays import Floats, Mask, divide
from hybrid.errors import InputError
from hybrid.estimation.trade.settings import Trade
from hybrid.estimation.trade.surveys import Surveyed, pooled, records
from hybrid.estimation.trade.ties import TRACE, Ties
from hybrid.regions.prior import FREIGHT_FOR_DISTANCE, FREIGHT_WEIGHT
from hybrid.tables.case import Case
from hybrid.tables.fitting import fit_margins
from hybrid.tables.geography import DISTANCE_DECAY, log_distances
from hybrid.tables.link import own_supply
from hybrid.text.vocabulary import built_in

USUAL_SCATTER = 0.25  # the variance of a layer's ties, in logs, where nothing measures it
_STEEPEST = 4.0
# A service gets this much less weight on freight, and a good this much more on its own tonnes,
# which no bulk swamps. These are judgements: no true table has a survey by good in tonnes.
_SERVICE_FREIGHT, _OWN_FREIGHT = 0.05, 0.2
_GROUP_WEIGHT = 0.7  # as for a survey too small to be measured
_SWEEPS, _GROUP_ROUNDS = 60, 10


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
    tie that is taken to outlast the years. ``freight`` is each good's weight on surveys that are
    not in money, if there are any, and ``coarse`` its weight on an earlier table of groups.
    """

    weights: Floats
    decay: float | None
    decay_fitted: bool
    covered: Mask
    exact: Mask
    shared: Layer
    own: Layer
    lasting: float
    freight: Floats | None
    coarse: Floats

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
        surveys = records(case, usual, settings)
    if settings.start == "survey" and not surveys and case.earlier is None:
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
        # Tonnes are mostly bulk, which travels less far than money does.
        in_money = [survey for survey in surveys if survey.money]
        fitted = _fitted_decay(in_money, distance) if settings.decay is None else None
        decay = next(one for one in (settings.decay, fitted, DISTANCE_DECAY) if one is not None)
    gravity = _gravity(n, distance, decay)
    weights, exact = np.tile(gravity, (k, 1, 1)), np.zeros(k, dtype=bool)
    layers = Layer(np.zeros(k)), Layer(np.zeros(k)), 0.0
    given = None if settings.survey_weight == "auto" else settings.survey_weight
    freight = [survey for survey in surveys if not survey.money and given is None]
    if surveys := [survey for survey in surveys if survey.money or given is not None]:
        layers = _add_ties(weights, case, surveys, given, located=distance is not None)
        if given != 0:
            exact = _take_exact(weights, case, surveys)
    covered = np.any([np.zeros(k), *(one.covered for one in surveys)], axis=0)
    doubt = (1 - np.maximum(layers[0].weight, layers[1].weight)) * ~exact
    by_freight, by_groups = None, np.zeros(k)
    if freight:
        located = distance is not None or bool(surveys)
        by_freight = _add_freight(weights, case, freight, doubt, located=located)
    if case.earlier and not case.full_earlier and settings.start != "gravity":
        weight = _GROUP_WEIGHT * doubt**2 if given is None else np.full(k, given)
        by_groups = _add_groups(weights, case, case.earlier.flows, weight)
    return Pattern(
        weights, decay, fitted is not None, covered, exact, *layers, by_freight, by_groups
    )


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


def _add_freight(
    weights: Floats, case: Case, surveys: list[Surveyed], doubt: Floats, *, located: bool
) -> Floats:
    """Multiply the pattern, in place, by the ties of surveys in tonnes, and give their weights.

    The routes of bulk are lasting and two-way, so they pass every test for noise, and still say
    little of other goods. The weight is therefore fixed. It applies to the ``doubt`` that surveys
    in money leave. A sector that no survey covers counts as a service.
    """
    pool = pooled(case, surveys, weights[0])
    ties, covered = pool.against(weights), pool.flows.any(axis=(1, 2))
    summed = Ties(ties.observed.sum(axis=0), ties.expected.sum(axis=0))
    own = np.any([survey.covered & survey.by_good for survey in surveys], axis=0)
    service = np.array([built_in().says("services", sector) for sector in case.sectors]) | ~covered
    weight = FREIGHT_WEIGHT + np.where(service, -_SERVICE_FREIGHT, _OWN_FREIGHT * own)
    weight = (weight + (0 if located else FREIGHT_FOR_DISTANCE)) * doubt * (summed.free > 0)
    each = weight[:, None, None]
    weights *= np.exp(each * np.where(own[:, None, None], ties.clipped(each), summed.clipped(each)))
    return np.asarray(weight)


def _add_groups(weights: Floats, case: Case, earlier: Floats, weight: Floats) -> Floats:
    """Move the pattern, in place, towards an ``earlier`` table of groups, and give the weights.

    That table is first scaled to today's sales and use of each group. What a group then supplies
    to itself, less its members' own supply, is the trade among its members. A table that needs no
    scaling is of today, and is taken as it is.
    """
    places, own = case.grouping, np.arange(earlier.shape[1])
    sent, received = (case.stack(name).T.clip(min=0) for name in ("outflows", "inflows"))
    home = places.add(own_supply(case).T.clip(min=0), 1)
    sales, use = places.add(sent, 1) + home, places.add(received, 1) + home
    miss = np.abs(earlier.sum(axis=2) - sales) + np.abs(earlier.sum(axis=1) - use)
    current = (miss.sum(axis=1) < 1e-3 * received.sum(axis=1)) & (weight > 0)
    weight = np.where(current, 1.0, weight) * (earlier > 0).any(axis=(1, 2))
    today = fit_margins(earlier.clip(min=0), sales, use, _SWEEPS)
    today[:, own, own] -= home
    expected = places.add(fit_margins(weights, sent, received, _SWEEPS), 1, 2)
    each = weight[:, None, None]
    wanted = expected * np.exp(each * Ties(today.clip(min=0), expected).clipped(each))
    for _ in range(_GROUP_ROUNDS if current.any() else 1):
        weights *= divide(wanted, expected, fill=1)[:, places.position][:, :, places.position]
        expected = places.add(fit_margins(weights, sent, received, _SWEEPS), 1, 2)
        # Balancing takes back a part of each move, which only a table of today makes good.
        wanted[~current] = expected[~current]
    return np.asarray(weight)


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
