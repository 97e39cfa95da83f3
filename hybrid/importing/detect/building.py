"""Stage 7: build the table, of one region or of several, that a reading describes."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from hybrid.arrays import Floats
from hybrid.errors import listing
from hybrid.grids.labels import fold, locate, require_distinct
from hybrid.importing.detect.block import Terms
from hybrid.importing.detect.lines import Line
from hybrid.importing.detect.reading import Reading
from hybrid.importing.detect.refusals import LayoutError
from hybrid.importing.detect.sums import Imbalances
from hybrid.importing.imported import Published, published
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.table import IMPORTED_INPUTS, Table
from hybrid.text.notes import Note
from hybrid.text.units import Unit
from hybrid.text.vocabulary import INWARD, OUTWARD


def build_table(
    reading: Reading, imbalances: Imbalances, unit: Unit | None, year: int | None
) -> Published[Any]:
    """The table, with the account of how it was read."""
    block = reading.block
    table, notes = _interregional(reading) if reading.regions else _single(reading)
    if by_buyer := [line.title for line, _ in reading.accounts.get(IMPORTED_INPUTS, ())]:
        notes.append(Note("importing.by_buyer", rows=listing(by_buyer)))
    table = replace(table, unit=unit.text if unit else None)
    found = published(table, block.source, reading.description(), imbalances, unit, year)
    codes = () if reading.regions else tuple(row.code for row in block.rows)
    margins = any(line.meaning == "margins" for line in block.beside)
    return replace(found, codes=codes, margins=margins).with_notes(*reading.notes, *notes)


def _single(reading: Reading) -> tuple[Table, list[str]]:
    total, demands = reading.total, reading.kinds["final_demand"]
    return Table(
        sectors=_sector_labels(reading),
        intermediate=reading.block.intermediate,
        final_demand=total("final_demand"),
        value_added=total("value_added", IMPORTED_INPUTS),
        output=reading.sums.output,
        exports=total("exports", "exports_and_outflows"),
        imports=total("imports", "imports_and_inflows"),
        outflows=total("outflows"),
        inflows=total("inflows"),
        exports_combined="exports_and_outflows" in reading.accounts,
        imports_combined="imports_and_inflows" in reading.accounts,
        final_demand_kinds={name: reading.block.total(terms) for name, terms in demands.items()},
        value_added_kinds=_cost_kinds(reading),
    ), _trade_notes(reading)


def _cost_kinds(reading: Reading) -> dict[str, Floats]:
    kinds = {name: reading.block.total(t) for name, t in reading.kinds["value_added"].items()}
    if IMPORTED_INPUTS in reading.accounts:
        kinds[IMPORTED_INPUTS] = reading.total(IMPORTED_INPUTS)
    return kinds


def _trade_notes(reading: Reading) -> list[str]:
    """What trade the table lacks. Of several partners, one may be the rest of the nation."""
    accounts = reading.accounts
    abroad = any(name.startswith(("exports", "imports")) for name in accounts)
    at_home = any(name.endswith(("outflows", "inflows")) for name in accounts)
    partners = [line.title for line, _ in accounts.get("exports", ())]
    if len(partners) > 1 and not at_home:
        return [Note("importing.all_foreign", lines=listing(partners))]
    if (abroad and at_home) or IMPORTED_INPUTS in accounts:
        return []
    if abroad:
        return [Note("importing.no_flows")]
    return [Note("importing.no_ports" if at_home else "importing.no_trade")]


def _interregional(reading: Reading) -> tuple[InterregionalTable, list[str]]:
    """The table of several regions, and notes. Trade with any others counts as foreign."""
    block, regions, total = reading.block, reading.regions, reading.total
    labels, notes = _common_labels(reading)
    notes += _destination_notes(reading)
    sectors = tuple({fold(label): label for label in labels}.values())
    home = locate((row.region for row in block.rows), regions)
    places, size = home * len(sectors) + locate(labels, sectors), len(regions) * len(sectors)

    def padded(values: Floats) -> Floats:
        whole = np.zeros((size, *values.shape[1:]))
        whole[places] = values
        return whole

    def by_destination(terms: Terms) -> Floats:
        cells = np.zeros((len(block.rows), len(regions)))
        for line, sign in terms:
            for part in line.parts or [line]:
                to = regions.index(part.region) if _has_destination(line) else home
                cells[np.arange(len(cells)), to] += sign * block[part]
        return padded(cells)

    intermediate, demands = block.intermediate, reading.kinds["final_demand"]
    if not np.array_equal(places, np.arange(size)):
        intermediate = padded(padded(intermediate).T).T
    return InterregionalTable(
        regions=regions,
        sectors=sectors,
        intermediate=intermediate,
        final_demand=by_destination(reading.accounts["final_demand"]),
        exports=padded(total(*OUTWARD)),
        imports=padded(total(*INWARD)),
        value_added=padded(total("value_added", IMPORTED_INPUTS)),
        output=padded(reading.sums.output),
        final_demand_kinds={name: by_destination(terms) for name, terms in demands.items()},
        value_added_kinds={name: padded(row) for name, row in _cost_kinds(reading).items()},
    ), notes


def _sector_labels(reading: Reading) -> tuple[str, ...]:
    """Each row's sector by name; with its code where the name is not enough."""
    rows, columns, grid = reading.block.rows, reading.block.columns, reading.block.cells.grid
    names = [(r.region, r.name or c.name) for r, c in zip(rows, columns, strict=True)]
    counts = Counter(names)
    labels = tuple(
        name if name and counts[region, name] == 1 else f"{row.code} {name}".strip()
        for row, (region, name) in zip(rows, names, strict=True)
    )
    both = [f"{row.region} {label}".strip() for row, label in zip(rows, labels, strict=True)]
    require_distinct("sector", both, grid.down([row.position for row in rows], grid.margin))
    return labels


def _common_labels(reading: Reading) -> tuple[list[str], list[str]]:
    """Each row's sector, as the first region spells the one at its place; and notes."""
    by_region: dict[str, list[str]] = {}
    for row, label in zip(reading.block.rows, _sector_labels(reading), strict=True):
        by_region.setdefault(row.region, []).append(label)
    first, labels = by_region[reading.regions[0]], []
    notes: list[str] = []
    for region, own in by_region.items():
        odd = [(a, b) for a, b in zip(own, first, strict=False) if a != b]
        if len(own) == len(first) and not any(name in first for name, _ in odd):
            notes += [Note("importing.respelt", region=region, name=a, sector=b) for a, b in odd]
            labels += first
        else:
            labels += own
    if lacking := [name for name, count in Counter(labels).items() if count < len(by_region)]:
        notes.append(Note("importing.padded", sectors=listing(lacking)))
    return labels, notes


def _destination_notes(reading: Reading) -> list[str]:
    """Stocks and discrepancies may do without a region. Other final demand may not."""
    lines = [line for line, _ in reading.accounts["final_demand"] if not _has_destination(line)]
    for line in lines:
        if line.meaning not in ("inventories", "discrepancy", *OUTWARD, *INWARD):
            raise LayoutError(
                f"{reading.block.source} has the regions {listing(reading.regions, 3)}, but "
                f"{reading.name(line)} does not say in which of them the final demand is. "
                "Give each region its own columns of final demand, headed by its name."
            )
    titles = [line.title for line in lines]
    return [Note("importing.no_destination", lines=listing(titles))] if titles else []


def _has_destination(line: Line) -> bool:
    return bool(line.parts) and all(part.region for part in line.parts)
