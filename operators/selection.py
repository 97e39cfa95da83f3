"""Selection. The population's costs ascend; each operator fills ``picks`` with ranks."""

from typing import Annotated

from pydantic import Field

from hybrid.arrays import Floats, Ints
from operators.declaration import selection
from operators.draws import Random
from operators.jit import kernel


@kernel
def to_wheel(costs: Floats) -> None:
    """Turn ascending ``costs`` into weights proportional to 1 / cost, the largest being 1.

    Individuals that cost 0 share the whole wheel. Below 0, 1 / cost means nothing, so costs are
    then measured from twice the best.
    """
    least = costs[0]
    origin = 0.0 if least >= 0 else 2 * least
    for rank in range(costs.size):
        share = (least - origin) / (costs[rank] - origin)
        costs[rank] = 1.0 if costs[rank] == least else share


@selection
def roulette(costs: Floats, picks: Ints, rng: Random) -> None:
    """Draw each parent with probability proportional to 1 / cost."""
    to_wheel(costs)
    for rank in range(1, costs.size):
        costs[rank] += costs[rank - 1]
    for index in range(picks.size):
        ball = rng.random() * costs[-1]
        rank, width = 0, costs.size
        while width > 1:  # bisection with no branch to mispredict
            half = width >> 1
            rank += half * (costs[rank + half - 1] < ball)
            width -= half
        picks[index] = rank


@selection
def tournament(
    costs: Floats,
    picks: Ints,
    rng: Random,
    tournament_size: Annotated[int | None, Field(ge=1, le=10_000)] = None,
) -> None:
    """Draw each parent as the best of a group taken with replacement: a tenth of all by default."""
    picks[:] = costs.size
    for _ in range(entrants(costs.size, tournament_size)):
        for index in range(picks.size):
            picks[index] = min(picks[index], rng.integers(costs.size))


@kernel
def entrants(population: int, tournament_size: int | None) -> int:
    """How many take part in a tournament."""
    return max(2, population // 10) if tournament_size is None else tournament_size


@selection
def truncation(
    costs: Floats, picks: Ints, rng: Random, truncation: Annotated[float, Field(gt=0, le=1)] = 0.5
) -> None:
    """Draw each parent uniformly among the best share of the population."""
    eligible = max(1, round(costs.size * truncation))
    for index in range(picks.size):
        picks[index] = rng.integers(eligible)
