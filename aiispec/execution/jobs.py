"""One run as a value that any process can carry out."""

import io
import math
import os
import pickle
import time
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from aiispec import limits
from aiispec.arrays import Floats
from aiispec.backend.batches import LANES, BatchSimulator
from aiispec.backend.discovery import find_backend
from aiispec.backend.interface import Backend
from aiispec.backend.lockstep import Simulate, in_lockstep
from aiispec.errors import InputError, Problem, RunError, noting_warnings
from aiispec.model.network import Model, Network
from aiispec.protocols import protocol_of
from aiispec.protocols.base import Plan
from aiispec.protocols.bench import Bench
from aiispec.results import Audit, Measure, Outcome, Run
from aiispec.targets.criteria import Criterion, named
from aiispec.targets.selection import Results
from aiispec.targets.verdicts import misses

# A check of convergence divides steps by the first, and compartments by the second, which is
# odd so that the middle of a compartment stays one.
FINER_STEPS, FINER_COMPARTMENTS = 2, 3
LARGEST_IN_A_BATCH = 20_000  # compartments: a batch holds all its models in memory at once


@dataclass(frozen=True, eq=False)
class Fitting:
    """The part of a study that a fit is judged by. It is the bench's `residuals`."""

    criteria: tuple[Criterion, ...]
    plans: tuple[Plan, ...]
    trusted: bool

    def __call__(self, names: Sequence[str], model: Model, backend: Backend) -> Floats:
        criteria = named(names, self.criteria)
        needed = {name for criterion in criteria for name in criterion.query.experiments}
        runs = []
        for plan in (plan for plan in self.plans if plan.experiment in needed):
            bench = Bench(backend, model if plan.model else None, trusted=self.trusted)
            bench.measures_only = True
            outcome = protocol_of(plan).run(plan.settings, bench)
            runs.append((plan, Run(plan.experiment, plan.protocol, plan.parameters, outcome)))
        results = Results(runs)
        return np.array([miss for criterion in criteria for miss in misses(criterion, results)])


@dataclass(frozen=True, eq=False)
class Job:
    """`model_key` is equal for equal models, so that a worker keeps the one it has built.

    With `measures_only`, no trace or figure leaves the worker. A `quick` job makes no further
    runs to test its default step and compartments. `wanted` and `checks_model` are the bench's.
    """

    plan: Plan
    backend: str
    limits: Mapping[str, float]
    model_key: str
    refined: bool = False
    fitting: Fitting | None = None
    trusted: bool = False
    measures_only: bool = False
    quick: bool = False
    wanted: frozenset[str] = frozenset()
    checks_model: bool = True

    @property
    def cacheable(self) -> bool:
        """A protocol that is given as an object may depend on anything in its session."""
        plans = (self.plan, *(self.fitting.plans if self.fitting else ()))
        return not any(plan.own_protocol for plan in plans)


@dataclass(frozen=True)
class JobResult:
    """What came of a job: an outcome, the `problem` that ended it, or the input it `refused`.

    `backend` is the one that ran it, and `solvers` are those whose fast paths it took.
    """

    outcome: Outcome = Outcome(())  # noqa: RUF009 (it is frozen)
    problem: str = ""
    refused: tuple[Problem, ...] = ()
    audit: Audit | None = None
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0
    reused: bool = False
    solvers: frozenset[str] = frozenset()
    backend: str = ""


