"""One trial, wherever it runs."""

from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import cloudpickle
from threadpoolctl import threadpool_limits

from hybrid.errors import HybridError
from hybrid.estimation.estimator import Estimator
from hybrid.estimation.result import Estimate
from hybrid.estimation.scores import Scorer
from hybrid.estimation.settings import Config
from hybrid.experiments.inputs import Input
from hybrid.progress import Progress


class Task(NamedTuple):
    """A trial to run. Its table comes back only if its RSS is at most ``keep_below``."""

    case: int
    config: int
    trial: int
    seed: int
    keep_below: float


class Finished(NamedTuple):
    """A trial's figures, or only ``error`` if it failed."""

    figures: dict[str, Any]
    estimate: Estimate | None = None


def failure(error: BaseException) -> Finished:
    """The record of a trial that raised ``error``."""
    kind = "" if isinstance(error, HybridError) else f"{type(error).__name__}: "
    return Finished({"error": f"{kind}{error}"})


class Bench:
    """All that the trials of a run share."""

    def __init__(self, inputs: list[Input], configs: list[Config]) -> None:
        self.inputs, self.configs = inputs, configs
        self._estimators = [Estimator(one.case) for one in inputs]
        self._scorers = [one.truth and Scorer(one.truth) for one in inputs]

    def packed(self) -> bytes:
        """The bench for ``run_packed``; a user's functions go along by value."""
        return bytes(cloudpickle.dumps((self.inputs, self.configs)))

    def validate(self) -> None:
        """Raise now whatever the input would make every trial of a configuration raise."""
        for estimator in self._estimators:
            for config in self.configs:
                estimator.validate(config)

    def compute(self, task: Task, progress: Progress | None = None) -> Finished:
        """Run a trial, and score it where there is a truth."""
        config, scorer = self.configs[task.config], self._scorers[task.case]
        estimate, floor, ras_rss = self._estimators[task.case](config, task.seed, progress)
        if scorer:
            estimate = replace(estimate, scores=scorer(estimate.table))
        figures = estimate.summary()
        for key in ("method", "settings", "seed", "notes"):
            del figures[key]
        figures["resolution"], figures["ras_rss"] = floor.noise, ras_rss
        figures["ras_at_floor"] = ras_rss is not None and floor.reached(
            ras_rss, config.chosen.bounds
        )
        if "convergence" in estimate.details:
            figures["curve"] = estimate.details["convergence"].to_dict("list")
        return Finished(figures, estimate if estimate.rss <= task.keep_below else None)

    def __call__(self, task: Task, progress: Progress | None = None) -> Finished:
        """``compute``, with any error turned into a record, so that other trials go on."""
        try:
            return self.compute(task, progress)
        except (Exception, SystemExit) as error:  # a user's operator may raise anything
            return failure(error)


@lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Bench:
    threadpool_limits(1)
    return Bench(*cloudpickle.loads(packed))  # from our own parent process, never from a file


def run_packed(packed: bytes, task: Task) -> Finished:
    """Run a trial in another process, which unpacks the bench once."""
    return _unpacked(packed)(task)
