"""The settings of the paper's stages. docs/reference/run-files.md describes each key."""

import inspect
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hybrid.arrays import Floats
from hybrid.errors import InputError, suggestion
from hybrid.estimation.budget import Budget
from hybrid.search.functions import Function, load_function
from hybrid.search.ga.binding import Bound
from hybrid.search.ga.settings import GA, PRESETS
from hybrid.settings import SettingError, Settings
from operators.declaration import NonNegative

# What each ``ga.preset`` sets, unless the user does.
TABLE_PRESETS: dict[str, dict[str, Any]] = {
    **{name: {f"ga.{k}": v for k, v in keys.items()} for name, keys in PRESETS.items()},
    "refined": {"ga.population": 35, "ga.generations": 303, "search.passes": 20},
}
_COSTS = ("rss", "relative")


class Ras(Settings):
    """The RAS stage."""

    final_demand: Literal["fixed", "scaled"] = "fixed"
    max_sweeps: int = Field(default=10_000, ge=0, le=10_000_000)


class TableCost(Settings):
    """What is minimised over the tables near RAS, and which values their cells may take."""

    bounds: Literal["sign", "none"] = "sign"
    cost: str | Function = "rss"
    penalty: NonNegative = 0.0

    @model_validator(mode="after")
    def _check_cost(self) -> Self:
        if isinstance(self.cost, str) and self.own_cost and ":" not in self.cost:
            hint = f"{suggestion(self.cost, _COSTS)} A function of your own is module:function."
            raise SettingError("cost", f"unknown value '{self.cost}'. {hint}")
        return self

    @property
    def own_cost(self) -> bool:
        """Whether the cost is a user's function."""
        return self.cost not in _COSTS

    @property
    def is_rss(self) -> bool:
        """Whether the cost is the RSS and nothing more."""
        return self.cost == "rss" and not self.penalty

    def weights(self, output: Floats) -> Floats:
        """What each residual, and the change in each column's cells, is multiplied by."""
        if self.cost == "relative" and output.max() > 0:
            return np.asarray(1 / output.clip(min=output[output > 0].min()))
        return np.ones_like(output)

    def loaded(self, folder: Path) -> Self:
        """These settings with a ``module:function`` imported, and its arguments checked."""
        if not self.own_cost:
            return self
        try:
            cost = load_function(self.cost, folder) if isinstance(self.cost, str) else self.cost
            inspect.signature(cost).bind(None, None)
        except InputError as error:
            raise SettingError("search.cost", str(error)) from error
        except (TypeError, ValueError) as error:
            problem = f"the function must take the row and the column residuals: {error}."
            raise SettingError("search.cost", problem) from None
        return self.model_copy(update={"cost": cost})


class RowSearch(TableCost):
    """The problem and the budget that all searches over a table's rows share."""

    compile_cost: bool = True
    passes: int = Field(default=1, ge=1)
    stop_at_floor: NonNegative | None = None
    evaluations: Budget | None = None

    def idle(self) -> set[str]:
        """The keys that do nothing under the others."""
        return set() if self.own_cost else {"compile_cost"}


class RowGA(GA):
    """The GA over the rows of a table."""

    preset: Literal["paper", "refined", "adaptive"] = "paper"  # type: ignore[assignment]
    spread: float = Field(default=0.5, gt=0)
    precision: Literal["single", "double"] = "single"

    @property
    def _need_double(self) -> list[Bound]:
        """The user's operators that would give other children on offsets in single precision."""
        own = (one for one in self.operators().values() if one.is_own)
        return [one for one in own if not one.follows_shifts() or one.obstacle(single=True)]

    @property
    def runs_single(self) -> bool:
        """Whether a search with a built-in cost runs in single precision."""
        return self.precision == "single" and not self.uses_deap and not self._need_double

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know of how the search runs."""
        slower = self._need_double if self.precision == "single" and not self.uses_deap else []
        return super().notes + tuple(
            f"{one} needs the genes themselves, not their offsets in single precision, so the GA "
            "runs in double precision, at about a third of the speed."
            for one in slower
        )

    def idle(self) -> set[str]:
        """The keys that do nothing under the others."""
        return super().idle() | (
            {"precision"} if self.engine == "deap" or self.deap_style else set()
        )
