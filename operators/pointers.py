"""Calls through an address. The GA's loop is so compiled once, whatever operators it is given."""
# mypy: allow-untyped-calls

from collections.abc import Callable
from typing import Any

from numba import extending
from numba.core import cgutils, types

intrinsic: Callable[[Any], Any] = extending.intrinsic  # callers leave out the first argument


def address_of(dispatcher: Any, arguments: tuple[Any, ...], result: Any) -> int:
    """Compile a Numba function for these types, and give the address that ``call`` takes.

    The address is good while the dispatcher lives.
    """
    dispatcher.compile(result(*arguments))
    compiled = dispatcher.overloads[arguments]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


@intrinsic
def call(context: Any, result: Any, address: Any, arguments: Any) -> Any:
    """``call(result type, address, (arguments))`` in compiled code. Exceptions come through.

    Nothing checks the types, which must be just those given to ``address_of``.
    """
    returned, passed = result.instance_type, tuple(arguments)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention = context.call_conv
        function = builder.inttoptr(
            values[1], convention.get_function_type(returned, passed).as_pointer()
        )
        unpacked = cgutils.unpack_tuple(builder, values[2])
        status, value = convention.call_function(builder, function, returned, passed, unpacked)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return value

    return returned(result, address, arguments), emit


@intrinsic
def on_stack(context: Any, value: Any) -> Any:
    """A pointer to a copy of ``value``, good until the compiled function that asks returns."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once_value(builder, values[0])

    return types.CPointer(value)(value), emit


@intrinsic
def row_of(context: Any, matrix: Any, index: Any, size: Any) -> Any:
    """``matrix[index, :size]`` in compiled code, without the tests of signs and ends that take as
    long as a short row's arithmetic."""
    row = matrix.copy(ndim=1)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = context.make_array(matrix)(context, builder, values[0])
        part = context.make_array(row)(context, builder)
        start = builder.mul(values[1], builder.extract_value(whole.shape, 1))
        step = context.get_constant(types.intp, matrix.dtype.bitwidth // 8)
        data = builder.gep(whole.data, [start])
        context.populate_array(
            part, data=data, shape=[values[2]], strides=[step], itemsize=step, meminfo=None
        )
        return part._getvalue()

    return row(matrix, types.intp, types.intp), emit
