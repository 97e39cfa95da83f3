"""What ``minimise`` and ``Optimiser`` are asked: the bounds, the start, and the search to use."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import Field

from hybrid.arrays import Floats, Ints
from hybrid.errors import InputError, listing, suggestion, unknown
from hybrid.search.algorithms import ALGORITHMS, SECTIONS, with_searches
from hybrid.search.costs import native
from hybrid.search.evaluation import Problem
from hybrid.search.functions import Function
from hybrid.search.ga.binding import seed_compiled
from hybrid.search.ga.settings import GA
from hybrid.search.goal import Goal
from hybrid.search.own import Own, under_own_section
from hybrid.search.problem import Minimum, Native, Space
from hybrid.search.protocol import POINTS, Algorithm
from hybrid.settings import SettingError, Settings
from hybrid.tables.matching import Axis, label_text, number_array
from hybrid.text.notes import Note
from operators.stream import new_stream

_WIDEST = 1e300  # beyond this, a step across the bounds overflows
_NEARLY_HALF = 0.499  # by which an integer's bounds widen, so that its end values get their share
_SCATTER = (1e-3, 0.3)  # the least and greatest deviation from a start, as shares of the range


@with_searches
class Request(Settings):
    """The arguments that are settings, with a section for each search."""

    method: str | Function
    seed: int = Field(ge=0)
    evaluations: int | None = Field(default=None, ge=2, le=10**9)
    jobs: int = Field(default=1, ge=1)
    vectorised: bool = False
    target: float | None = None
    seconds: float | None = Field(default=None, gt=0)
    ga: GA = GA()

    @classmethod
    def given(cls, sections: Mapping[str, Any], **arguments: Any) -> Self:
        """Check the arguments. A section that is None is left out."""
        sections = under_own_section(sections, arguments["method"], cls.model_fields)
        return cls.of(arguments | {name: one for name, one in sections.items() if one is not None})

    def search(self) -> Algorithm:
        """The search that ``method`` names, loaded."""
        if callable(self.method) or ":" in self.method:
            search = getattr(self, Own.section).model_copy(update={"function": self.method})
        elif self.method in ALGORITHMS:
            search = getattr(self, self.method)
        else:
            hint = f"{suggestion(self.method, ALGORITHMS)} Or give your own @hybrid.algorithm."
            raise SettingError("method", f"unknown value {self.method!r}. {hint}")
        loaded: Algorithm = search.loaded(Path.cwd())
        return loaded

    @property
    def budget(self) -> int:
        """The evaluations allowed: by default, as many as the GA makes."""
        return self.evaluations or self.ga.spends(self.ga.budget)

    @property
    def _budget_keys(self) -> set[str]:
        """The GA's keys from which other searches take their budget."""
        keys = {"preset", "population", "generations", "gap", "restarts"}
        return keys | {"replacement", "family"} if self.ga.replacement == "jgg" else keys

    def notes(self, search: Algorithm, sections: Mapping[str, Any]) -> tuple[str, ...]:
        """What the user should know of the search, and of settings that had no effect."""
        typed = sections.get(search.section)
        idle = search.idle() & typed.keys() if isinstance(typed, Mapping) else ()
        unused, read = [f"{search.section}.{key}" for key in sorted(idle)], {search.section}
        if search.section != "ga" and not self.evaluations:
            read.add("ga")
            if isinstance(for_ga := sections.get("ga"), Mapping):
                unused += [f"ga.{key}" for key in sorted(for_ga.keys() - self._budget_keys)]
        unused += [name for name in SECTIONS if sections.get(name) and name not in read]
        if not unused:
            return search.notes
        return (*search.notes, Note("minimise.no_effect", keys=listing(unused)))


class Box(NamedTuple):
    """The bounds, the starting points as rows, and the positions of the whole-number variables."""

    lower: Floats
    upper: Floats
    starts: Floats
    integer: Ints

    def problem(self, goal: Goal, by: Algorithm, budget: int, seed: int, **control: Any) -> Problem:
        """The problem of minimising ``goal`` here. ``control`` is passed on to it."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[self.integer] = np.ceil(lower[self.integer]) - _NEARLY_HALF
        upper[self.integer] = np.floor(upper[self.integer]) + _NEARLY_HALF
        space = Space(lower, upper, upper - lower)
        plain = not (goal.constraints or goal.vectorised or goal.jobs > 1 or self.integer.size)
        compiled = native(goal.objective) if plain else None
        return Problem(
            compiled if isinstance(compiled, Native) else goal,
            space,
            self._population(space, by.points(lower.size), np.random.default_rng(seed)),
            budget,
            starts=len(self.starts),
            integer=self.integer,
            **control,
        )

    def _population(self, space: Space, count: int, rng: np.random.Generator) -> Floats:
        """Uniform points; or the starts, last, and points about them at all distances."""
        if (given := len(self.starts)) > count:
            raise InputError(f"start has {given} points, but the search has room for {count}.")
        if not given:  # stored trials of annealing began at the last of a whole population
            shape = (count if count > 1 else POINTS, space.size.size)
            return rng.uniform(space.lower, space.upper, shape)[-count:]
        centres = self.starts[np.arange(count - given) % given]
        reach = np.geomspace(*_SCATTER, count - given)[:, None] * space.size
        reach[:, self.integer] = reach[:, self.integer].clip(min=0.5)
        return np.vstack([rng.normal(centres, reach).clip(space.lower, space.upper), self.starts])


def solve(problem: Problem, by: Algorithm, seed: int) -> Minimum:
    """Run a search once, on all of a problem's budget."""
    run = by.prepare(problem.left, problem.size.size, new_stream(seed))
    if not callable(problem.objective):
        seed_compiled(seed % 2**32)
    return problem.solve(run)


