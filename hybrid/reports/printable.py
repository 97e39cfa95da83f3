"""A run's tables as text, for the terminal, the page, Markdown and LaTeX."""

import re

import numpy as np
import pandas as pd

from hybrid.estimation.result import Estimate
from hybrid.estimation.scores import SCORES
from hybrid.experiments.verdict import TABLES, measure_of
from hybrid.text.wording import amounts, percent

_LATEX = {character: rf"\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}
_NUMBER = re.compile(r"(under |over )?-?[\d,.]+(e-?\d+|%)?( to .*)?|")


def number(value: object, digits: int = 4) -> str:
    """A figure for print, as in ``5.228e6``; nothing where it is missing."""
    if value is None or value is pd.NA or (isinstance(value, float) and np.isnan(value)):
        return ""
    if isinstance(value, float):
        return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.{digits}g}")
    return f"{value:,}" if isinstance(value, int | np.integer) else str(value)


def as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Every cell as ``number`` prints it."""
    return frame.astype(object).map(number)


def paper_table(summary: pd.DataFrame) -> pd.DataFrame:
    """The paper's comparison, and what it leaves out: floor, negative cells, drift and truth."""
    measure = measure_of(summary)
    names = {"config": "configuration", "mean": f"mean {measure.name}", "best": "best"}
    names |= {"worst": "worst", "ras_rss": "RAS alone", "floor": measure.least}
    table = as_text(summary[[*names, "negative_cells"]]).rename(columns=names)
    table["drift"] = _percents(summary["drift"])
    table["seconds"] = [number(value, 3) for value in summary["seconds"]]
    if SCORES[0] in summary and summary[SCORES[0]].notna().any():
        table[SCORES[0]] = _percents(summary[SCORES[0]])
    return _spelt_out(table if measure is TABLES else table.loc[:, (table != "").any()])


def _percents(shares: "pd.Series[float]") -> "pd.Series[str]":
    return shares.map(percent).where(shares.notna(), "")


def _spelt_out(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=lambda name: name.replace("_", " "))


def spread_table(summary: pd.DataFrame) -> pd.DataFrame:
    """The median, an interval for the mean, and the work done."""
    text, measure = as_text(summary), measure_of(summary)
    interval = (text["mean_low"] + " to " + text["mean_high"]).where(text["mean_low"] != "", "")
    columns = {
        "configuration": text["config"],
        "trials": text["trials"],
        f"median {measure.name}": text["median"],
        f"median above the {measure.least}": text["above_floor"],
        "95% interval of the mean": interval,
        "evaluations": [f"{count:,.0f}" for count in summary["evaluations"]],
    }
    return pd.DataFrame(columns)


def accuracy_table(summary: pd.DataFrame) -> pd.DataFrame:
    """Mean errors against the truth, truest first; empty where there is none."""
    if (scores := summary.filter(SCORES).dropna(axis=1, how="all")).empty:
        return pd.DataFrame()
    table = as_text(summary[["config", "mean"]]).set_axis(["configuration", "mean RSS"], axis=1)
    order = scores.iloc[:, 0].sort_values(kind="stable").index
    return _spelt_out(table.join(scores.apply(_percents)).loc[order])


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
    return [all(map(_NUMBER.fullmatch, cells)) for _, cells in table.items()]


def _lines(table: pd.DataFrame) -> list[list[str]]:
    cells = [list(table.columns), *table.to_numpy().tolist()]
    return [[" ".join(str(cell).split()) for cell in line] for line in cells]


def markdown(table: pd.DataFrame) -> str:
    """A printed table in Markdown; labels stay text."""
    header, *body = [
        [re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", c) for c in ln] for ln in _lines(table)
    ]
    rule = ["---:" if numeric else "---" for numeric in numeric_columns(table)]
    return "".join(f"| {' | '.join(line)} |\n" for line in (header, rule, *body))


def latex(table: pd.DataFrame) -> str:
    """A printed table as a ``tabular`` for the booktabs package; labels stay text."""
    escape = str.maketrans(_LATEX)
    header, *body = [" & ".join(c.translate(escape) for c in ln) + r" \\" for ln in _lines(table)]
    columns = "".join("r" if numeric else "l" for numeric in numeric_columns(table))
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *body]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])
