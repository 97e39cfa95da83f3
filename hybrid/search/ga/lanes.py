"""The one loop that is written in vector instructions: the cost of rows in single precision.

Left to the compiler, it spends as long on its preamble and remainders as on a short row. For the
paper's GA it makes the children too, so that each is written once and never read back.
"""
# mypy: allow-untyped-calls

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from operators.draws import MIX_1, MIX_2, STEP
from operators.pointers import intrinsic

LANES = 16  # a narrower processor works through them in parts
_VECTOR, _WORD = ir.VectorType(ir.FloatType(), LANES), ir.IntType(32)


@intrinsic
def clip_and_sum(
    context: Any, rows: Any, lower: Any, upper: Any, slope: Any, tilt: Any, bend: Any, blx: Any
) -> Any:
    """Clip two rows in place. For each row d, with y = slope * d, give sum(y)^2 plus
    sum(y * (tilt + bend * y)).

    The rows' length is a multiple of ``LANES``. If ``bend`` is one number for all genes, only the
    last vector is clipped from above. If ``blx`` is not None but two parents, a counter and
    1 + 2 alpha, the rows are first made from them, as the operator ``blx`` would make them.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def vector_at(array: Any, index: Any) -> Any:
            data = context.make_array(rows.dtype)(context, builder, array).data
            return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [index])

        def read(term: Any, index: Any) -> Any:
            if term.type == _VECTOR.element:
                return _repeated(builder, term)
            return builder.load(vector_at(term, index), align=4)

        def step(index: Any, capped: bool) -> None:
            if fused:
                made = _blend(builder, read(one, index), read(two, index), next(draws), reach)
            low, high, slopes, tilts, bends = (read(term, index) for term in values[1:-1])
            for child, (row, (line, rest)) in enumerate(zip(given, sums, strict=True)):
                d = _apply(builder, "maxnum", made[child] if fused else read(row, index), low)
                d = _apply(builder, "minnum", d, high) if capped else d
                builder.store(d, vector_at(row, index), align=4)
                y = builder.fmul(slopes, d)
                rise = _apply(builder, "fmuladd", bends, y, tilts)
                builder.store(builder.fadd(builder.load(line), y), line)
                builder.store(_apply(builder, "fmuladd", y, rise, builder.load(rest)), rest)

        given = cgutils.unpack_tuple(builder, values[0])
        if fused := blx != types.none:
            one, two, counter, reach = cgutils.unpack_tuple(builder, values[-1])
            draws = _Draws(builder, counter)
        sums = [
            [cgutils.alloca_once_value(builder, _VECTOR(None)) for _ in range(2)] for _ in given
        ]
        genes = context.make_array(rows.dtype)(context, builder, given[0]).nitems
        last = builder.sub(builder.udiv(genes, genes.type(LANES)), genes.type(1))
        with cgutils.for_range(builder, last) as loop:
            step(loop.index, capped=isinstance(bend, types.Array))
        step(last, capped=True)
        totals = [[_total(builder, builder.load(stored)) for stored in pair] for pair in sums]
        costs = [builder.fadd(builder.fmul(line, line), rest) for line, rest in totals]
        return context.make_tuple(builder, signature.return_type, costs)

    costs = types.UniTuple(types.float64, len(rows))
    return costs(rows, lower, upper, slope, tilt, bend, blx), emit


class _Draws:
    """The words of a ``SingleRandom``, a vector at a time.

    Each vector is hashed one step before it is used, so that the arithmetic need not wait for it.
    """

    def __init__(self, builder: Any, counter: Any) -> None:
        steps = _words([int(STEP) * (lane + 1) for lane in range(LANES)])
        self._builder, first = builder, builder.add(_repeated(builder, counter), steps)
        self._counters = cgutils.alloca_once_value(builder, first)
        self._ready = cgutils.alloca_once_value(builder, self._hashed(first))

    def __next__(self) -> Any:
        builder = self._builder
        bits = builder.load(self._ready)
        counters = builder.add(builder.load(self._counters), _words([int(STEP) * LANES] * LANES))
        builder.store(counters, self._counters)
        builder.store(self._hashed(counters), self._ready)
        return bits

    def _hashed(self, bits: Any) -> Any:
        builder = self._builder
        for shift, factor in ((16, MIX_1), (15, MIX_2), (16, 1)):
            bits = builder.xor(bits, builder.lshr(bits, _words([shift] * LANES)))
            bits = builder.mul(bits, _words([int(factor)] * LANES))
        return bits


def _blend(builder: Any, a: Any, b: Any, bits: Any, reach: Any) -> list[Any]:
    """A vector of each child of BLX, from the two halves of each word, as in ``rng.pair``."""
    middle = builder.fmul(builder.fadd(a, b), _VECTOR([0.5] * LANES))
    unit = _repeated(builder, builder.fmul(reach, reach.type(2.0**-32)))
    span = builder.fmul(builder.fsub(a, b), unit)
    halves = (bits, builder.shl(bits, _words([16] * LANES)))
    return [_apply(builder, "fmuladd", builder.sitofp(u, _VECTOR), span, middle) for u in halves]


def _words(numbers: list[int]) -> Any:
    return ir.VectorType(_WORD, len(numbers))([number % 2**32 for number in numbers])


def _repeated(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.VectorType(number.type, LANES)(None), number, _WORD(0))
    return builder.shuffle_vector(first, first, _words([0] * LANES))


def _apply(builder: Any, name: str, *vectors: Any) -> Any:
    """One of LLVM's functions, as a single instruction: a NaN may come through it, or not."""
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, vectors, fastmath=("nnan", "nsz") if len(vectors) == 2 else ())


def _total(builder: Any, vector: Any) -> Any:
    """The sum of a vector's lanes, by halves, as a double."""
    while half := vector.type.count // 2:
        lanes = (_words([*range(start, start + half)]) for start in (0, half))
        vector = builder.fadd(*(builder.shuffle_vector(vector, vector, some) for some in lanes))
    return builder.fpext(builder.extract_element(vector, _WORD(0)), ir.DoubleType())
