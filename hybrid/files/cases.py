"""Cases and regional tables, to and from the disk."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from hybrid.compat import FORMAT
from hybrid.errors import InputError, require_type
from hybrid.files.case_parts import case_from_folder, case_from_workbook, is_case_folder
from hybrid.files.interregional import write_interregional
from hybrid.files.regional import table_frame, table_of
from hybrid.files.results import read_interregional
from hybrid.files.stored import require_storable
from hybrid.files.surveys import survey_frames, value_heading
from hybrid.grids import limits
from hybrid.grids.labels import file_stems
from hybrid.grids.sources import read_grid
from hybrid.grids.text import PathLike, missing
from hybrid.grids.writing import atomic_folder, write_csv, write_json
from hybrid.inputs.facts import fact_frames
from hybrid.tables.case import Case
from hybrid.tables.interregional import InterregionalTable, trade_labels
from hybrid.tables.table import Table


def read_table(path: PathLike) -> Table:
    """Read one region's table in the layout of a case. For other layouts, see ``import_table``.

    Args:
        path: a CSV file or workbook, as in a case's ``regions/``.

    Returns:
        The table. Its accounts are not checked.

    Example:
        >>> import hybrid
        >>> hybrid.write_case(hybrid.read_case("example:3x2"), "case")
        >>> hybrid.read_table("case/regions/R01.csv").sectors
        ('S01', 'S02')
    """
    return table_of(read_grid(path))


def write_table(
    table: Table | InterregionalTable, path: PathLike, *, overwrite: bool = False
) -> None:
    """Write one region's table in the layout of a case, or a full table in that of a result.

    Args:
        table: the table.
        path: a file for one region's, whose ending chooses ``.csv``, ``.tsv``, ``.csv.gz`` or
            ``.xlsx``; a folder for a full one.
        overwrite: replace a file that is there.

    Example:
        >>> import hybrid
        >>> hybrid.write_table(hybrid.read_case("example:3x2").tables["R01"], "north.xlsx")
        >>> hybrid.read_table("north.xlsx")
        Table(2 sectors)
    """
    if isinstance(table, InterregionalTable):
        with atomic_folder(path, overwrite=overwrite) as scratch:
            write_interregional(table, scratch)
        return
    require_type("table", table, Table, "read_table")
    write_csv(table_frame(table), path, overwrite=overwrite)


def read_case(source: PathLike) -> Case:
    """Read a case, or generate a synthetic one.

    Args:
        source: a case's folder or workbook; or ``"example:9x12"``, of any regions by sectors.

    Returns:
        The case, with its regions sorted by name. Its accounts are not checked, and its true
        table is not read.

    Example:
        >>> import hybrid
        >>> hybrid.read_case("example:3x2")
        Case('example:3x2', 3 regions, 2 sectors)
    """
    if example := _example(source):
        return example[0]
    path = Path(source)
    if not path.exists():
        raise missing(path)
    return case_from_folder(path) if path.is_dir() else case_from_workbook(path)


def read_truth(source: PathLike) -> InterregionalTable | None:
    """Read the true table of a case, to score an estimate against.

    Args:
        source: as for ``read_case``.

    Returns:
        The table in the case's order of labels, or None if the case has no ``truth/``.

    Example:
        >>> import hybrid
        >>> hybrid.read_truth("example:3x2")
        InterregionalTable(3 regions, 2 sectors)
    """
    if example := _example(source):
        return example[1]
    if not Path(source).exists():
        raise missing(Path(source))
    return read_case_and_truth(source)[1] if (Path(source) / "truth").is_dir() else None


def read_case_and_truth(source: PathLike) -> tuple[Case, InterregionalTable | None]:
    """``read_case`` and ``read_truth`` together, without making the case again for its truth."""
    if example := _example(source):
        return example
    case, folder = read_case(source), Path(source) / "truth"
    if not folder.is_dir():
        return case, None
    return case, read_interregional(folder).in_order_of(case, str(folder))


def is_example(source: PathLike) -> bool:
    """Whether ``source`` names the synthetic example, not a path."""
    return str(source).lower().startswith("example:")


def _example(source: PathLike) -> tuple[Case, InterregionalTable] | None:
    if not is_example(source):
        return None
    text = str(source)
    size = re.fullmatch(r"example:(\d{1,9})[x×](\d{1,9})", text, re.IGNORECASE)
    if size is None or not (int(size[1]) and int(size[2])):
        raise InputError(f"'{text}' should give regions and sectors, as in example:9x12.")
    regions, sectors = int(size[1]), int(size[2])
    limits.EXAMPLE_ROWS.check(regions * sectors, text)
    limits.require_memory(regions * sectors, text)
    from hybrid.tables.example import make_example

    return make_example(regions, sectors)


def write_case(
    case: Case,
    folder: PathLike,
    *,
    truth: InterregionalTable | None = None,
    overwrite: bool = False,
) -> None:
    """Write a case as a folder of CSV files.

    Args:
        case: the case.
        folder: where to write.
        truth: a true table, to go in ``truth/``.
        overwrite: replace what was written there before. Other files stay.

    Example:
        >>> import hybrid
        >>> hybrid.write_case(hybrid.read_case("example:3x2"), "mine")
        >>> hybrid.read_case("mine").regions
        ('R01', 'R02', 'R03')
    """
    require_type("case", case, Case, "read_case")
    require_storable("region", case.regions)
    with atomic_folder(folder, overwrite=overwrite) as scratch:
        for stem, table in zip(file_stems(case.regions), case.tables.values(), strict=True):
            write_table(table, scratch / "regions" / f"{stem}.csv")
        for name, frame in _extras(case):
            write_csv(frame, scratch / f"{name}.csv")
        for name, frame in fact_frames(case).items():
            write_csv(frame, scratch / f"{name}.csv", index=False)
        for stem, survey in zip(
            file_stems(one.name for one in case.surveys), case.surveys, strict=True
        ):
            for end, frame in survey_frames(survey, case.regions, case.sectors).items():
                write_csv(frame, scratch / "surveys" / f"{stem}{end}.csv", index=False)
        facts = {"synthetic": case.synthetic, "assumptions": case.assumptions, "rest": case.rest}
        write_json({"format": FORMAT, **facts}, scratch / "case.json")
        if case.earlier is not None:
            write_interregional(case.earlier, scratch / "earlier")
        if truth is not None:
            write_interregional(truth, scratch / "truth")


def _extras(case: Case) -> Iterator[tuple[str, pd.DataFrame]]:
    flows = trade_labels(case.regions, case.sectors)
    pairs = pd.MultiIndex.from_product([case.regions] * 2, names=["origin", "destination"])
    regions = pd.Index(case.regions, name="region")
    national, accounts = case.national, ["exports", "imports"]
    if national is not None and case.national_output is not None:
        national, accounts = (
            np.column_stack([national, case.national_output]),
            [*accounts, "output"],
        )
    for name, values, index, columns in (
        ("trade", case.survey, flows, [value_heading(case.survey_unit)]),
        ("locations", case.locations, regions, ["latitude", "longitude"]),
        ("distances", case.distances, pairs, ["distance"]),
        ("national", national, pd.Index(case.sectors, name="sector"), accounts),
    ):
        if values is not None:
            frame = pd.DataFrame(np.reshape(values, (len(index), -1)), index, columns)
            yield name, frame[frame.iloc[:, 0] != 0] if name == "trade" else frame.dropna()


def is_case(source: PathLike) -> bool:
    """Whether ``source`` is a case folder or the synthetic example."""
    return is_example(source) or is_case_folder(source)
