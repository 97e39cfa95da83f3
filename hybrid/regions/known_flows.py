"""Adjust the outflows and inflows that are only estimates to the flows that are known."""

from dataclasses import replace

import numpy as np

from hybrid.arrays import Floats, divide
from hybrid.regions.prior import open_trade, prior_flows
from hybrid.tables.case import Case
from hybrid.tables.fitting import fit_margins, fit_own_supply
from hybrid.tables.link import own_supply

_SWEEPS = 200
_MOST_MISSED = 0.01  # of a good's trade: beyond it, no totals fit the known flows
SEED = 1e-6  # of a good's use: it lets trade start where the estimate had none


def reconcile_with_known(case: Case) -> Case:
    """The case in which the rest, and each estimated region, trades as the known flows imply.

    Each good's flows are scaled to the regions' supply and use, with the known ones held. Only
    those regions' supply to themselves is free, so a published table keeps its outflows and
    inflows, and every table its net trade.
    """
    if case.known is None or not case.guessed.any():
        return case
    fixed, is_open, _, _ = open_trade(case)
    home, supply, use, likely = first_guess(case)
    pattern = likely * is_open
    supply, use = (supply - fixed.sum(axis=2)).clip(min=0), (use - fixed.sum(axis=1)).clip(min=0)
    own = fit_own_supply(pattern, home + SEED * use * case.guessed, supply, use)
    flows = fit_margins(pattern, (supply - own).clip(min=0), (use - own).clip(min=0), _SWEEPS)
    # Where no totals would fit the known flows, the estimate names the conflict as it stands.
    missed = np.abs(flows.sum(axis=1) + own - use) + np.abs(flows.sum(axis=2) + own - supply)
    informed = (is_open + np.eye(len(case.regions)) == 0).any(axis=(1, 2))
    traded = case.stack("outflows").T.clip(min=0).sum(axis=1) + fixed.sum(axis=(1, 2))
    informed &= missed.sum(axis=1) <= _MOST_MISSED * traded
    return trading_more(case, (home - own) * informed[:, None])


def first_guess(case: Case) -> tuple[Floats, Floats, Floats, Floats]:
    """The own supply that may move, and supply and use with it (k by n); and the likely flows."""
    sent, received = (case.stack(name).T.clip(min=0) for name in ("outflows", "inflows"))
    home = (own_supply(case) - case.stack("imports")).T.clip(min=0) * case.guessed
    supply, use = sent + home, received + home
    seed = SEED * supply[:, :, None] * divide(use, use.sum(axis=1, keepdims=True))[:, None]
    likely = fit_margins(prior_flows(case, sent, received), sent, received, _SWEEPS)
    return home, supply, use, likely + seed * (1 - np.eye(len(case.regions)))


def trading_more(case: Case, both_ways: Floats) -> Case:
    """The case with these amounts (k by n) added to outflows and inflows alike."""
    least = np.minimum(case.stack("outflows"), case.stack("inflows")).clip(min=0)
    tables = {
        region: replace(table, outflows=table.outflows + more, inflows=table.inflows + more)
        for (region, table), more in zip(
            case.tables.items(), np.maximum(both_ways.T, -least), strict=True
        )
    }
    return replace(case, tables=tables)
