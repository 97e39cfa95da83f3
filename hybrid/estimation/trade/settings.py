"""The settings of the method ``trade``. docs/reference/run-files.md describes each key."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from hybrid.settings import SettingError, Settings
from hybrid.tables.survey import checked_survey_unit
from operators.declaration import NonNegative, Share


class Trade(Settings):
    """The balancing of each good's trade."""

    start: Literal["auto", "survey", "gravity"] = "auto"
    survey_weight: Share | Literal["auto"] = "auto"
    survey_unit: str = "auto"
    haul_error: Share | Literal["auto"] = "auto"
    decay: float | None = Field(default=None, ge=0, le=10)
    outflow_weight: Share = 0.0
    ceilings: bool = True
    excess: Literal["error", "trim"] = "error"
    draws: int = Field(default=0, ge=0, le=10_000)
    level: float = Field(default=0.9, gt=0, lt=1)
    noise: NonNegative | None = None

    @field_validator("survey_weight", "haul_error", mode="before")
    @classmethod
    def _check_word(cls, value: Any) -> Any:
        if isinstance(value, str) and value.isalpha() and value != "auto":
            raise ValueError(f"give a number from 0 to 1, or 'auto'; '{value}' is neither.")
        return value

    @field_validator("survey_unit")
    @classmethod
    def _check_unit(cls, unit: str) -> str:
        return unit if unit == "auto" else checked_survey_unit(unit) or "auto"

    @model_validator(mode="after")
    def _check_draws(self) -> Self:
        if 0 < self.draws < 20:
            raise SettingError("draws", "an interval needs at least 20 draws; 200 is usual.")
        return self

    def idle(self) -> set[str]:
        """The keys that do nothing under the others."""
        return set() if self.draws else {"level"}
