"""A frame as lines of CSV."""

import re
from collections.abc import Iterator
from functools import lru_cache

import pandas as pd
from pandas.api.types import is_float_dtype, is_numeric_dtype
from pydantic_core import to_json

from hybrid.grids.labels import defuse

_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def header_rows(frame: pd.DataFrame, index: bool) -> list[list[object]]:
    """The rows above the values, as ``DataFrame.to_csv`` arranges them."""
    names: list[object] = list(frame.index.names) if index else []
    if frame.columns.nlevels == 1:
        return [[*names, *frame.columns]]
    rows: list[list[object]] = [
        [*[name, *[None] * len(names)][: len(names)], *frame.columns.get_level_values(level)]
        for level, name in enumerate(frame.columns.names)
    ]
    return [*rows, [*names, *[None] * frame.shape[1]]] if any(names) else rows


def index_columns(frame: pd.DataFrame, index: bool) -> list[list[object]]:
    """The columns to the left of the values."""
    levels = range(frame.index.nlevels if index else 0)
    return [frame.index.get_level_values(level).tolist() for level in levels]


def needs_mark(frame: pd.DataFrame) -> bool:
    """Whether any text in the frame is beyond ASCII."""
    texts = [column.tolist() for _, column in frame.items() if not is_numeric_dtype(column)]
    groups = (*header_rows(frame, True), *index_columns(frame, True), *texts)
    return not all("".join(map(str, group)).isascii() for group in groups)


def csv_lines(frame: pd.DataFrame, index: bool, delimiter: str) -> Iterator[str]:
    """Each line of the file, with its line ending."""
    for row in header_rows(frame, index):
        yield delimiter.join(map(_field, row)) + "\n"
    columns: list[Iterator[str]] = [map(_field, labels) for labels in index_columns(frame, index)]
    if frame.shape[1] and all(map(is_float_dtype, frame.dtypes)):
        rows = frame.to_numpy(dtype=float)
        columns.append(_floats(row.tolist(), delimiter) for row in rows)
    else:
        columns += [map(_field, column.tolist()) for _, column in frame.items()]
    for fields in zip(*columns, strict=True):
        yield (delimiter.join(fields) or '""') + "\n"


def _floats(values: list[float], delimiter: str) -> str:
    """The shortest digits that read back exactly; the JSON writer is far quicker than ``repr``."""
    text = to_json(values)[1:-1].decode()
    return text.replace("NaN", "").replace("Infinity", "inf").replace(",", delimiter)


def _field(value: object) -> str:
    if isinstance(value, float):
        return _floats([float(value)], ",")
    if isinstance(value, int):
        return str(value)
    return "" if value is None or value is pd.NA else _text(str(value))


@lru_cache(maxsize=4096)
def _text(label: str) -> str:
    text = defuse(label)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
