"""The command line: parse, call the library, print.

Commands import the library inside their bodies, so that ``--help`` stays quick.
"""

import io
import sys
from importlib import import_module
from typing import Annotated

import typer

from hybrid.errors import HybridError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
# The modules of commands, in the order in which --help lists them.
for _module in (
    "init",
    "importing",
    "check",
    "estimate",
    "analyse",
    "export",
    "aggregate",
    "running",
    "scoring",
    "balancing",
    "compare",
    "econometrics",
):
    app.add_typer(import_module(f"hybrid.cli.{_module}").app)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(version("ras-hybrid"))
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Estimate interregional input-output tables from regional tables and rough trade flows.

    To try it: hybrid estimate example:9x12 --out result
    """


def main(arguments: list[str] | None = None) -> None:
    """Run one command. An error of ours, or of the disk, becomes one message and exit code 1."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy console cannot show every label
            stream.reconfigure(errors="backslashreplace")
    try:
        app(args=arguments, prog_name="hybrid")
    except (HybridError, OSError) as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(1)
