"""Fixtures for all tests: the real data beside the checkout, and the command line."""

import json
import os
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

import hybrid
from hybrid.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
# Hypothesis also draws from the literals of the modules that a worker has loaded so far, which
# would make the examples depend on the order of the tests. It has no setting for that.
providers._get_local_constants = lambda: providers._local_constants

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data and of reference figures, read in place."""
    if not (SHARED / "data").is_dir():
        reason = "the real data are not in ../shared"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED


@pytest.fixture(scope="session")
def examples(shared):
    return json.loads((shared / "spec" / "examples.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def printed():
    """The figures printed in the sources on balancing, each with its credit."""
    return json.loads(Path(__file__).with_name("printed_examples.json").read_text(encoding="utf-8"))


@pytest.fixture
def cli(capsys):
    """Run ``hybrid ...`` in this process, and return its exit code, output and error text."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code or 0, out=printed.out, err=printed.err)

    return run


@pytest.fixture(scope="session")
def real(shared):
    """Read a real case by name, once: its ``case``, its ``truth`` and its ``folder``."""

    @cache
    def read(name):
        folder = shared / "data" / "cases" / name
        case, truth = hybrid.read_case(folder), hybrid.read_truth(folder)
        return SimpleNamespace(case=case, truth=truth, folder=folder)

    return read
