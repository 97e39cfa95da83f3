"""Every operator behind one signature, so that an engine can call any of them by its address.

An adapter is a few generated lines that fetch an operator's arguments from the engine's workspace.
Compiled, it absorbs the operator. It also runs in Python, around one that does not compile.
"""
# mypy: allow-untyped-calls

import hashlib
import warnings
from collections.abc import Mapping
from contextlib import suppress
from types import FunctionType
from typing import Any, Literal, NamedTuple, Self

import numba
import numpy as np
from numba.core import errors, types
from numpy.typing import NDArray

from hybrid.arrays import Floats, Ints
from operators.crossover import GENE_BY_GENE
from operators.declaration import PASSED, TRAITS, Family, Function, Kind, Memory, Operator
from operators.draws import Random, SingleRandom
from operators.jit import FAST, cached, inlined, kernel
from operators.pointers import address_of, call, on_stack, row_of
from operators.stream import Stream, new_stream, next_word

Genes = NDArray[Any]  # in either precision
_LONGEST_TUPLE = 8  # more parents than this are copied into one array


class Workspace(NamedTuple):
    """All that operators read and write.

    An individual is a row of ``pool``, ``notes``, ``strategy`` and ``traits``. The genes and their
    bounds may be padded, to a whole number of vectors.
    """

    genes: int  # how many are not padding
    pool: Genes
    lower: Genes
    upper: Genes
    size: Genes
    best: Genes
    status: Floats  # the share of the budget that is spent, and the cost of ``best``
    costs: Floats  # for the selection
    picks: Ints  # from the selection
    parents: Ints  # the rows that the next crossover reads
    parent_costs: Floats
    notes: Floats  # the crossover's memory: a row for each of the pool's, then kept and survivors
    strategy: Floats
    traits: Floats
    stream: Stream

    @classmethod
    def about(cls, pool: Genes, stream: Stream, population: int, picks: int, parents: int) -> Self:
        """A workspace whose bounds are yet to be set."""
        rows, genes = pool.shape
        lower, upper, size, best = np.zeros((4, genes), pool.dtype)
        return cls(
            genes,
            pool,
            lower,
            upper,
            size,
            best,
            status=np.zeros(2),
            costs=np.zeros(population),
            picks=np.zeros(picks, np.int64),
            parents=np.zeros(parents, np.int64),
            parent_costs=np.zeros(parents),
            notes=np.zeros((rows + 2, parents)),
            strategy=np.zeros((rows, genes)),
            traits=np.zeros((rows, TRAITS)),
            stream=stream,
        )


class Link(NamedTuple):
    """An operator as compiled code holds it: its adapter's address, and its parameters' values."""

    address: int
    values: Floats


@inlined
def run(link: Link, pointer: Any, first: int, second: int) -> None:
    """Run an operator on two rows of a workspace, to which ``on_stack`` gave the pointer."""
    call(numba.int64, link.address, (pointer, link.values, first, second))


@kernel
def run_once(link: Link, workspace: Workspace, first: int, second: int) -> None:
    """``run``, from Python."""
    run(link, on_stack(workspace), first, second)


_SOURCE = """
def {name}(pointer, values, first, second):
    if {no_genes}:
        return 0
    work = pointer[0]
    notes, genes = work.notes, {genes}
    rng = {generator}({state}, {on_arrays})
    operator({arguments})
    {finish}
    return 0
"""
# The generator's state is held on the stack, where the compiler can see that it only counts up.
_DOUBLE = {
    "generator": "Random",
    "state": "numba.carray(on_stack(work.stream[0]), 1)",
    "finish": "work.stream[0] = rng.state[0]",
}
_SINGLE = {
    "generator": "SingleRandom",
    "state": "numba.carray(on_stack(uint32(next_word(work.stream))), 1)",
    "finish": "",
}
_INTERPRETED = {"generator": "Random", "state": "work.stream", "finish": ""}


def _fetched(kind: Kind, parents: int) -> dict[str, str]:
    """An expression for each argument that an operator of this kind can take."""

    def row(matrix: str, index: str, width: str = "genes") -> str:
        return f"row_of(work.{matrix}, {index}, {width})"

    def of_parents(matrix: str, width: str = "genes") -> str:
        if parents > _LONGEST_TUPLE:
            return f"work.{matrix}[work.parents, :{width}]"
        rows = (row(matrix, f"work.parents[{index}]", width) + "," for index in range(parents))
        return f"({''.join(rows)})"

    def passed_on(matrix: str, width: str) -> str:
        first, second = row(matrix, "first", width), row(matrix, "second", width)
        family = f"Family({of_parents(matrix, width)}, {first}, {second})"
        return family if kind == "crossover" else first

    return {name: f"work.{name}[:genes]" for name in ("lower", "upper", "size", "best")} | {
        "rng": "rng",
        "picks": "work.picks",
        "genes": row("pool", "first"),
        "first": row("pool", "first"),
        "second": row("pool", "second"),
        "parents": of_parents("pool"),
        "memory": "Memory(notes[-2], notes[-1], notes[first], notes[second])",
        "costs": "work.costs" if kind == "selection" else f"work.parent_costs[:{parents}]",
        "spent": "work.status[0]",
        "best_cost": "work.status[1]",
        "strategy": passed_on("strategy", "genes"),
        "traits": passed_on("traits", str(TRAITS)),
    }


