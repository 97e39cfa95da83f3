"""Figures as the folders that commands write."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from hybrid.files.sheets import names_workbook, write_sheets
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_folder, write_csv, write_json
from hybrid.progress import Progress

FORMAT = 1


def fill_folder(
    folder: Path, frames: Mapping[str, pd.DataFrame], summary: Mapping[str, object]
) -> None:
    """Write one CSV file a frame, and ``summary.json``, into a new folder."""
    for name, frame in frames.items():
        write_csv(frame, folder / f"{name}.csv")
    write_json({"format": FORMAT, **summary}, folder / "summary.json")


def write_frames(
    frames: Mapping[str, pd.DataFrame],
    summary: Mapping[str, object],
    folder: PathLike,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> None:
    """A folder with one CSV file a frame and ``summary.json``; or, for NAME.xlsx, a workbook."""
    if names_workbook(folder):
        write_sheets(frames, summary, folder, overwrite=overwrite, progress=progress)
        return
    with atomic_folder(folder, overwrite=overwrite) as scratch:
        fill_folder(scratch, frames, summary)
