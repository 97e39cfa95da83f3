"""Functions in DEAP's convention, its stock operators among them, made safe to minimise with."""

import traceback
from collections.abc import Mapping
from functools import partial
from inspect import signature
from typing import Any

import numpy as np

from hybrid.errors import InputError
from hybrid.search.fingerprint import names_in
from hybrid.search.functions import Function, reference_of
from hybrid.search.individual import Individual, Merit
from hybrid.search.problem import Space
from operators.declaration import Kind
from operators.selection import to_wheel

Population = list[Individual]
_WHEELS = {"selRoulette", "selStochasticUniversalSampling"}


class DeapStyle:
    """Calls a function as DEAP would, and checks what it returns."""

    def __init__(self, kind: Kind, function: Function, arguments: Mapping[str, Any]) -> None:
        self._kind, self._name = kind, f"ga.{kind}: {reference_of(function)}"
        self._function, self._arguments = function, dict(arguments)
        names = names_in(function) if kind == "selection" else set()
        # DEAP's wheels favour large values whatever the weights, however they are wrapped. A
        # wrapper that reads the values itself has seen to that.
        self._spins = bool(names & _WHEELS) and not names & {"values", "wvalues"}

    def within(self, space: Space) -> None:
        """Get ready for a search of this space."""
        given = {name: one.default for name, one in signature(self._function).parameters.items()}
        arguments, self._bounds, self._genes = dict(self._arguments), [], space.lower.size
        if {"low", "up"} <= given.keys():  # DEAP's bounded operators take their input to be within
            for name, bound in (("low", space.lower), ("up", space.upper)):
                value = arguments.get(name, given[name])
                value = bound if value is None and name in arguments else value
                if isinstance(value, np.ndarray):  # DEAP would take an array for one number
                    arguments[name] = value.tolist()
            low, up = (arguments.get(name, given[name]) for name in ("low", "up"))
            self._bounds = [space[:2], (low, up)]
        elif self._kind == "mutation" and np.isfinite(space.upper - space.lower).all():
            self._bounds = [space[:2]]  # it may wrap a bounded one
        self._call = partial(self._function, **arguments)

    def select(self, population: Population, count: int) -> Population:
        """``count`` parents from a population that is ranked."""
        if self._spins:
            merits = np.ravel([one.fitness.values for one in population])
            to_wheel(merits)
            population = [one.view(Individual) for one in population]
            for one, merit in zip(population, merits, strict=True):
                one.fitness = Merit((merit,))
        return self._checked(count, list(population), count)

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
        return [Individual(row) for row in genes]
