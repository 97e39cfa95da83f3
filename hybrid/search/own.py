"""A user's own search: a function under ``@hybrid.algorithm``, and the settings given to it."""

import inspect
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar, cast, get_type_hints

import numpy as np
from pydantic import BaseModel, ConfigDict, PydanticUserError, create_model

from hybrid.errors import InputError, suggestion
from hybrid.search.evaluation import Problem
from hybrid.search.functions import Function, load_function, reference_of
from hybrid.search.ga.binding import seeded_globals
from hybrid.search.protocol import POINTS, Algorithm
from hybrid.settings import SettingError, Settings

F = TypeVar("F", bound=Function)


def algorithm(function: F) -> F:
    """Declare ``function(problem, rng, ...)`` as a search, for ``minimise``, runs and tables.

    ``rng`` is a NumPy ``Generator``, and further arguments are the search's settings. ``problem``
    has ``lower``, ``upper`` and ``size``, with a number for each gene; ``population``, the first
    points as rows; ``evaluate(points)``, which gives their costs; and ``left``, the evaluations
    still allowed. It keeps the best point, and ends the function when the budget is spent.

    Example:
        >>> import hybrid
        >>> @hybrid.algorithm
        ... def climb(problem, rng, step=0.1):
        ...     problem.evaluate(problem.population)
        ...     while problem.left:
        ...         problem.evaluate(rng.normal(problem.best, step * problem.size))
        >>> found = hybrid.minimise(lambda x: x @ x, [-1], [1], method=climb, climb={"step": 0.01})
        >>> found.evaluations, found.cost < 1e-6
        (9100, True)
    """
    try:
        inspect.signature(function).bind_partial(None, None)
    except TypeError:
        raise InputError(
            "hybrid.algorithm takes a function of (problem, rng), and then of any settings."
        ) from None
    if inspect.isgeneratorfunction(function):
        raise InputError("A search calls problem.evaluate(points); it does not yield them.")
    cast(Any, function).is_algorithm = True
    return function


def _parameters(function: Function) -> dict[str, inspect.Parameter]:
    return dict(list(inspect.signature(function).parameters.items())[2:])


class Own(Algorithm):
    """A user's search. Its keys beside ``function`` are that function's arguments."""

    model_config = ConfigDict(extra="allow")
    section: ClassVar[str] = "algorithm"

    function: str | Function = ""

    def __init__(self, /, **values: Any) -> None:
        BaseModel.__init__(self, **values)  # the keys are known only once it is loaded

    def loaded(self, folder: Path) -> Self:
        function = self.function
        if isinstance(function, str):
            try:
                function = load_function(function, folder)
            except InputError as error:
                raise SettingError("method", str(error)) from error
        if not hasattr(getattr(function, "func", function), "is_algorithm"):  # of a partial too
            problem = f"{reference_of(function)} is not declared; put @hybrid.algorithm above it."
            raise SettingError("method", problem)
        try:
            return self.model_copy(update={"function": function} | self._arguments(function))
        except SettingError as error:
            raise SettingError(f"{self.section}.{error.key}", error.problem) from None

    def _arguments(self, function: Function) -> dict[str, Any]:
        """The given settings, each checked against its annotation."""
        given, parameters = dict(self.model_extra or {}), _parameters(function)
        named = {
            name: one
            for name, one in parameters.items()
            if one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL)
        }
        if not any(one.kind is one.VAR_KEYWORD for one in parameters.values()):
            for key in sorted(given.keys() - named.keys()):
                hint = suggestion(key, named) if named else "It has no settings."
                raise SettingError(key, f"unknown key of {reference_of(function)}. {hint}")
        for name, one in named.items():
            if name not in given and one.default is one.empty:
                raise SettingError(name, "this key is required.")
            if name in given:
                # A type that cannot be found or checked is taken on trust.
                with suppress(NameError, TypeError, PydanticUserError):
                    usual = int | float if type(one.default) in (int, float) else Any
                    kind = get_type_hints(function, include_extras=True).get(name, usual)
                    model = create_model("Setting", __base__=Settings, value=(kind, ...))
                    try:
                        given[name] = dict(model(value=given[name]))["value"]
                    except SettingError as error:
                        raise SettingError(name, error.problem) from None
        return given

    def points(self, genes: int) -> int:
        """As many as the function's setting ``population``, if it has one."""
        declared = _parameters(cast(Function, self.function)).get("population")
        count = getattr(self, "population", declared and declared.default)
        return count if isinstance(count, int) and count > 0 else POINTS

    @property
    def interpreted(self) -> bool:
        return True

    def search(self, problem: Problem, rng: np.random.Generator) -> None:
        function = cast(Function, self.function)
        problem.evaluate(problem.starts)  # so that they are never lost
        before = problem.spent
        returned = function(problem, rng, **self.model_extra or {})
        # It may leave a start as it is, but a point that it only returns would be lost.
        if problem.spent == before and (returned is not None or not before):
            raise InputError(
                f"{reference_of(function)} ended without calling problem.evaluate. Only the "
                "points that it evaluates count, and not what it returns."
            )


def seeded_for(search: Algorithm, seed: int) -> AbstractContextManager[None]:
    """Seed the global generators for a user's search, which may draw from them."""
    return seeded_globals(seed % 2**32) if isinstance(search, Own) else nullcontext()


def own_name(method: object) -> str | None:
    """The bare name of a user's search, by which its settings may go; None for one of ours."""
    text = reference_of(method) if callable(method) else str(method)
    return text.rpartition(":")[2] if ":" in text else None


def under_own_section(keys: Mapping[str, Any], method: object, taken: Any) -> dict[str, Any]:
    """``keys`` with ``climb.step`` as ``algorithm.step``, if ``method`` is a user's ``climb``.

    A name among the sections that are ``taken`` keeps its meaning.
    """
    name, renamed = own_name(method), dict[str, Any]()
    for key, value in keys.items():
        section, dot, rest = key.partition(".")
        proper = f"{Own.section}{dot}{rest}" if section == name and name not in taken else key
        if proper != key and proper in keys:
            raise SettingError(key, f"is another name for {proper}; give only one of them.")
        renamed[proper] = value
    return renamed
