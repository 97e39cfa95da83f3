"""The command that forecasts input coefficients."""

from pathlib import Path
from typing import Annotated

import typer

import hybrid
from hybrid.cli.console import Overwrite, check_free, file_option, show_frame, show_notes
from hybrid.cli.handouts import Language, note_language
from hybrid.cli.published import Reading, takes_tables
from hybrid.cli.tables import Folder, read_shown, show_some
from hybrid.errors import InputError

app = typer.Typer()


@app.command()
@takes_tables
def forecast(
    reading: Reading,
    tables: Annotated[
        list[str],
        typer.Argument(metavar="YEAR=TABLE...", help="The known tables, as in 2015=japan.csv."),
    ],
    year: Annotated[int, typer.Option(help="The year to forecast.")],
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="From several tables: linear, geometric or ras. From --history: logistic or "
            "residual.",
        ),
    ] = "linear",
    damping: Annotated[
        float | None,
        typer.Option(help="A trend moves this share of the year before's move: 0 to below 1."),
    ] = None,
    history: Annotated[
        Path | None, file_option("Annual totals: year, sector, output, intermediate_sales.")
    ] = None,
    regressors: Annotated[
        Path | None, file_option("For residual: year, then a column each. [default: time]")
    ] = None,
    totals: Annotated[
        Path | None, file_option("What is known of that year: sector, final_demand, output, ...")
    ] = None,
    out: Folder = None,
    language: Language = "en",
    overwrite: Overwrite = False,
) -> None:
    """Forecast input coefficients, with a backtest."""
    import pandas as pd

    from hybrid.files.updating import write_forecast
    from hybrid.inputs.balancing import HISTORY, LATER_TOTALS, REGRESSORS, read_by_label

    sources = _sources(tables)
    check_free(out, overwrite, *sources.values(), history, regressors, totals)
    note_language(language, out)
    known = {when: read_shown(source, reading) for when, source in sources.items()}
    base = known[last := max(known)]
    found = hybrid.forecast(
        known,
        year,
        method=method,
        damping=damping,
        history=None if history is None else read_by_label(history, HISTORY, base),
        regressors=None if regressors is None else read_by_label(regressors, REGRESSORS, base),
        totals=None if totals is None else read_by_label(totals, LATER_TOTALS, base),
    )
    if out is not None:
        write_forecast(found, out, language=language, overwrite=overwrite)
    shown = {
        f"inputs {last}": hybrid.input_coefficients(base).sum(),
        f"inputs {year}": found.coefficients.sum(),
    }
    if found.output is not None:
        shown[f"output {year}"] = found.output
    typer.echo("Each sector's inputs for one unit of its output, unchanged and as forecast:")
    show_some(pd.DataFrame(shown), "--out", digits=3)
    if not found.backtest.empty:
        typer.echo("\nBacktest: known years forecast from earlier ones, with errors in percent.")
        show_frame(found.backtest.reset_index(), index=False, digits=3)
    typer.echo()
    show_notes(found.notes)
    if out is not None:
        typer.echo(f"Wrote {out}.")


def _sources(arguments: list[str]) -> dict[int, str]:
    sources: dict[int, str] = {}
    for argument in arguments:
        year, _, source = argument.partition("=")
        if not (year.isdecimal() and source):
            raise InputError(f"'{argument}' has no year. Write each table as in 2015=japan.csv.")
        if int(year) in sources:
            raise InputError(f"Two tables are given for {year}; keep one.")
        sources[int(year)] = source
    return sources
