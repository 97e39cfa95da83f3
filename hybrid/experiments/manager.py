"""The run manager: work out which trials are missing, run them, and store each at once."""

import math
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from hybrid.errors import note, require_number
from hybrid.estimation.result import Estimate
from hybrid.experiments import advice, outputs, store
from hybrid.experiments.cluster import Cluster
from hybrid.experiments.grid import Entry
from hybrid.experiments.manifest import (
    Manifest,
    keeps_signs,
    manifest_of,
    refuse_changed_input,
    same_trials,
)
from hybrid.experiments.run_file import experiment_of
from hybrid.experiments.runs import Run, load_run
from hybrid.experiments.trial import Bench, Task
from hybrid.experiments.workers import Processes, Threads, Workers, execute
from hybrid.grids.text import PathLike, read_toml
from hybrid.grids.writing import remove, write_json
from hybrid.progress import Progress


def run(
    source: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Run every trial of a run file that the folder ``out`` does not hold yet.

    Args:
        source: a run file, or its keys as a dict. There, an operator or a function to minimise
            may be the function itself, and a case a ``Case`` or the pair ``(case, truth)``.
        out: the run's folder. It keeps the defaults that it was made with.
        jobs: how many local cores to use, by default all. The figures do not depend on it.
        scheduler: the address of a Dask scheduler to run on instead.
        overwrite: discard the trials in ``out`` and start again.
        progress: called with the trials done and the trials in all.

    Returns:
        The stored trials. One that fails is recorded and the others go on, so look at ``missing``.
        Before the first, an ``InputNote`` warns if they could show no difference.

    Example:
        >>> import hybrid
        >>> keys = {"case": "example:3x2", "config": [{"method": ["link", "trade"]}]}
        >>> hybrid.run(keys, "first")
        Run('first', 2 trials, 0 missing)
    """
    keys, home, where = read_source(source)
    folder = Path(out)
    store.refuse_foreign(folder, overwrite=overwrite)
    experiment = experiment_of(keys, home, where, None if overwrite else folder)
    before, entries = experiment.history.manifest, experiment.entries
    with threadpool_limits(1):  # a core for each trial, and sums in one order on every machine
        bench = Bench(experiment.inputs, [entry.config for entry in entries])
        for one in bench.inputs:
            one.validate(bench.configs, new=not any(map(one.is_same, before.get("cases", ()))))
        manifest = manifest_of(experiment, folder)
        with closing(start_workers(bench, jobs, scheduler)) as workers, store.locked(folder):
            if overwrite:  # the trials go last, so that a table open in Excel costs none
                outputs.clear_outdated(folder, len(bench.inputs), everything=True)
                remove(folder / store.JOURNAL)
            refuse_changed_input(before, manifest, folder)
            queue = _Queue(folder, entries, manifest)
            if queue.done < queue.total:
                for sentence in (*advice.on_trials(manifest), *advice.on_floor(bench)):
                    note(sentence)
            if queue.done < queue.total or not same_trials(before, manifest):
                outputs.clear_outdated(folder, len(bench.inputs), everything=False)
            write_json(manifest, folder / store.MANIFEST, overwrite=True)
            queue.work_through(workers, progress or (lambda done, total: None))
            return _finish(folder, bench, entries, queue.best)


def read_source(source: PathLike | Mapping[str, Any]) -> tuple[Mapping[str, Any], Path, str]:
    """A run file's keys, the folder from which its paths start, and what errors call it."""
    if isinstance(source, Mapping):
        return source, Path.cwd(), "The run"
    return read_toml(source), Path(source).parent, str(source)


def start_workers(bench: Bench, jobs: int | None, scheduler: str | None) -> Workers:
    """A cluster if there is a ``scheduler``, or else threads or processes on ``jobs`` cores."""
    if jobs is not None:
        require_number("jobs", jobs, whole=True, least=1)
    if scheduler is not None:
        return Cluster(bench, scheduler)
    if jobs is None:
        from loky import cpu_count  # heeds a container's limit

        jobs = cpu_count()
    return Processes(bench, jobs) if bench.interpreted and jobs > 1 else Threads(bench, jobs)


class _Queue:
    """The trials that a folder still lacks, and the best table of each case among those run."""

    def __init__(self, folder: Path, entries: list[Entry], manifest: Manifest) -> None:
        self._folder, self._entries = folder, entries
        self._inputs = [case["input"] for case in manifest["cases"]]
        self._stored = {
            store.trial_id(record) for record in store.read_journal(folder) if "error" not in record
        }
        signed = list(map(keeps_signs, manifest["configs"]))
        self._may_win = [keeps or not any(signed) for keeps in signed]
        self.best: dict[int, tuple[Task, Estimate]] = {}
        self.total = len(self._inputs) * sum(entry.trials for entry in entries)
        self.done = self.total - sum(1 for _ in self._missing())

    def _missing(self) -> Iterator[Task]:
        # Trials with the same RAS settings follow each other, so that they share one RAS stage.
        stages = [repr(getattr(entry.config, "ras", None)) for entry in self._entries]
        for case, name in enumerate(self._inputs):
            for number in sorted(range(len(stages)), key=stages.__getitem__):
                entry = self._entries[number]
                for trial in range(1, entry.trials + 1):
                    if (name, entry.key, seed := entry.seed(trial)) not in self._stored:
                        wanted = self._least(case) if self._may_win[number] else -math.inf
                        yield Task(case, number, trial, seed, wanted)

    def _least(self, case: int) -> float:
        return self.best[case][1].rss if case in self.best else math.inf

    def work_through(self, workers: Workers, progress: Progress) -> None:
        progress(self.done, self.total)
        for task, (figures, result) in execute(workers, self._missing()):
            identity = {"input": self._inputs[task.case], "key": self._entries[task.config].key}
            store.append(self._folder, identity | {"seed": task.seed} | figures)
            if isinstance(result, Estimate) and result.rss < self._least(task.case):
                self.best[task.case] = task, result
            self.done += 1
            progress(self.done, self.total)


def _finish(
    folder: Path, bench: Bench, entries: list[Entry], at_hand: dict[int, tuple[Task, Estimate]]
) -> Run:
    """Write the tables of trials and the best table of each case."""
    live = {entry.label: entry.config for entry in entries}
    result = load_run(folder)
    result = replace(
        result, _configs=live, _inputs=dict(zip(result.cases, bench.inputs, strict=True))
    )
    outputs.write_tables(result)
    for case, name in enumerate([] if result.on_functions else result.cases):
        if (winner := result.best_trial(name)) is None or outputs.holds_best(result, case):
            continue
        number, trial = list(live).index(winner[0]), winner[1]
        task = Task(case, number, trial, entries[number].seed(trial), math.inf)
        kept = case in at_hand and at_hand[case][0][:3] == task[:3]
        outputs.write_best(result, case, at_hand[case][1] if kept else bench.compute(task).result)
    return result
