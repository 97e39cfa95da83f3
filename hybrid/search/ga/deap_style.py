"""Functions in DEAP's convention, its stock operators among them, made safe to minimise with."""

import traceback
from collections.abc import Mapping
from functools import partial
from inspect import signature, unwrap
from typing import Any

import numpy as np

from hybrid.errors import InputError
from hybrid.search.fingerprint import names_in
from hybrid.search.functions import Function, reference_of
from hybrid.search.ga.individual import WHEELS, Individual, WheelCost
from hybrid.search.problem import Space
from operators.declaration import Kind
from operators.selection import to_wheel

Population = list[Individual]
_BOUNDED = {"mutPolynomialBounded", "cxSimulatedBinaryBounded"}


class DeapStyle:
    """Calls a function as DEAP would, and checks what it returns.

    Unless ``guarded``, nothing is clipped, and only a wheel that is not wrapped is corrected.
    """

    def __init__(
        self, kind: Kind, function: Function, arguments: Mapping[str, Any], *, guarded: bool
    ) -> None:
        self._kind, self._name = kind, f"ga.{kind}: {reference_of(function)}"
        self._function, self._arguments, self._guarded = function, dict(arguments), guarded
        self._spins = guarded or unwrap(partial(function).func) in WHEELS
        self._bounded = guarded and bool(names_in(function) & _BOUNDED)

    def within(self, space: Space) -> None:
        """Get ready for a search of this space."""
        given = {name: one.default for name, one in signature(self._function).parameters.items()}
        arguments, self._bounds, self._genes = dict(self._arguments), [], space.lower.size
        for name, bound in (("low", space.lower), ("up", space.upper)):
            if name in arguments and arguments[name] is None:
                arguments[name], self._bounds = bound, [space[:2]]
                if self._bounded and not np.isfinite(bound).all():
                    raise InputError(
                        f"{self._name} needs finite bounds, and these genes have none. Give "
                        f"'low' and 'up' in ga.{self._kind}_args."
                    )
            if isinstance(arguments.get(name), np.ndarray):  # DEAP would take it for one number
                arguments[name] = arguments[name].tolist()
        finite = np.isfinite(space.upper - space.lower).all()
        if self._bounded and {"low", "up"} <= given.keys():  # it takes its input to be within
            low, up = (arguments.get(name, given[name]) for name in ("low", "up"))
            self._bounds = [space[:2], (low, up)]
        elif self._bounded or (self._guarded and self._kind == "mutation" and finite):
            self._bounds = [space[:2]]  # it wraps a bounded one, or may be one
        self._call = partial(self._function, **arguments)

    def select(self, population: Population, count: int) -> Population:
        """``count`` parents from a population that is ranked."""
        if not self._spins:
            return self._checked(count, list(population), count)
        costs = [one.fitness.values for one in population]
        to_wheel(merits := np.ravel(costs))
        shown = [one.view(Individual) for one in population]
        for one, cost, merit in zip(shown, costs, merits.tolist(), strict=True):
            one.fitness = WheelCost(cost)
            one.fitness.merit = merit
        return self._checked(count, shown, count)

    def vary(self, *individuals: Individual) -> Population:
        """The children of two parents, or one child mutated."""
        return self._checked(len(individuals), *individuals)

    def _checked(self, count: int, *arguments: Any) -> Population:
        try:
            for low, up in self._bounds:
                for one in arguments:
                    one[:] = np.clip(np.asarray(one), low, up)
            returned = self._call(*arguments)
        except Exception as error:
            frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
            modules = {frame.f_globals.get("__name__", "").split(".")[0] for frame in frames}
            if "deap" not in modules and len(frames) > 1:
                raise  # the user's own, and their traceback tells most
            raise InputError(
                f"{self._name} cannot work here, on one cost and {self._genes} real-valued genes: "
                f"{type(error).__name__}: {error}. Check its arguments, or choose another."
            ) from error
        shape = (count, self._genes)
        try:
            genes = np.array(returned, dtype=float)
        except (TypeError, ValueError):
            genes = np.empty(0)
        if genes.shape != shape or not np.isfinite(genes).all():
            fault = "a gene that is not finite" if genes.shape == shape else f"shape {genes.shape}"
            raise InputError(
                f"{self._name} must return a tuple or list of {count} individuals with "
                f"{shape[1]} genes each, but returned {fault}."
            )
        # A child that is a plain array inherits from the individual that was passed in its place.
        passed = [None] * count if self._kind == "selection" else arguments
        return [
            Individual(row, one if getattr(one, "place", None) is not None else parent)
            for row, one, parent in zip(genes, returned, passed, strict=True)
        ]
