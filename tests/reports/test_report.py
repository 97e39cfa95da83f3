"""The page, its files, and users' text in both."""

import re
import shutil
import subprocess
import warnings
from html.parser import HTMLParser

import pandas as pd
import pytest

import hybrid
from hybrid.reports import figures, latex, printable

NASTY = "<script>alert(1)</script> $x_{$ 100% | 東京"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    operators = {"selection": ["roulette", "tournament"], "crossover": ["blx", "undx"]}
    keys = {
        "case": "example:4x3",
        "trials": 3,
        "ga": {"population": 12, "generations": 5},
        "config": [{"method": "ras+ga", "ga": operators}, {"method": "ras+sa", "name": NASTY}],
    }
    return hybrid.run(keys, tmp_path_factory.mktemp("run"))


def test_the_report_is_whole_and_self_contained(cli, run, monkeypatch):
    monkeypatch.setattr(figures, "_FONTS", ("DejaVu Sans",))
    ran = cli("report", run.folder)
    assert ran.code == 0
    assert ran.out.count("No font was found") == 1
    page = Page((run.folder / "report.html").read_text(encoding="utf-8"))
    assert len(page.links) == 4
    assert all(link.startswith("data:image/png;base64,") for link in page.links)
    assert "script" not in page.tags
    assert {NASTY, run.comparison.verdict[0], printable.number(run.summary["mean"][0])} <= set(
        page.texts
    )
    files = {path.name for path in (run.folder / "report").iterdir()}
    assert {
        f"{n}.{e}"
        for n in ("convergence", "generations", "boxplot", "operators")
        for e in ("png", "pdf")
    } <= files
    assert {
        f"{n}.{e}" for n in ("results", "accuracy", "residuals", "pairs") for e in ("md", "tex")
    } <= files


def test_a_report_on_functions_ranks_them_and_speaks_of_no_table(tmp_path):
    searches = [{"method": "ga", "ga": {"crossover": ["blx", "undx"]}}]
    keys = {"function": ["sphere", "ackley"], "variables": 2, "trials": 3, "config": searches}
    run = hybrid.run(keys | {"search": {"evaluations": 500}}, tmp_path, jobs=1)
    hybrid.write_report(run)
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert run.comparison.verdict[0].startswith("Over 2 functions")
    assert {"Over all functions", "mean cost", *run.comparison.verdict} <= set(page.texts)
    assert not re.search("RSS|floor|drift", " ".join(page.texts))
    assert {"order.png", "convergence.png", "results-2.tex"} <= {
        path.name for path in (tmp_path / "report").iterdir()
    }


def test_a_folder_that_is_no_run_is_named(cli, tmp_path):
    assert "is not the folder of a run" in cli("report", tmp_path).err


def test_labels_stay_text_in_markdown_and_latex():
    table = printable.as_text(pd.DataFrame({"name": ["a|b_$ \\input{x} <b>"], "rss": [5.228e6]}))
    assert printable.markdown(table).splitlines()[1:] == [
        "| --- | ---: |",
        r"| a\|b\_\$ \\input{x} \<b\> | 5,228,000 |",
    ]
    line = latex.tabular(table).splitlines()[4]
    assert line.startswith(r"a\textbar{}b\_$\$$ \textbackslash{}input\{x\}")
    assert re.split(r"(?<!\\)&", line)[1:] == [r" $5{,}228{,}000$ \\"]


def test_latex_sets_figures_as_mathematics_and_the_best_in_bold():
    values = [1.4e12, 5228.0, -3e-7, float("inf")]
    cells = printable.with_best(map(printable.number, values), values)
    lines = latex.tabular(printable.text_table({"rss": cells})).splitlines()[4:8]
    assert [line.removesuffix(r" \\") for line in lines] == [
        r"$1.400\times10^{12}$",
        r"$5.228\times10^{3}$",
        r"$\mathbf{-3\times10^{-7}}$",
        r"$\infty$",
    ]


def test_the_best_is_marked_within_its_group_and_ties_share_it():
    values, groups = [2.0, 1.0, 1.00001, 5.0, 6.0, 7.0, 7.0], "aaabbcc"
    cells = printable.with_best(map(printable.number, values), values, groups)
    assert [at for at, cell in enumerate(cells) if isinstance(cell, printable.Best)] == [1, 2, 3]


def test_a_table_shows_the_whole_time_and_rounding_as_the_floor(run):
    summary = run.summary.assign(floor=0.0, ras_rss=3.6e-13, seconds=1.0, total_seconds=3.0)
    line = printable.paper_table(summary).iloc[0]
    assert line[["RAS alone", "seconds", "search alone"]].tolist() == ["0", "3", "1"]
    older = printable.paper_table(summary.assign(total_seconds=float("nan")))
    assert "seconds" not in older and older["search alone"][0] == "1"


@pytest.fixture(scope="module")
def printed_files(tmp_path_factory):
    """A report with every kind of table and figure that cases have."""
    operators = {"selection": ["roulette", "tournament"], "crossover": ["blx", "undx"]}
    name = r"[a] *α* <b> $x_{$ 100% | #1 ~^\end{tabular} é"
    keys = {
        "case": ["example:3x2", "example:4x2"],
        "trials": 6,
        "control": name,
        "ras": {"max_sweeps": 5},
        "ga": {"population": 12, "generations": 5},
        "config": [{"method": "ras+ga", "ga": operators}, {"method": "ras+sa", "name": name}],
    }
    run = hybrid.run(keys, tmp_path_factory.mktemp("printed"))
    hybrid.write_report(run)
    return run.folder / "report"


def test_crossovers_are_grouped_under_their_selection(printed_files):
    lines = (printed_files / "operators.tex").read_text(encoding="utf-8").splitlines()
    assert [" ".join(line.split()[:3]) for line in lines[3:-2]] == [
        *(r"\midrule", "roulette & blx", "& undx &"),
        *(r"\midrule", "tournament & blx", "& undx &"),
    ]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_every_table_and_figure_compiles(printed_files, tmp_path):
    shutil.copytree(printed_files, tmp_path, dirs_exist_ok=True)
    document = (tmp_path / "all.ltx").read_text(encoding="utf-8")
    files = [*tmp_path.glob("*.tex"), *tmp_path.glob("*.pdf")]
    assert len(files) > 20 and all(f"{{{file.name}}}" in document for file in files)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.ltx"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert done.returncode == 0 and b"Overfull" not in done.stdout, done.stdout[-2000:]


def test_pdfs_embed_their_fonts_and_none_is_type_3(printed_files):
    files = [file.read_bytes() for file in printed_files.glob("*.pdf")]
    assert len(files) >= 8
    assert all(b"/FontFile2" in file and b"/Type3" not in file for file in files)


@pytest.mark.skipif(figures.fonts_for({"東"})[1] != set(), reason="no Japanese font is installed")
def test_japanese_labels_find_their_glyphs(tmp_path):
    case = hybrid.aggregate(
        hybrid.read_case("example:3x2"), regions={"R01": "東京都", "R02": "大阪府"}
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # Matplotlib warns of each missing glyph
        hybrid.plot_trade(case, hybrid.estimate(case), "S01").savefig(tmp_path / "trade.png")
    assert (tmp_path / "trade.png").stat().st_size > 1000
