"""What a tuning found: the gain over the default, and the keys that mattered."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from hybrid.arrays import Floats
from hybrid.experiments.rank_tests import LEVEL, stratified_rank_sum
from hybrid.experiments.runs import Run
from hybrid.experiments.tuning.race import Scale
from hybrid.text.wording import amount, counted

DEFAULT, TUNED, ALL = "default", "tuned", "all"
TUNED_ON, HELD_OUT = "used for tuning", "held out"
_NOTABLE = 0.02  # the least share of the variance that the verdict names


def gains(check: Run, tuned_on: int, figure: str) -> pd.DataFrame:
    """The two configurations on each problem, and on ``all`` of each use."""
    trials, lines = check.trials.dropna(subset=figure), []
    for use, cases in ((TUNED_ON, check.cases[:tuned_on]), (HELD_OUT, check.cases[tuned_on:])):
        pools: dict[str, list[pd.DataFrame]] = {}
        for case in cases:
            own = trials[trials["case"] == case]
            if own["config"].nunique() == 2:
                records = own.to_dict("records")
                scale = Scale.of(figure, records[0])
                own = own.assign(
                    score=[scale(one) for one in records], excess=own[figure] - scale.origin
                )
                pools.setdefault(check.problems[case], []).append(own)
        lines += [(use, name, *_gain(parts, figure)) for name, parts in pools.items()]
        if pools:
            every = [part for parts in pools.values() for part in parts]
            lines.append((use, ALL, math.nan, math.nan, *_gain(every, figure)[2:]))
    return pd.DataFrame(lines, columns=["use", "problem", DEFAULT, TUNED, "gain", "a12", "p"])


def _gain(parts: list[pd.DataFrame], figure: str) -> tuple[float, float, float, float, float]:
    """The two medians, the ratio of geometric mean distances from the least cost, a12 and p."""
    scores = [
        tuple(part.loc[part["config"] == name, "score"].to_numpy() for name in (TUNED, DEFAULT))
        for part in parts
    ]
    medians = pd.concat(parts).groupby("config")[figure].median()
    ratio = math.exp(np.mean([default.mean() - tuned.mean() for tuned, default in scores]))
    if any(part["score"].min() < 0 for part in parts):  # a cost below 0 has no ratio
        ratio = math.nan
    return medians[DEFAULT], medians[TUNED], ratio, *stratified_rank_sum(scores)


def importance(settings: pd.DataFrame, scores: "pd.Series[float]") -> "pd.Series[float]":
    """The share of the variance in the scores' ranks that each key explains and no other does.

    The ranks are regressed on all keys: a term for each choice, and a parabola in the rank of a
    number. A key's share is the fall in the adjusted R squared when it is left out.
    """
    ranks = stats.rankdata(scores)
    terms = {key: _terms(values) for key, values in settings.items() if values.nunique() > 1}

    def unexplained(without: object) -> float:
        design = np.column_stack([np.ones_like(ranks), *(terms[k] for k in terms if k != without)])
        fit, _, size, _ = np.linalg.lstsq(design, ranks)
        spare = len(ranks) - size
        return float(np.square(ranks - design @ fit).sum() / spare) if spare > 2 else math.nan

    total, left = ranks.var(ddof=1) if np.ptp(ranks) else math.nan, unexplained(None)
    shares = pd.Series({key: (unexplained(key) - left) / total for key in terms}, dtype=float)
    return shares.dropna().clip(0, 1).sort_values(ascending=False, kind="stable")


def _terms(values: "pd.Series[float]") -> Floats:
    """A key's columns of the regression: centred where it applies, and 0 where it does not."""
    given = values.dropna()
    numbers = pd.to_numeric(given.astype(str).str.removesuffix("n"), errors="coerce")
    if numbers.notna().all():
        columns = pd.DataFrame({power: numbers.rank(pct=True) ** power for power in (1, 2)})
    else:
        columns = pd.get_dummies(given.astype(str), dtype=float)
    return (columns - columns.mean()).reindex(values.index, fill_value=0.0).to_numpy(float)


def verdict(
    tried: int, spent: int, check: Run, found: pd.DataFrame, shares: "pd.Series[float]", figure: str
) -> Iterator[str]:
    """The work done, the gains and the keys that mattered, in words."""
    ending = (
        "is the default"
        if len(check.configs) == 1
        else f"then met the default in {len(check.trials):,} more"
    )
    yield f"{tried:,} configurations were tried in {spent:,} trials. The winner {ending}."
    what = "distance from the least cost" if figure == "cost" else "trade error"
    for line in found[found["problem"] == ALL].to_dict("records"):
        problems = counted(int((found["use"] == line["use"]).sum()) - 1, "problem")
        finding = "beats" if line["a12"] > 0.5 else "is beaten by"
        finding = finding if line["p"] < LEVEL else "cannot be told from"
        text = (
            f"On the {problems} {line['use']}, with fresh seeds, "
            f"the tuned configuration {finding} the default (p = {line['p']:.2g})."
        )
        if not math.isnan(gain := line["gain"]):
            times, side = (gain, "smaller") if gain >= 1 else (1 / gain, "larger")
            text += (
                f" Its {what} is {amount(float(f'{times:.3g}'))} times {side}, as a geometric mean."
            )
        yield text
    if not found.empty and HELD_OUT not in set(found["use"]):
        yield "No problem was held out, so the gain may not carry over to others; see `held_out`."
    if not (notable := shares[shares >= _NOTABLE]).empty:
        keys = ", ".join(f"{key} ({share:.0%})" for key, share in notable.items())
        yield f"The keys that mattered, by their share of the variance in the first round: {keys}."
