"""A run's report: one self-contained HTML page, and its tables and figures as files."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

import pandas as pd

from hybrid.errors import InputError, require_type
from hybrid.experiments import anytime, outputs, store
from hybrid.experiments.manifest import keeps_signs
from hybrid.experiments.runs import Run
from hybrid.experiments.statistics import finished_trials, like_terms
from hybrid.experiments.tuning.api import Tuning
from hybrid.files.results import read_result
from hybrid.reports import printable, rank_plots, run_plots
from hybrid.reports.sections import Section, write_sections
from hybrid.reports.tuning_page import write_tuning_report

_ON_TABLES = (
    "The residual sum of squares (RSS) says how far a table's rows and columns miss their totals. "
    "No table free of new negative cells can go below the floor, and what only rounding parts "
    "from the floor is shown on it. Bold is the least among those of the same bounds. Negative "
    "cells are the most in any trial, and drift is how far the regions' own tables moved. Seconds "
    "is the mean time of the whole method, RAS included."
)
_ON_FUNCTIONS = (
    "The cost is the lowest value of the function that a trial found. On a test function, one "
    "within 1e-8 of the optimum is shown as the optimum."
)
_PANELS_A_PAGE = 12
_BANDS = "The median over trials, in a band from the 10th to the 90th centile."
_DOTS = "Each dot is one trial. A bar spans the quartiles, and its stroke is the median."
_TESTS = {
    "tests": (
        "Do the configurations differ?",
        "Only searches on the same terms, their group, are compared. p is the chance of so large a "
        "difference if they were all alike. Up to 50 trials it is exact or comes from 9,999 "
        "permutations, which can show none below 0.0001.",
    ),
    "control": (
        "Against the control",
        "Mann-Whitney's test on each problem, and a z test of the mean ranks over all. Holm's "
        "correction counts only these comparisons. a12 is the chance that a trial ends below one "
        "of the control.",
    ),
    "rank_pairs": (
        "Mean ranks, pair by pair",
        "Nemenyi's test, whose p allows for the number of pairs. Read it only where Friedman's "
        "test finds a difference.",
    ),
    "pairs": (
        "Pair by pair",
        "Mann-Whitney's test, and its p after Holm's correction for the number of pairs. a12 "
        "(Vargha-Delaney) is the chance that a trial of the first ends lower.",
    ),
}


def write_report(run: Run | Tuning) -> tuple[str, ...]:
    """Write ``report.html`` into the run's folder, and return what the user should know.

    The folder ``report`` beside it gets each table as Markdown and LaTeX and each figure as PNG
    and PDF, with ``all.ltx``, a LaTeX document of them. An earlier report there is replaced.

    Args:
        run: a run on cases or on functions, with at least one finished trial; or a tuning.

    Returns:
        Notes, such as that no font for Japanese labels was found.

    Example:
        >>> import hybrid
        >>> run = hybrid.run({"case": "example:3x2", "config": [{"method": "ras"}]}, "out")
        >>> hybrid.write_report(run), (run.folder / "report.html").is_file()
        ((), True)
    """
    if isinstance(run, Tuning):
        return write_tuning_report(run)
    require_type("run", run, Run, "load_run")
    if run.summary.empty:
        raise InputError(" ".join([f"No trial in {run.folder} has finished.", *run.notes]))
    sections = chain(
        _rank_sections(run), _function_sections(run), _case_sections(run), _test_sections(run)
    )
    footer = [f"Seed {run.manifest['seed']}; {run.manifest['trials']} trials of each search."]
    footer += list(run.measured["versions"].dropna().unique())
    with store.locked(run.folder), _older_objects_spared():
        outputs.write_tables(run)
        return write_sections(sections, run.folder, run.comparison.verdict, run.notes, footer)


@contextmanager
def _older_objects_spared() -> Iterator[None]:
    """Keep the collector off the libraries' objects, to which it would give a sixth of the time."""
    by_caller = gc.get_freeze_count()
    gc.freeze()
    try:
        yield
    finally:
        if not by_caller:
            gc.unfreeze()


