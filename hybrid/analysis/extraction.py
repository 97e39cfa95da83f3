"""Hypothetical extraction: the output that depends on a region's or a sector's dealings."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hybrid.analysis import choices
from hybrid.analysis.economy import Economy, bare_table
from hybrid.analysis.findings import Findings, shared_fields, with_range, with_total
from hybrid.analysis.results import MOST_BARS, Bars, Figures, Page, Sections, in_unit, largest
from hybrid.arrays import Floats, Mask, divide
from hybrid.errors import unknown
from hybrid.estimation.result import Estimate
from hybrid.progress import Progress
from hybrid.tables.leontief import AnyTable, LeontiefSystem
from hybrid.text.notes import Note, joined
from hybrid.text.wording import formatter, money, percent

SIDES = ("both", "buying", "selling")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Extraction(Findings):
    """What is lost without some sectors' purchases or sales. A loss is positive.

    Attributes:
        regions: the ``output`` and ``value_added`` each loses, and the ``share`` of its output.
        sectors, total: the same by sector, and for all regions together.
        ranking: what all regions lose if each sector alone is extracted, the greatest first.
            ``own_region`` is the part of the output that the sector's own region loses.
        extracted, side, unit, assumptions, notes: what was asked, and what to read with it.
    """

    topic = "extract"

    ranking: pd.DataFrame
    extracted: str
    side: str

    def page(self) -> Page:
        """The loss in all and by region, the sectors that lose most, and the ranking."""
        regions, total = self.regions.sort_values("output", ascending=False), self.total
        number = formatter([total["output"]])
        size = partial(money, unit=self.unit, number=number)
        loss = Note(
            "extract.loss",
            dealings=Note(f"extract.{self.side}", where=self.extracted),
            output=with_range(total, "output", size),
            share=percent(total["share"]),
            value_added=size(total["value_added"]),
        )
        numbers = {"output": number, "value_added": number, "share": percent}
        ranking = self.ranking.head(MOST_BARS)
        parts = ranking[["output"]]
        sections: Sections = {}
        if len(regions) > 1:
            sections[Note("extract.by_region")] = [
                in_unit(self.unit),
                Bars(regions[["output"]].head(MOST_BARS), number),
                Figures(regions, numbers),
            ]
            parts = ranking[["own_region"]].assign(
                other_regions=ranking["output"] - ranking["own_region"]
            )
        losers = largest(self.sectors[["output"]], self.sectors["output"])
        sections[Note("extract.by_sector")] = [in_unit(self.unit), Bars(losers, number)]
        sections[Note("extract.ranking")] = [
            joined(Note("extract.ranking_caption"), in_unit(self.unit)),
            Bars(parts),
        ]
        answer = [loss, Note("extract.no_forecast")]
        return Page(Note("extract.subject"), answer, sections | self.closing())


def extract(
    table: AnyTable | Estimate,
    regions: Any = None,
    sectors: Any = None,
    *,
    side: str = "both",
    region: str = choices.AREA,
    draws: int | None = None,
    seed: int = 1,
    progress: Progress | None = None,
) -> Extraction:
    """What every region loses if some sectors stop buying inputs, selling them, or both.

    The loss is output, less the output with those columns or rows of A set to 0 and final demand
    as it is. It measures dependence. It is no forecast of a disaster, as nobody adapts.

    Args:
        table: a single or an interregional table, or an estimate.
        regions, sectors: a name or a list of each; these sectors of these regions are extracted.
            One that is left out means all. With neither, it is the first sector of the ranking.
        side: ``"buying"``, ``"selling"`` or ``"both"``.
        region, draws, seed, progress: as for ``impact``.

    Returns:
        The losses by region and by sector, and all sectors ranked by the loss of each alone.

    Example:
        >>> import hybrid
        >>> found = hybrid.extract(hybrid.read_truth("example:3x2"), regions="R01")
        >>> found.regions["share"].idxmax()
        'R01'
    """
    if side not in SIDES:
        raise unknown("side", side, SIDES)
    economy = Economy(bare_table(table), region, drop_transit=True)
    chosen = choices.selection(regions, sectors, economy)
    ranking = _each_alone(economy, side)
    assumptions = [Note("extract.assumed")]
    if regions is None and sectors is None:
        chosen = np.arange(len(chosen)) == ranking["output"].to_numpy().argmax()
        assumptions.insert(0, Note("extract.first", where=choices.named(chosen, economy)))
    lost = _lost(economy, chosen, side)
    share = divide(lost["output"], economy.table.output)
    return Extraction(
        sectors=pd.DataFrame(lost | {"share": share}, economy.table.labels),
        ranking=ranking.sort_values("output", ascending=False, kind="stable"),
        extracted=choices.named(chosen, economy),
        side=Note.of(side, f"extract.side_{side}", {}),
        unit=economy.table.unit,
        **shared_fields(
            economy,
            _totals(economy, lost),
            lambda varied: _totals(varied, _lost(varied, chosen, side)),
            ["output"],
            [table],
            assumptions=assumptions,
            notes=[],
            draws=draws,
            seed=seed,
            progress=progress,
        ),
    )


def _lost(economy: Economy, chosen: Mask, side: str) -> dict[str, Floats]:
    """With A' for what is left of A, the loss is (I - A')^-1 (A - A') x."""
    output, coefficients = economy.table.output, economy.coefficients()
    sales = coefficients @ output
    if side != "selling":
        coefficients[:, chosen] = 0
    if side != "buying":
        coefficients[chosen] = 0
    system = LeontiefSystem(coefficients, list(economy.table.labels))
    lost = system.output(sales - coefficients @ output)
    return {"output": lost, "value_added": lost * economy.ratios()["value_added"]}


def _totals(economy: Economy, lost: dict[str, Floats]) -> pd.DataFrame:
    sums = with_total(economy, lost | {"share": economy.table.output})
    return sums.assign(share=divide(sums["output"], sums["share"]))


def _each_alone(economy: Economy, side: str) -> pd.DataFrame:
    """The losses from extracting each sector, all from one inverse (Sherman and Morrison).

    Without sector j the loss is a_j L[:, j], less b_j in row j. With z_j its sales to producers,
    a_j is z_j / L_jj for selling and else x_j / L_jj, and b_j is 0, a_j or, for both, x_j - z_j.
    """
    output, inverse, (n, k) = economy.table.output, economy.system.inverse(), economy.shape
    sales, ratio = economy.coefficients() @ output, economy.ratios()["value_added"]
    scale = divide(sales if side == "selling" else output, inverse.diagonal(), np.nan)
    kept = {"selling": 0 * scale, "buying": scale, "both": output - sales}[side]
    lost = scale * inverse.sum(axis=0) - kept
    columns = {
        "output": lost,
        "value_added": scale * (ratio @ inverse) - ratio * kept,
        "share": divide(lost, output.sum()),
        "own_region": scale * economy.by_region(inverse)[np.arange(n * k) // k, range(n * k)]
        - kept,
    }
    return pd.DataFrame(columns, economy.table.labels)
