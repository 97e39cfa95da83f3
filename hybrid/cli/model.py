"""The commands for simultaneous models."""

import json
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import hybrid
from hybrid.cli.console import Overwrite, check_free, show_frame, show_notes
from hybrid.cli.handouts import Language, note_language

app = typer.Typer()
model_app = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
app.add_typer(model_app, name="model", help="Analyse, estimate and solve a simultaneous model.")

_SERIES = "A CSV or workbook: the periods in the first column, then one column a variable."
_ORDERINGS = "steward, hellerman-rarick, nepomiastchy-ravelli or exact."
_MOST_NAMES = 200
ModelFile = Annotated[Path, Argument(help="A text file with one 'name = expression' a line.")]
End = Annotated[str | None, Option(metavar="PERIOD", help="The last period.")]


@model_app.command()
def structure(
    file: Annotated[
        Path,
        Argument(help="A model, a .json of dependencies, a regional table or a result folder."),
    ],
    method: Annotated[
        str | None,
        Option(help=f"{_ORDERINGS} By default steward, or hellerman-rarick for a table."),
    ] = None,
    prune: Annotated[bool, Option("--prune", help="Drop spikes that are not needed.")] = False,
    time_limit: Annotated[float, Option(help="Seconds for the exact search.")] = 60.0,
    threshold: Annotated[
        float, Option(help="In a table, ignore input coefficients up to this size.")
    ] = 0.0,
    as_json: Annotated[bool, Option("--json", help="Print everything, as JSON only.")] = False,
    plot: Annotated[
        Path | None, Option(help="Draw the reordered matrix to a .png, .svg or .pdf.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the blocks, spikes and solving order of a model or a table."""
    from hybrid.files.models import read_system

    check_free(plot, overwrite, file)
    source = read_system(file)
    found = hybrid.econometrics.analyse_structure(
        source, method=method, prune=prune, time_limit=time_limit, threshold=threshold
    )
    notes = found.notes
    if plot is not None:
        from hybrid.reports.figures import save_figure
        from hybrid.reports.incidence import plot_incidence

        notes += save_figure(plot_incidence(found), plot, overwrite=overwrite)
    if as_json:
        typer.echo(json.dumps({**found.summary(), "notes": notes}))
        return
    _show_structure(found, every_block=not isinstance(source, hybrid.econometrics.Model | dict))
    if isinstance(source, hybrid.econometrics.Model) and source.exogenous:
        _show_names("Exogenous", source.exogenous)
    show_notes(notes)


def _show_structure(found: "hybrid.econometrics.Structure", *, every_block: bool) -> None:
    typer.echo(
        f"{len(found.order)} variables. Prologue / middle / epilogue: "
        f"{len(found.prologue)} / {len(found.middle)} / {len(found.epilogue)}"
    )
    spikes = set(found.spikes)
    for number, (block, uses) in enumerate(zip(found.blocks, found.block_uses, strict=True), 1):
        if every_block and uses:
            _show_names(f"Block {number}, buying from {', '.join(str(u + 1) for u in uses)}", block)
        elif every_block or spikes.intersection(block):
            _show_names(f"Block {number}", block)
    proof = "the fewest possible" if found.minimal else "not proved minimal"
    _show_names(f"Spikes by {found.method}, {proof}", found.spikes)
    _show_names("Order", found.order)


def _show_names(title: str, names: Sequence[str]) -> None:
    text = ", ".join(names[:_MOST_NAMES]) + (", ..." if len(names) > _MOST_NAMES else "")
    line = f"{title} ({len(names)}): {text or 'none'}"
    typer.echo(textwrap.fill(line, 100, subsequent_indent="    ", break_on_hyphens=False))


@model_app.command()
def solve(
    file: ModelFile,
    data: Annotated[Path | None, Argument(help=_SERIES)] = None,
    method: Annotated[str, Option(help="newton, simplified-newton or gauss-seidel.")] = "newton",
    start: Annotated[
        str | None,
        Option(
            metavar="PERIOD", help="The first period; by default the first with all its inputs."
        ),
    ] = None,
    end: End = None,
    static: Annotated[
        bool, Option("--static", help="Take lags from the data, not from solved periods.")
    ] = False,
    damping: Annotated[float, Option(help="The share of each step to take.")] = 1.0,
    tolerance: Annotated[float, Option(help="The relative error to stop at.")] = 1e-8,
    max_iterations: Annotated[
        int | None, Option(help="For each block; by default 100 for newton, else 1000.")
    ] = None,
    ordering: Annotated[str, Option(help=f"The spikes: {_ORDERINGS}")] = "hellerman-rarick",
    out: Annotated[Path | None, Option(help="Write the values here, not to the screen.")] = None,
    language: Language = "en",
    overwrite: Overwrite = False,
) -> None:
    """Solve a model for one period, or simulate it over many."""
    from hybrid.files.output import write_frame

    check_free(out, overwrite, file, data)
    note_language(language, out)
    solution = hybrid.econometrics.solve_model(
        hybrid.read_model(file),
        None if data is None else hybrid.read_series(data),
        method=method,
        start=start,
        end=end,
        dynamic=not static,
        damping=damping,
        tolerance=tolerance,
        max_iterations=max_iterations,
        ordering=ordering,
    )
    values = solution.values
    if out is None:
        show_frame(values.T if values.shape[1] > max(len(values), 8) else values, digits=7)
    else:
        write_frame(values, out, "model", language=language, overwrite=overwrite)
    span = " to ".join(dict.fromkeys(str(period) for period in values.index[[0, -1]]))
    typer.echo(f"Solved period {span} by {method}; most iterations: {solution.iterations.max()}.")
    show_notes(solution.notes)
    if out is not None:
        typer.echo(f"Wrote {out}")


@model_app.command()
def estimate(
    file: ModelFile,
    data: Annotated[Path, Argument(help=_SERIES)],
    method: Annotated[str, Option(help="ols, 2sls, liml or fuller.")] = "2sls",
    start: Annotated[str | None, Option(metavar="PERIOD", help="The first period.")] = None,
    end: End = None,
    alpha: Annotated[float, Option(help="The constant of Fuller's method.")] = 1.0,
    out: Annotated[
        Path | None, Option(help="Write the model with its estimates here, ready to solve.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Estimate a model's coefficients.

    Declare them in the model with a line 'coefficients: a, b', and the instruments with a line
    'instruments: g, k(-1)'. Needs the econometrics extra.
    """

    check_free(out, overwrite, file, data)
    model, series = hybrid.read_model(file), hybrid.read_series(data)
    fit = hybrid.econometrics.estimate_model(
        model, series, method=method, start=start, end=end, alpha=alpha
    )
    if out is not None:
        hybrid.write_model(fit.model, out, overwrite=overwrite)
    for table in (fit.coefficients, fit.equations):
        show_frame(table.reset_index(), index=False, digits=6)
        typer.echo()
    show_notes(fit.notes)
    if out is not None:
        typer.echo(f"Wrote {out}")
