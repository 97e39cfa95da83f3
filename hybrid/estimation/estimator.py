"""From a case and settings to an estimate, by any method."""

import threading
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hybrid.arrays import Floats
from hybrid.errors import InputError, listing, require_type
from hybrid.estimation.exact import exact_optimum
from hybrid.estimation.floor import Floor, floor_of
from hybrid.estimation.intervals import intervals
from hybrid.estimation.ras_stage import RasStage, run_ras
from hybrid.estimation.result import Estimate
from hybrid.estimation.row_search import Progress, search_rows
from hybrid.estimation.scores import Scorer
from hybrid.estimation.settings import Config, Ras, Trade
from hybrid.estimation.trade import refine_trade
from hybrid.estimation.trade_pattern import pattern_sources
from hybrid.estimation.trade_totals import trade_totals
from hybrid.regions.separate import combined_regions, separate_trade
from hybrid.tables.case import Case
from hybrid.tables.check import places, require_identities
from hybrid.tables.interregional import InterregionalTable, trade_coefficients
from hybrid.tables.link import assemble, drift, link, own_supply, targets


class Outcome(NamedTuple):
    """An estimate, and what a run records beside it."""

    estimate: Estimate
    floor: Floor
    ras_rss: float | None


class Estimator:
    """Estimates one case again and again, from any number of threads.

    Trials that share their RAS settings share one RAS stage.
    """

    def __init__(self, case: Case) -> None:
        require_type("case", case, Case, "read_case")
        self.notes: list[str] = []
        if case.synthetic:
            self.notes.append(f"{case.name} is synthetic: its figures are generated, not observed.")
        if combined := combined_regions(case):
            self.notes.append(
                f"The foreign and interregional trade of {listing(combined)} was split by the "
                "national totals. Flows between regions are much less certain for it."
            )
        self.case = separate_trade(case)
        self._lock = threading.Lock()
        self._stage: tuple[Ras, int, RasStage] | None = None

    def __call__(self, config: Config, seed: int, progress: Progress | None = None) -> Outcome:
        """Run one method. ``config`` must be ``loaded``."""
        require_identities(self.case, config.imbalance)
        if config.method == "trade":
            return self._trade(config, seed, progress)
        if config.method == "link":
            start = time.perf_counter()
            linked = self.linked()
            return self._finish(config, *linked, time.perf_counter() - start, self.survey_notes())
        return self._hybrid(config, seed, progress)

    def validate(self, config: Config) -> None:
        """Raise, at little cost, the errors that the case itself would cause."""
        require_identities(self.case, config.imbalance)
        if config.method == "trade":
            trade_totals(self.case, config.trade)
            pattern_sources(self.case, config.trade)

    def ras_stage(self, settings: Ras, keep: int = 100) -> RasStage:
        """The RAS stage with at least ``keep`` iterates of history. The last one is kept."""
        with self._lock:
            if self._stage is None or self._stage[0] != settings or self._stage[1] < keep:
                self._stage = None  # free it before making the next
                keep = max(keep, 100)
                self._stage = (settings, keep, run_ras(self.case, *self.linked(), settings, keep))
            return self._stage[2]

    def linked(self) -> tuple[Floats, Floats]:
        """The intermediate flows and final demand of the linked table."""
        flows = self.case.survey
        if flows is None:
            flows = refine_trade(self.case, Trade(excess="trim")).flows
        return link(self.case, trade_coefficients(flows))

    def survey_notes(self) -> list[str]:
        """What the user should know of how the linked table is made."""
        survey = self.case.survey
        if survey is None:
            return ["There is no trade.csv, so the linked table starts from the method 'trade'."]
        own = np.diagonal(survey, axis1=1, axis2=2).T
        arriving, inflows = survey.sum(axis=1).T - own, self.case.stack("inflows")
        local = own_supply(self.case)
        gaps = (
            ((own == 0) & (arriving > 0) & (local > inflows / 100), "own supply", "other regions"),
            ((arriving == 0) & (inflows > local / 10) & (inflows > 0), "inflows", "themselves"),
        )
        notes = [
            f"trade.csv has no {what} for {places(self.case, where)}, so linking has them buy all "
            f"from {whom}. Add those flows, or use the method 'trade', which fills gaps."
            for where, what, whom in gaps
            if where.any()
        ]
        if self.case.known is not None:
            notes.append("Only the method 'trade' keeps the flows in known.csv fixed.")
        return notes

    def _trade(self, config: Config, seed: int, progress: Progress | None) -> Outcome:
        start = time.perf_counter()
        refined = refine_trade(self.case, config.trade)
        details = {"discrepancy": refined.discrepancy}
        if config.trade.draws:
            details |= intervals(self.case, refined, config.trade, seed, progress)
            refined.notes.append(
                "The intervals reflect the survey's noise alone. They leave out that a region's "
                "buyers differ in their sources, so those of the multipliers are too narrow."
            )
        return self._finish(
            config,
            *link(self.case, trade_coefficients(refined.flows)),
            time.perf_counter() - start,
            notes=refined.notes,
            seed=seed if config.trade.draws else None,
            details=details,
        )

    def _hybrid(self, config: Config, seed: int, progress: Progress | None) -> Outcome:
        stage = self.ras_stage(config.ras, config.ga.population if config.searches else 1)
        notes = [*self.survey_notes(), _ras_note(stage, config)]
        output, table = self.case.stack("output").ravel(), stage.table
        extra: dict[str, Any] = {}
        if config.method == "ras":
            seconds = stage.seconds
        elif config.method == "ras+exact":
            start = time.perf_counter()
            table = exact_optimum(stage, config.ga.bounds, progress)
            seconds = time.perf_counter() - start
        else:
            table, evaluations, curve, seconds = search_rows(stage, output, config, seed, progress)
            details = {"convergence": pd.DataFrame({"evaluations": evaluations, "rss": curve})}
            extra = {"seed": seed, "evaluations": evaluations[-1], "details": details}
        return self._finish(config, table, stage.final_demand, seconds, notes, stage, **extra)

    def _finish(
        self,
        config: Config,
        intermediate: Floats,
        final_demand: Floats,
        seconds: float,
        notes: list[str],
        stage: RasStage | None = None,
        seed: int | None = None,
        **extra: Any,
    ) -> Outcome:
        rows, columns = targets(self.case, final_demand)
        floor = stage.floor if stage else floor_of(intermediate, rows, columns)
        estimate = Estimate(
            table=assemble(self.case, intermediate, final_demand),
            row_residual=intermediate.sum(axis=1) - rows,
            column_residual=intermediate.sum(axis=0) - columns,
            method=config.method,
            settings={key: value for key, value in config.flat().items() if key != "method"},
            seed=seed,
            floor=floor.signed,
            drift=drift(self.case.stack("intermediate"), intermediate),
            converged=True,
            seconds=seconds,
            **extra,
        )
        if estimate.rss < floor.signed - floor.noise:
            notes.append(
                f"The RSS is below the floor only because {estimate.negative_cells:,} cells are "
                "negative. No economy has such a table."
            )
        # These two raise an error where they fall short.
        solved = config.method in ("trade", "ras+exact")
        converged = solved or floor.reached(estimate.rss, config.bounds)
        estimate = replace(estimate, converged=converged, notes=(*self.notes, *notes))
        return Outcome(estimate, floor, stage.rss if stage else None)


