"""The paper's stages, each a registered piece: linking, RAS, and what goes on from RAS."""

import time
from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar, Self

import pandas as pd
from pydantic import model_validator

from hybrid.arrays import Floats
from hybrid.errors import InputError
from hybrid.estimation.budget import evaluations_for
from hybrid.estimation.configuration import SearchMethod
from hybrid.estimation.paper.exact import cost_of, exact_optimum, least_cost
from hybrid.estimation.paper.ras_stage import RasStage
from hybrid.estimation.paper.row_problem import compiled_cost
from hybrid.estimation.paper.row_search import search_rows
from hybrid.estimation.paper.settings import Ras, RowGA, RowSearch, TableCost
from hybrid.estimation.prepared import PreparedCase
from hybrid.estimation.table_method import Solved, TableMethod, estimator, estimators
from hybrid.progress import Progress
from hybrid.search.functions import starts_threads
from hybrid.search.ga.settings import GA
from hybrid.settings import SettingError, Settings
from hybrid.tables.case import Case
from hybrid.text.notes import Note
from hybrid.text.wording import amount


@estimator("link")
class Linking(TableMethod):
    """Spread each region's purchases over their origins as the survey says, and no more."""

    def solve(self, work: PreparedCase, seed: int, progress: Progress | None) -> Solved:
        start = time.perf_counter()
        return Solved(*work.linked(), time.perf_counter() - start, work.survey_notes())


@estimator("ras")
class RasAlone(TableMethod):
    """Scale the linked table's rows and columns towards their totals."""

    ras: Ras

    def solve(self, work: PreparedCase, seed: int, progress: Progress | None) -> Solved:
        stage = work.ras_stage(self.ras)
        return self._solved(work, stage, stage.table, stage.seconds)

    @property
    def _ends_on_the_floor(self) -> bool:
        """Whether a RAS table on the floor is also the best by the cost."""
        return True

    def _solved(
        self, work: PreparedCase, stage: RasStage, table: Floats, seconds: float, **more: Any
    ) -> Solved:
        ending = "estimate.stalled" if stage.settled else "estimate.stopped"
        if stage.floor.reached(stage.rss, self.bounds):
            idle = table is not stage.table and self._ends_on_the_floor
            ending = "estimate.nothing_left" if idle else "estimate.reached"
        floor = stage.floor.under(self.bounds)
        note = Note(ending, sweeps=stage.sweeps, rss=amount(stage.rss), floor=amount(floor))
        notes = [*work.survey_notes(), note]
        return Solved(table, stage.final_demand, seconds, notes, stage=stage, **more)


class _Bounded(RasAlone):
    search: TableCost

    @property
    def bounds(self) -> str:
        return self.search.bounds

    def _solved(
        self, work: PreparedCase, stage: RasStage, table: Floats, seconds: float, **more: Any
    ) -> Solved:
        cost = cost_of(table, stage, work.case.stack("output").ravel(), self.search)
        return super()._solved(work, stage, table, seconds, cost=cost, **more)

    @property
    def _ends_on_the_floor(self) -> bool:
        return self.search.cost == "rss"


