"""The command that brings published tables in."""

from pathlib import Path
from typing import Annotated, Any

import typer

import hybrid
from hybrid.cli.console import Overwrite, check_free, file_option
from hybrid.cli.published import (
    AcceptUnbalanced,
    DetailOption,
    LayoutOption,
    SheetOption,
    WordsOption,
    YearOption,
    guess_saved,
    show_built,
    show_readings,
)
from hybrid.errors import InputError, listing

app = typer.Typer()


@app.command("import")
def import_(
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
    locations: Annotated[Path | None, file_option("Region, latitude, longitude.")] = None,
    earlier: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="An earlier year's interregional table.")
    ] = None,
    unit: Annotated[
        str | None,
        typer.Option(
            help="The unit to work in, such as 百万円, and that of files that state none."
        ),
    ] = None,
    sectors: Annotated[Path | None, file_option("A mapping of sectors: from, to.")] = None,
    regions: Annotated[Path | None, file_option("A mapping of regions: from, to.")] = None,
    sheet: SheetOption = None,
    detail: DetailOption = None,
    year: YearOption = None,
    words: WordsOption = None,
    layout: LayoutOption = None,
    accept_unbalanced: AcceptUnbalanced = False,
    overwrite: Overwrite = False,
) -> None:
    """Make a case from tables as offices publish them.

    With your own region's table and the nation's:

    hybrid import Osaka.xlsx --national japan.xlsx --rest Rest --out case
    """
    from hybrid.grids.sources import has_table_suffix
    from hybrid.importing.options import ReadOptions
    from hybrid.importing.tables import import_file

    inputs = (national, trade_sectors, locations, earlier, sectors, regions, layout, words)
    check_free(out, overwrite, *files, *(trade or ()), *inputs)
    reading: dict[str, Any] = {"sheet": sheet, "detail": detail, "year": year, "layout": layout}
    reading |= {"words": words, "accept_unbalanced": accept_unbalanced}
    converting: dict[str, Any] = {"unit": unit, "sectors": sectors}
    for_case: dict[str, Any] = {"regions": regions, "trade": trade or None, "locations": locations}
    for_case |= {
        "national": national,
        "rest": rest,
        "earlier": earlier,
        "trade_sectors": trade_sectors,
    }
    extra = [f"--{name.replace('_', '-')}" for name, value in for_case.items() if value is not None]
    alone = not extra and len(files) == 1 and not files[0].is_dir()
    with guess_saved(out.parent):
        if has_table_suffix(out):
            if not alone:
                reason = listing(extra) if extra else "more than one table"
                raise InputError(
                    f"With {reason} the output is a case; give --out a folder, not {out}."
                )
            _write_one(hybrid.import_table(files[0], **reading, **converting), out, overwrite)
        elif alone and isinstance(
            full := import_file(files[0], ReadOptions(**reading), **converting),
            hybrid.ImportedInterregional,
        ):
            _write_one(full, out, overwrite)
            typer.echo(f"Next: hybrid impact {out} --spending FILE --out effects")
        else:
            built = hybrid.import_case(files, **reading, **converting, **for_case)
            hybrid.write_case(built.case, out, overwrite=overwrite)
            show_built(built, out)


def _write_one(
    imported: "hybrid.ImportedTable | hybrid.ImportedInterregional", out: Path, overwrite: bool
) -> None:
    hybrid.write_table(imported.table, out, overwrite=overwrite)
    show_readings([imported])
    typer.echo(f"Wrote {out}.")
