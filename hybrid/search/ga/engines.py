"""From settings to a GA that is ready to run."""

from functools import partial

from hybrid.search.ga.binding import seed_compiled
from hybrid.search.ga.compiled import CompiledGA
from hybrid.search.ga.plan import Plan
from hybrid.search.ga.restarts import Restarts
from hybrid.search.ga.settings import GA
from hybrid.search.ga.single import SingleGA
from hybrid.search.problem import Search
from hybrid.settings import SettingError
from operators.stream import Stream


def make_ga(by: GA, budget: int, genes: int, stream: Stream, single: bool = False) -> Search:
    """A GA that makes at most ``budget`` evaluations a call. Its settings must be ``loaded``.

    ``single`` asks for single precision, and needs a quadratic cost and operators that work on
    offsets.
    """
    sized = by.sized(genes)
    if (plan := sized.plan(budget)).generations < (1 if by.follows_genes else 0):
        raise SettingError(
            "ga.population",
            f"{budget:,} evaluations are too few for a population of {plan.population:,} on "
            f"{genes:,} genes. Allow more, or choose a smaller population or another preset.",
        )
    for operator in sized.operators().values():
        if operator.is_own:
            operator.rehearse(genes, plan.population, plan.children // 2 * plan.parents)
            seed_compiled(int(stream[0]) % 2**32)
    engine = partial(_engine, genes=genes, stream=stream, single=single)
    return Restarts(engine, sized, budget, stream) if by.restarts else engine(sized, plan)


def _engine(ga: GA, plan: Plan, genes: int, stream: Stream, single: bool) -> Search:
    if ga.uses_deap:
        from hybrid.search.ga.deap_engine import DeapGA

        return DeapGA(ga, plan, genes, stream)
    return (SingleGA if single else CompiledGA)(plan, ga.operators(), genes, stream)
