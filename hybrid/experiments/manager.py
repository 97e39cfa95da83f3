"""The run manager: work out which trials are missing, run them, and store each at once."""

import math
import platform
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from hybrid.errors import InputError
from hybrid.estimation.result import Estimate
from hybrid.experiments import outputs, store
from hybrid.experiments.inputs import Input, load_input, relative_to
from hybrid.experiments.run_file import Design, design_of, digest
from hybrid.experiments.runs import Run, load_run
from hybrid.experiments.trial import Bench, Task
from hybrid.experiments.workers import Cluster, Processes, Threads, Workers, execute
from hybrid.grids.text import PathLike, read_toml
from hybrid.grids.writing import write_json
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

    A trial that fails is recorded and the others go on: look at the result's ``missing``.

    Args:
        source: a run file, or its keys as a dict, in which an operator may be a function, and
            a case a ``Case`` or the pair ``(case, truth)``.
        out: the run's folder.
        jobs: how many local cores to use, by default all. The figures do not depend on it.
        scheduler: the address of a Dask scheduler to run on instead.
        overwrite: discard the trials in ``out`` and start again.
        progress: called with the trials done and the trials in all.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs should be 1 or more, not {jobs}; leave it out to use all cores.")
    if isinstance(source, Mapping):
        home, design = Path.cwd(), design_of(source, Path.cwd(), "The run")
    else:
        home = Path(source).parent
        design = design_of(read_toml(source), home, str(source))
    folder = Path(out)
    store.refuse_foreign(folder, overwrite=overwrite)
    inputs = [load_input(case, home) for case in design.cases]
    with threadpool_limits(1):  # a core for each trial, and sums in one order on every machine
        bench = Bench(inputs, [entry.config for entry in design.entries])
        bench.validate()
        manifest = _manifest(design, inputs, home, folder)
        with closing(_workers(bench, jobs, scheduler)) as workers, store.locked(folder):
            if overwrite:
                (folder / store.JOURNAL).unlink(missing_ok=True)
            _refuse_changed_input(folder, manifest)
            queue = _Queue(folder, design, manifest)
            if queue.done < queue.total or store.read_manifest(folder) != manifest:
                outputs.clear_outdated(folder, len(inputs), everything=overwrite)
                write_json(manifest, folder / store.MANIFEST, overwrite=True)
            queue.work_through(workers, progress or (lambda done, total: None))
            return _finish(folder, bench, design, queue.best)


def _workers(bench: Bench, jobs: int | None, scheduler: str | None) -> Workers:
    if scheduler is not None:
        return Cluster(bench, scheduler)
    if jobs is None:
        from loky import cpu_count  # heeds a container's limit

        jobs = cpu_count()
    interpreted = any(config.chosen.interpreted for config in bench.configs)
    return Processes(bench, jobs) if interpreted and jobs > 1 else Threads(bench, jobs)


def _manifest(design: Design, inputs: list[Input], home: Path, folder: Path) -> dict[str, Any]:
    cases: list[dict[str, Any]] = []
    for number, one in enumerate(inputs, start=1):
        hashes, name = one.hashes, one.case.name
        if any(case["hash"] == hashes["hash"] for case in cases):
            raise InputError(f"case: '{name}' is listed twice; list each case once.")
        cases.append(
            {
                "name": f"{name} ({number})" if any(c["name"] == name for c in cases) else name,
                "source": relative_to(one.source, folder),
                "synthetic": one.case.synthetic,
                **hashes,
                "input": digest(hashes),
            }
        )
    configs = [
        {
            "label": entry.label,
            "key": entry.key,
            "trials": entry.trials,
            "seed_base": entry.seed_base,
            "budget": entry.config.chosen.budget,
            "settings": entry.config.flat(),
        }
        for entry in design.entries
    ]
    libraries = ("ras-hybrid", "numpy", "scipy", "numba", "deap", "pandas")
    return {
        "format": store.FORMAT,
        "trials": design.trials,
        "seed": design.seed,
        "modules": relative_to(home, folder),
        "cases": cases,
        "configs": configs,
        "notes": design.notes,
        "versions": {"python": platform.python_version()} | {n: version(n) for n in libraries},
    }


def _refuse_changed_input(folder: Path, manifest: dict[str, Any]) -> None:
    if not (folder / store.JOURNAL).is_file():
        return
    before = store.read_manifest(folder)["cases"]
    kept = {case["input"] for case in manifest["cases"]}
    names = {case["name"] for case in manifest["cases"]}
    gone = [case for case in before if case["input"] not in kept]
    if changed := [case for case in gone if case["name"] in names or len(gone) == len(before)]:
        raise InputError(
            f"The input has changed since the trials in {folder} were run on "
            f"'{changed[0]['name']}'. Choose another folder, or discard them with --overwrite."
        )


class _Queue:
    """The trials that a folder still lacks, and the best table of each case among those run."""

    def __init__(self, folder: Path, design: Design, manifest: dict[str, Any]) -> None:
        self._folder, self._entries = folder, design.entries
        self._inputs = [case["input"] for case in manifest["cases"]]
        self._stored = {
            store.trial_id(record) for record in store.read_journal(folder) if "error" not in record
        }
        self.best: dict[int, tuple[Task, Estimate]] = {}
        self.total = len(self._inputs) * sum(entry.trials for entry in design.entries)
        self.done = self.total - sum(1 for _ in self._missing())

    def _missing(self) -> Iterator[Task]:
        # Trials with the same RAS settings follow each other, so that they share one RAS stage.
        order = sorted(enumerate(self._entries), key=lambda pair: repr(pair[1].config.ras))
        for case, name in enumerate(self._inputs):
            for number, entry in order:
                for trial in range(1, entry.trials + 1):
                    if (name, entry.key, seed := entry.seed(trial)) not in self._stored:
                        yield Task(case, number, trial, seed, self._least(case))

    def _least(self, case: int) -> float:
        return self.best[case][1].rss if case in self.best else math.inf

    def work_through(self, workers: Workers, progress: Progress) -> None:
        progress(self.done, self.total)
        for task, (figures, estimate) in execute(workers, self._missing()):
            identity = {"input": self._inputs[task.case], "key": self._entries[task.config].key}
            store.append(self._folder, identity | {"seed": task.seed} | figures)
            if estimate is not None and estimate.rss < self._least(task.case):
                self.best[task.case] = task, estimate
            self.done += 1
            progress(self.done, self.total)


def _finish(
    folder: Path, bench: Bench, design: Design, at_hand: dict[int, tuple[Task, Estimate]]
) -> Run:
    """Write the tables of trials and the best result of each case."""
    live = {entry.label: entry.config for entry in design.entries}
    result = replace(load_run(folder), _live=live)
    outputs.write_tables(result)
    for case, name in enumerate(result.cases):
        if (winner := result.best_trial(name)) is None or outputs.holds_best(result, case):
            continue
        number, trial = list(live).index(winner[0]), winner[1]
        task = Task(case, number, trial, design.entries[number].seed(trial), math.inf)
        kept = case in at_hand and at_hand[case][0][:3] == task[:3]
        if estimate := at_hand[case][1] if kept else bench.compute(task).estimate:
            outputs.write_best(result, case, estimate)
    return result
