"""What a search is: its settings, and what it does with a problem and a random stream."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import ClassVar, Self, TypeVar

import numpy as np

from hybrid.arrays import Floats
from hybrid.search.evaluation import Problem
from hybrid.search.problem import Minimum, Objective, Quadratic, Space
from hybrid.settings import Settings
from operators.stream import Stream, new_stream

Run = Callable[[Problem], Minimum | None]
"""A search that is ready for ``Problem.solve``. It may return a history of its own."""

POINTS = 100  # of a first population, as in the paper
_WARM = 200  # evaluations, enough for a search to reach all of its kernels


class Algorithm(Settings):
    """A search. Its fields are its settings, and most searches need only define ``search``."""

    section: ClassVar[str]

    def search(self, problem: Problem, rng: np.random.Generator) -> None:
        """Evaluate points of ``problem``, which keeps the best and ends the search in time."""
        raise NotImplementedError

    def prepare(self, budget: int, genes: int, stream: Stream, quadratic: bool = False) -> Run:
        """The search, for any number of problems of this budget and size. It must be ``loaded``.

        ``quadratic`` promises that each cost is a ``Quadratic``.
        """
        return partial(self.search, rng=np.random.default_rng([int(stream[0]), budget]))

    def warm_up(self, cost: Objective, space: Space, population: Floats, budget: int) -> None:
        """Begin a search, so that no trial's time includes compiling or loading its kernels."""

        def has_begun(problem: Problem) -> bool:
            return not problem.spent or not problem.left  # a quadratic may go uncounted

        if not self.interpreted:
            run = self.prepare(budget, space.size.size, new_stream(0), isinstance(cost, Quadratic))
            Problem(cost, space, population, min(budget, _WARM), on_pause=has_begun).solve(run)

    def points(self, genes: int) -> int:
        """The rows that ``problem.population`` is to have."""
        return POINTS

    def check(self, budget: int, genes: int) -> None:
        """Raise an error if the search cannot work on this budget."""

    def loaded(self, folder: Path) -> Self:
        """These settings with each ``module:function`` imported, from ``folder`` if it is there."""
        return self

    def idle(self) -> set[str]:
        """The keys that do nothing under the others."""
        return set()

    @property
    def interpreted(self) -> bool:
        """Whether it runs a user's Python, and so needs a process of its own to fill a core."""
        return False

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know of how the search runs."""
        return ()


REGISTRY: dict[str, type[Algorithm]] = {}
_Kind = TypeVar("_Kind", bound=type[Algorithm])


def built_in(name: str) -> Callable[[_Kind], _Kind]:
    """Register one of our searches. It is then a method, and its fields a section of settings."""

    def register(kind: _Kind) -> _Kind:
        kind.section = name
        REGISTRY[name] = kind
        return kind

    return register
