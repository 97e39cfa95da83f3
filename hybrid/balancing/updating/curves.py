"""The three ways of extending coefficients that Hayashi surveys, on plain arrays.

He gives the ideas (section 8 for trends), and few formulas. The tests of significance, the
damping, the logistic curve and the way back from output to coefficients are ours.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from hybrid.arrays import Floats, divide

TREND_LEVEL = 0.05
LIMITS, RATES = (0.1, 10.0), (1e-4, 10.0)


def trend(
    years: Floats, tables: Floats, year: float, *, geometric: bool, damping: float | None
) -> tuple[Floats, Floats]:
    """Each coefficient in ``year``, and its slope; ``tables`` is m by n by n, oldest first.

    A line is fitted to each cell, or to its logarithm. From three tables on, a slope that fails
    Student's test at ``TREND_LEVEL`` is 0. The plain forecast lies on the line. The damped one
    starts from the last table, and each year moves ``damping`` times as far as the year before.
    """
    has_line = (tables > 0).all(axis=0) | (not geometric)
    values = np.log(np.where(has_line, tables, 1)) if geometric else tables
    times, mean = years - years.mean(), values.mean(axis=0)
    slope = np.tensordot(times, values - mean, 1) / (times @ times)
    if (freedom := len(years) - 2) > 0:
        squares = np.square(values - mean - np.multiply.outer(times, slope)).sum(axis=0)
        error = np.sqrt(squares / (freedom * (times @ times)))
        slope[np.abs(slope) <= stats.t.isf(TREND_LEVEL / 2, freedom) * error] = 0
    if damping is None:
        ahead = mean + slope * (year - years.mean())
    else:
        ahead = values[-1] + slope * damping * (1 - damping ** (year - years[-1])) / (1 - damping)
    if geometric:
        with np.errstate(over="ignore"):
            return np.where(has_line, np.exp(ahead), tables[-1]), slope
    return np.where((tables >= 0).all(axis=0), ahead.clip(min=0), ahead), slope


class Regression(NamedTuple):
    """Least squares on p regressors, and its forecast with that forecast's standard error."""

    weights: Floats
    errors: Floats
    correlation: float
    ahead: float
    ahead_error: float


def regress(regressors: Floats, values: Floats, ahead: Floats) -> Regression | None:
    """Fit m ``values`` to m by p ``regressors``; None if these years cannot tell them apart."""
    count, width = regressors.shape
    sizes = np.linalg.norm(regressors, axis=0)  # GNP in yen must not drown a share
    scaled = divide(regressors, sizes)
    if count <= width or np.linalg.matrix_rank(scaled) < width:
        return None
    solver = np.linalg.pinv(scaled) / sizes[:, None]
    weights = solver @ values
    squares = np.square(values - regressors @ weights).sum()
    spread = np.sqrt(squares / (count - width))
    explained = 1 - divide(squares, np.square(values - values.mean()).sum(), fill=np.nan)
    return Regression(
        weights,
        spread * np.linalg.norm(solver, axis=1),
        float(np.sqrt(np.maximum(explained, 0))),
        float(ahead @ weights),
        float(spread * np.hypot(1, np.linalg.norm(ahead @ solver))),
    )


def logistic(elapsed: Floats | float, limit: Floats | float, rate: Floats | float) -> Floats:
    """c = K / (1 + (K - 1) exp(-g t)), which is 1 at t = 0 and tends to the ``limit`` K.

    A falling curve has a pole before t = 0, beyond which it stays huge.
    """
    decay = np.exp(np.minimum(-rate * np.asarray(elapsed), 300))
    return divide(limit, np.maximum(1 + (limit - 1) * decay, 1e-12))


def fit_logistic(elapsed: Floats, ratios: Floats) -> tuple[float, float]:
    """The limit and the rate of the curve nearest to positive ``ratios``, in logarithms."""

    def misses(logs: Floats) -> Floats:
        return np.log(logistic(elapsed, *np.exp(logs)) / ratios)

    # The flat curve is the start where the usual one would put an early year beyond the pole.
    starts = np.log([[np.clip(ratios[-1], *LIMITS), 0.1], [1, 0.1]])
    start = min(starts, key=lambda logs: float(np.square(misses(logs)).sum()))
    bounds = np.log([LIMITS, RATES]).T
    found = optimize.least_squares(misses, start, bounds=(bounds[0], bounds[1]), gtol=1e-14)
    limit, rate = np.exp(found.x)
    return float(limit), float(rate)
