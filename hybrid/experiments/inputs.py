"""The cases of a run, and the hashes by which a change in them is noticed."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hybrid.errors import InputError
from hybrid.files.cases import is_example, read_case_and_truth
from hybrid.tables.case import Case
from hybrid.tables.interregional import InterregionalTable

# Stored runs know their case by a hash of these, in this order.
_HASHED = (
    *("sectors", "intermediate", "final_demand", "value_added", "output"),
    *("exports", "outflows", "imports", "inflows", "exports_combined", "imports_combined"),
)


@dataclass(frozen=True, eq=False)
class Input:
    """A case, with its truth if it has one. ``source`` is None for a case built in Python."""

    case: Case
    truth: InterregionalTable | None
    source: str | Path | None

    @property
    def hashes(self) -> dict[str, str]:
        """Of the figures and labels, so that saving a file in another form is no change."""
        case = self.case
        tables = [getattr(table, name) for table in case.tables.values() for name in _HASHED]
        extras = [case.survey, case.known, case.locations, case.distances, case.national]
        # A generated truth follows from its case.
        truth = None if isinstance(self.source, str) else self.truth
        true = [truth.intermediate, truth.final_demand] if truth else []
        return {"hash": _hash([case.regions, *tables, *extras]), "truth_hash": _hash(true)}


def _hash(parts: Iterable[object]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        is_array = isinstance(part, np.ndarray)
        digest.update(np.asarray(part, "<f8").tobytes() if is_array else ascii(part).encode())
    return digest.hexdigest()[:24]


def load_input(source: object, folder: Path) -> Input:
    """Read an example or a path from ``folder``; or take a case, alone or with its truth."""
    if isinstance(source, Case):
        return Input(source, None, None)
    match source:
        case (Case() as case, InterregionalTable() as truth):
            return Input(case, truth.in_order_of(case, "The truth"), None)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"case: should be a folder or 'example:9x12', not {source!r}.")
    place = str(source) if is_example(source) else folder / source
    return Input(*read_case_and_truth(place), place)


def relative_to(place: str | Path | None, folder: Path) -> str | None:
    """A path as the manifest keeps it: from the run's folder, so that the two can move together."""
    if not isinstance(place, Path):
        return place
    try:
        return Path(os.path.relpath(place.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return place.resolve().as_posix()
