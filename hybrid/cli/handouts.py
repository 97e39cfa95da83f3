"""The source and the output that estimate, impact, analyse and export share."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hybrid.cli.console import check_free, file_option
from hybrid.cli.published import Reading
from hybrid.cli.tables import show_some
from hybrid.errors import InputError
from hybrid.text.wording import counted

if TYPE_CHECKING:
    import pandas as pd

    from hybrid.estimation.result import Estimate
    from hybrid.tables.leontief import AnyTable

_FIRST_COLUMNS, _LAST_COLUMNS = 8, 4


class LanguageChoice(StrEnum):
    """The languages of a report."""

    EN = "en"
    JA = "ja"


LanguageOption = Annotated[
    LanguageChoice,
    typer.Option(case_sensitive=False, help="The report's language: English or Japanese."),
]
Report = Annotated[Path | None, file_option("Write the report's page to this HTML file too.")]
Title = Annotated[str | None, typer.Option(help="A name for the report's heading.")]
TableName = Annotated[
    str, typer.Argument(help="The result of hybrid estimate, or a regional or published table.")
]
ConsumptionOption = Annotated[
    float | None,
    typer.Option(metavar="RATE", help="The share of wages that is spent, such as 0.65."),
]


def read_source(
    source: Path | str, reading: Reading
) -> "tuple[AnyTable | Estimate, tuple[str, ...]]":
    """The estimate in a result folder, or else any table; and the notes from reading it."""
    from hybrid.importing.any_table import read_table_or_result

    return read_table_or_result(source, reading)


def area_name(source: str) -> str:
    """What to call the area of a single table: its file's name."""
    from hybrid.grids.sources import table_name

    return table_name(Path(source))


def check_outputs(
    out: Path | None, report: Path | None, overwrite: bool, *inputs: Path | str | None
) -> None:
    """Refuse, before any work, a folder, workbook or page that could not be written."""
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report {report} should end in .html.")
    if out and report and out.resolve() in report.resolve().parents:
        raise InputError(
            f"{out} gets its own report.html; put --report elsewhere, or leave it out."
        )
    for path in (out, report):
        check_free(path, overwrite, *inputs)


def show_regions(regions: "pd.DataFrame", digits: int) -> None:
    """Print figures by region. Of many accounts, the screen has room for the first and last."""
    known = regions.dropna(axis=1, how="all").rename_axis(None)
    hidden = known.columns[_FIRST_COLUMNS:-_LAST_COLUMNS]
    show_some(known.drop(columns=hidden), "--out", digits)
    if len(hidden):
        typer.echo(f"... and {counted(len(hidden), 'more column')}; --out writes them all.")


def show_written(out: Path | None, report: Path | None) -> None:
    """Say what was written, and which page to open."""
    from hybrid.files.sheets import names_workbook
    from hybrid.reports.handouts import PAGE

    page = report or (out / PAGE if out and not names_workbook(out) else None)
    said = [f"Wrote {out}." if out else "", f"To read the report, open {page}" if page else ""]
    if any(said):
        typer.echo(" ".join(filter(None, said)))
