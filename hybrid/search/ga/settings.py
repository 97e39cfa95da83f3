"""The settings of the GA. The defaults are the paper's; docs/reference/run-files.md has each."""

import inspect
import math
import re
from pathlib import Path
from typing import Any, Literal, Self

from numba.extending import is_jitted
from pydantic import Field, model_validator

from hybrid.errors import InputError, suggestion
from hybrid.search.functions import load_function, reference_of
from hybrid.search.ga.binding import Bound, checked_values, uses_strategy
from hybrid.search.ga.keys import BY_GENES, Arguments, Keys
from hybrid.search.ga.plan import LARGEST, Plan
from hybrid.search.protocol import Run
from hybrid.settings import SettingError
from operators.catalogue import BUILT_IN
from operators.declaration import Kind, Operator
from operators.selection import entrants
from operators.stream import Stream

# What each ``preset`` sets, unless the user does.
PRESETS: dict[str, Arguments] = {
    "paper": {},
    "adaptive": {
        "crossover": "arex",
        "replacement": "jgg",
        "population": "7n",
        "family": "4n",
        "parents": "n+1",
        "restarts": True,
        "least_genes": 2,  # on one, two parents collapse before they reach the minimum
    },
}
_COUNTS = ("population", "family", "parents")
_PARAMETERS = {key for kind in BUILT_IN.values() for one in kind.values() for key in one.parameters}
_DEAP_PASSES = {"selection": 2, "crossover": 2, "mutation": 1}
_DEAP_NAMES = {"alpha": "alpha", "tournsize": "tournament_size"}  # and our keys for them


