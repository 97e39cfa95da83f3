"""The maximum-entropy moment matrix of Theil and Laitinen."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hybrid.arrays import Floats
from hybrid.errors import InputError
from hybrid.tables.fields import checked_array


def max_entropy_moments(data: pd.DataFrame | ArrayLike, *, centred: bool = False) -> pd.DataFrame:
    """Second moments of the most even distribution that keeps the sample's masses and means.

    Unlike the sample covariance, the centred matrix is positive definite for any variables that
    are not constant, even where n is below p or the variables are collinear. Tied observations are
    treated alike, so row order does not matter.

    Args:
        data: n observations by p variables, with n at least 2.
        centred: take the moments about the means, not about zero.

    Returns:
        The p by p matrix, labelled by variable.

    Example:
        >>> from hybrid.econometrics import max_entropy_moments
        >>> data = [[1, 3], [2, 1], [4, 4], [7, 9], [11, 5]]
        >>> max_entropy_moments(data, centred=True).round(2).to_numpy().tolist()
        [[11.01, 5.86], [5.86, 5.62]]
    """
    try:
        frame = data if isinstance(data, pd.DataFrame) else pd.DataFrame(np.asarray(data))
    except ValueError:
        raise InputError("data must be a matrix of observations by variables.") from None
    if len(frame) < 2 or frame.empty:
        raise InputError("Maximum-entropy moments need two or more observations of a variable.")
    values = checked_array("data", frame, [list(frame.index), list(frame.columns)])
    rows = max_entropy_rows(values - values.mean(axis=0) if centred else values)
    return pd.DataFrame(rows.T @ rows / len(values), frame.columns, frame.columns)


def max_entropy_rows(values: Floats) -> Floats:
    """An (n + p) by p matrix R whose R'R / n is the maximum-entropy moment matrix.

    The first n rows are the means of the observations' intervals. The rest is a diagonal that
    carries the variance within the intervals. Least squares on R is a regression on the moments.
    """
    means, spreads = zip(*map(_intervals, values.T), strict=True)
    return np.vstack([np.column_stack(means), np.diag(np.sqrt(spreads))])


def _intervals(column: Floats) -> tuple[Floats, float]:
    """Each observation's interval mean, and the sum of the variances around those means."""
    padded = np.pad(np.sort(column), 1, mode="edge")
    means = (padded[:-2] + 2 * padded[1:-1] + padded[2:]) / 4
    variances = np.square(padded[2:] - padded[:-2]) / 48
    variances[[0, -1]] *= 3  # the tails are exponential, not uniform
    _, tie, counts = np.unique(column, return_inverse=True, return_counts=True)
    shared = np.add.reduceat(means, np.cumsum(counts) - counts) / counts
    lost_to_ties = np.square(means - np.repeat(shared, counts)).sum()
    return shared[tie], float(variances.sum() + lost_to_ties)
