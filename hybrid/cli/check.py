"""The command that says what is wrong with a case."""

from typing import Annotated

import typer

import hybrid
from hybrid.cli.console import CaseName, progress_bar, show_notes
from hybrid.text.wording import counted

app = typer.Typer()

_MOST_ERRORS = 12


@app.command()
def check(
    case: CaseName,
    method: Annotated[
        str,
        typer.Option(metavar="NAME", help="The method to check for; ras says if RAS will stall."),
    ] = "trade",
    imbalance: Annotated[
        float, typer.Option(help="The share by which a row or column may miss its output.")
    ] = 1e-3,
    every: Annotated[bool, typer.Option("--all", help="List every error, however many.")] = False,
) -> None:
    """Say whether a case can be estimated, and what is odd.

    The exit code is 1 if something would stop an estimate.
    """
    tables = hybrid.read_case(case)
    with progress_bar("step"):
        diagnosis = hybrid.check(tables, imbalance=imbalance, method=method)
    size = f"{counted(len(tables.regions), 'region')}, {counted(len(tables.sectors), 'sector')}"
    typer.echo(f"{tables.name}: {size}{f', in {tables.unit}' if tables.unit else ''}")
    show_notes(diagnosis.notes)
    shown = diagnosis.errors if every else diagnosis.errors[:_MOST_ERRORS]
    for error in shown:
        typer.echo(f"Error: {error}")
    if hidden := len(diagnosis.errors) - len(shown):
        typer.echo(f"Add --all to see {counted(hidden, 'more error')}.")
    if diagnosis.errors:
        raise typer.Exit(1)
    typer.echo("The case can be estimated.")