def _ras_note(stage: RasStage, config: Config) -> str:
    if stage.floor.reached(stage.rss, config.bounds):
        idle = "" if config.method == "ras" else ", so nothing was left for the search to do"
        return f"RAS reached the floor in {stage.sweeps:,} sweeps{idle}."
    ended = "stalled after" if stage.settled else "was stopped at"
    return (
        f"RAS {ended} {stage.sweeps:,} sweeps with an RSS of {stage.rss:.6g}, above the floor of "
        f"{stage.floor.under(config.bounds):.6g}."
    )


def estimate(
    case: Case,
    method: str = "trade",
    *,
    seed: int = 1,
    truth: InterregionalTable | None = None,
    progress: Progress | None = None,
    **settings: Mapping[str, Any] | float,
) -> Estimate:
    """Estimate the interregional table of a case.

    Args:
        case: one table a region, and rough flows or locations.
        method: ``"trade"`` balances each good's flows and keeps every regional table; use it for
            a table to work with. The paper's stages are ``"link"``, ``"ras"``, ``"ras+ga"`` and
            ``"ras+sa"``, and ``"ras+exact"`` is the optimum that the last two search for.
        seed: the same seed gives the same table.
        truth: a true table. It fills ``scores`` afterwards, and has no effect on the estimate.
        progress: called with the steps done and the steps in all.
        settings: the run file's keys, as in ``ras={"max_sweeps": 20}, ga={"crossover": "undx"}``.
    """
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed should be a whole number, 0 or more, not {seed!r}.")
    config = Config.of({"method": method, **settings}).loaded(Path.cwd())
    estimator, scorer = Estimator(case), None if truth is None else Scorer(truth)
    result = estimator(config, int(seed), progress).estimate
    if unread := config.unread():
        ignored = f"The method '{method}' does not read {listing(unread)}."
        result = replace(result, notes=(*result.notes, ignored))
    return replace(result, scores=scorer(result.table)) if scorer else result
