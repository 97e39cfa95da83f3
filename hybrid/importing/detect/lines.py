"""A row or a column of a published table, and what its heading means."""

from dataclasses import dataclass, field
from functools import cached_property

from hybrid.text.vocabulary import Vocabulary, built_in


@dataclass(frozen=True, eq=False)
class Line:
    """A row or a column of a published table.

    Attributes:
        axis: "row" or "column".
        position: its place in the grid.
        code: its number in the classification, if it shows one.
        codes: what it shows on each level of codes, such as a row number and a code.
        name: its likeliest name.
        texts: every reading of its heading: all fragments joined, then each alone.
        group: the heading that it stands under.
        region: its region, in an interregional table.
        shift: how many rows lower its cells are, in a table printed in several bands.
        parts: the lines of the sheet that it adds up, where it stands for several.
        words: what its heading is read with.
    """

    axis: str
    position: int
    code: str = ""
    codes: tuple[str, ...] = ()
    name: str = ""
    texts: tuple[str, ...] = ()
    group: str = ""
    region: str = ""
    shift: int = 0
    parts: tuple["Line", ...] = ()
    words: Vocabulary = field(default_factory=built_in)

    @property
    def title(self) -> str:
        """What to call the line."""
        return self.name or self.code

    @cached_property
    def named(self) -> str:
        """The key of the vocabulary that its name falls under; empty if there is none."""
        return self.words.meaning(self.axis, self.texts)

    @cached_property
    def meaning(self) -> str:
        """The same, or else the key of its code, such as HFCE. A sector may have such a code."""
        return self.named or self.words.meaning(self.axis, self.codes)

    @cached_property
    def is_total(self) -> bool:
        """Whether the heading says that the line is a sum."""
        # A lone 計 may be the second half of 時計; the joined text tells.
        texts = [
            *(self.texts[:1] or self.codes),
            *(text for text in self.texts[1:] if len(text) > 1),
        ]
        return self.named.endswith("total") or any(self.words.says("total", t) for t in texts)

    def says(self, key: str) -> bool:
        """Whether any part of the heading holds a word of this key of the vocabulary."""
        return any(self.words.says(key, text) for text in (*self.texts, *self.codes))
