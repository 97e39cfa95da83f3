"""Write the Excel tool."""

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from xlsxwriter import Workbook

from hybrid.analysis import given
from hybrid.analysis.caveats import caveats
from hybrid.analysis.economy import Economy, bare_table
from hybrid.analysis.effects import region_at
from hybrid.analysis.project import Bridge, bridge_shares
from hybrid.analysis.results import in_unit
from hybrid.analysis.ripple import Ripple
from hybrid.analysis.taxes import taxes_of
from hybrid.errors import InputError, listing, note, require_number
from hybrid.estimation.result import Estimate
from hybrid.files.output import names_workbook
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_file
from hybrid.reports.tool.book import Book, ToolSheet
from hybrid.reports.tool.entry import EntrySheet, write_steps
from hybrid.reports.tool.responses import Responses
from hybrid.reports.tool.summary import FIRST_LINE, MOST_ACCOUNTS, write_effects, write_summary
from hybrid.tables.fields import WAGES
from hybrid.tables.leontief import AnyTable
from hybrid.text.notes import Note, catalogue, joined
from hybrid.text.wording import unit_name

_LABEL, _FIGURE = 30, 15  # widths of columns
_MOST_ACCOUNTS = 20  # each adds three lines a region and a sector to the sheet of responses


def write_tool(
    table: AnyTable | Estimate,
    path: PathLike,
    *,
    region: str | None = None,
    consumption: float | None = None,
    margins: given.Columns | None = None,
    per_output: given.Columns | None = None,
    totals: given.Columns | None = None,
    bridge: Bridge | None = None,
    prices: Any = None,
    taxes: Any = None,
    notes: Sequence[str] = (),
    language: str = "en",
    title: str | None = None,
    overwrite: bool = False,
) -> None:
    """Write a workbook in which amounts typed for one region give the effects on every region.

    It has no macros, needs only Excel 2016, and gives what ``impact`` gives with two rounds. The
    defined names ``spending`` and ``production`` are its amounts, a cell a sector, and ``regions``
    and ``output`` its results, a cell a region.

    Args:
        table: a single or an interregional table, or an estimate.
        path: the workbook, NAME.xlsx.
        region: where the money is spent; for a single table, what to call its area.
        consumption: the rate that the workbook opens with.
        margins, per_output, totals, bridge, prices, taxes: as for ``impact``. The rates of margins
            and taxes can be changed in the workbook.
        notes: further sentences for its sheet of notes, such as the table's source.
        language, title, overwrite: as for ``write``.

    Returns:
        Nothing. The file appears whole or not at all.

    Example:
        >>> import hybrid
        >>> hybrid.write_tool(hybrid.read_truth("example:3x2"), "tool.xlsx", region="R01")
    """
    catalogue(language)
    if not names_workbook(path):
        raise InputError(f"The tool is a workbook, so {path} should end in .xlsx.")
    economy = Economy(bare_table(table), region or "region", drop_transit=True)
    if region is None and len(economy.regions) > 1:
        raise InputError(f"Give --region (region=), one of {listing(economy.regions, 12)}.")
    home = region_at(region, economy) if region else 0
    if consumption is not None:
        require_number(
            "consumption, the share of wages that is spent,", consumption, least=0, most=1
        )
    ripple = Ripple.of(
        economy,
        per_output=per_output,
        totals=totals,
        margins=margins,
        prices=prices,
        consumption=None,
    )
    ripple = _for_tool(ripple, given.account_names(per_output, totals), consumption is not None)
    levied = taxes_of(taxes, ripple, home)
    if foreign := [tax.name for tax in levied if tax.region != home and tax.rate is not None]:
        note(f"The tool shows its own region's taxes, and so leaves out {listing(foreign)}.")
    levied = [tax for tax in levied if tax.region == home]
    items, (regions, sectors) = (
        bridge_shares(bridge, economy),
        (economy.regions, economy.table.sectors),
    )

    draft = io.BytesIO()
    font = {"font_name": catalogue(language)["tool.font"], "font_size": 10}
    book = Book(Workbook(draft, {"in_memory": True, "default_format_properties": font}), language)

    def sheet(key: str, figures: int) -> ToolSheet:
        return ToolSheet(book, key, [_LABEL, *[_FIGURE] * figures])

    entry = EntrySheet(sheet("entry", 4 + len(ripple.receivers)), ripple, home, title, consumption)
    summary, width = sheet("summary", MOST_ACCOUNTS), 3 + len(ripple.weights)
    by_region, by_sector = sheet("regions", width), sheet("sectors", width)
    about = ToolSheet(book, "notes", [_LABEL + 4 * _FIGURE])
    steps, ranks = sheet("steps", 10 + len(items)), sheet("ranks", 9)
    entry.fill([*items.index], levied)
    write_steps(steps, entry, items)
    found = Responses(sheet("responses", 3 + 2 * len(sectors)), steps, ripple, home)
    write_summary(summary, ranks, entry, found, levied, [*caveats(table), *notes])
    write_effects(by_region, "region", regions, found.regions, found)
    write_effects(by_sector, "sector", sectors, found.sectors, found)
    titles = (Note("impact.by_region"), Note("tool.by_sector", region=regions[home]))
    for page, caption in zip((by_region, by_sector), titles, strict=True):
        page.put(0, 0, [caption], "title")
        page.put(1, 0, [in_unit(unit_name(economy.table.unit))], "hint")
    lines = range(FIRST_LINE, FIRST_LINE + len(regions))
    book.file.define_name("regions", by_region.span(lines, 0))
    book.file.define_name("output", by_region.span(lines, 4 if ripple.homes else 3))
    about.put(0, 0, [Note("page.notes")], "title")
    shared = given.shared_totals(totals) if len(regions) > 1 else []
    said = [
        *(Note("effects.all_together", names=listing([name])) for name in shared),
        *(ripple.homes.notes if ripple.homes else ()),
        *caveats(table),
        *notes,
        joined(Note("tool.locked"), Note("page.footer")),
    ]
    for row, text in enumerate(dict.fromkeys(filter(None, map(book.say, said))), 2):
        about.paragraph(row, text)
    book.file.close()
    with atomic_file(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(draft.getvalue())


def _for_tool(ripple: Ripple, named: list[str], spends: bool) -> Ripple:
    """With a consumption rate of 1 if wages are known, and with few enough accounts."""
    ratios = ripple.ratios
    kept = sorted(ratios, key=lambda name: name not in ("value_added", WAGES, *named))
    if left_out := kept[_MOST_ACCOUNTS:]:
        note(f"The tool holds {_MOST_ACCOUNTS} accounts, and so leaves out {listing(left_out)}.")
    rate = 1.0 if spends or not np.isnan(ratios[WAGES]).any() else None
    return replace(
        ripple, ratios={name: ratios[name] for name in kept[:_MOST_ACCOUNTS]}, consumption=rate
    )
