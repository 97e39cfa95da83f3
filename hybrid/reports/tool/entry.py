"""The sheet that is typed in, and the steps from it to the demand that producers meet."""

from collections.abc import Sequence

import pandas as pd

from hybrid.analysis.results import in_unit
from hybrid.analysis.ripple import Ripple
from hybrid.analysis.taxes import Tax, base_name
from hybrid.reports.tool.book import AMOUNT, NO_MESSAGE, SHARE, CellFormula, ToolSheet
from hybrid.text.notes import Note, joined
from hybrid.text.units import only_unit
from hybrid.text.wording import heading, unit_name

TOP = 4  # the first row of figures on the sheet of steps
LOCAL, AWAY = 8, 9  # its last two steps
_SETTINGS = 5  # the first row that has a check
_TYPED = "#,##0.0##;-#,##0.0##"
_LARGEST = 1e15  # Excel keeps 15 digits


class EntrySheet:
    """The cells to type in. Each line has a check, and the name ``valid`` says that all pass."""

    def __init__(
        self, sheet: ToolSheet, ripple: Ripple, home: int, title: str | None, rate: float | None
    ) -> None:
        self.sheet, self.ripple, self.home = sheet, ripple, home
        self.title, self.rate, self.receivers = title, rate, ripple.receivers
        self.last = 5 + len(self.receivers)  # the column of checks
        self.row = _SETTINGS
        self.items, self.sectors = range(0), range(0)
        self.tax_rates: dict[Tax, str] = {}

    def fill(self, items: Sequence[str], taxes: list[Tax]) -> None:
        """Write the sheet, from the top down."""
        sheet, book, economy = self.sheet, self.sheet.book, self.ripple.economy
        sheet.put(0, 0, [Note("tool.title", region=economy.regions[self.home])], "title")
        sheet.paragraph(1, joined(Note("tool.how"), in_unit(unit_name(economy.table.unit))))
        sheet.put(4, 0, [Note("tool.project")], "label")
        sheet.page.merge_range(4, 1, 4, 4, "", book.style("typed"))
        sheet.put(4, 1, [self.title], "typed")
        book.file.define_name("project", sheet.cell(4, 1))
        if self.ripple.homes:
            self._setting("consumption", heading("consumption"), self.rate)
        if self.receivers:
            self._setting("margin_self_sufficiency", heading("margin_self_sufficiency", "impact"))
            self._setting("production_margins", Note("tool.split_production"), kind="switch")
        if items:
            self._items(items)
        self._sectors()
        if rated := [tax for tax in taxes if tax.rate is not None]:
            self._section(Note("tool.taxes"), ["tax", "base", "rate"])
            for tax in rated:
                sheet.put(self.row, 0, [tax.name, base_name(tax.base)], "label")
                self.tax_rates[tax] = sheet.cell(self.row, 2)
                self._checked(self._typed(2, [tax.rate], "share", "0.00%"))
        sheet.page.set_column(self.last, self.last, 2 * sheet.widths[0])
        sheet.page.print_area(0, 0, self.row, self.last - 1)
        status = f'IF(valid,"{NO_MESSAGE}",{book.sentence("tool.invalid")})'
        sheet.put(2, 0, [CellFormula(status, NO_MESSAGE)], "error")

    def _section(self, title: str, keys: list[str]) -> None:
        self.sheet.put(self.row + 1, 0, [title], "section")
        self.sheet.head(self.row + 2, keys)
        self.row += 3

    def _typed(
        self, column: int, values: Sequence[object], kind: str, form: str = ""
    ) -> list[tuple[str, str]]:
        """Cells that refuse wrong typing; and what finds a wrong value that was pasted in."""
        sheet, row, last = self.sheet, self.row, column + len(values) - 1
        low, high = (-_LARGEST, _LARGEST) if kind == "number" else (0, 1)
        sheet.put(
            row, column, values, "typed", form or {"number": _TYPED, "share": SHARE}.get(kind, "")
        )
        rule = {"validate": "integer" if kind == "switch" else "decimal", "criteria": "between"}
        message = "shares" if kind == "share" and last > column else kind
        limits = {
            "minimum": low,
            "maximum": high,
            "error_message": sheet.book.say(Note(f"tool.{message}")),
        }
        sheet.page.data_validation(row, column, row, last, rule | limits)
        cells = sheet.span(range(row, row + 1), column, last)
        wrong = [f"COUNTA({cells})>COUNT({cells})"]
        wrong += [] if kind == "number" else [f"OR(MIN({cells})<0,SUM({cells})>1+1E-9)"]
        wrong += [f"MOD(SUM({cells}),1)>0"] if kind == "switch" else []
        return [(test, message) for test in wrong]

    def _checked(self, faults: list[tuple[str, str]]) -> None:
        """End a line with the message of its first fault."""
        formula = f'"{NO_MESSAGE}"'
        for test, key in reversed(faults):
            formula = f"IF({test},{self.sheet.book.sentence(f'tool.{key}')},{formula})"
        self.sheet.put(self.row, self.last, [CellFormula(formula, NO_MESSAGE)], "error")
        self.row += 1

    def _setting(
        self, name: str, label: str, value: float | None = None, kind: str = "share"
    ) -> None:
        sheet = self.sheet
        sheet.put(self.row, 0, [label], "label")
        sheet.page.merge_range(self.row, 2, self.row, self.last - 1, "")
        sheet.put(self.row, 2, [Note(f"tool.{name}")], "hint")
        sheet.page.set_row(self.row, 26)
        sheet.book.file.define_name(name, sheet.cell(self.row, 1))
        self._checked(self._typed(1, [value], kind))

    def _items(self, items: Sequence[str]) -> None:
        sheet, unit = self.sheet, only_unit(self.ripple.economy.table.unit or "")
        currency = unit and unit_name(unit.currency)
        per_head = Note("tool.per_head", unit=currency or Note("tool.table_unit"))
        self._section(Note("tool.items"), ["item", "amount", "heads", per_head, Note("tool.own")])
        self.items = range(self.row, self.row + len(items))
        self.per_head = 10.0**-unit.power if unit and currency else 1.0
        for item in items:
            sheet.put(self.row, 0, [item], "label")
            faults = self._typed(1, [None], "number") + self._typed(
                2, [None] * 2, "number", "#,##0"
            )
            pair = f"COUNT({sheet.span(range(self.row, self.row + 1), 2, 3)})"
            faults += [
                (f"{pair}=1", "pair"),
                (f"{pair}+COUNT({sheet.cell(self.row, 1)})=3", "both"),
            ]
            self._checked(faults + self._typed(4, [None], "share"))
        sheet.book.file.define_name("items", sheet.span(self.items, 1, 4))

    def _sectors(self) -> None:
        sheet, economy = self.sheet, self.ripple.economy
        sectors = economy.table.sectors
        keys = ["sector", "spending", "production", Note("tool.usual"), Note("tool.own")]
        margins = [Note("suffix.margin", name=sectors[at]) for at in self.receivers]
        self._section(Note("tool.sectors"), [*keys, *margins])
        self.sectors = range(self.row, self.row + len(sectors))
        for at, sector in enumerate(sectors):
            sheet.put(self.row, 0, [sector], "label")
            sheet.put(self.row, 3, [economy.suppliers[at, self.home, self.home]], "figure", SHARE)
            faults = self._typed(1, [None] * 2, "number") + self._typed(4, [None], "share")
            if self.receivers:
                rates = [0.0 if to == at else self.ripple.margins[at, to] for to in self.receivers]
                faults += self._typed(5, rates, "share")
            self._checked(faults)
        for name, column in {"spending": 1, "production": 2, "self_sufficiency": 4}.items():
            sheet.book.file.define_name(name, sheet.span(self.sectors, column))


