"""Mean hauls as evidence on who ships to whom.

A published haul is by route and in tonnes, so it is not met outright. In logs, its gap to the
estimate's haul is taken as

    r = G d + b + e,

where d is the unknown error of the pattern, G the haul's response to it once the flows are
balanced again, b a detour that all hauls share, and e noise. All are normal. The sizes of d, b
and e are estimated from the gaps (empirical Bayes), and the pattern moves by the expected d. G
changes as it moves, so this is repeated (Gauss-Newton).
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import softmax

from hybrid.arrays import Floats, Mask, divide
from hybrid.errors import InfeasibleError, InputError
from hybrid.estimation.trade.goods import Good
from hybrid.estimation.trade.pattern import Pattern
from hybrid.estimation.trade.ties import by_size
from hybrid.tables.case import Case
from hybrid.tables.geography import case_distances, log_distances
from hybrid.text.wording import amount

_STEPS, _LONGEST_STEP, _SETTLED = 100, 2.0, 0.02  # the last two in logs of a flow
_SIZING_STEPS = 4  # after which the sizes of d, b and e stay, so that the steps can settle
# The deviations of e that are tried, and what is thought of it: near 10%, within a factor e^1.5.
_NOISES, _USUAL_NOISE, _NOISE_DOUBT = np.geomspace(0.003, 0.5, 12), 0.1, 1.5
_SCATTERS = np.geomspace(1 / 9, 9, 5)  # the variance of d over the usual one, within a factor e
_DETOUR = 0.25  # the deviation of b, if there is one: roads are about a quarter longer than lines
# The usual parts of d, as small as in the real case that gravity fits best: the variance of a tie,
# and the deviations of the decay of one good, of all goods, and of one region.
_TIE, _GOOD_DECAY, _COMMON_DECAY, _REGION_DECAY = 0.07, 0.2, 0.1, 0.08
_LUMPY = 0.3  # a tie's variance falls as its origin's outflow to this power
_CAUTION = 1.3  # on e: most real errors are smaller than their deviation, and a few far larger
_EXACT, _MET = 1e-5, 0.005  # the noise that stands for none, and the miss that is then allowed
_IMPOSSIBLE = 3  # times beyond every distance, which no detour or noise explains


class HaulFit(NamedTuple):
    """A line for each haul, and the deviation ``noise`` and the ``detour`` that they show.

    ``used`` marks the goods whose flows were left for their hauls to move.
    """

    table: pd.DataFrame
    noise: float
    detour: float
    used: Mask


class GoodHauls(NamedTuple):
    """The m hauls of one good: their origins' names, those origins (m by n), and their km."""

    names: list[str]
    origins: Mask
    km: Floats

    def of(self, flows: Floats, distances: Floats) -> Floats:
        """These hauls in flows between regions, which may have leading axes; 0 with no flow."""
        moved, shipped = (flows * distances).sum(axis=-1), flows.sum(axis=-1)
        return divide(moved @ self.origins.T, shipped @ self.origins.T)


def good_hauls(case: Case, sector: str) -> GoodHauls:
    """The case's hauls of one sector. That of all origins has an empty name."""
    keys = {"": sector} | {region: (sector, region) for region in case.regions}
    given = {name: case.hauls[key] for name, key in keys.items() if key in case.hauls}
    origins = [[name in ("", region) for region in case.regions] for name in given]
    shape = len(given), len(case.regions)
    return GoodHauls([*given], np.array(origins, bool).reshape(shape), np.array([*given.values()]))


def haul_distances(case: Case) -> Floats:
    """The distances between regions, once no haul of the case is plainly impossible with them."""
    if (distances := case_distances(case)) is None:
        raise InputError(f"{case.name}: hauls.csv needs locations.csv, or distances.csv in km.")
    between = ~np.eye(len(distances), dtype=bool)
    for sector in case.sectors if between.any() else ():
        for name, origins, km in zip(*good_hauls(case, sector), strict=True):
            routes = distances[between & origins[:, None]]
            if not routes.min() / _IMPOSSIBLE <= km <= routes.max() * _IMPOSSIBLE:
                raise InfeasibleError(
                    f"{case.name}: the haul of {_named(sector, name)} is {amount(km)} km, but the "
                    f"other regions lie {amount(routes.min(), 3)} to {amount(routes.max(), 3)} km "
                    "away. In hauls.csv, give the mean distance of shipments to other regions, "
                    "without those within a region; distances.csv too must be in km."
                )
    return distances * between


