"""Trade coefficients that keep every regional table: balance each good's flows, then link."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hybrid.arrays import Floats
from hybrid.balancing.api import balance
from hybrid.balancing.feasibility.conflicts import ConflictError
from hybrid.errors import ConvergenceError, InfeasibleError, listing
from hybrid.estimation.trade_pattern import Pattern, trade_pattern
from hybrid.estimation.trade_settings import Trade
from hybrid.estimation.trade_totals import TradeTotals, discrepancy, trade_totals
from hybrid.tables.case import Case
from hybrid.tables.interregional import trade_coefficients
from hybrid.tables.link import demand


class Refined(NamedTuple):
    """Balanced flows (k by n by n), what they were made from, and what to tell the user."""

    flows: Floats
    pattern: Pattern
    totals: TradeTotals
    discrepancy: pd.DataFrame
    notes: list[str]


def refine_trade(case: Case, settings: Trade) -> Refined:
    """The flows nearest to the likely pattern that meet each region's outflows and inflows."""
    totals, pattern = trade_totals(case, settings), trade_pattern(case, settings)
    flows = balanced_flows(case, pattern.weights, totals)
    gaps = discrepancy(case, flows)
    notes = [pattern.note, *(f"{sentence} It was trimmed." for sentence in totals.excess)]
    moved = gaps["outflows_discrepancy"].abs() + gaps["inflows_discrepancy"].abs()
    if moved.sum() > 1e-6 * gaps["inflows"].abs().sum():
        worst = moved.groupby(gaps["sector"]).sum().nlargest(3)
        notes.append(
            f"Outflows and inflows disagree; reconciling them moved {moved.sum():,.6g} of trade, "
            f"most in {listing(worst.index[worst > 0])}. This is the statistical discrepancy that "
            "the RSS shows; the table 'discrepancy' gives it by good and region."
        )
    if short := np.count_nonzero(np.diagonal(trade_coefficients(flows), axis1=1, axis2=2) < 0):
        notes.append(
            f"For {short} (region, good) pairs, inflows exceed the region's demand, so its own "
            "supply is negative. Keeping its table as published keeps those negative cells."
        )
    return Refined(flows, pattern, totals, gaps, notes)


def balanced_flows(case: Case, weights: Floats, totals: TradeTotals) -> Floats:
    """Each good's ``weights`` brought to its totals, with own supply on the diagonal."""
    flows, regions = totals.fixed.copy(), case.regions
    for good, sector in enumerate(case.sectors):
        if totals.sent[good].any() and totals.received[good].any():
            try:
                flows[good] += balance(
                    weights[good] * totals.open[good],
                    totals.sent[good],
                    totals.received[good],
                    tolerance=1e-12,
                    rounding_gap=1e-3,
                    labels=(regions, regions),
                ).table
            except ConflictError as error:
                raise InfeasibleError(
                    f"{case.name}: the known flows of '{sector}' leave no way to meet the outflows "
                    f"of {listing(error.rows) or 'the others'} and the inflows of "
                    f"{listing(error.columns) or 'the others'}, by {error.amount:,.6g}. Correct "
                    "known.csv, or leave some of its lines out."
                ) from error
            except (InfeasibleError, ConvergenceError) as error:
                raise type(error)(
                    f"{case.name}: the trade in '{sector}' cannot be balanced (rows are origins "
                    f"and columns destinations; known flows are taken out). {error}"
                ) from error
    own = np.arange(len(regions))
    flows[:, own, own] = demand(case) - flows.sum(axis=1)
    return flows
