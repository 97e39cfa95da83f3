"""The command that estimates a table."""

import math
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

import hybrid
from hybrid.cli.console import CaseName, Overwrite, progress_bar, show_figures, show_notes
from hybrid.cli.handouts import Language, Output, Report, Title
from hybrid.errors import InputError

app = typer.Typer()


@app.command()
def estimate(
    case: CaseName,
    out: Annotated[Path, typer.Option(help="A result folder, or a workbook NAME.xlsx.")],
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
    report: Report = None,
    language: Language = "en",
    title: Title = None,
    overwrite: Overwrite = False,
) -> None:
    """Estimate the interregional table of a case."""
    from hybrid.estimation.configuration import nested
    from hybrid.estimation.settings import Config
    from hybrid.files.cases import read_case_and_truth
    from hybrid.files.output import names_workbook
    from hybrid.files.workbook import require_room

    keys = nested({"method": method, "seed": seed} | dict(map(_setting, settings or ())))
    Config(**{key: value for key, value in keys.items() if key != "seed"})  # before any reading
    if plots and names_workbook(out):
        raise InputError(f"--plots draws into a result folder, and {out} is a workbook.")
    output = Output(out, report, language, title, overwrite)
    output.check(case)
    tables, truth = read_case_and_truth(case)
    if names_workbook(out):
        require_room(len(tables.regions) * len(tables.sectors))
    with progress_bar("step") as progress:
        result = hybrid.estimate(tables, truth=truth, progress=progress, **keys)
    output._replace(title=title or tables.name).write(result)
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
    _show(result)
    show_notes(hints)
    output.show()


def _show(result: "hybrid.Estimate") -> None:
    """For ``trade``, what it changed and how wrong it may be; for the paper's, their figures."""
    from hybrid.estimation.trade.notes import headlines

    if first := headlines(result):
        typer.echo("\n".join(first))
    else:
        names = ("method", "rss", "floor", "negative_cells", "drift", "converged", "seconds")
        figures = {name: getattr(result, name) for name in names}
        if result.cost is not None and not math.isclose(result.cost, result.rss):
            figures["cost"] = result.cost
        show_figures(figures, shares=["drift"])
    if result.scores:
        typer.echo("Against the true table:")
        show_figures(result.scores, shares=result.scores)
    show_notes(note for note in result.notes if note not in first)


def _setting(text: str) -> tuple[str, Any]:
    """``key=value``, with the value read as TOML, or else as bare text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(f"--set {text}: write KEY=VALUE, as in --set ga.crossover=blx.")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value
