"""A stored run, as DataFrames."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from hybrid.errors import InputError, unknown
from hybrid.estimation.result import FIGURES, Estimate
from hybrid.estimation.scores import SCORES
from hybrid.estimation.settings import Config, nested
from hybrid.experiments import store
from hybrid.experiments.inputs import load_input
from hybrid.experiments.run_file import trial_seed
from hybrid.experiments.statistics import RunComparison, compare_trials, summarise
from hybrid.experiments.trial import Bench, Task
from hybrid.grids.text import PathLike
from hybrid.tables.case import Case

_AGAIN = "For a function passed from Python, call hybrid.run again and rebuild from its result."
_CONTEXT = ("ras_rss", "ras_at_floor", "resolution")


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """The trials of a run, finished or not.

    Attributes:
        folder: where it is stored.
        manifest: its settings, input hashes and library versions.
        trials: a line for each stored trial; a failed one has an ``error`` and no figures.
        notes: sentences that the user should read.
    """

    folder: Path
    manifest: dict[str, Any]
    trials: pd.DataFrame
    notes: tuple[str, ...]
    _live: Mapping[str, Config] = field(default_factory=dict)  # with the functions as passed

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r}, {len(self.trials)} trials, {self.missing} missing)"

    @property
    def cases(self) -> list[str]:
        """The names of the cases."""
        return [case["name"] for case in self.manifest["cases"]]

    @property
    def missing(self) -> int:
        """How many trials have failed or have not run yet."""
        planned = len(self.cases) * sum(config["trials"] for config in self.manifest["configs"])
        return int(planned - self.trials["rss"].count())

    @cached_property
    def configs(self) -> pd.DataFrame:
        """Each configuration's settings, and its ``budget`` of evaluations for a row."""
        lines = {
            c["label"]: {"budget": c["budget"], **c["settings"]} for c in self.manifest["configs"]
        }
        return pd.DataFrame(list(lines.values()), index=pd.Index(list(lines), name="config"))

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A line for each configuration on each case."""
        return summarise(self.trials)

    @cached_property
    def comparison(self) -> RunComparison:
        """Tests across the configurations that had equal budgets, and the verdict in words."""
        return compare_trials(self.trials, self.configs)

    def curves(self) -> pd.DataFrame:
        """The RSS of every search against its evaluations, at up to 51 ``step`` values a trial."""
        found, lines = _planned(self.manifest), []
        for record in store.read_journal(self.folder):
            if "curve" in record and (names := found.pop(store.trial_id(record), None)):
                points = zip(record["curve"]["evaluations"], record["curve"]["rss"], strict=True)
                lines += [(*names, step, *point) for step, point in enumerate(points)]
        return pd.DataFrame(
            lines, columns=["config", "trial", "case", "step", "evaluations", "rss"]
        )

    def best_trial(self, case: str) -> tuple[str, int] | None:
        """The configuration and number of the trial of least RSS; None if none has finished."""
        trials = self.trials[self.trials["case"] == case].dropna(subset="rss")
        if trials.empty:
            return None
        best = trials.sort_values(["rss", "config", "trial"]).iloc[0]
        return str(best["config"]), int(best["trial"])

    def rebuild(self, config: str, trial: int = 1, case: str | Case | None = None) -> Estimate:
        """Compute one trial's table again, from its recorded seed.

        ``case`` is needed only to choose among several, by name, or to supply one that has moved
        or was built in Python. A configuration with functions of your own imports them.
        """
        configs = {one["label"]: one for one in self.manifest["configs"]}
        if config not in configs:
            raise unknown("configuration", config, configs, str(self.folder))
        name, bench = self._bench(self._config(configs[config]), case)
        lines = self.trials.set_index(["case", "config", "trial"]).dropna(subset="rss")
        if (name, config, trial) not in lines.index:
            raise InputError(f"{self.folder} has no finished trial {trial!r} of '{config}'.")
        line = lines.loc[[(name, config, trial)]].iloc[0]
        with threadpool_limits(1):
            figures, estimate = bench.compute(Task(0, 0, trial, int(line["seed"]), math.inf))
        if (
            estimate is None
            or abs(figures["rss"] - line["rss"]) > line["resolution"] + 1e-6 * line["rss"]
        ):
            raise InputError(
                f"Trial {trial} of '{config}' now gives an RSS of {figures['rss']:.9g}, not the "
                f"recorded {line['rss']:.9g}. A function of yours, a library (see the manifest) or "
                f"the kind of processor has changed. {_AGAIN}"
            )
        return estimate

    def _config(self, stored: dict[str, Any]) -> Config:
        if stored["label"] in self._live:
            return self._live[stored["label"]]
        try:
            return Config.of(nested(stored["settings"])).loaded(
                self.folder / self.manifest["modules"]
            )
        except InputError as error:
            raise InputError(
                f"'{stored['label']}' cannot be set up again ({error}) {_AGAIN}"
            ) from error

    def _bench(self, config: Config, case: str | Case | None) -> tuple[str, Bench]:
        cases = self.manifest["cases"]
        if not isinstance(case, Case):
            if case is not None and case not in self.cases:
                raise unknown("case", case, self.cases, str(self.folder))
            cases = [cases[0 if case is None else self.cases.index(case)]]
            if cases[0]["source"] is None:
                raise InputError("This run's case was built in Python; pass it as `case`.")
        source = load_input(case if isinstance(case, Case) else cases[0]["source"], self.folder)
        names = [one["name"] for one in cases if one["hash"] == source.hashes["hash"]]
        if not names:
            raise InputError(f"'{source.case.name}' has changed since the run in {self.folder}.")
        return names[0], Bench([source], [config])


def _planned(manifest: dict[str, Any]) -> dict[store.TrialId, tuple[str, int, str]]:
    """The configuration, number and case of each trial that the manifest asks for, in order."""
    return {
        (case["input"], config["key"], trial_seed(config["seed_base"], trial)): (
            config["label"],
            trial,
            case["name"],
        )
        for case in manifest["cases"]
        for config in manifest["configs"]
        for trial in range(1, config["trials"] + 1)
    }


def load_run(folder: PathLike) -> Run:
    """Read a run's folder. It imports and computes nothing, and works while the run goes on."""
    path = Path(folder)
    manifest = store.read_manifest(path)
    planned, figures, others = _planned(manifest), {}, 0
    columns = (*FIGURES, *SCORES, *_CONTEXT, "error")
    for record in store.read_journal(path):
        if (identity := store.trial_id(record)) in planned:
            figures[identity] = tuple(record.get(column) for column in columns)
        else:
            others += "error" not in record
    trials = pd.DataFrame(
        [
            (*names[:2], key[2], *figures[key], names[2])
            for key, names in planned.items()
            if key in figures
        ],
        columns=["config", "trial", "seed", *columns, "case"],
    )
    numbers = ["rss", "floor", "seconds", "drift", "ras_rss", "resolution", *SCORES]
    trials = trials.astype(
        dict.fromkeys(numbers, "float64")
        | {"negative_cells": "Int64", "evaluations": "Int64", "converged": "boolean"}
        | {"ras_at_floor": "boolean"}
    )
    trials = trials.drop(columns=[score for score in SCORES if trials[score].isna().all()])
    notes = [
        f"{case['name']} is synthetic: its figures are generated, not observed."
        for case in manifest["cases"]
        if case["synthetic"]
    ]
    notes += manifest["notes"]
    if others:
        notes.append(
            f"The folder also holds {others} trials that the run file no longer asks for, since a "
            "setting, function or seed has changed. They are kept, and left out of every figure."
        )
    failed = trials.dropna(subset="error")
    for (config, error), lines in failed.groupby(["config", "error"], sort=False):
        notes.append(f"{len(lines)} of the trials of '{config}' failed: {error}")
    if waiting := len(planned) - len(trials):
        notes.append(f"{waiting} trials have not run yet.")
    return Run(path, manifest, trials, tuple(notes))