class _Response(NamedTuple):
    """One good's hauls, linearised and rotated so that their errors are independent.

    ``gaps`` is r, measured from the first pattern. ``spread`` is the variance of the good's own
    part of G d, and ``moves`` (m by n * n) its covariance with d. ``common`` has a column for the
    response to b, and one for each part of d that all goods share.
    """

    gaps: Floats
    spread: Floats
    common: Floats
    moves: Floats


class _Errors(NamedTuple):
    """The usual errors of one good's pattern, over its n * n flows.

    ``ties`` holds each flow's own variance. ``decay``, and each row of ``shared``, is the change
    that one standard deviation of a decay makes.
    """

    ties: Floats
    decay: Floats
    shared: Floats


def fit_hauls(
    case: Case, goods: list[Good], first: Floats, pattern: Pattern, error: float | str
) -> tuple[Floats, HaulFit]:
    """The open flows (k by n by n) moved from ``first`` as far as the hauls deserve."""
    distances, errors = haul_distances(case), _usual_errors(case, first, pattern)
    hauls = [good_hauls(case, sector) for sector in case.sectors]
    used = [at for at, good in enumerate(goods) if good.traded and hauls[at].names]
    used = [at for at in used if error != "auto" or not pattern.exact[at]]
    free, shifts, noise, shared = first.copy(), np.zeros(first.shape), 0.0, np.zeros(1)
    for step in range(_STEPS if used else 0):
        parts = {
            at: _response(goods[at], hauls[at], free[at], shifts[at], distances, errors[at])
            for at in used
        }
        gaps, spread, common = map(np.concatenate, [*zip(*parts.values(), strict=True)][:3])
        if step < _SIZING_STEPS:
            noise, scatter, detour = _sizes(gaps, spread, common, error)
        _, pulls, shared = _likelihood(gaps, spread, common, _CAUTION * noise, scatter, detour)
        longest = 0.0
        for at, part in parts.items():
            pull, pulls = np.split(pulls, [len(part.gaps)])
            wanted = scatter * pull @ part.moves + shared[1:] @ errors[at].shared
            change = (wanted.reshape(distances.shape) - shifts[at]) * (first[at] > 0)
            length = float(np.ptp(change))
            shifts[at] += change / max(length / _LONGEST_STEP, 1)
            if length > _SETTLED**2:
                free[at] = goods[at].balanced(first[at] * np.exp(shifts[at].clip(-20, 20)))
            longest = max(longest, length * (part.gaps.size > 0))
        if longest < _SETTLED:
            break
    table = haul_table(goods, first, free)
    if error == 0:
        _require_met(case, table)
    return free, HaulFit(table, noise, float(np.exp(shared[0])), np.isin(range(len(goods)), used))


def _usual_errors(case: Case, flows: Floats, pattern: Pattern) -> list[_Errors]:
    """Each good's errors: the smaller, the more its surveys are believed."""
    logs, own = np.asarray(log_distances(case)), np.eye(len(case.regions))
    doubt = (1 - np.maximum(pattern.shared.weight, pattern.own.weight)).clip(min=0.1)
    # A region that ships little of a good ships it in a few lots, which gravity cannot foresee.
    sent = flows.sum(axis=2, keepdims=True)
    lumpy = divide(divide(np.square(sent).sum(), sent.sum()), sent).clip(max=1e4) ** _LUMPY
    ends = own[:, :, None] + own[:, None, :]
    shared = np.vstack([_COMMON_DECAY * logs[None], _REGION_DECAY * ends * logs])
    shared, decay = shared.reshape(len(shared), -1), _GOOD_DECAY * logs.ravel()
    return [
        _Errors(left * _TIE * ties.ravel(), np.sqrt(left) * decay, np.sqrt(left) * shared)
        for left, ties in zip(doubt, by_size(flows) * lumpy, strict=True)
    ]


