"""The command that brings a matrix to given totals."""

from pathlib import Path
from typing import Annotated

import typer

import hybrid
from hybrid.cli.balance_options import Balancing, show_balanced
from hybrid.cli.console import Overwrite, check_free, file_option, takes
from hybrid.cli.handouts import Language, note_language
from hybrid.errors import InputError

app = typer.Typer()


@app.command()
@takes("balancing", Balancing)
def balance(
    balancing: Balancing,
    matrix: Annotated[Path, typer.Argument(help="A matrix with labels on both axes.")],
    rows: Annotated[Path, file_option("The row totals: label, total.")],
    columns: Annotated[Path, file_option("The column totals: label, total.")],
    out: Annotated[Path, file_option("The balanced matrix, as CSV or NAME.xlsx.")],
    gross_output: Annotated[Path | None, file_option("For lagrange: each column's output.")] = None,
    report: Annotated[Path | None, file_option("Write each total's move and multiplier.")] = None,
    language: Language = "en",
    overwrite: Overwrite = False,
) -> None:
    """Bring a matrix to given row and column totals."""
    from hybrid.files.updating import write_balanced
    from hybrid.inputs.balancing import read_matrix, read_vector

    if report is not None and report.resolve() == out.resolve():
        raise InputError(f"--out and --report are both {out}; give them different names.")
    for target in (out, report):
        check_free(target, overwrite, matrix, rows, columns, gross_output, *balancing.files)
    note_language(language, out, report)
    start = read_matrix(matrix)
    down, across = list(start.index), list(start.columns)
    # All figures are brought to the first unit that a file states.
    row_totals = read_vector(rows, down, "row", whole=True, unit=start.attrs["unit"])
    column_totals = read_vector(
        columns, across, "column", whole=True, unit=row_totals.attrs["unit"]
    )
    unit = column_totals.attrs["unit"]
    options = balancing.read(down, across, unit)
    if gross_output is not None:
        options["gross_output"] = read_vector(gross_output, across, "column", whole=True, unit=unit)
    result = hybrid.balance(start, row_totals, column_totals, **options)
    write_balanced(result, out, report, language=language, overwrite=overwrite)
    show_balanced(result, result.notes, "--report")
    typer.echo(f"Wrote {out}.")
