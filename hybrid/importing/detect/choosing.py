"""Stage 8: choose among the tables that a file holds."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from hybrid.errors import InputError
from hybrid.importing.detect.areas import Area
from hybrid.importing.detect.layout import TEMPLATE
from hybrid.importing.detect.refusals import LayoutError, Nearness
from hybrid.importing.imported import Published
from hybrid.text.notes import Note

Attempt = Published[Any] | InputError
"""A table, or why a part of a file is none."""

_MOST_LISTED = 20


def choose_table(
    source: str, attempts: list[Attempt], detail: int | None, year: int | None
) -> Published[Any]:
    """The one table of a file, or the one that ``detail`` or ``year`` singles out."""
    tables = _recognised(attempts)
    years = sorted({found.imported.year for found in tables} - {None})
    if year is not None and len(years) > 1:
        _require_year(source, year, years)
        tables = [found for found in tables if found.imported.year == year]
    if detail is not None:
        nearest = min(abs(_size(found) - detail) for found in tables)
        tables = [found for found in tables if abs(_size(found) - detail) == nearest]
    # Use tables, coefficients and purchasers' prices are published beside it in the same detail.
    sound = [found for found in tables if found.imported.balanced and not found.margins]
    tables = [found for found in tables if found in sound or _size(found) not in map(_size, sound)]
    first, *others = tables
    ways = ""
    if len(set(map(_size, tables))) > 1:
        ways += ", or by its number of sectors with --detail"
    if len({found.imported.year for found in tables} - {None}) > 1:
        ways += ", or with --year"
    if any(found.sheet != first.sheet for found in others):
        sheets = ", ".join(f"'{t.sheet}' ({_size(t)} sectors)" for t in tables[:_MOST_LISTED])
        raise InputError(
            f"{source} has {len(tables)} tables: {sheets}. Choose one with --sheet{ways}."
        )
    notes = [Note("detect.further_down", size=_size(found), ways=ways) for found in others]
    if year is not None and first.imported.year != year:
        notes.append(Note("detect.other_year", own=str(first.imported.year), asked=str(year)))
    return first.with_notes(*notes)


def of_one_year(areas: list[Area], year: int | None) -> list[Area]:
    """Of the years that a sheet stacks, the one asked for, or else the latest."""
    years = sorted({area.year for area in areas if area.year})
    if len(years) < 2:
        return areas
    if year is not None:
        _require_year(areas[0].grid.source, year, years)
        return [area for area in areas if area.year == year]
    note = Note("detect.latest", years=", ".join(map(str, years)))
    return [replace(area, notes=(*area.notes, note)) for area in areas if area.year == years[-1]]


def _require_year(source: str, year: int, years: Iterable[int]) -> None:
    if year not in years:
        raise InputError(f"{source} has no table of {year}. It has {', '.join(map(str, years))}.")


def _size(found: Published[Any]) -> int:
    return len(found.imported.table.sectors)


def _recognised(attempts: list[Attempt]) -> list[Published[Any]]:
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
    notes = [Note("detect.passed_over", cause=str(error)) for error in damaged[:3]]
    return [found.with_notes(*notes) for found in tables]
