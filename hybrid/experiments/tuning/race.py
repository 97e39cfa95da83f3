"""The race: Optuna draws configurations and drops the poor ones, and our workers run the trials.

Configurations go in batches of a fixed size, and Optuna hears of a batch only when all its trials
have ended. So the race does not depend on the workers, and resumes by being run again from its
seed with the trials that the journal holds.
"""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from hybrid.errors import InputError
from hybrid.experiments import store
from hybrid.experiments.grid import digest, trial_seed
from hybrid.experiments.inputs import Input
from hybrid.experiments.run_file import MOST_TRIALS
from hybrid.experiments.trial import Task
from hybrid.experiments.tuning.ranges import ConfigRanges, DrawnConfig
from hybrid.experiments.workers import Workers, execute
from hybrid.progress import Progress
from hybrid.settings import Settings

FAILED = 1e4  # a score above that of any float, whose logarithm is at most 710
_PATIENCE = 50  # configurations in a row that need no new trial, after which none are left to try
_FINEST = 1e-8  # the resolution of a figure that has none of its own
_ROUNDING = 1e-9  # the share of a cost that is noise, as for the RSS in estimation/floor.py
_SAME = 1e-6  # a cost this near the RSS is the RSS, summed in another order


class Tune(Settings):
    """The table ``[tune]``. docs/reference/tuning.md describes each key."""

    trials: int = Field(ge=1, le=MOST_TRIALS)
    held_out: Any = None
    figure: Literal["cost", "trade_error"] = "cost"
    sampler: Literal["tpe", "random"] = "tpe"
    race: bool = True
    batch: int = Field(default=4, ge=1, le=1_000)


class Scale(NamedTuple):
    """Turns one problem's results into scores that can be averaged with another's.

    The score is asinh((figure - origin) / resolution). That is the logarithm of the distance above
    the origin, but for a constant, and it goes on falling through 0 and below.
    """

    figure: str
    origin: float
    resolution: float

    @classmethod
    def of(cls, figure: str, trial: Mapping[Any, Any]) -> "Scale":
        """From any finished trial on the problem. The origin is the least cost, if known."""
        if figure != "cost":
            return cls(figure, 0.0, _FINEST)
        cost, resolution = _cost_of(trial), trial["resolution"] or _FINEST
        known: list[Any] = [trial.get(key) for key in ("optimum", "least_cost", "floor")]
        if not math.isclose(cost, trial.get("rss", cost), rel_tol=_SAME, abs_tol=resolution):
            # The floor and the resolution are the RSS's, and say nothing of another cost.
            known, resolution = [trial.get("least_cost")], _ROUNDING * abs(cost) or _FINEST
        below = (one for one in known if pd.notna(one) and one <= cost + resolution)
        return cls(figure, next(below, 0.0), resolution)

    def excess(self, trial: Mapping[Any, Any]) -> float:
        """How far a trial ended above the origin."""
        value = _cost_of(trial) if self.figure == "cost" else trial[self.figure]
        return float(value - self.origin)

    def __call__(self, trial: Mapping[Any, Any]) -> float:
        steps = self.excess(trial) / self.resolution
        return math.asinh(steps) if abs(steps) >= 1 else 0.0


def _cost_of(trial: Mapping[Any, Any]) -> float:
    """A method that lowers no cost of its own, such as ``trade``, is judged by its RSS."""
    return float(trial["cost"] if pd.notna(trial.get("cost")) else trial["rss"])


@dataclass
class Entrant:
    """A configuration in the race, with a score for each of its trials so far."""

    candidate: DrawnConfig
    trial: Any  # Optuna's
    spent_before: int
    scores: list[float] = field(default_factory=list)

    @property
    def score(self) -> float:
        return float(np.mean(self.scores))


