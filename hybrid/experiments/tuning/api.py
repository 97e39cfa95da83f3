"""``tune``: read a file to tune, race its configurations, and check the winner on fresh trials."""

import math
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from hybrid.compat import FORMAT
from hybrid.errors import HybridError, InputError, InputNote, listing, note
from hybrid.estimation.configuration import Keys, nested
from hybrid.experiments import advice, outputs, store
from hybrid.experiments.inputs import Input
from hybrid.experiments.manager import read_source, run, start_workers
from hybrid.experiments.rank_tests import fewest_trials
from hybrid.experiments.runs import Run
from hybrid.experiments.statistics import rivals
from hybrid.experiments.trial import Bench
from hybrid.experiments.tuning import findings
from hybrid.experiments.tuning.file import TuneFile, config_lines
from hybrid.experiments.tuning.race import FAILED, Race
from hybrid.experiments.tuning.ranges import ConfigRanges, DrawnConfig, as_grid
from hybrid.grids.text import PathLike
from hybrid.grids.writing import remove, write_csv, write_json, write_text
from hybrid.progress import Progress
from hybrid.search.functions import reference_of
from hybrid.text.notes import Note

BEST, _STANDINGS, _CHECK = "best.toml", "configurations.csv", "check"
RESULTS = ["trials", "score", "first_round", "drawn_at"]  # the standings' columns after the keys
_CHECK_SHARE = 4  # a quarter of the budget tests the winner
_TRIED_A_KEY = 10  # configurations: the rule of thumb for the size of a computer experiment


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """What ``tune`` found.

    Attributes:
        folder: where it is stored.
        best: the winner's keys, as a run's ``config`` or as arguments of ``estimate``.
        configurations: each one tried, best first, with its ``trials``, its mean ``score`` over
            them and over the ``first_round``, and the trials spent before it was ``drawn_at``.
        gains: the winner against the default on fresh seeds, by problem and on ``all``:
            each one's geometric mean distance from the least value, their ratio, its test, the
            ``least_p`` that so many trials allow, and the shares of trials that ``solved`` it.
        importance: the share of the first round's variance that each key alone explains.
        check: the run of those fresh trials.
        verdict, notes: the findings in words, and what else the user should know.
    """

    folder: Path
    best: dict[str, Any]
    configurations: pd.DataFrame
    gains: pd.DataFrame
    importance: "pd.Series[float]"
    check: Run
    verdict: tuple[str, ...]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"Tuning({str(self.folder)!r}, {len(self.configurations)} configurations)"


