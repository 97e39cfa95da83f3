"""A unit as a value, and the words that name one."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from hybrid.errors import InputError
from hybrid.text.vocabulary import Vocabulary, bare, built_in, unaccented

MONEY = "money"
YEAR = re.compile(r"(?<![\d,])(19[5-9]\d|20[0-4]\d)(?!\d)")
_NAMES = ("", "thousand", "million", "billion", "trillion")
_NUMBER = r"1(?:[ .,']000)+(?!\d)|\d+(?:[.,]\d+)*"
_BETWEEN = re.compile(r"(?:(?<=[$£€])\s*\()?[\s.,'’\-]*(?:\(?(?:of|de|in|en|em|d|x)\b[\s'’]*)?")
_LONGEST_WORD_FOR_UNIT = 9
_SHORTEST_SCALE_ALONE = 7  # "millions" states a unit by itself; "mill" and "miles" do not
# Kinds that are a multiple of another.
_SIZES = {
    "kg": ("tonnes", 0.001),
    "metres": ("km", 0.001),
    "miles": ("km", 1.609344),
    "permille": ("percent", 0.1),
}
# Scales that are written against a currency, as in TEUR and $B.
_PREFIXES = {"k": "k", "t": "k", "m": "mn", "mn": "mn", "mio": "mn", "b": "bn", "bn": "bn"}
_SUFFIXES = {"k": "k", "m": "mn", "mm": "mn", "mn": "mn", "b": "bn", "bn": "bn", "tn": "trillion"}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")


@dataclass(frozen=True)
class Unit:
    """Ten to ``power`` of some ``kind`` of thing, perhaps ``per`` another unit.

    The kind is money, or one of the vocabulary's measures, such as persons, tonnes or percent.
    ``currency`` is empty where none is named; so a scale alone, as in "thousands", is money.
    """

    power: int
    currency: str
    text: str = field(compare=False)
    kind: str = MONEY
    per: "Unit | None" = None

    @property
    def dimension(self) -> str:
        """The kind that this one is a multiple of: tonnes for kg."""
        return _SIZES.get(self.kind, (self.kind, 1.0))[0]

    @property
    def is_scale(self) -> bool:
        """Whether it names no thing, as "thousands" does not."""
        return self.kind == MONEY and not self.currency

    def fits(self, other: "Unit") -> bool:
        """Whether amounts in this unit can be turned into ``other``."""
        currencies = {self.currency, other.currency} - {""}
        return self.dimension == other.dimension and len(currencies) < 2 and self.per == other.per

    def factor_to(self, other: "Unit", source: str) -> float:
        """What to multiply by to get amounts in ``other``."""
        if not self.fits(other):
            money = self.kind == other.kind == MONEY and self.per == other.per
            raise InputError(
                f"{source} is in {self.text}, which cannot be turned into {other.text}. "
                f"Convert the {'currency' if money else 'figures'} first."
            )
        mine, theirs = (_SIZES.get(unit.kind, ("", 1.0))[1] for unit in (self, other))
        return float(10.0 ** (self.power - other.power)) * mine / theirs


class Phrase(NamedTuple):
    """A run of numbers, scales, currencies and measures, and where it stands in a text."""

    tokens: list[str]
    start: int
    end: int


def find_unit(texts: Iterable[str], words: Vocabulary | None = None) -> Unit | None:
    """The unit of money that the first text to state one states."""
    words = words or built_in()
    for text in map(plain, filter(None, texts)):
        for tokens, *_ in phrases(text, words):
            rest = bare(text.replace("".join(tokens), ""))
            stated = len(rest) <= _LONGEST_WORD_FOR_UNIT and words.says("unit", rest)
            initials = re.fullmatch("[a-z]{2}", text)  # RS is a state as well as the rupee
            if (unit := unit_of(tokens, words)) is None:
                continue
            if unit.currency and (unit.power or stated or not (rest or initials)):
                return unit  # 円 inside a word is none
            if any(len(word) >= _SHORTEST_SCALE_ALONE for word in tokens if word in words.scales):
                return unit
    return None


def only_unit(text: str) -> Unit | None:
    """The unit of money that a text states, if it says nothing else."""
    left = _tokens(built_in(), ()).sub(" ", plain(text))
    return None if bare(_BETWEEN.sub("", left)) else find_unit([text.strip()])


def parse_unit(text: str, words: Vocabulary | None = None) -> Unit:
    """The unit of money that a user names."""
    unit = find_unit([text], words)
    if unit is None:
        raise InputError(
            f"'{text}' is not a known unit. Write it as 万円, 百万円, 億円, 'million yen' or "
            "'thousand EUR'."
        )
    return unit


def plain(text: str) -> str:
    """A text in the form in which units are sought: kEUR as k eur, and 10³ as 1000."""
    text = re.sub("(?<=10)[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda m: "^" + m[0].translate(_SUPERSCRIPTS), text)
    text = re.sub(r"(?<=[\u3001-\ud7a3])[^\S\n]+(?=[\u3001-\ud7a3])", "", unaccented(text))
    text = re.sub(r"(?<![\d.])(?:10(?:\^|\*\*)|1e\+?)(\d\d?)", lambda m: str(10 ** int(m[1])), text)
    text = re.sub(r"(?<![a-z])(kt|kiloton(ne)?[ns]?)(?![a-z])", "thousand tonnes", text)
    before, after = _abbreviations()
    text = before.sub(lambda found: f"{_PREFIXES[found[1]]} {found[2]}", text)
    text = after.sub(lambda found: f"{found[1]} {_SUFFIXES[found[2]]}", text)
    return re.sub(r"(?<=000)'?s\b", "", text)


@lru_cache(maxsize=1)
def _abbreviations() -> tuple[re.Pattern[str], re.Pattern[str]]:
    short = [word for word in built_in().currencies if re.fullmatch("[a-z]{3}|euro|[$£€¥]", word)]
    currency = "|".join(map(re.escape, short))
    return (
        re.compile(rf"(?<![a-z])({'|'.join(_PREFIXES)})({currency})(?![a-z])"),
        re.compile(rf"((?<![a-z])(?:{currency})|\$) ?({'|'.join(_SUFFIXES)})(?![a-z])"),
    )


def any_of(words: Iterable[str]) -> str:
    """A pattern for any of some words. One in Latin letters must be a word of its own."""
    patterns = []
    for word in sorted(set(words), key=lambda word: (-len(word), word)):
        before = "(?<![a-z])" if "a" <= word[0] <= "z" else ""
        after = "(?![a-z])" if "a" <= word[-1] <= "z" else ""
        patterns.append(before + re.escape(word) + after)
    return "|".join(patterns)


@lru_cache(maxsize=8)
def _tokens(words: Vocabulary, measures: tuple[str, ...]) -> re.Pattern[str]:
    return re.compile(f"{_NUMBER}|{any_of([*words.scales, *words.currencies, *measures])}")


def phrases(text: str, words: Vocabulary, measures: Iterable[str] = ()) -> Iterator[Phrase]:
    """The phrases of a text, such as "miles de millones de pesos". A year is no part of one."""
    tokens: list[str] = []
    start = end = 0
    for token in _tokens(words, tuple(measures)).finditer(text):
        year = YEAR.fullmatch(token[0]) and not text[token.end() :].startswith(tuple(words.scales))
        if tokens and (year or not _BETWEEN.fullmatch(text, end, token.start())):
            yield Phrase(tokens, start, end)
            tokens = []
        if not year:
            start = start if tokens else token.start()
            tokens.append(token[0])
        end = token.end()
    if tokens:
        yield Phrase(tokens, start, end)


def unit_of(tokens: list[str], words: Vocabulary, kind: str = MONEY) -> Unit | None:
    """The unit that some tokens make. An amount such as 72兆円 is none."""
    numbers = [re.sub(r"\D", "", word) for word in tokens if word[0].isdigit()]
    if not all(re.fullmatch("10*|(000)+", number) for number in numbers):
        return None
    currency = next((words.currencies[word] for word in tokens if word in words.currencies), "")
    power = sum(words.scales.get(word, 0) for word in tokens) + "".join(numbers).count("0")
    if any(unicodedata.east_asian_width(word[0]) == "W" for word in tokens):
        return Unit(power, currency, "".join(tokens), kind)
    thousands = min(power // 3, len(_NAMES) - 1)
    times = f"{10 ** (power - 3 * thousands)}" if power > 3 * thousands else ""
    thing = currency if kind == MONEY else kind.replace("_", "-")
    return Unit(power, currency, " ".join(filter(None, (times, _NAMES[thousands], thing))), kind)
