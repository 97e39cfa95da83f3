"""Mappings from labels to new ones: two columns, or a bridge of several classifications."""

import re
from collections import defaultdict
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path, PurePath

import pandas as pd

from hybrid.errors import InputError, SectorMismatchError, listing, note
from hybrid.grids.grid import Grid, column_letters
from hybrid.grids.headings import is_code_heading, is_label_heading, is_remark, meaning
from hybrid.grids.labels import fold, match, positions_in, require_distinct, require_filled
from hybrid.grids.text import PathLike
from hybrid.grids.writing import write_csv
from hybrid.inputs.finding import find_header
from hybrid.inputs.keys import without_dittos
from hybrid.inputs.reader import LOG, read, sheet_for
from hybrid.inputs.schema import Labels, Schema
from hybrid.inputs.sheets import columns_named
from hybrid.text.statements import is_footnote

MAPPING = Schema(keys=("from", "to"), open=("from",), totals="keep")
_IN_USE = 0.8  # of a classification's names; a prefecture's table renames or splits a few
_SOMEWHAT_ALIKE = 0.4  # enough for a guess that the user checks: 農業 and 農林漁業 reach it
# As in the Japanese bridge, where a name goes on after a page break or in three places.
_CONTINUED = re.compile(r"^[(（]続き[)）]|[(（]\d[/／]\d[)）]$")
_CODE = re.compile(r"[A-Za-z]{0,3}\d[\d._-]*[A-Za-z]?")


def read_mapping(path: PathLike, labels: Labels = ()) -> dict[str, str]:
    """Each label, as the file spells it, and what it becomes. ``labels`` may be mapped."""
    grid, choice = sheet_for(path, MAPPING, {})
    if len(find_header(grid, MAPPING, {})[1]) < 2 or choice:
        return _from_bridge(grid, choice, labels)
    texts = {text for row in range(len(grid)) for text in grid.row_labels(row)}
    lines = read(
        grid, MAPPING, {"from": [label for label in dict.fromkeys(labels) if label in texts]}
    )
    return dict(zip(*lines.labels.values(), strict=True))


def read_merger(path: PathLike | None, labels: Labels, kind: str) -> dict[str, str] | None:
    """A mapping whose old labels must all be among ``labels``, and are spelt as there."""
    if path is None:
        return None
    mapping = read_mapping(path, labels)
    olds = positions_in(kind, [*mapping], labels, lambda _: str(path))
    require_distinct(kind, [labels[at] for at in olds], lambda _: str(path))
    return {labels[at]: new for at, new in zip(olds, mapping.values(), strict=True)}


@dataclass
class _Level:
    """One classification of a bridge: its heading, and the name and any code on each line."""

    column: int
    heading: str
    names: list[str]
    codes: list[str]

    def share_in(self, labels: Labels) -> float:
        """How much of it some labels hold, by name or else by code."""
        sides = ({*side} - {""} for side in (self.names, self.codes))
        names, codes = ((match(side, labels) >= 0).sum() / max(len(side), 1) for side in sides)
        return float(names + codes / len(self.names))


def _from_bridge(grid: Grid, choice: str, labels: Labels) -> dict[str, str]:
    """The mapping from the classifications that ``labels`` are in to the chosen one.

    Of two classifications, the second is meant. Of more, with no choice, the coarsest in use.
    """
    rows, levels = _levels(grid, labels)
    if len(levels) < 2:
        raise InputError(
            f"{grid.source}, row {grid.lines[0]}: expected two columns, a label and what it "
            f"becomes (from, to), and found {len(levels)}."
        )
    if len(levels) == 2 and not choice:
        sources, target = levels[:1], levels[1]
        require_distinct("label", sources[0].names, grid.down(rows, sources[0].column))
    else:
        sources, target = _ends(grid, levels, choice, labels)
    require_filled("new label", target.names, grid.down(rows, target.column))
    mapping: dict[str, str] = {}
    for level in sources:
        for side in (level.names, level.codes):
            targets = defaultdict(set)
            for old, new in zip(side, target.names, strict=False):
                targets[old].add(new)
            for old, at in zip(targets, match(targets, labels), strict=True):
                if len(levels) == 2 and side is level.names and not choice:
                    mapping[old] = min(targets[old])
                elif at >= 0 and len(targets[old]) > 1 and side is level.names:
                    raise InputError(
                        f"{grid.source} divides '{old}' among {listing(sorted(targets[old]))}, and "
                        "a sector cannot be split. Choose a coarser classification."
                    )
                elif at >= 0 and len(targets[old]) == 1:
                    mapping.setdefault(labels[at], min(targets[old]))
    onto = f" onto '{target.heading}'" if target.heading else ""
    LOG.info("%s: %s labels%s", PurePath(grid.source).name, len(mapping), onto)
    return mapping


