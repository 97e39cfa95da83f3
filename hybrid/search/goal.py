"""A user's objective and constraints in Python: called point by point, on rows, or on workers."""

import math
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, Self

import numpy as np

from hybrid.arrays import Floats
from hybrid.errors import InputError
from operators.declaration import Function

REMEDY = "Return a finite number, or infinity to rule a point out."
_IDLE_SECONDS = 20  # after which a worker whose parent was killed goes too
_NO_LIMITS = np.empty(0)

Outcome = tuple[float, Floats]
"""The objective at a point, and the value of each constraint there."""


def number_from(value: Any) -> float:
    """What an objective returned, as a number. DEAP's habit is to return ``(cost,)``."""
    try:
        return float(value[0] if isinstance(value, tuple | list) and len(value) == 1 else value)
    except (TypeError, ValueError):
        raise InputError(f"The objective must return one number, not {value!r}.") from None


def cost_at(point: Floats, cost: float) -> float:
    """``cost``, unless it is NaN or minus infinity, which no search can rank."""
    if cost > -math.inf:
        return cost
    if np.isnan(point).any():
        raise InputError(
            f"An operator made the point {point}. If it overflowed, narrow the bounds."
        )
    raise InputError(f"The objective returned {cost} at {point}. {REMEDY}")


@dataclass(frozen=True)
class Goal:
    """An objective, and constraints ``g(x) <= 0`` that each give one number or several.

    If ``vectorised``, all of them take the points as rows. ``pool`` holds ``jobs`` workers.
    """

    objective: Callable[[Floats], Any]
    constraints: Sequence[Callable[[Floats], Any]] = ()
    vectorised: bool = False
    jobs: int = 1
    pool: Any = None

    @property
    def constrained(self) -> bool:
        """Whether an outcome has the values of constraints."""
        return bool(self.constraints)

    def outcomes(self, points: Floats) -> Iterator[Outcome]:
        """The outcome at each row, in order. Unless vectorised, each is waited for in its turn."""
        if self.pool is not None:
            parts = min(self.jobs, len(points)) if self.vectorised else len(points)
            # Not ``map``: it cancels what is left, and loky then fails to end its workers.
            sent = [self.pool.submit(_on_worker, part) for part in np.array_split(points, parts)]
            return chain.from_iterable(future.result() for future in sent)
        return self._of_rows(points) if self.vectorised else map(self._of_point, points)

    def _of_point(self, point: Floats) -> Outcome:
        value = number_from(self.objective(point.copy()))
        if not self.constraints:
            return value, _NO_LIMITS
        return value, limits_at(point, self.constraints)

    def _of_rows(self, points: Floats) -> Iterator[Outcome]:
        values = _by_row(self.objective, points, "The objective")
        if values.shape[1] != 1:
            raise InputError(f"The objective must return one number a row, not {values.shape[1]}.")
        limits = [_by_row(g, points, name) for name, g in _named(self.constraints)]
        return zip(values[:, 0].tolist(), np.hstack([values[:, :0], *limits]), strict=True)

    @contextmanager
    def at_work(self) -> Iterator[Self]:
        """The goal with its workers started, if it has several jobs."""
        if self.jobs == 1:
            yield self
            return
        from loky import ProcessPoolExecutor

        pool = ProcessPoolExecutor(
            self.jobs, timeout=_IDLE_SECONDS, initializer=_receive, initargs=(self._packed(),)
        )
        try:
            yield replace(self, pool=pool)
        finally:
            pool.shutdown(kill_workers=True)

    def _packed(self) -> bytes:
        import cloudpickle

        try:
            return bytes(cloudpickle.dumps(self))
        except Exception as error:  # pickling a user's object may raise anything
            raise InputError(
                f"jobs: the objective cannot be sent to other processes ({error}). Open files and "
                "connections inside it, or leave jobs out."
            ) from error


def _named(constraints: Sequence[Function]) -> Iterator[tuple[str, Function]]:
    return ((f"constraints[{at}]", g) for at, g in enumerate(constraints))


def limits_at(point: Floats, constraints: Sequence[Function]) -> Floats:
    """The values of all constraints at one point."""
    limits = [numbers(g(point.copy()), name).ravel() for name, g in _named(constraints)]
    return np.concatenate(limits)


def functions_in(constraints: Any) -> tuple[Function, ...]:
    """The argument ``constraints``, which may be one function, several or None."""
    if constraints is None:
        return ()
    functions = tuple(constraints) if isinstance(constraints, list | tuple) else (constraints,)
    for name, function in _named(functions):
        require_function(name, function)
    return functions


def require_function(name: str, function: object) -> None:
    """Refuse an argument that cannot be called."""
    if not callable(function):
        raise InputError(f"{name} must be a function, not {type(function).__name__}.")


def numbers(value: Any, name: str) -> Floats:
    """What ``name`` gave, as an array."""
    array = np.asarray(value)
    if array.dtype.kind == "b":  # True would count as broken, the opposite of what was meant
        raise InputError(f"{name} must give numbers, not true or false. For a <= b, give a - b.")
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must give numbers, not {value!r}.")
    return array.astype(float)


def _by_row(function: Callable[[Floats], Any], points: Floats, name: str) -> Floats:
    values = numbers(function(points.copy()), name)
    if values.shape[:1] != points.shape[:1]:
        raise InputError(
            f"{name} is vectorised, so it must return a number for each of the {len(points)} rows "
            f"that it was given, not shape {values.shape}."
        )
    return values.reshape(len(points), -1)


_received: list[Goal] = []


def _receive(packed: bytes) -> None:
    import cloudpickle

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    _received.append(cloudpickle.loads(packed))  # from our own parent process, never from a file


def _on_worker(points: Floats) -> list[Outcome]:
    return list(_received[0].outcomes(points))
