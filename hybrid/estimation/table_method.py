"""What a method of estimating a table is, and the register of them."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pandas as pd

from hybrid.arrays import Floats
from hybrid.estimation.configuration import Method, family
from hybrid.estimation.paper.ras_stage import RasStage
from hybrid.estimation.prepared import PreparedCase
from hybrid.progress import Progress
from hybrid.tables.case import Case


@dataclass(frozen=True, eq=False)
class Solved:
    """What a method hands back, with N rows and n regions.

    Attributes:
        intermediate, final_demand: N by N, and N by n.
        seconds: the time of its last stage.
        notes, details, evaluations: as in an ``Estimate``.
        seed: the seed, if anything was drawn from it.
        converged: whether it met an aim of its own; None if its aim is an RSS on the floor.
        cost, least_cost: as in an ``Estimate``.
        stage: the RAS stage from which it started, if any.
    """

    intermediate: Floats
    final_demand: Floats
    seconds: float
    notes: Sequence[str] = ()
    details: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    evaluations: int = 0
    seed: int | None = None
    converged: bool | None = None
    stage: RasStage | None = None
    cost: float | None = None
    least_cost: float | None = None


class TableMethod(Method):
    """A method of estimating a table. To add one, subclass this under ``@estimator(name)``."""

    @property
    def bounds(self) -> str:
        """``"sign"`` if every cell keeps its sign, else ``"none"``."""
        return "sign"

    def check(self, case: Case) -> None:
        """Raise, at little cost, the errors that the case would make ``solve`` raise."""

    @abstractmethod
    def solve(self, work: PreparedCase, seed: int, progress: Progress | None) -> Solved:
        """Estimate the table of ``work.case``."""


ESTIMATORS: dict[str, type[TableMethod]] = {}
_Kind = TypeVar("_Kind", bound=type[TableMethod])


def estimator(name: str) -> Callable[[_Kind], _Kind]:
    """Register a method, for ``estimate``, run files and the tests alike."""

    def register(kind: _Kind) -> _Kind:
        kind.name = name
        ESTIMATORS[name] = kind
        return kind

    return register


def estimators(prefix: str) -> Callable[[_Kind], _Kind]:
    """Register a method that is also a ``SearchMethod`` once for each search, as ``ras+cma`` is.

    A later ``@estimator`` may take the place of one of them.
    """

    def register(kind: Any) -> Any:
        ESTIMATORS.update(family(prefix, kind))
        return kind

    return register
