import textwrap

import pytest

HEAD = """
case = "example:4x3"
trials = 4
seed = 5
ga.population = 12
ga.generations = 6
"""
GRID = """
[[config]]
method = "ras+ga"
ga.crossover = ["arithmetic", "blx"]

[[config]]
method = ["ras+sa", "trade"]
"""


@pytest.fixture
def run_file(tmp_path):
    """Write a small run file, with other configurations or with parts of its head replaced."""

    def write(configs=GRID, **replaced):
        lines = dict(line.split(" = ") for line in HEAD.strip().splitlines())
        lines |= {key.replace("_", ".", 1): value for key, value in replaced.items()}
        head = "".join(f"{key} = {value}\n" for key, value in lines.items())
        (tmp_path / "run.toml").write_text(head + textwrap.dedent(configs), encoding="utf-8")
        return tmp_path / "run.toml"

    return write


@pytest.fixture
def figures():
    """The trials of a run without their times, in an order that no run file affects."""
    return lambda run: (
        run.trials.filter(regex="(?<!seconds)$").set_index(["config", "trial"]).sort_index()
    )
