"""From a case and settings to an estimate, by any registered method."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from hybrid.errors import listing, require_number, require_type
from hybrid.estimation.configuration import flattened
from hybrid.estimation.floor import Floor, floor_of
from hybrid.estimation.prepared import PreparedCase
from hybrid.estimation.result import Estimate
from hybrid.estimation.scores import Scorer
from hybrid.estimation.settings import Config
from hybrid.grids.limits import require_memory
from hybrid.progress import Progress
from hybrid.regions.separate import combined_regions
from hybrid.regions.whole import whole_nation
from hybrid.search.ga.binding import seeded_globals
from hybrid.tables.case import Case
from hybrid.tables.identities import require_identities
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.link import assemble, drift, targets
from hybrid.text.notes import Note


class Appraisal(NamedTuple):
    """An estimate, and what a run records beside it."""

    estimate: Estimate
    floor: Floor
    ras_rss: float | None
    total_seconds: float  # with the stage that the method went on from


class Estimator(PreparedCase):
    """Estimates one case again and again. ``notes`` holds what is true of every estimate of it.

    If ``strict``, a case that is plainly not a whole nation is refused.
    """

    def __init__(self, case: Case, *, strict: bool = True) -> None:
        require_type("case", case, Case, "read_case")
        require_memory(len(case.regions) * len(case.sectors), case.name)
        self.notes: list[str] = []
        if case.synthetic:
            self.notes.append(Note("estimate.synthetic", name=case.name))
        self.notes += case.assumptions
        if case.estimated:
            self.notes.append(Note("estimate.estimated", regions=listing(case.estimated)))
        separated, notes = whole_nation(case, strict=strict)
        self.notes += notes
        super().__init__(separated, combined=bool(combined_regions(case)))

    def validate(self, config: Config) -> None:
        """Raise, at little cost, the errors that the case itself would cause."""
        require_identities(self.case, config.imbalance)
        config.chosen.check(self.case)

    def __call__(self, config: Config, seed: int, progress: Progress | None = None) -> Appraisal:
        """Run one method. ``config`` must be ``loaded``."""
        require_identities(self.case, config.imbalance)
        method = config.chosen
        with seeded_globals(seed % 2**32) if method.interpreted else nullcontext():
            solved = method.solve(self, seed, progress)
        flows, stage = solved.intermediate, solved.stage
        rows, columns = targets(self.case, solved.final_demand)
        floor = stage.floor if stage else floor_of(flows, rows, columns)
        estimate = Estimate(
            table=assemble(self.case, flows, solved.final_demand),
            row_residual=flows.sum(axis=1) - rows,
            column_residual=flows.sum(axis=0) - columns,
            method=config.method,
            settings={key: value for key, value in config.flat().items() if key != "method"},
            seed=solved.seed,
            floor=floor.signed,
            drift=drift(self.case.stack("intermediate"), flows),
            converged=bool(solved.converged),
            seconds=solved.seconds,
            evaluations=solved.evaluations,
            details=solved.details,
            cost=solved.cost,
            least_cost=solved.least_cost,
        )
        notes: list[str] = [*self.notes, *config.notes, *solved.notes]
        if estimate.rss < floor.signed - floor.noise:
            notes.append(Note("estimate.below_the_floor", cells=estimate.negative_cells))
        if solved.converged is None:
            estimate = replace(estimate, converged=floor.reached(estimate.rss, method.bounds))
        before = stage.seconds if stage and flows is not stage.table else 0.0
        estimate, ras_rss = replace(estimate, notes=tuple(notes)), stage.rss if stage else None
        return Appraisal(estimate, floor, ras_rss, before + solved.seconds)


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

    Returns:
        The table, with the figures and notes that say how far to trust it.

    Example:
        >>> import hybrid
        >>> result = hybrid.estimate(hybrid.read_case("example:3x2"))
        >>> result.table.intermediate.shape, result.tables_kept
        ((6, 6), True)
    """
    require_number("seed", seed, whole=True, least=0)
    config = Config.of({"method": method, **settings}).loaded(Path.cwd())
    estimator, scorer = Estimator(case), None if truth is None else Scorer(truth)
    result = estimator(config, int(seed), progress).estimate
    unread, idle = config.ignored(flattened(settings, depth=1))
    ignored = {"estimate.unread": unread, "estimate.idle": idle}
    notes = [Note(id, method=method, keys=listing(keys)) for id, keys in ignored.items() if keys]
    result = replace(result, notes=(*result.notes, *notes))
    return replace(result, scores=scorer(result.table)) if scorer else result
