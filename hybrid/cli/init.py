"""The command that writes files to start from."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import hybrid
from hybrid.cli.console import Overwrite

app = typer.Typer()


class LanguageChoice(StrEnum):
    """The languages of the sample files."""

    EN = "en"
    JA = "ja"


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    language: Annotated[
        LanguageChoice, typer.Option(help="Of the tables' headings.")
    ] = LanguageChoice.EN,
    overwrite: Overwrite = False,
) -> None:
    """Write synthetic files to try everything on."""
    region, nation, spending = hybrid.write_starter(
        folder, language=language.value, overwrite=overwrite
    )
    rest, report = ("Rest", "") if language is LanguageChoice.EN else ("県外", " --language ja")
    typer.echo(
        f"Wrote synthetic files to {folder}. From one region's table to a project's effects:"
    )
    typer.echo(f"  hybrid import {region} --national {nation} --rest {rest} --out case")
    typer.echo(f"  hybrid estimate case --out result{report}")
    typer.echo(
        f"  hybrid impact result --spending {spending} --consumption 0.7 --out effects{report}"
    )
    typer.echo(f"  hybrid tool result --region {region.stem} --out tool.xlsx{report}")
    typer.echo(f"{region.parent} also has files for --bridge, --margins, --prices and --taxes.")
    typer.echo("To compare searches on the case of three regions in the same folder:")
    typer.echo(f"  hybrid run {folder / 'run.toml'}")
