"""Options and printing that commands share."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

if TYPE_CHECKING:
    import pandas as pd

Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier output.")]


def file_option(help: str) -> Any:
    """An option that names a file."""
    return typer.Option(metavar="FILE", help=help)


def check_free(out: Path | None, overwrite: bool) -> None:
    """Refuse, before any work, an output that is asked for and could not be written."""
    from hybrid.grids.writing import refuse_existing

    if out is not None:
        refuse_existing(out, overwrite=overwrite)


def show_frame(frame: "pd.DataFrame", *, index: bool = True, digits: int = 5) -> None:
    """Print a whole table, aligned also where labels are Japanese."""
    import pandas as pd

    with pd.option_context("display.unicode.east_asian_width", True):
        text = frame.to_string(index=index, na_rep="", float_format=lambda x: f"{x:.{digits}g}")
    typer.echo(text)


def show_notes(notes: Iterable[str]) -> None:
    """Print what the library wants the user to know."""
    for note in notes:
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


def show_figures(figures: Mapping[str, object]) -> None:
    for name, value in figures.items():
        if isinstance(value, bool):
            value = "yes" if value else "no"
        text = f"{value:.6g}" if isinstance(value, float) else value
        typer.echo(f"{'RSS' if name == 'rss' else name.replace('_', ' '):<18}{text}")
