"""A run's tables as text, for the terminal, the page, Markdown and LaTeX."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from hybrid.estimation.result import Estimate
from hybrid.estimation.scores import SCORES
from hybrid.experiments.verdict import TABLES, measure_of
from hybrid.text.wording import amount, amounts, percent

OPERATORS = ["ga.selection", "ga.crossover"]
_NUMBER = re.compile(r"(under |over )?(-?[\d,.]+(e[-+]\d+|%)?|inf)( to .*| \(\d+/\d+\))?|")


class Best(str):
    """The best figure among its like, which a page and LaTeX set in bold."""


def number(value: object, digits: int = 4) -> str:
    """A figure as ``amount`` prints it, and nothing where it is missing."""
    if value is None or value is pd.NA or (isinstance(value, float) and np.isnan(value)):
        return ""
    return (
        amount(float(value), digits) if isinstance(value, float | int | np.integer) else str(value)
    )


def as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Every cell as ``number`` prints it, under headings that are spelt out."""
    return text_table({name: map(number, cells) for name, cells in frame.items()})


def text_table(columns: Mapping[Any, Iterable[str]]) -> pd.DataFrame:
    """A table of these columns, which keeps the mark of each ``Best``."""
    cells = {str(name).replace("_", " "): list(column) for name, column in columns.items()}
    return pd.DataFrame(cells, dtype=object)


def with_best(
    texts: Iterable[str], values: Iterable[float], groups: Iterable[object] | None = None
) -> list[str]:
    """Mark what prints as the least value of its group, unless the whole group prints so."""
    cells, figures = list(texts), np.fromiter(values, float)
    names = [None] * len(cells) if groups is None else list(groups)
    for group in set(names):
        members = [at for at, name in enumerate(names) if name == group and cells[at]]
        if len({cells[at] for at in members}) > 1:
            least = min(members, key=figures.__getitem__)
            for at in members:
                if cells[at] == cells[least] and np.isfinite(figures[least]):
                    cells[at] = Best(cells[at])
    return cells


def rounded(summary: pd.DataFrame, column: str) -> "pd.Series[float]":
    """A column of results, with those that only rounding parts from the floor put on it.

    The statistics tie them and the figures draw them there, so a table must not tell them apart.
    """
    noise = summary["resolution"].max()
    floor = summary["floor"].mask(summary["floor"].abs() <= noise, 0.0)
    return summary[column].mask((summary[column] - floor).abs() <= noise, floor)


def _results(summary: pd.DataFrame, groups: Collection[object] | None) -> dict[str, list[str]]:
    headings = {"mean": f"mean {measure_of(summary).name}", "best": "best", "worst": "worst"}
    values = {heading: rounded(summary, column) for column, heading in headings.items()}
    return {heading: with_best(map(number, own), own, groups) for heading, own in values.items()}


def _times(summary: pd.DataFrame) -> dict[str, list[str]]:
    """The whole time, and the search's part of it. Older trials know only that part."""
    whole, last = summary["total_seconds"], summary["seconds"]
    if measure_of(summary) is not TABLES:
        return {"seconds": [number(value, 3) for value in last]}
    searched = summary["evaluations"] > 0
    columns = {"seconds": whole.fillna(last.mask(searched)), "search alone": last.where(searched)}
    return {
        heading: [number(value, 3) for value in own]
        for heading, own in columns.items()
        if own.notna().any()
    }


def paper_table(summary: pd.DataFrame, groups: Collection[object] | None = None) -> pd.DataFrame:
    """The paper's comparison, and what it leaves out: floor, negative cells, drift and truth.

    A result is the best only among the lines that have the same of ``groups``.
    """
    measure = measure_of(summary)
    columns = {"configuration": list(summary["config"]), **_results(summary, groups)}
    columns |= {
        "RAS alone": [*map(number, rounded(summary, "ras_rss"))],
        measure.least: [*map(number, rounded(summary, "floor"))],
        "negative cells": [*map(number, summary["negative_cells"])],
        "drift": _percents(summary["drift"]),
    }
    if not np.allclose(summary["cost"].fillna(summary["median"]), summary["median"], atol=0):
        columns["median cost"] = [*map(number, summary["cost"])]  # by which those are ranked
    columns |= _times(summary)
    if SCORES[0] in summary and summary[SCORES[0]].notna().any():
        columns[SCORES[0]] = with_best(_percents(summary[SCORES[0]]), summary[SCORES[0]])
    return text_table({name: own for name, own in columns.items() if measure is TABLES or any(own)})