def cautions(found: Minimum) -> tuple[str, ...]:
    """A note if the search found no point that can be used."""
    if not found.feasible:
        return (Note("minimise.infeasible", violation=found.violation),)
    return (Note("minimise.infinite"),) if found.cost == np.inf else ()


def box_of(lower: Any, upper: Any, start: Any = None, integer: Any = None) -> Box:
    """The bounds and the starting points as checked arrays, with their variables in one order."""
    given = {"lower": lower, "upper": upper, "start": start}
    arrays, variables = {}, None
    for name, values in given.items():
        values = pd.Series(values) if isinstance(values, Mapping) else values
        if (
            isinstance(values, list | tuple)
            and values
            and isinstance(values[0], Mapping | pd.Series)
        ):
            values = pd.DataFrame([dict(point) for point in values])
        arrays[name] = number_array(name, [] if values is None else values)
        if isinstance(values, pd.Series | pd.DataFrame):
            labels = values.axes[-1]
            if variables is None or (
                variables.dtype.kind in "iu" and labels.dtype.kind not in "iu"
            ):
                variables = labels  # row numbers are no labels
            if (order := Axis("variable", variables).order(name, labels)) is not None:
                arrays[name] = arrays[name][..., order]
    low, high = arrays["lower"].copy(), arrays["upper"].copy()
    if low.ndim != 1 or low.shape != high.shape or not low.size:
        raise InputError(
            f"lower and upper need one number for each variable, not shapes {low.shape} and "
            f"{high.shape}."
        )
    points = np.empty((0, low.size)) if start is None else np.atleast_2d(arrays["start"])
    if points.shape[1:] != low.shape:
        raise InputError(
            f"start needs {low.size} numbers for each point, not shape {arrays['start'].shape}."
        )
    whole = _positions([] if integer is None else integer, variables, low.size)
    real = ~np.isin(np.arange(low.size), whole)
    faults = {
        f"they must be finite, within ±{_WIDEST:.0e}, with the lower first": (
            (low >= -_WIDEST) & (low <= high) & (high <= _WIDEST)
        ),
        "start must lie within them": ((low <= points) & (points <= high)).all(axis=0),
        "it is an integer, but no whole number lies within them": real | (np.ceil(low) <= high),
    }
    for fault, sound in faults.items():
        for at in np.flatnonzero(~sound)[:1]:
            name = str(at) if variables is None else f"'{label_text(variables[at])}'"
            raise InputError(f"Variable {name} has the bounds {low[at]} and {high[at]}; {fault}.")
    points = points.copy()
    points[:, whole] = np.rint(points[:, whole]).clip(np.ceil(low[whole]), np.floor(high[whole]))
    return Box(low, high, points, whole)


def _positions(integer: Any, variables: Any, count: int) -> Ints:
    """The variables that ``integer`` names by position, by label, or by true or false for each."""
    if isinstance(integer, str) or not isinstance(integer, Sequence | set | np.ndarray | pd.Index):
        raise InputError(f"integer must be a list of variables, such as [0, 3], not {integer!r}.")
    if len(integer) and all(isinstance(one, bool | np.bool_) for one in integer):
        if len(integer) != count:
            raise InputError(f"integer needs true or false for each of the {count} variables.")
        return np.flatnonzero(list(integer))
    labels, positions = [] if variables is None else list(variables), []
    for one in integer:
        if one in labels:
            positions.append(labels.index(one))
        elif isinstance(one, Integral) and 0 <= int(one) < count:
            positions.append(int(one))
        elif labels:
            raise unknown("variable", one, labels, "integer")
        else:
            raise InputError(f"integer: the variables are numbered 0 to {count - 1}, not {one!r}.")
    return np.unique(np.array(positions, np.int64))