def _case_sections(run: Run) -> Iterator[Section]:
    trials = finished_trials(run.pooled)
    trials = trials.assign(terms=trials["config"].map(like_terms(run.configs)))
    sets = printable.operator_sets(run.configs)
    curves = () if run.on_functions else (run.curves(), run.row_curves())
    for number, case in enumerate(dict.fromkeys(run.problems.values())):
        if (summary := run.summary[run.summary["case"] == case]).empty:
            continue
        own = trials[trials["case"] == case]
        working = own[~own["ras_at_floor"].fillna(False)]
        for section in chain(
            _results(run, summary),
            _table_figures(own, working, *(c[c["case"] == case] for c in curves)) if curves else (),
            _operators(run, summary, working, sets),
            _residuals(run, number),
        ):
            section.part = case
            section.name += f"-{number + 1}" if number else ""
            yield section


def _results(run: Run, summary: pd.DataFrame) -> Iterator[Section]:
    signed = {config["label"]: keeps_signs(config) for config in run.manifest["configs"]}
    table = printable.paper_table(summary, summary["config"].map(signed))
    yield Section("results", "Results", _ON_FUNCTIONS if run.on_functions else _ON_TABLES, table)
    if not (accuracy := printable.accuracy_table(summary)).empty:
        caption = "Mean errors, truest first. A lower RSS need not mean a truer table."
        yield Section("accuracy", "Accuracy against the true table", caption, accuracy)
    caption = "The interval is Student's below 20 trials, and otherwise a percentile bootstrap."
    yield Section("spread", "Medians and intervals", caption, printable.spread_table(summary))


def _table_figures(
    trials: pd.DataFrame, working: pd.DataFrame, curves: pd.DataFrame, in_rows: pd.DataFrame
) -> Iterator[Section]:
    """``working`` are the trials to which RAS left something to do."""
    if working["config"].isin(curves["config"]).any():
        caption = (
            f"{_BANDS} Rows are searched in turn, and the worst come last. The right panel "
            "magnifies how each search stands to the middle one; those far from the rest leave it."
        )
        figure = run_plots.plot_convergence(curves, working)
        yield Section("convergence", "Convergence", caption, figure)
    by_rss = working[~working["terms"].fillna("").str.contains("cost|penalty")]
    if by_rss["config"].isin(in_rows["config"]).any():
        caption = (
            "The course of the search within a row, with all rows' gains added up: the RSS that a "
            "trial ended with, plus what its rows gained only after this point."
        )
        figure = run_plots.plot_generations(in_rows, by_rss)
        yield Section("generations", "Convergence within a row", caption, figure)
    yield Section("boxplot", "Distributions", _DOTS, run_plots.plot_distributions(trials))


def _operators(
    run: Run, summary: pd.DataFrame, trials: pd.DataFrame, sets: dict[str, pd.DataFrame]
) -> Iterator[Section]:
    ranked = trials["config"].unique()
    sets = {title: gas[gas.index.isin(ranked)] for title, gas in sets.items()}
    sets = {title: gas for title, gas in sets.items() if len(gas) > 1}
    # Over several cases, the map of ranks already shows a single row or column of operators.
    if not sets or (len(run.cases) > 1 and all(gas.nunique().min() == 1 for gas in sets.values())):
        return
    table = printable.operator_table(summary, sets)
    caption = "As the paper lays its results out. Bold is the least under the same settings."
    grouped = list(table.columns).index("crossover")
    yield Section("operators", "Selection by crossover", caption, table, grouped=grouped)
    # One trial in a poor valley would decide a function's mean.
    column, caption = ("median", "median cost") if run.on_functions else ("mean", "mean RSS")
    values = printable.rounded(summary.set_index("config"), column)
    selection, crossover = printable.OPERATORS
    grids = {
        title: gas.assign(value=values).pivot_table("value", selection, crossover, sort=False)
        for title, gas in sets.items()
    }
    figure = rank_plots.plot_grids(grids)
    yield Section("operators", "The same as a map", f"The {caption}; darker is lower.", figure)


