"""The unit of a column of figures, from all that its file says; and the way to the wanted unit.

Where a unit belongs (a heading's brackets, a column of units, a line that says "Unit:"), words
that are not understood stop the reading. Elsewhere, only words that could change a figure do.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from hybrid.errors import InputError
from hybrid.grids.headings import meaning, split_heading
from hybrid.grids.numbers import is_number
from hybrid.inputs.schema import Measure
from hybrid.text.statements import (
    UNKNOWN,
    Statement,
    combined,
    phrase,
    statement,
)
from hybrid.text.units import MONEY, Unit, plain
from hybrid.text.vocabulary import built_in

_KM, _PERCENT = Unit(0, "", "km", "km"), Unit(0, "", "percent", "percent")
_ONE = Unit(0, "", "units")
_DIMENSIONS = {
    "money": MONEY,
    "per_head": MONEY,
    "heads": "persons",
    "share": "percent",
    "length": "km",
}
CONVERTED = (*_DIMENSIONS, "per_output")
"""The measures whose figures depend on the unit that a file states."""
_FIGURE = re.compile(r"([-+△▲−]?)\s*([^\d\s]{0,4})\s*([-+△▲−]?\d[\d.,' ]*)(\D{0,20})")
_COMPOUND = re.compile(r"(?:\d[\d,]*千?[兆億万])+\d[\d,]*千?[億万]?円")  # 9億9,999万円, 1億5千万円
# Shaped as "grand", "in Tkr." and "TSEK" are, and as "of works", "in Leeds" and "Q1" are not.
_SHORT_UNIT = re.compile(r"(in )?([a-z]{1,5}|[A-Z]{2,5}|[A-Z][a-z]{1,2})\.?( [A-Z]{3}| \W)?")
_EXAMPLES = {
    "money": "as in 'amount (thousand yen)' or 金額（千円）",
    "per_output": "as in 'jobs per million yen' or 雇用係数（人/百万円）",
    "per_head": "as in 'per head (yen)' or 単価（円）",
    "heads": "as in 'visitors (thousand)' or 人数（万人）",
    "share": "as in 'trade (%)'",
    "length": "as in 'distance (km)'",
}


class Text(NamedTuple):
    """Some words of a file, and their place for a message."""

    words: str
    place: str


class UnitNeededError(InputError):
    """A file states its money, and the table does not."""

    def __init__(self, source: str, unit: Unit) -> None:
        super().__init__(
            f"{source} is in {unit.text}, and the table states no unit, so the two cannot be set "
            "against each other. Give the table's unit with --unit, as in --unit 百万円."
        )
        self.unit = unit


@lru_cache(maxsize=4096)
def split_figure(cell: str) -> tuple[str, str] | None:
    """The number and the unit of a cell such as 30% or ¥6,000; None for any other cell."""
    if _COMPOUND.fullmatch(cell.strip()):
        return _in_yen(cell.strip()), "円"
    found = _FIGURE.fullmatch(cell.strip().replace("￥", "¥"))
    if found is None or not is_number(number := found[1] + found[3].strip()):
        return None
    words = f"{found[2]} {found[4]}".strip()
    said = statement(words, of_unit=True)
    return (number, words) if len(said.units) == 1 and not said.unknown else None


def _in_yen(cell: str) -> str:
    """The sum of an amount's parts."""
    parts = re.findall(r"(\d+)(千?)([兆億万]?)", cell.replace(",", ""))
    scales = built_in().scales
    return str(sum(int(n) * 10 ** sum(scales.get(w, 0) for w in words) for n, *words in parts))


def column_unit(
    measure: Measure, heading: Text, remarks: Sequence[Text], wanted: Unit | None
) -> Unit | None:
    """The unit that a column's heading states, or else the file's remarks."""
    for words in split_heading(f"_{heading.words}")[1]:
        _require_known(measure, Text(words, heading.place))
    said = statement(heading.words, _DIMENSIONS.get(measure, ""), of_unit=True)
    if measure != "account":  # whose heading, with whatever unit, goes on into the results
        _require_no_foreign(measure, heading)
    own = _stated(measure, said, heading, [*said.units, *said.mentions])
    general = None
    for remark in remarks:
        said = statement(remark.words, _DIMENSIONS.get(measure, ""))
        if said.announces and not (said.units or said.per or own):
            _require_known(measure, remark)
        if own and _is_complete(measure, own) and not said.announces:
            continue
        if unit := _stated(measure, said, remark, said.units):
            general = _agreed(general, unit, remark)
    if own and general and not _is_complete(measure, own):
        if measure in _DIMENSIONS:
            own = _agreed(general, own, heading)
        else:  # "jobs" under "thousand persons", or under "per billion yen"
            own = general if general.per or general.fits(own) else combined(own, general) or own
    unit = own or general
    _require_amounts(measure, heading, remarks, unit)
    for remark in () if own and _is_complete(measure, own) else remarks:
        require_harmless(measure, remark, unit or wanted, stated=False)
    return unit


