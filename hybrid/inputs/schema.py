"""What a kind of file holds. A new kind of file is one more ``Schema``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

Labels = Sequence[str]
Known = Mapping[str, Labels]
"""The labels that each key may hold. Those of "region" serve "origin" and "destination" too."""

Measure = Literal[
    "money", "per_head", "heads", "per_output", "account", "share", "length", "count", "any", "own"
]
"""What a column's figures are, and so what becomes of a unit that the file states.

- money: turned into the table's unit.
- per_head: money for one person or night, turned into the table's unit.
- heads: people or nights, turned into ones.
- per_output: anything for some amount of output, turned into so much for one of the table's unit.
- account: totals of anything, left in their own unit.
- share: a fraction or a percentage, turned into a fraction.
- length: turned into km.
- count: any one unit throughout, but not a percentage, nor per anything.
- any: any one unit throughout.
- own: each column as it stands, as the variables of a model are.
"""


@dataclass(frozen=True, kw_only=True)
class Schema:
    """The columns of a file, and what its lines may be.

    A name is a heading in English. Its other spellings are under ``[headings]`` in the vocabulary.

    Attributes:
        keys: the columns of labels.
        figures: the columns of numbers, each with its measure.
        others: the measure of all further columns of numbers, which are known by their headings.
            Without it, they are passed over with a note.
        across: the key whose labels those headings are, as in a matrix. Columns of totals are then
            treated as lines of totals are.
        optional: the keys and figures that may be absent.
        sparse: the keys whose cells may be blank.
        open: the keys that may hold labels beside the known ones.
        blank: the value of a blank cell, if it may be blank.
        suppressed: whether a cell may be withheld (x, 秘, NA), which gives NaN.
        repeats: whether lines with the same keys are refused, added up or kept apart.
        totals: whether a line of totals must be the sum of its parts ("check"), gets a note if it
            is not ("note"), is no sum at all, as of ratios ("skip"), or is a line ("keep").
        closed: whether a further column of numbers is refused, since it may be a misspelt figure.
        may_be_empty: whether headings alone make a file.
    """

    keys: tuple[str, ...]
    figures: Mapping[str, Measure] = field(default_factory=dict)
    others: Measure | None = None
    across: str = ""
    optional: tuple[str, ...] = ()
    sparse: tuple[str, ...] = ()
    open: tuple[str, ...] = ()
    blank: float | None = None
    suppressed: bool = False
    repeats: Literal["refuse", "add", "keep"] = "refuse"
    totals: Literal["check", "note", "skip", "keep"] = "check"
    closed: bool = False
    may_be_empty: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        """The headings of the keys and the figures."""
        return (*self.keys, *self.figures)


def labels_of(known: Known, key: str) -> Labels:
    """The known labels of a key; none if it may hold any."""
    return known.get(key) or known.get("region" if key in ("origin", "destination") else key, ())
