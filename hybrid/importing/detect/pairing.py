"""Tell a table's sectors from its other lines, and pair each sector's row with its column."""

from collections import Counter
from collections.abc import Callable, Container, Iterable, Sequence
from difflib import SequenceMatcher
from itertools import dropwhile, filterfalse, product, takewhile

from hybrid.errors import listing
from hybrid.grids.rounding import rounding_step
from hybrid.importing.detect.cells import SheetCells
from hybrid.importing.detect.labels import shared_code
from hybrid.importing.detect.lines import Line
from hybrid.importing.detect.refusals import LayoutError, Nearness
from hybrid.importing.detect.sums import agree, find_sums
from hybrid.text.vocabulary import COSTS, DEMANDS, OUTWARD, bare

Partners = dict[Line, Line]
"""The column of each row."""

_PRIMARY = (*COSTS, "product_taxes")
_ALIKE = 0.5  # of their letters, for two names with one code to be one sector (vienna.csv)
_MOST_SHARED_OUTSIDE = 4  # accounts that head a row and a column (bank-of-korea in test_publishers)
_SLACK = 0.002  # a subtotal among the sectors with a slip (test_a_slip_shows_in_its_own_line)
_LOOSE = 0.05  # the same outside the block, where a subtotal may leave out some lines


def identity(line: Line) -> str:
    """What another line of the same axis must show to be the same sector, or the same account."""
    return bare(line.name) or shared_code(line.code)


def may_be_sector(line: Line) -> bool:
    # Other meanings do not rule a sector out: its name may well speak of households or of taxes.
    return not (line.is_total or line.says("part") or line.named in ("output", "business"))


def _by_key(
    rows: Iterable[Line], columns: Iterable[Line], keys: Callable[[Line], Iterable[str]]
) -> Partners:
    """Pair each column that has a key of its own with the first row that has it too."""
    keyed = [(key, column) for column in columns for key in dict.fromkeys(keys(column)) if key]
    counts = Counter(key for key, _ in keyed)
    owners = {key: column for key, column in keyed if counts[key] == 1}
    taken: dict[Line, Line] = {}
    for row in rows:
        free = (owners[key] for key in keys(row) if key in owners and owners[key] not in taken)
        if column := next(free, None):
            taken[column] = row
    return {row: column for column, row in taken.items()}


def matched(rows: Sequence[Line], columns: Sequence[Line]) -> Partners:
    """The column of each row whose heading names one: by name, and then by code."""
    rows, columns = [*filter(may_be_sector, rows)], [*filter(may_be_sector, columns)]
    pairs = _by_key(rows, columns, lambda line: map(bare, line.texts))
    taken = set(pairs.values())
    leading = len([*takewhile(pairs.__contains__, rows)])

    def by_code(levels: tuple[int, ...]) -> Partners:
        def code(line: Line) -> Iterable[str]:
            return map(shared_code, line.codes[levels[line.axis == "column"] :][:1])

        found = _by_key(
            (row for row in rows if row not in pairs), (c for c in columns if c not in taken), code
        )
        # Value added and final demand often carry on the sectors' numbering, each on its own axis.
        names_tell = len(pairs) > len(found) or leading > 1
        return {row: column for row, column in found.items() if _agree(row, column, names_tell)}

    depths = (max((len(line.codes) for line in lines), default=0) for lines in (rows, columns))
    return pairs | max(map(by_code, product(*map(range, depths))), key=len, default={})


def _agree(row: Line, column: Line, names_tell: bool) -> bool:
    """Whether the names of two lines with one code allow them to be one sector."""
    account = bool(row.meaning or column.meaning)
    if not (row.name and column.name):
        return not (names_tell and account)
    if not (names_tell or account):
        return True
    alike = SequenceMatcher(None, bare(row.name), bare(column.name)).ratio() >= _ALIKE
    return alike and not (row.meaning and column.meaning)


def sectors_among(
    rows: list[Line], columns: list[Line], cells: SheetCells
) -> tuple[Partners, list[Line]]:
    """The sectors, in the order of their rows; and any second row for each, of imported inputs."""
    pairs = _before_accounts(rows, columns, matched(rows, columns))
    known = set(map(identity, pairs))
    imported = [row for row in rows if row not in pairs and identity(row) in known]
    if 2 * len(imported) < len(pairs):
        imported = []
    rows = [*filterfalse(set(imported).__contains__, rows)]
    sums = _sums(rows, columns, pairs, cells)
    pairs = {row: col for row, col in pairs.items() if row not in sums or col not in sums}
    paired = {*pairs, *pairs.values()}
    stops = [end_of(rows, paired), end_of(columns, paired)]
    more = _last_sectors((rows, columns), stops, sums, cells)
    inner = [
        [line for line in lines[: stop + count] if line in paired or _is_candidate(line, sums)]
        for lines, stop, count in zip((rows, columns), stops, more, strict=True)
    ]
    pairs |= _by_position(inner[0], inner[1], paired, cells)
    return {row: pairs[row] for row in rows if row in pairs}, imported


def end_of(lines: list[Line], sectors: Container[Line]) -> int:
    """The place after the last sector among some lines."""
    return max((at + 1 for at, line in enumerate(lines) if line in sectors), default=0)


