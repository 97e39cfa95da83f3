"""The command that writes files to start from."""

from pathlib import Path
from typing import Annotated

import typer

from hybrid.cli.console import Overwrite

app = typer.Typer()


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    overwrite: Overwrite = False,
) -> None:
    """Write a small synthetic case and a commented run file to edit."""
    from hybrid.files.starter import write_starter

    write_starter(folder, overwrite=overwrite)
    typer.echo(f"Wrote a synthetic case and run.toml to {folder}. Try:")
    typer.echo(f"  hybrid estimate {folder} --out {folder / 'result'}")
    typer.echo(f"  hybrid run {folder / 'run.toml'}")
