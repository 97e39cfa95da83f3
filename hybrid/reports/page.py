"""A run's report: one self-contained HTML page, and its tables and figures as files."""

import base64
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from hybrid.errors import InputError, require_type
from hybrid.experiments import outputs, store
from hybrid.experiments.runs import Run
from hybrid.files.results import read_result
from hybrid.grids.writing import atomic_folder, write_text
from hybrid.reports import printable, run_plots
from hybrid.reports.figures import render, set_fonts

_MOST_PAIRS = 60


@dataclass
class _Section:
    """A heading, a caption, and a table or a figure. ``name`` is the stem of its files."""

    name: str
    heading: str
    caption: str
    content: pd.DataFrame | Figure
    case: str = ""
    image: str = field(default="", init=False)


def write_report(run: Run) -> tuple[str, ...]:
    """Write ``report.html`` into the run's folder, and return what the user should know.

    The folder ``report`` beside it gets each table as Markdown and LaTeX and each figure as PNG
    and PDF. An earlier report there is replaced.
    """
    require_type("run", run, Run, "load_run")
    if run.summary.empty:
        raise InputError(" ".join([f"No trial in {run.folder} has finished.", *run.notes]))
    sections = [*_case_sections(run), *_test_sections(run)]
    hints: set[str] = set()
    with store.locked(run.folder):
        outputs.write_tables(run)
        with atomic_folder(run.folder / outputs.REPORT_FILES, overwrite=True) as scratch:
            for section in sections:
                hints.update(_write_files(section, scratch))
        templates = jinja2.Environment(loader=jinja2.PackageLoader(__package__), autoescape=True)
        page = templates.get_template("report.html").render(
            run=run,
            name=run.folder.resolve().name,
            notes=[*run.notes, *hints],
            sections=sections,
            numeric_columns=printable.numeric_columns,
            most_lines=_MOST_PAIRS,
        )
        write_text(page, run.folder / outputs.PAGE, overwrite=True)
    return tuple(hints)


def _write_files(section: _Section, folder: Path) -> tuple[str, ...]:
    content = section.content
    if isinstance(content, pd.DataFrame):
        write_text(printable.markdown(content), folder / f"{section.name}.md")
        write_text(printable.latex(content), folder / f"{section.name}.tex")
        return ()
    hints, picture = set_fonts(content), render(content, "png")
    content.set_layout_engine("none")  # laid out once, for both formats
    (folder / f"{section.name}.png").write_bytes(picture)
    (folder / f"{section.name}.pdf").write_bytes(render(content, "pdf"))
    section.image = base64.b64encode(picture).decode("ascii")
    return hints


def _case_sections(run: Run) -> Iterator[_Section]:
    curves = run.curves()
    for number, case in enumerate(run.cases):
        if (run.summary["case"] == case).any():
            for section in _sections_of(run, number, curves[curves["case"] == case]):
                section.case = case
                section.name += f"-{number + 1}" if number else ""
                yield section


def _sections_of(run: Run, number: int, curves: pd.DataFrame) -> Iterator[_Section]:
    case = run.cases[number]
    summary = run.summary[run.summary["case"] == case]
    trials = run.trials[run.trials["case"] == case].dropna(subset="rss")
    yield _Section(
        "results",
        "Residual sum of squares",
        "No table free of new negative cells can go below the floor. Negative cells are the most "
        "in any trial. Drift is how far the regions' own tables moved, and seconds is the mean "
        "time of the last stage alone.",
        printable.paper_table(summary),
    )
    if not (accuracy := printable.accuracy_table(summary)).empty:
        caption = "Errors as a share of the true values. A lower RSS need not mean a truer table."
        yield _Section("accuracy", "Accuracy against the true table", caption, accuracy)
    if not curves.empty:
        caption = "The median over trials, in a band from the 10th to the 90th centile."
        figure = run_plots.plot_convergence(curves, trials)
        yield _Section("convergence", "Convergence", caption, figure)
    figure = run_plots.plot_distributions(trials)
    yield _Section("boxplot", "Distributions", "Each dot is one trial.", figure)
    caption = "The interval is a percentile bootstrap."
    yield _Section("spread", "Medians and intervals", caption, printable.spread_table(summary))
    searched = summary[summary["config"].isin(trials.loc[~trials["ras_at_floor"], "config"])]
    if grids := run_plots.operator_grids(searched, run.configs):
        figure = run_plots.plot_operators(grids)
        yield _Section("operators", "Selection by crossover", "Darker is lower.", figure)
    if outputs.holds_best(run, number):
        best = read_result(outputs.best_folder(run.folder, number))
        caption = (
            f"In the stored table of least RSS ({best.method}, {printable.number(best.rss)}), "
            f"which has {best.negative_cells:,} negative cells."
        )
        yield _Section("residuals", "Largest residuals", caption, printable.residual_table(best))


def _test_sections(run: Run) -> Iterator[_Section]:
    comparison = run.comparison
    for name, heading, caption, table in (
        (
            "tests",
            "Do the configurations differ?",
            "Only searches with the same RAS stage, bounds and budget are compared.",
            comparison.tests,
        ),
        ("ranks", "Mean ranks over the cases", "By median RSS; 1 is best.", comparison.ranks),
        (
            "pairs",
            "Pair by pair",
            "Mann-Whitney's test, and its p after Holm's correction. a12 (Vargha-Delaney) is the "
            "chance that a trial of the first ends below a trial of the second.",
            comparison.pairs,
        ),
    ):
        if not table.empty:
            shown = table.drop(columns="case", errors="ignore") if len(run.cases) == 1 else table
            yield _Section(name, heading, caption, printable.as_text(shown))
