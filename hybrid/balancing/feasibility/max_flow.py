"""Maximum flow with real capacities, which SciPy's, on 32-bit integers, cannot take."""

from collections.abc import Callable
from functools import cache

import numpy as np

from hybrid.arrays import Floats, Ints, Mask

# Below this many arcs the interpreter is done before the compiler has loaded.
_FEW_ARCS = 150


def push(tails: Ints, heads: Ints, flows: Floats, excess: Floats) -> Mask:
    """Move as much as possible from nodes with positive ``excess`` to those with negative.

    Arcs have no upper limit. ``flows`` and ``excess`` are updated in place. Returns the nodes
    that the excess left over can reach: one side of a minimum cut.
    """
    if excess.max() <= 0:
        return np.zeros(len(excess), dtype=bool)
    run = _dinic if len(tails) < _FEW_ARCS else _compiled()
    return run(tails, heads, flows, excess)


@cache
def _compiled() -> Callable[[Ints, Ints, Floats, Floats], Mask]:
    from operators.jit import compiled

    return compiled(_dinic)


def _dinic(tails: Ints, heads: Ints, flows: Floats, excess: Floats) -> Mask:
    """Dinic's method: fill all shortest paths, and repeat. One function, so that it compiles."""
    nodes = len(excess)
    starts = np.zeros(nodes + 1, np.int64)
    for arc in range(len(tails)):
        starts[tails[arc] + 1] += 1
        starts[heads[arc] + 1] += 1
    starts = np.cumsum(starts)
    arcs, cursor = np.empty(2 * len(tails), np.int64), starts[:-1].copy()
    for arc in range(len(tails)):
        for node in (tails[arc], heads[arc]):
            arcs[cursor[node]] = arc
            cursor[node] += 1
    queue, trail, path = np.empty((3, nodes + 1), np.int64)
    while True:
        # Number the nodes by their distance from any excess.
        sources = np.flatnonzero(excess > 0)
        level = np.full(nodes, -1)
        level[sources], queue[: len(sources)] = 0, sources
        done, queued = 0, len(sources)
        while done < queued:
            node = queue[done]
            done += 1
            for arc in arcs[starts[node] : starts[node + 1]]:
                other = tails[arc] + heads[arc] - node
                if level[other] < 0 and (tails[arc] == node or flows[arc] > 0):
                    level[other], queue[queued] = level[node] + 1, other
                    queued += 1
        if not np.any((level >= 0) & (excess < 0)):
            return level >= 0
        # Walk down the levels to a shortage, fill it, and start again from the source.
        cursor = starts[:-1].copy()
        for source in sources:
            depth, trail[0] = 0, source
            while depth >= 0 and excess[source] > 0:
                node = trail[depth]
                if excess[node] < 0:
                    amount = min(excess[source], -excess[node])
                    for at in range(depth):
                        if tails[path[at]] != trail[at]:
                            amount = min(amount, flows[path[at]])
                    for at in range(depth):
                        flows[path[at]] += amount if tails[path[at]] == trail[at] else -amount
                    excess[source] -= amount
                    excess[node] += amount
                    depth = 0
                elif cursor[node] == starts[node + 1]:
                    level[node] = -1
                    depth -= 1
                else:
                    arc = arcs[cursor[node]]
                    other = tails[arc] + heads[arc] - node
                    if level[other] == depth + 1 and (tails[arc] == node or flows[arc] > 0):
                        path[depth], trail[depth + 1] = arc, other
                        depth += 1
                    else:
                        cursor[node] += 1