def is_ratio(heading: str) -> bool:
    """Whether a heading is that of percentages, an index or coefficients, which do not add up."""
    said = statement(heading, of_unit=True)
    return bool(
        said.indexed
        or (said.per and said.per.kind == MONEY)
        or any(unit.dimension == "percent" for unit in said.units)
        or phrase("coefficient").search(plain(heading))
    )


def _require_amounts(
    measure: Measure, heading: Text, remarks: Sequence[Text], unit: Unit | None
) -> None:
    """Refuse ratios in place of amounts. Beside a unit, "2020=100" only says at what prices."""
    if measure == "account" and is_ratio(heading.words):
        raise InputError(
            f"{heading.place}: '{heading.words}' heads ratios, and whole amounts are wanted here. "
            "Figures for a unit of output go with --per-output."
        )
    for text in (heading, *remarks) if measure in ("money", "count") and not unit else ():
        if statement(text.words).indexed:
            raise InputError(
                f"{text.place}: '{text.words}' marks an index, and whole amounts are wanted here. "
                "Multiply it out; if the figures are amounts, state their unit."
            )


def require_plain_heading(measure: Measure, name: str, heading: Text) -> None:
    """Refuse what may be a unit after a figure's name, as in "amount grand"; or a turned sign."""
    words = split_heading(heading.words)[0].replace("_", " ").split()
    if measure == "share" and phrase("falling").search(plain(heading.words)):
        raise InputError(
            f"{heading.place}: '{heading.words}' may turn the sign of the figures. Head the column "
            f"'{name}', and write a fall with a minus sign."
        )
    ends = [at + 1 for at in range(len(words)) if meaning(" ".join(words[: at + 1]), [name])]
    if ends and measure in _DIMENSIONS:
        added = " ".join(words[ends[-1] :])
        if measure == "length" or _SHORT_UNIT.fullmatch(added):
            _require_known(measure, Text(added, heading.place))


def bears_on(measure: Measure, text: Text) -> bool:
    """Whether words on a whole file of money and other figures are about those of a measure."""
    said = statement(text.words, _DIMENSIONS.get(measure, ""))
    named = {unit.dimension for unit in (*said.units, *said.mentions)}
    return _DIMENSIONS.get(measure) in named or (_DIMENSIONS.get(measure) == MONEY and not named)


def _is_complete(measure: Measure, unit: Unit) -> bool:
    """Whether a heading leaves nothing to a title. "amount (EUR)" may be under "in thousands"."""
    if measure == "per_output":
        return unit.per is not None
    return bool(unit.power) or unit.dimension == "percent"


def line_unit(measure: Measure, cell: Text, column: Unit | None) -> Unit | None:
    """The unit of one figure, which its own cell or a column of units states."""
    _require_known(measure, cell)
    said = statement(cell.words, _DIMENSIONS.get(measure, ""), of_unit=True)
    unit = _stated(measure, said, cell, [*said.units, *said.mentions])
    if unit and column and measure == "per_output" and not unit.per:
        return column
    if unit and column and cell.words in "£€$¥" and unit.currency == column.currency:
        return column  # £10 under "£ million"
    return _agreed(column, unit, cell) if unit else column


def require_harmless(measure: Measure, remark: Text, unit: Unit | None, *, stated: bool) -> None:
    """Refuse a remark that names a unit in passing, or ``stated`` outright, other than ``unit``."""
    said = statement(remark.words, _DIMENSIONS.get(measure, ""))
    named = [*said.mentions, *(said.units if stated else ())]
    _require_no_foreign(measure, remark)
    if measure == "per_output":
        unit = unit.per or unit if unit else None
        named += [said.per] if said.per and stated else []
    elif said.per and stated and measure in CONVERTED:
        raise _unclear(measure, remark, f"says per {said.per.text}")
    for other in named if measure in CONVERTED else ():
        matters = other.dimension in (_DIMENSIONS.get(measure, MONEY), "percent")
        if matters and not (unit and other.fits(unit) and other.factor_to(unit, "") == 1):
            raise _unclear(measure, remark, f"names {other.text}")


def _require_no_foreign(measure: Measure, text: Text) -> None:
    word = statement(text.words, _DIMENSIONS.get(measure, "")).foreign
    if word and measure in (*CONVERTED, "account"):
        raise _unclear(measure, text, f"has '{word}', a unit in words that are not known")


