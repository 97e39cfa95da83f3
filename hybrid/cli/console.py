"""Options and printing that commands share."""

import inspect
import logging
import sys
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from hybrid.errors import InputNote
from hybrid.text.wording import amount, amounts, grouped, percent

if TYPE_CHECKING:
    import pandas as pd

Command = Callable[..., Any]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier output.")]


def file_option(help: str) -> Any:
    """An option that names a file."""
    return typer.Option(metavar="FILE", help=help)


def takes(name: str, group: Callable[..., Any]) -> Callable[[Command], Command]:
    """Give a command the parameters of ``group`` as options, and pass it the result as ``name``."""

    def decorate(command: Command) -> Command:
        own, shared = (dict(inspect.signature(one).parameters) for one in (command, group))
        del own[name]

        @wraps(command)
        def run(**arguments: Any) -> Any:
            made = group(**{key: arguments.pop(key) for key in shared})
            return command(**arguments, **{name: made})

        return with_parameters(run, own | shared)

    return decorate


def with_parameters(command: Command, parameters: Mapping[str, inspect.Parameter]) -> Command:
    """A command that Typer takes to have these parameters."""
    listed = [one.replace(kind=one.KEYWORD_ONLY) for one in parameters.values()]
    command.__signature__ = inspect.Signature(listed)  # type: ignore[attr-defined]
    command.__annotations__ = {one.name: one.annotation for one in listed}
    return command


def check_free(out: Path | None, overwrite: bool, *inputs: Path | str | None) -> None:
    """Refuse, before any work, an output that could not be written or would replace an input."""
    from hybrid.grids.writing import refuse_existing, refuse_inputs
    from hybrid.inputs.sheets import chosen_in

    if out is not None:
        refuse_inputs(out, [chosen_in(path).path for path in inputs if path is not None])
        refuse_existing(out, overwrite=overwrite)


def show_frame(
    frame: "pd.DataFrame", *, index: bool = True, digits: int = 5, shares: Collection[str] = ()
) -> None:
    """Print a whole table, aligned also where labels are Japanese; ``shares`` as percentages."""
    import pandas as pd

    shown = frame.astype(object)
    for at, (name, column) in enumerate(frame.items()):
        if name in shares:
            shown.iloc[:, at] = column.map(percent).where(column.notna(), "")
        elif column.dtype.kind == "f":
            shown.iloc[:, at] = pd.Series(amounts(column, digits), column.index)
    with pd.option_context("display.unicode.east_asian_width", True, "display.max_colwidth", None):
        typer.echo(shown.to_string(index=index, na_rep="", float_format=amount))


def show_notes(notes: Iterable[str]) -> None:
    """Print what the library wants the user to know, with notes of one kind grouped."""
    for note in grouped(notes):
        typer.echo(f"Note: {note}")


@contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[int, int], None]]:
    """A callback that drives a tqdm bar from its first call, with a word before any compiling."""
    from tqdm import tqdm

    from operators.jit import on_compile

    bars: list[tqdm[NoReturn]] = []

    def advance(done: int, total: int) -> None:
        if not bars:  # a log file gets a line now and then, not ten a second
            pause = 0.1 if sys.stderr.isatty() else 10
            bars.append(tqdm(total=total, initial=done, unit=unit, mininterval=pause))
        bars[0].update(done - bars[0].n)

    message = "Compiling for this machine, which takes 10 to 20 seconds. Later runs skip this."
    try:
        with on_compile(lambda: tqdm.write(message, file=sys.stderr)):
            yield advance
    finally:
        for bar in bars:
            bar.close()


CaseName = Annotated[
    str, typer.Argument(metavar="CASE", help="A case's folder or workbook, or example:9x12.")
]


def show_figures(figures: Mapping[str, object], *, shares: Collection[str] = ()) -> None:
    """Print a name and a value a line; those named in ``shares`` as percentages."""
    width = max([16, *map(len, figures)]) + 2
    for name, value in figures.items():
        if isinstance(value, bool):
            value = "yes" if value else "no"
        elif isinstance(value, int | float):
            value = percent(value) if name in shares else amount(value)
        typer.echo(f"{'RSS' if name == 'rss' else name.replace('_', ' '):<{width}}{value}")


@contextmanager
def notes_shown() -> Iterator[list[str]]:
    """List the readers' notes, and print each once, apart from the output, which may be JSON."""
    seen: list[str] = []
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, InputNote):
            usual(message, category, *where, **more)
        elif (text := message if isinstance(message, str) else message.args[0]) not in seen:
            seen.append(text)
            typer.echo(f"Note: {message}", err=True)

    with warnings.catch_warnings(action="always", category=InputNote):
        warnings.showwarning = show
        yield seen


@contextmanager
def readings_shown() -> Iterator[None]:
    """End a command that succeeds with a line on each small file that it read."""
    log, heard = logging.getLogger("hybrid.inputs"), BufferingHandler(sys.maxsize)
    level = log.level
    log.addHandler(heard)
    log.setLevel(logging.INFO)
    try:
        yield
    except SystemExit as stop:
        lines = [] if stop.code else [record.getMessage() for record in heard.buffer]
        for line in grouped(lines):
            typer.echo(f"Read {line}", err=True)
        raise
    finally:
        log.removeHandler(heard)
        log.setLevel(level)
