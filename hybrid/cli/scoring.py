"""Commands that test a method against a true table."""

import json
from pathlib import Path
from typing import Annotated

import typer

import hybrid
from hybrid.cli.console import Overwrite, check_free, show_figures, show_notes
from hybrid.errors import InputError

app = typer.Typer()


@app.command()
def split(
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
    """Cut a full interregional table into a case with its truth, to test methods on."""
    from hybrid.files.case_parts import is_case_folder
    from hybrid.files.labelled import read_merger

    if survey is not None and noise is not None:
        raise InputError("--noise makes a synthetic survey; give it or --survey, not both.")
    check_free(out, overwrite, table, sectors, survey, earlier)
    if survey is None and noise is None and is_case_folder(around := Path(table).resolve().parent):
        survey = around
    whole = _full_table(table)
    case, truth = hybrid.split(
        whole,
        regions=None if regions is None else [name.strip() for name in regions.split(",")],
        sectors=read_merger(sectors, whole.sectors, "sector"),
        survey=None if survey is None else _rough(survey),
        earlier=None if earlier is None else _full_table(earlier),
        noise=0.5 if noise is None else noise,
        seed=seed,
    )
    hybrid.write_case(case, out, truth=truth, overwrite=overwrite)
    origin = survey or earlier
    source = f"come from {origin}" if origin else "are synthetic: the true flows times noise"
    show_notes([f"The rough flows {source}."])
    typer.echo(f"Wrote {out}: {len(case.regions)} regions, {len(case.sectors)} sectors")


def _full_table(source: str, *, quietly: bool = False) -> "hybrid.InterregionalTable":
    from hybrid.importing.any_table import read_any_table

    table, notes = read_any_table(source)
    show_notes(() if quietly else notes)
    if not isinstance(table, hybrid.InterregionalTable):
        raise InputError(f"{source} is the table of one region; give a full interregional table.")
    return table


def _rough(source: Path) -> "hybrid.Case | hybrid.InterregionalTable":
    """A case or a full table. A workbook may be either, and is tried as a case first."""
    from hybrid.files.case_parts import is_case_folder

    if is_case_folder(source):
        return hybrid.read_case(source)
    if source.is_dir():
        return _full_table(str(source))
    try:
        return hybrid.read_case(source)
    except InputError as as_case:
        try:
            return _full_table(str(source))
        except InputError as as_table:
            raise InputError(f"As a case: {as_case}\nAs a full table: {as_table}") from None


@app.command()
def score(
    result: Annotated[Path, typer.Argument(help="A result folder.")],
    truth: Annotated[str, typer.Argument(help="A true table, or a case that has one.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the scores as JSON.")] = False,
    plot: Annotated[
        Path | None, typer.Option(help="Draw estimate against truth, as PNG, PDF or SVG.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Score a result against a true table: each error as a share of the true total."""
    from hybrid.files.case_parts import is_case_folder

    check_free(plot, overwrite, result, truth)
    true = hybrid.read_truth(truth)
    if true is None and is_case_folder(truth):
        raise InputError(f"The case {truth} has no truth/ folder to score against.")
    true = true or _full_table(truth, quietly=as_json)
    table = _full_table(str(result), quietly=as_json)
    scores = hybrid.score(table, true)
    if plot is not None:
        from hybrid.reports.figures import save_figure

        save_figure(hybrid.plot_accuracy(table, true), plot, overwrite=overwrite)
    if as_json:
        typer.echo(json.dumps(scores))
    else:
        show_figures(scores, shares=scores)
        show_notes([*table.assumptions, *true.assumptions])