class _Searching(_Bounded, SearchMethod):
    """RAS, then a random search of each row in turn."""

    search: RowSearch

    @property
    @abstractmethod
    def _each_pass(self) -> int:
        """The evaluations that a row gets in one pass."""

    @property
    def budget(self) -> int:
        return self._given or self.search.passes * self._each_pass

    @property
    def _given(self) -> int:
        """``search.evaluations``, or 0. One such as ``"100n"`` is 100 until the case is known."""
        return evaluations_for(self.search.evaluations or 0, 1)

    def _sized(self, case: Case) -> Self:
        """This method with a budget such as ``"100n"`` multiplied by the cells of a row."""
        total = evaluations_for(self.search.evaluations or 0, len(case.regions) * len(case.sectors))
        search = self.search.model_copy(update={"evaluations": total or None})
        sections: dict[str, Any] = dict(self) | {"search": search}
        try:
            return type(self)(**sections)
        except SettingError as error:
            raise InputError(f"On {case.name}, {error}") from None

    def check(self, case: Case) -> None:
        if isinstance(self.search.evaluations, str):
            self._sized(case)

    @property
    def interpreted(self) -> bool:
        in_python = self.search.own_cost and not compiled_cost(self.search)
        return self.by.interpreted or in_python or starts_threads(self.search.cost)

    def _budgets(self) -> list[int]:
        """The evaluations of each pass. Under ``search.evaluations``, each hands on its spare."""
        passes, total, budgets = self.search.passes, self._given, list[int]()
        if not total:
            return [self._each_pass] * passes
        for lap in range(1, passes + 1):
            budgets.append(self._spends(total * lap // passes - sum(budgets)))
        return budgets

    def _spends(self, allowed: int) -> int:
        return allowed

    def _allowed(self, ga: GA) -> int:
        return (self._given or ga.budget) // self.search.passes

    def _check_budget(self, enough: bool, unit: str) -> Self:
        passes, evaluations = self.search.passes, self.search.evaluations
        if isinstance(evaluations, str):  # checked once the case is known
            return self
        if evaluations and not enough:
            each = f" in each of {passes} passes" if passes > 1 else ""
            raise SettingError("search.evaluations", f"{evaluations} leave no {unit}{each}.")
        if passes > 1 and not enough:
            problem = f"{passes} passes leave no {unit} for each; raise ga.generations."
            raise SettingError("search.passes", problem)
        return self

    def solve(self, work: PreparedCase, seed: int, progress: Progress | None) -> Solved:
        if isinstance(self.search.evaluations, str):
            return self._sized(work.case).solve(work, seed, progress)
        output = work.case.stack("output").ravel()
        stage = work.ras_stage(self.ras, self.by.points(output.size))
        found = search_rows(stage, output, self.search, self.by, self._budgets(), seed, progress)
        curve = pd.DataFrame({"evaluations": found.evaluations, "rss": found.rss})
        details = {"convergence": curve, "row_convergence": pd.DataFrame(found.within_rows)}
        more = {"details": details, "evaluations": found.evaluations[-1]}
        solved = self._solved(work, stage, found.table, found.seconds, seed=seed, **more)
        least = least_cost(stage, output, self.search)
        if least is None or solved.cost is None:
            return solved
        note = Note("estimate.above_the_optimum", cost=amount(solved.cost), least=amount(least))
        return replace(solved, least_cost=least, notes=[*solved.notes, note])


class GABudget(Settings):
    """The GA's keys from which other searches take their budget, by default."""

    population: int | str
    generations: int
    gap: float
    preset: str

    @property
    def equivalent(self) -> GA:
        """A GA of that budget."""
        return GA(population=self.population, generations=self.generations, gap=self.gap)


@estimators("ras+")
class RasThenSearch(_Searching):
    """RAS, then any search on each row, on the budget that the GA would have."""

    ga: GABudget

    @model_validator(mode="after")
    def _check(self) -> Self:
        least = 1 if self.search.evaluations else self.ga.equivalent.count("population")
        return self._check_budget(self._each_pass > least, "move")

    @property
    def _each_pass(self) -> int:
        allowed = self._allowed(ga := self.ga.equivalent)
        return allowed if self.search.evaluations else ga.plan(allowed).evaluations

    def idle(self) -> set[str]:
        budget = {"ga.population", "ga.generations", "ga.gap"}
        return super().idle() | (budget if self.search.evaluations else set())


@estimator("ras+ga")
class RasThenGA(_Searching):
    """The paper's hybrid: a genetic algorithm on each row, seeded with the iterates of RAS.

    Its own keys set its budget, which it spends in whole generations.
    """

    section: ClassVar[str] = "ga"
    ga: RowGA

    @model_validator(mode="after")
    def _check(self) -> Self:
        return self._check_budget(
            self.ga.plan(self._allowed(self.ga)).generations > 0, "generation"
        )

    @property
    def _each_pass(self) -> int:
        return self._spends(self._allowed(self.ga))

    def _spends(self, allowed: int) -> int:
        return self.ga.spends(allowed)

    def idle(self) -> set[str]:
        idle = {
            "ga.generations": self.search.evaluations,
            "ga.gap": self.search.evaluations
            and self.ga.replacement == "jgg"
            and not self.ga.stall,
            "ga.spread": self.search.passes == 1,
            "ga.precision": self.search.own_cost,
        }
        return super().idle() | {key for key, holds in idle.items() if holds}


@estimator("ras+exact")
class RasThenOptimum(_Bounded):
    """The optimum that the searches look for, by Newton's method."""

    def solve(self, work: PreparedCase, seed: int, progress: Progress | None) -> Solved:
        stage = work.ras_stage(self.ras)
        start = time.perf_counter()
        table = exact_optimum(stage, work.case.stack("output").ravel(), self.search, progress)
        seconds = time.perf_counter() - start
        solved = self._solved(work, stage, table, seconds, converged=True)  # or it has raised
        if self.search.own_cost:
            return replace(solved, notes=[*solved.notes, Note("estimate.own_cost_unsolved")])
        return replace(solved, least_cost=solved.cost)