def _adapter(
    operator: Operator,
    body: Function,
    parents: int,
    values: Mapping[str, str],
    rng: dict[str, str],
    legacy: bool,
) -> Function:
    """The adapter that calls ``body``; ``values`` has an expression for each parameter."""
    fetched = _fetched(operator.kind, parents)
    arguments = [fetched[name] for name in PASSED[operator.kind]]
    arguments += [f"{name}={fetched[name]}" for name in operator.asks]
    arguments += [f"{name}={value}" for name, value in values.items()]
    padded = legacy or operator.kind == "selection" or operator.function in GENE_BY_GENE
    parts = rng | {
        "arguments": ", ".join(arguments),
        "genes": "work.lower.size" if padded else "work.genes",
        "no_genes": "False" if padded else "pointer[0].genes == 0",
        "on_arrays": "None" if legacy else "True",
    }
    # Numba files its machine code under a function's name.
    name = f"adapter_{hashlib.sha256(repr((operator, parts)).encode()).hexdigest()[:12]}"
    source = _SOURCE.format(name=name, **parts)
    scope: dict[str, Any] = {"__name__": __name__, "operator": body, "numba": numba}
    used: Any = (Family, Memory, Random, SingleRandom, next_word, on_stack, np.uint32, np.float32)
    scope |= {one.__name__: one for one in used}
    scope["row_of"] = _sliced if rng is _INTERPRETED else row_of
    exec(compile(source, __file__, "exec"), scope)
    adapter: Function = scope[name]
    return adapter


def _sliced(pool: Genes, index: int, genes: int) -> Genes:
    return pool[index, :genes]


def interpreted(operator: Operator, parents: int, legacy: bool = False) -> Function:
    """The adapter in Python: ``adapter([workspace], parameters by name, first, second)``."""
    values = {name: f"values[{name!r}]" for name in operator.parameters}
    return _adapter(operator, operator.function, parents, values, _INTERPRETED, legacy)


def compiled(
    operator: Operator,
    parents: int,
    kinds: tuple[type, ...],
    single: bool,
    keep: bool,
    legacy: bool = False,
) -> tuple[int, Function]:
    """The address of the compiled adapter, and the dispatcher that owns it.

    ``kinds`` are the types of the parameters' values. With ``keep`` it is cached on disk.
    With ``legacy`` the operator is shown the padding, and ``rng`` draws once for a whole array.
    """
    narrow = single and operator.kind != "selection"
    real = "float32({})" if narrow else "{}"
    casts = {float: real, int: "int({})", bool: "bool({})", type(None): "None"}
    values = {}
    for index, (name, kind) in enumerate(zip(operator.parameters, kinds, strict=True)):
        if kind not in casts:
            raise TypeError(f"its parameter '{name}' is a {kind.__name__}, not a number")
        values[name] = casts[kind].format(f"values[{index}]")
    pool = np.zeros((2, 2), np.float32 if single else np.float64)
    workspace = numba.typeof(Workspace.about(pool, new_stream(0), 2, 2, 2))
    signature = (types.CPointer(workspace), types.float64[::1], types.int64, types.int64)

    def attempt(function: Function, inline: Literal["always", "never"]) -> tuple[int, Function]:
        body = numba.njit(inline=inline, **FAST)(_without_star(function))
        plain = _adapter(operator, body, parents, values, _SINGLE if single else _DOUBLE, legacy)
        adapter = numba.njit(**FAST)(plain)
        with warnings.catch_warnings(action="ignore", category=errors.NumbaWarning):
            return address_of(cached(adapter) if keep else adapter, signature, types.int64), adapter

    # Optimised apart from the adapter, a loop that draws would be given up as not vectorisable.
    with suppress(Exception):
        return attempt(_narrowed(operator.function) if narrow else operator.function, "always")
    return attempt(operator.function, "never")  # slower, but Numba takes more in this form


def _without_star(function: Function) -> Function:
    """The function with its keyword-only parameters as plain ones, which Numba can bind."""
    code = function.__code__
    if not code.co_kwonlyargcount:
        return function
    code = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    return FunctionType(code, function.__globals__, None, None, function.__closure__)


def _narrowed(function: Function) -> Function:
    """The function with constants that leave single precision as it is, as they would in NumPy.

    To Numba 0.5 is a double and 2 a long integer, and either would widen the whole loop.
    """

    def narrow(constant: object) -> object:
        if type(constant) is float and (constant == 0 or 1e-30 < abs(constant) < 1e30):
            return np.float32(constant)
        return np.int16(constant) if type(constant) is int and abs(constant) < 2**15 else constant

    code = function.__code__
    code = code.replace(co_consts=tuple(map(narrow, code.co_consts)))
    return FunctionType(code, function.__globals__, None, None, function.__closure__)
