"""What stands around a table: its year, its unit, and names for its codes."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import pairwise

from hybrid.grids.grid import Grid
from hybrid.grids.numbers import is_number
from hybrid.grids.periods import ERAS
from hybrid.importing.detect.areas import Area
from hybrid.importing.detect.block import Block
from hybrid.text.units import YEAR

_FOOTNOTE_ROWS = 4
_LEGEND_ROWS, _LEGEND_COLUMNS = 2000, 40  # Japan's basic classification has some 500 codes
_ERA_YEAR = re.compile(
    r"(昭和|平成|令和)\s*(\d\d?|元)|(?<![a-z\d])(h(?=[12])|r(?=[1-9]))(\d\d?)(?=[年_])"
)
# The year of a classification, of a copyright or of the day of publication is not the table's.
_OTHER_YEAR = re.compile(
    r"\b(n?ace|i?sic|cpa|naics|esa|sna|base|basis)\W*\d{4}|©.*|\d{4}(-\d\d-\d\d|/\d\d?/\d)"
    r"|(\d{4}|(平成|令和)\s*(\d\d?|元))\s*年\s*\d\d?\s*月"
)


def find_year(texts: Iterable[str]) -> int | None:
    """The year of the first text that states exactly one, such as 2015 or 平成27年."""
    for whole in texts:
        text = _OTHER_YEAR.sub(" ", unicodedata.normalize("NFKC", whole).lower())
        years = set(map(int, YEAR.findall(text)))
        for era, number, letter, digits in _ERA_YEAR.findall(text):
            years.add(ERAS[era or letter] + int((number or digits).replace("元", "1")))
        if len(years) == 1:
            return years.pop()
    return None


def unit_texts(area: Area) -> Iterator[str]:
    """The texts above and just under a table, those that speak of a unit first."""
    grid, end = area.grid, area.body[-1] + 1
    above, under = (
        dict.fromkeys(cell for row in rows for cell in grid.cells(row) if isinstance(cell, str))
        for rows in (range(area.start, area.top), range(end, min(end + _FOOTNOTE_ROWS, len(grid))))
    )
    yield from (text for text in (*above, *under) if area.words.says("unit", text))
    yield from above


def find_legend(block: Block, sheets: Iterable[Grid]) -> dict[str, str]:
    """For a block that has codes alone, the names that another sheet gives to all of them."""
    if any(line.name for line in (*block.rows, *block.columns)):
        return {}
    codes = {line.title for line in (*block.rows, *block.below, *block.beside)}
    best: dict[str, str] = {}
    for grid in sheets:
        legend: dict[str, str] = {}
        for row in range(min(len(grid), _LEGEND_ROWS)):
            for code, name in pairwise(grid.row_labels(row)[:_LEGEND_COLUMNS]):
                if code in codes and name and name not in codes and not is_number(name):
                    legend.setdefault(code, name)
        complete = all(row.code in legend for row in block.rows)
        distinct = 2 * len(set(legend.values())) > len(legend)
        if complete and distinct and len(legend) > len(best):
            best = legend
    return best
