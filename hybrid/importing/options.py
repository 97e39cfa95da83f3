"""What a user may say about how a published file is to be read."""

from dataclasses import dataclass

from hybrid.errors import require_number
from hybrid.grids.text import PathLike


@dataclass(frozen=True)
class ReadOptions:
    """The arguments that every reader of published tables shares; see ``import_table``."""

    sheet: str | None = None
    detail: int | None = None
    year: int | None = None
    layout: PathLike | None = None
    words: PathLike | None = None
    accept_unbalanced: bool = False

    def __post_init__(self) -> None:
        for name, value in (("detail", self.detail), ("year", self.year)):
            if value is not None:
                require_number(name, value, whole=True, least=1)
