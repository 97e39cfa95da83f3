"""An operator is one decorated function. Its keys, checks and machine code follow from that."""

import inspect
from collections.abc import Callable, Collection, Sequence
from copy import copy
from functools import update_wrapper
from typing import Annotated, Any, Literal, NamedTuple, Self, overload

from pydantic import Field

from hybrid.arrays import Floats
from hybrid.errors import InputError

Function = Callable[..., Any]
Kind = Literal["selection", "crossover", "mutation"]
Share = Annotated[float, Field(ge=0, le=1)]
NonNegative = Annotated[float, Field(ge=0)]

# What each kind of operator is passed: these in order, and then any of those that it names.
PASSED: dict[Kind, tuple[str, ...]] = {
    "selection": ("costs", "picks", "rng"),
    "crossover": ("parents", "first", "second", "rng"),
    "mutation": ("genes", "rng"),
}
OFFERED: dict[Kind, tuple[str, ...]] = {
    "selection": (),
    "crossover": ("lower", "upper", "size", "memory"),
    "mutation": ("lower", "upper", "size"),
}
# The state of the search. These are everyday names, so one that has a default, or that the user
# gives a value, is a parameter like any other.
_STATE = ("costs", "best", "best_cost", "spent", "strategy", "traits")
STATE: dict[Kind, tuple[str, ...]] = {
    "selection": ("spent",),
    "crossover": _STATE,
    "mutation": _STATE,
}
TRAITS = 8  # numbers an individual, which fill one cache line


class Family(NamedTuple):
    """A crossover's view of what individuals pass on: an array for each parent and each child.

    ``first`` and ``second`` begin as copies of the first and the second parent's.
    """

    parents: Sequence[Floats]
    first: Floats
    second: Floats


class Memory(NamedTuple):
    """What lets a crossover adapt: arrays of one number a parent, all 0 when a search starts.

    ``kept`` is the crossover's own. What it writes in ``first`` and ``second`` is a note on each
    child, and after each generation ``survivors`` is set to the mean note of the children that
    entered the population.
    """

    kept: Floats
    survivors: Floats
    first: Floats
    second: Floats


class Operator:
    """A selection, crossover or mutation, as its decorator returns it. It calls like the function.

    Attributes:
        kind: ``"selection"``, ``"crossover"`` or ``"mutation"``.
        name: the function's name.
        parameters: the function's settable parameters, by name.
        asks: what it names of the search after ``rng``, such as ``"lower"`` or ``"best"``.

    Example:
        >>> import hybrid
        >>> @hybrid.mutation
        ... def nudge(genes, rng, size, step=0.01):
        ...     genes[0] += step * size[0] * rng.normal()
        >>> nudge.kind, list(nudge.parameters), nudge.asks
        ('mutation', ['step'], ('size',))
    """

    def __init__(
        self,
        kind: Kind,
        function: Function,
        parents: int | None = 2,
        at_random: int = 0,
        ranked: bool = False,
    ) -> None:
        self.kind, self.parents, self.at_random, self.ranked = kind, parents, at_random, ranked
        self.function: Function = getattr(function, "py_func", function)  # under @njit
        if not inspect.isfunction(self.function):
            raise InputError(f"hybrid.{kind} goes on a function, not on {function!r}.")
        update_wrapper(self, self.function)
        self.name, passed = self.function.__name__, PASSED[kind]
        try:
            signature = inspect.signature(self.function, eval_str=True)
        except NameError:  # an annotation of a type that is imported for checking only
            signature = inspect.signature(self.function)
        given = list(signature.parameters.values())
        leading, rest = given[: len(passed)], given[len(passed) :]
        if (
            len(leading) < len(passed)
            or any(one.default is not one.empty for one in leading)
            or any(one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD) for one in given)
        ):
            raise InputError(
                f"The {kind} '{self.name}' must take ({', '.join(passed)}), and then its "
                "parameters by name. A function in DEAP's style needs no decorator."
            )
        for name, count, least in (("parents", parents, 1), ("at_random", at_random, 0)):
            if (type(count) is not int or count < least) and (name, count) != ("parents", None):
                raise InputError(
                    f"The {kind} '{self.name}': {name} should be a whole number, {least} or more, "
                    f"not {count!r}."
                )
        self._named = {one.name: one for one in rest}
        self.asks = tuple(
            one.name
            for one in rest
            if one.name in OFFERED[kind] or (one.name in STATE[kind] and one.default is one.empty)
        )

    @property
    def parameters(self) -> dict[str, inspect.Parameter]:
        """The function's settable parameters, by name."""
        return {name: one for name, one in self._named.items() if name not in self.asks}

    def given(self, names: Collection[str]) -> Self:
        """The operator for a user who gives values to these names."""
        if not (settable := {*names} & {*self.asks} & {*STATE[self.kind]}):
            return self
        changed = copy(self)
        changed.asks = tuple(name for name in self.asks if name not in settable)
        return changed

    def __call__(self, *arguments: Any, **parameters: Any) -> None:
        """Run the function in Python, as for a test."""
        self.function(*arguments, **parameters)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Operator, (self.kind, self.function, self.parents, self.at_random, self.ranked)

    def __repr__(self) -> str:
        return f"<{self.kind} {self.name}>"


