"""Run one command, and turn what goes wrong into one message."""

import io
import sys

import typer

from hybrid.errors import HybridError


def run_command(app: typer.Typer, arguments: list[str] | None) -> None:
    """Run one command. An error of ours, or of the disk, becomes one message and exit code 1."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy console cannot show every label
            stream.reconfigure(errors="backslashreplace")
    try:
        app(args=arguments, prog_name="hybrid")
    except (HybridError, OSError) as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(1)
