"""Statistics of repeated trials: for each configuration, and across those on equal terms."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from hybrid.arrays import Floats, divide
from hybrid.estimation.scores import SCORES
from hybrid.experiments import rank_tests, verdict
from hybrid.experiments.rank_tests import LEVEL, friedman, holm, kruskal_wallis, mann_whitney
from hybrid.text.wording import amount, counted

_FEWEST_RESAMPLED = 20
_DIGITS = 9  # of a cost that are not rounding noise, as for the RSS in estimation/floor.py
_SAME_BUDGET = 1.02  # whole generations seldom fill a budget exactly
_SUMMARY = ["config", "mean", "best", "worst", "median", "mean_low", "mean_high", "above_floor"]
_SUMMARY += ["floor", "ras_rss", "negative_cells", "evaluations", "seconds", "drift"]
_SUMMARY += ["total_seconds", "resolution", "cost", "least_cost"]
_COLUMNS = {
    "tests": ["case", "group", "test", "statistic", "p"],
    "pairs": ["case", "group", "first", "second", "a12", "p", "p_holm"],
    "case_ranks": ["group", "config", "case", "rank"],
    "rank_pairs": ["group", "first", "second", "difference", "critical_difference", "p_nemenyi"],
    "control": ["case", "group", "config", "a12", "mean_rank_difference", "p", "p_holm", "outcome"],
}


@dataclass(frozen=True, eq=False)
class RunComparison:
    """Tests within each ``group`` of searches that had the same RAS stage, bounds, cost and budget.

    Attributes:
        verdict: paragraphs that say what was compared, which configurations are best or cannot be
            told apart and, where there is a true table, which are truest.
        tests: Kruskal-Wallis on each case, and Friedman's test over several cases.
        pairs: Mann-Whitney for each pair, with Holm's correction. ``a12`` is the Vargha-Delaney
            effect size: the chance that a trial of ``first`` ends below one of ``second``.
        ranks: each configuration's mean rank over several cases, by its median; 1 is best.
        case_ranks: the ranks on each case, of which those are the means.
        rank_pairs: Nemenyi's test of each pair's ``difference`` in mean rank.
        control: each search against the run's ``control``, if it has one, with Holm's correction
            for those comparisons alone: by Mann-Whitney on each case, and by mean rank on ``all``.
            The ``outcome`` is ``better``, ``worse`` or ``alike``.

    Up to 50 trials, the p of Kruskal-Wallis, Mann-Whitney and Friedman is exact or comes from 9,999
    seeded permutations, ties included.

    Example:
        >>> import hybrid
        >>> keys = {"case": "example:3x2", "config": [{"method": ["link", "ras"]}]}
        >>> run = hybrid.run(keys, "out")
        >>> run.comparison.verdict[0].startswith("Against the true table")
        True
    """

    verdict: tuple[str, ...]
    tests: pd.DataFrame
    pairs: pd.DataFrame
    ranks: pd.DataFrame
    case_ranks: pd.DataFrame
    rank_pairs: pd.DataFrame = field(default_factory=pd.DataFrame)
    control: pd.DataFrame = field(default_factory=pd.DataFrame)


def summarise(trials: pd.DataFrame) -> pd.DataFrame:
    """The figures of each configuration on each case, over the trials that finished."""
    scores = [score for score in SCORES if score in trials]
    columns = trials.columns.union(["total_seconds", "cost", "least_cost"])
    finished = trials.dropna(subset="rss").reindex(columns=columns)
    finished["above_floor"] = _above(finished, finished["floor"])
    groups = finished.groupby(["case", "config"], sort=False)
    intervals = [_interval(own["rss"].to_numpy(float), own["floor"].max()) for _, own in groups]
    summary = pd.concat(
        [
            groups["rss"].agg(trials="size", mean="mean", best="min", worst="max", median="median"),
            groups[["above_floor", "cost", "least_cost"]].median(),
            groups[["floor", "ras_rss", "negative_cells", "resolution"]].max(),
            groups[["evaluations", "seconds", "total_seconds", "drift", *scores]].mean(),
        ],
        axis=1,
    )
    summary[["mean_low", "mean_high"]] = np.reshape(intervals, (-1, 2))
    summary = summary.reset_index().astype({"evaluations": float})
    return summary[[*_SUMMARY, *scores, "trials", "case"]]


def _interval(rss: Floats, floor: float) -> tuple[float, float]:
    """A 95% interval for the mean: Student's for few trials, whose bootstrap is too narrow."""
    if len(rss) < 2:
        return np.nan, np.nan
    if len(rss) < _FEWEST_RESAMPLED:
        half = float(stats.t.isf(0.025, len(rss) - 1) * stats.sem(rss))
        return max(rss.mean() - half, floor if rss.min() >= floor else -np.inf), rss.mean() + half
    interval = stats.bootstrap(
        (rss,),
        np.mean,
        n_resamples=2000,
        batch=100,
        method="percentile",
        rng=np.random.default_rng(0),
    ).confidence_interval
    return float(interval.low), float(interval.high)