def selection(function: Function) -> Operator:
    """Declare a selection: ``function(costs, picks, rng, **parameters)``.

    Args:
        function: fills ``picks`` with the parents' ranks, 0 being the best. ``costs`` are the
            population's, ascending, in a copy that it may overwrite. It may also name ``spent``.

    Returns:
        The operator, to give as ``ga.selection``.

    Example:
        >>> import hybrid
        >>> @hybrid.selection
        ... def steep(costs, picks, rng, power=3.0):
        ...     for index in range(picks.size):
        ...         picks[index] = int(costs.size * rng.random() ** power)
        >>> list(steep.parameters)
        ['power']
    """
    return Operator("selection", function)


@overload
def crossover(function: Function, /) -> Operator: ...
@overload
def crossover(
    *, parents: int | None = 2, at_random: int = 0, ranked: bool = False
) -> Callable[[Function], Operator]: ...
def crossover(
    function: Function | None = None,
    /,
    *,
    parents: int | None = 2,
    at_random: int = 0,
    ranked: bool = False,
) -> Operator | Callable[[Function], Operator]:
    """Declare a crossover: ``function(parents, first, second, rng, **parameters)``.

    If Numba can compile it, it runs in the compiled loop as the built-in ones do.

    Args:
        function: reads ``parents``, a sequence of arrays, and fills the children ``first`` and
            ``second``. It may also name ``lower``, ``upper``, ``size``, ``memory``, ``costs``,
            ``best``, ``best_cost``, ``spent``, ``strategy`` and ``traits``.
        parents: how many the selection picks for each pair; None leaves it to ``ga.parents``.
        at_random: how many more follow them, drawn from the whole population.
        ranked: whether the picked parents come best first.

    Returns:
        The operator, to give as ``ga.crossover``.

    Example:
        >>> import hybrid
        >>> @hybrid.crossover(parents=3)
        ... def differential(parents, first, second, rng, step=0.7):
        ...     base, one, two = parents
        ...     for gene in range(first.size):
        ...         move = step * rng.normal() * (one[gene] - two[gene])
        ...         first[gene], second[gene] = base[gene] + move, base[gene] - move
        >>> ga = {"crossover": differential}
        >>> hybrid.minimise(lambda x: x @ x, [-1, -1], [1, 1], ga=ga).cost < 1e-9
        True
    """

    def declare(function: Function) -> Operator:
        return Operator("crossover", function, parents, at_random, ranked)

    return declare if function is None else declare(function)


def mutation(function: Function) -> Operator:
    """Declare a mutation: ``function(genes, rng, **parameters)``.

    Args:
        function: changes one child's ``genes`` in place. It may also name ``lower``, ``upper``,
            ``size``, ``costs``, ``best``, ``best_cost``, ``spent``, ``strategy`` and ``traits``.
            If it has a parameter ``mutation_rate``, it is called on every child and applies the
            rate itself. Otherwise ``ga.mutation_rate`` is the share of children.

    Returns:
        The operator, to give as ``ga.mutation``.

    Example:
        >>> import hybrid
        >>> @hybrid.mutation
        ... def reset(genes, rng, lower, upper):
        ...     gene = rng.integers(genes.size)
        ...     genes[gene] = rng.uniform(lower[gene], upper[gene])
        >>> reset.asks
        ('lower', 'upper')
    """
    return Operator("mutation", function)
