"""Sentences that are stored in English and can be worded again in Japanese.

Notes and assumptions are plain text in every file and result. A report in another language
recognises each by the template that made it, and leaves one that it does not know as it is.
"""

import re
from functools import cache
from string import Formatter

from hybrid.text.notes import catalogue

_BETWEEN_SENTENCES = re.compile(r"(?<=[.?]) (?=\S)")


class _Sentence:
    """A template in English and in Japanese, with the pattern that recognises the English."""

    def __init__(self, english: str, *, ja: str) -> None:
        self.english, self.japanese = english, ja
        pattern, self._fixed = "", 0
        fields: set[str] = set()
        for text, name, form, _ in Formatter().parse(english):
            pattern += re.escape(text)
            self._fixed += len(text)
            if name:
                filling = r"\S+?" if form else ".*?"  # a field with a format holds a number
                pattern += f"(?P={name})" if name in fields else f"(?P<{name}>{filling})"
                fields.add(name)
        ja.format(**dict.fromkeys(fields, ""))  # a field that the English lacks fails at once
        self._pattern = re.compile(pattern, re.DOTALL)


@cache
def _known() -> list[_Sentence]:
    known = [_Sentence(text, ja=catalogue("ja")[key]) for key, text in catalogue("en").items()]
    return sorted(known, key=lambda sentence: -sentence._fixed)


def in_japanese(text: str) -> str:
    """The text with each known sentence in Japanese, also one that fills another's field."""
    parts, worded = _BETWEEN_SENTENCES.split(text), []
    while parts:
        runs = ((count, _whole(" ".join(parts[:count]))) for count in range(1, len(parts) + 1))
        count, found = next((run for run in runs if run[1] is not None), (1, None))
        worded.append(f"{parts[0]} " if found is None else found)
        del parts[:count]
    return "".join(worded).removesuffix(" ")


def _whole(text: str) -> str | None:
    for sentence in _known():
        if found := sentence._pattern.fullmatch(text):
            fields = {name: _field(value) for name, value in found.groupdict().items()}
            return sentence.japanese.format(**fields)
    return None


def _field(text: str) -> str:
    """A field's text; a list of names, as ``errors.listing`` prints it, gets Japanese quotes."""
    if names := re.fullmatch(r"'(.*)'(?: and (\d+) more)?", text):
        rest = f"ほか{names[2]}件" if names[2] else ""
        return "「" + names[1].replace("', '", "」「") + "」" + rest
    return in_japanese(text)
