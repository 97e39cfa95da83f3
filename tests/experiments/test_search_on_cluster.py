"""A user's search on a real Dask cluster of this machine."""

import distributed
from pandas.testing import assert_frame_equal

import hybrid

SEARCH = """
import numpy as np
import hybrid

@hybrid.algorithm
def climb(problem, rng, step=0.1):
    while True:
        steps = rng.normal(size=(5, problem.size.size)) * np.random.random()
        problem.evaluate(problem.best + step * steps * problem.size)
"""


def test_a_users_search_gives_the_same_figures_on_a_real_cluster(tmp_path):
    (tmp_path / "far.py").write_text(SEARCH, encoding="utf-8")
    file, config = tmp_path / "run.toml", 'method = "far:climb"\nclimb.step = [0.1, 0.01]'
    text = f'function = "sphere"\ntrials = 4\nsearch.evaluations = 60\n[[config]]\n{config}'
    file.write_text(text, encoding="utf-8")
    here = hybrid.run(file, tmp_path / "here", jobs=1).trials
    # The worker is a process that cannot import the module, with two trials at a time.
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        there = hybrid.run(file, tmp_path / "there", scheduler=cluster.scheduler_address).trials
    columns = ["config", "seed", "cost", "evaluations"]
    assert_frame_equal(there[columns], here[columns], check_exact=True)
    assert there["cost"].nunique() == 8
