"""Commands that bring one table to new totals."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from hybrid.cli.console import Overwrite, check_free, file_option, show_notes
from hybrid.cli.tables import ANY_TABLE, read_shown, show_some
from hybrid.errors import InputError, listing

if TYPE_CHECKING:
    from hybrid.balancing.methods import Rescale as Side
    from hybrid.balancing.result import Balanced

app = typer.Typer()

_METHODS = "ras, gras, average-growth, lagrange, ab, ab1, ab2, w, a, a1, a2, b, b1 or b2"


Method = Annotated[str, typer.Option(metavar="NAME", help=f"{_METHODS}.")]
Tolerance = Annotated[float, typer.Option(help="The largest residual, as a share of its total.")]
MaxIterations = Annotated[int, typer.Option(help="The most sweeps or steps.")]
RoundingGap = Annotated[float, typer.Option(help="Absorb conflicts below this share of a total.")]
Rescale = Annotated[
    str, typer.Option(metavar="SIDE", help="If the two sums differ, scale rows, columns or both.")
]
NonNegative = Annotated[
    bool, typer.Option("--non-negative", help="Keep least-squares cells at zero or above.")
]
Known = Annotated[Path | None, file_option("Cells to keep: row, column, value.")]
Groups = Annotated[Path | None, file_option("The cells of further sums: group, row, column.")]
GroupTotals = Annotated[Path | None, file_option("Those sums: group, total and, if any, error.")]
RowErrors = Annotated[Path | None, file_option("Standard errors of row totals that may move.")]
ColumnErrors = Annotated[
    Path | None, file_option("Standard errors of column totals that may move.")
]


@app.command()
def balance(
    matrix: Annotated[Path, typer.Argument(help="A matrix with labels on both axes.")],
    rows: Annotated[Path, file_option("The row totals: label, total.")],
    columns: Annotated[Path, file_option("The column totals: label, total.")],
    out: Annotated[Path, file_option("The balanced matrix.")],
    method: Method = "ras",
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
    gross_output: Annotated[Path | None, file_option("For lagrange: each column's output.")] = None,
    report: Annotated[Path | None, file_option("Write each total's move and multiplier.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Bring a matrix to given row and column totals."""
    from hybrid.balancing.api import balance
    from hybrid.files.balancing import read_start, write_balanced
    from hybrid.files.labelled import read_totals

    if report is not None and report.resolve() == out.resolve():
        raise InputError(f"--out and --report are both {out}; give them different names.")
    check_free(out, overwrite)
    check_free(report, overwrite)
    start = read_start(matrix)
    down, across = list(start.index), list(start.columns)
    options = _constraints(down, across, known, groups, group_totals, row_errors, column_errors)
    if gross_output is not None:
        options["gross_output"] = read_totals(gross_output, across, "column", whole=True)
    result = balance(
        start,
        read_totals(rows, down, "row", whole=True),
        read_totals(columns, across, "column", whole=True),
        method=method,
        tolerance=tolerance,
        max_iterations=max_iterations,
        rescale=cast("Side", rescale),
        rounding_gap=rounding_gap,
        non_negative=non_negative,
        **options,
    )
    write_balanced(result, out, report, overwrite=overwrite)
    _show_balanced(result, result.notes)
    typer.echo(f"Wrote {out}.")


def _constraints(
    down: Sequence[Any],
    across: Sequence[Any],
    known: Path | None,
    groups: Path | None,
    group_totals: Path | None,
    row_errors: Path | None,
    column_errors: Path | None,
) -> dict[str, Any]:
    """The arguments of ``balance`` that come from optional files."""
    from hybrid.files.balancing import read_groups, read_known
    from hybrid.files.labelled import read_totals
    from hybrid.tables.matching import label_text

    options: dict[str, Any] = {}
    if (groups is None) != (group_totals is None):
        raise InputError("--groups and --group-totals go together: the cells, and their sums.")
    if groups is not None and group_totals is not None:
        options["groups"] = read_groups(groups, group_totals, down, across)
    if known is not None:
        options["known"] = read_known(known, down, across)
    for kind, path, axis in (("row", row_errors, down), ("column", column_errors, across)):
        if path is not None:
            labels = [label_text(label) for label in axis]
            options[f"{kind}_errors"] = read_totals(path, labels, kind, whole=False)
    return options


def _show_balanced(result: "Balanced[Any]", notes: Sequence[str]) -> None:
    typer.echo(
        f"Method {result.method} converged; iterations: {result.iterations}, largest relative "
        f"residual: {result.error:.2g}."
    )
    show_notes(notes)
    totals = result.totals
    if len(moved := totals[(totals["moved"] != 0) & (totals["standard_error"] > 0)]):
        show_some(moved[["given", "used", "moved", "standard_error"]], "--report", digits=8)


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
    from hybrid.files.balancing import read_later_totals, write_update
    from hybrid.tables.matching import label_text

    if (totals is None) == (totals_of is None):
        raise InputError("Give the later totals once: --totals FILE, or --totals-of TABLE.")
    if bool(year) != bool(years):
        raise InputError("--year and --years go together, as in: --years 2005 2010 --year 2015")
    check_free(out, overwrite)
    base = read_shown(table)
    labels = list(base.labels)
    options = _constraints(labels, labels, known, groups, group_totals, row_errors, column_errors)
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
    _show_balanced(updated.balanced, notes)
    typer.echo(f"Wrote {out}.")
