"""Notes: sentences for people that can be worded again in any language of ``catalogues/``."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any, Self

_CATALOGUES = Path(__file__).parent / "catalogues"


@cache
def catalogue(language: str) -> dict[str, str]:
    """A language's templates for ``str.format``, each under its id, such as ``trade.agreed``."""
    templates: dict[str, str] = {}
    for file in sorted(_CATALOGUES.glob(f"{language}.*toml")):
        for section, entries in tomllib.loads(file.read_text(encoding="utf-8")).items():
            templates |= {f"{section}.{key}": text for key, text in entries.items()}
    return templates


class Note(str):
    """A sentence in English that also carries its ``id`` in the catalogues, and its ``fields``.

    Example:
        >>> from hybrid.text.notes import Note
        >>> note = Note("trade.range", low=20, high=60)
        >>> note, note.id, note.fields
        ('20% to 60%', 'trade.range', {'low': 20, 'high': 60})
    """

    id: str
    fields: dict[str, Any]

    def __new__(cls, id: str, /, **fields: object) -> Self:
        note = super().__new__(cls, catalogue("en")[id].format(**fields))
        note.id, note.fields = id, fields
        return note

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.id,), self.fields
