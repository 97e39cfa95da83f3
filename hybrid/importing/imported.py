"""What an import returns: the table or case, and an account of how it was read."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, Self, TypeVar

import pandas as pd

from hybrid.grids.rounding import rounding_error
from hybrid.importing.detect.refusals import LayoutError
from hybrid.importing.detect.sums import Imbalances, Sums, imbalances_of
from hybrid.tables.case import Case
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.table import Table
from hybrid.text.units import Unit
from hybrid.text.wording import amount, counted, percent

_MOST_LISTED = 60


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Imported:
    table: Table | InterregionalTable
    source: str
    reading: Mapping[str, str]
    unit: str | None
    imbalances: pd.DataFrame
    largest_imbalance: float
    notes: tuple[str, ...]
    year: int | None = None

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.source!r}, {self._size()})"

    def _size(self) -> str:
        regions = getattr(self.table, "regions", ())
        sectors = counted(len(self.table.sectors), "sector")
        return f"{counted(len(regions), 'region')} by {sectors}" if regions else sectors

    @property
    def balanced(self) -> bool:
        """Whether every row and column meets its output, to rounding."""
        return self.imbalances.empty

    def report(self) -> str:
        """What was taken as what, and how well the identities hold, as lines of text."""
        year = f", {self.year}" if self.year else ""
        lines = [f"{self.source}: {self._size()}, {self.unit or 'no unit stated'}{year}"]
        lines += [f"  {name:<21}{taken}" for name, taken in self.reading.items()]
        verdict = "the identities hold" if self.balanced else "the table is UNBALANCED"
        lines.append(f"  Largest imbalance: {amount(self.largest_imbalance, 3)}; {verdict}.")
        lines += [
            f"    {line} '{sector}' sums to {amount(total, 7)} against an output of "
            f"{amount(output, 7)}: {amount(miss, 6, signed=True)}"
            + (f" ({percent(miss / output, signed=True)})" if output else "")
            for line, sector, total, output, miss in self.imbalances.head(_MOST_LISTED).to_numpy()
        ]
        if len(self.imbalances) > _MOST_LISTED:
            lines.append(f"    and {len(self.imbalances) - _MOST_LISTED} smaller ones")
        return "\n".join(lines)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ImportedTable(_Imported):
    """A published table in our form. ``report()`` words all of it but the notes.

    Attributes:
        table: the table, after any change of unit or of sectors.
        source: the file, and the sheet if there is one.
        reading: what was taken as what, by account.
        unit: the unit of ``table``; None if the file states none.
        year: the year that it describes; None if no title, sheet or file name tells.
        imbalances: the rows and columns that miss their output by more than rounding, worst
            first, in the file's own sectors and unit: ``line``, ``sector``, ``sum``, ``output``
            and ``imbalance``.
        largest_imbalance: the largest miss of any row or column, in the file's own unit.
        notes: sentences that the user should read.

    Example:
        >>> import hybrid
        >>> hybrid.write_table(hybrid.read_case("example:3x2").tables["R01"], "north-2020.csv")
        >>> imported = hybrid.import_table("north-2020.csv")
        >>> imported.balanced, imported.year
        (True, 2020)
    """

    table: Table


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ImportedInterregional(_Imported):
    """A published interregional table in our form, with the attributes of an ``ImportedTable``.

    Example:
        >>> import hybrid
        >>> hybrid.write_workbook(hybrid.read_truth("example:3x2"), "table.xlsx")
        >>> hybrid.import_interregional("table.xlsx")
        ImportedInterregional('table.xlsx', 3 regions by 2 sectors)
    """

    table: InterregionalTable


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ImportedCase:
    """A case built from published tables.

    Attributes:
        case: the case, in one unit and one classification.
        tables: how each file was read, by region, before regions were merged.
        unit: the unit of the case; None if no file states one.
        notes: sentences that the user should read, beyond those of each table.
        national: how the nation's file was read, if one was given.

    Example:
        >>> import hybrid
        >>> hybrid.write_case(hybrid.read_case("example:3x2"), "case")
        >>> built = hybrid.import_case("case/regions")
        >>> list(built.tables)
        ['R01', 'R02', 'R03']
    """

    case: Case
    tables: Mapping[str, ImportedTable]
    unit: str | None
    notes: tuple[str, ...]
    national: ImportedTable | None = None

    def __repr__(self) -> str:
        return f"ImportedCase({self.case!r})"


Imported = TypeVar("Imported", ImportedTable, ImportedInterregional)


@dataclass(frozen=True, eq=False)
class Published(Generic[Imported]):
    """An imported table, with what is needed to choose it and to bring it in line with others."""

    imported: Imported
    unit: Unit | None
    codes: tuple[str, ...] = ()
    sheet: str = ""
    margins: bool = False
    refusal: LayoutError | None = None

    @property
    def is_interregional(self) -> bool:
        """Whether the table has several regions."""
        return isinstance(self.imported, ImportedInterregional)

    def with_table(self, table: Any, *notes: str) -> Self:
        """The same import with another table, and notes on why."""
        imported = replace(self.imported, table=table, notes=(*self.imported.notes, *notes))
        return replace(self, imported=imported)

    def with_notes(self, *notes: str) -> Self:
        """The same import with further notes."""
        return self.with_table(self.imported.table, *notes)


Found = Published[ImportedTable]


def published(
    table: Table | InterregionalTable,
    source: str,
    reading: Mapping[str, str],
    imbalances: Imbalances,
    unit: Unit | None,
    year: int | None,
) -> Published[Any]:
    """A table with the account of how it was read, as yet without notes."""
    kind: Any = ImportedTable if isinstance(table, Table) else ImportedInterregional
    imported = kind(
        table=table,
        source=source,
        reading=reading,
        unit=table.unit,
        year=year,
        imbalances=imbalances.lines,
        largest_imbalance=imbalances.largest,
        notes=(),
    )
    return Published(imported, unit)


def as_published(
    table: Table | InterregionalTable, source: str, layout: str, unit: Unit | None, year: int | None
) -> Published[Any]:
    """The same for a table that was in a format of our own."""
    labels = [" ".join(label) if isinstance(label, tuple) else label for label in table.labels]
    output = table.output
    sums = Sums(output + table.row_imbalance, output + table.column_imbalance, output)
    imbalances = imbalances_of(labels, sums, rounding_error(table.intermediate, len(labels)))
    return published(table, source, {"layout": layout}, imbalances, unit, year)
