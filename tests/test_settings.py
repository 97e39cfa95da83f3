"""No boolean passes for a number."""

from typing import Annotated, Literal

import numpy as np
import pytest
from pydantic import Field, PositiveInt

from hybrid import InputError
from hybrid.errors import require_number
from hybrid.settings import Settings


class Inner(Settings):
    optional: Annotated[float, Field(gt=0)] | None = None
    either: PositiveInt | Literal["auto"] = "auto"
    choice: Literal[1, 2] = 2
    several: tuple[float, ...] = ()
    named: dict[str, float] = Field(default={})
    switch: bool | float = False


class Outer(Settings):
    inner: Inner = Inner()


@pytest.mark.parametrize("true", [True, np.True_])
def test_settings_refuse_booleans_for_numbers(true):
    wrong = dict.fromkeys(["optional", "either", "choice"], true)
    for key, value in (wrong | {"several": [1.0, true], "named": {"a": true}}).items():
        with pytest.raises(InputError, match=rf"inner\.{key}: should be a number, not true"):
            Outer(inner={key: value})
    assert Outer(inner={"switch": True, "optional": 1}).inner.switch is True


@pytest.mark.parametrize("value", [True, np.True_, "1", None, float("nan"), float("inf"), 0, 2.5])
def test_arguments(value):
    require_number("rate", np.float32(0.5), above=0, most=2)
    require_number("seed", np.int64(3), whole=True)
    with pytest.raises(InputError, match="rate must be a number, above 0 and at most 2, not"):
        require_number("rate", value, above=0, most=2)
