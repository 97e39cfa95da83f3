"""How far input coefficients moved between two years, and how near an estimate came."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, divide
from hybrid.balancing.updating.accounts import final_sales, net_trade
from hybrid.balancing.updating.alignment import aligned
from hybrid.balancing.updating.backtest import stpe
from hybrid.balancing.updating.forecast import Forecast
from hybrid.balancing.updating.update import Updated
from hybrid.errors import InputError
from hybrid.tables.leontief import AnyTable, LeontiefSystem, table_coefficients
from hybrid.tables.matching import matched_order
from hybrid.text.notes import Note

Candidate: TypeAlias = "AnyTable | Updated[Any] | Forecast"
_EDGES = np.linspace(0.5, 1.5, 21)
# Keeps a cell that is off by exactly 10%, or right, from falling either way by rounding.
_ALLOWANCE = 1e-12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison:
    """Two years' input coefficients, A0 and A1, side by side.

    Attributes:
        difference: d = A1 - A0, seller by buyer.
        stability: one line a sector. Over its column of d: ``change`` is the sum,
            ``absolute_change`` the sum of magnitudes, ``relative_change`` that over the column's
            sum in A0, and ``squared_change`` the sum of squares. ``output_gap`` is the later
            output less what A0 would need for the later final demand, and ``intermediate_gap``
            is d times the later output.
        accuracy: one line for ``unchanged``, which is A0, and one for each estimate, against A1:
            ``inequality`` (squared errors over squared true values), ``mse``, ``mad``, ``stpe``
            (absolute errors in percent of true values), and ``within_10`` and ``within_20``, the
            shares of A1's non-zero cells that are met within so many percent. ``parikh_d`` is
            the slope of A0's errors on the estimate's, through the origin, and ``parikh_se`` its
            standard error: 1 is no gain on A0, and more is better.
        frequencies: Mori's table, a column for each line of ``accuracy``. It counts A1's non-zero
            cells by the ratio of estimate to truth, in steps of 0.05 from 0.5 to 1.5.

    Example:
        >>> import hybrid
        >>> base, later = hybrid.read_case("example:2x3").tables.values()
        >>> int(hybrid.compare(base, later, later).frequencies.loc["1.00 to 1.05", "estimate"])
        9
    """

    difference: pd.DataFrame
    stability: pd.DataFrame
    accuracy: pd.DataFrame
    frequencies: pd.DataFrame

    def __repr__(self) -> str:
        return f"Comparison({len(self.stability)} sectors, {list(self.accuracy.index)})"


def compare(
    base: AnyTable,
    later: AnyTable,
    estimates: "Candidate | Mapping[str, Candidate] | None" = None,
) -> Comparison:
    """Measure the change from ``base`` to ``later``, and score estimates of ``later``.

    These are Hayashi's measures of stability and accuracy. Use them to learn whether a method is
    worth its while on your economy. They describe; none of them is a statistical test.

    Args:
        base, later: the true tables of two years, with coefficients A0 and A1 (n by n each).
            Sectors are matched by name.
        estimates: of ``later``: a table, or a result of ``update`` or ``forecast``; or several of
            these by name.

    Returns:
        A ``Comparison``, whose ``accuracy`` sets each estimate beside A0 unchanged.

    Example:
        >>> import hybrid
        >>> base, later = hybrid.read_case("example:2x3").tables.values()
        >>> found = hybrid.compare(base, later, {"ras": hybrid.update(base, later)})
        >>> found.accuracy["stpe"].idxmin()
        'ras'
    """
    before = table_coefficients(base)
    later = aligned(later, base, "The later table")
    after = table_coefficients(later)
    if not isinstance(estimates, Mapping):
        estimates = {} if estimates is None else {"estimate": estimates}
    if "unchanged" in estimates:
        raise InputError("'unchanged' names the base coefficients; call the estimate otherwise.")
    if not after.any():
        raise InputError("The later table has no intermediate flows to measure against.")
    found = {"unchanged": before}
    found |= {
        name: _coefficients(one, base, f"The estimate '{name}'") for name, one in estimates.items()
    }
    scores = {name: _accuracy(one, before, after) for name, one in found.items()}
    change = after - before
    needed = LeontiefSystem(before, list(base.labels)).output(final_sales(later) + net_trade(later))
    stability = {
        "change": change.sum(axis=0),
        "absolute_change": np.abs(change).sum(axis=0),
        "relative_change": divide(np.abs(change).sum(axis=0), before.sum(axis=0)),
        "squared_change": np.square(change).sum(axis=0),
        "output_gap": later.output - needed,
        "intermediate_gap": change @ later.output,
    }
    return Comparison(
        difference=pd.DataFrame(change, index=base.labels, columns=base.labels),
        stability=pd.DataFrame(stability, index=base.labels),
        accuracy=pd.DataFrame.from_dict(scores, orient="index").rename_axis("estimate"),
        frequencies=pd.DataFrame({name: _frequencies(one, after) for name, one in found.items()}),
    )


def _coefficients(estimate: Candidate, base: AnyTable, name: str) -> Floats:
    if isinstance(estimate, Forecast):
        order = np.argsort(matched_order(name, estimate.coefficients.index, base.labels, "sector"))
        return estimate.coefficients.to_numpy(float)[np.ix_(order, order)]
    table = estimate.table if isinstance(estimate, Updated) else estimate
    return table_coefficients(aligned(table, base, name))


def _accuracy(estimate: Floats, base: Floats, truth: Floats) -> dict[str, float]:
    errors, base_errors = estimate - truth, base - truth
    shares = np.abs(errors[truth != 0] / truth[truth != 0]) - _ALLOWANCE
    squares = np.square(errors).sum()
    slope = divide(np.vdot(errors, base_errors), squares, fill=np.nan)
    unexplained = np.square(base_errors - slope * errors).sum()
    return {
        "inequality": float(squares / np.square(truth).sum()),
        "mse": float(squares / errors.size),
        "mad": float(np.abs(errors).mean()),
        "stpe": stpe(estimate, truth),
        "within_10": float(np.mean(shares <= 0.1)),
        "within_20": float(np.mean(shares <= 0.2)),
        "parikh_d": float(slope),
        "parikh_se": float(np.sqrt(divide(unexplained, (errors.size - 1) * squares, fill=np.nan))),
    }


def _frequencies(estimate: Floats, truth: Floats) -> "pd.Series[int]":
    """Each class holds its lower edge."""
    classes = np.digitize(estimate[truth != 0] / truth[truth != 0] + _ALLOWANCE, _EDGES)
    names = [Note("update.between", low=low, high=high) for low, high in pairwise(_EDGES)]
    below, above = Note("update.below", edge=_EDGES[0]), Note("update.above", edge=_EDGES[-1])
    index = pd.Index([below, *names, above], dtype=object, name="ratio")
    return pd.Series(np.bincount(classes, minlength=len(index)), index)
