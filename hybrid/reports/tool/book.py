"""A workbook of formulas, with its styles and its language."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from xlsxwriter import Workbook
from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell

from hybrid.grids.sheet_writing import text_width, write_cells
from hybrid.text.notes import Note, worded
from hybrid.text.wording import heading

AMOUNT, SHARE, RATIO = "#,##0.0;-#,##0.0", "0.0%", "0.000000"
NO_MESSAGE = " "  # XlsxWriter stores no value for a formula that gives an empty text
_LINE = {"border": 1, "border_color": "#C9D0D9"}
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 15},
    "section": {"bold": True, "font_size": 12, "font_color": "#17497F"},
    "text": {"text_wrap": True},
    "hint": {"font_color": "#566170", "indent": 1, "font_size": 9, "text_wrap": True},
    "answer": {"text_wrap": True, "bold": True, "font_size": 12, "bg_color": "#EEF4FB"},
    "error": {"bold": True, "font_color": "#C00000"},
    "head": _LINE | {"bold": True, "text_wrap": True, "align": "center", "bg_color": "#DDE6F1"},
    "label": _LINE | {"shrink": True},
    "figure": _LINE | {"align": "right", "shrink": True},
    "total": _LINE | {"bold": True, "bg_color": "#EEF4FB", "shrink": True},
    "typed": _LINE | {"bg_color": "#FFF9DB", "font_color": "#0000C0", "locked": False},
}
_A4, _LINE_HEIGHT = 9, 16


class CellFormula(NamedTuple):
    """A formula, and its value while nothing is typed, which viewers that do not calculate show."""

    text: str
    value: float | str = 0


class ToolSheet:
    """A sheet that is protected, with no password, so that only the marked cells take input."""

    def __init__(self, book: "Book", key: str, widths: Sequence[float]) -> None:
        self.book, self.widths = book, widths
        self.page = book.file.add_worksheet(book.say(Note(f"tool_sheet.{key}")))
        for at, width in enumerate(widths):
            self.page.set_column(at, at, width)
        self.page.hide_gridlines(2)
        self.page.set_paper(_A4)
        self.page.fit_to_pages(1, 0)
        self.page.protect("", {"format_columns": True, "format_rows": True, "objects": True})

    def cell(self, row: int, column: int) -> str:
        """A cell's address, from any sheet."""
        return f"'{self.page.name}'!{xl_rowcol_to_cell(row, column, True, True)}"

    def span(self, rows: range, column: int, last: int | None = None) -> str:
        """The address of some rows of a column, or of the columns up to ``last``."""
        cells = xl_range_abs(rows[0], column, rows[-1], column if last is None else last)
        return f"'{self.page.name}'!{cells}"

    def put(self, row: int, column: int, cells: Iterable[Any], style: str, form: str = "") -> None:
        """Write across. Only a ``CellFormula`` is one, so a user's text stays text."""
        look = self.book.style(style, form)
        for at, cell in enumerate(cells, column):
            if isinstance(cell, CellFormula):
                self.page.write_formula(row, at, cell.text, look, cell.value)
            else:
                said = self.book.say(cell) if isinstance(cell, str) else cell
                write_cells(self.page, row, at, [said], look)

    def head(self, row: int, keys: Iterable[str]) -> None:
        """A row of headings, from our keys or from notes."""
        self.put(row, 0, (heading(key, "impact") for key in keys), "head")
        self.page.set_row(row, 3 * _LINE_HEIGHT - 6)

    def paragraph(
        self, row: int, text: str | CellFormula, style: str = "text", lines: int = 0
    ) -> None:
        """Text across the sheet. Excel does not fit the height of merged cells, so this does."""
        if len(self.widths) > 1:
            self.page.merge_range(row, 0, row, len(self.widths) - 1, "", self.book.style(style))
        self.put(row, 0, [text], style)
        width = text_width([self.book.say(text)]) if isinstance(text, str) else 1
        self.page.set_row(row, _LINE_HEIGHT * (lines or math.ceil(1.05 * width / sum(self.widths))))


class Book:
    """The workbook."""

    def __init__(self, file: Workbook, language: str) -> None:
        self.file, self.language, self._styles = file, language, dict[tuple[str, str], Any]()

    def say(self, text: str) -> str:
        """A note in the workbook's language."""
        return worded(text, self.language, page=True)

    def style(self, name: str, form: str = "") -> Any:
        """One of ``_STYLES``, with a number format."""
        if (name, form) not in self._styles:
            usual = {"valign": "vcenter", "num_format": form or "General"}
            self._styles[name, form] = self.file.add_format(usual | _STYLES[name])
        return self._styles[name, form]

    def sentence(self, id: str, **formulas: str) -> str:
        """A formula that words a note, with other formulas as its fields."""
        text = self.say(Note(id, **{name: f"<{name}>" for name in formulas}))
        pieces = re.split(r"<(\w+)>", text.replace('"', '""'))
        return "&".join(formulas[one] if at % 2 else f'"{one}"' for at, one in enumerate(pieces))
