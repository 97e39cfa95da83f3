"""A user's own words for headings."""

from hybrid.grids.text import PathLike, read_toml
from hybrid.text.vocabulary import (
    COST_KINDS,
    COSTS,
    DEMAND_KINDS,
    DEMANDS,
    INWARD,
    OUTWARD,
    Vocabulary,
    bare,
    built_in,
    with_words,
)

__all__ = [
    "COSTS",
    "COST_KINDS",
    "DEMANDS",
    "DEMAND_KINDS",
    "INWARD",
    "OUTWARD",
    "Vocabulary",
    "bare",
    "built_in",
    "vocabulary_with",
]


def vocabulary_with(words: PathLike | None) -> Vocabulary:
    """The built-in words, after those of a user's file if there is one."""
    return built_in() if words is None else with_words(read_toml(words), words)
