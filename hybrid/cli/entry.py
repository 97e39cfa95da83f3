"""Run one command, and turn what goes wrong into one message."""

import errno
import io
import sys
from contextlib import redirect_stderr, redirect_stdout, suppress
from itertools import islice, pairwise, takewhile
from pathlib import Path
from typing import Any, TextIO

import typer

from hybrid.cli.console import notes_shown, readings_shown
from hybrid.errors import HybridError, InputError, SectorMismatchError

_NO_MEMORY = (
    "The computer ran out of memory. Close other programs, or merge sectors or regions with "
    "hybrid aggregate. For a run, fewer --jobs need less."
)


def run_command(app: typer.Typer, arguments: list[str] | None) -> None:
    """Run one command. An error of ours, the disk or the memory becomes a message and exit 1."""
    words = sys.argv[1:] if arguments is None else arguments
    with redirect_stdout(_lasting(sys.stdout)), redirect_stderr(_lasting(sys.stderr)):
        try:
            command = typer.main.get_command(app)
            _refuse_repeats(command, words)
            with notes_shown(), readings_shown():
                command(args=arguments, prog_name="hybrid")
        except (HybridError, OSError, MemoryError) as error:
            message = _NO_MEMORY if isinstance(error, MemoryError) else error
            if isinstance(error, SectorMismatchError):
                message = f"{error} {_draft(error, words)}".rstrip()
            typer.echo(f"Error: {message}", err=True)
            sys.exit(1)


def _draft(mismatch: SectorMismatchError, words: list[str]) -> str:
    """Write a draft mapping beside the output that could not be made, and say where."""
    from hybrid.inputs.mappings import write_draft

    outs = [out for option, out in pairwise(words) if option == "--out"]
    outs += [word.removeprefix("--out=") for word in words if word.startswith("--out=")]
    try:
        path = write_draft(mismatch, Path(outs[0]).parent if outs else Path())
    except (HybridError, OSError):
        return ""
    return f"A draft of that file is in {path}; correct it first."


def _refuse_repeats(command: Any, arguments: list[str]) -> None:
    """Refuse a second value for an option that takes one, of which the parser keeps the last.

    An option that adds up may not name one file twice.
    """
    words = iter(arguments)
    while hasattr(command, "commands"):
        command = command.commands.get(next(words, ""))
    options = {name: option for option in getattr(command, "params", ()) for name in option.opts}
    given: dict[str, list[str]] = {}
    files: set[tuple[str, Path]] = set()
    for word in takewhile("--".__ne__, words):
        name, equals, value = word.partition("=")
        option = options.get(name) if name.startswith("-") else None
        if option is None or option.is_flag:
            continue
        values = [value] if equals else [*islice(words, option.nargs)]
        if option.multiple and values and Path(values[0]).is_file():
            if (file := (name, Path(values[0]).resolve())) in files:
                raise InputError(f"{name} names {values[0]} twice, so it would count twice.")
            files.add(file)
        if not option.multiple and (first := given.setdefault(option.name, values)) != values:
            raise InputError(
                f"{name} is given twice, as {' '.join(first)} and as {' '.join(values)}. Keep one."
            )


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
