"""The compiled GA in single precision, for a quadratic cost: twice the genes to a vector.

A gene is held as its offset from the best known point, so that its 24 bits go to the step and not
to the level. Genes that their bounds hold fixed are left out. The result is judged in double.
"""

from typing import Any

import numpy as np

from hybrid.arrays import Floats
from hybrid.search.binding import Bound
from hybrid.search.compiled import CompiledGA
from hybrid.search.costs import evaluate
from hybrid.search.plan import Plan
from hybrid.search.problem import Change, Minimum, Objective, Quadratic, Space, Watch
from operators.adapter import Genes, Workspace
from operators.declaration import Kind
from operators.jit import kernel
from operators.stream import Stream

_VECTOR = 16  # genes; rows are padded to whole vectors, with genes that are held at 0
_STEEPEST = 2.0**20  # what the largest weight is scaled to, so that no square leaves the range
_NEGLIGIBLE = 1e-18  # an offset whose square would be denormal, which some processors are slow on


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
        count, scale = _pack(objective, space, origin, seeds, self._free, ga.work, terms)
        genes = max(-(-count // _VECTOR), 1) * _VECTOR
        best, history = ga.evolve(Change(start, scale, *terms), genes, watch)
        x = origin.copy()
        _unpack(best, self._free[:count], ga.work.lower, ga.work.upper, space, x)
        if not (cost := evaluate(objective, space, x)) < start:
            x, cost = origin, start
        history[-1] = cost
        return ga.plan.result(x, history.clip(min=cost))


@kernel
def _pack(
    cost: Quadratic,
    space: Space,
    origin: Floats,
    seeds: Floats,
    free: Any,
    work: Workspace,
    terms: tuple[Genes, ...],
) -> tuple[int, float]:
    """Set out the problem in offsets; return how many genes can move, and the cost's scale."""
    count, miss, steepest = 0, -cost.total, 0.0
    for gene in range(origin.size):
        miss += cost.slope[gene] * origin[gene]
        steepest = max(steepest, abs(cost.slope[gene]), abs(cost.weight[gene]))
        free[count] = gene
        count += space.lower[gene] < space.upper[gene]
    unit = steepest / _STEEPEST if steepest else 1.0
    slope, gradient, curvature = terms[0], terms[1], terms[2]
    for at in range(count):
        gene = free[at]
        x, weight = origin[gene], cost.weight[gene]
        rise = weight * (weight * x - cost.target[gene]) + miss * cost.slope[gene]
        slope[at], curvature[at] = cost.slope[gene] / unit, (weight / unit) ** 2
        gradient[at], work.size[at] = 2 * rise / unit**2, space.size[gene]
        work.lower[at], work.upper[at] = space.lower[gene] - x, space.upper[gene] - x
    for padded in (slope, gradient, curvature, work.lower, work.upper, work.size):
        padded[count:] = 0
    for seed in range(len(seeds)):
        genes, offsets = seeds[seed], work.pool[seed]
        for at in range(count):
            offset = genes[free[at]] - origin[free[at]]
            offsets[at] = offset if abs(offset) > _NEGLIGIBLE else 0.0
        offsets[count : count + _VECTOR] = 0
    return count, unit**2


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