def _above(trials: pd.DataFrame, origin: "pd.Series[float]") -> Floats:
    """The results less ``origin``, in whole steps of the resolution, so that noise ties."""
    excess, step = (trials["rss"] - origin).to_numpy(float), trials["resolution"].to_numpy(float)
    return np.where(step > 0, np.trunc(divide(excess, step)) * step, excess)


def finished_trials(trials: pd.DataFrame) -> pd.DataFrame:
    """The finished trials, each with the ``value`` by which it is ranked."""
    finished = trials.dropna(subset="rss")
    origin = finished["floor"].fillna(0)
    return finished.assign(value=origin + _above(finished, origin))


def _cost_words(configs: pd.DataFrame) -> "pd.Series[str]":
    """Each configuration's cost in words, which are none for the plain RSS."""
    words = []
    keys = configs.reindex(columns=["method", "ga.cost", "ga.penalty"])
    for method, cost, penalty in keys.to_numpy(object):
        named = f"cost '{cost}'" if isinstance(cost, str) and cost != "rss" else ""
        if str(method).startswith("trade+"):  # it keeps the RSS as it is
            named = f"{named or 'the hauls'} on each good's flows"
        words.append(
            ", ".join(filter(None, (named, f"penalty {penalty:.12g}" if penalty > 0 else "")))
        )
    return pd.Series(words, configs.index, dtype=str)


def like_terms(configs: pd.DataFrame) -> "pd.Series[str]":
    """Each search's bounds, RAS stage and cost in words. Those alike solve one problem."""
    searches = configs[configs["budget"] > 0]
    costs = _cost_words(searches)
    stage = searches.filter(regex=r"^ras\.")
    shown = searches.filter(["ga.bounds", *stage.columns[stage.nunique() > 1]])

    def words(line: "pd.Series[Any]") -> str:
        terms = (
            f"bounds '{value}'"
            if key == "ga.bounds"
            else f"{key} {amount(value) if isinstance(value, float) else value}"
            for key, value in line.dropna().items()
        )
        return ", ".join(filter(None, (*terms, costs[str(line.name)])))

    return pd.Series([words(line) for _, line in shown.iterrows()], shown.index, dtype=str)


def rivals(configs: pd.DataFrame, unit: str) -> Iterator[tuple[str, str, list[str]]]:
    """The searches that may be compared with each other, after their terms and their budget."""
    terms = like_terms(configs)
    given = configs.reindex(index=terms.index, columns=["search.evaluations"]).iloc[:, 0]
    each = "for each gene" if unit.endswith("a row") else "a variable"
    units = given.map(lambda budget: f"{unit} {each}" if isinstance(budget, str) else unit)
    for (words, own), budgets in configs.loc[terms.index, "budget"].groupby(
        [terms, units], sort=False
    ):
        while len(budgets):
            same = budgets <= _SAME_BUDGET * budgets.min()
            yield str(words), f"{budgets[same].max():,} {own}", list(budgets.index[same])
            budgets = budgets[~same]


