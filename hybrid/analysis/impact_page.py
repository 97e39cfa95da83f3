"""What the page of an impact says and shows: the home region first, and then the others."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from hybrid.analysis.results import (
    MOST_BARS,
    Bars,
    Figures,
    Flow,
    Number,
    Page,
    PagePart,
    Sections,
    Step,
    in_unit,
    largest,
    of_region,
)
from hybrid.analysis.ripple import MONEY, RANGE, STAGES
from hybrid.analysis.taxes import OWN_TAXES, base_name
from hybrid.errors import listing
from hybrid.text.notes import Note, id_of, joined
from hybrid.text.units import only_unit
from hybrid.text.wording import amount, formatter, heading, money, percent, unit_name

if TYPE_CHECKING:
    from hybrid.analysis.effects import Impact

_MOST_ACCOUNTS, _MOST_LINES = 6, 60
_AMOUNTS = (*STAGES, *MONEY, "demand", "spending", "production", "amount", "base_effect")
YEAR_NOTES = ("effects.year", "effects.year_of", "importing.years")
_OKU = 8  # 億 is 10^8, and offices use it from ten of them


def impact_page(impact: "Impact") -> Page:
    """The answer, how it builds up at home, the other regions, and then all that went into it."""
    view, home = _View(impact), impact.home
    sections: Sections = {
        Note("impact.in_region", region=home): view.by_stage(),
        Note("impact.by_scenario"): view.side_by_side(impact.scenarios),
        Note("impact.by_part"): view.side_by_side(impact.parts),
        Note("impact.flow"): [Flow(tuple(view.steps()))],
        Note("impact.by_sector", region=home): view.by_sector(),
        Note("impact.taxes"): view.taxes(),
        Note("impact.by_region"): view.by_region(),
        Note("impact.demand"): view.demand(),
        Note("page.assumed"): [impact.assumptions],
        Note("page.notes"): [tuple(n for n in impact.notes if id_of(n) not in YEAR_NOTES)],
        Note("impact.rates", region=home): view.rates(),
    }
    return Page(Note("impact.subject"), view.answer(), sections)


def _line(frame: pd.DataFrame, label: str) -> "pd.Series[float]":
    return frame.loc[[label]].iloc[0]


def _share(value: float) -> str:
    return "–" if pd.isna(value) else percent(value)


def _figure(value: float) -> str:
    return "–" if pd.isna(value) else amount(value)


class _View:
    """An impact's figures for the home region, in the unit that suits their size."""

    def __init__(self, impact: "Impact") -> None:
        self.impact, self.own = impact, _line(impact.regions, impact.home)
        self.entered = float(impact.demand.to_numpy().sum())
        self.stages = [*STAGES[: 2 if impact.consumption is None else 3]]
        self.accounts = [name for name in impact.effects.columns if pd.notna(self.own[name])]
        self.effects = of_region(impact.effects, impact.home).groupby("effect").sum(min_count=1)
        self.elsewhere = (impact.total - self.own)[[*STAGES, "output"]]
        size = max(abs(self.entered), impact.regions["output"].abs().max())
        self.unit, self.scale = only_unit(impact.unit or ""), 1.0
        self.caption = in_unit(unit_name(impact.unit))
        japanese = self.unit and self.unit.currency == "yen" and not self.unit.text.isascii()
        if self.unit and japanese and size * 10**self.unit.power >= 10 ** (_OKU + 1):
            self.scale, self.caption = 10.0 ** (self.unit.power - _OKU), in_unit(unit_name("億円"))
        self._scaled, self._plain = formatter([size * self.scale]), formatter([size])

    def number(self, value: float) -> str:
        """An amount for a table, in the unit of ``caption``."""
        return self._scaled(value * self.scale)

    def money(self, value: float) -> str:
        """An amount for a sentence."""
        return money(value, self.impact.unit, self._plain)

    @cached_property
    def numbers(self) -> dict[str, Number]:
        """How each column is printed."""
        further = {name: formatter([self.own[name]], 3) for name in self.accounts}
        return further | dict.fromkeys(_AMOUNTS, self.number) | {"multiplier": formatter([1], 3)}

    def answer(self) -> Iterator[str]:
        """The effect at home, the multiplier, and the effect elsewhere."""
        impact, own = self.impact, self.own
        sign, size = -1 if own["output"] < 0 else 1, self.money(abs(self.entered))
        yield Note(
            "impact.lowers" if sign < 0 else "impact.raises",
            demand=Note("impact.lost" if self.entered < 0 else "impact.new", size=size),
            region=impact.home,
            output=self.money(sign * own["output"]),
            value_added=self.money(sign * own["value_added"]),
        )
        further = [name for name in self.accounts[:_MOST_ACCOUNTS] if name not in MONEY]
        ends = sorted(sign * own[end] for end in RANGE if end in own)
        yield joined(
            impact.scenario and Note("impact.scenario", name=impact.scenario),
            Note("impact.times", times=impact.multiplier) if impact.multiplier > 0 else None,
            *(
                Note("impact.account", name=heading(n), size=self.numbers[n](own[n]))
                for n in further
            ),
            Note("impact.between", low=self.money(ends[0]), high=self.money(ends[1]))
            if ends
            else None,
        )
        if len(impact.regions) > 1:
            others, whole = self.money(self.elsewhere["output"]), self.money(impact.total["output"])
            yield Note("impact.elsewhere", others=others, total=whole)
        yield from (text for text in impact.notes if id_of(text) in YEAR_NOTES)

    def by_stage(self) -> list[PagePart]:
        """The three effects on each account."""
        frame = self.effects.loc[self.stages, self.accounts]
        frame.loc["total"] = frame.sum()
        frame.index = pd.Index([*map(heading, frame.index)], dtype=object)
        further = self.accounts[_MOST_ACCOUNTS:]
        folded = Note("impact.further", count=len(further))
        return [
            joined(
                Note("impact.stages"),
                Note("impact.induced") if "induced" in self.stages else None,
                Note("impact.wages") if "wages" in self.accounts else None,
                self.caption,
            ),
            Figures(frame.drop(columns=further), self.numbers, total=True),
            Figures(self.own[further].to_frame("total"), folded=folded) if further else "",
        ]

    def side_by_side(self, frame: pd.DataFrame) -> list[PagePart]:
        """A column for each scenario or part, and a line for each figure at home."""
        if frame.empty:
            return []
        own, whole = of_region(frame, self.impact.home), frame.groupby(level=0, sort=False).sum()
        lines = pd.concat([whole["demand"], own[[*self.stages, *self.accounts]]], axis=1)
        lines["multiplier"] = own["output"] / whole["demand"].where(whole["demand"] != 0)
        if len(self.impact.regions) > 1:
            lines["elsewhere"] = whole["output"] - own["output"]
        names = (heading(name) if name in self.impact.demand else name for name in lines.index)
        lines.index = pd.Index([*names], dtype=object)
        numbers = self.numbers | {"elsewhere": self.number}
        return [
            joined(Note("impact.at_home", region=self.impact.home), self.caption),
            Figures(lines, numbers, turned=True),
        ]

    def steps(self) -> Iterator[Step]:
        """The flow from the demand to the three effects, and what leaves the region on the way."""
        impact, several = self.impact, len(self.impact.regions) > 1

        def figures(line: "pd.Series[float]") -> list[tuple[str, str]]:
            names = self.accounts[:_MOST_ACCOUNTS]
            return [
                (
                    heading(n, "impact"),
                    self.money(line[n]) if n in MONEY else self.numbers[n](line[n]),
                )
                for n in names
            ]

        def away(stage: str) -> list[tuple[Note, str]]:
            return [(Note("impact.others"), self.money(self.elsewhere[stage]))] if several else []

        leak = Note("impact.to_abroad" if several else "impact.to_outside")
        leaked = [(leak, self.money(impact.leakage))] if impact.leakage else []
        kinds = [(kind, impact.demand[kind]) for kind in impact.demand.columns]
        given = [(heading(k), self.money(v.sum())) for k, v in kinds if v.any()]
        yield Step("", heading("demand"), given, leaked)
        arrows = {stage: Note(f"impact.to_{stage}", region=impact.home) for stage in STAGES[:2]}
        if (rates := impact.consumption) is not None:
            rate = rates if isinstance(rates, int | float) else rates[impact.home]
            wages = self.effects["wages"][[*STAGES[: 2 if impact.rounds == 2 else 3]]].sum()
            fields = {"wages": self.money(wages), "spent": self.money(rate * wages)}
            arrows["induced"] = Note("impact.to_induced", rate=percent(rate), **fields)
        for stage, arrow in arrows.items():
            yield Step(arrow, heading(stage), figures(_line(self.effects, stage)), away(stage))
        total = Note("impact.in_region", region=impact.home)
        yield Step(Note("impact.to_total"), total, figures(self.own), away("output"))

    def by_sector(self) -> list[PagePart]:
        """The home region's sectors with the largest effects."""
        sectors = of_region(self.impact.sectors, self.impact.home)
        return [self.caption, Bars(largest(sectors, sectors["output"])[self.stages], self.number)]

    def taxes(self) -> list[PagePart]:
        """The home region's taxes, and any others that the user gave."""
        if self.impact.taxes.empty:
            return []
        frame = self.impact.taxes.reset_index()
        own = frame["tax"].isin([*OWN_TAXES])
        frame = frame[~own | (frame["region"] == self.impact.home)]
        for key, word in (("tax", heading), ("base", base_name)):
            frame[key] = pd.Series([*map(word, frame[key])], frame.index, dtype=object)
        frame = frame.set_index("tax" if frame["region"].eq(self.impact.home).all() else "region")
        scaled = formatter(frame["revenue"] * self.scale, 3)
        numbers = {"rate": _share, "revenue": lambda value: scaled(value * self.scale)}
        return [
            joined(Note("impact.own_taxes") if own.any() else None, self.caption),
            Figures(frame.drop(columns="region", errors="ignore"), self.numbers | numbers),
        ]

    def by_region(self) -> list[PagePart]:
        """The home region, the others by size, and all together."""
        impact = self.impact
        if len(impact.regions) == 1:
            return []
        others = impact.regions.drop(impact.home)
        others = others.sort_values("output", key=abs, ascending=False, kind="stable")
        known = [name for name in impact.effects.columns if others[name].notna().any()][
            :_MOST_ACCOUNTS
        ]
        ranges = [name for name in RANGE if name in others]
        frame = pd.concat([impact.regions.loc[[impact.home]], others, impact.total.to_frame().T])
        labels = pd.Index([*frame.index[:-1], heading("total")], dtype=object, name="region")
        return [
            joined(Note("impact.range") if ranges else None, self.caption),
            Bars(others[self.stages].head(MOST_BARS), self.number) if len(others) > 1 else "",
            Figures(frame.set_axis(labels)[[*self.stages, *known, *ranges]], self.numbers, True),
        ]

    def demand(self) -> list[PagePart]:
        """The lines as the user named them, each with the rates that it had."""
        impact, numbers = self.impact, self.numbers
        if impact.lines.empty:  # as in what an earlier version stored
            lines = impact.demand.loc[impact.demand.any(axis=1), impact.demand.any()].reset_index()
            sizes = lines.select_dtypes("number").abs().sum(axis=1)
        else:
            lines = impact.lines.reset_index()
            lines = lines[lines.pop("scenario").isin([impact.scenario, ""])]
            usual = {"item": "", "region": impact.home, "kind": "spending", "share": 1, "margin": 0}
            idle = [name for name, value in usual.items() if {*lines[name]} == {value}]
            idle += ["part"] if impact.parts.empty else []
            lines["margin_self_sufficiency"] = lines["margin_self_sufficiency"].where(
                lines["margin"] > 0
            )
            lines["kind"] = pd.Series([*map(heading, lines["kind"])], lines.index, dtype=object)
            lines, sizes = lines.drop(columns=idle).dropna(axis=1, how="all"), lines["amount"]
            shares = ("share", "margin", "self_sufficiency", "margin_self_sufficiency")
            scale = 10**self.unit.power if self.unit else 1
            numbers = numbers | dict.fromkeys(shares, _share) | {"heads": _figure}
            numbers["per_head"] = lambda value: _figure(value * scale)
        listed = lines.loc[sizes.abs().nlargest(_MOST_LINES).index.sort_values()]
        cut = Note("page.largest", shown=len(listed), count=len(lines))
        currency = unit_name(self.unit.currency) if self.unit and "per_head" in lines else None
        return [
            joined(
                cut if len(listed) < len(lines) else None,
                self.caption,
                Note("impact.per_head", unit=currency) if currency else None,
            ),
            Figures(listed.set_index(listed.columns[0]), numbers),
        ]

    def rates(self) -> list[PagePart]:
        """Every rate of the home region."""
        rates = self.impact.rates
        if rates.empty:
            return []
        further = [f"{name}_rate" for name in self.accounts if name not in MONEY]
        shares = [name for name in rates.columns if name not in (*further, "price_index")]
        unit = unit_name(self.impact.unit) or Note("impact.table_unit")
        names = listing(map(heading, (name.removesuffix("_rate") for name in further)))
        return [
            joined(
                Note("impact.rates_caption"),
                Note("impact.per_unit", names=names, unit=unit) if further else None,
            ),
            Figures(rates.drop(columns=further[_MOST_ACCOUNTS:]), dict.fromkeys(shares, _share)),
        ]
