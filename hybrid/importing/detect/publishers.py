"""What only some publishers do. The stages ask here, so that their own rules stay general."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

from hybrid.compat import has_first_sheets
from hybrid.importing.detect.areas import Area
from hybrid.importing.detect.block import Block, find_block
from hybrid.importing.detect.headings import headed_lines
from hybrid.importing.detect.lines import Line
from hybrid.importing.detect.reading import Reading
from hybrid.importing.detect.refusals import LayoutError


def as_one_region(block: Block, area: Area, legend: Mapping[str, str]) -> Block | None:
    """Tokyo repeats its sectors for head offices (本社), which then look like a second region.

    Without final demand of their own they are none, and the block is found again as one table's.
    """
    if not any(row.region for row in (*block.rows, *block.below)):
        return None
    if any(len({part.region for part in line.parts}) > 1 for line in block.beside):
        return None
    with suppress(LayoutError):
        single = find_block(area, *headed_lines(area, legend, regions=False))
        distinct = {(row.code, row.name) for row in single.rows}
        if single.beside and len(distinct) == len(single.rows) > 1:
            return single
    return None


def is_export_adjustment(total: Line, parts: Sequence[Line]) -> bool:
    """Whether a total of no known name adds 調整項 to 輸出, as Japanese tables did until 2011."""
    first, *others = (part.meaning for part in parts)
    return not total.meaning and first == "exports" and set(others) == {"other_demand"}


def sheets_with_tables(sheets: Collection[str]) -> list[str]:
    """The workbook of our first release repeats its labels on sheets that are no tables."""
    return ["table"] if has_first_sheets(sheets) else list(sheets)


def without_residuals(reading: Reading, sheets: Collection[str]) -> Reading:
    """That workbook's discrepancy is what an estimate left over, and no part of the table."""
    return reading.without("discrepancy") if has_first_sheets(sheets) else reading
