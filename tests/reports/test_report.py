"""The page, its files, and users' text in both."""

import re
import warnings
from html.parser import HTMLParser

import pandas as pd
import pytest

import hybrid
from hybrid.reports import figures, printable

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
    assert len(page.links) == 3
    assert all(link.startswith("data:image/png;base64,") for link in page.links)
    assert "script" not in page.tags
    assert {NASTY, run.comparison.verdict[0], printable.number(run.summary["mean"][0])} <= set(
        page.texts
    )
    files = {path.name for path in (run.folder / "report").iterdir()}
    assert {
        f"{n}.{e}" for n in ("convergence", "boxplot", "operators") for e in ("png", "pdf")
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
    assert {"order.png", "convergence-2.png"} <= {
        path.name for path in (tmp_path / "report").iterdir()
    }


def test_a_folder_that_is_no_run_is_named(cli, tmp_path):
    assert "is not the folder of a run" in cli("report", tmp_path).err


def test_labels_stay_text_in_markdown_and_latex():
    table = printable.as_text(pd.DataFrame({"name": ["a|b_$ \\input{x} <b>"], "rss": [5.228e6]}))
    assert printable.markdown(table).splitlines()[1:] == [
        "| --- | ---: |",
        r"| a\|b\_\$ \\input{x} \<b\> | 5.228e6 |",
    ]
    line = printable.latex(table).splitlines()[4]
    assert line.startswith(r"a\textbar{}b\_\$ \textbackslash{}input\{x\}")
    assert len(re.findall(r"(?<!\\)&", line)) == 1


@pytest.mark.skipif(figures.fonts_for({"東"})[1] != set(), reason="no Japanese font is installed")
def test_japanese_labels_find_their_glyphs(tmp_path):
    case = hybrid.aggregate(
        hybrid.read_case("example:3x2"), regions={"R01": "東京都", "R02": "大阪府"}
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # Matplotlib warns of each missing glyph
        hybrid.plot_trade(case, hybrid.estimate(case), "S01").savefig(tmp_path / "trade.png")
    assert (tmp_path / "trade.png").stat().st_size > 1000
