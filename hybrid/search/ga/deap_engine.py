"""The DEAP engine: real populations, a toolbox, a logbook and a hall of fame.

With declared operators it draws the same random numbers as the compiled engine, in the same order.
"""

from dataclasses import replace
from operator import attrgetter

import numpy as np
from deap import base, tools

from hybrid.arrays import Floats
from hybrid.search.costs import evaluate
from hybrid.search.ga.binding import check_picks, seeded_globals
from hybrid.search.ga.deap_style import DeapStyle, Population
from hybrid.search.ga.individual import Individual
from hybrid.search.ga.plan import Plan
from hybrid.search.problem import Minimum, Objective, Space, Watch
from hybrid.search.settings import GA
from operators.adapter import Workspace
from operators.stream import Stream, draw_to_front, happens, pick

_cost = attrgetter("fitness.values")


def _costs(population: Population) -> Floats:
    return np.ravel([_cost(one) for one in population])


class DeapGA:
    """A GA whose operators are declared ones or DEAP-style functions, in any mix."""

    def __init__(self, settings: GA, plan: Plan, genes: int, stream: Stream) -> None:
        self._plan, self._stream, self._declared = plan, stream, settings.operators()
        self._rng = np.random.default_rng(stream.copy())
        # Declared operators work on a pool of two children, then their parents.
        picks, parents = plan.children // 2 * plan.parents, plan.parents + plan.at_random
        pool = np.empty((2 + parents, genes))
        self._work = Workspace.about(pool, stream, plan.population, picks, parents)
        self._work.parents[:] = np.arange(2, len(pool))
        self._styled = styled = {
            kind: DeapStyle(
                kind,
                getattr(settings, kind),
                settings.arguments(kind, self._rng),
                guarded=settings.guard_deap,
            )
            for kind in settings.deap_style
        }
        self._toolbox = toolbox = base.Toolbox()
        toolbox.register("select", self._select)
        toolbox.register("mate", styled["crossover"].vary if "crossover" in styled else self._mate)
        toolbox.register(
            "mutate", styled["mutation"].vary if "mutation" in styled else self._mutate
        )

    def __call__(
        self, objective: Objective, space: Space, seeds: Floats, watch: Watch | None = None
    ) -> Minimum:
        """Evolve the first population ``seeds``."""
        plan, toolbox, work = self._plan, self._toolbox, self._work
        toolbox.register("evaluate", lambda one: (evaluate(objective, space, np.asarray(one)),))
        (work.lower[:], work.upper[:], work.size[:]), work.notes[:] = space, 0
        for function in self._styled.values():
            function.within(space)
        hall, logbook = tools.HallOfFame(1, similar=np.array_equal), tools.Logbook()
        logbook.header = ("gen", "nevals", "best", "median")
        population, history = list[Individual](), []
        with seeded_globals(int(self._rng.integers(2**32))):
            for done in range(plan.generations + 1):
                newcomers = self._breed(population, hall[0]) if done else [*map(Individual, seeds)]
                for one in newcomers:
                    one.fitness.values = toolbox.evaluate(one)
                hall.update([min(newcomers, key=_cost)])
                history.append(_cost(hall[0])[0])
                median = sorted(map(_cost, newcomers))[len(newcomers) // 2][0]
                logbook.record(gen=done, nevals=len(newcomers), best=history[-1], median=median)
                population = self._replace(population, newcomers)
                stopped = watch and watch(plan.spent(done), history[-1], _costs(population))
                if stopped or (0 < plan.stall <= done and history[-1] == history[-1 - plan.stall]):
                    break
        found = plan.result(np.array(hall[0]), np.array(history))
        return replace(found, logbook=logbook, hall_of_fame=hall)

    def _breed(self, population: Population, best: Individual) -> Population:
        plan, toolbox, stream = self._plan, self._toolbox, self._stream
        pairs, count = plan.children // 2, plan.parents
        if plan.jgg:
            order, costs = np.arange(plan.population), _costs(population)
            draw_to_front(order, costs, count, stream)
            if plan.ranked:
                order[:count] = order[np.argsort(costs[:count], kind="stable")]
            population[:] = [population[index] for index in order]
            chosen = population[:count] * pairs
        else:
            chosen = toolbox.select(population, pairs * count)
        children = []
        for start in range(0, len(chosen), count):
            parents = [toolbox.clone(one) for one in chosen[start : start + count]]
            pair = [parents[0], parents[1] if count > 1 else toolbox.clone(parents[0])]
            if happens(plan.crossover_rate, stream):
                others = (population[pick(stream, len(population))] for _ in range(plan.at_random))
                pair = toolbox.mate(*parents, *others)
            for child in pair:
                note = child.note
                if happens(plan.mutation_rate, stream):
                    (child,) = toolbox.mutate(child)
                children.append(Individual(best if happens(plan.overwrite_rate, stream) else child))
                children[-1].note = note
        return children

    def _replace(self, population: Population, children: Population) -> Population:
        plan = self._plan
        if not population:
            return sorted(children, key=_cost)
        entering = plan.population - plan.survivors
        if entering < plan.children:
            children = sorted(children, key=_cost)[:entering]
        if plan.remembers:
            self._work.notes[-1] = sum(child.note for child in children) / entering
        if plan.jgg:
            return children + population[entering:]
        return sorted(population[: plan.survivors] + children, key=_cost)

    def _select(self, population: Population, count: int) -> Population:
        plan, work = self._plan, self._work
        if "selection" in self._styled:
            chosen = self._styled["selection"].select(population, count)
            if not plan.ranked:
                return chosen
            ranks = {one.tobytes(): rank for rank, one in reversed([*enumerate(population)])}
            picks = np.array([ranks.get(one.tobytes(), len(population)) for one in chosen])
        else:
            work.costs[:] = _costs(population)
            self._declared["selection"](work)
            picks = work.picks
        check_picks(picks, len(population))
        if plan.ranked:
            picks = np.sort(picks.reshape(-1, plan.parents)).ravel()
        return [population[rank] for rank in picks]

    def _mate(self, *parents: Individual) -> Population:
        work = self._work
        work.pool[2:] = parents
        self._declared["crossover"](work, 0, 1)
        children = [Individual(genes) for genes in work.pool[:2]]
        children[0].note, children[1].note = work.notes[:2].copy()
        return children

    def _mutate(self, child: Individual) -> Population:
        self._work.pool[0] = child
        self._declared["mutation"](self._work, 0, 0)
        return [Individual(self._work.pool[0])]
