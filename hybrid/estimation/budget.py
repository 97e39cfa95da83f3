"""A budget of evaluations: a number, or so many for each variable, as ``"1000n"``."""

import re
from typing import Annotated

from pydantic import AfterValidator

_LEAST, _MOST = 2, 10**10


def _checked(budget: int | str) -> int | str:
    if isinstance(budget, str) and not re.fullmatch(r"[1-9]\d{0,7}n|\d+", budget):
        raise ValueError(f'should be a number, or so many a variable as "1000n", not {budget!r}.')
    if str(budget).endswith("n"):
        return budget
    if not _LEAST <= int(budget) <= _MOST:
        raise ValueError(f"should be from {_LEAST} to {_MOST:,}, not {budget}.")
    return int(budget)


Budget = Annotated[int | str, AfterValidator(_checked)]


def evaluations_for(budget: int | str, variables: int) -> int:
    """What a budget comes to on a problem of so many variables."""
    return int(budget[:-1]) * variables if isinstance(budget, str) else budget
