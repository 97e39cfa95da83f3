import runpy
from itertools import pairwise
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[2] / "benchmarks" / "balancing_ranking.py"


@pytest.mark.parametrize(
    ("size", "growth", "kind", "replications"), [(20, 1, "uniform", 100), (80, 90, "normal", 25)]
)
def test_the_published_order_of_methods(printed, size, growth, kind, replications):
    experiment = runpy.run_path(str(SCRIPT))
    names = ["e" if name == "ras" else name for name in experiment["RANKED"]]
    runs = printed["noda_least_squares_and_entropy"]["ranking_experiment"]["runs"]
    ranks = experiment["mean_ranks"](size, growth, kind, replications)
    for score, column in zip(experiment["SCORES"], ranks.T, strict=True):
        rank = dict(zip(names, column, strict=True))
        for better, worse in pairwise(runs[f"n{size}_k{growth}_{kind}"][score]["ordered_groups"]):
            assert max(rank[name] for name in better) < min(rank[name] for name in worse)
