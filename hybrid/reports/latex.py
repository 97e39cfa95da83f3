"""Printed tables as LaTeX. They need the package booktabs, and no other."""

import re
import unicodedata
from collections.abc import Iterable

import pandas as pd

from hybrid.reports.printable import Best, lines_of, numeric_columns

_GREEK = "αβγδεζηθικλμνξπρστυφχψω"
_ESCAPES = str.maketrans(
    {character: rf"\{character}" for character in "&%#_{}"}
    | {
        letter: rf"$\{unicodedata.name(letter).split()[-1].lower().replace('lamda', 'lambda')}$"
        for letter in _GREEK
    }
    | {
        "\\": r"\textbackslash{}",
        "$": r"$\$$",  # in text, it may come from a bitmap font
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        "*": "{*}",
    }
)
_FIGURE = re.compile(r"-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?|\binf\b")
_BILLIONS = re.compile(r"\d(,\d{3}){3}")  # a column with these is too wide without powers of ten
_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,graphicx,iftex}
\ifluatex\IfFileExists{luatexja.sty}{\usepackage{luatexja}}{}\fi
\newcommand{\fitted}[1]{\par\smallskip\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}}
\setlength{\parindent}{0pt}
\begin{document}"""


def escaped(text: str) -> str:
    """Text that LaTeX sets as it is written."""
    return " ".join(text.split()).translate(_ESCAPES)


def _typeset(cell: str, powers: bool) -> str:
    """A cell of a numeric column, with each figure as mathematics."""

    def figure(match: re.Match[str]) -> str:
        text = match[0]
        if text == "inf":
            return r"$\infty$"
        if powers and "," in text:
            text = f"{float(text.replace(',', '')):.3e}"
        digits, _, power = text.replace(",", "{,}").partition("e")
        text = rf"{digits}\times10^{{{int(power)}}}" if power else digits
        return rf"$\mathbf{{{text}}}$" if isinstance(cell, Best) else f"${text}$"

    return _FIGURE.sub(figure, escaped(cell))


def tabular(table: pd.DataFrame, grouped: int = 0) -> str:
    """A table with a rule between its groups, which its first ``grouped`` columns name once."""
    header, *body = lines_of(table)
    numeric = numeric_columns(table)
    powers = [any(map(_BILLIONS.search, cells)) for cells in table.to_numpy().T]
    columns = "".join("r" if right else "l" for right in numeric)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
    lines += [" & ".join(map(escaped, header)) + r" \\"]
    for at, line in enumerate(body):
        kinds = zip(line, numeric, powers, strict=True)
        cells = [_typeset(cell, power) if right else escaped(cell) for cell, right, power in kinds]
        if at == 0 or line[:grouped] != body[at - 1][:grouped]:
            lines.append(r"\midrule")
        else:
            cells[:grouped] = [""] * grouped
        lines.append(" & ".join(cells) + r" \\")
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def document(parts: Iterable[tuple[str, str, str]]) -> str:
    """A whole document of headings, captions and files beside it, each a table or a PDF."""
    lines = [_PREAMBLE]
    for heading, caption, file in parts:
        command = "includegraphics" if file.endswith(".pdf") else "input"
        lines += [
            r"\par\bigskip\begin{minipage}{\linewidth}",
            rf"\subsection*{{{escaped(heading)}}}",
        ]
        lines += [escaped(caption), rf"\fitted{{\{command}{{{file}}}}}", r"\end{minipage}"]
    return "\n".join([*lines, r"\end{document}", ""])
