"""The options and the printing that `balance` and `update` share."""

from collections.abc import Sequence
from dataclasses import dataclass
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


@dataclass
class Balancing:
    """The options that are handed on to ``balance``."""

    method: Annotated[str, typer.Option(metavar="NAME", help=f"{_NAMES}.")] = "ras"
    tolerance: Annotated[
        float, typer.Option(help="The largest residual, as a share of its total.")
    ] = 1e-9
    max_iterations: Annotated[int, typer.Option(help="The most sweeps or steps.")] = 10_000
    known: Annotated[Path | None, file_option("Cells to keep: row, column, value.")] = None
    groups: Annotated[
        Path | None, file_option("The cells of further sums: group, row, column.")
    ] = None
    group_totals: Annotated[
        Path | None, file_option("Those sums: group, total and, if any, error.")
    ] = None
    row_errors: Annotated[
        Path | None, file_option("Standard errors of row totals that may move.")
    ] = None
    column_errors: Annotated[
        Path | None, file_option("Standard errors of column totals that may move.")
    ] = None
    rescale: Annotated[
        str,
        typer.Option(metavar="SIDE", help="If the two sums differ, scale rows, columns or both."),
    ] = "none"
    rounding_gap: Annotated[
        float, typer.Option(help="Absorb conflicts below this share of a total.")
    ] = 1e-5
    non_negative: Annotated[
        bool, typer.Option("--non-negative", help="Keep least-squares cells at zero or above.")
    ] = False

    @property
    def files(self) -> list[Path]:
        """The files that the options name."""
        return [value for value in vars(self).values() if isinstance(value, Path)]

    def read(
        self, down: Sequence[Any], across: Sequence[Any], unit: "Unit | None"
    ) -> dict[str, Any]:
        """The arguments of ``balance``, with what each file holds in place of its name."""
        from hybrid.inputs.balancing import read_groups, read_known, read_vector
        from hybrid.tables.matching import label_text

        options = {name: value for name, value in vars(self).items() if value is not None}
        if (self.groups is None) != (self.group_totals is None):
            raise InputError("--groups and --group-totals go together: the cells, and their sums.")
        if self.groups:
            options["groups"] = read_groups(
                self.groups, options.pop("group_totals"), down, across, unit
            )
        if self.known:
            options["known"] = read_known(self.known, down, across, unit)
        for kind, axis in (("row", down), ("column", across)):
            if path := options.get(f"{kind}_errors"):
                options[f"{kind}_errors"] = read_vector(
                    path, [*map(label_text, axis)], kind, unit=unit
                )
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
