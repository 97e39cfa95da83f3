"""DEAP individuals on NumPy arrays, safe in the hands of DEAP's stock operators."""

import sys
from copy import copy
from types import CodeType
from typing import Any, Self

import numpy as np
from deap import base, tools

from hybrid.arrays import Floats

WHEELS = (tools.selRoulette, tools.selStochasticUniversalSampling)
_IN_A_WHEEL = {
    code
    for wheel in WHEELS
    for code in (wheel.__code__, *wheel.__code__.co_consts)
    if isinstance(code, CodeType)
}


class Cost(base.Fitness):  # type: ignore[misc]
    """A fitness to minimise. Unlike ``deap.creator``, a subclass writes no globals."""

    weights = (-1.0,)


class WheelCost(Cost):
    """A cost that DEAP's wheels, and nothing else, read as its ``merit``.

    They favour large values whatever the weights. Asking who reads is the one way to correct that
    inside any wrapper, and still show the wrapper the costs. Values that it sets are left as set.
    """

    merit: float | None = None

    @property
    def values(self) -> Any:
        if self.merit is not None and sys._getframe(1).f_code in _IN_A_WHEEL:
            return (self.merit,)
        return self.getValues()

    @values.setter
    def values(self, values: Any) -> None:
        self.merit = None
        self.setValues(values)

    @values.deleter
    def values(self) -> None:
        self.delValues()


class Individual(np.ndarray[tuple[int], np.dtype[np.float64]]):
    """An array of genes with its own ``fitness``, and the numbers that it passes on."""

    fitness: Cost
    note: Floats | float = 0.0  # what a crossover with a memory wrote of it
    place: int | None  # in the population, of itself or of the parent that it came from
    strategy: Any  # a list, as DEAP's evolution strategies expect
    traits: Any

    def __new__(cls, genes: Floats, parent: object = None) -> Self:
        one = np.array(genes, dtype=float).view(cls)
        one.__array_finalize__(parent)
        return one

    def __array_finalize__(self, source: object) -> None:
        self.fitness, self.place = Cost(), getattr(source, "place", None)
        for name in ("strategy", "traits"):
            if hasattr(source, name):
                setattr(self, name, copy(getattr(source, name)))

    def __getitem__(self, key: Any) -> Any:
        # DEAP swaps slices as lists do; with views, one side of the swap would be lost.
        item = np.asarray(self)[key]
        return item.copy() if isinstance(key, slice) else item

    def __setitem__(self, key: Any, value: Any) -> None:
        np.asarray(self)[key] = value  # NumPy would write into what ``__getitem__`` returns

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """Arithmetic gives plain arrays and numbers; only an in-place result is an individual."""
        return array[()] if return_scalar else array

    def __deepcopy__(self, memo: object) -> Self:
        clone = self.copy()
        clone.fitness = type(self.fitness)()
        clone.fitness.__dict__.update(self.fitness.__dict__)
        return clone
