"""Notes: sentences for people that can be worded again in any language of ``catalogues/``."""

import tomllib
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any, Self

from hybrid.errors import Listing, unknown

CATALOGUES = Path(__file__).parent / "catalogues"
IDS = "note_ids"
"""The key under which a JSON document keeps the ids and fields of the notes in it."""


def languages() -> list[str]:
    """The languages that have a catalogue."""
    return sorted(file.stem for file in CATALOGUES.glob("*.toml"))


@cache
def catalogue(language: str) -> dict[str, str]:
    """A language's templates, each under its id, such as ``trade.agreed``."""
    if language not in languages():
        raise unknown("language", language, languages())
    sections = tomllib.loads((CATALOGUES / f"{language}.toml").read_text(encoding="utf-8"))
    return {f"{name}.{key}": text for name in sections for key, text in sections[name].items()}


class Note(str):
    """A sentence in English that also carries its ``id`` in the catalogues, and its ``fields``.

    A field is a number, a text, a ``listing`` of names or another note.

    Example:
        >>> from hybrid.text.notes import Note, worded
        >>> note = Note("trade.range", low=20, high=60)
        >>> note, note.id, note.fields, worded(note, "ja")
        ('20% to 60%', 'trade.range', {'low': 20, 'high': 60}, '20～60%')
    """

    id: str
    fields: dict[str, Any]

    def __new__(cls, id: str, /, **fields: object) -> Self:
        return cls.of(_filled(id, fields, "en", False), id, fields)

    @classmethod
    def of(cls, text: str, id: str, fields: Mapping[str, Any]) -> Self:
        """A note that keeps the English it was stored with, whatever the catalogue says now."""
        note = super().__new__(cls, text)
        note.id, note.fields = id, dict(fields)
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return self.of, (str(self), self.id, self.fields)


def joined(*sentences: str | None) -> str:
    """Sentences as one note. Those that are empty or None are left out."""
    first, *rest = [sentence for sentence in sentences if sentence] or [""]
    return Note("text.joined", first=first, then=joined(*rest)) if rest else first


def about(source: str, note: str) -> str:
    """A note after the name of the file that it is about, which a page leaves out."""
    return Note("text.about", source=source, first=note)


def id_of(text: str) -> str | None:
    """The id of a note, or of the first of joined ones; None for plain text."""
    if not isinstance(text, Note):
        return None
    return id_of(text.fields["first"]) if "first" in text.fields else text.id


def worded(text: str, language: str, *, page: bool = False) -> str:
    """A note in a language. Other text, such as a user's own, stays as it is.

    A page is for readers who never see our files or options, so there ``ID_page`` takes the place
    of ``ID`` wherever the catalogue has it. It may be empty. A field ``file`` is not shown there.
    """
    if isinstance(text, Listing):
        quoted = (_filled("text.name", {"name": name}, language, page) for name in text.names)
        names = _template("text.between_names", language, page).join(quoted)
        fields = {"names": names, "more": text.more}
        return _filled("text.more_names", fields, language, page) if text.more else names
    if not isinstance(text, Note) or (language == "en" and not page):
        return str(text)
    try:
        return _filled(text.id, text.fields, language, page).strip()
    except (KeyError, TypeError, ValueError):  # it was stored by a version with other templates
        return str(text)


def _template(id: str, language: str, page: bool) -> str:
    """What a language lacks is said in English."""
    for templates in (catalogue(language), catalogue("en")):
        for key in (f"{id}_page", id) if page else (id,):
            if key in templates:
                return templates[key]
    raise KeyError(id)


def _filled(id: str, fields: Mapping[str, Any], language: str, page: bool) -> str:
    """A number has the format that the English gives it, unless the translation has its own."""
    formats = {name: form for _, name, form, _ in Formatter().parse(catalogue("en")[id])}
    text = ""
    for words, name, form, _ in Formatter().parse(_template(id, language, page)):
        text += words
        if page and name == "file":
            some = _template("text.a_file", language, page)
            text += some if text else some.capitalize()
        elif name and isinstance(value := fields[name], str):
            text += worded(value, language, page=page)
        elif name and form == "words":
            text += _in_words(value, language)
        elif name:
            text += format(value, form or formats.get(name) or "")
    return text


def _in_words(value: float, language: str) -> str:
    """Four digits and the greatest word of ``[powers]`` that fits: 12.35億, 1.235 billion."""
    value, words = float(f"{value:.4g}"), catalogue(language)
    powers = [int(id.removeprefix("powers.")) for id in words if id.startswith("powers.")]
    power = max((power for power in powers if abs(value) >= 10**power), default=0)
    return words.get(f"powers.{power}", "{figure}").format(figure=f"{value / 10**power:z,.12g}")


def record(value: Any) -> Any:
    """A note, or one of its fields, as plain values for JSON."""
    if isinstance(value, Note):
        fields = {name: record(field) for name, field in value.fields.items()}
        return {"text": str(value), "id": value.id, "fields": fields}
    if isinstance(value, Listing):
        return {"names": [*map(record, value.names)], "more": value.more}
    plain = value.item() if hasattr(value, "item") else value  # a NumPy number
    return plain if isinstance(plain, int | float) else str(plain)


def from_record(stored: Any) -> Any:
    """Undo ``record``."""
    match stored:
        case {"text": str(text), "id": str(id), "fields": dict(fields)}:
            return Note.of(text, id, {name: from_record(field) for name, field in fields.items()})
        case {"names": list(names), "more": int(more)}:
            return Listing(map(from_record, names), more)
    return stored


def with_ids(document: Mapping[str, Any]) -> dict[str, Any]:
    """A document for JSON, with the record of each note in its lists. The lists stay text."""
    lists = [value for value in document.values() if isinstance(value, list | tuple)]
    records = [record(item) for items in lists for item in items if isinstance(item, Note)]
    return {**document, IDS: records} if records else dict(document)


def with_notes(document: Mapping[str, Any]) -> dict[str, Any]:
    """Undo ``with_ids``. A sentence that the user has added or changed stays plain text."""
    records = document.get(IDS)
    found: Iterable[Any] = map(from_record, records) if isinstance(records, list) else ()
    notes = {str(note): note for note in found if isinstance(note, Note)}

    def restored(items: list[Any]) -> list[Any]:
        return [notes.get(item, item) if isinstance(item, str) else item for item in items]

    return {
        key: restored(value) if isinstance(value, list) else value
        for key, value in document.items()
        if key != IDS
    }
