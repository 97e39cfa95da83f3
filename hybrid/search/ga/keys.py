"""The keys of the GA, among them a key for each parameter of a built-in operator."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, create_model

from hybrid.search.functions import Function
from hybrid.search.ga.plan import LARGEST
from hybrid.search.protocol import Algorithm
from hybrid.settings import Settings
from operators.catalogue import BUILT_IN
from operators.declaration import Kind, Share

Arguments = dict[str, Any]
S = TypeVar("S", bound=Settings)
BY_GENES = r"^(\d+(?:\.\d+)?)?n(?: ?\+ ?(\d+))?$"
ByGenes = Annotated[str, Field(pattern=BY_GENES)]  # "6n" or "n+1", with n genes


def _with_parameters(kind: Kind) -> Callable[[type[S]], type[S]]:
    """Give a class a key for each parameter that a built-in operator of this kind declares."""

    def extend(base: type[S]) -> type[S]:
        fields: dict[str, Any] = {
            name: (parameter.annotation, parameter.default)
            for operator in BUILT_IN[kind].values()
            for name, parameter in operator.parameters.items()
            if name not in base.model_fields
        }
        return create_model(base.__name__, __base__=base, **fields)

    return extend


# In three parts, so that each operator's keys follow it: labels list keys in this order.
@_with_parameters("selection")
class _UpToSelection(Algorithm):
    engine: Literal["auto", "compiled", "deap"] = "auto"
    population: Annotated[int, Field(ge=2, le=LARGEST)] | ByGenes = 100
    generations: int = Field(default=100, ge=0, le=1_000_000)
    gap: float = Field(default=0.9, gt=0, le=1)
    elite: float = Field(default=0.1, ge=0, lt=1)
    elitism: Literal["survive", "overwrite"] = "survive"
    replacement: Literal["worst", "jgg", "parent"] = "worst"
    family: Annotated[int, Field(ge=2, le=LARGEST, multiple_of=2)] | ByGenes = 10
    stall: int = Field(default=0, ge=0)
    restarts: bool = False

    selection: str | Function = "tournament"
    selection_args: Arguments = Field(default_factory=dict)


@_with_parameters("crossover")
class _UpToCrossover(_UpToSelection):
    crossover: str | Function = "blx"
    crossover_args: Arguments = Field(default_factory=dict)
    crossover_rate: Share = 1.0


@_with_parameters("mutation")
class Keys(_UpToCrossover):
    """All three parts."""

    parents: Annotated[int, Field(ge=2)] | ByGenes = 4

    mutation: str | Function = "gaussian"
    mutation_args: Arguments = Field(default_factory=dict)
    mutation_rate: Share | None = None