def _unclear(measure: Measure, text: Text, what: str) -> InputError:
    return InputError(
        f"{text.place}: '{text.words}' {what}, which could change the figures. If that is their "
        f"unit, put it in their heading, {_EXAMPLES.get(measure, 'in brackets')}; if not, take "
        "the words out."
    )


def _require_known(measure: Measure, text: Text) -> None:
    said = statement(text.words, _DIMENSIONS.get(measure, ""), of_unit=True)
    if said.unknown and measure in _DIMENSIONS:
        raise InputError(
            f"{text.place}: '{text.words}' stands where a unit does, and is not a known one. Write "
            f"the unit {_EXAMPLES[measure]}, or take the words out."
        )
    if measure == "per_output" and said.announces and said.unknown and not said.per:
        raise _unclear(measure, text, "gives a unit that is not known")


def _stated(measure: Measure, said: Statement, text: Text, units: list[Unit]) -> Unit | None:
    """The one unit of a statement that bears on a measure."""
    if said.per and measure == "per_output":
        if said.per.kind != MONEY:
            raise _unclear(measure, text, f"is per {said.per.text} and not per money of output")
        counted = next(iter(units), _ONE)
        return replace(counted, per=said.per, text=f"{counted.text} per {said.per.text}")
    a_head = measure == "per_head" and said.per and not (said.per.power or said.per.currency)
    if (
        said.per
        and not a_head
        and measure not in ("any", "share")
        and (measure != "account" or said.per.kind == MONEY)
    ):
        raise InputError(
            f"{text.place}: '{text.words}' says that the figures are per {said.per.text}, and "
            "whole amounts are wanted here. Multiply them out, or take the words out."
        )
    if measure == "count" and any(unit.dimension == "percent" for unit in units):
        raise InputError(f"{text.place}: '{text.words}' says percent. Give the figures themselves.")
    fitting = [unit for unit in units if unit.dimension == _DIMENSIONS.get(measure)] or units
    if measure == "per_output":
        fitting = [unit for unit in units if unit.currency] or units
    found = None
    for unit in fitting if measure in _DIMENSIONS else fitting[:1]:
        found = _agreed(found, unit, text)
    if found is None and said.unknown and said.announces and measure in ("any", "count"):
        return Unit(0, "", said.unknown[0], UNKNOWN)
    return found


def _agreed(earlier: Unit | None, unit: Unit, text: Text) -> Unit:
    if earlier is None:
        return unit
    if earlier.per and not unit.per:
        return earlier
    if unit.per and (not earlier.per or earlier.per == unit.per):
        return unit
    if both := combined(earlier, unit):
        return both
    raise InputError(
        f"{text.place}: '{text.words}' says {unit.text}, and the file also says {earlier.text}. "
        "State one unit, or give each column its own in its heading."
    )


def factor(measure: Measure, unit: Unit | None, wanted: Unit | None, source: str) -> float:
    """What turns figures in ``unit`` into those that a measure asks for."""
    if unit is None or measure == "account":
        return 1.0
    if measure == "share":
        return unit.factor_to(_PERCENT, source) / 100
    if measure == "per_head":
        return factor("money", unit, wanted, source)
    if measure == "heads":
        if not (unit.is_scale or unit.kind == "persons"):
            raise InputError(f"{source} is in {unit.text}, and numbers of people are wanted.")
        return float(10.0**unit.power)
    if measure == "length":
        return unit.factor_to(_KM, source)
    if measure == "per_output":
        if unit.per:
            return 1 / factor("money", unit.per, wanted, source)
        if unit.dimension == "percent":
            return factor("share", unit, None, source)
        if unit.currency and (wanted is None or unit.factor_to(wanted, source) != 1):
            raise _unclear(measure, Text(unit.text, source), "is named with no 'per'")
        return 1.0
    if measure == "money" and unit.kind != MONEY:
        raise InputError(f"{source} is in {unit.text}, and amounts of money are wanted.")
    if wanted is None and measure == "money":
        raise UnitNeededError(source, unit)
    if wanted and measure != "money" and (unit.is_scale or wanted.is_scale):
        return float(10.0 ** (unit.power - wanted.power))
    return unit.factor_to(wanted, source) if wanted else 1.0


def without_unit(heading: str) -> str:
    """A label less a unit that it adds in brackets: Services of "Services (%)"."""
    name, added = split_heading(heading)
    said = [statement(words, of_unit=True) for words in added]
    return name if said and all((s.units or s.per) and not s.unknown for s in said) else heading
