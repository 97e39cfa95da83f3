"""What the method ``trade`` tells its user: what it changed, and how wrong it may be."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hybrid.arrays import divide
from hybrid.errors import listing
from hybrid.estimation.result import Estimate, changed_shares
from hybrid.estimation.trade.flows import Refined
from hybrid.estimation.trade.hauls import HaulFit
from hybrid.estimation.trade.pattern import Pattern
from hybrid.estimation.trade.settings import Trade
from hybrid.estimation.trade.tested import MEASURED, SIZES, TWO_REGIONS, size_of
from hybrid.regions.group_flows import without_own_supply
from hybrid.regions.prior import in_money
from hybrid.tables.case import Case
from hybrid.tables.identities import places
from hybrid.tables.interregional import trade_coefficients
from hybrid.text.notes import Note, id_of, joined
from hybrid.text.wording import amount, percent

_FAR_APART = 1.5  # times: one total of a good over the other
_NOTICEABLE = 1e-3  # of all trade; a smaller gap is only listed in discrepancy.csv
_MOST_GOODS = 6
_FAR_HAUL = 1.5  # times, once the detour is taken out: twice the noise that real hauls may have
_UNLIKE = 0.15  # of all output; between 1995 and 2005, groups of the world moved under 10%
_HEADLINES = (
    "far_apart",
    "agreed",
    "reconciled",
    "which_unit",
    "errors",
    "errors_among",
    "errors_of_two",
)
_INFORMATION = {
    "earlier": "trade.an_earlier_table",
    "survey": "trade.an_older_survey_of",
    "all goods": "trade.one_survey_of_all",
    "locations": "trade.locations_alone",
    "nothing": "trade.even",
}


def trade_notes(
    case: Case, refined: Refined, gaps: pd.DataFrame, settings: Trade, *, combined: bool
) -> list[str]:
    """The notes of an estimate, the weightiest first. ``gaps`` is its table ``discrepancy``."""
    notes, n = [*far_apart(case), _kept(gaps)], len(case.regions)
    if n > 1:
        notes.append(_accuracy(case, refined, combined))
    if refined.totals.capped.any():
        notes.append(Note("trade.capped", places=places(case, refined.totals.capped.T)))
    if n > 2:
        if settings.survey_unit == "auto" and settings.start != "gravity":
            notes += unit_questions(case)
        notes += _sources(case, refined.pattern, settings)
    elif case.hauls:
        notes.append(Note("trade.hauls_unused"))
    if refined.hauls:
        notes += _hauls(case, refined.hauls, settings)
    if known := int(refined.known.sum()):
        notes.append(Note("trade.known", count=known))
    if case.group_flows:
        among = Note("trade.among_members") if without_own_supply(case) else None
        notes.append(joined(Note("trade.group_flows", count=len(case.group_flows)), among))
    elif case.groups and (case.earlier is None or case.full_earlier):
        notes.append(Note("trade.groups_unused"))
    notes += [joined(excess, Note("trade.trimmed")) for excess in refined.totals.excess]
    own = np.diagonal(trade_coefficients(refined.flows), axis1=1, axis2=2).T
    if (own < 0).any():
        notes.append(Note("trade.negative_own", places=places(case, own < 0)))
    return notes


def headlines(estimate: Estimate) -> list[str]:
    """The notes to read first: how much trade was reconciled, and how wrong the table may be."""
    leads = {f"trade.{key}" for key in _HEADLINES}
    return [note for note in estimate.notes if id_of(note) in leads]


def far_apart(case: Case) -> list[str]:
    """A note on the goods whose published outflows and inflows are far apart, if there are any."""
    out, into = (case.stack(name).clip(min=0).sum(axis=0) for name in ("outflows", "inflows"))
    gaps = np.abs(out - into)
    apart = np.maximum(out, into) > _FAR_APART * np.minimum(out, into)
    apart &= gaps > _NOTICEABLE * (out.sum() + into.sum()) / 2
    if not (goods := [good for good in np.argsort(-gaps) if apart[good]]):
        return []
    lines = [
        Note("trade.good_apart", sector=case.sectors[g], sent=amount(out[g]), taken=amount(into[g]))
        for g in goods[:_MOST_GOODS]
    ]
    if others := [case.sectors[good] for good in goods[_MOST_GOODS:]]:
        lines.append(Note("trade.more_apart", goods=listing(others, len(others))))
    return [joined(Note("trade.far_apart"), *lines)]


def unit_questions(case: Case) -> Iterator[str]:
    """A question on each survey that states no unit, with what was assumed in the meantime."""
    for survey in case.all_surveys:
        if survey.unit is None and (survey.flows > 0).any():
            key = "trade.taken_as_money" if in_money(case, survey) else "trade.which_unit"
            yield Note(key, name=survey.name)


def _kept(gaps: pd.DataFrame) -> str:
    shares = changed_shares(gaps)
    if (share := shares.sum()) < 1e-6:
        return Note("trade.agreed")
    worst = shares.nlargest(3)
    return Note("trade.reconciled", share=percent(share), goods=listing(worst.index[worst > 0]))


def _information(case: Case, pattern: Pattern) -> str:
    """The best kind of information that speaks for at least half of the trade."""
    value = case.stack("inflows").clip(min=0).sum(axis=0)
    if pattern.surveyed and value @ (pattern.own.weight > 0) > value.sum() / 2:
        return "earlier" if case.full_earlier else "survey"
    if pattern.surveyed and pattern.lasting and value @ pattern.covered > value.sum() / 2:
        return "all goods"
    return "nothing" if pattern.decay is None else "locations"


def _accuracy(case: Case, refined: Refined, combined: bool) -> str:
    """The errors on real tables that were like this case, and what would help most."""
    pattern, two, size = refined.pattern, len(case.regions) == 2, size_of(len(case.regions))
    kind, rough = _information(case, pattern), bool(case.estimated or combined)
    advice = "trade.checking"
    if rough:
        advice = "trade.published_tables" if case.estimated else "trade.separate_columns"
    elif two or pattern.exact.all():  # only the buyers' sources are left open
        advice = "trade.a_newer_table" if case.full_earlier else "trade.an_earlier_table"
    elif kind in ("locations", "nothing"):
        looked_up = case.hauls or case.group_flows or pattern.coarse.any()
        advice = "trade.a_survey_in_money" if looked_up else "trade.hauls_or_survey"
    if two:
        sentence = Note("trade.errors_of_two", spillover=_span(*TWO_REGIONS), advice=Note(advice))
    else:
        errors = MEASURED[kind, case.rest is not None][size]
        sentence = Note(
            "trade.errors_among",
            fewest=SIZES[size][0],
            most=SIZES[size][1],
            information=Note(_INFORMATION[kind]),
            trade=_span(*errors[:2]),
            spillover=_span(*errors[2:]),
            advice=Note(advice),
        )
    if rough:
        return joined(sentence, Note("trade.rough_totals"))
    hauls = refined.hauls and refined.hauls.used.any() and _is_detour(refined.hauls.detour)
    facts = not two and (hauls or case.group_flows or pattern.coarse.any())
    return joined(sentence, Note("trade.more_facts") if facts else None)


def _span(low: int, high: int) -> str:
    return Note("trade.range", low=low, high=high)


def _sources(case: Case, pattern: Pattern, settings: Trade) -> Iterator[str]:
    base = Note("trade.even")
    if pattern.decay is not None:
        how = "trade.default" if settings.decay is None else "trade.as_set"
        how = "trade.fitted" if pattern.decay_fitted else how
        base = Note("trade.distance", decay=pattern.decay, how=Note(how))
    if pattern.surveyed:
        yield _records(case, pattern, settings, base)
    else:
        too_few = pattern.covered.any() or (
            pattern.freight is not None and not pattern.freight.any()
        )
        yield joined(Note("trade.follows", base=base), Note("trade.too_few") if too_few else None)
    if pattern.freight is not None and pattern.freight.any():
        yield Note("trade.freight", most=pattern.freight.max(), least=pattern.freight.min())
    if pattern.coarse.any():
        weight = pattern.coarse[pattern.coarse > 0].mean()
        yield Note("trade.coarse", count=len(case.grouping.labels), weight=weight)
        yield from _unlike_groups(case)
    if pattern.exact.any():
        yield Note("trade.exact", goods=listing(np.array(case.sectors)[pattern.exact], 4))


def _unlike_groups(case: Case) -> Iterator[str]:
    """A warning if the groups' shares of output are far from those in the earlier table."""
    if case.earlier is None:
        return
    now = case.grouping.add(case.stack("output").sum(axis=1), 0)
    then = case.earlier.output.reshape(len(now), -1).sum(axis=1)
    now, then = divide(now, now.sum()), divide(then, then.sum())
    if (gaps := np.abs(now - then)).sum() / 2 > _UNLIKE:
        at = int(gaps.argmax())
        shares = {"now": percent(now[at]), "then": percent(then[at])}
        yield Note("trade.unlike_groups", group=case.grouping.labels[at], **shares)


