"""The rows of a table that a user means by a region, a sector or the two."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hybrid.analysis.economy import Economy
from hybrid.arrays import Floats, Mask
from hybrid.errors import InputError, listing, require_number, unknown
from hybrid.grids.labels import locate
from hybrid.tables.matching import keyed_by, label_text, positions
from hybrid.text.notes import Note

AREA = Note("choices.region")
"""What the area of a single table is called, unless its user names it."""


def selection(regions: Any, sectors: Any, economy: Economy) -> Mask:
    """N truths: these sectors of these regions. Each is a name, a list, or None for all."""

    def among(kind: str, names: Any, known: tuple[str, ...]) -> Mask:
        names = known if names is None else [names] if np.isscalar(names) else list(names)
        if not names:
            raise InputError(f"The list of {kind}s is empty; name one, or leave it out.")
        return np.isin(range(len(known)), positions(f"{kind}s", names, known, kind))

    chosen = (
        among("region", regions, economy.regions),
        among("sector", sectors, economy.table.sectors),
    )
    return np.outer(*chosen).ravel()


def rates(name: str, values: Any, economy: Economy) -> Floats:
    """N fractions, NaN where none is given. A key of fewer sectors holds, then of fewer regions."""
    if isinstance(values, pd.DataFrame):
        values = keyed_by(values).squeeze(axis=1)
    pairs = list(values.items()) if isinstance(values, Mapping | pd.Series) else [(None, values)]
    if not pairs:
        raise InputError(f"{name} is empty; give a rise, or leave it out.")
    found, reach = (
        np.full(len(economy.table.output), np.nan),
        np.full(len(economy.table.output), np.inf),
    )
    for key, rate in pairs:
        where = name if key is None else f"{name}['{label_text(key)}']"
        require_number(where, rate, least=-1, most=1e6)
        rows = _rows(name, key, economy)
        grid = rows.reshape(economy.shape)
        size = grid.any(axis=0).sum() * len(grid) + grid.any(axis=1).sum()
        if (reach[rows] == size).any():
            raise InputError(f"{where} is given twice; keep one.")
        rows &= reach > size
        found[rows], reach[rows] = rate, size
    return found


def _rows(name: str, key: Any, economy: Economy) -> Mask:
    """A key is (region, sector), also as ``region/sector``; a sector; a region; or None for all."""
    if key is None:
        return selection(None, None, economy)
    if isinstance(key, tuple) and len(key) == 2:
        return selection(key[0], key[1], economy)
    text, regions, sectors = str(key), economy.regions, economy.table.sectors
    is_sector, is_region = (locate([text], known)[0] >= 0 for known in (sectors, regions))
    if is_sector and is_region:
        raise InputError(f"{name}: '{text}' is a region and a sector; give (region, sector).")
    if is_sector or is_region:
        return selection(text if is_region else None, text if is_sector else None, economy)
    for at in (at for at, letter in enumerate(text) if letter == "/"):
        if locate([text[:at].strip()], regions)[0] >= 0:
            return selection(text[:at].strip(), text[at + 1 :].strip(), economy)
    raise unknown("sector or region", text, [*sectors, *regions], name)


def named(rows: Mask, economy: Economy) -> str:
    """Those rows in as few names as may be."""
    grid = rows.reshape(economy.shape)
    if rows.all():
        return Note("choices.all_sectors")
    if (grid == grid[0]).all():
        return listing(np.array(economy.table.sectors)[grid[0]], 3)
    if (grid == grid[:, :1]).all():
        return listing(np.array(economy.regions)[grid[:, 0]], 3)
    return listing(map(label_text, economy.table.labels[rows]), 3)
