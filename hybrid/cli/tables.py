"""Reading and showing one table, for the commands that work on one."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hybrid
from hybrid.cli.console import show_frame, show_notes
from hybrid.cli.published import Reading, still_reading
from hybrid.errors import InputError

if TYPE_CHECKING:
    from hybrid.tables.leontief import AnyTable

_MOST_LINES, _WIDEST = 60, 36
ANY_TABLE = "A regional or published table, or the folder of an interregional one."
Folder = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the figures here too.")]


def show_some(frame: Any, flag: str, digits: int = 5, shares: Collection[str] = ()) -> None:
    def shortened(label: object) -> str:
        return text if len(text := str(label)) <= _WIDEST else text[: _WIDEST - 3] + "..."

    show_frame(frame.head(_MOST_LINES).rename(index=shortened), digits=digits, shares=shares)
    if len(frame) > _MOST_LINES:
        typer.echo(f"... and {len(frame) - _MOST_LINES} more lines; {flag} writes them all.")


@still_reading()
def read_shown(source: str, reading: Reading, *, quietly: bool = False) -> "AnyTable":
    """Any table. The notes from reading it are printed, unless ``quietly``."""
    from hybrid.importing.any_table import read_any_table

    table, notes = read_any_table(source, reading)
    show_notes(() if quietly else notes)
    return table


def read_full(
    source: str, reading: Reading, *, quietly: bool = False
) -> "hybrid.InterregionalTable":
    """The same, for a table that must be interregional."""
    table = read_shown(source, reading, quietly=quietly)
    if not isinstance(table, hybrid.InterregionalTable):
        raise InputError(f"{source} is the table of one region; give a full interregional table.")
    return table