class Executor:
    """Carries out jobs in this process, and never raises for what a job does."""

    def __init__(self) -> None:
        self._key: tuple[str, bool] | None = None
        self.model: Model | None = None

    def __call__(self, job: Job) -> JobResult:
        start = time.perf_counter()
        with noting_warnings() as noted:
            result = self._guarded(job)
        return _annotated(result, noted, time.perf_counter() - start)

    def packed(self, batch: Sequence[Job]) -> list[bytes]:
        """The results of one of the `batches`, each as `pack` gives it."""
        backend = find_backend(batch[0].backend) if len(batch) > 1 else None
        if not isinstance(backend, BatchSimulator):
            return [pack(self(job), self.model) for job in batch]
        executors = [Executor() for _ in batch]
        works = [partial(own._guarded, job) for own, job in zip(executors, batch, strict=True)]
        with limits.changed(batch[0].limits):
            tasks = in_lockstep(backend, works)
        return [
            pack(_annotated(task.value, task.warnings, task.seconds), own.model)
            for own, task in zip(executors, tasks, strict=True)
        ]

    def _guarded(self, job: Job, batched: Simulate | None = None) -> JobResult:
        try:
            with limits.changed(job.limits):
                return self._attempt(job, batched)
        except InputError as error:
            return JobResult(refused=error.placed(job.plan.place))
        except (RunError, MemoryError) as error:
            return JobResult(problem=str(error) or "it ran out of memory")
        except Exception as error:
            if os.environ.get("AIISPEC_DEBUG"):
                traceback.print_exc()
            return JobResult(problem=f"unexpected {type(error).__name__}: {error}")

    def _attempt(self, job: Job, batched: Simulate | None) -> JobResult:
        if self._key != (job.model_key, job.refined):
            self._key, self.model = None, job.plan.model
            if job.refined and isinstance(self.model, Network):
                self.model = self.model.with_cells(lambda cell: cell.refined(FINER_COMPARTMENTS))
            self._key = (job.model_key, job.refined)
        if isinstance(self.model, Network):
            limits.check("compartments", self.model.compartments)
        refinement = FINER_STEPS if job.refined else 1
        backend = find_backend(job.backend)
        bench = Bench(
            backend, self.model, refinement, job.fitting, trusted=job.trusted, batched=batched
        )
        bench.checks_accuracy = not job.quick
        bench.measures_only, bench.wanted = job.measures_only, job.wanted
        bench.checks_model = job.checks_model
        outcome = protocol_of(job.plan).run(job.plan.settings, bench)
        measures = tuple(map(_accounted_for, outcome.measures))
        if job.measures_only:
            outcome = replace(outcome, traces=(), figures=())
        outcome = replace(outcome, measures=measures, method={**outcome.method, **bench.method})
        solvers = frozenset(bench.solvers)
        return JobResult(outcome, audit=_totals(bench), solvers=solvers, backend=job.backend)


def batches(jobs: Sequence[Job], workers: int) -> list[list[int]]:
    """The indices of the jobs, in the groups that one process is to carry out together.

    Those are runs of one experiment on a back end with batches, unless a worker would stay idle.
    """
    size = min(LANES, math.ceil(len(jobs) / workers))
    found = []
    for kind, run in groupby(range(len(jobs)), lambda i: _batch_kind(jobs[i])):
        indices, step = list(run), size if kind else 1
        found += [indices[k : k + step] for k in range(0, len(indices), step)]
    return found


def _batch_kind(job: Job) -> object:
    model = job.plan.model
    if not isinstance(model, Network) or not isinstance(find_backend(job.backend), BatchSimulator):
        return None
    if model.compartments > LARGEST_IN_A_BATCH:
        return None
    return job.backend, job.plan.experiment, job.plan.place, job.refined


def _annotated(result: JobResult, noted: Sequence[Problem], seconds: float) -> JobResult:
    causes = tuple(dict.fromkeys(problem.cause for problem in noted))
    return replace(result, warnings=causes, seconds=seconds)


def _accounted_for(measure: Measure) -> Measure:
    if math.isnan(measure.value) and not measure.problem:
        return replace(measure, problem="the result is not a number")
    return replace(measure, value=float(measure.value))


def _totals(bench: Bench) -> Audit | None:
    if not bench.audits:
        return None
    built = bench.audits[0]
    return Audit(
        area=sum(float(cell.areas.sum()) for cell in built.cells),
        capacitance=sum(float(cell.capacitances.sum()) for cell in built.cells),
        leak=sum(float(cell.leaks.sum()) for cell in built.cells),
        compartments=built.compartments,
        junctions=len(built.junctions),
    )


def pack(result: JobResult, model: Model | None) -> bytes:
    """A result as bytes, without the copy of the job's model that its figures refer to."""

    class Pickler(pickle.Pickler):
        def persistent_id(self, value: object) -> str | None:
            return "model" if value is model and model is not None else None

    stream = io.BytesIO()
    Pickler(stream, pickle.HIGHEST_PROTOCOL).dump(result)
    return stream.getvalue()


def unpack(packed: bytes, model: Model | None) -> JobResult:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, _: object) -> Any:
            return model

    return Unpickler(io.BytesIO(packed)).load()
