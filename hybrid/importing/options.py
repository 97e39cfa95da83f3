"""What a user may say about how published files are to be read."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from hybrid.errors import listing, note, require_number, unknown
from hybrid.grids.labels import fold
from hybrid.grids.sources import contents, table_name
from hybrid.grids.text import PathLike, read_toml
from hybrid.text.notes import Note
from hybrid.text.vocabulary import Vocabulary, built_in, with_words


@dataclass(frozen=True)
class ReadOptions:
    """The arguments that every reader of published tables shares; see ``import_case``."""

    sheet: str | None = None
    detail: int | None = None
    year: int | None = None
    layout: PathLike | None = None
    words: PathLike | None = None
    accept_unbalanced: bool = False
    unit: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, value in (("detail", self.detail), ("year", self.year)):
            if value is not None:
                require_number(name, value, whole=True, least=1)

    @cached_property
    def vocabulary(self) -> Vocabulary:
        """The built-in words, after the user's own."""
        return with_words(read_toml(self.words), self.words) if self.words else built_in()

    def unit_of(self, path: PathLike) -> str | None:
        """The unit that is given for this one file."""
        return next((unit for name, unit in self.units.items() if _names(name, path)), None)

    def note_unused(self, source: PathLike, *further: str) -> None:
        """Name the options that mean nothing for a source in a format of our own."""
        names = ("sheet", "detail", "year", "layout", "words", "accept_unbalanced", *further)
        if given := [f"--{name.replace('_', '-')}" for name in names if getattr(self, name)]:
            note(Note("reading.own_format", source=str(source), options=listing(given)))

    def require_named(self, sources: Iterable[PathLike]) -> None:
        """Refuse a unit for a file that is not among ``sources``, nor in one that is a folder."""
        paths = [Path(source) for source in sources]
        paths += [file for path in paths if path.is_dir() for file in contents(path)]
        for name in self.units:
            if not any(_names(name, path) for path in paths):
                raise unknown("table", name, [*map(table_name, paths)], "--unit")


def _names(name: str, path: PathLike) -> bool:
    """Whether a name is a file's: Osaka, Osaka.csv or tables/Osaka.csv."""
    path = Path(path)
    return Path(name) == path or fold(name) in (fold(path.name), fold(table_name(path)))
