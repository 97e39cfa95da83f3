"""Run one command, and turn what goes wrong into one message."""

import errno
import io
import sys
from contextlib import redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

import typer

from hybrid.cli.console import notes_shown
from hybrid.errors import HybridError

_NO_MEMORY = (
    "The computer ran out of memory. Close other programs, or merge sectors or regions with "
    "hybrid aggregate. For a run, fewer --jobs need less."
)


def run_command(app: typer.Typer, arguments: list[str] | None) -> None:
    """Run one command. An error of ours, the disk or the memory becomes a message and exit 1."""
    with redirect_stdout(_lasting(sys.stdout)), redirect_stderr(_lasting(sys.stderr)):
        try:
            with notes_shown():
                app(args=arguments, prog_name="hybrid")
        except (HybridError, OSError, MemoryError) as error:
            message = _NO_MEMORY if isinstance(error, MemoryError) else error
            typer.echo(f"Error: {message}", err=True)
            sys.exit(1)


class _Pipe(io.FileIO):
    """A pipe whose reader may leave, as ``head`` does, without stopping the command's work."""

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second
                raise
            return len(data)


def _lasting(stream: TextIO) -> TextIO:
    """The stream, made to outlast a label that a legacy console lacks, and a closed pipe."""
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")
        with suppress(OSError):  # a stream in memory has no descriptor
            if not (stream.isatty() or stream.seekable()):
                pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
                return io.TextIOWrapper(pipe, stream.encoding, stream.errors, line_buffering=True)
    return stream
