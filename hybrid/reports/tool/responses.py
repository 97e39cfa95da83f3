"""The sheet of responses: each result for a unit of each sector's demand in the home region.

With two rounds every result is linear in that demand, and the induced effect in the consumption
rate. So a result is one SUMPRODUCT, and the workbook needs no inverse.
"""

import numpy as np

from hybrid.analysis.ripple import STAGES, Ripple
from hybrid.analysis.taxes import base_name, base_ratios
from hybrid.arrays import Floats
from hybrid.reports.tool.book import AMOUNT, RATIO, CellFormula, ToolSheet
from hybrid.reports.tool.entry import AWAY, LOCAL, TOP
from hybrid.text.notes import Note
from hybrid.text.wording import heading

_VALUE, _FIRST = 3, 4  # columns
_DEMAND = range(3, 4)  # the row


class Responses:
    """Writes the sheet. ``regions`` and ``sectors`` give an account's rows, one for each stage.

    An account that a region lacks has none. ``bases`` has the home region's bases of taxes.
    """

    def __init__(self, sheet: ToolSheet, steps: ToolSheet, ripple: Ripple, home: int) -> None:
        self.sheet, self._row, economy = sheet, _DEMAND.stop, ripple.economy
        (n, k), sectors = economy.shape, economy.table.sectors
        self._last, self._stages = _FIRST + 2 * k - 1, STAGES if ripple.homes else STAGES[:2]
        sheet.put(0, 0, [Note("tool.responses")], "section")
        for start, column, key in ((_FIRST, LOCAL, "local"), (_FIRST + k, AWAY, "away")):
            sheet.put(1, start, [Note(f"tool.{key}")], "section")
            demand = (CellFormula(steps.cell(TOP + at, column)) for at in range(k))
            sheet.put(2, start, sectors, "head")
            sheet.put(_DEMAND[0], start, demand, "total", AMOUNT)
        sheet.head(2, ["region", "key", "effect", "value"])
        sheet.page.freeze_panes(_DEMAND.stop, _FIRST)
        sheet.page.print_area(0, 0, TOP + 3 * len(ripple.weights) - 1, _VALUE)

        direct, away = np.zeros((n, k, 2, k)), economy.other_suppliers[:, :, home]
        direct[home, :, 0] = np.eye(k)
        direct[:, range(k), 1, range(k)] = away.T
        real = ripple.stages(direct.reshape(n * k, 2 * k))

        def responses(weights: Floats) -> Floats:
            return np.asarray(real * weights[:, None, None]).reshape(n, k, 2 * k, len(STAGES))

        self.regions, self.sectors = dict[str, list[range]](), dict[str, list[range]]()
        for name, weights in ripple.weights.items():
            found, word = responses(weights), heading(name, "impact")
            regions = zip(economy.regions, found.sum(axis=1), strict=True)
            self.regions[name] = [self._add(region, word, one) for region, one in regions]
            own = zip(sectors, found[home], strict=True)
            self.sectors[name] = [self._add(sector, word, one) for sector, one in own]
        self.bases = {name: rows[home] for name, rows in self.regions.items()}
        for name, weights in base_ratios(ripple).items():
            if name not in ("output", "value_added", "wages"):
                whole = responses(weights)[home].sum(axis=0)
                self.bases[name] = self._add(economy.regions[home], base_name(name), whole)
        leaked = np.append(np.zeros(k), (1 - away.sum(axis=1)) * ripple.index)
        self.leakage = self._add(economy.regions[home], heading("leakage"), leaked[:, None])

    def _add(self, place: str, account: str, responses: Floats) -> range:
        """Write 2k responses for each stage, and return their rows."""
        sheet, start = self.sheet, self._row
        if np.isnan(responses).any():
            return range(0)
        demand, look = sheet.span(_DEMAND, _FIRST, self._last), sheet.book.style("figure", RATIO)
        for stage, values in zip(self._stages, responses.T, strict=False):
            row, rate = self._row, "*N(consumption)" if stage == "induced" else ""
            own = sheet.span(range(row, row + 1), _FIRST, self._last)
            sheet.put(row, 0, [place, account, heading(stage)], "label")
            sheet.put(
                row, _VALUE, [CellFormula(f"SUMPRODUCT({demand},{own}){rate}")], "total", AMOUNT
            )
            for at in np.flatnonzero(values).tolist():
                sheet.page.write_number(row, _FIRST + at, float(values[at]), look)
            self._row += 1
        return range(start, self._row)

    def sum(self, rows: range) -> str:
        """The formula of some rows' results together; empty if there are none."""
        return f"SUM({self.sheet.span(rows, _VALUE)})" if rows else ""
