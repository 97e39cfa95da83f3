"""The command that estimates a table."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

import hybrid
from hybrid.cli.console import CaseName, Overwrite, progress_bar, show_figures, show_notes
from hybrid.errors import InputError

app = typer.Typer()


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
    show_figures({key: v for key, v in result.summary().items() if key not in hidden})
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
