"""Result folders, to and from the disk."""

import io
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from hybrid.compat import FORMAT
from hybrid.errors import InputError, require_type
from hybrid.estimation.result import Estimate, fields_in
from hybrid.files.case_parts import case_from_folder, is_case_folder
from hybrid.files.interregional import (
    find_file,
    read_by_sector,
    read_table_folder,
    write_interregional,
)
from hybrid.files.pymrio_folder import PARAMETERS, read_pymrio
from hybrid.files.workbook import read_workbook
from hybrid.grids.labels import file_stem, file_stems, restore
from hybrid.grids.text import PathLike, missing, read_text, read_versioned
from hybrid.grids.writing import atomic_folder, write_csv, write_json
from hybrid.tables.interregional import InterregionalTable

_RESIDUALS = ("row_residual", "column_residual")
_KINDS = {"f": "float", "i": "int", "u": "int", "b": "bool"}
_PARSERS: dict[str, Callable[[str], object]] = {
    "float": lambda text: float(text or "nan"),
    "int": int,
    "bool": lambda text: text.lower() == "true",
    "str": restore,
}


def write_result(estimate: Estimate, folder: PathLike, *, overwrite: bool = False) -> None:
    """Write an estimate as a result folder, from which ``read_result`` restores it exactly.

    Args:
        estimate: what ``estimate`` returned.
        folder: where to write.
        overwrite: replace what was written there before. Other files stay.

    Example:
        >>> import hybrid
        >>> result = hybrid.estimate(hybrid.read_case("example:3x2"))
        >>> hybrid.write_result(result, "result")
        >>> hybrid.read_result("result").rss == result.rss
        True
    """
    require_type("estimate", estimate, Estimate, "estimate")
    with atomic_folder(folder, overwrite=overwrite) as scratch:
        residuals = {name: getattr(estimate, name) for name in _RESIDUALS}
        write_interregional(estimate.table, scratch, residuals)
        write_json({"format": FORMAT, **estimate.summary()}, scratch / "summary.json")
        if estimate.details:
            _write_details(estimate.details, scratch)


def _write_details(details: Mapping[str, pd.DataFrame], folder: Path) -> None:
    for stem, frame in zip(file_stems(details), details.values(), strict=True):
        write_csv(frame, folder / f"{stem}.csv", index=False)
    kinds = {
        name: {column: _KINDS.get(values.dtype.kind, "str") for column, values in frame.items()}
        for name, frame in details.items()
    }
    write_json({"format": FORMAT, "tables": kinds}, folder / "details.json")


def read_result(folder: PathLike) -> Estimate:
    """Read a result folder.

    Args:
        folder: one that ``write_result`` or ``hybrid estimate`` wrote, or a run's ``best/``.

    Returns:
        The estimate, with its table, figures, notes and details.

    Example:
        >>> import hybrid
        >>> hybrid.write_result(hybrid.estimate(hybrid.read_case("example:3x2")), "result")
        >>> hybrid.read_result("result").method
        'trade'
    """
    path = _folder(folder)
    if not (path / "summary.json").is_file():
        best = " For a run, give its best/ folder." if (path / "best").is_dir() else ""
        raise InputError(f"{path} is not a result: it has no summary.json.{best}")
    summary = read_versioned(path / "summary.json", FORMAT)
    table = read_interregional(path)
    residuals = read_by_sector(
        find_file(path, "accounts"), table.regions, table.sectors, _RESIDUALS
    )
    return Estimate(
        table=table,
        row_residual=residuals[:, 0].copy(),
        column_residual=residuals[:, 1].copy(),
        details=_read_details(path),
        **_figures(summary, path / "summary.json"),
    )


def _figures(summary: dict[str, Any], source: Path) -> dict[str, Any]:
    """The fields of an estimate that ``summary.json`` holds. Any further number is a score."""
    try:
        return fields_in(summary)
    except KeyError as error:
        raise InputError(f"{source} lacks the key {error}. Write the result again.") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{source} is damaged ({error}). Write the result again.") from None


def _read_details(folder: Path) -> dict[str, pd.DataFrame]:
    index = folder / "details.json"
    if not index.is_file():
        return {}
    try:
        tables = read_versioned(index, FORMAT)["tables"]
        return {name: _read_detail(folder, name, kinds) for name, kinds in tables.items()}
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{index} does not match its CSV files ({error}). Write the result again."
        ) from None


def _read_detail(folder: Path, name: str, kinds: dict[str, str]) -> pd.DataFrame:
    if not kinds:
        return pd.DataFrame()
    plain = folder / f"{file_stem(name)}.csv"
    packed = plain.with_suffix(".csv.gz")
    text = io.StringIO(read_text(packed if packed.is_file() else plain))
    frame = pd.read_csv(text, header=0, names=list(kinds), dtype=str, keep_default_na=False)
    return pd.DataFrame(
        {key: pd.Series(map(_PARSERS[kind], frame[key]), dtype=kind) for key, kind in kinds.items()}
    )


def read_interregional(folder: PathLike) -> InterregionalTable:
    """Read the table of a result, of a case's ``truth/``, of our workbook, or of pymrio's folder.

    Without ``accounts.csv``, the accounts come from the case around a ``truth/`` folder. Failing
    that there is no foreign trade, output is the row sum, and value added closes each column.

    Args:
        folder: the folder or the workbook.

    Returns:
        The table alone.

    Example:
        >>> import hybrid
        >>> hybrid.write_result(hybrid.estimate(hybrid.read_case("example:3x2")), "result")
        >>> hybrid.read_interregional("result")
        InterregionalTable(3 regions, 2 sectors)
    """
    if Path(folder).is_file() and (table := read_workbook(folder)):
        return table
    path = _folder(folder)
    if (path / PARAMETERS).is_file():
        return read_pymrio(path)
    if (path / "summary.json").is_file():
        read_versioned(path / "summary.json", FORMAT)
    case = path.resolve().parent
    around = is_case_folder(case) and path.name != "earlier"  # another year has other accounts
    return read_table_folder(path, lambda: case_from_folder(case) if around else None)


def _folder(folder: PathLike) -> Path:
    path = Path(folder)
    if not path.exists():
        raise missing(path)
    if not path.is_dir():
        raise InputError(
            f"{path} is a file; give a result's folder. The table in a workbook of ours is read "
            "by read_interregional, and a published one by import_table."
        )
    return path
