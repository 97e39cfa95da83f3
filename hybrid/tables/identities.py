"""The accounting identities of a case."""

import numpy as np
from numpy.typing import ArrayLike

from hybrid.arrays import Floats
from hybrid.errors import InputError, listing
from hybrid.tables.case import Case
from hybrid.tables.table import ACCOUNTS, Table
from hybrid.wording import amount

DEFAULT_IMBALANCE = 1e-3
_MOST_DECIMALS = 6
# Fewer figures than this may be round by choice, as in a textbook, and not by a change of unit.
_TELLING_FIGURES = 30


def broken_identities(case: Case, tolerance: float = DEFAULT_IMBALANCE) -> list[str]:
    """A sentence for each row or column that misses its output, the largest miss first.

    A miss is let pass if it is within ``tolerance`` of the line's gross size, or is no more than
    the rounding of the cells can explain.
    """
    found = []
    for region, table in case.tables.items():
        cells, output = np.abs(table.intermediate), np.abs(table.output)
        supply = output + np.abs(table.imports) + np.abs(table.inflows)
        for line, misses, size in (
            ("row", table.row_imbalance, np.maximum(supply, cells.sum(axis=1))),
            ("column", table.column_imbalance, np.maximum(output, cells.sum(axis=0))),
        ):
            if (np.abs(misses) <= tolerance * size).all():
                continue  # every trial comes by here, and finding the rounding is the slow part
            for at in np.flatnonzero(np.abs(misses) > tolerance * size + _rounding(table)):
                text = (
                    f"In region '{region}', the {line} of '{table.sectors[at]}' adds up to "
                    f"{amount(table.output[at] + misses[at], 8)}, but its output is "
                    f"{amount(table.output[at], 8)} (off by {amount(misses[at], signed=True)})."
                )
                found.append((-abs(misses[at]), text))
    return [text for _, text in sorted(found)]


def places(case: Case, where: ArrayLike) -> str:
    """The (region, sector) pairs that an n by k mask picks out."""
    return listing((f"{case.regions[r]} / {case.sectors[s]}" for r, s in np.argwhere(where)), 4)


def _rounding(table: Table) -> float:
    summed = rounding_error(table.intermediate, len(table.sectors) + len(ACCOUNTS))
    return float(max(summed, 1e-6 * np.abs(table.output).sum()))


def rounding_error(cells: Floats, terms: int) -> float:
    """How far a sum of so many figures may be off because each is rounded as these are.

    The errors are taken as independent; this is about 3.5 standard deviations, plus one step.
    """
    return float(rounding_step(cells) * (1 + np.sqrt(terms)))


def rounding_step(cells: Floats) -> float:
    """The power of ten to which figures are rounded: 0.1, 1, or 100 after a change of unit."""
    figures = np.unique(cells)
    coarsest = -_MOST_DECIMALS if len(figures) >= _TELLING_FIGURES else 0
    for decimals in range(coarsest, _MOST_DECIMALS + 1):
        scaled = figures * 10.0**decimals
        if (np.abs(scaled - scaled.round()) <= 1e-12 * np.abs(scaled)).all():
            break
    return 10.0**-decimals


def require_identities(case: Case, tolerance: float) -> None:
    """Refuse a case in which a region's own table does not add up."""
    if broken := broken_identities(case, tolerance):
        more = f" {len(broken) - 2} more lines are off; `hybrid check --all` lists them."
        raise InputError(
            f"{case.name}: {' '.join(broken[:2])}{more if len(broken) > 2 else ''} Correct the "
            "table, or accept larger misses by raising the setting `imbalance` (now "
            f"{tolerance:g})."
        )
