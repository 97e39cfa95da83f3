"""The command that gives the effects of a project."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import hybrid
from hybrid.cli.console import Overwrite, file_option, notes_shown, progress_bar, show_notes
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

app = typer.Typer()

_QUICK_ROWS = 300  # the range of a smaller table needs no progress bar


class RoundsChoice(StrEnum):
    """How often wages are spent."""

    TWO = "2"
    ALL = "all"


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
    margins: Annotated[
        Path | None, file_option("Trade and transport margin rates, for spending at shop prices.")
    ] = None,
    per_output: Annotated[
        list[Path] | None, file_option("Jobs, CO2 or the like for a unit of each sector's output.")
    ] = None,
    totals: Annotated[list[Path] | None, file_option("The same as each sector's totals.")] = None,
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

    Amounts are in the table's unit, unless their file states another. For a single table, leave
    out the column region. Files of amounts or accounts that are given more than once add up.
    """
    from hybrid.analysis.economy import bare_table
    from hybrid.inputs.projects import PER_OUTPUT, TOTALS, read_accounts, read_amounts, read_margins

    output = Output(out, report, language, title, overwrite)
    spending, production, per_output, totals = (
        files or [] for files in (spending, production, per_output, totals)
    )
    output.check(table, margins, *spending, *production, *per_output, *totals)
    alone = len([*spending, *production, *per_output, *totals]) == 1
    source, notes = read_source(table, reading)
    labels, area = bare_table(source), area_name(table)
    with notes_shown() as read, progress_bar("draw") as progress:
        found = hybrid.impact(
            source,
            read_amounts(spending, labels, area, alone=alone),
            production=read_amounts(production, labels, area, alone=alone),
            consumption=consumption,
            rounds="all" if rounds is RoundsChoice.ALL else 2,
            margins=read_margins(margins, labels) if margins else None,
            per_output=read_accounts(per_output, PER_OUTPUT, labels),
            totals=read_accounts(totals, TOTALS, labels),
            region=area,
            draws=draws,
            seed=seed,
            progress=progress if len(labels.output) > _QUICK_ROWS else None,
        )
    found = replace(found, notes=(*found.notes, *notes))
    output.write(replace(found, notes=(*read, *found.notes)))
    _show(found)
    output.show()


def _show(found: "Impact") -> None:
    total = found.total
    unit = found.unit or "in the table's unit"
    typer.echo(
        f"Effect on output: {amount(total['output'])} ({unit}), of which value added is "
        f"{amount(total['value_added'])}."
    )
    if found.leakage:
        typer.echo(f"Of the spending, {amount(found.leakage)} goes to suppliers outside the table.")
    typer.echo()
    show_regions(found.regions.sort_values("output", key=abs, ascending=False), digits=3)
    typer.echo()
    if found.consumption is None:
        show_notes(["The spending of wages is not counted. To count it, add --consumption RATE."])
    show_notes(found.notes)
