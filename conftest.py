"""The examples in docstrings run as tests, each in an empty folder. Absent extras cause skips."""

from importlib.util import find_spec

import pytest

EXTRAS = ("Dask", "ioh", "linearmodels", "Optuna", "pyarrow")
ABSENT = [name for name in EXTRAS if find_spec(name.lower()) is None]


@pytest.fixture(autouse=True)
def _empty_folder_for_a_doctest(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Skip a test, example or tutorial that stops at our own request for an absent package."""
    report = yield
    for name in ABSENT:
        if report.failed and f"needs {name}. Install ras-hybrid" in report.longreprtext:
            report.outcome = "skipped"
            report.longrepr = (str(item.path), item.location[1] or 0, f"{name} is not installed")
    return report
