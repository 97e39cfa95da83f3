"""Choose among the tables that a file holds."""

from collections.abc import Iterable
from typing import Any

from hybrid.errors import InputError
from hybrid.importing.detect.finding import Published, TableOrRefusal, no_year
from hybrid.importing.detect.layout import TEMPLATE
from hybrid.importing.detect.refusals import LayoutError, Nearness

_MOST_LISTED = 20


def choose(
    source: str, attempts: Iterable[TableOrRefusal], detail: int | None, year: int | None
) -> Published[Any]:
    """The one table of a file, or the one that ``detail`` or ``year`` singles out."""
    tables = _recognised(list(attempts))
    years = sorted({found.year for found in tables if found.year})
    if year is not None and years[1:]:
        if year not in years:
            raise no_year(source, year, years)
        tables = [found for found in tables if found.year == year]
    if detail is not None:
        nearest = min(abs(_size(found) - detail) for found in tables)
        tables = [found for found in tables if abs(_size(found) - detail) == nearest]
    # Use tables, coefficients and purchasers' prices are published beside it in the same detail.
    sound = [found for found in tables if found.imported.balanced and not found.margins]
    first, *others = [t for t in tables if t in sound or _size(t) not in map(_size, sound)]
    by_size = ", or by its number of sectors with --detail" * any(
        _size(found) != _size(first) for found in others
    )
    if any(found.sheet != first.sheet for found in others):
        sheets = (f"'{t.sheet}' ({_size(t)} sectors)" for t in [first, *others][:_MOST_LISTED])
        raise InputError(
            f"{source} has {1 + len(others)} tables: {', '.join(sheets)}. Choose one with --sheet"
            f"{by_size}{', or with --year' * (year is None and len(years) > 1)}."
        )
    notes = [
        f"A table of {_size(found)} sectors stands further down, and was not taken. "
        f"Choose it with a layout file{by_size}{', or with --year' * (found.year != first.year)}."
        for found in others
    ]
    if year is not None and first.year != year:
        notes.append(f"The table is of {first.year}, and the file has none of {year}.")
    return first.with_notes(*notes)


def _size(found: Published[Any]) -> int:
    return len(found.imported.table.sectors)


def _recognised(attempts: list[TableOrRefusal]) -> list[Published[Any]]:
    """The tables that could be read. If none could, the nearest miss is the error."""

    def nearness(error: InputError) -> Nearness:
        return error.nearness if isinstance(error, LayoutError) else Nearness.A_TABLE

    tables = [found for found in attempts if isinstance(found, Published)]
    errors = [error for error in attempts if isinstance(error, InputError)]
    if not tables:
        error = max(errors, key=nearness)
        if nearness(error) == Nearness.NO_BLOCK:
            raise LayoutError(f"{error} {TEMPLATE}", Nearness.NO_BLOCK)
        raise error
    # A table that is recognised and has a bad cell must not lose quietly to a coarser one.
    damaged = [error for error in errors if nearness(error) == Nearness.A_TABLE]
    notes = [f"Another table was passed over. {error}" for error in damaged[:3]]
    return [found.with_notes(*notes) for found in tables]
