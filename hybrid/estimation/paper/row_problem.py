"""The table under search, and the problem that one of its rows poses."""

import math
from functools import partial

import numpy as np

from hybrid.arrays import Floats
from hybrid.estimation.floor import rss
from hybrid.estimation.paper.ras_stage import RasStage
from hybrid.estimation.paper.settings import RowSearch
from hybrid.search.costs import address_for
from hybrid.search.functions import Function
from hybrid.search.problem import Native, Objective, Quadratic, Space


def sign_bounds(cells: Floats) -> tuple[Floats, Floats]:
    """The lower and upper bounds within which each cell keeps its sign, and a zero stays zero."""
    return np.where(cells < 0.0, -math.inf, 0.0), np.where(cells > 0.0, math.inf, 0.0)


def compiled_cost(settings: RowSearch) -> int | None:
    """The address of a user's cost as a function of one row, if it is Numba's and compiles."""
    if isinstance(settings.cost, str) or not settings.compile_cost:
        return None
    return address_for(settings.cost, _of_row)


def _of_row(cost: Function) -> Function:
    """A cost of the residuals as a function of a row's genes, in Python or for Numba."""

    def row_cost(data: Floats, genes: Floats) -> float:
        unit, others, wanted, origin = data[0, :-1], data[1, :-1], data[2, :-1], data[3, :-1]
        row, total, elsewhere, penalty = data[:, -1]
        flows, residual = genes * unit, others.copy()
        residual[int(row)] = flows.sum() - total
        moved = elsewhere + penalty * np.square(flows - origin).sum()
        return float(cost(residual, flows - wanted) + moved)

    return row_cost


class RowProblem:
    """A copy of the RAS table and its residuals, changed one row at a time.

    A gene is a cell over its buyer's output. The cost of a row is the cost of the whole table
    with that row put in, which the residuals give in O(N).
    """

    def __init__(self, stage: RasStage, output: Floats, settings: RowSearch) -> None:
        self._stage, self._settings = stage, settings
        self.table = stage.table.copy()
        self.unit = np.where(output > 0, output, 1.0)  # the flow for one unit of each gene
        self._weight = settings.weights(output)
        self._moved = np.zeros_like(output)  # each row's weighted squared distance from RAS
        self._address = compiled_cost(settings)
        self.refresh()

    def refresh(self) -> None:
        """Recompute the residuals, which gather rounding as rows are put in."""
        self.row_residual = self.table.sum(axis=1) - self._stage.row_targets
        self.column_residual = self.table.sum(axis=0) - self._stage.column_targets

    @property
    def rss(self) -> float:
        """The table's RSS as it stands, whatever the cost."""
        return rss(self.row_residual, self.column_residual)

    def order(self) -> list[int]:
        """The rows, from the least squared residual to the greatest."""
        rows: list[int] = np.argsort(np.abs(self.row_residual), kind="stable").tolist()
        return rows

    def space(self, row: int) -> Space:
        """The bounds and sizes of a row's genes."""
        linked = self._stage.linked[row]
        if self._settings.bounds == "none":
            lower, upper = np.full_like(linked, -math.inf), np.full_like(linked, math.inf)
        else:
            lower, upper = sign_bounds(linked)
        return Space(lower, upper, np.maximum(np.abs(linked), np.abs(self.table[row])) / self.unit)

    def objective(self, row: int) -> Objective:
        """The cost of the table as a function of one row's genes."""
        weight, penalty, cost = self._weight, self._settings.penalty, self._settings.cost
        total, origin = self._stage.row_targets[row], self._stage.table[row]
        wanted = self.table[row] - self.column_residual  # the row that would close every column
        others = self.row_residual.copy()
        others[row] = 0
        elsewhere = penalty * (self._moved.sum() - self._moved[row]) if penalty else 0.0

        if not isinstance(cost, str):
            arrays = np.stack([self.unit, others, wanted, origin])
            data = np.column_stack([arrays, (row, total, elsewhere, penalty)])
            return Native(self._address, data) if self._address else partial(_of_row(cost), data)

        constant = elsewhere + np.square(weight * others).sum()
        if penalty:  # two squares in each cell make one, about their weighted mean
            constant += penalty / (1 + penalty) * np.square(weight * (wanted - origin)).sum()
            wanted = (wanted + penalty * origin) / (1 + penalty)
        by_column = math.sqrt(1 + penalty) * weight
        return Quadratic(
            constant=float(constant),
            slope=weight[row] * self.unit,
            total=float(weight[row] * total),
            weight=by_column * self.unit,
            target=by_column * wanted,
        )

    def put(self, row: int, genes: Floats) -> float:
        """Write a row back, and return the mean size of the change in its cells."""
        flows = genes * self.unit
        change = flows - self.table[row]
        self.table[row] = flows
        self.row_residual[row] = flows.sum() - self._stage.row_targets[row]
        self.column_residual += change
        if self._settings.penalty:
            self._moved[row] = np.square(self._weight * (flows - self._stage.table[row])).sum()
        return math.sqrt(np.square(change).sum() / change.size)