@dataclass
class _Findings:
    """The lines of a ``RunComparison``, as they are found."""

    control: str | None
    overall: list[str] = field(default_factory=list)
    by_case: list[str] = field(default_factory=list)
    lines: dict[str, list[tuple[Any, ...]]] = field(default_factory=lambda: defaultdict(list))

    def frame(self, name: str) -> pd.DataFrame:
        return pd.DataFrame(self.lines[name], columns=_COLUMNS[name])

    def on_case(
        self, case: str, group: str, own: pd.DataFrame, direct: pd.DataFrame, by_cost: bool
    ) -> bool:
        """Test a group's trials on one case, and say whether they could be ranked."""
        samples = {str(c): v.to_numpy(float) for c, v in own.groupby("config", sort=False)["value"]}
        settled = not by_cost and bool(own["ras_at_floor"].astype("boolean").fillna(False).all())
        parts = [verdict.AT_THE_FLOOR] if settled else []
        if ranked := len(samples) > 1 and not settled:
            statistic, overall = kruskal_wallis(list(samples.values()))
            self.lines["tests"].append((case, group, "Kruskal-Wallis", statistic, overall))
            pairs = list(combinations(samples, 2))
            a12, p = np.array([mann_whitney(samples[a], samples[b]) for a, b in pairs]).T
            lines = zip(pairs, a12, p, adjusted := holm(p), strict=True)
            self.lines["pairs"] += [(case, group, *pair, *figures) for pair, *figures in lines]
            told = dict(zip(map(frozenset, pairs), adjusted.clip(min=overall), strict=True))
            others = direct[direct["case"] == case].groupby("config")["value"].median()
            measure = verdict.COSTS if by_cost else verdict.measure_of(own)
            parts.append(verdict.on_searches(samples, told, others, measure))
            self._control_on_case(case, group, samples)
        if by_cost:
            parts += verdict.on_optimum(own)
        elif (cells := own.loc[own["value"] < own["floor"], "negative_cells"]).notna().any():
            parts.append(
                f"An RSS below the floor is bought with negative cells (up to {cells.max():,})."
            )
        if parts:
            self.by_case.append(f"On {case} ({group}): {' '.join(parts)}")
        return ranked

    def _control_on_case(self, case: str, group: str, samples: dict[str, Floats]) -> None:
        if self.control not in samples:
            return
        others = [config for config in samples if config != self.control]
        a12, p = np.array([mann_whitney(samples[one], samples[self.control]) for one in others]).T
        for config, lower, alone, adjusted in zip(others, a12, p, holm(p), strict=True):
            outcome = _outcome(lower > 0.5, adjusted)
            line = case, group, config, lower, np.nan, alone, adjusted, outcome
            self.lines["control"].append(line)

    def over_cases(self, group: str, medians: pd.DataFrame, noun: str) -> None:
        """Rank a group's configurations, which are the rows, over the cases."""
        if min(medians.shape) < 2:
            return
        ranks, (statistic, p) = medians.rank(), friedman(medians.to_numpy(float))
        self.lines["tests"].append(("all", group, "Friedman", statistic, p))
        means = ranks.mean(axis=1).sort_values(kind="stable")
        self.lines["case_ranks"] += [
            (group, config, case, ranks.at[config, case])
            for config in means.index
            for case in ranks
        ]
        critical = rank_tests.critical_difference(*medians.shape)
        pairs = list(combinations(means.index, 2))
        differences = np.array([means[second] - means[first] for first, second in pairs])
        tested = zip(
            pairs, differences, rank_tests.nemenyi(differences, *medians.shape), strict=True
        )
        self.lines["rank_pairs"] += [
            (group, *pair, gap, critical, one) for pair, gap, one in tested
        ]
        over = counted(medians.shape[1], noun)
        self.overall.append(f"Over {over} ({group}), {verdict.on_ranks(means, p, critical)}")
        if self.control is not None and self.control in means:
            gaps = means.drop(self.control) - means[self.control]
            z_tests = rank_tests.rank_z_test(gaps.to_numpy(), *medians.shape)
            for (config, gap), alone, adjusted in zip(
                gaps.items(), z_tests, holm(z_tests), strict=True
            ):
                outcome = _outcome(
                    gap < 0, max(adjusted, p)
                )  # only once Friedman's test has passed
                line = "all", group, config, np.nan, gap, alone, adjusted, outcome
                self.lines["control"].append(line)


def _outcome(lower: bool, p: float) -> str:
    if p >= LEVEL:
        return "alike"
    return "better" if lower else "worse"


def compare_trials(
    trials: pd.DataFrame, configs: pd.DataFrame, control: str | None = None
) -> RunComparison:
    """Compare the searches of a run by what they reach, and all its tables with any truth."""
    finished, found = finished_trials(trials), _Findings(control)
    tables = verdict.measure_of(finished) is verdict.TABLES
    groups = list(rivals(configs, "evaluations a row" if tables else "evaluations"))
    bounds = configs.get("ga.bounds", pd.Series(index=configs.index)).astype(object).fillna("sign")
    alone, is_rss = {}, _cost_words(configs) == ""
    for terms, budget, labels in groups:
        if terms.endswith("flows"):
            budget = budget.replace("a row", "a good")
        group = ", ".join(filter(None, (terms, budget)))
        if len(labels) == 1:
            alone[labels[0]] = group
        like = configs.index[(configs["budget"] == 0) & (bounds == bounds[labels[0]]) & is_rss]
        direct, medians = finished[finished["config"].isin(like)], {}
        for case, own in finished[finished["config"].isin(labels)].groupby("case", sort=False):
            # Trials that were stored without their cost can be ranked only by their RSS.
            if by_cost := not is_rss[labels[0]] and bool(own["cost"].notna().all()):
                own = own.assign(value=[float(f"{cost:.{_DIGITS}g}") for cost in own["cost"]])
            if found.on_case(str(case), group, own, direct[:0] if by_cost else direct, by_cost):
                medians[case] = own.groupby("config", sort=False)["value"].median()
        found.over_cases(group, pd.DataFrame(medians).dropna(), "case" if tables else "function")
    if len(groups) > 1:
        differ = len({terms for terms, _, _ in groups}) < len(groups)
        (found.overall or found.by_case).extend(verdict.on_terms(alone, budgets_differ=differ))
    for case, own in finished.groupby("case", sort=False):
        found.by_case += verdict.on_truth(str(case), own)
    frames = {name: found.frame(name) for name in _COLUMNS}
    if control is not None:
        found.overall.append(verdict.on_control(control, frames["control"]))
    by_config = frames["case_ranks"].groupby(["group", "config"], sort=False, as_index=False)
    ranks = by_config.agg(mean_rank=("rank", "mean"))
    return RunComparison((*found.overall, *found.by_case), ranks=ranks, **frames)
