"""Trials on a Dask cluster, whose workers may die, restart or hold other versions."""

import platform
import random
import sys
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib.metadata import version
from importlib.util import module_from_spec
from typing import Any

from hybrid.errors import HybridError, InputError, note
from hybrid.experiments.trial import PACKAGE, Bench, Finished, Task, failure, run_packed, versions
from hybrid.experiments.workers import Again, Workers

_CONNECT_SECONDS = 15
_GO_ON = "Finished trials are safe; the same command goes on from there."
_PATIENCE = 20  # looks at a cluster with no worker; a restart takes fewer
_MOST_RESTARTS = 5  # with no trial finished between them


class Cluster(Workers):
    """Dask distributed. The scheduler holds the bench, and reruns the trials of a lost worker."""

    def __init__(self, bench: Bench, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask. Install ras-hybrid with its extra 'cluster', here and on "
                "every worker."
            ) from None
        connect: Any = distributed.Client
        try:
            self._client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at '{address}' ({error}). Start one with `dask "
                "scheduler`, and give the address that it prints."
            ) from None
        self._killed, self._packed = distributed.KilledWorker, bench.packed()
        self._sent: Any = None
        self._restarts = self._unattended = 0
        try:
            self._check_workers()
        except BaseException:
            self.close()
            raise

    def _check_workers(self) -> None:
        # By Python's own functions, which a worker without this package can run too.
        with _scheduler():
            pythons = self._client.run(platform.python_version, on_error="return")
            ours = self._client.run(version, PACKAGE, on_error="return")
        for worker in pythons.keys() & ours.keys():
            if isinstance(pythons[worker], str):  # or else it has just gone
                _refuse_other(f"The Dask worker {worker}", pythons[worker], ours[worker])

    def width(self) -> int:
        with _scheduler():
            return 2 * max(1, int(sum(self._client.nthreads().values())))

    def submit(self, task: Task) -> Future[Finished]:
        with _scheduler():
            if self._sent is None or self._sent.status in ("cancelled", "error"):
                self._restarts += 1
                if self._restarts > _MOST_RESTARTS:
                    raise HybridError(f"The Dask cluster keeps dropping the trials. {_GO_ON}")
                self._sent = self._client.submit(bytes, self._packed, pure=False)
            # Dask's own executor never answers if a result is lost before it has been fetched.
            future: Future[Finished] = Future()
            remote = self._client.submit(_run_there, self._sent, task, pure=False)
            remote.add_done_callback(partial(_pass_on, future))
            return future

    def attend(self) -> None:
        with _scheduler():
            self._unattended = 0 if self._client.nthreads() else self._unattended + 1
        if self._unattended == _PATIENCE:
            note(
                "The Dask cluster has no worker, so the run is waiting. Start one, or stop with "
                f"Ctrl-C. {_GO_ON}"
            )

    def collect(self, future: Future[Finished], *, alone: bool) -> Finished | Again:
        try:
            finished = future.result()
        except CancelledError:  # the cluster was restarted
            return Again.WITH_OTHERS
        except self._killed:  # Dask blames every trial that the worker held
            died = HybridError("The trial killed each worker that ran it, or ran out of memory.")
            return failure(died) if alone else Again.ALONE
        except Exception as error:
            return failure(error)
        self._restarts = 0
        if "error" not in finished.figures:  # its worker may have joined after the check
            found = finished.figures.get("versions", {})
            _refuse_other("A Dask worker", found.get("python", "?"), found.get(PACKAGE, "?"))
        return finished

    def close(self) -> None:
        with suppress(OSError):
            self._client.close()


def _pass_on(future: Future[Finished], remote: Any) -> None:
    try:
        future.set_result(remote.result())
    except BaseException as error:  # a cancellation too
        future.set_exception(error)


def _run_there(packed: bytes, task: Task) -> Finished:
    _give_dask_its_own_generator()
    return run_packed(packed, task)


@cache
def _give_dask_its_own_generator() -> None:
    """Dask's threads draw from ``random`` at any moment, which would disturb a seeded trial."""
    assert random.__spec__ and random.__spec__.loader
    own = module_from_spec(random.__spec__)
    random.__spec__.loader.exec_module(own)
    for name, module in [*sys.modules.items()]:
        if name.partition(".")[0] in ("dask", "distributed", "tornado"):
            names = getattr(module, "__dict__", {})
            for key, value in [*names.items()]:
                if value is random:
                    names[key] = own
                elif key in random.__all__ and value is getattr(random, key):
                    names[key] = getattr(own, key)


@contextmanager
def _scheduler() -> Iterator[None]:
    try:
        yield
    except HybridError:
        raise
    except Exception as error:  # a client that has lost it fails in many ways
        raise HybridError(f"The Dask scheduler was lost ({error}). {_GO_ON}") from None


def _refuse_other(worker: str, python: str, package: object) -> None:
    """Code sent by value needs the same Python, and one run's trials need the same methods."""
    here = versions()
    if package != here[PACKAGE] or python.split(".")[:2] != here["python"].split(".")[:2]:
        has = f"{PACKAGE} {package}" if isinstance(package, str) else f"no {PACKAGE}"
        raise InputError(
            f"{worker} has {has} on Python {python}, but this machine has {PACKAGE} "
            f"{here[PACKAGE]} on Python {here['python']}. Install the same on every worker."
        )
