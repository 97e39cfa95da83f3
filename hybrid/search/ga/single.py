"""The compiled GA in single precision, for a quadratic of positive slopes: twice the genes to a
vector.

A gene is held as its offset from the best known point, so that its 24 bits go to the step and not
to the level. Genes that their bounds hold fixed are left out. The result is judged in double.
"""

import math
from typing import Any

import numpy as np

from hybrid.arrays import Floats
from hybrid.search.costs import evaluate
from hybrid.search.ga.binding import Bound
from hybrid.search.ga.compiled import CompiledGA
from hybrid.search.ga.lanes import LANES
from hybrid.search.ga.plan import Plan
from hybrid.search.problem import Change, Minimum, Objective, Quadratic, Space, Watch
from operators.adapter import Genes, Workspace
from operators.declaration import Kind
from operators.jit import kernel
from operators.stream import Stream

_STEEPEST = 2.0**20  # what the largest slope is scaled to, so that no square leaves the range
_NEGLIGIBLE = 1e-18  # an offset whose square would be denormal, which some processors are slow on


class SingleGA:
    """A ``CompiledGA`` over the offsets of the genes that can move."""

    def __init__(
        self, plan: Plan, operators: dict[Kind, Bound], genes: int, stream: Stream
    ) -> None:
        self._ga = CompiledGA(plan, operators, genes, stream, single=True)
        self._scratch = np.empty(genes, np.float32)

    def __call__(
        self, objective: Objective, space: Space, seeds: Floats, watch: Watch | None = None
    ) -> Minimum:
        """Evolve the first population ``seeds``. The result is no worse than the last of them."""
        if not isinstance(objective, Quadratic):
            raise TypeError("Only a quadratic cost can be searched in single precision.")
        ga, origin = self._ga, seeds[-1].copy()
        start = evaluate(objective, space, origin)
        free = np.flatnonzero(space.lower < space.upper).view(np.uint64)  # no signs to test
        work = ga.workspace(max(-(-free.size // LANES), 1) * LANES)  # padded with genes held at 0
        work = work._replace(genes=free.size)
        scale, plain = _pack(objective, space, origin, free, work, ga.terms)
        _offsets(seeds, origin, free, self._scratch, work.pool)
        best, history = ga.evolve(Change(start, scale, plain, *ga.terms), work, watch)
        x = origin.copy()
        _unpack(best, free, work.lower, work.upper, space, x)
        if not (cost := evaluate(objective, space, x)) < start:
            x, cost = origin, start
        history[-1] = cost
        return ga.plan.result(x, np.maximum(history, cost))


@kernel
def _pack(
    cost: Quadratic,
    space: Space,
    origin: Floats,
    free: Any,
    work: Workspace,
    terms: tuple[Genes, ...],
) -> tuple[float, bool]:
    """Set out the bounds and the terms of a ``Change``; give its ``scale`` and ``plain``."""
    miss, steepest = -cost.total, 0.0
    for gene in range(origin.size):
        miss += cost.slope[gene] * origin[gene]
        steepest = max(steepest, cost.slope[gene])
    (slope, tilt, bend), unit, plain = terms, steepest / _STEEPEST, True
    for at in range(free.size):
        gene = free[at]
        x, ratio = origin[gene], cost.weight[gene] / cost.slope[gene]
        slope[at], bend[at], work.size[at] = cost.slope[gene] / unit, ratio**2, space.size[gene]
        tilt[at] = 2 * (miss + ratio * (cost.weight[gene] * x - cost.target[gene])) / unit
        work.lower[at], work.upper[at] = space.lower[gene] - x, space.upper[gene] - x
        plain &= (space.upper[gene] == math.inf) & (bend[at] == bend[0])
    for padded in (slope, tilt, bend, work.lower, work.upper, work.size):
        padded[free.size :] = 0
    return unit**2, plain


@kernel
def _offsets(seeds: Floats, origin: Floats, free: Any, scratch: Genes, pool: Genes) -> None:
    """Fill the first rows of the pool with the free genes' offsets in each seed."""
    for seed in range(len(seeds)):
        genes, offsets, whole = seeds[seed], pool[seed], free.size == origin.size
        out = offsets if whole else scratch
        for gene in range(origin.size):
            offset = genes[gene] - origin[gene]
            out[gene] = offset if abs(offset) > _NEGLIGIBLE else 0.0
        for at in range(0 if whole else free.size):
            offsets[at] = scratch[free[at]]
    pool[:, free.size :] = 0  # in the children's rows too, whose operators leave it as it is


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
