"""Periods as people spell them: 2020, 令和2年度, Q4 2020, 2020年1-3月期, Jan-20, 1/4/2020.

A label may have several readings, as 1/4/2020 has. A column of labels is in order if it is so
under any one reading that fits them all.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from hybrid.arrays import Floats, Mask
from hybrid.errors import InputError
from hybrid.grids.labels import locate
from hybrid.text.vocabulary import unaccented

_Readings = dict[str, float | datetime]
"""A label's place in time under each reading: a count of years, quarters or the like, or a date."""

ERAS = {"明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018}
ERAS |= {"昭": 1925, "平": 1988, "令": 2018, "s": 1925, "h": 1988, "r": 2018}
_ERA_YEAR = re.compile(rf"^(?:fy ?)?({'|'.join(ERAS)}) ?\.?(元|\d\d?)(?!\d)")
_YEAR = re.compile(r"(?<!\d)(1[6-9]|2[01])\d\d(?!\d)")
_CLOCK = re.compile(
    r"[ t](\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|([+-]\d\d):?\d\d)?$"
)
_TWO_YEARS = re.compile(r"(?<!\d)(\d{4})[/-](?:\d\d)?\d\d(?= ?[qh]\d)")  # as in 2018/19 Q1
_MONTHS = (
    "january januar janvier enero janeiro",
    "february februar fevrier febrero fevereiro",
    "march marz maerz mars marzo marco",
    "april avril abril",
    "may mai mayo maio",
    "june juni juin junio junho",
    "july juli juillet julio julho",
    "august aout agosto",
    "september septembre septiembre setembro",
    "october oktober octobre octubre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro",
)
_PARTS = {"上": "1", "下": "2"} | {
    word: str(at)
    for words in ("i ii iii iv", "first second third fourth", "一 二 三 四")
    for at, word in enumerate(words.split(), 1)
}
_IN_A_YEAR = {
    **dict.fromkeys(("h", "s", "half", "上", "下"), 2),
    **dict.fromkeys(("q", "qtr", "quarter", "k", "四半期", "i", "ii", "iii", "iv"), 4),
    **dict.fromkeys(("trim", "trimestre", "quartal", "季度", "분기"), 4),
    **dict.fromkeys(("m", "month", "月", "월"), 12),
    **dict.fromkeys(("w", "week", "週"), 53),
}
_FILLER = re.compile(r"[fc]y|year|period|t|st|nd|rd|th|[年度日期第末半暦년]")
_EXCEL_DAY_0, _SERIAL_DAYS = datetime(1899, 12, 30), range(15_000, 70_000)
_PARTLY = "partly understood"
_LONGEST_HOLIDAY = 5  # working days
_SHORTEST_MONTH = 25  # days between the last working days of two months


def check_order(name: str, periods: Sequence[str]) -> None:
    """Refuse periods that do not run forward in equal steps, or a stranger among them.

    Labels that are not known as periods at all pass.

    Example:
        >>> check_order("data", ["平成31年1-3月", "2019 Q2", "2019Q4"])
        Traceback (most recent call last):
        hybrid.errors.InputError: data: the periods jump from '2019 Q2' to '2019Q4'. Each row is \
one step in time, so give every period a row.
    """
    readings = [*map(_readings, periods)]
    if not (kinds := _shared(readings)):
        _refuse_stranger(name, periods, readings)
    ways = [steps for kind in kinds for steps in _steps(kind, [r[kind] for r in readings])]
    steps = min(ways or [np.zeros(0)], key=lambda way: (np.sum(way <= 0), _jumps(way).sum()))
    # Labels that differ only in words that were not understood are held to their years alone.
    partly = kinds == ["years"] and all(_PARTLY in reading for reading in readings)
    if not ways or (partly and len({*periods}) == len(periods)):
        periods, steps = _by_years(periods)
    for row in np.flatnonzero(steps <= 0)[:1]:
        remedy = "put the oldest period first" if steps[row] else "each period takes one row"
        raise InputError(f"{name}: '{periods[row + 1]}' follows '{periods[row]}'; {remedy}.")
    for row in np.flatnonzero(_jumps(steps))[:1]:
        raise InputError(
            f"{name}: the periods jump from '{periods[row]}' to '{periods[row + 1]}'. "
            "Each row is one step in time, so give every period a row."
        )


def locate_periods(wanted: Iterable[object], periods: Iterable[object]) -> list[int]:
    """The row of each wanted period, however it is spelt; or -1.

    Example:
        >>> locate_periods(["令和2年", 2021.0, 2030], [2019, 2020, 2021])
        [1, 2, -1]
    """
    texts, labels = [*map(str, wanted)], [*map(str, periods)]
    rows: list[int] = locate(texts, labels).tolist()
    if -1 in rows:
        readings = [*map(_readings, labels)]
        known = {(k, r[k]): row for k in _shared(readings) for row, r in enumerate(readings)}
        for at, text in enumerate(texts):
            same = {known[item] for item in _readings(text).items() if item in known}
            rows[at] = same.pop() if rows[at] < 0 and len(same) == 1 else rows[at]
    return rows


def _shared(readings: list[_Readings]) -> list[str]:
    return [k for k in readings[0] if k != _PARTLY and all(k in other for other in readings)]


def _refuse_stranger(name: str, periods: Sequence[str], readings: list[_Readings]) -> None:
    kinds = [kind for reading in readings for kind in reading if kind != _PARTLY]
    usual = max(dict.fromkeys(kinds), key=kinds.count, default="")
    if 2 * kinds.count(usual) > len(periods):
        for period, reading in zip(periods, readings, strict=True):
            if usual not in reading:
                raise InputError(
                    f"{name}: one row, '{period}', is not a period like the others. Spell it as "
                    "they are spelt, or remove it."
                )


def _by_years(periods: Sequence[str]) -> tuple[list[str], Floats]:
    """The first label of each run of one year, and the steps between; none unless all name one."""
    found = [_YEAR.search(unicodedata.normalize("NFKC", period)) for period in periods]
    years = np.array([float(year[0]) for year in found if year] if all(found) else [])
    starts = np.flatnonzero(np.diff(years, prepend=0))
    return [periods[row] for row in starts.tolist()], np.diff(years[starts])


def _jumps(steps: Floats) -> Mask:
    return np.asarray(steps > (1 + 1e-6) * steps.min(initial=np.inf, where=steps > 0))


def _steps(kind: str, times: list[float | datetime]) -> Iterator[Floats]:
    """The steps from row to row, in each unit in which they may be equal."""
    dates = [time for time in times if isinstance(time, datetime)]
    if not dates:
        steps = np.diff(np.array(times, dtype=float))
        cycle = int(kind.removeprefix("within ")) if kind.startswith("within") else 0
        yield (steps + cycle // 2) % cycle - cycle // 2 if cycle > 2 else steps
        return
    days = np.array([(later - earlier) / timedelta(1) for earlier, later in pairwise(dates)])
    if (np.abs(days) >= _SHORTEST_MONTH).all():
        yield np.diff([12.0 * date.year + date.month for date in dates])
    yield days
    yield np.where((days >= 13) & (days <= 17), 15, days)  # half-months
    if all(date.weekday() < 5 for date in dates):
        whole = np.array(dates, dtype="datetime64[D]")
        working = np.busday_count(whole[:-1], whole[1:]).astype(float)
        yield working
        if np.median(working) == 1 and (days > 1).sum() > (working > 1).sum():
            yield np.where(working <= _LONGEST_HOLIDAY + 1, working.clip(max=1), working)


def _readings(label: str) -> _Readings:
    text = unicodedata.normalize("NFKC", label).casefold().strip()
    if re.fullmatch(r"[+-]?\d{1,9}(\.0)?", text):
        return _of_one_number(int(float(text)))
    text = re.sub(r"^(\d{4}\.\d{6})\d+$", r"\1", text)
    if era := _ERA_YEAR.match(text) if not _YEAR.search(re.sub(r"\(.*\)", "", text)) else None:
        text = f"{ERAS[era[1]] + int(era[2].replace('元', '1'))} {text[era.end() :]}"
    numbered = re.fullmatch(r"(\d{4}) ?[(\[](\d\d?)[)\]]", text)  # a quarter, or else a footnote
    found = _of_two_numbers(text, numbered[1], numbered[2], 0) if numbered else {}
    # Brackets hold an era's year, as in 2020(令和2)年, or a mark such as (p).
    return found | _of_words(re.sub(r"(?<=.)[(\[][^q]*?[)\]]", " ", text))


def _of_words(text: str) -> _Readings:
    text, (time, zone) = _TWO_YEARS.sub(r"\1", text), _time_of_day(text)
    words = re.findall(r"\d{1,9}|[a-z]+|四半期|季度|분기|\w", unaccented(_CLOCK.sub("", text)))
    numbers, months, parts = [], [], 0
    partly: _Readings = {}
    for word in words:
        named = [at for at, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
        if word.isdecimal() or word in _PARTS:
            numbers.append(_PARTS.get(word, word))
        elif len(word) > 2 and named:
            months.append(f"{named[0]:02}")
        elif not (word in _IN_A_YEAR or _FILLER.fullmatch(word)):
            if not _YEAR.search(text):
                return {}
            partly = {_PARTLY: 0}
        parts = 12 if months else _IN_A_YEAR.get(word, parts)
    if months and len(numbers) == 2:  # 1 Jan 2020, or Jan 1, 2020
        numbers = [*sorted(numbers, key=len)[::-1]]
        numbers.insert(1, months.pop())
    numbers += months[:1]
    if len(numbers) == 1:
        number = int(numbers[0])
        return {f"within {parts}": number} if parts else _of_one_number(number) | partly
    if len(numbers) == 2:
        return _of_two_numbers(text, numbers[0], numbers[1], parts or 4 * ("t" in words))
    found = _of_three_numbers(text, numbers, time) if len(numbers) == 3 else {}
    if isinstance(local := found.get("ymd"), datetime):  # hours may cross a change of the clocks
        found["ymd in UTC"] = local - zone
    return found


def _time_of_day(text: str) -> tuple[timedelta, timedelta]:
    """The time that a label ends in, with its zone."""
    if not (clock := _CLOCK.search(text)):
        return timedelta(), timedelta()
    hours = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
    time = timedelta(hours=hours, minutes=int(clock[2]), seconds=float(clock[3] or 0))
    return time, timedelta(hours=int(clock[5] or 0))


def _of_one_number(number: int) -> _Readings:
    """2020 or 17; 20201, 202001 or 20200131; or a date as Excel counts it."""
    found: _Readings = {"years": number}
    digits = str(number)
    if 0 <= number < 100:
        found["years in two digits"] = _full_year(digits)
    if number in _SERIAL_DAYS:
        found["ymd"] = _EXCEL_DAY_0 + timedelta(number)
    if len(digits) in (5, 6) and number > 0:
        found = _of_two_numbers("", digits[:4], digits[4:], 0) | found
    if len(digits) == 8 and number > 0:
        found = _of_three_numbers("", [digits[:4], digits[4:6], digits[6:]]) | found
    return found


def _full_year(digits: str) -> int:
    return int(digits) + (0 if len(digits) > 2 else 2000 if int(digits) < 50 else 1900)


def _of_two_numbers(text: str, first: str, second: str, parts: int) -> _Readings:
    """A year and a part of it, in either order; a year that spans two; or a year with decimals."""
    found: _Readings = {}
    if short := re.fullmatch(r"\d\d[/-]\d\d", text):  # it may as well be a day of a month
        found = _of_three_numbers("", [first, second, "2019"])
    for order, (year, part) in {"": (first, second), " year last": (second, first)}.items():
        if len(year) != 4 and not ((parts or short) and len(year) == 2 and len(part) < 3):
            continue
        for count in [parts] if parts else [12, 4, 2] if len(part) == 1 or not text else [12]:
            place, kind = int(part), f"{count} a year{order * (len(year) == 2)}"
            late = "年度" in text and count == 12 and place < 4  # a fiscal year ends in March
            if count == 53:
                with suppress(ValueError):
                    found["weeks"] = datetime.fromisocalendar(_full_year(year), place, 1)
            elif 1 <= place <= count:
                found[kind] = (_full_year(year) + late) * count + place
    if (len(first) == 4 or short) and not parts and (int(second) - int(first)) % 100 == 1:
        found["years"] = _full_year(first)
    if re.fullmatch(r"\d{4}\.\d+", text) and abs((12 * float(text) + 0.5) % 1 - 0.5) < 0.01:
        found["years"] = round(12 * float(text)) / 12
    return found


def _of_three_numbers(text: str, numbers: list[str], time: timedelta = timedelta()) -> _Readings:
    """A date in any order, or a year and a range of months."""
    first, second, third = numbers
    found: _Readings = {}
    orders = {"ymd": (first, second, third), "dmy": (third, second, first)}
    orders["mdy"] = (third, first, second)
    for kind, (year, month, day) in orders.items():
        with suppress(ValueError):
            if len(year) in (2, 4) and len(month + day) <= 4:
                found[kind] = datetime(_full_year(year), int(month), int(day)) + time
    if len(first) == 4 and third == "4" and 1 <= int(second) <= 4:  # 2020 1/4
        found["4 a year"] = int(first) * 4 + int(second)
    if len(first) == 4 and int(second) % 3 == 1 and int(third) == int(second) + 2:
        late = "年度" in text and int(second) == 1
        found["4 a year"] = (int(first) + late) * 4 + int(third) // 3
    return found
