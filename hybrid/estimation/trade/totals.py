"""What each region must ship and receive of each good, once the regions are made to agree."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, Mask, divide
from hybrid.errors import InfeasibleError, InputError, listing
from hybrid.estimation.trade.settings import Trade
from hybrid.tables.case import Case
from hybrid.tables.link import own_supply
from hybrid.text.notes import Note, joined
from hybrid.text.wording import amount

ROUNDING = 1e-3  # of a good's trade: a conflict this small is absorbed
_DUST = 1e-12  # likewise: what the last bits of a subtraction leave
_HALVINGS = 50  # of a scale from 0 to 1, which then has all its digits
EXCESS_REMEDY = (
    "If regions are missing, add them with: hybrid import --national FILE --rest NAME. If none "
    "is, check those outflows and inflows, or set trade.excess=trim to count the excess as the "
    "region's own supply."
)


@dataclass(frozen=True, eq=False)
class TradeTotals:
    """The flows that are known, and the totals left for the others.

    ``fixed`` and ``open`` are k by n by n; ``sent`` and ``received`` are k by n, and their sums
    agree for each good. ``excess`` holds one text on what had to be trimmed, or none. ``capped``
    (k by n) marks the outflows that were held to all that their region has.
    """

    fixed: Floats
    open: Mask
    sent: Floats
    received: Floats
    excess: tuple[str, ...]
    capped: Mask


def trade_totals(case: Case, settings: Trade) -> TradeTotals:
    """Take out the known flows, and scale outflows and inflows to their weighted mean.

    No region's outflows are scaled beyond its output, imports and inflows, less its exports.
    """
    between = np.broadcast_to(
        ~np.eye(len(case.regions), dtype=bool), (len(case.sectors), *[len(case.regions)] * 2)
    )
    fixed, is_open = np.zeros(between.shape), between
    if case.known is not None:
        fixed, is_open = np.nan_to_num(case.known) * between, between & np.isnan(case.known)
        _check_own_flows(case, case.known)
    sent = _less_known(case, "outflows", fixed.sum(axis=2))
    received = _less_known(case, "inflows", fixed.sum(axis=1))
    # Where all of a region's flows are known, what they leave of its total is discrepancy.
    sent, received = sent * is_open.any(axis=2), received * is_open.any(axis=1)
    out, into = sent.sum(axis=1), received.sum(axis=1)
    total = settings.outflow_weight * out + (1 - settings.outflow_weight) * into
    total[(out == 0) | (into == 0)] = 0
    # What a region has beyond what it already ships. Its inflows are part of that.
    spare = (case.stack("output") + case.stack("imports") - case.stack("exports")).T
    spare = (spare + fixed.sum(axis=1) + received - fixed.sum(axis=2) - sent).clip(min=0)
    most = np.where(sent > 0, sent + spare - received, -np.inf)
    sent, received = sent * divide(total, out)[:, None], received * divide(total, into)[:, None]
    capped = np.zeros(sent.shape, dtype=bool)
    if settings.ceilings:
        over = sent > (most + received).clip(min=0) + _DUST * total[:, None]
        for good in np.flatnonzero(over.any(axis=1)):
            capped[good] = _cap(sent[good], received[good], most[good])

    excess = _trim(case, sent, received)
    if excess and settings.excess == "error":
        raise InfeasibleError(f"{case.name}: {excess[0]} {EXCESS_REMEDY}")
    return TradeTotals(fixed, is_open, sent, received, excess, capped)


def _cap(sent: Floats, received: Floats, most: Floats) -> Mask:
    """Hold one good's outflows, in place, to ``most`` plus the inflows; and mark those held.

    The other regions ship the rest, in proportion to their outflows. If they too run out, all
    inflows are scaled down to what can be shipped.
    """

    def ceilings(scale: float) -> Floats:
        # Nor is a region raised above what the others take in.
        taken = scale * np.maximum(received.sum() - received, sent)
        return np.asarray(np.minimum(most + scale * received, taken).clip(min=0))

    low, scale = 0.0, 1.0
    if ceilings(scale).sum() < received.sum():
        for _ in range(_HALVINGS):
            middle = (low + scale) / 2
            enough = ceilings(middle).sum() >= middle * received.sum() * (1 - _DUST)
            low, scale = (middle, scale) if enough else (low, middle)
        scale = low
    ceiling, held = ceilings(scale), np.zeros(len(sent), dtype=bool)
    received *= scale
    for _ in sent:
        sent *= divide(received.sum() - ceiling[held].sum(), sent[~held].sum()).clip(min=0)
        held |= sent > ceiling
        sent[held] = ceiling[held]
    return held


def _trim(case: Case, sent: Floats, received: Floats) -> tuple[str, ...]:
    """Cut, in place, the totals of a region that is too large for the others, and tell of it.

    A region ships only to the others, so for each good at most one can be too large.
    """
    total, largest = sent.sum(axis=1), (sent + received).argmax(axis=1)
    excess = (sent + received).max(axis=1) - total
    told = []
    for good in np.argsort(-excess)[: np.count_nonzero(excess > 0)]:
        region = largest[good]
        # Sums over the others, and no differences: those leave dust that nobody could send.
        taken, supplied = (np.delete(totals[good], region).sum() for totals in (received, sent))
        if excess[good] > ROUNDING * total[good]:
            told.append((case.sectors[good], case.regions[region], sent[good, region], taken))
        sent[good, region], received[good, region] = taken, supplied
    if not told:
        return ()
    (sector, name, out, into), *others = told
    text = Note("trade.excess", region=name, sector=sector, sent=amount(out), received=amount(into))
    return (
        joined(text, Note("trade.more_excess", sectors=listing((o[0] for o in others), 4)))
        if others
        else text,
    )


def _less_known(case: Case, account: str, known: Floats) -> Floats:
    totals = case.stack(account).T
    left: Floats = totals - known
    if (over := (known > 0) & (left < -ROUNDING * known)).any():
        good, region = np.argwhere(over)[0]
        raise InfeasibleError(
            f"{case.name}: the known flows of '{case.sectors[good]}' add up to "
            f"{amount(known[good, region], 8)} of {account} for '{case.regions[region]}', "
            f"whose table has only {amount(totals[good, region], 8)}. Correct known.csv or the "
            "table."
        )
    return np.where(left > _DUST * np.abs(totals).sum(axis=1, keepdims=True) * (known > 0), left, 0)


def _check_own_flows(case: Case, known: Floats) -> None:
    """A region's flow to itself follows from its table, so it can only be confirmed."""
    own = own_supply(case).T
    given = np.diagonal(known, axis1=1, axis2=2)
    if (wrong := np.abs(given - own) > ROUNDING * np.abs(own)).any():
        good, region = np.argwhere(wrong)[0]
        raise InputError(
            f"{case.name}: known.csv gives {amount(given[good, region], 8)} of "
            f"'{case.sectors[good]}' from '{case.regions[region]}' to itself, but its demand less "
            f"its inflows is {amount(own[good, region], 8)}. Leave that line out."
        )


def discrepancy(case: Case, flows: Floats) -> pd.DataFrame:
    """Each region's published outflows and inflows of each good, beside those in ``flows``."""
    between = flows * (1 - np.eye(len(case.regions)))
    columns: dict[str, Floats] = {}
    for account, axis in (("outflows", 2), ("inflows", 1)):
        published, used = case.stack(account).T.ravel(), between.sum(axis=axis).ravel()
        gap = np.where(np.isclose(used, published, rtol=1e-8, atol=0), 0, used - published)
        columns |= {account: published, f"{account}_used": used, f"{account}_discrepancy": gap}
    index = pd.MultiIndex.from_product([case.sectors, case.regions], names=["sector", "region"])
    return pd.DataFrame(columns, index=index).reset_index()
