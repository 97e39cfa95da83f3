"""The findings of a run in words: what was compared, what won, and which table is truest."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from hybrid.arrays import Floats
from hybrid.errors import listing
from hybrid.estimation.scores import SCORES
from hybrid.experiments.rank_tests import LEVEL, fewest_trials
from hybrid.text.wording import amount, counted, percent

AT_THE_FLOOR = (
    "RAS has already reached the floor. The searches had nothing left to do, and their "
    "differences are rounding noise, so they are not ranked."
)

_OUTCOMES = {"better": "did better", "worse": "did worse", "alike": "cannot be told from it"}


class Measure(NamedTuple):
    """What the trials lower, and the least that it can be."""

    name: str
    least: str


TABLES, FUNCTIONS = Measure("RSS", "floor"), Measure("cost", "optimum")
COSTS = Measure("that cost", "optimum")  # of a table, other than its RSS


def measure_of(lines: pd.DataFrame) -> Measure:
    """The words for these trials or lines of a summary. Only a table has cells to count."""
    return FUNCTIONS if lines["negative_cells"].isna().all() else TABLES


def on_searches(
    samples: Mapping[str, Floats],
    adjusted: Mapping[frozenset[str], float],
    direct: "pd.Series[float]",
    measure: Measure,
) -> str:
    """The best of some searches, by their pairs' p; ``direct`` is what other methods reach."""
    medians = {config: np.median(values) for config, values in samples.items()}
    leader, *others = sorted(samples, key=lambda one: (medians[one], samples[one].mean(), one))
    best = medians[leader]
    lowest = "shares" if medians[others[0]] == best else "has"
    level = [config for config in others if adjusted[frozenset((leader, config))] >= LEVEL]
    fewest, most = min(map(len, samples.values())), max(map(len, samples.values()))
    trials = counted(most, "trial") if fewest == most else f"{fewest} to {most} trials"
    text = f"{len(samples)} searches were compared by {measure.name} alone, on {trials} each. "
    if not level:
        rest = f"each of the other {len(others)}" if len(others) > 1 else listing(others)
        text += f"Among them '{leader}' is best: it ends lower than {rest} (Holm p < {LEVEL})."
    elif len(level) < len(others):
        text += (
            f"'{leader}' {lowest} the lowest median, and cannot be told apart from "
            f"{listing(level)}; it beats the other {len(others) - len(level)} (Holm p < {LEVEL})."
        )
    elif not np.ptp(np.concatenate([*samples.values()])):
        text += "All end at the same value, to rounding."
    else:
        text += f"'{leader}' {lowest} the lowest median, but cannot be told apart from any other."
        if most < (needed := fewest_trials(len(adjusted))):
            text += f" The trials are too few to show any difference; raise `trials` to {needed}"
            text += " or more."
    for found, finding in ((direct == best, "the same"), (direct < best, "a lower")):
        if found.any():
            text += f" With no search, {finding} RSS is reached by {listing(direct.index[found])}."
    return text


def on_optimum(trials: pd.DataFrame) -> list[str]:
    """How far above the exact optimum of their cost some searches ended, if it is known."""
    if pd.isna(least := trials["least_cost"].min()):
        return []
    medians = trials.groupby("config", sort=False)["cost"].median()
    nearest = float(medians.min())
    is_zero = least <= 1e-9 * nearest  # to rounding, so that a ratio would mean nothing
    times = "" if is_zero else f", or {amount(nearest / least, 4)} times that"
    return [
        f"The least possible cost is {amount(least)}; '{medians.idxmin()}' ends at a median of "
        f"{amount(nearest)}{times}."
    ]


def on_ranks(mean_ranks: "pd.Series[float]", p: float, critical: float) -> str:
    """The order of some searches over several cases, best first, and Nemenyi's test of it."""
    order = [f"'{name}' ({rank:.3g})" for name, rank in mean_ranks.head(10).items()]
    if len(mean_ranks) > len(order):
        order.append("...")
    text = f"the order by mean rank is {', '.join(order)}. That they differ "
    if p >= LEVEL:
        return f"{text}could be chance (Friedman p = {p:.2g})."
    beaten = mean_ranks.index[mean_ranks - mean_ranks.min() > critical]
    return (
        f"{text}is unlikely to be chance (Friedman p = {p:.2g}). Mean ranks must lie "
        f"{critical:.3g} apart to differ by Nemenyi's test, so '{mean_ranks.index[0]}' beats "
        f"{listing(beaten) or 'none of the others'}."
    )


def on_control(control: str, lines: pd.DataFrame) -> str:
    """Which searches beat the control: on the only case, or else by their mean ranks."""
    if lines.empty:
        return f"The control '{control}' was ranked against no search on equal terms."
    overall = lines[lines["mean_rank_difference"].notna()]
    decisive = lines if overall.empty else overall
    findings = [
        f"{listing(own['config'].unique())} {words}"
        for outcome, words in _OUTCOMES.items()
        if len(own := decisive[decisive["outcome"] == outcome])
    ]
    by = "" if overall.empty else ", by mean rank"
    return f"Against the control '{control}'{by}: {'; '.join(findings)} (Holm p < {LEVEL})."


def on_terms(alone: Mapping[str, str], *, budgets_differ: bool) -> list[str]:
    """The searches that met no other, each with its terms, and how to let them meet."""
    parts = []
    if alone:
        named = "; ".join(f"'{config}' ({terms})" for config, terms in [*alone.items()][:6])
        more = f" and {len(alone) - 6} more" if len(alone) > 6 else ""
        parts.append(
            f"{named}{more} {'has' if len(alone) == 1 else 'have'} no rival on equal terms."
        )
    if budgets_differ:
        parts.append(
            "Searches with different budgets are not tested against each other. To give all one "
            "budget, set `search.evaluations` at the top of the run file."
        )
    return [" ".join(parts)] if parts else []


def on_truth(case: str, trials: pd.DataFrame) -> list[str]:
    """Which configuration's tables lie nearest the truth, and how the lowest RSS fares."""
    by_config = trials.groupby("config", sort=False)
    scores = by_config[[score for score in SCORES if score in trials]].mean()
    if len(scores := scores.dropna(axis=1, how="all")) < 2 or scores.empty:
        return []
    first, values = scores.columns[0], by_config["value"].median()
    name, errors = first.replace("_", " "), scores[first].dropna().sort_values(kind="stable")
    truest = errors.index[errors.map(percent) == percent(errors.min())]  # as far as is printed
    lead = f"Against the true table of {case},"
    if len(truest) == len(errors):
        return [f"{lead} all are alike, with a {name} of {_span(errors)}."]
    text = (
        f"{lead} {listing(truest, 3)} {'is' if len(truest) == 1 else 'are'} truest, with a {name} "
        f"of {percent(errors.min())} against {_span(errors.drop(truest))} for the rest."
    )
    leaders = scores.idxmin()
    for config, own in leaders[~leaders.isin(truest)].groupby(leaders, sort=False):
        text += f" By {' and '.join(own.index).replace('_', ' ')}, '{config}' is."
    lowest = errors[values[errors.index] == values[errors.index].min()]
    if not lowest.index.isin(truest).any():
        falsest = errors.idxmax()
        worst = f"; '{falsest}' is the least true of all" if falsest in lowest else ""
        text += (
            f" A lower RSS is not a truer table here: the lowest, of {listing(lowest.index, 3)}, "
            f"goes with {_span(lowest)}{worst}."
        )
    return [text]


def _span(shares: "pd.Series[float]") -> str:
    return " to ".join(dict.fromkeys((percent(shares.min()), percent(shares.max()))))
