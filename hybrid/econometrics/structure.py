"""The blocks, spikes and solving order of a model or an input-output table."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, cast

import numpy as np
from pydantic import Field

from hybrid.arrays import Ints
from hybrid.econometrics import spikes as spiking
from hybrid.econometrics.graphs import (
    Graph,
    condense,
    find_blocks,
    make_graph,
    neighbours,
    peel,
    subgraph,
)
from hybrid.econometrics.model import Model
from hybrid.errors import InputError
from hybrid.settings import Settings
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.leontief import table_coefficients
from hybrid.tables.table import Table
from hybrid.text.wording import amount, counted

OrderingName = Literal["steward", "hellerman-rarick", "nepomiastchy-ravelli", "exact"]
Analysable = Model | Mapping[str, Iterable[str]] | Table | InterregionalTable
_HEURISTICS: dict[str, Callable[[Graph], spiking.Ordering]] = {
    "steward": spiking.steward,
    "hellerman-rarick": spiking.hellerman_rarick,
    "nepomiastchy-ravelli": spiking.nepomiastchy_ravelli,
}


class _Options(Settings):
    method: OrderingName
    time_limit: float = Field(gt=0)
    threshold: float = Field(ge=0)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Structure:
    """Which variables must be solved together, and in what order.

    Attributes:
        order: every variable; each uses only spikes and variables before it.
        spikes: variables whose removal leaves no cycle, in the order of their selection.
        blocks: the sets of mutually dependent variables, each after the blocks that it uses.
        block_uses: for each block, the positions in ``blocks`` of those that it uses directly.
        prologue, middle, epilogue: what is solved before, among and after the cycles.
        lower_bound: no spike set is smaller. Only the exact method works to raise it.
        incidence: a sparse matrix in ``order``; each row marks the variables that it uses.

    Example:
        >>> from hybrid.econometrics import analyse_structure
        >>> analyse_structure({"C": ["Y"], "Y": ["C"], "tax": ["Y"]})
        Structure('steward', 3 variables, 2 blocks, 1 spike, minimal=True)
    """

    method: str
    order: tuple[str, ...]
    spikes: tuple[str, ...]
    blocks: tuple[tuple[str, ...], ...]
    block_uses: tuple[tuple[int, ...], ...]
    prologue: tuple[str, ...]
    middle: tuple[str, ...]
    epilogue: tuple[str, ...]
    lower_bound: int
    incidence: Graph
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"Structure({self.method!r}, {counted(len(self.order), 'variable')}, "
            f"{counted(len(self.blocks), 'block')}, {counted(len(self.spikes), 'spike')}, "
            f"minimal={self.minimal})"
        )

    @property
    def minimal(self) -> bool:
        """Whether it is proved that no smaller spike set exists."""
        return len(self.spikes) == self.lower_bound

    def summary(self) -> dict[str, Any]:
        """All but the matrix, as plain values for JSON."""
        keys = [field.name for field in fields(self) if field.name != "incidence"]
        return {"format": 1, **{key: getattr(self, key) for key in keys}, "minimal": self.minimal}


def analyse_structure(
    source: Analysable,
    *,
    method: str | None = None,
    prune: bool = False,
    time_limit: float = 60.0,
    threshold: float = 0.0,
) -> Structure:
    """Find the blocks of a system, and spikes that break all its cycles.

    Args:
        source: a model; a mapping from each variable to those that it uses; or a table, where a
            sector uses each other sector whose input coefficient exceeds ``threshold`` in size.
        method: ``steward`` (the default), ``hellerman-rarick`` (the default for a table, since it
            is quick on a dense matrix), ``nepomiastchy-ravelli``, or ``exact`` for the fewest
            spikes that ``time_limit`` seconds can find.
        prune: drop the spikes that the others make needless. Hellerman-Rarick with pruning is
            usually the closest to the minimum.
        time_limit: the seconds that ``exact`` may take.
        threshold: for a table, the largest input coefficient that counts as no purchase.

    Returns:
        The blocks, the spikes and an order in which to solve the variables.

    Example:
        >>> from hybrid.econometrics import analyse_structure
        >>> found = analyse_structure({"tax": ["Y"], "C": ["Y"], "Y": ["C"]})
        >>> found.blocks, found.spikes
        ((('C', 'Y'), ('tax',)), ('C',))
    """
    is_table = isinstance(source, Table | InterregionalTable)
    method = method or ("hellerman-rarick" if is_table else "steward")
    options = _Options(
        method=cast(OrderingName, method), time_limit=time_limit, threshold=threshold
    )
    if threshold and not is_table:
        raise InputError("A threshold applies to an input-output table only; leave it out.")
    names, graph = _graph_of(source, options.threshold)
    blocks = find_blocks(graph)
    block_of = np.zeros(len(names), dtype=np.int64)
    for number, members in enumerate(blocks):
        block_of[members] = number
    prologue, middle, epilogue = _partition(graph)
    order, spikes, lower_bound = _choose_spikes(graph, middle, options, prune=prune)
    order = np.concatenate([prologue, order, epilogue])
    if method != "nepomiastchy-ravelli":  # which alone does not work block by block
        order = order[np.argsort(block_of[order], kind="stable")]

    notes = []
    if method == "exact" and lower_bound < len(spikes):
        notes.append(
            f"The search reached its time limit of {amount(time_limit)} s, so these {len(spikes)} "
            f"spikes are not proved minimal; at least {lower_bound} are needed."
        )
    if is_table and not threshold and 2 * max(map(len, blocks)) > len(names):
        notes.append("Every purchase counts, however small. A threshold such as 0.02 shows more.")

    def named(positions: Ints) -> tuple[str, ...]:
        return tuple(names[position] for position in positions.tolist())

    uses = condense(graph, block_of, len(blocks))
    return Structure(
        method=method,
        order=named(order),
        spikes=named(spikes),
        blocks=tuple(map(named, blocks)),
        block_uses=tuple(tuple(neighbours(uses, block).tolist()) for block in range(len(blocks))),
        prologue=named(prologue),
        middle=named(middle),
        epilogue=named(epilogue),
        lower_bound=lower_bound,
        incidence=subgraph(graph, order),
        notes=tuple(notes),
    )


def _graph_of(source: Analysable, threshold: float) -> tuple[list[str], Graph]:
    if isinstance(source, Table | InterregionalTable):
        names = [label if isinstance(label, str) else " / ".join(label) for label in source.labels]
        buys = threshold < np.abs(table_coefficients(source)).T
        np.fill_diagonal(buys, False)  # a sector's use of its own product ties it to no other
        buyers, sellers = np.nonzero(buys)
        return names, make_graph(buyers, sellers, len(names))
    uses = source.dependencies if isinstance(source, Model) else source
    if not isinstance(uses, Mapping) or not uses or any(isinstance(u, str) for u in uses.values()):
        raise InputError(
            "Give a model (see parse_model), a table, or a mapping from each variable to a list "
            "of those that it uses."
        )
    position = {name: index for index, name in enumerate(uses)}
    edges = [(position[v], position[u]) for v in uses for u in uses[v] if u in position]
    users, used = np.array(edges, dtype=np.int64).reshape(-1, 2).T
    return list(uses), make_graph(users, used, len(uses))


def _partition(graph: Graph) -> tuple[Ints, Ints, Ints]:
    prologue = peel(graph)
    rest = np.delete(np.arange(graph.shape[0]), prologue)
    unused = peel(subgraph(graph, rest).T.tocsr())
    return prologue, np.delete(rest, unused), rest[unused[::-1]]


def _choose_spikes(
    graph: Graph, middle: Ints, options: _Options, *, prune: bool
) -> tuple[Ints, Ints, int]:
    """The middle in order, its spikes, and a lower bound on their number."""
    own = np.flatnonzero(graph.diagonal())  # a variable that uses itself is always a spike
    free = np.setdiff1d(middle, own)
    inner = subgraph(graph, free)
    if options.method == "exact":
        chosen, bound = spiking.fewest_spikes(inner, options.time_limit)
        order = spiking.spikes_last(inner, chosen)
    else:
        order, chosen = _HEURISTICS[options.method](inner)
        bound = sum(len(block) > 1 for block in find_blocks(inner))
        if prune:
            chosen = spiking.prune_spikes(inner, chosen)
            order = spiking.spikes_last(inner, chosen)
    return np.concatenate([free[order], own]), np.concatenate([own, free[chosen]]), len(own) + bound
