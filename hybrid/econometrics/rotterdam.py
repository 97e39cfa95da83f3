"""Estimate the Rotterdam demand model from sample or maximum-entropy moments."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from hybrid.arrays import Floats, divide
from hybrid.econometrics.demand import DemandSystem, in_periods, per_period, positive_series
from hybrid.econometrics.moments import max_entropy_rows
from hybrid.errors import InputError, listing
from hybrid.settings import Settings
from hybrid.tables.matching import positions
from hybrid.text.notes import Note, joined
from hybrid.text.wording import amount

Moments = Literal["sample", "max-entropy"]
Restrictions = Literal["none", "homogeneity", "symmetry"]
_REMEDY = "Merge goods, add periods, or use max-entropy moments."


class _Options(Settings):
    moments: Moments
    restrictions: Restrictions
    intercept: bool


@dataclass(frozen=True, eq=False)
class _Fit:
    """m equations on the same p regressors."""

    coefficients: Floats  # m by p
    covariance: Floats  # mp by mp, equation by equation, for a single degree of freedom
    errors: Floats | None  # m by m; None where it is singular


def estimate_demand(
    prices: pd.DataFrame,
    expenditures: pd.DataFrame,
    *,
    population: "pd.Series[float] | ArrayLike | None" = None,
    moments: str = "sample",
    restrictions: str = "symmetry",
    intercept: bool = False,
    drop: str | None = None,
) -> DemandSystem:
    """Fit w_i Dq_i = mu_i DQ + sum_j k_ij Dp_j, where D is the change in a logarithm.

    w_i is a good's budget share averaged over two periods, q_i its quantity, p_j a price, and DQ
    the sum of the left sides. This is the Rotterdam model in absolute prices, as Hosouchi (1982)
    estimates it from maximum-entropy moments.

    Args:
        prices, expenditures: periods by goods, oldest first; spending is at current prices.
            Prices and population are matched to the expenditures by label.
        population: one value a period, to estimate per head.
        moments: ``sample``, or ``max-entropy`` where there are too few periods for that.
        restrictions: ``none``, ``homogeneity``, or ``symmetry``, which includes homogeneity and is
            imposed in one step of generalised least squares.
        intercept: add a constant to each equation, for a steady drift in tastes.
        drop: the good left to adding up; by default the last. It moves the estimates only
            under max-entropy.

    Returns:
        The system, with its elasticities and tests. Its ``project`` gives later spending.

    Example:
        >>> import numpy as np, pandas as pd
        >>> from hybrid.econometrics import estimate_demand
        >>> paths = np.random.default_rng(0).normal(0, 0.03, (12, 3)).cumsum(axis=0)
        >>> prices = pd.DataFrame(np.exp(paths[:, :2]), columns=["food", "rent"])
        >>> income = pd.Series(np.exp(paths[:, 2]))
        >>> fixed_shares = pd.DataFrame({"food": 0.3 * income, "rent": 0.7 * income})
        >>> estimate_demand(prices, fixed_shares).income_elasticities.round(3).to_dict()
        {'food': 1.0, 'rent': 1.0}
    """
    options = _Options(
        moments=cast(Moments, moments),
        restrictions=cast(Restrictions, restrictions),
        intercept=intercept,
    )
    spending = positive_series("expenditures", expenditures)
    goods, periods = list(spending.columns), spending.index
    prices = positive_series("prices", in_periods("prices", prices, periods), goods)
    if len(goods) < 2 or len(periods) < 3:
        raise InputError("A demand system needs at least two goods and three periods.")
    dropped = goods[-1 if drop is None else positions("drop", [drop], goods, "good")[0]]
    people = per_period("population", 1.0 if population is None else population, periods)

    shares = spending.to_numpy() / spending.to_numpy().sum(axis=1, keepdims=True)
    weights = (shares[1:] + shares[:-1]) / 2
    price_changes = np.diff(np.log(prices.to_numpy()), axis=0)
    spending_changes = np.diff(np.log(spending.to_numpy() / people[:, None]), axis=0)
    demand = weights * (spending_changes - price_changes)
    terms = ["income", *(f"price_{good}" for good in goods)]
    if options.intercept:
        terms.append("intercept")
    all_terms = np.column_stack([demand.sum(axis=1), price_changes, np.ones(len(demand))])

    to_goods, to_terms = _recovery(goods.index(dropped), len(goods), options)
    regressors = all_terms[:, : len(terms)] @ to_terms
    dependent = np.delete(demand, goods.index(dropped), axis=1)
    fit = _regress(regressors, dependent, options)
    spare = len(demand) - regressors.shape[1]
    per_degree = 1 / spare if spare > 0 else np.nan
    degrees, statistic = (len(goods) - 1) * (len(goods) - 2) // 2, np.nan
    if restrictions != "none" and degrees:
        fit, distance = _apply_symmetry(fit, impose=restrictions == "symmetry")
        statistic = distance / per_degree

    coefficients = to_goods @ fit.coefficients @ to_terms.T
    coefficients[goods.index(dropped), 0] += 1  # the marginal shares add up to 1
    recover = np.kron(to_goods, to_terms)
    variances = np.maximum(((recover @ fit.covariance) * recover).sum(axis=1), 0) * per_degree
    index = pd.Index(goods, name="good")
    system = DemandSystem(
        coefficients=pd.DataFrame(coefficients, index, terms),
        standard_errors=pd.DataFrame(np.sqrt(variances).reshape(len(goods), -1), index, terms),
        shares=pd.Series(weights.mean(axis=0), index),
        moments=moments,
        restrictions=restrictions,
        dropped=dropped,
        observations=len(demand),
        r_squared=_system_r_squared(fit, regressors, dependent),
        symmetry_statistic=float(statistic),
        symmetry_degrees=degrees,
        symmetry_p_value=float(chdtrc(degrees, statistic)),
        last_prices=prices.iloc[-1].copy(),
        last_spending=spending.iloc[-1].copy(),
        last_population=None if population is None else float(people[-1]),
        last_periods=tuple(map(str, periods[-2:])),
    )
    return replace(system, notes=_notes(system, spare))


def _recovery(dropped: int, count: int, options: _Options) -> tuple[Floats, Floats]:
    """The matrices that take the free coefficients to those of all goods, and of all terms."""

    def summing_to_zero(size: int, member: int, members: slice) -> Floats:
        matrix = np.eye(size)
        matrix[member, members] = -1
        return np.delete(matrix, member, axis=1)

    to_goods = summing_to_zero(count, dropped, slice(None))
    width = 1 + count + options.intercept
    if options.restrictions == "none":
        return to_goods, np.eye(width)
    return to_goods, summing_to_zero(width, 1 + dropped, slice(1, 1 + count))


def _regress(regressors: Floats, dependent: Floats, options: _Options) -> _Fit:
    count, width = regressors.shape
    rows = np.hstack([regressors, dependent])
    if options.moments == "max-entropy":
        rows = max_entropy_rows(rows)
    elif count <= width:
        raise InputError(
            f"{count + 1} periods are too few for {width} coefficients an equation. {_REMEDY}"
        )
    x, y = rows[:, :width], rows[:, width:]
    if np.linalg.matrix_rank(x, tol=1e-10) < width:
        raise InputError(
            "The changes in prices and real income are collinear, as when two goods share one "
            "price index or a price never moves. Merge such goods."
        )
    inverse = np.linalg.pinv(x)
    coefficients = inverse @ y
    residuals = y - x @ coefficients
    errors = residuals.T @ residuals
    unit_residuals = divide(residuals, np.linalg.norm(residuals, axis=0))
    regular = np.linalg.matrix_rank(unit_residuals, tol=1e-7) == y.shape[1]
    covariance = np.kron(errors, inverse @ inverse.T).astype(float, copy=False)
    return _Fit(coefficients.T, covariance, errors if regular else None)


def _apply_symmetry(fit: _Fit, *, impose: bool) -> tuple[_Fit, float]:
    """The fit, made symmetric if asked, and its distance from symmetry in its own covariance."""
    if fit.errors is None:
        if impose:
            raise InputError(
                "Symmetry cannot be imposed: the errors' covariance is singular, as it is with "
                f"fewer periods than twice the goods. {_REMEDY}"
            )
        return fit, np.nan
    equations, width = fit.coefficients.shape
    pairs = list(combinations(range(equations), 2))
    restriction = np.zeros((len(pairs), equations * width))
    for row, (i, j) in enumerate(pairs):
        restriction[row, [i * width + 1 + j, j * width + 1 + i]] = 1, -1
    gaps, spread = restriction @ fit.coefficients.ravel(), restriction @ fit.covariance
    gap_covariance = spread @ restriction.T
    weighted_gaps = np.linalg.solve(gap_covariance, gaps)
    if impose:
        fit = _Fit(
            fit.coefficients - (weighted_gaps @ spread).reshape(equations, width),
            fit.covariance - spread.T @ np.linalg.solve(gap_covariance, spread),
            fit.errors,
        )
    return fit, float(gaps @ weighted_gaps)


def _system_r_squared(fit: _Fit, regressors: Floats, dependent: Floats) -> float:
    if fit.errors is None:
        return np.nan
    residuals, centred = dependent - regressors @ fit.coefficients.T, dependent - dependent.mean(0)
    unexplained, total = (
        np.linalg.solve(fit.errors, v.T @ v).trace() for v in (residuals, centred)
    )
    return float(1 - divide(unexplained, total, np.nan))


def _notes(system: DemandSystem, spare: int) -> tuple[str, ...]:
    notes: list[str] = []
    if system.moments == "max-entropy":
        notes.append(Note("demand.max_entropy", good=system.dropped))
    if spare <= 0:
        notes.append(Note("demand.few_periods"))
    elif np.isnan(system.r_squared):
        notes.append(Note("demand.singular"))
    if system.symmetry_p_value < 0.05:
        notes.append(Note("demand.asymmetric", p=amount(system.symmetry_p_value, 2)))
    if not system.negativity:
        rising = np.array(system.goods)[np.diag(system.slutsky) > 0].tolist()
        own = Note("demand.rising", goods=listing(rising)) if rising else None
        notes.append(joined(Note("demand.not_negative"), own))
    return tuple(notes)
