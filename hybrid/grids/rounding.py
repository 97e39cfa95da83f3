"""How printed figures are rounded, and how far that lets their sums be off."""

import numpy as np

from hybrid.arrays import Floats

_MOST_DECIMALS = 6
# Fewer figures than this may be round by choice, as in a textbook, and not by a change of unit.
_TELLING_FIGURES = 30


def rounding_error(cells: Floats, terms: int) -> float:
    """How far a sum of so many figures may be off because each is rounded as these are.

    The errors are taken as independent; this is about 3.5 standard deviations, plus one step. A
    few figures and their sum cannot be off by more than half a step each.
    """
    return float(rounding_step(cells) * min(1 + np.sqrt(terms), (terms + 1) / 2))


def rounding_step(cells: Floats) -> float:
    """The power of ten to which figures are rounded: 0.1, 1, or 100 after a change of unit."""
    figures = np.unique(cells)
    coarsest = -_MOST_DECIMALS if len(figures) >= _TELLING_FIGURES else 0
    for decimals in range(coarsest, _MOST_DECIMALS + 1):
        scaled = figures * 10.0**decimals
        if (np.abs(scaled - scaled.round()) <= 1e-12 * np.abs(scaled)).all():
            break
    return 10.0**-decimals
