"""Mutation. Each operator changes one individual in place."""

import math

from hybrid.arrays import Floats
from operators.declaration import NonNegative, mutation
from operators.draws import Random
from operators.jit import inlined


@inlined
def _next_hit(gene: int, rate: float, rng: Random) -> float:
    """The place of the first mutation from ``gene`` on. The gaps between mutations are geometric,
    so the work follows their number."""
    per_log = 1 / math.log1p(-rate) if rate < 1 else 0.0
    return gene + math.log(rng.random()) * per_log


@mutation
def gaussian(
    genes: Floats,
    rng: Random,
    size: Floats,
    mutation_rate: float = 0.0,
    mutation_scale: NonNegative = 0.1,
) -> None:
    """With probability ``mutation_rate``, add to a gene normal noise of ``mutation_scale`` times
    its size."""
    place = _next_hit(0, mutation_rate, rng)
    while place < genes.size:
        gene = int(place)
        genes[gene] += mutation_scale * size[gene] * rng.normal()
        place = _next_hit(gene + 1, mutation_rate, rng)


@mutation
def polynomial(
    genes: Floats,
    rng: Random,
    size: Floats,
    mutation_rate: float | None = None,
    mutation_eta: NonNegative = 20.0,
) -> None:
    """Polynomial mutation (Deb and Goyal): with probability ``mutation_rate``, or one in the number
    of genes, move a gene by d times its size, d having the density (eta + 1) / 2 (1 - |d|)^eta."""
    rate = 1 / genes.size if mutation_rate is None else mutation_rate
    place = _next_hit(0, rate, rng)
    while place < genes.size:
        gene = int(place)
        distance = 1.0 - rng.random() ** (1.0 / (mutation_eta + 1.0))
        genes[gene] += math.copysign(distance, rng.random() - 0.5) * size[gene]
        place = _next_hit(gene + 1, rate, rng)