def _ends(
    grid: Grid, levels: list[_Level], choice: str, labels: Labels
) -> tuple[list[_Level], _Level]:
    """The classifications to map from, the best matched first; and the one to map to."""
    shares = {level.column: level.share_in(labels) for level in levels}
    ranked = sorted(levels, key=lambda level: -shares[level.column])
    used = [level for level in ranked if shares[level.column] > _IN_USE] or ranked[:1]
    headings = {level.column: level.heading for level in levels}
    if choice and len(chosen := columns_named(choice, headings, grid.source)) == 1:
        target = next(level for level in levels if level.column == chosen[0])
    elif len(used) > 1 and not choice:
        target = min(used, key=lambda level: len({*level.names}))
    else:
        raise InputError(
            f"{grid.source} bridges {listing(headings.values())}. Choose the one to merge into by "
            f"its heading or its column's letter: FILE#SHEET#{column_letters(levels[-1].column)}"
        )
    finer = [level for level in ranked if len({*level.names}) >= len({*target.names})]
    return [level for level in used if level in finer] or finer[:1], target


def _levels(grid: Grid, labels: Labels) -> tuple[list[int], list[_Level]]:
    """The lines of a bridge, and its columns of names, each with the codes just left of it."""
    cells = [grid.row_labels(row) for row in range(len(grid))]
    width = max(grid.widths)
    cells = [[*row, *[""] * (width - len(row))] for row in cells]
    first = _first_entry(cells, labels)
    remarks = [row for row in range(first, len(grid)) if _is_remark(cells[row], labels)]
    if texts := [" ".join(cells[row]).strip() for row in remarks]:
        note(f"{grid.source}: passed over {listing(texts)}.")
    rows = [row for row in range(first, len(grid)) if row not in remarks]
    heads = [row for row in cells[:first] if sum(map(bool, row)) > 1]
    columns = [
        at
        for at in range(width)
        if any(cells[row][at] for row in rows)
        and not any(is_remark(row[at]) for row in heads[-1:] if at > grid.margin)
    ]
    coded = [at for at in columns if all(_CODE.fullmatch(cells[row][at] or "0") for row in rows)]
    named = [at for at in columns if at not in coded]
    if len(named) < 2 or len(columns) == 2:  # codes are the labels
        named, coded = columns, []
    levels, start = [], 0
    for at in named:
        codes = [cells[row][at - 1] for row in rows] if at - 1 in coded else []
        names = without_dittos([cells[row][at] for row in rows], labels)
        if len(columns) > 2:
            names = _filled([_CONTINUED.sub("", name) for name in names], codes)
        over = (text for row in heads[:1] for text in row[start : at + 1] if text)
        levels.append(_Level(at, " ".join(" ".join(over).split()), names, codes))
        start = at + 1
    return rows, levels


def _first_entry(cells: list[list[str]], labels: Labels) -> int:
    """The row under the titles and headings. A first row that reads like the rest is an entry."""
    for at, row in enumerate(cells):
        filled = [cell for cell in row if cell]
        if len(filled) < 2:
            continue
        headed = any(is_label_heading(cell) or meaning(cell, MAPPING.keys) for cell in filled)
        repeated = any(
            cell in (below[column] for below in cells[at + 1 :])
            for column, cell in enumerate(row)
            if cell
        )
        coded = any(map(_CODE.fullmatch, filled)) or filled[0] == filled[1]
        if match(filled[:1], labels)[0] >= 0 or (not headed and (repeated or coded)):
            return at
        if not any(
            any(map(is_code_heading, filter(None, below))) or _continues(below)
            for below in cells[at + 1 : at + 2]
        ):
            return at + 1
    return 0


def _continues(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    return len(filled) > 1 and all(map(is_label_heading, filled))


def _is_remark(row: list[str], labels: Labels) -> bool:
    first, *others = [cell for cell in row if cell] or [""]
    return first not in labels and is_footnote(first) and (not others or ":" in first)


def _filled(names: list[str], codes: list[str]) -> list[str]:
    """A name that is left blank is that of the same code, or else of the line above."""
    by_code = {code: name for code, name in reversed([*zip(codes, names, strict=False)]) if name}
    filled: list[str] = []
    for at, name in enumerate(names):
        same = by_code.get(codes[at], "") if codes and codes[at] else ""
        filled.append(name or same or (filled[-1] if filled else ""))
    return filled


def write_draft(mismatch: SectorMismatchError, folder: Path) -> Path:
    """Write a guess at the mapping that is lacking, under a name that is free."""
    lines = []
    for old in mismatch.odd:
        near = get_close_matches(old, mismatch.sectors, n=1, cutoff=_SOMEWHAT_ALIKE)
        within = [
            new for new in mismatch.sectors if fold(new) in fold(old) or fold(old) in fold(new)
        ]
        new = next(iter(within if len(within) == 1 else near), "")
        lines.append((old, new, "a guess by spelling: check it" if new else "fill this in"))
    lines += [(new, new, "") for new in mismatch.sectors]
    names = ("sectors-draft.csv", *(f"sectors-draft-{n}.csv" for n in range(2, 1000)))
    path = next(folder / name for name in names if not (folder / name).exists())
    write_csv(pd.DataFrame(lines, columns=["from", "to", "remark"]), path, index=False)
    return path
