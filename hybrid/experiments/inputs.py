"""The cases of a run: how a trial is made on one, and how a change in one is noticed."""

import hashlib
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Protocol

import numpy as np

from hybrid.errors import InputError
from hybrid.estimation.estimator import Estimator
from hybrid.estimation.result import FIGURES, Estimate
from hybrid.estimation.scores import Scorer
from hybrid.estimation.settings import Config
from hybrid.files.cases import is_example, read_case_and_truth
from hybrid.progress import Progress
from hybrid.regions.whole import whole_nation
from hybrid.tables.case import Case
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.survey import is_money
from hybrid.tables.table import PARTS

# Stored runs know their case by a hash of these, in this order.
_HASHED = (
    *("sectors", "intermediate", "final_demand", "value_added", "output"),
    *("exports", "outflows", "imports", "inflows", "exports_combined", "imports_combined"),
)


class Input(Protocol):
    """A problem on which trials are run: a case, or a function."""

    @property
    def name(self) -> str:
        """What results call it."""

    @property
    def interpreted(self) -> bool:
        """Whether a search on it runs Python code, whatever the method."""

    def record(self, folder: Path) -> dict[str, Any]:
        """What the manifest in ``folder`` keeps: at least ``source`` and the two hashes."""

    def is_same(self, stored: Mapping[str, Any]) -> bool:
        """Whether it is what a manifest recorded."""

    def validate(self, configs: list[Any], *, new: bool) -> None:
        """Raise now what every trial would raise. It is ``new`` unless the folder has used it."""

    def trial(
        self, config: Any, seed: int, progress: Progress | None
    ) -> tuple[dict[str, Any], Any]:
        """One trial's figures, and its result."""


@dataclass(frozen=True, eq=False)
class CaseInput:
    """A case, with its truth if it has one. ``source`` is None for a case built in Python."""

    case: Case
    truth: InterregionalTable | None
    source: str | Path | None
    interpreted: ClassVar[bool] = False

    def __reduce__(self) -> tuple[type["CaseInput"], tuple[object, ...]]:
        # Workers read no file, and a Windows path cannot even be made on Linux.
        return CaseInput, (self.case, self.truth, None)

    @property
    def name(self) -> str:
        return self.case.name

    def record(self, folder: Path) -> dict[str, Any]:
        # A generated truth follows from its case.
        generated, case = isinstance(self.source, str), self.case
        truth = None if generated else self.truth
        record: dict[str, Any] = {
            "source": relative_to(self.source, folder),
            "synthetic": case.synthetic,
            "hash": self._hash,
            "truth_hash": hash_of([truth.intermediate, truth.final_demand] if truth else []),
        }
        if case.all_surveys:
            record["survey_units"] = self._survey_units
        if carried := _carried(case):
            record["carried"] = hash_of(carried)
        return record | {"checksum": self._checksum} if generated else record

    def is_same(self, stored: Mapping[str, Any]) -> bool:
        """By its figures and labels, so that saving a file in another form is no change.

        The example's last digits depend on the processor, so a checksum stands in for its hash.
        """
        if isinstance(self.source, str) and self.name == stored["name"] and _generated(stored):
            return math.isclose(self._checksum, stored.get("checksum", self._checksum))
        units = stored.get("survey_units", self._survey_units)  # format 2 read no units
        return bool(self._hash == stored["hash"] and units == self._survey_units)

    @property
    def _survey_units(self) -> list[bool | None]:
        """For each survey, whether it says that it is in money."""
        return [is_money(one.unit) if one.unit else None for one in self.case.all_surveys]

    @cached_property
    def _hash(self) -> str:
        return hash_of(_deciding(self.case))

    @cached_property
    def _checksum(self) -> float:
        arrays = (part for part in _deciding(self.case) if isinstance(part, np.ndarray))
        return float(sum(np.abs(array).sum() for array in arrays))

    @cached_property
    def _estimator(self) -> Estimator:
        return Estimator(self.case, strict=False)

    @cached_property
    def _scorer(self) -> Scorer | None:
        return Scorer(self.truth) if self.truth else None

    def validate(self, configs: list[Config], *, new: bool) -> None:
        if new:  # a folder goes on with a case that it has once accepted
            whole_nation(self.case)
        _ = self._scorer
        for config in configs:
            self._estimator.validate(config)

    def ras_reaches_floor(self, config: Any) -> bool:
        """Whether a configuration starts from RAS, and RAS alone ends on its floor."""
        if not hasattr(method := config.chosen, "ras"):
            return False
        stage = self._estimator.ras_stage(method.ras)
        return stage.floor.reached(stage.rss, method.bounds)

    def trial(
        self, config: Config, seed: int, progress: Progress | None
    ) -> tuple[dict[str, Any], Estimate]:
        estimate, floor, ras_rss, total_seconds = self._estimator(config, seed, progress)
        if self._scorer:
            estimate = replace(estimate, scores=self._scorer(estimate.table))
        figures = {name: getattr(estimate, name) for name in FIGURES} | dict(estimate.scores)
        at_floor = ras_rss is not None and floor.reached(ras_rss, config.chosen.bounds)
        figures |= {"resolution": floor.noise, "ras_rss": ras_rss, "ras_at_floor": at_floor}
        figures["total_seconds"] = total_seconds
        if "convergence" in estimate.details:
            figures["curve"] = estimate.details["convergence"].to_dict("list")
        if "row_convergence" in estimate.details:
            figures["row_curve"] = estimate.details["row_convergence"].to_dict("list")
        return figures, estimate


