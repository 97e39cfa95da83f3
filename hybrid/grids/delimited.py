"""Text divided by commas, semicolons or tabs, as a grid."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice

from hybrid.errors import InputError
from hybrid.grids import limits
from hybrid.grids.grid import SEPARATOR, Grid
from hybrid.grids.numbers import is_number
from hybrid.grids.text import detect_encoding

_DELIMITERS = ",\t;"
_DECLARATION = re.compile(r'"?sep=([,;\t|])"?\s*', re.IGNORECASE)
_SAMPLE_LINES, _SAMPLE_WIDTH = 60, 1000
_BLANKS = SEPARATOR + " \t\n\x1a\xa0\u3000"


def parse_delimited(data: bytes, source: str) -> Grid:
    """Decode a file, find its delimiter and split it."""
    limits.ROWS.check(max(data.count(b"\n"), data.count(b"\r")), source)
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(data), detect_encoding(data, source))
    head = [line.lstrip("\ufeff") for line in islice(lines, _SAMPLE_LINES)]
    if head and (declared := _DECLARATION.fullmatch(head[0])):
        delimiter, head[0] = declared[1], ""
    else:
        sample = [line[:_SAMPLE_WIDTH] for line in head if line.strip()]
        delimiter = min(_DELIMITERS, key=lambda candidate: _misfit(sample, candidate))
    limits.CELLS.check(data.count(delimiter.encode()), source)

    records, numbers = [], []
    lines = chain(head, lines)
    for number, line in enumerate(lines, start=1):
        if '"' in line:
            record = _quoted_record(chain([line], lines), delimiter, f"{source}, row {number}")
        else:
            record = line.replace(delimiter, SEPARATOR)
        if record := record.rstrip(_BLANKS):
            limits.COLUMNS.check(record.count(SEPARATOR) + 1, source)
            records.append(record)
            numbers.append(number)
    return Grid(source, records, numbers, delimiter)


def _misfit(sample: list[str], delimiter: str) -> tuple[int, int]:
    """How many lines keep another delimiter inside text, and how many are not divided at all."""
    others = _DELIMITERS.replace(delimiter, "")
    strays = whole = 0
    for line in sample:
        cells = re.sub(r'"[^"]*"', "", line).strip().split(delimiter)
        whole += delimiter not in line
        strays += any(
            any(other in cell.strip() for other in others) and not is_number(cell) for cell in cells
        )
    return strays + whole, whole


def _quoted_record(lines: Iterator[str], delimiter: str, place: str) -> str:
    """One row that has quotes. A line break inside them draws further lines from ``lines``."""
    ended = False

    def until_the_end() -> Iterator[str]:
        nonlocal ended
        while (line := next(lines, None)) is not None:
            yield line
        ended = True

    try:
        cells = next(csv.reader(until_the_end(), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        ended = True
    if ended:
        raise InputError(f'{place}: a quotation mark (") is never closed. Close or remove it.')
    return SEPARATOR.join(cells)
