"""Any of the searches over any function."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from numpy.typing import ArrayLike

from hybrid.arrays import Floats
from hybrid.progress import Progress
from hybrid.search.evaluation import Problem
from hybrid.search.functions import Function
from hybrid.search.goal import Goal, functions_in, require_function
from hybrid.search.own import seeded_for
from hybrid.search.problem import Minimum
from hybrid.search.request import Request, box_of, cautions, solve
from hybrid.text.notes import Note


def minimise(
    objective: Callable[[Floats], Any],
    lower: ArrayLike | Mapping[Any, float],
    upper: ArrayLike | Mapping[Any, float],
    *,
    method: str | Function = "ga",
    seed: int = 1,
    ga: Mapping[str, Any] | None = None,
    sa: Mapping[str, Any] | None = None,
    evaluations: int | None = None,
    start: ArrayLike | Mapping[Any, float] | None = None,
    constraints: Sequence[Callable[[Floats], Any]] | Callable[[Floats], Any] | None = None,
    integer: Sequence[Any] | None = None,
    vectorised: bool = False,
    jobs: int = 1,
    target: float | None = None,
    seconds: float | None = None,
    progress: Progress | None = None,
    callback: Callable[[Minimum], object] | None = None,
    **settings: Mapping[str, Any] | None,
) -> Minimum:
    """Minimise ``objective(x)`` over ``lower <= x <= upper``, with no need of derivatives.

    The default is the paper's GA. If you only want a minimum, choose ``method="memetic"``.

    Args:
        objective: takes an array of n numbers and returns one; infinity rules a point out. Under
            ``numba.njit`` it runs compiled.
        lower, upper: n finite numbers each. Series and dicts are matched by label, and ``x`` is in
            the order of the first argument that has labels.
        method: ``"ga"``, ``"sa"``, ``"cma"``, ``"de"``, ``"memetic"``, or a function under
            ``@hybrid.algorithm``.
        seed: the same seed gives the same result, whatever ``jobs`` is. So it does whatever
            ``vectorised`` is, except that all the rows which come with a ``target`` are counted.
        ga, sa, settings: the search's keys under its name, as in ``cma={"population": 40}``.
        evaluations: the most points to evaluate, in place of ``ga.generations``. By default
            there are 9,100.
        start: a point, or points as rows, around which to search. Annealing takes one.
        constraints: functions ``g``, each of which returns one number or several. A point is
            feasible if all are at most 0, and any feasible point is better than any other.
        integer: the variables, by position or label, that take whole numbers only.
        vectorised: whether the objective and the constraints take many points at once, as rows.
        jobs: the processes that share the points of a generation, for a slow objective.
        target, seconds: end as soon as the cost is at most ``target``, or after this time.
        progress: called after each generation with the evaluations made and those allowed.
        callback: called after each generation with the result so far. True ends the search.

    Returns:
        The best point found, its cost, and the history of the search. Ctrl-C returns it too, with
        a note. An error carries it as its attribute ``result``, once a point has been ranked.

    Example:
        >>> import hybrid
        >>> def rosenbrock(x):
        ...     return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2
        >>> ga = {"preset": "adaptive"}
        >>> hybrid.minimise(rosenbrock, [-5, -5], [5, 5], evaluations=3000, ga=ga).x.round(4)
        array([1., 1.])
    """
    sections = {"ga": ga, "sa": sa} | settings
    request = Request.given(
        sections,
        method=method,
        seed=seed,
        evaluations=evaluations,
        jobs=jobs,
        vectorised=vectorised,
        target=target,
        seconds=seconds,
    )
    require_function("objective", objective)
    for name, function in (("progress", progress), ("callback", callback)):
        if function:
            require_function(name, function)
    limits = functions_in(constraints)
    box, search, budget = box_of(lower, upper, start, integer), request.search(), request.budget

    def on_pause(problem: Problem) -> object:
        if progress:
            progress(problem.spent, budget)
        return callback and callback(problem.result())

    control = {"target": request.target, "seconds": request.seconds}
    with Goal(objective, limits, request.vectorised, request.jobs).at_work() as goal:
        problem = box.problem(
            goal,
            search,
            budget,
            seed,
            on_pause=on_pause if progress or callback else None,
            **control,
        )
        notes = request.notes(search, sections)
        try:
            with seeded_for(search, seed):
                found = solve(problem, search, seed)
        except KeyboardInterrupt:
            if not problem.spent:
                raise
            found = replace(problem.result(), stopped="interrupt")
            notes += (Note("minimise.interrupted", evaluations=found.evaluations),)
        except Exception as error:
            if problem.cost < math.inf:
                _attach(replace(problem.result(), stopped="error"), error)
            raise
    if request.target is not None and found.stopped != "target":
        notes += (Note("minimise.short_of_target", target=request.target),)
    return replace(found, notes=notes + cautions(found))


def _attach(found: Minimum, error: Exception) -> None:
    """Let an error carry the best point, and show it under the traceback."""
    # A search within the objective has left its own, which is of no use to our caller.
    if isinstance(getattr(error, "result", found), Minimum):
        cast(Any, error).result = found
        broken = "" if found.feasible else " and breaks the constraints"
        error.add_note(
            f"The best of {found.evaluations:,} points so far costs {found.cost:.9g}{broken}, at "
            f"{found.x.tolist()}. It is this error's attribute `result`."
        )
