"""Jobs on a Dask cluster, whose workers share no folder with this machine."""

import io
import pickle
import tempfile
import threading
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import cloudpickle

from aiispec.errors import InputError, Problem, RunError
from aiispec.execution.fingerprints import code_version
from aiispec.execution.jobs import Job, JobResult, batches, pack, unpack
from aiispec.execution.pools import Pool, ProcessPool

_IN_FLIGHT = 256  # batches that the scheduler holds at a time, which bounds memory
_CONNECT_SECONDS = 10
_of_thread = threading.local()


class ClusterPool(Pool):
    """Each Dask thread keeps a worker process, so crashes and timeouts are handled as locally."""

    def __init__(self, address: str, timeout: float | None) -> None:
        try:
            from distributed import Client
        except ImportError:
            remedy = "Install it with: pip install 'aiispec[cluster]'"
            raise InputError(Problem("--scheduler needs Dask", None, remedy)) from None
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            remedy = "Start one with 'dask scheduler', and give the address that it prints."
            raise InputError(
                Problem(f"no Dask scheduler answers at {address}", None, remedy)
            ) from None
        self._timeout = timeout

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[int, JobResult]]:
        from distributed import as_completed

        waiting = iter(batches(jobs, sum(self._client.nthreads().values()) or 1))
        running = {self._submit(jobs, batch): batch for batch in islice(waiting, _IN_FLIGHT)}
        finishing = as_completed(running, loop=self._client.loop)
        for future in finishing:
            batch = running.pop(future)
            try:
                packed = zip(future.result(), batch, strict=True)
                results = [unpack(each, jobs[index].plan.model) for each, index in packed]
            except Exception as error:  # Dask gives up on a job that has lost several workers.
                if self._client.status != "running":
                    raise RunError("the connection to the Dask scheduler was lost") from None
                results = [JobResult(problem=f"the cluster could not run it: {error}")] * len(batch)
            yield from zip(batch, results, strict=True)
            if following := next(waiting, None):
                running[submitted := self._submit(jobs, following)] = following
                finishing.add(submitted)

    def _submit(self, jobs: Sequence[Job], batch: Sequence[int]) -> Any:
        parcels = [_Parcel.wrap(jobs[index]) for index in batch]
        return self._client.submit(_run, parcels, code_version(), self._timeout, pure=False)

    def close(self) -> None:
        self._client.close()


class _Parcel(cloudpickle.Pickler):  # type: ignore[misc]
    """A job, with the content of every file that its settings name."""

    study_file: Path

    @classmethod
    def wrap(cls, job: Job) -> bytes:
        stream = io.BytesIO()
        parcel = cls(stream, pickle.HIGHEST_PROTOCOL)
        parcel.study_file = job.plan.place.file
        parcel.dump(job)
        return stream.getvalue()

    def persistent_id(self, value: object) -> tuple[str, bytes] | None:
        if isinstance(value, Path) and value != self.study_file and value.is_file():
            return value.name, value.read_bytes()
        return None


def _run(parcels: Sequence[bytes], version: str, timeout: float | None) -> list[bytes]:
    """What a Dask worker does with a batch of jobs."""
    if version != code_version():
        problem = "a worker has another version of aiispec than this machine"
        return [pack(JobResult(problem=problem), None)] * len(parcels)
    if not hasattr(_of_thread, "pool"):
        _of_thread.pool = ProcessPool(1)
    _of_thread.pool.timeout = timeout
    with tempfile.TemporaryDirectory() as folder:

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, file: tuple[str, bytes]) -> Path:
                path = Path(tempfile.mkdtemp(dir=folder), file[0])
                path.write_bytes(file[1])
                return path

        jobs = [Unpickler(io.BytesIO(parcel)).load() for parcel in parcels]
        results = dict(_of_thread.pool.run(jobs))
    return [pack(results[index], job.plan.model) for index, job in enumerate(jobs)]
