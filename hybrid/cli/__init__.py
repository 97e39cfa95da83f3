"""The command line: parse, call the library, print.

Commands import the library inside their bodies, so that ``--help`` stays quick.
"""

from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from hybrid.cli.entry import run_command

JOBS = {
    "Make an interregional table": "init import regionalise aggregate check estimate export",
    "Find effects and dependence": "impact tool analyse embodied prices extract decompose",
    "Compare searches and test methods": "run tune report split score",
    "Carry a table to other years": "balance update compare forecast model demand",
}
"""The commands, as ``--help`` and the manual group them."""


class _ByJob(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for job, names in JOBS.items():
            lines = [(n, self.commands[n].get_short_help_str(limit=100)) for n in names.split()]
            with formatter.section(job):
                formatter.write_dl(lines)


app = typer.Typer(
    cls=_ByJob,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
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
