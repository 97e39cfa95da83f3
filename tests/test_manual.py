"""The manual against the product."""

import inspect
import re
import tomllib
from collections import Counter
from pathlib import Path

import pytest

import hybrid
from hybrid.estimation.settings import Config

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_api_page_lists_every_public_name_and_no_other():
    first_cells = re.findall(r"^\| (`.*?) \|", page("api.md"), re.MULTILINE)
    listed = set(re.findall(r"`(\w+)`", " ".join(first_cells)))
    assert listed == {*hybrid.__all__, *hybrid.econometrics.__all__}
    for module in (hybrid, hybrid.econometrics):
        assert all(getattr(module, name).__doc__ for name in module.__all__)


def test_the_run_file_page_lists_every_key():
    keys = {key for method in Config.choices() for key in Config(method=method).flat()}
    assert keys - set(re.findall(r"`([\w.]+)`", page("run-files.md"))) == set()


def test_the_architecture_page_has_the_enforced_layers():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    layers = project["tool"]["importlinter"]["contracts"][0]["layers"]
    enforced = {(n, name) for n, layer in enumerate(layers, 1) for name in layer.split(" | ")}
    lines = re.findall(r"^\| (\d+) \| (.*?) \|", page("architecture.md"), re.MULTILINE)
    assert {
        (int(n), name.strip("`")) for n, names in lines for name in names.split(", ")
    } == enforced


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8"))
    for file, anchor in links:
        target = path.parent / file if file else path
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}


def test_no_two_modules_give_one_name_to_different_types():
    sources = [*ROOT.glob("hybrid/**/*.py"), *ROOT.glob("operators/*.py")]
    defined = r"^(?:class )?([A-Z][a-z]\w*)(?:[(:]| = )"
    text = "\n".join(path.read_text(encoding="utf-8") for path in sources)
    names = Counter(re.findall(defined, text, re.MULTILINE))
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []


def test_every_public_function_shows_its_arguments_and_an_example():
    for module in (hybrid, hybrid.econometrics):
        for name in module.__all__:
            if inspect.isfunction(function := getattr(module, name)):
                doc = function.__doc__
                assert "Args:" in doc and ">>> " in doc, name
                assert "Returns:" in doc or function.__annotations__["return"] is None, name
                assert [a for a in inspect.signature(function).parameters if a not in doc] == [], (
                    name
                )


def test_the_index_leads_to_every_page():
    linked = set(re.findall(r"\]\(([\w./-]+\.md)", page("README.md")))
    pages = {path.relative_to(ROOT / "docs").as_posix() for path in PAGES[1:]}
    assert pages - linked == {"README.md"}
