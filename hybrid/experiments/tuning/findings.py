"""What a tuning found: the gain over the default, and the keys that mattered."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from hybrid.arrays import Floats
from hybrid.experiments.rank_tests import LEVEL, least_p, stratified_rank_sum
from hybrid.experiments.runs import Run
from hybrid.experiments.tuning.race import Scale
from hybrid.text.wording import amount, counted

DEFAULT, TUNED, ALL = "default", "tuned", "all"
TUNED_ON, HELD_OUT = "used for tuning", "held out"
_GAINS = [DEFAULT, TUNED, "gain", "a12", "p", "least_p", "default_solved", "tuned_solved"]
_NOTABLE = 0.02  # the least share of the variance that the verdict names


def gains(check: Run, tuned_on: int, figure: str) -> pd.DataFrame:
    """The two configurations on each problem, and on ``all`` of each use."""
    trials, lines = check.trials[check.trials["error"].isna()], []
    for use, cases in ((TUNED_ON, check.cases[:tuned_on]), (HELD_OUT, check.cases[tuned_on:])):
        pools: dict[str, list[pd.DataFrame]] = {}
        for case in cases:
            own = trials[trials["case"] == case]
            if own["config"].nunique() == 2:
                pools.setdefault(check.problems[case], []).append(_distances(own, figure))
        if pools:
            pools[ALL] = [part for parts in pools.values() for part in parts]
        lines += [{"use": use, "problem": name} | _gain(parts) for name, parts in pools.items()]
    found = pd.DataFrame(lines, columns=["use", "problem", *_GAINS])
    return found if check.configs["budget"].any() else found.assign(p=math.nan)


def _distances(trials: pd.DataFrame, figure: str) -> pd.DataFrame:
    """Each trial's distance from the least value. One that is ``solved`` gets the resolution."""
    records = trials.to_dict("records")
    scale = Scale.of(figure, records[0])
    excess = np.array([scale.excess(one) for one in records])
    solved = np.abs(excess) < scale.resolution
    distance = np.where(solved, scale.resolution, excess)
    return pd.DataFrame({"config": trials["config"], "distance": distance, "solved": solved})


def _gain(parts: list[pd.DataFrame]) -> dict[str, float]:
    """The geometric mean distances on these problems, their ratio, and the test of it."""
    pairs = [
        [part.loc[part["config"] == name, "distance"].to_numpy() for name in (TUNED, DEFAULT)]
        for part in parts
    ]
    trials, sides = pd.concat(parts), list(zip(*pairs, strict=True))
    if trials["distance"].min() > 0:
        tuned, default = (float(stats.gmean([*map(stats.gmean, side)])) for side in sides)
        ratio = default / tuned
    else:  # a cost below 0 has no logarithm
        tuned, default = (float(np.median(np.concatenate(side))) for side in sides)
        ratio = math.nan
    solved = trials.groupby("config")["solved"].mean()
    least = least_p([(first.size, second.size) for first, second in pairs])
    tested = *stratified_rank_sum(pairs), least, solved[DEFAULT], solved[TUNED]
    return dict(zip(_GAINS, (default, tuned, ratio, *tested), strict=True))


def importance(settings: pd.DataFrame, scores: "pd.Series[float]") -> "pd.Series[float]":
    """The share of the variance in the scores' ranks that each key explains and no other does.

    The ranks are regressed on all keys: a term for each choice, and a parabola in the rank of a
    number. A key's share is omega squared, (SS_key - df_key MS_error) / (SS_total + MS_error).
    """
    ranks = stats.rankdata(scores)
    terms = {key: _terms(values) for key, values in settings.items() if values.nunique() > 1}

    def unexplained(without: object) -> tuple[float, int]:
        """The residual sum of squares, and its degrees of freedom."""
        design = np.column_stack([np.ones_like(ranks), *(terms[k] for k in terms if k != without)])
        fit, _, size, _ = np.linalg.lstsq(design, ranks)
        return float(np.square(ranks - design @ fit).sum()), len(ranks) - int(size)

    left, spare = unexplained(None)
    if spare <= 2 or not np.ptp(ranks):
        return pd.Series(dtype=float)
    error, without = left / spare, {key: unexplained(key) for key in terms}
    total = float(len(ranks) * ranks.var() + error)
    explained = {key: (ss - df * error) / total for key, (ss, df) in without.items()}
    shares: pd.Series[float] = pd.Series(explained, dtype=float)
    return shares.clip(0, 1).sort_values(ascending=False, kind="stable")


