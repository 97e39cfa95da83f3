"""Run one command, and turn what goes wrong into one message."""

import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer

from hybrid.errors import HybridError, InputNote


def run_command(app: typer.Typer, arguments: list[str] | None) -> None:
    """Run one command. An error of ours, or of the disk, becomes one message and exit code 1."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy console cannot show every label
            stream.reconfigure(errors="backslashreplace")
    try:
        with _notes_shown():
            app(args=arguments, prog_name="hybrid")
    except (HybridError, OSError) as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(1)


@contextmanager
def _notes_shown() -> Iterator[None]:
    """Print each of the readers' notes once, apart from the output, which may be JSON."""
    seen: set[str] = set()
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, InputNote):
            usual(message, category, *where, **more)
        elif str(message) not in seen:
            seen.add(str(message))
            typer.echo(f"Note: {message}", err=True)

    with warnings.catch_warnings(action="always", category=InputNote):
        warnings.showwarning = show
        yield
