"""Convert one published table to another unit, or to other sectors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hybrid.arrays import Floats
from hybrid.errors import listing
from hybrid.grids.labels import locate, match
from hybrid.importing.imported import Imported, Published
from hybrid.regions.aggregate import aggregate
from hybrid.tables.interregional import rearrange
from hybrid.tables.table import Table, combine
from hybrid.text.notes import Note
from hybrid.text.units import Unit


def in_unit(found: Published[Imported], unit: Unit) -> Published[Imported]:
    """The published table in ``unit``."""
    table, notes = table_in_unit(found.imported.table, found.unit, unit, found.imported.source)
    found = found.with_table(table, *notes)
    return replace(found, unit=unit, imported=replace(found.imported, unit=unit.text))


def table_in_unit(
    old: Any, own: Unit | None, unit: Unit, source: str
) -> tuple[Any, tuple[str, ...]]:
    """A table converted from its ``own`` unit, and notes. One with none is taken to be in ``unit``.

    One currency is never turned into another.
    """
    if own is None:
        name = Note("importing.the_table", file=file_of(source))
        said = Note("importing.no_unit", names=name, unit=unit.text)
        return replace(old, unit=unit.text), (said,)
    factor = own.factor_to(unit, source)
    # Dividing by 100 gives the nearest float to the decimal; multiplying by 0.01 may not.
    up, down = (factor, 1) if factor >= 1 else (1, round(1 / factor))

    def scaled(values: Floats) -> Floats:
        return values * up / down

    kept = {"unit": unit.text, "extensions": old.extensions}
    table = (
        combine(scaled, old, **kept)
        if isinstance(old, Table)
        else rearrange(old, scaled, scaled, intermediate=scaled(old.intermediate), **kept)
    )
    notes = []
    if factor != 1:
        notes.append(Note("importing.converted", old=own.text, new=unit.text))
    if unit.currency and not own.currency:
        notes.append(Note("importing.no_currency", unit=unit.text))
    return table, tuple(notes)


def file_of(source: str) -> str:
    """The file's name in a table's source, which may also name a sheet."""
    return Path(source.partition(", sheet ")[0]).name


class SectorMapping:
    """Sends sectors, known by name or by code, to new ones. Those it leaves out stay."""

    def __init__(self, mapping: Mapping[str, str]) -> None:
        self._mapping = {str(old): str(new) for old, new in mapping.items()}
        self._unused = dict.fromkeys(self._mapping)
        self._seen: list[tuple[Published[Any], list[str]]] = []

    def good(self, label: str) -> str:
        """What a survey's good becomes. The tables tell which name goes with which code."""
        if label in self._mapping.values() and label not in self._mapping:
            return label
        seen = {new[at] for found, new in self._seen for _, at in _named([label], found)}
        if len(seen) == 1:
            return seen.pop()
        if (at := match([label], olds := [*self._mapping])[0]) < 0:
            return label
        self._unused.pop(olds[at], None)
        return self._mapping[olds[at]]

    def apply(self, found: Published[Imported]) -> Published[Imported]:
        """The table in the new sectors."""
        table = found.imported.table
        mapped: dict[int, str] = {}
        for old, at in _named([*self._mapping], found):
            if mapped.setdefault(at, self._mapping[old]) == self._mapping[old]:
                self._unused.pop(old, None)
        targets: dict[str, str] = {
            name: mapped.get(at, name) for at, name in enumerate(table.sectors)
        }
        self._seen.append((found, [*targets.values()]))
        if not self._mapping:
            return found
        kept = [name for name in targets.values() if name not in self._mapping.values()]
        notes = [Note("detect.unmapped", sectors=listing(kept))] if kept else []
        merged = aggregate(table, sectors=targets)
        # Sectors that stay keep their codes, so that other spellings of them still match.
        codes = found.codes or ("",) * len(table.sectors)
        code_of = {name: code for name, code in zip(targets, codes, strict=True) if name in kept}
        new_codes = tuple(code_of.get(name, name) for name in merged.sectors)
        return replace(found.with_table(merged, *notes), codes=new_codes)

    def notes(self) -> list[str]:
        """A note on the entries that nothing has used so far."""
        unused = f"No sector matches {listing(self._unused)} in the sector mapping."
        return [unused] if self._unused else []


def _named(labels: Sequence[str], found: Published[Any]) -> Iterator[tuple[str, int]]:
    """Labels, each with the place of its sector: first by name, then by both, then by code."""
    names, codes = found.imported.table.sectors, found.codes
    both = [f"{code} {name}" for code, name in zip(codes, names, strict=False)]
    for places in (locate(labels, names), match(labels, both or names), match(labels, codes)):
        yield from ((label, int(at)) for label, at in zip(labels, places, strict=True) if at >= 0)
