"""A stored run, as DataFrames."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from hybrid.errors import InputError, unknown
from hybrid.estimation.configuration import Configuration
from hybrid.estimation.result import FIGURES
from hybrid.estimation.scores import SCORES
from hybrid.estimation.settings import Config
from hybrid.experiments import anytime, store
from hybrid.experiments.functions import FunctionConfig, load_functions
from hybrid.experiments.history import History
from hybrid.experiments.inputs import Input, load_input
from hybrid.experiments.manifest import Manifest, config_table, keeps_signs, planned
from hybrid.experiments.statistics import RunComparison, compare_trials, summarise
from hybrid.experiments.trial import seeded_trial
from hybrid.grids.text import PathLike
from hybrid.tables.case import Case
from hybrid.text.notes import Note
from hybrid.text.wording import counted

_AGAIN = "For a function passed from Python, call hybrid.run again and rebuild from its result."
_COLUMNS = {
    **FIGURES,
    **dict.fromkeys(SCORES, float),
    "total_seconds": float,
    "ras_rss": float,
    "ras_at_floor": bool,
    "resolution": float,
}
_NULLABLE = {float: "float64", int: "Int64", bool: "boolean"}
# A function's figures, under the names of a table's that play their part.
_OF_FUNCTIONS = {"rss": "cost", "floor": "optimum"}
_TABLES_ONLY = ["negative_cells", "drift", "converged", "total_seconds", "ras_rss", "ras_at_floor"]
_TABLES_ONLY += ["cost", "least_cost"]


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """The trials of a run, finished or not, as ``run`` and ``load_run`` return them.

    Attributes:
        folder: where it is stored.
        manifest: its settings and defaults, and hashes of its input.
        trials: a line for each stored trial; a failed one has an ``error`` and no figures.
        notes: sentences that the user should read.

    Example:
        >>> import hybrid
        >>> keys = {"case": "example:3x2", "config": [{"method": ["link", "trade"]}]}
        >>> run = hybrid.run(keys, "first")
        >>> run.trials["config"].tolist(), run.rebuild("trade").tables_kept
        (['link', 'trade'], True)
    """

    folder: Path
    manifest: dict[str, Any]
    trials: pd.DataFrame
    notes: tuple[str, ...]
    # As they were passed to ``run``, by name:
    _configs: Mapping[str, Configuration] = field(default_factory=dict)
    _inputs: Mapping[str, Input] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r}, {len(self.trials)} trials, {self.missing} missing)"

    @property
    def cases(self) -> list[str]:
        """The names of the cases, or of the functions."""
        return [case["name"] for case in self.manifest["cases"]]

    @property
    def on_functions(self) -> bool:
        """Whether the run minimises functions, and estimates no table."""
        return _on_functions(self.manifest)

    @property
    def missing(self) -> int:
        """How many trials have failed or have not run yet."""
        asked = len(self.cases) * sum(config["trials"] for config in self.manifest["configs"])
        return int(asked - self.measured["rss"].count())

    @cached_property
    def measured(self) -> pd.DataFrame:
        """``trials`` as the statistics read them: a function's cost stands under ``rss``, and its
        optimum under ``floor``."""
        if not self.on_functions:
            return self.trials
        named = self.trials.rename(columns={own: role for role, own in _OF_FUNCTIONS.items()})
        return _typed(named.assign(**dict.fromkeys(_TABLES_ONLY)))

    @cached_property
    def problems(self) -> dict[str, str]:
        """What the statistics call each case. A range of BBOB's instances counts as one problem."""
        return {case["name"]: case.get("problem", case["name"]) for case in self.manifest["cases"]}

    @cached_property
    def pooled(self) -> pd.DataFrame:
        """``measured``, with each case under the name of its problem."""
        return self.measured.assign(case=self.measured["case"].map(self.problems))

    @cached_property
    def configs(self) -> pd.DataFrame:
        """Each configuration's settings, and its ``budget`` of evaluations for a row."""
        return config_table(self.manifest)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A line for each configuration on each case."""
        return summarise(self.pooled)

    @cached_property
    def comparison(self) -> RunComparison:
        """Tests across the configurations that had equal budgets, and the verdict in words."""
        return compare_trials(self.pooled, self.configs, self.manifest.get("control"))

    def records(self) -> Iterator[tuple[tuple[str, int, str], store.Record]]:
        """The journal's line for each finished trial, after its configuration, number and case."""
        waiting = dict(planned(self.manifest))
        for record in store.read_journal(self.folder):
            if "error" not in record and (names := waiting.pop(store.trial_id(record), None)):
                yield names, record

    def curves(self) -> pd.DataFrame:
        """Each search's RSS, or cost, against its evaluations, at up to 51 steps a trial."""
        return self._steps("curve", ["evaluations", "cost" if self.on_functions else "rss"])

    def row_curves(self) -> pd.DataFrame:
        """On tables, the course of the search within a row: at each step, the gain in cost that
        is still ``to_come``, summed over all rows."""
        return self._steps("row_curve", ["evaluations", "generation", "to_come"])

    def _steps(self, curve: str, columns: list[str]) -> pd.DataFrame:
        lines = []
        for names, record in self.records():
            if curve in record:
                values = (record[curve].get(column, repeat(math.nan)) for column in columns)
                points = zip(*values, strict=False)
                lines += [(*names, step, *point) for step, point in enumerate(points)]
        return pd.DataFrame(lines, columns=["config", "trial", "case", "step", *columns])

    def targets(self) -> pd.DataFrame:
        """On functions of known optimum, the evaluation at which each trial first came within
        each of 51 distances of it, from 1e2 to 1e-8; NaN where it never did."""
        lines = [
            (config, trial, self.problems[case], record["evaluations"], *anytime.first_hits(record))
            for (config, trial, case), record in self.records()
            if record.get("optimum") is not None
        ]
        columns = ["config", "trial", "case", "evaluations", *anytime.TARGETS]
        order = {name: at for at, name in enumerate([*self.problems.values(), *self.configs.index])}
        lines.sort(key=lambda line: (order[line[2]], order[line[0]], line[1]))
        return pd.DataFrame(lines, columns=columns)

    def running_times(self) -> pd.DataFrame:
        """The expected running time, ``ert``, of each configuration to each of those targets."""
        return anytime.expected_running_times(self.targets())

    def best_trial(self, case: str) -> tuple[str, int] | None:
        """The configuration and number of the trial of least RSS or cost; None if none finished.

        A trial without bounds can buy a lower RSS with negative cells. So it is left out if it has
        more of them than the trials that keep each cell's sign.
        """
        trials = self.measured[self.measured["case"] == case].dropna(subset="rss")
        if trials.empty:
            return None
        signed = [config["label"] for config in self.manifest["configs"] if keeps_signs(config)]
        allowed = trials.loc[trials["config"].isin(signed), "negative_cells"].dropna()
        if not allowed.empty:
            trials = trials[trials["negative_cells"] <= allowed.max()]
        best = trials.sort_values(["rss", "config", "trial"]).iloc[0]
        methods = {one["label"]: one["settings"]["method"] for one in self.manifest["configs"]}
        searched = trials[trials["config"].map(methods).str.startswith("trade+")]
        if len(searched) and methods[best["config"]].startswith("trade"):  # all have one RSS
            best = searched.sort_values(["cost", "config", "trial"]).iloc[0]
        return str(best["config"]), int(best["trial"])

    def rebuild(self, config: str, trial: int = 1, case: str | Case | None = None) -> Any:
        """Compute one trial again from its seed, and check it against its record.

        Args:
            config: the configuration's label. One with functions of your own imports them.
            trial: the trial's number.
            case: needed only to choose among several cases or functions, by name, or to supply a
                case that has moved or was built in Python.

        Returns:
            The trial's ``Estimate``; on a function, its ``Minimum``.
        """
        configs = {one["label"]: one for one in self.manifest["configs"]}
        if config not in configs:
            raise unknown("configuration", config, configs, str(self.folder))
        name, problem = self._input(case)
        lines = self.measured.set_index(["case", "config", "trial"]).dropna(subset="rss")
        if (name, config, trial) not in lines.index:
            raise InputError(f"{self.folder} has no finished trial {trial!r} of '{config}'.")
        line, settings = lines.loc[[(name, config, trial)]].iloc[0], self._config(configs[config])
        with threadpool_limits(1):
            figures, result = seeded_trial(problem, settings, int(line["seed"]))
        value, what = (
            (figures["cost"], "a cost") if self.on_functions else (figures["rss"], "an RSS")
        )
        if not math.isclose(value, line["rss"], rel_tol=1e-6, abs_tol=line["resolution"]):
            raise InputError(
                f"Trial {trial} of '{config}' now gives {what} of {value:.9g}, not the recorded "
                f"{line['rss']:.9g}. A function of yours, the kind of processor or a library has "
                f"changed; the trial ran under {line['versions']}. {_AGAIN}"
            )
        return result

    def _config(self, stored: dict[str, Any]) -> Configuration:
        if stored["label"] in self._configs:
            return self._configs[stored["label"]]
        history = History.of(FunctionConfig if self.on_functions else Config, self.folder)
        try:
            config = history.on_its_budget(history.configure(stored["settings"]), stored["key"])
            return config.loaded(self.folder / self.manifest["modules"])
        except InputError as error:
            raise InputError(
                f"'{stored['label']}' cannot be set up again ({error}) {_AGAIN}"
            ) from error

    def _input(self, case: str | Case | None) -> tuple[str, Input]:
        cases = self.manifest["cases"]
        if not isinstance(case, Case):
            if case is not None and case not in self.cases:
                raise unknown("case", case, self.cases, str(self.folder))
            cases = [stored := cases[0 if case is None else self.cases.index(case)]]
            if stored["name"] in self._inputs:
                return stored["name"], self._inputs[stored["name"]]
            if stored["source"] is None:
                raise InputError("This run's case was built in Python; pass it as `case`.")
        found = self._read(case if isinstance(case, Case) else cases[0]["source"])
        for stored in filter(found.is_same, cases):
            return stored["name"], found
        raise InputError(f"'{found.name}' has changed since the run in {self.folder}.")

    def _read(self, source: object) -> Input:
        if not isinstance(source, dict):
            return load_input(source, self.folder)
        try:
            return next(load_functions(source, [], self.folder / self.manifest["modules"]))
        except InputError as error:
            raise InputError(f"The function cannot be found again ({error}) {_AGAIN}") from error


