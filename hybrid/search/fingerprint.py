"""Tell when a user's function has changed, so that its old trials are not reused."""

import hashlib
import inspect
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from operators.declaration import Operator

_INSTALLED = [
    Path(folder).resolve()
    for folder in (
        sysconfig.get_path("stdlib"),
        *site.getsitepackages(),
        site.getusersitepackages(),
    )
]


def is_installed(module: ModuleType | None) -> bool:
    """Whether a module is Python's or a package's, as opposed to the user's own work."""
    if module is None or module.__name__ == "__main__":
        return False
    file = getattr(module, "__file__", None)
    return file is None or any(Path(file).resolve().is_relative_to(top) for top in _INSTALLED)


def fingerprint_of(function: object) -> str:
    """A hash of a function's code and of all that it refers to, down to installed packages."""
    digest = hashlib.sha256()
    for part in parts_of(function):
        digest.update(b"%d:" % len(part) + part)
    return digest.hexdigest()[:16]


def parts_of(function: object) -> Iterator[bytes]:
    """What a fingerprint hashes. Stored runs know a user's function by these, in this order."""
    for part in _parts(function, {}):
        yield part if isinstance(part, bytes) else ascii(part).encode()


def names_in(function: object) -> set[str]:
    """The names that a function mentions or wraps, down to installed packages."""
    return {part for part in _parts(function, {}) if isinstance(part, str)}


def _parts(value: object, seen: dict[int, object]) -> Iterator[object]:
    if isinstance(value, str | bytes | int | float | complex | np.generic | range | slice | None):
        yield value
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield from (value.shape, value.dtype.str, value.tobytes())
    elif isinstance(value, tuple):  # equal tuples may or may not be one object
        for item in value:
            yield from _parts(item, seen)
    elif id(value) not in seen:
        seen[id(value)] = value  # held, so that no other object takes its id
        yield type(value).__name__
        yield from _parts(_contents(value), seen)


def _contents(value: object) -> tuple[object, ...]:
    """What decides how an object behaves."""
    if isinstance(value, CodeType):  # without its file and line numbers
        return value.co_code, value.co_names, value.co_consts
    if isinstance(value, ModuleType):
        own = not is_installed(value) and getattr(value, "__file__", None)
        return (Path(str(own)).read_bytes(),) if own else (value.__name__,)
    if isinstance(value, FunctionType | type) and is_installed(sys.modules.get(value.__module__)):
        return value.__module__, value.__qualname__, getattr(value, "__wrapped__", None)
    if isinstance(value, FunctionType):
        return _workings(value)
    if isinstance(value, Operator):
        return value.kind, value.parents, value.at_random, value.ranked, *_workings(value.function)
    if isinstance(value, type):
        plain = {name: item for name, item in vars(value).items() if not name.startswith("__")}
        return value.__bases__, vars(value).get("__call__"), plain
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    if hasattr(value, "__wrapped__"):  # a decorated function, such as Numba's
        return (value.__wrapped__,)
    if hasattr(value, "to_numpy"):
        return (value.to_numpy(),)
    if isinstance(value, Mapping):
        return tuple(value.items())
    if isinstance(value, set | frozenset):
        return tuple(sorted(map(repr, value)))
    if isinstance(value, list | np.ndarray):
        return tuple(value)
    return type(value), getattr(value, "__name__", None), getattr(value, "__dict__", None)


def _workings(function: Any) -> tuple[object, ...]:
    used = {name: function.__globals__.get(name) for name in _names(function.__code__)}
    bound = inspect.getclosurevars(function).nonlocals
    return function.__code__, function.__defaults__, function.__kwdefaults__, bound, used


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
