"""The files that describe a project: its amounts, margins, and accounts such as jobs."""

import re
import unicodedata
from dataclasses import replace
from itertools import takewhile
from pathlib import PurePath
from typing import Any

import pandas as pd

from hybrid.errors import InputError, listing, note
from hybrid.files.labelled import by_sector, read_totals, refuse_repeated_lines, spelt
from hybrid.grids.asides import is_remark
from hybrid.grids.frames import body_rows, find_headings, records_of
from hybrid.grids.grid import Grid
from hybrid.grids.headings import in_brackets, is_label_heading
from hybrid.grids.labels import locate, positions_in, without_code
from hybrid.grids.numbers import Cell, is_number, parse_number
from hybrid.grids.sources import read_grid
from hybrid.grids.text import PathLike
from hybrid.importing.region_names import locate_regions
from hybrid.importing.units import Unit, find_unit, only_unit
from hybrid.tables.fields import WAGES
from hybrid.tables.leontief import AnyTable
from hybrid.tables.table import Table
from hybrid.text.notes import Note

_SAYS_UNIT = re.compile(r"単位|\bunits?\b|^\(?in\b", re.IGNORECASE)
_PER = re.compile(r"(?:/|\bper\b)(.*)|(.*)[あ当]た?り", re.IGNORECASE)
_SET_APART = re.compile(r"[(\[【〔)\]】〕,、;]|\bin\b", re.IGNORECASE)
_ROUND_AMOUNT = re.compile(r"(?<!\d)1[0,]*(?!\d)")


def read_amounts(path: PathLike, table: AnyTable, area: str = "") -> "pd.Series[float]":
    """Spending or production: ``region``, ``sector`` and ``amount``, in the table's unit.

    A single table, which is that of ``area``, needs no region. Lines of one sector are added up.
    """
    grid = read_grid(path)
    optional = ["unit", *["region"] * isinstance(table, Table)]
    frame = _records(grid, table, ["amount"], ["region", "sector", "unit"], optional, repeats=True)
    if "region" in frame and locate_regions([named := frame["region"].iloc[0]], [area])[0] < 0:
        note(Note("inputs.the_area", file=_file(grid), region=named))
    factors: Any = _money_factor(grid, frame.attrs["headings"]["amount"], table)
    if "unit" in frame:
        by_text = {text: _factor(_line_unit(text, path), table, grid) for text in {*frame["unit"]}}
        factors = frame["unit"].map(by_text)
    if not frame.index.is_unique:
        note(Note("inputs.added_up", file=_file(grid)))
    amounts: pd.Series[float] = frame["amount"] * factors
    return amounts.groupby(frame.index.names, sort=False).sum()


def _line_unit(text: str, path: PathLike) -> Unit:
    if (unit := find_unit([text])) is None:
        raise InputError(
            f"{path}: '{text}' is no unit of money. Write it as 百万円 or 'million yen'."
        )
    return unit


def read_change(path: PathLike, table: AnyTable) -> "pd.Series[float]":
    """A change in final demand: sector and amount, or region, sector and ``change``."""
    if isinstance(table, Table):
        change = read_totals(path, table.sectors, "sector", whole=False)
    else:
        change = by_sector(path, table, ["change"])["change"]
    grid = read_grid(path)
    header, named = find_headings(grid, ["change"])
    return change * _money_factor(grid, grid.label(header, named["change"]) if named else "", table)


def read_extensions(path: PathLike, table: AnyTable, *, per_output: bool = False) -> pd.DataFrame:
    """``sector``, perhaps ``region``, and a column of numbers for each account.

    A heading or a title such as 人/億円 says for how much output a figure ``per_output`` is.
    """
    grid = read_grid(path)
    header, named = find_headings(grid, ["region", "sector", WAGES])
    known = {column: name for name, column in named.items()}
    columns = _number_columns(grid, header, {named.get("region"), named.get("sector")})
    names = [known.get(column, grid.label(header, column)) for column in columns]
    frame = _records(grid, table, names, ["region", "sector"], ["region"])
    for name, column in zip(names, columns, strict=True):
        heading = grid.label(header, column)
        if per_output and (per := _stated_per(grid, heading, alone=len(names) == 1)):
            frame[name] /= _factor(_per_unit(per), table, grid)
            if name == WAGES:
                frame[name] *= _factor(find_unit([per.string[: per.start()]]), table, grid)
        elif name == WAGES and not per_output:
            frame[name] *= _money_factor(grid, heading, table)
    return frame[names]


def _stated_per(grid: Grid, heading: str, *, alone: bool) -> re.Match[str] | None:
    """For how much money a figure is, as 人/億円 says; a title speaks for a lone column only."""
    own, *titled = (
        per if (per := _PER.search(text)) and _per_unit(per) else None
        for text in (
            in_brackets(heading) or heading,
            *map(in_brackets, _titles(grid)),
            *_unit_lines(grid),
        )
    )
    above = next(filter(None, titled), None)
    if above and not (own or alone):
        note(Note("inputs.several_columns", file=_file(grid), heading=heading))
    return own or (above if alone else None)


def _per_unit(per: re.Match[str]) -> Unit | None:
    return find_unit([per[1] or per[2] or ""])


