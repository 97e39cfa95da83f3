"""Bring the manual's lists of keys, commands and names up to date: ``python docs/generate.py``.

Each list stands between ``<!-- KIND ARGUMENTS -->`` and ``<!-- end -->``. A key's meaning is
written on the page itself; a new key gets an empty one, which fails the tests.
"""

import json
import re
from pathlib import Path

import typer

import hybrid
from hybrid.cli import JOBS, app
from hybrid.estimation.settings import Config
from hybrid.estimation.trade.tested import MEASURED, SIZES, TWO_REGIONS
from hybrid.experiments.tuning.race import Tune

LIST = re.compile(r"(<!-- (?!end)(\w+)([\w ]*) -->\n)(.*?)(<!-- end -->)", re.DOTALL)

# Each table of a run file but that of a user's own search, whose keys are its arguments.
SECTIONS = {
    name: field.annotation
    for name, field in Config.model_fields.items()
    if hasattr(field.annotation, "model_fields") and name != "algorithm"
} | {"tune": Tune}

# What the public names of each package are for.
PACKAGES = {
    "tables": "[Tables and cases](formats.md)",
    "importing": "[Published tables](layouts.md)",
    "regions": "[Making regions](regions.md)",
    "estimation": "[Estimating](methods.md)",
    "analysis": "[Effects](impact.md) and [analyses](analysis.md)",
    "files": "[Our files](formats.md)",
    "inputs": "[Small files](files.md#small-files)",
    "reports": "[Reports and plots](exporting.md)",
    "experiments": "[Runs and tuning](runs.md)",
    "search": "[Searches](minimise.md)",
    "operators": "[Operators](operators.md)",
    "balancing": "[Balancing](balancing.md) and [updating](updating.md)",
    "errors": "Errors",
    "econometrics": "[Models](models.md), in `hybrid.econometrics`",
}


def table(headings, rows):
    lines = ["| " + " | ".join(cells) + " |" for cells in (headings, *rows)]
    lines.insert(1, "|---" * len(headings) + "|")
    return "\n".join(lines)


def default(field):
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    return "unset" if value in (None, {}) else f"`{json.dumps(value)}`"


def keys(sections, before):
    meanings = dict(re.findall(r"^\| `([\w.]+)` \| .*? \| (.*) \|$", before, re.MULTILINE))
    rows = [
        (f"`{section}.{key}`", default(field), meanings.get(f"{section}.{key}", ""))
        for section in sections
        for key, field in SECTIONS[section].model_fields.items()
    ]
    return table(("key", "default", "meaning"), rows)


def commands():
    known, parts = typer.main.get_command(app).commands, []
    for job, names in JOBS.items():
        lines = (f"- `{name}`: {known[name].get_short_help_str(100)}" for name in names.split())
        parts += [f"### {job}", "\n".join(lines)]
    return "\n\n".join(parts)


def names():
    found = {package: [] for package in PACKAGES}
    for module in (hybrid, hybrid.econometrics):
        for name in sorted(set(module.__all__) - {"econometrics"}):
            path = getattr(module, name).__module__.removeprefix("hybrid.")
            found[path.partition(".")[0]].append(f"`{name}`")
    return "\n".join(f"- {PACKAGES[package]}: {', '.join(of)}" for package, of in found.items())


def quoted():
    headings = ["what is known", *(f"{fewest} to {most} regions" for fewest, most in SIZES)]
    wording = {"earlier": "an earlier table", "survey": "a survey", "all goods": "one of all goods"}
    rows = [
        [wording.get(known, known), *(f"{low}% to {high}%" for low, high, *_ in errors)]
        for (known, has_rest), errors in MEASURED.items()
        if not has_rest
    ]
    low, high = TWO_REGIONS
    two = f"Two regions have no trade error, and a spillover error of {low}% to {high}%."
    return f"{table(headings, rows)}\n\n{two}"


def generated(text):
    """A page with each of its lists as the code has it now."""

    def fill(match):
        start, kind, arguments, before, end = match.groups()
        if kind == "keys":
            body = keys(arguments.split(), before)
        else:
            body = {"commands": commands, "names": names, "quoted": quoted}[kind]()
        return f"{start}\n{body}\n\n{end}"

    return LIST.sub(fill, text)


if __name__ == "__main__":
    for page in sorted(Path(__file__).parent.rglob("*.md")):
        page.write_text(generated(page.read_text(encoding="utf-8")), "utf-8", newline="\n")
