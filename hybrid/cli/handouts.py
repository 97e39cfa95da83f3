"""The source and the output that estimate, export and the analyses share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

import hybrid
from hybrid.cli.console import Overwrite, check_free, file_option, progress_bar
from hybrid.cli.published import Reading, still_reading
from hybrid.cli.tables import show_some
from hybrid.errors import InputError, note
from hybrid.text.notes import catalogue, languages
from hybrid.text.wording import counted

if TYPE_CHECKING:
    import pandas as pd

    from hybrid.analysis.results import Result
    from hybrid.tables.leontief import AnyTable

_FIRST_COLUMNS, _LAST_COLUMNS = 8, 4


def _language(given: str) -> str:
    catalogue(given.lower())
    return given.lower()


Language = Annotated[
    str,
    typer.Option(
        callback=_language,
        metavar=f"[{'|'.join(languages())}]",
        help="The language of the page and the workbook.",
    ),
]
Out = Annotated[
    Path | None, typer.Option(help="A folder with report.html, or a workbook NAME.xlsx.")
]
Report = Annotated[Path | None, file_option("Write the report's page to this HTML file too.")]
Title = Annotated[str | None, typer.Option(help="A name for the report's heading.")]
TableName = Annotated[
    str, typer.Argument(help="The result of hybrid estimate, or a regional or published table.")
]
Draws = Annotated[
    int | None, typer.Option(help="How many plausible tables give the ranges; 0 for none.")
]
Seed = Annotated[int, typer.Option(help="The same seed gives the same ranges.")]
PerOutputFiles = Annotated[
    list[Path] | None, file_option("Jobs, CO2 or the like for a unit of each sector's output.")
]
TotalsFiles = Annotated[list[Path] | None, file_option("The same as each sector's totals.")]
ConsumptionOption = Annotated[
    float | None,
    typer.Option(metavar="RATE", help="The share of wages that is spent, such as 0.65."),
]


@still_reading()
def read_source(
    source: Path | str, reading: Reading
) -> "tuple[AnyTable | hybrid.Estimate, tuple[str, ...]]":
    """The estimate in a result folder, or else any table; and the notes from reading it."""
    from hybrid.importing.any_table import read_table_or_result

    return read_table_or_result(source, reading)


def area_name(source: str) -> str:
    """What to call the area of a single table: its file's name."""
    from hybrid.grids.sources import table_name

    return table_name(Path(source))


def note_language(language: str, *outs: Path | None) -> None:
    """Say so if a command that writes no page is given a language, and no workbook to use it in."""
    from hybrid.files.output import names_workbook

    if language != "en" and not any(map(names_workbook, filter(None, outs))):
        note("--language is for a workbook, as in --out NAME.xlsx. Other output stays English.")


class Output(NamedTuple):
    """Where and how a command writes its result. A command ``takes`` these as its options."""

    out: Out = None
    report: Report = None
    language: Language = "en"
    title: Title = None
    overwrite: Overwrite = False

    def check(self, *inputs: Path | str | None) -> None:
        """Refuse, before any work, a folder, workbook or page that could not be written."""
        out, report = self.out, self.report
        if report and report.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"--report {report} should end in .html.")
        if out and report and out.resolve() in (report.resolve(), *report.resolve().parents):
            raise InputError(
                f"{out} gets its own report.html; put --report elsewhere, or leave it out."
            )
        for path in (out, report):
            check_free(path, self.overwrite, *inputs)

    def write(self, result: "hybrid.Estimate | Result") -> None:
        """Write what was asked for."""
        from hybrid.files.output import names_workbook
        from hybrid.reports.writer import write_folder

        keys: Any = {"language": self.language, "title": self.title, "overwrite": self.overwrite}
        if self.out and names_workbook(self.out):
            with progress_bar("cell") as progress:
                hybrid.write(result, self.out, progress=progress, **keys)
        elif self.out:  # even NAME.html, since a page alone would lose the figures
            write_folder(result, self.out, **keys)
        if self.report:
            hybrid.write_page(result, self.report, **keys)

    def show(self) -> None:
        """Say what was written, and which page to open."""
        from hybrid.reports.writer import PAGE

        said = [f"Wrote {self.out}."] if self.out else []
        if page := self.report or (self.out and self.out.is_dir() and self.out / PAGE):
            said.append(f"To read the report, open {page}")
        if said:
            typer.echo(" ".join(said))


def show_regions(regions: "pd.DataFrame", digits: int) -> None:
    """Print figures by region. Of many accounts, the screen has room for the first and last."""
    known = regions.dropna(axis=1, how="all").rename_axis(None)
    hidden = known.columns[_FIRST_COLUMNS:-_LAST_COLUMNS]
    show_some(known.drop(columns=hidden), "--out", digits)
    if len(hidden):
        typer.echo(f"... and {counted(len(hidden), 'more column')}; --out writes them all.")