def _response(
    good: Good, hauls: GoodHauls, free: Floats, shift: Floats, distances: Floats, errors: _Errors
) -> _Response:
    n, flows, cells = len(free), good.fixed + free, free.ravel()
    now = hauls.of(flows, distances)
    origins, km, now = hauls.origins[now > 0], hauls.km[now > 0], now[now > 0]
    slopes = (origins[:, :, None] * distances).reshape(-1, n * n)
    slopes /= (slopes @ flows.ravel())[:, None]
    # Balancing undoes whatever part of a change is a factor on a row, a column or a group.
    blocks = [block.cells.ravel() for block in good.blocks]
    sums = np.vstack([np.repeat(np.eye(n), n, axis=1), np.tile(np.eye(n), n), *blocks])
    sums *= np.sqrt(divide(1, sums @ cells))[:, None]
    levels = np.linalg.pinv(sums * cells @ sums.T, 1e-10, hermitian=True)
    slopes = (slopes - (slopes * cells @ sums.T) @ levels @ sums) * cells
    moves = slopes * errors.ties + np.outer(slopes @ errors.decay, errors.decay)
    spread, turn = np.linalg.eigh(moves @ slopes.T)
    common = np.column_stack([np.ones(len(km)), slopes @ errors.shared.T])
    gaps = np.log(km / now) + slopes @ shift.ravel()
    return _Response(turn.T @ gaps, spread.clip(min=0), turn.T @ common, turn.T @ moves)


def _sizes(
    gaps: Floats, spread: Floats, common: Floats, error: float | str
) -> tuple[float, float, float]:
    """The expected deviation of e and variance of d, given the gaps; and the deviation of b."""
    noises = _NOISES if error == "auto" else [max(float(error), _EXACT)]
    choices = np.array([*product(noises, _SCATTERS, (0, _DETOUR) if error else (0,))])
    odds = np.array([_likelihood(gaps, spread, common, *sizes)[0] for sizes in choices])
    logs = np.log(choices[:, :2])
    odds -= np.square((logs - [np.log(_USUAL_NOISE), 0]) / [_NOISE_DOUBT, 1]).sum(axis=1)
    chances = softmax(odds / 2)
    noise, scatter = np.exp(chances @ logs).tolist()
    return noise, scatter, _DETOUR if chances @ choices[:, 2] > _DETOUR / 2 else 0


def _likelihood(
    gaps: Floats, spread: Floats, common: Floats, noise: float, scatter: float, detour: float
) -> tuple[float, Floats, Floats]:
    """Twice the log likelihood of these sizes; the gaps over their covariance (by Woodbury's
    identity); and the expected values of b and of the shared parts of d."""
    variance = scatter * spread + noise**2
    sizes = np.array([detour, *[np.sqrt(scatter)] * (common.shape[1] - 1)])
    scaled = common * sizes
    inner = np.eye(len(sizes)) + scaled.T / variance @ scaled
    shared = np.linalg.solve(inner, scaled.T @ (gaps / variance))
    pulls = (gaps - scaled @ shared) / variance
    misfit = gaps @ pulls + np.log(variance).sum() + np.linalg.slogdet(inner)[1]
    return float(-misfit), pulls, shared * sizes


def haul_table(goods: list[Good], first: Floats, free: Floats) -> pd.DataFrame:
    """Each haul that is given, beside those of the open flows ``first`` and ``free``."""
    lines, distances = [], haul_distances(goods[0].case)
    for good, *flows in zip(goods, first, free, strict=True):
        own = good_hauls(good.case, good.sector)
        found = (own.of(good.fixed + one, distances) for one in flows)
        lines += [(good.sector, *line) for line in zip(own.names, own.km, *found, strict=True)]
    return pd.DataFrame(lines, columns=["sector", "origin", "km", "km_without", "km_estimated"])


def _require_met(case: Case, table: pd.DataFrame) -> None:
    table = table[table["km_estimated"] > 0]  # where nothing is shipped, there is no haul
    misses = (table["km_estimated"] / table["km"] - 1).abs().to_numpy()
    if misses.max(initial=0) > _MET:
        sector, origin, km, _, found = table.iloc[int(misses.argmax())]
        raise InfeasibleError(
            f"{case.name}: no flows with the regions' totals have all the hauls of '{sector}'. "
            f"That of {_named(sector, origin)} is given as {amount(km)} km, and came to "
            f"{amount(found)}. Correct hauls.csv, or leave trade.haul_error at 'auto'."
        )


def _named(sector: str, origin: str) -> str:
    return f"'{sector}' from '{origin}'" if origin else f"'{sector}'"
