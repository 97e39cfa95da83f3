"""Stage 2: the heading of each row and column, pieced together from codes, groups and fragments."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from hybrid.grids.headings import is_remark
from hybrid.grids.numbers import is_number, is_suppressed
from hybrid.importing.detect.areas import GLANCE, MOST_LABEL_COLUMNS, Area, is_text
from hybrid.importing.detect.labels import Label, Levels, parse_level, tidy
from hybrid.importing.detect.lines import Line
from hybrid.importing.detect.regions import without_regions
from hybrid.text.vocabulary import Vocabulary

_TRADE = ("exports", "outflows", "imports", "inflows", "duties")


def headed_lines(
    area: Area, legend: Mapping[str, str], *, regions: bool
) -> tuple[list[Line], list[Line]]:
    """The rows that have a heading and the columns of figures, with any ``regions`` apart."""
    down, across = row_levels(area), column_levels(area, area.header)
    if regions:
        down, across = without_regions(down, across)
    rows = [row for row in with_headings(*down, legend) if row.title]
    columns = _of_first_table(with_headings(*across, legend))
    for header in area.bands:
        columns += with_headings(*column_levels(area, header), legend)
    return rows, _of_figures(area, rows[:GLANCE], columns)


def row_levels(area: Area) -> tuple[list[Line], Levels]:
    """The rows, as yet without headings, and the label columns."""
    first = max(area.grid.margin, area.left - MOST_LABEL_COLUMNS)
    levels = [area.grid.column_labels(area.body, at) for at in range(first, area.left)]
    return [Line("row", at, words=area.words) for at in area.body], levels


def column_levels(area: Area, header: range) -> tuple[list[Line], Levels]:
    """The columns of the band under ``header``, as yet without headings, and its rows."""
    width = max(area.grid.widths[row] for row in (*header, *area.body))
    span = range(area.left, min(width, area.right))
    labels = ([*area.grid.row_labels(row), *[""] * span.stop] for row in header)
    lines = [Line("column", at, shift=header.stop - area.top, words=area.words) for at in span]
    return lines, [level[span.start : span.stop] for level in labels]


def _of_first_table(columns: list[Line]) -> list[Line]:
    """Where the first two headings come round again, another table starts."""
    pairs = list(pairwise((line.region, line.code, line.texts) for line in columns))
    for at in range(2, len(pairs)):
        if pairs[at] == pairs[0] and any(pairs[0][0]):
            return columns[:at]
    return columns


def _of_figures(area: Area, rows: list[Line], columns: list[Line]) -> list[Line]:
    """The columns less those of remarks, and those that repeat the rows' names or codes."""
    grid, kept = area.grid, []
    places = {row.position + column.shift for row in rows for column in columns}
    labels = {at: grid.row_labels(at) for at in places if at < len(grid)}
    codes = [*map(list, zip(*(row.codes for row in rows), strict=True))]
    for column in columns:
        lines = (labels.get(row.position + column.shift, []) for row in rows)
        cells = [line[column.position] if column.position < len(line) else "" for line in lines]
        if (any(cells) and cells in codes) or is_remark(column.name):
            continue
        if has_figures := any(map(is_number, cells)):
            cells = [cell for cell in cells if not is_suppressed(cell)]
        if (column.title or has_figures) and not is_text(cells):
            kept.append(column)
    return kept


def with_headings(
    blank: Sequence[Line], levels: Levels, legend: Mapping[str, str] | None = None
) -> list[Line]:
    """Some lines, each with its heading from ``levels``.

    Sparse outer levels are titles and groups. They name a line only where the inner levels are
    blank, as happens under merged cells. ``legend`` gives names to bare codes.
    """
    if not blank:
        return []
    words = blank[0].words
    cells = [parse_level(level, words) for level in levels]
    filled = [sum(bool(cell.code or cell.name) for cell in level) for level in cells]
    first = next((i for i, n in enumerate(filled) if 2 * n > max(filled)), 0)
    outer, inner = cells[:first], cells[first:]
    by_variety = sorted(inner, key=_variety, reverse=True)
    coded = sorted((level for level in inner if any(c.code for c in level)), key=_only_counts)
    lines, spanning = [], ""
    for at, line in enumerate(blank):
        above = [level[at].name for level in outer if level[at].name]
        spanning = above[-1] if above else spanning
        own = [level[at] for level in inner]
        codes = tuple(level[at].code for level in coded)
        code = next(filter(None, codes), "")
        names = _specific([cell.name for cell in own if cell.name], words)
        grouped = (
            words.says("group", spanning) and words.meaning("column", [spanning]) not in _TRADE
        )
        if not names and not (code and grouped):
            names = [spanning] if line.region and spanning and not code else above[-1:]
        if legend and (meant := legend.get(names[0] if names else code)):
            names = [tidy(meant)]
        joined = tidy(" ".join(names))
        best = next((level[at].name for level in by_variety if level[at].name in names), joined)
        name = best if line.axis == "row" else joined
        texts = tuple(dict.fromkeys([joined, *names])) if names else ()
        group = next((cell.group for cell in own if cell.group), spanning)
        lines.append(replace(line, code=code, codes=codes, name=name, texts=texts, group=group))
    return lines


def _variety(level: Sequence[Label]) -> tuple[int, bool]:
    """Ranks the level with the names above one with groups, or with letters for codes."""
    names = {cell.name for cell in level if cell.name}
    lettered = sum(name.isascii() and name == name.upper() for name in names)
    return len(names) - lettered, not "".join(names).isascii()


def _only_counts(level: Sequence[Label]) -> tuple[bool, bool]:
    """Ranks a classification before row numbers, and those before a year on every line."""
    codes = [cell.code for cell in level if cell.code]
    counting = all(a.isdecimal() and b == str(int(a) + 1) for a, b in pairwise(codes))
    return len(set(codes)) == 1, counting


def _specific(names: list[str], words: Vocabulary) -> list[str]:
    """The names less a leading group, unless that is a fragment, as in 最終需要 above 計."""
    while rest := "".join(names[1:]):
        outer, inner = (words.meaning("column", [text]) for text in (names[0], rest))
        fragment = not inner and (len(rest) == 1 or words.says("total", rest))
        # 移出 under 移輸出 is one part of that trade, and not both.
        divides = "_and_" in outer and inner in _TRADE
        if (fragment or not words.says("group", names[0])) and not divides:
            break
        names = names[1:]
    return names
