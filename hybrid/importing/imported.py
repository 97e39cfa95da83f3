"""What an import returns: the table or case, and an account of how it was read."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybrid.tables.case import Case
from hybrid.tables.table import Table

# On top of rounding, a line may miss by these shares of its own output and of the table's.
_OWN_SHARE, _TABLE_SHARE = 1e-4, 1e-7


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ImportedTable:
    """A published table in our form.

    Attributes:
        table: the table, after any change of unit or of sectors.
        source: the file, and the sheet if there is one.
        reading: what was taken as what, by account.
        unit: the unit of ``table``; None if the file states none.
        imbalances: the rows and columns that miss their output by more than rounding, worst
            first, in the file's own sectors and unit: ``line``, ``sector``, ``sum``, ``output``
            and ``imbalance``.
        largest_imbalance: the largest miss of any row or column, in the file's own unit.
        notes: sentences that the user should read.
    """

    table: Table
    source: str
    reading: Mapping[str, str]
    unit: str | None
    imbalances: pd.DataFrame
    largest_imbalance: float
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"ImportedTable({self.source!r}, {len(self.table.sectors)} sectors)"

    @property
    def balanced(self) -> bool:
        """Whether every row and column meets its output, to rounding."""
        return self.imbalances.empty

    def report(self) -> str:
        """What was taken as what, and how well the identities hold, as lines of text."""
        lines = [
            f"{self.source}: {len(self.table.sectors)} sectors, {self.unit or 'no unit stated'}"
        ]
        lines += [f"  {name:<21}{taken}" for name, taken in self.reading.items()]
        verdict = "the identities hold" if self.balanced else "the table is UNBALANCED"
        lines.append(f"  Largest imbalance: {self.largest_imbalance:,.6g}; {verdict}.")
        lines += [
            f"    {line} '{sector}' sums to {total:,.7g} against an output of {output:,.7g}: "
            f"{miss:+,.6g}" + (f" ({miss / output:+.1%})" if output else "")
            for line, sector, total, output, miss in self.imbalances.head(60).to_numpy()
        ]
        if len(self.imbalances) > 60:
            lines.append(f"    and {len(self.imbalances) - 60} smaller ones")
        return "\n".join(lines)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ImportedCase:
    """A case built from published tables.

    Attributes:
        case: the case, in one unit and one classification.
        tables: how each file was read, by region, before regions were merged.
        unit: the unit of the case; None if no file states one.
        notes: sentences that the user should read, beyond those of each table.
        national: how the nation's file was read, if one was given.
    """

    case: Case
    tables: Mapping[str, ImportedTable]
    unit: str | None
    notes: tuple[str, ...]
    national: ImportedTable | None = None

    def __repr__(self) -> str:
        return f"ImportedCase({self.case!r})"


def imbalances_of(table: Table, rounding: float) -> tuple[pd.DataFrame, float]:
    """The rows and columns that miss their output, worst first, and the largest miss of all."""
    misses = np.concatenate([table.row_imbalance, table.column_imbalance])
    output = np.tile(table.output, 2)
    frame = pd.DataFrame(
        {
            "line": np.repeat(["row", "column"], len(table.sectors)),
            "sector": table.sectors * 2,
            "sum": output + misses,
            "output": output,
            "imbalance": misses,
        }
    )
    slack = _OWN_SHARE * np.abs(output) + _TABLE_SHARE * np.abs(table.output).sum()
    failing = frame[np.abs(misses) > rounding + slack]
    worst_first = failing.sort_values("imbalance", key=abs, ascending=False, ignore_index=True)
    return worst_first, float(np.abs(misses).max())
