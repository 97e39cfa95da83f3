"""The one writer: any result as a folder, a workbook or a page, in any language."""

from functools import partial
from pathlib import Path

import jinja2

from hybrid.analysis.effects import Impact
from hybrid.analysis.results import Result
from hybrid.errors import InputError, require_type
from hybrid.estimation.result import Estimate
from hybrid.files.output import fill_folder, keyed_lines, names_workbook, write_sheets
from hybrid.files.results import write_result
from hybrid.files.workbook import write_workbook
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_folder, write_text
from hybrid.progress import Progress
from hybrid.reports import charts
from hybrid.reports.estimate_page import estimate_page
from hybrid.text.notes import Note, catalogue, worded
from hybrid.text.wording import formatter, heading

PAGE = "report.html"


def write(
    result: Estimate | Result,
    path: PathLike,
    *,
    language: str = "en",
    title: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> None:
    """Write a result as a folder or, if the name ends in .xlsx or .html, as a workbook or a page.

    A folder holds a CSV file a table, ``summary.json`` and the page, as ``report.html``.

    Args:
        result: what ``estimate``, ``impact``, ``analyse`` or a further analysis returned.
        path: the folder, the workbook or the page.
        language: ``"en"`` or ``"ja"``, for the page and the workbook. CSV headings stay English.
        title: the name of the case or the project, for the page.
        overwrite: replace earlier output.
        progress: for a large workbook, called with the cells done and the cells in all.

    Returns:
        Nothing. The output appears whole or not at all.

    Example:
        >>> import hybrid, pandas
        >>> hybrid.write(hybrid.analyse(hybrid.read_truth("example:3x2")), "multipliers")
        >>> pandas.read_csv("multipliers/regions.csv")["region"].tolist()
        ['R01', 'R02', 'R03']
    """
    _check(result, language)
    if Path(path).suffix.lower() in (".html", ".htm"):
        write_page(result, path, language=language, title=title, overwrite=overwrite)
    elif not names_workbook(path):
        write_folder(result, path, language=language, title=title, overwrite=overwrite)
    elif isinstance(result, Estimate):
        write_workbook(result, path, language=language, overwrite=overwrite, progress=progress)
    else:
        summary, tables = {"summary": keyed_lines(result.summary())}, result.tables()
        write_sheets(
            summary | tables if result.summary_first else tables | summary,
            path,
            language=language,
            topic=result.topic,
            overwrite=overwrite,
            progress=progress,
        )


def write_folder(
    result: Estimate | Result, path: PathLike, *, language: str, title: str | None, overwrite: bool
) -> None:
    """The folder of ``write``, whatever its name."""
    with atomic_folder(path, overwrite=overwrite) as scratch:
        if isinstance(result, Estimate):
            write_result(result, scratch)
        else:
            fill_folder(scratch, result.tables(), result.summary())
        write_page(result, scratch / PAGE, language=language, title=title)


def write_page(
    result: Estimate | Result,
    path: PathLike,
    *,
    language: str = "en",
    title: str | None = None,
    overwrite: bool = False,
) -> None:
    """Write one HTML page that gives the answer first, then charts, then what was assumed.

    The page needs no other file and no network, and prints on A4.

    Args:
        result, language, title, overwrite: as for ``write``.
        path: the file to write, such as ``report.html``.

    Returns:
        Nothing. The file appears whole or not at all.

    Example:
        >>> import hybrid, pathlib
        >>> result = hybrid.estimate(hybrid.read_case("example:3x2"))
        >>> hybrid.write_page(result, "report.html", language="ja")
        >>> "地域間交易" in pathlib.Path("report.html").read_text(encoding="utf-8")
        True
    """
    _check(result, language)
    if isinstance(result, Estimate):
        page, topic = estimate_page(result), "estimate"
    else:
        page, topic = result.page(), result.topic
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["say"] = partial(worded, language=language, page=True)
    templates.globals.update(
        Note=Note, heading=partial(heading, topic=topic), formatter=formatter, charts=charts
    )
    text = templates.get_template("page.html").render(page=page, title=title, language=language)
    write_text(text, path, overwrite=overwrite)


def write_impact(
    impact: Impact,
    path: PathLike,
    *,
    language: str = "en",
    title: str | None = None,
    overwrite: bool = False,
) -> None:
    """``write`` for an impact.

    Args:
        impact: what ``impact`` returned.
        path, language, title, overwrite: as for ``write``.

    Returns:
        Nothing. The output appears whole or not at all.

    Example:
        >>> import hybrid
        >>> found = hybrid.impact(hybrid.read_truth("example:3x2"), {("R01", "S01"): 100})
        >>> hybrid.write_impact(found, "effects.xlsx")
    """
    require_type("impact", impact, Impact, "impact")
    write(impact, path, language=language, title=title, overwrite=overwrite)


def _check(result: object, language: str) -> None:
    catalogue(language)
    if not isinstance(result, Estimate | Result):
        raise InputError(
            f"Give an Estimate, an Impact or another analysis, not a {type(result).__name__}."
        )
