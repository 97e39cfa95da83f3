"""The accounting identities of a case."""

import numpy as np
from numpy.typing import ArrayLike

from hybrid.errors import InputError, listing
from hybrid.grids.rounding import rounding_error
from hybrid.tables.case import Case
from hybrid.tables.table import ACCOUNTS, Table
from hybrid.text.wording import amount

DEFAULT_IMBALANCE = 1e-3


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


def require_identities(case: Case, tolerance: float) -> None:
    """Refuse a case in which a region's own table does not add up."""
    if broken := broken_identities(case, tolerance):
        more = f" {len(broken) - 2} more lines are off; `hybrid check --all` lists them."
        raise InputError(
            f"{case.name}: {' '.join(broken[:2])}{more if len(broken) > 2 else ''} Correct the "
            "table, or accept larger misses by raising the setting `imbalance` (now "
            f"{tolerance:g})."
        )
