"""Whether origins or destinations run down a matrix of flows, by all that its file says."""

import re

from hybrid.errors import InputError
from hybrid.grids.headings import is_label_heading, meaning, split_heading
from hybrid.inputs.lines import Lines
from hybrid.text.statements import phrase, statement
from hybrid.text.units import any_of, plain
from hybrid.text.vocabulary import built_in

_ENDS = ("origin", "destination")
_STROKE = re.compile(r"[\\/¥|]|->|→")
_REMEDY = (
    "Head the corner origin\\destination (発地＼着地) if origins run down, and "
    "destination\\origin if they run across."
)


def destinations_run_down(lines: Lines) -> bool:
    """Origins run down unless the corner, a line over the columns or a remark says otherwise."""
    layout, grid = lines.layout, lines.layout.grid
    label = next(iter(layout.keys.values()))
    said = [(_by_corner(lines.corner, grid.place(layout.header, label)), lines.corner)]
    for text, row, column in layout.remarks:
        end = meaning(text, _ENDS)
        if end and abs(row - layout.header) == 1:  # it stands over the columns, or over the rows
            said.append(((end == "destination") == (column <= label), text))
        else:
            said.append((_by_remark(text, grid.place(row, column)), text))
    answers = {turned: text for turned, text in said if turned is not None}
    if len(answers) > 1:
        raise InputError(
            f"{grid.source}: '{answers[True]}' says that destinations run down, and "
            f"'{answers[False]}' that origins do. Keep the right one."
        )
    return True in answers


def _by_corner(corner: str, place: str) -> bool | None:
    """A corner names what runs down, and after a stroke what runs across."""
    if (turned := _by_remark(corner, place)) is not None:
        return turned
    text = plain(corner)
    parts = _STROKE.split(text) if _STROKE.search(text) else [text]
    ends = [meaning(part, _ENDS) or next(iter(_ends_in(part, short=True)), None) for part in parts]
    if len(parts) == 1 and len({*_ends_in(text, short=True)}) == 2:
        if "\n" not in text:
            return ends[0] == "destination"
        if ends[0] == "destination":  # the upper word of a split corner is that of the columns
            return False
    elif len(parts) == 2 and ends[0] != ends[1]:
        return ends[0] == "destination" or ends[1] == "origin"
    elif len(parts) == 1 and ends[0]:
        return ends[0] == "destination"
    elif (
        len(parts) == 1
        or all(is_label_heading(split_heading(p)[0]) for p in parts)
        or (statement(corner).per and statement(corner).units)
    ):
        return None
    raise InputError(f"{place}: '{corner}' does not tell which way the flows go. {_REMEDY}")


def _by_remark(text: str, place: str) -> bool | None:
    """As in "Rows are destinations" and 表頭：発地."""
    words = plain(text)
    axes = [bool(phrase("rows").fullmatch(axis)) for axis in _axes_in(words)]
    ends = _ends_in(words, short=bool(axes))
    if phrase("turned").search(words) or (axes and ends and len(axes) != len(ends)):
        raise InputError(
            f"{place}: '{text}' may say which way the flows go. {_REMEDY} "
            "Then take these words out."
        )
    return (ends[0] == "destination") == axes[0] if axes and ends else None


def _axes_in(words: str) -> list[str]:
    """A single character such as 行 is a word only where no other of its script is beside it."""
    return [
        found[0]
        for found in phrase("rows", "columns").finditer(words)
        if len(found[0]) > 1
        or not re.search("[一-鿿가-힣]", words[max(found.start() - 1, 0) : found.start()])
    ]


def _ends_in(words: str, *, short: bool) -> list[str]:
    """The ends of a flow that a text names, in order. ``short`` admits such words as "to"."""
    terms = built_in().terms["headings"]
    kinds = {
        form: end
        for end in _ENDS
        for word in (end, *terms[end])
        for form in (word, f"{word}s")
        if short or len(word) > 4 or (len(word) > 1 and not word.isascii())
    }
    return [kinds[found] for found in re.findall(any_of(kinds), words)]
