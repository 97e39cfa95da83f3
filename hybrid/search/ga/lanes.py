"""The one loop that is written in vector instructions: the cost of rows in single precision.

Left to the compiler, it spends as long on its preamble and remainders as on a short row, and adds
in an order that depends on the processor, which in single precision would change the search.
"""
# mypy: allow-untyped-calls

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from operators.pointers import intrinsic

LANES = 16  # a narrower processor works through them in parts
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


@intrinsic
def clip_and_sum(
    context: Any, rows: Any, lower: Any, upper: Any, slope: Any, tilt: Any, bend: Any
) -> Any:
    """Clip a tuple of rows in place. For each row d, with y = slope * d, give sum(y)^2 plus
    sum(y * (tilt + bend * y)).

    The rows' length is a multiple of ``LANES``. If ``bend`` is one number for all genes, only the
    last vector is clipped from above.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def vector_at(array: Any, index: Any) -> Any:
            data = context.make_array(rows.dtype)(context, builder, array).data
            return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [index])

        def read(term: Any, index: Any) -> Any:
            if term.type != _VECTOR.element:
                return builder.load(vector_at(term, index), align=4)
            first = builder.insert_element(_VECTOR(None), term, ir.IntType(32)(0))
            return _shuffled(builder, first, [0] * LANES)

        def step(index: Any, capped: bool) -> None:
            low, high, slopes, tilts, bends = (read(term, index) for term in values[1:])
            for row, (line, rest) in zip(given, sums, strict=True):
                d = _apply(builder, "maxnum", read(row, index), low)
                d = _apply(builder, "minnum", d, high) if capped else d
                builder.store(d, vector_at(row, index), align=4)
                y = builder.fmul(slopes, d)
                rise = _apply(builder, "fmuladd", bends, y, tilts)
                builder.store(builder.fadd(builder.load(line), y), line)
                builder.store(_apply(builder, "fmuladd", y, rise, builder.load(rest)), rest)

        given = cgutils.unpack_tuple(builder, values[0])
        sums = [
            [cgutils.alloca_once_value(builder, _VECTOR(None)) for _ in range(2)] for _ in given
        ]
        genes = context.make_array(rows.dtype)(context, builder, given[0]).nitems
        last = builder.sub(builder.udiv(genes, genes.type(LANES)), genes.type(1))
        with cgutils.for_range(builder, last) as loop:
            step(loop.index, capped=isinstance(bend, types.Array))
        step(last, capped=True)
        totals = [[_total(builder, builder.load(one)) for one in pair] for pair in sums]
        costs = [builder.fadd(builder.fmul(line, line), rest) for line, rest in totals]
        return context.make_tuple(builder, signature.return_type, costs)

    return types.UniTuple(types.float64, len(rows))(rows, lower, upper, slope, tilt, bend), emit


def _apply(builder: Any, name: str, *vectors: Any) -> Any:
    """One of LLVM's functions, as a single instruction: a NaN may come through it, or not."""
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, vectors, fastmath=("nnan", "nsz") if len(vectors) == 2 else ())


def _shuffled(builder: Any, vector: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(
        vector, vector, ir.VectorType(ir.IntType(32), len(lanes))([*lanes])
    )


def _total(builder: Any, vector: Any) -> Any:
    """The sum of a vector's lanes, by halves, as a double."""
    while half := vector.type.count // 2:
        halves = (_shuffled(builder, vector, range(start, start + half)) for start in (0, half))
        vector = builder.fadd(*halves)
    return builder.fpext(builder.extract_element(vector, ir.IntType(32)(0)), ir.DoubleType())
