"""Commands that run and report repeated trials."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

import hybrid
from hybrid.cli.console import progress_bar, show_frame, show_notes
from hybrid.errors import HybridError

app = typer.Typer()


RunFolder = Annotated[
    Path | None, typer.Option(help="The folder to write. [default: results/ and the file's name]")
]
Jobs = Annotated[int | None, typer.Option(help="How many cores to use. [default: all]")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
Discard = Annotated[
    bool, typer.Option("--overwrite", help="Discard the folder's trials and start again.")
]


@contextmanager
def _resumable(folder: Path) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        typer.echo("Stopped. Finished trials are safe; the same command goes on.", err=True)
        raise typer.Exit(130) from None
    except OSError as error:
        raise HybridError(
            f"{folder}: {error}. Finished trials are safe; the same command goes on."
        ) from error


@app.command()
def run(
    runfile: Annotated[
        Path, typer.Argument(help="A TOML file of cases, or functions, and configurations.")
    ],
    out: RunFolder = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Discard = False,
) -> None:
    """Run repeated trials of each configuration, and compare them.

    Each trial is stored as it ends. The same command goes on where it stopped, and after a change
    to the run file computes only what is new.
    """
    folder = out or Path("results") / runfile.stem
    with _resumable(folder):
        with progress_bar("trial") as progress:
            result = hybrid.run(
                runfile,
                folder,
                jobs=jobs,
                scheduler=scheduler,
                overwrite=overwrite,
                progress=progress,
            )
        _report(result)
    if result.missing:
        raise HybridError(
            f"{result.missing} trials failed; trials.csv has their errors. The same command tries "
            "them again."
        )


@app.command()
def tune(
    file: Annotated[Path, typer.Argument(help="A run file with ranges, choices and [tune].")],
    out: RunFolder = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Discard = False,
) -> None:
    """Search for the best configuration, and test it against the default.

    The winner is written as best.toml, a run file. The same command goes on where it stopped.
    """
    from hybrid.experiments.outputs import PAGE
    from hybrid.experiments.tuning.api import BEST
    from hybrid.reports.tuning_page import gain_table

    folder = out or Path("results") / file.stem
    with _resumable(folder):
        with progress_bar("trial") as progress:
            found = hybrid.tune(
                file, folder, jobs=jobs, scheduler=scheduler, overwrite=overwrite, progress=progress
            )
        hints = hybrid.write_report(found)
    typer.echo((folder / BEST).read_text(encoding="utf-8").partition("[[config]]")[2])
    if not found.gains.empty:
        show_frame(gain_table(found.gains), index=False)
    typer.echo("".join(f"\n{sentence}\n" for sentence in found.verdict))
    show_notes([*found.notes, *hints])
    typer.echo(f"Wrote {folder / BEST} and {folder / PAGE}")
    if found.check.missing:
        raise HybridError(
            f"{found.check.missing} trials failed. The same command tries them again."
        )


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")],
    control: Annotated[
        str | None, typer.Option(metavar="NAME", help="Compare the others with this configuration.")
    ] = None,
) -> None:
    """Write a run's HTML report, tables and figures."""
    _report(hybrid.load_run(folder, control=control))


def _report(result: "hybrid.Run") -> None:
    from hybrid.experiments.outputs import PAGE
    from hybrid.reports.printable import paper_table

    hints = hybrid.write_report(result)
    for case, summary in result.summary.groupby("case", sort=False):
        table = paper_table(summary)
        typer.echo(f"\n{case}")
        show_frame(table.set_index("configuration").rename_axis(None))
    if not result.on_functions:
        typer.echo(
            "\nRSS is how far a table is from adding up, and the floor the least that the data "
            "allow.\nDrift is how far the regions' own tables were changed. Seconds include RAS."
        )
    for sentence in result.comparison.verdict:
        typer.echo(f"\n{sentence}")
    typer.echo()
    show_notes([*result.notes, *hints])
    typer.echo(f"Wrote {result.folder / PAGE}")
