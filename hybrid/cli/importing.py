"""The command that brings published tables in."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hybrid.cli.console import Overwrite, file_option, show_notes
from hybrid.errors import InputError, listing

app = typer.Typer()

_TABLE_SUFFIXES = (".csv", ".tsv", ".gz", ".xlsx", ".xls", ".ods")


@app.command("import")
def import_(
    files: Annotated[
        list[Path],
        typer.Argument(help="Published tables, each named after its region, or folders of them."),
    ],
    out: Annotated[Path, typer.Option(help="REGION.csv for one table, or a folder for a case.")],
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet to read.")] = None,
    detail: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Read the table with nearest to N sectors."),
    ] = None,
    layout: Annotated[Path | None, file_option("Cell ranges, where headings do not tell.")] = None,
    unit: Annotated[str | None, typer.Option(help="Convert to this unit, such as 百万円.")] = None,
    sectors: Annotated[Path | None, file_option("A mapping of sectors: from, to.")] = None,
    regions: Annotated[Path | None, file_option("A mapping of regions: from, to.")] = None,
    trade: Annotated[Path | None, file_option("Rough flows, as lines or a matrix a good.")] = None,
    locations: Annotated[Path | None, file_option("Region, latitude, longitude.")] = None,
    national: Annotated[
        Path | None, file_option("The nation's table, for its foreign trade.")
    ] = None,
    accept_unbalanced: Annotated[
        bool, typer.Option("--accept-unbalanced", help="Take a table that does not add up.")
    ] = False,
    overwrite: Overwrite = False,
) -> None:
    """Turn a published table into a regional table, or many of them into a case."""
    from hybrid.files.cases import write_case, write_table
    from hybrid.grids.writing import refuse_existing
    from hybrid.importing.cases import import_case
    from hybrid.importing.tables import import_table

    if any(out.resolve() == file.resolve() for file in files):
        raise InputError(f"{out} is also the input. Give --out another name.")
    refuse_existing(out, overwrite=overwrite)
    shared: dict[str, Any] = {"sheet": sheet, "detail": detail, "layout": layout, "unit": unit}
    shared |= {"sectors": sectors, "accept_unbalanced": accept_unbalanced}
    for_case = {"regions": regions, "trade": trade, "locations": locations, "national": national}
    if out.suffix.lower() in _TABLE_SUFFIXES:
        extra = [f"--{name}" for name, value in for_case.items() if value is not None]
        if extra or len(files) > 1 or files[0].is_dir():
            reason = listing(extra) if extra else "more than one table"
            raise InputError(f"With {reason} the output is a case; give --out a folder, not {out}.")
        imported = import_table(files[0], **shared)
        typer.echo(imported.report())
        show_notes(imported.notes)
        write_table(imported.table, out, overwrite=overwrite)
        typer.echo(f"Wrote {out}.")
        return
    shared |= for_case
    built = import_case(files, **shared)
    for imported in built.tables.values():
        typer.echo(imported.report())
        show_notes(imported.notes)
    show_notes(built.notes)
    write_case(built.case, out, overwrite=overwrite)
    size = f"{len(built.case.regions)} regions by {len(built.case.sectors)} sectors"
    typer.echo(f"Wrote {out}: {size}{f', in {built.unit}' if built.unit else ''}.")
    typer.echo(f"Next: hybrid check {out}")
