"""Stage 6: refuse a reading that cannot be trusted, and name the likeliest cause."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

from hybrid.errors import InputError, listing
from hybrid.importing.detect.block import Block
from hybrid.importing.detect.layout import TEMPLATE
from hybrid.importing.detect.lines import Line
from hybrid.importing.detect.reading import Reading
from hybrid.importing.detect.refusals import LayoutError, Nearness
from hybrid.importing.detect.sums import allowance, excess
from hybrid.importing.imported import Published
from hybrid.tables.fields import HOUSEHOLDS, WAGES
from hybrid.text.notes import Note
from hybrid.text.vocabulary import INWARD

_MOST_MULTIPLIER = 3  # the inverse of jp-mic-ripple-tool-2015.xlsx reaches 2.1
_GROUPED, _POINTED = re.compile(r"\d,\d{3}"), re.compile(r"[\d,]*\.\d+")
_AS_IF_GROUPED = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_ASK = "Name the lines in a layout file (--layout), or their headings in a file of words (--words)."


def refuse_transposed(block: Block) -> None:
    """Refuse a table with wages across and households down."""
    wages = [c.title for c in block.beside if c.words.meaning("row", c.texts) == WAGES]
    buyers = (row.words.meaning("column", row.texts) for row in block.below)
    if wages and HOUSEHOLDS in buyers and all(row.meaning != WAGES for row in block.below):
        raise InputError(
            f"{block.source}: '{wages[0]}' heads a column, so the table is transposed. "
            "Put the sellers and value added down, and the buyers and final demand across."
        )


def check_reading(reading: Reading, guess: str | None) -> Reading:
    """The reading, with notes on any doubtful figures; an error if it lacks what a table needs."""
    if reading.absent:
        raise _lacking_accounts(reading, guess)
    withheld = _withheld_zeros(reading)
    if reading.doubts:
        names = ", ".join(map(reading.name, reading.doubts[:8]))
        raise LayoutError(
            f"{reading.block.source}: which account is {names}? The heading is not known, and the "
            f"sums cannot tell trade from final demand or value added. {_ASK}",
            guess=guess,
        )
    doubts = {"detect.withheld": withheld, "detect.fractions": _lone_fractions(reading.block)}
    notes = [Note(id, cells=listing(cells)) for id, cells in doubts.items() if cells]
    return replace(reading, notes=(*reading.notes, *notes))


def _lone_fractions(block: Block) -> list[str]:
    """Figures such as 10.130 among whole numbers such as 2,450, where the point may be a slip."""
    grid = block.cells.grid
    rows = [row.position for row in (*block.rows, *block.below)]
    if grid.delimiter != "," or not any(_GROUPED.search(str(grid.records[at])) for at in rows):
        return []
    columns = [column.position for column in (*block.columns, *block.beside)]
    cells = (row[at] for row in map(grid.row_labels, rows) for at in columns if at < len(row))
    pointed = [found[0] for found in map(_POINTED.search, cells) if found]
    return pointed if all(map(_AS_IF_GROUPED.fullmatch, pointed)) else []


def _withheld_zeros(reading: Reading) -> list[str]:
    """The withheld cells that the identities show to be 0. Any other text for a figure is refused.

    The identities say nothing of a line that is only a kind, or that one account adds and another
    takes off. Nor, without a line for output, do they of the diagonal.
    """
    block = reading.block
    weights: Counter[Line] = Counter()
    for name, terms in reading.accounts.items():
        for line, sign in terms:
            weights[line] += -sign if name in INWARD else sign
    lines = reading.lines
    if not reading.balances:  # a figure that is text may be why a line was left out
        lines += [line for line in (*block.beside, *block.below) if block[line].any()]
    tested = {part for line in lines if weights[line] for part in line.parts or [line]}
    tested |= {*block.rows, *block.columns}
    used = tested | {part for line in lines for part in line.parts or [line]}
    diagonal = dict(zip(block.rows, block.columns, strict=True))
    sectors, zeros = {*block.rows, *block.columns}, []
    for row, column in block.cells.texts:
        if {row, column} <= used and {row, column} & sectors:
            unseen = diagonal.get(row) is column and "output" not in reading.accounts
            is_zero = reading.balances and {row, column} <= tested and not unseen
            zeros.append(block.cells.require_withheld(row, column, allowed=is_zero))
    return zeros


def _lacking_accounts(reading: Reading, guess: str | None) -> LayoutError:
    """The error for a reading in which no heading names final demand, or value added."""
    block, cells = reading.block, reading.block.intermediate
    has_supply = any(line.meaning in ("imports", "grand_total") for line in block.beside)
    if len(reading.absent) == 2 and has_supply and 2 * cells.trace() > cells.sum():
        return LayoutError(
            f"{block.source} has neither final demand nor value added, and looks like a supply "
            "table. Take the symmetric input-output table instead.",
            Nearness.ANOTHER_KIND,
        )
    if block.step < 1 and abs(cells).max() < _MOST_MULTIPLIER:
        return LayoutError(
            f"{block.source} holds only small fractions, and looks like coefficients or an "
            "inverse. Take the table of transactions (取引基本表), with final demand and value "
            "added, instead.",
            Nearness.NO_ACCOUNTS,
            guess,
        )
    sides = {"final_demand": ("columns", block.beside), "value_added": ("rows", block.below)}
    seen = " or ".join(
        f"the {axis} {listing((line.title for line in lines), 3)}".rstrip()
        for axis, lines in map(sides.__getitem__, reading.absent)
    )
    place = reading.corners() or reading.description()["intermediate"]
    nearly = reading.balances and block.beside and block.below
    return LayoutError(
        f"{block.source}: found {len(block.rows)} sectors in {place}. A table also needs final "
        f"demand (最終需要) and value added (粗付加価値), which no heading names among {seen}. "
        f"{_ASK if guess else TEMPLATE}",
        Nearness.BALANCES if nearly else Nearness.NO_ACCOUNTS,
        guess,
    )


def unbalanced_error(reading: Reading, found: Published[Any], guess: str | None) -> LayoutError:
    """The refusal of a table that misses its output, which its user may overrule."""
    block, (sales, costs, output) = reading.block, reading.sums
    allowed = allowance(output, block.rounding)
    cause = "The rows or columns of this table do not add up to its output."
    has_row_total = any(not excess(block[line] - sales, allowed) for line in block.beside)
    if has_row_total and not excess(costs - output, allowed):
        cause += (
            " Each adds up to a total of its own, as in a use table, of products by industries. "
            "If it is one, take the symmetric input-output table instead."
        )
    return LayoutError(
        f"{cause}\n{found.imported.report()}\nIf the reading is wrong, give a layout file with "
        "--layout. If the table is unbalanced as published, take it with --accept-unbalanced.",
        guess=guess,
    )
