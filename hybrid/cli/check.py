"""The command that says what is wrong with a case."""

from typing import Annotated

import typer

import hybrid
from hybrid.cli.console import CaseName, progress_bar, show_notes

app = typer.Typer()


@app.command()
def check(
    case: CaseName,
    imbalance: Annotated[
        float, typer.Option(help="The share by which a row or column may miss its output.")
    ] = 1e-3,
) -> None:
    """Say what is inconsistent in a case, and whether RAS will stall.

    The exit code is 1 if something would stop an estimate.
    """
    tables = hybrid.read_case(case)
    with progress_bar("step"):
        diagnosis = hybrid.check(tables, imbalance=imbalance)
    typer.echo(f"{tables.name}: {len(tables.regions)} regions, {len(tables.sectors)} sectors")
    show_notes(diagnosis.notes)
    for error in diagnosis.errors:
        typer.echo(f"Error: {error}")
    if diagnosis.errors:
        raise typer.Exit(1)
    typer.echo("The case can be estimated.")
