"""Where trials run: threads, processes or any other workers. The figures are the same on all."""

import signal
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ThreadPoolExecutor, wait
from enum import Enum, auto
from typing import Any

from hybrid.errors import HybridError
from hybrid.experiments.trial import Bench, Finished, Task, failure, run_packed

_IDLE_SECONDS = 20  # after which a worker whose parent was killed goes too


class Again(Enum):
    """How to run a trial once more, after a failure that need not be its own."""

    WITH_OTHERS = auto()
    ALONE = auto()  # to learn whether it was the one that killed a worker


class Workers(ABC):
    """Something that runs trials."""

    @abstractmethod
    def width(self) -> int:
        """How many trials to keep under way."""

    @abstractmethod
    def submit(self, task: Task) -> Future[Finished]:
        """Start a trial."""

    def collect(self, future: Future[Finished], *, alone: bool) -> Finished | Again:
        """What came of a trial, which may have run ``alone``."""
        try:
            return future.result()
        except Exception as error:  # the worker itself died
            return failure(error)

    def attend(self) -> None:  # noqa: B027
        """Called whenever a moment has passed with no trial finished."""

    @abstractmethod
    def close(self) -> None:
        """Abandon whatever still runs."""


class Threads(Workers):
    """For compiled searches, which release the interpreter: no start-up, and one copy of a case."""

    def __init__(self, bench: Bench, jobs: int) -> None:
        self._bench, self._jobs = bench, jobs
        self._pool, self._closed = ThreadPoolExecutor(jobs), threading.Event()

    def width(self) -> int:
        return 2 * self._jobs

    def submit(self, task: Task) -> Future[Finished]:
        return self._pool.submit(self._bench, task, self._stop_if_closed)

    def _stop_if_closed(self, done: int, steps: int) -> None:
        if self._closed.is_set():
            raise HybridError("The run was stopped.")

    def close(self) -> None:
        self._closed.set()
        self._pool.shutdown(cancel_futures=True)


class Processes(Workers):
    """For searches that run Python code. Each worker is a pool of its own, so that one that
    crashes takes no other trial with it."""

    def __init__(self, bench: Bench, jobs: int) -> None:
        self._packed = bench.packed()
        self._pools = [self._new_pool() for _ in range(jobs)]
        self._running: list[Future[Finished] | None] = [None] * jobs

    def _new_pool(self) -> Any:
        from loky import ProcessPoolExecutor

        return ProcessPoolExecutor(
            1, timeout=_IDLE_SECONDS, initializer=_receive, initargs=(self._packed,)
        )

    def width(self) -> int:
        return len(self._pools)

    def submit(self, task: Task) -> Future[Finished]:
        free = next(at for at, last in enumerate(self._running) if last is None or last.done())
        try:
            future: Future[Finished] = self._pools[free].submit(_run_received, task)
        except BrokenExecutor:
            self._pools[free] = self._new_pool()
            future = self._pools[free].submit(_run_received, task)
        self._running[free] = future
        return future

    def close(self) -> None:
        for pool in self._pools:
            pool.shutdown(kill_workers=True)


_received: list[bytes] = []


def _receive(packed: bytes) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    _received.append(packed)


def _run_received(task: Task) -> Finished:
    return run_packed(_received[0], task)


def execute(workers: Workers, tasks: Iterator[Task]) -> Iterator[tuple[Task, Finished]]:
    """Each task with its result, as it finishes. Only a few are under way at a time."""
    running: dict[Future[Finished], Task] = {}
    again: dict[Again, list[Task]] = {how: [] for how in Again}
    alone = None  # the task that has the workers to itself
    while True:
        if not running:
            alone = again[Again.ALONE].pop() if again[Again.ALONE] else None
            running = {workers.submit(alone): alone} if alone else {}
        if not (alone or again[Again.ALONE]):
            waiting = again[Again.WITH_OTHERS]
            for _ in range(workers.width() - len(running)):
                if task := waiting.pop() if waiting else next(tasks, None):
                    running[workers.submit(task)] = task
        if not running:
            return
        # With a timeout, since on Windows an endless wait is deaf to Ctrl-C.
        if not (done := wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done):
            workers.attend()
        for future in done:
            task, ended = running.pop(future), workers.collect(future, alone=alone is not None)
            if isinstance(ended, Again):
                again[ended].append(task)
            else:
                yield task, ended
