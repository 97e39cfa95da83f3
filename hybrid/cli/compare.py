"""The command that compares two years."""

from typing import Annotated

import typer

import hybrid
from hybrid.cli.console import Overwrite, check_free, file_option, show_frame, show_notes
from hybrid.cli.handouts import Language, note_language
from hybrid.cli.published import Reading, takes_tables
from hybrid.cli.tables import ANY_TABLE, Folder, read_shown, show_some
from hybrid.errors import InputError
from hybrid.text.notes import Note

app = typer.Typer()
_WRITTEN = ("difference", "stability", "accuracy", "frequencies")


@app.command()
@takes_tables
def compare(
    reading: Reading,
    base: Annotated[str, typer.Argument(help=ANY_TABLE)],
    later: Annotated[str, typer.Argument(help="The true table of a later year.")],
    estimate: Annotated[
        list[str] | None, file_option("An estimate of it to score; repeatable.")
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Update BASE by this method, or by all, and score it."),
    ] = None,
    out: Folder = None,
    language: Language = "en",
    overwrite: Overwrite = False,
) -> None:
    """Compare two years' coefficients, and score estimates."""
    from hybrid.balancing.methods import BALANCING_METHODS
    from hybrid.files.output import write_tables

    check_free(out, overwrite, base, later, *estimate or ())
    note_language(language, out)
    before, after = read_shown(base, reading), read_shown(later, reading)
    estimates = {source: read_shown(source, reading) for source in estimate or ()}
    hybrid.compare(before, after)  # tables that do not match are an error, not each method's
    every, notes = "all" in (method or ()), []
    for name in BALANCING_METHODS if every else method or ():
        try:
            estimates[name] = hybrid.update(before, after, method=name).table
        except (InputError, hybrid.ConvergenceError) as error:
            if not every:
                raise
            notes.append(Note("update.left_out", method=name, error=str(error)))
    found = hybrid.compare(before, after, estimates)
    if out is not None:
        frames = {name: getattr(found, name) for name in _WRITTEN}
        write_tables(
            frames, {"notes": notes}, out, "update", language=language, overwrite=overwrite
        )
    typer.echo("Stability of the input coefficients:")
    show_some(found.stability, "--out", digits=3, shares=["relative_change"])
    typer.echo("\nAccuracy against the later coefficients (stpe is the error in percent):")
    show_frame(found.accuracy, digits=3, shares=["within_10", "within_20"])
    typer.echo("\nNon-zero coefficients, counted by the ratio of estimate to truth:")
    show_frame(found.frequencies)
    show_notes(notes)
