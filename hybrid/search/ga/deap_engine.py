"""The DEAP engine: real populations, a toolbox, a logbook and a hall of fame.

With declared operators it draws the same random numbers as the compiled engine, in the same order.
"""

from dataclasses import replace
from operator import attrgetter
from typing import cast

import numpy as np
from deap import base, tools

from hybrid.arrays import Floats
from hybrid.search.costs import evaluate_rows
from hybrid.search.ga.binding import check_picks, seeded_globals
from hybrid.search.ga.deap_style import DeapStyle, Population
from hybrid.search.ga.individual import Individual
from hybrid.search.ga.plan import Plan, share_spent
from hybrid.search.ga.settings import GA
from hybrid.search.problem import Minimum, Objective, Space, Watch
from operators.adapter import Workspace
from operators.declaration import TRAITS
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
        plan, work = self._plan, self._work
        (work.lower[:], work.upper[:], work.size[:]), work.notes[:] = space, 0
        for function in self._styled.values():
            function.within(space)
        hall, logbook = tools.HallOfFame(1, similar=np.array_equal), tools.Logbook()
        logbook.header = ("gen", "nevals", "best", "median")
        population, history = list[Individual](), list[float]()
        with seeded_globals(int(self._rng.integers(2**32))):
            for done in range(plan.generations + 1):
                if done:
                    work.best[:], work.status[:] = hall[0], (share_spent(plan, done), history[-1])
                newcomers = self._breed(population, hall[0]) if done else self._first(seeds)
                points, costs = np.array(newcomers), np.empty(len(newcomers))
                evaluate_rows(objective, space, points, costs)
                for one, clipped, cost in zip(newcomers, points, costs.tolist(), strict=True):
                    one[:], one.fitness.values = clipped, (cost,)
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

    def _first(self, seeds: Floats) -> Population:
        population = [Individual(genes) for genes in seeds]
        if self._plan.inherits:
            for one in population:
                one.strategy = (self._plan.first_step * self._work.size).tolist()
                one.traits = [0.0] * TRAITS
        return population

    def _breed(self, population: Population, best: Individual) -> Population:
        plan, toolbox, stream = self._plan, self._toolbox, self._stream
        pairs, count = plan.children // 2, plan.parents
        for place, one in enumerate(population):
            one.place = place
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
            places, self._work.parent_costs[:count] = [one.place for one in pair], _costs(parents)
            if happens(plan.crossover_rate, stream):
                others = [population[pick(stream, len(population))] for _ in range(plan.at_random)]
                self._work.parent_costs[count:] = _costs(others)
                pair = toolbox.mate(*parents, *others)
            for child, place in zip(pair, places, strict=True):
                note = child.note
                if happens(plan.mutation_rate, stream):
                    (child,) = toolbox.mutate(child)
                genes = best if happens(plan.overwrite_rate, stream) else child
                child = Individual(genes, child if plan.inherits else None)
                child.note, child.place = note, place
                children.append(child)
        return children

    def _replace(self, population: Population, children: Population) -> Population:
        plan = self._plan
        if not population:
            return sorted(children, key=_cost)
        if plan.pairwise:
            return self._replace_parents(population, children)
        entering = plan.population - plan.survivors
        if entering < plan.children:
            children = sorted(children, key=_cost)[:entering]
        if plan.remembers:
            self._work.notes[-1] = sum(child.note for child in children) / entering
        if plan.jgg:
            return children + population[entering:]
        return sorted(population[: plan.survivors] + children, key=_cost)

    def _replace_parents(self, population: Population, children: Population) -> Population:
        notes = []
        for child in children:
            place = cast(int, child.place)
            if _cost(child) <= _cost(population[place]):
                population[place] = child
                notes.append(child.note)
        self._work.notes[-1] = sum(notes) / max(len(notes), 1)
        return sorted(population, key=_cost)

    def _select(self, population: Population, count: int) -> Population:
        plan, work = self._plan, self._work
        if "selection" in self._styled:
            costs = [_cost(one) for one in population]  # which the function may overwrite
            chosen = self._styled["selection"].select(population, count)
            ranks = {one.tobytes(): rank for rank, one in reversed([*enumerate(population)])}
            picks = np.array([ranks.get(one.tobytes(), len(population)) for one in chosen])
            if not plan.ranked:
                # An individual that the function made up stands for the worst.
                for index, rank in enumerate(picks.clip(max=len(population) - 1)):
                    if chosen[index].place is None:
                        chosen[index] = Individual(chosen[index], population[rank])
                    chosen[index].fitness.values = costs[cast(int, chosen[index].place)]
                return chosen
        else:
            work.costs[:] = _costs(population)
            self._declared["selection"](work)
            picks = work.picks
        check_picks(picks, len(population))
        if plan.ranked:
            picks = np.sort(picks.reshape(-1, plan.parents)).ravel()
        return [population[rank] for rank in picks]

    def _mate(self, *parents: Individual) -> Population:
        pair = (parents[0], parents[min(1, self._plan.parents - 1)])
        self._write([*pair, *parents])
        self._declared["crossover"](self._work, 0, 1)
        children = [self._read(row, parent) for row, parent in enumerate(pair)]
        children[0].note, children[1].note = self._work.notes[:2].copy()
        return children

    def _mutate(self, child: Individual) -> Population:
        self._write([child])
        self._declared["mutation"](self._work, 0, 0)
        return [self._read(0, child)]

    def _write(self, individuals: Population) -> None:
        """Put individuals in the first rows of the workspace, for a declared operator."""
        work = self._work
        for row, one in enumerate(individuals):
            work.pool[row] = one
            if self._plan.inherits:
                work.strategy[row], work.traits[row] = one.strategy, one.traits

    def _read(self, row: int, parent: Individual) -> Individual:
        work = self._work
        child = Individual(work.pool[row], parent)
        if self._plan.inherits:
            child.strategy, child.traits = work.strategy[row].tolist(), work.traits[row].tolist()
        return child
