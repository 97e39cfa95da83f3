"""The manual against the product. ``mkdocs build --strict`` checks its links and its index."""

import inspect
import re
import runpy
import tomllib
from pathlib import Path

import pytest
import typer

import hybrid
from hybrid.cli import JOBS, app

ROOT = Path(__file__).parents[1]
PAGES = sorted((ROOT / "docs").rglob("*.md"))
GENERATE = runpy.run_path(str(ROOT / "docs/generate.py"))
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))


def text(path):
    return (ROOT / path).read_text(encoding="utf-8")


def test_the_lists_are_those_of_the_code():
    stale = [page.name for page in PAGES if GENERATE["generated"](text(page)) != text(page)]
    assert stale == [], "run python docs/generate.py"


def test_every_key_is_listed_with_a_meaning():
    whole = "\n".join(map(text, PAGES))
    explained = set(re.findall(r"^\| `([\w.]+)` \| [^|]+ \| [^| ].* \|$", whole, re.MULTILINE))
    sections = GENERATE["SECTIONS"]
    keys = {f"{name}.{key}" for name in sections for key in sections[name].model_fields}
    assert len(keys) > 50
    assert keys - explained == set()


def test_help_has_every_command_under_one_job(cli):
    listed = " ".join(JOBS.values()).split()
    assert sorted(listed) == sorted(typer.main.get_command(app).commands)
    shown = cli("--help").out
    assert all(f"\n{job}:\n" in shown for job in JOBS)
    assert re.findall(r"^  (\w+)  ", shown, re.MULTILINE) == listed


def test_every_option_that_the_manual_names_exists():
    def options(command):
        yield from (name for one in command.params for name in one.opts)
        for inner in getattr(command, "commands", {}).values():
            yield from options(inner)

    named = set(re.findall(r"`(--[a-z][a-z-]*)", "\n".join(map(text, PAGES))))
    assert len(named) > 50
    assert named - set(options(typer.main.get_command(app))) == set()


def test_the_architecture_page_has_the_enforced_layers():
    layers = PROJECT["tool"]["importlinter"]["contracts"][0]["layers"]
    enforced = {(n, name) for n, layer in enumerate(layers, 1) for name in layer.split(" | ")}
    lines = re.findall(r"^\| (\d+) \| `(.*?)` \|", text("docs/architecture.md"), re.MULTILINE)
    assert {(int(n), name) for n, name in lines} == enforced


def test_the_links_of_the_readme_lead_somewhere():
    links = re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", text("README.md"))
    assert links
    for file, anchor in links:
        assert (ROOT / file).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(file), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}


def test_the_source_points_to_pages_that_exist():
    sources = [ROOT / "CITATION.cff", *ROOT.glob("hybrid/**/*.py"), *ROOT.glob("hybrid/**/*.toml")]
    named = {page for path in sources for page in re.findall(r"docs/[\w/-]+\.md", text(path))}
    assert named
    assert [page for page in named if not (ROOT / page).exists()] == []


def test_the_readme_rounds_the_figures_of_the_reference():
    def percentages(*paths):
        lines = (line for path in paths for line in text(path).splitlines() if line.startswith("|"))
        rows = ([float(n) for n in re.findall(r"\| ([\d.]+)%(?= \|)", line)] for line in lines)
        return [row for row in rows if row]

    measured = percentages("docs/reference/accuracy.md", "docs/reference/minimise.md")
    quoted = percentages("README.md")
    assert quoted
    for row in quoted:
        assert any(row == pytest.approx(exact, abs=0.51) for exact in measured), row


def test_the_citation_has_the_version():
    assert f"\nversion: {PROJECT['project']['version']}\n" in text("CITATION.cff")


def test_every_public_name_has_help_and_every_function_an_example():
    for module in (hybrid, hybrid.econometrics):
        for name in module.__all__:
            offered = getattr(module, name)
            doc = offered.__doc__
            assert doc, name
            if inspect.isfunction(offered):
                assert ">>> " in doc, name
                missing = [a for a in inspect.signature(offered).parameters if a not in doc]
                assert missing == [], name
