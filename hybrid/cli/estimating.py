"""Commands that check, estimate, split and score."""

import json
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

import hybrid
from hybrid.cli.console import Overwrite, progress_bar, show_notes
from hybrid.errors import InputError

app = typer.Typer()

CaseName = Annotated[
    str, typer.Argument(metavar="CASE", help="A case's folder or workbook, or example:9x12.")
]


@app.command()
def estimate(
    case: CaseName,
    out: Annotated[Path, typer.Option(help="The result folder to write.")],
    method: Annotated[
        str, typer.Option(help="trade, link, ras, ras+ga, ras+sa or ras+exact.")
    ] = "trade",
    seed: Annotated[int, typer.Option(help="The same seed gives the same table.")] = 1,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A run file's key, as ga.crossover=undx."),
    ] = None,
    plots: Annotated[
        bool, typer.Option("--plots", help="Also draw trade.png and, with a truth, accuracy.png.")
    ] = False,
    overwrite: Overwrite = False,
) -> None:
    """Estimate the interregional table of a case."""
    from hybrid.estimation.settings import Config, nested
    from hybrid.files.cases import read_case_and_truth
    from hybrid.grids.writing import refuse_existing

    keys = nested({"method": method, "seed": seed} | dict(map(_setting, settings or ())))
    Config(**{key: value for key, value in keys.items() if key != "seed"})  # before any reading
    refuse_existing(out, overwrite=overwrite)
    tables, truth = read_case_and_truth(case)
    with progress_bar("step") as progress:
        result = hybrid.estimate(tables, truth=truth, progress=progress, **keys)
    hybrid.write_result(result, out, overwrite=overwrite)
    hints: tuple[str, ...] = ()
    if plots:
        from hybrid.reports.figures import save_figure

        hints = save_figure(
            hybrid.plot_trade(tables, result), out / "trade.png", overwrite=overwrite
        )
        if truth:
            save_figure(
                hybrid.plot_accuracy(result, truth), out / "accuracy.png", overwrite=overwrite
            )
    hidden = ("settings", "notes", "seed", "evaluations")
    _show_figures({key: v for key, v in result.summary().items() if key not in hidden})
    show_notes([*result.notes, *hints])
    typer.echo(f"Wrote {out}")


def _setting(text: str) -> tuple[str, Any]:
    """``key=value``, with the value read as TOML, or else as bare text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(f"--set {text}: write KEY=VALUE, as in --set ga.crossover=blx.")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def _show_figures(figures: Mapping[str, object]) -> None:
    for name, value in figures.items():
        if isinstance(value, bool):
            value = "yes" if value else "no"
        text = f"{value:.6g}" if isinstance(value, float) else value
        typer.echo(f"{'RSS' if name == 'rss' else name.replace('_', ' '):<18}{text}")


@app.command()
def check(
    case: CaseName,
    imbalance: Annotated[
        float, typer.Option(help="The share by which a row or column may miss its output.")
    ] = 1e-3,
) -> None:
    """Say what is inconsistent in a case, and whether RAS will stall.

    The exit code is 1 if something would stop an estimate.
    """
    tables = hybrid.read_case(case)
    with progress_bar("step"):
        diagnosis = hybrid.check(tables, imbalance=imbalance)
    typer.echo(f"{tables.name}: {len(tables.regions)} regions, {len(tables.sectors)} sectors")
    show_notes(diagnosis.notes)
    for error in diagnosis.errors:
        typer.echo(f"Error: {error}")
    if diagnosis.errors:
        raise typer.Exit(1)
    typer.echo("The case can be estimated.")


@app.command()
def split(
    table: Annotated[Path, typer.Argument(help="A result, a case's truth/, or a pymrio folder.")],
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
    from hybrid.grids.writing import refuse_existing

    if survey is not None and noise is not None:
        raise InputError("--noise makes a synthetic survey; give it or --survey, not both.")
    refuse_existing(out, overwrite=overwrite)
    if survey is None and noise is None and is_case_folder(table.resolve().parent):
        survey = table.resolve().parent
    rough: hybrid.Case | hybrid.InterregionalTable | None = None
    if survey is not None:
        is_case = survey.is_file() or is_case_folder(survey)
        rough = hybrid.read_case(survey) if is_case else hybrid.read_interregional(survey)
    whole = hybrid.read_interregional(table)
    case, truth = hybrid.split(
        whole,
        regions=None if regions is None else [name.strip() for name in regions.split(",")],
        sectors=read_merger(sectors, whole.sectors, "sector"),
        survey=rough,
        noise=0.5 if noise is None else noise,
        seed=seed,
    )
    hybrid.write_case(case, out, truth=truth, overwrite=overwrite)
    source = f"come from {survey}" if survey else "are synthetic: the true flows times noise"
    show_notes([f"The rough flows {source}."])
    typer.echo(f"Wrote {out}: {len(case.regions)} regions, {len(case.sectors)} sectors")


@app.command()
def score(
    result: Annotated[Path, typer.Argument(help="A result folder.")],
    truth: Annotated[str, typer.Argument(help="A true table's folder, or a case that has one.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the scores as JSON.")] = False,
    plot: Annotated[
        Path | None, typer.Option(help="Draw estimate against truth, as PNG, PDF or SVG.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Score a result against a true table; 0 is exact, and 0.1 is 10% off."""
    from hybrid.files.case_parts import is_case_folder

    true = hybrid.read_truth(truth)
    if true is None and is_case_folder(truth):
        raise InputError(f"The case {truth} has no truth/ folder to score against.")
    true = true or hybrid.read_interregional(truth)
    table = hybrid.read_interregional(result)
    scores = hybrid.score(table, true)
    if plot is not None:
        from hybrid.reports.figures import save_figure

        save_figure(hybrid.plot_accuracy(table, true), plot, overwrite=overwrite)
    if as_json:
        typer.echo(json.dumps(scores))
    else:
        _show_figures(scores)
