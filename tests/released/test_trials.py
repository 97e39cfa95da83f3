"""Trials that a release stored come out the same today, on whatever runs these tests.

A search takes another path once one digit differs, and digits depend on the processor and the
libraries. So each release's own code is taken from the git history, and stores its trials here and
now. It is kept in pytest's cache, with the kernels that it compiles.
"""

import io
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pytest

import hybrid

HERE = Path(__file__).parent
# Beside each release's own run files: the settings and the inputs that those leave out.
MORE = {
    "f63325a": """
[[config]]
method = ["link", "ras"]
[[config]]
method = "ras+ga"
ga = {preset = "refined", generations = 45, selection = "roulette", crossover = "arithmetic"}
[[config]]
method = "ras+sa"
ga = {generations = 10, cost = "relative", penalty = 0.1}
[[config]]
method = "trade"
trade.start = "gravity"
""",
    "b34fc5d": """
[[config]]
method = ["link", "ras"]
[[config]]
method = "ras+ga"
ga = {precision = ["single", "double"], crossover = ["arithmetic", "sbx"], generations = 10}
[[config]]
method = "ras+ga"
ga.preset = "adaptive"
search.evaluations = 2000
[[config]]
method = "ras+sa"
search = {evaluations = 500, cost = "relative", penalty = 0.1}
[[config]]
method = "trade"
trade.start = "gravity"
""",
}
STORE = """
import pathlib, sys
import hybrid
assert pathlib.Path(hybrid.__file__).is_relative_to(sys.argv[1]), hybrid.__file__
for file in sorted(pathlib.Path().glob("*.toml")):
    assert hybrid.run(file, file.stem, jobs=1).missing == 0
"""


def released_code(commit, cache):
    source = cache / commit
    if not source.is_dir():
        command = ["git", "archive", "--format=zip", commit, "hybrid", "operators"]
        try:
            archive = subprocess.run(command, cwd=HERE.parents[1], capture_output=True, check=True)
        except (OSError, subprocess.CalledProcessError):
            pytest.skip(f"the git history lacks {commit}; try git fetch --unshallow")
        zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(source.with_suffix(".part"))
        source.with_suffix(".part").rename(source)
    return source


def store_trials(commit, source, folder):
    """Have the released code run its run files, with one trial each, and one without a survey."""
    skipped = shutil.ignore_patterns("run", "functions", "result*", "effects")
    shutil.copytree(HERE / commit, folder, ignore=skipped)
    for file in folder.glob("*.toml"):
        text = file.read_text(encoding="utf-8").replace("trials = 3", "trials = 1")
        file.write_text(text + (MORE[commit] if file.stem == "run" else ""), encoding="utf-8")
    case = tomllib.loads((folder / "run.toml").read_text(encoding="utf-8"))["case"]
    shutil.copytree(folder / case, folder / "bare", ignore=shutil.ignore_patterns("trade.csv"))
    text = 'case = "bare"\n[[config]]\nmethod = ["link", "ras+exact", "trade"]\n'
    (folder / "unsurveyed.toml").write_text(text, encoding="utf-8")
    command, paths = [sys.executable, "-c", STORE, source], {"PYTHONPATH": str(source)}
    done = subprocess.run(command, cwd=folder, env=os.environ | paths, capture_output=True)
    assert done.returncode == 0, done.stderr.decode(errors="replace")


@pytest.mark.parametrize("commit", MORE)
def test_trials_that_a_release_stores_here_resume_and_rebuild(commit, request, tmp_path):
    cache = request.config.cache.mkdir("released") if hasattr(request.config, "cache") else tmp_path
    home = tmp_path / "stored"
    store_trials(commit, released_code(commit, cache), home)
    for file in sorted(home.glob("*.toml")):
        folder = file.with_suffix("")
        run, journal = hybrid.load_run(folder), (folder / "journal.jsonl").read_bytes()
        assert len(run.trials) == journal.count(b"\n") >= 3
        for line in run.trials.itertuples():
            found = run.rebuild(line.config, line.trial, line.case)
            if run.on_functions:
                assert found.cost == pytest.approx(line.cost, rel=1e-6, abs=1e-12), line.config
            else:
                assert found.rss == pytest.approx(line.rss, rel=1e-6, abs=line.resolution)
                assert found.drift == pytest.approx(line.drift, rel=1e-4, abs=1e-9), line.config
            assert found.evaluations == line.evaluations, line.config
        if not run.on_functions:
            best = hybrid.read_result(folder / "best")
            line = run.trials.loc[(run.trials["rss"] - best.rss).abs().idxmin()]
            rebuilt = run.rebuild(line["config"], int(line["trial"])).table.intermediate
            np.testing.assert_allclose(rebuilt, best.table.intermediate, rtol=1e-6, atol=1e-6)
        resumed = hybrid.run(file, folder, jobs=1)
        assert (folder / "journal.jsonl").read_bytes() == journal
        assert list(resumed.trials["config"]) == list(run.trials["config"])


def test_every_release_is_tried():
    assert {path.parent.name for path in HERE.glob("*/surface.txt")} == set(MORE)
