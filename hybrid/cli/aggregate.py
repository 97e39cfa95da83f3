"""The command that merges sectors or regions."""

from pathlib import Path
from typing import Annotated, Any

import typer

import hybrid
from hybrid.cli.console import Overwrite, check_free, file_option, show_notes
from hybrid.cli.handouts import Language, note_language
from hybrid.cli.published import Reading, takes_tables
from hybrid.cli.tables import read_shown
from hybrid.errors import InputError
from hybrid.text.wording import counted

app = typer.Typer()


@app.command()
@takes_tables
def aggregate(
    reading: Reading,
    source: Annotated[str, typer.Argument(help="A table, a result folder or a case folder.")],
    out: Annotated[Path, typer.Option(help="A file for a single table, and otherwise a folder.")],
    sectors: Annotated[Path | None, file_option("A mapping of sectors: from, to.")] = None,
    regions: Annotated[Path | None, file_option("A mapping of regions: from, to.")] = None,
    language: Language = "en",
    overwrite: Overwrite = False,
) -> None:
    """Merge sectors or regions by a mapping."""
    from hybrid.files.cases import is_case
    from hybrid.files.updating import write_table_in
    from hybrid.inputs.mappings import read_merger

    if sectors is None and regions is None:
        raise InputError("Nothing to merge: give --sectors FILE, --regions FILE or both.")
    check_free(out, overwrite, source, sectors, regions)
    note_language(language, out)
    if is_case(source):
        reading.note_unused(source, "unit")
    whole: Any = hybrid.read_case(source) if is_case(source) else read_shown(source, reading)
    if regions is not None and not hasattr(whole, "regions"):
        raise InputError(f"{source} is a single table, with no regions to merge; drop --regions.")
    mappings = {
        "sectors": read_merger(sectors, whole.sectors, "sector"),
        "regions": read_merger(regions, getattr(whole, "regions", ()), "region"),
    }
    merged = hybrid.aggregate(whole, **mappings)
    if is_case(source):
        truth = hybrid.read_truth(source)
        truth = truth and hybrid.aggregate(truth, **mappings)
        hybrid.write_case(merged, out, truth=truth, overwrite=overwrite)
        if regions is not None:
            show_notes(["Trade among merged regions is estimated, and now counts as own supply."])
    else:
        write_table_in(merged, out, language, overwrite=overwrite)
    size = [counted(len(merged.regions), "region")] if hasattr(merged, "regions") else []
    typer.echo(f"Wrote {out}: {' by '.join([*size, counted(len(merged.sectors), 'sector')])}.")
