"""Periods as people spell them: 2020, 令和2年度, Q4 2020, 2020年1-3月期, Jan-20, 1/4/2020.

A label may have several readings, as 1/4/2020 has. A column of labels is in order if it is so
under any one reading that fits them all.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np

from hybrid.arrays import Floats, Mask
from hybrid.errors import InputError
from hybrid.grids.labels import locate

_Readings = dict[str, float | datetime]
"""A label's place in time under each reading: a count of years, quarters or the like, or a date."""

ERAS = {"明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018}
ERAS |= {"昭": 1925, "平": 1988, "令": 2018, "s": 1925, "h": 1988, "r": 2018}
_ERA_YEAR = re.compile(rf"^(?:fy ?)?({'|'.join(ERAS)}) ?\.?(元|\d\d?)(?!\d)")
_YEAR = re.compile(r"(?<!\d)(1[6-9]|2[01])\d\d(?!\d)")
_CLOCK = re.compile(r"[ t](\d\d?):(\d\d)(:[\d.]+)? ?(z|utc|[+-]\d\d:?\d\d)?$")
_MONTHS = "january february march april may june july august september october november december"
_PARTS = {"i": "1", "ii": "2", "iii": "3", "iv": "4", "上": "1", "下": "2"}
_IN_A_YEAR = {
    **dict.fromkeys(("h", "s", "half", "上", "下"), 2),
    **dict.fromkeys(("q", "qtr", "quarter", "k", "四半期", "i", "ii", "iii", "iv"), 4),
    **dict.fromkeys(("m", "month", "月"), 12),
    **dict.fromkeys(("w", "week", "週"), 53),
}
_FILLER = re.compile(r"[fc]y|year|period|t|st|nd|rd|th|[年度日期第末半暦]")
_EXCEL_DAY_0, _SERIAL_DAYS = datetime(1899, 12, 30), range(15_000, 70_000)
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
        return
    ways = (steps for kind in kinds for steps in _steps(kind, [r[kind] for r in readings]))
    steps = min(ways, key=lambda way: (np.sum(way <= 0), _jumps(way).sum()))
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
    return [kind for kind in readings[0] if all(kind in other for other in readings)]


def _refuse_stranger(name: str, periods: Sequence[str], readings: list[_Readings]) -> None:
    kinds = [kind for reading in readings for kind in reading]
    usual = max(dict.fromkeys(kinds), key=kinds.count, default="")
    if 2 * kinds.count(usual) > len(periods):
        for period, reading in zip(periods, readings, strict=True):
            if usual not in reading:
                raise InputError(
                    f"{name}: one row, '{period}', is not a period like the others. Spell it as "
                    "they are spelt, or remove it."
                )


def _jumps(steps: Floats) -> Mask:
    return np.asarray(steps > steps.min(initial=np.inf, where=steps > 0))


def _steps(kind: str, times: list[float | datetime]) -> Iterator[Floats]:
    """The steps from row to row, in each unit in which they may be equal."""
    dates = [time for time in times if isinstance(time, datetime)]
    if not dates:
        steps = np.diff(np.array(times, dtype=float))
        cycle = int(kind.removeprefix("within ")) if kind.startswith("within") else 0
        yield (steps + cycle // 2) % cycle - cycle // 2 if cycle > 2 else steps
        return
    minutes = np.diff(np.array(dates, dtype="datetime64[m]")).astype(float)
    if (np.abs(minutes) >= _SHORTEST_MONTH * 24 * 60).all():
        yield np.diff([12.0 * date.year + date.month for date in dates])
    yield minutes
    if all(date.weekday() < 5 for date in dates):
        days = np.array(dates, dtype="datetime64[D]")
        yield np.busday_count(days[:-1], days[1:]).astype(float)


def _readings(label: str) -> _Readings:
    text = unicodedata.normalize("NFKC", label).casefold().strip()
    if re.fullmatch(r"[+-]?\d{1,9}(\.0)?", text):
        return _of_one_number(int(float(text)))
    if era := _ERA_YEAR.match(text) if not _YEAR.search(re.sub(r"\(.*\)", "", text)) else None:
        text = f"{ERAS[era[1]] + int(era[2].replace('元', '1'))} {text[era.end() :]}"
    text = re.sub(r"(?<=.)\(([^q]*?)\)", " ", text)  # 2020(令和2)年, and marks such as (p)
    clock = _CLOCK.search(text)
    numbers, months, parts = [], [], 0
    for word in re.findall(r"\d{1,9}|[a-z]+|四半期|\w", _CLOCK.sub("", text)):
        named = [at for at, month in enumerate(_MONTHS.split(), 1) if month.startswith(word)]
        if word.isdecimal() or word in _PARTS:
            numbers.append(_PARTS.get(word, word))
        elif len(word) > 2 and named:
            months.append(f"{named[0]:02}")
        elif not (word in _IN_A_YEAR or _FILLER.fullmatch(word) or _YEAR.search(text)):
            return {}
        parts = 12 if months else _IN_A_YEAR.get(word, parts)
    if months and len(numbers) == 2:  # 1 Jan 2020, or Jan 1, 2020
        numbers = [*sorted(numbers, key=len)[::-1]]
        numbers.insert(1, months.pop())
    numbers += months[:1]
    if len(numbers) == 1:
        return {f"within {parts}": int(numbers[0])} if parts else _of_one_number(int(numbers[0]))
    if len(numbers) == 2:
        return _of_two_numbers(text, numbers[0], numbers[1], parts)
    time = timedelta(hours=int(clock[1]), minutes=int(clock[2])) if clock else timedelta()
    return _of_three_numbers(text, numbers, time) if len(numbers) == 3 else {}


def _of_one_number(number: int) -> _Readings:
    """2020 or 17; 20201, 202001 or 20200131; or a date as Excel counts it."""
    found: _Readings = {"years": number}
    digits = str(number)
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
    for order, (year, part) in {"": (first, second), " year last": (second, first)}.items():
        if len(year) != 4 and not (parts and len(year) == 2 and len(part) < 3):
            continue
        for count in [parts] if parts else [12, 4, 2] if len(part) == 1 else [12]:
            place, kind = int(part), f"{count} a year{order * (len(year) == 2)}"
            late = "年度" in text and count == 12 and place < 4  # a fiscal year ends in March
            if count == 53:
                with suppress(ValueError):
                    found["weeks"] = datetime.fromisocalendar(_full_year(year), place, 1)
            elif 1 <= place <= count:
                found[kind] = (_full_year(year) + late) * count + place
    if len(first) == 4 and not parts and (int(second) - int(first)) % 100 == 1:
        found["years"] = int(first)
    if re.fullmatch(r"\d{4}\.(25|5|75)0*", text):
        found["years"] = float(text)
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
    if len(first) == 4 and int(second) % 3 == 1 and int(third) == int(second) + 2:
        late = "年度" in text and int(second) == 1
        found["4 a year"] = (int(first) + late) * 4 + int(third) // 3
    return found
