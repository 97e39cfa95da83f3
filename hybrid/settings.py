"""The base of every settings object: frozen, validated, and clear about a wrong key or value."""

from collections.abc import Iterator, Mapping
from typing import Any, Self, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from hybrid.errors import InputError, suggestion


class SettingError(InputError):
    """A wrong setting, with its dotted key kept apart so that outer settings can extend it."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key, self.problem = key, problem

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}" if self.key else self.problem


def _types(annotation: Any) -> Iterator[Any]:
    """The types that an annotation is made of, through unions, containers and literals."""
    yield type(annotation) if isinstance(annotation, int | float) else annotation
    for part in get_args(annotation):
        yield from _types(part)


def _is_numeric(annotation: Any) -> bool:
    """Whether a field takes numbers and no booleans, which pydantic would turn into 1 and 0."""
    types = [*_types(annotation)]
    return (int in types or float in types) and bool not in types


def _booleans(value: object) -> Iterator[object]:
    if isinstance(value, bool | np.bool_):
        yield value
    elif isinstance(value, Mapping | list | tuple | set):
        for part in value.values() if isinstance(value, Mapping) else value:
            yield from _booleans(part)


class Settings(BaseModel):
    """Keyword arguments in, an immutable checked object or an ``InputError`` out."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **values: Any) -> None:
        fields = type(self).model_fields
        for key, value in values.items():
            if key not in fields:
                raise SettingError(key, f"unknown key. {suggestion(key, fields)}")
            if (found := [*_booleans(value)]) and _is_numeric(fields[key].annotation):
                raise SettingError(key, f"should be a number, not {str(found[0]).lower()}.")
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise self._explain(error) from None

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """The settings that a user's keys ask for; a section may be a mapping of its own."""
        return cls(**{str(key): value for key, value in values.items()})

    @classmethod
    def _explain(cls, error: ValidationError) -> SettingError:
        first = error.errors()[0]
        key = str(first["loc"][0]) if first["loc"] else ""
        cause = first.get("ctx", {}).get("error")
        if isinstance(cause, SettingError):
            return SettingError(".".join(filter(None, (key, cause.key))), cause.problem)
        if cause is not None:
            return SettingError(key, str(cause))
        if first["type"] == "missing":
            return SettingError(key, "this key is required.")
        if first["type"] == "literal_error":
            choices = get_args(cls.model_fields[key].annotation)
            hint = suggestion(first["input"], choices)
            return SettingError(key, f"unknown value {first['input']!r}. {hint}")
        if first["type"] == "model_type":
            return SettingError(key, f"should be a table of keys, not {first['input']!r}.")
        return SettingError(key, f"{first['msg'].removeprefix('Input ')}, not {first['input']!r}.")
