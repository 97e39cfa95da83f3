"""The command that hands a result on."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hybrid.cli.console import Overwrite, show_notes
from hybrid.errors import InputError

app = typer.Typer()


class Format(StrEnum):
    """What ``export`` can write."""

    XLSX = "xlsx"
    PYMRIO = "pymrio"


@app.command()
def export(
    result: Annotated[Path, typer.Argument(help="A result, a truth/ folder or a pymrio folder.")],
    out: Annotated[Path, typer.Option(help="The workbook, or the folder for pymrio.")],
    format: Annotated[Format, typer.Option(case_sensitive=False)] = Format.XLSX,
    overwrite: Overwrite = False,
) -> None:
    """Write a result as an Excel workbook, or as a folder that pymrio loads."""
    from hybrid.files.pymrio_folder import write_pymrio
    from hybrid.files.results import read_interregional, read_result
    from hybrid.files.workbook import write_workbook
    from hybrid.grids.writing import refuse_existing

    if format is Format.XLSX and out.suffix.lower() != ".xlsx":
        raise InputError(f"--out {out} should end in .xlsx. For a folder, add --format pymrio.")
    if out.resolve() == result.resolve():
        raise InputError(f"{out} is also the input. Give --out another name.")
    refuse_existing(out, overwrite=overwrite)
    is_result = (result / "summary.json").is_file() or (result / "best").is_dir()
    estimate = read_result(result) if is_result else None
    write = write_workbook if format is Format.XLSX else write_pymrio
    write(estimate or read_interregional(result), out, overwrite=overwrite)
    if estimate and not estimate.converged:
        show_notes(["Rows or columns of this result miss their totals; see its discrepancy."])
    typer.echo(f"Wrote {out}.")
