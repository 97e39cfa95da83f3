"""The cost of an individual, under each kind of objective, in Python and in compiled code."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted, overload

from hybrid.arrays import Floats
from hybrid.errors import InputError
from hybrid.search.ga.lanes import clip_and_sum
from hybrid.search.goal import REMEDY, cost_at, number_from
from hybrid.search.problem import Change, Counted, Native, Objective, Quadratic, Space
from operators.declaration import Function
from operators.jit import DISABLED, INLINED, inlined, kernel
from operators.pointers import address_of, call

_NO_NUMBER = f"The objective returned nan or -inf. {REMEDY}"


@inlined
def _clipped(space: Space, gene: int, value: Any) -> Any:
    return min(max(value, space.lower[gene]), space.upper[gene])


@inlined
def _ranked_last(cost: float) -> float:
    return cost if cost < math.inf else math.inf  # an overflow to NaN


@inlined
def _terms(cost: Quadratic, space: Space, gene: int, value: float) -> tuple[float, float, float]:
    """A gene clipped to its bounds, and what it adds to the cost's line and to its squares."""
    x = _clipped(space, gene, value)
    miss = cost.weight[gene] * x - cost.target[gene]
    return x, cost.slope[gene] * x, miss * miss


@inlined
def _total(cost: Quadratic, line: float, squares: float) -> float:
    return _ranked_last(cost.constant + ((line - cost.total) ** 2 + squares))


def _quadratic(cost: Quadratic, space: Space, genes: Floats) -> float:
    line = squares = 0.0
    for gene in range(genes.size):
        genes[gene], to_line, to_squares = _terms(cost, space, gene, genes[gene])
        line += to_line
        squares += to_squares
    return _total(cost, line, squares)


def _quadratic_pair(
    cost: Quadratic, space: Space, first: Floats, second: Floats
) -> tuple[float, float]:
    """Two at once: reading the cost's arrays takes longer than the arithmetic."""
    line_1 = squares_1 = line_2 = squares_2 = 0.0
    for gene in range(first.size):
        x, to_line_1, to_squares_1 = _terms(cost, space, gene, first[gene])
        y, to_line_2, to_squares_2 = _terms(cost, space, gene, second[gene])
        first[gene], second[gene] = x, y
        line_1 += to_line_1
        line_2 += to_line_2
        squares_1 += to_squares_1
        squares_2 += to_squares_2
    return _total(cost, line_1, squares_1), _total(cost, line_2, squares_2)


@inlined
def _changes(cost: Change, space: Space, rows: Any, blx: Any) -> tuple[float, float]:
    lower, upper = space.lower, space.upper
    if cost.plain:
        one, two = clip_and_sum(rows, lower, upper, cost.slope, cost.tilt, cost.bend[0], blx)
    else:
        one, two = clip_and_sum(rows, lower, upper, cost.slope, cost.tilt, cost.bend, blx)
    start, scale = cost.constant, cost.scale
    return _ranked_last(start + scale * one), _ranked_last(start + scale * two)


def _change_pair(cost: Change, space: Space, first: Any, second: Any) -> tuple[float, float]:
    return _changes(cost, space, (first, second), None)


def _change(cost: Change, space: Space, genes: Any) -> float:
    return evaluate_pair(cost, space, genes, genes)[0]


def _native(cost: Native, space: Space, genes: Floats) -> Any:
    for gene in range(genes.size):
        genes[gene] = _clipped(space, gene, genes[gene])
    value = call(numba.float64, cost.address, (cost.data, genes))
    if not value > -math.inf:
        raise InputError(_NO_NUMBER)
    return value


def _counted(cost: Counted, space: Space, genes: Floats) -> float:
    tally = cost.tally
    if tally.spent[0] >= tally.budget or tally.least[0] <= tally.target:
        return math.inf
    tally.spent[0] += 1
    value = evaluate(cost.objective, space, genes)
    if value < tally.least[0] or tally.spent[0] == 1:
        for gene in range(genes.size):
            tally.best[gene] = genes[gene]
    if value < tally.least[0]:
        line = min(tally.gains[0], len(tally.log) - 1)
        tally.log[line, 0], tally.log[line, 1] = tally.spent[0], value
        tally.least[0], tally.gains[0] = value, line + 1
    return value


