"""How far input coefficients moved between two years, and how near an estimate came."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, divide
from hybrid.balancing.updating.alignment import aligned, final_sales, net_trade
from hybrid.balancing.updating.update import Updated
from hybrid.errors import InputError
from hybrid.tables.leontief import AnyTable, LeontiefSystem, table_coefficients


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
            shares of A1's non-zero cells that are met within so many percent.
    """

    difference: pd.DataFrame
    stability: pd.DataFrame
    accuracy: pd.DataFrame

    def __repr__(self) -> str:
        return f"Comparison({len(self.stability)} sectors, {list(self.accuracy.index)})"


def compare(
    base: AnyTable,
    later: AnyTable,
    estimates: "AnyTable | Updated[Any] | Mapping[str, AnyTable | Updated[Any]] | None" = None,
) -> Comparison:
    """Measure the change from ``base`` to ``later``, and score estimates of ``later``.

    ``estimates`` is one table or result of ``update``, or several by name. Sectors are matched
    by name. The measures describe; none of them is a statistical test.
    """
    before = table_coefficients(base)
    later = aligned(later, base, "The later table")
    after = table_coefficients(later)
    if not isinstance(estimates, Mapping):
        estimates = {} if estimates is None else {"estimate": estimates}
    if "unchanged" in estimates:
        raise InputError("'unchanged' names the base coefficients; call the estimate otherwise.")
    scores = {"unchanged": _accuracy(before, after)}
    for name, estimate in estimates.items():
        table = estimate.table if isinstance(estimate, Updated) else estimate
        coefficients = table_coefficients(aligned(table, base, f"The estimate '{name}'"))
        scores[name] = _accuracy(coefficients, after)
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
    )


def _accuracy(estimate: Floats, truth: Floats) -> dict[str, float]:
    if not truth.any():
        raise InputError("The later table has no intermediate flows to measure against.")
    errors = np.abs(estimate - truth)
    # The allowance keeps a cell that is off by exactly 10% from falling either way by rounding.
    shares = errors[truth != 0] / np.abs(truth[truth != 0]) - 1e-12
    return {
        "inequality": float(np.square(errors).sum() / np.square(truth).sum()),
        "mse": float(np.square(errors).mean()),
        "mad": float(errors.mean()),
        "stpe": float(100 * errors.sum() / np.abs(truth).sum()),
        "within_10": float(np.mean(shares <= 0.1)),
        "within_20": float(np.mean(shares <= 0.2)),
    }
