"""The command that gives multipliers."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hybrid.cli.console import Overwrite, check_free, file_option
from hybrid.cli.tables import ANY_TABLE, Folder, read_shown, show_some

if TYPE_CHECKING:
    pass

app = typer.Typer()


@app.command()
def analyse(
    table: Annotated[str, typer.Argument(help=ANY_TABLE)],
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
    read = read_shown(table)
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
    show_some(sectors, "--out", digits=7)
    if change is not None:
        typer.echo(f"Induced output in all: {sectors['induced_output'].sum():.7g}")
