"""The command for demand systems."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import hybrid
from hybrid.cli.console import Overwrite, check_free, show_frame, show_notes
from hybrid.cli.handouts import Language, note_language
from hybrid.text.wording import amount

app = typer.Typer()


@app.command()
def demand(
    data: Annotated[
        Path, Argument(help="Periods in the first column, then price_<good>, expenditure_<good>.")
    ],
    moments: Annotated[str, Option(help="sample, or max-entropy for few periods.")] = "sample",
    restrictions: Annotated[
        str, Option(help="none, homogeneity, or symmetry (with homogeneity).")
    ] = "symmetry",
    intercept: Annotated[bool, Option("--intercept", help="Add a drift in tastes.")] = False,
    per_capita: Annotated[
        bool, Option("--per-capita", help="Divide spending by the column 'population'.")
    ] = False,
    drop: Annotated[
        str | None, Option(metavar="GOOD", help="The good left to adding up; by default the last.")
    ] = None,
    project: Annotated[
        Path | None,
        Option(help="Project spending for later periods, with the columns price_<good>, income."),
    ] = None,
    out: Annotated[Path | None, Option(help="A folder for all the tables, or NAME.xlsx.")] = None,
    language: Language = "en",
    overwrite: Overwrite = False,
) -> None:
    """Fit a Rotterdam demand system, and project spending."""
    from hybrid.files.demand import write_demand
    from hybrid.inputs.series import read_demand, read_scenario

    check_free(out, overwrite, data, project)
    note_language(language, out)
    prices, expenditures, population = read_demand(data, per_capita=per_capita)
    system = hybrid.econometrics.estimate_demand(
        prices,
        expenditures,
        population=population,
        moments=moments,
        restrictions=restrictions,
        intercept=intercept,
        drop=drop,
    )
    projection = None
    if project is not None:
        prices, income, population = read_scenario(project, system)
        projection = system.project(prices, income, population=population)
    if out is not None:
        write_demand(system, projection, out, language=language, overwrite=overwrite)
    _show_demand(system)
    if projection is not None:
        typer.echo("\nProjected spending")
        show_frame(projection.T, digits=7)
    show_notes(system.notes)
    if out is not None:
        typer.echo(f"Wrote {out}")


def _show_demand(system: "hybrid.econometrics.DemandSystem") -> None:
    import numpy as np

    table = system.shares.to_frame("share").assign(
        marginal_share=system.coefficients["income"],
        standard_error=system.standard_errors["income"],
        income=system.income_elasticities,
        compensated=np.diag(system.compensated_elasticities),
        uncompensated=np.diag(system.uncompensated_elasticities),
    )
    typer.echo("Shares, and elasticities to income and to each good's own price")
    show_frame(table.reset_index(), index=False, digits=4, shares=["share"])
    basis = "in total" if system.last_population is None else "per head"
    typer.echo(f"\n{system.observations} changes in spending {basis}; dropped: {system.dropped}")
    if np.isfinite(system.r_squared):
        typer.echo(f"System R squared: {system.r_squared:.4f}")
    if np.isfinite(system.symmetry_statistic):
        statistic, p = amount(system.symmetry_statistic, 4), amount(system.symmetry_p_value, 3)
        typer.echo(f"Symmetry: chi-squared({system.symmetry_degrees}) = {statistic}, p = {p}")
    verdict, largest = "holds" if system.negativity else "fails", system.eigenvalues.max()
    typer.echo(f"Negativity {verdict}: the largest eigenvalue is {amount(largest, 3)}")
