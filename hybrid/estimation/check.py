"""What is wrong with a case, in plain words, before any estimate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hybrid.arrays import Floats
from hybrid.errors import InputError, listing, require_type
from hybrid.estimation.estimator import Estimator
from hybrid.estimation.paper.methods import Linking, RasAlone
from hybrid.estimation.paper.ras_stage import RasStage
from hybrid.estimation.paper.settings import Ras
from hybrid.estimation.settings import Config
from hybrid.estimation.trade.notes import far_apart, unit_questions
from hybrid.tables.case import Case
from hybrid.tables.identities import DEFAULT_IMBALANCE, broken_identities, places
from hybrid.tables.link import own_supply
from hybrid.text.wording import amount, counted, percent

_SWEEPS = 2000
_AGREE = 1e-4  # of a good's trade
_ONE_SIDED = 0.15  # of all trade; the gaps of a whole nation's goods mostly cancel


@dataclass(frozen=True)
class Diagnosis:
    """What ``check`` found, as sentences.

    Args:
        errors: what stops an estimate by that method, under its default settings.
        notes: what bears on the estimate's quality.

    Example:
        >>> import hybrid
        >>> hybrid.check(hybrid.read_case("example:3x2")).errors
        ()
    """

    errors: tuple[str, ...]
    notes: tuple[str, ...]


def check(case: Case, *, imbalance: float = DEFAULT_IMBALANCE, method: str = "trade") -> Diagnosis:
    """Say whether a case can be estimated, and what in it is inconsistent or odd.

    Args:
        case: the case to look over.
        imbalance: the share by which a row or column may miss its output.
        method: the method of the estimate to come. For those that start from RAS, it is run for
            a while, to say whether it will stall and why.

    Returns:
        The ``errors``, which are empty if the case can be estimated, and the ``notes``.

    Example:
        >>> import hybrid
        >>> alone = hybrid.Case({"R01": hybrid.read_case("example:3x2").tables["R01"]})
        >>> "'R01' is the only region" in hybrid.check(alone).errors[0]
        True
    """
    require_type("case", case, Case, "read_case")
    config = Config.of({"method": method, "imbalance": imbalance})
    errors, chosen = broken_identities(case, config.imbalance), config.chosen
    notes = [] if errors else ["Every region's own table adds up, by row and by column."]
    try:
        estimator = Estimator(case)
        case = estimator.case
        notes += [*estimator.notes, *_disagreements(case), *_oddities(case), *_survey_gaps(case)]
        notes = [*far_apart(case), *notes]
        chosen.check(case)
        if isinstance(chosen, Linking | RasAlone):
            notes += estimator.survey_notes()
        if isinstance(chosen, RasAlone):
            notes += _ras_outlook(case, estimator.ras_stage(Ras(max_sweeps=_SWEEPS)))
    except InputError as error:
        errors.append(str(error))
    return Diagnosis(tuple(errors), tuple(notes))


def _disagreements(case: Case) -> Iterator[str]:
    out, into = case.stack("outflows").sum(axis=0), case.stack("inflows").sum(axis=0)
    gaps, trade = np.abs(out - into), np.maximum(np.abs(out), np.abs(into))
    off = [good for good in np.argsort(-gaps) if gaps[good] > _AGREE * trade[good]]
    if not off:
        yield "For every good, the regions' outflows add up to their inflows."
        return
    largest = "; ".join(
        f"'{case.sectors[good]}' ({amount(out[good])} out, {amount(into[good])} in)"
        for good in off[:3]
    )
    yield (
        f"The regions' outflows do not add up to their inflows for {len(off)} of "
        f"{counted(len(gaps), 'good')}, by {percent(gaps.sum() / trade.sum())} of all trade. "
        f"Offices estimate these apart, so some gap is usual. The largest: {largest}."
    )
    if abs(out.sum() - into.sum()) > _ONE_SIDED * trade.sum():
        yield (
            f"Over all goods, outflows are {amount(out.sum())} and inflows {amount(into.sum())}. "
            "A region may be missing; if so, import again with --national FILE --rest NAME."
        )


def _oddities(case: Case) -> Iterator[str]:
    output, inflows = case.stack("output"), case.stack("inflows")
    passed_on = own_supply(case) < -1e-9 * np.abs(inflows)
    for where, text in (
        (output == 0, "Output is zero for {}, so they buy no inputs."),
        (output < 0, "Output is negative for {}."),
        (case.stack("final_demand") < 0, "Final demand is negative for {}, as when stocks fall."),
        ((case.stack("intermediate") < 0).any(axis=2), "Some sales are negative for {}."),
        (
            (case.stack("outflows") < 0) | (inflows < 0),
            "Outflows or inflows are negative for {}; they count as 0.",
        ),
        (
            passed_on,
            "Inflows exceed all local use for {}, as when goods are shipped on. What such a "
            "region buys from itself comes out negative.",
        ),
    ):
        if where.any():
            yield text.format(places(case, where))


def _survey_gaps(case: Case) -> Iterator[str]:
    """What the surveys leave open. Between two regions, the totals leave nothing to a survey."""
    if len(case.regions) < 3:
        return
    if not case.all_surveys:
        if case.earlier is None and case.locations is None and case.distances is None:
            yield (
                "Nothing says who ships to whom, so trade will be spread evenly. Locations "
                "(--locations) or a survey (--trade) would make it much truer."
            )
        return
    yield from unit_questions(case)
    seen = np.zeros((len(case.sectors), *[len(case.regions)] * 2), dtype=bool)
    between = ~np.eye(len(case.regions), dtype=bool)
    for survey in case.all_surveys:
        seen |= np.tensordot(survey.covers.T, (survey.flows > 0) & between, 1)
        if (negative := ((survey.flows < 0) & between).any(axis=(1, 2))).any():
            goods = listing(np.array(survey.goods)[negative], 4)
            yield f"The survey '{survey.name}' has negative flows of {goods}."
    covered = seen.any(axis=(1, 2))
    if (unsurveyed := ~covered & case.stack("inflows").any(axis=0)).any():
        goods = listing(np.array(case.sectors)[unsurveyed], 4)
        yield f"No survey has flows of {goods}, so theirs follow those of the other goods."
    for account, axis in (("outflows", 2), ("inflows", 1)):
        if (unseen := (case.stack(account) > 0) & ~seen.any(axis=axis).T & covered).any():
            yield f"No survey records any of the {account} of {places(case, unseen)}."


def _ras_outlook(case: Case, stage: RasStage) -> Iterator[str]:
    floor, shape = stage.floor, (len(case.regions), len(case.sectors))
    rows, columns = stage.row_targets, stage.column_targets
    if stage.rss <= floor.noise:
        yield f"RAS will not stall: it takes the RSS to 0 within {stage.sweeps:,} sweeps."
        return
    verb = "will stall" if stage.settled or floor.signed > 0 else "is slow, and may stall"
    yield (
        f"RAS with fixed final demand {verb}: after {stage.sweeps:,} sweeps its RSS is "
        f"{amount(stage.rss)}, and the floor is {amount(floor.signed)}."
    )
    reasons = []
    if abs(gap := rows.sum() - columns.sum()) > 1e-7 * np.abs(columns).sum():
        reasons.append(
            f"The rows must add up to {amount(rows.sum())} but the columns to "
            f"{amount(columns.sum())}, {amount(abs(gap))} apart, since outflows miss inflows or a "
            "table does not add up."
        )
    if (over := (rows < 0) & (stage.linked.min(axis=1) >= 0)).any():
        reasons.append(
            f"Linking gives some rows more final demand than they can supply: "
            f"{_largest(case, -rows * over)}. They are short by {amount(-rows[over].sum())} in "
            "all; only negative cells could make up for it."
        )
    if (empty := (rows > 0) & ~stage.linked.any(axis=1)).any():
        reasons.append(f"{places(case, empty.reshape(shape))} must sell, but have no buyer.")
    misses = np.abs(stage.table.sum(axis=1) - rows)
    yield from reasons or [f"The zeros in the linked table hold back {_largest(case, misses)}."]


def _largest(case: Case, sizes: Floats) -> str:
    names = [f"{region} / {sector}" for region in case.regions for sector in case.sectors]
    return listing((names[row] for row in np.argsort(-sizes) if sizes[row] > 0), 4)