def _residuals(run: Run, number: int) -> Iterator[Section]:
    if not run.on_functions and outputs.holds_best(run, number):
        best = read_result(outputs.best_folder(run.folder, number))
        caption = (
            f"In the table stored as the best ({best.method}), which has "
            f"{best.negative_cells:,} negative cells."
        )
        yield Section("residuals", "Largest residuals", caption, printable.residual_table(best))


def _rank_sections(run: Run) -> Iterator[Section]:
    found = run.comparison
    if found.ranks.empty:
        return
    part = f"Over all {'functions' if run.on_functions else 'cases'}"
    means = found.ranks["mean_rank"]
    bold = printable.with_best(map(printable.number, means), means, found.ranks["group"])
    names = {"group": found.ranks["group"], "config": found.ranks["config"]}
    table = printable.text_table({**names, "mean rank": bold})
    yield Section("ranks", "Mean ranks", "By the median over trials; 1 is best.", table, part, 1)
    critical = found.rank_pairs.groupby("group")["critical_difference"].first()
    groups = {
        str(group): (own.set_index("config")["mean_rank"], float(critical[str(group)]))
        for group, own in found.ranks.groupby("group", sort=False)
    }
    caption = (
        "A thick bar joins the searches that Nemenyi's test cannot tell apart at the 5% level."
    )
    figure = rank_plots.plot_critical_difference(groups)
    yield Section("critical_difference", "Critical difference", caption, figure, part)
    grids = {
        str(group): own.pivot_table("rank", index="config", columns="case", sort=False)
        for group, own in found.case_ranks.groupby("group", sort=False)
    }
    caption = "An order that holds everywhere shows as even bands, darkest at the top."
    yield Section("order", "The rank on each", caption, rank_plots.plot_grids(grids), part)


def _function_sections(run: Run) -> Iterator[Section]:
    if not run.on_functions:
        return
    part, trials = "Over all functions", finished_trials(run.pooled)
    curves = run.curves().rename(columns={"cost": "rss"})
    curves["case"] = curves["case"].map(run.problems)
    pages = pd.factorize(trials["case"])[0] // _PANELS_A_PAGE + 1
    for page in range(1, pages.max() + 1):
        own = trials[pages == page]
        ending = "" if page == 1 else f"-{page}"
        figure = run_plots.plot_descents(curves, own)
        yield Section(f"convergence{ending}", "Convergence", _BANDS, figure, part)
        yield Section(f"boxplot{ending}", "Distributions", _DOTS, run_plots.plot_costs(own), part)
    if (hits := run.targets()).empty:
        return
    caption = (
        "The share of 51 targets, from 1e2 to 1e-8 above the optimum, that the trials had reached. "
        "Functions of unknown optimum are left out."
    )
    if "improvements" not in next(run.records())[1]:
        caption += " Some trials are of an older version, which noted its progress only 51 times."
    sizes = {run.problems[c["name"]]: c["source"]["variables"] for c in run.manifest["cases"]}
    figure = run_plots.plot_ecdf(hits.assign(variables=hits["case"].map(sizes)))
    yield Section("ecdf", "Targets reached (ECDF)", caption, figure, part)
    caption = (
        "The evaluations of all trials, until each came this near the optimum or ended, over the "
        "number that came so near. Brackets give that number, unless all did."
    )
    table = printable.running_time_table(anytime.expected_running_times(hits))
    yield Section("ert", "Expected running time", caption, table, part, 1)


def _test_sections(run: Run) -> Iterator[Section]:
    for name, (heading, caption) in _TESTS.items():
        if not (lines := getattr(run.comparison, name).dropna(axis=1, how="all")).empty:
            if len({*run.problems.values()}) == 1:
                lines = lines.drop(columns="case")
            grouped = list(lines.columns).index("group") + 1
            table = printable.as_text(lines)
            yield Section(name, heading, caption, table, "Statistical tests", grouped)
