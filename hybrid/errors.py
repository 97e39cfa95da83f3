"""The one family of exceptions, and the phrases their messages share."""

import math
import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any, Self


class HybridError(Exception):
    """Any error raised on purpose. Its message names the cause, the place and the remedy."""


class InputError(HybridError, ValueError):
    """A file, array, label or setting cannot be used as given."""


class InfeasibleError(InputError):
    """The input is well formed, but no table can meet all of it."""


class SectorMismatchError(InputError):
    """The ``odd`` sectors of one input are not among the ``sectors`` of another."""

    def __init__(self, message: str, odd: Iterable[str] = (), sectors: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.odd, self.sectors = list(odd), list(dict.fromkeys(sectors))


class ConvergenceError(HybridError):
    """An iteration ended short of its tolerance.

    ``result`` is where it stopped, with ``converged`` false, or None if nothing is usable.
    """

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class InputNote(UserWarning):
    """The warning that some input was passed over or taken in a way the user may not expect.

    Example:
        >>> import hybrid, warnings
        >>> with warnings.catch_warnings(action="error", category=hybrid.InputNote):
        ...     case = hybrid.read_case("example:3x2")  # a hidden sheet, say, would now raise
    """


def note(text: str) -> None:
    """Tell the user what a reader passed over: a warning in Python, a note from a command."""
    warnings.warn(text, InputNote, stacklevel=2)


class Listing(str):
    """Quoted ``names``, and how many ``more`` there are, which a note can word in any language."""

    names: tuple[str, ...]
    more: int

    def __new__(cls, names: Iterable[object], more: int = 0) -> Self:
        texts = tuple(name if isinstance(name, str) else str(name) for name in names)
        quoted = ", ".join(f"'{name}'" for name in texts)
        listed = super().__new__(cls, f"{quoted} and {more} more" if more else quoted)
        listed.names, listed.more = texts, more
        return listed

    def __reduce__(self) -> tuple[Any, ...]:
        return Listing, (self.names, self.more)


def listing(items: Iterable[object], most: int = 8) -> str:
    """Quote the first few items for a message: ``'a', 'b' and 3 more``."""
    names = list(items)
    return Listing(names[:most], max(len(names) - most, 0))


def did_you_mean(name: object, choices: Iterable[object]) -> str:
    """A question that offers the nearest of ``choices``; empty where none is near."""
    by_folded = {str(choice).casefold(): choice for choice in choices}
    near = get_close_matches(str(name).casefold(), by_folded, n=1)
    return f"Did you mean '{by_folded[near[0]]}'?" if near else ""


def suggestion(name: object, choices: Iterable[object]) -> str:
    """A sentence that offers the nearest of ``choices``, or lists them where none is near."""
    distinct = {str(choice).casefold(): choice for choice in choices}.values()
    return did_you_mean(name, distinct) or f"Choose from {listing(distinct, most=16)}."


def unknown(kind: str, name: object, choices: Iterable[object], where: str = "") -> InputError:
    """The error for a name that is not among ``choices``."""
    place = f"{where}: " if where else ""
    return InputError(f"{place}unknown {kind} '{name}'. {suggestion(name, choices)}")


def require_number(
    name: str,
    value: object,
    *,
    whole: bool = False,
    least: float = -math.inf,
    above: float = -math.inf,
    most: float = math.inf,
) -> None:
    """Refuse an argument that is not a finite number in its range. A boolean is no number."""
    if isinstance(value, Integral if whole else Real) and not isinstance(value, bool):
        number: Any = value
        if least <= number <= most and above < number < math.inf:
            return
    bounds = {"at least": least, "above": above, "at most": most}
    span = " and ".join(f"{word} {x:,.15g}" for word, x in bounds.items() if math.isfinite(x))
    kind = "a whole number" if whole else "a number"
    raise InputError(f"{name} must be {kind}{f', {span}' if span else ''}, not {value!r}.")


def require_type(name: str, value: object, kind: type, maker: str) -> None:
    """Refuse an argument of another type, such as a path where a table is wanted."""
    if not isinstance(value, kind):
        raise InputError(
            f"{name} must be of the type {kind.__name__}, as hybrid.{maker} returns, not "
            f"{type(value).__name__}."
        )
