"""A counter-based random stream (SplitMix64).

The i-th word after a state is a hash of ``state + i * step``. No draw waits for the one before it,
so a loop over genes compiles to vector instructions.
"""

import math

import numpy as np
from numpy.typing import NDArray

from hybrid.arrays import Floats, Ints
from operators.jit import inlined, kernel

Stream = NDArray[np.uint64]

_STEP = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)
_F = np.float32


def new_stream(seed: int) -> Stream:
    """A stream: one word of state, which every draw advances in place."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@inlined
def reserve(stream: Stream, count: int) -> np.uint64:
    """Take ``count`` words off the stream, and return the state from which ``word`` reads them."""
    state: np.uint64 = stream[0]
    stream[0] = state + np.uint64(count) * _STEP
    return state


@inlined
def word(state: np.uint64, index: int) -> np.uint64:
    """64 random bits: the word ``index`` places after ``state``."""
    bits = state + np.uint64(index) * _STEP
    bits = (bits ^ (bits >> np.uint64(30))) * _MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
    return bits ^ (bits >> np.uint64(31))


@inlined
def next_word(stream: Stream) -> np.uint64:
    """The next 64 random bits."""
    return word(reserve(stream, 1), 0)


@inlined
def uniform_pair(stream: Stream) -> tuple[float, float]:
    """The next two uniform numbers in (-1/2, 1/2), one from each half of a word."""
    bits = next_word(stream)
    high, low = np.int32(bits >> np.uint64(32)), np.int32(bits)
    return (float(high) + 0.5) * 2.0**-32, (float(low) + 0.5) * 2.0**-32


@inlined
def uniform(stream: Stream) -> float:
    """The next uniform number in (0, 1)."""
    return uniform_pair(stream)[0] + 0.5


@inlined
def pick(stream: Stream, count: int) -> int:
    """The next uniform whole number from 0 to ``count - 1``."""
    high = next_word(stream) >> np.uint64(32)
    return int(np.int64((high * np.uint64(count)) >> np.uint64(32)))


@inlined
def happens(probability: float, stream: Stream) -> bool:
    """True with this probability. What is certain either way draws nothing."""
    return probability >= 1 or (probability > 0 and uniform(stream) < probability)


@inlined
def log(x: np.float32) -> np.float32:
    """log(x) to single precision. The library's is a call, which stops a loop vectorising."""
    bits = _F(x).view(np.int32)
    exponent = np.int32((bits - 0x3F3504F3) >> 23)  # leaves a mantissa from 1/sqrt 2 to sqrt 2
    mantissa = np.int32(bits - (exponent << 23)).view(np.float32)
    t = (mantissa - _F(1)) / (mantissa + _F(1))
    tt = t * t
    series = _F(2) + tt * (_F(2 / 3) + tt * (_F(2 / 5) + tt * _F(2 / 7)))
    return _F(_F(exponent) * _F(math.log(2)) + t * series)


@inlined
def exp(x: float) -> float:
    """exp(x) as (1 + x/64 + (x/64)^2 / 2)^64, which vectorises and is within 0.5% up to x = 5."""
    x /= 64
    power = 1 + x + 0.5 * x * x
    for _ in range(6):
        power *= power
    return power


@inlined
def box_muller(length: np.int32, angle: np.int32) -> tuple[np.float32, np.float32]:
    """Two independent standard normal numbers, from 31 random bits and 32."""
    radius = np.sqrt(abs(_F(2) * log((_F(length) + _F(0.5)) * _F(2.0**-31))))
    # Taylor series on half the angle, which lies within a quarter turn of 0.
    x = _F(angle) * _F(math.pi * 2.0**-32)
    xx = x * x
    sin = _F(1 / 120) - xx * (_F(1 / 5040) - xx * (_F(1 / 362880) - xx * _F(1 / 39916800)))
    sin = x * (_F(1) - xx * (_F(1 / 6) - xx * sin))
    cos = _F(1 / 24) - xx * (_F(1 / 720) - xx * (_F(1 / 40320) - xx * _F(1 / 3628800)))
    cos = _F(1) - xx * (_F(1 / 2) - xx * cos)
    return radius * (cos * cos - sin * sin), radius * _F(2) * sin * cos


@inlined
def _normals(bits: np.uint64) -> tuple[float, float]:
    """Two independent standard normal numbers from one word, to single precision."""
    one, two = box_muller(np.int32(bits >> np.uint64(33)), np.int32(bits))
    return np.float64(one), np.float64(two)


@inlined
def normal_pair(stream: Stream) -> tuple[float, float]:
    """The next two standard normal numbers."""
    return _normals(next_word(stream))


@inlined
def normal(stream: Stream) -> float:
    """The next standard normal number."""
    return normal_pair(stream)[0]


@kernel
def fill_normal(out: Floats, stream: Stream) -> None:
    """Fill ``out`` with independent standard normal numbers."""
    pairs = out.size // 2
    state = reserve(stream, pairs)
    for index in range(pairs):
        out[2 * index], out[2 * index + 1] = _normals(word(state, index))
    if out.size % 2:
        out[-1] = normal(stream)


@kernel
def log_normal(centre: Floats, spread: Floats, out: Floats, stream: Stream) -> None:
    """Fill ``out`` with ``centre`` times exp(``spread`` times a standard normal), gene by gene.

    Signs and zeros are kept.
    """
    fill_normal(out, stream)
    for gene in range(centre.size):
        out[gene] = centre[gene] * exp(spread[gene] * out[gene])


@kernel
def draw_to_front(items: Ints, values: Floats, count: int, stream: Stream) -> None:
    """Move ``count`` of the items, drawn without replacement, to the front with their values."""
    for index in range(count):
        other = index + pick(stream, items.size - index)
        items[index], items[other] = items[other], items[index]
        values[index], values[other] = values[other], values[index]
