"""The sections of a run's or a tuning's report, written as one page and as a file each."""

import base64
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import jinja2
import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from hybrid.experiments.outputs import PAGE, REPORT_FILES
from hybrid.grids.writing import atomic_folder, write_text
from hybrid.reports import latex, printable
from hybrid.reports.figures import render, set_fonts
from hybrid.reports.panels import STYLE

DOCUMENT = "all.ltx"  # not .tex, so that every .tex file there is a table to \input
_MOST_LINES = 40  # a longer table starts folded on the page, and would not fit on paper


@dataclass
class Section:
    """A heading, a caption, and a table or a figure, under the larger heading ``part``.

    ``name`` is the stem of its files. ``grouped`` counts a table's first columns that name groups.
    """

    name: str
    heading: str
    caption: str
    content: pd.DataFrame | Figure
    part: str = ""
    grouped: int = 0
    image: str = field(default="", init=False)
    width: int = field(default=0, init=False)


def write_sections(
    sections: Iterable[Section],
    folder: Path,
    verdict: Sequence[str],
    notes: Sequence[str],
    footer: Sequence[str],
) -> tuple[str, ...]:
    """Write the page and the folder of its files, and return any hint on fonts.

    Sections that are made on demand have their figures made in the style for print.
    """
    written, hints = [], set[str]()
    with rc_context(STYLE), atomic_folder(folder / REPORT_FILES, overwrite=True) as scratch:
        for section in sections:
            hints.update(_write_files(section, scratch))
            written.append(section)
        parts = (
            (
                f"{one.part}: {one.heading}",
                one.caption,
                one.name + (".pdf" if one.image else ".tex"),
            )
            for one in written
            if isinstance(one.content, Figure) or len(one.content) <= _MOST_LINES
        )
        (scratch / DOCUMENT).write_text(latex.document(parts), encoding="utf-8")
    templates = jinja2.Environment(loader=jinja2.PackageLoader(__package__), autoescape=True)
    templates.tests["best"] = lambda cell: isinstance(cell, printable.Best)
    page = templates.get_template("report.html").render(
        name=folder.resolve().name,
        verdict=verdict,
        notes=[*notes, *hints],
        sections=written,
        footer=footer,
        numeric_columns=printable.numeric_columns,
        most_lines=_MOST_LINES,
    )
    write_text(page, folder / PAGE, overwrite=True)
    return tuple(hints)


def _write_files(section: Section, folder: Path) -> tuple[str, ...]:
    content = section.content
    if isinstance(content, pd.DataFrame):
        texts = {"md": printable.markdown(content), "tex": latex.tabular(content, section.grouped)}
        for ending, text in texts.items():
            (folder / f"{section.name}.{ending}").write_text(text, encoding="utf-8")
        return ()
    hints, picture = set_fonts(content), render(content, "png")
    (folder / f"{section.name}.png").write_bytes(picture)
    (folder / f"{section.name}.pdf").write_bytes(render(content, "pdf"))
    section.image = base64.b64encode(picture).decode("ascii")
    section.width = round(110 * content.get_figwidth())  # pixels, at which the type is the page's
    return hints
