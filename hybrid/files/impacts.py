"""A stored impact, back from its folder or its workbook."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from hybrid.analysis.effects import Impact, most_spent
from hybrid.analysis.project import LABELS, SHARES
from hybrid.analysis.ripple import RANGE, STAGES
from hybrid.analysis.taxes import BASES, OWN_TAXES
from hybrid.errors import InputError
from hybrid.files.interregional import stated_texts
from hybrid.files.output import FORMAT, sheet_word
from hybrid.files.stored import stored_frame
from hybrid.grids.grid import Grid
from hybrid.grids.sources import open_source, read_grid, table_files
from hybrid.grids.text import PathLike, read_versioned
from hybrid.text.notes import languages

_NEEDED = {"regions": 1, "sectors": 2, "effects": 3, "demand": 2}  # columns of labels
_LEVELS = _NEEDED | {"lines": 6, "rates": 1, "scenarios": 2, "parts": 2, "taxes": 3}
_KEYED = ("effect", "kind", "tax", "base")  # the labels that may be our own keys
_HEADINGS = (
    *(*LABELS, *_KEYED, *STAGES, *RANGE, *BASES, *OWN_TAXES, *SHARES, "spending", "production"),
    *("demand", "heads", "per_head", "share", "amount", "margin", "price_index", "basket"),
    *("rate", "base_effect", "revenue"),
)
Stored = tuple[dict[str, pd.DataFrame], dict[str, Any]]


def read_impact(path: PathLike) -> Impact:
    """Read an impact that ``write`` or ``hybrid impact`` stored.

    Args:
        path: its folder or its workbook. A workbook's sentences stay in its language.

    Returns:
        The impact, which can be written again, as in another language.

    Example:
        >>> import hybrid
        >>> found = hybrid.impact(hybrid.read_truth("example:3x2"), {("R01", "S01"): 100})
        >>> hybrid.write(found, "effects")
        >>> hybrid.read_impact("effects").regions.equals(found.regions)
        True
    """
    source = Path(path)
    tables, summary = _from_folder(source) if source.is_dir() else _from_workbook(source)
    tables["demand"] = tables["demand"].reindex(tables["sectors"].index, fill_value=0.0)
    return Impact(
        home=str(summary.get("home") or most_spent(tables["demand"])),
        scenario=summary.get("scenario") or None,
        leakage=float(summary.get("leakage") or 0),
        unit=summary.get("unit"),
        consumption=summary.get("consumption"),
        rounds="all" if summary.get("rounds") == "all" else 2,
        assumptions=tuple(stated_texts(summary, "assumptions", source)),
        notes=tuple(stated_texts(summary, "notes", source)),
        **tables,
    )


def _no_impact(source: Path) -> InputError:
    return InputError(f"{source} is not an impact. Give the --out of hybrid impact.")


def _from_folder(folder: Path) -> Stored:
    files = table_files(folder, _LEVELS)
    if not {*_NEEDED} <= {*files}:
        raise _no_impact(folder)
    tables = {name: stored_frame(read_grid(files[name]), _LEVELS[name]) for name in files}
    return tables, read_versioned(folder / "summary.json", FORMAT)


def _from_workbook(path: Path) -> Stored:
    book = open_source(path)
    if isinstance(book, Grid):
        raise _no_impact(path)
    for language in languages():
        sheets = {name: sheet_word(name, language, "sheet") for name in (*_LEVELS, "summary")}
        if {sheets[name] for name in (*_NEEDED, "summary")} <= {*book.names}:
            break
    else:
        raise _no_impact(path)
    tables = {
        name: stored_frame(book.grid(sheets[name]), levels)
        for name, levels in _LEVELS.items()
        if sheets[name] in book.names
    }
    keys = {sheet_word(key, language, Impact.topic): key for key in _HEADINGS}
    rates = [f"{keys.get(name, name)}_rate" for name in tables["effects"].columns]
    rates += [f"{sector}_margin" for sector in tables["sectors"].index.unique(1)]
    keys |= {sheet_word(key, language, Impact.topic): key for key in rates}
    for name, frame in tables.items():
        frame.index.names = [keys.get(level, level) for level in map(str, frame.index.names)]
        for level in {*frame.index.names} & {*_KEYED}:
            frame = frame.rename(index=keys, level=level)
        tables[name] = frame.rename(columns=keys)
    return tables, _summary(book.grid(sheets["summary"]), language, tables["regions"].index)


def _summary(grid: Grid, language: str, regions: Iterable[str]) -> dict[str, Any]:
    """Undo ``keyed_lines``, for the keys that an impact needs."""
    lines = defaultdict[str, list[Any]](list)
    for row in range(1, len(grid)):
        lines[grid.label(row, 0)] += grid.cells(row)[1:2]

    def under(key: str) -> list[Any]:
        return lines[sheet_word(key, language, Impact.topic)]

    keys = ("unit", "home", "scenario", "leakage", "consumption", "rounds")
    summary = {key: next(iter(under(key)), None) for key in keys}
    if rates := {region: rate for region in regions for rate in under(f"consumption.{region}")}:
        summary["consumption"] = rates
    return summary | {key: under(key) for key in ("assumptions", "notes")}
