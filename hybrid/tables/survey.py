"""Rough flows between regions, in a classification of their own."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, Mask
from hybrid.errors import InputError
from hybrid.grids.labels import fold
from hybrid.tables.fields import checked_array, checked_labels, checked_unit
from hybrid.tables.matching import Axis, positions
from hybrid.text.statements import unit_named

ALL_GOODS = "all goods"
_MONEY, _NOT_MONEY = ("money", "value", "金額"), ("quantity", "weight", "数量", "重量")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Survey:
    """Who ships to whom, for g kinds of goods, n regions and a case's k sectors.

    The case that holds a survey checks it, and puts its arrays in its own order.

    Args:
        name: what notes and files call it.
        flows: g by n by n (good, origin, destination); or a mapping from each good to its n by n
            matrix; or one such matrix for all goods together. NaN marks a cell that is suppressed
            or was not surveyed, which is not 0.
        goods: the g labels, where ``flows`` does not give them.
        covers: which sectors each good holds: g by k booleans, or a mapping from a good to its
            sectors. By default a good holds the sector of its name.
        unit: what the flows are measured in, such as ``"million yen"``, ``"money"``, ``"tonnes"``
            or ``"台"``. Its scale does not matter, but a survey in money has far more say.

    Example:
        >>> import hybrid
        >>> tables = hybrid.read_case("example:3x2").tables
        >>> tonnes = [[0, 40, 5], [30, 0, float("nan")], [8, 12, 0]]
        >>> freight = hybrid.Survey(name="freight", flows=tonnes, unit="tonnes")
        >>> hybrid.Case(tables, surveys=[freight]).surveys[0].covers
        array([[ True,  True]])
    """

    name: str
    flows: Floats
    goods: tuple[str, ...] = ()
    covers: Mask = field(default_factory=lambda: np.zeros(0, dtype=bool))
    unit: str | None = None

    def __repr__(self) -> str:
        return f"Survey({self.name!r}, {len(self.goods)} goods)"


def is_money(unit: str) -> bool:
    """Whether a survey's unit is one of money, and not of weight, vehicles or the like."""
    named = unit_named(unit)
    return fold(unit) in _MONEY or (named is not None and named.dimension == "money")


def checked_survey_unit(unit: object) -> str | None:
    """A survey's unit as text; None where it states none, or only a scale such as thousands."""
    text = checked_unit(unit)
    if text is None or fold(text) in (*_MONEY, *_NOT_MONEY):
        return text
    if (named := unit_named(text)) is None:
        raise InputError(
            f"'{text}' is not a known unit of a survey. Write 'money' or a currency, such as "
            "'million yen'; 'tonnes' or 'vehicles'; or 'quantity' for any other."
        )
    return None if named.is_scale else text


def sum_or_suppressed(seen: Floats, suppressed: Floats) -> Floats:
    """Sums of flows, given how many of each one's parts are suppressed.

    Suppressed cells are mostly small, so a sum is suppressed only where nothing else is in it.
    """
    return np.where((suppressed > 0) & (seen == 0), np.nan, seen)


def checked_survey(survey: Survey, regions: Axis, sectors: Axis) -> Survey:
    """A survey with arrays alone, in the order of these regions and sectors."""
    name = f"The survey '{survey.name}'"
    flows: Any = survey.flows
    if not isinstance(flows, Mapping) and np.ndim(flows) == 2:
        flows = {survey.goods[0] if len(survey.goods) else ALL_GOODS: flows}
    if isinstance(flows, Mapping):
        goods = checked_labels("good", flows)
        flows = [checked_array(name, one, [regions] * 2, gaps=True) for one in flows.values()]
    else:
        goods = checked_labels("good", survey.goods if len(survey.goods) else sectors.labels)
    kinds = Axis("good", goods)
    return replace(
        survey,
        name=str(survey.name),
        goods=goods,
        unit=checked_survey_unit(survey.unit),
        flows=checked_array(name, flows, [kinds, regions, regions], gaps=True),
        covers=_covers(name, survey.covers, kinds, sectors),
    )


def _covers(name: str, given: Any, goods: Axis, sectors: Axis) -> Mask:
    if isinstance(given, Mapping | pd.Series) or not np.size(given):
        held: list[Any] = [sectors.labels if good == ALL_GOODS else good for good in goods.labels]
        pairs = dict(given) if len(given) else {}
        for at, own in zip(
            positions(name, pairs, goods.labels, "good"), pairs.values(), strict=True
        ):
            held[at] = own
        given = np.zeros((len(goods.labels), len(sectors.labels)))
        for row, own in zip(given, held, strict=True):
            row[positions(name, [own] if np.isscalar(own) else own, sectors.labels, "sector")] = 1
    covers: Mask = checked_array(f"{name}: covers", given, [goods, sectors]) != 0
    for at in np.flatnonzero(~covers.any(axis=1))[:1]:
        raise InputError(f"{name}: '{goods.labels[at]}' covers no sector; give it one or drop it.")
    covers.flags.writeable = False
    return covers
