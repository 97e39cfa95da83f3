"""A declared operator with its parameters set: compiled once, and tried in Python first."""

import random
import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from inspect import unwrap
from typing import Any

import numpy as np
from pydantic import ConfigDict, create_model

from hybrid.errors import InputError, suggestion
from hybrid.search.fingerprint import fingerprint_of, names_in
from hybrid.search.functions import reference_of
from hybrid.settings import SettingError, Settings
from operators import adapter
from operators.adapter import Link, Workspace
from operators.catalogue import BUILT_IN
from operators.declaration import TRAITS, Function, Operator
from operators.jit import DISABLED, compiled, inlined
from operators.stream import new_stream

_GLOBALS = threading.RLock()  # a cluster's worker may run several trials in threads
_COMPILING = threading.Lock()
_MACHINE_CODE: dict[object, tuple[int, Function] | str] = {}  # or why there is none
_FOLLOWS_SHIFTS: dict[object, bool] = {}
_USING_STRATEGY = {"strategy", "mutESLogNormal", "cxESBlend", "cxESTwoPoint"}
_LEVELS, _PROBES = (0, 5, 1e6, -1e6), 5_000


@dataclass(frozen=True, eq=False)
class Bound:
    """An operator, a value for each of its parameters, and how many parents it reads in all.

    ``legacy`` is the setting ``ga.legacy_operators``.
    """

    operator: Operator
    values: dict[str, Any]
    parents: int
    legacy: bool = False

    @property
    def is_own(self) -> bool:
        """Whether the operator is a user's."""
        return BUILT_IN[self.operator.kind].get(self.operator.name) is not self.operator

    def obstacle(self, single: bool = False) -> str | None:
        """Why the operator cannot be compiled, or None if it can."""
        if DISABLED:
            return "NUMBA_DISABLE_JIT is set"
        code = self._machine_code(single) if self.is_own else None
        return code if isinstance(code, str) else None

    def link(self, single: bool = False) -> Link:
        """The operator for compiled code to call."""
        code = self._machine_code(single)
        if isinstance(code, str):
            raise InputError(f"{self} cannot be compiled: {code}.")
        return Link(code[0], np.array([value or 0 for value in self.values.values()], float))

    def __call__(self, workspace: Workspace, first: int = 0, second: int = 0) -> None:
        """Run the operator from Python, in double precision, on two rows of the pool."""
        if self._link is None:
            self._interpreted([workspace], self.values, first, second)
        else:
            adapter.run_once(self._link, workspace, first, second)

    def __str__(self) -> str:
        return f"ga.{self.operator.kind}: {reference_of(self.operator)}"

    @cached_property
    def _link(self) -> Link | None:
        return None if self.obstacle() else self.link()

    @cached_property
    def _interpreted(self) -> Function:
        return adapter.interpreted(self.operator, self.parents, self.legacy)

    def _machine_code(self, single: bool) -> tuple[int, Function] | str:
        # A run file's module is imported anew for each configuration, so a user's operator is
        # known by its code. Values are passed at each call: a grid of them compiles once.
        identity = fingerprint_of(self.operator) if self.is_own else self.operator
        form = (self.parents, tuple(map(type, self.values.values())), single)
        key = (identity, form, self.operator.asks, self.legacy)
        with _COMPILING:
            if key not in _MACHINE_CODE:
                try:
                    code = adapter.compiled(self.operator, *form, not self.is_own, self.legacy)
                except Exception as error:  # Numba refuses in many ways
                    if not self.is_own:
                        raise
                    return _MACHINE_CODE.setdefault(key, _gist_of(error))
                _MACHINE_CODE[key] = code
            return _MACHINE_CODE[key]

    def rehearse(self, genes: int, population: int = 100, picks: int = 90) -> None:
        """Run the operator in Python, which names mistakes that machine code would not.

        The genes are made up, so it need succeed only on those of one of several sizes.
        """
        faults = []
        for level in _LEVELS:
            try:
                return self._try(self._sample(genes, level, population, picks))
            except InputError as error:
                faults.append(error)
        raise faults[0]

    def _try(self, work: Workspace) -> None:
        shared = (work.pool[2:], work.strategy[2:], work.traits[2:], work.best, work.parent_costs)
        kind, before = self.operator.kind, [array.copy() for array in shared]
        if kind == "crossover":
            work.pool[:2] = np.nan
        try:
            with seeded_globals(0), np.errstate(all="ignore"):
                self._interpreted([work], self.values, 0, 1)
        except Exception as error:
            raise InputError(
                f"{self} failed when tried on {work.lower.size} genes: "
                f"{type(error).__name__}: {error}."
            ) from error
        if kind == "selection":
            check_picks(work.picks, work.costs.size)
        if not np.isfinite(work.pool).all():
            raise InputError(
                f"{self} must leave a finite number in every gene of its children. Fill them in "
                "place, as in first[:] = ...; what it returns is not used."
            )
        if not all(map(np.array_equal, shared, before)):
            raise InputError(
                f"{self} must not change its parents, their costs or the best individual, which "
                "stay in the population."
            )

    def follows_shifts(self) -> bool:
        """Whether moving each gene's origin moves the children alike, as single precision needs."""
        if self.operator.kind == "selection":
            return True
        known = (fingerprint_of((self.operator, self.values)), self.parents, self.legacy)
        if known not in _FOLLOWS_SHIFTS:
            rate = {"mutation_rate": 0.5} if "mutation_rate" in self.values else {}
            _FOLLOWS_SHIFTS[known] = replace(self, values=self.values | rate)._probe()
        return _FOLLOWS_SHIFTS[known]

    def _probe(self) -> bool:
        """Call the operator on genes of every size, so often that a rare move has its turn."""
        sizes = np.r_[0, np.logspace(-7, 0, 8), np.ones(7)]
        try:
            self.rehearse(sizes.size)
        except InputError:
            return False
        shifts = np.linspace(-1, 1, sizes.size)
        children = np.empty((2, _PROBES, 2, 2 * sizes.size + TRAITS))
        for offset, made in zip((0 * shifts, shifts), children, strict=True):
            work = self._sample(sizes.size)
            start, work.best[:] = work.pool * sizes + offset, work.best * sizes + offset
            work.lower[:], work.upper[:] = offset, 1 + offset
            seed_compiled(0)
            for call, pair in enumerate(made):
                work.pool[:], work.strategy[:], work.traits[:] = start, 0.1, 0
                work.status[0] = call / _PROBES
                self(work, 0, 1)
                np.concatenate([work.pool[:2], work.strategy[:2], work.traits[:2]], 1, pair)
            made[..., : sizes.size] -= offset
        return bool(np.allclose(children[0], children[1], rtol=1e-6, atol=1e-9))

    def _sample(
        self, genes: int, level: float = 0, population: int = 100, picks: int = 90
    ) -> Workspace:
        """A made-up population between ``level`` and one more, after two rows for children."""
        pool = level + np.random.default_rng(0).uniform(0.25, 0.75, (2 + self.parents, genes))
        work = Workspace.about(pool, new_stream(0), population, picks, self.parents)
        work.lower[:], work.upper[:], work.size[:], work.picks[:] = level, level + 1, 1, -1
        work.parents[:], work.costs[:] = np.arange(2, len(pool)), np.linspace(1, 2, population)
        work.best[:], work.strategy[:] = level + np.linspace(0.4, 0.6, genes), 0.1
        work.status[1], work.parent_costs[:] = 1, np.linspace(1.25, 1.75, self.parents)
        return work


