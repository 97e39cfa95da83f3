"""The tool's results: one page on the home region, and the effects by region and by sector."""

from collections.abc import Iterable, Mapping, Sequence

from hybrid.analysis.effects import model_assumptions
from hybrid.analysis.impact_page import YEAR_NOTES
from hybrid.analysis.results import in_unit
from hybrid.analysis.ripple import STAGES
from hybrid.analysis.taxes import Tax
from hybrid.reports.tool.book import AMOUNT, NO_MESSAGE, CellFormula, ToolSheet
from hybrid.reports.tool.entry import EntrySheet
from hybrid.reports.tool.responses import Responses
from hybrid.text.notes import Note, catalogue, id_of
from hybrid.text.units import only_unit
from hybrid.text.wording import heading, unit_name

FIRST_LINE = 3
MOST_ACCOUNTS = 5  # on the page
_COLOURS = ("#17497F", "#6AA6D8", "#E69F2E")
_BARS, _CHART_ROWS = 10, 15


def _shown(formula: str) -> CellFormula | str:
    """A result, which is blank while any input is wrong; a dash if it is unknown."""
    return CellFormula(f'IF(valid,{formula},"")') if formula else "–"


def write_effects(
    sheet: ToolSheet,
    key: str,
    labels: Sequence[str],
    rows: Mapping[str, list[range]],
    found: Responses,
) -> None:
    """A line a region or a sector: the three effects on output, then each account's sum."""
    stages, lines = STAGES[: len(rows["output"][0])], range(FIRST_LINE, FIRST_LINE + len(labels))
    sheet.head(FIRST_LINE - 1, [key, *stages, *rows])
    for at, row in enumerate(lines):
        parts = [rows["output"][at][stage : stage + 1] for stage in range(len(stages))]
        parts += [own[at] for own in rows.values()]
        sheet.put(row, 0, [labels[at]], "label")
        sheet.put(row, 1, (_shown(found.sum(part)) for part in parts), "figure", AMOUNT)
    known = [*(True for _ in stages), *map(all, rows.values())]
    sums = (f"SUM({sheet.span(lines, at)})" if whole else "" for at, whole in enumerate(known, 1))
    sheet.put(lines.stop, 0, [heading("total"), *map(_shown, sums)], "total", AMOUNT)
    sheet.page.freeze_panes(FIRST_LINE, 1)
    sheet.page.repeat_rows(FIRST_LINE - 1)


def write_summary(
    sheet: ToolSheet,
    ranks: ToolSheet,
    entry: EntrySheet,
    found: Responses,
    taxes: list[Tax],
    notes: list[str],
) -> None:
    """The answer, the three effects, the taxes, a chart, the tables' year, and what was assumed."""
    book, ripple, home = sheet.book, entry.ripple, entry.home
    region = ripple.economy.regions[home]
    own = {name: rows[home] for name, rows in found.regions.items() if rows[home]}
    own = dict([*own.items()][:MOST_ACCOUNTS])
    output, stages = found.sum(own["output"]), STAGES[: len(own["output"])]
    subject, name = book.sentence("impact.subject"), sheet.cell(4, 1)
    titled = book.sentence("page.titled", subject=subject, title="project")
    now = Note("impact.subject")
    now = Note("page.titled", subject=now, title=entry.title) if entry.title else now
    title = CellFormula(f'IF(project="",{subject},{titled})', book.say(now))
    sheet.paragraph(0, title, "title", 2)
    money = {"output": output, "value_added": found.sum(own["value_added"]), "demand": "entered"}
    answer = book.sentence(
        "tool.answer", region=name, **{k: _money(sheet, entry, v) for k, v in money.items()}
    )
    answer = f"IF(SUMSQ(entered,{output})=0,{book.sentence('tool.empty')},{answer})"
    answer = f"IF(valid,{answer},{book.sentence('tool.invalid')})"
    sheet.paragraph(1, CellFormula(answer, book.say(Note("tool.empty"))), "answer", 3)
    whole = ripple.economy.by_region(ripple.economy.table.output)[home]
    doubt = f"IF(valid,ABS(entered),0)>{whole:.0f}"
    doubt = f'IF({doubt},{book.sentence("tool.too_large")},"{NO_MESSAGE}")'
    sheet.put(2, 0, [CellFormula(doubt, NO_MESSAGE)], "error")
    sheet.put(3, 0, [in_unit(unit_name(ripple.economy.table.unit))], "hint")
    sheet.put(4, 0, [heading("home", "impact")], "label")
    sheet.put(4, 1, [region], "figure")
    figures = {
        heading("demand"): ("entered", AMOUNT),
        heading("multiplier", "impact"): (f'IF(entered=0,"–",{output}/entered)', "0.00"),
        heading("leakage"): (found.sum(found.leakage), AMOUNT),
    }
    if len(ripple.economy.regions) > 1:
        figures[heading("elsewhere", "impact")] = (f"SUM(output)-{output}", AMOUNT)
    for row, (label, (formula, form)) in enumerate(figures.items(), 5):
        cell = _shown(formula)
        sheet.put(row, 0, [label], "label")
        sheet.put(row, 1, [CellFormula(cell[0], "–") if form != AMOUNT else cell], "figure", form)

    row = _section(sheet, row + 1, Note("impact.in_region", region=region))
    sheet.head(row, ["effect", *own])
    for at, stage in enumerate(stages):
        sheet.put(row := row + 1, 0, [heading(stage)], "label")
        parts = (found.sum(rows[at : at + 1]) for rows in own.values())
        sheet.put(row, 1, map(_shown, parts), "figure", AMOUNT)
    totals = map(_shown, map(found.sum, own.values()))
    sheet.put(row := row + 1, 0, [heading("total"), *totals], "total", AMOUNT)
    if taxes:
        row = _section(sheet, row + 1, Note("impact.taxes")) - 1
    for tax in taxes:
        spent = f"N(consumption)*{found.sum(found.bases['wages'][:2])}"
        base = spent if tax.base == "consumption" else found.sum(found.bases[tax.base])
        sheet.put(row := row + 1, 0, [heading(tax.name)], "label")
        sheet.put(row, 1, [_shown(f"{entry.tax_rates.get(tax, 1)}*{base}")], "figure", AMOUNT)

    row = _section(sheet, row + 1, Note("impact.by_sector", region=region))
    _chart(sheet, row, ranks, ripple.economy.table.sectors, found)
    row = _section(sheet, row + _CHART_ROWS, Note("page.assumed"))
    years = (text for text in notes if id_of(text) in YEAR_NOTES)
    for at, text in enumerate([*years, *_assumptions(sheet, entry)], row):
        sheet.paragraph(at, text, lines=2 if isinstance(text, CellFormula) else 0)
    sheet.page.fit_to_pages(1, 1)


