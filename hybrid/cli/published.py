"""Options and printing for the commands that read published tables."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import hybrid
from hybrid.cli.console import file_option, show_notes
from hybrid.errors import InputError, listing
from hybrid.text.wording import counted

if TYPE_CHECKING:
    _Imported = hybrid.ImportedTable | hybrid.ImportedInterregional

SheetOption = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet to read.")]
DetailOption = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Read the table with nearest to N sectors.")
]
YearOption = Annotated[
    int | None, typer.Option(metavar="N", help="Of several years in a file, the one to read.")
]
WordsOption = Annotated[Path | None, file_option("Further headings and units, in TOML.")]
LayoutOption = Annotated[Path | None, file_option("Cell ranges, where the sums do not tell.")]
AcceptUnbalanced = Annotated[
    bool, typer.Option("--accept-unbalanced", help="Take a table that does not add up.")
]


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