class GA(Keys):
    """A real-coded genetic algorithm. Each built-in operator's parameters are keys too."""

    preset: Literal["paper", "adaptive"] = "paper"
    least_genes: int = Field(default=1, ge=1)
    guard_deap: bool = True
    legacy_operators: bool = False

    def __init__(self, /, **values: Any) -> None:
        super().__init__(**PRESETS.get(str(values.get("preset")), {}) | values)

    @model_validator(mode="after")
    def _validate(self) -> Self:
        self._check()
        return self

    def _check(self) -> None:
        for kind, names in BUILT_IN.items():
            value = getattr(self, kind)
            if isinstance(value, str) and value not in names and ":" not in value:
                hint = f"{suggestion(value, names)} A function of your own is module:function."
                raise SettingError(kind, f"unknown value '{value}'. {hint}")
            if isinstance(value, Operator) and value.kind != kind:
                raise SettingError(kind, f"'{value.name}' is declared as a {value.kind}.")
        if self._jgg and self.selection != "tournament":
            raise SettingError("selection", "JGG draws its parents at random; leave this key out.")
        if self._children(self._nominal) < 2:
            raise SettingError("gap", "population times gap must be 2 or more, to make a pair.")
        limit = min(self.count("population"), self.count("family"))
        if self._jgg and not self.follows_genes and self._parents > limit:
            raise SettingError("parents", "under JGG, cannot exceed the population or the family.")

    def loaded(self, folder: Path) -> Self:
        """These settings with each ``module:function`` imported, and its arguments checked."""
        functions: Arguments = {}
        for kind in filter(self.is_own, BUILT_IN):
            value = getattr(self, kind)
            try:
                functions[kind] = load_function(value, folder) if isinstance(value, str) else value
            except InputError as error:
                raise SettingError(f"ga.{kind}", str(error)) from error
        loaded = self._with(functions)
        loaded.operators()
        for kind in loaded.deap_style:
            loaded.arguments(kind, rng=None)
        if self.engine == "compiled" and (obstacles := loaded._obstacles()):
            raise InputError(
                f"{'; '.join(obstacles.values())}. Leave ga.engine out to run it in Python."
            )
        return loaded

    def sized(self, genes: int) -> Self:
        """These settings with a number for each count that is given in genes, as ``"6n"`` is."""
        counts = {key: self.count(key, genes) for key in _COUNTS}
        for key in (key for key in _COUNTS[:2] if counts[key] > LARGEST):
            problem = f"comes to {counts[key]:,} on {genes:,} genes, and the limit is {LARGEST:,}."
            raise SettingError(f"ga.{key}", problem)
        return self._with(counts) if self.follows_genes else self

    def grown(self, factor: float, most: int) -> Self:
        """These ``sized`` settings with a population ``factor`` times as large, up to ``most``."""
        size = self.count("population")
        return self._with({"population": max(size, min(round(factor * size), most, LARGEST))})

    def _with(self, values: Arguments) -> Self:
        changed = self.model_copy(update=values)
        try:
            changed._check()
        except SettingError as error:
            raise SettingError(f"ga.{error.key}", error.problem) from None
        return changed

    # The operators

    def is_own(self, kind: Kind) -> bool:
        """Whether an operator is a user's, not a built-in name."""
        return getattr(self, kind) not in tuple(BUILT_IN[kind])

    def _declared(self, kind: Kind) -> Operator | None:
        value = getattr(self, kind)
        value = value if self.is_own(kind) else BUILT_IN[kind][value]
        return value.given(self._given(kind)) if isinstance(value, Operator) else None

    @property
    def deap_style(self) -> list[Kind]:
        """The kinds of operator that are plain functions, called as DEAP calls them."""
        return [k for k in BUILT_IN if self._declared(k) is None and not self._never_calls(k)]

    def operators(self) -> dict[Kind, Bound]:
        """The declared operators that a search will call."""
        bound = {}
        for kind in BUILT_IN:
            if (operator := self._declared(kind)) and not self._never_calls(kind):
                parents = 0 if kind == "selection" else self._parents + operator.at_random
                bound[kind] = Bound(
                    operator, self._values(operator), parents, self.legacy_operators
                )
        return bound

    @property
    def _asks(self) -> set[str]:
        """What the operators that a search will call use of its state."""
        declared = (self._declared(kind) for kind in BUILT_IN if not self._never_calls(kind))
        asks = {name for one in declared if one for name in one.asks}
        for function in filter(callable, (getattr(self, kind) for kind in self.deap_style)):
            # In earlier releases, a user's function that set a strategy never saw it again.
            stock = reference_of(function).startswith("deap.")
            if uses_strategy(function) and (stock or not self.legacy_operators):
                asks.add("strategy")
        return asks

    def _never_calls(self, kind: Kind) -> bool:
        return self._jgg if kind == "selection" else kind == "mutation" and not self._mutation_share

    def _keys_of(self, operator: Operator) -> list[str]:
        """The parameters that follow our key of their name: those with no default of their own."""
        fields, given = type(self).model_fields, self._given(operator.kind)
        return [
            name
            for name, one in operator.parameters.items()
            if name in _PARAMETERS and name not in given
            if name == "mutation_rate" or one.default in (one.empty, fields[name].default)
        ]

    def _given(self, kind: Kind) -> Arguments:
        arguments: Arguments = getattr(self, f"{kind}_args")
        return arguments if self.is_own(kind) else {}

    def _values(self, operator: Operator) -> Arguments:
        keys = {name: getattr(self, name) for name in self._keys_of(operator)}
        given = {name: value for name, value in keys.items() if value is not None}
        return checked_values(operator, given | self._given(operator.kind))

    def arguments(self, kind: Kind, rng: object) -> Arguments:
        """The keywords for a DEAP-style function: those given, and ours that it asks for.

        ``low`` and ``up`` are None where they are to be the search's own bounds.
        """
        keys, signature = dict(self), inspect.signature(getattr(self, kind))
        size = entrants(self.count("population"), keys["tournament_size"])
        ours = {"rng": rng, "alpha": keys["alpha"], "tournsize": size, "low": None, "up": None}
        for name, value in self._given(kind).items():
            default = getattr(signature.parameters.get(name), "default", None)
            stock = reference_of(getattr(self, kind)).startswith("deap.")
            if isinstance(value, bool) and (stock or type(default) is float):
                raise SettingError(f"ga.{kind}_args.{name}", f"should be a number, not {value}.")
        asked = {name: ours[name] for name in self._asked(kind) if name in ours}
        try:
            signature.bind(*[None] * _DEAP_PASSES[kind], **asked | self._given(kind))
        except TypeError as error:
            problem = f"the function takes {signature}: {error}. Set ga.{kind}_args to match."
            raise SettingError(f"ga.{kind}", problem) from None
        return asked | self._given(kind)

    def _asked(self, kind: Kind) -> list[str]:
        parameters = inspect.signature(getattr(self, kind)).parameters
        return [
            name
            for name, one in parameters.items()
            if (name == "rng" or one.default is one.empty) and name not in self._given(kind)
        ]

    def idle(self) -> set[str]:
        """The keys that do nothing under the others."""
        overridden = self._declared("mutation") and "mutation_rate" in self._given("mutation")
        idle, read = set(_PARAMETERS), set() if overridden else {"mutation_rate"}
        for kind in BUILT_IN:
            if self._never_calls(kind):
                idle |= {kind, f"{kind}_args"}
            elif operator := self._declared(kind):
                used = kind != "crossover" or self.crossover_rate
                read |= {*self._keys_of(operator)} if used else set()
                idle |= set() if self.is_own(kind) else {f"{kind}_args"}
            elif callable(getattr(self, kind)):
                read |= {_DEAP_NAMES.get(name, "") for name in self._asked(kind)}
            else:  # not yet loaded, so it may read any
                return set()
        read |= {"mutation_scale"} if "strategy" in self._asks else set()
        crossover = self._declared("crossover")
        unless = {
            "parents": crossover and crossover.parents is None,
            "family": self._jgg,
            "least_genes": self.follows_genes,
            "guard_deap": self.deap_style,
            "elite": self.replacement == "worst" or self.elitism == "overwrite",
        }
        return (idle - read) | {key for key, matters in unless.items() if not matters}

    # How it runs

    def prepare(self, budget: int, genes: int, stream: Stream, quadratic: bool = False) -> Run:
        from hybrid.search.ga.engines import make_ga  # which imports these settings

        ga = make_ga(self, budget, genes, stream, quadratic and self.runs_single)
        return lambda on: ga(on.objective, on.space, on.population, on.watch)

    def points(self, genes: int) -> int:
        return self.count("population", genes)

    def check(self, budget: int, genes: int) -> None:
        if self.sized(genes).plan(budget).generations < 1:
            raise SettingError("search.evaluations", f"{budget} leave no generation.")

    @property
    def runs_single(self) -> bool:
        """Whether a search of a quadratic cost runs in single precision."""
        return False

    @property
    def interpreted(self) -> bool:
        return self.uses_deap

    def _obstacles(self) -> dict[Kind, str]:
        """Why each operator that must run in Python does."""
        obstacles = {
            kind: f"ga.{kind}: {reference_of(getattr(self, kind))} is in DEAP's style, and only a "
            f"declared operator compiles (see hybrid.{kind})"
            for kind in self.deap_style
        }
        for kind, one in self.operators().items():
            if why := one.obstacle():
                obstacles[kind] = f"{one} cannot be compiled ({why})"
        return obstacles

    @property
    def uses_deap(self) -> bool:
        """Whether the DEAP engine runs these settings, in Python."""
        return self.engine == "deap" or bool(self.deap_style or self._obstacles())

    @property
    def notes(self) -> tuple[str, ...]:
        """A sentence for each operator that was meant to be compiled, and is not."""
        return tuple(
            f"{obstacle}, so the GA runs in Python, which can be 100 times slower."
            for kind, obstacle in self._obstacles().items()
            if self.engine == "auto" and (self._declared(kind) or is_jitted(getattr(self, kind)))
        )

    # The numbers

    @property
    def follows_genes(self) -> bool:
        """Whether a count is given in genes, and so is not known before the problem is."""
        return any(isinstance(getattr(self, key), str) for key in _COUNTS)

    def count(self, key: str, genes: int = 1) -> int:
        """The ``population``, ``family`` or ``parents`` for a problem of this many genes."""
        value = getattr(self, key)
        if match := isinstance(value, str) and re.match(BY_GENES, value):
            genes = max(genes, self.least_genes)
            value = max(2, math.ceil(float(match[1] or 1) * genes) + int(match[2] or 0))
            value += value % 2 if key == "family" else 0
        return int(value)

    @property
    def _nominal(self) -> int:
        """The population from which the budget is reckoned, the same for any number of genes."""
        return 100 if isinstance(self.population, str) else self.population

    @property
    def budget(self) -> int:
        """The evaluations allowed for one search, unless they are set apart from the GA."""
        return self._nominal + self.generations * self._children(self._nominal)

    def spends(self, budget: int) -> int:
        """How much of a budget a search can use, as far as is known without the problem."""
        return budget if self.restarts or self.follows_genes else self.plan(budget).evaluations

    @property
    def _jgg(self) -> bool:
        return self.replacement == "jgg"

    def _children(self, population: int) -> int:
        return 2 * int(population * self.gap / 2 + 1e-9)

    @property
    def _parents(self) -> int:
        crossover = self._declared("crossover")
        return (crossover.parents or self.count("parents")) if crossover else 2

    @property
    def _plain_blx(self) -> bool:
        disturbed = self._mutation_share or self.elitism == "overwrite"
        return self.crossover == "blx" and self.crossover_rate == 1 and not disturbed

    @property
    def _mutation_share(self) -> float:
        """The share of children on which the mutation is called."""
        mutation = self._declared("mutation")
        if mutation and "mutation_rate" in mutation.parameters:  # it applies the rate itself
            return float(self._values(mutation)["mutation_rate"] != 0)
        return 1.0 if self.mutation_rate is None else self.mutation_rate

    def plan(self, budget: int) -> Plan:
        """The numbers of a search that makes at most ``budget`` evaluations, once ``sized``."""
        size, crossover = self.count("population"), self._declared("crossover")
        usual = max(2, self._children(size))
        children = self.count("family") if self._jgg else usual
        overwrite = self.elitism == "overwrite"
        elite = 0 if overwrite else min(round(size * self.elite), size - 1)
        survivors = {"worst": max(size - children, elite), "jgg": size - self._parents}
        return Plan(
            population=size,
            generations=(budget - size) // children,
            children=children,
            survivors=survivors.get(self.replacement, size),
            parents=self._parents,
            at_random=crossover.at_random if crossover else 0,
            ranked=bool(crossover and crossover.ranked),
            remembers=bool(crossover and "memory" in crossover.asks),
            crossover_rate=self.crossover_rate,
            mutation_rate=self._mutation_share,
            overwrite_rate=self.elite if overwrite else 0.0,
            jgg=self._jgg,
            stall=max(1, self.stall * usual // children) if self.stall else 0,
            pairwise=self.replacement == "parent",
            inherits=bool(self._asks & {"strategy", "traits"}),
            first_step=dict(self)["mutation_scale"],
            plain_blx=self._plain_blx and not self.legacy_operators,
            alpha=dict(self)["alpha"],
        )