def read_margins(path: PathLike, table: AnyTable) -> pd.DataFrame:
    """``sector``, and a column of rates under the name of each sector that receives a margin."""
    grid = read_grid(path)
    grid = replace(grid, records=[[*map(_as_share, grid.cells(row))] for row in range(len(grid))])
    header, named = find_headings(grid, ["sector"])
    columns = _number_columns(grid, header, {named.get("sector")})
    headings = [grid.label(header, column) for column in columns]

    def place(at: int) -> str:
        return f"{grid.place(header, columns[at])} should name the sector that gets this margin"

    receivers = positions_in("sector", headings, table.sectors, place)
    rates = _records(grid, table, headings, ["sector"], [])[headings]
    return rates.set_axis([table.sectors[at] for at in receivers], axis="columns")


def _as_share(cell: Cell) -> Cell:
    """30% as 0.3, since Excel writes a CSV file's cells as it shows them."""
    text = str(cell).strip()
    if text.endswith(("%", "％")) and is_number(text[:-1]):
        return parse_number(text[:-1].replace(",", ".")) / 100
    return cell


def _number_columns(grid: Grid, header: int, keys: set[int | None]) -> list[int]:
    """The columns beside the keys that hold figures, and not codes or remarks."""
    rows, headings = body_rows(grid, header), grid.row_labels(header)
    spare = [
        at
        for at, heading in enumerate(headings)
        if at not in keys and not (is_remark(heading) or is_label_heading(heading))
    ]
    columns = [
        at
        for at in spare
        if any(is_number(cell.rstrip("%％")) for cell in grid.column_labels(rows, at) if cell)
    ]
    if not columns:
        raise InputError(f"{grid.source} has no column of numbers beside its sectors; add one.")
    if unread := [headings[at] for at in spare if at not in columns]:
        note(f"{grid.source}: passed over {listing(unread)}, where no cell is a number.")
    return columns


def _records(
    grid: Grid,
    table: AnyTable,
    numbers: list[str],
    text: list[str],
    optional: list[str],
    *,
    repeats: bool = False,
) -> pd.DataFrame:
    """Lines indexed by the table's own labels; none twice, unless ``repeats``."""
    known = [*table.sectors, *getattr(table, "regions", ())]
    frame = records_of(grid, text=text, numbers=numbers, optional=optional, labels=known)
    if frame.empty:
        raise InputError(f"{grid.source} has headings and nothing under them.")
    axes = {"sector": table.sectors}
    if "region" in frame and not isinstance(table, Table):
        axes = {"region": table.regions} | axes
        found = zip(frame["region"], locate_regions([*frame["region"]], table.regions), strict=True)
        frame["region"] = [label if at < 0 else table.regions[at] for label, at in found]
    elif "region" in frame and frame["region"].nunique() > 1:
        raise InputError(
            f"{grid.source} names the regions {listing(frame['region'].unique())}, and the table "
            "is of one area. Keep that area's lines, or give an interregional table."
        )
    if (unknown := locate(frame["sector"], table.sectors) < 0).any():  # 41 建設 is 建設
        bare = [*map(without_code, frame["sector"])]
        frame["sector"] = frame["sector"].mask(unknown & (locate(bare, table.sectors) >= 0), bare)
    for name, labels in axes.items():
        frame[name] = [labels[at] for at in spelt(frame, name, labels, grid.source)]
    indexed = frame.set_index([*axes])
    if not repeats:
        refuse_repeated_lines("sector", list(indexed.index), frame, grid.source)
    return indexed


def _money_factor(grid: Grid, heading: str, table: AnyTable) -> float:
    """What turns a column into the table's unit, by its heading or a line like 単位：億円."""
    stated = find_unit([in_brackets(heading), *_unit_lines(grid)]) or _in_title(grid, table)
    if stated is None and (named := find_unit(_titles(grid))):
        note(Note("inputs.not_a_unit", file=_file(grid), unit=named.text))
    return _factor(stated, table, grid)


def _in_title(grid: Grid, table: AnyTable) -> Unit | None:
    """A unit that a title sets apart, as in （億円）. （100億円） may as well be an amount."""
    own = find_unit([table.unit or ""])
    for part in (part for title in _titles(grid) for part in _SET_APART.split(title)):
        unit = None if _ROUND_AMOUNT.search(part) else only_unit(part)
        if unit and (unit.power or (own and unit.currency == own.currency)):  # (real) is none
            return unit
    return None


def _titles(grid: Grid) -> list[str]:
    """The lines above the headings."""
    above = map(grid.row_labels, range(find_headings(grid, ["sector"])[0]))
    return [unicodedata.normalize("NFKC", ", ".join(filter(None, row))) for row in above]


def _unit_lines(grid: Grid) -> list[str]:
    """The lines above the figures that say that they state a unit."""
    rows = takewhile(
        lambda row: not any(map(is_number, filter(None, row))),
        map(grid.row_labels, range(len(grid))),
    )
    return [" ".join(row) for row in rows if any(map(_SAYS_UNIT.search, row))]


def _factor(stated: Unit | None, table: AnyTable, grid: Grid) -> float:
    if stated is None:
        return 1.0
    if (wanted := find_unit([table.unit or ""])) is None:
        note(Note("inputs.not_converted", file=_file(grid), unit=stated.text))
        return 1.0
    if (factor := stated.factor_to(wanted, grid.source)) != 1:
        note(Note("inputs.converted", file=_file(grid), unit=stated.text, wanted=table.unit))
    return factor


def _file(grid: Grid) -> str:
    """A file's name without its folders, for a note that goes into a report."""
    return PurePath(grid.source).name
