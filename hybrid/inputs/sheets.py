"""Which sheet and column of a file are meant: ``FILE#SHEET#COLUMN``."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from hybrid.errors import InputError, listing, note
from hybrid.grids.grid import Grid, column_index
from hybrid.grids.labels import fold
from hybrid.grids.sources import open_source
from hybrid.grids.text import PathLike
from hybrid.text.notes import Note
from hybrid.text.statements import statement

Source = PathLike | Grid
# Names that would be units in a heading's brackets: a sector's letter, a state, a numbered plan.
_NO_UNIT = re.compile(r"[A-Za-z]|[A-Z]{2}|(?i:mill?|miles|ten)|(?!in )([A-Za-z]*[ _-]?)10+")
_NOTES = 50  # lines of a sheet of notes, which has at most two columns


class Chosen(NamedTuple):
    """A file, and what its name chooses in it."""

    path: Path
    sheet: str = ""
    column: str = ""


def chosen_in(path: PathLike) -> Chosen:
    """Split a name. One that is a file's as it stands chooses nothing."""
    parts = str(path).split("#")
    for count in range(min(len(parts), 3)):
        if (file := Path("#".join(parts[: len(parts) - count]))).is_file():
            return Chosen(file, *parts[len(parts) - count :])
    return Chosen(Path(path))


def grid_and_column(source: Source, fits: Callable[[Grid], bool]) -> tuple[Grid, str]:
    """The chosen sheet, or else the only one that ``fits``; and the chosen column, if any.

    A unit in the file's name, in the sheet's, or on a sheet of notes becomes the grid's caption.
    """
    if isinstance(source, Grid):
        return source, source.choice
    path, sheet, column = chosen_in(source)
    book, others = open_source(path), dict[str, Grid]()
    if isinstance(book, Grid):
        grid, sheet, column = book, "", column or sheet
    elif sheet:
        numbered = {str(at): name for at, name in enumerate(book.names, 1)}
        sheet = sheet if sheet in book.names else numbered.get(sheet, sheet)
        grid = book.grid(sheet)
    else:
        others = {name: grid for name in book.names if len(grid := book.grid(name))}
        sheet = _only_fitting(path, others, fits)
        grid = others.pop(sheet)
    if not grid:
        raise InputError(f"{source} is empty.")
    captions = [sheet] if _names_unit(sheet, scaled=False) else []
    captions += [path.stem] if _names_unit(path.stem, scaled=True) else []
    for other in others.values():
        if max(other.widths) <= other.margin + 2 and len(other) <= _NOTES:
            texts = (", ".join(filter(None, other.row_labels(row))) for row in range(len(other)))
            captions += [t for t in texts if _states_unit(t)]
    return replace(grid, captions=captions), column


def _only_fitting(path: Path, sheets: dict[str, Grid], fits: Callable[[Grid], bool]) -> str:
    if not sheets:
        raise InputError(f"{path} is empty.")
    fitting = [name for name in sheets if len(sheets) == 1 or fits(sheets[name])]
    if len(fitting) != 1:
        offered = fitting or [*sheets]
        raise InputError(
            f"{path} has the sheets {listing(offered, 12)}, and one table is expected. Name "
            f"it, or give its number, after the file: {path.name}#{offered[0]}"
        )
    if unread := listing(name for name in sheets if name not in fitting):
        note(Note("reading.one_sheet", source=str(path), sheet=fitting[0], others=unread))
    return fitting[0]


def _states_unit(text: str) -> bool:
    """A line such as "Rate, 5%" on another sheet is about something else."""
    said = statement(text)
    return bool(said.units) and (said.announces or not said.unknown)


def _names_unit(name: str, *, scaled: bool) -> bool:
    """Whether the name of a sheet or a file may give a unit; if ``scaled``, with a magnitude."""
    said = statement(name)
    units = [unit for unit in (*said.units, *said.mentions) if unit.power or not scaled]
    return bool(units or said.foreign) and not _NO_UNIT.fullmatch(name)


def columns_named(choice: str, headings: dict[int, str], source: str) -> list[int]:
    """The columns that a user means by a heading, a column's letter, or a part of a heading."""
    wanted = fold(choice)
    letter = column_index(choice) if choice.isascii() and choice.isalpha() else -1
    found = (
        [at for at, heading in headings.items() if fold(heading) == wanted]
        or [at for at in headings if at == letter]
        or [at for at, heading in headings.items() if wanted in fold(heading)]
    )
    if not found:
        offered = listing(dict.fromkeys(filter(None, headings.values())), 12)
        raise InputError(f"{source} has no column '{choice}'. Give a letter, or one of {offered}.")
    return found
