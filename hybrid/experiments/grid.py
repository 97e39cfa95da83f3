"""From one ``[[config]]`` table to its configurations, each with a label, a key and its seeds."""

import hashlib
import itertools
import json
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from hybrid.compat import former_fingerprint
from hybrid.estimation.configuration import Configuration, Keys
from hybrid.experiments.history import History
from hybrid.search.fingerprint import fingerprint_of, parts_of
from hybrid.settings import SettingError

LARGEST_GRID = 1_000
# These change how a trial is computed, not which trial it is.
_HOW = ("ga.engine", "ga.precision", "ga.guard_deap", "ga.legacy_operators", "search.compile_cost")


@dataclass(frozen=True)
class Entry:
    """One configuration of a run.

    ``key`` identifies what it computes: the settings that differ from the folder's defaults, and
    the code of the user's functions. ``unread`` and ``idle`` are given keys that have no effect.
    ``references`` names the user's functions as they were typed, by which they can be found again.
    """

    label: str
    config: Configuration
    references: Keys
    key: str
    trials: int
    seed_base: str
    unread: list[str]
    idle: list[str]

    def seed(self, trial: int) -> int:
        """A trial's seed, from the run's seed and this configuration's settings alone."""
        return trial_seed(self.seed_base, trial)


def digest(value: object) -> str:
    """A stable hash of plain data."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=repr).encode()).hexdigest()[:24]


def trial_seed(seed_base: str, trial: int) -> int:
    """A seed of at most 15 digits, which Excel keeps whole."""
    return int(digest([seed_base, trial])[:12], 16)


@dataclass(frozen=True)
class Expansion:
    """What the grids of a run file share. ``home`` is where the user's modules are looked for."""

    history: History
    home: Path
    shared: Keys
    trials: int
    seed: int

    def entries(self, own: Keys, name: str | None) -> Iterator[Entry]:
        """An entry for each combination of the lists among the keys; some may be the same."""
        given = self.shared | own
        axes = {key: value for key, value in given.items() if isinstance(value, list)}
        if empty := [key for key, values in axes.items() if not values]:
            raise SettingError(empty[0], "the list is empty; give at least one value.")
        if (size := math.prod(map(len, axes.values()))) > LARGEST_GRID:
            problem = f"the grid has {size:,} configurations; the limit is {LARGEST_GRID:,}."
            raise SettingError("", problem)
        if "method" not in given:
            method = next(iter(self.history.kind.choices()))
            self.history.configure(
                {k: given[k] for k in given if k not in axes} | {"method": method}
            )
            raise SettingError("method", f'this key is required, as in method = "{method}".')
        for values in itertools.product(*axes.values()):
            yield self._entry(given | dict(zip(axes, values, strict=True)), name, axes)

    def _entry(self, keys: Keys, name: str | None, axes: Collection[str]) -> Entry:
        config, loaded, key = self._identified(keys)
        unread, idle = loaded.ignored(keys)
        hidden, as_typed = set(map(config.recorded, idle)), self._named(config, name, axes, ())
        if idle:
            plain = self._identified({k: value for k, value in keys.items() if k not in idle})
            if key == plain[2] or key not in self.history.budgets:
                config, loaded, key = plain
            else:  # the folder has trials under the idle value, from before it was known as idle
                hidden = set()
        stored = {(one["label"], one["key"]) for one in self.history.manifest.get("configs", ())}
        label = as_typed if (as_typed, key) in stored else self._named(config, name, axes, hidden)
        seeded = {k: value for k, value in self._changed(config).items() if k not in _HOW}
        return Entry(
            label=label,
            config=self.history.on_its_budget(loaded, key),
            references={k: v for k, v in config.flat().items() if isinstance(v, str) and ":" in v},
            key=key,
            trials=self.trials if config.chosen.budget else 1,
            seed_base=digest([self.seed, seeded]),
            unread=unread,
            idle=idle,
        )

    def _named(
        self,
        config: Configuration,
        name: str | None,
        axes: Collection[str],
        hidden: Collection[str],
    ) -> str:
        settings = {k: value for k, value in config.flat().items() if k not in hidden}
        if name is None:
            return self._label(config, settings)
        varied = set(map(config.recorded, axes))
        return " ".join([name, *(_word(k, v) for k, v in settings.items() if k in varied)])

    def _identified(self, keys: Keys) -> tuple[Configuration, Configuration, str]:
        """The configuration as it is written, the same with its functions loaded, and its key."""
        config = self.history.configure(keys)
        loaded = config.loaded(self.home)
        changed, functions = self._changed(config), loaded.functions
        key = digest([changed, [fingerprint_of(one) for one in functions]])
        former = digest([changed, [former_fingerprint(parts_of(one)) for one in functions]])
        return config, loaded, former if former in self.history.budgets else key

    def _changed(self, config: Configuration) -> Keys:
        default = self.history.configure({"method": config.method}).flat()
        return {k: v for k, v in config.flat().items() if k == "method" or v != default.get(k)}

    def _label(self, config: Configuration, settings: Keys) -> str:
        """The method, a GA's operators, and whatever else differs from the run's defaults."""
        words, preset = [settings.pop("method")], {}
        if "ga.crossover" in settings:
            selection, crossover = settings.pop("ga.selection", ""), settings.pop("ga.crossover")
            selection = "jgg" if settings.pop("ga.replacement") == "jgg" else selection
            words.append(f"{_short(selection)}/{_short(crossover)}")
        plain = self.history.configure({"method": config.method}).flat()
        if "ga.preset" in settings:
            keys = {"method": config.method, "ga.preset": settings["ga.preset"]}
            preset = self.history.configure(keys).flat() | {"ga.preset": plain["ga.preset"]}
        common = {
            config.recorded(key): value
            for key, value in self.shared.items()
            if not isinstance(value, list) and key.count(".") < 2
        }
        usual = plain | preset | common
        # The spread follows the passes that it concerns.
        last = ["ga.spread", "ga.stop_at_floor"] if "ga.spread" in settings else []
        shown = [key for key in settings if key not in last] + [k for k in last if k in settings]
        return " ".join(
            words + [_word(k, settings[k]) for k in shown if settings[k] != usual.get(k)]
        )


def _word(key: str, value: object) -> str:
    if isinstance(value, dict):
        return " ".join(f"{name}={argument}" for name, argument in value.items())
    return f"{key.split('.')[-1]}={_short(value)}"


def _short(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value).split(":")[-1]
