"""A GA's settings as plain numbers, and the ranking of a population."""

from typing import NamedTuple

import numpy as np

from hybrid.arrays import Floats, Ints
from hybrid.search.problem import Minimum
from operators.jit import inlined, kernel

LARGEST = 10_000  # population or family


class Plan(NamedTuple):
    """One search by a GA, in the form that compiled code takes."""

    population: int
    generations: int
    children: int  # made in each generation
    survivors: int  # of the old population, in each generation
    parents: int  # picked for each pair of children
    at_random: int  # more parents, from the whole population
    ranked: bool  # whether the picked parents come best first
    remembers: bool  # whether the crossover is told which children survived
    crossover_rate: float
    mutation_rate: float  # the share of children on which the mutation is called
    overwrite_rate: float
    jgg: bool
    stall: int  # generations without gain that end the search; 0 for never
    pairwise: bool = False  # whether a child can take only its own parent's place
    inherits: bool = False  # whether an operator uses ``strategy`` or ``traits``
    first_step: float = 0.1  # the first population's ``strategy``, over each gene's size
    plain_blx: bool = False  # whether the built-in BLX alone makes every child,
    alpha: float = 1.0  # with this parameter
    earlier: int = 0  # evaluations before the last restart

    @property
    def evaluations(self) -> int:
        """How many a search makes, unless it ends early."""
        return self.spent(self.generations)

    def spent(self, generations: int) -> int:
        """The evaluations made by the end of this many generations."""
        return self.population + generations * self.children

    def result(self, best: Floats, history: Floats) -> Minimum:
        """What a search found, from its least cost at the start and after each generation."""
        evaluations = self.spent(history.size - 1)
        spent = np.arange(self.population, evaluations + 1, self.children)
        return Minimum(best, float(history[-1]), evaluations, history, spent=spent)


@inlined
def share_spent(plan: Plan, generation: int) -> float:
    """The share of the budget that is spent when this generation is bred."""
    first = plan.earlier + plan.population
    return (first + (generation - 1) * plan.children) / (first + plan.generations * plan.children)


@kernel
def rank(rows: Ints, costs: Floats, spare_rows: Ints, spare_costs: Floats) -> None:
    """Sort ``rows`` and their ``costs`` together, ascending, with ties in their present order."""
    # Counting in vector registers has no branch to mispredict: for the populations in use it is
    # several times faster than a sort, though it grows as their square.
    count, tied = rows.size, rows  # for a while, how many have had each number below them
    for index in range(count):
        spare_rows[index], spare_costs[index], tied[index] = rows[index], costs[index], 0
    for start in range(0, count, 4):  # four counts at a time, in 16 bits each
        a, b = spare_costs[start], spare_costs[min(start + 1, count - 1)]
        c, d = spare_costs[min(start + 2, count - 1)], spare_costs[min(start + 3, count - 1)]
        counts = 0
        for other in range(count):
            x = spare_costs[other]
            counts += (x < a) + ((x < b) << 16) + ((x < c) << 32) + ((x < d) << 48)
        for index in range(start, min(start + 4, count)):
            below, counts = counts & 0xFFFF, counts >> 16
            spare_rows[index] += (below + tied[below]) << 32  # its place, beside its row
            tied[below] += 1
    for index in range(count):
        place, row = spare_rows[index] >> 32 & 0xFFFF, spare_rows[index] & 0xFFFF
        rows[place], costs[place] = row, spare_costs[index]
