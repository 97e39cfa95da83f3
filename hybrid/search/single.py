"""The compiled GA in single precision, for a quadratic of positive slopes: twice the genes to a
vector.

A gene is held as its offset from the best known point, so that its 24 bits go to the step and not
to the level. Genes that their bounds hold fixed are left out. The result is judged in double.
"""

import math
from typing import Any

import numpy as np

from hybrid.arrays import Floats
from hybrid.search.binding import Bound
from hybrid.search.compiled import CompiledGA
from hybrid.search.costs import evaluate
from hybrid.search.lanes import LANES
from hybrid.search.plan import Plan
from hybrid.search.problem import Change, Minimum, Objective, Quadratic, Space, Watch
from operators.adapter import Genes, Workspace
from operators.declaration import Kind
from operators.jit import kernel
from operators.stream import Stream

_STEEPEST = 2.0**20  # what the largest slope is scaled to, so that no square leaves the range
_NEGLIGIBLE = 1e-18  # an offset whose square would be denormal, which some processors are slow on
# Rows are padded to whole vectors, with genes that cost nothing and are too large to be moved.
_PADDING = 2.0**60


class SingleGA:
    """A ``CompiledGA`` over the offsets of the genes that can move."""

    def __init__(
        self, plan: Plan, operators: dict[Kind, Bound], genes: int, stream: Stream
    ) -> None:
        self._ga = CompiledGA(plan, operators, genes, stream, single=True)
        self._free = np.empty(genes, np.uint32)  # unsigned, so that Numba need not test signs

    def __call__(
        self, objective: Objective, space: Space, seeds: Floats, watch: Watch | None = None
    ) -> Minimum:
        """Evolve the first population ``seeds``. The result is no worse than the last of them."""
        if not isinstance(objective, Quadratic):
            raise TypeError("Only a quadratic cost can be searched in single precision.")
        ga, origin = self._ga, seeds[-1].copy()
        start, terms = evaluate(objective, space, origin), tuple(ga.terms)
        count, scale, plain = _pack(objective, space, origin, seeds, self._free, ga.work, terms)
        genes = max(-(-count // LANES), 1) * LANES
        best, history = ga.evolve(Change(start, scale, plain, *terms), genes, watch)
        x = origin.copy()
        _unpack(best, self._free[:count], ga.work.lower, ga.work.upper, space, x)
        if not (cost := evaluate(objective, space, x)) < start:
            x, cost = origin, start
        history[-1] = cost
        return ga.plan.result(x, np.maximum(history, cost))


@kernel
def _pack(
    cost: Quadratic,
    space: Space,
    origin: Floats,
    seeds: Floats,
    free: Any,
    work: Workspace,
    terms: tuple[Genes, ...],
) -> tuple[int, float, bool]:
    """Set out the problem in offsets; give how many genes move, and the cost's scale and form."""
    count, miss, steepest = 0, -cost.total, 0.0
    for gene in range(origin.size):
        miss += cost.slope[gene] * origin[gene]
        steepest = max(steepest, cost.slope[gene])
        free[count] = gene
        count += space.lower[gene] < space.upper[gene]
    (slope, tilt, bend), unit, plain = terms, steepest / _STEEPEST, True
    for at in range(count):
        gene = free[at]
        x, ratio = origin[gene], cost.weight[gene] / cost.slope[gene]
        slope[at], bend[at], work.size[at] = cost.slope[gene] / unit, ratio**2, space.size[gene]
        tilt[at] = 2 * (miss + ratio * (cost.weight[gene] * x - cost.target[gene])) / unit
        work.lower[at], work.upper[at] = space.lower[gene] - x, space.upper[gene] - x
        plain &= (space.upper[gene] == math.inf) & (bend[at] == bend[0])
    for padded in (slope, tilt, bend, work.size):
        padded[count:] = 0
    work.lower[count:] = work.upper[count:] = _PADDING
    for seed in range(len(seeds)):
        genes, offsets = seeds[seed], work.pool[seed]
        for gene in range(origin.size):
            offset = genes[gene] - origin[gene]
            offsets[gene] = offset if abs(offset) > _NEGLIGIBLE else 0.0
        for at in range(count if count < origin.size else 0):
            offsets[at] = offsets[free[at]]
        offsets[count : count + LANES] = _PADDING
    return count, unit**2, plain


@kernel
def _unpack(offsets: Genes, free: Any, lower: Genes, upper: Genes, space: Space, x: Floats) -> None:
    """Add the offsets to ``x``. One on a bound goes to just that bound, despite rounding."""
    for at in range(free.size):
        gene, offset = free[at], offsets[at]
        x[gene] += offset
        if offset and offset <= lower[at]:
            x[gene] = space.lower[gene]
        elif offset and offset >= upper[at]:
            x[gene] = space.upper[gene]
