"""The commands that say who depends on whom: embodied, prices, extract and decompose."""

import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hybrid
from hybrid.cli.console import Overwrite, file_option, notes_shown, progress_bar, show_notes
from hybrid.cli.handouts import (
    Language,
    Out,
    Output,
    Report,
    TableName,
    Title,
    area_name,
    read_source,
)
from hybrid.cli.published import Reading, takes_tables
from hybrid.cli.tables import show_some
from hybrid.errors import InputError
from hybrid.text.notes import worded

if TYPE_CHECKING:
    from hybrid.analysis.findings import Findings

app = typer.Typer()

DrawCount = Annotated[
    int | None, typer.Option(help="How many plausible tables give the ranges; 0 for none.")
]
DrawSeed = Annotated[int, typer.Option(help="The same seed gives the same ranges.")]


def _rise(help: str) -> Any:
    return typer.Option(metavar="[WHERE=]RATE", help=help)


@app.command()
@takes_tables
def embodied(
    reading: Reading,
    table: TableName,
    account: Annotated[
        str | None, typer.Option(help="value_added, output, wages, or an account such as jobs.")
    ] = None,
    per_output: Annotated[
        list[Path] | None, file_option("Jobs, CO2 or the like for a unit of each sector's output.")
    ] = None,
    totals: Annotated[list[Path] | None, file_option("The same as each sector's totals.")] = None,
    draws: DrawCount = None,
    seed: DrawSeed = 1,
    out: Out = None,
    report: Report = None,
    language: Language = "en",
    title: Title = None,
    overwrite: Overwrite = False,
) -> None:
    """Trace value added, jobs or CO2 to the final demand that calls for it."""
    from hybrid.analysis.economy import bare_table
    from hybrid.inputs.projects import PER_OUTPUT, TOTALS, read_accounts

    output = Output(out, report, language, title, overwrite)
    output.check(table, *per_output or [], *totals or [])
    source, notes = read_source(table, reading)
    labels = bare_table(source)
    with notes_shown() as read, progress_bar("draw") as progress:
        found = hybrid.embodied(
            source,
            account,
            per_output=read_accounts(per_output or [], PER_OUTPUT, labels),
            totals=read_accounts(totals or [], TOTALS, labels),
            region=area_name(table),
            draws=draws,
            seed=seed,
            progress=progress,
        )
    _finish(found, output, notes, read)


@app.command()
@takes_tables
def prices(
    reading: Reading,
    table: TableName,
    price: Annotated[list[str] | None, _rise("A price that is set from outside.")] = None,
    imports: Annotated[
        list[str] | None, _rise("The price of goods from outside the table.")
    ] = None,
    wages: Annotated[list[str] | None, _rise("Wages.")] = None,
    value_added: Annotated[list[str] | None, _rise("All primary costs.")] = None,
    cost: Annotated[list[str] | None, _rise("A further cost, as a share of the price.")] = None,
    draws: DrawCount = None,
    seed: DrawSeed = 1,
    out: Out = None,
    report: Report = None,
    language: Language = "en",
    title: Title = None,
    overwrite: Overwrite = False,
) -> None:
    """Follow a rise in costs into the prices of each sector and region.

    A rise is 10% or 0.1, for all or after SECTOR=, REGION= or REGION/SECTOR=. Each option may be
    repeated: hybrid prices result --price energy=20% --imports energy=20% --wages 3%
    """
    output = Output(out, report, language, title, overwrite)
    output.check(table)
    given = {
        "fixed": price,
        "imports": imports,
        "wages": wages,
        "value_added": value_added,
        "costs": cost,
    }
    rises: dict[str, Any] = {name: _rates(texts) for name, texts in given.items() if texts}
    source, notes = read_source(table, reading)
    with progress_bar("draw") as progress:
        found = hybrid.prices(
            source, **rises, region=area_name(table), draws=draws, seed=seed, progress=progress
        )
    _finish(found, output, notes, shares=found.regions.columns)


@app.command()
@takes_tables
def extract(
    reading: Reading,
    table: TableName,
    region: Annotated[
        list[str] | None, typer.Option(help="A region to extract; repeatable.")
    ] = None,
    sector: Annotated[
        list[str] | None, typer.Option(help="A sector to extract; repeatable.")
    ] = None,
    side: Annotated[str, typer.Option(help="What stops: buying, selling or both.")] = "both",
    draws: DrawCount = None,
    seed: DrawSeed = 1,
    out: Out = None,
    report: Report = None,
    language: Language = "en",
    title: Title = None,
    overwrite: Overwrite = False,
) -> None:
    """Measure what depends on a region or a sector, and rank all sectors by it.

    With both --region and --sector, it takes those sectors of those regions.
    """
    output = Output(out, report, language, title, overwrite)
    output.check(table)
    source, notes = read_source(table, reading)
    with progress_bar("draw") as progress:
        found = hybrid.extract(
            source,
            region or None,
            sector or None,
            side=side,
            region=area_name(table),
            draws=draws,
            seed=seed,
            progress=progress,
        )
    typer.echo("The sectors on which most depends, with the loss from extracting each alone:")
    show_some(found.ranking.head(10), "--out", digits=4, shares=["share"])
    typer.echo()
    _finish(found, output, notes, shares=["share"])


@app.command()
@takes_tables
def decompose(
    reading: Reading,
    earlier: TableName,
    later: TableName,
    draws: DrawCount = None,
    seed: DrawSeed = 1,
    out: Out = None,
    report: Report = None,
    language: Language = "en",
    title: Title = None,
    overwrite: Overwrite = False,
) -> None:
    """Split the change between two years into trade, technology and final demand."""
    output = Output(out, report, language, title, overwrite)
    output.check(earlier, later)
    (old, first), (new, second) = (read_source(name, reading) for name in (earlier, later))
    with progress_bar("draw") as progress:
        found = hybrid.decompose(
            old, new, region=area_name(later), draws=draws, seed=seed, progress=progress
        )
    _finish(found, output, (*first, *second))


def _rates(texts: list[str]) -> dict[str | None, float]:
    """Each ``WHERE=RATE`` by its place, and a bare rate under None."""
    rates: dict[str | None, float] = {}
    for text in texts:
        where, _, rate = text.replace("＝", "=").rpartition("=")
        rate = unicodedata.normalize("NFKC", rate).strip()
        if (key := where.strip() or None) in rates:
            raise InputError(f"'{text}' gives a second rise for the same place; keep one.")
        try:
            rates[key] = float(rate[:-1]) / 100 if rate.endswith("%") else float(rate)
        except ValueError:
            raise InputError(f"'{text}' is no rise. Write it as 10%, 0.1 or energy=10%.") from None
    return rates


def _finish(
    found: "Findings",
    output: Output,
    notes: Iterable[str],
    shown: Iterable[str] = (),
    shares: Iterable[str] = (),
) -> None:
    """Write and print a result, with the notes on its table and those already ``shown``."""
    notes = (*found.notes, *notes)
    output.write(replace(found, notes=(*shown, *notes)))
    typer.echo("\n".join(worded(line, "en", page=True) for line in found.page().answer) + "\n")
    show_some(found.regions.rename_axis(None), "--out", digits=4, shares=[*shares])
    typer.echo()
    show_notes(notes)
    output.show()
