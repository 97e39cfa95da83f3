"""Graph routines on a square sparse matrix whose row v marks the variables that v uses."""

import heapq
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from hybrid.arrays import Ints, Mask
from operators.jit import compiled

Graph: TypeAlias = "csr_array[np.float64, tuple[int, int]]"
_Indices = NDArray[np.int32]


def make_graph(users: Ints, used: Ints, size: int) -> Graph:
    """The graph with these edges; one that is given twice counts once."""
    cells = (users.astype(np.int32), used.astype(np.int32))
    graph: Graph = csr_array((np.ones(len(users)), cells), shape=(size, size))
    graph.data[:] = 1
    return graph


def subgraph(graph: Graph, members: Ints) -> Graph:
    """The graph among ``members``, which are numbered anew from 0."""
    starts, columns = _restrict(graph.indptr, graph.indices, members)
    return csr_array((np.ones(len(columns)), columns, starts), shape=(len(members), len(members)))


@compiled
def _restrict(starts: _Indices, columns: _Indices, members: Ints) -> tuple[_Indices, _Indices]:
    renumbered = np.full(len(starts) - 1, -1, dtype=np.int32)
    renumbered[members] = np.arange(len(members))
    kept_starts, kept = np.zeros(len(members) + 1, dtype=np.int32), np.empty_like(columns)
    count = 0
    for row, member in enumerate(members):
        for edge in range(starts[member], starts[member + 1]):
            kept[count] = renumbered[columns[edge]]
            count += kept[count] >= 0
        kept_starts[row + 1] = count
    return kept_starts, kept[:count]


def neighbours(graph: Graph, vertex: int) -> _Indices:
    """The columns marked in one row."""
    return graph.indices[graph.indptr[vertex] : graph.indptr[vertex + 1]]


def find_blocks(graph: Graph) -> list[Ints]:
    """The strongly connected components by first member, each after the ones that it uses."""
    if graph.shape[0] == 0:
        return []
    count, labels = connected_components(graph, connection="strong")
    if count == 1:
        return [np.arange(len(labels))]
    first_members = np.full(count, len(labels))
    np.minimum.at(first_members, labels, np.arange(len(labels)))
    block_of = np.argsort(np.argsort(first_members))[labels]
    members = np.argsort(block_of, kind="stable")
    blocks = np.split(members, np.cumsum(np.bincount(block_of))[:-1])
    uses = condense(graph, block_of, count)
    emitted: dict[int, None] = {}
    stack = [(block, False) for block in reversed(range(count))]
    while stack:
        block, ready = stack.pop()
        if ready:
            emitted[block] = None
        elif block not in emitted:
            stack.append((block, True))
            stack.extend((used, False) for used in neighbours(uses, block)[::-1].tolist())
    return [blocks[block] for block in emitted]


def condense(graph: Graph, block_of: Ints, count: int) -> Graph:
    """Which blocks use which others."""
    users, used = np.repeat(block_of, np.diff(graph.indptr)), block_of.take(graph.indices)
    across = np.flatnonzero(users != used)
    return make_graph(users[across], used[across], count)


def peel(graph: Graph) -> Ints:
    """Remove the first variable that uses no remaining one, while there is any; in that order."""
    users = graph.T.tocsr()
    waiting = np.diff(graph.indptr).tolist()
    ready = [vertex for vertex, count in enumerate(waiting) if count == 0]
    removed = []
    while ready:
        removed.append(heapq.heappop(ready))
        for user in neighbours(users, removed[-1]).tolist():
            waiting[user] -= 1
            if waiting[user] == 0:
                heapq.heappush(ready, user)
    return np.array(removed, dtype=np.int64)


def ancestors(graph: Graph, vertex: int, through: Mask) -> Mask:
    """What ``vertex`` uses, directly or by way of ``through``; itself too if that closes a cycle.

    The search ends as soon as it finds a cycle.
    """
    return _ancestors(graph.indptr, graph.indices, vertex, through)


@compiled
def _ancestors(starts: _Indices, columns: _Indices, vertex: int, through: Mask) -> Mask:
    seen = np.zeros(len(through), dtype=np.bool_)
    queue = [vertex]
    head = 0
    while head < len(queue) and not seen[vertex]:
        for edge in range(starts[queue[head]], starts[queue[head] + 1]):
            used = int(columns[edge])
            if not seen[used] and (through[used] or used == vertex):
                seen[used] = True
                queue.append(used)
        head += 1
    return seen


def cut_vertices(block: Graph, root: int) -> Mask:
    """The variables, other than ``root``, whose removal splits a strongly connected graph.

    They are those that lie on every path from the root to some variable, or on every path back:
    the dominators in the graph and in its transpose.
    """
    transposed = block.T.tocsr()
    cuts = np.zeros(block.shape[0], dtype=bool)
    for out, back in ((block, transposed), (transposed, block)):
        cuts[_dominators(out.indptr, out.indices, back.indptr, back.indices, root)] = True
    cuts[root] = False
    return cuts


@compiled
def _dominators(
    starts: _Indices, columns: _Indices, back_starts: _Indices, back_columns: _Indices, root: int
) -> Ints:
    """Each vertex's immediate dominator: the breadth-first tree, with parents raised to fit."""
    size = len(starts) - 1
    parent, rank, order = np.full(size, -1), np.full(size, 0), np.full(size, root)
    parent[root], count = root, 1
    for head in range(size):
        for vertex in columns[starts[order[head]] : starts[order[head] + 1]]:
            if parent[vertex] < 0:
                parent[vertex], rank[vertex], order[count] = order[head], count, vertex
                count += 1
    changed = True
    while changed:
        changed = False
        for vertex in order[1:]:
            common = parent[vertex]
            for edge in range(back_starts[vertex], back_starts[vertex + 1]):
                other = int(back_columns[edge])
                while common != other and common != root:
                    if rank[common] > rank[other]:
                        common = parent[common]
                    else:
                        other = parent[other]
            changed |= common != parent[vertex]
            parent[vertex] = common
    return parent
