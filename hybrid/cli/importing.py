"""The command that brings published tables in."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

import hybrid
from hybrid.cli.console import Overwrite, check_free, file_option
from hybrid.cli.handouts import Language, note_language
from hybrid.cli.published import (
    Earlier,
    HaulsFile,
    KnownFlows,
    Reading,
    RegionGroups,
    show_built,
    show_readings,
    still_reading,
    takes_tables,
)
from hybrid.errors import InputError, listing

app = typer.Typer()


@app.command("import")
@takes_tables
def import_(
    reading: Reading,
    files: Annotated[
        list[Path],
        typer.Argument(help="Published tables, each named after its region, or folders of them."),
    ],
    out: Annotated[
        Path,
        typer.Option(help="A folder for a case or a full table, or NAME.csv for one region's."),
    ],
    national: Annotated[Path | None, file_option("The nation's published table.")] = None,
    rest: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Add the rest of the nation as a region of this name."),
    ] = None,
    trade: Annotated[
        list[Path] | None,
        file_option("Rough flows: lines, one matrix, or a matrix a good. Repeatable."),
    ] = None,
    trade_sectors: Annotated[
        Path | None, file_option("The sectors that each of a survey's goods holds: from, to.")
    ] = None,
    trade_unit: Annotated[
        str | None,
        typer.Option(
            metavar="UNIT", help="The unit of a survey that states none: money, tonnes..."
        ),
    ] = None,
    locations: Annotated[Path | None, file_option("Region, latitude, longitude.")] = None,
    earlier: Earlier = None,
    hauls: HaulsFile = None,
    region_groups: RegionGroups = None,
    known: KnownFlows = None,
    sectors: Annotated[Path | None, file_option("A mapping of sectors: from, to.")] = None,
    regions: Annotated[Path | None, file_option("A mapping of regions: from, to.")] = None,
    language: Language = "en",
    overwrite: Overwrite = False,
) -> None:
    """Make a case from tables as offices publish them.

    With your own region's table and the nation's:

    hybrid import Osaka.xlsx --national japan.xlsx --rest Rest --out case
    """
    from hybrid.files.updating import write_table_in
    from hybrid.grids.sources import has_table_suffix, table_name
    from hybrid.importing.assemble.cases import case_from
    from hybrid.importing.assemble.gathering import harmonised
    from hybrid.importing.tables import converted, read_file, single

    for_case: dict[str, Any] = {
        "regions": regions,
        "trade": trade or None,
        "trade_sectors": trade_sectors,
        "locations": locations,
        "national": national,
        "rest": rest,
        "earlier": earlier,
        "trade_unit": trade_unit,
        "hauls": hauls,
        "region_groups": region_groups,
        "known": known,
    }
    inputs = (
        national,
        trade_sectors,
        locations,
        earlier,
        sectors,
        regions,
        hauls,
        region_groups,
        known,
    )
    check_free(out, overwrite, *files, *(trade or ()), *inputs)
    note_language(language, out)
    extra = [f"--{name.replace('_', '-')}" for name, value in for_case.items() if value is not None]
    if extra or len(files) > 1 or files[0].is_dir():
        if has_table_suffix(out):
            reason = listing(extra) if extra else "more than one table"
            raise InputError(f"With {reason} the output is a case; give --out a folder, not {out}.")
        with still_reading():
            built = hybrid.import_case(files, **asdict(reading), sectors=sectors, **for_case)
    else:
        with still_reading():
            found = read_file(files[0], reading)
        if has_table_suffix(out):
            found = single(found)
        if has_table_suffix(out) or found.is_interregional:
            imported = converted(found, reading, sectors)
            write_table_in(imported.table, out, language, overwrite=overwrite)
            show_readings([imported])
            typer.echo(f"Wrote {out}.")
            if found.is_interregional:
                typer.echo(f"Next: hybrid impact {out} --spending FILE --out effects")
            return
        built = case_from(harmonised({table_name(files[0]): found}, None, reading, sectors))
    hybrid.write_case(built.case, out, overwrite=overwrite)
    show_built(built, out)