def uses_strategy(function: Function) -> bool:
    """Whether a DEAP-style function, or one that it calls, reads an individual's ``strategy``."""
    code = getattr(unwrap(partial(function).func), "__code__", None)
    return bool(_USING_STRATEGY & {*names_in(function), *getattr(code, "co_names", ())})


def checked_values(operator: Operator, given: Mapping[str, Any]) -> dict[str, Any]:
    """A value for each of an operator's parameters, checked against its annotation and default."""
    place, values = f"ga.{operator.kind}_args", {}
    for name in given.keys() - operator.parameters.keys():
        hint = suggestion(name, operator.parameters) if operator.parameters else "It has none."
        raise SettingError(f"{place}.{name}", f"'{operator.name}' has no such parameter. {hint}")
    for name, parameter in operator.parameters.items():
        value, kind = given.get(name, parameter.default), parameter.annotation
        if value is parameter.empty:
            raise SettingError(f"{place}.{name}", f"'{operator.name}' needs a value for it.")
        if kind is parameter.empty or isinstance(kind, str):
            number = {float: float, int: int | float, bool: bool}
            kind = number.get(type(parameter.default), Any)
        if name in given and kind is not Any:
            try:
                value = getattr(_model_of(kind)(value=value), "value")  # noqa: B009
            except SettingError as error:
                raise SettingError(f"{place}.{name}", error.problem) from None
        values[name] = value.item() if isinstance(value, np.generic) else value
    return values


@cache
def _model_of(kind: Any) -> type[Settings]:
    return create_model("Parameter", __base__=_AnyType, value=(kind, ...))


class _AnyType(Settings):
    model_config = ConfigDict(arbitrary_types_allowed=True)


@inlined
def check_picks(picks: Any, population: int) -> None:
    """Refuse a selection's picks unless each is a rank."""
    wrong = False
    for index in range(picks.size):
        wrong |= (picks[index] < 0) | (picks[index] >= population)
    if wrong:
        raise InputError("ga.selection must fill picks with ranks, from 0 to costs.size - 1.")


def _gist_of(error: Exception) -> str:
    """The line of one of Numba's long errors that says what it could not do."""
    lines = re.sub(r"\x1b\[\d+m| from '[^']*'(?=>)", "", str(error)).splitlines()  # colours, paths
    telling = (line for line in lines if line.strip() and not line.startswith("Failed in"))
    return next(telling, type(error).__name__).strip(" .:")[:200]


@compiled
def seed_compiled(seed: int) -> None:
    """Seed the generators that ``random`` and ``np.random`` mean in this thread's compiled code."""
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed Python's and NumPy's global generators, and restore them after."""
    with _GLOBALS:
        python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        try:
            yield
        finally:
            random.setstate(python_state)
            np.random.set_state(numpy_state)  # noqa: NPY002
