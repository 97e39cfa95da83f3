"""The manual against the product."""

import re
import tomllib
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
