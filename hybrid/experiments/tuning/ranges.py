"""The ranges and choices of one ``[[config]]`` table, and the configurations drawn from them."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from hybrid.errors import InputError
from hybrid.estimation.configuration import Configuration, Keys, flattened, nested
from hybrid.experiments.grid import digest
from hybrid.experiments.inputs import Input
from hybrid.search.fingerprint import fingerprint_of
from hybrid.search.functions import load_function
from hybrid.settings import SettingError

if TYPE_CHECKING:
    import optuna

_PARTS = ("from", "to", "log", "step")
_NEAR_END = 0.02  # of a range; a winner drawn at random lies there one time in 25
_DIGITS = 3  # to which a drawn number is rounded, so that best.toml can be read and quoted


class Range(NamedTuple):
    """Numbers from ``low`` to ``high``; if ``per_gene``, multiples of the genes, as ``"6n"``."""

    low: float
    high: float
    log: bool
    step: float | None
    per_gene: bool

    @classmethod
    def of(cls, key: str, table: Keys) -> "Range":
        """Check what the user wrote."""
        if not {"from", "to"} <= table.keys() <= set(_PARTS):
            raise SettingError(key, "a range has `from` and `to`, and perhaps `log` or `step`.")
        ends, log, step = [table["from"], table["to"]], table.get("log", False), table.get("step")
        if per_gene := all(re.fullmatch(r"\d+(\.\d+)?n", str(end)) for end in ends):
            ends = [float(end[:-1]) for end in ends]
        numbers = [*ends, 1 if step is None else step]
        if any(type(one) not in (int, float) or not math.isfinite(one) for one in numbers):
            raise SettingError(key, 'a range is made of numbers, or has two ends such as "2n".')
        if (span := ends[1] - ends[0]) <= 0 or (step is not None and not 0 < step <= span):
            raise SettingError(key, "`from` must be below `to`, and any `step` fit between them.")
        if not isinstance(log, bool) or (log and (step or ends[0] <= 0)):
            raise SettingError(key, "`log = true` needs a `from` above 0, and no `step`.")
        if step is not None and not math.isclose(span / step, round(span / step)):
            ends[1] = ends[0] + step * math.floor(span / step)  # the last value that a step reaches
        return cls(ends[0], ends[1], log, step, per_gene)

    @property
    def whole(self) -> bool:
        return all(isinstance(one, int) for one in (self.low, self.high, self.step or 1))

    def value(self, number: float) -> float | str:
        """The setting for a number of the range."""
        if not self.whole and not self.step:
            size = min(number, self.high - self.low) if self.log else self.high - self.low
            number = round(number, _DIGITS - 1 - math.floor(math.log10(size)))
            number = min(max(number, self.low), self.high)
        if self.per_gene:
            return f"{number:g}n"
        return number if self.whole else float(f"{number:.15g}")  # 3 steps of 0.1 are 0.3

    @property
    def middle(self) -> float | str:
        middle = math.sqrt(self.low * self.high) if self.log else (self.low + self.high) / 2
        step = self.step or (1 if self.whole else 0)
        return self.value(self.low + step * round((middle - self.low) / step) if step else middle)

    def is_near_end(self, value: float | str) -> bool:
        """Whether a setting lies so near an end that a better one may lie beyond it."""
        points = self.low, float(str(value).removesuffix("n")), self.high
        low, at, high = map(math.log, points) if self.log else points
        return min(at - low, high - at) <= _NEAR_END * (high - low)

    def draw(self, trial: "optuna.Trial", name: str) -> float | str:
        """Ask the sampler for a value."""
        if self.whole:
            low, high, step = int(self.low), int(self.high), int(self.step or 1)
            return self.value(trial.suggest_int(name, low, high, step=step, log=self.log))
        return self.value(
            trial.suggest_float(name, self.low, self.high, step=self.step, log=self.log)
        )


class DrawnConfig(NamedTuple):
    """A configuration, the ``keys`` that matter to it, and a hash of what it computes.

    ``near_ends`` names the keys that were drawn at an end of their range.
    """

    keys: Keys
    config: Configuration
    identity: str
    near_ends: Sequence[str] = ()


class ConfigRanges:
    """The dotted ``keys`` of one table, as fixed values, choices and ranges."""

    def __init__(self, kind: type[Configuration], keys: Keys, modules: Path) -> None:
        self._kind = kind
        self._function = cache(lambda reference: load_function(reference, modules))
        self._modules = modules
        for key in {key.rpartition(".")[0] for key in keys if key.endswith((".from", ".to"))}:
            table = {k[len(key) + 1 :]: v for k, v in keys.items() if k.startswith(f"{key}.")}
            keys = {k: v for k, v in keys.items() if not k.startswith(f"{key}.")}
            keys[key] = Range.of(key, table)
        keys = dict(sorted(kind.canonical(keys).items()))
        self.choices = {key: value for key, value in keys.items() if isinstance(value, list)}
        self.ranges = {key: value for key, value in keys.items() if isinstance(value, Range)}
        self.fixed = {k: v for k, v in keys.items() if k not in self.choices | self.ranges}
        if empty := [key for key, values in self.choices.items() if not values]:
            raise SettingError(empty[0], "the list is empty; give at least one value.")
        if "method" not in keys:
            raise SettingError("method", "this key is required.")
        self.tuned = [*self.choices, *self.ranges]
        self._check_values()

    def _check_values(self) -> None:
        """Each choice, and each end of a range, must be allowed under some other choices."""
        ends = {key: [one.value(one.low), one.value(one.high)] for key, one in self.ranges.items()}
        values = self.choices | ends or {"method": [self.fixed["method"]]}
        for key, value in [(name, one) for name in values for one in values[name]]:
            errors = []
            for keys in self._examples():
                try:
                    config = self._configure(keys | {key: value}, kept=key)
                    break
                except InputError as error:
                    errors.append(error)
            else:
                raise errors[0]
            taken = flattened(config.model_dump(warnings=False)).get(key)
            if key in self.ranges and isinstance(taken, float):  # though written as 0 to 2
                self.ranges[key] = self.ranges[key]._replace(high=float(self.ranges[key].high))

    def _examples(self) -> Iterator[Keys]:
        """The first of every choice, and then each other value in turn, amid the ranges."""
        first = self.fixed | {key: one.middle for key, one in self.ranges.items()}
        first |= {key: values[0] for key, values in self.choices.items()}
        yield first
        for key, values in self.choices.items():
            yield from (first | {key: value} for value in values[1:])

    def _configure(self, keys: Keys, kept: str = "") -> Configuration:
        """The loaded settings. A choice that the others rule out, as JGG does a selection, goes."""
        try:
            config = self._kind.of(nested(keys))
            # A user's module is imported, and so compiled, once for all configurations.
            named = {k: v for k, v in config.read().items() if isinstance(v, str) and ":" in v}
            if own := {k: self._function(v) for k, v in named.items() if _names_function(k)}:
                config = self._kind.of(nested(keys | own))
            return config.loaded(self._modules)
        except SettingError as error:
            if error.key not in self.choices.keys() & keys.keys() - {kept, "method"}:
                raise
            del keys[error.key]
            return self._configure(keys, kept)

    def _candidate(self, keys: Keys) -> DrawnConfig:
        unread, idle = self._configure(keys := dict(keys)).ignored(keys)
        keys = {key: value for key, value in keys.items() if key not in (*unread, *idle)}
        config = self._configure(keys)
        identity = digest([config.flat(), [*map(fingerprint_of, config.functions)]])
        return DrawnConfig(keys, config, identity)

    def examples(self) -> list[DrawnConfig]:
        """Configurations among which every choice occurs."""
        found = []
        for keys in self._examples():
            try:
                found.append(self._candidate(keys))
            except InputError:
                continue  # the middles may clash where other values do not
        return found

    def defaults(self) -> list[DrawnConfig]:
        """Each method with every tuned key left out; or, if one has no default, the examples."""
        methods = self.choices.get("method") or [self.fixed["method"]]
        try:
            return [self._candidate(self.fixed | {"method": method}) for method in methods]
        except InputError:
            return self.examples()

    def draw(self, trial: "optuna.Trial", prefix: str, inputs: Sequence[Input]) -> DrawnConfig:
        """Ask the sampler for each choice, and then for each range that applies under them."""
        keys = next(self._examples())
        for key, values in self.choices.items():
            keys[key] = values[trial.suggest_categorical(prefix + key, range(len(values)))]
        try:
            unread, idle = self._configure(dict(keys)).ignored(self.ranges)
        except InputError:  # the middles may clash where other values do not
            unread, idle = [], []
        for key in sorted(self.ranges.keys() - {*unread, *idle}):
            keys[key] = self.ranges[key].draw(trial, prefix + key)
        candidate = self._candidate(keys)
        drawn = self.ranges.keys() & candidate.keys.keys()
        ends = sorted(key for key in drawn if self.ranges[key].is_near_end(keys[key]))
        for one in inputs:
            one.validate([candidate.config], new=False)
        return candidate._replace(near_ends=ends)


def _names_function(key: str) -> bool:
    """Whether text with a colon names a function here, and is no argument of a user's search."""
    return key == "algorithm.function" or not key.startswith(("algorithm.", "method"))


def range_or_key(key: str) -> str:
    """The key of the range that a dotted key ends or steps, or else that key itself."""
    stem, _, last = key.rpartition(".")
    return stem if last in _PARTS and (stem.count(".") or last in _PARTS[:2]) else key


def as_grid(keys: Keys) -> Keys:
    """Keys for a run, which takes a list as a grid: one that is a value goes within another."""
    return {key: [value] if isinstance(value, list) else value for key, value in keys.items()}
