"""The command that scores a result against a true table."""

import json
from pathlib import Path
from typing import Annotated

import typer

import hybrid
from hybrid.cli.console import Overwrite, check_free, show_figures, show_notes
from hybrid.cli.published import Reading, takes_tables
from hybrid.cli.tables import read_full
from hybrid.errors import InputError

app = typer.Typer()


@app.command()
@takes_tables
def score(
    reading: Reading,
    result: Annotated[Path, typer.Argument(help="A result folder.")],
    truth: Annotated[str, typer.Argument(help="A true table, or a case that has one.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the scores as JSON.")] = False,
    plot: Annotated[
        Path | None, typer.Option(help="Draw estimate against truth, as PNG, PDF or SVG.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Score a result against a true table.

    Each error is a share of the true total.
    """
    from hybrid.files.case_parts import is_case_folder

    check_free(plot, overwrite, result, truth)
    true = hybrid.read_truth(truth)
    if true is None and is_case_folder(truth):
        raise InputError(f"The case {truth} has no truth/ folder to score against.")
    true = true or read_full(truth, reading, quietly=as_json)
    table = read_full(str(result), reading, quietly=as_json)
    scores = hybrid.score(table, true)
    if plot is not None:
        from hybrid.reports.figures import save_figure

        save_figure(hybrid.plot_accuracy(table, true), plot, overwrite=overwrite)
    if as_json:
        typer.echo(json.dumps(scores))
    else:
        show_figures(scores, shares=scores)
        show_notes([*table.assumptions, *true.assumptions])
