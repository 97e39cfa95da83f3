"""The balancing methods by name, and the settings they share."""

from dataclasses import dataclass
from typing import Literal, Self

from pydantic import Field, model_validator

from hybrid.balancing.problem import NOISE, Problem, Solver
from hybrid.balancing.solvers.entropy import Entropy
from hybrid.balancing.solvers.growth import AverageGrowth
from hybrid.balancing.solvers.least_squares import WEIGHTS, LeastSquares
from hybrid.errors import unknown
from hybrid.settings import Settings

Rescale = Literal["none", "rows", "columns", "both"]
ROUNDING_GAP = 1e-5


@dataclass(frozen=True)
class Traits:
    """What a method does with a table.

    Attributes:
        keeps_zeros: a cell that starts at zero ends at zero.
        keeps_signs: it multiplies cells by positive factors; otherwise it adds to them.
        takes_negatives: the start may have negative cells.
    """

    keeps_zeros: bool
    keeps_signs: bool
    takes_negatives: bool


BALANCING_METHODS = {
    "ras": Traits(keeps_zeros=True, keeps_signs=True, takes_negatives=False),
    "gras": Traits(keeps_zeros=True, keeps_signs=True, takes_negatives=True),
    "average-growth": Traits(keeps_zeros=True, keeps_signs=True, takes_negatives=False),
    **{
        name: Traits(keeps_zeros=name in ("ab", "a", "b"), keeps_signs=False, takes_negatives=True)
        for name in WEIGHTS
    },
}
_OTHER_NAMES = {"e": "ras", "entropy": "ras"}


def method_name(given: str) -> str:
    """The registry's name for a method, whatever its letter case and separators."""
    name = str(given).strip().lower().replace("_", "-").replace(" ", "-")
    if (name := _OTHER_NAMES.get(name, name)) not in BALANCING_METHODS:
        raise unknown("method", given, BALANCING_METHODS)
    return name


class BalanceSettings(Settings):
    """The scalar arguments of ``balance``, which describes them."""

    method: str
    tolerance: float = Field(gt=0, lt=1)
    max_iterations: int = Field(ge=1)
    rounding_gap: float = Field(ge=0, lt=1)
    rescale: Rescale
    non_negative: bool

    @model_validator(mode="after")
    def _floor_applies(self) -> Self:
        if self.non_negative and self.method == "gras":
            raise ValueError(
                "GRAS keeps negative cells negative, so non_negative does not go with it. Use "
                "'ras' or a least-squares method."
            )
        return self

    @property
    def absorbed(self) -> float:
        """The share of its totals up to which a conflict is taken for rounding."""
        return max(self.rounding_gap, self.tolerance, NOISE)

    def solver(self, problem: Problem) -> Solver:
        """The chosen method, bound to ``problem``."""
        method = BALANCING_METHODS[self.method]
        if method.keeps_signs:
            kind = AverageGrowth if self.method == "average-growth" else Entropy
            return kind(problem, negatives=method.takes_negatives)
        return LeastSquares(
            problem,
            WEIGHTS[self.method],
            keeps_zeros=method.keeps_zeros,
            non_negative=self.non_negative,
        )
