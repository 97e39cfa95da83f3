"""The command that cuts a full table into a case to test on."""

from pathlib import Path
from typing import Annotated

import typer

import hybrid
from hybrid.cli.console import Overwrite, check_free, show_notes
from hybrid.cli.published import Reading, takes_tables
from hybrid.cli.tables import read_full
from hybrid.errors import InputError

app = typer.Typer()


@app.command()
@takes_tables
def split(
    reading: Reading,
    table: Annotated[
        str, typer.Argument(help="A published full table, a result, a truth/ or a pymrio folder.")
    ],
    out: Annotated[Path, typer.Option(help="The case folder to write.")],
    regions: Annotated[
        str | None, typer.Option(help="Those to keep, with commas between; the rest go abroad.")
    ] = None,
    sectors: Annotated[
        Path | None, typer.Option(help="A mapping of sectors: two columns, from and to.")
    ] = None,
    survey: Annotated[
        Path | None,
        typer.Option(
            help="A case, or another year's table, to take rough flows from. By default, the case "
            "around a truth/ folder; failing that, the true flows times noise."
        ),
    ] = None,
    earlier: Annotated[
        str | None, typer.Option(metavar="TABLE", help="An earlier full table, to go in the case.")
    ] = None,
    noise: Annotated[
        float | None,
        typer.Option(help="Make a synthetic survey with this deviation in logs (0.5 if unset)."),
    ] = None,
    seed: Annotated[int, typer.Option(help="The seed of that noise.")] = 1,
    overwrite: Overwrite = False,
) -> None:
    """Cut a full table into a case to test methods on."""
    from hybrid.files.case_parts import is_case_folder
    from hybrid.inputs.mappings import read_merger

    if survey is not None and noise is not None:
        raise InputError("--noise makes a synthetic survey; give it or --survey, not both.")
    check_free(out, overwrite, table, sectors, survey, earlier)
    if survey is None and noise is None and is_case_folder(around := Path(table).resolve().parent):
        survey = around
    whole = read_full(table, reading)
    case, truth = hybrid.split(
        whole,
        regions=None if regions is None else [name.strip() for name in regions.split(",")],
        sectors=read_merger(sectors, whole.sectors, "sector"),
        survey=None if survey is None else _read_survey(survey, reading),
        earlier=None if earlier is None else read_full(earlier, reading),
        noise=0.5 if noise is None else noise,
        seed=seed,
    )
    hybrid.write_case(case, out, truth=truth, overwrite=overwrite)
    origin = survey or earlier
    source = f"come from {origin}" if origin else "are synthetic: the true flows times noise"
    show_notes([f"The rough flows {source}."])
    typer.echo(f"Wrote {out}: {len(case.regions)} regions, {len(case.sectors)} sectors")


def _read_survey(source: Path, reading: Reading) -> "hybrid.Case | hybrid.InterregionalTable":
    """A case or a full table. A workbook may be either, and is tried as a case first."""
    from hybrid.files.case_parts import is_case_folder

    if is_case_folder(source):
        return hybrid.read_case(source)
    if source.is_dir():
        return read_full(str(source), reading)
    try:
        return hybrid.read_case(source)
    except InputError as as_case:
        try:
            return read_full(str(source), reading)
        except InputError as as_table:
            raise InputError(f"As a case: {as_case}\nAs a full table: {as_table}") from None