def rounds(problems: int, budget: int) -> list[int]:
    """The trials that a configuration has had at the end of each round, doubling from one to the
    next. The last has seen every problem, if six configurations could afford that."""
    sizes = [max(1, min(math.ceil(problems / 2), 6, budget // 10))]
    while sizes[-1] < max(problems, 8) and 2 * sizes[-1] <= budget // 6:
        sizes.append(2 * sizes[-1])
    return sizes


@contextmanager
def _study(plan: Tune, seed: int, one_in: int) -> Iterator[Any]:
    import optuna

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=optuna.exceptions.ExperimentalWarning)
            samplers = optuna.samplers
            yield optuna.create_study(
                sampler=samplers.RandomSampler(seed % 2**32)
                if plan.sampler == "random"
                else samplers.TPESampler(seed=seed % 2**32, multivariate=True, group=True),
                pruner=optuna.pruners.SuccessiveHalvingPruner(1, reduction_factor=one_in),
            )
    finally:
        optuna.logging.set_verbosity(verbosity)


class Race:
    """Spends at most ``budget`` trials on configurations from ``tables``.

    Attributes:
        entrants: the configurations that had a trial, in the order drawn.
        errors: why each refused configuration or failed trial was so.
    """

    def __init__(
        self,
        plan: Tune,
        tables: list[ConfigRanges],
        inputs: list[Input],
        seed: int,
        budget: int,
        folder: Path,
    ) -> None:
        self._plan, self._tables, self._inputs, self._seed = plan, tables, inputs, seed
        self._budget, self._folder = budget, folder
        records = [one.record(folder) for one in inputs]
        self._hashes = [digest([record["hash"], record["truth_hash"]]) for record in records]
        self._order = np.random.default_rng(seed).permutation(len(inputs)).tolist()
        self._stored = {
            store.trial_id(r): r for r in store.read_journal(folder) if "error" not in r
        }
        self._used: set[store.TrialId] = set()
        self._scales: dict[int, Scale] = {}
        self.rounds = rounds(len(inputs), budget)[slice(None) if plan.race else slice(-1, None)]
        # A third go on, as in Hyperband; but half, if a first round sees under half the problems.
        self._one_in = 3 if 2 * self.rounds[0] >= len(inputs) else 2
        self.entrants: list[Entrant] = []
        self.errors: list[str] = []

    @property
    def spent(self) -> int:
        """The trials used, whether they ran now or before."""
        return len(self._used)

    @property
    def ran_out(self) -> bool:
        """Whether the budget is too low for another configuration."""
        return self._budget - self.spent < self.rounds[0]

    def trials_of(self, entrant: Entrant) -> int:
        """The trials that an entrant has had. With nothing random, that is one a problem."""
        had = len(entrant.scores)
        return had if entrant.candidate.config.chosen.budget else min(had, len(self._inputs))

    def run(self, workers: Workers, progress: Progress) -> None:
        """Race batch after batch, until the budget or the configurations run out."""
        fruitless = 0
        with _study(self._plan, self._seed, self._one_in) as study:
            while not self.ran_out and fruitless < _PATIENCE:
                before = self.spent
                drawn = [self._draw(study) for _ in range(self._plan.batch)]
                self._race([one for one in drawn if one], study, workers, progress)
                fruitless = fruitless + len(drawn) if self.spent == before else 0

    def _draw(self, study: Any) -> Entrant | None:
        trial = study.ask()
        table = trial.suggest_categorical("config", range(len(self._tables)))
        try:
            candidate = self._tables[table].draw(trial, f"{table}.", self._inputs)
        except InputError as error:
            self.errors.append(str(error))
            _drop(study, trial, FAILED, 0)
            return None
        return Entrant(candidate, trial, self.spent)

    def _race(self, batch: list[Entrant], study: Any, workers: Workers, progress: Progress) -> None:
        running = batch
        for number, size in enumerate(self.rounds):
            paid = self._run_trials(running, size, workers, progress)
            for one in running[len(paid) :]:
                _drop(study, one.trial, None, size)
            running = []
            # The best goes first, and so sets the bar for the rest.
            for one in sorted(paid, key=lambda one: one.score):
                one.trial.report(one.score, self._one_in**number)  # where Optuna prunes
                if size == self.rounds[-1]:
                    study.tell(one.trial, one.score)
                elif FAILED in one.scores or one.trial.should_prune():
                    _drop(study, one.trial, None, size)
                else:
                    running.append(one)
        self.entrants += [one for one in batch if one.scores]

    def _trials(self, entrant: Entrant, size: int) -> Iterator[tuple[store.TrialId, Task]]:
        """An entrant's next trials. All meet the problems in one order, and with the same seeds."""
        config, identity = entrant.candidate.config, entrant.candidate.identity
        for step in range(len(entrant.scores), size):
            case = self._order[step % len(self._order)]
            seed = trial_seed(f"race {self._seed}", step if config.chosen.budget else 0)
            yield (self._hashes[case], identity, seed), Task(case, 0, step, seed, -math.inf, config)

    def _run_trials(
        self, entrants: list[Entrant], size: int, workers: Workers, progress: Progress
    ) -> list[Entrant]:
        """Bring as many entrants as the budget allows up to ``size`` trials, and return those."""
        paid, missing = [], dict[store.TrialId, Task]()
        for entrant in entrants:
            trials = list(self._trials(entrant, size))
            new = {trial: task for trial, task in trials if trial not in self._used}
            if self.spent + len(new) > self._budget:
                break
            paid.append((entrant, trials))
            self._used.update(new)
            missing |= {trial: task for trial, task in new.items() if trial not in self._stored}
        identities = list(missing)
        tasks = (task._replace(config=at) for at, task in enumerate(missing.values()))
        progress(done := self.spent - len(missing), self._plan.trials)
        for task, (figures, _) in execute(workers, tasks):
            identity = identities[task.config]
            kept = {key: value for key, value in figures.items() if key not in _CURVES}
            self._stored[identity] = (
                dict(zip(("input", "key", "seed"), identity, strict=True)) | kept
            )
            store.append(self._folder, self._stored[identity])
            progress(done := done + 1, self._plan.trials)
        for entrant, trials in paid:
            entrant.scores += [self._score(task.case, self._stored[one]) for one, task in trials]
        return [entrant for entrant, _ in paid]

    def _score(self, case: int, record: store.Record) -> float:
        if "error" in record:
            self.errors.append(record["error"])
            return FAILED
        return self._scales.setdefault(case, Scale.of(self._plan.figure, record))(record)


_CURVES = ("curve", "row_curve", "improvements")  # which a race has no use for


def _drop(study: Any, trial: Any, score: float | None, step: int) -> None:
    from optuna.trial import TrialState

    if score is not None:
        trial.report(score, step)
    study.tell(trial, state=TrialState.PRUNED)
