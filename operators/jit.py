"""How hot loops are compiled, and kept on disk from one run to the next."""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event

from hybrid import errors

P = ParamSpec("P")
R = TypeVar("R")

DISABLED = bool(vars(numba.config)["DISABLE_JIT"])  # Numba's own switch, for debugging
_PLAIN: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
FAST: dict[str, Any] = _PLAIN | {"fastmath": {"reassoc", "contract", "nsz"}}
# What allocates nothing needs no reference counts on its views, which would cost more than a short
# row's arithmetic. Numba has only a private option for that, which a test watches.
UNCOUNTED: dict[str, Any] = FAST | {"_nrt": False}
INLINED: Any = UNCOUNTED | {"forceinline": True}


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first use and cache on disk, with arithmetic in the order written."""
    return cached(numba.njit(**_PLAIN)(function))


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """As ``compiled``, for a hot loop. It must not allocate arrays, and its sums are reordered."""
    return cached(numba.njit(**UNCOUNTED)(function))


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """A small kernel that its callers absorb, so that the loop around it can vectorise."""
    return cached(numba.njit(**INLINED)(function))


def cached(dispatcher: Callable[P, R]) -> Callable[P, R]:
    """Keep the machine code of one of our Numba functions on disk, if any folder is writable."""
    if DISABLED:  # it is plain Python, in which the random stream's words overflow aloud
        return np.errstate(over="ignore")(dispatcher)
    function = cast(Any, dispatcher)
    function.is_ours = True
    with suppress(RuntimeError):  # there is none
        function._cache = _Cache(function.py_func)
    return dispatcher


@cache
def _sources_stamp() -> bytes:
    """A hash of every file that can hold a kernel, or a type that one reads, and of the one setting
    that changes machine code unknown to Numba's cache."""
    own, digest = Path(__file__).parent, hashlib.sha256(os.getenv("NUMBA_BOUNDSCHECK", "").encode())
    for path in sorted([*own.glob("*.py"), *Path(errors.__file__).parent.rglob("*.py")]):
        source = path.read_bytes()
        if path.parent.name in ("operators", "search", "ga") or b"from operators" in source:
            digest.update(source)
    return digest.digest()


class _Cache(caching.FunctionCache):
    """Numba's cache, which here is never stale and never the cause of an error.

    A kernel's machine code holds that of the kernels it calls, but Numba watches only its own file.
    """

    def __init__(self, function: Any) -> None:
        cache: Any = super()
        cache.__init__(function)
        vars(self)["_cache_file"]._source_stamp = _sources_stamp()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        cache: Any = super()
        try:
            return cache.load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file may raise anything
            with suppress(OSError):
                cache.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        cache: Any = super()
        with suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            cache.save_overload(sig, data)


class _FirstCompile(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self._waiting = [notify]

    def on_start(self, event: Any) -> None:
        if self._waiting and hasattr(event.data["dispatcher"], "is_ours"):
            self._waiting.pop()()

    def on_end(self, event: object) -> None:
        """Only the start matters."""


@contextmanager
def on_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call ``notify`` once if the block has to compile a kernel that is not in the cache."""
    with event.install_listener("numba:compile", _FirstCompile(notify)):
        yield
