"""Which sheet and column of a file are meant: ``FILE#SHEET#COLUMN``."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from hybrid.errors import InputError, listing, note
from hybrid.grids.grid import Grid, column_index
from hybrid.grids.labels import fold
from hybrid.grids.sources import open_source
from hybrid.grids.text import PathLike
from hybrid.text.notes import Note

Source = PathLike | Grid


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
    """The chosen sheet, or else the only one that ``fits``; and the chosen column, if any."""
    if isinstance(source, Grid):
        return source, ""
    path, sheet, column = chosen_in(source)
    book = open_source(path)
    if isinstance(book, Grid):
        grids, column = [book], column or sheet
    elif sheet:
        numbered = {str(at): name for at, name in enumerate(book.names, 1)}
        grids = [book.grid(sheet if sheet in book.names else numbered.get(sheet, sheet))]
    else:
        filled = {name: grid for name in book.names if len(grid := book.grid(name))}
        fitting = [name for name in filled if len(filled) == 1 or fits(filled[name])]
        if len(filled) > 1 and len(fitting) != 1:
            offered = fitting or [*filled]
            raise InputError(
                f"{path} has the sheets {listing(offered, 12)}, and one table is expected. Name "
                f"it, or give its number, after the file: {path.name}#{offered[0]}"
            )
        if unread := [name for name in filled if name not in fitting]:
            note(
                Note(
                    "reading.one_sheet", source=str(path), sheet=fitting[0], others=listing(unread)
                )
            )
        grids = [filled[name] for name in fitting]
    if not any(grids):
        raise InputError(f"{source} is empty.")
    return grids[0], column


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
