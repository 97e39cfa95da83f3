"""Run files: from their keys to the problems and the configurations to try on them."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from hybrid.errors import InputError, listing, suggestion, unknown
from hybrid.estimation.configuration import Configuration, Keys, flattened
from hybrid.estimation.settings import Config
from hybrid.experiments.functions import FunctionConfig, load_functions
from hybrid.experiments.grid import Entry, Expansion
from hybrid.experiments.history import History
from hybrid.experiments.inputs import Input, load_input
from hybrid.settings import SettingError, Settings

MOST_TRIALS = 1_000_000


class Head(Settings):
    """The keys of a run file that are no setting of a method."""

    case: Any = None
    function: Any = None
    variables: Any = 5
    trials: int = Field(default=25, ge=1, le=MOST_TRIALS)
    seed: int = Field(default=1, ge=0)
    control: str | None = None
    modules: str = "."
    config: list[Keys] = Field(min_length=1)


@dataclass(frozen=True)
class Experiment:
    """A run file, checked and expanded, with its inputs read."""

    inputs: list[Input]
    entries: list[Entry]
    trials: int
    seed: int
    notes: list[str]
    history: History
    home: Path  # of the user's modules
    control: str | None


def experiment_of(
    keys: Mapping[str, Any], home: Path, where: str, folder: Path | None = None
) -> Experiment:
    """Check a run file's keys, which errors call ``where``, and read its inputs.

    Paths start from ``home``, and ``folder`` holds trials to go on from.
    """
    if "tune" in keys:
        raise InputError(f"{where} has a table [tune], so give it to `hybrid tune`.")
    kind = FunctionConfig if "function" in keys else Config
    head, shared = split_keys(keys, kind, where)
    history = History(kind) if folder is None else History.of(kind, folder)
    entries, notes = _entries(head, shared, history, home / head.modules, where)
    if head.control not in (None, *(labels := [entry.label for entry in entries])):
        raise unknown("configuration", head.control, labels, f"{where}: control")
    inputs = read_inputs(head, home, where)
    if (total := len(inputs) * sum(entry.trials for entry in entries)) > MOST_TRIALS:
        raise InputError(
            f"{where} asks for {total:,} trials in all, and the limit is {MOST_TRIALS:,}. Lower "
            f"`trials`, or share its {len(entries):,} configurations among several runs."
        )
    read = set().union(*(entry.config.read() for entry in entries))
    if older := [f"{key} = {value}" for key, value in history.older.items() if key in read]:
        notes.append(
            f"This folder keeps the defaults that it was made with: {', '.join(older)}. A new "
            "folder takes today's."
        )
    notes += dict.fromkeys(note for entry in entries for note in entry.config.notes)
    modules = home / head.modules
    return Experiment(
        inputs, entries, head.trials, head.seed, notes, history, modules, head.control
    )


def split_keys(keys: Mapping[str, Any], kind: type[Configuration], where: str) -> tuple[Head, Keys]:
    """The run's own keys, and the settings that stand as defaults for every configuration."""
    sections = kind.model_fields.keys() - {"method"}
    for key in keys.keys() - sections - Head.model_fields.keys():
        hint = suggestion(key, [*Head.model_fields, *sorted(sections)])
        problem = "it belongs under [[config]]." if key == "method" else f"unknown key. {hint}"
        raise InputError(f"{where}: {kind.misplaced(key) or SettingError(key, problem)}")
    if ("case" in keys) == ("function" in keys):
        problem = "give one of the two" if "case" in keys else "this key is required"
        raise InputError(
            f'{where}: case: {problem}, as in case = "example:9x12" for a table or function = '
            '"rastrigin" for a function.'
        )
    if "case" in keys and "variables" in keys:
        raise InputError(f"{where}: variables: only a function has them; leave this key out.")
    try:
        head = Head.of({key: value for key, value in keys.items() if key not in sections})
    except SettingError as error:
        hint = " Write each configuration under [[config]]." if error.key == "config" else ""
        raise InputError(f"{where}: {error}{hint}") from None
    return head, flattened({key: value for key, value in keys.items() if key in sections})


def read_inputs(head: Head, home: Path, where: str) -> list[Input]:
    """The cases or functions that a run file in ``home`` names."""

    def listed(key: str) -> list[Any]:
        values = value if isinstance(value := getattr(head, key), list) else [value]
        if not values:
            raise InputError(f"{where}: {key}: the list is empty; give at least one.")
        return values

    if "case" in head.model_fields_set:
        return [load_input(source, home) for source in listed("case")]
    functions, variables, modules = listed("function"), listed("variables"), home / head.modules
    try:
        return [one for given in functions for one in load_functions(given, variables, modules)]
    except InputError as error:
        raise InputError(f"{where}: function: {error}") from error


def _entries(
    head: Head, shared: Keys, history: History, home: Path, where: str
) -> tuple[list[Entry], list[str]]:
    """The distinct configurations, and notes on the keys that make no difference."""
    kind, notes = history.kind, []
    entries: dict[str, Entry] = {}
    inheriting: list[Entry] = []
    for number, table in enumerate(head.config, start=1):
        own, place = flattened(table), f"{where}, [[config]] {number}"
        typed = kind.spellings(own)
        try:
            if ranges := [key for key in shared | own if key.endswith(".from")]:
                raise SettingError(ranges[0], "a range is for `hybrid tune`; a run takes a list.")
            expansion = Expansion(history, home, kind.canonical(shared), head.trials, head.seed)
            name = _name(own)
            grid = list(expansion.entries(kind.canonical(own), name))
        except SettingError as error:
            at_top = error.key not in typed and kind.spellings(shared).get(error.key)
            problem = SettingError(at_top or typed.get(error.key, error.key), error.problem)
            raise InputError(f"{where if at_top else place}: {problem}") from error
        for entry in grid:
            if (first := entries.setdefault(entry.key, entry)).label != entry.label:
                notes.append(f"'{entry.label}' is the same as '{first.label}', and runs as that.")
        notes += _without_effect(place, own, kind, grid)
        inheriting += grid
    notes += _without_effect(where, shared, kind, inheriting)
    labels = Counter(entry.label for entry in entries.values())
    if twice := sorted(label for label, count in labels.items() if count > 1):
        raise InputError(f"{where}: two configurations are called {listing(twice)}; set `name`.")
    return list(entries.values()), list(dict.fromkeys(notes))


def _name(own: Keys) -> str | None:
    """Take the name out of a configuration's keys, and refuse those that belong elsewhere."""
    name = own.pop("name", None)
    if not isinstance(name, str | None):
        raise SettingError("name", f"should be text, not {name!r}.")
    if misplaced := sorted(Head.model_fields.keys() & own):
        raise SettingError(misplaced[0], "this key belongs at the top, above every [section].")
    return name


def _without_effect(
    place: str, given: Keys, kind: type[Configuration], grid: list[Entry]
) -> Iterator[str]:
    keys = {kind.ALIASES.get(key, key): key for key in given}
    if unread := [keys[key] for key in keys if all(key in entry.unread for entry in grid)]:
        several = len({entry.config.method for entry in grid}) > 1
        methods = "its methods do" if several else "its method does"
        yield f"{place}: {methods} not read {listing(sorted(unread))}."
    for key, typed in keys.items():
        if idle := dict.fromkeys(entry.label for entry in grid if key in entry.idle):
            yield f"{place}: '{typed}' makes no difference to {listing(idle, 4)}."
