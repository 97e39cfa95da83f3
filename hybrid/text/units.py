"""Units of money, as tables state them."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache

from hybrid.errors import InputError
from hybrid.text.vocabulary import Vocabulary, bare, built_in, unaccented

YEAR = re.compile(r"(?<![\d,])(19[5-9]\d|20[0-4]\d)(?!\d)")
_NAMES = ("", "thousand", "million", "billion", "trillion")
_NUMBER = r"1(?:[ .,']000)+(?!\d)|\d+(?:[.,]\d+)*"
_BETWEEN = re.compile(r"(?:(?<=[$£€])\s*\()?[\s.,'’\-]*(?:\(?(?:of|de|in|en|em|d|x)\b[\s'’]*)?")
_LONGEST_WORD_FOR_UNIT = 9
_SHORTEST_SCALE_ALONE = 7  # "millions" states a unit by itself; "mill" and "miles" do not


@dataclass(frozen=True)
class Unit:
    """Ten to ``power`` of a currency, which is empty where the table does not name it."""

    power: int
    currency: str
    text: str = field(compare=False)

    def factor_to(self, other: "Unit", source: str) -> float:
        """What to multiply by to get amounts in ``other``."""
        if self.currency and other.currency and self.currency != other.currency:
            raise InputError(
                f"{source} is in {self.text}, which cannot be turned into {other.text}. "
                "Convert the currency first."
            )
        return float(10.0 ** (self.power - other.power))


def find_unit(texts: Iterable[str], words: Vocabulary | None = None) -> Unit | None:
    """The unit that the first text to state one states."""
    words = words or built_in()
    for whole in filter(None, texts):
        text = re.sub(r"(?<=[\u3001-\ud7a3])\s+(?=[\u3001-\ud7a3])", "", unaccented(whole))
        for phrase in _phrases(text, words):
            rest = bare(text.replace("".join(phrase), ""))
            stated = len(rest) <= _LONGEST_WORD_FOR_UNIT and words.says("unit", rest)
            initials = re.fullmatch("[a-z]{2}", text)  # RS is a state as well as the rupee
            if unit := _unit(phrase, words, alone=stated or not (rest or initials)):
                return unit
    return None


def only_unit(text: str) -> Unit | None:
    """The unit that a text states, if it says nothing else."""
    left = _tokens(built_in()).sub(" ", unaccented(text))
    return None if bare(_BETWEEN.sub("", left)) else find_unit([text.strip()])


def parse_unit(text: str, words: Vocabulary | None = None) -> Unit:
    """The unit that a user names."""
    unit = find_unit([text], words)
    if unit is None:
        raise InputError(
            f"'{text}' is not a known unit. Write it as 万円, 百万円, 億円, 'million yen' or "
            "'thousand EUR'."
        )
    return unit


@lru_cache(maxsize=4)
def _tokens(words: Vocabulary) -> re.Pattern[str]:
    """Finds numbers, scales and currencies. One in Latin letters must be a word of its own."""
    known = sorted([*words.scales, *words.currencies], key=len, reverse=True)
    edged = (
        "(?<![a-z])" * (word[0] <= "z" and word[0].isalpha())
        + re.escape(word)
        + "(?![a-z])" * (word[-1] <= "z" and word[-1].isalpha())
        for word in known
    )
    return re.compile("|".join([_NUMBER, *edged]))


def _phrases(text: str, words: Vocabulary) -> Iterator[list[str]]:
    """The runs of such tokens, as in "miles de millones de pesos". A year is no part of one."""
    phrase: list[str] = []
    end = 0
    for token in _tokens(words).finditer(text):
        year = YEAR.fullmatch(token[0]) and not text[token.end() :].startswith(tuple(words.scales))
        if phrase and (year or not _BETWEEN.fullmatch(text, end, token.start())):
            yield phrase
            phrase = []
        phrase, end = phrase + [token[0]] * (not year), token.end()
    yield phrase


def _unit(phrase: list[str], words: Vocabulary, alone: bool) -> Unit | None:
    """The unit of a phrase. An amount such as 72兆円 is none, and nor is 円 inside a word."""
    scales = [word for word in phrase if word in words.scales]
    numbers = [re.sub(r"\D", "", word) for word in phrase if word[0].isdigit()]
    currency = next((words.currencies[word] for word in phrase if word in words.currencies), "")
    if not all(re.fullmatch("10*|(000)+", number) for number in numbers):
        return None
    power = sum(map(words.scales.__getitem__, scales)) + "".join(numbers).count("0")
    if not (
        (power or alone) if currency else max(map(len, scales), default=0) >= _SHORTEST_SCALE_ALONE
    ):
        return None
    if any(unicodedata.east_asian_width(word[0]) == "W" for word in phrase):
        return Unit(power, currency, "".join(phrase))
    thousands = min(power // 3, len(_NAMES) - 1)
    times = f"{10 ** (power - 3 * thousands)}" * (power > 3 * thousands)
    return Unit(power, currency, " ".join(filter(None, (times, _NAMES[thousands], currency))))
