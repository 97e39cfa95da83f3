"""DEAP individuals on NumPy arrays, safe in the hands of DEAP's stock operators."""

from typing import Any, Self

import numpy as np
from deap import base

from hybrid.arrays import Floats


class Cost(base.Fitness):  # type: ignore[misc]
    """A fitness to minimise. Unlike ``deap.creator``, a subclass writes no globals."""

    weights = (-1.0,)


class Merit(base.Fitness):  # type: ignore[misc]
    """A fitness proportional to 1 / cost, for DEAP's selections that spin a wheel."""

    weights = (1.0,)


class Individual(np.ndarray[tuple[int], np.dtype[np.float64]]):
    """An array of genes with its own ``fitness``."""

    fitness: Cost | Merit
    note: Floats | float = 0.0  # what a crossover with a memory wrote of it

    def __new__(cls, genes: Floats) -> Self:
        return np.array(genes, dtype=float).view(cls)

    def __array_finalize__(self, source: object) -> None:
        self.fitness = Cost()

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
        clone.fitness.wvalues = self.fitness.wvalues
        return clone
