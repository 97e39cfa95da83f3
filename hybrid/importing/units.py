"""Units of money, as tables state them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

from hybrid.errors import InputError
from hybrid.grids.labels import fold

_POWERS = {"十": 1, "百": 2, "千": 3, "万": 4, "億": 8, "兆": 12}
_WORDS = {"thousand": 3, "million": 6, "mill": 6, "mio": 6, "billion": 9, "trillion": 12}
_TIMES = {"ten": 1, "hundred": 2}
_CURRENCIES = {"円": "yen", "jpy": "yen", "eur": "euro", "usd": "dollar", "ドル": "dollar"}
_JAPANESE = re.compile(
    r"(?P<digits>1[0,]*)?(?P<scale>[十百千万億兆]*)(?P<currency>円|ドル)(?![滑高安])"
)
_ENGLISH = re.compile(
    r"(?:(?P<before>yen|jpy|eur|usd)o?,?)?(?:(?P<digits>1[0,]*)|(?P<times>ten|hundred)(?:sof|-)?)?"
    rf"(?:(?P<scale>{'|'.join(_WORDS)})s?\.?(?:of)?|(?<=000)(?=yen|jpy|eur|usd|dollar))"
    r"(?:us|japanese)?(?P<currency>yen|jpy|eur|usd|dollar)?"
)
# A year before the unit is no part of it, and an amount such as 72兆円 is not a unit.
_OTHER_FIGURE = re.compile(
    r"(?<!\d)(19|20)\d\d\s|(?<![\d,.])(?!1[0,]*[十百千万億兆円])\d[\d,.十百千万億兆]*円"
)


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


def find_unit(texts: Iterable[str]) -> Unit | None:
    """The unit that the first text to state one states."""
    for whole in texts:
        text = fold(_OTHER_FIGURE.sub(";", unicodedata.normalize("NFKC", whole)))
        if found := _JAPANESE.search(text):
            power = sum(_POWERS[sign] for sign in found["scale"])
            currency, name = _CURRENCIES[found["currency"]], found[0]
        elif found := _ENGLISH.search(text):
            word = found["currency"] or found["before"] or ""
            times = found["digits"] or found["times"]
            if (not word and found["scale"] in ("mill", "mio")) or not (times or found["scale"]):
                continue
            power = _WORDS.get(found["scale"], 0) + _TIMES.get(found["times"], 0)
            currency = _CURRENCIES.get(word, word)
            name = " ".join(filter(None, (times, found["scale"], currency)))
        else:
            continue
        return Unit(power + (found["digits"] or "").count("0"), currency, name)
    return None


def parse_unit(text: str) -> Unit:
    """The unit that a user names."""
    unit = Unit(0, "yen", "yen") if fold(text) == "yen" else find_unit([text])
    if unit is None:
        raise InputError(
            f"'{text}' is not a known unit. Write it as 万円, 百万円, 億円, 'million yen' or "
            "'thousand EUR'."
        )
    return unit
