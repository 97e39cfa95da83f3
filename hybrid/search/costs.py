"""The cost of an individual, under each kind of objective, in Python and in compiled code."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted, overload

from hybrid.arrays import Floats, Ints
from hybrid.errors import InputError
from hybrid.search.problem import Change, Native, Objective, Quadratic, Space
from operators.declaration import Function
from operators.jit import INLINED, inlined, kernel
from operators.pointers import address_of, call

P = ParamSpec("P")
R = TypeVar("R")

_REMEDY = "Return a finite number, or infinity to rule a point out."
_NO_NUMBER = f"The objective returned nan or -inf. {_REMEDY}"


@inlined
def _clipped(space: Space, gene: int, value: Any) -> Any:
    return min(max(value, space.lower[gene]), space.upper[gene])


@inlined
def _ranked_last(cost: float) -> float:
    return cost if cost < math.inf else math.inf  # an overflow to NaN


@inlined
def _quadratic_terms(cost: Quadratic, gene: int, x: float) -> tuple[float, float]:
    """What a gene adds to the cost's line, and to the rest of it."""
    miss = cost.weight[gene] * x - cost.target[gene]
    return cost.slope[gene] * x, miss * miss


@inlined
def _quadratic_total(cost: Quadratic, line: float, rest: float) -> float:
    return _ranked_last(cost.constant + ((line - cost.total) ** 2 + rest))


@inlined
def _change_terms(cost: Change, gene: int, d: Any) -> tuple[Any, Any]:
    return cost.slope[gene] * d, d * (cost.gradient[gene] + cost.curvature[gene] * d)


@inlined
def _change_total(cost: Change, line: Any, rest: Any) -> float:
    return _ranked_last(cost.constant + cost.scale * (np.float64(line) ** 2 + rest))


def _sums(terms: Function, total: Function) -> tuple[Function, Function]:
    """The loops that cost one individual and two, for an objective that is made of two sums."""

    def one(cost: Any, space: Space, genes: Floats) -> Any:
        line = rest = genes.dtype.type(0)
        for gene in range(genes.size):
            x = genes[gene] = _clipped(space, gene, genes[gene])
            to_line, to_rest = terms(cost, gene, x)
            line += to_line
            rest += to_rest
        return total(cost, line, rest)

    def two(cost: Any, space: Space, first: Floats, second: Floats) -> Any:
        line_1 = rest_1 = line_2 = rest_2 = first.dtype.type(0)
        for gene in range(first.size):  # reading the cost's arrays takes longer than the arithmetic
            x, y = _clipped(space, gene, first[gene]), _clipped(space, gene, second[gene])
            to_line_1, to_rest_1 = terms(cost, gene, x)
            to_line_2, to_rest_2 = terms(cost, gene, y)
            first[gene], second[gene] = x, y
            line_1 += to_line_1
            line_2 += to_line_2
            rest_1 += to_rest_1
            rest_2 += to_rest_2
        return total(cost, line_1, rest_1), total(cost, line_2, rest_2)

    return one, two


def _native(cost: Native, space: Space, genes: Floats) -> Any:
    for gene in range(genes.size):
        genes[gene] = _clipped(space, gene, genes[gene])
    value = call(numba.float64, cost.address, (cost.data, genes))
    if not value > -math.inf:
        raise InputError(_NO_NUMBER)
    return value


_LOOPS: dict[type, tuple[Function, ...]] = {
    Quadratic: _sums(_quadratic_terms, _quadratic_total),
    Change: _sums(_change_terms, _change_total),
    Native: (_native,),
}


def evaluate(objective: Objective, space: Space, genes: Floats) -> float:
    """Clip ``genes`` to their bounds, in place, and return their cost."""
    if not callable(objective):
        return _evaluate_compiled(objective, space, genes)
    genes.clip(space.lower, space.upper, out=genes)
    value = objective(genes.copy())
    try:  # DEAP's habit is to return (cost,)
        cost = float(value[0] if isinstance(value, tuple | list) and len(value) == 1 else value)
    except (TypeError, ValueError):
        raise InputError(f"The objective must return one number, not {value!r}.") from None
    if cost > -math.inf:
        return cost
    if np.isnan(genes).any():
        raise InputError(
            f"An operator made the point {genes}. If it overflowed, narrow the bounds."
        )
    raise InputError(f"The objective returned {cost} at {genes}. {_REMEDY}")


def evaluate_pair(
    objective: Objective, space: Space, first: Floats, second: Floats
) -> tuple[float, float]:
    """``evaluate`` for two individuals."""
    return evaluate(objective, space, first), evaluate(objective, space, second)


# In compiled code, the objective's type chooses the loop.
_in_kernels = partial(overload, strict=False, jit_options=INLINED)
_in_kernels(evaluate)(lambda cost, space, genes: _LOOPS[cost.instance_class][0])
_in_kernels(evaluate_pair)(lambda cost, space, first, second: _LOOPS[cost.instance_class][1])


@kernel
def _evaluate_compiled(objective: Objective, space: Space, genes: Floats) -> float:
    return evaluate(objective, space, genes)


@kernel
def evaluate_rows(objective: Objective, space: Space, pool: Any, rows: Ints, costs: Floats) -> None:
    """Fill ``costs`` with those of some rows of ``pool``."""
    for index in range(rows.size):
        costs[index] = evaluate(objective, space, pool[rows[index], : space.lower.size])


def loop_for(objective: Objective, loop: Callable[P, R]) -> Callable[P, R]:
    """A kernel as compiled, or, for a Python objective, the same source run by the interpreter."""
    return cast(Callable[P, R], getattr(loop, "py_func", loop)) if callable(objective) else loop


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