def tune(
    source: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Tuning:
    """Search the ranges and choices of a file for its best configuration, and write ``best.toml``.

    It needs the extra ``tune``. Called again, it computes only the trials that ``out`` lacks.

    Args:
        source: a run file with a table ``[tune]``, or its keys as a dict.
        out, jobs, scheduler, overwrite, progress: as for ``run``.

    Returns:
        The winner, and how it fared on fresh seeds. ``write_report`` makes a page of it.

    Example:
        >>> import hybrid
        >>> config = {"method": "sa", "sa": {"step": {"from": 0.01, "to": 1, "log": True}}}
        >>> keys = {"function": "sphere", "config": [config], "tune": {"trials": 40}}
        >>> 0.01 <= hybrid.tune(keys, "tuned").best["sa"]["step"] <= 1
        True
    """
    if find_spec("optuna") is None:
        raise InputError("Tuning needs Optuna. Install ras-hybrid with its extra 'tune'.")
    file, folder = TuneFile.of(*read_source(source)), Path(out)
    _refuse_foreign(folder, overwrite)
    plan, problems, default = file.plan, file.problems, file.tables[0].defaults()[0]
    fresh = max(1, min(file.head.trials, plan.trials // _CHECK_SHARE // (2 * len(problems))))
    bench = Bench(file.tuned_on, [one.config for table in file.tables for one in table.examples()])
    tell = progress or (lambda done, total: None)
    with threadpool_limits(1):
        for one in problems:
            one.validate([default.config], new=True)
        for sentence in advice.on_floor(Bench(problems, [default.config])):
            note(sentence)
        if any(config.chosen.budget for config in bench.configs):
            for sentence in _on_final_test(file, fresh):
                note(sentence)
        with closing(start_workers(bench, jobs, scheduler)) as workers, store.locked(folder):
            _start(folder, overwrite)
            budget = plan.trials - 2 * fresh * len(problems)
            race = Race(plan, file.tables, file.tuned_on, file.head.seed, budget, folder)
            race.run(workers, tell)
            standings, winner = _standings(race, file.tables)
            write_csv(standings.convert_dtypes(), folder / _STANDINGS, index=False, overwrite=True)
            write_text(file.run_file(winner.keys, folder), folder / BEST, overwrite=True)
    sides = {findings.DEFAULT: default, findings.TUNED: winner}
    keys = file.top_keys(held_out=True) | {
        "trials": fresh,
        "seed": file.head.seed,
        "modules": str((file.home / file.head.modules).resolve()),
        "config": [{"name": name} | nested(as_grid(one.keys)) for name, one in sides.items()],
    }
    with warnings.catch_warnings(action="ignore", category=InputNote):  # all have been given
        check = run(
            keys,
            folder / _CHECK,
            jobs=jobs,
            scheduler=scheduler,
            overwrite=overwrite or _is_outdated(folder / _CHECK, problems),
            progress=lambda done, _: tell(race.spent + done, plan.trials),
        )
    gains = findings.gains(check, len(file.tuned_on), plan.figure)
    shares = findings.importance(standings.drop(columns=RESULTS), standings["first_round"])
    named = " and ".join(config_lines(default.keys))
    verdict = (
        findings.on_work(len(standings), race.spent, check, named),
        *findings.verdict(check, gains, shares, plan.figure),
    )
    notes = [*_notes(race, file, len(standings)), *_on_winner(winner, standings, check)]
    notes += check.notes if check.missing else ()
    return Tuning(folder, nested(winner.keys), standings, gains, shares, check, verdict, (*notes,))


def _on_final_test(file: TuneFile, fresh: int) -> Iterator[str]:
    """Whether ``fresh`` trials a problem and side are too few to show any gain."""
    needed = fewest_trials(1, min(len(part) for part in (file.tuned_on, file.held_out) if part))
    if fresh < needed:
        budget = _CHECK_SHARE * 2 * needed * len(file.problems)
        yield Note("runs.too_few_for_test", trials=fresh, needed=needed, budget=budget)


def _is_outdated(check: Path, problems: list[Input]) -> bool:
    """Whether an earlier test of a winner was on a problem that has changed or gone."""
    before = store.read_manifest(check)["cases"] if (check / store.MANIFEST).is_file() else []
    return not all(any(one.is_same(case) for one in problems) for case in before)


def _refuse_foreign(folder: Path, overwrite: bool) -> None:
    if (folder / store.MANIFEST).is_file():
        raise InputError(f"{folder} holds a run. Give a tuning a folder of its own.")
    if not (folder / store.TUNING).is_file():
        store.refuse_foreign(folder, overwrite=overwrite)


def _start(folder: Path, overwrite: bool) -> None:
    """Mark the folder, and remove what a stop would leave looking current."""
    for name in (_STANDINGS, BEST, outputs.PAGE):  # first the one that Excel may hold open
        remove(folder / name)
    if overwrite:
        remove(folder / store.JOURNAL)
    write_json({"format": FORMAT}, folder / store.TUNING, overwrite=True)


def _standings(race: Race, tables: list[ConfigRanges]) -> tuple[pd.DataFrame, DrawnConfig]:
    """Each configuration once, those that went furthest first, and the winner."""
    order = sorted(race.entrants, key=lambda e: (FAILED in e.scores, -len(e.scores), e.score))
    if not order or FAILED in order[0].scores:
        raise HybridError(f"No configuration could be run. {_commonest(race.errors)}")
    columns = [key for table in tables for key in table.tuned]
    for table in tables:  # what tells one table from another is a choice too
        columns += [k for k, v in table.fixed.items() if any(t.fixed.get(k) != v for t in tables)]
    drawn_at = {one.candidate.identity: one.spent_before for one in reversed(race.entrants)}
    lines: dict[str, Keys] = {}
    for one in order:
        keys, identity = one.candidate.keys, one.candidate.identity
        line = {key: _plain(keys.get(key)) for key in columns}
        first = np.mean(one.scores[: race.rounds[0]])
        results = race.trials_of(one), one.score, first, drawn_at[identity]
        lines.setdefault(identity, line | dict(zip(RESULTS, results, strict=True)))
    return pd.DataFrame(list(lines.values())), order[0].candidate


def _plain(value: object) -> object:
    if callable(value):
        return reference_of(value)
    return str(value).lower() if isinstance(value, bool | list) else value


def _commonest(errors: list[str]) -> str:
    return Counter(errors).most_common(1)[0][0]


def _on_winner(winner: DrawnConfig, standings: pd.DataFrame, check: Run) -> Iterator[str]:
    """The reasons to doubt that the winner is the best there is, or that it won fairly."""
    if winner.near_ends:
        yield Note("runs.winner_at_end", keys=listing(winner.near_ends))
    finalists = standings[standings["trials"] == standings["trials"].iloc[0]]
    if (solved := int((finalists["score"] == 0).sum())) > 1:
        yield Note("runs.too_easy", count=solved)
    if len({budget for _, budget, _ in rivals(check.configs, "")}) > 1:
        yield Note("runs.unequal_budgets")


def _notes(race: Race, file: TuneFile, tried: int) -> Iterator[str]:
    keys = len({key for table in file.tables for key in table.tuned})
    if race.ran_out and tried < _TRIED_A_KEY * keys:
        budget = math.ceil(file.plan.trials * _TRIED_A_KEY * keys / tried)
        yield Note("runs.few_tried", tried=tried, keys=keys, budget=budget)
    used = {key for one in race.entrants for key in one.candidate.keys}
    given = {key for table in file.tables for key in (*table.tuned, *table.fixed)}
    given |= {"name"} if any("name" in table for table in file.head.config) else set()
    if unused := sorted(given - used):
        yield Note("runs.never_applied", keys=listing(unused))
    if race.errors:
        yield Note("runs.lost_in_race", count=len(race.errors), error=_commonest(race.errors))
