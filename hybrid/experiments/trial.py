"""One trial, wherever it runs."""

import platform
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.metadata import version
from typing import Any, NamedTuple

import cloudpickle
from threadpoolctl import threadpool_limits

from hybrid.errors import HybridError
from hybrid.estimation.configuration import Configuration
from hybrid.experiments.inputs import Input
from hybrid.progress import Progress
from hybrid.search.ga.binding import seeded_globals

PACKAGE = "ras-hybrid"
_LIBRARIES = (PACKAGE, "numpy", "scipy", "numba", "deap", "pandas")


class Task(NamedTuple):
    """A trial to run. Its result comes back only if its RSS is at most ``keep_below``.

    ``settings`` takes the place of the bench's ``config``, for one that was drawn after the start.
    """

    case: int
    config: int
    trial: int
    seed: int
    keep_below: float
    settings: Configuration | None = None


class Finished(NamedTuple):
    """A trial's figures, or only ``error`` if it failed; and its result, if that was asked for."""

    figures: dict[str, Any]
    result: Any = None


def failure(error: BaseException) -> Finished:
    """The record of a trial that raised ``error``."""
    kind = "" if isinstance(error, HybridError) else f"{type(error).__name__}: "
    return Finished({"error": f"{kind}{error}"})


@cache
def versions() -> dict[str, str]:
    """The versions of Python and of the libraries that compute a trial in this process."""
    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


def seeded_trial(
    one: Input, config: Configuration, seed: int, progress: Progress | None = None
) -> tuple[dict[str, Any], Any]:
    """A trial's figures and result, with the global generators seeded if Python code may draw."""
    in_python = one.interpreted or config.chosen.interpreted
    with seeded_globals(seed % 2**32) if in_python else nullcontext():
        return one.trial(config, seed, progress)


@dataclass(frozen=True)
class Bench:
    """All that the trials of a run share."""

    inputs: list[Input]
    configs: list[Configuration]

    @property
    def interpreted(self) -> bool:
        """Whether a trial runs Python code, and so needs a process of its own to fill a core."""
        methods = [config.chosen for config in self.configs]
        return any([*(one.interpreted for one in self.inputs), *(m.interpreted for m in methods)])

    def packed(self) -> bytes:
        """The bench for ``run_packed``; a user's functions go along by value."""
        return bytes(cloudpickle.dumps(self))

    def compute(self, task: Task, progress: Progress | None = None) -> Finished:
        """Run a trial."""
        one, config = self.inputs[task.case], task.settings or self.configs[task.config]
        figures, result = seeded_trial(one, config, task.seed, progress)
        wanted = figures.get("rss", task.keep_below) <= task.keep_below
        return Finished(figures | {"versions": versions()}, result if wanted else None)

    def __call__(self, task: Task, progress: Progress | None = None) -> Finished:
        """``compute``, with any error turned into a record, so that other trials go on."""
        try:
            return self.compute(task, progress)
        except (Exception, SystemExit) as error:  # a user's operator may raise anything
            return failure(error)


@lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Bench:
    threadpool_limits(1)
    bench: Bench = cloudpickle.loads(packed)  # from our own parent process, never from a file
    return bench


def run_packed(packed: bytes, task: Task) -> Finished:
    """Run a trial in another process, which unpacks the bench once."""
    return _unpacked(packed)(task)
