"""Run files: from keys and grids to the list of configurations to try."""

import hashlib
import itertools
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from hybrid.errors import InputError, listing
from hybrid.estimation.configuration import nested
from hybrid.estimation.row_settings import PRESETS
from hybrid.estimation.settings import Config
from hybrid.search.fingerprint import fingerprint_of
from hybrid.settings import SettingError, Settings

Keys = dict[str, Any]
_LARGEST_GRID = 1_000


class _RunFile(Settings):
    case: Any
    trials: int = Field(default=25, ge=1, le=1_000_000)
    seed: int = Field(default=1, ge=0)
    config: list[Keys] = Field(min_length=1)
    # Defaults for every configuration:
    imbalance: Any = None
    ras: Keys = Field(default_factory=dict)
    ga: Keys = Field(default_factory=dict)
    sa: Keys = Field(default_factory=dict)
    trade: Keys = Field(default_factory=dict)


@dataclass(frozen=True)
class Entry:
    """One configuration of a run.

    ``key`` identifies what it computes: its settings and the source of the user's functions.
    """

    label: str
    config: Config
    key: str
    trials: int
    seed_base: str

    def seed(self, trial: int) -> int:
        """A trial's seed, from the run's seed and this configuration's settings alone."""
        return trial_seed(self.seed_base, trial)


@dataclass(frozen=True)
class Design:
    """A run file, checked and expanded."""

    cases: list[Any]
    entries: list[Entry]
    trials: int
    seed: int
    notes: list[str]


def digest(value: object) -> str:
    """A stable hash of plain data."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=repr).encode()).hexdigest()[:24]


def trial_seed(seed_base: str, trial: int) -> int:
    """A seed of at most 15 digits, which Excel keeps whole."""
    return int(digest([seed_base, trial])[:12], 16)


def design_of(keys: Mapping[str, Any], folder: Path, where: str) -> Design:
    """Check a run file's keys; a user's modules are looked for in ``folder``."""
    try:
        file = _RunFile(**keys)
    except SettingError as error:
        hint = " Write each configuration under [[config]]." if error.key == "config" else ""
        raise InputError(f"{where}: {error}{hint}") from None
    cases = file.case if isinstance(file.case, list) else [file.case]
    if not cases:
        raise InputError(f"{where}: case: the list is empty; name at least one case.")
    shared = _flat({k: v for k, v in keys.items() if k in Config.model_fields})
    entries: dict[str, Entry] = {}
    notes = []
    for number, table in enumerate(file.config, start=1):
        place = f"{where}, [[config]] {number}"
        try:
            grid = list(_expand(file, shared, _flat(table), folder))
        except SettingError as error:
            from_top = error.key in shared and error.key not in _flat(table)
            raise InputError(f"{where if from_top else place}: {error}") from error
        for entry in grid:
            if (first := entries.setdefault(entry.key, entry)).label != entry.label:
                notes.append(f"'{entry.label}' is the same as '{first.label}', and runs as that.")
        unread = set(_flat(table)).intersection(
            *(entry.config.ignored(_flat(table).keys() - {"name"})[0] for entry in grid)
        )
        if unread:
            notes.append(f"{place}: its method does not read {listing(sorted(unread))}.")
    labels = [entry.label for entry in entries.values()]
    if twice := sorted({label for label in labels if labels.count(label) > 1}):
        raise InputError(f"{where}: two configurations are called {listing(twice)}; set `name`.")
    return Design(cases, list(entries.values()), file.trials, file.seed, notes)


def _flat(table: Mapping[str, Any], prefix: str = "") -> Keys:
    flat: Keys = {}
    for key, value in table.items():
        if isinstance(value, Mapping):
            flat |= _flat(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def _expand(file: _RunFile, shared: Keys, own: Keys, folder: Path) -> Iterator[Entry]:
    name = own.pop("name", None)
    if not isinstance(name, str | None):
        raise SettingError("name", f"should be text, not {name!r}.")
    if misplaced := sorted({"case", "trials", "seed"}.intersection(own)):
        raise SettingError(misplaced[0], "this key belongs at the top, above every [section].")
    given = shared | own
    if "method" not in given:
        Config(**nested({key: v for key, v in given.items() if not isinstance(v, list)}))
        raise SettingError("method", 'this key is required, as in method = "ras+ga".')
    axes = {key: value for key, value in given.items() if isinstance(value, list)}
    if empty := [key for key, values in axes.items() if not values]:
        raise SettingError(empty[0], "the list is empty; give at least one value.")
    if (size := math.prod(map(len, axes.values()))) > _LARGEST_GRID:
        raise SettingError(
            "", f"the grid has {size:,} configurations; the limit is {_LARGEST_GRID:,}."
        )
    common = {key: value for key, value in shared.items() if not isinstance(value, list)}
    for values in itertools.product(*axes.values()):
        config = Config(**nested(given | dict(zip(axes, values, strict=True))))
        label = _label(config, common) if name is None else _named(name, config, axes)
        # The engine changes how a trial is computed, not which trial it is.
        seeded = {key: value for key, value in _changed(config).items() if key != "ga.engine"}
        loaded = config.loaded(folder)
        yield Entry(
            label=label,
            config=loaded,
            key=digest([_changed(config), [fingerprint_of(f) for f in loaded.functions]]),
            trials=file.trials if config.chosen.budget else 1,
            seed_base=digest([file.seed, seeded]),
        )


def _changed(config: Config) -> Keys:
    default = Config(method=config.method).flat()
    return {k: v for k, v in config.flat().items() if k == "method" or v != default[k]}


def _label(config: Config, common: Keys) -> str:
    """The method, a GA's operators, and whatever else differs from the run's defaults."""
    settings = config.flat()
    words = [settings.pop("method")]
    if config.method == "ras+ga":
        selection, crossover = settings.pop("ga.selection"), settings.pop("ga.crossover")
        selection = "jgg" if settings.pop("ga.replacement") == "jgg" else selection
        words.append(f"{_short(selection)}/{_short(crossover)}")
    preset = {k.replace("search.", "ga."): v for k, v in PRESETS[config.ga.preset].items()}
    usual = Config(method=config.method).flat() | preset | common
    words += [_word(key, value) for key, value in settings.items() if value != usual[key]]
    return " ".join(words)


def _named(name: str, config: Config, axes: Keys) -> str:
    varied = {".".join(key.split(".")[:2]) for key in axes}
    return " ".join([name, *(_word(k, v) for k, v in config.flat().items() if k in varied)])


def _word(key: str, value: object) -> str:
    if isinstance(value, dict):
        return " ".join(f"{name}={argument}" for name, argument in value.items())
    return f"{key.split('.')[-1]}={_short(value)}"


def _short(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value).split(":")[-1]
