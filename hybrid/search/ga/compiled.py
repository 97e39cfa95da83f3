"""The compiled engine: a whole GA in one loop that allocates nothing."""

from typing import Any, NamedTuple

import numpy as np

from hybrid.arrays import Floats, Ints
from hybrid.search.costs import evaluate, evaluate_blx, evaluate_pair, evaluate_rows
from hybrid.search.ga.binding import Bound, check_picks
from hybrid.search.ga.lanes import LANES
from hybrid.search.ga.plan import Plan, rank, share_spent
from hybrid.search.problem import Minimum, Objective, Quadratic, Space, Watch
from operators.adapter import Genes, Link, Workspace, run
from operators.declaration import Kind
from operators.jit import inlined, kernel
from operators.pointers import on_stack, row_of
from operators.stream import Stream, draw_to_front, happens, next_word, pick

_CACHE_LINE = 64
_BETWEEN_PAUSES = 10_000  # evaluations
_CRAMPED = 2**18  # bytes of a pool that may not fit the processor's second cache


class _Books(NamedTuple):
    """Individuals stay in their rows of the pool; only ``rows`` and ``costs`` are reordered.

    Both list the population first, then the places for children.
    """

    rows: Ints
    costs: Floats
    spare_rows: Ints
    spare_costs: Floats
    free_rows: Ints
    history: Floats
    select: Link
    mate: Link
    mutate: Link


