"""What the page of an impact says and shows."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from hybrid.analysis.results import (
    MOST_BARS,
    Bars,
    Figures,
    Number,
    Page,
    PagePart,
    Sections,
    in_unit,
    largest,
)
from hybrid.text.notes import Note, joined
from hybrid.text.wording import formatter, heading, money

if TYPE_CHECKING:
    from hybrid.analysis.effects import Impact

_MOST_ACCOUNTS = 6
_MONEY = ("direct", "indirect", "induced", "output", "value_added", "wages", "spending")


def impact_page(impact: "Impact") -> Page:
    """The totals, then the effects by stage, by region and by sector, then what was given."""
    regions = impact.regions.sort_values("output", key=abs, ascending=False, kind="stable")
    stages = ["direct", "indirect"] + ([] if impact.consumption is None else ["induced"])
    known = [name for name in impact.effects.columns if regions[name].notna().any()]
    shown, further = known[:_MOST_ACCOUNTS], known[_MOST_ACCOUNTS:]
    demand = impact.demand.loc[:, impact.demand.any()]
    entered = demand.abs().sum(axis=1)
    number = formatter([impact.total["output"], demand.to_numpy().sum(), regions["output"].iloc[0]])
    numbers = dict.fromkeys((*_MONEY, "production"), number)

    by_stage = [impact.effects.xs(one, level="effect").sum(skipna=False) for one in stages]
    lines = pd.Index([*map(heading, [*stages, "total"])], dtype=object)
    built_up: list[PagePart] = [
        joined(
            Note("impact.stages"),
            Note("impact.induced") if "induced" in stages else None,
            Note("impact.wages") if "wages" in shown else None,
            in_unit(impact.unit),
        ),
        Figures(pd.DataFrame([*by_stage, impact.total], lines)[shown], numbers, total=True),
    ]
    if further:
        folded = Note("impact.further", count=len(further))
        built_up.append(Figures(impact.total[further].to_frame("total"), folded=folded))
    sections: Sections = {Note("impact.by_stage"): built_up}
    sectors = largest(impact.sectors, impact.sectors["output"])[stages]
    if len(regions) > 1:
        ranges = regions.columns.intersection(["output_low", "output_high"])
        sections[Note("impact.by_region")] = [
            joined(Note("impact.range") if len(ranges) else None, in_unit(impact.unit)),
            Bars(regions[stages].head(MOST_BARS), number),
            Figures(regions[[*stages, *shown, *ranges]], numbers),
        ]
    else:
        sectors = sectors.droplevel("region")
    listed, count = largest(demand, entered, 2 * MOST_BARS), int((entered != 0).sum())
    sections |= {
        Note("impact.by_sector"): [Bars(sectors, number)],
        Note("impact.demand"): [
            Note("page.largest", shown=len(listed), count=count) if count > len(listed) else "",
            Figures(listed, numbers),
        ],
        Note("page.assumed"): [impact.assumptions],
        Note("page.notes"): [impact.notes],
    }
    home = str(entered.groupby("region").sum().idxmax())
    return Page(Note("impact.subject"), _answer(impact, home, number), sections)


def _answer(impact: "Impact", home: str, number: Number) -> Iterator[str]:
    def sum_of(value: float) -> str:
        return money(value, impact.unit, number)

    total, regions, entered = impact.total, impact.regions, impact.demand.to_numpy().sum()
    sign = -1 if total["output"] < 0 else 1
    yield Note(
        "impact.lowers" if sign < 0 else "impact.raises",
        demand=Note("impact.lost" if entered < 0 else "impact.new", size=sum_of(abs(entered))),
        output=sum_of(sign * total["output"]),
        value_added=sum_of(sign * total["value_added"]),
    )
    if len(regions) > 1:
        own = regions.loc[home].to_dict()
        effect = sum_of(own["output"])
        if "output_low" in own:
            low, high = sum_of(own["output_low"]), sum_of(own["output_high"])
            effect = Note("page.ranged", value=effect, low=low, high=high)
        others = sum_of(total["output"] - own["output"])
        yield Note("impact.home", region=home, effect=effect, others=others)
    if impact.leakage:
        leak = "impact.to_abroad" if len(regions) > 1 else "impact.to_outside"
        yield Note(leak, size=sum_of(impact.leakage))