def _is_candidate(line: Line, sums: dict[Line, list[Line]]) -> bool:
    """Whether a line that has found no partner by its heading may yet be a sector."""
    return line not in sums and may_be_sector(line) and line.meaning not in ("block_total", "scrap")


def _sums(
    rows: list[Line], columns: list[Line], pairs: Partners, cells: SheetCells
) -> dict[Line, list[Line]]:
    """The lines that add up others, with those, judged by the cells that are surely sectors'."""
    count = max(2, len(pairs) - _MOST_SHARED_OUTSIDE)
    sure_rows = [*pairs][:count] or rows[:3]
    sure_columns = [*pairs.values()][:count] or columns[:3]
    step = rounding_step(cells.at(sure_rows, sure_columns))
    sums = {}
    for lines, sure, whole in (
        (rows, cells.at(rows, sure_columns), cells.at(rows, columns)),
        (columns, cells.at(sure_rows, columns).T, cells.at(rows, columns).T),
    ):
        for at, parts in find_sums(sure, step, _SLACK).items():
            shown = whole[at] != 0  # a few small figures may add up by chance; all of them do not
            if agree(whole[parts].sum(axis=0)[shown], whole[at, shown], step * len(parts), _LOOSE):
                sums[lines[at]] = [lines[part] for part in parts]
    return sums


def _before_accounts(rows: list[Line], columns: list[Line], pairs: Partners) -> Partners:
    """The pairs less the few that stand past value added and final demand, as a GDP line does."""
    paired = {*pairs, *pairs.values()}
    below = set(dropwhile(lambda line: line in paired or line.meaning not in _PRIMARY, rows))
    beside = set(dropwhile(lambda line: line in paired or line.meaning not in DEMANDS, columns))
    inner = {}
    for row, column in pairs.items():
        signs_of_an_account = (row in below, column in beside, bool(row.meaning and column.meaning))
        if sum(signs_of_an_account) < 2:
            inner[row] = column
    return inner if len(pairs) - len(inner) <= _MOST_SHARED_OUTSIDE else pairs


def _last_sectors(
    axes: tuple[list[Line], list[Line]],
    stops: list[int],
    sums: dict[Line, list[Line]],
    cells: SheetCells,
) -> list[int]:
    """How many rows, and how many columns, after the last pair are still sectors.

    They would balance as value added and final demand too. But the block's total holds them, and
    value added has no final buyers.
    """
    runs, closed = [], []
    for lines, stop in zip(axes, stops, strict=True):
        runs.append([*takewhile(lambda line: _is_candidate(line, sums), lines[stop:])])
        total, *later = lines[stop + len(runs[-1]) :] or lines[:1]
        whole = total.meaning == "block_total" or any(p in lines[:2] for p in sums.get(total, ()))
        closed.append(whole and any(line.meaning or line in sums for line in later))
    lengths = [len(run) for run in runs]
    unknown = [len([*takewhile(lambda line: not line.meaning, run)]) for run in runs]
    accounts = any(row.meaning and column.meaning for row, column in zip(*runs, strict=False))
    square = lengths[0] == lengths[1] and not accounts
    if all(closed) and (unknown == lengths or square or not stops[0]):
        return lengths
    buyers = [column for column in axes[1][stops[1] :] if column.meaning in (*DEMANDS, *OUTWARD)]
    sells = (cells.at(runs[0][: unknown[0]][-1:], buyers) > 0).any()
    return unknown if unknown[0] == unknown[1] and sells else [0, 0]


def _by_position(
    rows: list[Line], columns: list[Line], paired: set[Line], cells: SheetCells
) -> Partners:
    """Pair what is left inside the block, if it stands at the same place on both axes."""
    for _ in range(2):
        lone_rows, lone_columns = (
            {at: line for at, line in enumerate(lines) if line not in paired}
            for lines in (rows, columns)
        )
        if list(lone_rows) == list(lone_columns):
            return dict(zip(lone_rows.values(), lone_columns.values(), strict=True))
        filled = cells.at(rows, columns) != 0  # a lone line without figures is only a caption
        rows = [r for r, any_ in zip(rows, filled.any(axis=1), strict=True) if any_ or r in paired]
        columns = [
            c for c, any_ in zip(columns, filled.any(axis=0), strict=True) if any_ or c in paired
        ]
    lone = [
        f"no {other} for the {axis} {listing(line.title for line in lines.values())}"
        for axis, other, lines in (("row", "column", lone_rows), ("column", "row", lone_columns))
        if lines
    ]
    if any("ぁ" <= letter <= "ヿ" for row in rows for letter in row.name):
        remedy = "Of Japanese tables, take 統合大分類, 中分類 or 小分類, not 基本分類."
    else:
        remedy = (
            "Unless a line is missing, it is a supply or use table, of products by industries. "
            "Take the symmetric input-output table: product by product, or industry by industry."
        )
    raise LayoutError(
        f"{cells.grid.source}: the intermediate block has {len(rows)} rows and {len(columns)} "
        f"columns, with {' and '.join(lone)}, so it is not square. {remedy}",
        Nearness.ANOTHER_KIND,
    )
