"""What is wrong with a case, in plain words, before any estimate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hybrid.arrays import Floats, divide
from hybrid.errors import InputError, listing
from hybrid.estimation.estimator import Estimator
from hybrid.estimation.ras_stage import RasStage
from hybrid.estimation.row_settings import Ras
from hybrid.estimation.settings import Config
from hybrid.estimation.trade import refine_trade
from hybrid.estimation.trade_settings import Trade
from hybrid.estimation.trade_totals import EXCESS_REMEDY
from hybrid.tables.case import Case
from hybrid.tables.identities import DEFAULT_IMBALANCE, broken_identities, places
from hybrid.tables.link import own_supply

_SWEEPS = 2000


@dataclass(frozen=True)
class Diagnosis:
    """``errors`` stop an estimate with the default settings; ``notes`` bear on its quality."""

    errors: tuple[str, ...]
    notes: tuple[str, ...]


def check(case: Case, *, imbalance: float = DEFAULT_IMBALANCE) -> Diagnosis:
    """Say what is inconsistent in a case, where and by how much, and whether RAS will stall.

    A row or column may miss its output by the share ``imbalance`` before it counts as an error.
    """
    errors = broken_identities(case, Config(imbalance=imbalance).imbalance)
    notes = [] if errors else ["Every region's own table adds up, by row and by column."]
    try:
        estimator = Estimator(case)
        case = estimator.case
        notes += [*estimator.notes, *_disagreements(case), *_oddities(case), *_survey(case)]
        notes += estimator.survey_notes()
        if excess := refine_trade(case, Trade(excess="trim")).totals.excess:
            errors += [*excess[:-1], f"{excess[-1]} {EXCESS_REMEDY}"]
        notes += _ras_outlook(case, estimator.ras_stage(Ras(max_sweeps=_SWEEPS)))
    except InputError as error:
        errors.append(str(error))
    return Diagnosis(tuple(errors), tuple(notes))


def _disagreements(case: Case) -> Iterator[str]:
    out, into = case.stack("outflows").sum(axis=0), case.stack("inflows").sum(axis=0)
    share = divide(np.abs(out - into), np.maximum(np.abs(out), np.abs(into)))
    off = [good for good in np.argsort(-np.abs(out - into)) if share[good] > 1e-4]
    if not off:
        yield "For every good, the regions' outflows add up to their inflows."
    for good in off:
        yield (
            f"Of '{case.sectors[good]}', outflows add up to {out[good]:,.7g} and inflows to "
            f"{into[good]:,.7g}: a gap of {out[good] - into[good]:+,.6g} ({share[good]:.1%})."
        )


def _oddities(case: Case) -> Iterator[str]:
    output, own = case.stack("output"), own_supply(case)
    negative_trade = (case.stack("outflows") < 0) | (case.stack("inflows") < 0)
    for where, text in (
        (output == 0, "Output is zero for {}; their input coefficients will be 0."),
        (output < 0, "Output is negative for {}."),
        (case.stack("final_demand") < 0, "Final demand is negative for {}."),
        ((case.stack("intermediate") < 0).any(axis=2), "Some sales are negative for {}."),
        (negative_trade, "Outflows or inflows are negative for {}; 'trade' takes them as 0."),
        (own < 0, "Inflows exceed demand for {}, so own supply will be negative."),
    ):
        if where.any():
            yield text.format(places(case, where))


def _survey(case: Case) -> Iterator[str]:
    if case.survey is None:
        if case.locations is None and case.distances is None:
            yield "With no trade.csv, locations.csv or distances.csv, trade is spread evenly."
        return
    between = case.survey * (1 - np.eye(len(case.regions)))
    covered = between.any(axis=(1, 2))
    if not covered.all():
        goods = listing(np.array(case.sectors)[~covered])
        yield f"trade.csv has no flows between regions of {goods}; 'trade' fills them in."
    for account, axis in (("outflows", 2), ("inflows", 1)):
        unseen = (case.stack(account) > 0) & ~between.any(axis=axis).T & covered
        if unseen.any():
            yield f"trade.csv records none of the {account} of {places(case, unseen)}."
    if (between < 0).any():
        yield f"trade.csv has negative flows from {places(case, (between < 0).any(axis=2).T)}."


def _ras_outlook(case: Case, stage: RasStage) -> Iterator[str]:
    floor, shape = stage.floor, (len(case.regions), len(case.sectors))
    rows, columns = stage.row_targets, stage.column_targets
    if stage.rss <= floor.noise:
        yield f"RAS will not stall: it takes the RSS to 0 within {stage.sweeps:,} sweeps."
        return
    verb = "will stall" if stage.settled or floor.signed > 0 else "is slow, and may stall"
    yield (
        f"RAS with fixed final demand {verb}: after {stage.sweeps:,} sweeps its RSS is "
        f"{stage.rss:.5g}, and the floor is {floor.signed:.5g}."
    )
    reasons = []
    if abs(gap := rows.sum() - columns.sum()) > 1e-7 * np.abs(columns).sum():
        reasons.append(
            f"The rows must add up to {rows.sum():,.9g} but the columns to {columns.sum():,.9g}, "
            f"{abs(gap):,.6g} apart, since outflows miss inflows or a table does not add up."
        )
    if (over := (rows < 0) & (stage.linked.min(axis=1) >= 0)).any():
        reasons.append(
            f"Linking gives some rows more final demand than they can supply: "
            f"{_largest(case, -rows * over)}. They are short by {-rows[over].sum():,.6g} in all; "
            "only negative cells could make up for it."
        )
    if (empty := (rows > 0) & ~stage.linked.any(axis=1)).any():
        reasons.append(f"{places(case, empty.reshape(shape))} must sell, but have no buyer.")
    misses = np.abs(stage.table.sum(axis=1) - rows)
    yield from reasons or [f"The zeros in the linked table hold back {_largest(case, misses)}."]


def _largest(case: Case, sizes: Floats) -> str:
    names = [f"{region} / {sector}" for region in case.regions for sector in case.sectors]
    return listing((names[row] for row in np.argsort(-sizes) if sizes[row] > 0), 4)
