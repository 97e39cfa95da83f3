"""The files of an interregional table, shared by results and true tables."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, Ints
from hybrid.compat import FORMAT
from hybrid.errors import InputError
from hybrid.files.parts import BY_BUYER, headed_parts, is_part, parts_by_field
from hybrid.files.stored import require_storable, stored_values
from hybrid.grids.frames import body_rows, find_headings, header_row, unit_around
from hybrid.grids.grid import Grid
from hybrid.grids.headings import is_remark
from hybrid.grids.labels import Place, order_of, positions_in, require_distinct
from hybrid.grids.numbers import is_number
from hybrid.grids.sources import read_grid, table_files
from hybrid.grids.text import read_versioned
from hybrid.grids.writing import write_csv, write_json
from hybrid.inputs.cases import complete_values
from hybrid.tables.case import Case
from hybrid.tables.interregional import INTERREGIONAL_ACCOUNTS, InterregionalTable
from hybrid.text.notes import Note

Names = tuple[str, ...]
Pairs = tuple[Sequence[str], Sequence[str]]
_FACTS = ("unit", "estimated", "assumptions")


def write_interregional(
    table: InterregionalTable, folder: Path, residuals: Mapping[str, Floats] | None = None
) -> None:
    """Write the files of a table into a new folder."""
    require_storable("region", table.regions)
    require_storable("sector", table.sectors)
    labels = table.labels
    intermediate = pd.DataFrame(table.intermediate, labels, labels, copy=False)
    write_csv(intermediate, folder / "intermediate.csv")
    final_demand = pd.DataFrame(table.final_demand, labels, list(table.regions))
    write_csv(final_demand, folder / "final_demand.csv")
    write_csv(table.trade(), folder / "trade.csv")
    accounts = {name: getattr(table, name) for name in INTERREGIONAL_ACCOUNTS}
    accounts |= {**(residuals or {}), **headed_parts(table, BY_BUYER)}
    write_csv(pd.DataFrame(accounts, labels), folder / "accounts.csv")
    if kinds := table.final_demand_kinds:
        axes = [list(kinds), table.regions, table.sectors]
        lines = pd.MultiIndex.from_product(axes, names=["kind", *labels.names])
        frame = pd.DataFrame(np.concatenate(list(kinds.values())), lines, list(table.regions))
        write_csv(frame, folder / "final_demand_kinds.csv")
    facts = {name: getattr(table, name) for name in _FACTS}
    write_json(
        {"format": FORMAT, **facts, "final_demand_kinds": list(kinds)}, folder / "table.json"
    )


def read_table_folder(
    folder: Path, surrounding: Callable[[], Case | None] = lambda: None
) -> InterregionalTable:
    """Undo ``write_interregional``. Without ``accounts.csv``, ``surrounding`` has the accounts."""
    grid = read_grid(find_file(folder, "intermediate"))
    paired = paired_of(grid)
    regions, sectors, intermediate = _square(grid, paired)
    final_demand = read_by_sector(find_file(folder, "final_demand"), regions, sectors, regions)
    fields = _facts(folder, regions, sectors)
    if unit := unit_around(grid, paired.header, paired.rows, fields.get("unit")):
        fields["unit"] = unit
    if file := table_files(folder, ["accounts"]).get("accounts"):
        fields = _accounts(read_grid(file), regions, sectors) | fields
    elif case := surrounding():
        fields = _accounts_of_case(case, regions, sectors, str(folder)) | fields
    else:
        output = intermediate.sum(axis=1) + final_demand.sum(axis=1)
        fields |= dict.fromkeys(("exports", "imports"), np.zeros_like(output))
        fields |= {"value_added": output - intermediate.sum(axis=0), "output": output}
        fields["assumptions"] = [*fields.get("assumptions", ()), Note("files.no_accounts")]
    return InterregionalTable(
        regions=regions,
        sectors=sectors,
        intermediate=intermediate,
        final_demand=final_demand,
        **fields,
    )


def _accounts(grid: Grid, regions: Names, sectors: Names) -> dict[str, Any]:
    headings = grid.row_labels(find_headings(grid, INTERREGIONAL_ACCOUNTS)[0])
    names = [*INTERREGIONAL_ACCOUNTS, *(h for h in headings if is_part(h, BY_BUYER))]
    values = _values(grid, {"region": regions, "sector": sectors}, names)
    arrays = dict(zip(names, values.T, strict=True))
    return {name: arrays[name] for name in INTERREGIONAL_ACCOUNTS} | parts_by_field(arrays)


def _facts(folder: Path, regions: Names, sectors: Names) -> dict[str, Any]:
    """What ``table.json`` says of a table, with the kinds of final demand that it lists."""
    file = folder / "table.json"
    stated = read_versioned(file, FORMAT) if file.is_file() else {}
    facts: dict[str, Any] = {name: stated_texts(stated, name, file) for name in _FACTS[1:]}
    if stated.get("unit") is not None:
        facts["unit"] = str(stated["unit"])
    if kinds := stated_texts(stated, "final_demand_kinds", file):
        keys = {"kind": kinds, "region": regions, "sector": sectors}
        values = _values(read_grid(find_file(folder, "final_demand_kinds")), keys, regions)
        by_kind = values.reshape(len(kinds), -1, len(regions))
        facts["final_demand_kinds"] = dict(zip(kinds, by_kind, strict=True))
    return facts


def stated_texts(stated: Mapping[str, Any], key: str, file: Path) -> list[str]:
    """The list of texts under a key of a JSON file; empty where the key is left out."""
    texts = stated.get(key, [])
    if not (isinstance(texts, list) and all(isinstance(text, str) for text in texts)):
        raise InputError(f"{file}: '{key}' should be a list of texts in quotes. Correct it.")
    return texts


def find_file(folder: Path, name: str) -> Path:
    """The CSV file of this name, gzipped or not."""
    if path := table_files(folder, [name]).get(name):
        return path
    raise InputError(f"{folder} has no {name}.csv. Give a folder written by hybrid estimate.")


def read_by_sector(path: Path, regions: Names, sectors: Names, columns: Sequence[str]) -> Floats:
    """Some columns of a file with a line for each region and sector, N by their number."""
    return _values(read_grid(path), {"region": regions, "sector": sectors}, columns)


def _values(grid: Grid, keys: Mapping[str, Sequence[str]], columns: Sequence[str]) -> Floats:
    """A line for each combination of keys, from our own file or from one that a user typed."""
    if (values := stored_values(grid, keys, columns)) is None:
        values = complete_values(grid, keys, columns)
    return values.reshape(-1, len(columns))


class Paired(NamedTuple):
    """Where a matrix with two labels to each row and column stands in a grid."""

    header: int
    rows: range
    columns: range
    down: Pairs
    across: Pairs


def paired_of(grid: Grid) -> Paired:
    """Find a matrix under a row of regions and a row of sectors or categories."""
    left, top = grid.margin, header_row(grid)
    if len(grid) < top + 3 or grid.widths[top + 1] < left + 3:
        raise InputError(
            f"{grid.source} should have a row of regions and a row of sectors, then a region, a "
            "sector and numbers in each row."
        )
    headings = [[*grid.row_labels(row), *[""] * grid.widths[top + 1]] for row in (top, top + 1)]
    rows, stop = body_rows(grid, top + 1), grid.widths[top + 1]
    if len(rows) > 1 and grid.widths[rows[0]] <= left + 2:  # it names the two label columns
        rows = rows[1:]
    while any(is_remark(line[stop - 1]) for line in headings) and not all(
        map(is_number, grid.column_labels(rows, stop - 1))
    ):
        stop -= 1
    columns = range(left + 2, stop)
    down = carried(grid.column_labels(rows, left)), grid.column_labels(rows, left + 1)
    across = carried(headings[0][columns.start : stop]), headings[1][columns.start : stop]
    return Paired(top, rows, columns, down, across)


def _square(grid: Grid, paired: Paired) -> tuple[Names, Names, Floats]:
    """The regions, sectors and values of a matrix with (region, sector) on both axes."""
    top, rows, columns, down, across = paired
    regions, sectors = tuple(dict.fromkeys(down[0])), tuple(dict.fromkeys(down[1]))
    row_order = pair_order(down, regions, sectors, grid.down(rows, grid.margin), grid.source)
    column_order = pair_order(across, regions, sectors, grid.across(top, columns), grid.source)
    ordered = [rows[i] for i in row_order], [columns[j] for j in column_order]
    return regions, sectors, grid.numbers(*ordered)


def carried(labels: Sequence[str]) -> list[str]:
    """Labels with each blank taken from the one before, as merged cells mean it."""
    last = ""
    return [last := label or last for label in labels]


def pair_order(
    pairs: Pairs,
    regions: Names,
    sectors: Names,
    place: Place,
    source: str,
) -> Ints:
    """Where each (region, sector) stands among ``pairs``, with sectors running fastest."""
    region = positions_in("region", pairs[0], regions, place)
    sector = positions_in("sector", pairs[1], sectors, place)
    cells = region * len(sectors) + sector
    counts = np.bincount(cells, minlength=len(regions) * len(sectors))
    if counts.max() > 1:
        names = [f"{regions[r]} / {sectors[s]}" for r, s in zip(region, sector, strict=True)]
        require_distinct("label", names, place)
    if not counts.all():
        r, s = divmod(int(counts.argmin()), len(sectors))
        raise InputError(
            f"{source} lacks '{regions[r]} / {sectors[s]}'. Every region needs every sector."
        )
    return np.argsort(cells)


def _accounts_of_case(case: Case, regions: Names, sectors: Names, source: str) -> dict[str, Any]:
    """The accounts of a case's regional tables, in the order of these labels."""
    by_region = order_of("region", regions, case.regions, lambda _: source, source)
    by_sector = order_of("sector", sectors, case.sectors, lambda _: source, source)
    rows = np.argsort((by_region[:, None] * len(sectors) + by_sector).ravel())
    return {name: case.stack(name).ravel()[rows] for name in INTERREGIONAL_ACCOUNTS}
