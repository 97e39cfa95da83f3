"""What the method ``trade`` tells its user: what it changed, and how wrong it may be."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from hybrid.errors import listing
from hybrid.estimation.result import Estimate, changed_shares
from hybrid.estimation.trade.flows import Refined
from hybrid.estimation.trade.pattern import Pattern
from hybrid.estimation.trade.settings import Trade
from hybrid.tables.case import Case
from hybrid.tables.identities import places
from hybrid.tables.interregional import trade_coefficients
from hybrid.text.notes import Note, id_of, joined
from hybrid.text.wording import percent

_AGREED = partial(Note, "trade.agreed")
_RECONCILED = partial(Note, "trade.reconciled")
_ERRORS = partial(Note, "trade.errors")
_ERRORS_OF_TWO = partial(Note, "trade.errors_of_two")

_CHECKING = partial(Note, "trade.checking")
_A_SURVEY = partial(Note, "trade.a_survey")
_AN_EARLIER_TABLE = partial(Note, "trade.an_earlier_table")
_A_NEWER_TABLE = partial(Note, "trade.a_newer_table")
_PUBLISHED_TABLES = partial(Note, "trade.published_tables")
_SEPARATE_COLUMNS = partial(Note, "trade.separate_columns")

_EVEN = partial(Note, "trade.even")
_AS_SET = partial(Note, "trade.as_set")
_DEFAULT = partial(Note, "trade.default")
_FITTED = partial(Note, "trade.fitted")
_MEASURED = partial(Note, "trade.measured")


class Measured(NamedTuple):
    """The least and the greatest error on real tables, in percent, with one kind of information."""

    information: partial[Note]
    trade: tuple[int, int]
    spillover: tuple[int, int]
    advice: partial[Note]


# `python benchmarks/accuracy.py known` measures these, and a test holds them to it.
MEASURED = {
    "earlier": Measured(_AN_EARLIER_TABLE, (13, 27), (10, 27), _CHECKING),
    "survey": Measured(
        partial(Note, "trade.an_older_survey_of"),
        (13, 36),
        (12, 29),
        _CHECKING,
    ),
    "all goods": Measured(
        partial(Note, "trade.one_survey_of_all"),
        (16, 37),
        (13, 33),
        _CHECKING,
    ),
    "locations": Measured(partial(Note, "trade.locations_alone"), (25, 67), (20, 60), _A_SURVEY),
    "nothing": Measured(_EVEN, (26, 74), (27, 75), _A_SURVEY),
    "two regions": Measured(_EVEN, (0, 0), (8, 17), _AN_EARLIER_TABLE),
}


def trade_notes(
    case: Case, refined: Refined, gaps: pd.DataFrame, settings: Trade, *, combined: bool
) -> list[str]:
    """The notes of an estimate, the weightiest first. ``gaps`` is its table ``discrepancy``."""
    notes = [_kept(gaps)]
    if len(case.regions) > 1:
        notes.append(_accuracy(case, refined.pattern, combined))
    if len(case.regions) > 2:
        notes += _sources(case, refined.pattern, settings)
    if known := int(refined.known.sum()):
        notes.append(Note("trade.known", count=known))
    notes += [joined(excess, Note("trade.trimmed")) for excess in refined.totals.excess]
    own = np.diagonal(trade_coefficients(refined.flows), axis1=1, axis2=2).T
    if (own < 0).any():
        notes.append(Note("trade.negative_own", places=places(case, own < 0)))
    return notes


def headlines(estimate: Estimate) -> list[str]:
    """The notes to read first: how much trade was reconciled, and how wrong the table may be."""
    leads = ("trade.agreed", "trade.reconciled", "trade.errors", "trade.errors_of_two")
    return [note for note in estimate.notes if id_of(note) in leads]


def _kept(gaps: pd.DataFrame) -> str:
    shares = changed_shares(gaps)
    if (share := shares.sum()) < 1e-6:
        return _AGREED()
    worst = shares.nlargest(3)
    return _RECONCILED(share=percent(share), goods=listing(worst.index[worst > 0]))


def _information(case: Case, pattern: Pattern) -> str:
    """The best kind of information that speaks for at least half of the trade."""
    value = case.stack("inflows").clip(min=0).sum(axis=0)
    if len(case.regions) == 2:
        return "two regions"
    if pattern.surveyed and value @ (pattern.own.weight > 0) > value.sum() / 2:
        return "survey" if case.earlier is None else "earlier"
    if pattern.surveyed and pattern.lasting and value @ pattern.covered > value.sum() / 2:
        return "all goods"
    return "nothing" if pattern.decay is None else "locations"


def _accuracy(case: Case, pattern: Pattern, combined: bool) -> str:
    kind = _information(case, pattern)
    information, trade, spillover, advice = MEASURED[kind]
    if rough := bool(case.estimated or combined):
        advice = _PUBLISHED_TABLES if case.estimated else _SEPARATE_COLUMNS
    elif kind == "two regions" or pattern.exact.all():  # only the buyers' sources are left open
        advice = _AN_EARLIER_TABLE if case.earlier is None else _A_NEWER_TABLE
    sentence = (_ERRORS_OF_TWO if kind == "two regions" else _ERRORS)(
        information=information(),
        trade=Note("trade.range", low=trade[0], high=trade[1]),
        spillover=Note("trade.range", low=spillover[0], high=spillover[1]),
        advice=advice(),
    )
    return joined(sentence, Note("trade.rough_totals")) if rough else sentence


def _sources(case: Case, pattern: Pattern, settings: Trade) -> Iterator[str]:
    base = _EVEN()
    if pattern.decay is not None:
        how = _FITTED if pattern.decay_fitted else _DEFAULT if settings.decay is None else _AS_SET
        base = Note("trade.distance", decay=pattern.decay, how=how())
    if not pattern.surveyed:
        too_few = Note("trade.too_few") if pattern.covered.any() else None
        yield joined(Note("trade.follows", base=base), too_few)
        return
    count = len(case.all_surveys)
    sources = Note("trade.the_surveys", count=count) if count > 1 else Note("trade.the_survey")
    if case.earlier is not None:
        sources = (
            Note("trade.with_the_earlier", surveys=sources) if count else Note("trade.the_earlier")
        )
    weights = pattern.own.weight if pattern.own.weight.any() else pattern.shared.weight
    yield Note(
        "trade.follows_records",
        sources=sources,
        covered=pattern.covered.sum(),
        goods=len(case.sectors),
        weight=weights[pattern.covered].mean(),
        how=(_MEASURED if settings.survey_weight == "auto" else _AS_SET)(),
        base=base,
    )
    if pattern.exact.any():
        yield Note("trade.exact", goods=listing(np.array(case.sectors)[pattern.exact], 4))
