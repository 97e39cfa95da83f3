"""The command that makes tables for regions that have none."""

from pathlib import Path
from typing import Annotated

import typer

import hybrid
from hybrid.cli.console import Overwrite, check_free, file_option, show_frame
from hybrid.cli.published import (
    Earlier,
    HaulsFile,
    KnownFlows,
    Reading,
    RegionGroups,
    show_built,
    still_reading,
    takes_tables,
)

app = typer.Typer()


@app.command()
@takes_tables
def regionalise(
    reading: Reading,
    national: Annotated[
        Path, typer.Argument(help="The table to divide: the nation's, or a city's prefecture's.")
    ],
    activity: Annotated[
        Path,
        file_option(
            "Employment or output: regions down, sectors across; or region, sector, value."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="CASE", help="A folder for the case.")],
    tables: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Published tables to keep (or one), named by region."),
    ] = None,
    locations: Annotated[Path | None, file_option("Region, latitude, longitude.")] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="blend, charm, slq, flq or balance.")
    ] = "blend",
    groups: Annotated[
        Path | None, file_option("Where the activity's sectors are not the table's: from, to.")
    ] = None,
    total: Annotated[
        str | None, typer.Option(metavar="NAME", help="The activity's line for the whole area.")
    ] = None,
    rest: Annotated[
        str, typer.Option(metavar="NAME", help="The name for what the regions leave of that line.")
    ] = "Rest",
    demand: Annotated[
        Path | None, file_option("Each region's weight in final demand, such as its population.")
    ] = None,
    delta: Annotated[float, typer.Option(help="The exponent of flq.")] = 0.3,
    sectors: Annotated[Path | None, file_option("Merge the tables' sectors: from, to.")] = None,
    earlier: Earlier = None,
    hauls: HaulsFile = None,
    region_groups: RegionGroups = None,
    known: KnownFlows = None,
    overwrite: Overwrite = False,
) -> None:
    """Make a case for regions that have no table.

    It takes the nation's table and each region's activity, such as its employment.
    """
    from hybrid.importing.activity import regionalise_files

    facts = (hauls, region_groups, known)
    inputs = (national, activity, tables, locations, groups, demand, sectors, earlier, *facts)
    check_free(out, overwrite, *inputs)
    with still_reading():
        built = regionalise_files(
            national,
            activity,
            reading,
            tables=tables or (),
            locations=locations,
            groups=groups,
            demand=demand,
            sectors=sectors,
            earlier=earlier,
            facts=facts,
            method=method,
            total=total,
            rest=rest,
            delta=delta,
        )
    hybrid.write_case(built.case, out, overwrite=overwrite)
    _show_regions(built.case)
    show_built(built, out)


def _show_regions(case: "hybrid.Case") -> None:
    import pandas as pd

    output, inflows = (case.stack(name).sum(axis=1) for name in ("output", "inflows"))
    use = case.stack("intermediate").sum(axis=(1, 2)) + case.stack("final_demand").sum(axis=1)
    shares = {"share of output": output / output.sum(), "bought from other regions": inflows / use}
    tables = ["estimated" if region in case.estimated else "published" for region in case.regions]
    columns = {"table": tables, f"output ({case.unit})" if case.unit else "output": output}
    show_frame(pd.DataFrame(columns | shares, case.regions), shares=shares)
