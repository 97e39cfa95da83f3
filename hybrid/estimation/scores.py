"""Accuracy against a true table. This is the only estimation code that sees one."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hybrid.arrays import Floats, divide
from hybrid.errors import InputError, require_type
from hybrid.estimation.result import Estimate, table_in
from hybrid.tables.interregional import InterregionalTable, membership
from hybrid.tables.leontief import LeontiefSystem, table_coefficients
from hybrid.tables.link import drift

SCORES = ("trade_error", "cell_error", "multiplier_error", "spillover_error")


class _Measures(NamedTuple):
    """What is compared, in the order of ``SCORES``."""

    trade: Floats
    cells: Floats
    multipliers: Floats
    spillovers: Floats


class Scorer:
    """Scores tables against one truth, whose own measures are worked out once."""

    def __init__(self, truth: InterregionalTable) -> None:
        require_type("truth", truth, InterregionalTable, "read_truth")
        self.truth, self._true = truth, _measures(truth)

    def __call__(self, table: InterregionalTable) -> dict[str, float]:
        """Each score as the sum of absolute errors over the sum of absolute true values."""
        table, true = table.in_order_of(self.truth, "The estimate"), self._true
        # Without accounts a table's output is only a guess, so it takes the other table's.
        if _lacks_accounts(table) and not _lacks_accounts(self.truth):
            table = replace(table, output=self.truth.output)
        elif _lacks_accounts(self.truth) and not _lacks_accounts(table):
            true = _measures(replace(self.truth, output=table.output))
        return {
            name: float(divide(np.abs(found - real).sum(), np.abs(real).sum()))
            for name, found, real in zip(SCORES, _measures(table), true, strict=True)
        }


def _lacks_accounts(table: InterregionalTable) -> bool:
    """Whether a table is as one read from its flows alone: closed, with its sales as output."""
    if table.exports.any() or table.imports.any():
        return False
    sales = table.intermediate.sum(axis=1) + table.final_demand.sum(axis=1)
    return bool(np.allclose(table.output, sales, rtol=1e-12, atol=0))


def output_by_region(table: InterregionalTable) -> Floats:
    """Each region's output for one unit of demand for each row, N by n."""
    return LeontiefSystem(table_coefficients(table), list(table.labels)).multipliers(
        _members(table)
    )


def _members(table: InterregionalTable) -> Floats:
    return membership(len(table.regions), len(table.sectors))


def _measures(table: InterregionalTable) -> _Measures:
    elsewhere = 1 - _members(table)
    try:
        induced = output_by_region(table)
    except InputError:  # a search without bounds can leave a table with no inverse
        induced = np.full(elsewhere.shape, math.nan)
    between = table.flows * (1 - np.eye(len(table.regions)))
    return _Measures(between, table.intermediate, induced.sum(axis=1), induced * elsewhere)


def score(result: Estimate | InterregionalTable, truth: InterregionalTable) -> dict[str, float]:
    """How far an estimate lies from a true table; 0 is exact, and 0.1 is 10% off.

    Each score is the sum of absolute errors over the sum of absolute true values:

    - ``trade_error``: of each good's flows between different regions.
    - ``cell_error``: of all intermediate flows.
    - ``multiplier_error``: of the output multipliers.
    - ``spillover_error``: of the output that demand for a region's sector induces in each other
      region.
    - ``drift``: of the regions' own tables.

    Args:
        result: an estimate, or its table.
        truth: the true table, matched by label. If it was read from flows alone, with no
            accounts, its multipliers are worked out with the estimate's output.

    Returns:
        The five scores by name.

    Example:
        >>> import hybrid
        >>> result = hybrid.estimate(hybrid.read_case("example:3x2"))
        >>> scores = hybrid.score(result, hybrid.read_truth("example:3x2"))
        >>> 0 < scores["trade_error"] < 0.3, scores["drift"]
        (True, 0.0)
    """
    table, scorer = table_in(result), Scorer(truth)
    table = table.in_order_of(truth, "The estimate")
    own = np.stack([one.intermediate for one in truth.regional_tables().values()])
    return scorer(table) | {"drift": drift(own, table.intermediate)}