def _on_functions(manifest: Manifest) -> bool:
    return isinstance(manifest["cases"][0]["source"], dict)


def load_run(folder: PathLike, *, control: str | None = None) -> Run:
    """Read a run's folder. It imports and computes nothing, and works while the run goes on.

    Args:
        folder: the ``out`` of ``run``, from this or any earlier version.
        control: the configuration to compare the others with, in place of the run file's.

    Returns:
        The trials that its run file last asked for, as far as they are stored.

    Example:
        >>> import hybrid
        >>> _ = hybrid.run({"case": "example:3x2", "config": [{"method": "trade"}]}, "first")
        >>> hybrid.load_run("first").cases
        ['example:3x2']
    """
    path = Path(folder)
    manifest = store.read_manifest(path)
    if control is not None:
        if control not in (labels := [config["label"] for config in manifest["configs"]]):
            raise unknown("configuration", control, labels, "control")
        manifest["control"] = control
    asked, figures, others = dict(planned(manifest)), {}, 0
    stored_as = _OF_FUNCTIONS if _on_functions(manifest) else {}
    keys = [*(stored_as.get(column, column) for column in _COLUMNS), "error"]
    for record in store.read_journal(path):
        if (identity := store.trial_id(record)) in asked:
            used = ", ".join(map(" ".join, record.get("versions", manifest["versions"]).items()))
            figures[identity] = tuple(map(record.get, keys)), None if "error" in record else used
        else:
            others += "error" not in record
    lines = pd.DataFrame(
        [
            (config, trial, key[2], *figures[key][0], case, figures[key][1])
            for key, (config, trial, case) in asked.items()
            if key in figures
        ],
        columns=["config", "trial", "seed", *_COLUMNS, "error", "case", "versions"],
    )
    trials = _typed(lines.drop(columns=[score for score in SCORES if lines[score].isna().all()]))
    notes = tuple(_notes(manifest, trials, others, len(asked)))
    if stored_as:
        trials = trials.drop(columns=_TABLES_ONLY).rename(columns=stored_as)
    return Run(path, manifest, trials, notes)


