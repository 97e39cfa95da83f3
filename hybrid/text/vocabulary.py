"""What headings mean. The words are data, a file a language in ``words/``; users add their own."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from hybrid.errors import InputError, unknown

OUTWARD = ("exports", "outflows", "exports_and_outflows")
INWARD = ("imports", "inflows", "imports_and_inflows")
DEMAND_KINDS = ("business", "inventories", "investment", "nonprofit", "government", "households")
COST_KINDS = ("business", "depreciation", "surplus", "wages", "taxes", "subsidies")
DEMANDS = (*DEMAND_KINDS, "local_demand", "final_demand", "other_demand")
COSTS = (*COST_KINDS, "value_added", "other_value_added")

# A heading has the first of these meanings for which it holds a word.
_MEANINGS = {
    "column": (
        *("memo", "block_total", "margins", "net_exports", OUTWARD[2], INWARD[2], "duties"),
        *("outflows", "inflows", "exports", "imports", "output", "discrepancy", "local_demand"),
        *("final_demand", "grand_total", *DEMAND_KINDS, "other_demand"),
    ),
    "row": (
        *("memo", "block_total", "output", "scrap", "product_taxes", "duties", *COSTS),
        *(INWARD[2], "inflows", "imports", "grand_total", "discrepancy"),
    ),
}
_MARKS = ("total", "sum", "whole", "aside", "deduction", "part", "excluding", "group", "unit")
_KEYS = (*dict.fromkeys([*_MEANINGS["column"], *_MEANINGS["row"]]), *_MARKS, "services")
_TERMS = ("headings", "measures", "phrases")
_SIGNS = {"^": "^", "$": "$", "*": ".*", "{": "(?:", "}": ")"}
_BRACKETS = re.compile(r"[(（][^()（）]*[)）]")


def unaccented(text: str) -> str:
    """A text in lower case, of ordinary width and without the accents of Latin letters."""
    apart = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", apart).casefold()


@lru_cache(maxsize=16384)
def bare(text: str) -> str:
    """Only the letters and digits of a text, as headings and words are compared."""
    return re.sub(r"[\W_]+", "", unaccented(text))


class _Words:
    """The entries under one key. One that starts with ! is an exception to the others."""

    def __init__(self, entries: Sequence[str]) -> None:
        self._wanted = self._compiled(entry for entry in entries if entry[0] != "!")
        self._excepted = self._compiled(entry[1:] for entry in entries if entry[0] == "!")

    @staticmethod
    def _compiled(entries: Iterable[str]) -> re.Pattern[str]:
        patterns = []
        for entry in entries:
            signs = _SIGNS | ({",": "|"} if "{" in entry else {})
            pieces = re.split(r"([\^$*{},])", entry)
            patterns.append("".join(signs.get(piece) or bare(piece) for piece in pieces))
        return re.compile("|".join(patterns) or "(?!)")

    def found_in(self, text: str) -> bool:
        return bool(self._wanted.search(text)) and not self._excepted.search(text)


class Vocabulary:
    """The words of some files. Those of ``fallback`` count where these say nothing.

    Attributes:
        scales: the power of ten that each word of a unit stands for.
        currencies: the currency that each word or sign stands for.
        terms: under "headings", "measures" and "phrases", each name with its words.
    """

    def __init__(self, files: Sequence[Mapping[str, Any]], fallback: "Vocabulary | None") -> None:
        words = {key: _Words([w for file in files for w in file.get(key, ())]) for key in _KEYS}
        self._layers: list[dict[str, _Words]] = [words, *(fallback._layers if fallback else ())]
        self.scales: dict[str, int] = dict(fallback.scales if fallback else {})
        self.currencies: dict[str, str] = dict(fallback.currencies if fallback else {})
        self.terms: dict[str, dict[str, list[str]]] = {table: {} for table in _TERMS}
        for file in files:
            for table, terms in self.terms.items():
                for name, listed in file.get(table, {}).items():
                    terms.setdefault(name, []).extend(unaccented(listed).split(", "))
            self.scales |= {unaccented(word): n for word, n in file.get("scales", {}).items()}
            for currency, names in file.get("currencies", {}).items():
                self.currencies |= dict.fromkeys(map(unaccented, [currency, *names]), currency)

    def meaning(self, axis: str, texts: Iterable[str]) -> str:
        """What the first telling text means on a "row" or on a "column"; empty if none tells."""
        forms = [form for text in texts for form in self._forms(text)]
        found = (
            key
            for layer in self._layers
            for form in forms
            for key in _MEANINGS[axis]
            if layer[key].found_in(form)
        )
        return next(found, "")

    def says(self, key: str, text: str) -> bool:
        """Whether a text holds one of the words under a key."""
        forms = self._forms(text)
        return any(layer[key].found_in(form) for layer in self._layers for form in forms)

    def _forms(self, text: str) -> list[str]:
        """A heading without what it says it excludes; and without any of its brackets."""

        def kept(inside: re.Match[str]) -> str:
            excluded = any(layer["excluding"].found_in(bare(inside[0])) for layer in self._layers)
            return "" if excluded else inside[0]

        forms = (bare(_BRACKETS.sub(kept, text)), bare(_BRACKETS.sub("", text)))
        return [form for form in dict.fromkeys(forms) if form]


@cache
def built_in() -> Vocabulary:
    """The words of all the languages that come with the package."""
    files = sorted((Path(__file__).parent / "words").glob("*.toml"))
    return Vocabulary([tomllib.loads(file.read_text(encoding="utf-8")) for file in files], None)


def with_words(file: dict[str, Any], path: object) -> Vocabulary:
    """The built-in words, after those of a user's file, which are checked."""
    for key, value in file.items():
        if key == "scales":
            wanted = "a word and its power of ten on each line, as in million = 6"
            sound = isinstance(value, dict) and all(
                word and type(power) is int and 0 <= power <= 15 for word, power in value.items()
            )
        elif key == "currencies":
            wanted = 'a currency and its words on each line, as in euro = ["EUR", "€"]'
            sound = isinstance(value, dict) and all(
                name and _are_words(words, bool) for name, words in value.items()
            )
        elif key in _KEYS:
            file[key] = value = [value] if isinstance(value, str) else value
            wanted = 'a list of words, as in ["exports", "{sales,shipments} abroad"]'
            sound = _are_words(value, _is_entry)
        else:
            raise unknown("key", key, [*_KEYS, "scales", "currencies"], str(path))
        if not sound:
            raise InputError(f"{path}: '{key}' should be {wanted}.")
    return Vocabulary([file], built_in())


def _are_words(value: object, test: Any) -> bool:
    return isinstance(value, list) and all(isinstance(w, str) and test(w) for w in value)


def _is_entry(entry: str) -> bool:
    try:
        return bool(bare(entry) and _Words([entry]))
    except re.error:
        return False
