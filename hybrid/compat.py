"""All that is kept for the sake of earlier releases. tests/released/ holds it to what they did.

| release | cases, results and runs | impacts | workbooks |
|---|---|---|---|
| f63325a | format 1 | | 1 |
| b34fc5d | 2 | 1 | 1 |
"""

import hashlib
import re
import tomllib
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any

from hybrid.errors import Listing
from hybrid.text.notes import IDS, Note, joined, with_notes

FORMAT = 3
"""Of cases, results and runs as they are written today."""

ALIASES: Mapping[str, str] = {
    f"ga.{key}": f"search.{key}" for key in ("bounds", "cost", "penalty", "passes", "stop_at_floor")
}
"""Released spellings of a table's settings. Results record a key under its alias."""

FORMER_DEFAULTS: Mapping[str, Any] = {
    "ga.guard_deap": False,
    "ga.legacy_operators": True,
    "ga.precision": "double",
    "search.compile_cost": False,
    "trade.ceilings": False,
    "trade.survey_unit": "money",
    "trade.survey_weight": 0.7,
}
"""What a key means in a run's folder whose manifest does not list it among its defaults.

A new key needs a line here if its default changes any result. So does a changed default that
f63325a had, since format 1 lists none.
"""

# Manifests list their presets from format 3 on.
_FORMER_PRESETS: Mapping[str, Mapping[str, Any]] = {
    "paper": {},
    "refined": {"ga.population": 35, "ga.generations": 303, "search.passes": 20},
    "adaptive": {
        "ga.crossover": "arex",
        "ga.replacement": "jgg",
        "ga.population": "7n",
        "ga.family": "4n",
        "ga.parents": "n+1",
        "ga.restarts": True,
    },
}


def former_defaults(section: str) -> dict[str, Any]:
    """The settings under which a section behaves as it did in the first release."""
    prefix = f"{section}."
    return {k.removeprefix(prefix): v for k, v in FORMER_DEFAULTS.items() if k.startswith(prefix)}


def upgraded_manifest(manifest: Mapping[str, Any]) -> dict[str, Any]:
    """A run's manifest of any format, with all the defaults and presets that it was made with."""
    defaults = {**FORMER_DEFAULTS, **manifest.get("defaults", {})}
    return {"presets": _FORMER_PRESETS, **manifest, "defaults": defaults}


def former_budget(recorded: int | None, implied: int) -> dict[str, int]:
    """The setting that gives a stored configuration its budget, if its own settings do not.

    In format 1, annealing's budget could follow from keys of the GA that it did not record.
    """
    return {} if recorded is None or recorded == implied else {"search.evaluations": recorded}


_FIRST_SHEETS = {"table", "coefficients", "multipliers", "trade", "residuals"}


def has_first_sheets(sheets: Iterable[str]) -> bool:
    """Whether a workbook began as one of f63325a, whatever sheets a user has added."""
    return _FIRST_SHEETS.issubset(sheets)


def is_first_workbook(sheets: Iterable[str]) -> bool:
    """Whether a workbook is one of f63325a, which had no sheet ``about`` to say who made it."""
    return {*sheets} - {"summary"} == _FIRST_SHEETS


def former_fingerprint(parts: Iterable[bytes]) -> str:
    """A function's hash in format 1, which joined its parts with nothing between."""
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


RELEASED_NOTES = Path(__file__).with_name("released_notes.toml")


def upgraded_notes(document: Mapping[str, Any]) -> dict[str, Any]:
    """``with_notes``, also for a document in which a release stored them as English alone."""
    if IDS in document:
        return with_notes(document)
    lists = {key: document.get(key) for key in ("notes", "assumptions")}
    return dict(document) | {
        key: [recognised(text) if type(text) is str else text for text in texts]
        for key, texts in lists.items()
        if isinstance(texts, list)
    }


def recognised(text: str) -> str:
    """The note that a release worded so, or several such joined; or else the text as it is."""
    for end in (*(gap.start() for gap in re.finditer(r"(?<=[.?]) (?=\S)", text)), len(text)):
        for id, pattern in _released_patterns():
            if found := pattern.fullmatch(text, 0, end):
                fields = {name: _field(value) for name, value in found.groupdict().items()}
                first, rest = Note.of(text[:end], id, fields), text[end + 1 :]
                return joined(first, recognised(rest)) if rest else first
    return text


def _field(text: str) -> str:
    if names := re.fullmatch(r"'(.*)'(?: and (\d+) more)?", text):
        return Listing(names[1].split("', '"), int(names[2] or 0))
    return recognised(text)


@cache
def _released_patterns() -> list[tuple[str, re.Pattern[str]]]:
    """The templates with the most words of their own come first, as they are the surest."""
    patterns = []
    for section, entries in tomllib.loads(RELEASED_NOTES.read_text(encoding="utf-8")).items():
        for key, template in entries.items():
            pattern, fixed = "", 0
            for words, name, form, _ in Formatter().parse(template):
                pattern, fixed = pattern + re.escape(words), fixed + len(words)
                if name:  # a field with a format holds a number
                    pattern += rf"(?P<{name}>\S+?)" if form else f"(?P<{name}>.*?)"
            patterns.append((-fixed, f"{section}.{key}", re.compile(pattern, re.DOTALL)))
    return [(id, pattern) for _, id, pattern in sorted(patterns)]
