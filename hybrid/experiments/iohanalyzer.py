"""A run on functions in the files of IOHprofiler, which IOHanalyzer and IOHinspector read."""

import json
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from hybrid.errors import InputError, require_type
from hybrid.experiments.anytime import improvements_in
from hybrid.experiments.runs import Run
from hybrid.experiments.store import Record
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_folder

_VERSION = "0.3.22"  # of IOHexperimenter, whose layout this is
_FIRST_OTHER = 1001  # the number of the first function that is not BBOB's

_Trials = dict[int, list[tuple[int, Record]]]  # by the number of variables, each with its instance


def write_iohanalyzer(run: Run, folder: PathLike, *, overwrite: bool = False) -> None:
    """Write each trial's improvements for IOHanalyzer, in a folder for each configuration.

    BBOB's functions keep their numbers and instances, and others are numbered from 1001. Costs
    are given less the optimum, where that is known.

    Args:
        run: a run on functions.
        folder: the folder to write. Zip it to upload it.
        overwrite: replace an earlier export.

    Returns:
        Nothing. The folder appears whole or not at all.

    Example:
        >>> import hybrid, pathlib
        >>> keys = {"function": "sphere", "trials": 2, "config": [{"method": "sa"}]}
        >>> hybrid.write_iohanalyzer(hybrid.run(keys, "out"), "ioh")
        >>> [path.name for path in pathlib.Path("ioh").glob("*/*.json")]
        ['IOHprofiler_f1001_sphere.json']
    """
    require_type("run", run, Run, "load_run")
    if not run.on_functions or run.summary.empty:
        raise InputError(f"IOHanalyzer takes trials on functions, and {run.folder} has none.")
    others: dict[str, int] = {}
    functions = {}
    for case in run.manifest["cases"]:
        name, instance = case["source"]["name"], 1
        if bbob := re.fullmatch(r"bbob:(\d+)(?::(\d+))?", name):
            number, name, instance = int(bbob[1]), f"bbob:{bbob[1]}", int(bbob[2] or 1)
        else:  # one function within other bounds is another problem
            bounds = [case["source"].get(key) for key in ("name", "lower", "upper")]
            number = others.setdefault(repr(bounds), _FIRST_OTHER + len(others))
        functions[case["name"]] = number, name, case["source"]["variables"], instance
    trials: dict[tuple[str, int, str], _Trials] = defaultdict(lambda: defaultdict(list))
    for (config, _, case), record in run.records():
        number, name, variables, instance = functions[case]
        trials[config, number, name][variables].append((instance, record))
    places = {label: f"{at}_{_plain(label)}" for at, label in enumerate(run.configs.index, start=1)}
    with atomic_folder(folder, overwrite=overwrite) as scratch:
        for (config, number, name), own in trials.items():
            _write_function(scratch / places[config], config, number, name, own)


def _plain(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "_", name)[:40]


def _write_function(folder: Path, config: str, number: int, name: str, trials: _Trials) -> None:
    stem, scenarios = f"f{number}_{_plain(name)}", []
    (folder / f"data_{stem}").mkdir(parents=True)
    for variables, own in trials.items():
        path, lines, runs = f"data_{stem}/IOHprofiler_f{number}_DIM{variables}.dat", [], []
        for instance, record in own:
            spent, costs = (values.tolist() for values in improvements_in(record))
            # Readers know a new trial by its evaluation 1, and its length by its last line.
            points = {1: float("inf")} | dict(zip(spent, costs, strict=True))
            points[record["evaluations"]] = costs[-1]
            lines += ["evaluations raw_y", *(f"{at} {cost!r}" for at, cost in points.items())]
            best = {"evals": spent[costs.index(costs[-1])], "y": costs[-1], "x": []}
            runs.append({"instance": instance, "evals": record["evaluations"], "best": best})
        (folder / path).write_text("\n".join([*lines, ""]), encoding="utf-8", newline="\n")
        scenarios.append({"dimension": variables, "path": path, "runs": runs})
    description: dict[str, Any] = {
        "version": _VERSION,
        "suite": "BBOB" if number < _FIRST_OTHER else "unknown_suite",
        "function_id": number,
        "function_name": name,
        "maximization": False,
        "algorithm": {"name": config, "info": "ras-hybrid"},
        "attributes": ["evaluations", "raw_y"],
        "scenarios": scenarios,
    }
    (folder / f"IOHprofiler_{stem}.json").write_text(json.dumps(description), encoding="utf-8")
