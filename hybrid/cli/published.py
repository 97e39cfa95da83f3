"""Options and printing for the commands that read published tables."""

import inspect
import os
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hybrid
from hybrid.cli.console import Command, check_free, file_option, show_notes, with_parameters
from hybrid.errors import InputError, listing
from hybrid.text.wording import counted

if TYPE_CHECKING:
    from hybrid.importing.options import ReadOptions

    Reading = ReadOptions
    _Imported = hybrid.ImportedTable | hybrid.ImportedInterregional
else:
    Reading = Any  # so that --help need not import the importer

_PATIENCE = 5.0  # seconds


def _reading(
    unit: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[FILE=]UNIT",
            help="The unit to work in, such as 百万円, and that of tables that state none. "
            "Osaka=万円 gives one file's own unit; repeatable.",
        ),
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet to read.")] = None,
    detail: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Read the table with nearest to N sectors."),
    ] = None,
    table_year: int | None = None,
    words: Annotated[Path | None, file_option("Further headings and units, in TOML.")] = None,
    layout: Annotated[Path | None, file_option("Cell ranges, where the sums do not tell.")] = None,
    accept_unbalanced: Annotated[
        bool, typer.Option("--accept-unbalanced", help="Take a table that does not add up.")
    ] = False,
) -> Reading:
    """The options of every command that takes a published table."""
    from hybrid.importing.options import ReadOptions

    units: dict[str, str] = {}
    for given in unit or ():
        name, _, text = given.rpartition("=")
        if units.setdefault(name, text) != text:
            raise InputError(f"--unit gives both {units[name]} and {text}; keep one.")
    common = units.pop("", None)
    return ReadOptions(sheet, detail, table_year, layout, words, accept_unbalanced, common, units)


def takes_tables(command: Command) -> Command:
    """Give a command the options of ``_reading``, which it receives as its argument ``reading``."""
    own = dict(inspect.signature(command).parameters)
    del own["reading"]
    shared = dict(inspect.signature(_reading).parameters)
    flags = ["--table-year"] if "year" in own else ["--year", "--table-year"]
    year = typer.Option(*flags, metavar="N", help="Of several years in a file, the one to read.")
    shared["table_year"] = shared["table_year"].replace(annotation=Annotated[int | None, year])

    @wraps(command)
    def with_reading(**arguments: Any) -> None:
        out = arguments.get("out")
        check_free(out, True, arguments["layout"], arguments["words"])
        reading = _reading(**{name: arguments.pop(name) for name in shared})
        reading.require_named(_paths_among(arguments.values()))
        with _guess_saved(out.parent if out else None):
            command(**arguments, reading=reading)

    return with_parameters(with_reading, own | shared)


def _paths_among(values: Iterable[object]) -> Iterator[Path]:
    """The files and folders that a command's arguments name, also as in 2015=japan.csv."""
    for value in values:
        if isinstance(value, list):
            yield from _paths_among(value)
        elif isinstance(value, str | Path):
            yield from filter(
                os.path.exists, [Path(value), Path(str(value).partition("=")[2] or value)]
            )


@contextmanager
def _guess_saved(folder: Path | None) -> Iterator[None]:
    """Where a published table is refused, write the best guess at its layout, and say so."""
    try:
        yield
    except hybrid.LayoutError as error:
        if folder and (file := error.save_guess(folder)):
            raise InputError(
                f"{error}\nA best guess is in {file}. Correct it, and pass it with --layout; or, "
                f"for this file alone, put it beside the table as {error.path.stem}.layout.toml."
            ) from None
        raise


@contextmanager
def still_reading() -> Iterator[None]:
    """Say every few seconds that a very large file is still being read."""
    done = threading.Event()

    def remind() -> None:
        while not done.wait(_PATIENCE):
            typer.echo("Still reading. A file of millions of cells can take a minute.", err=True)

    threading.Thread(target=remind, daemon=True).start()
    try:
        yield
    finally:
        done.set()


def show_built(built: "hybrid.ImportedCase", out: Path) -> None:
    """Say how a case that has been written was made, and what to do next."""
    show_readings([*built.tables.values(), *filter(None, [built.national])])
    show_notes(built.notes)
    case, unit = built.case, f", in {built.unit}" if built.unit else ""
    size = f"{counted(len(case.regions), 'region')} by {counted(len(case.sectors), 'sector')}"
    typer.echo(f"Wrote {out}: {size}{unit}.")
    if errors := hybrid.check(case).errors:
        typer.echo(f"It cannot be estimated yet. {errors[0]}")
    else:
        typer.echo(f"Next: hybrid estimate {out} --out result")


def show_readings(tables: Iterable["_Imported"]) -> None:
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


# What `import` and `regionalise` both take on trade.
Earlier = Annotated[
    Path | None,
    typer.Option(metavar="TABLE", help="An earlier interregional table, of regions or of groups."),
]
HaulsFile = Annotated[Path | None, file_option("Mean hauls: sector, km, and optionally origin.")]
RegionGroups = Annotated[Path | None, file_option("Groups of regions: region, group.")]
KnownFlows = Annotated[
    Path | None,
    file_option("Known flows of regions or groups: sector, origin, destination, value."),
]
