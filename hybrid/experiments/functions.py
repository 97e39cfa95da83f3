"""Runs on functions in place of cases: the methods, and a function as a run's input."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from time import perf_counter
from typing import Any, cast

import numpy as np
import pandas as pd

from hybrid.errors import HybridError, InputError
from hybrid.estimation.budget import Budget, evaluations_for
from hybrid.estimation.configuration import Configuration, Keys, Method, SearchMethod, family
from hybrid.experiments.anytime import milestones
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
_MOST_INSTANCES = 1_000
_SOLVED = 1e-8  # BBOB's last target, to which the standard functions are held too


class Allowance(Settings):
    """The ``[search]`` table of a run on functions. By default, all have the paper's budget."""

    evaluations: Budget = 9_100


class FunctionMethod(SearchMethod):
    """A search of a function."""

    search: Allowance

    @property
    def budget(self) -> int:
        return self.budget_for(1)

    def budget_for(self, variables: int) -> int:
        """The evaluations of a trial, which may be given for each variable."""
        return evaluations_for(self.search.evaluations, variables)

    def idle(self) -> set[str]:
        replaced = {"ga.generations"} if hasattr(self, "ga") else set()  # by search.evaluations
        return super().idle() | replaced

    def check(self, variables: int) -> None:
        """Raise the errors that this many variables would make ``solve`` raise."""
        self.by.check(self.budget_for(variables), variables)

    def solve(self, on: Landscape, seed: int, progress: Progress | None) -> Minimum:
        """Search a function from uniform random points, as ``minimise`` does."""
        budget = self.budget_for(on.lower.size)
        on_pause = (lambda problem: progress(problem.spent, budget)) if progress else None
        box, goal = box_of(on.lower, on.upper), Goal(on.objective)
        return solve(box.problem(goal, self.by, budget, seed, on_pause=on_pause), self.by, seed)

    def warm_up(self, on: Landscape) -> None:
        """Begin a search of a stand-in, so that no trial's time includes compiling."""
        space = Space(on.lower, on.upper, on.upper - on.lower)
        points = np.linspace(on.lower, on.upper, self.by.points(on.lower.size))
        stand_in = np.sum if on.interpreted else native(sphere)
        self.by.warm_up(stand_in, space, points, self.budget_for(on.lower.size))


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
    """A function within its bounds. ``source`` holds the keys that find it again.

    ``instances`` names the range of BBOB's instances that it is one of, if it is.
    """

    landscape: Landscape
    source: Keys
    instances: str = ""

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
        record = {"source": self.source, "synthetic": False} | hashes
        if self.instances:
            record["problem"] = self.name.replace(self.landscape.name, self.instances)
        return record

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
            "improvements": milestones(found.improvements, self.landscape.optimum),
        }, found


def load_functions(given: object, variables: list[int], home: Path) -> Iterator[FunctionInput]:
    """What one entry of ``function`` names, in each number of ``variables`` unless it has its own.

    It is a name, a function, or a table of ``name``, ``variables``, ``lower``, ``upper`` and
    ``optimum``. BBOB's functions and instances may be ranges.
    """
    named = _Named.of(given if isinstance(given, Mapping) else {"name": given})
    sizes = [len(bound) for bound in (named.lower, named.upper) if isinstance(bound, _MANY)]
    for size in (sizes[:1] or variables) if named.variables is None else [named.variables]:
        for name, instances in _expanded(named.name):
            found = find_landscape(name, size, home, named.lower, named.upper)
            if named.optimum is not None:
                found = replace(found, optimum=named.optimum)
            yield FunctionInput(
                found, dict(named) | {"name": found.name, "variables": size}, instances
            )


def _expanded(name: str | Function) -> Iterator[tuple[str | Function, str]]:
    """Each function of ``bbob:1-5:1-15``, with the name of its instances. ``bbob`` is all 24."""
    given = "bbob:1-24" if name == "bbob" else str(name)
    if not (match := re.fullmatch(r"bbob:(\d+(?:-\d+)?)(?::(\d+(?:-\d+)?))?", given)):
        yield name, ""
        return

    def numbers(text: str) -> range:
        ends = [int(end) for end in text.split("-")]
        if not 0 <= ends[-1] - ends[0] < _MOST_INSTANCES:
            raise InputError(f"'{name}': {text} runs backwards, or holds too many.")
        return range(ends[0], ends[-1] + 1)

    for number in numbers(match[1]):
        if match[2] is None:
            yield f"bbob:{number}", ""
            continue
        instances = f"bbob:{number}:{match[2]}" if "-" in match[2] else ""
        yield from ((f"bbob:{number}:{one}", instances) for one in numbers(match[2]))
