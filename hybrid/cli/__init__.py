"""The command line: parse, call the library, print.

Commands import the library inside their bodies, so that ``--help`` stays quick.
"""

from importlib import import_module
from typing import Annotated

import typer

from hybrid.cli.entry import run_command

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
    "regionalise",
    "check",
    "estimate",
    "impact",
    "analyse",
    "analyses",
    "export",
    "aggregate",
    "running",
    "split",
    "score",
    "balancing",
    "update",
    "compare",
    "forecast",
    "model",
    "demand",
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
    """Estimate interregional input-output tables, and a project's effect on each region.

    The usual order is import, estimate, impact. To try it on synthetic files: hybrid init start
    """


def main(arguments: list[str] | None = None) -> None:
    """The ``hybrid`` command."""
    run_command(app, arguments)
