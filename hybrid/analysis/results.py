"""What a result offers to the writer: its tables, its summary and its page.

A page is data. Its words are notes, and the keys of its frames become headings, so it can be put
into any language.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import pandas as pd

from hybrid.text.notes import Note

Number = Callable[[float], str]
MOST_BARS = 12


@dataclass
class Bars:
    """A bar for each line, stacked by column. With ``shares``, the first part is printed, in %."""

    frame: pd.DataFrame
    number: Number | None = None
    shares: bool = False


@dataclass
class Figures:
    """A table. Columns NAME_low and NAME_high are shown as the range of NAME.

    Each column has the decimals that suit it, unless ``numbers`` says how to print it.
    """

    frame: pd.DataFrame
    numbers: Mapping[str, Number] = field(default_factory=dict)
    total: bool = False  # the last line is one
    folded: str = ""  # what stands for the table until it is opened
    turned: bool = False  # its columns are printed as lines


@dataclass
class HeatMap:
    """A table whose cells are shaded by size. NaN is a dash."""

    frame: pd.DataFrame
    number: Number


class Step(NamedTuple):
    """A box of a flow diagram, under the words on its arrow. Each figure is a name and a text."""

    arrow: str
    title: str
    figures: Sequence[tuple[str, str]]
    aside: Sequence[tuple[str, str]]  # what branches off here


@dataclass
class Flow:
    """A flow diagram that runs down the page."""

    steps: tuple[Step, ...]


PagePart = Bars | Figures | Flow | HeatMap | str | tuple[str, ...]
"""A text is a caption, and a tuple a list of sentences."""
Sections = dict[str, list[PagePart]]


@dataclass
class Page:
    """The answer first, then sections under their headings. Empty ones are left out."""

    subject: str
    answer: Iterable[str]
    sections: Sections


class Result(ABC):
    """A result that ``hybrid.write`` can make into a folder, a workbook or a page."""

    topic: ClassVar[str]
    """Its own headings are in the catalogues' section ``TOPIC_heading``."""
    summary_first: ClassVar[bool] = True

    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables, under the names of their CSV files."""

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The totals, settings and sentences as plain values, as ``summary.json`` stores them."""

    @abstractmethod
    def page(self) -> Page:
        """What its page says and shows."""


def largest(frame: pd.DataFrame, sizes: "pd.Series[float]", most: int = MOST_BARS) -> pd.DataFrame:
    """The lines of greatest size, whatever its sign, that are not 0."""
    return frame.loc[sizes[sizes != 0].abs().nlargest(most).index]


def in_unit(unit: str | None) -> str:
    """The caption that gives the unit of amounts."""
    return Note("page.in_unit", unit=unit) if unit else Note("page.in_no_unit")


def of_region(frame: pd.DataFrame, region: str) -> pd.DataFrame:
    """One region's lines of a frame with several levels of labels, less that level."""
    return frame[frame.index.get_level_values("region") == region].droplevel("region")
