"""Find the functions that users name as ``module:function``."""

import importlib
import importlib.util
import sys
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from numba.core.caching import NullCache
from numba.extending import is_jitted

from hybrid.errors import InputError, unknown
from hybrid.search.fingerprint import is_installed, names_in
from operators.declaration import Function as Function


def load_function(reference: str, folder: Path) -> Function:
    """The function ``module:name``, from ``module.py`` in ``folder`` or an installed module."""
    module_name, _, name = reference.partition(":")
    if not all(part.isidentifier() for part in (*module_name.split("."), name)):
        raise InputError(f"'{reference}' is not of the form module:function.")
    path = folder / f"{module_name.replace('.', '/')}.py"
    try:
        module = _run(path) if path.is_file() else importlib.import_module(module_name)
    except Exception as error:  # a user's module may raise anything
        raise InputError(
            f"cannot import '{module_name}' from '{folder}' or from the installed packages: "
            f"{type(error).__name__}: {error}."
        ) from error
    functions = {key: value for key, value in vars(module).items() if callable(value)}
    if name not in functions:
        raise unknown("function", name, functions, f"module '{module_name}'")
    function: Function = functions[name]
    return function


def _run(path: Path) -> ModuleType:
    """Import a file, then forget it and the files beside it that it imported.

    Their functions then travel to other processes by value, and an edit counts at the next run.
    """
    spec = importlib.util.spec_from_file_location(f"_hybrid_user_{path.stem}", path)
    if spec is None or spec.loader is None:
        raise ImportError(path)
    before, folder, no_cache = set(sys.modules), path.parent.resolve(), sys.dont_write_bytecode
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True  # cached code can miss an edit made within the second
    try:
        spec.loader.exec_module(module)
    finally:
        sys.dont_write_bytecode = no_cache
        sys.path.remove(str(folder))
        for name in set(sys.modules) - before:
            new = sys.modules[name]
            if not is_installed(new) and Path(str(new.__file__)).resolve().is_relative_to(folder):
                _disable_caches(sys.modules.pop(name))
    return module


def _disable_caches(module: ModuleType) -> None:
    """Numba loads ``cache=True`` code by importing its module, which a forgotten one defeats."""
    for value in filter(is_jitted, vars(module).values()):
        vars(value)["_cache"] = NullCache()


def starts_threads(function: Any) -> bool:
    """Whether a function uses Numba's threads, which may abort if two of ours call it at once."""
    options = getattr(function, "targetoptions", {})
    return is_jitted(function) and bool(options.get("parallel") or "prange" in names_in(function))


def reference_of(function: Function) -> str:
    """What to call a function in results: ``module:name``."""
    if isinstance(function, partial):
        return reference_of(function.func)
    module = getattr(function, "__module__", "").removeprefix("_hybrid_user_")
    return f"{module}:{getattr(function, '__name__', type(function).__name__)}"
