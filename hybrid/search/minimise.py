"""The GA and annealing over any function."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field

from hybrid.arrays import Floats
from hybrid.errors import InputError, listing
from hybrid.progress import Progress
from hybrid.search.costs import native
from hybrid.search.engines import make_search
from hybrid.search.ga.binding import seed_compiled
from hybrid.search.problem import Minimum, Native, Space
from hybrid.search.settings import GA, Annealing
from hybrid.settings import Settings
from hybrid.tables.matching import Axis, label_text, number_array
from operators.stream import new_stream

_WIDEST = 1e300  # beyond this, a step across the bounds overflows


class _Request(Settings):
    method: Literal["ga", "sa"]
    seed: int = Field(ge=0)
    evaluations: int | None = Field(ge=2, le=10**9)
    ga: GA
    sa: Annealing


def minimise(
    objective: Callable[[Floats], Any],
    lower: ArrayLike | Mapping[Any, float],
    upper: ArrayLike | Mapping[Any, float],
    *,
    method: str = "ga",
    seed: int = 1,
    ga: Mapping[str, Any] | GA | None = None,
    sa: Mapping[str, Any] | Annealing | None = None,
    evaluations: int | None = None,
    start: ArrayLike | Mapping[Any, float] | None = None,
    progress: Progress | None = None,
) -> Minimum:
    """Minimise ``objective(x)`` over ``lower <= x <= upper``, with no use of derivatives.

    The default is the paper's GA. For up to ten or twenty variables, ``ga={"preset": "adaptive"}``
    is much the stronger search.

    Args:
        objective: takes an array of n numbers and returns one; infinity rules a point out. Under
            ``numba.njit`` it runs compiled.
        lower, upper: n finite numbers each. Series and dicts are matched by label, and ``x`` is in
            the order of the first argument that has labels.
        method: ``"ga"``, or ``"sa"`` for annealing on as many evaluations as the GA makes.
        seed: the same seed gives the same result.
        ga, sa: the run file's ``ga`` and ``sa`` keys, less those that concern tables.
        evaluations: the most calls of ``objective``, in place of ``ga.generations``. By default
            there are 9,100.
        start: a point, or points as rows, to join the first population, whose others are uniform
            within the bounds. Annealing takes one.
        progress: called after each generation with the evaluations made and those allowed. It may
            raise to abandon the search.

    Returns:
        The best point found, its cost, and the history of the search.

    Example:
        >>> import hybrid
        >>> def rosenbrock(x):
        ...     return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2
        >>> ga = {"preset": "adaptive"}
        >>> hybrid.minimise(rosenbrock, [-5, -5], [5, 5], evaluations=3000, ga=ga).x.round(4)
        array([1., 1.])
    """
    keys = {"method": method, "seed": seed, "evaluations": evaluations}
    request = _Request.of(keys | {"ga": ga or {}, "sa": sa or {}})
    if not callable(objective):
        raise InputError(f"objective must be a function, not {type(objective).__name__}.")
    low, high, points = box_of(lower, upper, start)
    settings, by_ga = request.ga.loaded(Path.cwd()), request.method == "ga"
    budget = request.evaluations or settings.spends(settings.budget)
    seeds = np.random.default_rng(seed).uniform(
        low, high, (settings.count("population", low.size), low.size)
    )
    if len(points) > (room := len(seeds) if by_ga else 1):
        raise InputError(f"start has {len(points)} points, but the search has room for {room}.")
    seeds[len(seeds) - len(points) :] = points
    search = make_search(settings if by_ga else request.sa, budget, low.size, new_stream(seed))
    if isinstance(cost := native(objective), Native):
        seed_compiled(seed % 2**32)

    def watch(spent: int, least: float, costs: Floats) -> bool:
        if progress:
            progress(spent, budget)
        return False

    found = search(cost, Space(low, high, high - low), seeds, watch if progress else None)
    notes = settings.notes if by_ga else ()
    typed = ga if isinstance(ga, Mapping) and by_ga else {}
    if unused := [f"ga.{key}" for key in typed if key in settings.idle()] + ["sa"] * bool(
        sa and by_ga
    ):
        notes += (f"{listing(unused)} had no effect under the other settings.",)
    if found.cost == np.inf:
        notes += ("The objective was infinite at every point tried. Give a start where it is not.",)
    return replace(found, notes=notes)


def box_of(lower: Any, upper: Any, start: Any = None) -> tuple[Floats, Floats, Floats]:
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
    faults = {
        f"they must be finite, within ±{_WIDEST:.0e}, with the lower first": (
            (low >= -_WIDEST) & (low <= high) & (high <= _WIDEST)
        ),
        "start must lie within them": ((low <= points) & (points <= high)).all(axis=0),
    }
    for fault, sound in faults.items():
        for at in np.flatnonzero(~sound)[:1]:
            name = str(at) if variables is None else f"'{label_text(variables[at])}'"
            raise InputError(f"Variable {name} has the bounds {low[at]} and {high[at]}; {fault}.")
    return low, high, points
