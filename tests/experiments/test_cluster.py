"""What goes wrong on a Dask cluster, played by a client whose workers are this process."""

import math
import pathlib
import pickletools
import random
import shutil
from concurrent.futures import Future
from types import SimpleNamespace

import pytest
from pandas.testing import assert_frame_equal

import hybrid
from hybrid.estimation.settings import Config
from hybrid.experiments import store, trial, workers
from hybrid.experiments.inputs import load_input

distributed = pytest.importorskip("distributed")
sizeof = pytest.importorskip("dask.sizeof").sizeof

KEYS = {
    "case": "example:3x2",
    "trials": 4,
    "search": {"evaluations": 40},
    "config": [{"method": "ras+sa", "sa": {"step": [0.1, 0.2]}}],
}


class Client:
    """Holds what is submitted until the run waits; ``fate`` may then end all of it at once."""

    def __init__(self):
        self.held, self.sent, self.rounds = [], [], 0
        self.fate = lambda tasks: None
        self.answers, self.idle = {}, 0

    def run(self, function, *arguments, on_error):
        return {"tcp://worker": self.answers.get(function.__name__) or function(*arguments)}

    def nthreads(self):
        return {} if self.idle else {"tcp://worker": 2}

    def submit(self, function, packed, task=None, *, pure):
        if task is None:
            self.sent.append(SimpleNamespace(status="finished", packed=packed))
            return self.sent[-1]
        self.held.append((Future(), function, packed, task))
        return self.held[-1][0]

    def work(self, running, **options):
        if self.idle:
            self.idle -= 1
            return SimpleNamespace(done=[])
        held, self.held, self.rounds = self.held, [], self.rounds + 1
        error = self.fate([task for *_, task in held])
        for future, function, sent, task in held:
            if sent.status == "cancelled":
                future.cancel()
            elif error:
                future.set_exception(error)
            else:
                future.set_result(function(sent.packed, task))
        return SimpleNamespace(done=list(running))

    def restart(self):
        for sent in self.sent:
            sent.status = "cancelled"

    def close(self):
        pass


@pytest.fixture
def cluster(monkeypatch, tmp_path):
    client = Client()
    client.local = hybrid.run(KEYS, tmp_path / "local")
    client.start = lambda: hybrid.run(KEYS, tmp_path / "out", scheduler="mock")
    monkeypatch.setattr(distributed, "Client", lambda *address, **options: client)
    monkeypatch.setattr(workers, "wait", client.work)
    monkeypatch.setattr(trial, "threadpool_limits", lambda threads: None)
    return client


def test_only_the_trial_that_kills_its_worker_fails(cluster):
    killed = distributed.KilledWorker("trial", SimpleNamespace(address="tcp://worker"), 3)
    cluster.fate = lambda tasks: any(task[1:3] == (0, 2) for task in tasks) and killed
    trials = cluster.start().trials
    assert trials["error"].notna().tolist() == [False, True, *[False] * 6]
    assert "killed each worker" in trials["error"][1]
    assert trials["rss"].drop(1).equals(cluster.local.trials["rss"].drop(1))


def test_a_restart_costs_no_trial(cluster, figures):
    cluster.fate = lambda tasks: cluster.restart() if cluster.rounds in (1, 3) else None
    assert_frame_equal(figures(cluster.start()), figures(cluster.local), check_exact=True)
    assert len(cluster.sent) == 3


def test_a_cluster_with_no_worker_is_named_and_waited_for(cluster):
    cluster.idle = 50
    with pytest.warns(hybrid.InputNote, match="has no worker") as said:
        assert cluster.start().missing == 0
    assert len(said) == 1


def test_dask_s_own_draws_do_not_disturb_a_trial(cluster):
    cluster.start()
    state = random.getstate()
    sizeof(list(range(1000)))  # which samples a long list
    assert random.getstate() == state


def test_a_cluster_that_only_restarts_ends_the_run_and_fails_no_trial(cluster, tmp_path):
    cluster.fate = lambda tasks: cluster.restart()
    with pytest.raises(hybrid.HybridError, match=r"keeps dropping.*same command"):
        cluster.start()
    assert list(store.read_journal(tmp_path / "out")) == []


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ({"version": "0.0.1"}, "tcp://worker has ras-hybrid 0.0.1"),
        ({"version": ModuleNotFoundError()}, "has no ras-hybrid"),
        ({"python_version": "3.7.1"}, "on Python 3.7.1"),
    ],
)
def test_a_worker_of_another_version_is_refused_before_any_work(
    cluster, tmp_path, answers, message
):
    cluster.answers = answers
    with pytest.raises(hybrid.InputError, match=message):
        cluster.start()
    assert not (tmp_path / "out").exists()


def test_a_worker_that_joins_later_is_refused_or_recorded(cluster, monkeypatch):
    here = trial.versions()
    monkeypatch.setattr(trial, "versions", lambda: here | {"ras-hybrid": "0.0.1"})
    with pytest.raises(hybrid.InputError, match=r"A Dask worker has ras-hybrid 0\.0\.1"):
        cluster.start()
    monkeypatch.setattr(trial, "versions", lambda: here | {"numba": "99.0"})
    assert cluster.start().trials["versions"].str.contains("numba 99.0").all()


def test_a_compiled_operator_gives_the_same_on_threads_and_on_a_cluster(
    cluster, figures, run_file, tmp_path
):
    shutil.copy(pathlib.Path(__file__).parents[2] / "runs" / "my_operators.py", tmp_path)
    file = run_file('[[config]]\nmethod = "ras+ga"\nga.crossover = "my_operators:laplace"')
    one, three = (hybrid.run(file, tmp_path / str(jobs), jobs=jobs) for jobs in (1, 3))
    far = hybrid.run(file, tmp_path / "far", scheduler="mock")
    assert (one.missing, one.notes[1:]) == (0, ())  # no note that it runs in Python
    assert_frame_equal(figures(three), figures(one), check_exact=True)
    assert_frame_equal(figures(far), figures(one), check_exact=True)
    rebuilt = hybrid.load_run(tmp_path / "far").rebuild("ras+ga tournament/laplace", 2)
    assert rebuilt.rss == one.trials["rss"][1]


def test_no_path_is_sent_since_another_system_cannot_make_it(tmp_path, monkeypatch):
    monkeypatch.setattr(trial, "threadpool_limits", lambda threads: None)
    hybrid.write_case(hybrid.read_case("example:2x2"), tmp_path / "case")
    packed = trial.Bench([load_input("case", tmp_path)], [Config()]).packed()
    names = {word for _, word, _ in pickletools.genops(packed) if isinstance(word, str)}
    assert "Case" in names
    assert type(pathlib.Path()).__name__ not in names
    assert trial.run_packed(packed, trial.Task(0, 0, 1, 1, math.inf)).result.tables_kept


def test_a_tuning_on_a_cluster_that_restarts_ends_as_a_local_one(cluster, tmp_path, monkeypatch):
    pytest.importorskip("optuna")
    step = {"from": 0.01, "to": 1}
    keys = KEYS | {"tune": {"trials": 30}, "config": [{"method": "ras+sa", "sa": {"step": step}}]}
    cluster.fate = lambda tasks: cluster.restart() if cluster.rounds == 2 else None
    remote = hybrid.tune(keys, tmp_path / "remote", scheduler="mock")
    monkeypatch.undo()
    assert cluster.rounds > 4
    assert_frame_equal(remote.configurations, hybrid.tune(keys, tmp_path / "here").configurations)
