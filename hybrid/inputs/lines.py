"""What the reader returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, Ints
from hybrid.errors import InputError, listing
from hybrid.grids import limits
from hybrid.grids.labels import Place, match, positions_in
from hybrid.inputs.layout import Layout
from hybrid.inputs.schema import Known, Labels, labels_of
from hybrid.text.units import Unit


@dataclass(frozen=True, eq=False, repr=False)
class Lines:
    """What a file holds.

    Attributes:
        labels: each key's labels, a line each. A known label has its own spelling.
        names: the figures, as the schema or else the file names them.
        values: lines by figures, converted as their measures ask.
        unit: the unit that the file states, if it states one throughout.
        unstated: the figures for which it states no unit.
        rows, columns: where the lines and the figures stand in the grid of ``layout``.
    """

    labels: dict[str, list[str]]
    names: list[str]
    values: Floats
    unit: Unit | None
    layout: Layout
    rows: list[int]
    columns: list[int]
    unstated: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def source(self) -> str:
        """The file, for a message."""
        return self.layout.grid.source

    @property
    def corner(self) -> str:
        """The heading of the first key."""
        return self.layout.headings[next(iter(self.layout.keys.values()))]

    @property
    def frame(self) -> pd.DataFrame:
        """The figures, indexed by the keys."""
        index = pd.MultiIndex.from_arrays([*self.labels.values()], names=[*self.labels])
        flat = index.get_level_values(0) if index.nlevels == 1 else index
        return pd.DataFrame(self.values, flat, self.names, copy=False)

    def place(self, key: str) -> Place:
        """The places of a key's labels."""
        return self.layout.grid.down(self.rows, self.layout.keys[key])

    def positions(self, key: str, labels: Labels, *, required: bool = False) -> Ints:
        """Where each line's label stands among ``labels``; -1, unless it is ``required`` to."""
        if required:
            return positions_in(key, self.labels[key], labels, self.place(key))
        return match(self.labels[key], labels)

    def array(self, known: Known, *, complete: bool = False) -> Floats:
        """An axis for each key and a last one for the figures; NaN where there is no line."""
        axes = {key: labels_of(known, key) for key in self.labels}
        shape = [len(labels) for labels in axes.values()]
        limits.CELLS.check(math.prod(shape), self.source)
        values = np.full([*shape, len(self.names)], np.nan)
        values[tuple(self.positions(key, labels) for key, labels in axes.items())] = self.values
        if complete:
            require_all(values[..., 0], [*axes.values()], f"{self.source} has no line for")
        return values


def require_all(values: Floats, axes: Sequence[Labels], complaint: str) -> None:
    """Refuse NaN, and name the labels of each."""
    absent = [
        " / ".join(axis[position] for axis, position in zip(axes, cell, strict=True))
        for cell in np.argwhere(np.isnan(values))
    ]
    if absent:
        raise InputError(f"{complaint} {listing(absent)}; add it.")
