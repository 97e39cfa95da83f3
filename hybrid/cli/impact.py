"""The commands that give the effects of a project, and write the Excel tool."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

import hybrid
from hybrid.cli.console import (
    Overwrite,
    check_free,
    file_option,
    notes_shown,
    progress_bar,
    show_notes,
    takes,
)
from hybrid.cli.handouts import (
    ConsumptionOption,
    Draws,
    Language,
    Output,
    PerOutputFiles,
    Seed,
    TableName,
    Title,
    TotalsFiles,
    area_name,
    read_source,
    show_regions,
)
from hybrid.cli.published import Reading, takes_tables
from hybrid.text.wording import amount

if TYPE_CHECKING:
    from hybrid.analysis.effects import Impact
    from hybrid.tables.leontief import AnyTable

app = typer.Typer()

_QUICK_ROWS = 300  # the range of a smaller table needs no progress bar


class RoundsChoice(StrEnum):
    """How often wages are spent."""

    TWO = "2"
    ALL = "all"


RegionOption = Annotated[
    str | None, typer.Option(help="The region that it is about; or a name for a single table's.")
]


class RateFiles(NamedTuple):
    """The files of rates that both commands take as their options."""

    margins: Annotated[
        Path | None, file_option("Trade and transport margin rates, or a purchasers'-price table.")
    ] = None
    per_output: PerOutputFiles = None
    totals: TotalsFiles = None
    bridge: Annotated[Path | None, file_option("Each item's sectors: item, sector, share.")] = None
    prices: Annotated[
        Path | None, file_option("The project's prices over the table's: sector, price index.")
    ] = None
    taxes: Annotated[Path | None, file_option("A line a tax: tax, base, and rate or revenue.")] = (
        None
    )

    @property
    def accounts(self) -> list[Path]:
        """The files of jobs, CO2 and the like."""
        return [*(self.per_output or []), *(self.totals or [])]

    @property
    def paths(self) -> list[Path | None]:
        """All of them, which no output may replace."""
        return [self.margins, self.bridge, self.prices, self.taxes, *self.accounts]

    def read(self, table: "AnyTable", area: str) -> dict[str, Any]:
        """What they hold, as arguments of ``hybrid.impact`` and ``hybrid.write_tool``."""
        from hybrid.inputs import projects

        return {
            "margins": self.margins and projects.read_margins(self.margins, table),
            "per_output": projects.read_accounts(self.per_output or [], projects.PER_OUTPUT, table),
            "totals": projects.read_accounts(self.totals or [], projects.TOTALS, table),
            "bridge": self.bridge and projects.read_bridge(self.bridge, table),
            "prices": self.prices and projects.read_prices(self.prices, table),
            "taxes": self.taxes and projects.read_taxes(self.taxes, table, area),
        }


@app.command()
@takes_tables
@takes("output", Output)
@takes("rate_files", RateFiles)
def impact(
    reading: Reading,
    output: Output,
    rate_files: RateFiles,
    table: TableName,
    spending: Annotated[
        list[Path] | None,
        file_option("Purchases in a region, whoever supplies them: region, sector, amount."),
    ] = None,
    production: Annotated[
        list[Path] | None, file_option("Output known to be made in a region, in the same layout.")
    ] = None,
    consumption: ConsumptionOption = None,
    rounds: Annotated[
        RoundsChoice,
        typer.Option(help="2 spends wages once, as Japanese offices do; all is Type II."),
    ] = RoundsChoice.TWO,
    region: RegionOption = None,
    scenario: Annotated[
        str | None, typer.Option(help="The one to give in full; by default the middle or first.")
    ] = None,
    draws: Draws = None,
    seed: Seed = 1,
) -> None:
    """Give the effects of a project on each region and sector.

    Amounts are in the table's unit, unless their file states another. A line may name an item
    instead of a sector, and give heads and spend a head, its self-sufficiency, its part and its
    scenario. Files of amounts add up, and are also shown side by side.
    """
    import pandas as pd

    from hybrid.analysis.economy import bare_table
    from hybrid.inputs.projects import read_project

    files = {"spending": spending or [], "production": production or []}
    figures = [*files["spending"], *files["production"], *rate_files.accounts]
    output.check(table, *figures, *rate_files.paths)
    source, notes = read_source(table, reading)
    labels, area = bare_table(source), region or area_name(table)
    with notes_shown() as read, progress_bar("draw") as progress:
        rates = rate_files.read(labels, area)
        items = [*rates["bridge"].index] if rate_files.bridge else []
        alone = len(figures) == 1 and not rate_files.taxes
        for kind, paths in files.items():
            if lines := [read_project(path, labels, area, items, alone=alone) for path in paths]:
                rates[kind] = pd.concat(lines)
        found = hybrid.impact(
            source,
            **rates,
            consumption=consumption,
            rounds="all" if rounds is RoundsChoice.ALL else 2,
            home=region,
            scenario=scenario,
            region=area,
            draws=draws,
            seed=seed,
            progress=progress if len(labels.output) > _QUICK_ROWS else None,
        )
    found = replace(found, notes=(*found.notes, *notes))
    output.write(replace(found, notes=(*read, *found.notes)))
    _show(found)
    output.show()


@app.command()
@takes_tables
@takes("rate_files", RateFiles)
def tool(
    reading: Reading,
    rate_files: RateFiles,
    table: TableName,
    out: Annotated[Path, typer.Option(help="The workbook, NAME.xlsx.")],
    region: RegionOption = None,
    consumption: ConsumptionOption = None,
    language: Language = "en",
    title: Title = None,
    overwrite: Overwrite = False,
) -> None:
    """Write an Excel workbook that gives the effects of amounts typed into it.

    It is for colleagues who have no Python: it has no macros, and needs only Excel 2016.
    """
    from hybrid.analysis.economy import bare_table

    check_free(out, overwrite, table, *rate_files.paths)
    source, notes = read_source(table, reading)
    labels, area = bare_table(source), region or area_name(table)
    with notes_shown() as read:
        rates = rate_files.read(labels, area)
        hybrid.write_tool(
            source,
            out,
            region=region if hasattr(labels, "regions") else area,
            consumption=consumption,
            notes=[*read, *notes],
            language=language,
            title=title,
            overwrite=overwrite,
            **rates,
        )
    show_notes(notes)
    typer.echo(f"Wrote {out}. Open it, and type amounts in the yellow cells.")


def _show(found: "Impact") -> None:
    from hybrid.analysis.results import of_region

    own, unit = found.regions.loc[[found.home]].iloc[0], found.unit or "in the table's unit"
    scenario = f", scenario '{found.scenario}'" if found.scenario else ""
    typer.echo(
        f"Effect on output in {found.home}{scenario}: {amount(own['output'])} ({unit}), of which "
        f"value added is {amount(own['value_added'])}."
    )
    if len(found.regions) > 1:
        typer.echo(f"In all regions together: {amount(found.total['output'])}.")
    if found.leakage:
        typer.echo(f"Of the spending, {amount(found.leakage)} goes to suppliers outside the table.")
    typer.echo()
    show_regions(found.regions.sort_values("output", key=abs, ascending=False), digits=3)
    typer.echo()
    for name, frame in (("scenario", found.scenarios), ("part", found.parts)):
        if len(frame):
            typer.echo(f"{found.home}, by {name}:")
            show_regions(of_region(frame, found.home), digits=3)
            typer.echo()
    if len(found.taxes) and found.home in found.taxes.index:
        typer.echo(f"Taxes in {found.home}:")
        show_regions(of_region(found.taxes, found.home).droplevel("base"), digits=3)
        typer.echo()
    if found.consumption is None:
        show_notes(["The spending of wages is not counted. To count it, add --consumption RATE."])
    show_notes(found.notes)
