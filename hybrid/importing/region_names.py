"""Find the region of a case that a file's label stands for."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from hybrid.arrays import Ints
from hybrid.errors import InputError, did_you_mean, listing, unknown
from hybrid.grids.labels import Place, match
from hybrid.grids.text import PathLike
from hybrid.inputs.schema import Labels
from hybrid.text.notes import Note


class RegionFinder:
    """Finds the region of a case to which a label belongs.

    A label is a region that has a table; or ``blocks`` sends it to one; or it is in the ``rest``.
    """

    def __init__(self, given: Labels, blocks: Mapping[str, str], rest: str | None) -> None:
        self.given, self.rest = tuple(given), rest
        self.regions = self.given if rest is None else (*given, rest)
        self.notes: list[str] = []
        self.passed_over: set[str] = set()
        self._blocks = blocks
        self._met: dict[str, int] = {}

    def __call__(self, labels: Labels, place: Place) -> Ints:
        """Each label's position among ``regions``."""
        new = [label for label in dict.fromkeys(labels) if label not in self._met]
        for label, at in zip(new, self.positions(new).tolist(), strict=True):
            if at < 0 and self.rest is None:
                error = unknown("region", label, self.given, place(labels.index(label)))
                raise InputError(
                    f"{error} If it is a region whose table you do not have, add --rest NAME with "
                    "--national, or send it to a region with --regions."
                )
            self._met[label] = at
        return np.array([self._met[label] for label in labels], dtype=np.int64) % len(self.regions)

    @property
    def others(self) -> list[str]:
        """The labels of the present file that name no region of the case."""
        return [
            label for label, at in self._met.items() if at < 0 and label not in self.passed_over
        ]

    def apart(self, labels: Labels, _: Place) -> Ints:
        """Positions of labels already met, with one for each of ``others`` after ``regions``."""
        own = {label: at for at, label in enumerate(self.others, len(self.regions))}
        return np.array([own.get(label, self._met[label]) for label in labels], dtype=np.int64)

    def positions(self, labels: Labels) -> Ints:
        """Each label's position among ``regions``, or -1 for one that is unknown."""
        targets = [*self._blocks.values(), ""]
        blocks = [targets[at] for at in match(labels, [*self._blocks])]
        own = match(labels, self.regions)
        return np.where(own >= 0, own, match(blocks, self.regions))

    def close(self, source: PathLike) -> None:
        """End one file. A misspelt region would pass for the rest, so each one must have shown."""
        others, met, self._met, self.passed_over = self.others, self._met, {}, set()
        if others:
            if absent := [name for at, name in enumerate(self.given) if at not in met.values()]:
                raise InputError(
                    f"{source} never names {listing(absent)}, and lists {listing(others, 4)}. "
                    f"{did_you_mean(absent[0], others)} Name each table's file as its region is "
                    "called there.".replace("  ", " ")
                )
            self.notes.append(
                Note(
                    "inputs.folded",
                    source=Path(source).name,
                    names=listing(others, 3),
                    rest=self.rest,
                )
            )
