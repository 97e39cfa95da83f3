"""Runs on functions in place of cases: the methods, and a function as a run's input."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from time import perf_counter
from typing import Any, cast

import numpy as np
import pandas as pd
from pydantic import Field

from hybrid.errors import HybridError, InputError
from hybrid.estimation.configuration import Configuration, Keys, Method, SearchMethod, family
from hybrid.experiments.inputs import hash_of
from hybrid.progress import Progress
from hybrid.search.algorithms import with_searches
from hybrid.search.costs import native
from hybrid.search.fingerprint import fingerprint_of
from hybrid.search.functions import Function
from hybrid.search.ga.settings import GA
from hybrid.search.goal import Goal
from hybrid.search.landscapes import STANDARD, Landscape, find_landscape, sphere
from hybrid.search.problem import Minimum, Space
from hybrid.search.request import box_of, solve
from hybrid.settings import SettingError, Settings

_CURVE_POINTS = 51
_MANY = (list, tuple, np.ndarray, pd.Series)
_SOLVED = 1e-8  # BBOB's last target, to which the standard functions are held too


class Allowance(Settings):
    """The ``[search]`` table of a run on functions. By default, all have the paper's budget."""

    evaluations: int = Field(default=9_100, ge=2, le=10**9)


class FunctionMethod(SearchMethod):
    """A search of a function."""

    search: Allowance

    @property
    def budget(self) -> int:
        return self.search.evaluations

    def idle(self) -> set[str]:
        replaced = {"ga.generations"} if hasattr(self, "ga") else set()  # by search.evaluations
        return super().idle() | replaced

    def check(self, variables: int) -> None:
        """Raise the errors that this many variables would make ``solve`` raise."""
        self.by.check(self.budget, variables)

    def solve(self, on: Landscape, seed: int, progress: Progress | None) -> Minimum:
        """Search a function from uniform random points, as ``minimise`` does."""
        budget = self.budget
        on_pause = (lambda problem: progress(problem.spent, budget)) if progress else None
        box, goal = box_of(on.lower, on.upper), Goal(on.objective)
        return solve(box.problem(goal, self.by, budget, seed, on_pause=on_pause), self.by, seed)

    def warm_up(self, on: Landscape) -> None:
        """Begin a search of a stand-in, so that no trial's time includes compiling."""
        space = Space(on.lower, on.upper, on.upper - on.lower)
        points = np.linspace(on.lower, on.upper, self.by.points(on.lower.size))
        self.by.warm_up(np.sum if on.interpreted else native(sphere), space, points, self.budget)


_METHODS = family("", FunctionMethod)


@with_searches
class FunctionConfig(Configuration):
    """One method of minimising a function, with all of its settings."""

    ga: GA = GA()
    search: Allowance = Allowance()

    @classmethod
    def choices(cls) -> Mapping[str, type[Method]]:
        return _METHODS

    @property
    def chosen(self) -> FunctionMethod:
        return cast(FunctionMethod, super().chosen)


class _Named(Settings):
    """One function of a run file."""

    name: str | Function
    variables: int | None = None
    lower: Any = None
    upper: Any = None
    optimum: float | None = None


@dataclass(frozen=True, eq=False)
class FunctionInput:
    """A function within its bounds. ``source`` holds the keys that find it again."""

    landscape: Landscape
    source: Keys

    @property
    def name(self) -> str:
        return f"{self.landscape.name} in {self.landscape.lower.size} variables"

    @property
    def interpreted(self) -> bool:
        return self.landscape.interpreted

    @property
    def _is_own(self) -> bool:
        return self.landscape.name not in STANDARD and not self.landscape.name.startswith("bbob:")

    @property
    def _hash(self) -> str:
        on = self.landscape
        known_by = fingerprint_of(on.objective) if self._is_own else on.name
        return hash_of([known_by, on.lower, on.upper])

    def record(self, folder: Path) -> dict[str, Any]:
        hashes = {"hash": self._hash, "truth_hash": hash_of([self.landscape.optimum])}
        return {"source": self.source, "synthetic": False} | hashes

    def is_same(self, stored: Mapping[str, Any]) -> bool:
        return bool(self._hash == stored["hash"])

    def validate(self, configs: list[FunctionConfig], *, new: bool) -> None:
        for config in configs:
            try:
                config.chosen.check(self.landscape.lower.size)
            except SettingError as error:
                raise InputError(f"On {self.name}, {error}") from None

    def trial(
        self, config: FunctionConfig, seed: int, progress: Progress | None
    ) -> tuple[dict[str, Any], Minimum]:
        config.chosen.warm_up(self.landscape)
        start = perf_counter()
        found = config.chosen.solve(self.landscape, seed, progress)
        seconds = perf_counter() - start
        if not np.isfinite(found.cost):
            raise HybridError(f"The least cost that it found is {found.cost}.")
        finite = np.flatnonzero(np.isfinite(found.history))
        at = np.unique(finite[np.linspace(0, finite.size - 1, _CURVE_POINTS).astype(int)])
        return {
            "cost": found.cost,
            "optimum": self.landscape.optimum,
            "evaluations": found.evaluations,
            "seconds": seconds,
            "resolution": 0.0 if self._is_own else _SOLVED,
            "curve": {"evaluations": found.spent[at].tolist(), "cost": found.history[at].tolist()},
        }, found


def load_functions(given: object, variables: list[int], home: Path) -> Iterator[FunctionInput]:
    """What one entry of ``function`` names, in each number of ``variables`` unless it has its own.

    It is a name, a function, or a table of ``name``, ``variables``, ``lower``, ``upper`` and
    ``optimum``. The name ``bbob`` stands for all 24 of BBOB's functions.
    """
    named = _Named.of(given if isinstance(given, Mapping) else {"name": given})
    sizes = [len(bound) for bound in (named.lower, named.upper) if isinstance(bound, _MANY)]
    names = [f"bbob:{number}" for number in range(1, 25)] if named.name == "bbob" else [named.name]
    for size in (sizes[:1] or variables) if named.variables is None else [named.variables]:
        for name in names:
            found = find_landscape(name, size, home, named.lower, named.upper)
            if named.optimum is not None:
                found = replace(found, optimum=named.optimum)
            yield FunctionInput(found, dict(named) | {"name": found.name, "variables": size})
