"""What the page of an estimate says and shows."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from hybrid.analysis.caveats import caveats
from hybrid.analysis.results import (
    Bars,
    Figures,
    HeatMap,
    Number,
    Page,
    Sections,
    in_unit,
    largest,
)
from hybrid.analysis.structure import analyse, reach
from hybrid.arrays import Floats, divide
from hybrid.errors import InputError
from hybrid.estimation.result import Estimate
from hybrid.estimation.trade.notes import headlines
from hybrid.tables.interregional import InterregionalTable
from hybrid.text.notes import Note, joined
from hybrid.text.wording import formatter, money, percent

_MOST_TO_CHECK, _MOST_ROWS_TO_INVERT = 10, 3000


def estimate_page(estimate: Estimate) -> Page:
    """Who trades with whom and in what, where each region buys, and how far an effect reaches."""
    table, flows = estimate.table, estimate.table.flows
    between = flows * (1 - np.eye(len(table.regions)))
    pairs = pd.DataFrame(between.sum(axis=0), table.regions, table.regions)
    regions = _regions(table, pairs)
    number = formatter([*regions["outflows"], *regions["inflows"]] if between.any() else [0])
    sections: Sections = {}
    if between.any():
        goods = pd.Series(between.sum(axis=(1, 2)), table.sectors)
        sections[Note("estimate_page.pairs")] = [
            joined(Note("estimate_page.pairs_caption"), in_unit(table.unit)),
            HeatMap(pairs.mask(np.eye(len(pairs), dtype=bool)), number),
            Figures(regions, dict.fromkeys(regions.columns, number)),
        ]
        sections[Note("estimate_page.goods")] = [Bars(largest(goods.to_frame(), goods), number)]
    sections[Note("estimate_page.supply")] = [
        Note("estimate_page.supply_caption"),
        Bars(_supply(table, flows), formatter([100]), shares=True),
    ]
    if len(table.output) <= _MOST_ROWS_TO_INVERT and len(table.regions) > 1:
        with suppress(InputError):  # a table with no inverse still has its trade
            sections |= reach(analyse(table, domestic=True, drop_transit=True).regions)
    if len(to_check := estimate.details.get("flows_to_check", pd.DataFrame())):
        flagged = to_check.set_index(["sector", "origin", "destination"])["value"]
        sections[Note("estimate_page.to_check")] = [
            Note("estimate_page.to_check_caption"),
            Figures(flagged.head(_MOST_TO_CHECK).to_frame("estimate")),
        ]
    first = headlines(estimate)
    notes = tuple(note for note in caveats(estimate) if note not in first)
    sections[Note("estimate_page.assumed")] = [notes]
    answer = [_trade_in_all(table, pairs, number), *first, *_accuracy(estimate)]
    return Page(Note("estimate_page.subject"), answer, sections)


def _trade_in_all(table: InterregionalTable, pairs: pd.DataFrame, number: Number) -> str:
    flows, output = pairs.to_numpy(), table.output.sum()
    total = Note(
        "estimate_page.traded",
        regions=len(flows),
        size=money(flows.sum(), table.unit, number),
        share=percent(flows.sum() / output if output else 0),
    )
    if not flows.any():
        return total
    origin, destination = (table.regions[at] for at in divmod(int(flows.argmax()), len(flows)))
    size = money(flows.max(), table.unit, number)
    return joined(
        total, Note("estimate_page.largest", size=size, origin=origin, destination=destination)
    )


def _accuracy(estimate: Estimate) -> Iterator[str]:
    if estimate.reconciled is None:
        yield Note(
            "estimate_page.method",
            method=estimate.method,
            rss=formatter([estimate.rss])(estimate.rss),
            floor=formatter([estimate.floor])(estimate.floor),
            drift=percent(estimate.drift),
            negative=estimate.negative_cells,
        )
    if "trade_error" in estimate.scores:
        yield Note("estimate_page.scored", error=percent(estimate.scores["trade_error"]))


def _regions(table: InterregionalTable, pairs: pd.DataFrame) -> pd.DataFrame:
    outflows, inflows = pairs.sum(axis=1), pairs.sum()
    columns = {
        "output": table.output.reshape(len(pairs), -1).sum(axis=1),
        "outflows": outflows,
        "inflows": inflows,
        "balance": outflows - inflows,
        "customer": pairs.idxmax(axis=1).where(outflows > 0, ""),
        "supplier": pairs.idxmax().where(inflows > 0, ""),
    }
    names = [
        Note("estimate_page.estimated", region=region) if region in table.estimated else region
        for region in table.regions
    ]
    return pd.DataFrame(columns).set_axis(pd.Index(names, dtype=object, name="region"))


def _supply(table: InterregionalTable, flows: Floats) -> pd.DataFrame:
    """The percent of each region's use that is its own, the others' and foreign.

    Goods that a region only passes on are no part of its use.
    """
    use = flows.sum(axis=1).T.clip(min=0)
    booked = np.einsum("idd->di", flows).clip(0, use)  # imports are booked as its own supply
    abroad = table.imports.reshape(use.shape).clip(0, booked)
    parts = np.sum([booked - abroad, use - booked, abroad], axis=2)
    sources = ["from_itself", "from_others", "from_abroad"]
    return pd.DataFrame(100 * divide(parts, use.sum(axis=1)).T, table.regions, sources)
