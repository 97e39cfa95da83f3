"""The commands that give the effects of a project, and write the Excel tool."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hybrid
from hybrid.cli.console import (
    Overwrite,
    check_free,
    file_option,
    notes_shown,
    progress_bar,
    show_notes,
)
from hybrid.cli.handouts import (
    ConsumptionOption,
    Language,
    Out,
    Output,
    Report,
    TableName,
    Title,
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
MarginsFile = Annotated[
    Path | None, file_option("Trade and transport margin rates, or a purchasers'-price table.")
]
PerOutputFiles = Annotated[
    list[Path] | None, file_option("Jobs, CO2 or the like for a unit of each sector's output.")
]
TotalsFiles = Annotated[list[Path] | None, file_option("The same as each sector's totals.")]
BridgeFile = Annotated[Path | None, file_option("Each item's sectors: item, sector, share.")]
PricesFile = Annotated[
    Path | None, file_option("The project's prices over the table's: sector, price index.")
]
TaxesFile = Annotated[Path | None, file_option("A line a tax: tax, base, and rate or revenue.")]


@app.command()
@takes_tables
def impact(
    reading: Reading,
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
    margins: MarginsFile = None,
    per_output: PerOutputFiles = None,
    totals: TotalsFiles = None,
    bridge: BridgeFile = None,
    prices: PricesFile = None,
    taxes: TaxesFile = None,
    region: RegionOption = None,
    scenario: Annotated[
        str | None, typer.Option(help="The one to give in full; by default the middle or first.")
    ] = None,
    draws: Annotated[
        int | None, typer.Option(help="How many plausible tables give the range; 0 for none.")
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same range.")] = 1,
    out: Out = None,
    report: Report = None,
    language: Language = "en",
    title: Title = None,
    overwrite: Overwrite = False,
) -> None:
    """Give the effects of a project on each region and sector.

    Amounts are in the table's unit, unless their file states another. A line may name an item
    instead of a sector, and give heads and spend a head, its self-sufficiency, its part and its
    scenario. Files of amounts add up, and are also shown side by side.
    """
    import pandas as pd

    from hybrid.analysis.economy import bare_table
    from hybrid.inputs.projects import read_project

    output = Output(out, report, language, title, overwrite)
    files = {"spending": spending or [], "production": production or []}
    figures = [*files["spending"], *files["production"], *(per_output or []), *(totals or [])]
    output.check(table, margins, bridge, prices, taxes, *figures)
    source, notes = read_source(table, reading)
    labels, area = bare_table(source), region or area_name(table)
    with notes_shown() as read, progress_bar("draw") as progress:
        rates = _read_rates(labels, area, margins, per_output, totals, bridge, prices, taxes)
        items = [*rates["bridge"].index] if bridge else []
        alone = len(figures) == 1 and not taxes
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
def tool(
    reading: Reading,
    table: TableName,
    out: Annotated[Path, typer.Option(help="The workbook, NAME.xlsx.")],
    region: RegionOption = None,
    consumption: ConsumptionOption = None,
    margins: MarginsFile = None,
    per_output: PerOutputFiles = None,
    totals: TotalsFiles = None,
    bridge: BridgeFile = None,
    prices: PricesFile = None,
    taxes: TaxesFile = None,
    language: Language = "en",
    title: Title = None,
    overwrite: Overwrite = False,
) -> None:
    """Write an Excel workbook that gives the effects of amounts typed into it.

    It is for colleagues who have no Python: it has no macros, and needs only Excel 2016.
    """
    from hybrid.analysis.economy import bare_table

    files = [margins, bridge, prices, taxes, *(per_output or []), *(totals or [])]
    check_free(out, overwrite, table, *files)
    source, notes = read_source(table, reading)
    labels, area = bare_table(source), region or area_name(table)
    with notes_shown() as read:
        rates = _read_rates(labels, area, margins, per_output, totals, bridge, prices, taxes)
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


def _read_rates(
    table: "AnyTable",
    area: str,
    margins: Path | None,
    per_output: list[Path] | None,
    totals: list[Path] | None,
    bridge: Path | None,
    prices: Path | None,
    taxes: Path | None,
) -> dict[str, Any]:
    """The files that both commands take, as their functions' arguments."""
    from hybrid.inputs import projects

    return {
        "margins": margins and projects.read_margins(margins, table),
        "per_output": projects.read_accounts(per_output or [], projects.PER_OUTPUT, table),
        "totals": projects.read_accounts(totals or [], projects.TOTALS, table),
        "bridge": bridge and projects.read_bridge(bridge, table),
        "prices": prices and projects.read_prices(prices, table),
        "taxes": taxes and projects.read_taxes(taxes, table, area),
    }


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