def write_steps(sheet: ToolSheet, entry: EntrySheet, bridge: pd.DataFrame) -> None:
    """``Ripple.purchases`` as formulas, a line a sector. The bridge stands to the right."""
    typed, ripple = entry.sheet, entry.ripple
    rows, first = range(TOP, TOP + len(entry.sectors)), AWAY + 2
    steps = ("spent", "made", "kept", "used", "from_spent", "from_made", "local", "away")
    sheet.put(0, 0, [Note("tool.steps")], "section")
    sheet.head(TOP - 1, ["sector", "price_index", *(Note(f"tool.{step}") for step in steps)])
    # Over each item: its amount with no self-sufficiency of its own, with one, and the local part.
    for column, (row, item) in enumerate(zip(entry.items, bridge.index, strict=True), first):
        amount, heads, each, own = (typed.cell(row, at) for at in range(1, 5))
        whole = f"(N({amount})+N({heads})*N({each})*{entry.per_head:G})"
        for at, share in enumerate((f"(1-COUNT({own}))", f"COUNT({own})", f"N({own})")):
            sheet.put(at, first - 1, [Note(f"tool.item_{at}")], "label")
            sheet.put(at, column, [CellFormula(f"{whole}*{share}")], "figure", AMOUNT)
        sheet.put(TOP - 1, column, [item], "head")
    split = "0"
    if entry.receivers:
        bought = f"SUMSQ({sheet.span(rows, 2)})"
        split = f"IF(ISNUMBER(production_margins),production_margins,IF({bought}=0,1,0))"
    for at, (row, source) in enumerate(zip(rows, entry.sectors, strict=True)):
        index, spent, made, kept, used, from_spent, from_made, local = (
            f"{column}{row + 1}" for column in "BCDEFGHI"
        )
        spending, production, usual, own = (typed.cell(source, column) for column in range(1, 5))
        items = ["0"] * 3
        if len(bridge):
            sheet.put(row, first, bridge.iloc[:, at].tolist(), "figure", SHARE)
            *sums, shares = (
                sheet.span(range(line, line + 1), first, first + len(bridge) - 1)
                for line in (0, 1, 2, row)
            )
            items = [f"SUMPRODUCT({amounts},{shares})" for amounts in sums]
        left, earned, margin_share = "1", ["0", "0"], usual
        if entry.receivers:
            left = f"1-SUM({typed.span(range(source, source + 1), 5, entry.last - 1)})"
        if at in entry.receivers:
            rates = typed.span(entry.sectors, 5 + entry.receivers.index(at))
            earned = [f"SUMPRODUCT({sheet.span(rows, column)},{rates})" for column in (2, 3)]
            margin_share = f"IF(ISNUMBER(margin_self_sufficiency),margin_self_sufficiency,{usual})"
        produced = f"{made}*(1-{split}*(1-{kept}))+{from_made}"
        goods = f"{kept}*((N({spending})+{items[0]})*{used}+{items[2]})/{index}"
        formulas = [
            (ripple.index[at], "0.000"),
            (CellFormula(f"(N({spending})+{items[0]}+{items[1]})/{index}"), AMOUNT),
            (CellFormula(f"N({production})/{index}"), AMOUNT),
            (CellFormula(left, ripple.margins[at, at]), SHARE),
            (
                CellFormula(
                    f"IF(ISNUMBER({own}),{own},{usual})",
                    ripple.economy.suppliers[at, entry.home, entry.home],
                ),
                SHARE,
            ),
            (CellFormula(earned[0]), AMOUNT),
            (CellFormula(f"{split}*{earned[1]}"), AMOUNT),
            (CellFormula(f"{goods}+{from_spent}*{margin_share}+{produced}"), AMOUNT),
            (CellFormula(f"{spent}*{kept}+{from_spent}+{produced}-{local}"), AMOUNT),
        ]
        sheet.put(row, 0, [ripple.economy.table.sectors[at]], "label")
        for column, (formula, form) in enumerate(formulas, 1):
            sheet.put(row, column, [formula], "figure", form)
    entered = f"SUMPRODUCT({sheet.span(rows, 1)},{sheet.span(rows, 2)}+{sheet.span(rows, 3)})"
    checks = typed.span(range(_SETTINGS, entry.row), entry.last)
    valid = CellFormula(f"IF(SUMPRODUCT(LEN(TRIM({checks})))=0,1,0)", 1)
    for row, (name, cell) in enumerate(
        {"valid": valid, "entered": CellFormula(entered)}.items(), 1
    ):
        sheet.put(row, 0, [Note(f"tool.{name}"), cell], "label")
        sheet.book.file.define_name(name, sheet.cell(row, 1))
    sheet.page.set_landscape()
    sheet.page.freeze_panes(TOP, 1)