def operator_sets(configs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The selections and crossovers of each set of GAs that differ in nothing else, by its title.

    A setting that one of two does not read is no difference between them.
    """
    gas = configs.reindex(columns=configs.columns.union(OPERATORS)).dropna(subset=OPERATORS)
    rest = gas.drop(columns=[*OPERATORS, "budget"])
    rest = rest.map(lambda one: f"{one:.12g}" if isinstance(one, float) else str(one), "ignore")
    rest = rest.loc[:, rest.nunique() > 1]
    sets = {}
    for _, line in rest.iterrows():
        alike = rest.index[(rest.isna() | (rest == line)).all(axis=1)]
        sets[frozenset(alike)] = line.dropna()
    shown = {
        one: line for one, line in sets.items() if len(one) > 1 and not any(one < s for s in sets)
    }
    settings = pd.DataFrame(list(shown.values()))
    varying = settings.loc[:, settings.nunique() > 1]
    titles = (
        ", ".join(f"{key} = {value}" for key, value in line.dropna().items())
        for _, line in varying.iterrows()
    )
    return {
        title: gas.loc[gas.index.isin(one), OPERATORS]
        for title, one in zip(titles, shown, strict=True)
    }


def operator_table(summary: pd.DataFrame, sets: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The paper's own layout: the crossovers under each selection, with results and times."""
    by_selection = (
        lines.assign(settings=title)
        for title, gas in sets.items()
        for _, lines in gas.groupby(OPERATORS[0], sort=False)
    )
    lines = pd.concat(by_selection).join(summary.set_index("config"), how="inner")
    names: dict[str, list[str]] = {"settings": list(lines["settings"])} if len(sets) > 1 else {}
    names |= {key.removeprefix("ga."): list(lines[key]) for key in OPERATORS}
    return text_table(names | _results(lines, lines["settings"]) | _times(lines))


def _percents(shares: "pd.Series[float]") -> list[str]:
    return ["" if np.isnan(share) else percent(share) for share in shares]


def spread_table(summary: pd.DataFrame) -> pd.DataFrame:
    """The median, an interval for the mean, and the work done."""
    measure = measure_of(summary)
    ends = zip(rounded(summary, "mean_low"), rounded(summary, "mean_high"), strict=True)
    intervals = ("" if np.isnan(low) else f"{number(low)} to {number(high)}" for low, high in ends)
    return text_table(
        {
            "configuration": summary["config"],
            "trials": map(number, summary["trials"]),
            f"median {measure.name}": map(number, rounded(summary, "median")),
            f"median above the {measure.least}": map(number, summary["above_floor"]),
            "95% interval of the mean": intervals,
            "evaluations": map(number, summary["evaluations"].round()),
        }
    )


def accuracy_table(summary: pd.DataFrame) -> pd.DataFrame:
    """Mean errors against the truth, truest first; empty where there is none."""
    if not (scores := [score for score in SCORES if score in summary and summary[score].count()]):
        return pd.DataFrame()
    lines = summary.sort_values(scores[0], kind="stable")
    return text_table(
        {"configuration": lines["config"], "mean RSS": map(number, rounded(lines, "mean"))}
        | {score: with_best(_percents(lines[score]), lines[score]) for score in scores}
    )


def running_time_table(times: pd.DataFrame) -> pd.DataFrame:
    """The expected running times to six of the targets, with the successes where some failed."""
    columns: dict[str, list[str]] = {}
    for power in (1, 0, -1, -3, -5, -8):
        own = times[np.isclose(times["target"], 10.0**power, rtol=1e-9, atol=0)]
        cells = (
            number(round(ert, 0)) + (f" ({hits}/{trials})" if 0 < hits < trials else "")
            for ert, hits, trials in zip(own["ert"], own["successes"], own["trials"], strict=True)
        )
        columns |= {"function": list(own["case"]), "configuration": list(own["config"])}
        columns[f"{10.0**power:g}"] = with_best(cells, own["ert"], own["case"])
    return text_table(columns)


def residual_table(estimate: Estimate, most: int = 10) -> pd.DataFrame:
    """The rows and columns that miss their totals by most."""
    table = estimate.table
    lines = pd.concat(
        pd.DataFrame({"line": line, "residual": values, "output": table.output}, index=table.labels)
        for line, values in (("row", estimate.row_residual), ("column", estimate.column_residual))
    ).reset_index()
    largest = lines.loc[lines["residual"].abs().nlargest(most).index]
    return as_text(
        largest.assign(**{name: amounts(largest[name], 4) for name in ("residual", "output")})
    )


def numeric_columns(table: pd.DataFrame) -> list[bool]:
    """Which columns of a printed table hold figures, and so align to the right."""
    return [all(map(_NUMBER.fullmatch, cells)) for cells in table.to_numpy().T]


def lines_of(table: pd.DataFrame) -> list[list[str]]:
    """The header of a printed table, and then its rows."""
    return [list(table.columns), *table.to_numpy().tolist()]


def markdown(table: pd.DataFrame) -> str:
    """A printed table in Markdown; labels stay text."""

    def escaped(cell: str) -> str:
        text = re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(cell.split()))
        return f"**{text}**" if isinstance(cell, Best) else text

    header, *body = [list(map(escaped, line)) for line in lines_of(table)]
    rule = ["---:" if numeric else "---" for numeric in numeric_columns(table)]
    return "".join(f"| {' | '.join(line)} |\n" for line in (header, rule, *body))
