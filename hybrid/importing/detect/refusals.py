"""The error for a table that cannot be read, which carries the best guess at its layout."""

from enum import IntEnum
from itertools import count
from pathlib import Path

from hybrid.errors import InputError
from hybrid.grids.sources import table_name
from hybrid.grids.text import PathLike
from hybrid.grids.writing import write_text


class Nearness(IntEnum):
    """How near a part of a file came to being read. Of several refusals, the nearest is told."""

    NO_BLOCK = 0
    NO_ACCOUNTS = 1
    ANOTHER_KIND = 2
    BALANCES = 3
    A_TABLE = 4


class LayoutError(InputError):
    """A published table cannot be read without its user's help.

    Attributes:
        guess: the text of a layout file with the likeliest reading, for the user to check and
            correct; None where there is none to offer.
        path: the file that was being read.

    Example:
        >>> import hybrid, pathlib
        >>> rows = [",a,b,Households,Vienti", "a,1,2,3,4", "b,2,4,9,5", "Wages,7,14"]
        >>> _ = pathlib.Path("t.csv").write_text("\\n".join(rows), encoding="utf-8")
        >>> try:
        ...     hybrid.import_table("t.csv")
        ... except hybrid.InputError as error:
        ...     print(error.save_guess("."))
        t.guess.toml
    """

    def __init__(
        self, message: str, nearness: Nearness = Nearness.A_TABLE, guess: str | None = None
    ) -> None:
        super().__init__(message)
        self.nearness, self.guess, self.path = nearness, guess, Path()

    def save_guess(self, folder: PathLike) -> Path | None:
        """Write the guess as ``NAME.guess.toml``, with a number if that would replace a file.

        Args:
            folder: where to write it.

        Returns:
            The file, or None if there is no guess.
        """
        if self.guess is None:
            return None
        stem = table_name(self.path)
        names = (Path(folder) / f"{stem}.guess{n if n > 1 else ''}.toml" for n in count(1))
        for file in names:
            if not file.exists():
                write_text(self.guess, file)
            elif not file.is_file() or file.read_bytes().decode(errors="replace") != self.guess:
                continue
            break
        return file
