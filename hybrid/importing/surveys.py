"""Rough flows as users hold them."""

from pathlib import Path

import numpy as np

from hybrid.arrays import Floats
from hybrid.files import flows
from hybrid.files.case_parts import good_of_sheet, matrices_in
from hybrid.grids.frames import find_headings, records_of
from hybrid.grids.grid import Grid
from hybrid.grids.labels import positions_in
from hybrid.grids.sources import open_source, read_grid
from hybrid.grids.text import PathLike
from hybrid.importing.converting import SectorMapping


def read_survey(
    path: PathLike, mapping: SectorMapping, sectors: tuple[str, ...], regions: list[str]
) -> Floats:
    """The flows of a survey, summed from its own goods to the case's sectors."""
    grids = _survey_grids(Path(path))
    if isinstance(grids, Grid):
        firsts = records_of(grids, text=["sector"], numbers=[])["sector"].drop_duplicates()
        goods, places = list(firsts), [f"{grids.source}, row {line}" for line in firsts.index]
        values = flows.flows_of(grids, goods, regions)
    else:
        goods, places = list(grids), [grid.source for grid in grids.values()]
        values = flows.flows_of_matrices(grids, goods, regions)
    targets = positions_in("sector", [*map(mapping.good, goods)], sectors, places.__getitem__)
    survey = np.zeros((len(sectors), len(regions), len(regions)))
    np.add.at(survey, targets, np.nan_to_num(values))
    return survey


def _survey_grids(path: Path) -> Grid | dict[str, Grid]:
    """One grid of lines, or a matrix for each good."""
    if path.is_dir():
        return matrices_in(path)
    source = open_source(path)
    if isinstance(source, Grid):
        return read_grid(path) if not len(source) else source
    grids = {good_of_sheet(name) or name: source.grid(name) for name in source.names}
    grids = {good: grid for good, grid in grids.items() if len(grid)}
    lines = [grid for grid in grids.values() if len(find_headings(grid, flows.FLOW_KEYS)[1]) == 3]
    return lines[0] if len(lines) == 1 else grids