def _typed(trials: pd.DataFrame) -> pd.DataFrame:
    return trials.astype({c: _NULLABLE[kind] for c, kind in _COLUMNS.items() if c in trials})


def _notes(manifest: Manifest, trials: pd.DataFrame, others: int, asked: int) -> Iterator[str]:
    synthetic = (case["name"] for case in manifest["cases"] if case["synthetic"])
    yield from (Note("estimate.synthetic", name=name) for name in synthetic)
    yield from manifest["notes"]
    used: Counter[str] = Counter()
    for line, count in trials["versions"].value_counts(sort=False).items():
        used.update(dict.fromkeys(str(line).split(", "), count))
    if some := [f"{name} ({n:,})" for name, n in sorted(used.items()) if n < trials["rss"].count()]:
        yield (
            f"The trials ran under different versions: {', '.join(some)}. trials.csv gives those "
            "of each."
        )
    if others:
        yield (
            f"The folder also holds {counted(others, 'trial')} that the run file no longer asks "
            "for, since a setting, function or seed has changed. They are kept, and left out of "
            "every figure."
        )
    failed = trials.dropna(subset="error")
    for (config, error), lines in failed.groupby(["config", "error"], sort=False):
        yield f"{len(lines):,} of the trials of '{config}' failed: {error}"
    if waiting := asked - len(trials):
        yield f"{waiting:,} trials have not run yet."
