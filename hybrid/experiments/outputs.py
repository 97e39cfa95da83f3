"""The files of a run that are made from its journal, and keeping them in step with it."""

import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from hybrid.errors import InputError
from hybrid.estimation.result import Estimate
from hybrid.experiments import store
from hybrid.experiments.runs import Run
from hybrid.files.results import write_result
from hybrid.grids.sources import contents
from hybrid.grids.text import read_json
from hybrid.grids.writing import atomic_folder, remove, write_csv, write_json

PAGE, REPORT_FILES = "report.html", "report"
_TRIALS, _SUMMARY = "trials.csv", "summary.csv"
_MARK = ".trial.json"  # names the trial in a best folder; written last


def write_tables(run: Run) -> None:
    """Write a line for each trial, and a line for each configuration."""
    write_csv(run.trials, run.folder / _TRIALS, index=False, overwrite=True)
    summary = run.summary
    if run.on_functions:
        summary = summary.dropna(axis=1, how="all")
        summary = summary.rename(columns=lambda name: name.replace("floor", "optimum"))
    write_csv(summary, run.folder / _SUMMARY, index=False, overwrite=True)


def best_folder(folder: Path, case: int) -> Path:
    """Where the best result of a case goes: ``best``, then ``best-2`` and so on."""
    return folder / ("best" if case == 0 else f"best-{case + 1}")


def _mark(run: Run, case: int) -> dict[str, Any]:
    label, trial = run.best_trial(run.cases[case]) or (None, None)
    configs = [(c["key"], c["seed_base"]) for c in run.manifest["configs"] if c["label"] == label]
    stored = run.manifest["cases"][case]
    mark = {"trial": [stored["input"], *next(iter(configs), ()), trial]}
    return mark | {"carried": stored["carried"]} if "carried" in stored else mark


def holds_best(run: Run, case: int) -> bool:
    """Whether a case's best folder is the whole result of its best trial as things now stand."""
    path = best_folder(run.folder, case) / _MARK
    return path.is_file() and read_json(path) == _mark(run, case)


def write_best(run: Run, case: int, estimate: Estimate) -> None:
    """Store the result of a case's best trial."""
    target = best_folder(run.folder, case)
    remove(target / _MARK)
    write_result(estimate, target, overwrite=True)
    write_json(_mark(run, case), target / _MARK)


def clear_outdated(folder: Path, cases: int, *, everything: bool) -> None:
    """Remove what describes the run as it was, lest a stop leave that looking current.

    Unless ``everything`` goes, the best results of the remaining cases stay, as they may still win.
    """
    if not (folder / store.MANIFEST).is_file():
        return
    for name in (_TRIALS, _SUMMARY, PAGE):
        remove(folder / name)
    before = cases
    with suppress(InputError):  # a damaged manifest must not stand in the way of starting again
        before = len(store.read_manifest(folder)["cases"])
    gone = range(0 if everything else cases, before)
    for outdated in (folder / REPORT_FILES, *(best_folder(folder, case) for case in gone)):
        if outdated.is_dir():
            remove(outdated / _MARK)
            with atomic_folder(outdated, overwrite=True):
                pass  # our files give way to none, and the user's stay
            if not contents(outdated):
                shutil.rmtree(outdated, ignore_errors=True)