def _terms(values: "pd.Series[float]") -> Floats:
    """A key's columns of the regression: centred where it applies, and 0 where it does not."""
    given = values.dropna()
    numbers = pd.to_numeric(given.astype(str).str.removesuffix("n"), errors="coerce")
    if numbers.notna().all():
        columns = pd.DataFrame({power: numbers.rank(pct=True) ** power for power in (1, 2)})
    else:
        columns = pd.get_dummies(given.astype(str), dtype=float)
    return (columns - columns.mean()).reindex(values.index, fill_value=0.0).to_numpy(float)


def on_work(tried: int, spent: int, check: Run, default: str) -> str:
    """What was tried, and which ``default`` the winner met."""
    work = f"The race tried {counted(tried, 'configuration')} in {counted(spent, 'trial')}."
    if len(check.configs) == 1:
        return f"{work} The winner is the default, {default}."
    return f"{work} The winner then met the default, {default}, in {len(check.trials):,} more."


def _on_test(line: Mapping[Any, Any]) -> str:
    if math.isnan(line["p"]):
        return "neither configuration has anything random in it, so there is nothing to test."
    if line["least_p"] >= LEVEL:
        return "the final test had too few trials to show any difference."
    finding = "beats" if line["a12"] > 0.5 else "is beaten by"
    finding = finding if line["p"] < LEVEL else "cannot be told from"
    return f"with fresh seeds, the tuned configuration {finding} the default (p = {line['p']:.2g})."


def _on_gain(line: Mapping[Any, Any], what: str) -> Iterator[str]:
    if line["default_solved"] == line["tuned_solved"] == 1:
        yield "Both reached the least value in every trial."
        return
    if not math.isnan(gain := line["gain"]):
        times, side = (gain, "smaller") if gain >= 1 else (1 / gain, "larger")
        size = amount(float(f"{times:.3g}"))
        size = "the same" if size == "1" else f"{size} times {side}"
        yield f"The winner's {what} is {size}, as a geometric mean."
    if line["default_solved"] or line["tuned_solved"]:
        yield (
            f"The winner reached the least value in {line['tuned_solved']:.0%} of its trials, and "
            f"the default in {line['default_solved']:.0%}. Quote these shares: a ratio then "
            "depends on where rounding begins."
        )


def verdict(
    check: Run, found: pd.DataFrame, shares: "pd.Series[float]", figure: str
) -> Iterator[str]:
    """The gains and the keys that mattered, in words."""
    what = "distance from the least cost" if figure == "cost" else "trade error"
    if check.on_functions and check.trials["optimum"].isna().any():
        what = "cost, less any `optimum` that was given,"
    for line in found[found["problem"] == ALL].to_dict("records"):
        problems = counted(int((found["use"] == line["use"]).sum()) - 1, "problem")
        yield " ".join([f"On the {problems} {line['use']},", _on_test(line), *_on_gain(line, what)])
    if not found.empty and HELD_OUT not in set(found["use"]):
        yield "No problem was held out, so the gain may not carry over to others; see `held_out`."
    if not (notable := shares[shares >= _NOTABLE]).empty:
        keys = ", ".join(f"{key} ({share:.0%})" for key, share in notable.items())
        yield f"The keys that mattered, by their share of the variance in the first round: {keys}."
