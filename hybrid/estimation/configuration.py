"""A method chosen by name, with its settings: what tables and test functions have in common."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import model_validator

from hybrid.errors import suggestion
from hybrid.search.functions import Function, reference_of
from hybrid.search.settings import PRESETS
from hybrid.settings import SettingError, Settings

Keys = dict[str, Any]
"""Settings under dotted keys, such as ``{"ga.alpha": 0.5}``."""


class Method(Settings):
    """One way to solve a problem. Its fields are the sections of settings that it reads.

    A field whose class has fewer keys than the section receives only those. So a method cannot
    depend on a setting that its result does not record.
    """

    name: ClassVar[str]

    @property
    def budget(self) -> int:
        """The evaluations that a random search may spend; 0 for any other method."""
        return 0

    @property
    def interpreted(self) -> bool:
        """Whether it runs Python code, and so needs a process of its own to fill a core."""
        return False

    def idle(self) -> set[str]:
        """The dotted keys that it reads, but that do nothing under the others."""
        return {
            f"{name}.{key}"
            for name, section in self
            if hasattr(section, "idle")
            for key in section.idle()
        }


class Configuration(Settings):
    """The name of a method, and every section of settings from which a method may read."""

    ALIASES: ClassVar[Mapping[str, str]] = {}
    """Other spellings of keys. Results record a key under its alias, as they always have."""

    method: str

    def __init__(self, /, **values: Any) -> None:
        typed = flattened(values, depth=1)
        given = self.canonical(typed)
        preset = self.presets().get(str(given.get("ga.preset")), {})
        try:
            super().__init__(**nested(preset | given))
        except SettingError as error:
            key = self.spellings(typed).get(error.key, error.key)
            raise self.misplaced(key) or SettingError(key, error.problem) from None

    @classmethod
    @abstractmethod
    def choices(cls) -> Mapping[str, type[Method]]:
        """The methods that can be named."""

    @classmethod
    def canonical(cls, keys: Keys) -> Keys:
        """``keys`` with no alias among them."""
        for alias, key in cls.ALIASES.items():
            if alias in keys and key in keys and keys[alias] != keys[key]:
                raise SettingError(alias, f"is another name for {key}; give only one of them.")
        return {cls.ALIASES.get(key, key): value for key, value in keys.items()}

    @classmethod
    def misplaced(cls, key: str) -> SettingError | None:
        """The error for a key that is not one, but would be in another section."""
        known = [*cls.model_fields, *cls.defaults(), *cls.ALIASES]
        name = key.rpartition(".")[2]
        proper = next((one for one in known if one.endswith(f".{name}")), None)
        if proper is None or key in known:
            return None
        return SettingError(key, f"unknown key. Did you mean '{proper}'?")

    @classmethod
    def spellings(cls, keys: Iterable[str]) -> dict[str, str]:
        """Each of ``keys`` as the user typed it, under that and under its proper name."""
        return {name: key for key in keys for name in (key, cls.ALIASES.get(key, key))}

    @classmethod
    def recorded(cls, key: str) -> str:
        """The key under which results record a setting, or the table of arguments that holds it."""
        key = ".".join(key.split(".")[:2])
        return next((alias for alias, name in cls.ALIASES.items() if name == key), key)

    @classmethod
    def presets(cls) -> Mapping[str, Keys]:
        """What each ``ga.preset`` sets, unless the user does."""
        return {name: flattened({"ga": keys}, depth=1) for name, keys in PRESETS.items()}

    @model_validator(mode="after")
    def _check_method(self) -> Self:
        if self.method not in self.choices():
            hint = suggestion(self.method, self.choices())
            raise SettingError("method", f"unknown value {self.method!r}. {hint}")
        _ = self.chosen  # which checks the sections against each other
        return self

    @property
    def chosen(self) -> Method:
        """The method, holding the settings that it reads and no others."""
        kind, sections = self.choices()[self.method], {}
        for name, field in kind.model_fields.items():
            wanted: Any = field.annotation
            section = getattr(self, name)
            if type(section) is not wanted:
                section = wanted.model_construct(
                    **{key: getattr(section, key) for key in wanted.model_fields}
                )
            sections[name] = section
        return kind(**sections)

    def loaded(self, folder: Path) -> Self:
        """These settings with each ``module:function`` imported, from ``folder`` if it is there."""
        read = [name for name, section in self.chosen if hasattr(section, "loaded")]
        return self.model_copy(update={name: getattr(self, name).loaded(folder) for name in read})

    def read(self) -> Keys:
        """The settings that the method reads, with the user's functions as they were given."""
        chosen = dict(self.chosen)
        keys: Keys = {}
        for name, value in self:
            if name in chosen:
                keys |= {f"{name}.{key}": one for key, one in chosen[name]}
            elif not isinstance(value, Settings):
                keys[name] = value
        return keys

    def flat(self) -> Keys:
        """``read`` as results record it: in plain values, and under the aliases."""
        return {
            self.recorded(key): reference_of(value) if callable(value) else value
            for key, value in self.read().items()
        }

    def ignored(self, given: Iterable[str]) -> tuple[list[str], list[str]]:
        """Those of the ``given`` keys that the method does not read, and those that are idle."""
        read, idle = self.flat(), set(map(self.recorded, self.chosen.idle()))
        unread = [key for key in sorted(given) if self.recorded(key) not in read]
        return unread, [key for key in sorted(given) if self.recorded(key) in idle]

    @property
    def functions(self) -> list[Function]:
        """The user's own functions among the settings, once ``loaded``."""
        return [value for value in self.read().values() if callable(value)]

    @property
    def notes(self) -> list[str]:
        """What the sections that are read have to tell the user, once ``loaded``."""
        return [note for _, section in self.chosen for note in getattr(section, "notes", ())]

    @classmethod
    def defaults(cls) -> Keys:
        """Today's default of every key but the method."""
        fields = {name: field.default for name, field in cls.model_fields.items()}
        del fields["method"]
        return flattened({n: dict(v) if isinstance(v, Settings) else v for n, v in fields.items()})


def flattened(tree: Mapping[str, Any], depth: int = 8) -> Keys:
    """Turn nested tables into dotted keys, down to ``depth``. An empty table gives no key."""
    flat: Keys = {}
    for key, value in tree.items():
        if isinstance(value, Mapping) and depth:
            flat |= {f"{key}.{inner}": v for inner, v in flattened(value, depth - 1).items()}
        else:
            flat[str(key)] = value
    return flat


def nested(flat: Mapping[str, Any]) -> dict[str, Any]:
    """Turn dotted keys into nested tables: ``{"ga.alpha": 1}`` into ``{"ga": {"alpha": 1}}``."""
    tree: dict[str, Any] = {}
    for dotted, value in flat.items():
        *path, key = dotted.split(".")
        branch = tree
        for name in path:
            branch = branch.setdefault(name, {})
            if not isinstance(branch, dict):
                raise SettingError(dotted, f"'{name}' is given both a value and keys of its own.")
        branch[key] = dict(value) if isinstance(value, Mapping) else value
    return tree
