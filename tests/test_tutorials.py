"""The tutorials, the README and the quick start, as a reader would follow them."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    ROOT / "docs/quickstart.ja.md",
    *sorted(ROOT.glob("docs/tutorials/*.md")),
]
BLOCK = re.compile(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_every_step_works(path, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    text, names, steps = path.read_text(encoding="utf-8"), {"__name__": "__main__"}, 0
    for language, title, body in BLOCK.findall(text):
        if title:
            Path(title).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(compile(body, str(path), "exec"), names)
        elif language == "sh":
            for line in re.findall(r"^hybrid (.*)", body.replace("\\\n", " "), re.MULTILINE):
                done = cli(*shlex.split(line, comments=True))
                assert done.code == 0, f"hybrid {line}\n{done.out}{done.err}"
                steps += 1
            if body.startswith("pdflatex") and shutil.which("pdflatex"):
                subprocess.run(body.split(), stdin=subprocess.DEVNULL, check=True)
    assert steps >= 2
