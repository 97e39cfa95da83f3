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
from hybrid.experiments.statistics import finished_trials, like_terms
from hybrid.experiments.verdict import TABLES, measure_of
from hybrid.files.results import read_result
from hybrid.grids.writing import atomic_folder, write_text
from hybrid.reports import printable, run_plots
from hybrid.reports.figures import render, set_fonts

_MOST_LINES = 40  # a longer table starts folded


@dataclass
class _Section:
    """A heading, a caption, and a table or a figure. ``name`` is the stem of its files."""

    name: str
    heading: str
    caption: str
    content: pd.DataFrame | Figure
    case: str = "Statistical tests"
    image: str = field(default="", init=False)


def write_report(run: Run) -> tuple[str, ...]:
    """Write ``report.html`` into the run's folder, and return what the user should know.

    The folder ``report`` beside it gets each table as Markdown and LaTeX and each figure as PNG
    and PDF. An earlier report there is replaced.

    Args:
        run: a run on cases or on functions, with at least one finished trial.

    Returns:
        Notes, such as that no font for Japanese labels was found.

    Example:
        >>> import hybrid
        >>> run = hybrid.run({"case": "example:3x2", "config": [{"method": "ras"}]}, "out")
        >>> hybrid.write_report(run), (run.folder / "report.html").is_file()
        ((), True)
    """
    require_type("run", run, Run, "load_run")
    if run.summary.empty:
        raise InputError(" ".join([f"No trial in {run.folder} has finished.", *run.notes]))
    sections = [*_rank_sections(run), *_case_sections(run), *_test_sections(run)]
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
            versions=run.measured["versions"].dropna().unique(),
            numeric_columns=printable.numeric_columns,
            most_lines=_MOST_LINES,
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
    curves = run.curves().rename(columns={"cost": "rss"})
    for number, case in enumerate(run.cases):
        if (run.summary["case"] == case).any():
            for section in _sections_of(run, number, curves[curves["case"] == case]):
                section.case = case
                section.name += f"-{number + 1}" if number else ""
                yield section


def _sections_of(run: Run, number: int, curves: pd.DataFrame) -> Iterator[_Section]:
    case = run.cases[number]
    summary = run.summary[run.summary["case"] == case]
    trials = finished_trials(run.measured[run.measured["case"] == case])
    trials = trials.assign(terms=trials["config"].map(like_terms(run.configs)))
    tables = measure_of(trials) is TABLES
    caption = (
        "The residual sum of squares (RSS) says how far a table's rows and columns miss their "
        "totals. No table free of new negative cells can go below the floor. Negative cells are "
        "the most in any trial. Drift is how far the regions' own tables moved, and seconds is the "
        "mean time of the last stage alone."
        if tables
        else "The cost is the lowest value of the function that a trial found."
    )
    yield _Section("results", "Results", caption, printable.paper_table(summary))
    if not (accuracy := printable.accuracy_table(summary)).empty:
        caption = "Mean errors, truest first. A lower RSS need not mean a truer table."
        yield _Section("accuracy", "Accuracy against the true table", caption, accuracy)
    if not curves.empty:
        caption = (
            "The median over trials, in a band from the 10th to the 90th centile. The legend runs "
            "from the highest end to the lowest."
        ) + tables * (
            " The right panel magnifies how each search stands to the middle one, and those far "
            "from the rest leave it."
        )
        figure = run_plots.plot_convergence(curves, trials)
        yield _Section("convergence", "Convergence", caption, figure)
    caption = "Each dot is one trial. On the right, each panel has an axis of its own."
    yield _Section("boxplot", "Distributions", caption, run_plots.plot_distributions(trials))
    caption = "The interval is Student's below 20 trials, and otherwise a percentile bootstrap."
    yield _Section("spread", "Medians and intervals", caption, printable.spread_table(summary))
    settled = trials.loc[trials["ras_at_floor"].fillna(False), "config"]
    values, caption = summary.set_index("config")["mean"], "The mean RSS"
    if not tables:  # one trial in a poor valley would decide a function's mean
        values, caption = trials.groupby("config", sort=False)["value"].median(), "The median cost"
    grids = run_plots.operator_grids(values.drop(settled), run.configs)
    # Over several cases, the map of ranks already shows a single row or column of operators.
    if grids and (len(run.cases) == 1 or any(min(grid.shape) > 1 for grid in grids.values())):
        figure = run_plots.plot_grids(grids)
        yield _Section(
            "operators", "Selection by crossover", f"{caption}; darker is lower.", figure
        )
    if tables and outputs.holds_best(run, number):
        best = read_result(outputs.best_folder(run.folder, number))
        caption = (
            f"In the table stored as the best ({best.method}, RSS {printable.number(best.rss)}), "
            f"which has {best.negative_cells:,} negative cells."
        )
        yield _Section("residuals", "Largest residuals", caption, printable.residual_table(best))


def _rank_sections(run: Run) -> Iterator[_Section]:
    if (ranks := run.comparison.case_ranks).empty:
        return
    case = f"Over all {'functions' if run.on_functions else 'cases'}"
    table = printable.as_text(run.comparison.ranks).rename(columns={"mean_rank": "mean rank"})
    yield _Section("ranks", "Mean ranks", "By the median over trials; 1 is best.", table, case)
    grids = {
        str(group): own.pivot_table("rank", index="config", columns="case", sort=False)
        for group, own in ranks.groupby("group", sort=False)
    }
    caption = "An order that holds everywhere shows as even bands, darkest at the top."
    yield _Section("order", "The rank on each", caption, run_plots.plot_grids(grids), case)


def _test_sections(run: Run) -> Iterator[_Section]:
    for name, heading, caption in (
        (
            "tests",
            "Do the configurations differ?",
            "Only searches on the same terms, their group, are compared. p is the chance of so "
            "large a difference if they were all alike. Up to 50 trials it is exact or comes from "
            "9,999 permutations, which can show none below 0.0001.",
        ),
        (
            "pairs",
            "Pair by pair",
            "Mann-Whitney's test, and its p after Holm's correction for the number of pairs. a12 "
            "(Vargha-Delaney) is the chance that a trial of the first ends lower.",
        ),
    ):
        if not (table := getattr(run.comparison, name)).empty:
            shown = table.drop(columns="case") if len(run.cases) == 1 else table
            yield _Section(name, heading, caption, printable.as_text(shown))
