"""The methods ``trade+NAME``: a search varies each good's pattern, and RAS keeps its totals.

A gene is the log of a factor on one open flow. The cost of a good's flows x is the user's own
function of them, plus their distance from the start q: sum(x log(x / q)) / sum(q).
"""

import inspect
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import rel_entr

from hybrid.arrays import Floats
from hybrid.errors import InputError, listing
from hybrid.estimation.budget import evaluations_for
from hybrid.estimation.configuration import SearchMethod
from hybrid.estimation.prepared import PreparedCase
from hybrid.estimation.table_method import Solved, estimators
from hybrid.estimation.trade.flows import Refined, refine_trade, with_own_supply
from hybrid.estimation.trade.goods import Good
from hybrid.estimation.trade.hauls import good_hauls, haul_distances, haul_table
from hybrid.estimation.trade.method import BalancedTrade
from hybrid.progress import Progress
from hybrid.search.evaluation import Problem
from hybrid.search.functions import Function, load_function, reference_of
from hybrid.search.goal import Goal
from hybrid.search.problem import Space
from hybrid.settings import SettingError, Settings
from hybrid.tables.case import Case
from hybrid.text.notes import Note
from operators.stream import new_stream

_EVALUATIONS = 5_000  # a good; CMA-ES then settles on nine regions
_ROUNDS = 6  # of RAS for a candidate; the best one is balanced in full
_REACH = 5.0  # the bound on a gene: a factor of 150
_STEP = 0.3  # the size of a step in the gene of a flow of average size
_HAUL_WEIGHT = 100  # on squared misses in logs, which closes about 95% of a haul's gap

Misfit = Callable[[Floats], Floats]
"""The cost, without the distance, of each of m by n by n flows between regions."""


class FlowSearch(Settings):
    """The keys of ``[search]`` that a search over flows reads."""

    cost: str | Function
    evaluations: int | str | None

    def loaded(self, folder: Path) -> Self:
        """These settings with a ``module:function`` imported, and its arguments checked."""
        if self.cost == "rss":
            return self
        try:
            cost = load_function(self.cost, folder) if isinstance(self.cost, str) else self.cost
            inspect.signature(cost).bind(None, None, None)
        except InputError as error:
            raise SettingError("search.cost", str(error)) from error
        except (TypeError, ValueError) as error:
            problem = f"here the function must take flows, sector and case: {error}."
            raise SettingError("search.cost", problem) from None
        return self.model_copy(update={"cost": cost})


