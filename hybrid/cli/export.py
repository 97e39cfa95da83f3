"""The command that hands a result on."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import hybrid
from hybrid.cli.console import Overwrite, check_free, progress_bar, show_notes
from hybrid.cli.handouts import Language, read_source
from hybrid.cli.published import Reading, takes_tables
from hybrid.errors import InputError

app = typer.Typer()


class Format(StrEnum):
    """What ``export`` can write."""

    XLSX = "xlsx"
    PYMRIO = "pymrio"
    IOHANALYZER = "iohanalyzer"


@app.command()
@takes_tables
def export(
    reading: Reading,
    result: Annotated[Path, typer.Argument(help="A result, any interregional table, or a run.")],
    out: Annotated[Path, typer.Option(help="The workbook, or the folder for other formats.")],
    format: Annotated[Format, typer.Option(case_sensitive=False)] = Format.XLSX,
    language: Language = "en",
    overwrite: Overwrite = False,
) -> None:
    """Write a result as an Excel workbook, or for pymrio; or a run for IOHanalyzer."""
    from hybrid.files.output import names_workbook

    if format is Format.XLSX and not names_workbook(out):
        raise InputError(f"--out {out} should end in .xlsx. For a folder, add --format pymrio.")
    if format is not Format.XLSX and language != "en":
        raise InputError(f"--language is for a workbook; {format}'s files have its own headings.")
    check_free(out, overwrite, result)
    if format is Format.IOHANALYZER:
        if reading != type(reading)():
            raise InputError("The options for reading a table do not apply to a run.")
        run = hybrid.load_run(result)
        hybrid.write_iohanalyzer(run, out, overwrite=overwrite)
        show_notes(run.notes)
        typer.echo(f"Wrote {out}. Zip it to upload it to IOHanalyzer.")
        return
    source, notes = read_source(result, reading)
    if isinstance(source, hybrid.Table):
        raise InputError(f"{result} is one area's table. Export takes an interregional one.")
    if format is Format.XLSX:
        with progress_bar("cell") as progress:
            hybrid.write_workbook(
                source, out, language=language, overwrite=overwrite, progress=progress
            )
    else:
        hybrid.write_pymrio(source, out, overwrite=overwrite)
    if isinstance(source, hybrid.Estimate) and not source.converged:
        notes += ("Rows or columns of this result miss their totals; see its discrepancy.",)
    show_notes(notes)
    typer.echo(f"Wrote {out}.")
