"""The command that carries a table to a later year."""

from pathlib import Path
from typing import Annotated, Any

import typer

import hybrid
from hybrid.cli.balance_options import Balancing, show_balanced
from hybrid.cli.console import Overwrite, check_free, file_option, takes
from hybrid.cli.handouts import Language, note_language
from hybrid.cli.published import Reading, takes_tables
from hybrid.cli.tables import ANY_TABLE, read_shown
from hybrid.errors import InputError

app = typer.Typer()


@app.command()
@takes_tables
@takes("balancing", Balancing)
def update(
    balancing: Balancing,
    reading: Reading,
    table: Annotated[str, typer.Argument(help=ANY_TABLE)],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder to write, or a workbook NAME.xlsx.")
    ],
    totals: Annotated[
        Path | None, file_option("Sector, output, final_demand, value_added, ...")
    ] = None,
    totals_of: Annotated[str | None, file_option("A later table to take the totals from.")] = None,
    years: Annotated[
        tuple[int, int] | None, typer.Option(metavar="BASE LATER", help="The two tables' years.")
    ] = None,
    year: Annotated[
        list[int] | None,
        typer.Option(help="Write this year's coefficients too, untested; repeatable."),
    ] = None,
    language: Language = "en",
    overwrite: Overwrite = False,
) -> None:
    """Carry a table to a later year's totals."""
    from hybrid.balancing.updating.update import with_other_years
    from hybrid.files.updating import write_update
    from hybrid.inputs.balancing import LATER_TOTALS, read_by_label
    from hybrid.text.statements import money_unit

    if (totals is None) == (totals_of is None):
        raise InputError("Give the later totals once: --totals FILE, or --totals-of TABLE.")
    if bool(year) != bool(years):
        raise InputError("--year and --years go together, as in: --years 2005 2010 --year 2015")
    check_free(out, overwrite, table, totals, totals_of, *balancing.files)
    note_language(language, out)
    base = read_shown(table, reading)
    labels = list(base.labels)
    options = balancing.read(labels, labels, money_unit(base.unit))
    later = (
        read_by_label(totals, LATER_TOTALS, base) if totals else read_shown(str(totals_of), reading)
    )
    updated = hybrid.update(base, later, **options)
    others: dict[int, Any] = {}
    if year and years:
        updated, others = with_other_years(updated, year, *years)
    write_update(updated, others, out, language=language, overwrite=overwrite)
    show_balanced(updated.balanced, updated.notes, "--out")
    typer.echo(f"Wrote {out}.")
