"""Commands that balance, update, compare and analyse one table."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from hybrid.cli.console import Overwrite, check_free, file_option, show_frame, show_notes
from hybrid.errors import InputError, listing

if TYPE_CHECKING:
    from hybrid.balancing.methods import Rescale as Side
    from hybrid.balancing.result import Balanced
    from hybrid.tables.leontief import AnyTable

app = typer.Typer()

_MOST_LINES, _WIDEST = 60, 36
_METHODS = "ras, gras, average-growth, lagrange, ab, ab1, ab2, w, a, a1, a2, b, b1 or b2"
_ANY_TABLE = "A regional or published table, or the folder of an interregional one."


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
Folder = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the figures here too.")]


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
        _show_some(moved[["given", "used", "moved", "standard_error"]], "--report", digits=8)


def _show_some(frame: Any, flag: str, digits: int = 5) -> None:
    def shortened(label: object) -> str:
        return text if len(text := str(label)) <= _WIDEST else text[: _WIDEST - 3] + "..."

    show_frame(frame.head(_MOST_LINES).rename(index=shortened), digits=digits)
    if len(frame) > _MOST_LINES:
        typer.echo(f"... and {len(frame) - _MOST_LINES} more lines; {flag} writes them all.")


def _read(source: str) -> "AnyTable":
    from hybrid.importing.any_table import read_any_table

    table, notes = read_any_table(source)
    show_notes(notes)
    return table


@app.command()
def update(
    table: Annotated[str, typer.Argument(help=_ANY_TABLE)],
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
    from hybrid.balancing.update import update
    from hybrid.files.balancing import read_later_totals, write_update
    from hybrid.tables.matching import label_text

    if (totals is None) == (totals_of is None):
        raise InputError("Give the later totals once: --totals FILE, or --totals-of TABLE.")
    if bool(year) != bool(years):
        raise InputError("--year and --years go together, as in: --years 2005 2010 --year 2015")
    check_free(out, overwrite)
    base = _read(table)
    labels = list(base.labels)
    options = _constraints(labels, labels, known, groups, group_totals, row_errors, column_errors)
    updated = update(
        base,
        _read(str(totals_of)) if totals is None else read_later_totals(totals, base),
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


@app.command()
def compare(
    base: Annotated[str, typer.Argument(help=_ANY_TABLE)],
    later: Annotated[str, typer.Argument(help="The true table of a later year.")],
    estimate: Annotated[
        list[str] | None, file_option("An estimate of it to score; repeatable.")
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Update BASE by this method, or by all, and score it."),
    ] = None,
    out: Folder = None,
    overwrite: Overwrite = False,
) -> None:
    """Measure how input coefficients changed, and how well estimates foresaw it."""
    from hybrid.balancing.compare import compare
    from hybrid.balancing.methods import METHODS
    from hybrid.balancing.update import update
    from hybrid.errors import ConvergenceError
    from hybrid.files.folders import write_frames

    check_free(out, overwrite)
    before, after = _read(base), _read(later)
    estimates = {source: _read(source) for source in estimate or ()}
    compare(before, after)  # tables that do not match are an error, not a failure of each method
    every, notes = "all" in (method or ()), []
    for name in METHODS if every else method or ():
        try:
            estimates[name] = update(before, after, method=name).table
        except (InputError, ConvergenceError) as error:
            if not every:
                raise
            notes.append(f"Method {name} is left out. {error}")
    found = compare(before, after, estimates)
    if out is not None:
        frames = {name: getattr(found, name) for name in ("difference", "stability", "accuracy")}
        write_frames(frames, {"notes": notes}, out, overwrite=overwrite)
    typer.echo("Stability of the input coefficients:")
    _show_some(found.stability, "--out")
    typer.echo("\nAccuracy against the later coefficients:")
    show_frame(found.accuracy, digits=4)
    show_notes(notes)


@app.command()
def analyse(
    table: Annotated[str, typer.Argument(help=_ANY_TABLE)],
    change: Annotated[Path | None, file_option("A change in final demand, by sector.")] = None,
    domestic: Annotated[
        bool, typer.Option("--domestic", help="Let imports and inflows leak out: (I - M) A.")
    ] = False,
    out: Folder = None,
    overwrite: Overwrite = False,
) -> None:
    """Give input coefficients, the Leontief inverse, multipliers and induced output."""
    from hybrid.analysis import multipliers
    from hybrid.files.folders import write_frames
    from hybrid.files.labelled import read_change
    from hybrid.tables import leontief

    check_free(out, overwrite)
    read = _read(table)
    sectors = multipliers.output_multipliers(read, domestic=domestic).to_frame()
    if domestic:
        sectors["self_sufficiency"] = leontief.self_sufficiency(read)
    if change is not None:
        demand = read_change(change, read)
        sectors["induced_output"] = multipliers.induced_output(read, demand, domestic=domestic)
    if out is not None:
        frames = {
            "sectors": sectors,
            "coefficients": leontief.input_coefficients(read, domestic=domestic),
            "inverse": multipliers.leontief_inverse(read, domestic=domestic),
        }
        write_frames(frames, {"domestic": domestic}, out, overwrite=overwrite)
    _show_some(sectors, "--out", digits=7)
    if change is not None:
        typer.echo(f"Induced output in all: {sectors['induced_output'].sum():.7g}")


@app.command()
def aggregate(
    source: Annotated[str, typer.Argument(help="A table, a result folder or a case folder.")],
    out: Annotated[Path, typer.Option(help="A file for a single table, and otherwise a folder.")],
    sectors: Annotated[Path | None, file_option("A mapping of sectors: from, to.")] = None,
    regions: Annotated[Path | None, file_option("A mapping of regions: from, to.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Merge sectors or regions by a mapping."""
    from hybrid.files.cases import is_case, read_case, read_truth, write_case
    from hybrid.files.folders import write_any_table
    from hybrid.files.labelled import read_merger
    from hybrid.regions.aggregate import aggregate

    if sectors is None and regions is None:
        raise InputError("Nothing to merge: give --sectors FILE, --regions FILE or both.")
    check_free(out, overwrite)
    whole: Any = read_case(source) if is_case(source) else _read(source)
    if regions is not None and not hasattr(whole, "regions"):
        raise InputError(f"{source} is a single table, with no regions to merge; drop --regions.")
    mappings = {
        "sectors": read_merger(sectors, whole.sectors, "sector"),
        "regions": read_merger(regions, getattr(whole, "regions", ()), "region"),
    }
    merged = aggregate(whole, **mappings)
    if is_case(source):
        truth = read_truth(source)
        write_case(merged, out, truth=truth and aggregate(truth, **mappings), overwrite=overwrite)
        if regions is not None:
            show_notes(["Trade among merged regions is estimated, and now counts as own supply."])
    else:
        write_any_table(merged, out, overwrite=overwrite)
    typer.echo(f"Wrote {out}: {merged!r}.")
