"""The ``rng`` that an operator is passed. Its methods run in Python and in compiled code alike."""

from collections.abc import Callable
from functools import wraps
from inspect import isfunction, unwrap
from typing import Any, NamedTuple

import numpy as np
from numba.core import types
from numba.extending import overload, overload_method, register_jitable

from operators.jit import FAST, INLINED, inlined
from operators.stream import box_muller, log, normal_pair, pick, uniform, uniform_pair

_F, _U = np.float32, np.uint32
_ZERO, _ONE = np.int16(0), np.int16(1)  # too narrow to widen a single-precision number
# The step of the 32-bit counter, and the multipliers of Wellons's hash lowbias32.
STEP, MIX_1, MIX_2 = _U(0x9E3779B9), _U(0x7FEB352D), _U(0x846CA68B)
_ALLOCATING: Any = FAST | {"_nrt": True}
Method = Callable[..., Any]


@register_jitable(**_ALLOCATING)
def _filled(rng: Any, like: Any, size: Any, normal: bool) -> Any:
    """Standard normal or uniform numbers, in the shape ``size`` or else in that of ``like``."""
    out = np.empty(np.shape(like)) if size is None else np.empty(size)
    flat = out.reshape(-1)
    for index in range(flat.size):
        flat[index] = rng.normal_pair()[0] if normal else rng.random()
    return out


def _randoms(rng: Any, size: Any = None) -> Any:
    return _filled(rng, 0, size, False)


def _integers(rng: Any, count: Any, high: Any = None, size: Any = None) -> Any:
    if high is None:
        return (count * _filled(rng, count, size, False)).astype(np.int64)
    return count + ((high - count) * _filled(rng, high - count, size, False)).astype(np.int64)


def _uniforms(rng: Any, low: Any = _ZERO, high: Any = _ONE, size: Any = None) -> Any:
    width = high - low
    return low + width * _filled(rng, width, size, False)


def _normals(rng: Any, mean: Any = _ZERO, deviation: Any = _ONE, size: Any = None) -> Any:
    return mean + deviation * _filled(rng, mean + deviation, size, True)


def _exponentials(rng: Any, mean: Any = _ONE, size: Any = None) -> Any:
    return -mean * np.log(_filled(rng, mean, size, False))


def _wants_array(method: Method, on_arrays: bool, given: Any, named: dict[str, Any]) -> bool:
    """Whether a call has a ``size`` or an array, by its values or by Numba's types of them."""
    code = unwrap(method).__code__
    arguments = dict(zip(code.co_varnames[1 : code.co_argcount], given, strict=False)) | named
    if not isinstance(arguments.get("size"), types.NoneType | types.Omitted | None):
        return True
    return on_arrays and any(getattr(one, "ndim", 0) for one in arguments.values())


def _or_array(many: Method) -> Callable[[Method], Method]:
    """Let a method that draws one number leave arrays to the function ``many``."""

    def extend(one: Method) -> Method:
        @wraps(one)
        def method(rng: Any, *given: Any, **named: Any) -> Any:
            chosen = many if _wants_array(one, bool(rng.on_arrays), given, named) else one
            return chosen(rng, *given, **named)

        vars(method)["many"] = many
        return method

    return extend