@estimators("trade+")
class TradeThenSearch(BalancedTrade, SearchMethod):
    """``trade``, then any search on each good's flows. Every regional table is kept."""

    search: FlowSearch

    @property
    def budget(self) -> int:
        return self._budget_for(1)

    def _budget_for(self, genes: int) -> int:
        return evaluations_for(self.search.evaluations or _EVALUATIONS, genes)

    @property
    def interpreted(self) -> bool:
        return True

    def check(self, case: Case) -> None:
        if len(case.regions) < 3:
            raise InputError(
                f"{case.name}: with under three regions the totals fix every flow, so a search "
                "has nothing to vary. Use the method 'trade'."
            )
        if self.search.cost == "rss" and not case.hauls:
            raise InputError(
                f"{case.name}: a search over trade needs something to aim at. Give search.cost, "
                "your own function of (flows, sector, case), or put hauls.csv in the case."
            )
        super().check(case)

    def solve(self, work: PreparedCase, seed: int, progress: Progress | None) -> Solved:
        start, case, cost = time.perf_counter(), work.case, self.search.cost
        self.check(case)
        exact = refined = refine_trade(case, self.trade)
        if not callable(cost):  # the search is to find what the solver for hauls has found
            refined = refine_trade(replace(case, hauls={}), self.trade)
        first = refined.flows * refined.totals.open
        free, lines = first.copy(), []
        for at, good in enumerate(refined.goods):
            misfit = _own_misfit(cost, good) if callable(cost) else _haul_misfit(exact, at)
            free[at], spent = self._searched(good, first[at], misfit, [seed, at])
            before, after = misfit(good.fixed + np.array([first[at], free[at]]))
            lines.append((good.sector, before, after, _distance(free[at], first[at]), spent))
            if progress:
                progress(at + 1, len(first))
        found = pd.DataFrame(
            lines, columns=["sector", "before", "after", "distance", "evaluations"]
        )
        refined = refined._replace(flows=with_own_supply(case, refined.totals.fixed + free))
        if exact.hauls:
            table = haul_table(exact.goods, first, free)
            if callable(cost):
                table["km_without"] = exact.hauls.table["km_without"]
            refined = refined._replace(hauls=exact.hauls._replace(table=table))
        solved = self._linked(work, refined, seed, progress, start)
        sums = {key: float(found[key].sum()) for key in ("before", "after", "distance")}
        return replace(
            solved,
            notes=[*solved.notes, Note("trade.searched", **sums), *_unimproved(found)],
            details={**solved.details, "search": found},
            evaluations=int(found["evaluations"].sum()),
            seed=seed,
            cost=sums["after"] + sums["distance"],
        )

    def _searched(
        self, good: Good, first: Floats, misfit: Misfit, seed: list[int]
    ) -> tuple[Floats, int]:
        """One good's best open flows, and the evaluations that were spent on them."""
        cells = first > 0

        def patterns(genes: Floats) -> Floats:
            weights = np.zeros((len(genes), *first.shape))
            weights[:, cells] = first[cells] * np.exp(genes)
            return weights

        def costs(flows: Floats) -> Floats:
            return np.asarray(misfit(good.fixed + flows) + _distance(flows, first))

        if not cells.any() or (before := costs(first[None])[0]) == 0:
            return first, 0
        # Steps in inverse proportion to the root of a flow all add alike to the distance.
        size = np.minimum(_STEP * np.sqrt(first[cells].mean() / first[cells]), _REACH / 2)
        rng, reach = np.random.default_rng(seed), np.full(len(size), _REACH)
        self.by.check(budget := self._budget_for(len(size)), len(size))
        population = rng.normal(0, size, (self.by.points(len(size)), len(size))).clip(-reach, reach)
        population[-1] = 0
        goal = Goal(lambda x: costs(good.nearly_balanced(patterns(x), _ROUNDS)), vectorised=True)
        problem = Problem(
            goal, Space(-reach, reach, size), population, budget, starts=1, refining=True
        )
        run = self.by.prepare(budget, len(size), new_stream(int(rng.integers(2**31))))
        found = problem.solve(run)
        best = good.balanced(patterns(found.x[None])[0])
        return best if costs(best[None])[0] < before else first, found.evaluations


def _unimproved(found: pd.DataFrame) -> list[str]:
    """A note if the search had nothing to do, or left most of some goods' misfit."""
    if not found["before"].any():
        return [Note("trade.nothing_searched")]
    stuck = found["sector"][found["after"] > found["before"] / 2]
    return [Note("trade.misfit_left", goods=listing(stuck, 4))] if len(stuck) else []


def _distance(flows: Floats, first: Floats) -> Any:
    """The relative entropy of flows, which may have a leading axis, for a unit of trade."""
    moved = rel_entr(flows, first) - flows + first
    return moved.sum(axis=(-1, -2)) / (first.sum() or 1)


def _own_misfit(cost: Function, good: Good) -> Misfit:
    def one(flows: Floats) -> float:
        value = cost(flows, good.sector, good.case)
        try:
            number = 0.0 if value is None else float(value)
        except (TypeError, ValueError):
            number = np.nan
        if not number >= 0:
            raise InputError(
                f"search.cost: {reference_of(cost)} returned {value!r} for '{good.sector}'. It "
                "must return one number: 0 where the flows fit, and more the worse they fit."
            )
        return number

    return lambda flows: np.array([*map(one, flows)])


def _haul_misfit(exact: Refined, at: int) -> Misfit:
    """The miss of one good's hauls as ``trade`` believes them, weighted by what they carry."""
    good, flows = exact.goods[at], exact.flows[at] * exact.totals.open[at] + exact.totals.fixed[at]
    hauls, distances = good_hauls(good.case, good.sector), haul_distances(good.case)
    wanted = hauls.of(flows, distances)
    shipped = wanted > 0
    weights = _HAUL_WEIGHT * (hauls.origins @ flows.sum(axis=1))[shipped] / flows.sum()
    return lambda found: (
        np.log(hauls.of(found, distances)[:, shipped] / wanted[shipped]) ** 2 @ weights
    )
