"""A method chosen by name, with its settings: what tables and test functions have in common."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import create_model, model_validator

from hybrid.errors import suggestion
from hybrid.search.algorithms import SECTIONS
from hybrid.search.functions import Function, reference_of
from hybrid.search.ga.settings import PRESETS
from hybrid.search.own import Own, under_own_section
from hybrid.search.protocol import Algorithm
from hybrid.settings import SettingError, Settings

Keys = dict[str, Any]
"""Settings under dotted keys, such as ``{"ga.alpha": 0.5}``."""

_OWN_FUNCTION = f"{Own.section}.function"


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


class SearchMethod(Method):
    """A method that can use any search. ``family`` makes one of it for each."""

    prefix: ClassVar[str]
    section: ClassVar[str]
    with_own: ClassVar[type["SearchMethod"]]

    @property
    def by(self) -> Algorithm:
        """The search, with its settings."""
        search: Algorithm = getattr(self, self.section)
        return search

    @property
    def interpreted(self) -> bool:
        return self.by.interpreted


def family(prefix: str, base: type[SearchMethod]) -> dict[str, Any]:
    """A subclass of ``base`` for each of our searches, under the name ``prefix`` + its own.

    Where these can be chosen, so can ``prefix`` + ``module:function``.
    """
    members = {}
    for section, kind in SECTIONS.items():
        fields: dict[str, Any] = {section: (kind, ...)}
        member = members[prefix + section] = create_model(base.__name__, __base__=base, **fields)
        member.name, member.section = prefix + section, section
    base.prefix, base.with_own = prefix, members.pop(prefix + Own.section)
    return members


class Configuration(Settings):
    """The name of a method, and every section of settings from which a method may read."""

    ALIASES: ClassVar[Mapping[str, str]] = {}
    """Other spellings of keys. Results record a key under its alias, as they always have."""

    PREFIX: ClassVar[str] = ""
    """The family of a method that is given as the user's search itself."""

    method: str

    def __init__(self, /, **values: Any) -> None:
        typed = flattened(values, depth=1)
        given = self.canonical(typed)
        if callable(method := given.get("method")):
            given |= {"method": self.PREFIX + reference_of(method), _OWN_FUNCTION: method}
        elif isinstance(method, str) and ":" in method:
            given.setdefault(_OWN_FUNCTION, method.rpartition("+")[2])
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
        methods = keys.get("method")
        for method in methods if isinstance(methods, list) else [methods]:
            keys = under_own_section(keys, method, cls.model_fields)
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
        _ = self.chosen  # which checks the sections against each other
        return self

    def _kind(self) -> type[Method]:
        choices = self.choices()
        if self.method in choices:
            return choices[self.method]
        members = [one for one in choices.values() if issubclass(one, SearchMethod)]
        families = {one.prefix: one for one in members if hasattr(one, "prefix")}
        reference = self.method.rpartition("+")[2]
        if ":" in reference and (prefix := self.method.removesuffix(reference)) in families:
            return families[prefix].with_own
        hint = suggestion(self.method, choices)
        if ":" in reference:
            hint = suggestion(self.method, [prefix + reference for prefix in families])
        raise SettingError("method", f"unknown value {self.method!r}. {hint}")

    @property
    def chosen(self) -> Method:
        """The method, holding the settings that it reads and no others."""
        kind, sections = self._kind(), {}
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
        sections = {}
        for name, section in self.chosen:
            if hasattr(section, "loaded"):  # as the method reads it, which may be only in part
                whole, loaded = getattr(self, name), section.loaded(folder)
                same = type(whole) is type(loaded)
                sections[name] = loaded if same else whole.model_copy(update=dict(loaded))
        return self.model_copy(update=sections)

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
        typed = sorted(given)
        proper = under_own_section(dict.fromkeys(typed), self.method, type(self).model_fields)
        keys = dict(zip(typed, map(self.recorded, proper), strict=True))
        return [k for k in typed if keys[k] not in read], [k for k in typed if keys[k] in idle]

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
