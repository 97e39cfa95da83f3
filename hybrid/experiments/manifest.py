"""The manifest: what a run's folder was asked to do."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from hybrid.compat import FORMAT
from hybrid.errors import InputError
from hybrid.experiments import store
from hybrid.experiments.grid import digest, trial_seed
from hybrid.experiments.inputs import relative_to
from hybrid.experiments.run_file import Experiment
from hybrid.experiments.trial import versions

Manifest = Mapping[str, Any]


def manifest_of(experiment: Experiment, folder: Path) -> dict[str, Any]:
    """The manifest of a run file, for the run in ``folder``."""
    configs = [
        {
            "label": entry.label,
            "key": entry.key,
            "trials": entry.trials,
            "seed_base": entry.seed_base,
            "budget": entry.config.chosen.budget,
            "settings": entry.config.flat() | entry.references,
        }
        for entry in experiment.entries
    ]
    return {
        "format": FORMAT,
        "trials": experiment.trials,
        "seed": experiment.seed,
        "modules": relative_to(experiment.home, folder),
        "control": experiment.control,
        "cases": _cases(experiment, folder),
        "configs": configs,
        "notes": experiment.notes,
        "defaults": experiment.history.defaults,
        "presets": experiment.history.presets,
        # Those of the folder's start, which hold for each trial that records none of its own.
        "versions": experiment.history.manifest.get("versions", versions()),
    }


def _cases(experiment: Experiment, folder: Path) -> list[dict[str, Any]]:
    cases: list[dict[str, Any]] = []
    before = experiment.history.manifest.get("cases", [])
    for number, one in enumerate(experiment.inputs, start=1):
        case, name = one.record(folder), one.name
        case["hash"] = next((old["hash"] for old in before if one.is_same(old)), case["hash"])
        if any(other["hash"] == case["hash"] for other in cases):
            raise InputError(f"'{name}' is listed twice; list it once.")
        case["input"] = digest({key: case[key] for key in ("hash", "truth_hash")})
        taken = any(other["name"] == name for other in cases)
        cases.append({"name": f"{name} ({number})" if taken else name} | case)
    return cases


def refuse_changed_input(before: Manifest, manifest: Manifest, folder: Path) -> None:
    """Trials on an input that has changed must not be passed over in silence."""
    if not (folder / store.JOURNAL).is_file():
        return
    old = (before or store.read_manifest(folder))["cases"]
    kept = {case["input"] for case in manifest["cases"]}
    names = {case["name"] for case in manifest["cases"]}
    gone = [case for case in old if case["input"] not in kept]
    if changed := [case for case in gone if case["name"] in names or len(gone) == len(old)]:
        raise InputError(
            f"The input has changed since the trials in {folder} were run on "
            f"'{changed[0]['name']}'. Choose another folder, or discard them with --overwrite."
        )


def same_trials(one: Manifest, other: Manifest) -> bool:
    """Whether two manifests ask for the same trials, under the same names."""

    def outline(manifest: Manifest) -> list[object]:
        cases = [(case["name"], case["input"]) for case in manifest.get("cases", ())]
        configs = manifest.get("configs", ())
        return [*cases, *((c["label"], c["key"], c["trials"], c["seed_base"]) for c in configs)]

    return outline(one) == outline(other)


def planned(manifest: Manifest) -> Iterator[tuple[store.TrialId, tuple[str, int, str]]]:
    """Each trial that the manifest asks for, in order, with its configuration, number and case."""
    for case in manifest["cases"]:
        for config in manifest["configs"]:
            for trial in range(1, config["trials"] + 1):
                identity = case["input"], config["key"], trial_seed(config["seed_base"], trial)
                yield identity, (config["label"], trial, case["name"])


def config_table(manifest: Manifest) -> pd.DataFrame:
    """A line for each configuration, with its budget and its settings."""
    lines = {c["label"]: {"budget": c["budget"], **c["settings"]} for c in manifest["configs"]}
    return pd.DataFrame(list(lines.values()), index=pd.Index(list(lines), name="config"))


def keeps_signs(config: Mapping[str, Any]) -> bool:
    """Whether a configuration of the manifest lets no cell change its sign."""
    return bool(config["settings"].get("ga.bounds", "sign") == "sign")