def _section(sheet: ToolSheet, row: int, title: str) -> int:
    sheet.put(row + 1, 0, [title], "section")
    return row + 2


def _money(sheet: ToolSheet, entry: EntrySheet, formula: str) -> str:
    """An amount for a sentence; in 億円, where the language has that word and it is large."""
    book, unit = sheet.book, entry.ripple.economy.table.unit
    named = book.say(Note("page.amount", value="", unit=unit_name(unit))) if unit else ""
    gap = " " if named[:1].isascii() and named else ""
    plain = f'FIXED({formula},1)&"{gap}{named.replace(chr(34), 2 * chr(34))}"'
    read = only_unit(unit or "")
    if not (read and read.currency == "yen" and "powers.8" in catalogue(book.language)):
        return plain
    large = f"{formula}*1E{read.power - 8}"
    return f"IF(ABS({large})>=1,FIXED({large},2)&{book.sentence('unit.yen_8')},{plain})"


def _assumptions(sheet: ToolSheet, entry: EntrySheet) -> Iterable[str | CellFormula]:
    book, ripple = sheet.book, entry.ripple
    yield Note("effects.own_shares")
    yield Note("tool.margins" if entry.receivers else "effects.no_margins")
    unspent = book.say(Note("effects.not_induced"))
    if ripple.homes:
        spent = book.sentence("effects.spent_once", rate='FIXED(100*N(consumption),1)&"%"')
        said = book.say(Note("effects.spent_once", rate=f"{entry.rate or 0:.1%}"))
        formula = f"IF(N(consumption)>0,{spent},{book.sentence('effects.not_induced')})"
        yield CellFormula(formula, said if entry.rate else unspent)
    else:
        yield unspent
    yield from model_assumptions(ripple)


def _chart(
    sheet: ToolSheet, row: int, ranks: ToolSheet, sectors: Sequence[str], found: Responses
) -> None:
    """Bars of the largest sectors. ``ranks`` orders them, since Excel 2016 has no SORT."""
    stages = STAGES[: len(found.sectors["output"][0])]
    lines, size = range(2, 2 + len(sectors)), 1 + len(stages)
    shown = lines[:_BARS]
    ranks.put(0, 0, [Note("tool.ranks")], "section")
    ranks.head(1, ["sector", *stages, "total", Note("tool.rank"), "sector", *stages])
    for at, (line, rows) in enumerate(zip(lines, found.sectors["output"], strict=True)):
        own, so_far = ranks.cell(line, size), ranks.span(lines[: at + 1], size)
        parts = [found.sum(rows[stage : stage + 1]) for stage in range(len(stages))]
        ranks.put(line, 0, [sectors[at]], "label")
        amounts = (CellFormula(f"IF(valid,{one},0)") for one in (*parts, f"ABS({found.sum(rows)})"))
        ranks.put(line, 1, amounts, "figure", AMOUNT)
        rank = f"SUMPRODUCT(--({ranks.span(lines, size)}>{own}))+SUMPRODUCT(--({so_far}={own}))"
        ranks.put(line, size + 1, [CellFormula(rank, at + 1)], "figure")
        if line in shown:
            place = f"MATCH({at + 1},{ranks.span(lines, size + 1)},0)"
            picked = [f"INDEX({ranks.span(lines, column)},{place})" for column in range(size)]
            cells = [CellFormula(picked[0], sectors[at]), *map(CellFormula, picked[1:])]
            ranks.put(line, size + 2, cells, "figure", AMOUNT)
    chart = sheet.book.file.add_chart({"type": "bar", "subtype": "stacked"})
    for at, colour in enumerate(_COLOURS[: len(stages)], size + 3):
        chart.add_series(
            {
                "name": f"={ranks.cell(1, at)}",
                "categories": f"={ranks.span(shown, size + 2)}",
                "values": f"={ranks.span(shown, at)}",
                "fill": {"color": colour},
                "gap": 50,
            }
        )
    grid = {"visible": True, "line": {"color": "#DDE2E8"}}
    chart.set_y_axis({"reverse": True, "label_position": "low", "interval_unit": 1})
    chart.set_x_axis({"num_format": "#,##0", "major_gridlines": grid})
    chart.set_legend({"position": "bottom"})
    chart.set_size({"width": 7 * sum(sheet.widths), "height": 20 * _CHART_ROWS})
    sheet.page.insert_chart(row, 0, chart)