class Random(NamedTuple):
    """Random numbers. A loop that draws them one at a time still compiles to vector instructions.

    As in NumPy, an array among the arguments, or a last argument ``size``, gives an array of
    independent draws.

    Example:
        >>> rng = Random(np.array([1], np.uint64))
        >>> 0 < rng.random() < 1, rng.integers(1), rng.normal(size=3).shape
        (True, 0, (3,))
    """

    state: Any  # an array of one word
    on_arrays: bool | None = True  # or None, a type of its own, under ga.legacy_operators

    @_or_array(_randoms)
    def random(self, size: Any = None) -> Any:
        """A uniform number in (0, 1)."""
        return uniform(self.state)

    def pair(self) -> tuple[Any, Any]:
        """Two independent uniform numbers in (-1/2, 1/2), for the price of one."""
        return uniform_pair(self.state)

    def normal_pair(self) -> tuple[Any, Any]:
        """Two independent standard normal numbers, for the price of one."""
        return normal_pair(self.state)

    @_or_array(_integers)
    def integers(self, count: int, high: int | None = None, size: Any = None) -> Any:
        """A uniform whole number from 0 to ``count - 1``, or from ``count`` to ``high - 1``."""
        if high is None:
            return pick(self.state, count)
        return count + pick(self.state, high - count)

    @_or_array(_uniforms)
    def uniform(self, low: Any = _ZERO, high: Any = _ONE, size: Any = None) -> Any:
        """A uniform number between ``low`` and ``high``."""
        share = self.random()
        return low + (high * share - low * share)  # high - low could be a long integer

    @_or_array(_normals)
    def normal(self, mean: Any = _ZERO, deviation: Any = _ONE, size: Any = None) -> Any:
        """A normal number."""
        return mean + deviation * self.normal_pair()[0]

    @_or_array(_exponentials)
    def exponential(self, mean: Any = _ONE, size: Any = None) -> Any:
        """An exponential number."""
        return mean * abs(log(_F(self.random())))


class SingleRandom(Random):
    """The same in single precision, from a 32-bit counter: a vector holds twice as many."""

    __slots__ = ()

    @_or_array(_randoms)
    def random(self, size: Any = None) -> Any:
        return (_F(np.int32(_high_bits(self.state) >> _U(9))) + _F(0.5)) * _F(2.0**-23)

    def pair(self) -> tuple[Any, Any]:
        # The low half of the word only dithers the first number, by less than 2^-16.
        bits = _bits(self.state)
        return _F(np.int32(bits)) * _F(2.0**-32), _F(np.int32(bits << _U(16))) * _F(2.0**-32)

    def normal_pair(self) -> tuple[Any, Any]:
        bits = _bits(self.state)
        return box_muller(np.int32(bits >> _U(1)), np.int32(bits << _U(19)))

    @_or_array(_integers)
    def integers(self, count: int, high: int | None = None, size: Any = None) -> Any:
        if high is None:
            return _below(self.state, count)
        return count + _below(self.state, high - count)


@inlined
def _below(state: Any, count: int) -> np.int64:
    return np.int64((np.uint64(_high_bits(state)) * np.uint64(_U(count))) >> np.uint64(32))


@inlined
def _high_bits(state: Any) -> np.uint32:
    """The next word, of Wellons's hash lowbias32 less its last step, which mixes the low half."""
    bits = state[0] = _U(state[0] + STEP)
    bits = _U(_U(bits ^ (bits >> _U(16))) * MIX_1)
    return _U(_U(bits ^ (bits >> _U(15))) * MIX_2)


@inlined
def _bits(state: Any) -> np.uint32:
    """The next 32 random bits."""
    bits = _high_bits(state)
    return _U(bits ^ (bits >> _U(16)))


def _offer_to_numba(name: str) -> None:
    method = getattr(Random, name)

    def chosen(rng: Any, given: Any, named: dict[str, Any], for_arrays: bool) -> Any:
        if (kind := getattr(rng, "instance_class", None)) not in (Random, SingleRandom):
            return None
        if _wants_array(method, rng.types[1] != types.none, given, named) != for_arrays:
            return None
        return method.many if for_arrays else unwrap(getattr(kind, name))

    @wraps(unwrap(method))
    def for_number(rng: Any, *given: Any, **named: Any) -> Any:
        return chosen(rng, given, named, for_arrays=False)

    @wraps(unwrap(method))
    def for_array(rng: Any, *given: Any, **named: Any) -> Any:
        return chosen(rng, given, named, for_arrays=True)

    # On all tuples, which Numba looks up after a named tuple's fields, so that none is hidden.
    options: Any = {"jit_options": INLINED}
    overload_method(types.BaseTuple, name, **options)(for_number)
    overload(for_number, jit_options=_ALLOCATING, strict=False)(for_array)


for _name, _member in vars(Random).items():
    if isfunction(_member) and not _name.startswith("_"):
        _offer_to_numba(_name)
