"""Runs that are really interrupted, killed, starved of disk or robbed of a worker."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from pandas.testing import assert_frame_equal

import hybrid
from hybrid.experiments import store

LONG = {"case": '"example:4x4"', "trials": 30, "ga_population": 100, "ga_generations": 100}
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def start(stack, *arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    process = stack.enter_context(
        subprocess.Popen(command, stdout=subprocess.DEVNULL, encoding="utf-8", **options)
    )
    stack.callback(process.kill)
    return process


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, "the run made no progress"
        time.sleep(0.01)


def stored(folder):
    return list(store.read_journal(folder))


@pytest.fixture
def ends_as_unbroken(run_file, figures, tmp_path):
    def check(out):
        before = stored(out)
        assert 0 < len(before) < 91
        resumed, unbroken = (
            hybrid.run(run_file(**LONG), at) for at in (out, tmp_path / "unbroken")
        )
        assert stored(out)[: len(before)] == before
        assert len(stored(out)) == 91
        assert_frame_equal(figures(resumed), figures(unbroken), check_exact=True)
        assert hybrid.read_result(out / "best").rss == unbroken.trials["rss"].min()

    return check


@pytest.mark.parametrize("how", ["kill", pytest.param("interrupt", marks=posix)])
def test_a_stopped_run_goes_on(run_file, tmp_path, ends_as_unbroken, how):
    out = tmp_path / "out"
    with ExitStack() as stack:
        # A shell may start the tests with Ctrl-C ignored, which a child would inherit.
        script = (
            "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
            "from hybrid.cli import main; main()"
        )
        process = start(
            stack, "-c", script, "run", run_file(**LONG), "--out", out, stderr=subprocess.PIPE
        )
        wait_for(lambda: len(stored(out)) >= 3)
        process.kill() if how == "kill" else process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=120)[1]
    assert process.returncode != 0
    assert "Traceback" not in errors
    assert how == "kill" or "the same command goes on" in errors
    assert "have not run yet" in hybrid.load_run(out).notes[-1]
    ends_as_unbroken(out)


@posix
def test_a_run_goes_on_after_the_disk_refuses_a_write(run_file, tmp_path, ends_as_unbroken):
    out = tmp_path / "out"
    hybrid.run(run_file(), tmp_path / "compiled")  # so that the child has no cache to write
    script = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))\n"
        "from hybrid.cli import main; main()"
    )
    with ExitStack() as stack:
        process = start(
            stack, "-c", script, "run", run_file(**LONG), "--out", out, stderr=subprocess.PIPE
        )
        errors = process.communicate(timeout=120)[1]
    assert process.returncode == 1
    assert "Cannot store a trial" in errors
    assert not (out / store.JOURNAL).read_bytes().endswith(b"\n")  # a torn line
    ends_as_unbroken(out)


def test_a_cluster_that_loses_a_worker_gives_the_local_figures(run_file, figures, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = hybrid.run(run_file(**LONG), tmp_path / "local")
    out, contact = tmp_path / "out", tmp_path / "scheduler.json"
    quiet = {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
    loopback = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")
    with ExitStack() as stack:
        start(
            stack,
            "-m",
            "dask",
            "scheduler",
            *loopback,
            "--port",
            0,
            "--scheduler-file",
            contact,
            **quiet,
        )
        wait_for(lambda: contact.exists() and contact.read_text(encoding="utf-8").endswith("}"))
        address = json.loads(contact.read_text(encoding="utf-8"))["address"]
        worker = ("-m", "dask", "worker", address, *loopback, "--nthreads", 1, "--no-nanny")
        workers = [start(stack, *worker, "--local-directory", tmp_path, **quiet) for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        run = start(
            stack,
            "-m",
            "hybrid",
            "run",
            run_file(**LONG),
            "--out",
            out,
            "--scheduler",
            address,
            **quiet,
        )
        wait_for(lambda: len(stored(out)) >= 10)
        workers[0].kill()
        assert len(stored(out)) < 91
        assert run.wait(timeout=180) == 0
    assert_frame_equal(figures(hybrid.load_run(out)), figures(local), check_exact=True)