def evaluate(objective: Objective, space: Space, genes: Floats) -> float:
    """Clip ``genes`` to their bounds, in place, and return their cost."""
    if not callable(objective):
        if DISABLED:
            return float(_LOOPS[type(objective)][0](objective, space, genes))
        return _evaluate_compiled(objective, space, genes)
    genes.clip(space.lower, space.upper, out=genes)
    return cost_at(genes, number_from(objective(genes.copy())))


def evaluate_pair(
    objective: Objective, space: Space, first: Floats, second: Floats
) -> tuple[float, float]:
    """``evaluate`` for two individuals."""
    return evaluate(objective, space, first), evaluate(objective, space, second)


def evaluate_blx(cost: Objective, space: Space, rows: Any, blx: Any) -> tuple[float, float]:
    """Fill two rows by BLX and cost them in the same pass; see ``clip_and_sum``.

    Only a ``Change`` has such a loop, and the GA asks for it of no other objective.
    """
    return math.nan, math.nan


def _row_by_row(objective: Objective, space: Space, points: Floats, costs: Floats) -> None:
    for row in range(len(points)):
        costs[row] = evaluate(objective, space, points[row])


def evaluate_rows(objective: Objective, space: Space, points: Floats, costs: Floats) -> None:
    """``evaluate`` each row of ``points`` into ``costs``, in one call if the objective has one."""
    if not callable(objective) and not DISABLED:
        _evaluate_rows_compiled(objective, space, points, costs)
    elif callable(objective) and hasattr(objective, "costs_of"):
        costs[:] = objective.costs_of(points)
    else:
        _row_by_row(objective, space, points, costs)


def _blx_pair(cost: Change, space: Space, rows: Any, blx: Any) -> tuple[float, float]:
    return _changes(cost, space, rows, blx)


_LOOPS: dict[type, tuple[Function, Function]] = {
    Quadratic: (_quadratic, _quadratic_pair),
    Change: (_change, _change_pair),
    Native: (_native, evaluate_pair),
    Counted: (_counted, evaluate_pair),
}
# In compiled code, the objective's type chooses the loop.
_in_kernels = partial(overload, strict=False, jit_options=INLINED)
_in_kernels(evaluate)(lambda cost, space, genes: _LOOPS[cost.instance_class][0])
_in_kernels(evaluate_pair)(lambda cost, space, first, second: _LOOPS[cost.instance_class][1])
_in_kernels(evaluate_blx)(
    lambda cost, space, rows, blx: _blx_pair if cost.instance_class is Change else evaluate_blx
)
_in_kernels(evaluate_rows)(lambda objective, space, points, costs: _row_by_row)


@kernel
def _evaluate_compiled(objective: Objective, space: Space, genes: Floats) -> float:
    return evaluate(objective, space, genes)


@kernel
def _evaluate_rows_compiled(cost: Objective, space: Space, points: Floats, costs: Floats) -> None:
    evaluate_rows(cost, space, points, costs)


def _alone(function: Function) -> Function:
    return lambda data, genes: function(genes.copy())


_WRAPPED: dict[tuple[Function, Function], tuple[int, Function] | None] = {}


def address_for(function: Function, wrap: Callable[[Function], Function] = _alone) -> int | None:
    """The address of ``wrap(function)``, if ``function`` is Numba's and the result a number.

    The wrapped function takes the ``data`` of a ``Native``, in two dimensions, and the genes.
    """
    if not is_jitted(function):
        return None
    if (function, wrap) not in _WRAPPED:
        wrapped: Function = numba.njit(nogil=True)(wrap(function))
        arguments, code = (numba.float64[:, ::1], numba.float64[::1]), None
        with suppress(numba.NumbaError):  # called from Python, it then works or says why not
            code = address_of(wrapped, arguments, numba.float64), wrapped
        _WRAPPED.setdefault((function, wrap), code)
    code = _WRAPPED[function, wrap]
    return None if code is None else code[0]


def native(function: Function) -> Objective:
    """A function of the genes as machine code if it is Numba's, and otherwise as it is."""
    address = address_for(function)
    return function if address is None else Native(address, np.empty((0, 0)))
