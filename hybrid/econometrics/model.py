"""A simultaneous model, and the text that it is written in."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from hybrid.econometrics.expressions import (
    FUNCTIONS,
    NAME,
    NUMBER,
    Expression,
    Variable,
    half_width,
    parse_constant,
    parse_expression,
)
from hybrid.errors import InputError, require_number, suggestion, unknown

_LINE_END = re.compile(r"\r\n|\r|\n")
_COMMENT = re.compile(r"[#＃].*")
_DECLARATION = re.compile(rf"({NAME})(?:\s+({NAME}))?\s*:(.*)")
_COEFFICIENT = re.compile(rf"({NAME})(?:\s*=\s*([-+]?{NUMBER}))?")
_FUNCTION_AS_VARIABLE = re.compile(rf"\b({'|'.join(FUNCTIONS)})\b(?!\s*\()")
_SUPERSCRIPT = re.compile("[²³¹⁰-⁻]")


class Formula(NamedTuple):
    """An expression and the line that it stands on."""

    line: int
    expression: Expression

    @property
    def variables(self) -> list[Variable]:
        """Every name in the expression, with its lag."""
        return [node for node in self.expression if isinstance(node, Variable)]


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    r"""Equations that each determine one variable. ``parse_model`` builds it.

    Attributes:
        text: the model as written.
        source: what messages call it, such as its file's name.
        coefficients: each declared coefficient's value, or None where it has none yet.
        equations: the right side of each endogenous variable.
        instruments: those declared for each equation; ``""`` holds those of all the others.

    Example:
        >>> from hybrid.econometrics import parse_model
        >>> model = parse_model("coefficients: a, b\ny = a + b*x")
        >>> model.with_coefficients({"b": 0.5}).coefficients
        {'a': None, 'b': 0.5}
    """

    text: str
    source: str
    coefficients: Mapping[str, float | None]
    equations: Mapping[str, Formula]
    instruments: Mapping[str, list[Formula]]

    def __repr__(self) -> str:
        return f"Model({self.source!r}, {len(self.equations)} equations)"

    @property
    def endogenous(self) -> tuple[str, ...]:
        """The variables that have an equation, in the order written."""
        return tuple(self.equations)

    @property
    def exogenous(self) -> tuple[str, ...]:
        """The other variables that the equations use."""
        used = (v.name for formula in self.equations.values() for v in formula.variables)
        known = self.equations.keys() | self.coefficients.keys()
        return tuple(dict.fromkeys(name for name in used if name not in known))

    @property
    def dependencies(self) -> dict[str, list[str]]:
        """For each equation, the endogenous variables whose current value it uses."""
        return {
            name: [v.name for v in formula.variables if v.lag == 0 and v.name in self.equations]
            for name, formula in self.equations.items()
        }

    def with_coefficients(self, values: Mapping[str, float]) -> "Model":
        """A copy with other coefficients.

        Args:
            values: by name, as a dict or a Series. Those left out keep their values.

        Returns:
            The model with the values written into its ``coefficients:`` lines.
        """
        for name, value in values.items():
            if name not in self.coefficients:
                raise unknown("coefficient", name, self.coefficients, self.source)
            require_number(f"The coefficient '{name}'", value)
        merged = {**self.coefficients, **{name: float(value) for name, value in values.items()}}
        lines = _LINE_END.split(self.text)
        for index, line in enumerate(lines):
            declared = _DECLARATION.fullmatch(_code(line))
            if declared and declared[1].lower() == "coefficients":
                names = [name for name, _ in _coefficients(declared[3])]
                items = ", ".join(n if merged[n] is None else f"{n} = {merged[n]!r}" for n in names)
                lines[index] = "  ".join([f"coefficients: {items}", *_COMMENT.findall(line)])
        return parse_model("\n".join(lines), source=self.source)


def place(model: Model, formula: Formula) -> str:
    """Where a formula stands, to begin a message with."""
    return f"{model.source}, line {formula.line}"


def parse_model(text: str, *, source: str = "model") -> Model:
    r"""Read a model from text, which is parsed and never run.

    Args:
        text: one ``name = expression`` a line, with lags as ``x(-1)`` and comments after ``#``.
            For estimation, ``coefficients: a, b`` declares the unknowns, and
            ``instruments: g, k(-1)`` the instruments.
        source: what messages call the text.

    Returns:
        The model, for ``analyse_structure``, ``estimate_model`` and ``solve_model``.

    Example:
        >>> from hybrid.econometrics import parse_model
        >>> model = parse_model("C = 20 + 0.6*Y\nY = C + G")
        >>> model.endogenous, model.exogenous
        (('C', 'Y'), ('G',))
    """
    lines = _LINE_END.split(text.removeprefix("\ufeff"))
    reader = _Reader(set(_FUNCTION_AS_VARIABLE.findall(";".join(map(_code, lines)))))
    for number, line in enumerate(lines, start=1):
        try:
            reader.take(number, line)
        except InputError as error:
            raise InputError(f"{source}, line {number}: {error}") from None
    if not reader.equations:
        raise InputError(f"{source} holds no equation; write one 'name = expression' a line.")
    model = Model(
        "\n".join(lines), source, reader.coefficients, reader.equations, reader.instruments
    )
    _check_declarations(model)
    return model


@dataclass
class _Reader:
    shadowed: set[str]  # functions whose names this model also gives to variables
    defined_on: dict[str, int] = field(default_factory=dict)
    equations: dict[str, Formula] = field(default_factory=dict)
    coefficients: dict[str, float | None] = field(default_factory=dict)
    instruments: dict[str, list[Formula]] = field(default_factory=dict)

    def take(self, number: int, line: str) -> None:
        if _SUPERSCRIPT.search(_COMMENT.sub("", line)):
            raise InputError("write a power as x^2, not with a raised digit.")
        code = _code(line)
        if declared := _DECLARATION.fullmatch(code):
            self._declare(number, declared[1], declared[2] or "", declared[3])
        elif code:
            name, equals, right = (part.strip() for part in code.partition("="))
            if not equals:
                raise InputError("there is no '='. Write one 'name = expression' a line.")
            if not re.fullmatch(NAME, name):
                raise InputError(
                    f"the left side must be one name, not '{name[:40]}'. "
                    "For log(y) = ..., write y = exp(...)."
                )
            self._define(name, number)
            self.equations[name] = Formula(number, parse_expression(right, self.shadowed))

    def _declare(self, number: int, word: str, equation: str, items: str) -> None:
        if word.lower() == "instruments":
            self.instruments.setdefault(equation, []).extend(
                Formula(number, parse_expression(item, self.shadowed)) for item in _items(items)
            )
        elif word.lower() == "coefficients" and not equation:
            for name, value in _coefficients(items):
                self._define(name, number)
                self.coefficients[name] = value
        else:
            hint = suggestion(word, ("coefficients", "instruments"))
            raise InputError(f"unknown declaration '{f'{word} {equation}'.strip()}:'. {hint}")

    def _define(self, name: str, number: int) -> None:
        if name in self.defined_on:
            raise InputError(
                f"'{name}' is defined twice, first on line {self.defined_on[name]}. "
                "Remove or rename one."
            )
        self.defined_on[name] = number


def _code(line: str) -> str:
    return half_width(_COMMENT.sub("", line))


def _items(text: str) -> list[str]:
    """Split a list at the commas outside brackets."""
    items, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and depth == 0:
            items.append("")
        else:
            items[-1] += character
    if not (items := [item.strip() for item in items if item.strip()]):
        raise InputError("nothing follows the ':'; list the items with commas between them.")
    return items


def _coefficients(text: str) -> Iterator[tuple[str, float | None]]:
    for item in _items(text):
        if not (match := _COEFFICIENT.fullmatch(item)):
            raise InputError(f"'{item}' is not a coefficient; write 'a, b' or 'a = 0.5, b = 2'.")
        yield match[1], parse_constant(match[2]) if match[2] else None


def _check_declarations(model: Model) -> None:
    for formula in model.equations.values():
        for name, lag in formula.variables:
            if lag and name in model.coefficients:
                raise InputError(f"{place(model, formula)}: the coefficient '{name}' has no lag.")
    for equation, formulas in model.instruments.items():
        if equation and equation not in model.equations:
            raise unknown("equation", equation, model.equations, place(model, formulas[0]))
        for formula in formulas:
            if any(variable.name in model.coefficients for variable in formula.variables):
                raise InputError(f"{place(model, formula)}: an instrument takes no coefficient.")
