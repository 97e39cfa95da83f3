"""The command that carries a table to a later year."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from hybrid.cli.balance_options import (
    ColumnErrors,
    Groups,
    GroupTotals,
    Known,
    MaxIterations,
    Method,
    NonNegative,
    Rescale,
    RoundingGap,
    RowErrors,
    Tolerance,
    read_constraints,
    show_balanced,
)
from hybrid.cli.console import Overwrite, check_free, file_option
from hybrid.cli.tables import ANY_TABLE, read_shown
from hybrid.errors import InputError, listing

if TYPE_CHECKING:
    from hybrid.balancing.methods import Rescale as Side

app = typer.Typer()


@app.command()
def update(
    table: Annotated[str, typer.Argument(help=ANY_TABLE)],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    totals: Annotated[
        Path | None, file_option("Sector, output, final_demand, value_added, ...")
    ] = None,
    totals_of: Annotated[str | None, file_option("A later table to take the totals from.")] = None,
    method: Method = "ras",
    years: Annotated[
        tuple[int, int] | None, typer.Option(metavar="BASE LATER", help="The two tables' years.")
    ] = None,
    year: Annotated[
        list[int] | None, typer.Option(help="Write this year's coefficients too; repeatable.")
    ] = None,
    tolerance: Tolerance = 1e-9,
    max_iterations: MaxIterations = 10_000,
    known: Known = None,
    groups: Groups = None,
    group_totals: GroupTotals = None,
    row_errors: RowErrors = None,
    column_errors: ColumnErrors = None,
    rescale: Rescale = "none",
    rounding_gap: RoundingGap = 1e-5,
    non_negative: NonNegative = False,
    overwrite: Overwrite = False,
) -> None:
    """Carry a table to a later year's totals."""
    from hybrid.balancing.updating.update import update
    from hybrid.files.updating import read_later_totals, write_update
    from hybrid.tables.matching import label_text

    if (totals is None) == (totals_of is None):
        raise InputError("Give the later totals once: --totals FILE, or --totals-of TABLE.")
    if bool(year) != bool(years):
        raise InputError("--year and --years go together, as in: --years 2005 2010 --year 2015")
    check_free(out, overwrite)
    base = read_shown(table)
    labels = list(base.labels)
    options = read_constraints(
        labels, labels, known, groups, group_totals, row_errors, column_errors
    )
    updated = update(
        base,
        read_shown(str(totals_of)) if totals is None else read_later_totals(totals, base),
        method=method,
        tolerance=tolerance,
        max_iterations=max_iterations,
        rescale=cast("Side", rescale),
        rounding_gap=rounding_gap,
        non_negative=non_negative,
        **options,
    )
    notes, others = list(updated.notes), {}
    for wanted in year or ():
        first, last = years or (0, 0)
        others[wanted] = updated.coefficients_in(wanted, base_year=first, later_year=last)
        if len(over := others[wanted].columns[others[wanted].sum() > 1]):
            notes.append(f"In {wanted} the inputs of {listing(map(label_text, over))} exceed 1.")
    write_update(updated, others, out, overwrite=overwrite)
    show_balanced(updated.balanced, notes)
    typer.echo(f"Wrote {out}.")
