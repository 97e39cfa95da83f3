"""The guide, the README and the quick start, as a reader would follow them."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

import hybrid

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r'^```(\w+)(?: title="(\S+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.fixture
def follow(cli, tmp_path, monkeypatch):
    """Carry out a page's blocks in an empty folder, and return what each command printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)

    def follow(page):
        names, printed = {"__name__": "__main__"}, []
        for language, title, body in BLOCK.findall(read(page)):
            if title:
                Path(title).write_text(body, encoding="utf-8")
            elif language == "python":
                exec(compile(body, page, "exec"), names)
            elif language == "sh":
                for line in re.findall(r"^hybrid (.*)", body.replace("\\\n", " "), re.MULTILINE):
                    done = cli(*shlex.split(line, comments=True))
                    assert done.code == 0, f"hybrid {line}\n{done.out}{done.err}"
                    printed.append(done.out)
                if body.startswith("pdflatex") and shutil.which("pdflatex"):
                    subprocess.run(body.split(), stdin=subprocess.DEVNULL, check=True)
        return printed, names

    return follow


@pytest.mark.parametrize(
    ("page", "made"), [("README.md", "effects"), ("docs/quickstart.ja.md", "効果")]
)
def test_the_short_routes_end_in_a_report(page, made, follow):
    follow(page)
    assert Path(made, "report.html").is_file()


def test_effects_are_as_quoted(follow):
    page = "docs/guide/effects.md"
    follow(page)
    found = hybrid.read_impact("effects").regions["output"]
    quoted = re.search(r"by ([\d,]+) million yen, and that of the rest by ([\d,]+)\.", read(page))
    assert quoted.groups() == (f"{found['North']:,.0f}", f"{found['Rest']:,.0f}")
    assert Path("tool.xlsx").is_file()


def test_trade_errors_are_as_quoted(follow):
    page = "docs/guide/trade.md"
    (locations, survey, checked, _), _ = follow(page)
    first, second, second_again, last, first_again = re.findall(r"\d+\.\d%", read(page))
    assert (first, second) == (first_again, second_again)
    assert first in locations and second in survey and last in checked
    start, *searched = hybrid.load_run("searched").summary.itertuples()
    about = int(re.search(r"to about (\d+)%", read(page))[1]) / 100
    assert [one.trade_error for one in searched] == pytest.approx([about] * 2, abs=0.01)
    assert [one.median for one in searched] == pytest.approx([start.median] * 2, rel=1e-4)


def test_the_comparison_comes_out_as_described(follow):
    follow("docs/guide/comparing.md")
    summary = hybrid.load_run("compare").summary.set_index("config")
    rss = summary["median"]
    assert rss.filter(like="blx").max() < rss.filter(like="arithmetic").min()
    assert rss.idxmax() == summary["trade_error"].idxmin() == "trade"
    assert Path("tuned/best.toml").is_file()


def test_the_examples_of_minimising_find_a_minimum(follow):
    _, names = follow("docs/reference/minimise.md")
    assert names["found"].cost < 1e-6
    assert names["optimiser"].done


def test_the_example_operators_find_a_minimum(follow):
    _, names = follow("docs/reference/operators.md")
    assert names["by_es"].cost < 1e-3 and names["by_de"].cost < 1e-3
