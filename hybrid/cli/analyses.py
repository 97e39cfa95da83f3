"""The commands that say who depends on whom: embodied, prices, extract and decompose."""

import inspect
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hybrid
from hybrid.cli import handouts
from hybrid.cli.console import (
    notes_shown,
    progress_bar,
    show_notes,
    takes,
    with_parameters,
)
from hybrid.cli.handouts import Output, TableName
from hybrid.cli.published import Reading, takes_tables
from hybrid.cli.tables import show_some
from hybrid.errors import InputError
from hybrid.text.notes import Note, worded

if TYPE_CHECKING:
    from hybrid.analysis.findings import Findings

app = typer.Typer()


@dataclass
class _Request:
    """The shared options as a command gets them. ``keys`` are for the analysis."""

    reading: Reading
    keys: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    years: list[int | None] = field(default_factory=list)

    def table(self, name: str) -> Any:
        source, notes = handouts.read_source(name, self.reading)
        self.notes += notes
        self.years.append(_year(name, source, notes))
        self.keys["region"] = handouts.area_name(name)
        return source


def _year(name: str, source: Any, notes: tuple[str, ...]) -> int | None:
    """A table's year, as its title said when it was imported, or else as its name says."""
    from hybrid.analysis.economy import bare_table
    from hybrid.text.units import YEAR

    stored = getattr(bare_table(source), "assumptions", ())
    said = [one for one in (*notes, *stored) if isinstance(one, Note)]
    years = [one.fields["year"] for one in said if one.id == "effects.year"]
    return next(map(int, years or YEAR.findall(Path(name).name)), None)


def _run(
    command: "Callable[..., Findings]",
    arguments: dict[str, Any],
    *,
    reading: Reading,
    output: Output,
    draws: handouts.Draws = None,
    seed: handouts.Seed = 1,
) -> None:
    """Check the output, run an analysis, and write and print what it found."""
    for given in filter(None, arguments.values()):  # any of them may name an input
        output.check(*given if isinstance(given, list) else [given])
    with notes_shown() as shown, progress_bar("draw") as progress:
        request = _Request(reading, {"draws": draws, "seed": seed, "progress": progress})
        found = command(request, **arguments)
    notes = (*found.notes, *request.notes)
    output.write(replace(found, notes=(*shown, *notes)))
    typer.echo("\n".join(worded(line, "en", page=True) for line in found.page().answer) + "\n")
    regions = found.regions.filter(regex="(?<!_low)(?<!_high)$").rename_axis(None)
    if isinstance(found, hybrid.Prices):
        regions = (100 * regions).add_suffix(" (%)")
    show_some(regions, "--out", digits=3, shares=["share"])
    if isinstance(found, hybrid.Extraction):
        typer.echo("\nThe sectors on which most depends, with the loss from extracting each alone:")
        show_some(found.ranking.head(10), "--out", digits=3, shares=["share"])
    typer.echo()
    show_notes(notes)
    output.show()


def _analysis(command: "Callable[..., Findings]") -> None:
    """Make a command with its own options, those of ``_run``, and those for tables."""
    own = [*inspect.signature(command).parameters.values()][1:]
    shared = [*inspect.signature(_run).parameters.values()][2:]

    @wraps(command)
    def run(**given: Any) -> None:
        _run(command, {one.name: given.pop(one.name) for one in own}, **given)

    parameters = {one.name: one for one in (*own, *shared)}
    app.command()(takes_tables(takes("output", Output)(with_parameters(run, parameters))))


@_analysis
def embodied(
    request: _Request,
    table: TableName,
    account: Annotated[
        str | None, typer.Option(help="value_added, output, wages, or an account such as jobs.")
    ] = None,
    per_output: handouts.PerOutputFiles = None,
    totals: handouts.TotalsFiles = None,
) -> "Findings":
    """Trace value added, jobs or CO2 to the final demand that calls for it."""
    from hybrid.analysis.economy import bare_table
    from hybrid.inputs.projects import PER_OUTPUT, TOTALS, read_accounts

    source = request.table(table)
    return hybrid.embodied(
        source,
        account,
        per_output=read_accounts(per_output or [], PER_OUTPUT, bare_table(source)),
        totals=read_accounts(totals or [], TOTALS, bare_table(source)),
        **request.keys,
    )


def _rise(help: str) -> Any:
    return typer.Option(metavar="[WHERE=]RATE", help=help)


@_analysis
def prices(
    request: _Request,
    table: TableName,
    price: Annotated[list[str] | None, _rise("A price that is set from outside.")] = None,
    imports: Annotated[list[str] | None, _rise("The price of goods from outside.")] = None,
    wages: Annotated[list[str] | None, _rise("Wages.")] = None,
    value_added: Annotated[list[str] | None, _rise("All primary costs.")] = None,
    cost: Annotated[list[str] | None, _rise("A further cost, as a share of the price.")] = None,
) -> "Findings":
    """Follow a rise in costs into the prices of each sector and region.

    A rise is 10% or 0.1, for all or after SECTOR=, REGION= or REGION/SECTOR=; or a file of rises by
    sector. Each option may be repeated: hybrid prices result --price energy=20% --wages 3%
    """
    source = request.table(table)
    rates = partial(_rates, source, request.keys["region"])
    return hybrid.prices(
        source,
        rates("--cost", cost),
        wages=rates("--wages", wages),
        value_added=rates("--value-added", value_added),
        imports=rates("--imports", imports),
        fixed=rates("--price", price),
        **request.keys,
    )


def _rates(
    source: Any, region: str, option: str, texts: list[str] | None
) -> dict[Any, float] | None:
    """Each rise by its place; a bare one is under None."""
    from hybrid.analysis import choices
    from hybrid.analysis.economy import Economy, bare_table
    from hybrid.inputs.projects import read_rises

    rates: dict[Any, float] = {}
    for text in texts or ():
        where, _, rate = text.replace("＝", "=").rpartition("=")
        rate = unicodedata.normalize("NFKC", rate).strip()
        try:
            size = float(rate[:-1]) / 100 if rate.endswith("%") else float(rate)
            more = {where.strip() or None: size}
        except ValueError:
            if not Path(text).is_file():
                raise InputError(
                    f"'{text}' is no rise and no file. Write a rise as 10%, 0.1 or energy=10%."
                ) from None
            more = read_rises(text, bare_table(source))
        if rates.keys() & more.keys():
            raise InputError(f"'{text}' gives a second rise for the same place; keep one.")
        rates |= more
    if rates:  # checked here too, so that an error names the option and not the argument
        choices.rates(option, rates, Economy(bare_table(source), region))
    return rates or None


@_analysis
def extract(
    request: _Request,
    table: TableName,
    region: Annotated[list[str] | None, typer.Option(help="A region; repeatable.")] = None,
    sector: Annotated[list[str] | None, typer.Option(help="A sector; repeatable.")] = None,
    side: Annotated[str, typer.Option(help="What stops: buying, selling or both.")] = "both",
) -> "Findings":
    """Measure what depends on a region or a sector, and rank all sectors by it.

    With both --region and --sector, it extracts those sectors of those regions.
    """
    source = request.table(table)
    return hybrid.extract(source, region or None, sector or None, side=side, **request.keys)


@_analysis
def decompose(request: _Request, earlier: TableName, later: TableName) -> "Findings":
    """Split the change between two years into trade, technology and final demand."""
    tables = request.table(earlier), request.table(later)
    first, second = request.years
    if first and second and first > second:
        request.notes.append(Note("inputs.years_reversed", first=first, second=second))
    return hybrid.decompose(*tables, **request.keys)