def _generated(stored: Mapping[str, Any]) -> bool:
    return isinstance(stored["source"], str) and is_example(stored["source"])


def _deciding(case: Case) -> list[object]:
    """All that can change a trial's figures. What format 1 lacked counts only where it is given."""
    parts: list[object] = [case.regions]
    parts += [getattr(table, name) for table in case.tables.values() for name in _HASHED]
    parts += [case.survey, case.known, case.locations, case.distances, case.national]
    for survey in case.surveys:
        parts += ["survey", survey.flows, survey.covers]
    if case.earlier:
        parts += ["earlier", case.earlier.intermediate, case.earlier.final_demand]
        parts += [case.earlier.output, case.earlier.exports, case.earlier.imports]
    for name in ("hauls", "groups", "group_flows"):
        if facts := getattr(case, name):
            parts += [name, sorted(map(ascii, facts.items()))]
    if case.national_output is not None:
        parts += ["national_output", case.national_output]
    if case.rest is not None:
        parts += ["rest", case.rest]
    return [*parts, "estimated", case.estimated] if case.estimated else parts


def _carried(case: Case) -> list[object]:
    """What passes into the best table without changing a figure of any trial."""
    named = (getattr(table, name).items() for table in case.tables.values() for name in PARTS)
    parts = [part for pairs in named for pair in pairs for part in pair]
    return [*parts, *filter(None, [case.unit, *case.assumptions])]


def hash_of(parts: Iterable[object]) -> str:
    """A hash of arrays and plain values that is the same on every system."""
    digest = hashlib.sha256()
    for part in parts:
        is_array = isinstance(part, np.ndarray)
        digest.update(np.asarray(part, "<f8").tobytes() if is_array else ascii(part).encode())
    return digest.hexdigest()[:24]


def load_input(source: object, folder: Path) -> CaseInput:
    """Read an example or a path from ``folder``; or take a case, alone or with its truth."""
    if isinstance(source, Case):
        return CaseInput(source, None, None)
    match source:
        case (Case() as case, InterregionalTable() as truth):
            return CaseInput(case, truth.in_order_of(case, "The truth"), None)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"case: should be a folder or 'example:9x12', not {source!r}.")
    place = str(source) if is_example(source) else folder / source
    return CaseInput(*read_case_and_truth(place), place)


def relative_to(place: str | Path | None, folder: Path) -> str | None:
    """A path as the manifest keeps it: from the run's folder, so that the two can move together."""
    if not isinstance(place, Path):
        return place
    try:
        return Path(os.path.relpath(place.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return place.resolve().as_posix()
