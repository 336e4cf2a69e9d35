"""Where jobs run: in this process, or in worker processes that may crash or hang."""

import atexit
import os
import signal
import subprocess
import sys
import tempfile
import time
from abc import abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path

import cloudpickle

from aiispec.backend.interface import Backend
from aiispec.execution.jobs import Executor, Job, JobResult, batches, unpack

# One thread each: results then do not depend on the number of workers, nor do workers compete.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_START_UP = 1.0  # seconds that a new worker takes to load its simulator


class Pool(AbstractContextManager["Pool"]):
    @abstractmethod
    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[int, JobResult]]:
        """Each job's index and result, as it finishes."""

    def close(self) -> None:
        """Give back what the pool holds."""

    def __exit__(self, *_: object) -> None:
        self.close()


class RankPool(Pool):
    """Under MPI, every rank runs every job in this process, in step with the others."""

    def __init__(self, backend: Backend) -> None:
        self.backend = backend

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[int, JobResult]]:
        execute = Executor()
        for index, job in enumerate(jobs):
            result = execute(job)
            if result.problem:
                # The other ranks may be waiting for this one, and would wait for ever.
                what = f"rank {self.backend.rank} failed in '{job.plan.experiment}'"
                print(f"error: {what}: {result.problem}", file=sys.stderr, flush=True)
                self.backend.abort(3)
            yield index, result


class Worker:
    """One process of `aiispec.execution.worker`.

    It is started as a program and not through multiprocessing, which would either fork a
    process with threads or run the user's script again.
    """

    def __init__(self) -> None:
        self._surroundings = _surroundings()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (closed with the worker)
        (job_in, job_out), (result_in, result_out) = os.pipe(), os.pipe()
        # Nothing is sent through this pipe. The worker ends when it closes, however we end.
        lifeline, held = os.pipe()
        self._lifeline = os.fdopen(held, "wb")
        self._process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("worker.py")), str(lifeline)],
            pass_fds=[lifeline],
            stdin=job_in,
            stdout=result_out,
            stderr=None if os.environ.get("AIISPEC_DEBUG") else self._log,
            env=os.environ | _ONE_THREAD,
        )
        for workers_end in (job_in, result_out, lifeline):
            os.close(workers_end)
        self._jobs = Connection(job_out, readable=False)
        self.results = Connection(result_in, writable=False)
        self._jobs.send(sys.path)
        self.batch: Sequence[Job] = ()
        self.started: float | None = None
        self.alive = True

    def is_current(self) -> bool:
        """Whether it lives, and has the folder, environment and code that a new one would have."""
        if self._surroundings != _surroundings():
            return False
        try:
            self._jobs.send(None)
            return bool(self.results.recv())
        except (EOFError, OSError):
            return False

    def send(self, batch: Sequence[Job]) -> None:
        self.batch, self.started = batch, None
        with suppress(BrokenPipeError):  # `receive` reports how the process ended.
            self._jobs.send_bytes(cloudpickle.dumps(batch))

    def receive(self) -> list[JobResult]:
        """The results; none for the message that the batch has started, and one for a crash."""
        try:
            packed = self.results.recv()
        except (EOFError, OSError):
            return [self._crash()]
        if not packed:
            self.started = time.monotonic()
        return [unpack(each, job.plan.model) for each, job in zip(packed, self.batch, strict=False)]

    def _crash(self) -> JobResult:
        code = self._process.wait()
        how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
        self._log.seek(max(self._log.seek(0, os.SEEK_END) - 300, 0))
        lines = self._log.read().decode(errors="replace").splitlines()
        last_words = [line.strip() for line in lines if any(map(str.isalpha, line))][-1:]
        self.close()
        return JobResult(problem=": ".join([f"the simulator crashed ({how})", *last_words]))

    def close(self) -> None:
        self.alive = False
        self._process.kill()
        self._process.wait()
        for resource in (self._jobs, self.results, self._lifeline, self._log):
            resource.close()


def _surroundings() -> object:
    folder = Path().stat()  # It may have been deleted, and then has no name.
    return folder.st_dev, folder.st_ino, dict(os.environ), list(sys.path)


# The worker that waits for the next call, which then need not load a simulator again. It belongs
# to the process, as it must outlive every call.
_spare: list[Worker] = []
os.register_at_fork(after_in_child=_spare.clear)


@atexit.register
def _close_spare() -> None:
    while _spare:
        _spare.pop().close()


def _spare_or_new() -> Worker:
    with suppress(IndexError):
        if (worker := _spare.pop()).is_current():
            return worker
        worker.close()
    return Worker()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _workers_worth_starting(start: float | None, total: int, waiting: int) -> int:
    """One more for each start-up's worth of work that is left, at the pace since `start`."""
    elapsed = time.monotonic() - start if start else 0.0
    if elapsed < _START_UP:
        return 1
    left = waiting * elapsed / (total - waiting)
    return min(_cores(), 1 + int(left / _START_UP))


class ProcessPool(Pool):
    """Up to `size` workers. One that crashes, or passes `timeout` seconds, loses only its job.

    With no size, it grows from one worker to one for each core, as the work turns out to need.
    """

    def __init__(self, size: int | None, timeout: float | None = None) -> None:
        self.size, self.timeout = size, timeout
        # These start up while the studies are being loaded.
        self._idle = [_spare_or_new() for _ in range(min(size or 1, 2))]
        self._busy: dict[Worker, list[int]] = {}

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[int, JobResult]]:
        waiting = deque(batches(jobs, self.size or _cores()))
        start, left = None, len(jobs)
        while waiting or self._busy:
            start = start or next((w.started for w in self._busy if w.started), None)
            size = self.size or _workers_worth_starting(start, len(jobs), left)
            while len(self._idle) < min(size - len(self._busy), len(waiting)):
                self._idle.append(Worker())
            while waiting and self._idle:
                worker, indices = self._idle.pop(0), waiting.popleft()
                self._busy[worker], left = indices, left - len(indices)
                worker.send([jobs[index] for index in indices])
            for worker, results in self._finished():
                indices = self._busy.pop(worker)
                if worker.alive:
                    self._idle.append(worker)
                if len(results) == len(indices):
                    yield from zip(indices, results, strict=True)
                else:  # Only lone runs show which job crashed or hung.
                    waiting.extend([index] for index in indices)

    def _finished(self) -> list[tuple[Worker, list[JobResult]]]:
        ready = wait([worker.results for worker in self._busy], 0.1)
        finished = []
        for worker in self._busy:
            if worker.results in ready:
                if results := worker.receive():
                    finished.append((worker, results))
            elif (
                self.timeout and worker.started and time.monotonic() > worker.started + self.timeout
            ):
                worker.close()
                problem = f"it was stopped after the timeout of {self.timeout:g} s"
                finished.append((worker, [JobResult(problem=problem)]))
        return finished

    def close(self) -> None:
        if self._idle and self._idle[0].batch and not _spare:
            _spare.append(self._idle.pop(0))
        for worker in (*self._idle, *self._busy):
            worker.close()
        self._idle, self._busy = [], {}
