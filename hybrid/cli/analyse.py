"""The command that gives multipliers and linkages."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import hybrid
from hybrid.cli.console import file_option, notes_shown, show_notes, takes
from hybrid.cli.handouts import (
    ConsumptionOption,
    Output,
    TableName,
    area_name,
    read_source,
    show_regions,
)
from hybrid.cli.published import Reading, takes_tables
from hybrid.cli.tables import show_some
from hybrid.text.wording import amount

app = typer.Typer()

_SHOWN = {
    "output_multiplier": "multiplier",
    "output_multiplier_ii": "Type II",
    "own_region": "own region",
    "value_added_effect": "value added",
    "wages_effect": "wages",
    "backward_linkage": "backward",
    "forward_linkage": "forward",
    "local_share": "local share",
    "induced_output": "induced output",
}


@app.command()
@takes_tables
@takes("output", Output)
def analyse(
    output: Output,
    reading: Reading,
    table: TableName,
    change: Annotated[
        list[Path] | None, file_option("A change in the demand that reaches producers, by sector.")
    ] = None,
    domestic: Annotated[
        bool, typer.Option("--domestic", help="Let imports and inflows leak out: (I - M) A.")
    ] = False,
    consumption: ConsumptionOption = None,
    drop_transit: Annotated[
        bool,
        typer.Option("--drop-transit", help="Take out goods that regions pass on, as impact does."),
    ] = False,
) -> None:
    """Give multipliers, linkages and the Leontief inverse."""
    from hybrid.analysis.economy import bare_table
    from hybrid.files.output import names_workbook
    from hybrid.files.workbook import require_room
    from hybrid.inputs.projects import read_amounts

    output.check(table, *(change or []))
    source, notes = read_source(table, reading)
    read = bare_table(source)
    if output.out and names_workbook(output.out):
        require_room(len(read.output))
    with notes_shown() as said:
        found = hybrid.analyse(
            source,
            domestic=domestic,
            drop_transit=drop_transit,
            change=read_amounts(change or [], read, alone=True),
            consumption=consumption,
            region=area_name(table),
        )
    notes = (*found.notes, *notes)
    output.write(replace(found, notes=(*said, *notes)))
    typer.echo("What a unit of demand for each sector calls for, and the sector's linkages:")
    show_some(found.sectors.filter([*_SHOWN]).rename(columns=_SHOWN), "--out", digits=4)
    typer.echo(f"\nTotals by region{f' ({read.unit})' if read.unit else ''}, and mean multipliers:")
    show_regions(found.regions, digits=4)
    if change:
        typer.echo(f"Induced output in all: {amount(found.regions['induced_output'].sum(), 7)}")
        notes += (
            "The whole change is taken to reach these producers. For spending, of which a part "
            "goes to other suppliers, use: hybrid impact --spending",
        )
    show_notes(notes)
    output.show()