class CompiledGA:
    """A GA of compiled operators. It keeps its memory from one search to the next."""

    def __init__(
        self,
        plan: Plan,
        operators: dict[Kind, Bound],
        genes: int,
        stream: Stream,
        single: bool = False,
    ) -> None:
        self.plan = plan if single else plan._replace(plain_blx=False)
        places = plan.population + plan.children
        real = np.float32 if single else np.float64
        lower, upper, size, best, *terms = _aligned(7, genes, real)
        picks, parents = plan.children // 2 * plan.parents, plan.parents + plan.at_random
        if single and "selection" in operators and not operators["selection"].is_own:
            picks += -picks % LANES  # the loops of our selections then have no remainder
        pool = _aligned(places, genes, real)
        work = Workspace.about(pool, stream, plan.population, picks, parents)
        self._whole = work._replace(lower=lower, upper=upper, size=size, best=best)
        self.terms = tuple(terms)
        self._workspaces: dict[int, Workspace] = {}
        unused = Link(0, np.empty(0))
        select, mate, mutate = (
            operators[kind].link(single) if kind in operators else unused
            for kind in ("selection", "crossover", "mutation")
        )
        rows, spare_rows, free_rows = np.zeros((3, places), np.int64)
        (costs, spare_costs), history = np.empty((2, places)), np.empty(plan.generations + 1)
        self._books = _Books(
            rows, costs, spare_rows, spare_costs, free_rows, history, select, mate, mutate
        )

    def __call__(
        self, objective: Objective, space: Space, seeds: Floats, watch: Watch | None = None
    ) -> Minimum:
        """Evolve the first population ``seeds``."""
        work = self.workspace(genes := seeds.shape[1])
        work.pool[: len(seeds), :genes] = seeds
        work.lower[:], work.upper[:], work.size[:] = space
        if isinstance(objective, Quadratic):  # moved to aligned memory
            slope, weight, target = (terms[:genes] for terms in self.terms)
            slope[:], weight[:], target[:] = objective.slope, objective.weight, objective.target
            objective = Quadratic(objective.constant, slope, objective.total, weight, target)
        best, history = self.evolve(objective, work, watch)
        return self.plan.result(best.copy(), history)

    def workspace(self, genes: int) -> Workspace:
        """The engine's memory laid out for this many genes, with the pool's rows close together."""
        if genes not in self._workspaces:
            whole, pool = self._whole, self._whole.pool
            shape = (len(pool), _width(genes, pool.itemsize))
            self._workspaces[genes] = whole._replace(
                pool=pool.ravel()[: shape[0] * shape[1]].reshape(shape),
                genes=genes,
                lower=whole.lower[:genes],
                upper=whole.upper[:genes],
                size=whole.size[:genes],
                best=whole.best[:genes],
            )
        return self._workspaces[genes]

    def evolve(
        self, objective: Objective, work: Workspace, watch: Watch | None
    ) -> tuple[Genes, Floats]:
        """Evolve the first rows of a ``workspace``; give the best genes, and the history."""
        plan, books = self.plan, self._books
        if plan.inherits:
            work.strategy[:, : work.size.size], work.traits[:] = plan.first_step * work.size, 0
        # A Python objective, a watcher and Ctrl-C have their turns between calls of the loop.
        stride = 1 if watch else max(_BETWEEN_PAUSES // plan.children, 1)
        loop, stalled, done = _in_python if callable(objective) else _evolve, False, -1
        while done < plan.generations and not stalled:
            last = min(done + stride, plan.generations)
            done, stalled = loop(plan, objective, work, books, done + 1, last)
            members = books.costs[: plan.population]
            if watch and watch(plan.spent(done), books.history[done], members):
                break
        return work.best, books.history[: done + 1].copy()


def _width(genes: int, itemsize: int) -> int:
    """The genes in a row of whole cache lines, in which no vector straddles two."""
    return genes + -genes % (_CACHE_LINE // itemsize)


def _aligned(rows: int, genes: int, real: type) -> Genes:
    """Rows of at least ``genes`` that each start a cache line."""
    itemsize = np.dtype(real).itemsize
    size = rows * _width(genes, itemsize)
    memory: Genes = np.zeros(size + _CACHE_LINE, real)
    start = -memory.ctypes.data % _CACHE_LINE // itemsize
    return memory[start : start + size].reshape(rows, -1)


@kernel
def _evolve(
    plan: Plan, objective: Objective, work: Workspace, books: _Books, start: int, last: int
) -> tuple[int, bool]:
    """Run some generations, 0 being the seeds; give the last that ran, and whether it stalled."""
    space, genes = Space(work.lower, work.upper, work.size), work.lower.size
    for generation in range(start, last + 1):
        if generation:
            _breed(plan, objective, work, books, generation)
        else:
            for row in range(plan.population):
                books.costs[row] = evaluate(objective, space, row_of(work.pool, row, genes))
        if _settle(plan, work, books, generation):
            return generation, True
    return last, False


def _in_python(
    plan: Plan, objective: Objective, work: Workspace, books: _Books, start: int, last: int
) -> tuple[int, bool]:
    """``_evolve`` for a Python objective, which is called between the compiled steps."""
    space, pool = Space(work.lower, work.upper, work.size), work.pool[:, : work.lower.size]
    for generation in range(start, last + 1):
        places = slice(plan.population, None) if generation else slice(plan.population)
        if generation:
            _breed(plan, None, work, books, generation)
        rows = books.rows[places] if generation else np.arange(plan.population)
        newcomers = pool[rows]
        evaluate_rows(objective, space, newcomers, books.costs[places])
        pool[rows] = newcomers  # as clipped to their bounds
        if _settle(plan, work, books, generation):
            return generation, True
    return last, False


# This and _settle are inlined, since a call would copy some 200 words of arguments.
@inlined
def _breed(
    plan: Plan, objective: Objective | None, work: Workspace, books: _Books, generation: int
) -> None:
    """Make a generation's children, and cost each pair while it is in the processor's cache."""
    size, genes, pointer = plan.population, work.lower.size, on_stack(work)
    pool, rows, parents, stream = work.pool, books.rows, work.parents, work.stream
    space = Space(work.lower, work.upper, work.size)
    work.status[0], work.status[1] = share_spent(plan, generation), books.history[generation - 1]
    _pick_parents(plan, work, books, pointer)
    for pair in range(plan.children // 2):
        place = size + 2 * pair
        first, second = rows[place], rows[place + 1]
        one, two = row_of(pool, first, genes), row_of(pool, second, genes)
        for index in range(plan.parents):
            at = index if plan.jgg else work.picks[pair * plan.parents + index]
            parents[index], work.parent_costs[index] = rows[at], books.costs[at]
        if objective is not None and plan.plain_blx:
            a, b = row_of(pool, parents[0], genes), row_of(pool, parents[1], genes)
            reach = np.float32(1) + np.float32(2) * np.float32(plan.alpha)
            blx = (a, b, np.uint32(next_word(stream)), reach)
            costs = evaluate_blx(objective, space, (one, two), blx)
            books.costs[place], books.costs[place + 1] = costs
            continue
        crossed = happens(plan.crossover_rate, stream)
        if plan.inherits or not crossed:
            for child, parent in ((first, parents[0]), (second, parents[min(1, plan.parents - 1)])):
                if plan.inherits:
                    copy(work.strategy[parent], row_of(work.strategy, child, genes))
                    copy(work.traits[parent], work.traits[child])
                if not crossed:
                    copy(pool[parent], row_of(pool, child, genes))
                    work.notes[child] = 0
        if crossed:
            for index in range(plan.parents, parents.size):
                at = pick(stream, size)
                parents[index], work.parent_costs[index] = rows[at], books.costs[at]
            run(books.mate, pointer, first, second)
        for child in (first, second):
            if happens(plan.mutation_rate, stream):
                run(books.mutate, pointer, child, child)
            if happens(plan.overwrite_rate, stream):
                copy(work.best, row_of(pool, child, genes))
        if objective is not None:
            books.costs[place], books.costs[place + 1] = evaluate_pair(objective, space, one, two)


@inlined
def _pick_parents(plan: Plan, work: Workspace, books: _Books, pointer: Any) -> None:
    """Bring JGG's parents to the front, or fill ``work.picks`` with the ranks of each pair's."""
    size, count, picks = plan.population, plan.parents, work.picks
    if plan.jgg:
        draw_to_front(books.rows[:size], books.costs[:size], count, work.stream)
        if plan.ranked:
            rank(books.rows[:count], books.costs[:count], books.spare_rows, books.spare_costs)
        return
    copy(books.costs, work.costs)
    run(books.select, pointer, count, count)
    check_picks(picks, size)
    if work.pool.nbytes > _CRAMPED and not plan.at_random:
        _reuse_rows(plan, picks, books)
    for index in range(picks.size if plan.ranked else 0):
        for at in range(index, index - index % count, -1):  # an insertion sort of each group
            picks[at - 1], picks[at] = min(picks[at - 1], picks[at]), max(picks[at - 1], picks[at])


@kernel
def _reuse_rows(plan: Plan, picks: Ints, books: _Books) -> None:
    """Give the children the first rows that hold no parent or survivor, and the others the rest.

    Under strong selection a third of the pool is then never touched. The results are the same.
    """
    rows, needed, free = books.rows, books.spare_rows, books.free_rows
    needed[:] = 0
    for place in range(plan.survivors):
        needed[rows[place]] = 1
    for index in range(picks.size):
        needed[rows[picks[index]]] = 1
    count = 0
    for row in range(rows.size):  # here and below, with no branch to mispredict
        free[count], count = row, count + 1 - needed[row]
    count = plan.children
    for place in range(plan.survivors, plan.population):
        row, stays = rows[place], needed[rows[place]]
        rows[place], count = stays * row + (1 - stays) * free[count], count + 1 - stays
    copy(free, rows[plan.population :])


@inlined
def _settle(plan: Plan, work: Workspace, books: _Books, generation: int) -> bool:
    """Record the best of the newcomers and let them in; return whether the search has stalled.

    The best children take the places of their parents (JGG) or of the worst individuals.
    """
    size, rows, costs, history = plan.population, books.rows, books.costs, books.history
    start, stop = (size, rows.size) if generation else (0, size)
    if generation == 0:  # the seeds are in the first rows
        work.notes[-2:] = 0
        for row in range(rows.size):
            rows[row] = row
    champion, least = start, costs[start]
    for place in range(start, stop):
        if costs[place] < least:
            champion, least = place, costs[place]
    if generation == 0 or least < history[generation - 1]:
        copy(work.pool[rows[champion]], work.best)
    history[generation] = min(least, history[generation - 1]) if generation else least
    if plan.pairwise and generation:
        _replace_parents(plan, work, books)
    entering = size - plan.survivors if generation else 0
    if 0 < entering < plan.children:
        rank(rows[size:], costs[size:], books.spare_rows, books.spare_costs)
    for note in range(work.notes.shape[1] if plan.remembers and entering else 0):
        total = 0.0
        for place in range(size, size + entering):
            total += work.notes[rows[place], note]
        work.notes[-1, note] = total / entering
    for index in range(entering):
        old, new = index if plan.jgg else plan.survivors + index, size + index
        rows[old], rows[new] = rows[new], rows[old]
        costs[old] = costs[new]
    if generation == 0 or not plan.jgg:
        rank(rows[:size], costs[:size], books.spare_rows, books.spare_costs)
    return 0 < plan.stall <= generation and history[generation] == history[generation - plan.stall]


@inlined
def _replace_parents(plan: Plan, work: Workspace, books: _Books) -> None:
    """Give each child the place of its own parent, unless it costs more than what is there."""
    rows, costs, mean_note, entered = books.rows, books.costs, work.notes[-1], 0
    for note in range(mean_note.size):
        mean_note[note] = 0
    for child in range(plan.children):
        old = work.picks[child // 2 * plan.parents + min(child % 2, plan.parents - 1)]
        new = plan.population + child
        if costs[new] <= costs[old]:
            rows[old], rows[new], costs[old] = rows[new], rows[old], costs[new]
            entered += 1
            for note in range(mean_note.size):
                mean_note[note] += (work.notes[rows[old], note] - mean_note[note]) / entered


@inlined
def copy(source: Genes, out: Genes) -> None:
    """``out[:] = source[:out.size]``, without the allocation that guards against overlap."""
    for index in range(out.size):
        out[index] = source[index]
