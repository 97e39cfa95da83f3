"""The range of a figure over the plausible variants of an estimate."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import repeat

from hybrid.arrays import Floats
from hybrid.errors import InputError, require_number
from hybrid.estimation.result import Estimate
from hybrid.estimation.uncertainty.variants import default_draws, variants
from hybrid.progress import Progress
from hybrid.tables.leontief import AnyTable

_FEWEST_DRAWS = 20  # the least and the greatest of 19 are the 5% tails


def sampled(
    figure: Callable[..., Floats],
    sources: Sequence[AnyTable | Estimate],
    draws: int | None,
    seed: int,
    progress: Progress | None,
) -> list[Floats]:
    """``figure`` of the sources' tables, with each estimate's varied; none if there is no range."""
    require_number("seed", seed, whole=True, least=0)
    estimates = [source for source in sources if isinstance(source, Estimate)]
    if draws is None:
        draws = min(map(default_draws, estimates), default=0)
    require_number("draws", draws, whole=True, least=0)
    if not draws:
        return []
    require_number("draws", draws, least=_FEWEST_DRAWS)
    if not estimates:
        raise InputError("A range needs the result of an estimate, not a table alone.")
    streams: list[Iterator[AnyTable]] = [
        variants(source, draws, seed + at) if isinstance(source, Estimate) else repeat(source)
        for at, source in enumerate(sources)
    ]
    samples = []
    for done, tables in enumerate(zip(*streams, strict=False), 1):
        with suppress(InputError):  # a variant with no inverse is not plausible
            samples.append(figure(*tables))
        if progress:
            progress(done, draws)
    return samples if len(samples) >= _FEWEST_DRAWS - 1 else []
