"""The options and the printing that `balance` and `update` share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hybrid.cli.console import file_option, show_notes
from hybrid.cli.tables import show_some
from hybrid.errors import InputError

if TYPE_CHECKING:
    from hybrid.balancing.result import Balanced
    from hybrid.text.units import Unit

_NAMES = "ras, gras, average-growth, lagrange, ab, ab1, ab2, w, a, a1, a2, b, b1 or b2"


MethodOption = Annotated[str, typer.Option(metavar="NAME", help=f"{_NAMES}.")]
Tolerance = Annotated[float, typer.Option(help="The largest residual, as a share of its total.")]
MaxIterations = Annotated[int, typer.Option(help="The most sweeps or steps.")]
RoundingGap = Annotated[float, typer.Option(help="Absorb conflicts below this share of a total.")]
RescaleOption = Annotated[
    str, typer.Option(metavar="SIDE", help="If the two sums differ, scale rows, columns or both.")
]
NonNegativeOption = Annotated[
    bool, typer.Option("--non-negative", help="Keep least-squares cells at zero or above.")
]
KnownOption = Annotated[Path | None, file_option("Cells to keep: row, column, value.")]
Groups = Annotated[Path | None, file_option("The cells of further sums: group, row, column.")]
GroupTotals = Annotated[Path | None, file_option("Those sums: group, total and, if any, error.")]
RowErrors = Annotated[Path | None, file_option("Standard errors of row totals that may move.")]
ColumnErrors = Annotated[
    Path | None, file_option("Standard errors of column totals that may move.")
]


def read_constraints(
    down: Sequence[Any],
    across: Sequence[Any],
    unit: "Unit | None",
    known: Path | None,
    groups: Path | None,
    group_totals: Path | None,
    row_errors: Path | None,
    column_errors: Path | None,
) -> dict[str, Any]:
    """The arguments of ``balance`` that come from optional files."""
    from hybrid.inputs.balancing import read_groups, read_known, read_vector
    from hybrid.tables.matching import label_text

    options: dict[str, Any] = {}
    if (groups is None) != (group_totals is None):
        raise InputError("--groups and --group-totals go together: the cells, and their sums.")
    if groups is not None and group_totals is not None:
        options["groups"] = read_groups(groups, group_totals, down, across, unit)
    if known is not None:
        options["known"] = read_known(known, down, across, unit)
    for kind, path, axis in (("row", row_errors, down), ("column", column_errors, across)):
        if path is not None:
            labels = [label_text(label) for label in axis]
            options[f"{kind}_errors"] = read_vector(path, labels, kind, unit=unit)
    return options


def show_balanced(result: "Balanced[Any]", notes: Sequence[str], flag: str) -> None:
    """Print how the method ended, the notes, and the totals that were allowed to move and did."""
    typer.echo(
        f"Method {result.method} converged; iterations: {result.iterations}, largest relative "
        f"residual: {result.error:.2g}."
    )
    show_notes(notes)
    totals = result.totals
    if len(moved := totals[(totals["moved"] != 0) & (totals["standard_error"] > 0)]):
        show_some(moved[["given", "used", "moved", "standard_error"]], flag, digits=8)