def _records(case: Case, pattern: Pattern, settings: Trade, base: str) -> str:
    measured = settings.survey_weight == "auto"
    count = sum(not measured or in_money(case, s, settings.survey_unit) for s in case.all_surveys)
    sources = Note("trade.the_surveys", count=count) if count > 1 else Note("trade.the_survey")
    if case.full_earlier:
        sources = (
            Note("trade.with_the_earlier", surveys=sources) if count else Note("trade.the_earlier")
        )
    weights = pattern.own.weight if pattern.own.weight.any() else pattern.shared.weight
    return Note(
        "trade.follows_records",
        sources=sources,
        covered=pattern.covered.sum(),
        goods=len(case.sectors),
        weight=weights[pattern.covered].mean(),
        how=Note("trade.measured" if measured else "trade.as_set"),
        base=base,
    )


def _is_detour(times: float) -> bool:
    """Whether routes and tonnes can explain that all hauls are so many times the estimate's."""
    return 1 / _FAR_HAUL <= times <= _FAR_HAUL


def _hauls(case: Case, fit: HaulFit, settings: Trade) -> Iterator[str]:
    lines = fit.table
    names = (lines["sector"] + " / " + lines["origin"]).str.removesuffix(" / ")
    used = lines["sector"].isin(np.array(case.sectors)[fit.used])
    if used.any():
        how = Note("trade.from_their_fit" if settings.haul_error == "auto" else "trade.as_set")
        said = Note("trade.hauls", count=int(used.sum()), noise=fit.noise, how=how)
        key = "trade.detour" if _is_detour(fit.detour) else "trade.no_detour"
        yield joined(said, Note(key, times=fit.detour) if fit.detour != 1 else None)
    if (settled := ~used & (lines["km_estimated"] > 0)).any():
        yield Note("trade.hauls_settled", goods=listing(lines["sector"][settled].unique(), 4))
    ratios = lines["km_estimated"] * fit.detour / lines["km"]
    if (far := (ratios > 0) & ~ratios.between(1 / _FAR_HAUL, _FAR_HAUL)).any():
        yield Note("trade.hauls_missed", hauls=listing(names[far], 4))
    if (ratios == 0).any():
        yield Note("trade.hauls_idle", hauls=listing(names[ratios == 0], 4))
