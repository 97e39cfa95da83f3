"""Tables and their summary, as a folder of CSV files or as a workbook in any language."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from hybrid.grids.sheet_writing import Sheet, write_xlsx
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_file, atomic_folder, write_csv, write_json
from hybrid.progress import Progress
from hybrid.text.notes import worded
from hybrid.text.wording import LABELS, translatable

FORMAT = 2
_LABELS = (*LABELS, "label", "good")
Tables = Mapping[str, pd.DataFrame]


def names_workbook(path: PathLike) -> bool:
    """Whether output to this name is a workbook, and not a folder."""
    return Path(path).suffix.lower() == ".xlsx"


def write_tables(
    tables: Tables,
    summary: Mapping[str, object],
    path: PathLike,
    topic: str,
    *,
    language: str,
    overwrite: bool,
) -> None:
    """A folder; or, for NAME.xlsx, a workbook whose last sheet is the summary."""
    if names_workbook(path):
        sheets = {translatable(name, topic): frame for name, frame in tables.items()}
        write_sheets(
            sheets | {"summary": keyed_lines(summary)},
            path,
            topic=topic,
            language=language,
            overwrite=overwrite,
        )
        return
    with atomic_folder(path, overwrite=overwrite) as scratch:
        fill_folder(scratch, tables, summary)


def write_frame(
    frame: pd.DataFrame, path: PathLike, topic: str, *, language: str, overwrite: bool
) -> None:
    """One table whose labels are all the user's, so that only its sheet's name has a language."""
    if names_workbook(path):
        write_sheets({sheet_word("table", language, topic): frame}, path, overwrite=overwrite)
    else:
        write_csv(frame, path, overwrite=overwrite)


def fill_folder(folder: Path, tables: Tables, summary: Mapping[str, object]) -> None:
    """Write one CSV file a table, and ``summary.json``, into a new folder."""
    for name, frame in tables.items():
        write_csv(frame, folder / f"{name}.csv")
    write_json({"format": FORMAT, **summary}, folder / "summary.json")


def write_sheets(
    tables: Tables,
    path: PathLike,
    *,
    language: str = "en",
    topic: str = "",
    overwrite: bool = False,
    progress: Progress | None = None,
) -> None:
    """A workbook with a sheet for each table. ``topic`` is as for ``heading``."""
    sheets = (translated(Sheet(name, frame), language, topic) for name, frame in tables.items())
    with atomic_file(path, overwrite=overwrite) as scratch:
        write_xlsx(sheets, scratch, progress)


def sheet_word(key: str, language: str, topic: str = "") -> str:
    """A key as a workbook shows it. English keeps the keys of the CSV files, for programs."""
    return key if language == "en" else worded(translatable(key, topic), language)


def translated(sheet: Sheet, language: str, topic: str) -> Sheet:
    """A sheet with its name, keys and notes in a language. Users' labels stay as they are."""
    if language == "en":
        return sheet

    def word(key: object) -> object:
        return sheet_word(key, language, topic) if isinstance(key, str) else key

    def say(text: object) -> object:
        return worded(text, language) if isinstance(text, str) else text

    def axis(labels: pd.Index) -> pd.Index:
        levels = [labels.get_level_values(at) for at in range(labels.nlevels)]
        levels = [one.map(say if one.name in _LABELS else word) for one in levels]
        levels = [one.rename(word(one.name)) for one in levels]
        return pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0]

    frame = sheet.frame.copy(deep=False)
    for name in frame.columns[frame.dtypes == np.dtype(object)]:
        frame[name] = pd.Series([*map(say, frame[name])], frame.index, dtype=object)
    frame.index, frame.columns = axis(frame.index), axis(frame.columns)
    return sheet._replace(name=sheet_word(sheet.name, language, "sheet"), frame=frame)


def keyed_lines(values: Mapping[str, object]) -> pd.DataFrame:
    """A summary as lines of key and value. Nested keys are dotted, and a list repeats its key."""
    return pd.DataFrame(_flattened(values), columns=["key", "value"], dtype=object).set_index("key")


def _flattened(values: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
            continue
        for item in value if isinstance(value, list | tuple) else [value]:
            plain = item.item() if isinstance(item, np.generic) else item
            # Excel keeps 15 digits, too few for some seeds.
            yield f"{prefix}{key}", str(plain) if key == "seed" and plain else plain
