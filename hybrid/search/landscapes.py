"""Functions on which to compare searches: a few standard ones, BBOB's, and a user's own."""

import math
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from hybrid.arrays import Floats
from hybrid.errors import InputError, require_number, suggestion
from hybrid.search.costs import address_for
from hybrid.search.functions import Function, load_function, reference_of, starts_threads
from hybrid.search.request import box_of
from operators.jit import compiled


@compiled
def sphere(x: Floats) -> float:
    """A round bowl."""
    return float(np.sum(x**2))


@compiled
def ellipsoid(x: Floats) -> float:
    """A bowl a million times steeper in the last variable than in the first."""
    return float(np.sum(1e6 ** (np.arange(x.size) / max(x.size - 1, 1)) * x**2))


@compiled
def rosenbrock(x: Floats) -> float:
    """A narrow, curved valley that leads to (1, ..., 1)."""
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


@compiled
def rastrigin(x: Floats) -> float:
    """A bowl with a local minimum near every point of whole numbers."""
    return float(np.sum(x**2 + 10 - 10 * np.cos(2 * np.pi * x)))


@compiled
def ackley(x: Floats) -> float:
    """A rippled plain with one deep funnel."""
    funnel = 20 - 20 * math.exp(-0.2 * math.sqrt(np.mean(x**2)))
    return funnel + (math.e - math.exp(np.mean(np.cos(2 * np.pi * x))))


@compiled
def griewank(x: Floats) -> float:
    """A wide bowl with fine ripples that tie the variables together."""
    return float(np.sum(x**2) / 4000 + (1 - np.prod(np.cos(x / np.sqrt(np.arange(x.size) + 1)))))


# Each has the least value 0, and is usually searched within plus or minus this.
STANDARD: dict[str, tuple[Function, float]] = {
    "sphere": (sphere, 5.12),
    "ellipsoid": (ellipsoid, 5.12),
    "rosenbrock": (rosenbrock, 2.048),
    "rastrigin": (rastrigin, 5.12),
    "ackley": (ackley, 32.768),
    "griewank": (griewank, 600),
}


@dataclass(frozen=True)
class Bbob:
    """One of BBOB's 24 functions less its least value. Unlike ``ioh``'s own, it can be pickled."""

    number: int
    instance: int

    def __call__(self, x: Floats) -> float:
        problem, least = _bbob(self.number, self.instance, x.size)
        return max(float(problem(x)) - least, 0.0)


@lru_cache(maxsize=32)
def _bbob(number: int, instance: int, variables: int) -> tuple[Any, float]:
    try:
        import ioh
    except ImportError:
        raise InputError("BBOB needs ioh. Install ras-hybrid with its extra 'bbob'.") from None
    problem = ioh.get_problem(number, instance, variables)
    return problem, float(problem.optimum.y)


@dataclass(frozen=True, eq=False)
class Landscape:
    """A function with its bounds, and its least value within them if that is known."""

    name: str
    objective: Function
    lower: Floats
    upper: Floats
    optimum: float | None

    @property
    def interpreted(self) -> bool:
        """Whether the function needs a process of its own, as one that runs in Python does."""
        return starts_threads(self.objective) or address_for(self.objective) is None


def find_landscape(
    function: str | Function, variables: int, folder: Path, lower: Any = None, upper: Any = None
) -> Landscape:
    """A standard function, ``bbob:NUMBER[:INSTANCE]``, ``module:function`` or a function itself.

    A bound is one number for all variables or one for each. Only a user's function needs them,
    and its module is looked for in ``folder``.
    """
    name = reference_of(function) if callable(function) else function
    family, *numbers = name.split(":")
    require_number("variables", variables, whole=True, least=1, most=100_000)
    usual: tuple[Function, float | None]
    if callable(function):
        usual = function, None
    elif family == "bbob":
        if len(numbers) not in (1, 2) or not all(map(str.isdecimal, numbers)):
            raise InputError(f"'{name}' is not of the form bbob:15, or bbob:15:3 for instance 3.")
        number, instance = map(int, [*numbers, "1"][:2])
        require_number(f"{name}: the function", number, least=1, most=24)
        require_number(f"{name}: the instance", instance, least=1, most=100_000)
        require_number(f"{name}: variables", variables, least=2, most=1_000)
        _bbob(number, instance, variables)
        usual = Bbob(number, instance), 5
    elif numbers:
        usual = load_function(name, folder), None
    elif name in STANDARD:
        usual = STANDARD[name]
    else:
        hint = "BBOB's are bbob:1 to bbob:24, and your own is module:function."
        raise InputError(f"unknown function '{name}'. {suggestion(name, STANDARD)} {hint}")
    objective, reach = usual
    optimum = 0.0 if lower is None and upper is None else None
    if reach is not None:
        lower, upper = -reach if lower is None else lower, reach if upper is None else upper
    elif lower is None or upper is None:
        raise InputError(f"'{name}' is a function of your own, so it needs lower and upper.")
    low, high, *_ = box_of(
        *([one] * variables if np.isscalar(one) else one for one in (lower, upper))
    )
    if low.size != variables:
        raise InputError(f"'{name}' has {variables} variables, but bounds for {low.size}.")
    return Landscape(name, objective, low, high, optimum)
