"""The ``rng`` that an operator is passed. Its methods run in Python and in compiled code alike."""

from functools import wraps
from inspect import isfunction
from typing import Any, NamedTuple

import numpy as np
from numba.core import types
from numba.extending import overload_method

from operators.jit import INLINED, inlined
from operators.stream import box_muller, log, normal_pair, pick, uniform, uniform_pair

_F, _U = np.float32, np.uint32
_ZERO, _ONE = np.int16(0), np.int16(1)  # too narrow to widen a single-precision number


class Random(NamedTuple):
    """Random numbers, one at a time. A loop that draws them still compiles to vector instructions.

    Example:
        >>> rng = Random(np.array([1], np.uint64))
        >>> 0 < rng.random() < 1, rng.integers(1)
        (True, 0)
    """

    state: Any  # an array of one word

    def random(self) -> Any:
        """A uniform number in (0, 1)."""
        return uniform(self.state)

    def pair(self) -> tuple[Any, Any]:
        """Two independent uniform numbers in (-1/2, 1/2), for the price of one."""
        return uniform_pair(self.state)

    def normal_pair(self) -> tuple[Any, Any]:
        """Two independent standard normal numbers, for the price of one."""
        return normal_pair(self.state)

    def integers(self, count: int) -> Any:
        """A uniform whole number from 0 to ``count - 1``."""
        return pick(self.state, count)

    def uniform(self, low: Any = _ZERO, high: Any = _ONE) -> Any:
        """A uniform number between ``low`` and ``high``."""
        share = self.random()
        return low + (high * share - low * share)  # high - low could be a long integer

    def normal(self, mean: Any = _ZERO, deviation: Any = _ONE) -> Any:
        """A normal number."""
        return mean + deviation * self.normal_pair()[0]

    def exponential(self, mean: Any = _ONE) -> Any:
        """An exponential number."""
        return mean * abs(log(_F(self.random())))


class SingleRandom(Random):
    """The same in single precision, from a 32-bit counter: a vector holds twice as many."""

    __slots__ = ()

    def random(self) -> Any:
        return (_F(np.int32(_high_bits(self.state) >> _U(9))) + _F(0.5)) * _F(2.0**-23)

    def pair(self) -> tuple[Any, Any]:
        # The low half of the word only dithers the first number, by less than 2^-16.
        bits = _bits(self.state)
        return _F(np.int32(bits)) * _F(2.0**-32), _F(np.int32(bits << _U(16))) * _F(2.0**-32)

    def normal_pair(self) -> tuple[Any, Any]:
        bits = _bits(self.state)
        return box_muller(np.int32(bits >> _U(1)), np.int32(bits << _U(19)))

    def integers(self, count: int) -> Any:
        return np.int64((np.uint64(_high_bits(self.state)) * np.uint64(_U(count))) >> np.uint64(32))


@inlined
def _high_bits(state: Any) -> np.uint32:
    """The next word, of Wellons's hash lowbias32 less its last step, which mixes the low half."""
    bits = state[0] = _U(state[0] + _U(0x9E3779B9))
    bits = _U(_U(bits ^ (bits >> _U(16))) * _U(0x7FEB352D))
    return _U(_U(bits ^ (bits >> _U(15))) * _U(0x846CA68B))


@inlined
def _bits(state: Any) -> np.uint32:
    """The next 32 random bits."""
    bits = _high_bits(state)
    return _U(bits ^ (bits >> _U(16)))


def _offer_to_numba(name: str) -> None:
    @wraps(getattr(Random, name))
    def method_for(rng: Any, *given: Any, **named: Any) -> Any:
        kind = getattr(rng, "instance_class", None)
        return getattr(kind, name) if kind in (Random, SingleRandom) else None

    # On all tuples, which Numba looks up after a named tuple's fields, so that none is hidden.
    options: Any = {"jit_options": INLINED}
    overload_method(types.BaseTuple, name, **options)(method_for)


for _name, _member in vars(Random).items():
    if isfunction(_member) and not _name.startswith("_"):
        _offer_to_numba(_name)
