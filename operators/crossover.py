"""Real-coded crossover. Each operator reads its parents and fills two children."""

import math
from collections.abc import Sequence

from hybrid.arrays import Floats
from operators.declaration import Memory, NonNegative, crossover
from operators.draws import Random
from operators.jit import inlined
from operators.stream import exp

Parents = Sequence[Floats]


@crossover
def arithmetic(parents: Parents, first: Floats, second: Floats, rng: Random) -> None:
    """The children are L one + (1 - L) two and (1 - L) one + L two, for one uniform L."""
    (one, two), share = parents, rng.random()
    for gene in range(first.size):
        a, b = one[gene], two[gene]
        first[gene] = b + share * (a - b)
        second[gene] = a - share * (a - b)


@crossover
def blx(
    parents: Parents, first: Floats, second: Floats, rng: Random, alpha: NonNegative = 1.0
) -> None:
    """BLX-alpha: every gene of each child is uniform on the parents' interval, widened at both
    ends by ``alpha`` times its length."""
    one, two = parents
    for gene in range(first.size):
        a, b = one[gene], two[gene]
        middle, width = 0.5 * (a + b), (1.0 + 2.0 * alpha) * (a - b)
        u, v = rng.pair()
        first[gene] = middle + u * width
        second[gene] = middle + v * width


@crossover(parents=2, at_random=1)
def undx(
    parents: Parents,
    first: Floats,
    second: Floats,
    rng: Random,
    beta1: NonNegative = 0.5,
    beta2: NonNegative = 0.35,
) -> None:
    """Unimodal normal distribution crossover: the children mirror each other about the midpoint.

    Along the parents' line their deviation is ``beta1`` times the parents' distance. Across it,
    it is ``beta2`` times the distance of a third from the line, over the root of the gene count.
    Equal parents have no line, and every direction then counts as across.
    """
    for index in range(first.size // 2):
        first[2 * index], first[2 * index + 1] = rng.normal_pair()
    if first.size % 2:
        first[-1] = rng.normal()
    _undx_steps(parents, first, second, beta1, beta2, rng.normal())


@inlined
def _undx_steps(
    parents: Parents, first: Floats, second: Floats, beta1: float, beta2: float, draw: float
) -> None:
    """Turn standard normal numbers, ``first`` for across and ``draw`` for along, into children."""
    (one, two, third), real = parents, first.dtype.type
    axis_2 = third_2 = third_axis = noise_axis = real(0)
    for gene in range(first.size):
        axis, to_third = two[gene] - one[gene], third[gene] - one[gene]
        axis_2 += axis * axis
        third_2 += to_third * to_third
        third_axis += to_third * axis
        noise_axis += first[gene] * axis
    divisor = math.inf if axis_2 < 1e-290 else axis_2
    height_2 = max(third_2 - third_axis / divisor * third_axis, 0.0)
    across = real(beta2 * math.sqrt(height_2 / first.size))
    along = real(beta1 * draw - across * (noise_axis / divisor))
    for gene in range(first.size):
        a, b = one[gene], two[gene]
        step = along * (b - a) + across * first[gene]
        first[gene] = real(0.5) * (a + b) + step
        second[gene] = real(0.5) * (a + b) - step


@crossover(parents=None)
def rex(parents: Parents, first: Floats, second: Floats, rng: Random, memory: Memory) -> None:
    """Real-coded ensemble crossover of m parents.

    A child is the parents' mean plus each parent's deviation from it times a uniform number of
    variance 1 / (m - 1). Children so have the parents' mean and sample covariance.
    """
    for index in range(len(parents)):
        memory.first[index], memory.second[index] = rng.pair()
    _mix(parents, first, second, memory, math.sqrt(12 / (len(parents) - 1)), False)


@crossover(parents=None, ranked=True)
def arex(parents: Parents, first: Floats, second: Floats, rng: Random, memory: Memory) -> None:
    """Adaptive REX (Akimoto, Nagata, Sakuma, Ono and Kobayashi), for m ranked parents y.

    A child is sum_j w_j y_j + alpha sum_j e_j (y_j - mean), with w_j = 2 (m + 1 - j) / (m (m + 1))
    and e_j normal of variance 1 / (m - 1). With <e> the mean e of the children that survive, and
    L = (m - 1) (sum_j <e>_j^2 - (sum_j <e>_j)^2 / m), whose mean under no selection is
    L0 = (m - 1) / m, alpha becomes max(1, alpha sqrt(1 - c + c L / L0)), where c = 1 / (5 genes).
    We depart from the source in mirroring each pair of children, which converges sooner.
    """
    count = len(parents)
    total = squares = 0.0
    for index in range(count):
        total += memory.survivors[index]
        squares += memory.survivors[index] ** 2
        memory.survivors[index] = 0.0  # each generation's lesson is learnt once
    alpha, pace = max(1.0, memory.kept[0]), 1 / (5 * first.size)
    if squares > 0:
        ratio = count * squares - total * total  # L / L0
        alpha = memory.kept[0] = max(1.0, alpha * math.sqrt(1 - pace + pace * ratio))
    for index in range(count):
        memory.first[index] = rng.normal() / math.sqrt(count - 1)
        memory.second[index] = -memory.first[index]
    _mix(parents, first, second, memory, alpha, True)


@inlined
def _mix(
    parents: Parents, first: Floats, second: Floats, noise: Memory, width: float, ranked: bool
) -> None:
    """Fill each child with the parents' centre, plus each parent's deviation from their mean times
    ``width`` times its ``noise``. The centre is the mean, or if ``ranked`` leans to the first."""
    count, real = len(parents), first.dtype.type
    u_mean = v_mean = 0.0
    for index in range(count):
        u_mean += noise.first[index] / count
        v_mean += noise.second[index] / count
    # The weights sum to 1, so the others can be taken as offsets from one parent.
    base = parents[0]
    for gene in range(first.size):
        first[gene] = second[gene] = base[gene]
    for index in range(1, count):
        weight = 2 * (count - index) / (count * (count + 1)) if ranked else 1 / count
        u = real(weight + width * (noise.first[index] - u_mean))
        v = real(weight + width * (noise.second[index] - v_mean))
        parent = parents[index]
        for gene in range(first.size):
            offset = parent[gene] - base[gene]
            first[gene] += u * offset
            second[gene] += v * offset


@crossover
def sbx(
    parents: Parents, first: Floats, second: Floats, rng: Random, eta: NonNegative = 2.0
) -> None:
    """Simulated binary crossover (Deb and Agrawal): each gene's children mirror each other about
    the midpoint, beta times as far apart as the parents, and go to either child at even odds.

    beta has the density (eta + 1) / 2 times beta^eta below 1 and beta^-(eta + 2) above it, so its
    logarithm is exponential on both sides of 0.
    """
    (one, two), real = parents, first.dtype.type
    for gene in range(first.size):
        a, b = one[gene], two[gene]
        outwards, side = rng.pair()
        beta = real(exp(math.copysign(rng.exponential() / (eta + 1.0), outwards)))
        step = math.copysign(0.5, side) * beta * (a - b)
        first[gene] = 0.5 * (a + b) + step
        second[gene] = 0.5 * (a + b) - step


# These treat each gene apart from the others and from their number. Padding cannot affect them, so
# they run on over it, which spares their loops a remainder.
GENE_BY_GENE = {one.function for one in (arithmetic, blx, rex, sbx)}
