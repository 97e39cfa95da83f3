"""The one result type of every estimator."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from hybrid.arrays import Floats
from hybrid.errors import InputError
from hybrid.estimation.floor import rss
from hybrid.tables.fields import checked_array, checked_sentences, set_fields
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.matching import Axis

FIGURES: Mapping[str, type] = {
    "rss": float,
    "floor": float,
    "negative_cells": int,
    "evaluations": int,
    "seconds": float,
    "drift": float,
    "converged": bool,
    "cost": float,
    "least_cost": float,
}
"""The attributes of an ``Estimate`` that summary.json and a run's trials hold, with their types."""

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimate:
    """An estimated table, with the figures that say how far to trust it.

    Attributes:
        table: the interregional table.
        row_residual, column_residual: N values each; their squares sum to ``rss``.
        method, settings, seed: what made it. ``seed`` is None where nothing is random.
        floor: no table with this final demand, and the linked table's signs, has a lower RSS.
        drift: how far the regions' own tables moved, as a share of their total.
        converged: whether the method reached its aim: balanced trade for ``trade``, the optimum
            for ``ras+exact``, and an RSS on the floor for the others.
        seconds: the time of the method's last stage; for a hybrid, the search alone.
        evaluations: how many candidate rows the search costed.
        cost: what a search or ``ras+exact`` minimised: the RSS, unless ``search.cost`` or
            ``search.penalty`` is set. None for the other methods.
        least_cost: the exact optimum of that cost, where it was computed; otherwise None.
        scores: accuracy against a true table, by name; empty unless scored.
        notes: sentences that the user should read.
        details: further tables, by name, such as the discrepancy of each good. Each has only
            text and number columns and no meaningful index.

    Example:
        >>> import hybrid
        >>> result = hybrid.estimate(hybrid.read_case("example:3x2"))
        >>> result.converged, result.negative_cells, round(result.reconciled, 2)
        (True, 0, 0.06)
    """

    table: InterregionalTable
    row_residual: Floats
    column_residual: Floats
    method: str
    settings: Mapping[str, Any]
    seed: int | None
    floor: float
    drift: float
    converged: bool
    seconds: float
    evaluations: int = 0
    scores: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    details: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    cost: float | None = None
    least_cost: float | None = None

    def __post_init__(self) -> None:
        for name in ("row_residual", "column_residual"):
            if isinstance(values := getattr(self, name), pd.Series):
                rows = Axis("row", self.table.labels)
                set_fields(self, **{name: checked_array(name, values, [rows])})

    def __repr__(self) -> str:
        return (
            f"Estimate({self.method!r}, rss={self.rss:.6g}, floor={self.floor:.6g}, negative_cells="
            f"{self.negative_cells}, drift={self.drift:.4g}, converged={self.converged})"
        )

    @property
    def rss(self) -> float:
        """The sum of squared row and column residuals."""
        return rss(self.row_residual, self.column_residual)

    @property
    def negative_cells(self) -> int:
        """How many intermediate flows are below zero."""
        return int(np.count_nonzero(self.table.intermediate < 0))

    @property
    def tables_kept(self) -> bool:
        """Whether every region's own intermediate flows are as they were given, to rounding."""
        return self.drift <= _ROUNDING

    @property
    def reconciled(self) -> float | None:
        """The share of the published outflows and inflows that had to change for them to agree.

        None for a method that does not reconcile them.
        """
        gaps = self.details.get("discrepancy")
        return None if gaps is None else float(changed_shares(gaps).sum())

    def summary(self) -> dict[str, Any]:
        """The figures as plain values, as ``summary.json`` stores them."""
        return {
            "method": self.method,
            "settings": dict(self.settings),
            "seed": self.seed,
            **{name: getattr(self, name) for name in FIGURES},
            **self.scores,
            "notes": list(self.notes),
        }


def fields_in(summary: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of the ``Estimate`` that gave this ``summary``. Any further number is a score.

    A missing key raises ``KeyError``, and a wrong value ``TypeError`` or ``ValueError``.
    """

    def typed(kind: type, value: Any) -> Any:
        if kind is bool:
            return value is True
        return math.nan if value is None and kind is float else kind(value)

    found: dict[str, Any] = {
        "method": str(summary["method"]),
        "settings": dict(summary["settings"]),
        "seed": None if summary["seed"] is None else int(summary["seed"]),
        "notes": checked_sentences(summary.get("notes", ())),
    }
    for one in fields(Estimate):
        stored = summary.get(one.name, one.default) is not one.default
        if one.name in FIGURES and (stored or one.default is MISSING):
            found[one.name] = typed(FIGURES[one.name], summary[one.name])
    found["scores"] = {
        key: typed(float, value)
        for key, value in summary.items()
        if key not in (*found, *FIGURES) and isinstance(value, int | float | None)
    }
    return found


def changed_shares(gaps: pd.DataFrame) -> "pd.Series[float]":
    """By good, how much of all outflows and inflows changed, from the table of discrepancies."""
    moved = gaps["outflows_discrepancy"].abs() + gaps["inflows_discrepancy"].abs()
    whole = gaps["outflows"].abs().sum() + gaps["inflows"].abs().sum()
    return moved.groupby(gaps["sector"]).sum() / (whole or np.inf)


def table_in(result: Estimate | InterregionalTable) -> InterregionalTable:
    """The table of a result, or the table itself."""
    table = result.table if isinstance(result, Estimate) else result
    if not isinstance(table, InterregionalTable):
        raise InputError(
            f"Give an Estimate or an InterregionalTable, not a {type(result).__name__}. "
            "Read a result folder with read_result."
        )
    return table
