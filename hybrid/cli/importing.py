"""The command that brings published tables in."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hybrid
from hybrid.cli.console import Overwrite, check_free, file_option, show_notes
from hybrid.errors import InputError, listing
from hybrid.wording import counted

if TYPE_CHECKING:
    _Imported = hybrid.ImportedTable | hybrid.ImportedInterregional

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
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet to read.")] = None,
    detail: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Read the table with nearest to N sectors."),
    ] = None,
    year: Annotated[
        int | None, typer.Option(metavar="N", help="Of several years in a file, the one to read.")
    ] = None,
    words: Annotated[Path | None, file_option("Further headings and units, in TOML.")] = None,
    layout: Annotated[Path | None, file_option("Cell ranges, where the sums do not tell.")] = None,
    accept_unbalanced: Annotated[
        bool, typer.Option("--accept-unbalanced", help="Take a table that does not add up.")
    ] = False,
    overwrite: Overwrite = False,
) -> None:
    """Read tables as statistics offices publish them, and make a case to estimate.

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


@contextmanager
def guess_saved(folder: Path) -> Iterator[None]:
    """Where a published table is refused, write the best guess at its layout, and say so."""
    try:
        yield
    except hybrid.LayoutError as error:
        if file := error.save_guess(folder):
            raise InputError(
                f"{error}\nA best guess is in {file}. Correct it, and pass it with --layout; or, "
                f"for this file alone, put it beside the table as {error.path.stem}.layout.toml."
            ) from None
        raise


def _write_one(imported: "_Imported", out: Path, overwrite: bool) -> None:
    hybrid.write_table(imported.table, out, overwrite=overwrite)
    _show_readings([imported])
    typer.echo(f"Wrote {out}.")


def show_built(built: "hybrid.ImportedCase", out: Path) -> None:
    """Say how a case that has been written was made, and what to do next."""
    _show_readings([*built.tables.values(), *filter(None, [built.national])])
    show_notes(built.notes)
    case, unit = built.case, f", in {built.unit}" if built.unit else ""
    size = f"{counted(len(case.regions), 'region')} by {counted(len(case.sectors), 'sector')}"
    typer.echo(f"Wrote {out}: {size}{unit}.")
    if errors := hybrid.check(case).errors:
        typer.echo(f"It cannot be estimated yet. {errors[0]}")
    else:
        typer.echo(f"Next: hybrid estimate {out} --out result")


def _show_readings(tables: Iterable["_Imported"]) -> None:
    """How each file was read. What was read as in an earlier one is not repeated."""
    alike: dict[object, list[_Imported]] = {}
    for table in tables:
        key = (*table.reading.items(), table.unit, table.balanced or table.source)
        alike.setdefault(key, []).append(table)
    shown: Mapping[str, str] = {}
    for first, *others in alike.values():
        new = {name: taken for name, taken in first.reading.items() if shown.get(name) != taken}
        if shown.keys() != first.reading.keys() or 2 * len(new) > len(shown):
            shown = first.reading
        else:
            first = replace(first, reading={**new, "all else": "as in the last full reading"})
        typer.echo(first.report())
        if others:
            names = listing((one.source for one in others), 3)
            typer.echo(f"  Read in the same way, and adding up too: {names}.")
        show_notes(note for table in (first, *others) for note in table.notes)
