"""Turn the text of one expression into a flat list of numbers, variables and operations.

Nothing here runs the text. Names and numbers become placeholders before ``ast`` sees them, so any
word can be a name. Each bracket, and each stretch of a long sum, is parsed on its own, so neither
depth nor length meets a recursion limit.
"""

import ast
import math
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from hybrid.errors import InputError, suggestion

ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, NEGATE, LOG, EXP, SQRT, ABS, MIN, MAX = range(12)
FUNCTIONS = {"log": LOG, "ln": LOG, "exp": EXP, "sqrt": SQRT, "abs": ABS, "min": MIN, "max": MAX}
_OPERATORS = {ast.Add: ADD, ast.Sub: SUBTRACT, ast.Mult: MULTIPLY, ast.Div: DIVIDE, ast.Pow: POWER}

NAME = r"[^\W\d][\w・]*"
NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TOKEN = re.compile(
    rf"(?P<number>{NUMBER})"
    rf"|(?P<name>{NAME})(?:\s*\(\s*(?P<shift>[-+]?\s*\d{{1,9}})\s*\)|\s*(?P<call>\())?"
    r"|\*\*|\S"
)
_SIGNS = str.maketrans("−×÷、", "-*/,")
_SUM_STRETCH = 100
_LONGEST_TERM = 1000


class Variable(NamedTuple):
    """A name, ``lag`` periods ago."""

    name: str
    lag: int = 0


class Operation(NamedTuple):
    """An operation on earlier nodes; one with a single operand has it on both sides."""

    code: int
    left: int
    right: int


Node = float | Variable | Operation
Expression = tuple[Node, ...]  # operands come before their operation; the last node is the value


def half_width(text: str) -> str:
    """Text with full-width letters, digits and signs in their ordinary form."""
    return unicodedata.normalize("NFKC", text).translate(_SIGNS).strip()


def parse_expression(text: str, variables: Collection[str] = ()) -> Expression:
    """Parse ``half_width`` text. A function's name that is among ``variables`` can take a lag."""
    parser = _Parser(variables)
    for token in _TOKEN.finditer(text):
        parser.take(token)
    if len(parser.brackets) > 1:
        raise InputError("a '(' is never closed.")
    parser.fold()
    return tuple(parser.nodes)


def parse_constant(text: str) -> float:
    """The value of text that matches ``NUMBER``, which must be finite."""
    if math.isinf(value := float(text)):
        raise InputError(f"the number {text[:20]} is too large.")
    return value


@dataclass
class _Bracket:
    function: str = ""
    arguments: list[int] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)  # operators, and "_7" for node 7


class _Parser:
    def __init__(self, variables: Collection[str]) -> None:
        self.variables = variables
        self.nodes: list[Node] = []
        self.brackets = [_Bracket()]

    def take(self, token: re.Match[str]) -> None:
        text, bracket = token[0], self.brackets[-1]
        if token["number"]:
            self._push(self._add(parse_constant(text)))
        elif token["name"]:
            self._take_name(token)
        elif text in ("+", "-", "*", "/", "**", "^"):
            pieces = bracket.pieces
            if text in "+-" and len(pieces) > _SUM_STRETCH and pieces[-1].startswith("_"):
                self._push(self.fold())
            pieces.append("**" if text == "^" else text)
        elif text == "(":
            self.brackets.append(_Bracket())
        elif text == ")":
            self._close()
        elif text == "," and bracket.function:
            bracket.arguments.append(self.fold())
        elif text == ",":
            raise InputError("a ',' is out of place; write numbers as 1234.5.")
        else:
            raise InputError(
                f"'{text}' is not allowed. Use names, numbers, + - * / ^, round brackets, lags "
                f"such as x(-1), and the functions {', '.join(FUNCTIONS)}."
            )

    def fold(self) -> int:
        """Reduce what the innermost bracket holds so far to one node."""
        pieces = self.brackets[-1].pieces
        if len(pieces) > _LONGEST_TERM:
            raise InputError("one term has too many factors; group them in brackets.")
        try:
            tree = ast.parse(" ".join(pieces), mode="eval").body
        except (SyntaxError, RecursionError, MemoryError):
            raise _syntax_error() from None
        pieces.clear()
        trees = [tree]
        for tree in trees:  # grows as it goes, so that parents come before their children
            if isinstance(tree, ast.BinOp):
                trees += (tree.left, tree.right)
            elif isinstance(tree, ast.UnaryOp):
                trees.append(tree.operand)
        made: dict[ast.expr, int] = {}
        for tree in reversed(trees):
            made[tree] = self._convert(tree, made)
        return made[trees[0]]

    def _convert(self, tree: ast.expr, made: dict[ast.expr, int]) -> int:
        """The whitelist: placeholders, two signs and five operators."""
        if isinstance(tree, ast.Name):
            return int(tree.id[1:])
        if isinstance(tree, ast.BinOp) and type(tree.op) in _OPERATORS:
            code = _OPERATORS[type(tree.op)]
            return self._add(Operation(code, made[tree.left], made[tree.right]))
        if isinstance(tree, ast.UnaryOp) and isinstance(tree.op, ast.UAdd):
            return made[tree.operand]
        if isinstance(tree, ast.UnaryOp) and isinstance(tree.op, ast.USub):
            return self._add(Operation(NEGATE, made[tree.operand], made[tree.operand]))
        raise _syntax_error()

    def _take_name(self, token: re.Match[str]) -> None:
        name, is_function = token["name"], token["name"].lower() in FUNCTIONS
        shift = int("".join(token["shift"].split())) if token["shift"] else None
        if token["call"]:
            if not is_function:
                raise InputError(
                    f"unknown function '{name}'. {suggestion(name, FUNCTIONS)} "
                    f"A lag is written {name}(-1), and a product {name}*(...)."
                )
            self.brackets.append(_Bracket(name.lower()))
        elif shift is None or (shift < 0 and (name not in FUNCTIONS or name in self.variables)):
            self._push(self._add(Variable(name, -(shift or 0))))
        elif is_function:
            self.brackets.append(_Bracket(name.lower()))
            self._push(self._add(float(shift)))
            self._close()
        elif shift == 0:
            self._push(self._add(Variable(name)))
        else:
            raise InputError(
                f"{token[0]} looks ahead, and only lags can be solved; "
                f"for a lag write {name}(-{shift})."
            )

    def _close(self) -> None:
        if len(self.brackets) == 1:
            raise InputError("a ')' has no '(' before it.")
        first, *others = (*self.brackets[-1].arguments, self.fold())
        if function := self.brackets.pop().function:
            code = FUNCTIONS[function]
            if bool(others) != (code in (MIN, MAX)):
                count = "one argument" if others else "two or more arguments"
                raise InputError(f"{function} takes {count}.")
            for other in others or [first]:
                first = self._add(Operation(code, first, other))
        self._push(first)

    def _add(self, node: Node) -> int:
        self.nodes.append(node)
        return len(self.nodes) - 1

    def _push(self, node: int) -> None:
        self.brackets[-1].pieces.append(f"_{node}")


def _syntax_error() -> InputError:
    return InputError(
        "syntax error: an operator or a value is missing. Write a product as 2*x, and keep each "
        "equation on one line."
    )
